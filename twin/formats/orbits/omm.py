"""CCSDS orbit mean-elements messages, as XML, KVN, JSON or CSV."""

import json
import re
from collections.abc import Iterator

import numpy as np
from sgp4.api import SGP4_ERRORS

from twin.errors import InputError
from twin.formats.orbits.ccsds import check_earth_and_time, entries
from twin.formats.orbits.orbit_file import BadEntry, OrbitFile, check_ephemeris_type
from twin.formats.orbits.tle import catalogue_number
from twin.formats.tables.table import find_table, finite_numbers, words
from twin.formats.tables.times.dates import DateError, read_date
from twin.orbit.frames import to_utc
from twin.orbit.satellite import Satellite, mean_elements

_ANGLES = ("INCLINATION", "RA_OF_ASC_NODE", "ARG_OF_PERICENTER", "MEAN_ANOMALY")
_NUMBERS = ("MEAN_MOTION", "ECCENTRICITY", *_ANGLES)
_FIELDS = (*_NUMBERS, "EPOCH", "BSTAR", "OBJECT_NAME", "NORAD_CAT_ID", "CENTER_NAME", "TIME_SYSTEM", "REF_FRAME")
_BY_LETTERS = {
    name.replace("_", ""): name for name in (*_FIELDS, "MEAN_ELEMENT_THEORY", "EPHEMERIS_TYPE", "BTERM", "AGOM")
}

Record = tuple[str, dict[str, str]]


def _field(name: str) -> str:
    """However it is spelled: MEAN_MOTION, Mean Motion or meanMotion."""
    return _BY_LETTERS.get("".join(words(name)).upper(), "")


def parse_omm(text: str, source: str) -> OrbitFile:
    satellites = []
    bad_entries = []
    systems = set()
    for where, fields in _records(text, source):
        try:
            satellites.append(_satellite(fields, where))
            systems.add((fields.get("TIME_SYSTEM") or "UTC").upper())
        except InputError as error:
            number = catalogue_number(fields.get("NORAD_CAT_ID", ""))
            bad_entries.append(BadEntry(fields.get("OBJECT_NAME", "")[:40], number, str(error)))
    if not satellites and not bad_entries:
        raise InputError(f"{source}: the OMM holds no elements.")
    return OrbitFile(satellites, f"mean elements (OMM) for SGP4, in {' and '.join(sorted(systems))}", bad_entries)


def _records(text: str, source: str) -> Iterator[Record]:
    start = text.lstrip()[:1]
    if start == "<":
        return _keyed_records(text, source)
    if start in "[{" or re.search(r'"\w+" *:', text[:2000]):
        return _json_records(text, source)
    is_keyed = re.search(r"(?im)^\s*MEAN_ANOMALY\s*=", text[:20_000])
    return _keyed_records(text, source) if is_keyed else _table_records(text, source)


def _json_records(text: str, source: str) -> Iterator[Record]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source}: not valid JSON: {error}.") from None
    for number, item in enumerate(document if isinstance(document, list) else [document], 1):
        if not isinstance(item, dict):
            raise InputError(f"{source}, item {number}: expected an object with MEAN_MOTION and the other elements.")
        yield (
            f"{source}, item {number}",
            {_field(key): str(value).strip() for key, value in item.items() if value is not None},
        )


def _keyed_records(text: str, source: str) -> Iterator[Record]:
    """A field that comes again starts the next message."""
    where = source
    fields = dict[str, str]()
    for entry in entries(text, source):
        if name := _field(entry.key):
            if name in fields:
                yield where, fields
                where = entry.where
                fields = {}
            fields[name] = entry.value
    if fields:
        yield where, fields


def _table_records(text: str, source: str) -> Iterator[Record]:
    table = find_table(text, source, lambda header: sum(_field(name) in _NUMBERS for name in header) // 2)
    if table is None:
        return
    for number, row in zip(table.line_numbers, table.rows, strict=True):
        yield f"{source}, line {number}", dict(zip(map(_field, table.header), row, strict=True))


def _satellite(fields: dict[str, str], where: str) -> Satellite:
    system = check_earth_and_time(fields, where)
    has_extended_terms = any(fields.get(name, "").strip("0.,") for name in ("BTERM", "AGOM"))
    is_extended = has_extended_terms or "XP" in fields.get("MEAN_ELEMENT_THEORY", "").upper()
    check_ephemeris_type("4" if is_extended else fields.get("EPHEMERIS_TYPE", "").lstrip("0")[:1], where)
    theory = (fields.get("MEAN_ELEMENT_THEORY") or "SGP4").upper()
    if theory not in ("SGP4", "SGP/SGP4", "SGP", "TLE") or (fields.get("REF_FRAME") or "TEME").upper() != "TEME":
        raise InputError(f"{where}: these are {theory} elements in {fields.get('REF_FRAME')}. Allowed: SGP4 in TEME.")
    for name in ("EPOCH", *_NUMBERS):
        if not fields.get(name):
            raise InputError(f"{where}: {name} is missing.")
    motion, eccentricity, *angles, drag = (
        finite_numbers([fields.get(name) or "0"], f"{where}, {name}")[0] for name in (*_NUMBERS, "BSTAR")
    )
    try:
        epoch_s = float(to_utc(np.array([read_date(fields["EPOCH"])]), system)[0])
    except DateError as error:
        raise InputError(f"{where}, EPOCH: {fields['EPOCH'][:40]!r} {error}.") from None
    if not (0.05 < motion < 18 and 0 <= eccentricity < 1 and 0 <= angles[0] <= 180 and max(map(abs, angles)) <= 360):
        raise InputError(
            f"{where}: not an Earth orbit. Allowed: MEAN_MOTION 0.05 to 18, ECCENTRICITY 0 to below 1, "
            "INCLINATION 0 to 180, other angles to 360."
        )
    elements = mean_elements(epoch_s, motion, eccentricity, tuple(angles), drag)
    if elements.error:
        raise InputError(f"{where}: {SGP4_ERRORS[elements.error]}.")
    number = catalogue_number(fields.get("NORAD_CAT_ID", ""))
    return Satellite(fields.get("OBJECT_NAME", "")[:40] or f"Satellite {number}".strip(), elements, number)
