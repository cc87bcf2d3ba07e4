"""Tables of hourly weather, as Open-Meteo and Environment Canada write them: a time, and cloud cover or words."""

import re

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.gaps import is_missing, numbers_with_gaps
from twin.formats.tables.table import Table, find_table, words
from twin.formats.tables.times.column import UnclearTimes, read_times
from twin.formats.tables.times.headings import is_time_heading
from twin.formats.weather.record import SECONDS_PER_DEGREE, WeatherRecord

_HEADINGS = {
    "cover": r"(total )?(cloud ?(cover|amount)?|sky cover)( total)?( (?P<unit>%|percent|tenths|oktas|fraction))?",
    "words": r"weather",
    "visibility": r"visibility (?P<unit>km|m|ft)",
    "latitude": r"latitude( y)?",
    "longitude": r"longitude( x)?",
}
_WHOLE_SKY = {"%": 100, "percent": 100, "tenths": 10, "oktas": 8, "fraction": 1}
_KM_PER_UNIT = {"km": 1, "m": 1e-3, "ft": 3.048e-4}
_COVER_OF_WORDS = {"clear": 0.0, "mainly clear": 0.25, "mostly cloudy": 0.7}
"""The middle of each of Environment Canada's classes. Any other words, such as snow or fog, hide the whole sky."""
_NEXT_TABLE = re.compile(r'^(?=(?:.{0,2000}[,;\t|])?[ "]?time[ "]?(?:[,;\t|]|$))', re.I | re.M)


def _columns(header: list[str]) -> dict[str, tuple[int, str]]:
    columns = {}
    for index, heading in reversed(list(enumerate(header))):
        for quantity, pattern in _HEADINGS.items():
            if match := re.fullmatch(pattern, " ".join(words(heading))):
                columns[quantity] = index, match.groupdict().get("unit") or ""
    return columns


def _score(header: list[str]) -> int:
    columns = _columns(header)
    return len(columns) if columns.keys() & {"cover", "words"} and any(map(is_time_heading, header)) else 0


def parse_hourly_table(text: str, name: str, station_longitude_deg: float) -> WeatherRecord:
    """A file that does not say where it is from is taken to be from the station."""
    table = _longest_table(text, name)
    columns = _columns(table.header)
    numbers = numbers_with_gaps(table, [index for quantity, (index, _) in columns.items() if quantity != "words"])
    site = _site(text, name)
    for quantity in columns.keys() & {"latitude", "longitude"}:
        degrees = numbers[columns[quantity][0]]
        if not np.isnan(degrees).all():
            site[quantity] = float(np.nanmedian(degrees))
    place_deg = (site["latitude"], site["longitude"]) if {"latitude", "longitude"} <= site.keys() else None
    if place_deg and not (abs(place_deg[0]) <= 90 and abs(place_deg[1]) <= 360):
        raise InputError(f"{name}: {place_deg[0]:g}, {place_deg[1]:g} is not a latitude and longitude.")
    solar_s = _solar_s(table, place_deg[1] if place_deg else station_longitude_deg, site.get("utc offset seconds", 0))

    visibility_km = np.full(len(solar_s), np.nan)
    if "visibility" in columns:
        visibility_km = numbers[columns["visibility"][0]] * _KM_PER_UNIT[columns["visibility"][1]]
    notes: tuple[str, ...] = ()
    if "cover" in columns:
        cover = _cover(table, *columns["cover"], numbers[columns["cover"][0]])
        reported = np.ones(len(cover), bool)
    else:
        cover = np.array([_cover_of_words(row[columns["words"][0]]) for row in table.rows])
        # The sky is described only every third hour, so a row without words is no report at all.
        reported = ~np.isnan(cover)
        notes = (f"{name} has words for the sky: 'Clear' is taken as no cloud, and 'Mainly Clear' as 25 %.",)
    order = np.flatnonzero(reported)[np.argsort(solar_s[reported], kind="stable")]
    return WeatherRecord(name, solar_s[order], cover[order], visibility_km[order], place_deg, notes)


def _longest_table(text: str, name: str) -> Table:
    """Open-Meteo may put the current and the daily weather in the same file."""
    tables = []
    skipped_lines = 0
    for part in _NEXT_TABLE.split(text, maxsplit=8):
        # Empty lines stand in for the parts before, so that an error names the right line.
        tables.append(find_table("\n" * min(skipped_lines, 150) + part, name, _score))
        skipped_lines += part.count("\n")
    table = max((each for each in tables if each and each.rows), key=lambda each: len(each.rows), default=None)
    if table is None:
        raise InputError(
            f"{name}: it has no sky information. Allowed: an EPW file, or an hourly table with a time and a column "
            "such as 'cloud_cover (%)' from Open-Meteo or 'Weather' from Environment Canada."
        )
    return table


def _site(text: str, name: str) -> dict[str, float]:
    """From the small table at the head of an Open-Meteo file."""
    wanted = ("latitude", "longitude", "utc offset seconds")

    def score(header: list[str]) -> int:
        return int({" ".join(words(heading)) for heading in header} >= set(wanted))

    table = find_table(_NEXT_TABLE.split(text[:20_000], maxsplit=1)[0], name, score)
    if table is None or not table.rows:
        return {}
    if len(table.rows) > 1:
        raise InputError(f"{name}: it holds the weather of {len(table.rows)} places. Download one at a time.")
    headings = [" ".join(words(heading)) for heading in table.header]
    numbers = table.numbers([headings.index(each) for each in wanted])
    return {headings[index]: float(values[0]) for index, values in numbers.items()}


def _solar_s(table: Table, longitude_deg: float, utc_offset_s: float) -> Floats:
    try:
        times = read_times(table)
    except UnclearTimes:
        # Local standard time with no offset, which is within an hour or so of solar time.
        return read_times(table, zone="UTC").seconds
    if not times.is_dated:
        raise InputError(f"{table.source}: its times have no dates, so they cannot be placed in the year.")
    # The site's offset applies neither to Unix time nor to times that state their own zone.
    return times.seconds - (utc_offset_s if times.is_utc_assumed else 0) + SECONDS_PER_DEGREE * longitude_deg


def _cover(table: Table, column: int, unit: str, values: Floats) -> Floats:
    if not unit and not np.any(values > 10) and not np.isnan(values).all():
        raise InputError(
            f"{table.source}: {table.header[column]!r} has no unit. Add (%), (tenths), (oktas) or (fraction) to it."
        )
    whole = _WHOLE_SKY[unit or "%"]
    if unit == "oktas":
        values = np.where(values == 9, 8, values)  # The code for a sky that is obscured.
    table.check_range(column, values, 0, whole, f"0 to {whole}, or an empty cell for a missing value")
    return values / whole


def _cover_of_words(cell: str) -> float:
    return np.nan if is_missing(cell) else _COVER_OF_WORDS.get(" ".join(words(cell)), 1.0)
