"""The stage put together: the picture and the table, the gauge and the verdict, a caption, and the controls."""

import time

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QResizeEvent, QShortcut
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QPushButton, QSizePolicy, QWidget

from ui.snapshot import RunState, Snapshot
from ui.theme import THEMES, Theme
from ui.widgets.basics import plain_label, set_tone, wrapping_label
from ui.words.stage import Verdict, caption_of, figures_of, verdict_of
from ui.workspaces.stage.controls import Controls
from ui.workspaces.stage.detection_table import DetectionTable
from ui.workspaces.stage.finale import Finale
from ui.workspaces.stage.gauge import Gauge
from ui.workspaces.stage.scene import Scene

_SECONDS_PER_ROW = 0.8
_FLASH_S = 0.5
_DESIGN_SIZE = (1366, 768)
_ONWARDS = ("Space", "Right", "Down", "PgDown")
_BACKWARDS = ("Left", "Up", "PgUp")


class Stage(QWidget):
    """The teaching screen."""

    tour_moved = Signal(int)
    """By one step, on or back."""

    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._theme = THEMES["dark"]
        self._stepped_at = 0.0
        self._tour_words: str | None = None
        self._finale_verdict: Verdict | None = None
        self._complaint = ""
        self.scene = Scene()
        self.table = DetectionTable()
        self.finale = Finale()
        self.gauge = Gauge()
        self.verdict = wrapping_label("verdict")
        self.caption = wrapping_label("caption")
        self.position = plain_label(role="muted")
        self.controls = Controls()
        self.back_button = QPushButton("Back")
        self.next_button = QPushButton("Next")
        self.restart_button = QPushButton("Restart")
        self.leave_button = QPushButton("Leave")
        self._lay_out()
        self.controls.next_photon.clicked.connect(self._step)
        self.back_button.clicked.connect(lambda: self.tour_moved.emit(-1))
        self.next_button.clicked.connect(lambda: self.tour_moved.emit(1))
        self._tour_keys = [
            QShortcut(QKeySequence(key), self, button.click)
            for keys, button in ((_ONWARDS, self.next_button), (_BACKWARDS, self.back_button))
            for key in keys
        ]
        self.show_tour_step(None)
        self.show_finale(None)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        before = self._snapshot
        self._snapshot = snapshot
        self.controls.show_snapshot(snapshot)
        self.restart_button.setEnabled(snapshot.state is not RunState.READY)
        thickening_db = snapshot.scenario.link.extra_loss_db - snapshot.result.plan.scenario.link.extra_loss_db
        self.scene.has_cloud = self.controls.cloud.isChecked() or thickening_db > 1
        self.scene.show_snapshot(snapshot)
        if before is None or before.result is not snapshot.result:
            self.table.show_result(snapshot.result)
        self._show_words()

    def show_time(self, time_s: float) -> None:
        """The detector that flashes is that of the table's newest row."""
        is_running = self._snapshot is not None and self._snapshot.state is RunState.RUNNING
        if is_running and time.monotonic() > self._stepped_at + _SECONDS_PER_ROW:
            self._step()
        newest = self.table.newest
        is_lit = not is_running or time.monotonic() < self._stepped_at + _FLASH_S
        self.scene.show_moment(time_s, newest.bob if newest and is_lit else None)

    def show_tour_step(self, words: str | None, number: int = 0, count: int = 0) -> None:
        """The words may name the figures on the screen, as {errors}, {limit} and {key}. None ends the tour."""
        self._tour_words = words
        self.position.setText(f"{number} of {count}")
        self.back_button.setEnabled(number > 1)
        self.next_button.setText("Next" if number < count else "End")
        for part in (self.position, self.back_button, self.next_button):
            part.setVisible(words is not None)
        self.restart_button.setVisible(words is None)
        for shortcut in self._tour_keys:
            shortcut.setEnabled(words is not None)
        self._show_words()

    def show_finale(self, verdict: Verdict | None) -> None:
        """With a verdict, the finale takes the place of the picture and the table."""
        self._finale_verdict = verdict
        self.finale.setVisible(verdict is not None)
        self.scene.setVisible(verdict is None)
        self.table.setVisible(verdict is None)
        self.controls.send.setChecked(verdict is not None)
        self._show_words()

    def show_complaint(self, text: str) -> None:
        """An error, which the hidden message line would have shown."""
        self._complaint = text
        self._show_words()

    def apply_theme(self, theme: Theme) -> None:
        self._theme = theme
        for canvas in (self.scene, self.table, self.finale, self.gauge):
            canvas.apply_theme(theme)
        scale = min(self.width() / _DESIGN_SIZE[0], self.height() / _DESIGN_SIZE[1])
        self.setStyleSheet(_style_sheet(theme, max(scale, 0.4)))

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.apply_theme(self._theme)

    def _step(self) -> None:
        if self.table.step():
            self._stepped_at = time.monotonic()

    def _show_words(self) -> None:
        if (snapshot := self._snapshot) is None:
            return
        figures = figures_of(snapshot.result, snapshot.qber_limit, snapshot.follows_the_moment)
        is_starting = snapshot.state.is_active and not snapshot.result.frames
        verdict = self._finale_verdict or verdict_of(snapshot.result, snapshot.alarms, figures, is_starting)
        self.gauge.show_figures(figures)
        self.verdict.setText(verdict.sentence)
        set_tone(self.verdict, verdict.tone)
        if self._tour_words is None:
            words = caption_of(snapshot.scenario, is_finale=self._finale_verdict is not None)
        else:
            words = self._tour_words.format(**figures.texts())
        self.caption.setText(self._complaint or words)
        set_tone(self.caption, "bad" if self._complaint else "")

    def _lay_out(self) -> None:
        for label in (self.verdict, self.caption):
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.position.setAlignment(Qt.AlignmentFlag.AlignCenter)
        moving = QGridLayout()
        moving.addWidget(self.back_button, 0, 0)
        moving.addWidget(self.next_button, 0, 1)
        moving.addWidget(self.restart_button, 0, 1)  # The two are never shown together.
        moving.addWidget(self.position, 1, 0)
        moving.addWidget(self.leave_button, 1, 1)
        moving.setRowStretch(0, 1)
        moving.setRowStretch(1, 1)
        telling = QHBoxLayout()
        telling.addWidget(self.caption, 1)
        telling.addLayout(moving)
        grid = QGridLayout(self)
        grid.setContentsMargins(14, 12, 14, 12)
        grid.setSpacing(10)
        grid.addWidget(self.scene, 0, 0)
        grid.addWidget(self.table, 0, 1)
        grid.addWidget(self.finale, 0, 0, 1, 2)
        grid.addWidget(self.verdict, 1, 0)
        grid.addWidget(self.gauge, 1, 1)
        grid.addLayout(telling, 2, 0, 1, 2)
        grid.addWidget(self.controls, 3, 0, 1, 2)
        for column, stretch in enumerate((760, 560)):
            grid.setColumnStretch(column, stretch)
        for row, stretch in enumerate((430, 100, 125)):
            grid.setRowStretch(row, stretch)


def _style_sheet(theme: Theme, scale: float) -> str:
    def px(size: float) -> str:
        return f"{round(size * scale)}px"

    return f"""
        QWidget {{ font-size: {px(21)}; }}
        QLabel#caption {{ font-size: {px(25)}; padding: 0 {px(8)}; }}
        QLabel#verdict {{ font-size: {px(27)}; font-weight: bold; padding: 0 {px(16)}; border-radius: 8px;
            background: {theme.surface}; border: 1px solid {theme.border}; }}
        QLabel#verdict[tone="alarming"] {{ background: {theme.bad}; color: {theme.window}; }}
        QPushButton {{ padding: {px(9)} {px(12)}; background: {theme.field};
            border: 2px solid {theme.border}; border-radius: 8px; }}
        QPushButton:checked {{ background: {theme.accent}; color: {theme.window}; }}
        QPushButton:focus {{ border-color: {theme.muted}; }}
        QPushButton:disabled {{ background: {theme.window}; }}
    """
