"""CCSDS orbit ephemeris messages. Only positions are used: they are in km."""

from collections.abc import Iterator

import numpy as np

from twin.errors import InputError
from twin.formats.orbits.ccsds import Entry, check_earth_and_time, entries
from twin.formats.orbits.orbit_file import OrbitFile, ephemeris_file
from twin.formats.tables.table import finite_numbers
from twin.formats.tables.times.dates import read_date
from twin.orbit.ephemeris import Arc
from twin.orbit.frames import FRAMES, frame_called, frame_words, to_earth_fixed, to_utc
from twin.orbit.trajectory import Span


def parse_oem(text: str, source: str) -> OrbitFile:
    arcs: dict[tuple[str, str], list[Arc]] = {}
    forms = []
    for fields, rows in _segments(text, source):
        system = check_earth_and_time(fields, source)
        if (frame := frame_called(fields.get("REF_FRAME", ""))) is None:
            raise InputError(f"{source}: REF_FRAME is {fields.get('REF_FRAME') or 'missing'}. Allowed: {FRAMES}.")
        if "TIME_SYSTEM" not in fields:
            raise InputError(f"{source}: TIME_SYSTEM is missing.")
        if fields.get("REF_FRAME_EPOCH") and frame not in ("fixed", "GCRF", "J2000"):
            raise InputError(f"{source}: a frame frozen at REF_FRAME_EPOCH is not read. Allowed: {FRAMES}, of date.")
        states = np.array([_state(row, len(rows[0].value.split())) for row in rows])
        posix_s = to_utc(states[:, 0], system)
        positions_m = to_earth_fixed(states[:, 1:] * 1e3, frame, 0.0, posix_s)
        name = fields.get("OBJECT_NAME") or source, fields.get("OBJECT_ID", "")
        arcs.setdefault(name, []).append(Arc(posix_s, positions_m, _useable(fields, system, source)))
        forms.append(f"{frame_words(frame)} positions in km, at {system}")
    if not arcs:
        raise InputError(f"{source}: the OEM holds no states.")
    return ephemeris_file(arcs, source, f"a CCSDS ephemeris (OEM): {' and '.join(dict.fromkeys(forms))}")


def _useable(fields: dict[str, str], system: str, source: str) -> Span:
    """A segment may run past the time that it is meant for, to steady the interpolation."""

    def limit_s(end: str, default: float) -> float:
        text = fields.get(f"USEABLE_{end}_TIME") or fields.get(f"USABLE_{end}_TIME")
        try:
            return float(to_utc(np.array([read_date(text)]), system)[0]) if text else default
        except ValueError:
            raise InputError(f"{source}: USEABLE_{end}_TIME is not a date and time.") from None

    return limit_s("START", -np.inf), limit_s("STOP", np.inf)


def _segments(text: str, source: str) -> Iterator[tuple[dict[str, str], list[Entry]]]:
    fields: dict[str, str] = {}
    rows: list[Entry] = []
    in_data = False
    for entry in [*entries(text, source), Entry(source, "META_START", "")]:
        if entry.key == "META_START":
            if rows:
                yield fields, rows
            fields = {}
            rows = []
            in_data = True
        elif entry.key in ("COVARIANCE_START", "COVARIANCE_STOP"):
            in_data = entry.key == "COVARIANCE_STOP"
        elif in_data and entry.key:
            fields[entry.key] = entry.value
        elif in_data:
            rows.append(entry)


def _state(row: Entry, expected_cells: int) -> list[float]:
    time, *cells = row.value.split()
    try:
        posix_s = read_date(time)
    except ValueError:
        raise InputError(f"{row.where}: {time[:40]!r} is not a date and time.") from None
    if len(cells) < max(min(expected_cells - 1, 6), 3):
        raise InputError(f"{row.where}: the state is cut short.")
    return [posix_s, *finite_numbers(cells[:3], row.where)]
