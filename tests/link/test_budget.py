import numpy as np
import pytest

import twin
from twin.link.budget import (
    beam_radius_m,
    coherence_length_m,
    modelled_background_cps,
    modelled_loss_db,
    turbulence_integral,
    zenith_transmittance,
)
from twin.link.flight import LIGHT_SPEED_M_S, refraction_delay_m
from twin.orbit.geometry import slant_range_m
from twin.scenario.path import Link, Station

ZENITH = np.array([90.0])


def test_reference_values_at_the_zenith():
    assert turbulence_integral(Link(), 550e3) == pytest.approx(2.2287e-12, rel=1e-4, abs=0)
    assert coherence_length_m(Link(), 785, ZENITH, 550e3) == pytest.approx(0.04061, abs=1e-5)
    assert beam_radius_m(Link(), 785, ZENITH, np.array([550e3]), 550e3) == pytest.approx(5.30, abs=0.005)


def test_reference_losses():
    elevation = np.array([90.0, 75, 60, 45, 30])
    loss_db = modelled_loss_db(Link(), 785, elevation, slant_range_m(elevation, 550e3), 550e3)
    assert loss_db == pytest.approx([36.03, 36.58, 38.32, 41.68, 47.78], abs=0.01)


@pytest.mark.parametrize(("visibility_km", "expected"), [(50, 0.878), (20, 0.766), (10, 0.624), (5, 0.448), (2, 0.172)])
def test_transmittance_passes_through_the_modtran_table(visibility_km, expected):
    assert zenith_transmittance(visibility_km, 785) == pytest.approx(expected)
    assert zenith_transmittance(visibility_km, 1550) > expected


def test_turbulence_barely_touches_a_downlink():
    assert turbulence_integral(Link(direction="downlink"), 550e3) < 1e-3 * turbulence_integral(Link(), 550e3)


def test_a_stated_divergence_replaces_diffraction_only_when_wider():
    link = Link(direction="downlink", pointing_error_urad=0)

    def radius_m(divergence_urad):
        return beam_radius_m(
            link.model_copy(update={"divergence_urad": divergence_urad}), 785, ZENITH, np.array([1e6]), 1e6
        )

    assert radius_m(10) == pytest.approx(10, rel=1e-3)
    assert radius_m(0.1) == radius_m(None)


def test_background_runs_from_zenith_to_edge():
    assert modelled_background_cps(Link(), np.array([45.0, 90, 45])) == pytest.approx([800, 110, 800])


@pytest.mark.parametrize(
    ("wavelength_nm", "elevation", "site", "expected_m"),
    [(500, 30, (-30, 0, 800, 288, 0.4), 3.89365646599918), (700, 70, (50, 1000, 1013, 303, 0.8), 2.54370062698752)],
)
def test_refraction_against_patrius(wavelength_nm, elevation, site, expected_m):
    names = ("latitude_deg", "altitude_m", "pressure_hpa", "temperature_k", "humidity")
    station = Station(**dict(zip(names, site, strict=True)))
    assert refraction_delay_m(np.array([elevation]), wavelength_nm, station) == pytest.approx(expected_m, abs=1e-9)


def test_flight_time_holds_light_time_and_a_refraction_swing_of_over_a_pulse():
    plan = twin.load()
    track = plan.track
    excess_ns = (track.flight_s - track.range_m / LIGHT_SPEED_M_S) * 1e9
    refraction_ns = refraction_delay_m(track.elevation_deg, 785, plan.scenario.station) / LIGHT_SPEED_M_S * 1e9
    light_time_ns = np.gradient(track.range_m, edge_order=2) * track.flight_s / LIGHT_SPEED_M_S * 1e9
    assert np.ptp(refraction_ns) == pytest.approx(3.3, abs=0.1)
    assert excess_ns == pytest.approx(refraction_ns + light_time_ns, abs=1)  # What is left is the Sagnac term.
