from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from skyfield.api import EarthSatellite, load, wgs84

import twin
from tests.support import MICIUS_TLE
from twin.formats.tle import parse_tle
from twin.orbit.design import design_satellite, sun_synchronous_inclination_deg
from twin.orbit.geometry import elevation_deg, station_position_m
from twin.orbit.passes import find_passes
from twin.scenario import Scenario

XINGLONG = twin.load("micius").scenario.station
EVENING = datetime(2016, 12, 19, 16, tzinfo=UTC)
(MICIUS,) = parse_tle(MICIUS_TLE, "test")


def seconds_after_16(moment):
    return (moment - EVENING).total_seconds()


def test_the_published_micius_pass():
    (found,) = find_passes(MICIUS, XINGLONG, EVENING, 2, 10)
    times = [seconds_after_16(moment) for moment in (found.rise, found.culmination, found.set)]
    assert times == pytest.approx([48 * 60 + 43.8, 52 * 60 + 13.5, 55 * 60 + 40.9], abs=0.5)
    assert found.max_elevation_deg == pytest.approx(47.83, abs=0.01)
    assert found.min_range_km == pytest.approx(645.4, abs=0.1)
    assert not found.clipped


def test_geometry_agrees_with_skyfields_full_chain():
    seconds = np.arange(2900.0, 3400, 50)
    timescale = load.timescale(builtin=True)
    site = wgs84.latlon(XINGLONG.latitude_deg, XINGLONG.longitude_deg, XINGLONG.altitude_m)
    seen = (EarthSatellite(*MICIUS_TLE.split("\n"), ts=timescale) - site).at(
        timescale.utc(2016, 12, 19, 16, 0, seconds)
    )
    altitude, _, distance = seen.altaz()
    line_of_sight_m = MICIUS.positions_m(EVENING, seconds) - station_position_m(XINGLONG)
    assert np.linalg.norm(line_of_sight_m, axis=1) == pytest.approx(distance.m, abs=0.5)
    assert elevation_deg(XINGLONG, line_of_sight_m) == pytest.approx(altitude.degrees, abs=1e-4)


def test_the_nominal_orbit_is_sun_synchronous():
    assert sun_synchronous_inclination_deg(6378.137 + 550) == pytest.approx(97.6, abs=0.02)
    satellite = design_satellite(Scenario().orbit, Scenario().station)
    assert np.degrees(satellite.elements.nodedot) * 1440 == pytest.approx(360 / 365.2422, rel=0.005)


@pytest.mark.parametrize(("latitude", "longitude"), [(45.52, -73.39), (0, 180), (-80, -179.9), (0, 0)])
def test_the_nominal_orbit_crosses_any_station_at_its_altitude(latitude, longitude):
    track = twin.load(values={"station.latitude_deg": latitude, "station.longitude_deg": longitude}).track
    assert track.elevation_deg.max() > 89.5
    assert track.range_m.min() == pytest.approx(550e3, abs=100)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"station.latitude_deg": 89}, "never reaches"),
        ({"orbit.offset_km": 2000}, "stays below"),
        ({"orbit.tle": MICIUS_TLE, "orbit.search_from_utc": "2026-12-15"}, "date from 2016-12-18"),
        ({"orbit.tle": MICIUS_TLE, "orbit.search_hours": 0.1}, "no pass above"),
    ],
)
def test_an_impossible_pass_is_refused_with_its_reason(values, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(values=values)


def test_stale_elements_carry_a_note():
    start = (MICIUS.epoch + timedelta(days=40)).isoformat()
    assert (
        "days from the pass"
        in twin.load(values={"orbit.tle": MICIUS_TLE, "orbit.search_from_utc": start}).track.notes[0]
    )
