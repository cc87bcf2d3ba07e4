"""Times written as plain numbers: what they may count, and from when."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.formats.tables.times.headings import Clues
from twin.orbit.frames import DAY_S, POSIX_EPOCH_JD, POSIX_EPOCH_MJD

SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "days": DAY_S}
GPS_ZERO_S = 315_964_800.0
"""6 January 1980."""
_TAI_ZERO_S = -378_691_200.0
_SOONEST_SINCE_1958_S = 2.05e9
"""TAI is counted from 1958 or from 1970. This is 2022 by the one, and 2034 by the other."""
_J2000_S = 946_728_000.0
_DAY_AT_POSIX_ZERO = {"jd": POSIX_EPOCH_JD, "mjd": POSIX_EPOCH_MJD, "serial": 25_569.0}
JULIAN = ("jd", "mjd")
"""The counts of days that are the same everywhere. A spreadsheet's are in its owner's civil time."""
_DAY_NAMES = {"jd": "Julian dates", "mjd": "modified Julian dates", "serial": "a spreadsheet's serial days"}
# Serial days of 1996 to 2040 are the modified Julian dates of 1954 to 1999, so each has a range of its own.
_USUAL_DAYS = {"serial": (35_000, 51_544), "mjd": (51_544, 72_000), "jd": (2_436_000, 2_472_000)}
_UNIX_SECONDS = (3e8, 2.7e9)


class Count(NamedTuple):
    """One way to read the numbers."""

    seconds: Floats
    name: str
    unit: str
    standing: str
    """As in `column.Times`."""
    origin: str = ""
    """`unix` for POSIX seconds; `clock` for the same in the table's zone; `j2000` for the same in TT, unless a zone is
    stated; a date that the seconds count from; or empty, if they are undated."""


def readings(cells: Sequence[str], numbers: Floats, clues: Clues) -> list[Count]:
    """The likeliest first."""
    if clues.origin in _DAY_AT_POSIX_ZERO:
        origin = "mjd" if clues.origin == "jd" and numbers[0] < 1e5 else clues.origin
        return [_numbered_days(numbers, origin, "stated")]
    if clues.clock in ("hhmmss", "hhmm", "mmss") or (clues.clock == "hh:mm:ss" and _is_packed(numbers)):
        return [_packed(numbers, clues.clock.replace(":", ""), "stated")]
    if clues.origin == "j2000":
        unit = clues.unit or ("s" if abs(numbers[0]) > 1e5 else "days")
        return [Count(_J2000_S + numbers * SECONDS_IN[unit], f"{unit} since J2000", unit, "stated", "j2000")]
    if absolute := _since_1970_or_1980(numbers, clues):
        return [absolute]
    origin = "" if clues.origin in ("midnight", "unix") else clues.origin
    elapsed = {
        unit: Count(_elapsed_s(numbers, unit, clues), unit, unit, "possible", origin)
        for unit in ("s", "ms", "min", "h", "days")
    }
    dated = [
        _numbered_days(numbers, name, "usual")
        for name, (first, last) in _USUAL_DAYS.items()
        if first <= numbers.min() and numbers.max() < last and _usual_step(numbers) < 0.05 and not origin
    ]
    if clues.unit == "days" and dated:
        return dated
    if clues.unit == "s" and not clues.origin and numbers.min() >= 10_000 and _jumps_each_minute(numbers):
        return [_packed(numbers, "hhmmss", "possible"), elapsed["s"]]
    if clues.unit or clues.origin == "midnight":
        unit = clues.unit or "s"
        stated = Count(_elapsed_s(numbers, unit, clues), unit, unit, "stated", origin)
        return [stated, *(count for name, count in elapsed.items() if name != unit)]
    if dated:
        return [*dated, elapsed["s"]]
    if _looks_packed(cells, numbers):
        return [_packed(numbers, "hhmmss", "usual"), elapsed["s"]]
    if _may_be_minutes(numbers):
        return [elapsed["s"], elapsed["min"]]
    usual = "days" if _are_fractions_of_a_day(numbers) else "s"
    return [elapsed.pop(usual)._replace(standing="usual"), *elapsed.values()]


def _usual_step(numbers: Floats) -> float:
    return float(np.median(np.abs(np.diff(numbers)))) if len(numbers) > 1 else 0.0


def _elapsed_s(numbers: Floats, unit: str, clues: Clues) -> Floats:
    with np.errstate(all="ignore"):
        seconds = np.clip(numbers * SECONDS_IN[unit], -1e15, 1e15)
    if clues.origin == "midnight":
        return np.unwrap(seconds, period=DAY_S)
    return _to_whole_seconds(seconds) if unit == "days" else seconds


def _to_whole_seconds(seconds: Floats) -> Floats:
    """A day's fraction in decimals is never quite the whole second that was meant."""
    whole = np.round(seconds)
    return whole if np.abs(seconds - whole).max() < 0.05 else seconds


