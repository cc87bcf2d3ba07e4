"""A table about a pass once it is understood, and the link table or the ephemerides that it gives."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.headings import Told
from twin.formats.tables.passes.columns import CARTESIAN, GEODETIC
from twin.formats.tables.passes.parts import Part, Place, passes_among
from twin.formats.tables.table import Table
from twin.link.table import LinkTable
from twin.orbit.ephemeris import Arc, Ephemeris, make_ephemeris
from twin.orbit.frames import to_earth_fixed
from twin.orbit.geometry import geodetic_position_m, sighted_position_m
from twin.scenario.path import MAX_DURATION_S, Station

_SIGHTED = {"azimuth", "elevation", "range"}
_LINK_VALUES = {"loss", "background", "flight"}


@dataclass(frozen=True, eq=False)
class PassTable:
    """Look angles, positions, link values, or some of each."""

    table: Table
    used: Told
    """What the operator would have to say for the table to be read as it was."""
    values: dict[str, Floats]
    """In seconds, metres, degrees, dB and counts per second."""
    is_dated: bool
    parts: list[Part]
    understood: str
    """The columns that were used, with their units, and those that were not."""
    notes: tuple[str, ...]
    frame: str = ""
    """Of x, y and z."""
    place: Place | None = None

    @property
    def has_link_values(self) -> bool:
        return bool(self.values.keys() & _LINK_VALUES)

    @property
    def is_from_a_station(self) -> bool:
        return self.values.keys() >= _SIGHTED and not self.has_link_values

    @property
    def has_positions(self) -> bool:
        return self.values.keys() >= GEODETIC or self.values.keys() >= CARTESIAN or self.is_from_a_station

    def passes(self, parts: list[Part]) -> list[np.ndarray]:
        """The rows of each pass that a link table holds."""
        is_numbered = "access" in self.used.columns
        return passes_among(parts, self.values["time"], self.values.get("elevation"), is_numbered)

    def link_table(self, rows: np.ndarray | None = None) -> LinkTable:
        """Of the given rows, or of all."""
        rows = np.arange(len(self.table.rows)) if rows is None else rows
        time_s = self.values["time"][rows]
        source = self.table.source
        direction = 1 if time_s[-1] >= time_s[0] else -1
        for step in np.flatnonzero(np.diff(time_s) * direction < 1e-5)[:1]:
            cause = "repeats or reverses the time. If there are several passes, give each a header of its own"
            column = self.used.columns.get("time", next(iter(self.used.columns.values())))[0]
            raise self.table.error(int(rows[step + 1]), column, cause)
        if abs(time_s[-1] - time_s[0]) > MAX_DURATION_S:
            raise InputError(f"{source}: it spans more than the limit of {MAX_DURATION_S:,} s.")
        ordered = {quantity: column[rows[::direction]] for quantity, column in self.values.items()}
        return LinkTable(
            source,
            ordered["time"],
            loss_db=ordered.get("loss"),
            background_cps=ordered.get("background"),
            range_m=ordered.get("range"),
            flight_s=ordered.get("flight"),
            elevation_deg=ordered.get("elevation"),
            azimuth_deg=ordered.get("azimuth"),
            notes=self.notes,
        )

    def ephemerides(self, parts: list[Part], station: Station, epoch_s: float) -> list[Ephemeris]:
        """One for each satellite. Look angles are from `station`, and undated times count from `epoch_s`."""
        posix_s = self.values["time"] + (0 if self.is_dated else epoch_s)
        positions_m = self.positions_m(station, posix_s)
        blocks: dict[str, list[Arc]] = {}
        for part in parts:
            name = part.satellite or self.table.source
            blocks.setdefault(name, []).append(Arc(posix_s[part.rows], positions_m[part.rows]))
        return [make_ephemeris(name, arcs, self.table.source, has_gaps=True) for name, arcs in blocks.items()]

    def positions_m(self, station: Station, posix_s: Floats) -> Floats:
        """Earth-fixed, for every row."""
        values = self.values
        if values.keys() >= GEODETIC:
            return geodetic_position_m(values["latitude"], values["longitude"], values["altitude"])
        if values.keys() >= CARTESIAN:
            return to_earth_fixed(np.column_stack([values[axis] for axis in "xyz"]), self.frame, 0.0, posix_s)
        if values["elevation"].max() < 0:
            raise InputError(
                f"{self.table.source}: every elevation is negative, so the report looks from the satellite down. "
                "Export it from the station to the satellite."
            )
        return sighted_position_m(station, values["azimuth"], values["elevation"], values["range"])
