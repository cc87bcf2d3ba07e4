"""The few things that an operator can do about a fault, always in sight."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QGridLayout, QHBoxLayout

from twin.analysis.polarisation import Turn, measured_turn
from ui.snapshot import Snapshot
from ui.widgets.basics import Card, ElidedLabel, plain_label, tool_button
from ui.widgets.editors import make_editor
from ui.words.runs import WHAT_IF

_LABELS = {
    "analysis.exclude": "Leave out, s",
    "channel.compensation_deg": "Correction, °",
    "analysis.window_ns": "Window, ns",
    "analysis.search_range_ns": "Search range, ns",
}
_FRAMES_FOR_THE_ANGLE = 2


class Actions(Card):
    """The operator's remedies: leaving out frames, correcting the polarisation, the window and the search range."""

    edited = Signal(object)
    refused = Signal(str)
    best_selection_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._correction_deg = 0.0
        self.editors = {path: make_editor(path) for path in _LABELS}
        for editor in self.editors.values():
            editor.edited.connect(self.edited)
            editor.refused.connect(self.refused)
        exclude, correction, window, search = self.editors.values()
        labels = [plain_label(text) for text in _LABELS.values()]
        self.best_button = tool_button("Best selection", "Propose the frames that give most key")
        self.best_button.clicked.connect(self.best_selection_requested)
        self.angle = ElidedLabel("muted")
        self.correct_button = tool_button("Correct it", "Set the correction that cancels the measured turn")
        self.correct_button.clicked.connect(self._correct)
        self.note = ElidedLabel("muted")

        for editor in (correction, window, search):
            editor.setFixedWidth(self.fontMetrics().horizontalAdvance("0" * 10))
        searching = QHBoxLayout()
        searching.setSpacing(6)
        searching.addWidget(labels[3])
        searching.addWidget(search)
        searching.addStretch()
        grid = QGridLayout(self)
        grid.setContentsMargins(10, 5, 6, 4)
        grid.setVerticalSpacing(3)
        grid.setColumnStretch(2, 1)
        for row, label in enumerate(labels[:3]):
            grid.addWidget(label, row, 0)
        grid.addWidget(exclude, 0, 1, 1, 2)
        grid.addWidget(self.best_button, 0, 3)
        grid.addWidget(correction, 1, 1)
        grid.addWidget(self.angle, 1, 2)
        grid.addWidget(self.correct_button, 1, 3)
        grid.addWidget(window, 2, 1)
        grid.addLayout(searching, 2, 2, 1, 2)
        grid.addWidget(self.note, 3, 0, 1, 4)
        self.correct_button.setMinimumWidth(self.best_button.sizeHint().width())

    def show_snapshot(self, snapshot: Snapshot) -> None:
        before = self._snapshot
        self._snapshot = snapshot
        if before is None or before.plan is not snapshot.plan or before.state != snapshot.state:
            for editor in self.editors.values():
                editor.show_snapshot(snapshot)
            is_excluding = bool(snapshot.scenario.analysis.exclude)
            self.note.setText(
                "A choice made after seeing errors is a what-if for the proof."
                if is_excluding
                else "Drag across a plot to leave that time out of the key."
            )
            self.note.setToolTip(WHAT_IF)
        if before is None or before.result is not snapshot.result:
            self.best_button.setEnabled(bool(snapshot.result.frames))
            self._show_turn(snapshot)

    def _show_turn(self, snapshot: Snapshot) -> None:
        """Only from frames taken under one correction, which the measured turn is then added to."""
        result = snapshot.result
        path = "channel.compensation_deg"
        edits = [change for change in result.changes if path in change.values]
        since_s = edits[-1].time_s if edits else 0.0
        frames = [frame for frame in result.frames[-_FRAMES_FOR_THE_ANGLE:] if frame.time_s >= since_s]
        turn: Turn | None = measured_turn(sum(frame.routes for frame in frames)) if frames else None
        self.correct_button.setEnabled(turn is not None)
        self.angle.setText(f"{turn.angle_deg:+z.1f} ± {turn.uncertainty_deg:.1f}°" if turn else "not measured")
        self.angle.setToolTip("How far the polarisation is turned from H towards D, after the correction")
        if turn:
            in_force_deg = edits[-1].values[path] if edits else result.plan.scenario.channel.compensation_deg
            assert isinstance(in_force_deg, float)
            self._correction_deg = (in_force_deg + turn.angle_deg + 90) % 180 - 90

    def _correct(self) -> None:
        self.edited.emit({"channel.compensation_deg": round(self._correction_deg, 1)})
