import json

import pytest

import twin
from app.cli import main
from tests.twin.scenario.test_script import fingerprint, scripted
from twin.scenario.script import FAULTS
from twin.workflows.drills import LESSONS

OPTIONS = ["--set", "run.start_s=60", "--set", "run.stop_s=80"]


def test_nine_drills_have_every_fault_and_each_raises_an_alarm():
    plan = twin.load(values={"run.start_s": 55, "run.stop_s": 90})
    drills = [twin.drill(plan, number) for number in range(1, 10)]
    assert {each.event.name for each in drills} == {name for name, fault in FAULTS.items() if not fault.attack}
    assert twin.drill(plan, 3).event == drills[2].event
    assert len({lesson.sign for lesson in LESSONS.values()}) == len(LESSONS)


@pytest.mark.parametrize("fault", ["polarisation-drift", "stray-light"])
def test_the_remedy_saves_key_that_doing_nothing_loses(fault):
    plan = twin.load(values={"run.start_s": 55, "run.stop_s": 85})
    hidden = next(each for number in range(1, 10) if (each := twin.drill(plan, number)).event.name == fault)
    debrief = hidden.debrief(twin.simulate(hidden.plan), "give-up")
    assert debrief.secure_key_bits == debrief.key_doing_nothing_bits < 0.8 * debrief.key_with_remedy_bits
    assert debrief.key_with_remedy_bits < debrief.key_without_fault_bits and not debrief.correct


def test_each_attack_drill_has_a_sign_of_its_own():
    plan = twin.load(values={"run.start_s": 60, "run.stop_s": 70})
    signs = {}
    for number in range(1, 5):
        hidden = twin.drill(plan, number, attacks=True)
        result = twin.simulate(hidden.plan)
        assert 0 < result.alarms[0].raised_s - hidden.event.time_s <= 2
        kinds = {alarm.kind for alarm in result.alarms} - {"Key at risk"}
        signs[hidden.event.name] = kinds, pytest.approx(result.frames[-1].qber, abs=0.015)
    assert signs == {
        "eve": ({"High QBER"}, 0.25),
        "efficiency-mismatch": ({"High QBER"}, 1 / (2 * (4 + 1))),
        "blinding": ({"Watchdog"}, 0),
        "number-splitting": ({"Low decoy gain"}, 0.005),
    }


def test_a_drill_from_the_command_line_hides_its_fault_until_it_is_answered(capsys):
    plan = twin.load(values={"run.start_s": 60, "run.stop_s": 80})
    fault = twin.drill(plan, 1).event.name
    assert main(["drill", *OPTIONS, "--json"]) == 0
    seen = capsys.readouterr().out
    assert fault not in seen and "errors_by_cause" not in seen and json.loads(seen)["alarms"]
    assert main(["drill", *OPTIONS, "--answer", fault, "--json"]) == 0
    debrief = json.loads(capsys.readouterr().out)
    assert debrief["correct"] and debrief["secure_key_bits"] < debrief["key_without_fault_bits"]
    assert debrief["key_without_fault_bits"] == twin.simulate(plan).totals.secure_key_bits
    assert main(["drill", *OPTIONS]) == 0 and "Name the cause" in capsys.readouterr().out


def test_a_branch_keeps_the_past_and_drops_later_edits(tmp_path, capsys):
    trunk, twig = str(tmp_path / "trunk.h5"), str(tmp_path / "twig.h5")
    with twin.Run(scripted("61 cloud for 8"), trunk) as run:
        while not run.done:
            if round(run.time_s, 6) in (62, 68):
                run.edit({"channel.depolarization": 0.02 if run.time_s < 65 else 0.9})
            run.step()
    assert main(["run", trunk, "--branch", "65", "--set", "eve.intercept_fraction=1", "--out", twig]) == 0
    branched = twin.analyze(twig)
    assert fingerprint(branched)[:5] == fingerprint(run.result())[:5]
    assert all(0.22 < frame.qber < 0.33 for frame in branched.frames[5:])
    capsys.readouterr()
    assert main(["compare", trunk, twig, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["edits"] == {
        "eve.intercept_fraction at 65 s": [None, "1"],
        "channel.depolarization at 68 s": ["0.9", None],
    }
    assert found["parameters"] == {} and "qber" in found["results"] and "duration_s" not in found["results"]
    assert main(["compare", trunk, twig, "--set", "analysis.window_ns=0.3"]) == 0
    assert "--set has no effect" in capsys.readouterr().err
    with pytest.raises(twin.InputError, match="outside the run"):
        twin.branch(branched, 100)
    with pytest.raises(twin.InputError, match="cannot change during a run"):
        twin.branch(branched, 65, {"run.seed": 9})
