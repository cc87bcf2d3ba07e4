"""From a table that may hold several stations and passes to what a scenario takes from it."""

import re
from dataclasses import replace

import numpy as np

from twin.errors import InputError
from twin.formats.tables.passes.parts import Part
from twin.formats.tables.passes.pass_table import PassTable
from twin.link.table import LinkTable
from twin.loading.stations import known_stations, station_values
from twin.orbit.ephemeris import Ephemeris
from twin.orbit.geometry import station_position_m
from twin.orbit.motion import other_latitude_deg
from twin.scenario import Scenario, Value
from twin.scenario.path import Station, parse_utc

_SAME_PLACE_M = 2e3
_SAME_TOWN_M = 60e3
"""A station that a file only names may be anywhere near the one that we know by that name."""
_RANGE_MISMATCH_M = 5e3
_LONGEST_HOLE_S = 30


def _apart_m(one: Station, other: Station) -> float:
    return float(np.linalg.norm(station_position_m(one) - station_position_m(other)))


def _is_called(title: str, name: str) -> bool:
    """`OGS_Calgary` and `St-Hubert, Canada` are called Calgary and Saint-Hubert, but `Site10` is not Site1."""

    def words_of(text: str) -> list[str]:
        return re.findall(r"[^\W_]+", text.casefold().replace("saint", "st"))

    words = words_of(title)
    wanted = "".join(words_of(name))
    return wanted in "".join(words) and any(
        "".join(words[first:last]) == wanted for last in range(len(words) + 1) for first in range(last)
    )


def _known_as(title: str) -> Station | None:
    if not title:
        return None
    return next((station for name, station in known_stations().items() if _is_called(title, name)), None)


def _parts_seen_from(content: PassTable, station: Station) -> list[Part]:
    """Of a table with several stations, the rows of the scenario's."""
    parts = _with_stations_from_titles(content.parts, station)
    titles = list(dict.fromkeys(part.station for part in parts if part.station))
    if len(titles) < 2:
        return content.parts
    matches = (
        [title for title in titles if title.casefold() == station.name.casefold()]
        or [title for title in titles if _is_called(title, station.name)]
        or [title for title in titles if (known := _known_as(title)) and _apart_m(known, station) < _SAME_TOWN_M]
    )
    if not matches:
        raise InputError(
            f"{content.table.source} holds the passes of {len(titles)} stations: {', '.join(titles[:8])}. Choose one "
            "with --station, or give its position with --station and its name in station.name."
        )
    return [part for part in parts if part.station in matches]


def _with_stations_from_titles(parts: list[Part], station: Station) -> list[Part]:
    """A title in no form that is known may still hold a station's name, which lasts until another's."""
    if len(parts) < 2 or any(part.station for part in parts):
        return parts
    names = dict.fromkeys([station.name, *known_stations()])
    named = []
    current = ""
    for part in parts:
        current = next((name for name in names if _is_called(part.title, name)), current)
        named.append(part._replace(station=current))
    return named


def _other_station(content: PassTable, title: str, station: Station) -> Station | None:
    """The station that the table looks from, if it says which and that is not the given one."""
    if place := content.place:
        altitude_m = station.altitude_m if place.altitude_m is None else place.altitude_m
        name = title or f"{place.latitude_deg:g}°, {place.longitude_deg:g}°"
        stated = station.model_copy(
            update=place._asdict() | {"name": name, "altitude_m": min(max(altitude_m, -500), 6_000)}
        )
        return stated if _apart_m(stated, station) > _SAME_PLACE_M else None
    known = None if _is_called(title, station.name) else _known_as(title)
    return known if known and _apart_m(known, station) > _SAME_TOWN_M else None


def own_station_values(content: PassTable, station: Station) -> dict[str, Value]:
    """The values that move a scenario to the one station that a report says it looks from."""
    titles = {part.station for part in content.parts}
    other = _other_station(content, titles.pop(), station) if content.is_from_a_station and len(titles) == 1 else None
    if other is None:
        return {}
    if content.place is None:
        return station_values(other.name)
    return {f"station.{name}": getattr(other, name) for name in ("name", "latitude_deg", "longitude_deg", "altitude_m")}


