import math

import pytest
from PySide6.QtCore import Qt

import twin
from tests.support import fixed_link, part_of_pass, recorded_tags
from twin.simulation.fast import FastEngine
from ui.snapshot import RunState


@pytest.mark.parametrize("preset", [0, pytest.param(1, marks=pytest.mark.slow)], ids=["baseline", "micius"])
def test_the_main_story(open_window, preset):
    operator = open_window()
    readouts = operator.console.readouts
    next(
        action
        for action in operator.menus.presets.actions()
        if action.text().startswith(("baseline:", "micius:")[preset])
    ).trigger()
    operator.menus.record.setChecked(False)
    operator.step_to(60)
    clean_qber = operator.shown.result.frames[-1].qber
    assert readouts.lock.value.text() == "Locked"
    assert int(readouts.key.value.text().replace(",", "")) > 10_000
    assert (
        len(operator.console.operate.singles.total.getData()[0])
        == len(operator.console.operate.qber.curve.getData()[0])
        == 60
    )
    assert operator.console.operate.histogram.bars.getData()[1].max() > 0.5

    operator.type("detectors.H.afterpulse_probability", "60")
    operator.step_to(62)
    assert operator.shown.result.frames[-1].qber > clean_qber + 0.008

    operator.click(operator.window.eve.switch, pos=operator.window.eve.switch.rect().adjusted(8, 8, 0, 0).topLeft())
    operator.step_to(64)
    assert float(readouts.qber.value.text().split()[0]) == pytest.approx(26, abs=2.5)
    assert [mark.value() for mark in operator.console.operate.qber.edit_marks.lines] == pytest.approx([60.1, 62.1])
    assert operator.console.operate.qber.edit_marks.labels[1].text() == "Eve share attacked 100 %"

    operator.run_to_end()
    assert (operator.shown.state, readouts.key.value.text()) == (RunState.FINISHED, "0")
    assert "She knows" in operator.window.eve.knowledge.text() and "%" in operator.window.eve.knowledge.text()


def test_tags_are_the_same_at_any_speed_with_pauses_and_outside_the_window(open_window, tmp_path):
    plan = part_of_pass(60, 66)
    twin.simulate(plan, tmp_path / "outside.h5")
    operator = open_window(plan)
    operator.set_speed(2.0)
    operator.press("run")
    operator.wait(lambda: operator.shown.time_s > 60.5 and operator.window.transport.achieved.text())
    operator.press("pause")
    operator.wait(lambda: operator.shown.state is not RunState.RUNNING)
    operator.press("step")
    operator.wait(lambda: operator.shown.result.frames and operator.shown.state is not RunState.RUNNING)
    operator.run_to_end()
    assert recorded_tags(operator.shown.recording) == recorded_tags(tmp_path / "outside.h5")


def test_a_helper_joins_at_the_fastest_speed_and_changes_no_tag(open_window, tmp_path, helped_blocks):
    operator = open_window(part_of_pass(60, 65))
    operator.set_speed(2.0)
    operator.step_to(1)
    assert not helped_blocks
    operator.set_speed(math.inf)
    operator.step_to(2)
    assert helped_blocks
    operator.type("detectors.*.dark_rate_hz", "900")
    operator.run_to_end()
    replay = twin.simulate(twin.load(operator.shown.recording), tmp_path / "alone.h5")
    assert [change.time_s for change in replay.changes] == [62.1]
    assert recorded_tags(operator.shown.recording) == recorded_tags(tmp_path / "alone.h5")


def test_a_recording_with_edits_reopens_and_replays(open_window):
    operator = open_window(part_of_pass(60, 64))
    operator.step_to(1)
    operator.type("detectors.*.dark_rate_hz", "900")
    operator.run_to_end()
    first = operator.shown

    operator.menus.presets.actions()[0].trigger()
    assert operator.shown.result.frames == ()
    operator.menus.recent.actions()[0].trigger()
    assert operator.shown.result.to_dict() == first.result.to_dict()
    assert len(operator.console.operate.singles.edit_marks.lines) == 1
    assert operator.editor("detectors.H.dark_rate_hz").field.text() == "25"
    operator.press("step")
    operator.step_to(2)
    assert operator.editor("detectors.H.dark_rate_hz").field.text() == "900"
    operator.run_to_end()
    assert operator.shown.recording != first.recording
    assert recorded_tags(operator.shown.recording) == recorded_tags(first.recording)


