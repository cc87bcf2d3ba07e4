"""Time zones and time scales, as cells, headings and titles name them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np

from twin.arrays import Floats
from twin.orbit.frames import to_utc

_SCALES = {
    "UTC": "utc utcg gmt ut z zulu",
    "UT1": "ut1",
    "TAI": "tai taig",
    "GPS": "gps gpsg gpst",
    "TT": "tt tdt tdtg",
    "TDB": "tdb tdbg",
    "BDT": "bdt",
}
_SCALE_OF = {word: scale for scale, spellings in _SCALES.items() for word in spellings.split()}
_HOURS_AHEAD = {
    **{"hst": -10, "akst": -9, "akdt": -8, "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cdt": -5, "est": -5},
    **{"edt": -4, "adt": -3, "nst": -3.5, "ndt": -2.5, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "eet": 2, "eest": 3},
    **{"sast": 2, "msk": 3, "sgt": 8, "hkt": 8, "bjt": 8, "awst": 8, "jst": 9, "kst": 9, "acst": 9.5, "acdt": 10.5},
    **{"aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_REGIONS = {
    "central european": ("Europe/Paris", 1),
    "eastern": ("America/Toronto", -5),
    "central": ("America/Chicago", -6),
    "mountain": ("America/Denver", -7),
    "pacific": ("America/Vancouver", -8),
    "beijing": ("Asia/Shanghai", 8),
    "china": ("Asia/Shanghai", 8),
    "japan": ("Asia/Tokyo", 9),
}
"""The region's own rules, and its standard time's hours ahead of UTC."""

_SIZE = (
    r"(?P<sign>[-+−–]) ?(?P<hours>\d\d?)(?:[:h]?(?P<minutes>[0-5]\d)|(?P<fraction>[.,]\d+))?(?!\d|:\d)"
    r"(?: ?h(?:ours|rs)?\b)?"
)
_OFFSET = re.compile(rf"(?:(?<![a-z])(?:utc|gmt|ut) ?|^ *|(?<=[(\[])|(?<=zone[:=] )|(?<=offset[:=] )){_SIZE}", re.I)
_OFFSETS_IN_WORDS = [
    (re.compile(r"(?i)([\d.:]+) ?h\w* (?:behind|west of) (?:utc|gmt)"), r"UTC-\1"),
    (re.compile(r"(?i)([\d.:]+) ?h\w* (?:ahead of|east of) (?:utc|gmt)"), r"UTC+\1"),
    (re.compile(r"(?i)(?:utc|gmt)[ _]minus[ _]"), "UTC-"),
    (re.compile(r"(?i)(?:utc|gmt)[ _]plus[ _]"), "UTC+"),
]
_PLACE = re.compile(r"[A-Za-z]{2,}(/[A-Za-z][\w+-]*){1,2}")
_REGION = re.compile(rf"(?<!an )({'|'.join(_REGIONS)}) (standard |daylight |summer )?(?:saving )?time", re.I)
# Each of these abbreviations stands for several zones.
_UNSETTLED = re.compile(r"(?<![a-z])(local|locale|lcl|lclg|lst|lt|cst|ist|bst|ast)(?![a-z])", re.I)

_ABOUT_SOMETHING_ELSE = re.compile(
    r"(creat|generat|export|print|saved|download|modified|written).*[ T]\d\d?:\d\d|ascending|descending"
    r"|(tai|gps|tt|ut1) ?[-−] ?utc|time ?(source|sync)",
    re.I,
)
_STATEMENT = re.compile(
    r"(time[ _]?(zone|system|scale|standard)|\btz|(utc|gmt)(?=[ _]offset)|offset (from|to) (utc|gmt))"
    r"([ _]offset)?([ _][(\[]?(h|hrs?|hours)\b)?"
    r"(\W*?[:=,;\t]\W*?| +(?=[-+]\d))(?P<value>[-+\w].*)",
    re.I,
)
_TIMES_ARE_UTC = re.compile(
    r"(?<!local )\btime(s|stamps) (are |given |shown |in )*(utc|gmt)\b(?! ?[-+−–]|\w| (plus|minus))", re.I
)
_OTHER_OFFSET = re.compile(r"(utc|gmt)[ _]offset|(utc|gmt) *= *local", re.I)
"""An offset in some other form, such as minutes or a sum, which is better asked about than passed over."""
_TIMES_ARE_IN = re.compile(
    r"\b(?i:times (are |given |shown )*in) "
    r"(?P<value>(?!ISO|M?JD|UNIX|POSIX|SI\b)[A-Z]{2,4}\b(?![:/.-][A-Z])( ?[-+−–] ?[\d:.h]+)?|[A-Z]\w+ time)"
)
_ABOUT_TIME = re.compile(r"\b(times?|timestamps?|dates|epochs|zone|seconds|gpst)\b|\d:\d\d|(utc|gmt) ?[-+−]", re.I)
_PLAINLY_A_ZONE = re.compile(rf"\b({'|'.join(_HOURS_AHEAD).upper()})\b|\b(America|Europe|Asia|Africa|Australia)/")
_GPS_AS_A_DEVICE = re.compile(r"gps(?![ -]?(time|sec|week|scale|system|t\b))(?= *[a-z])", re.I)


class UnknownZone(ValueError):
    """Its message completes a sentence about the times."""


@dataclass(frozen=True)
class Zone:
    """What a clock's readings mean: a time scale such as UTC or GPS, or a civil zone."""

    name: str
    scale: str = "UTC"
    rules: tzinfo = UTC

    @property
    def is_civil(self) -> bool:
        return self.scale == "UTC" and self.rules != UTC

    def to_utc(self, clock_s: Floats) -> Floats:
        """From readings that were converted to POSIX seconds as if they were UTC."""
        if isinstance(self.rules, timezone):
            return to_utc(clock_s - self.rules.utcoffset(None).total_seconds(), self.scale)
        # In the hour that autumn repeats, a step back shows that the second time round has begun.
        has_gone_back = np.maximum.accumulate(clock_s) - clock_s > 0
        is_rising = clock_s[-1] > clock_s[0] - 3600 and np.sum(np.diff(clock_s) < 0) <= np.sum(np.diff(clock_s) > 0)
        walls = (datetime.fromtimestamp(second, UTC) for second in clock_s.tolist())
        folds = (has_gone_back & is_rising).tolist()
        return np.array(
            [wall.replace(tzinfo=self.rules, fold=fold).timestamp() for wall, fold in zip(walls, folds, strict=True)]
        )


