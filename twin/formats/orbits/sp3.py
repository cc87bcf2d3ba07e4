"""SP3 precise orbits, versions a to d: km, usually Earth-fixed and at GPS time. Clocks and velocities are not used."""

import re

import numpy as np

from twin.errors import InputError
from twin.formats.orbits.orbit_file import OrbitFile, ephemeris_file
from twin.formats.tables.table import finite_numbers
from twin.formats.tables.times.dates import read_date
from twin.orbit.ephemeris import Arc
from twin.orbit.frames import frame_called, frame_words, to_earth_fixed, to_utc

_FIRST_LINE = re.compile(r"(?im)^\s*#[a-d][PV] ?\d{4}(?:\s+\d+){4}\s+\d+[.,]\d+\s+\d+\s(?P<rest>.*)")
# Galileo, QZSS and NavIC keep GPS time. `ccc` is the blank of versions a and b, which know only GPS time.
_SYSTEMS = dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC"), "GPS") | {
    "GLO": "UTC",
    "UTC": "UTC",
    "TAI": "TAI",
    "BDT": "BDT",
}
_POSITION = re.compile(r"(?i)P([A-Z ] ?\d\d?| *\d\d?)((?:\s*-?\d+[.,]\d{6}){3})")
_MANOEUVRE_COLUMN = 78


def looks_like_sp3(head: str) -> bool:
    return bool(_FIRST_LINE.search(head))


def parse_sp3(text: str, source: str) -> OrbitFile:
    first = _FIRST_LINE.search(text)
    # The frame is nearly always a terrestrial one with a name of its own, such as IGS20 or SLR14.
    frame = next(filter(None, map(frame_called, first["rest"].split() if first else ())), "fixed")
    stated = re.search(r"(?im)^\s*%c\s+\S+\s+\S+\s+(\S+)", text)
    label = stated[1].upper() if stated else "GPS"
    if label not in _SYSTEMS:
        raise InputError(
            f"{source}: the time system is {label[:9]}. Allowed: GPS, GAL, QZS, IRN, BDT, GLO, TAI or UTC."
        )
    arcs: dict[tuple[str, str], list[Arc]] = {}
    for name, stretches in _samples(text, source).items():
        for rows in (np.array(stretch) for stretch in stretches if len(stretch) > 1):
            posix_s = to_utc(rows[:, 0], _SYSTEMS[label])
            arcs.setdefault((name, ""), []).append(Arc(posix_s, to_earth_fixed(rows[:, 1:] * 1e3, frame, 0.0, posix_s)))
    if not arcs:
        raise InputError(f"{source}: the SP3 file holds no satellite with two positions.")
    return ephemeris_file(
        arcs, source, f"an SP3 orbit: {frame_words(frame)} positions in km, at {_SYSTEMS[label]} time"
    )


def _samples(text: str, source: str) -> dict[str, list[list[list[float]]]]:
    """For each satellite, its stretches between manoeuvres, as rows of time, x, y and z."""
    samples: dict[str, list[list[list[float]]]] = {}
    epoch_s = None
    for number, line in enumerate(text.split("\n"), 1):
        line = line.strip()
        where = f"{source}, line {number}"
        if line.startswith("*"):
            epoch_s = _epoch_s(line, where)
        elif line[:1] in ("P", "p") and epoch_s is not None:
            if not (match := _POSITION.match(line)):
                raise InputError(f"{where}: the position record is cut short or damaged.")
            position_km = finite_numbers(re.findall(r"-?\d+[.,]\d{6}", match[2]), where)
            name = match[1].upper().replace(" ", "")
            name = f"G{name:0>2}" if name.isdigit() else f"{name[0]}{name[1:]:0>2}"
            stretches = samples.setdefault(name, [[]])
            if line[_MANOEUVRE_COLUMN : _MANOEUVRE_COLUMN + 1].upper() == "M":
                stretches.append([])
            if any(position_km):  # Zeros stand for a position that is bad or absent.
                stretches[-1].append([epoch_s, *position_km])
    return samples


def _epoch_s(line: str, where: str) -> float:
    try:
        year, month, day, hour, minute, second = line[1:].split()
        return read_date(f"{year}-{month}-{day} {hour}:{minute}:{second}")
    except ValueError:
        raise InputError(f"{where}: {line[:40]!r} is not an epoch such as '* 2026 3 4 3 18 0.0'.") from None
