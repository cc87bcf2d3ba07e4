"""STK's `.e` ephemerides. They are in metres unless they say otherwise, and their point count is not trusted."""

import re
from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.orbits.orbit_file import OrbitFile
from twin.formats.tables.table import finite_numbers
from twin.formats.tables.times.dates import read_date
from twin.orbit.ephemeris import Arc, make_ephemeris
from twin.orbit.frames import FRAMES, after, frame_called, frame_words, moment, to_earth_fixed
from twin.orbit.geometry import geodetic_position_m

_METRES = {"meters": 1, "metres": 1, "m": 1, "kilometers": 1e3, "kilometres": 1e3, "km": 1e3, "feet": 0.3048}
_TABLE = re.compile(r"ephemeris(lla|eci|ecf)?timepos(vel(acc)?)?")


def parse_stk_ephemeris(text: str, source: str) -> OrbitFile:
    keywords, layout, rows = _read(text, source)

    def keyword(name: str, default: str, allowed: Callable[[str], object], listed: str) -> str:
        value = keywords.get(name.lower(), default)
        if not allowed(value.lower()):
            raise InputError(f"{source}: {name} is {value or 'missing'}. Allowed: {listed}.")
        return value.lower()

    keyword("CentralBody", "Earth", "earth".__eq__, "Earth")
    keyword("TimeFormat", "EpSec", "epsec".__eq__, "EpSec")
    unit = keyword("DistanceUnit", "Meters", _METRES.__contains__, "Meters, Kilometers, Feet")
    metres = _METRES[unit]
    frame = frame_called(keyword("CoordinateSystem", "J2000" if layout == "eci" else "Fixed", frame_called, FRAMES))
    try:
        epoch_s = read_date(keywords.get("scenarioepoch", ""))
    except ValueError:
        raise InputError(
            f"{source}: ScenarioEpoch is missing, or is not a date such as 12 Jan 2007 00:00:00."
        ) from None
    if np.abs(rows[:, 0]).max() > 1e9:
        raise InputError(f"{source}: a time is more than 30 years from ScenarioEpoch.")
    seconds = after(epoch_s, rows[:, 0])
    if layout == "lla":
        positions_m = geodetic_position_m(rows[:, 1], rows[:, 2], rows[:, 3] * metres)
    else:
        positions_m = to_earth_fixed(rows[:, 1:] * metres, str(frame), epoch_s, seconds)
    ephemeris = make_ephemeris(source.removesuffix(".e"), [Arc(epoch_s + seconds, positions_m)], source)
    form = "geodetic" if layout == "lla" else frame_words(str(frame))
    since = f"{moment(epoch_s):%Y-%m-%d %H:%M:%S} UTC"
    return OrbitFile([ephemeris], f"an STK ephemeris: {form} positions in {unit}, at seconds since {since}")


def _read(text: str, source: str) -> tuple[dict[str, str], str, Floats]:
    keywords: dict[str, str] = {}
    table: re.Match[str] | None = None
    rows = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.split()
        if not cells or cells[0].startswith("#"):
            continue
        if table is None:
            keywords[cells[0].lower()] = " ".join(cells[1:])
            table = _TABLE.fullmatch(cells[0].lower())
        elif re.match(r"(?i)end|begin|covariance|state|```", cells[0]):
            break
        elif len(cells) < (7 if table[2] else 4):
            raise InputError(f"{source}, line {number}: the state is cut short.")
        else:
            rows.append(finite_numbers(cells[:4], f"{source}, line {number}"))
    if table is None or not rows:
        raise InputError(
            f"{source}: no states were found under EphemerisTimePos, EphemerisTimePosVel or EphemerisLLATimePos."
        )
    return keywords, table[1] or "", np.array(rows)