def _are_fractions_of_a_day(numbers: Floats) -> bool:
    """As a spreadsheet stores a time of day. Round steps such as 0.01 are more likely seconds."""
    step = _usual_step(numbers)
    seconds = numbers * DAY_S if numbers.min() >= 0 and numbers.max() < 2 else numbers + 0.5
    is_whole = np.abs(seconds - np.round(seconds)).max() < 0.05
    return bool(is_whole and 0 < step < 0.01 and abs(step * 1e4 - round(step * 1e4)) > 1e-3)


def _since_1970_or_1980(numbers: Floats, clues: Clues) -> Count | None:
    """Numbers this large are no time since a recent epoch."""
    if SECONDS_IN.get(clues.unit, 1) > 1 and not clues.origin:
        return None
    units = [clues.unit] if clues.unit else []
    if not units or clues.origin == "unix":
        units += ["s", "ms", "us", "ns"]
    unit = next((unit for unit in units if _UNIX_SECONDS[0] < numbers[0] * SECONDS_IN[unit] < _UNIX_SECONDS[1]), None)
    if unit is None and (clues.origin == "unix" or abs(numbers[0]) * SECONDS_IN[units[0]] > _UNIX_SECONDS[0]):
        unit = units[0]
    if unit is None or clues.origin not in ("", "unix"):
        return None
    seconds = numbers / round(1 / SECONDS_IN[unit]) if SECONDS_IN[unit] < 1 else numbers * SECONDS_IN[unit]
    scale = clues.zone.scale if clues.zone else "UTC"
    if scale == "GPS" and not clues.origin:
        return Count(GPS_ZERO_S + seconds, f"{unit} since 6 January 1980", unit, "stated", "clock")
    if scale == "TAI" and not clues.origin and seconds[0] > _SOONEST_SINCE_1958_S:
        return Count(_TAI_ZERO_S + seconds, f"{unit} since 1958", unit, "stated", "clock")
    return Count(seconds, f"Unix {unit}", unit, "stated", "unix" if scale == "UTC" else "clock")


def _numbered_days(numbers: Floats, origin: str, standing: str) -> Count:
    seconds = (np.clip(numbers, -1e9, 1e9) - _DAY_AT_POSIX_ZERO[origin]) * DAY_S
    return Count(
        _to_whole_seconds(seconds) if origin == "serial" else seconds, _DAY_NAMES[origin], origin, standing, "clock"
    )


def whole_days(numbers: Floats, clues: Clues) -> Count:
    """The midnights that a column of whole modified Julian or serial days gives."""
    usual = "serial" if numbers[0] < _USUAL_DAYS["mjd"][0] else "mjd"
    return _numbered_days(numbers, clues.origin if clues.origin in _DAY_AT_POSIX_ZERO else usual, "stated")


