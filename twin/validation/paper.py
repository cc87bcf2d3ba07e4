"""The results of Morin et al. 2026."""

import math
from pathlib import Path

import h5py
import numpy as np

from twin.analysis.characterization import DetectorFit
from twin.analysis.frame import Frame
from twin.gaussian import FWHM_PER_SIGMA
from twin.results.course import Course
from twin.results.result import Result
from twin.sources.pulsed import PulsedSource
from twin.validation.findings import Chart, Kind, Row, Section, Series, around
from twin.validation.runs import Runs, over_time, qber_percent
from twin.workflows.characterizing import characterize

_AFTERPULSING_PERCENT = (0, 5, 10, 20)
_INDEPENDENT_QBER_PERCENT = (0.62, 1.50, 2.38, 4.24)
"""At each of those, from a separate Monte Carlo on a loss of 36 to 41 dB."""
_AFTERPULSING_KEY_BITS = ((530e3, 630e3), (380e3, 470e3), (250e3, 330e3), (20e3, 80e3))
SCENARIOS = 4 + len(_AFTERPULSING_PERCENT)
_TIME = "Time in the pass (s)"
_QBER = "QBER (%)"
_PAPERS_FRAME = 63
_PULSES_DRAWN = 4_000_000
_UNKNOWN_CURVES = "The paper gives neither its loss curve nor the shape of its background"


def paper_sections(runs: Runs) -> list[Section]:
    files: list[dict[str, float]] = []
    baseline = runs.of({}, with_recording=lambda path: files.append(_contents(path)))
    eve = runs.of({"eve.intercept_fraction": 1, "eve.position_fraction": 0.03})
    automatic = runs.of({"analysis.window_mode": "auto", "run.stop_s": _PAPERS_FRAME + 1})
    return [
        _baseline(baseline),
        _histogram(baseline, eve, automatic),
        _afterpulsing(runs),
        _recharge(runs),
        _eve(baseline, eve),
        _photon_numbers(baseline),
        _files(baseline, files),
    ]


