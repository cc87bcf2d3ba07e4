import json

import numpy as np
import pytest

import twin
from app.cli import main
from tests.support import fixed_link, real_file, streams
from twin.analysis.characterization import IntervalHistogram, fit_detector
from twin.simulation.detectors import afterpulses_per_click, deadtime_ns
from twin.workflows.characterizing import curves_for

PULLED = ("recharge_time_ns", "afterpulse_probability", "afterpulse_rate_mhz", "observed_afterpulse_fraction")
CHANGED = {
    "detectors.V.recharge_time_ns": 1100,
    "detectors.V.afterpulse_probability": 0.1,
    "detectors.V.dark_rate_hz": 200,
}
CHANGED |= {
    "detectors.D.afterpulse_rate_mhz": 0.3,
    "detectors.A.afterpulse_probability": 0,
    "detectors.A.dark_rate_hz": 500,
}


def assert_recovered(fit, detector):
    expected = {
        name: getattr(detector, name) for name in ("recharge_time_ns", "afterpulse_probability", "afterpulse_rate_mhz")
    }
    for name, value in (expected | {"deadtime_ns": deadtime_ns(detector)}).items():
        if measured := getattr(fit, name):
            assert measured.value == pytest.approx(value, abs=4 * measured.uncertainty), name


@pytest.fixture(scope="module")
def dark(tmp_path_factory):
    plan, path = twin.load("dark", values=CHANGED), tmp_path_factory.mktemp("runs") / "dark.h5"
    result = twin.simulate(plan, path)
    assert len(result.frames) == 10_000 and result.totals.locked_frames == 0
    return plan, path


def test_a_dark_run_gives_back_what_was_put_in(dark):
    plan, path = dark
    found = twin.characterize(path)
    for fit, detector in zip(found.detectors.values(), plan.scenario.detectors.all, strict=True):
        assert_recovered(fit, detector)
        assert fit.primary_rate_hz.value == pytest.approx(detector.dark_rate_hz, rel=0.03)
        assert fit.reduced_chi_squared < 2
    assert found.is_dark and found.detectors["V"].recharge_time_ns.value == pytest.approx(1100, rel=0.08)
    assert found.detectors["D"].afterpulse_rate_mhz.value == pytest.approx(0.3, rel=0.05)
    assert found.detectors["A"].afterpulse_rate_mhz is None


@pytest.mark.slow
def test_the_papers_recharge_of_1100_ns_from_a_pass(tmp_path):
    plan = twin.load(values={"detectors.D.recharge_time_ns": 1100, "source.monitor_fraction": 0})
    twin.simulate(plan, tmp_path / "run.h5")
    found = twin.characterize(tmp_path / "run.h5")
    for fit, detector in zip(found.detectors.values(), plan.scenario.detectors.all, strict=True):
        assert_recovered(fit, detector)
    assert found.detectors["D"].recharge_time_ns.uncertainty < 130 and not found.is_dark


def test_the_uncertainties_match_the_scatter_over_seeds():
    pulls = []
    for seed in range(3):
        values = {"run.seed": seed, "link.duration_s": 200, "detectors.*.dark_rate_hz": 1000}
        plan = twin.load("dark", values=values | {"detectors.*.afterpulse_probability": 0.05})
        tags = streams(plan).bob
        for channel, detector in enumerate(plan.scenario.detectors.all):
            histogram = IntervalHistogram(78.125)
            histogram.add(tags.ticks[tags.channels == channel])
            fit = fit_detector(histogram, curves_for(detector)[:1])
            truths = detector.model_dump() | {"observed_afterpulse_fraction": afterpulses_per_click(detector)}
            pulls.append(
                [(getattr(fit, name).value - truths[name]) / getattr(fit, name).uncertainty for name in PULLED]
            )
    assert np.sqrt(np.mean(np.square(pulls), axis=0)) == pytest.approx(1, abs=0.5)


def test_a_labs_file_goes_into_a_scenario(dark, tmp_path, capsys):
    twin.export_tags(dark[1], "bob", tmp_path / "lab.ptu", format="ptu")
    assert (
        main(["characterize", str(tmp_path / "lab.ptu"), "--dark", "--out", str(tmp_path / "mine.toml"), "--json"]) == 0
    )
    fitted = json.loads(capsys.readouterr().out)["detectors"]["V"]
    detector = twin.load(tmp_path / "mine.toml").scenario.detectors.V
    assert detector.recharge_time_ns == pytest.approx(fitted["recharge_time_ns"]["value"], rel=1e-4)
    assert deadtime_ns(detector) == pytest.approx(fitted["deadtime_ns"]["value"], rel=1e-3)
    assert (detector.dark_rate_hz, detector.afterpulse_probability) == pytest.approx((200, 0.1), rel=0.04)


