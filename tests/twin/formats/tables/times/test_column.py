"""One run of times, written as many tools would. The standard library writes them, and gives the truth."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from twin import InputError
from twin.formats.tables.table import find_table
from twin.formats.tables.times.column import UnclearTimes, read_times
from twin.formats.tables.times.dates import read_date

START = datetime(2025, 7, 6, 2, 58, 20, tzinfo=UTC)
TIMES = [START + timedelta(seconds=20 * step) for step in range(12)]
GPS_ZERO = datetime(1980, 1, 6, tzinfo=UTC)
ISO = "%Y-%m-%d %H:%M:%S"


def written(form, hours=0.0, seconds=0.0):
    return lambda time: (time + timedelta(hours=hours, seconds=seconds)).strftime(form)


def days_since(*date, plus=0.0, hours=0):
    return lambda time: f"{(time - datetime(*date, tzinfo=UTC)) / timedelta(1) + plus + hours / 24:.9f}"


def gps_s(time):
    return (time - GPS_ZERO).total_seconds() + 18


def times_of(heading, cell, title="", separator=";", times=TIMES, **told):
    rows = "".join(f"{cell(time)}{separator}30\n" for time in times)
    text = f"{title}\n{heading}{separator}Loss\n{rows}"
    return read_times(find_table(text, "t", lambda header: header[-1:] == ["Loss"] and len(header) > 1), **told)


DATED = [
    *(("Time", written(ISO + zone, -5)) for zone in (" UTC-05:00", " GMT-5", "-0500", " -05", " EST", " (UTC−5)")),
    *(("Time", written(ISO + zone, 5.5)) for zone in (" UTC+05:30", " GMT+0530", "+05:30", " Asia/Kolkata")),
    ("Time", written("%a %b %d %Y %H:%M:%S GMT-0400 (Eastern Daylight Time)", -4)),
    ("Time", written("%a %b %d %H:%M:%S EDT %Y", -4)),
    ("Time", written("%Y-%m-%dT%H:%M:%S+02:00[Europe/Paris]", 2)),
    ("Time", written("%Y%m%dT%H%M%S-0500", -5)),
    ("Time", written(ISO + " TAI", seconds=37)),
    *(
        (name, written(ISO, -4))
        for name in ("Time (UTC-4)", "Time [EDT]", "time_edt", "Time UTC-04:00", "Time (-04:00)")
    ),
    *((name, written(ISO, -4)) for name in ("Local time (UTC-4)", "Time (America/Toronto)", "Time (Eastern Time)")),
    *((name, written(ISO, 8)) for name in ("Time (Etc/GMT-8)", "Beijing time", "Time (CST, UTC+8)", "time_utc+8")),
    *(
        (name, written(ISO))
        for name in ("Date/Time", "UTC", "datetime_utc", "TimeUTC", "Epoch (UTC)", "Time (Z)", "Date")
    ),
    *((name, written(ISO, seconds=18)) for name in ("Time (GPSG)", "GPST", "gps_time", "GPSTime")),
    ("Time (TT)", written(ISO + ".%f", seconds=69.184)),
    ("Time (TAI)", written("%Y-%m-%dT%H:%M:%SZ", seconds=37)),
    ("Time (yy-mm-dd)", written("%y-%m-%d %H:%M:%S")),
    ("Time (DD/MM/YY)", written("%d/%m/%y %H:%M:%S")),
    ("Time [mm/dd/yyyy hh:mm:ss, UTC-5]", written("%m/%d/%Y %I:%M:%S %p", -5)),
    ("Time (TT.MM.JJJJ)", written("%d.%m.%Y %H:%M:%S")),
    ("YYYY-MM-DDThh:mm:ss", written("%Y-%m-%dT%H:%M:%S")),
    ("Time (YYMMDDhhmmss)", written("%y%m%d%H%M%S")),
    *(("Time", written(form)) for form in ("%Y%m%d%H%M%S", "%d-%b-%y %H:%M:%S", "%Y-%b-%d %H:%M:%S", "%j/%Y %H:%M:%S")),
    *(("Time", written(form)) for form in ("%H:%M:%S %d %B %Y", "%Y:%j:%H:%M:%S", "%Y-%m-%d %Hh%Mm%Ss")),
    *(
        (name, lambda time: f"{time.timestamp() * 1e3:.0f}")
        for name in ("Time", "timestamp_ms", "Unix time", "epoch_ms")
    ),
    ("Time (ms since 1970-01-01)", lambda time: f"{time.timestamp() * 1e3:.0f}"),
    ("Time", lambda time: f"{time.timestamp():.0f}000000"),
    ("time_ns", lambda time: f"{time.timestamp():.0f}000000000"),
    ("Unix time (UTC-5)", lambda time: f"{time.timestamp():.0f}"),
    *((name, gps_s) for name in ("GPS seconds", "gps_time_s", "Time (s, GPS)", "t_gps", "Seconds since GPS epoch")),
    ("gps_ms", lambda time: f"{gps_s(time) * 1e3:.0f}"),
    *((name, days_since(1899, 12, 30)) for name in ("Time", "Date", "Time (days)", "Excel date")),
    ("Time (UTC+2)", days_since(1899, 12, 30, hours=2)),
    *((name, days_since(1858, 11, 17)) for name in ("Time", "MJD", "Modified Julian Date", "mjd_utc")),
    *((name, days_since(1858, 11, 17, plus=2_400_000.5)) for name in ("Time", "JD", "Julian date")),
    ("MJD (TAI)", days_since(1858, 11, 17, plus=37 / 86_400)),
    ("Time (s since 2025-07-06T02:00:00Z)", lambda time: (time - START).total_seconds() + 3500),
    ("TAI seconds", lambda time: time.timestamp() + 4_383 * 86_400 + 37),
    ("Seconds since J2000", lambda time: (time - datetime(2000, 1, 1, 12, tzinfo=UTC)).total_seconds() + 69.184),
    ("time_utc_minus_5", written(ISO, -5)),
    ("Day;Hour", written("%Y-%m-%d;%H:%M:%S")),
    ("Time (D/M/Y)", written("%d/%m/%Y %H:%M:%S")),
    ("Time (ModJDate)", days_since(1858, 11, 17)),
    ("Date;Time", written("%Y-%m-%d;%H:%M:%S")),
    ("Time (EST);Date", written("%H:%M:%S;%d %b %Y", -5)),
    ("Date (DD/MM/YYYY);UTC", written("%d/%m/%Y;%H:%M:%S")),
    ("UTC Date;UTC Time", written("%Y%m%d;%H%M%S")),
    ("Date;Time;Zone", written("%Y-%m-%d;%H:%M:%S;UTC-05:00", -5)),
    ("Year;Month;Day;Hour;Minute;Second", written("%Y;%m;%d;%H;%M;%S")),
    ("Year;DOY;Time", written("%Y;%j;%H:%M:%S")),
    ("MJD;SOD", lambda time: f"60862;{time.timestamp() % 86_400}"),
    ("Date;Seconds of day", lambda time: f"2025-07-06;{time.timestamp() % 86_400}"),
    ("GPS week;Seconds of week", lambda time: "{:.0f};{}".format(*divmod(gps_s(time), 604_800))),
    ("Time (s);Local time;Time (UTC)", lambda time: f"{(time - START).seconds};{written(ISO, 3)(time)};{time:{ISO}}"),
]


@pytest.mark.parametrize(("heading", "cell"), DATED, ids=[f"{heading} {cell(START)}" for heading, cell in DATED])
def test_dated_times_are_the_same_however_they_are_written(heading, cell):
    times = times_of(heading, cell)
    assert times.is_dated
    assert times.seconds == pytest.approx([time.timestamp() for time in TIMES], abs=2e-3, rel=0)


@pytest.mark.parametrize(
    ("title", "heading", "cell"),
    [
        *(
            (title, "Time", written(ISO, -4))
            for title in (
                "# timezone = America/Montreal",
                "Time zone;UTC-04:00",
                "All times are EDT",
                "# times are 4 hours behind UTC",
                "Offset from UTC: -4 h",
                "Exported by hand, time zone UTC-04:00",
                "Montreal, 5 July (EDT)",
                "Pass of QSS (UTC-4)",
                "% UTC offset: -4",
                "Times are local (UTC-04:00)",
                "Times in Eastern Daylight Time\nGenerated 2025-07-01 12:00 UTC",
            )
        ),
        ("# TZ: -04:00", "Local time", written(ISO, -4)),
        ("Time system: GPS", "Time", written(ISO, seconds=18)),
        ("# Times are GPS seconds", "Time", gps_s),
        ("Station time zone: UTC-5", "Time (UTC)", written(ISO)),
        ("Exported 2025-07-01 12:00 EST", "Time", written(ISO)),
        ("Positions from the GPS receiver against time", "Time", written(ISO)),
        ("Local time of the ascending node 10:30", "Time", written(ISO)),
        ("# Date format: DD/MM/YYYY", "Time", written("%d/%m/%Y %H:%M:%S")),
        ("Date: 2025-07-06", "Time (UTC)", written("%H:%M:%S")),
        ("# Epoch: 2025-07-06 02:58:20 UTC", "Time (s)", lambda time: (time - START).seconds),
    ],
)
def test_a_title_counts_only_where_it_speaks_of_the_times(title, heading, cell):
    assert times_of(heading, cell, title).seconds.tolist() == [time.timestamp() for time in TIMES]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Date Time", written(ISO)),
        ("Time", written(ISO + " UTC-05:00", -5)),
        ("Time", written(ISO + " EDT", -4)),
        ("Date UTC", written("%d %b %Y %H:%M:%S")),
    ],
)
def test_columns_separated_by_spaces(heading, cell):
    assert times_of(heading, cell, separator=" ").seconds.tolist() == [time.timestamp() for time in TIMES]


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((name, written("%M:%S")) for name in ("Time (mm:ss)", "Time [min:sec]", "MM:SS", "elapsed_mm_ss", "Time")),
        ("Time", written("%M:%S.0")),
        *((name, written("%H%M%S")) for name in ("Time", "HHMMSS", "UTC (hhmmss.ss)", "Time (UTC)")),
        ("Time", lambda time: int(f"{time:%H%M%S}")),
        ("Time", written("%H%M%S", 21)),
        ("Time", written("%H:%M:%S", 21)),
        ("Time", lambda time: f"{time.timestamp() % 86_400 / 86_400:.9f}"),
        ("Time", lambda time: time.timestamp() % 86_400),
        *((name, lambda time: (time - START).seconds / 60) for name in ("Time since AOS (min)", "t_from_aos_min")),
        ("Time (min)", lambda time: (time - START).seconds / 60),
    ],
)
def test_times_without_a_date_keep_their_steps(heading, cell):
    times = times_of(heading, cell)
    assert not times.is_dated
    assert np.diff(times.seconds) == pytest.approx(20, abs=1e-3)


@pytest.mark.parametrize(
    ("title", "heading", "cell", "cause"),
    [
        ("", "Time", written("%y/%m/%d %H:%M:%S"), "day first.*year first"),
        ("", "Time", written("%d/%m/%Y %H:%M:%S"), "day first.*month first"),
        ("", "Time", lambda time: (time - START).seconds / 60, "may be s .* or min"),
        ("", "Time (s)", written("%H%M%S"), "may be hhmmss .* or s"),
        ("Times in UTC-5\nTimes in UTC+1", "Time", written(ISO), "titles name both"),
        ("", "Local time", written(ISO), "'Local'"),
        ("", "Time (CST)", written(ISO), "'CST'"),
        ("", "Time (XYZT)", written(ISO), "'xyzt'"),
        ("", "Time", written(ISO + " BST"), "'BST'"),
        ("Time zone: Atlantis", "Time", written(ISO), "'Atlantis'"),
        ("AOS: 2025/07/06 02:58:20 Local", "Time", written(ISO), "'Local'"),
        ("", "Time", written("%M:%S", seconds=100), "mm:ss.*hh:mm"),
    ],
)
def test_what_can_be_read_in_two_ways_is_asked_about(title, heading, cell, cause):
    with pytest.raises(UnclearTimes, match=cause):
        times_of(heading, cell, title)


def test_the_operators_zone_overrules_the_file():
    assert times_of("Time (LST)", written(ISO, -7), zone="UTC-07:00").seconds[0] == START.timestamp()
    with pytest.raises(InputError, match="'Mars' is not a zone"):
        times_of("Time", written(ISO), zone="Mars")


def test_midnight_shows_the_order_of_a_date():
    assert times_of("Time (UTC-3)", written("%m/%d/%y %H:%M:%S", -3)).seconds[0] == START.timestamp()


def test_the_hour_that_autumn_repeats():
    times = [datetime(2025, 11, 2, 5, 50, tzinfo=UTC) + timedelta(minutes=4 * step) for step in range(6)]
    local = times_of(
        "Time (America/Toronto)", lambda time: f"{time.astimezone(ZoneInfo('America/Toronto')):{ISO}}", times=times
    )
    assert local.seconds.tolist() == [time.timestamp() for time in times]


@given(
    st.datetimes(datetime(1960, 1, 1), datetime(2055, 1, 1)),
    st.integers(-48, 56),
    st.sampled_from(
        ["%Y-%m-%dT%H:%M:%S.%f", "%d %b %Y %H:%M:%S.%f ", "%Y-%jT%H:%M:%S.%f", "%B %d, %Y %I:%M:%S.%f %p "]
    ),
    st.sampled_from(["", "UTC", "GMT"]),
)
def test_any_date_in_any_offset(time, quarters, form, prefix):
    hours, minutes = divmod(abs(quarters) * 15, 60)
    text = (
        f"{time + timedelta(minutes=15 * quarters):{form}}{prefix}{'-' if quarters < 0 else '+'}{hours:02}:{minutes:02}"
    )
    assert read_date(text) == pytest.approx(time.replace(tzinfo=UTC).timestamp(), abs=1e-5, rel=0)


@pytest.mark.parametrize(
    ("title", "hours"),
    [
        ("# Times in UTC (local time is UTC-5)", 0),
        ("# Station time zone: America/Toronto\n# All times in UTC", 0),
        ("# Leap seconds (TAI-UTC): 37", 0),
        ("# Time source: GPS", 0),
        ("# UTC offset (h): -5", -5),
        ("# utc_offset_hours = 9", 9),
        ("# Time zone -05:00", -5),
        ("# Exported 2025-07-01 12:00, times in UTC-5", -5),
        ("# Ascending pass, times in UTC+5h30", 5.5),
    ],
)
def test_a_title_is_read_for_what_it_says_of_the_times_themselves(title, hours):
    assert times_of("Time", written(ISO, hours), title).seconds[0] == START.timestamp()


@pytest.mark.parametrize(
    "title", ["All times in BRT", "Times in Montreal time", "UTC = local + 5 h", "UTC offset (min): -300"]
)
def test_a_zone_that_is_not_understood_is_asked_about(title):
    with pytest.raises(UnclearTimes):
        times_of("Time", written(ISO), f"# {title}")


def test_a_local_date_is_not_joined_to_a_clock_in_utc():
    with pytest.raises(UnclearTimes):
        times_of(
            "Date;Local time;UTC", lambda time: written("%Y-%m-%d;%H:%M:%S;", -5)(time) + written("%H:%M:%S")(time)
        )


MJD = days_since(1858, 11, 17)


@pytest.mark.parametrize(
    ("title", "heading", "cell", "understood"),
    [
        ("Time zone: UTC+8", "MJD", MJD, "UTC, not the title's UTC+08:00"),
        ("Montreal, 5 July (EDT)", "Time", MJD, "UTC, not the title's UTC-04:00"),
        ("# TZ: Europe/Paris", "JD", days_since(1858, 11, 17, plus=2_400_000.5), "not the title's Europe/Paris"),
        ("Time system: TAI", "MJD", days_since(1858, 11, 17, plus=37 / 86_400), "TAI by the title"),
        ("Time zone: UTC+8", "Local MJD", days_since(1858, 11, 17, hours=8), "UTC+08:00 by the title"),
        ("Time zone: UTC+8", "Excel date", days_since(1899, 12, 30, hours=8), "UTC+08:00 by the title"),
    ],
)
def test_a_titles_civil_zone_does_not_shift_julian_dates(title, heading, cell, understood):
    times = times_of(heading, cell, title)
    assert times.seconds == pytest.approx([time.timestamp() for time in TIMES], abs=2e-3, rel=0)
    assert times.understood.endswith(understood)


def test_a_julian_day_and_a_time_of_day_under_a_civil_zone_are_asked_about():
    table = "MJD;SOD", lambda time: f"60862;{time.timestamp() % 86_400}", "Time zone: UTC+8"
    with pytest.raises(UnclearTimes, match=r"Julian.*UTC\+08:00"):
        times_of(*table)
    assert times_of(*table, zone="UTC").seconds[0] == START.timestamp()
