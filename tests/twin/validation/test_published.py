"""The whole chain against the paper's baseline pass and the Micius pass."""

import numpy as np
import pytest

import twin
from tests.support import part_of_pass, real_file
from twin.results.course import Course


def test_baseline_geometry_and_loss():
    plan = twin.load("baseline")
    loss_db = Course.of(plan).loss_db
    assert 137 <= plan.duration_s <= 143
    assert 35.5 <= loss_db.min() <= 36.5
    assert 40.5 <= loss_db[0] <= 42 and 40.5 <= loss_db[-1] <= 42


@pytest.mark.parametrize("seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 21))])
def test_the_baseline_pass_is_as_published_and_raises_no_alarm(seed):
    result = twin.simulate(twin.load(values={"run.seed": seed}))
    qber = 100 * np.array([frame.qber for frame in result.frames])
    assert all(frame.locked for frame in result.frames)
    assert 28_000 <= max(frame.singles for frame in result.frames) <= 31_500
    assert 2.45e6 <= result.totals.detections <= 3.0e6
    assert 0.8 <= qber.mean() <= 1.25
    assert 0.4 <= qber[66:73].mean() <= 0.7
    assert qber.max() < 3.2
    # The reference length is the bare proof's, with equal detectors and a lock that costs nothing.
    assert result.totals.secure_key_bits == pytest.approx(0.95 * 552_000, rel=0.1)
    assert result.audit.key_is_secret
    assert result.eve_known_fraction == 0 and not result.alarms


@pytest.mark.parametrize(("seed", "sequence"), [(2, "repeating"), (3, "random")])
def test_eve_takes_all(seed, sequence):
    values = {"run.seed": seed, "source.sequence": sequence, "eve.intercept_fraction": 1}
    result = twin.simulate(twin.load(values=values))
    assert all(frame.locked for frame in result.frames)
    assert 0.25 <= result.totals.qber <= 0.26
    assert result.totals.secure_key_bits == 0


def test_simple_model_is_within_three_per_cent_at_the_zenith():
    plan = part_of_pass(64, 74)
    rate = twin.simulate(plan).totals.detections / 10
    assert Course.of(plan).simple_singles_cps[64:75].mean() == pytest.approx(rate, rel=0.03)


def test_micius_from_its_measured_loss():
    result = twin.simulate(twin.load("micius", pass_file=real_file("link/micius_2016-12-19.csv")))
    assert all(frame.locked for frame in result.frames)
    assert result.totals.detections == pytest.approx(3_551_136, rel=0.15)
    assert result.totals.secure_key_bits > 0


def test_micius_from_its_orbit():
    plan = twin.load("micius", values={"run.start_s": 120, "run.stop_s": 140})
    result = twin.simulate(plan)
    assert plan.track.range_m.min() == pytest.approx(645.4e3, abs=1e3)
    assert all(frame.locked for frame in result.frames)
    assert result.totals.secure_key_bits > 0
