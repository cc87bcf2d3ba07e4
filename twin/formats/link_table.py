"""Link tables: time, with any of loss, background, range, flight time and elevation. Units come from the headers."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.table import Table, find_table, is_number, words
from twin.link.table import LinkTable
from twin.scenario.path import MAX_DURATION_S, parse_utc


@dataclass(frozen=True)
class _Quantity:
    names: str
    """A pattern for the heading without its unit. It is strict, so that `Range rate` is never taken for range."""
    units: Mapping[str, float]
    low: float
    high: float
    unit: str


def _units(**scales: float) -> dict[str, float]:
    return {name: scale for names, scale in scales.items() for name in names.split("_")}


_SECONDS = _units(s_sec_secs_second_seconds_epsec=1, ms=1e-3, us=1e-6, ns=1e-9, min_minutes=60)
_LOSS_NAMES = "((total|link|channel|system) ?)*(loss|attenuation|efficiency|transmittance|transmission|eta)"
_DEGREES = _units(deg_degrees=1, rad_radians=180 / math.pi)
_QUANTITIES = {
    "time": _Quantity("t|(elapsed |pass )?time|timestamp|date ?time|elapsed|", _SECONDS | {"utc": 1}, -1e11, 1e11, "s"),
    "loss": _Quantity(_LOSS_NAMES, {"db": 1, "linear": 1, "%": 0.01}, 0, 300, "dB"),
    "background": _Quantity("(background|bg)( ?(counts?|rate))*", _units(cps_hz=1, kcps_khz=1e3), 0, 1e8, "per second"),
    "range": _Quantity("(slant ?)?range|distance", _units(m_metres_meters=1, km=1e3), 1, 5e8, "m"),
    "flight": _Quantity("(photon )?(time ?of ?flight|flight ?time|flight|tof)", _SECONDS, 1e-9, 2, "s"),
    "elevation": _Quantity("(elevation|elev|el)( ?angle)?", _DEGREES, 0, 90.1, "°"),
}
_LOOKS_LIKE_A_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def _meaning(heading: str) -> tuple[str, str] | None:
    """The quantity and the unit that a heading names. The unit is empty if there is none."""
    bracketed = re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]", heading)
    parts = [word for word in words(heading) if word != "in"]
    for quantity, spec in _QUANTITIES.items():
        if parts and parts[-1] in spec.units and re.fullmatch(spec.names, " ".join(parts[:-1])):
            return quantity, parts[-1]
        if parts and re.fullmatch(spec.names, " ".join(parts)):
            return quantity, ""
        if bracketed and words(bracketed[1]) and re.fullmatch(spec.names, " ".join(words(bracketed[1]))):
            return quantity, bracketed[2]
    return None


def _known_columns(header: list[str]) -> int:
    found = [meaning for meaning in map(_meaning, header) if meaning]
    quantities = {quantity for quantity, _ in found}
    is_header = "time" in quantities and len(quantities) > 1 and not any(map(is_number, header))
    return len(found) + sum(bool(unit) for _, unit in found) if is_header else 0


def parse_link_table(text: str, name: str) -> LinkTable:
    table = find_table(text, name, _known_columns)
    if table is None:
        raise InputError(
            f"{name}: not a TLE, scenario or run, and no link table's header was found. A link table needs a time "
            "column and at least one of loss, range, elevation, flight time and background, as in "
            "'Time (s), Range (km), Loss (dB)'."
        )
    notes: list[str] = []
    table = _without_footer(_with_unit_row_merged(table), notes)
    if len(table.rows) < 2:
        raise InputError(f"{name}: a link table needs at least two rows under its header.")

    columns: dict[str, tuple[int, str]] = {}
    for index, heading in enumerate(table.header):
        if meaning := _meaning(heading):
            if meaning[0] in columns:
                first = table.header[columns[meaning[0]][0]]
                raise InputError(f"{name}: both {first!r} and {heading!r} give the {meaning[0]}. Remove or rename one.")
            columns[meaning[0]] = index, meaning[1]
    if ignored := [heading for heading in table.header if heading and not _meaning(heading)]:
        notes.append(f"Columns not used: {', '.join(ignored)}.")

    time_column = columns["time"][0]
    dated = bool(_LOOKS_LIKE_A_DATE.match(table.rows[0][time_column]))
    raw = table.numbers([index for index, _ in columns.values() if not (dated and index == time_column)])
    if dated:
        raw[time_column], columns["time"] = _seconds_from_dates(table, time_column), (time_column, "s")
    values = {
        quantity: _converted(table, index, quantity, unit, raw[index], notes)
        for quantity, (index, unit) in columns.items()
    }
    order = _time_order(table, time_column, values["time"])
    get = {quantity: column[order] for quantity, column in values.items()}.get
    time_s = values["time"][order]
    return LinkTable(
        name, time_s, get("loss"), get("background"), get("range"), get("flight"), get("elevation"), tuple(notes)
    )


def _with_unit_row_merged(table: Table) -> Table:
    known_units = {unit for spec in _QUANTITIES.values() for unit in spec.units}
    if table.rows and sum(" ".join(words(cell)) in known_units for cell in table.rows[0]) >= 2:
        units = [cell.strip("()[]") for cell in table.rows[0]]
        header = [
            name if words(name)[-1:] == words(unit)[-1:] or not unit else f"{name} ({unit})"
            for name, unit in zip(table.header, units, strict=True)
        ]
        return replace(table.without_rows({0}), header=header)
    return table


def _without_footer(table: Table, notes: list[str]) -> Table:
    """Closing lines that start with a word, such as a total or a credit, are no samples."""
    end = len(table.rows)
    while end and re.match(r"[^\W\d]{3}", next(cell for cell in [*table.rows[end - 1], "text"] if cell)):
        if sum(map(is_number, table.rows[end - 1])) == sum(map(is_number, table.rows[0])) > 0:
            break
        end -= 1
    if 0 < end < len(table.rows):
        notes.append(f"Text from line {table.line_numbers[end]} on is not data and was skipped.")
        return table.without_rows(range(end, len(table.rows)))
    return table


def _seconds_from_dates(table: Table, column: int) -> Floats:
    moments = []
    for row, cells in enumerate(table.rows):
        try:
            moments.append(parse_utc(cells[column]))
        except ValueError:
            raise table.error(row, column, "is not a time written as 2026-12-15T05:00:00") from None
    return np.array([(moment - moments[0]).total_seconds() for moment in moments])


def _converted(table: Table, column: int, quantity: str, unit: str, raw: Floats, notes: list[str]) -> Floats:
    spec, heading = _QUANTITIES[quantity], table.header[column]
    is_named_loss = bool(re.search("loss|attenuation", heading.lower()))
    unit = unit or _evident_unit(quantity, raw, is_named_loss)
    if unit not in spec.units:
        cause = f"has the unknown unit {unit!r}" if unit else "does not say its unit"
        raise InputError(
            f"{table.source}: column {heading!r} {cause}. Give one of {', '.join(spec.units)} in brackets."
        )
    with np.errstate(all="ignore"):
        values = raw * spec.units[unit]
        if quantity == "loss" and unit != "db":
            if is_named_loss and values.max() > 0.5:
                raise InputError(
                    f"{table.source}: column {heading!r} is ambiguous: it may be the share lost, the share kept or a "
                    "ratio. Give the loss in dB, or name the column 'Transmittance'."
                )
            _check_range(table, column, values, 0, 1, "as a transmittance")
            values = -10 * np.log10(np.maximum(values, 1e-30))
        elif quantity == "loss" and values.max() <= 0 > values.min():
            notes.append(f"{heading!r} is negative throughout, so it is read as a gain.")
            values = -values
    _check_range(table, column, values, spec.low, spec.high, spec.unit)
    return values


def _evident_unit(quantity: str, raw: Floats, is_named_loss: bool) -> str:
    """The unit of a column whose heading gives none, where only one reading is sensible."""
    if quantity == "loss":
        return "linear" if not is_named_loss else "db" if np.abs(raw).max() > 1 else ""
    if quantity == "elevation":
        return "deg" if raw.max() > math.pi else ""
    return {"time": "s", "background": "cps"}.get(quantity, "")


def _check_range(table: Table, column: int, values: Floats, low: float, high: float, unit: str) -> None:
    for row in np.flatnonzero(~((values >= low) & (values <= high)))[:1]:
        raise table.error(int(row), column, f"is out of range. Allowed: {low:g} to {high:g} {unit}")


def _time_order(table: Table, column: int, time_s: Floats) -> slice:
    """Time may run either way, but only one way."""
    direction = 1 if time_s[-1] >= time_s[0] else -1
    for row in np.flatnonzero(np.diff(time_s) * direction < 1e-5)[:1]:
        raise table.error(int(row) + 1, column, "repeats or reverses the time. A table holds one pass, in order")
    if abs(time_s[-1] - time_s[0]) > MAX_DURATION_S:
        raise InputError(f"{table.source}: it spans more than the limit of {MAX_DURATION_S:,} s.")
    return slice(None, None, direction)
