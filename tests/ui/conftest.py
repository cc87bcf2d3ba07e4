import gc

import pytest
from PySide6.QtCore import QEvent, QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QFileDialog, QMessageBox

import twin
from app.gui.launch import build
from ui.shell.transport import SPEEDS
from ui.snapshot import RunState


class Operator:
    """Drives the real window through its own buttons and fields."""

    def __init__(self, qtbot, monkeypatch, folder, plan):
        self._qtbot, self._monkeypatch = qtbot, monkeypatch
        self.controller = build(plan, folder)
        self.window = self.controller.window
        self.console, self.menus, self.banner = self.window.console, self.window.menus, self.window.messages
        qtbot.waitExposed(self.window)

    @property
    def shown(self):
        return self.window.snapshot

    def wait(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)

    def click(self, widget, **where):
        self._qtbot.mouseClick(widget, Qt.MouseButton.LeftButton, **where)

    def press(self, name):
        self.click(self.window.transport.widgetForAction(getattr(self.window.transport, name)))

    def set_speed(self, speed):
        self.window.transport.speed.setCurrentIndex(SPEEDS.index(speed))

    def editor(self, path):
        return self.window.settings.editor(path)

    def type(self, path, text, enter=True):
        field = self.editor(path).field
        field.setFocus()
        field.selectAll()
        self._qtbot.keyClicks(field, text + "\r" * enter)

    def choose(self, path, choice):
        self.editor(path).field.textActivated.emit(choice)

    def step_to(self, frames):
        for _ in range(frames - len(self.shown.result.frames)):
            self.window.transport.step.trigger()
        self.wait(lambda: len(self.shown.result.frames) >= frames and self.shown.state is RunState.PAUSED)

    def run_to_end(self):
        self.set_speed(float("inf"))
        self.press("run")
        self.wait_for_end()

    def wait_for_end(self):
        self.wait(lambda: not self.shown.state.is_active)

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        buttons = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
        self.window.dropEvent(QDropEvent(QPointF(300, 300), Qt.DropAction.CopyAction, data, *buttons))

    def go_to(self, place):
        """A workspace, or a page of one."""
        name = next(name for name, each in self.console.workspaces.items() if place in (name, *each.pages))
        self.click(self.window.transport.widgetForAction(self.window.workspace_actions[name]))
        if place != name:
            self.console.workspaces[name].show_page(self.console.workspaces[name].pages[place])

    def activate(self):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)

    def keys(self, sequence):
        self._qtbot.keySequence(self.window.focusWidget() or self.window, QKeySequence(sequence))

    @property
    def question(self):
        return next((box for box in self.window.findChildren(QMessageBox) if box.isVisible()), None)

    def answer(self, text):
        self.click(next(each for each in self.question.buttons() if each.text().replace("&", "") == text))

    def drag(self, view, *places):
        """Across a plot or the timeline, between places in its own units."""
        points = [view.mapFromScene(view.getViewBox().mapViewToScene(QPointF(*place))) for place in places]
        self._qtbot.mousePress(view.viewport(), Qt.MouseButton.LeftButton, pos=points[0])
        for point in points[1:]:
            self._qtbot.wait(15)  # pyqtgraph drops moves that come faster.
            self._qtbot.mouseMove(view.viewport(), point)
        self._qtbot.mouseRelease(view.viewport(), Qt.MouseButton.LeftButton, pos=points[-1])

    def pick_file(self, action, path):
        for dialog in ("getOpenFileName", "getSaveFileName"):
            self._monkeypatch.setattr(QFileDialog, dialog, lambda *_: (str(path), ""))
        self._monkeypatch.setattr(QFileDialog, "getOpenFileNames", lambda *_: ([str(path)], ""))
        self._monkeypatch.setattr(QFileDialog, "getExistingDirectory", lambda *_: str(path))
        action.trigger() if hasattr(action, "trigger") else self.click(action)


@pytest.fixture
def open_window(qtbot, monkeypatch, tmp_path):
    operators = []

    def open_window(plan=None, comes_back=False):
        operators.append(Operator(qtbot, monkeypatch, tmp_path, None if comes_back else plan or twin.load()))
        return operators[-1]

    yield open_window
    for operator in operators:
        operator.window.close()
        operator.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # No event loop is running that would do it.
    operators.clear()
    gc.collect()