def test_stop_keeps_the_frames_and_restart_takes_the_values_shown(open_window):
    operator = open_window(fixed_link(500))
    operator.step_to(2)
    assert not operator.editor("run.seed").isEnabled()
    operator.type("link.loss_db", "40")
    operator.press("stop")
    operator.wait_for_end()
    assert (operator.shown.state, len(operator.shown.result.frames)) == (RunState.STOPPED, 3)
    assert operator.editor("run.seed").isEnabled()
    operator.press("restart")
    operator.wait(lambda: operator.shown.state is RunState.RUNNING)
    assert operator.shown.result.plan.scenario.link.loss_db == 40
    assert operator.console.operate.qber.edit_marks.lines == []


def test_shortcuts(open_window, qtbot):
    operator = open_window(fixed_link(500))
    operator.window.activateWindow()
    operator.wait(operator.window.isActiveWindow)
    control = Qt.KeyboardModifier.ControlModifier
    qtbot.keyClick(operator.window, Qt.Key.Key_BracketRight, control)
    qtbot.keyClick(operator.window, Qt.Key.Key_E, control)
    qtbot.keyClick(operator.window, Qt.Key.Key_F5)
    operator.wait(lambda: operator.shown.state is RunState.RUNNING)
    qtbot.keyClick(operator.window, Qt.Key.Key_F6)
    operator.wait(lambda: operator.shown.state is RunState.PAUSED)
    assert (operator.window.transport.chosen_speed, operator.shown.scenario.eve.intercept_fraction) == (2, 1)


def test_closing_mid_run_keeps_the_recording(open_window):
    operator = open_window(fixed_link(500))
    operator.set_speed(10.0)
    operator.press("run")
    operator.wait(lambda: len(operator.shown.result.frames) >= 2)
    operator.window.close()
    result = twin.analyze(operator.shown.recording)
    assert not result.complete and result.totals.locked_frames >= 2


def test_an_error_in_the_simulator_reaches_the_window_and_keeps_the_recording(open_window, monkeypatch):
    operator = open_window(fixed_link(500))
    operator.step_to(2)
    with monkeypatch.context() as patch:
        patch.setattr(FastEngine, "simulate", lambda *_: 1 / 0)
        operator.run_to_end()
    assert operator.shown.state is RunState.FAILED
    assert operator.banner.shows_error and "ZeroDivisionError" in operator.banner.text
    assert twin.analyze(operator.shown.recording).totals.locked_frames == 2
    operator.press("step")
    operator.wait(lambda: operator.shown.state is RunState.PAUSED)
    assert operator.banner.text == ""


def test_an_unusable_recordings_folder_is_explained(open_window, write):
    operator = open_window()
    operator.menus.folder_chosen.emit(write("a file", "x") / "runs")
    operator.press("run")
    assert operator.shown.state is RunState.READY and "cannot record here" in operator.banner.text


def test_lost_lock_is_shown(open_window):
    operator = open_window(fixed_link(500))
    operator.step_to(1)
    operator.type("link.loss_db", "200")
    operator.step_to(4)
    readouts = operator.console.readouts
    assert (readouts.lock.value.text(), readouts.qber.value.text(), readouts.loss.value.text()) == (
        "No lock",
        "–",
        "200.0 dB",
    )
    assert operator.console.operate.qber.unlocked.getData()[0].tolist() == [2.5, 3.5]


def test_a_branch_takes_edits_at_its_own_moment_and_only_earlier_acknowledgements(open_window):
    operator = open_window(part_of_pass(60, 70, {"script.events": "61 pointing-lost for 1; 65 stray-light for 1"}))
    operator.step_to(4)
    operator.menus.acknowledge.trigger()
    early = operator.shown.acknowledged_s
    operator.run_to_end()
    operator.menus.acknowledge.trigger()
    operator.console.timeline.scrub_to(68)
    operator.console.timeline.branch_action.trigger()
    assert operator.shown.time_s < 68
    operator.type("channel.depolarization", "10")
    operator.wait(lambda: operator.shown.state is RunState.PAUSED)
    operator.run_to_end()
    assert [change.time_s for change in operator.shown.result.changes if not change.is_scripted] == [68]
    assert early and operator.shown.acknowledged_s == early
    assert "High background" in [alarm.kind for alarm in operator.shown.unacknowledged_alarms]
