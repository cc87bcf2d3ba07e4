"""Presets, the downlink, ageing detectors, and polarisation over a pass."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from tests.support import NO_NOISE, assert_poisson, assert_share, fixed_link, streams
from twin.link.profile import loss_terms_db
from twin.loading.presets import preset_descriptions
from twin.scenario import PARAMETERS

QUIET_PASS = NO_NOISE | {"link.background_zenith_cps": 0, "link.background_edge_cps": 0}
TABLE = "Excess bias (V);Efficiency (%);Dark rate (Hz);Afterpulsing (%)\n10;40;100;1\n20;60,5;300;3\n"


@pytest.mark.parametrize("preset", preset_descriptions())
def test_every_preset_runs_and_has_a_one_line_description(preset):
    assert 0 < len(preset_descriptions()[preset]) < 100
    result = twin.simulate(twin.load(preset, values={"run.start_s": 60, "run.stop_s": 62}))
    assert result.totals.detections > 0
    assert result.totals.locked_frames == (0 if preset == "dark" else 2)


@pytest.mark.parametrize("preset", ["single-photon", "downlink", "mission-start", "mission-end", "rotating-frame"])
@pytest.mark.slow
def test_a_whole_pass_gives_a_key(preset):
    result = twin.simulate(twin.load(preset))
    assert all(frame.locked for frame in result.frames) and result.totals.secure_key_bits > 100_000


def test_on_a_downlink_the_roles_change_places():
    plan = twin.load("downlink", values={"run.start_s": 68, "run.stop_s": 69, "detectors.*.afterpulse_probability": 0})
    recorded, terms = streams(plan), loss_terms_db(plan.track, plan.scenario)
    assert (
        np.linalg.norm(recorded.alice_gnss["velocity_m_s"][0])
        > 7_000
        > 1
        > np.linalg.norm(recorded.bob_gnss["velocity_m_s"][0])
    )
    assert terms["turbulence"].max() < 0.01
    collected = 0.5**2 / (2 * 550e3**2 * (15e-6**2 + 4e-6**2))
    assert np.sum(recorded.truth.pulse >= 0) == pytest.approx(
        400e6 * 0.414 * collected * 0.448 * 10**-0.3 * 0.7, rel=0.025
    )


@pytest.mark.parametrize("preset", ["downlink", "rotating-frame"])
def test_the_reference_engine_agrees_along_a_pass(preset):
    values = {
        "run.start_s": 64,
        "run.stop_s": 64.02,
        "link.satellite_aperture_m": 2,
        "station.aperture_m": 4,
        "channel.compensation_lag_s": 10,
    }
    fast, reference = (
        twin.simulate(twin.load(preset, values=values | {"run.engine": engine})).totals
        for engine in ("fast", "reference")
    )
    assert_poisson(fast.detections, reference.detections, sigmas=6)
    assert_poisson(fast.errors.sum(), reference.errors.sum(), sigmas=6)
    assert fast.sifted_bits > 10_000


def detector_at(values):
    return twin.load(
        values={f"detectors.H.{name}": value for name, value in values.items()}
    ).scenario_in_effect.detectors.H


def test_the_built_in_table_passes_through_the_known_points():
    nominal = detector_at({"excess_bias_v": 20})
    assert (nominal.efficiency, nominal.dark_rate_hz, nominal.afterpulse_probability) == (0.7, 50, 0.022)
    cold = {"excess_bias_v": 20, "temperature_c": -80}
    assert detector_at(cold).dark_rate_hz < 1
    assert detector_at(cold | {"months_in_orbit": 6}).dark_rate_hz == pytest.approx(192, rel=0.01)
    assert detector_at(cold | {"months_in_orbit": 24, "annealed": True}).dark_rate_hz == pytest.approx(447, rel=0.01)
    assert detector_at({"excess_bias_v": 20, "temperature_c": -47}).dark_rate_hz == pytest.approx(25, rel=0.01)


@given(st.floats(2, 38), st.floats(-100, 0), st.floats(0, 36), st.booleans())
def test_more_bias_always_means_more_of_everything(bias_v, temperature_c, months, annealed):
    table, detector = twin.load().ageing, twin.load().scenario.detectors.H
    history = {"temperature_c": temperature_c, "months_in_orbit": months, "annealed": annealed}
    low, high = (
        table.look_up(detector.model_copy(update=history | {"excess_bias_v": bias_v + more}), "H") for more in (0, 2)
    )
    assert all(high[name] > low[name] for name in low)


def test_a_bias_switches_only_that_detector_to_ones_own_table(write, tmp_path):
    values = {"ageing.table_file": write("mine.csv", TABLE), "detectors.V.excess_bias_v": 15, "link.background_cps": 0}
    plan = fixed_link(20, 300, values)
    assert not plan.applies(PARAMETERS["detectors.V.efficiency"]) and plan.applies(PARAMETERS["detectors.H.efficiency"])
    assert [each.efficiency for each in plan.scenario_in_effect.detectors.all] == [0.7, 0.5025, 0.7, 0.7]
    first = twin.simulate(plan, tmp_path / "run.h5")
    assert_poisson(sum(frame.detector_singles[1] for frame in first.frames), 20 * 200 * 1.015)
    values["ageing.table_file"].unlink()
    assert twin.simulate(twin.load(tmp_path / "run.h5")).to_dict() == first.to_dict()


def test_the_table_is_not_extrapolated_during_a_run_either():
    with twin.Run(fixed_link(1)) as run:
        with pytest.raises(twin.InputError, match=r"detectors\.H\.excess_bias_v: .* nothing at 50.*Allowed: 2 to 40"):
            run.edit({"detectors.*.excess_bias_v": 50})
        assert run.scenario == run.plan.scenario


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.replace("60,5", "160"), "line 3.*Allowed: 0 to 100 %"),
        (TABLE + "20;61;300;3\n", "exactly one for each combination"),
        (TABLE.replace("Dark rate (Hz)", "Noise"), "needs one dark_rate_hz column"),
        (TABLE.replace("(%)\n", "(%);Temperature (K)\n"), "unit of column 'Temperature"),
    ],
)
def test_a_bad_detector_table(write, text, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(values={"ageing.table_file": write("mine.csv", text)})


@pytest.mark.parametrize("values", [{"channel.uncompensated_fraction": 0.3}, {"channel.compensation_lag_s": 10}])
def test_what_the_compensation_misses_adds_its_sine_squared(values):
    plan = twin.load(
        values=QUIET_PASS
        | {"orbit.offset_km": 250, "run.start_s": 60, "run.stop_s": 63, "channel.rotation_deg": 2}
        | values
    )
    turned = np.interp([61.5, 51.5], plan.track.time_s, plan.track.frame_rotation_deg)
    error_deg = 2 + (0.3 * turned[0] if "channel.uncompensated_fraction" in values else turned[0] - turned[1])
    totals = twin.simulate(plan).totals
    assert abs(error_deg) > 8
    assert_share(totals.errors.sum(), totals.sifted_bits, np.sin(np.radians(error_deg)) ** 2)


def test_the_frame_turns_as_flat_earth_geometry_says():
    # With the track d to the side and h up, tan(angle) = (x / d) sin(elevation) at x along it.
    track = twin.load(values={"orbit.offset_km": 100, "orbit.min_elevation_deg": 70}).track
    along_km = 7.4 * (track.time_s - track.time_s[np.argmax(track.elevation_deg)])
    side_km = track.range_m.min() / 1e3 * np.cos(np.radians(track.elevation_deg.max()))
    expected_deg = np.degrees(np.arctan(along_km / side_km * np.sin(np.radians(track.elevation_deg))))
    assert np.abs(track.frame_rotation_deg) == pytest.approx(expected_deg - expected_deg[0], abs=3)


def test_an_own_chi_matrix_acts_on_the_states():
    # A phase flip one time in five: invisible in H/V, 20 % errors in D/A.
    totals = twin.simulate(fixed_link(1, 30, NO_NOISE | {"channel.chi": np.diag([0.8, 0, 0, 0.2])})).totals
    assert totals.errors[0].sum() < 1e-4 * totals.sifted[0].sum()  # Jitter can still put a click on the wrong pulse.
    assert_share(totals.errors[1].sum(), totals.sifted[1].sum(), 0.2)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"channel.chi": "1,0,0"}, "16 numbers"),
        ({"channel.chi": np.diag([0.9, 0.3, 0, -0.2])}, "not completely positive"),
        ({"channel.chi": np.diag([0.9, 0.3, 0, 0])}, "turns one photon into 1.2"),
        ({"channel.chi": "0.5,0.1j,0,0; 0.1j,0.5,0,0; 0,0,0,0; 0,0,0,0"}, "Hermitian"),
        ({"source.brightness": 0.9, "source.g2": 1.5}, "1 / brightness"),
        ({"source.photon_numbers": "0.5, 0.4"}, "add up to 0.9"),
        ({"fading.trace_file": "trace.csv", "fading.scintillation_index": 1}, "already holds the fading"),
        (
            {"link.direction": "downlink", "detectors.*.excess_bias_v": 20, "detectors.H.months_in_orbit": 6},
            "Bob is on the ground",
        ),
    ],
)
def test_what_makes_no_sense_is_refused_with_its_reason(values, message):
    with pytest.raises(twin.InputError, match=message):
        twin.load(values=values)


def test_a_detector_table_may_have_a_row_of_units(write):
    text = "Bias;Efficiency;Dark rate;Afterpulsing\nV;%;Hz;-\n5;30;20;0,01\n25;70;120;0,03\n"
    plan = twin.load(values={"ageing.table_file": write("mine.csv", text), "detectors.H.excess_bias_v": 15})
    detector = plan.scenario_in_effect.detectors.H
    assert (detector.efficiency, detector.dark_rate_hz, detector.afterpulse_probability) == (0.5, 70, 0.02)
