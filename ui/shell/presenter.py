"""Switching between the console and the stage, which takes the whole screen."""

from collections.abc import Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence, QShortcut
from PySide6.QtWidgets import QMainWindow, QWidget


class Presenter(QAction):
    """The action that shows the stage in place of everything else."""

    def __init__(self, window: QMainWindow, stage: QWidget, everything_else: Sequence[QWidget]) -> None:
        super().__init__("S&tage, for teaching", window, checkable=True)
        self.setShortcut(QKeySequence("F11"))
        self._window = window
        self._stage = stage
        self._everything_else = everything_else
        self._state_before = Qt.WindowState.WindowNoState
        QShortcut(QKeySequence("Esc"), stage, self.toggle)
        self.toggled.connect(self._switch)
        stage.hide()

    def _switch(self, is_on: bool) -> None:
        # What goes is hidden first, or the window would grow to hold both side by side.
        self._stage.hide()
        for part in self._everything_else:
            part.setVisible(not is_on)
        if is_on:
            self._stage.show()
            self._state_before = self._window.windowState()
            self._window.showFullScreen()
        else:
            self._window.setWindowState(self._state_before)
