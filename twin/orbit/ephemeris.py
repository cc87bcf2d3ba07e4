"""A satellite known only by sampled positions."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline

from twin.arrays import Floats
from twin.errors import InputError
from twin.orbit.frames import leap_seconds
from twin.orbit.geometry import geodetic
from twin.orbit.trajectory import EARTH_MU_M3_S2, LOWEST_ORBIT_M, Span

_LONGEST_STEP_RAD = 0.35
"""Of the orbit: five minutes in a low one, which interpolates to some metres."""
_HIGHEST_M = 5e8
_FASTEST_M_S = 4e4  # Generous: far out, the Earth's own turning adds tens of km/s.
_JOINED_S = 1.5
_MARGIN_SAMPLES = 3


def smoothing_degree(seconds: Floats) -> int:
    """Enough for a polynomial to follow an orbit to centimetres, and too little to follow the noise."""
    return min(len(_well_spaced(seconds)) - 1, 6 + int((seconds[-1] - seconds[0]) / 200), 16)


def _well_spaced(seconds: Floats) -> np.ndarray:
    """All but the neighbour of an end sample that is off the grid: with rounding, a close pair would bend a curve."""
    steps, keep = np.diff(seconds), np.ones(len(seconds), bool)
    if len(seconds) > 2:
        keep[1] &= steps[0] > steps[1] / 4
        keep[-2] &= steps[-1] > steps[-2] / 4
    return np.flatnonzero(keep)


@dataclass(frozen=True, eq=False)
class Arc:
    """A stretch without gap or manoeuvre."""

    posix_s: Floats
    positions_m: Floats

    @cached_property
    def spline(self) -> BSpline:
        used = _well_spaced(self.posix_s)
        return make_interp_spline(self.posix_s[used] - self.posix_s[0], self.positions_m[used], k=min(len(used) - 1, 7))


@dataclass(frozen=True, eq=False)
class Ephemeris:
    name: str
    arcs: tuple[Arc, ...]
    """In time order."""
    number: str = ""

    def spans(self, start_s: float, end_s: float) -> list[Span]:
        joined: list[Span] = []
        for arc in self.arcs:
            first_s, last_s = float(arc.posix_s[0]), float(arc.posix_s[-1])
            if joined and first_s <= joined[-1][1] + _JOINED_S:
                joined[-1] = joined[-1][0], max(last_s, joined[-1][1])
            else:
                joined.append((first_s, last_s))
        return [(max(first, start_s), min(last, end_s)) for first, last in joined if first < end_s and last > start_s]

    def positions_m(self, start_s: float, seconds: Floats) -> Floats:
        # Just before an arc, as the search for a turning point may ask, that arc is the one to extend.
        owners = np.maximum(np.searchsorted(self._arc_starts_s - start_s - 0.1, seconds, side="right") - 1, 0)
        positions_m = np.empty((len(seconds), 3))
        for owner in np.unique(owners):
            arc = self.arcs[owner]
            positions_m[owners == owner] = arc.spline(start_s - arc.posix_s[0] + seconds[owners == owner])
        return positions_m

    def smooth_positions_m(self, start_s: float, seconds: Floats) -> Floats:
        """A least-squares polynomial through the samples around the pass. Rounding to 100 m is 300 ns of flight."""
        near = [
            arc
            for arc in self.arcs
            if arc.posix_s[0] < start_s + seconds[-1] and arc.posix_s[-1] > start_s + seconds[0]
        ]
        known_s, unique = np.unique(np.concatenate([arc.posix_s for arc in near]) - start_s, return_index=True)
        first, last = np.searchsorted(known_s, seconds[[0, -1]])
        around = slice(max(first - _MARGIN_SAMPLES, 0), last + _MARGIN_SAMPLES)
        known_s, known_m = known_s[around], np.concatenate([arc.positions_m for arc in near])[unique][around]
        degree = smoothing_degree(known_s)
        fits = [np.polynomial.Chebyshev.fit(known_s, axis, degree, full=True)[0] for axis in known_m.T]
        return np.column_stack([fit(seconds) for fit in fits])

    @cached_property
    def _arc_starts_s(self) -> Floats:
        return np.array([arc.posix_s[0] for arc in self.arcs])


def make_ephemeris(
    name: str, blocks: Iterable[Arc], source: str, number: str = "", has_gaps: bool = False
) -> Ephemeris:
    """Cut blocks of Earth-fixed samples into arcs. With `has_gaps`, an unusually long step separates two accesses."""
    blocks = list(blocks)
    _check_heights(np.concatenate([block.positions_m for block in blocks]), source)
    steps_s = np.concatenate([np.abs(np.diff(block.posix_s)) for block in blocks])
    limits_s = np.concatenate([_longest_steps_s(block) for block in blocks])
    if np.sum(steps_s > limits_s) > len(steps_s) / 2:
        raise InputError(
            f"{source}: its step of {np.median(steps_s):,.0f} s is too coarse to interpolate this orbit. "
            f"Allowed: up to {limits_s.min():,.0f} s."
        )
    moves_m = np.concatenate([np.linalg.norm(np.diff(block.positions_m, axis=0), axis=1) for block in blocks])
    if np.sum(moves_m > _FASTEST_M_S * steps_s) > len(steps_s) / 2:
        raise InputError(f"{source}: it moves faster than anything in orbit. Are the times and their unit right?")
    gap_s = max(2.5 * float(np.median(steps_s)), 30) if has_gaps and len(steps_s) else np.inf
    arcs = sorted((arc for block in blocks for arc in _cut(block, gap_s)), key=lambda arc: arc.posix_s[0])
    if not arcs:
        raise InputError(f"{source}: it needs at least two positions in a row.")
    for before, after in pairwise(arcs):
        if after.posix_s[0] < before.posix_s[-1] - _JOINED_S:
            raise InputError(f"{source}: times for {name} overlap. Give each satellite a title of its own.")
    return Ephemeris(name, tuple(arcs), number)


def _check_heights(positions_m: Floats, source: str) -> None:
    if np.abs(positions_m).max() > _HIGHEST_M or np.linalg.norm(positions_m, axis=1).max() < 1e6:
        raise InputError(f"{source}: the positions are inside the Earth or beyond the Moon. Is their unit right?")
    height_km = geodetic(positions_m)[2] / 1e3
    if height_km.min() < LOWEST_ORBIT_M / 1e3:
        raise InputError(
            f"{source}: this is no orbit. Its altitude runs from {max(height_km.min(), 0):,.0f} to "
            f"{height_km.max():,.0f} km, like an aircraft's or a launch's. Allowed: above {LOWEST_ORBIT_M / 1e3:g} km."
        )


def _longest_steps_s(block: Arc) -> Floats:
    radius_m = np.linalg.norm(block.positions_m, axis=1)
    return _LONGEST_STEP_RAD * np.sqrt(np.minimum(radius_m[1:], radius_m[:-1]) ** 3 / EARTH_MU_M3_S2)


def _cut(block: Arc, gap_s: float) -> Iterator[Arc]:
    if np.all(np.diff(block.posix_s) <= 0):
        block = Arc(block.posix_s[::-1], block.positions_m[::-1])
    steps_s = np.diff(block.posix_s)
    # A repeated time marks a manoeuvre.
    breaks = (steps_s < 1e-4) | (steps_s > np.minimum(_longest_steps_s(block), gap_s))
    for rows in np.split(
        np.arange(len(block.posix_s)), np.flatnonzero(breaks | (np.diff(leap_seconds(block.posix_s)) != 0)) + 1
    ):
        if len(rows) >= 2:
            yield Arc(block.posix_s[rows], block.positions_m[rows])
