"""Finite-key length of BBM92 (Lim, Xu, Pan and Ekert 2021). A random share of the sifted bits is spent on the test."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.key.decoy import binary_entropy

_POINTS, _ZOOMS = 11, 5


class Bbm92Key(NamedTuple):
    length: float
    kept_bits: int
    """Those that are not tested."""
    phase_error: float


@lru_cache(maxsize=256)
def bbm92_key(sifted: int, qber: float, eps: float, reconciliation_efficiency: float) -> Bbm92Key:
    """The best over the bits tested and the proof's two margins, found on grids that close in on it.

    In the margins themselves the optimum lies on a knife edge. So the search is over how far each of the two terms of
    the estimation error falls below the most that eps allows, and the margins follow.
    """
    best = Bbm92Key(-reconciliation_efficiency * sifted, sifted, 0.5)
    if sifted < 16:
        return best
    limits = np.log([[2, sifted / 2], [0.01, 50], [0.01, 50]])
    box = limits.copy()
    for _ in range(_ZOOMS):
        axes = np.linspace(box[:, 0], box[:, 1], _POINTS).T
        tested, first, second = np.meshgrid(*np.exp(axes), indexing="ij")
        tested = np.floor(tested + 1e-9)
        lengths, phase_errors = _lengths(sifted, qber, eps, reconciliation_efficiency, tested, first, second)
        at = np.unravel_index(np.argmax(lengths), lengths.shape)
        if lengths[at] > best.length:
            best = Bbm92Key(float(lengths[at]), sifted - int(tested[at]), float(phase_errors[at]))
        centre, reach = axes[np.arange(3), at], (box[:, 1] - box[:, 0]) / 5
        box = np.clip(np.column_stack([centre - reach, centre + reach]), limits[:, :1], limits[:, 1:])
    return best


def _lengths(
    m: int, delta: float, eps: float, efficiency: float, k: Floats, first: Floats, second: Floats
) -> tuple[Floats, Floats]:
    n, t = m - k, (2 - math.log10(eps)) * math.log2(10)
    first, second = first + 2 * math.log(2 / eps), second + 2 * math.log(2 / eps)
    xi = np.sqrt(first * (n + 1) / (2 * m * k))
    errors = m * np.minimum(delta + xi, 1)
    gamma = 1 / (errors + 1) + 1 / (m - errors + 1)
    phase = delta + xi + np.sqrt(second / (2 * gamma) + 1) / n
    spare = eps - 2**-t - 2 * np.sqrt(np.exp(-first) + np.exp(-second))
    is_allowed, phase = (spare > 0) & (phase < 0.5), np.minimum(phase, 0.5)
    entropy = -phase * np.log2(phase) - (1 - phase) * np.log2(1 - phase)
    lengths = n * (1 - entropy - efficiency * binary_entropy(delta)) - t + 2 + 2 * np.log2(np.maximum(spare, 1e-300))
    return np.where(is_allowed, lengths, -np.inf), phase
