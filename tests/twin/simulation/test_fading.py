import numpy as np
import pytest

import twin
from tests.support import NO_NOISE, assert_poisson, fixed_link, streams
from twin.analysis.selection import best_threshold_cps

EXACT = NO_NOISE | {
    "detectors.*.recharge_time_ns": 0,
    "clocks.bob.offset_s": 0,
    "clocks.bob.frequency_error_ppm": 0,
    "source.repetition_rate_mhz": 10,
}
CLICKS_PER_MS = 1e4 * 0.414 * 0.999 * 0.7 * 0.01


def counts_per_ms(duration_s, values):
    ticks = streams(fixed_link(duration_s, 20, EXACT | values)).bob.ticks
    return np.bincount(np.maximum(ticks // 12_800_000, 0))[: round(duration_s * 1000)]


def index_and_correlation(counts, lag):
    """With the shot noise taken out."""
    mean = counts.mean()
    return (counts.var() - mean) / mean**2, np.mean(counts[lag:] * counts[:-lag]) / mean**2 - 1


def test_the_scintillation_index_and_correlation_time_are_measured_back():
    counts = counts_per_ms(60, {"fading.scintillation_index": 0.5, "fading.scintillation_time_ms": 8})
    index, covariance = index_and_correlation(counts, 8)
    assert counts.mean() == pytest.approx(CLICKS_PER_MS, rel=0.04)
    assert index == pytest.approx(0.5, rel=0.12)
    assert -8 / np.log(np.log1p(covariance) / np.log1p(index)) == pytest.approx(8, rel=0.12)


def test_pointing_jitter_keeps_the_mean_and_has_its_closed_form_variance():
    counts = counts_per_ms(30, {"fading.pointing_jitter": 0.5, "fading.pointing_time_ms": 3})
    assert counts.mean() == pytest.approx(CLICKS_PER_MS, rel=0.03)
    assert index_and_correlation(counts, 1)[0] == pytest.approx((1 + 4 * 0.25) ** 2 / (1 + 8 * 0.25) - 1, rel=0.08)


def test_a_timestep_longer_than_a_block_keeps_one_value():
    values = {"fading.scintillation_index": 2, "fading.scintillation_time_ms": 1, "run.timestep_ms": 250}
    steps = counts_per_ms(3, values).reshape(12, 5, 50).sum(axis=2)
    assert steps.sum(axis=1).std() > 0.4 * steps.sum(axis=1).mean()
    for step in steps:
        for part in step:
            assert_poisson(part, step.mean())


def test_a_measured_trace_is_followed_and_repeats(write, tmp_path):
    rows = "".join(f"{ms},{50 + 10 * (10 <= ms < 20)}\n" for ms in range(21))
    values = {"fading.trace_file": write("trace.csv", "Time (ms),Loss (dB)\n" + rows)}
    counts = counts_per_ms(4, values).reshape(-1, 20).sum(axis=0)
    assert_poisson(counts.sum(), 4000 * CLICKS_PER_MS)
    assert counts[:9].sum() / counts[10:19].sum() == pytest.approx(10, rel=0.05)
    first = twin.simulate(fixed_link(0.3, 20, EXACT | values), tmp_path / "run.h5")
    values["fading.trace_file"].unlink()
    assert twin.simulate(twin.load(tmp_path / "run.h5")).to_dict() == first.to_dict()


@pytest.mark.slow
def test_post_selection_rescues_the_key_of_a_deeply_fading_noisy_link(tmp_path):
    result = twin.simulate(twin.load("fading", values={"run.start_s": 40, "run.stop_s": 100}), tmp_path / "run.h5")
    threshold_cps = best_threshold_cps(result.frames, result.source.secure_key_bits, result.totals.settings)
    selected = twin.analyze(tmp_path / "run.h5", values={"analysis.min_singles_cps": threshold_cps}).totals
    assert selected.secure_key_bits > 1.5 * result.totals.secure_key_bits > 0
    assert selected.qber < 0.6 * result.totals.qber
    distilled = twin.distill(tmp_path / "run.h5", tmp_path, optimize_threshold=True)
    assert distilled.report.stages["Selected for key"] == selected.sifted_bits and distilled.secure_key_bits > 50_000
