"""The cubic spline through a track's samples.

It is SciPy's `CubicSpline` with not-a-knot ends, which takes longer to import than a short run takes to simulate.
"""

import numpy as np

from twin.arrays import Floats


class Spline:
    """Through values along their first axis, at rising knots. Past the ends it carries on."""

    def __init__(self, knots: Floats, values: Floats) -> None:
        self.knots = knots
        steps = np.diff(knots).reshape(-1, *[1] * (values.ndim - 1))
        chords = np.diff(values, axis=0) / steps
        slopes = _slopes(steps, chords)
        bends = (slopes[:-1] + slopes[1:] - 2 * chords) / steps
        self.coefficients = np.array([bends / steps, (chords - slopes[:-1]) / steps - bends, slopes[:-1], values[:-1]])
        """Of the cubic, square, linear and constant terms (rows), for each piece."""

    def __call__(self, at: np.ndarray | float, derivative: int = 0) -> Floats:
        """The value, or with `derivative` 1 the slope."""
        piece = np.clip(np.searchsorted(self.knots, at, side="right") - 1, 0, len(self.knots) - 2)
        cubic, square, linear, constant = self.coefficients[:, piece]
        since = np.reshape(at - self.knots[piece], np.shape(at) + (1,) * (self.coefficients.ndim - 2))
        if derivative:
            return np.asarray(linear + square * since * 2 + cubic * (since * since) * 3)
        return np.asarray(constant + linear * since + square * (since * since) + cubic * (since * since * since))


def _slopes(steps: Floats, chords: Floats) -> Floats:
    """At the knots: those that keep the curvature continuous, and make one cubic of the two pieces at each end."""
    if len(steps) == 1:
        return np.concatenate([chords, chords])
    if len(steps) == 2:  # A parabola.
        middle = (steps[1] * chords[0] + steps[0] * chords[1]) / (steps[0] + steps[1])
        return np.array([2 * chords[0] - middle, middle, 2 * chords[1] - middle])
    widths = steps.ravel()
    first = widths[0] + widths[1]
    last = widths[-1] + widths[-2]
    above = np.concatenate([[first], widths[:-1]])
    diagonal = np.concatenate([[widths[1]], 2 * (widths[:-1] + widths[1:]), [widths[-2]]])
    below = np.concatenate([widths[1:], [last]])
    start = ((widths[0] + 2 * first) * widths[1] * chords[0] + widths[0] ** 2 * chords[1]) / first
    inner = 3 * (steps[1:] * chords[:-1] + steps[:-1] * chords[1:])
    end = (widths[-1] ** 2 * chords[-2] + (2 * last + widths[-1]) * widths[-2] * chords[-1]) / last
    sides = np.concatenate([[start], inner, [end]])
    columns = sides.reshape(len(sides), -1).T.tolist()
    solved = [_solved(below.tolist(), diagonal.tolist(), above.tolist(), column) for column in columns]
    return np.array(solved).T.reshape(sides.shape)


def _solved(below: list[float], diagonal: list[float], above: list[float], values: list[float]) -> list[float]:
    """A tridiagonal system, by elimination in place. A spline's needs no pivoting."""
    for row in range(1, len(values)):
        factor = below[row - 1] / diagonal[row - 1]
        diagonal[row] -= factor * above[row - 1]
        values[row] -= factor * values[row - 1]
    values[-1] /= diagonal[-1]
    for row in reversed(range(len(values) - 1)):
        values[row] = (values[row] - above[row] * values[row + 1]) / diagonal[row]
    return values