def test_an_actively_quenched_detector_keeps_its_deadtime_when_copied(write):
    random = np.random.default_rng(1)
    times_ps = np.cumsum(50_000 + random.exponential(1e7, 200_000)).astype(int)
    found = twin.characterize(write("lab.csv", "time_ps,channel\n" + "".join(f"{time},0\n" for time in times_ps)))
    assert found.values(twin.load().scenario)["detectors.H.afterpulse_probability"] == 0
    assert deadtime_ns(twin.load(values=found.values(twin.load().scenario)).scenario.detectors.H) == pytest.approx(
        50, abs=1
    )
    assert (found.detectors["V"].deadtime_ns, found.detectors["V"].note) == (
        None,
        "Too few clicks close together for a fit.",
    )


def lab_file(write, intervals_ns):
    times_ps = np.cumsum(intervals_ns * 1e3).astype(int)
    return write("lab.csv", "time_ps,channel\n" + "".join(f"{time},0\n" for time in times_ps))


def excess_of_short_intervals(intervals_ns, deadtime_ns):
    """Without a model: how many more intervals are short than the exponential tail beyond 2 µs explains."""
    tail_ns = intervals_ns[intervals_ns > 2000] - 2000
    return 1 - len(tail_ns) / len(intervals_ns) * np.exp((2000 - deadtime_ns) / tail_ns.mean())


def test_a_trap_too_fast_for_the_model_is_saved_for_alice_and_clicks_alike(write, tmp_path, capsys):
    random = np.random.default_rng(3)
    intervals_ns = 80 + random.exponential(np.where(random.random(50_000) < 0.02, 5, 1e5))
    out = tmp_path / "mine.toml"
    assert (
        main(["characterize", str(lab_file(write, intervals_ns)), "--side", "alice", "--dark", "--out", str(out)]) == 0
    )
    assert "went to Alice's H." in capsys.readouterr().err
    saved = twin.load(out).scenario
    assert saved.detectors == twin.load().scenario.detectors and saved.alice_detectors.V.kind == "passive"
    detector = saved.alice_detectors.H
    assert (detector.kind, detector.deadtime_ns) == ("active", pytest.approx(80, abs=0.5))
    assert detector.dark_rate_hz == pytest.approx(1e4, rel=0.02)
    assert afterpulses_per_click(detector) == pytest.approx(0.02, abs=0.002)


def test_the_tags_are_never_replaced_by_what_is_saved(write, capsys):
    path = lab_file(write, np.full(10, 100.0))
    before = path.read_bytes()
    assert main(["characterize", str(path), "--out", str(path), "--force"]) == 2
    assert "this is the file of tags" in capsys.readouterr().err and path.read_bytes() == before


def test_what_unsteady_light_hides_is_not_saved(write):
    random = np.random.default_rng(4)
    found = twin.characterize(lab_file(write, 45 + random.exponential(random.choice([3e3, 6e4], 50_000))))
    values = found.values(twin.load().scenario, is_dark=True)
    assert values == {"detectors.H.kind": "active", "detectors.H.deadtime_ns": pytest.approx(45, abs=1)}
    assert "The afterpulsing of H stayed as before." in found.copy_note(values)
    assert found.to_dict()["detectors"]["H"]["observed_afterpulse_fraction"] is None


def test_a_real_detector_is_saved_so_that_it_clicks_like_the_real_one():
    found = twin.characterize(real_file("timetags/hydraharp_v30_t2.ptu"))
    fit = found.detectors["H"]
    assert (fit.kind, fit.recharge_time_ns, fit.clicks) == ("active", None, 305_565)
    assert fit.observed_afterpulse_fraction.value == pytest.approx(0.0103, abs=0.002)
    assert fit.p_value < 1e-3  # It has a bump of intervals at 115 ns, which no trap gives.
    assert np.abs(fit.simulated_counts - fit.counts).sum() < 0.03 * fit.clicks

    plan = twin.load("dark", values={"link.duration_s": 5} | found.values(twin.load().scenario, is_dark=True))
    tags = streams(plan).bob
    intervals_ns = np.diff(tags.ticks[tags.channels == 0]) * 0.078125
    assert len(intervals_ns) == pytest.approx(305_565, rel=0.01) and intervals_ns.min() == pytest.approx(82.5, abs=2)
    assert excess_of_short_intervals(intervals_ns, 82.5) == pytest.approx(0.0103, abs=0.002)


def test_a_dark_run_has_no_markers_so_the_source_cannot_come_on():
    plan = twin.load("dark", values={"link.duration_s": 1})
    assert len(streams(plan).markers) == 0
    with twin.Run(plan) as run, pytest.raises(twin.InputError, match="began with the source off"):
        run.edit({"source.signal_mean_photons": 0.5})
    with twin.Run(fixed_link(3, values={"source.sequence": "random"})) as run:
        for signal, decoy in [(0, 0)] * 10 + [(0.5, 0.1)] * 20:
            run.edit({"source.signal_mean_photons": signal, "source.decoy_mean_photons": decoy})
            run.step()
    assert [frame.locked for frame in run.result().frames] == [False, True, True]
