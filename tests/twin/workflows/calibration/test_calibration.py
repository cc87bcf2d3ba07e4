import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.signal import lfilter

import twin
from app.cli import main
from tests.support import fixed_link, real_file
from twin.results.rates import expected_rates

HIDDEN = {
    "link.extra_loss_db": 5,
    "station.visibility_km": 12,
    "channel.depolarization": 0.03,
    "link.stray_light_cps": 1500,
}
DIM = {"link.extra_loss_db": 8}
QUIET = {"source.monitor_fraction": 1e-6}
SECONDS = np.arange(138) + 0.5
BASELINE = twin.load()
RANGE_M = CubicSpline(BASELINE.track.time_s, BASELINE.track.range_m)(SECONDS)


def table(**columns):
    headings = {"time": "Time (s)", "counts": "Detections (1/s)", "qber": "QBER (fraction)", "utc": "UTC"}
    headings |= {"range": "Range (m)", "sifted": "Sifted (bit/s)"}
    rows = [[headings[name] for name in columns], *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def counted(values, seed=1, time_s=SECONDS):
    """Poisson counts and a binomial QBER about the closed form."""
    random, rates = np.random.default_rng(seed), expected_rates(twin.load(values=values), time_s)
    sifted = random.poisson(rates.bits_cps[:, 0].sum(axis=(1, 2)))
    return random.poisson(rates.singles_cps), random.binomial(sifted, rates.qber) / sifted, sifted


def deviations(found, hidden):
    return np.array([(found.fitted[path].value - hidden[path]) / found.fitted[path].uncertainty for path in hidden])


@pytest.mark.slow
def test_hidden_values_come_back_from_a_real_run_and_the_saved_scenario_marks_them(tmp_path, capsys):
    run, out = tmp_path / "flown.h5", tmp_path / "fit.toml"
    twin.simulate(twin.load(values=HIDDEN | QUIET | {"run.seed": 4}), run)
    assert main(["calibrate", "--measured", str(run), "--out", str(out), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["fitted"].keys() == HIDDEN.keys() and found["confirmation"]["agrees"]
    for path, value in HIDDEN.items():
        assert abs(found["fitted"][path]["value"] - value) < 3 * found["fitted"][path]["uncertainty"] < 0.25 * value
    assert found["residual_db_rms"] < 0.06 and found["residual_db_rms_before"] > 1
    assert "link.extra_loss_db and station.visibility_km cannot be separated" in " ".join(found["warnings"])
    assert out.read_text().count("# fitted to flown.h5") == 4
    assert twin.load(out).scenario.link.extra_loss_db == found["fitted"]["link.extra_loss_db"]["value"]


@pytest.mark.slow
def test_uncertainties_cover_the_truth_as_often_as_they_claim_though_residuals_wander(write):
    """With a wander that lasts 8 s, error bars for independent rows would be four times too small."""
    found = []
    for seed in range(16):
        steps = np.random.default_rng(100 + seed).standard_normal(238)
        factor = 1 + 0.05 * lfilter([np.sqrt(1 - 0.88**2)], [1, -0.88], steps)[100:]
        counts = counted({"link.extra_loss_db": 2}, seed)[0] * factor
        path = write("pass.csv", table(time=SECONDS, counts=counts, range=RANGE_M))
        found.append(twin.calibrate(BASELINE, path, fit=["link.extra_loss_db"], confirm=False))
    misses = np.concatenate([deviations(each, {"link.extra_loss_db": 2}) for each in found])
    assert 0.6 < np.sqrt(np.mean(misses**2)) < 1.5 and np.mean(np.abs(misses) < 2) > 0.8
    assert np.median([each.fitted["link.extra_loss_db"].uncertainty for each in found]) < 0.15


@pytest.mark.parametrize("is_dated", [False, True])
def test_the_time_offset_is_found_and_dropouts_are_named(write, is_dated):
    counts, qber, _ = counted(HIDDEN)
    counts[40:55] //= 20
    counts[100] = 0
    rise = datetime(2026, 12, 15, 4, 58, 50, 500_000, UTC)
    late = [(rise + timedelta(seconds=second + 9)).isoformat() for second in SECONDS]
    time = {"utc": late} if is_dated else {"time": SECONDS - 0.5 + 1000}
    found = twin.calibrate(BASELINE, write("pass.csv", table(**time, counts=counts, qber=qber)), confirm=False)
    assert found.time_offset_s.value == pytest.approx(-9 if is_dated else -999.5, abs=0.6 if is_dated else 0.2)
    first = 0 if is_dated else 1000
    assert found.left_out_s == {"dropouts": [(first + 40, first + 54), (first + 100, first + 100)]}
    assert f"{first + 40} to {first + 54}, {first + 100} s" in found.warnings[0]
    assert np.abs(deviations(found, HIDDEN)).max() < 3


def test_a_link_that_beats_its_model_a_darker_sky_and_lost_sifted_bits(write):
    hidden = {"link.extra_loss_db": -4, "link.background_zenith_cps": 1100, "link.background_edge_cps": 8000}
    counts, qber, sifted = counted(hidden)
    path = write("pass.csv", table(time=SECONDS, counts=counts, qber=qber, sifted=0.6 * sifted, range=RANGE_M))
    brighter = twin.load(values={"link.background_zenith_cps": 2200, "link.background_edge_cps": 16_000})
    found = twin.calibrate(brighter, path, confirm=False)
    assert np.abs(deviations(found, hidden | {"analysis.kept_fraction": 0.6})).max() < 3


def test_what_the_data_cannot_tell_is_left_alone_and_named(tmp_path, write):
    twin.simulate(fixed_link(6, 39, QUIET | {"channel.depolarization": 0.04}), tmp_path / "bench.h5")
    found = twin.calibrate("baseline", tmp_path / "bench.h5")
    assert found.fitted.keys() == {"link.loss_db", "channel.depolarization"} and found.plan.track.kind == "fixed"
    assert np.abs(deviations(found, {"link.loss_db": 39, "channel.depolarization": 0.04})).max() < 3
    assert "cannot separate link.background_cps" in found.warnings[0]

    path = write("pass.csv", table(time=SECONDS, counts=counted({"link.extra_loss_db": 2})[0]))
    both = twin.calibrate(BASELINE, path, fit="link.extra_loss_db, link.optics_loss_db", confirm=False)
    assert "link.extra_loss_db and link.optics_loss_db cannot be separated" in both.warnings[0]
    assert both.fitted["link.optics_loss_db"].uncertainty > 10
    assert sum(each.value for each in both.fitted.values()) == pytest.approx(5, abs=0.03)


def test_a_short_table_of_few_clicks_a_row_has_no_dropouts_and_no_time_offset(write):
    time_s = np.arange(60, 62, 0.001)
    clicks = np.random.default_rng(1).poisson(expected_rates(twin.load(values=DIM), time_s).singles_cps / 1000)
    found = twin.calibrate(
        BASELINE, write("pass.csv", table(time=time_s, counts=1000 * clicks)), fit=[*DIM], confirm=False
    )
    assert 0 in clicks and not found.warnings and found.time_offset_s is None
    assert np.abs(deviations(found, DIM)).max() < 3


def test_a_rotation_is_found_from_zero_and_a_wrong_choice_is_called_poor(write):
    counts, qber, _ = counted({"channel.rotation_deg": 10, "link.extra_loss_db": 4})
    path = write("pass.csv", table(time=SECONDS, counts=counts, qber=qber, range=RANGE_M))
    found = twin.calibrate(BASELINE, path, fit=["channel.rotation_deg", "link.extra_loss_db"], confirm=False)
    assert abs(found.fitted["channel.rotation_deg"].value) == pytest.approx(10, abs=0.2) and not found.warnings
    assert "poor" in twin.calibrate(BASELINE, path, fit=["channel.rotation_deg"], confirm=False).warnings[0]


@pytest.mark.parametrize(
    ("fit", "message"),
    [
        ("orbit.offset_km", "cannot be fitted"),
        ("link.loss_db", "has no effect here"),
        ("analysis.eps_sec", "changes nothing"),
        ("link.divergence_urad", "no value to start from"),
        ("detectors.*.efficiency,detectors.H.efficiency", "twice"),
    ],
)
def test_what_cannot_be_fitted_is_refused(write, fit, message):
    with pytest.raises(twin.InputError, match=message):
        twin.calibrate(BASELINE, write("pass.csv", table(time=SECONDS, counts=counted({})[0])), fit=fit)


def test_a_time_at_which_the_satellite_is_down_is_refused(write):
    times = [f"2026-12-15T09:00:0{second}Z" for second in range(6)]
    with pytest.raises(twin.InputError, match="is not above"):
        twin.calibrate(BASELINE, write("pass.csv", table(utc=times, counts=[100] * 6)))


def test_a_files_name_stays_inside_its_comment(write, tmp_path):
    path = write("a\nseed = 9 .csv", table(time=SECONDS, counts=counted({})[0]))
    found = twin.calibrate(BASELINE, path, fit=["link.extra_loss_db"], confirm=False)
    found.save(tmp_path / "fit.toml")
    assert twin.load(tmp_path / "fit.toml").scenario == found.plan.scenario
    with pytest.raises(twin.InputError, match="the measurement itself"):
        found.save(path, overwrite=True)


def test_either_half_of_the_jinan_pass_predicts_the_other(write):
    path = real_file("missions/jinan1_2022-09-25.csv")
    header, *rows = path.read_text().splitlines()
    halves = [write(f"{name}.csv", "\n".join([header, *part])) for name, part in (("a", rows[:176]), ("b", rows[176:]))]
    for fitted_to, other in (halves, halves[::-1]):
        found = twin.calibrate(twin.calibrate("jinan-1", fitted_to, confirm=False).plan, other, fit=[])
        curves, kept = found.detections_cps, found.is_kept
        assert found.residual_db_rms < 0.25
        assert curves.after[kept].sum() == pytest.approx(curves.measured[kept].sum(), rel=0.03)
        assert found.qber.after.mean() == pytest.approx(found.qber.measured.mean(), abs=0.0025)
    whole = twin.calibrate("jinan-1", path, confirm=False)
    assert whole.left_out_s == {"dropouts": [(359, 359)]} and len(whole.qber.time_s) == 20
    assert whole.residual_qber_rms < 0.0012 and "link.background_edge_cps" in whole.fitted
    assert whole.qber.time_s[0] < 75 and 406_784 / 2 < whole.estimated_key_bits < 406_784 * 2
