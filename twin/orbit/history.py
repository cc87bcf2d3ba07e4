"""Several sets of elements: which of them are one satellite's, and which set serves each pass."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from twin.errors import InputError
from twin.orbit.frames import DAY_S
from twin.orbit.passes import Pass, find_passes
from twin.orbit.satellite import Satellite
from twin.orbit.trajectory import Trajectory
from twin.scenario.path import Station

History = Sequence[Trajectory]
"""One satellite's sets of elements, oldest first; or its one ephemeris."""

_UNCATALOGUED = range(70_000, 100_000)
"""Numbers that analysts and mission designers make up, and so may give to several satellites."""
_ANOTHER_SATELLITE_M = 100e3
_SAME_TIME_S = 3_600


def histories(satellites: Sequence[Trajectory]) -> list[History]:
    """In the order in which the file first gives each number."""
    by_number: dict[str, list[Trajectory]] = {}
    for satellite in satellites:
        by_number.setdefault(satellite.number or satellite.name, []).append(satellite)
    return [history for sets in by_number.values() for history in _told_apart(sets)]


def _told_apart(sets: list[Trajectory]) -> list[History]:
    elements = [each for each in sets if isinstance(each, Satellite)]
    if len(elements) < 2:
        return [[each] for each in sets]
    found: list[list[Satellite]] = []
    for each in sorted(elements, key=lambda each: each.epoch_s):
        history = next((history for history in found if _may_follow(history[-1], each)), None)
        if history is None:
            found.append([each])
        else:
            history.append(each)
    names = [history[-1].name for history in found]
    for index, history in enumerate(found):
        if names.count(names[index]) > 1:
            found[index] = [
                replace(each, name=f"{names[index]} #{names[: index + 1].count(names[index])}") for each in history
            ]
    return [*found]


def _may_follow(earlier: Satellite, later: Satellite) -> bool:
    """Whether two sets with one number can be of one satellite, which may well have been renamed between them."""
    are_named_apart = earlier.name != later.name and not {earlier.name, later.name} & {f"Satellite {later.number}"}
    is_catalogued = later.number.isdecimal() and int(later.number) > 0 and int(later.number) not in _UNCATALOGUED
    if are_named_apart and (not is_catalogued or abs(earlier.elements.inclo - later.elements.inclo) > np.radians(2)):
        return False
    if later.epoch_s - earlier.epoch_s > _SAME_TIME_S:
        return True
    try:
        one, other = (each.positions_m(later.epoch_s, np.zeros(1)) for each in (earlier, later))
    except InputError:
        return True
    return bool(np.linalg.norm(one - other) < _ANOTHER_SATELLITE_M)


def age_days(satellite: Trajectory, posix_s: float) -> float:
    return satellite.age_days(posix_s) if isinstance(satellite, Satellite) else 0.0


def nearest(history: History, posix_s: float | None) -> Trajectory:
    """The newest, if no time is given or two are as near."""
    return min(reversed(history), key=lambda each: age_days(each, posix_s)) if posix_s else history[-1]


def history_passes(history: History, station: Station, start_s: float, end_s: float, mask_deg: float) -> list[Pass]:
    """Each pass, from the set whose epoch is nearest to it."""
    sets = list({each.epoch_s: each for each in history if isinstance(each, Satellite)}.values())
    if len(sets) < 2:
        return find_passes(history[-1], station, start_s, end_s, mask_deg)
    handovers_s = [-np.inf, *((earlier.epoch_s + later.epoch_s) / 2 for earlier, later in pairwise(sets)), np.inf]
    passes: list[Pass] = []
    for each, (first_s, last_s) in zip(sets, pairwise(handovers_s), strict=True):
        if first_s < end_s and last_s > start_s:
            # One turn more on each side, so that a pass under way at a handover is found whole.
            turn_s = min(each.period_s, DAY_S)
            for found in find_passes(
                each, station, max(start_s, first_s - turn_s), min(end_s, last_s + turn_s), mask_deg
            ):
                if found.set_s < first_s or found.rise_s > last_s:
                    continue
                is_found_twice = passes and found.rise_s < passes[-1].set_s
                passes.append(_as_one(passes.pop(), found) if is_found_twice else found)
    return passes


def _as_one(earlier: Pass, later: Pass) -> Pass:
    best = min(earlier, later, key=lambda each: age_days(each.satellite, each.culmination_s))
    if earlier.clipped or later.clipped:
        return replace(best, rise_s=earlier.rise_s, set_s=later.set_s, clipped=True)
    return best
