"""The Micius pass, from Skyfield, in tables whose headings mislead or say too little."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import twin
from app.cli import main
from tests.twin.formats.orbits import writers as written
from twin.formats.tables.headings import AmbiguousColumns
from twin.formats.tables.passes.reader import parse_pass_table
from twin.loading.plans import revise
from twin.loading.stations import station_values

T = np.arange(0.0, 301, 15)
_SEEN = (written.SATELLITE - written.XINGLONG).at(written.at(2980 + T)).altaz()
EL, AZ, KM = _SEEN[0].degrees, _SEEN[1].degrees, _SEEN[2].km
DB = 20 * np.log10(KM) - 20
DATES = [f"{datetime(2016, 12, 19, 16, 49, 40, tzinfo=UTC) + timedelta(seconds=t):%Y-%m-%d %H:%M:%S}" for t in T]
CLOCKS = [f"{t // 60:02.0f}:{t % 60:02.0f}" for t in T]
TRUTH = {"time": T, "elevation": EL, "azimuth": AZ, "range": KM * 1e3, "loss": DB}


def table(header, *columns):
    rows = zip(*(np.broadcast_to(column, len(columns[0])) for column in columns), strict=True)
    return (header and header + "\n") + "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (table("Time,El,Range", CLOCKS, EL, KM), "mm:ss, the only unit that fits"),
        (table("Time,Elevation (deg)", CLOCKS, EL), "mm:ss, the only unit that fits"),
        (table("Time,Range (km)", CLOCKS, KM), "mm:ss, the only unit that fits"),
        (table("Time,El,Range (km)", T / 60, EL, KM), "min, the only unit that fits"),
        (table("Time,El", T / 60, EL), "min, the only unit that fits"),
        (table("Time,Az,El,Range (km)", T * 1e3, AZ, EL, KM), "ms, the only unit that fits"),
        (table("t,El,Range (km)", T / 3600, EL, KM), "h, the only unit that fits"),
        (table("Time,Loss (dB)", T * 1e3, DB), "ms, the only unit that fits"),
        (table("Time (s),El,Range", T, EL, KM * 1e3), "m, the only unit that fits"),
        (table("Time (s),El,Range (km)", T, np.radians(EL), KM), "rad, the only unit that fits"),
        (table("Time (s),Az,Alt,Distance (km)", T, AZ, EL, KM), "elevation from 'Alt'"),
        (table("time_s,altitude_deg,range_mi", T, EL, KM / 1.609344), "elevation from 'altitude_deg'"),
        (table("Time (s),Altitude [°],Alt (km)", T, EL, 500), "ignored: Alt (km)"),
        (table("Time (s),Zenith angle (deg),Range (km),Range (m)", T, 90 - EL, KM, KM * 1e3), "ignored: Range (m)"),
        (table("t,eta_sys,eta_total,eta_atm", T, 0.5, 10 ** (-DB / 10), 0.6), "loss from 'eta_total'"),
        (table("t,Loss (dB),loss_total_dB", T, 3, DB), "loss from 'loss_total_dB'"),
        (table("t,Pointing loss (dB),Overall transmittance (%)", T, 3, 100 * 10 ** (-DB / 10)), "% transmittance"),
        (table("t,System loss (dB),Link loss (dB)", T, 3, DB), "ignored: System loss (dB)"),
        (table("t,Total loss (dB),eta_tot", T, DB, 10 ** (-DB / 10)), "ignored: eta_tot"),
        (table("t,El,Path loss (dB)", T, EL, DB + 110), "ignored: Path loss (dB)"),
        (table("t,El,Loss (dB)", T, EL, DB + 95), "ignored: Loss (dB)"),
    ],
    ids=lambda each: each[:45].split("\n")[0],
)
def test_the_one_reading_that_fits_is_used_and_named(text, said):
    content = parse_pass_table(text, "t")
    assert said in content.understood
    for name, values in content.values.items():
        assert values == pytest.approx(TRUTH[name])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table("Time (s),El,Range (km)", T / 60, EL, KM), "in 5 s, which is faster.*the time in min.*'time=1:min'"),
        (table("Time (hh:mm),El,Range (km)", CLOCKS, EL, KM), "in 18,000 s, which is slower.*'time=1:mm:ss'"),
        (table("Time (s),Az,El,Range (km)", T * 60, AZ, EL, KM), "slower than anything"),
        (table("Time (s),Loss (dB)", 46_000 + T / 86_400, DB), "lasts only 0.00347 s"),
        (table("Time (s),El,Range (m)", T, EL, KM), "no orbit.*'range=3:km'"),
        (table("Time (s),El (deg),Range (km)", T, np.radians(EL), KM), "'elevation=2:rad'"),
        (table("Time (s),El (deg),Range (km)", T, 90 - EL, KM), "range and elevation disagree"),
        (table("Time (s),Range (km),Time of flight (ms)", T, KM, KM / 150), "flight time is 2 times"),
        (table("Time (s),Loss (dB)", T, DB + 95), "radio path loss"),
        (table("t,El,eta_diff,eta_atm,eta_sys", T, EL, 1e-3, 0.5, 0.3), "no column is known to be the whole loss"),
        (table("t,El,Transmittance,eta_geo", T, EL, 0.5, 1e-3), "'eta_geo' loses more than 'Transmittance'"),
        (table("t,El,Diffraction,Total", T, EL, 1e-3, 1e-4), "'Total' may be part of the loss"),
        (table("t,System loss (dB),Turbulence loss (dB)", T, 3, DB), "no column is known to be the whole loss"),
    ],
    ids=lambda each: each[:45].split("\n")[0],
)
def test_what_physics_forbids_is_asked_about(text, message):
    with pytest.raises(AmbiguousColumns, match=message):
        parse_pass_table(text, "t")


def test_the_operator_may_insist_and_is_warned():
    content = parse_pass_table(table("t,El,Range", T / 60, EL, KM), "t", "time=1:s,elevation=2:deg,range=3:km")
    assert content.values["time"][-1] == 5 and "faster than anything" in content.notes[0]


def test_hours_of_elevation_need_a_high_orbit(write):
    path = write("slow.csv", table("Time (s),Elevation (deg)", T * 60, EL))
    with pytest.raises(twin.InputError, match=r"no satellite at orbit\.altitude_km = 550 takes 18,000 s"):
        twin.load(path)
    assert twin.load(path, values={"orbit.altitude_km": 20_000}).duration_s == 18_000


@pytest.mark.parametrize(
    "text",
    [
        table("Time (s),Elevation (deg),Range (km),Loss (dB)", T, 1.5, 1.2, 20),
        table("Time (s),Elevation (deg),Range (km),Loss (dB)", T * 60, 35 + T / 300, 38_000, 60),
    ],
    ids=["across a town", "geostationary"],
)
def test_a_link_that_stands_still_is_no_conflict(text):
    assert parse_pass_table(text, "t").notes == ()


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        (table("Time (s),Loss (dB)", T * 48, DB), "it lasts 4.0 h"),
        (table("Time (s),El,Transmittance", T, EL, 0.7), "falls to 1.5 dB"),
        (table("Time (s),El,Range (km)", T / 10, EL, KM), "in 30 s, which is faster"),
    ],
    ids=["hours", "only the air", "quick"],
)
def test_what_is_odd_but_possible_gets_a_warning(write, text, doubt):
    assert any(
        note.startswith("Check odd.csv") and doubt in note for note in twin.load(write("odd.csv", text)).track.notes
    )


def test_positions_give_the_unit_of_a_range_beside_them_and_it_checks_the_station(write):
    latitude, longitude, height_km = np.array(list(written.lla_rows(2980 + T))).T
    path = write("lla.csv", table("Time,Lat,Lon,Alt,Range", DATES, latitude, longitude, height_km, KM))
    assert len(twin.list_passes(path, station="Xinglong").notes) == 1
    assert "Is this the right station?" in twin.list_passes(path, station="41,117,0").notes[1]


HEADER = "Time (s),Loss (dB)"


@pytest.mark.parametrize(
    "text",
    [
        table(HEADER, T[:9], DB[:9] + 5) + table("", T + 5_400, DB),
        table(HEADER, T[:9], DB[:9] + 5) + table(HEADER, T, DB),
        table("Time,Loss (dB)", [date.replace("19 ", "17 ") for date in DATES[:9]], DB[:9] + 5) + table("", DATES, DB),
        table("Time (s),Pass,Loss (dB)", T[:9], 1, DB[:9] + 5) + table("", T, 2, DB),
        table("Time (s),Satellite,Loss (dB)", T[:9], "A", DB[:9] + 5) + table("", T, "B", DB),
        table("t,El,Loss (dB)", T[:9], EL[:9], DB[:9] + 5)
        + table("", np.arange(135.0, 6_000, 15), -30, 90)
        + table("", T + 6_000, EL, DB),
    ],
    ids=["gap", "header", "days", "numbered", "satellites", "all the way round"],
)
def test_two_passes_in_a_link_table_stay_apart(write, text):
    best = twin.load(write("two.csv", text)).track
    assert best.duration_s == 300 and "pass 2 of 2" in best.notes[0]
    other = twin.load(write("two.csv", text), values={"orbit.columns": "pass=1"}).track
    assert (other.duration_s, other.measured_loss_db[0]) == (120, pytest.approx(DB[0] + 5))


def test_a_page_header_or_a_short_gap_does_not_end_a_pass(write):
    text = table(HEADER, T[:5] / 15, DB[:5]) + table(HEADER, T[5:] / 15 + 60, DB[5:])
    track = twin.load(write("one.csv", text)).track
    assert track.duration_s == 80 and "gap of 61 s" in track.notes[1]


AER = "Time (UTCG),Azimuth (deg),Elevation (deg),Range (km)"


@pytest.mark.parametrize(
    "text",
    [
        table(f"Place-Calgary-To-Satellite-QSS\n{AER}", DATES, AZ - 90, EL, KM)
        + table(f"Place-OGS_Xinglong-To-Satellite-QSS\n{AER}", DATES, AZ, EL, KM),
        table(f"# Station: Xinglong\n{AER}", DATES, AZ, EL, KM) + table("# Station: Calgary", DATES, AZ - 90, EL, KM),
        table(f"{AER},Site", DATES, AZ - 90, EL, KM, "Calgary") + table("", DATES, AZ, EL, KM, "Xinglong"),
        table(f"Calgary, night one\n{AER}", DATES, AZ - 90, EL, KM) + table(f"At Xinglong\n{AER}", DATES, AZ, EL, KM),
    ],
    ids=["titles", "comments", "column", "free titles"],
)
def test_only_the_scenarios_station_is_taken_from_a_report_of_several(write, text):
    path = write("sites.csv", text)
    for station in ("Xinglong", "40.4,117.6,890"):
        (found,) = twin.list_passes(path, station=station).passes
        assert found.rise_azimuth_deg == pytest.approx(AZ[0], abs=0.01)
    with pytest.raises(twin.InputError, match=r"2 stations: .*Calgary"):
        twin.list_passes(path, station="Waterloo")


@pytest.mark.parametrize("title", ["Xinglong-To-QSS", "Observer: Roof\nLAT:40.396 LON:117.577"])
def test_a_report_that_says_where_it_looks_from_is_not_moved_to_another_station(write, title):
    path = write("aer.csv", table(f"{title}\n{AER}", DATES, AZ, EL, KM))
    assert twin.load(path).scenario.station.longitude_deg == pytest.approx(117.577, abs=1e-3)
    elsewhere = twin.list_passes(path, station="Calgary")
    assert elsewhere.passes == () and "km from Calgary" in elsewhere.notes[1]


@pytest.mark.parametrize(("station", "is_doubted"), [("Xinglong", False), ("43,10,0", False), ("-30,149,0", True)])
def test_the_bend_of_the_path_shows_a_wrong_latitude(write, station, is_doubted):
    path = write("aer.csv", table(AER, DATES, AZ.round(3), EL.round(3), KM.round(3)))
    notes = twin.list_passes(path, station=station).notes
    assert any("from near latitude 40°" in note for note in notes) == is_doubted


def test_a_zone_in_a_footer_counts():
    text = table(AER.replace(" (UTCG)", ""), DATES, AZ, EL, KM) + "\nTimes are in UTC+08:00\n"
    assert "starts 2016-12-19 08:49:40 UTC" in parse_pass_table(text, "t").understood


def positions(header, frame, scale=1.0):
    return table(header, DATES, *(written.states(frame, 2980 + T) * scale).T)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        (positions("time,x,y,z", "ITRF2014", 1e3), ""),
        (positions("UTC,X (km),Y (km),Z (km)", "ITRF2014"), ""),
        (positions("Time,ECEF X [m],ECEF Y [m],ECEF Z [m]", "ITRF2014", 1e3), ""),
        (positions("time,pos_x_teme_km,pos_y_teme_km,pos_z_teme_km", "TEME"), ""),
        (positions('time,"X (J2000, km)","Y (J2000, km)","Z (J2000, km)"', "EME2000"), ""),
        (positions("Satellite-QSS: ICRF Position\nTime (UTCG),x (km),y (km),z (km)", "ICRF"), ""),
        (positions("# Frame: Earth-centred, Earth-fixed\ntime,rx,ry,rz", "ITRF2014"), ""),
        (positions("time,x,y,z", "TOD"), "frame=TOD"),
    ],
    ids=lambda each: each[:45].split("\n")[0],
)
def test_a_table_of_x_y_z(text, told):
    content = parse_pass_table(text, "t", told)
    found_m = content.positions_m(None, content.values["time"])
    assert found_m == pytest.approx(written.states("ITRF2014", 2980 + T) * 1e3, abs=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (positions("time,x,y,z", "ICRF"), "move as in an inertial frame, but the file does not name"),
        (positions("time,x_eci,y_eci,z_eci", "TEME"), "does not name that frame"),
        (positions("time,x_ecef,y_ecef,z_ecef", "TEME"), "said to be Earth-fixed, but move as in an inertial"),
        (positions("time,x_teme,y_teme,z_teme", "ITRF2014"), "said to be TEME, but move as in an Earth-fixed"),
    ],
    ids=["bare", "which inertial", "not fixed", "not inertial"],
)
def test_a_frame_that_is_missing_or_wrong_is_asked_about(text, message):
    with pytest.raises(AmbiguousColumns, match=message):
        parse_pass_table(text, "t")


def test_the_command_says_in_one_line_how_the_file_was_read(write, capsys):
    text = table("Time (UTC+8),Az (deg),Elevation (deg),Range (km),Doppler", DATES, AZ, EL, KM, 0)
    assert main(["link", "--pass", str(write("aer.csv", text)), "--set", "orbit.min_elevation_deg=0", "--json"]) == 0
    assert capsys.readouterr().err.splitlines()[0] == (
        "Note: Read aer.csv as look angles at St-Hubert: time from 'Time (UTC+8)' (dates, UTC+08:00; starts "
        "2016-12-19 08:49:40 UTC), azimuth from 'Az (deg)' (deg), elevation (deg), range (km); ignored: Doppler; "
        "pass 1 of 1 above 0°, rising at 2016-12-19 08:49:40 UTC."
    )


def test_another_station_takes_its_own_rows_of_a_link_table(write):
    rows = [f"{name},{time},{loss}" for name, loss in (("Calgary", 30), ("Waterloo", 40)) for time in range(10)]
    path = write("link.csv", "\n".join(["Station,Time (s),Loss (dB)", *rows]))
    moved = revise(twin.load(path, station="Calgary"), station_values("Waterloo"))
    assert set(moved.track.measured_loss_db) == {40}
    path.unlink()  # As for a replay, which needs none of its files.
    assert revise(moved, {"station.name": "Roof"}).track is moved.track
