"""The ILRS Consolidated Prediction Format, versions 1 and 2: geocentric metres, at UTC."""

import re

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.orbits.orbit_file import OrbitFile, ephemeris_file
from twin.formats.tables.table import finite_numbers
from twin.orbit.ephemeris import Arc
from twin.orbit.frames import DAY_S, POSIX_EPOCH_MJD, after, frame_words, leap_seconds, to_earth_fixed

_FRAMES = {"0": "fixed", "1": "true of date", "2": "J2000"}
_NAME_FIELD = {"1": 9, "2": 10}
_NUMBER_FIELD = 3
_FRAME_FIELD = 19
_FIRST_MJD = 35_839
_LAST_MJD = 72_364


def looks_like_cpf(head: str) -> bool:
    return bool(re.search(r"(?im)^\s*H1\s+CPF\s", head))


def parse_cpf(text: str, source: str) -> OrbitFile:
    """Several predictions may follow each other, each from its own H1 record."""
    predictions: list[list[tuple[str, list[str]]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        cells = line.split()
        if cells and cells[0].upper() == "H1":
            predictions.append([])
        if cells and predictions:
            predictions[-1].append((f"{source}, line {number}", cells))
    arcs: dict[tuple[str, str], list[Arc]] = {}
    forms = []
    for records in predictions:
        name, catalogue_number, form, arc = _prediction(records)
        arcs.setdefault((name or source, catalogue_number), []).append(arc)
        forms.append(form)
    in_turn = {satellite: _in_turn(found) for satellite, found in arcs.items()}
    return ephemeris_file(in_turn, source, " and ".join(dict.fromkeys(forms)))


def _prediction(records: list[tuple[str, list[str]]]) -> tuple[str, str, str, Arc]:
    """The satellite's name and number, words for the form, and the positions."""
    where, first = records[0]
    version = first[2].lstrip("0") if len(first) > 2 else ""
    if version not in _NAME_FIELD:
        raise InputError(f"{where}: this is CPF version {version[:9] or 'missing'}. Allowed: 1 or 2.")
    second = next((cells for _, cells in records if cells[0].upper() == "H2"), [])
    if len(second) <= _FRAME_FIELD or second[_FRAME_FIELD] not in _FRAMES:
        raise InputError(f"{where}: no H2 record gives the reference frame. Allowed: 0, 1 or 2 in its 20th field.")
    frame = _FRAMES[second[_FRAME_FIELD]]
    positions = [(where, cells) for where, cells in records if cells[0] == "10"]
    is_whole = any(cells[0] == "99" for _, cells in records)
    # The last record of a file that was cut short may have lost digits.
    rows = np.array([_position(*record) for record in (positions if is_whole else positions[:-1])])
    if len(rows) < 2:
        raise InputError(f"{where}: the prediction needs at least two position records, which start with 10.")
    posix_s = _utc_s((rows[:, 0] - POSIX_EPOCH_MJD) * DAY_S + rows[:, 1], rows[:, 3:])
    form = f"an ILRS prediction (CPF {version}): {frame_words(frame)} positions in m, at UTC"
    name = "".join(first[_NAME_FIELD[version] :][:1])
    arc = Arc(posix_s, to_earth_fixed(rows[:, 3:], frame, 0.0, posix_s))
    return (
        name,
        second[_NUMBER_FIELD].lstrip("0"),
        form if is_whole else f"{form}, cut short before its end record",
        arc,
    )


def _position(where: str, cells: list[str]) -> list[float]:
    """The day, the second, the leap-second flag, and x, y and z."""
    if len(cells) < 8:
        raise InputError(f"{where}: the position record is cut short.")
    if cells[1] != "0":
        raise InputError(
            f"{where}: this is one leg of the path to a lunar or transponder target. Allowed: direction 0."
        )
    numbers = finite_numbers(cells[2:8], where)
    if not (_FIRST_MJD <= numbers[0] < _LAST_MJD and 0 <= numbers[1] <= DAY_S + 1):
        raise InputError(f"{where}: {cells[2]} {cells[3]} is not a modified Julian date and a second of that day.")
    return numbers


def _utc_s(labelled_s: Floats, positions_m: Floats) -> Floats:
    """A prediction may count on through a leap second, and is then a second ahead of UTC.

    Its flag for that is not set alike by all, but the distance flown in that step shows whether the second is in it.
    """
    leaps_s = leap_seconds(labelled_s) - leap_seconds(labelled_s[:1])
    steps_s = np.diff(labelled_s)
    for step in np.flatnonzero(np.diff(leaps_s))[:1]:
        beside = [index for index in (step - 1, step + 1) if 0 <= index < len(steps_s) and steps_s[index] > 0]
        flown_m = np.linalg.norm(np.diff(positions_m, axis=0), axis=1)
        if beside and flown_m[step] < np.mean(flown_m[beside] / steps_s[beside]) * (steps_s[step] + 0.5):
            return labelled_s[0] + after(labelled_s[0], labelled_s - labelled_s[0])
    return labelled_s


def _in_turn(arcs: list[Arc]) -> list[Arc]:
    """Daily predictions overlap, and each is used until the next one starts."""
    arcs = list({float(arc.posix_s[0]): arc for arc in sorted(arcs, key=lambda arc: arc.posix_s[0])}.values())
    ends_s = [*(float(arc.posix_s[0]) for arc in arcs[1:]), np.inf]
    return [Arc(arc.posix_s, arc.positions_m, (-np.inf, end_s)) for arc, end_s in zip(arcs, ends_s, strict=True)]
