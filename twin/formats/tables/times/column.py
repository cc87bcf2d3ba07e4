"""The one place that decides what a table's times are: their columns, unit, origin, scale and zone.

The operator's word outranks the cells' own, which outranks the heading's, which outranks a title's. Where all are
silent the size and spacing of the numbers decide. If that leaves several readings, all are offered, so that a caller
that knows what the table describes can see which fits.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.table import Table, is_number
from twin.formats.tables.times import counts
from twin.formats.tables.times.dates import (
    FIRST_S,
    LAST_S,
    ORDERS,
    DateError,
    has_clock,
    has_date,
    read_date,
    read_dates,
)
from twin.formats.tables.times.finding import time_columns
from twin.formats.tables.times.headings import Clues, clues_in, heading_clues, remark_clues, remarked_date
from twin.formats.tables.times.zones import UTC_ZONE, UnknownZone, Zone, split_zone, zone_in_remarks
from twin.orbit.frames import DAY_S, after, moment

_TWO_FIELDS = re.compile(r"(-?)(\d+):([0-5]\d(?:[.,]\d+)?)")
_EARLIEST_DATED_S = 3e8
_ZONE_EXAMPLE = "zone=UTC-05:00"
_GPS = Zone("GPS", "GPS")
_ASSUMED = " assumed"
_RECENT_S = 30 * DAY_S


class UnclearTimes(InputError):
    """The times may well be usable, once the operator says what they are."""

    def __init__(self, message: str, example: str = "") -> None:
        super().__init__(message)
        self.example = example
        """An answer, written as for `--columns`."""


@dataclass(frozen=True, eq=False)
class Times:
    """One reading of a table's times."""

    seconds: Floats
    """POSIX seconds if they are dated."""
    is_dated: bool
    understood: str
    """Such as `Unix ms, UTC`."""
    unit: str = ""
    """What the operator would say to get this reading."""
    standing: str = "stated"
    """stated, by the file or the operator; usual, if nothing speaks against it; or possible."""
    columns: tuple[int, ...] = ()
    is_utc_assumed: bool = False
    """Whether they are a clock's readings, and nothing says which zone it keeps."""


def read_times(table: Table, zone: str = "") -> Times:
    """A table's times, from whichever columns hold them. `zone` overrules what the file says."""
    columns = time_columns(table)
    if not columns:
        raise UnclearTimes(f"{table.source}: no column is known to be the time.")
    readings = time_readings(table, columns, zone=zone)
    if readings[0].standing == "possible":
        raise UnclearTimes(f"{table.source}: {ways_to_read(table, readings)} Put the unit in the heading.")
    return readings[0]


def ways_to_read(table: Table, readings: list[Times]) -> str:
    ways = " or ".join(f"{each.understood} ({np.ptp(each.seconds):,.6g} s in all)" for each in readings)
    return f"the times in column {table.header[readings[0].columns[0]]!r} may be {ways}."


def time_readings(table: Table, columns: Mapping[str, int], unit: str = "", zone: str = "") -> list[Times]:
    """Each way to read the times, the likeliest first."""
    readings = _Evidence(table, columns, unit, zone).readings()
    return [replace(each, columns=tuple(columns.values())) for each in readings]


