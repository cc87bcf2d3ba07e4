"""Atmosphere tables in MODTRAN's style: a column of angles, then one column for each wavelength."""

import re
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.headings import header_score
from twin.formats.tables.table import Table, find_table, has_header, words
from twin.formats.tables.times.headings import is_time_heading
from twin.link.atmosphere import AtmosphereTable, air_mass

_WAVELENGTH = re.compile(r"(?i)(?<![\d.,])(\d+(?:[.,]\d+)?)[ _(\[]*(nm|um|μm|microns?)?(?![a-z]*\d)")
_ELEVATION_WORDS = {"elevation", "elev", "el", "alt", "altitude"}
_ANGLE_WORDS = {"theta", "angle", "zenith", "θ"} | _ELEVATION_WORDS
_DB_PER_DEPTH = 10 / np.log(10)

_TRANSMITTANCE = "transmittance"
_PER_CENT = "transmittance in %"
_DECIBELS = "attenuation in dB"
_DEPTH = "optical depth"
_KINDS = {
    _DECIBELS: r"\bdb\b",
    _DEPTH: r"\b(depth|thickness|tau|τ|od|aod|opacity|nepers?|np)\b",
    "attenuation in magnitudes": r"\b(mag|magnitudes?)\b",
    _PER_CENT: r"%|\b(percent|per cent|pct)\b",
    _TRANSMITTANCE: r"\b(t|trans|transmittance|transmission|transmissivity|eta|efficiency)\b",
}
_TO_DECIBELS = {_DECIBELS: 1.0, _DEPTH: _DB_PER_DEPTH, "attenuation in magnitudes": 4.0}
_EXAMPLES = "'Transmittance 785 nm', 'Loss 785 nm (dB)' or 'Optical depth 785 nm'"


@dataclass(frozen=True, eq=False)
class AtmosphereFile(AtmosphereTable):
    """An atmosphere, with a sentence on how its file was read."""

    understood: str


def _wavelength_nm(heading: str) -> float | None:
    if len(heading) > 60 or len(re.findall(r"\d+(?:[.,]\d+)?", heading)) != 1:
        return None
    if not (match := _WAVELENGTH.search(heading)):
        return None
    nanometres = float(match[1].replace(",", ".")) * (1 if (match[2] or "nm").lower() == "nm" else 1e3)
    return nanometres if 200 <= nanometres <= 20_000 else None


def _angle_and_wavelengths(header: list[str]) -> tuple[list[int], list[int]]:
    wavelengths = [index for index, heading in enumerate(header) if _wavelength_nm(heading)]
    angles = [index for index, heading in enumerate(header) if _ANGLE_WORDS & set(words(heading))]
    return [index for index in angles if index not in wavelengths], wavelengths


def _known_columns(header: list[str]) -> int:
    angles, wavelengths = _angle_and_wavelengths(header)
    # Most of it must be these, or a title such as `Elevation mask 10, 785 nm` would pass.
    if len(angles) != 1 or len(header) > len(wavelengths) + 2 or len(words(header[angles[0]])) >= 4:
        return 0
    return 0 if any(map(is_time_heading, header)) else len(wavelengths)


def looks_like_atmosphere(head: str) -> bool:
    """Judged by its first lines. A pass table may have a title that looks the part, but has a header of its own."""

    def is_of_a_pass(header: list[str]) -> int:
        return 0 if any(map(_wavelength_nm, header)) and not any(map(is_time_heading, header)) else header_score(header)

    lines = "\n".join(head.split("\n", 30)[:30])
    return has_header(lines, _known_columns) and not has_header(lines, is_of_a_pass)


def parse_atmosphere(text: str, name: str) -> AtmosphereFile:
    table = find_table(text, name, _known_columns)
    if table is None or len(table.rows) < 2:
        raise InputError(
            f"{name}: a transmittance table needs a header such as 'Elevation (deg), 785 nm, 850 nm' and two rows."
        )
    (angle,), wavelengths = _angle_and_wavelengths(table.header)
    angles, *columns = table.numbers([angle, *wavelengths]).values()
    kinds = [_kind(table, column, values) for column, values in zip(wavelengths, columns, strict=True)]
    transmittance = np.column_stack(
        [_transmittance(table, *each) for each in zip(wavelengths, columns, kinds, strict=True)]
    )
    elevation_deg, angle_words = _elevation_deg(table, angle, angles, transmittance.sum(axis=1))
    wavelength_nm = np.array([_wavelength_nm(table.header[column]) for column in wavelengths], float)
    if len(set(elevation_deg)) < len(elevation_deg) or len(set(wavelength_nm)) < len(wavelength_nm):
        raise InputError(f"{name}: an angle or a wavelength is given twice.")
    rows = np.argsort(elevation_deg)
    order = np.argsort(wavelength_nm)
    elevation_deg = elevation_deg[rows]
    transmittance = transmittance[rows][:, order]
    is_guessed = not set(words(table.header[angle])) & {"zenith", *_ELEVATION_WORDS}
    is_guessed &= _kind_named(table.header[wavelengths[0]]) is None and kinds[0] == _TRANSMITTANCE
    _check_against_air_mass(name, elevation_deg, transmittance, kinds[0], is_guessed)
    span = " to ".join(dict.fromkeys(f"{each:g}" for each in wavelength_nm[order][[0, -1]]))
    ignored = [heading for index, heading in enumerate(table.header) if heading and index not in (angle, *wavelengths)]
    understood = (
        f"Read {name} as an atmosphere: {angle_words}, and {' and '.join(dict.fromkeys(kinds))} along the path "
        f"at {span} nm{f'; ignored: {ignored[0]}' if ignored else ''}."
    )
    return AtmosphereFile(name, elevation_deg, wavelength_nm[order], transmittance, understood)


