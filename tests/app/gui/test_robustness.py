"""Damaged settings, the first compilation, and an operator who presses everything."""

import json
import random
import threading
from pathlib import Path

import pytest
from hypothesis import given
from PySide6.QtCore import QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractButton, QApplication, QFileDialog, QMessageBox

import twin
from app.gui import warm_up
from app.gui.settings import Settings
from tests.support import mangled, mangling, part_of_pass
from twin.kernels import kernel
from twin.scenario import PARAMETERS
from ui.shell.transport import SPEEDS

ACTIONS = 70
STORED = json.dumps({"format_version": 1, "theme": "light", "record": False, "recent": ["a.toml"], "layout": "AAAA"})


@pytest.mark.parametrize(
    ("content", "cause"),
    [(STORED[:30], "not valid JSON"), (b"\0\xff\0\0\7", "not a text file"), (STORED.replace("light", "x"), "theme")],
)
def test_damaged_settings_are_set_aside(open_window, write, tmp_path, content, cause):
    before = write("settings.json", content).read_bytes()
    operator = open_window()
    assert operator.banner.shows_error and cause in operator.banner.text and operator.window.dark.isChecked()
    operator.window.close()
    assert (tmp_path / "settings.damaged-1.json").read_bytes() == before
    assert not open_window().banner.shows_error


def test_newer_settings_are_left_alone(open_window, write):
    path = write("settings.json", '{"format_version": 2}')
    operator = open_window()
    assert "newer version" in operator.banner.text
    operator.window.close()
    assert path.read_text() == '{"format_version": 2}'


def test_settings_that_cannot_be_saved_are_reported(open_window, tmp_path, capsys):
    operator = open_window()
    (tmp_path / "settings.json").mkdir()
    operator.window.close()
    assert "settings were not saved" in capsys.readouterr().err


@given(mangling())
def test_mangled_settings_are_used_or_explained(tmp_path_factory, damage):
    folder = tmp_path_factory.mktemp("settings")
    (folder / "settings.json").write_bytes(text := mangled(STORED, damage))
    settings = Settings(folder)
    assert settings.problem or len(settings.recent) == len(json.loads(text.decode("latin-1")).get("recent", []))
    assert [path.read_bytes() for path in folder.iterdir()] == [text]


def test_compiling_happens_in_the_background_with_a_notice(open_window, monkeypatch):
    threads = []

    def compile_one(_):
        threads.append(threading.current_thread())
        names = {}
        exec("def uncached(number): return number + 1", names)
        while not notice.isVisible():
            kernel(names["uncached"])(1)

    monkeypatch.setattr(warm_up, "compile_kernels", compile_one)
    operator = open_window()
    notice = operator.window.status.compiling_label
    assert not notice.isVisible()
    operator.controller.warm_up_soon()
    operator.wait(notice.isVisible)
    operator.wait(lambda: not notice.isVisible())
    assert threads != [threading.main_thread()]


def test_an_edit_that_is_refused_during_a_run_leaves_no_trace(open_window):
    operator = open_window()
    operator.step_to(1)
    operator.type("detectors.V.excess_bias_v", "1")
    assert "Allowed: 2 to 40" in operator.banner.text
    assert operator.controller.session.kept_plan.scenario == twin.load().scenario


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_random_actions_during_a_run(open_window, qtbot, monkeypatch, tmp_path, capsys, seed):
    chance, threads = random.Random(seed), set(threading.enumerate())
    operator = open_window(part_of_pass(60, 75))
    window, transport, suggested = operator.window, operator.window.transport, iter(range(10_000))

    def any_file(*_):
        return str(chance.choice([tmp_path / "missing", *sorted(tmp_path.rglob("*.*"))]))

    monkeypatch.setattr(QFileDialog, "getSaveFileName", lambda *_: (str(tmp_path / f"out{next(suggested)}"), ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (any_file(), ""))
    monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([any_file()], ""))
    monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(tmp_path / "chosen"))
    monkeypatch.setattr(QMessageBox, "question", lambda *_: QMessageBox.StandardButton.Yes)
    dismisser = QTimer(window, interval=50)
    dismisser.timeout.connect(lambda: (dialog := QApplication.activeModalWidget()) and dialog.close())
    dismisser.start()

    def trigger():
        actions = [
            each
            for each in window.findChildren(QAction)
            if each.isEnabled() and each.associatedObjects() and not each.menu()
        ]
        chance.choice([each for each in actions if each is not window.menus.quit]).trigger()

    def click():
        buttons = [each for each in window.findChildren(QAbstractButton) if each.isVisible() and each.isEnabled()]
        if (button := chance.choice(buttons)).text() and not (hasattr(button, "menu") and button.menu()):
            button.click()

    def edit():
        parameter = chance.choice([each for each in PARAMETERS.values() if each.kind is float and each.live])
        value = chance.choice(
            [parameter.low, parameter.high, chance.uniform(parameter.low, parameter.high), "nonsense"]
        )
        window.edited.emit({parameter.path: value})

    def steer():
        transport.speed.setCurrentIndex(chance.randrange(len(SPEEDS)))
        chance.choice([transport.pause, transport.step, transport.stop, transport.restart]).trigger()

    def look():
        chance.choice(list(window.workspace_actions.values())).trigger()
        window.console.timeline.scrubbed.emit(chance.uniform(55, 80))

    states = set()
    for _ in range(ACTIONS):
        chance.choice([trigger, trigger, click, click, edit, edit, steer, look, transport.run.trigger])()
        qtbot.wait(chance.choice([1, 10, 60]))
        states.add(operator.shown.state)
        assert "Unexpected" not in operator.banner.text, capsys.readouterr().err
    window.close()
    assert any(state.is_active for state in states)
    assert "Traceback" not in capsys.readouterr().err
    qtbot.waitUntil(lambda: all(thread in threads or thread.daemon for thread in threading.enumerate()))


def test_version_1_settings_open(open_window, write):
    write("settings.json", (Path(__file__).parents[2] / "stored/settings-1.json").read_bytes())
    operator = open_window()
    assert not (operator.banner.shows_error or operator.window.dark.isChecked() or operator.menus.record.isChecked())
    assert [action.text() for action in operator.menus.recent.actions()] == ["mine.toml"]
    assert operator.menus.recordings_folder == Path("runs")
