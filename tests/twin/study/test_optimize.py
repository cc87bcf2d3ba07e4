import json
import os
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from app.cli import main
from tests.twin.study.support import SHORT_OPTIONS, short_plan
from twin.scenario import Scenario, with_values
from twin.study.definition import METHODS
from twin.study.solvers import solve
from twin.study.space import Space

SHARES = {"source.signal_probability": (0.1, 1), "source.decoy_probability": (0.05, 0.9)}
INTENSITIES = {"source.signal_mean_photons": (0.05, 1), "source.decoy_mean_photons": (0, 0.8)}


@pytest.fixture(params=METHODS)
def method(request):
    if request.param == "lincoa" and not os.environ.get("EXPECT_LINCOA"):
        pytest.importorskip("pdfo.gethuge", reason="LINCOA is optional", exc_type=ImportError)
    return request.param


def test_each_solver_finds_a_known_minimum_on_its_constraint(method):
    space, tried = Space(SHARES, Scenario()), []

    def cost(points):
        shares = [np.array([*space.values(space.allowed(x)).values()]) for x in points]
        tried.extend(shares)
        outside = [np.linalg.norm(x - space.allowed(x)) for x in points]
        return [float(np.sum((each - [0.7, 0.5]) ** 2) + far) for each, far in zip(shares, outside, strict=True)]

    solve(method, cost, space, space.start, 400 if method == "grid" else 80)
    assert min(tried, key=lambda each: np.sum((each - [0.7, 0.5]) ** 2)) == pytest.approx([0.6, 0.4], abs=0.05)


@pytest.mark.slow
def test_each_method_finds_its_way_out_of_a_start_with_no_key(pool, method):
    plan = short_plan({"source.signal_mean_photons": 0.12, "detectors.*.afterpulse_probability": 0.4})
    assert twin.simulate(plan).totals.secure_key_bits == 0
    bounds = {"source.signal_mean_photons": (0.11, 1), "detectors.*.afterpulse_probability": (0, 0.45)}
    found = twin.optimize(plan, bounds, method=method, max_evaluations=25, confirmations=2)
    study = found.to_dict()
    assert f"{study['confirmed']['secure_key_bits']:,.0f} bits" in found._repr_html_()
    good = twin.simulate(short_plan({"detectors.*.afterpulse_probability": 0.01})).totals.secure_key_bits
    assert study["confirmed"]["secure_key_bits"] > 0.85 * good > 0
    assert study["evaluations"] == len(pool.plans) - 4 <= 25
    assert [plan.scenario.run.seed for plan in pool.plans] == [1] * study["evaluations"] + [2, 3, 2, 3]
    assert (study["before"]["secure_key_bits"], study["before"]["seeds"]) == (0, [2, 3])


def test_an_error_in_the_cost_comes_out_of_every_solver(method, capfd):
    def cost(points):
        raise KeyboardInterrupt

    space = Space(SHARES, Scenario())
    with pytest.raises(KeyboardInterrupt):
        solve(method, cost, space, space.start, 20)
    assert capfd.readouterr() == ("", "")


@given(st.lists(st.floats(-0.5, 1.5), min_size=4, max_size=4))
def test_whatever_a_solver_asks_for_keeps_the_constraints(x):
    space = Space(SHARES | INTENSITIES, Scenario())
    source = with_values(Scenario(), space.values(space.allowed(np.array(x)))).source
    assert source.signal_probability + source.decoy_probability < 1
    assert source.signal_mean_photons > source.decoy_mean_photons > source.vacuum_mean_photons


def test_least_qber_from_the_command_line(pool, capsys):
    options = ["--vary", "channel.rotation_deg=-10:30", "--set", "channel.rotation_deg=25", "--objective", "qber"]
    assert main(["optimize", *SHORT_OPTIONS, *options, "--max-evaluations", "10", "--json"]) == 0
    study = json.loads(capsys.readouterr().out)
    assert abs(study["best"]["parameters"]["channel.rotation_deg"]) < 3 and study["evaluations"] <= 10
    assert study["best"]["qber"] == twin.simulate(short_plan(study["best"]["parameters"])).totals.qber
    assert study["confirmed"]["seeds"] == [2, 3, 4, 5] and 0 < study["confirmed"]["uncertainty"]["qber"] < 1e-3


def test_lincoa_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pdfo.gethuge", None)
    with pytest.raises(twin.InputError, match="--no-binary pdfo"):
        twin.optimize(short_plan(), SHARES, method="lincoa")
