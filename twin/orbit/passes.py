"""Finding the times at which a satellite stands above a station's elevation mask."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from twin.arrays import Floats
from twin.orbit.geometry import elevation_deg, station_position_m
from twin.orbit.satellite import Satellite
from twin.scenario.path import Station

_SAMPLE_S = 60.0
"""No orbit turns from rising to falling and back within two such steps."""
_HALVINGS = 22


@dataclass(frozen=True)
class Pass:
    rise: datetime
    culmination: datetime
    set: datetime
    max_elevation_deg: float
    min_range_km: float
    clipped: bool
    """The search began or ended while the satellite was up."""


def find_passes(satellite: Satellite, station: Station, start: datetime, hours: float, mask_deg: float) -> list[Pass]:
    station_m = station_position_m(station)

    def line_of_sight_m(seconds: Floats) -> Floats:
        return satellite.positions_m(start, seconds) - station_m

    def height_deg(seconds: Floats) -> Floats:
        return elevation_deg(station, line_of_sight_m(seconds)) - mask_deg

    def slope(seconds: Floats) -> Floats:
        return height_deg(seconds + 0.05) - height_deg(seconds - 0.05)

    # With every turning point among the samples, a pass that only grazes the mask cannot slip between two.
    span_s = hours * 3600
    samples = np.linspace(0, span_s, int(span_s / _SAMPLE_S) + 2)
    samples = np.union1d(samples, _crossings(slope, samples))
    heights = height_deg(samples)
    edges = [0.0] * bool(heights[0] > 0) + list(_crossings(height_deg, samples)) + [span_s] * bool(heights[-1] > 0)

    passes = []
    for rise_s, set_s in zip(edges[::2], edges[1::2], strict=True):
        inside = slice(np.searchsorted(samples, rise_s), np.searchsorted(samples, set_s, side="right"))
        top = inside.start + int(np.argmax(heights[inside]))
        around_top = np.clip(samples[top] + np.linspace(-10, 10, 41), rise_s, set_s)
        ranges_m = np.linalg.norm(line_of_sight_m(np.concatenate([samples[inside], around_top])), axis=1)
        rise, culmination, end = (start + timedelta(seconds=float(s)) for s in (rise_s, samples[top], set_s))
        clipped = rise_s == 0 or set_s == span_s
        passes.append(Pass(rise, culmination, end, float(heights[top] + mask_deg), ranges_m.min() / 1e3, clipped))
    return passes


def _crossings(function: Callable[[Floats], Floats], samples: Floats) -> Floats:
    """Where the function changes sign between samples, all bisected at once."""
    positive = function(samples) > 0
    before = np.flatnonzero(positive[:-1] != positive[1:])
    low, high = samples[before], samples[before + 1]
    for _ in range(_HALVINGS if len(before) else 0):
        middle = (low + high) / 2
        unchanged = (function(middle) > 0) == positive[before]
        low, high = np.where(unchanged, middle, low), np.where(unchanged, high, middle)
    return (low + high) / 2
