"""Reading a table about a pass: choosing its columns and units, asking what is unclear, and saying what was decided."""

import math
import re
from dataclasses import replace
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.headings import QUANTITIES, AmbiguousColumns, Columns, frame_in, header_score, parse_told
from twin.formats.tables.passes.columns import CARTESIAN, MOST_OPTICAL_LOSS_DB, choose_columns, unused_headings
from twin.formats.tables.passes.parts import Part, parts_of, place_in
from twin.formats.tables.passes.pass_table import PassTable
from twin.formats.tables.passes.physics import Choice, Verdict, conflict_in, fitting_readings, one_stretch
from twin.formats.tables.passes.units import Reading, Unclear, no_unit, unit_readings
from twin.formats.tables.table import Table, find_any_table, find_table, with_unit_row_merged, words
from twin.formats.tables.times.column import Times, UnclearTimes, time_readings, ways_to_read
from twin.formats.tables.times.headings import PARTS
from twin.orbit.frames import FRAMES, frame_called, frame_words, moment
from twin.orbit.motion import is_earth_fixed

_UNITS_IN_A_ROW = {unit for spec in QUANTITIES.values() for unit in spec.units} | {"min", "h", "utc", "jd", "mjd"}
_LISTED_HEADINGS = 8


def parse_pass_table(text: str, name: str, told: str = "", parameter: str = "orbit.columns") -> PassTable:
    """`told` says what the headers leave open, and `parameter` is where the operator can put that."""
    return read_pass_table(_table_in(text, name), told, parameter)


def read_pass_table(table: Table, told: str = "", parameter: str = "orbit.columns") -> PassTable:
    return _Reader(table, told, parameter, is_a_pass=True).read()


def parse_trace(text: str, name: str) -> PassTable:
    """A table of losses that need not be a pass, so that it may last any time and have any level."""
    return _Reader(_table_in(text, name), "", "", is_a_pass=False).read()


def _table_in(text: str, name: str) -> Table:
    table = find_table(text, name, header_score) or find_any_table(text, name)
    if (table is None or not table.rows) and re.search("no access(es)? found", text, re.I):
        raise InputError(f"{name}: the report says 'No Access Found', so it holds no pass.")
    if table is None:
        raise InputError(
            f"{name}: not an orbit in a format that is read, nor a scenario or run, and no table of numbers was found. "
            "A link table has a header such as 'Time (s), Range (km), Loss (dB)'."
        )
    table = with_unit_row_merged(table, _UNITS_IN_A_ROW)
    if len(table.rows) < 2:
        raise InputError(f"{name}: it needs at least two rows under its header.")
    return table