UTC_ZONE = Zone("UTC")


def _fixed(hours_ahead: float) -> Zone:
    if abs(hours_ahead) > 14:
        raise UnknownZone(f"are {hours_ahead:+g} hours from UTC, which no zone is")
    rules = timezone(timedelta(hours=hours_ahead))
    return Zone(str(rules), rules=rules)


@cache
def _places() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones()}


def split_zone(text: str) -> tuple[Zone | None, str]:
    """The zone that a text names, and the text without it. Raises UnknownZone for one such as `local` or `CST`."""
    zones: list[Zone] = []
    for pattern, offset in _OFFSETS_IN_WORDS:
        text = pattern.sub(offset, text)

    def take(zone: Zone | None, match: re.Match[str]) -> str:
        if zone is None:
            return match[0]
        zones.append(zone)
        return " "

    # From the most exact way of naming a zone to the least, since `Eastern Time (UTC-5)` holds three.
    for pattern, read in (
        (_PLACE, _place),
        (_OFFSET, _offset),
        (_REGION, _region),
        (re.compile(r"[A-Za-z]+1?"), _word),
    ):
        text = pattern.sub(lambda match, read=read: take(read(match), match), text)  # type: ignore[misc]
    unsettled = _UNSETTLED.search(text)
    if unsettled and not zones:
        raise UnknownZone(f"are in {unsettled[0]!r}, which is not in UTC and does not say how far from it")
    return (zones[0] if zones else None), _UNSETTLED.sub(" ", text)


def _place(match: re.Match[str]) -> Zone | None:
    name = None if match[0].lower().startswith("date/") else _places().get(match[0].lower())
    return Zone(name, rules=ZoneInfo(name)) if name else None


def _offset(match: re.Match[str]) -> Zone:
    fraction = float((match["fraction"] or "0").replace(",", "."))
    hours = int(match["hours"]) + int(match["minutes"] or 0) / 60 + fraction
    return _fixed(hours if match["sign"] == "+" else -hours)


def _region(match: re.Match[str]) -> Zone:
    place, standard_hours = _REGIONS[match[1].lower()]
    if not match[2]:
        return Zone(place, rules=ZoneInfo(place))
    return _fixed(standard_hours if match[2].lower() == "standard " else standard_hours + 1)


def _word(match: re.Match[str]) -> Zone | None:
    word = match[0].lower()
    if word in _SCALE_OF:
        return Zone(_SCALE_OF[word], _SCALE_OF[word])
    return _fixed(_HOURS_AHEAD[word]) if word in _HOURS_AHEAD else None


def zone_in_remarks(lines: Iterable[str]) -> Zone | None:
    """What titles and comments say. A line such as `Time zone: ...` outranks one that only mentions a zone."""
    stated: list[str] = []
    mentioned: list[str] = []
    for line in lines:
        if _TIMES_ARE_UTC.search(line):
            # The station's own zone is often named beside this.
            return UTC_ZONE
        if statement := _STATEMENT.search(line) or _TIMES_ARE_IN.search(line):
            value = statement["value"].strip(' ",;\t')
            stated.append(f"+{value}" if re.fullmatch(r"\d\d?([.:]\d+)?", value) else value)
        elif _OTHER_OFFSET.search(line) and not _ABOUT_SOMETHING_ELSE.search(line):
            raise UnknownZone(f"may be shifted from UTC, by {line.strip(' #')[:40]!r}")
        elif (_ABOUT_TIME.search(line) or _PLAINLY_A_ZONE.search(line)) and not _ABOUT_SOMETHING_ELSE.search(line):
            # In prose, `est` and `z` are words, and GPS may be where the positions came from.
            prose = re.sub(r"\b(est|cet|ist|z|ut|lt|[^\W\d]{1,2}/\w+)\b", " ", _GPS_AS_A_DEVICE.sub(" ", line))
            mentioned.append(re.sub(r"(?<=\d)Z\b|^\W+|(?<=[(\[])[-+]|\bZ\b", " ", prose))
    zones = [split_zone(text)[0] for text in stated or mentioned]
    if stated and None in zones:
        raise UnknownZone(f"are in {stated[zones.index(None)][:40]!r}, which is not in UTC or a zone that is known")
    named = {zone.name: zone for zone in zones if zone}
    # A place may be named beside its offset, but two offsets or scales contradict each other.
    if sum(isinstance(zone.rules, timezone) for zone in named.values()) > 1 or (len(named) > 1 and "UTC" in named):
        raise UnknownZone(f"may be in {' or '.join(named)}, since the titles name both")
    return next(iter(named.values()), None)
