"""The operator's stories: rehearse, explore, demonstrate."""

import subprocess
import sys

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QCloseEvent, QDesktopServices, QKeyEvent
from PySide6.QtWidgets import QAbstractButton, QAbstractSpinBox, QApplication, QComboBox, QLineEdit

import twin
from app.desktop import HAS_ENTRIES
from app.gui.launch import show_unexpected_error
from app.log import log_path
from tests.twin.validation.test_validation import QUICK
from ui.snapshot import RunState

MID_PASS = {"run.start_s": 60, "run.stop_s": 72}


@pytest.fixture
def operator(open_window):
    operator = open_window(twin.load(values=MID_PASS))
    operator.activate()
    return operator


def test_a_script_is_written_on_the_timeline_and_its_alarms_acknowledged(operator, qtbot):
    timeline, script = operator.console.timeline, operator.window.side_bar.script
    alarms, lamp = operator.console.operate.alarms, operator.window.status.lamp
    place = timeline.view.mapFromScene(timeline.view.getViewBox().mapViewToScene(QPointF(63, 5)))
    operator.click(timeline.view.viewport(), pos=place)
    qtbot.mouseDClick(timeline.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    qtbot.mouseRelease(timeline.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert script.isVisible() and script.time.value() == 63
    script.kind.setCurrentText("Pointing lost")
    script.lasting.setValue(3)
    operator.click(script.add_button)
    script.kind.setCurrentText("Set a parameter")
    script.value.setText("12")
    operator.click(script.add_button)
    timeline.event_marks[1].setPos(69)
    timeline.event_marks[1].sigPositionChangeFinished.emit(timeline.event_marks[1])
    written = "63 pointing-lost=60 for 3\n69 detectors.*.afterpulse_probability=0.12"
    operator.wait(lambda: operator.shown.scenario.script.events == written)

    operator.run_to_end()
    assert [frame.time_s for frame in operator.shown.result.frames if not frame.locked] == [63, 64, 65]
    assert operator.shown.scenario.detectors.H.afterpulse_probability == 0.008  # The script leaves nothing behind.
    assert "Lost lock" in lamp.text() and lamp.property("tone") == "bad"
    assert len(timeline.alarm_marks) == len(alarms.list.rows) and timeline.alarm_marks[0].getRegion() == (63, 66)
    operator.keys("F8")
    assert not lamp.property("tone") and all("seen at 72" in row[2] for row in alarms.list.rows)
    script.list.setCurrentItem(script.list.topLevelItem(0))
    operator.click(script.remove_button)
    assert operator.shown.scenario.script.events == written.split("\n")[1]


def test_dragging_the_playhead_back_from_the_end_keeps_the_run(operator):
    operator.run_to_end()
    timeline = operator.console.timeline
    operator.drag(timeline.view, (72, 30), (69, 30), (66.2, 30))
    operator.wait(lambda: operator.shown.time_s != 72)
    assert (operator.shown.time_s, operator.shown.plan.stop_s) == (66, 72) and timeline.handles[1].movable


def test_scrub_branch_and_compare(operator, qtbot):
    operator.run_to_end()
    trunk, console = operator.shown.result, operator.console
    operator.drag(console.timeline.view, (70, 5), (68, 5), (66.2, 5))
    operator.keys("Alt+Left")
    assert len(console.operate.qber.frames) == 5 and console.operate.histogram.frame is trunk.frames[4]
    assert console.readouts.sifted.value.text() == f"{sum(frame.sifted_bits for frame in trunk.frames[:5]):,}"
    operator.go_to("Errors and detectors")
    assert len(console.diagnosis.causes.shares) == 5

    operator.keys("Ctrl+B")
    operator.wait(lambda: operator.shown.state is RunState.PAUSED)
    assert operator.shown.time_s == 65
    operator.window.eve.switch.click()
    operator.run_to_end()
    qbers = [[frame.qber for frame in run.frames] for run in (trunk, operator.shown.result)]
    assert qbers[0][:5] == qbers[1][:5] and min(qbers[1][5:]) > 0.2
    operator.go_to("Compare")
    rows = {row[0]: row[1:] for row in console.compare.table.rows}
    assert rows["Eve: share attacked at 65 s"] == ["–", "100 %"] and rows["Secure key, bits"][1] == "0"
    operator.keys("Ctrl+P")
    assert len(console.compare.pins) == len(console.compare.plots[1].curves) == 2


def test_find_edit_preview_undo_and_redo_by_keyboard(operator, qtbot):
    estimate = operator.console.operate.qber.estimate
    usual = np.mean(estimate.getData()[1])
    operator.keys("Ctrl+F")
    qtbot.keyClicks(operator.window.settings.search, "channel depol\r")
    field = operator.editor("channel.depolarization").field
    assert operator.window.focusWidget() is field and field.isVisible()
    operator.type("channel.depolarization", "10")
    assert np.mean(estimate.getData()[1]) == pytest.approx(usual + 5, abs=0.1) and field.property("tone") == "changed"
    operator.keys("Ctrl+Z")
    assert operator.shown.scenario.channel.depolarization == 0 and not field.property("tone")
    operator.keys("Ctrl+Y")
    assert operator.shown.scenario.channel.depolarization == 0.1
    operator.menus.open_requested.emit(["micius"])
    operator.menus.undo.trigger()
    assert operator.shown.scenario == twin.load(values=MID_PASS | {"channel.depolarization": 0.1}).scenario


def test_every_control_is_within_reach_of_the_keyboard(operator):
    controls = [
        each for kind in (QAbstractButton, QAbstractSpinBox, QComboBox) for each in operator.console.findChildren(kind)
    ]
    controls += [each for each in operator.console.findChildren(QLineEdit) if each.accessibleName()]
    own = [
        each
        for each in controls
        if not each.objectName().startswith(("qt_", "Scroll")) and "Corner" not in each.metaObject().className()
    ]
    assert len(own) > 30 and [each for each in own if not each.focusPolicy() & Qt.FocusPolicy.TabFocus] == []
    shortcuts = [key.toString() for each in operator.window.actions() for key in each.shortcuts()]
    assert len(shortcuts) == len(set(shortcuts)) > 30


def test_the_photon_view_follows_the_scenario(operator):
    operator.go_to("Photons")
    view = operator.console.photons
    operator.wait(lambda: view.stages.trace)
    first = view.stages.trace
    operator.click(view.another_button)
    operator.wait(lambda: view.stages.trace is not first)
    assert len(first.times_ns["fired"]) and view.stages.trace.to_dict() != first.to_dict()
    operator.window.eve.switch.click()
    operator.wait(lambda: len(view.stages.trace.times_ns["resent"]) > 500)
    assert len(first.times_ns["resent"]) < 500


def test_closing_from_the_title_bar_asks_but_a_signal_cannot_wait(open_window):
    operator = open_window()
    operator.window.eve.switch.click()
    QApplication.sendEvent(operator.window.windowHandle(), QCloseEvent())
    assert operator.window.isVisible()
    operator.answer("Cancel")
    assert operator.window.close() and open_window().console.offer.isVisible()


CRASH = """
import os, sys, pathlib, twin
from app.gui.launch import build
controller = build(twin.load(), pathlib.Path(sys.argv[1]))
controller.window.edited.emit({"eve.delay_ns": 0.7})
os._exit(9)
"""


@pytest.mark.slow
def test_unsaved_edits_survive_a_crash_and_quitting_asks_first(open_window, tmp_path):
    assert subprocess.run([sys.executable, "-c", CRASH, tmp_path]).returncode == 9
    operator = open_window()
    operator.click(operator.console.offer.buttons["Restore"])
    assert operator.shown.scenario.eve.delay_ns == 0.7 and operator.window.isWindowModified()
    assert not open_window().console.offer.isVisible()  # They belong to a window that is still open.
    for choice, stays in (("Cancel", True), ("Discard", False)):
        operator.menus.quit.trigger()
        operator.answer(choice)
        assert operator.window.isVisible() == stays
    assert not open_window().console.offer.isVisible()


def test_the_help_menu_validates_and_adds_a_menu_entry(open_window, monkeypatch, tmp_path):
    monkeypatch.setattr("app.gui.jobs.validate", lambda progress: QUICK)
    monkeypatch.setattr("app.desktop.user_data_path", lambda: tmp_path)
    operator = open_window()
    operator.pick_file(operator.menus.validate, tmp_path / "page.html")
    operator.wait(lambda: "Wrote the validation page" in operator.banner.text)
    assert "276,603" in (tmp_path / "page.html").read_text("utf-8")
    operator.menus.desktop_entry.trigger()
    assert (tmp_path / "applications/qeyssat-twin.desktop").exists() == HAS_ENTRIES


def test_every_shortcut_works_while_a_field_has_the_focus(operator):
    window, field = operator.window, operator.editor("detectors.H.efficiency").field
    for focused in (field, window.settings.search, operator.console.operate.remedies.editors["analysis.exclude"].field):
        focused.setFocus()
        for action in window.actions():
            for keys in action.shortcuts():
                event = QKeyEvent(QEvent.Type.ShortcutOverride, keys[0].key(), keys[0].keyboardModifiers())
                event.ignore()
                QApplication.sendEvent(focused, event)
                assert not event.isAccepted(), keys.toString()
    field.setFocus()
    operator.keys("Ctrl+E")
    assert (operator.shown.scenario.eve.intercept_fraction, field.text()) == (1, "70")


def test_messages_move_nothing_and_expire(operator, qtbot):
    plot, messages = operator.console.operate.qber, operator.banner
    before = plot.mapToGlobal(plot.rect().bottomRight())
    messages.show_error("A long complaint. " * 40)
    operator.wait(messages.more_button.isVisible)
    assert plot.mapToGlobal(plot.rect().bottomRight()) == before and 5_000 < messages.expiry.remainingTime() < 120_000
    messages.expiry.start(1)
    operator.wait(lambda: not messages.text)
    operator.menus.latest_messages.trigger()
    assert operator.question.text().count("complaint") == 40


def test_the_read_outs_keep_their_digits_at_the_smallest_width(operator):
    operator.window.resize(1, 1)
    QApplication.sendPostedEvents()
    readouts = operator.console.readouts
    longest = {
        readouts.sifted: "9,999,999",
        readouts.key: "9,999,999",
        readouts.qber: "49.99 %",
        readouts.loss: "200.0 dB",
    }
    for readout, text in longest.items():
        assert readout.value.fontMetrics().horizontalAdvance(text) <= readout.value.width()


def test_the_lock_is_that_of_the_last_frame_and_no_key_has_a_reason(open_window):
    operator = open_window(twin.load(values=MID_PASS | {"script.events": "62 eve=0.5; 70 pointing-lost"}))
    operator.run_to_end()
    readouts, result = operator.console.readouts, operator.shown.result
    assert (readouts.lock.value.text(), readouts.lock.value.property("tone")) == ("No lock", "bad")
    assert readouts.key.value.text() == "0" and "QBER" in readouts.key.detail.text()
    assert result.no_key_reason in operator.banner.text and result.totals.qber < 0.11
    assert operator.console.operate.qber.limit.value() == 100 * result.qber_limit < 100 * result.totals.qber


def test_study_has_no_read_outs_and_nothing_sits_in_the_menu_bar(operator):
    console = operator.console
    assert list(console.workspaces) == ["Plan", "Operate", "Analyse", "Study"]
    operator.go_to("Study")
    assert not (
        console.readouts.isVisible() or console.timeline.isVisible() or operator.window.menuBar().cornerWidget()
    )


def test_an_unexpected_error_names_the_log_which_the_help_menu_opens(operator, monkeypatch):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()))
    show_unexpected_error(operator.window, KeyError, KeyError("oops"), None)
    assert str(log_path()) in operator.question.text() and "oops" in log_path().read_text()
    operator.menus.log.trigger()
    assert opened == [log_path().as_posix()]