def _kind_named(text: str) -> str | None:
    plain = " ".join(words(re.sub(r"(?<=[A-Za-z])(?=\d)|(?<=\dnm)", " ", text)))
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, plain)), None)


def _kind(table: Table, column: int, values: Floats) -> str:
    """What a column holds, by its heading or else the titles."""
    heading = table.header[column]
    if re.search(r"(?i)(/|per[ _]) ?(km|air)", heading):
        raise InputError(
            f"{table.source}: column {heading!r} is not for the whole path. Allowed: the likes of {_EXAMPLES}."
        )
    kind = _kind_named(heading)
    is_lost = bool(re.search(r"(?i)loss|atten|extinct|absor", heading))
    if kind is None:
        remarked = set(map(_kind_named, table.remarks)) - {None}
        # A title may also give the conditions, such as `aerosol optical depth 0.1` or `humidity 50 %`.
        if _TRANSMITTANCE not in remarked:
            remarked = {
                _kind_named(line)
                for line in table.remarks
                if not re.search(r"\d *%|(?i:depth|tau|aod)\W*(of )?0", line)
            }
            kind = next((each for each in _KINDS if each in remarked), None)
    if is_lost and kind in (None, _TRANSMITTANCE, _PER_CENT):
        raise InputError(
            f"{table.source}: column {heading!r} may be in dB, an optical depth or a share. Head it like {_EXAMPLES}."
        )
    if kind == _TRANSMITTANCE and values.max() > 1 and any(_kind_named(line) == _PER_CENT for line in table.remarks):
        return _PER_CENT
    return kind or _TRANSMITTANCE


def _transmittance(table: Table, column: int, values: Floats, kind: str) -> Floats:
    if kind == _DECIBELS and values.max() <= 0:
        values = -values
    highest = {_TRANSMITTANCE: 1, _PER_CENT: 100}.get(kind, 1_000)
    advice = f". If it is no transmittance, head it like {_EXAMPLES}" if kind == _TRANSMITTANCE else ""
    table.check_range(column, values, 0, highest, f"0 to {highest}{advice}")
    return 10 ** (-values * _TO_DECIBELS[kind] / 10) if kind in _TO_DECIBELS else values / highest


def _elevation_deg(table: Table, column: int, angles: Floats, clearness: Floats) -> tuple[Floats, str]:
    """And words for how the column was read."""
    heading = set(words(table.header[column]))
    is_radians = bool(heading & {"rad", "radians"}) or (not heading & {"deg", "degrees"} and 1 < angles.max() < 1.58)
    degrees = np.degrees(angles) if is_radians else angles
    table.check_range(column, degrees, 0, 90.1, "0 to 90°")
    # `theta` may be either angle, but the air is always clearest overhead.
    darkens = clearness[np.argmax(degrees)] < clearness[np.argmin(degrees)]
    is_zenith = "zenith" in heading or (darkens and not heading & _ELEVATION_WORDS)
    described = (
        f"{'zenith angle' if is_zenith else 'elevation'} = {table.header[column]!r} ({'rad' if is_radians else 'deg'})"
    )
    return 90 - degrees if is_zenith else degrees, described


def _check_against_air_mass(
    name: str, elevation_deg: Floats, transmittance: Floats, kind: str, is_guessed: bool
) -> None:
    """The loss grows with the length of air crossed. Losses taken for transmittances, or the reverse, do not."""
    rows = np.flatnonzero(elevation_deg >= min(15, elevation_deg[-2]))[[0, -1]]
    low_db, high_db = -10 * np.log10(np.maximum(transmittance[rows], 1e-30)).mean(axis=1)
    low_mass, high_mass = air_mass(elevation_deg[rows])
    if low_db < 0.98 * high_db and low_mass > 1.1 * high_mass:
        raise InputError(
            f"{name}: read as {kind}, the air is clearer at {elevation_deg[rows[0]]:g}° of elevation than at "
            f"{elevation_deg[rows[1]]:g}°. Check the angle's heading, and head the others like {_EXAMPLES}."
        )
    # Where neither heading says what it holds, some reading is always clearest overhead, so the shape must fit too.
    growth = (
        np.log(max(low_db, 1e-9) / max(high_db, 1e-9)) / np.log(low_mass / high_mass)
        if low_mass > 1.3 * high_mass
        else 1
    )
    is_level = not np.ptp(transmittance, axis=0).any()
    is_suspect = kind in _TO_DECIBELS if is_level else is_guessed
    if is_suspect and high_db > 0.01 and not 0.6 < growth < 1.3:
        raise InputError(
            f"{name}: read as {kind}, the loss does not grow with the air crossed as an atmosphere's does. "
            f"It must be for the slant path. Head the angle as an elevation or a zenith angle, and the others "
            f"like {_EXAMPLES}."
        )