class _Reader:
    """Holds what has been decided so far, which is the first guess that a question offers."""

    def __init__(self, table: Table, told: str, parameter: str, is_a_pass: bool) -> None:
        self._table = table
        self._parameter = parameter
        self._is_a_pass = is_a_pass
        self._told = parse_told(told, table, parameter)
        self._columns: Columns = {}
        self._times: list[Times] = []
        self._notes: list[str] = []

    def read(self) -> PassTable:
        try:
            return self._read()
        except UnclearTimes as unclear:
            raise self._question(str(unclear), unclear.example) from None
        except Unclear as unclear:
            raise self._question(f"{self._table.source}: {unclear}", unclear.example) from None

    def _question(self, cause: str, example: str) -> AmbiguousColumns:
        return AmbiguousColumns(
            cause, self._table, replace(self._told, columns=self._columns), self._parameter, example
        )

    def _read(self) -> PassTable:
        table = self._table
        self._columns, doubt = choose_columns(table, self._told)
        if doubt:
            raise Unclear(doubt)
        options = self._value_readings()
        options["time"] = self._time_readings()
        if self._is_a_pass and "loss" in options and options["loss"][0].values.min() > MOST_OPTICAL_LOSS_DB:
            self._set_aside_loss(options)
        parts = parts_of(table, self._columns)
        rows = self._one_stretch(options["time"][0].values, parts)
        verdict = fitting_readings(options, partial(conflict_in, rows=rows) if self._is_a_pass else lambda _: None)
        self._accept(verdict)
        values = {name: reading.values for name, reading in verdict.chosen.items()}
        times = next((each for each in self._times if each.seconds is values["time"]), None)
        frame, frame_text = self._frame(values, rows) if values.keys() >= CARTESIAN else ("", "")
        return PassTable(
            table,
            replace(self._told, columns=self._columns),
            values,
            bool(times and times.is_dated),
            parts,
            self._understood(verdict, times, frame_text),
            tuple(self._notes),
            frame,
            place_in(table.remarks),
        )

    def _time_readings(self) -> list[Reading]:
        columns = {part: index for part, (index, _) in self._columns.items() if part in PARTS}
        if not columns:
            self._notes.append(f"{self._table.source} has no time column: rows are taken to be 1 s apart.")
            return [Reading(np.arange(float(len(self._table.rows))), "s", "told" if self._told.columns else "stated")]
        unit = " ".join(self._columns[part][1] for part in columns).strip()
        self._times = time_readings(self._table, columns, unit, self._told.zone)
        readings = [Reading(each.seconds, each.unit, each.standing, each.understood) for each in self._times]
        return [readings[0]._replace(standing="told")] if unit and readings[0].standing == "stated" else readings

    def _value_readings(self) -> dict[str, list[Reading]]:
        columns = {name: place for name, place in self._columns.items() if name in QUANTITIES}
        raw = self._table.numbers([index for index, _ in columns.values()])
        angles = [raw[index] for name, (index, unit) in columns.items() if QUANTITIES[name].unit == "°" and not unit]
        usual = {"°": "deg"} if any(np.abs(angle).max() > 2 * math.pi for angle in angles) else {}
        if columns.keys() >= CARTESIAN:  # Orbits are 6,400 to 500,000 km from the centre, which is never so in metres.
            usual["m"] = "km" if max(np.abs(raw[columns[axis][0]]).max() for axis in "xyz") < 5e5 else "m"
        options = {}
        for name, (index, unit) in columns.items():
            suggested = usual.get(QUANTITIES[name].unit, "") if name != "range" else ""
            readings = unit_readings(self._table, name, index, unit, raw[index], name in self._told.columns, suggested)
            if name == "zenith":
                options["elevation"] = [reading._replace(values=90 - reading.values) for reading in readings]
            else:
                options[name] = readings[:1] if name in (*CARTESIAN, "background") else readings
        return options

    def _set_aside_loss(self, options: dict[str, list[Reading]]) -> None:
        column = self._columns["loss"][0]
        cause = (
            f"column {self._table.header[column]!r} is never below {options['loss'][0].values.min():.0f} dB, "
            "which is like a radio path loss and too much for an optical link"
        )
        if "loss" in self._told.columns:
            self._notes.append(f"Check {self._table.source}: {cause}.")
        elif "background" in options or not options.keys() & {"range", "elevation", "latitude", "x"}:
            raise Unclear(f"{cause}.", f"loss={column + 1}:dB")
        else:
            self._notes.append(f"{cause[0].upper()}{cause[1:]}, so it is ignored.")
            del options["loss"], self._columns["loss"]

    def _one_stretch(self, seconds: Floats, parts: list[Part]) -> np.ndarray:
        rows = max((part.rows for part in parts), key=len)
        if len(rows) < 2:
            return rows
        steps = np.diff(seconds[rows])
        return rows[one_stretch(seconds[rows], steps * np.median(steps) < 0)]

    def _name_of(self, quantity: str) -> str:
        """As the columns have it."""
        if quantity == "time" and "time" not in self._columns:
            return next((part for part in self._columns if part in PARTS), "time")
        return "zenith" if quantity == "elevation" and "zenith" in self._columns else quantity

    def _accept(self, verdict: Verdict) -> None:
        """Keep the units that were chosen, and ask if the choice was not clear."""
        chosen = verdict.chosen
        conflict = verdict.conflict
        changed = [name for name in verdict.changed if self._name_of(name) in self._columns]
        for name, reading in chosen.items():
            is_open = verdict.must_ask and name in changed and conflict is None
            if self._name_of(name) in self._columns and not is_open and (name != "time" or name in changed):
                self._columns[self._name_of(name)] = self._columns[self._name_of(name)][0], reading.unit
        if not verdict.must_ask:
            self._notes += [f"Check {self._table.source}: {conflict.cause}."] if conflict else []
            return
        if conflict is None and changed == ["time"]:
            raise Unclear(ways_to_read(self._table, self._times), self._answer(chosen, changed))
        if conflict is None:
            name = self._name_of(next(name for name in changed if name != "time"))
            raise no_unit(self._table, name, self._columns[name][0])
        if changed:
            fits = " and ".join(f"the {name} in {chosen[name].described or chosen[name].unit}" for name in changed)
            raise Unclear(f"as it is headed, {conflict.cause}. It fits with {fits}.", self._answer(chosen, changed))
        about = [name for name in conflict.about if self._name_of(name) in self._columns and name in chosen]
        raise Unclear(f"{conflict.cause}. Check the columns and their units.", self._answer(chosen, about))

    def _answer(self, chosen: Choice, names: list[str]) -> str:
        items = (
            f"{self._name_of(name)}={self._columns[self._name_of(name)][0] + 1}:{chosen[name].unit}" for name in names
        )
        return ",".join(item.rstrip(":") for item in items)

    def _frame(self, values: dict[str, Floats], rows: np.ndarray) -> tuple[str, str]:
        """The frame of x, y and z, and words for it."""
        named = {frame_in(self._table.header[self._columns[axis][0]])[0] for axis in "xyz"} - {""}
        if named <= {"inertial"}:
            lines = [line for line in self._table.remarks if not re.search(r"(?i)since|epoch|ellipsoid|station", line)]
            named |= {frame_in(line)[0] for line in lines} - {""}
        exact = named - {"inertial"}
        frame = frame_called(self._told.frame) or (exact.pop() if len(exact) == 1 else "")
        is_fixed = is_earth_fixed(values["time"][rows], np.column_stack([values[axis][rows] for axis in "xyz"]))
        if not frame and is_fixed and not named:
            return "fixed", "Earth-fixed, the only frame in which they follow an orbit"
        moves = {True: "move as in an Earth-fixed frame", False: "move as in an inertial frame", None: ""}[is_fixed]
        if not frame:
            cause = (
                f"x, y and z {moves}, but the file does not name that frame" if moves else "x, y and z have no frame"
            )
            raise Unclear(f"{cause}. Allowed: {FRAMES}.", "frame=ITRF" if is_fixed else "frame=J2000")
        frame_name = frame_words(frame)
        if is_fixed is not None and is_fixed != (frame == "fixed"):
            cause = f"x, y and z are said to be {frame_name}, but {moves}."
            if not self._told.frame:
                raise Unclear(cause, "frame=ITRF" if is_fixed else "frame=J2000")
            self._notes.append(f"Check {self._table.source}: {cause}")
        return frame, frame_name

    def _understood(self, verdict: Verdict, times: Times | None, frame_text: str) -> str:
        header = self._table.header
        items = []
        if times:
            headings = " and ".join(repr(header[column]) for column in sorted(times.columns))
            assumed = " assumed" if times.standing == "usual" and times.unit == "s" else ""
            start = f"; starts {moment(times.seconds.min()):%Y-%m-%d %H:%M:%S} UTC" if times.is_dated else ""
            items.append(f"time from {headings} ({_unit_words(verdict, 'time')}{assumed}{start})")
        for name, (column, _) in self._columns.items():
            if name in PARTS:
                continue
            unit = _unit_words(verdict, "elevation" if name == "zenith" else name) if name in QUANTITIES else ""
            is_plain = words(header[column]) == words(f"{name} {unit}")
            items.append((name if is_plain else f"{name} from {header[column]!r}") + (f" ({unit})" if unit else ""))
        unused = [heading[:30] for heading in unused_headings(self._table, self._columns)]
        if len(unused) > _LISTED_HEADINGS:
            unused[_LISTED_HEADINGS:] = [f"and {len(unused) - _LISTED_HEADINGS} more"]
        clauses = [", ".join(items), frame_text, f"ignored: {', '.join(unused)}" if unused else ""]
        return "; ".join(filter(None, clauses))


def _unit_words(verdict: Verdict, name: str) -> str:
    reading = verdict.chosen[name]
    return (reading.described or reading.unit) + (", the only unit that fits" if name in verdict.changed else "")
