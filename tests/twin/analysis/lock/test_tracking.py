import numpy as np
import pytest
from scipy.special import erf

import twin
from tests.support import fixed_link, part_of_pass, streams
from tests.twin.analysis.lock.support import FEW_MARKERS, PAIRS, QUIET, pattern, simulated
from twin.analysis.lock import steering

OFFSET_S = twin.load().scenario.clocks.bob.offset_s
INSIDE_THE_WINDOW = erf(100 / np.sqrt(2 * (2 * 50**2 / 2.3548**2 + 78.125**2 / 12)))


@pytest.mark.parametrize(
    ("seconds", "loss_db", "values"),
    [
        (60, 66, {}),
        (60, 66, {"source.sequence": "random", "source.kind": "single-photon"}),
        (5, 36, {"source.repetition_rate_mhz": 20, "link.background_cps": 1e4, "source.sequence_length": 1_000}),
    ],
)
def test_a_narrow_window_stays_on_a_faint_or_buried_peak(seconds, loss_db, values):
    plan = fixed_link(seconds, loss_db, QUIET | values)
    result = twin.simulate(plan)
    assert "." not in pattern(result).lstrip(".") and result.totals.locked_frames > 0.9 * seconds
    photons = np.sum(streams(plan).truth.pulse[pattern(result).index("#") * result.frames[0].singles :] >= 0)
    assert result.totals.coincidences == pytest.approx(photons * INSIDE_THE_WINDOW, rel=0.035)
    assert result.totals.qber < 0.015


def test_a_signal_too_faint_for_one_frame_is_acquired_over_several():
    locks = pattern(twin.simulate(fixed_link(30, 70, QUIET)))
    assert locks.startswith("...") and locks.count("#") >= 20


def test_faint_pairs_hold_their_lock():
    result = twin.simulate(fixed_link(20, 35, QUIET | PAIRS))
    assert result.totals.coincidences < 20 * 15 and result.totals.locked_frames >= 18 and result.totals.qber < 0.05


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"detectors.*.dark_rate_hz": 30, "detectors.*.afterpulse_probability": 0.3, "source.repetition_rate_mhz": 20},
        PAIRS | {"source.pair_rate_mhz": 0.02, "link.background_cps": 5_000},
    ],
)
@pytest.mark.slow
def test_noise_gives_a_track_no_more_evidence_than_chance_allows(values, monkeypatch):
    # Evidence x comes less often than once in e^x frames, so 100 frames say what 20, the threshold, is worth.
    evidence, acquire = [], steering._acquire

    def noting(timing, scene):
        found, candidates = acquire(timing, scene)
        evidence.append(np.inf if found else max((each.evidence for each in candidates), default=-np.inf))
        return found, candidates

    monkeypatch.setattr(steering, "_acquire", noting)
    assert twin.simulate(fixed_link(100, 300, QUIET | values)).totals.locked_frames == 0
    assert len(evidence) == 100 and -10 < max(evidence) < np.log(100) + 2


def test_a_coarse_taggers_own_comb_is_no_signal():
    still = {"clocks.*.frequency_error_ppm": 0, "clocks.*.wander_ppb": 0, "clocks.*.resolution_ps": 4_000}
    assert pattern(twin.simulate(fixed_link(2, 300, PAIRS | still | {"link.background_cps": 1e5}))) == ".."


def test_a_held_track_does_not_go_on_into_the_dark():
    locks = pattern(simulated(fixed_link(55, 66, QUIET), (8, {"link.loss_db": 300}), (45, {"link.loss_db": 66})))
    assert locks[4:45] == "####" + "." * 37 and locks[-5:] == "#####"


@pytest.mark.parametrize("side", ["alice", "bob"])
def test_it_coasts_through_a_pps_outage_at_the_top_of_a_pass(side):
    plan = part_of_pass(62, 76, FEW_MARKERS)
    path = f"clocks.{side}.pps_present"
    result = simulated(plan, (64.5, {path: False}), (73.5, {path: True}))
    assert pattern(result) == "#" * 14
    assert [frame.time_s for frame in result.frames if frame.timing_fault == "no PPS"] == list(range(64, 74))
    assert min(frame.coincidences / frame.singles for frame in result.frames) > 0.98


@pytest.mark.parametrize("step_s", [5e-9, -1e-7, 1.013e-7, 2e-6, 3.3e-4])
def test_a_step_of_the_clock_costs_one_frame_and_lets_in_no_errors(step_s):
    result = simulated(fixed_link(4, 36, FEW_MARKERS), (1.6, {"clocks.bob.offset_s": OFFSET_S + step_s}))
    assert pattern(result) == "#.##" and result.frames[1].timing_fault == "clock jump"
    assert result.totals.qber < 0.01 and result.totals.disclosed_bits == 0


def test_a_faint_link_notices_a_step_of_whole_pulses_by_its_errors():
    result = simulated(fixed_link(20, 66, QUIET), (10, {"clocks.bob.offset_s": OFFSET_S + 1e-7}))
    assert pattern(result)[-6:] == "######" and result.totals.qber < 0.03


def test_a_restless_clock_slips_no_pulse():
    result = twin.simulate(fixed_link(6, 38, FEW_MARKERS | {"clocks.*.wander_ppb": 20}))
    assert pattern(result) == "######" and result.totals.qber < 0.015


@pytest.mark.parametrize("values", [{"source.repetition_rate_mhz": 20}, PAIRS])
def test_of_two_close_peaks_it_takes_one_and_not_the_gap(values):
    values = QUIET | values | {"analysis.window_ns": 1, "eve.intercept_fraction": 0.5}
    one, two = (twin.simulate(fixed_link(1, 20, values | {"eve.delay_ns": delay_ns})) for delay_ns in (0, 3))
    assert two.totals.coincidences == pytest.approx(one.totals.coincidences / 2, rel=0.15)


def test_only_a_source_without_decoys_discloses_bits_and_only_to_start():
    assert twin.simulate(fixed_link(2, 36, FEW_MARKERS)).totals.disclosed_bits == 0
    frames = twin.simulate(fixed_link(3, 36, FEW_MARKERS | {"source.kind": "single-photon"})).frames
    first, *later = (frame.disclosed_bits.sum() for frame in frames)
    assert 40 < first < 300 and later == [0, 0]


def test_previews_change_no_frame_and_a_recording_gives_the_same(tmp_path):
    plan = fixed_link(12, 64, QUIET | {"detectors.D.delay_ns": 3})
    with twin.Run(plan, tmp_path / "run.h5") as run:
        previews = []
        while not run.done:
            run.step()
            previews.append(run.preview())
    assert previews[-3].locked and run.result().frames[-1].delays_ns.any()
    for other in (twin.simulate(plan), twin.analyze(tmp_path / "run.h5")):
        for ours, theirs in zip(run.result().frames, other.frames, strict=True):
            assert np.array_equal(ours.detector_histograms, theirs.detector_histograms)
            assert np.array_equal(ours.disclosed_bits, theirs.disclosed_bits)
