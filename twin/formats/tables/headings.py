"""What the columns of a pass table mean: read from their headings, or told by the operator."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.table import Table, is_number, words
from twin.formats.tables.times.headings import PARTS, clues_in, part_held
from twin.orbit.frames import FRAMES, frame_called

Columns = dict[str, tuple[int, str]]
"""The position and the unit of each quantity. The unit is empty where none is given."""


@dataclass(frozen=True)
class Quantity:
    """Something that a column of numbers may hold."""

    names: str
    """A pattern for the heading without its unit. It is strict, so that `Range rate` is never taken for range."""
    units: Mapping[str, float]
    usual_units: tuple[str, ...]
    low: float
    high: float
    unit: str

    @property
    def allowed(self) -> str:
        return f"{self.low:g} to {self.high:g} {self.unit}"

    def allows(self, values: Floats) -> bool:
        return bool(self.low <= values.min() and values.max() <= self.high)


def _units(**scales: float) -> dict[str, float]:
    return {name: scale for names, scale in scales.items() for name in names.split("_")}


_SECONDS = _units(s_sec_secs_second_seconds=1, ms_msec=1e-3, us_usec=1e-6, ns_nsec=1e-9)
_ANGLE = _units(deg_degs_degree_degrees=1, rad_radian_radians=180 / math.pi), ("deg", "rad")
_METRES = _units(m_metres_meters=1, km_kilometres_kilometers=1e3, nmi=1852, mi_miles=1609.344, ft_feet=0.3048)
_LENGTH = _METRES | {"au": 149_597_870_700}, ("km", "m")

LOSS_WORDS = "loss(es)?|attenuation|atten|efficiency|eff|transmittance|transmission|transmissivity|eta|η"
WHOLE_WORDS = "total|tot|overall|all|sum|net|combined|end to end|e2e"
_OF_THE_LINK = f"({WHOLE_WORDS}|link|channel|system|optical|uplink|downlink)"
_LOSSES = f"(({_OF_THE_LINK}|measured|path) ?)*({LOSS_WORDS})( ?{_OF_THE_LINK})*|[lt] ?({WHOLE_WORDS})"
_SATELLITE = "((satellite|sat|geodetic|detic|sub ?satellite|ssp) ?)?"
_SEEN = "((satellite|sat|apparent|topocentric|geometric) ?)?"
QUANTITIES = {
    "loss": Quantity(_LOSSES, {"db": 1, "linear": 1, "%": 0.01}, ("dB", "linear", "%"), 0, 300, "dB"),
    "background": Quantity(
        "(background|bg)( ?(counts?|rate))*", _units(cps_hz=1, kcps_khz=1e3), ("cps", "kcps"), 0, 1e8, "per second"
    ),
    "range": Quantity(f"{_SEEN}(slant ?|link ?)?(range|rng|distance|dist)", *_LENGTH, 1, 5e8, "m"),
    "flight": Quantity(
        "(photon )?(time ?of ?flight|flight ?time|flight|tof)", _SECONDS, ("s", "ms", "us", "ns"), 1e-9, 2, "s"
    ),
    "elevation": Quantity(f"{_SEEN}(elevation|elev|ele|el)( ?angle)?", *_ANGLE, -90.1, 90.1, "°"),
    "zenith": Quantity(f"{_SEEN}(zenith|zen)( ?(angle|distance))?", *_ANGLE, -0.1, 180, "°"),
    "azimuth": Quantity(f"{_SEEN}(azimuth|azim|azi|az)( ?angle)?", *_ANGLE, -360, 360.1, "°"),
    "latitude": Quantity(f"{_SATELLITE}(latitude|lat)", *_ANGLE, -90, 90, "°"),
    "longitude": Quantity(f"{_SATELLITE}(longitude|long|lon)", *_ANGLE, -360, 360.1, "°"),
    "altitude": Quantity(f"{_SATELLITE}(altitude|alt|height)( angle)?", *_LENGTH, -1e4, 5e8, "m"),
    **{
        axis: Quantity(f"((position|pos|satellite|sat|r|p) ?)*{axis}( ?(position|pos))?", *_LENGTH, -5e8, 5e8, "m")
        for axis in "xyz"
    },
}
LABELS = {
    "satellite": "(satellite|sat|spacecraft|object|target|norad|norad cat)( ?(name|id|number))?",
    "station": "(ground ?)?(station|site|facility|observer|ogs|gs)( ?(name|id))?",
    "access": "(pass|access)( ?(number|no|id|index))?",
}
"""Columns that say which rows belong together, in a table that holds several things."""

USUAL_UNITS = {
    "time": (
        "s",
        "ms",
        "min",
        "h",
        "days",
        "mm:ss",
        "hh:mm",
        "hhmmss",
        "dmy",
        "mdy",
        "ymd",
        "unix",
        "jd",
        "mjd",
        "serial",
    ),
    "date": ("dmy", "mdy", "ymd"),
    **{name: quantity.usual_units for name, quantity in QUANTITIES.items()},
    **{name: () for name in (*LABELS, *PARTS) if name not in ("time", "date", "zone")},
}
"""Everything that the operator can say a column holds, with the units to offer for it."""
_SWAPPED = {"altitude": "elevation", "elevation": "altitude"}
_EXAMPLE = "time=1:s,loss=2:dB,range=3:km"


@dataclass(frozen=True)
class Told:
    """What the operator says of a table, in `--columns`."""

    columns: Columns = field(default_factory=dict)
    zone: str = ""
    frame: str = ""
    pass_number: int = 0
    """From one. Zero leaves the choice open."""
    ignored: tuple[int, ...] = ()
    """Columns to leave out, whatever their headings say."""

    def __str__(self) -> str:
        items = [f"{name}={index + 1}:{unit}".rstrip(":") for name, (index, unit) in self.columns.items()]
        items += [f"ignore={index + 1}" for index in self.ignored]
        settings = {"zone": self.zone, "frame": self.frame, "pass": self.pass_number}
        return ", ".join(items + [f"{name}={value}" for name, value in settings.items() if value])


class AmbiguousColumns(InputError):
    """The file may well be usable, once the operator says what its columns are."""

    def __init__(self, cause: str, table: Table, guessed: Told, parameter: str, example: str = "") -> None:
        option = "--columns " if parameter == "orbit.columns" else f"--set {parameter}="
        super().__init__(f"{cause} Say what the columns are with {option}'{example or _EXAMPLE}' or the like.")
        self.cause = cause
        self.table = table
        self.guessed = guessed
        self.parameter = parameter


def frame_in(text: str) -> tuple[str, str]:
    """The reference frame that a text names, and its other words. `inertial` does not say which frame that is."""
    named = ""
    rest = []
    for word in words(
        re.sub(r"(?i)earth[-_ ](centred|centered)|(?<=earth)[-_ ](?=fixed)|(?<=eme)[-_ ](?=2000)", "", text)
    ):
        frame = "inertial" if word in ("eci", "inertial") else frame_called(word)
        if frame is None:
            rest.append(word)
        elif named in ("", "inertial"):
            named = frame
    return named, " ".join(rest)


@lru_cache(maxsize=4096)
def meaning(heading: str) -> tuple[str, str] | None:
    """The quantity and the unit that a heading names. The unit of a time is left to `times`."""
    if len(heading) > 80:
        return None
    if found := _quantity_in(heading):
        quantity, unit = found
        # An astronomer's altitude is an angle, and a surveyor's elevation a height.
        if quantity in _SWAPPED and unit in QUANTITIES[_SWAPPED[quantity]].units:
            return _SWAPPED[quantity], unit
        return found
    label = next((name for name, pattern in LABELS.items() if re.fullmatch(pattern, " ".join(words(heading)))), None)
    name = label or part_held(heading)
    return (name, "") if name else None


def _quantity_in(heading: str) -> tuple[str, str] | None:
    bracketed = re.fullmatch(r"([^(\[]+)[(\[](.*)[)\]]", heading)
    parts = [word for word in frame_in(heading)[1].split() if word != "in"]
    for quantity, spec in QUANTITIES.items():
        units = {*spec.units, *QUANTITIES[_SWAPPED.get(quantity, quantity)].units}
        if len(parts) > 1 and parts[-1] in units and re.fullmatch(spec.names, " ".join(parts[:-1])):
            return quantity, parts[-1]
        if len(parts) > 2 and parts[-2] in units and re.fullmatch(spec.names, " ".join(parts[:-2] + parts[-1:])):
            return quantity, parts[-2]
        if parts and re.fullmatch(spec.names, " ".join(parts)):
            return quantity, ""
        if bracketed and re.fullmatch(spec.names, frame_in(bracketed[1])[1]):
            return quantity, bracketed[2].lower()
    return None


def header_score(header: list[str]) -> int:
    found = [known for known in map(meaning, header) if known and known[0] not in LABELS]
    kinds = {"time" if name in PARTS else name for name, _ in found}
    if len(kinds) < 2 or any(map(is_number, header)):
        return 0
    return len(found) + sum(name in QUANTITIES and unit in QUANTITIES[name].units for name, unit in found)


def parse_told(text: str, table: Table, parameter: str) -> Told:
    """From `time=1:s, loss=Attenuation:dB, zone=UTC-05:00`. Columns are numbered from one."""
    columns: Columns = {}
    settings = {"zone": "", "frame": "", "pass": ""}
    ignored = []
    for item in filter(None, map(str.strip, text.split(","))):
        name, _, rest = (part.strip() for part in item.partition("="))
        name = name.lower()
        if name not in (*USUAL_UNITS, *settings, "ignore") or not rest.partition(":")[0]:
            allowed = ", ".join([*USUAL_UNITS, *settings, "ignore"])
            raise InputError(f"{parameter}: {item!r} should be QUANTITY=COLUMN:UNIT. Allowed: {allowed}.")
        if name in settings:
            settings[name] = rest
        elif name == "ignore":
            ignored.append(_column_called(rest.lower(), table, parameter))
        elif name in columns:
            raise InputError(f"{parameter}: two columns are said to hold the {name}.")
        else:
            columns[name] = _told_column(name, rest, table, parameter)
    if settings["frame"] and not frame_called(settings["frame"]):
        raise InputError(f"{parameter}: {settings['frame']!r} is not a frame. Allowed: {FRAMES}.")
    if not re.fullmatch(r"|[1-9][0-9]{0,5}", settings["pass"]):
        raise InputError(f"{parameter}: pass={settings['pass']} should be the number of a pass in the table, from 1.")
    return Told(columns, settings["zone"], settings["frame"], int(settings["pass"] or 0), tuple(ignored))


def _column_called(place: str, table: Table, parameter: str) -> int:
    named = [
        index
        for index, heading in enumerate(table.header)
        if place in (heading.lower(), str(index + 1), " ".join(words(heading)[:-1]))
    ]
    if not named:
        raise InputError(
            f"{parameter}: {table.source} has no column {place!r}. Allowed: 1 to {len(table.header)}, or a heading."
        )
    return named[0]


def _told_column(name: str, text: str, table: Table, parameter: str) -> tuple[int, str]:
    place, _, unit = (part.strip() for part in text.lower().partition(":"))
    column = _column_called(place, table, parameter)
    is_known = unit in QUANTITIES[name].units if name in QUANTITIES else not clues_in(unit).others
    if unit and not is_known:
        raise InputError(
            f"{parameter}: {name} is not in {unit!r}. Allowed: {', '.join(USUAL_UNITS[name]) or 'no unit'}."
        )
    headed = meaning(table.header[column])
    return column, unit or (headed[1] if headed and headed[0] == name else "")
