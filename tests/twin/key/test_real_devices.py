"""The key where the proofs' assumptions fail: unequal detectors, unequal bases, tiny tests, and a lock that costs."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import betainc

import twin
from tests.support import fixed_link, streams
from twin.key.bbm92 import bbm92_key
from twin.key.decoy import phase_error_bound
from twin.key.mismatch import SurplusCounter, balance

HV_ONLY = {"analysis.key_bases": "HV"}
SOURCES = {
    "coherent": ("baseline", {"link.duration_s": 2, "link.loss_db": 26}),
    "single photons": ("single-photon", {"link.duration_s": 2, "link.loss_db": 28}),
    "pairs": ("entangled", {"link.duration_s": 2, "link.loss_db": 6, "source.pair_rate_mhz": 1}),
}


def run(source, values=None):
    preset, link = SOURCES[source]
    return twin.simulate(twin.load(preset, values={"link.mode": "fixed", **link, **(values or {})}))


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("dead", ["V", "VA"])
def test_a_dead_detector_gives_no_key_and_the_reason(source, dead):
    result = run(source, {f"detectors.{name}.efficiency": 0 for name in dead})
    assert result.totals.secure_key_bits == 0
    assert "Almost no V was detected" in result.to_dict()["no_key_reason"]


def test_no_key_files_come_from_dead_detectors(tmp_path):
    distilled = twin.distill(
        run("coherent", {"detectors.V.efficiency": 0, "detectors.A.efficiency": 0}), tmp_path / "k"
    )
    assert distilled.secure_key_bits == 0 and "dead detector" in distilled.reason and not (tmp_path / "k").exists()


def test_half_the_efficiency_costs_a_third_of_the_privacy():
    result = twin.simulate(fixed_link(20, 30, HV_ONLY | {"detectors.V.efficiency": 0.35}))
    (part,) = result.key_report().parts
    assert 0.64 < part.balance < 2 * 0.35 / (0.35 + 0.7) + 0.005  # The weaker one is also a little less often dead.
    assert 110_000 < result.totals.secure_key_bits < 178_000


@pytest.mark.parametrize("source", SOURCES)
def test_after_a_detector_dies_only_the_earlier_key_is_left(source):
    before = run(source, {"link.duration_s": 1}).totals.secure_key_bits
    assert run(source, {"script.events": "1 dead-detector=D"}).totals.secure_key_bits == pytest.approx(before, rel=0.02)


def test_two_detectors_that_fail_in_turn_within_a_frame_do_not_cancel():
    script = "0 dead-detector=H for 0.5; 0.5 dead-detector=V"
    result = run("single photons", HV_ONLY | {"link.duration_s": 1, "script.events": script})
    zeros, ones = result.frames[0].bit_counts.sum(axis=0)[0]
    assert zeros == pytest.approx(ones, rel=0.05)
    assert result.totals.secure_key_bits == 0 and "too unequal" in result.no_key_reason


def test_dark_counts_do_not_hide_a_weak_detector():
    values = {"detectors.V.efficiency": 0.5, "detectors.V.dark_rate_hz": 1e5, "analysis.window_ns": 2.5}
    assert run("coherent", HV_ONLY | values).key_report().parts[0].balance < 2 * 0.5 / (0.5 + 0.7)


@given(st.lists(st.tuples(st.integers(0, 50_000), st.integers(0, 50_000)), min_size=1, max_size=30))
def test_the_surplus_lies_between_the_pooled_one_and_that_of_every_piece(pieces):
    counter, counts = SurplusCounter(), np.array(pieces)
    counter.add(np.stack([counts, counts], axis=1))
    leads = counts[:, 0] - counts[:, 1]
    assert abs(leads.sum()) - 1e-6 <= counter.shares[0] * max(counts.sum(), 1) <= np.abs(leads).sum() + 1e-6


def test_the_balance_is_bounded_from_below_as_often_as_it_claims():
    ones = np.random.default_rng(1).binomial(2_000, 1 / 3, 3_000)
    bounds = np.array([balance(2_000, 0, abs(2_000 - 2 * count) / 2_000, math.log(100)) for count in ones])
    assert np.mean(bounds > 2 / 3) < 0.01 and bounds.mean() > 0.58


@pytest.mark.parametrize("hv_fraction", [0.05, 0.5, 0.95])
def test_a_separable_state_gives_no_key_however_the_bases_are_shared(hv_fraction):
    state = {"source.hv_visibility": 1, "source.da_visibility": 0, "receiver.hv_fraction": hv_fraction}
    result = run("pairs", state)
    assert result.totals.sifted_bits > 10_000
    assert (result.totals.secure_key_bits, result.audit.secret_bits) == (0, 0)


def test_good_pairs_keep_the_published_bound_less_the_margin_on_their_balance():
    totals = run("pairs").totals
    published = bbm92_key(totals.sifted_bits, totals.qber, 1e-9, 1.19).length
    assert 0.8 * published < totals.secure_key_bits < published
    assert run("pairs", {"receiver.hv_fraction": 0.9}).totals.secure_key_bits > 0.4 * published


def test_the_correctness_parameter_costs_pairs_its_hash():
    result = run("pairs")
    looser = result.under(result.totals.settings.model_copy(update={"eps_cor": 1e-3}))
    assert looser.totals.secure_key_bits - result.totals.secure_key_bits == pytest.approx(math.log2(1e12), abs=1)


def test_a_tiny_test_without_errors_proves_nothing():
    values = HV_ONLY | {"run.seed": 2, "link.duration_s": 1, "link.loss_db": 25, "source.sequence": "random"}
    values |= {"source.hv_probability": 0.99, "receiver.hv_fraction": 0.99, "eve.intercept_fraction": 0.1}
    result = run("single photons", values)
    assert result.totals.errors[1].sum() == 0 and result.totals.sifted[1].sum() < 40
    assert result.totals.secure_key_bits == 0 and "The test is too small" in result.no_key_reason


@pytest.mark.parametrize("tested", [100, 1_000, 100_000])
def test_no_errors_bound_the_rate_as_a_run_of_luck_does(tested):
    by_luck = 1 - (1e-9 / 21) ** (1 / tested)
    assert by_luck <= phase_error_bound(0, tested, 1e9, 1e-9) < 1.15 * by_luck


@settings(max_examples=500)
@given(st.floats(-5, -0.4), st.floats(1, 9), st.floats(1, 9), st.floats(-20, -2))
def test_the_phase_error_is_never_below_the_exact_bound(log_rate, log_tested, log_keyed, log_eps):
    tested, keyed, eps = 10**log_tested, 10**log_keyed, 10**log_eps
    errors = 10**log_rate * tested
    bound = phase_error_bound(errors, tested, keyed, eps)
    assert bound == 0.5 or betainc(bound * keyed, errors + 1, keyed / (keyed + tested)) <= 1.001 * eps / 21


@given(st.floats(0, 0.4), st.floats(1, 1e9), st.floats(1, 1e9))
def test_one_more_error_never_lowers_the_phase_error(rate, tested, keyed):
    errors = rate * tested
    assert (
        rate - 1e-12
        <= phase_error_bound(errors, tested, keyed, 1e-9)
        <= phase_error_bound(errors + 1, tested, keyed, 1e-9)
    )


def test_each_bit_that_the_lock_read_out_costs_one_of_the_key():
    result = run("single photons")
    free = [replace(frame, disclosed_bits=np.zeros(2, int)) for frame in result.frames]
    uncharged = replace(result, frames=tuple(free)).under(result.totals.settings).totals.secure_key_bits
    assert uncharged - result.totals.secure_key_bits == result.to_dict()["disclosed_bits"] > 0


def test_keeping_a_share_of_the_sifted_bits_is_like_a_shorter_run():
    shorter = run("single photons", {"link.duration_s": 1}).totals.secure_key_bits
    assert run("single photons", {"analysis.kept_fraction": 0.5}).totals.secure_key_bits == pytest.approx(
        shorter, rel=0.04
    )


def test_bits_that_dead_time_forces_to_alternate_give_no_key():
    values = {"detectors.*.kind": "active", "detectors.*.deadtime_ns": 10_000, "detectors.*.afterpulse_probability": 0}
    plan = fixed_link(1, 22, values | {"source.kind": "single-photon"})
    result, bob = twin.simulate(plan), streams(plan).bob
    # A chain of clicks in one basis, each within the dead time of the last, holds one bit at most.
    chains = 0
    for basis in (0, 1):
        gaps_ns = np.diff(bob.ticks[bob.channels >> 1 == basis]) * 78.125e-3
        lengths = np.diff(np.flatnonzero(gaps_ns > 10_000))
        chains += np.sum(1 - 0.5**lengths)  # Only a chain with a sifted click counts.
    assert chains < 0.7 * result.totals.sifted_bits
    assert 0.6 * chains < result.totals.secure_key_bits <= result.audit.secret_bits < 1.02 * chains