def _baseline(results: list[Result]) -> Section:
    first = results[0]
    course = Course.of(first.plan)
    qbers = np.array([qber_percent(each) for each in results])
    singles = np.array([[frame.singles for frame in each.frames] for each in results])
    zenith = slice(len(first.frames) // 2 - 3, len(first.frames) // 2 + 4)
    simple = np.interp(np.arange(len(first.frames)) + 0.5, course.time_s, course.simple_singles_cps)
    edge = "Our edges are darker, and we assume that they have the full 800 background photons a second"
    rows = [
        Row("Length, s", Kind.PREDICTION, 140, [first.plan.duration_s], (137, 143), 0,
            "Our orbit is designed, and cut to whole seconds above 45°"),
        Row("Loss at the zenith, dB", Kind.FIT, 36, [course.loss_db.min()], (35.5, 36.5), 1,
            "The 5 km visibility was chosen to give this figure"),
        Row("Loss at the edge, dB", Kind.FIT, 41, [course.loss_db.max()], (40.5, 42), 1,
            "The same choice, in a closed-form link model"),
        Row("Peak singles per second", Kind.FIT, 30_000, singles.max(axis=1).tolist(), (28_000, 31_500), 0,
            "It follows from the loss at the zenith. Published as approximate"),
        Row("Detections", Kind.PREDICTION, 2_583_440, singles.sum(axis=1).tolist(), (2.45e6, 3e6), 0,
            f"{_UNKNOWN_CURVES}. Fewer counts under the same peak point to a narrower curve"),
        Row("Mean of the frames' QBER, %", Kind.PREDICTION, 0.964, qbers.mean(axis=1).tolist(), (0.8, 1.25), 3, edge),
        Row("QBER at the zenith, %", Kind.PREDICTION, 0.5, qbers[:, zenith].mean(axis=1).tolist(), (0.4, 0.7), 2,
            "Published to one digit"),
        Row("Worst frame's QBER, %", Kind.PREDICTION, "under 2", qbers.max(axis=1).tolist(), (1.5, 3.2), 2,
            "The edges again"),
        Row("Singles over the simple rate equation", Kind.PREDICTION, "very good agreement",
            (singles.sum(axis=1) / simple.sum()).tolist(), around(1, 0.03), 3,
            "The equation has no deadtime or afterpulses, and counts background at full efficiency"),
        Row("Secure key, bits", Kind.PREDICTION, "not given", [each.totals.secure_key_bits for each in results],
            (470_000, 570_000)),
    ]  # fmt: skip
    equation = Series("Simple rate equation", course.time_s, course.simple_singles_cps, "reference")
    mean = Series("Published mean", course.time_s[[0, -1]], [0.964] * 2, "reference")
    charts = [
        Chart("singles", "Singles", _TIME, "Per second", [over_time("Ours", first, singles[0]), equation]),
        Chart("qber", "QBER", _TIME, _QBER, [over_time("Ours", first, qbers[0]), mean]),
    ]
    return Section("Baseline pass", "The `baseline` preset: the paper's three parameter tables.", rows, charts)


def _histogram(baseline: list[Result], eve: list[Result], automatic: list[Result]) -> Section:
    frames = [each.frames[_PAPERS_FRAME] for each in baseline]
    with_eve = [each.frames[_PAPERS_FRAME] for each in eve]
    scenario = baseline[0].plan.scenario
    jitter_ps = round(math.hypot(1e3 * scenario.detectors.H.jitter_fwhm_ns, scenario.source.laser_jitter_fwhm_ps))
    windows_ns = np.array([[frame.window_ns for frame in each.frames] for each in automatic])
    rows = [
        Row("Bin, ps", Kind.INPUT, 78.125, [frames[0].bin_ps], (78.125, 78.125), 3,
            "Bob's tick, as in the paper's caption; its text says 156.25"),
        Row("Peak FWHM, ps", Kind.INPUT, jitter_ps, list(map(_width_ps, frames)), around(jitter_ps, 0.05), 0,
            "From its jitters in quadrature. The tick and the bins add to it"),
        Row("Peak FWHM with Eve, ps", Kind.PREDICTION, "no change", list(map(_width_ps, with_eve)),
            around(jitter_ps, 0.05)),
        Row("Coincidence window, ns", Kind.INPUT, "1.1 to 1.2", [frames[0].window_ns], (1.1, 1.2), 2,
            "The fixed default, set to the middle of the published range. Every other row uses it"),
        Row("Automatic window, ns", Kind.PREDICTION, 1.15, windows_ns[:, -1].tolist(), (0.85, 1.05), 2,
            "The paper's heuristic is not given. Ours maximises the key for the measured peak and floor"),
        Row("Automatic window at the edge, ns", Kind.PREDICTION, 1.15, windows_ns[:, 0].tolist(), (0.7, 0.9), 2,
            "The same in the first frame, where the floor is highest"),
    ]  # fmt: skip
    middles_ns = _bin_middles_ns(frames[0])
    series = [
        Series("Without Eve", middles_ns, frames[0].histogram.tolist()),
        Series("With Eve", middles_ns, with_eve[0].histogram.tolist(), "points"),
    ]
    chart = Chart("histogram", "Coincidence histogram", "Time from the pulse (ns)", "Clicks", series)
    return Section("Coincidence histogram", f"Frame {_PAPERS_FRAME} of the baseline pass.", rows, [chart])


def _bin_middles_ns(frame: Frame) -> np.ndarray:
    return frame.bin_edges_ns[:-1] + frame.bin_ps / 2e3


def _width_ps(frame: Frame) -> float:
    """Of the Gaussian with the same variance, above the floor that the outer bins show."""
    floor = np.concatenate([frame.histogram[:4], frame.histogram[-4:]]).mean()
    return 1e3 * FWHM_PER_SIGMA * math.sqrt(np.average(_bin_middles_ns(frame) ** 2, weights=frame.histogram - floor))


def _afterpulsing(runs: Runs) -> Section:
    series = {level: runs.of({"detectors.*.afterpulse_probability": level / 100}) for level in _AFTERPULSING_PERCENT}
    rows = []
    for (level, results), expected in zip(series.items(), _INDEPENDENT_QBER_PERCENT, strict=True):
        qbers = [qber_percent(each).mean() for each in results]
        rows.append(
            Row(f"Mean QBER at {level} %, %", Kind.PREDICTION, "rising", qbers, (expected - 0.1, expected + 0.1), 2)
        )
    for (level, results), bound in zip(series.items(), _AFTERPULSING_KEY_BITS, strict=True):
        keys = [each.totals.secure_key_bits for each in results]
        rows.append(Row(f"Secure key at {level} %, bits", Kind.PREDICTION, "falling", keys, bound))
    curves = [over_time(f"{level} %", results[0], qber_percent(results[0])) for level, results in series.items()]
    method = (
        "The same afterpulse probability on all four detectors, which otherwise differ as in the baseline. "
        "The paper makes them alike in everything, and its text gives the trend but no values. "
        "The bounds on the QBER come from a separate Monte Carlo."
    )
    return Section("Afterpulsing", method, rows, [Chart("afterpulsing", "QBER by afterpulsing", _TIME, _QBER, curves)])


def _recharge(runs: Runs) -> Section:
    fits: list[DetectorFit] = []
    few_tags_at_alice = {"source.monitor_fraction": 0, "source.sequence_length": 100_000}  # They would go unread.
    runs.of(
        {"detectors.H.recharge_time_ns": 1100, **few_tags_at_alice},
        with_recording=lambda path: fits.append(characterize(path).detectors["H"]),
    )
    recharges, deadtimes = ([getattr(fit, name).value for fit in fits] for name in ("recharge_time_ns", "deadtime_ns"))
    rows = [
        Row("Recharge time, ns", Kind.INPUT, 1100, recharges, (500, 2000), 0,
            "One pass barely separates it from the afterpulses' 1 µs decay, hence the spread"),
        Row("Deadtime, ns", Kind.PREDICTION, 30, deadtimes, (47.2, 55.2), 1,
            "The paper's own equation gives 51.2 at this recharge time, and 30 at 650"),
    ]  # fmt: skip
    fit = fits[0]
    middles_us = (fit.edges_ns[1:] + fit.edges_ns[:-1]) / 2e3
    shown = middles_us < 5
    x = middles_us[shown]
    assert fit.fitted_counts is not None and fit.recharge_counts is not None
    per_ns = np.array([fit.counts, fit.fitted_counts, fit.recharge_counts]) / np.diff(fit.edges_ns)
    found, fitted, alone = per_ns[:, shown]
    series = [
        Series("Intervals", x, found, "points"),
        Series("Fit, with afterpulses", x, fitted),
        Series("Recharge alone", x, alone, "reference"),
    ]
    chart = Chart("recharge", "Recharge", "Time since the detector's last click (µs)", "Intervals per ns", series)
    method = "The baseline pass with H's recharge time at 1.1 µs, measured blind from the recorded tags."
    return Section("Recharge", method, rows, [chart])


def _eve(baseline: list[Result], eve: list[Result]) -> Section:
    known = [100 * (each.eve_known_fraction or 0) for each in eve]
    rows = [
        Row("Mean QBER, %", Kind.PREDICTION, 25.5, [qber_percent(each).mean() for each in eve], (25, 26), 2),
        Row("Secure key, bits", Kind.PREDICTION, 0, [each.totals.secure_key_bits for each in eve], (0, 0)),
        Row("Sifted bits that Eve knows, %", Kind.PREDICTION, "not given", known, (50, 62), 1),
    ]
    curves = [
        over_time(label, each[0], qber_percent(each[0])) for label, each in (("Without", baseline), ("With Eve", eve))
    ]
    curves.append(Series("Published mean", [0, eve[0].plan.duration_s], [25.5] * 2, "reference"))
    method = "She intercepts and resends everything, at 3 % of the path."
    return Section("Eve", method, rows, [Chart("eve", "QBER with Eve", _TIME, _QBER, curves)])


def _photon_numbers(baseline: list[Result]) -> Section:
    counts = np.array([_photon_counts(result) for result in baseline])
    non_empty = counts[:, 1:].sum(axis=1)
    shares = 100 * counts[:, 1:5] / non_empty[:, None]
    published = (77.8, 18.7, 3.1, 0.4)
    not_empty = (100 * non_empty / _PULSES_DRAWN).tolist()
    rows = [Row("Pulses that are not empty, %", Kind.PREDICTION, 32.8, not_empty, (32.65, 32.95), 2)]
    for number, (share, ours) in enumerate(zip(published, shares.T, strict=True), 1):
        quantity = f"Of those, with {number} {'photon' if number == 1 else 'photons'}, %"
        margin = 0.05 + 4 * math.sqrt(share * (100 - share) / non_empty[0])  # Rounding, and four standard errors.
        reason = "Rounding" if number > 2 else ""
        rows.append(Row(quantity, Kind.PREDICTION, share, ours.tolist(), (share - margin, share + margin), 2, reason))
    series = [
        Series("Ours", [1, 2, 3, 4], shares[0], "points"),
        Series("Published", [1, 2, 3, 4], published, "reference"),
    ]
    chart = Chart("photon-numbers", "Photon numbers", "Photons in the pulse", "Share (%)", series)
    return Section("Photon numbers", f"{_PULSES_DRAWN:,} pulses, as the reference engine draws them.", rows, [chart])


def _photon_counts(result: Result) -> np.ndarray:
    source = result.source
    plan = result.plan
    assert isinstance(source, PulsedSource)
    random = np.random.default_rng(plan.scenario.run.seed)
    numbers = source.photon_numbers(random, plan.scenario, plan.sequence.states(0, _PULSES_DRAWN))
    return np.bincount(numbers, minlength=32)


def _contents(recording: Path) -> dict[str, float]:
    with h5py.File(recording) as file:
        sizes = {
            side: sum(each.id.get_storage_size() for each in file[side].values()) / 1e6 for side in ("alice", "bob")
        }
        markers = len(file["alice/marker_deltas"])
        return sizes | {"markers": markers, "tags": markers + len(file["alice/tick_deltas"])}


def _files(baseline: list[Result], files: list[dict[str, float]]) -> Section:
    tags, markers = ([each[name] / baseline[0].plan.duration_s / 1e3 for each in files] for name in ("tags", "markers"))
    packing = "Another format: differences of ticks, shuffled and deflated"
    rows = [
        Row("Alice's tags per ms", Kind.PREDICTION, 500, tags, around(500, 0.05), 1, "Published as approximate"),
        Row("Of those, markers", Kind.INPUT, 400, markers, around(400, 0.001), 1),
        Row("Alice's tags, MB", Kind.PREDICTION, 138, [each["alice"] for each in files], (40, 60), 1, packing),
        Row("Bob's tags, MB", Kind.PREDICTION, 9.05, [each["bob"] for each in files], (7, 9.5), 2, "The same"),
    ]
    return Section("Tag files", "The recording of the baseline pass.", rows)
