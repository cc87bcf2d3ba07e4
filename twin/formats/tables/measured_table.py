"""What was measured on a pass: detections against time, and perhaps the QBER, the range and the elevation."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.gaps import numbers_with_gaps
from twin.formats.tables.headings import QUANTITIES, meaning
from twin.formats.tables.table import Table, find_table, is_number, with_unit_row_merged, words
from twin.formats.tables.times.column import read_times
from twin.formats.tables.times.headings import is_time_heading

MIN_ROWS = 5
_RATE_UNITS = {"cps": 1.0, "hz": 1.0, "kcps": 1e3, "khz": 1e3, "mcps": 1e6, "mhz": 1e6}
_QBER_UNITS = {"%": 0.01, "percent": 0.01, "pct": 0.01, "fraction": 1.0}
_NET = r"(less|minus|without|net of) (background|bg)|(background|bg) (subtracted|corrected|removed)|net"
# Strict, so that dark counts or sifted bits are never taken for the detections.
_DETECTIONS = re.compile(
    r"((total|all|raw|bob|bob s|measured|photon|detected|detector) )*"
    r"(detections?|singles|counts?|clicks?|countrate|rate)( (count|counts|rate|total))*"
)
_KILOMETRES_UP_TO = 1e5


@dataclass(frozen=True, eq=False)
class Measured:
    """Rows in order of rising time. A missing value is NaN, and a missing column None."""

    name: str
    time_s: Floats
    """POSIX seconds if `is_dated`."""
    is_dated: bool
    detections_cps: Floats
    is_net: bool = False
    """Whether the rate with the source off has been taken off the detections."""
    qber: Floats | None = None
    is_signal_qber: bool = False
    """Whether the QBER is that of the signal pulses alone, and not pooled over all intensities."""
    sifted_cps: Floats | None = None
    range_m: Floats | None = None
    elevation_deg: Floats | None = None
    notes: tuple[str, ...] = ()

    @cached_property
    def step_s(self) -> float:
        """The usual time from one row to the next."""
        return float(np.median(np.diff(self.time_s)))


def _meaning(heading: str) -> tuple[str, str] | None:
    """The quantity and the unit that a heading names."""
    per_second = re.sub(r"(?i)(?<![a-z])([km]?)(bits? ?/ ?s|bps)(?![a-z])", r"\1cps", heading)
    text = re.sub(r"\bper (s|sec|second)$", "cps", " ".join(word for word in words(per_second) if word != "in"))
    parts = text.split()
    if "qber" in parts or re.search(r"\berror (rate|ratio)\b", text):
        is_other = {"decoy", "vacuum", "phase", "std", "sigma", "uncertainty", "err", "model", "predicted"} & {*parts}
        return None if is_other else ("qber", next((part for part in parts if part in _QBER_UNITS), ""))
    if parts and parts[-1] in ("s", "sec") and len(parts) > 1 and "/" in heading:
        parts[-1] = "cps"
    unit = parts.pop() if parts and parts[-1] in _RATE_UNITS else ""
    name = " ".join(re.sub(rf"\b({_NET})\b", "", " ".join(parts)).split())
    if re.fullmatch(r"sifted( key)?( bits?| rate)*", name):
        return "sifted", unit
    if _DETECTIONS.fullmatch(name) or (not name and unit == "cps"):
        return "detections", unit
    known = meaning(heading)
    return known if known and known[0] in ("range", "elevation") else None


def _is_net(heading: str) -> bool:
    return bool(re.search(rf"\b({_NET})\b", " ".join(words(heading))))


def _score(header: list[str]) -> int:
    found = [known[0] for known in map(_meaning, header) if known]
    is_header = "detections" in found and any(map(is_time_heading, header)) and not any(map(is_number, header))
    return len(found) + 1 if is_header and len(header) > 1 else 0


def parse_measured(text: str, name: str) -> Measured:
    table = find_table(text, name, _score)
    if table is None:
        raise InputError(
            f"{name}: a measured pass needs a header with the time and all of Bob's detections, such as "
            "'Time (s), Detections (1/s)'. 'QBER (%)', 'Range (km)' and 'Elevation (deg)' may follow."
        )
    table = with_unit_row_merged(table, {"s", "km", "m", "deg", *_RATE_UNITS, *_QBER_UNITS})
    if len(table.rows) < MIN_ROWS:
        raise InputError(f"{name}: a measured pass needs at least {MIN_ROWS} rows, and this has {len(table.rows)}.")
    columns = _columns(table)
    times = read_times(table)
    order = _in_time_order(table, times.seconds, times.columns[0])
    numbers = numbers_with_gaps(table, [index for index, _ in columns.values()])
    time_heading = table.header[times.columns[0]]
    notes = [f"Read {name} with time from {time_heading!r} ({times.understood}), {_listed(table, columns)}."]
    values = {}
    for quantity, (index, unit) in columns.items():
        if not np.isnan(numbers[index]).all():
            values[quantity] = _in_our_units(table, quantity, index, unit, numbers[index], notes)[order]
    if "detections" not in values:
        raise InputError(f"{name}: the column {table.header[columns['detections'][0]]!r} is empty.")
    _check_rates_are_per_second(table, columns, float(np.median(np.diff(times.seconds[order]))))
    return Measured(
        name,
        times.seconds[order],
        times.is_dated,
        values["detections"],
        is_net=_is_net(table.header[columns["detections"][0]]),
        qber=values.get("qber"),
        is_signal_qber="qber" in columns and "signal" in words(table.header[columns["qber"][0]]),
        sifted_cps=values.get("sifted"),
        range_m=values.get("range"),
        elevation_deg=values.get("elevation"),
        notes=tuple(notes),
    )


def _columns(table: Table) -> dict[str, tuple[int, str]]:
    columns: dict[str, tuple[int, str]] = {}
    for index, heading in enumerate(table.header):
        if known := _meaning(heading):
            first, _ = columns.setdefault(known[0], (index, known[1]))
            if first != index:
                raise InputError(
                    f"{table.source}: both {table.header[first]!r} and {heading!r} could be the {known[0]}. "
                    "Rename or remove one."
                )
    return columns


def _check_rates_are_per_second(table: Table, columns: dict[str, tuple[int, str]], step_s: float) -> None:
    for index, unit in (columns[quantity] for quantity in ("detections", "sifted") if quantity in columns):
        if not unit and "rate" not in table.header[index].lower() and abs(step_s - 1) > 0.01:
            raise InputError(
                f"{table.source}: the rows are {step_s:g} s apart, so {table.header[index]!r} may be a count for each "
                "row or for each second. Give it per second, with '(1/s)' in the heading."
            )


def _listed(table: Table, columns: dict[str, tuple[int, str]]) -> str:
    return ", ".join(
        f"{quantity.replace('qber', 'QBER')} from {table.header[index]!r}" for quantity, (index, _) in columns.items()
    )


def _in_time_order(table: Table, seconds: Floats, column: int) -> np.ndarray:
    order = np.argsort(seconds, kind="stable")
    for row in order[1:][np.diff(seconds[order]) == 0][:1]:
        raise table.error(int(row), column, "is the time of an earlier row too")
    return order


def _in_our_units(table: Table, quantity: str, column: int, unit: str, values: Floats, notes: list[str]) -> Floats:
    heading = table.header[column]
    if quantity in ("detections", "sifted"):
        values = values * _RATE_UNITS.get(unit, 1)
        table.check_range(column, values, -1e6 if _is_net(heading) else 0, 1e9, "0 to a billion a second")
        return values
    if quantity == "qber":
        if not unit:
            unit = _qber_unit(table, column, values)
            notes.append(
                f"{heading!r} has no unit: it is taken to be {'in per cent' if unit == '%' else 'a fraction'}."
            )
        values = values * _QBER_UNITS[unit]
        table.check_range(column, values, 0, 1, "0 to 1, or 0 to 100 under a heading with '(%)'")
        return values
    spec = QUANTITIES[quantity]
    if not unit and quantity == "range":
        unit = "km" if np.nanmax(values) < _KILOMETRES_UP_TO else "m"
        notes.append(f"{heading!r} has no unit: it is taken to be in {unit}.")
    if (unit := unit or "deg") not in spec.units:
        raise InputError(f"{table.source}: {heading!r} is not in a known unit. Allowed: {', '.join(spec.usual_units)}.")
    values = values * spec.units[unit]
    table.check_range(column, values, spec.low, spec.high, spec.allowed)
    return values


def _qber_unit(table: Table, column: int, values: Floats) -> str:
    """No link with a key has a QBER of 0.15, and few are as clean as 0.15 %."""
    if np.nanmax(values) > 1 or np.nanmedian(values) > 0.55:
        return "%"
    if np.nanmedian(values) < 0.15:
        return "fraction"
    raise InputError(
        f"{table.source}: {table.header[column]!r} may be in per cent or a fraction. "
        "Add '(%)' or '(fraction)' to the heading."
    )