def _is_packed(numbers: Floats) -> bool:
    is_in_a_day = numbers.min() >= 0 and numbers.max() <= 240_000
    return bool(is_in_a_day and (numbers % 100).max() < 60 and (numbers // 100 % 100).max() < 60 and numbers.max() >= 2)


def _unpacked_s(numbers: Floats) -> Floats:
    return numbers // 10_000 * 3600 + numbers // 100 % 100 * 60 + numbers % 100


def _packed(numbers: Floats, clock: str, standing: str) -> Count:
    seconds = _unpacked_s(numbers * 100 if clock == "hhmm" else numbers)
    return Count(np.unwrap(seconds, period=3600 if clock == "mmss" else DAY_S), clock, clock, standing)


def _looks_packed(cells: Sequence[str], numbers: Floats) -> bool:
    """Read as seconds, hhmmss would jump by 40 at the end of each minute."""
    if len(numbers) < 2 or not _is_packed(numbers):
        return False
    digits = {len(re.split("[.,]", cell.lstrip("'"))[0]) for cell in cells}
    if digits == {6} and cells[0].lstrip("'").startswith("0"):
        return True
    plain = np.abs(np.diff(numbers))
    packed = np.abs(np.diff(_packed(numbers, "hhmmss", "").seconds))
    is_more_even = np.ptp(packed) < np.ptp(plain) - 30
    is_whole_minutes = np.ptp(plain) == 0 and plain[0] == 100 and numbers.min() >= 10_000
    return bool(is_whole_minutes or (is_more_even and (numbers.min() >= 1_000 or np.ptp(numbers // 100) >= 2)))


def _jumps_each_minute(numbers: Floats) -> bool:
    if not _is_packed(numbers) or np.ptp(numbers // 100) < 3:
        return False
    return bool(np.ptp(np.diff(_unpacked_s(numbers))) < 1 < np.ptp(np.diff(numbers)))


def _may_be_minutes(numbers: Floats) -> bool:
    """Few passes are over in some seconds, and few are tabulated in fractions of one."""
    return len(numbers) >= 5 and 1 <= float(np.ptp(numbers)) < 20 and 0.015 < _usual_step(numbers) < 1


def since_midnight_s(cells: Sequence[str], numbers: Floats, clues: Clues) -> Floats:
    """A time of day that stands beside a date, as a number."""
    if clues.clock or (
        not clues.unit and not clues.origin and (_looks_packed(cells, numbers) or numbers.max() > DAY_S)
    ):
        return _unpacked_s(numbers * 100 if clues.clock in ("hhmm", "hh:mm") else numbers)
    unit = clues.unit or ("days" if numbers.max() < 1 else "h" if numbers.max() < 24 else "s")
    return _elapsed_s(numbers, unit, Clues())


def two_fields(fields: Floats, clues: Clues) -> list[Count]:
    """Times such as 04:00, which are hours and minutes or minutes and seconds."""
    small = fields[:, 0] * 60 + fields[:, 1]
    # A clock starts again at 60:00 or 24:00, but only one that steps back by most of that has done so.
    as_minutes = Count(_continued(small, 3600), "mm:ss", "mm:ss", "possible")
    as_hours = Count(_continued(small * 60, DAY_S), "hh:mm", "hh:mm", "possible")
    if clues.clock in ("mm:ss", "mmss") or clues.unit in ("s", "min"):
        return [as_minutes._replace(standing="stated"), as_hours]
    if clues.clock or clues.unit == "h":
        return [as_hours._replace(standing="stated"), as_minutes]
    if fields[:, 0].max() > 24 or fields.min() < 0 or np.any(fields[:, 1] % 1):
        return [as_minutes._replace(standing="usual"), as_hours]
    return [as_minutes, as_hours]


def _continued(seconds: Floats, period_s: float) -> Floats:
    return seconds + period_s * np.concatenate([[0], np.cumsum(np.diff(seconds) < -0.9 * period_s)])