class _Evidence:
    """All that the operator, the cells, the headings and the titles say about the times."""

    def __init__(self, table: Table, columns: Mapping[str, int], unit: str, zone: str) -> None:
        self._table = table
        self._columns = columns
        self._main = columns.get("time", next(iter(columns.values())))
        self._told = clues_in(unit).backed_by(_told_zone(zone))
        headed = heading_clues(table.header[self._main])
        for column in columns.values():
            other = heading_clues(table.header[column])
            headed = headed.backed_by(Clues(order=other.order, zone=other.zone, doubt=other.doubt))
        self._headed = headed
        self._clues = self._told.backed_by(headed).backed_by(remark_clues(table.remarks))

    def readings(self) -> list[Times]:
        cells = self._cells(self._main)
        if "week" in self._columns:
            weeks, seconds = self._numbers("week"), self._numbers("time")
            scale = counts.SECONDS_IN[self._clues.unit or "s"]
            clock_s = counts.GPS_ZERO_S + weeks * 7 * DAY_S + seconds * scale
            return [self._dated(clock_s, "GPS week and seconds", _GPS)]
        if self._columns.keys() & {"date", "year", "hour"}:
            return [self._from_parts()]
        if has_date(cells[0]):
            return [self._from_dates(cells)]
        if (has_clock(cells[0]) and not is_number(cells[0])) or _TWO_FIELDS.fullmatch(cells[0]):
            return self._from_clocks(cells)
        if self._clues.order and not self._clues.origin and re.fullmatch(r"\d{12}([.,]\d*)?", cells[0]):
            return [self._from_dates([f"{cell[:6]} {cell[6:8]}:{cell[8:10]}:{cell[10:]}" for cell in cells])]
        if re.fullmatch(r"(19|20)\d{12}([.,]\d*)?", cells[0]):
            return [self._from_dates(cells)]
        return self._from_numbers(cells)

    def _cells(self, column: int) -> list[str]:
        return [row[column] for row in self._table.rows]

    def _numbers(self, part: str) -> Floats:
        column = self._columns.get(part)
        return np.zeros(len(self._table.rows)) if column is None else self._table.numbers([column])[column]

    def _from_dates(self, cells: list[str], since_midnight_s: Floats | float = 0.0) -> Times:
        if "zone" in self._columns:
            zones = self._cells(self._columns["zone"])
            cells = [
                f"{cell} {zone}" if has_clock(cell) else f"{cell} 0:00 {zone}"
                for cell, zone in zip(cells, zones, strict=True)
            ]
        if self._told.zone:
            cells = [re.sub(r"(?i) (local|[lciba]st)$", "", cell) for cell in cells]
        try:
            dates = read_dates(cells, self._clues.order)
        except DateError as error:
            part = "date" if "date" in self._columns and error.open_point == "order" else "time"
            column = self._columns.get(part, self._main)
            refusal = self._table.error(error.row, column, str(error))
            examples = {"order": f"{part}={column + 1}:dmy", "zone": _ZONE_EXAMPLE}
            raise (UnclearTimes(str(refusal), examples[error.open_point]) if error.open_point else refusal) from None
        clock_s = dates.clock_s + since_midnight_s
        form = f"dates, {ORDERS[dates.order]}" if dates.order else "dates"
        named = list(dict.fromkeys(dates.zones))
        # Many programs end every time with a Z, whatever its scale.
        is_on_another_scale = named == [UTC_ZONE] and (self._clues.zone or UTC_ZONE).scale != "UTC"
        if named == [None] or self._told.zone or is_on_another_scale:
            return self._dated(clock_s, form)
        zones_used = [zone or (named[0] or self._zone()[0]) for zone in named]
        for zone, used in zip(named, zones_used, strict=True):
            rows = np.array([each == zone for each in dates.zones])
            clock_s[rows] = used.to_utc(clock_s[rows])
        return Times(clock_s, True, f"{form}, {' and '.join(dict.fromkeys(zone.name for zone in zones_used))}")

    def _from_parts(self) -> Times:
        """A day in one column or three, and a time of day in one or three others."""
        columns = self._columns
        rows = self._table.rows
        since_midnight_s = self._numbers("hour") * 3600 + self._numbers("minute") * 60 + self._numbers("second")
        clocks = [""] * len(rows)
        if "time" in columns and is_number(rows[0][self._main]):
            since_midnight_s = counts.since_midnight_s(self._cells(self._main), self._numbers("time"), self._clues)
        elif "time" in columns:
            clocks = self._cells(self._main)
        if "year" in columns:
            days = [self._day_in(row) for row in rows]
        elif "date" not in columns:
            return Times(np.unwrap(since_midnight_s, period=DAY_S), False, "time of day, with no date")
        elif re.fullmatch(r"\d{5}([.,]0*)?", rows[0][columns["date"]]):
            midnights = counts.whole_days(self._numbers("date"), heading_clues(self._table.header[columns["date"]]))
            if midnights.unit in counts.JULIAN and "zone" not in columns and (civil := self._titles_civil_zone()):
                raise self._unclear(f"go with Julian days, which are in UTC, but a title names {civil.name}")
            days = [f"{moment(second):%Y-%m-%d}" for second in self._in_range(midnights.seconds).tolist()]
        else:
            days = [re.sub(r"[T ]00:00(:00)?$", "", cell) for cell in self._cells(columns["date"])]
        return self._from_dates(
            [f"{day} {clock}".strip() for day, clock in zip(days, clocks, strict=True)], since_midnight_s
        )

    def _day_in(self, row: list[str]) -> str:
        year = row[self._columns["year"]]
        day = row[self._columns.get("day", self._main)]
        year = f"20{year}" if len(year) == 2 else year
        return f"{year}-{row[self._columns['month']]}-{day}" if "month" in self._columns else f"{year}-{day:0>3}"

    def _from_clocks(self, cells: list[str]) -> list[Times]:
        """Times such as 03:19:00 or 04:00, with no date beside them."""
        if not _TWO_FIELDS.fullmatch(cells[0]):
            return [self._from_times_of_day(cells)]
        fields = np.empty((len(cells), 2))
        for row, cell in enumerate(cells):
            if hours_too := re.fullmatch(r"(\d+):(\d\d):(.*)", cell):  # Once mm:ss has passed an hour.
                cell = f"{int(hours_too[1]) * 60 + int(hours_too[2])}:{hours_too[3]}"
            if not (match := _TWO_FIELDS.fullmatch(cell)):
                raise self._table.error(row, self._main, "is not a time like the first row's")
            fields[row] = np.array([int(match[2]), float(match[3].replace(",", "."))]) * (-1 if match[1] else 1)
        return [
            Times(each.seconds, False, each.name, each.unit, each.standing)
            for each in counts.two_fields(fields, self._clues)
        ]

    def _from_times_of_day(self, cells: list[str]) -> Times:
        """They are dated only if a title gives the day, and may run on past midnight."""
        if remarked := remarked_date(self._table.remarks, ("date", "start")):
            day = moment(read_dates([remarked]).clock_s[0])
            times = self._from_dates([f"{day:%Y-%m-%d} {cell}" for cell in cells])
            seconds = np.unwrap(times.seconds, period=DAY_S)
            return replace(times, seconds=seconds, understood=f"{times.understood}, on the title's day")
        try:
            clock_s = read_dates([f"1970-01-01 {cell}" for cell in cells]).clock_s
        except DateError as error:
            raise self._table.error(error.row, self._main, "is not a time of day") from None
        return Times(np.unwrap(clock_s, period=DAY_S), False, "hh:mm:ss, with no date")

    def _from_numbers(self, cells: list[str]) -> list[Times]:
        numbers = self._numbers("time" if "time" in self._columns else next(iter(self._columns)))
        clues = self._clues
        if clues.doubt and not (clues.unit or clues.origin or clues.clock) and not self._zone_or_none():
            raise UnclearTimes(str(self._unclear(clues.doubt)), f"time={self._main + 1}:s")
        if not clues.origin and abs(numbers[0]) < _EARLIEST_DATED_S:
            labels = ("epoch", "t0", "start") if numbers[0] == 0 else ("epoch", "t0")
            clues = replace(clues, origin=remarked_date(self._table.remarks, labels))
        if not clues.zone and abs(numbers[0]) > _EARLIEST_DATED_S and self._zone_or_none() == _GPS:
            clues = replace(clues, zone=_GPS)
        first, *others = counts.readings(cells, numbers, clues)
        if self._told.unit and first.standing == "possible":
            first = next(each for each in (first, *others) if each.unit == self._told.unit)._replace(standing="stated")
        readings = [self._counted(first)]
        for other in others:
            with suppress(UnclearTimes):  # In that unit they would run past any date.
                readings.append(self._counted(other))
        return readings

    def _counted(self, count: counts.Count) -> Times:
        if count.origin == "j2000":
            times = self._dated(count.seconds, count.name, Zone("TT", "TT"))
        elif count.unit in counts.JULIAN and (civil := self._titles_civil_zone()):
            times = Times(self._in_range(count.seconds), True, f"{count.name}, UTC, not the title's {civil.name}")
        elif count.origin == "clock":
            times = self._dated(count.seconds, count.name)
        elif count.origin == "unix":
            times = Times(self._in_range(count.seconds), True, f"{count.name}, UTC")
        elif count.origin:
            try:
                epoch = read_dates([count.origin])
            except DateError as error:
                raise self._unclear(f"count from {count.origin!r}, which {error}") from None
            start_s = read_date(count.origin) if epoch.zones[0] else self._dated(epoch.clock_s, "").seconds[0]
            seconds = self._in_range(start_s + count.seconds)
            # Counts from a distant date follow the calendar, as Unix time does, unless they are on an atomic scale.
            is_atomic = start_s == counts.GPS_ZERO_S or (self._clues.zone or UTC_ZONE).scale != "UTC"
            if is_atomic or abs(count.seconds[0]) < _RECENT_S:
                seconds = start_s + after(start_s, count.seconds)
            times = Times(seconds, True, f"{count.name} since {moment(start_s):%Y-%m-%d %H:%M:%S} UTC")
        else:
            times = Times(count.seconds, False, count.name)
        return replace(times, unit=count.unit, standing=count.standing)

    def _dated(self, clock_s: Floats, form: str, own_zone: Zone | None = None) -> Times:
        zone, source = (own_zone, "") if own_zone and not self._clues.zone else self._zone()
        seconds = zone.to_utc(self._in_range(clock_s))
        return Times(seconds, True, f"{form}, {zone.name}{source}", is_utc_assumed=source == _ASSUMED)

    def _in_range(self, clock_s: Floats) -> Floats:
        for row in np.flatnonzero(~((clock_s >= FIRST_S) & (clock_s < LAST_S)))[:1]:
            raise UnclearTimes(str(self._table.error(int(row), self._main, "is not a time from 1957 to 2056")))
        return clock_s

    def _zone(self) -> tuple[Zone, str]:
        """And a few words on where it comes from, unless that is plain."""
        if self._clues.zone:
            return self._clues.zone, ""
        try:
            remarked = zone_in_remarks(self._table.remarks)
        except UnknownZone as unknown:
            raise self._unclear(str(unknown)) from None
        if self._clues.doubt and remarked in (None, UTC_ZONE):
            raise self._unclear(self._clues.doubt)
        return (remarked, " by the title") if remarked else (UTC_ZONE, _ASSUMED)

    def _titles_civil_zone(self) -> Zone | None:
        """Unless the operator or a heading speaks of the zone, as `Local MJD` does."""
        zone = None if self._clues.zone or self._clues.doubt else self._zone_or_none()
        return zone if zone and zone.is_civil else None

    def _zone_or_none(self) -> Zone | None:
        try:
            return zone_in_remarks(self._table.remarks)
        except UnknownZone:
            return None

    def _unclear(self, cause: str) -> UnclearTimes:
        return UnclearTimes(
            f"{self._table.source}: the times in column {self._table.header[self._main]!r} {cause}.", _ZONE_EXAMPLE
        )


def _told_zone(text: str) -> Clues:
    try:
        zone, rest = split_zone(text)
    except UnknownZone:
        zone = None
        rest = text
    if text and (zone is None or rest.strip()):
        raise InputError(f"{text!r} is not a zone. Allowed: the likes of UTC-05:00, America/Toronto, GPS or TAI.")
    return Clues(zone=zone)