def report_ephemerides(content: PassTable, scenario: Scenario) -> tuple[list[Ephemeris], str, list[str]]:
    """The satellites in a table of look angles or positions; words for what it is; and notes."""
    station = scenario.station
    epoch_s = parse_utc(scenario.orbit.epoch_utc).timestamp()
    notes = list(content.notes)
    if not content.is_from_a_station:
        parts = content.parts
        kind = "positions"
        notes += _range_notes(content, station, epoch_s)
    else:
        parts = _parts_seen_from(content, station)
        title = next((part.station for part in parts if part.station), "")
        if other := _other_station(content, title, station):
            notes.append(
                f"The report looks from {other.name}, {_apart_m(other, station) / 1e3:,.0f} km from {station.name}. "
                f"Its satellite is shown as {station.name} would see it."
            )
            station = other
        elif not content.place and not _is_called(title, station.name):
            called = f", {title}," if title else ""
            notes.append(f"The report does not say where its station{called} is: it is taken to be {station.name}.")
            notes += _latitude_notes(content, parts, station)
        kind = f"look angles at {station.name}"
        if len(parts) < len(content.parts):
            kind += ", without those of other stations"
    if not content.is_dated:
        notes.append(f"Its times have no date: they count from orbit.epoch_utc = {scenario.orbit.epoch_utc}.")
    return content.ephemerides(parts, station, epoch_s), f"{kind}: {content.understood}", notes


def _latitude_notes(content: PassTable, parts: list[Part], station: Station) -> list[str]:
    rows = max(content.passes(parts[:1]), key=len, default=None)
    if rows is None:
        return []
    rows = rows[:: len(rows) // 200 + 1]
    columns = (content.values[name][rows] for name in ("time", "azimuth", "elevation", "range"))
    if (latitude_deg := other_latitude_deg(station, *columns)) is None:
        return []
    return [
        f"Check the station: these angles follow an orbit as seen from near latitude {latitude_deg:.0f}°, "
        f"but not from {station.latitude_deg:.0f}°."
    ]


def _range_notes(content: PassTable, station: Station, epoch_s: float) -> list[str]:
    """A range beside the positions shows whether the table was made for this station."""
    if "range" not in content.values or content.has_link_values:
        return []
    positions_m = content.positions_m(station, content.values["time"] + (0 if content.is_dated else epoch_s))
    miss_m = np.abs(np.linalg.norm(positions_m - station_position_m(station), axis=1) - content.values["range"]).max()
    if miss_m < _RANGE_MISMATCH_M:
        return []
    return [
        f"Its range differs from that to {station.name} by up to {miss_m / 1e3:,.0f} km. Is this the right station?"
    ]


def chosen_link_table(content: PassTable, scenario: Scenario, parameter: str = "orbit.columns") -> LinkTable:
    """One pass of a link table, whose first note says how the file was read."""
    parts = _parts_seen_from(content, scenario.station)
    source = content.table.source
    wanted = scenario.orbit.satellite.casefold()
    names = list(dict.fromkeys(part.satellite for part in parts))
    if wanted and len(names) > 1 and not content.has_positions:
        names = [name for name in names if name.casefold() == wanted]
        if not names:
            raise InputError(f"{source} has no satellite {scenario.orbit.satellite!r}.")
    named = [
        (name, rows) for name in names for rows in content.passes([part for part in parts if part.satellite == name])
    ]
    if not named:
        raise InputError(f"{source}: no two rows are in one pass above the horizon.")
    index = _pass_index(content, [rows for _, rows in named], scenario, parameter)
    name, rows = named[index]
    table = content.link_table(rows)
    which = f"pass {index + 1} of {len(named)}" + (f", of {name}" if name else "")
    if len(rows) < len(content.table.rows):
        lines = content.table.line_numbers
        which += f", on lines {lines[rows[0]]} to {lines[rows[-1]]}"
    notes = [f"Read {source} as a link table: {content.understood}; {which}.", *table.notes]
    if len(named) > 1 and not content.used.pass_number:
        notes.append(f"It holds {len(named)} passes; choose another with the likes of pass=2 in {parameter}.")
    steps_s = np.diff(table.time_s)
    if steps_s.max() > max(10 * np.median(steps_s), _LONGEST_HOLE_S):
        notes.append(f"It has a gap of {steps_s.max():,.0f} s, over which its values are interpolated.")
    return replace(table, notes=tuple(notes))


def _pass_index(content: PassTable, passes: list[np.ndarray], scenario: Scenario, parameter: str) -> int:
    """The one asked for, or else that with the least loss, the highest, or the nearest."""
    values = content.values
    source = content.table.source
    if content.used.pass_number > len(passes):
        raise InputError(f"{parameter}: {source} has no pass {content.used.pass_number}. Allowed: 1 to {len(passes)}.")
    if content.used.pass_number:
        return content.used.pass_number - 1
    if scenario.orbit.pass_utc and content.is_dated and len(passes) > 1:
        ends_s = np.array([values["time"][rows].max() for rows in passes])
        ends_s[ends_s < parse_utc(scenario.orbit.pass_utc).timestamp()] = np.inf
        if np.isinf(ends_s).all():
            raise InputError(f"orbit.pass_utc: every pass in {source} has ended by {scenario.orbit.pass_utc}.")
        return int(np.argmin(ends_s))
    for name, sign in (("loss", 1), ("elevation", -1), ("range", 1), ("flight", 1)):
        if name in values:
            return int(np.argmin([(sign * values[name][rows]).min() for rows in passes]))
    return 0
