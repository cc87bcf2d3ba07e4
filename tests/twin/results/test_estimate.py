"""The closed-form key against the Monte Carlo."""

import pytest

import twin
from tests.support import fixed_link
from tests.twin.results.scenarios import random_plan
from twin.results.estimate import expected_qber_limit


def assert_near_the_run(plan):
    estimate, totals = twin.estimate(plan), twin.simulate(plan).totals
    assert not estimate.omissions
    assert estimate.key_bits == pytest.approx(totals.secure_key_bits, rel=0.15, abs=15_000)
    assert estimate.detections == pytest.approx(totals.detections, rel=0.02)
    return totals


@pytest.mark.slow
def test_random_scenarios_are_within_15_per_cent_or_name_what_is_left_out():
    plans = [random_plan(seed, clicks=8e5) for seed in range(100, 120)]
    checked = [assert_near_the_run(plan) for plan in plans if not twin.estimate(plan).omissions]
    assert len(checked) >= 16 and sum(totals.secure_key_bits > 30_000 for totals in checked) >= 5


@pytest.mark.parametrize(
    ("preset", "values"),
    [
        (
            "baseline",
            {"detectors.*.afterpulse_probability": 0.08, "channel.rotation_deg": 3, "analysis.exclude": "0-30"},
        ),
        ("micius", {"link.background_model": "sky"}),
        ("rotating-frame", {"script.events": "40 cloud=8 for 20", "analysis.min_singles_cps": 12_000}),
    ],
)
def test_whole_passes(preset, values):
    assert assert_near_the_run(twin.load(preset, values=values)).secure_key_bits > 100_000


def test_the_pass_list_counts_the_turning_of_the_frame():
    values = {"orbit.offset_km": 150, "channel.uncompensated_fraction": 1}
    window = {"start": "2026-12-15T04:50", "end": "2026-12-15T05:10", "min_elevation_deg": 45}
    (turning,), (compensated,) = (
        twin.list_passes(values=each, **window).passes for each in (values, {"orbit.offset_km": 150})
    )
    assert turning.estimated_key_bits == 0 and compensated.estimated_key_bits > 300_000


def test_neighbouring_pulses_spill_into_a_window():
    values = {"source.repetition_rate_mhz": 1_500, "analysis.window_ns": 0.6}
    plan = fixed_link(5, 30, values)
    totals = assert_near_the_run(plan)
    assert twin.forecast(plan).qber[0] == pytest.approx(totals.qber, rel=0.08) and totals.qber > 0.02


@pytest.mark.parametrize(
    "values",
    [
        {"eve.attack": "efficiency-mismatch", "receiver.angular_mismatch": 40, "eve.intercept_fraction": 1},
        {"eve.attack": "blinding", "eve.intercept_fraction": 0.6},
        {"eve.attack": "blinding", "eve.intercept_fraction": 1, "receiver.watchdog": True},
        {"eve.attack": "number-splitting", "eve.intercept_fraction": 0.3},
    ],
)
def test_attacks(values):
    assert_near_the_run(fixed_link(4, 26, values))


@pytest.mark.parametrize(
    ("values", "omission"),
    [
        ({"link.loss_db": 8}, "saturation"),
        ({"clocks.bob.pps_present": False}, "may not lock"),
        ({"clocks.alice.resolution_ps": 5_000}, "may not lock"),
        ({"eve.intercept_fraction": 0.1, "eve.delay_ns": 1}, "Eve's delay"),
        ({"fading.scintillation_index": 1, "analysis.min_singles_cps": 1e4}, "fading"),
    ],
)
def test_what_is_left_out_is_named(values, omission):
    assert omission in " ".join(twin.estimate(fixed_link(10, 36, values)).omissions)


def test_the_qber_limit_is_where_the_key_ends():
    limit = expected_qber_limit(fixed_link(4, 26))
    own = twin.forecast(fixed_link(4, 26)).qber[0]
    below, above = (
        twin.simulate(fixed_link(4, 26, {"channel.depolarization": 2 * (share * limit - own)}))
        for share in (0.88, 1.12)
    )
    assert below.totals.secure_key_bits > 0 == above.totals.secure_key_bits
    assert above.qber_limit == pytest.approx(limit, rel=0.1) and "too high for this link" in above.no_key_reason


@pytest.mark.parametrize(
    "values",
    [
        {"script.events": "0 source.signal_mean_photons=0.6 over 4"},
        {"analysis.exclude": "0.9-1.1"},
        {"analysis.from_s": 0.5, "analysis.to_s": 2.5},
    ],
)
def test_whole_frames_are_used_or_left_out(values):
    assert_near_the_run(fixed_link(4, 27, values))


def test_a_stated_background_is_not_dropped_in_silence():
    window = {"start": "2026-12-15T04:50", "end": "2026-12-15T05:10"}
    values = {"link.background_zenith_cps": 40_000}
    for notes in (
        twin.list_passes(values=values, **window).notes,
        twin.season(twin.load(values=values), **window).notes,
    ):
        assert any("40,000 to 800 a second, is NOT used" in note for note in notes)
    assert not twin.list_passes(**window).notes


def test_a_satellite_that_never_sets_gives_key_in_its_night_hours():
    values = {
        "orbit.altitude_km": 35_786,
        "orbit.inclination_deg": 0,
        "station.latitude_deg": 0,
        "station.aperture_m": 4,
    }
    values |= {"link.direction": "downlink", "link.satellite_aperture_m": 0.5, "link.pointing_error_urad": 0.3}
    assert 9 <= twin.season(twin.load(values=values), "2026-12-15", "2026-12-16").to_dict()["passes"] <= 14
