"""The status bar: the run's state, the message line, work in the background, the recordings and the alarm lamp."""

import math
import time

from PySide6.QtWidgets import QProgressBar, QStatusBar

from twin.analysis.departures import CRITICAL
from ui.snapshot import Snapshot
from ui.widgets.basics import plain_label, set_tone, tool_button
from ui.widgets.messages import MessageLine
from ui.words.runs import size_text

_COMPILING = "Compiling kernels, on first use only…"
_NOTICE_LINGERS_S = 0.5
"""Or it would flicker between one kernel and the next."""


class StatusBar(QStatusBar):
    def __init__(self) -> None:
        super().__init__(sizeGripEnabled=False)
        self.setContentsMargins(0, 0, 6, 0)
        self.state_label = plain_label()
        self.state_label.setIndent(6)
        self.messages = MessageLine()
        self.addWidget(self.state_label)
        self.addWidget(self.messages, 1)
        self._compiled_at = -math.inf
        self.compiling_label = plain_label(_COMPILING)
        self.compiling_label.setProperty("tone", "changed")
        self.task_bar = QProgressBar(maximum=1000)
        self.cancel_button = tool_button("Cancel")
        self.recordings_button = tool_button("Recordings", "Reopen or delete recordings")
        self.recordings_button.setObjectName("flat")
        self.lamp = tool_button("", "Acknowledge the alarms (F8). They are listed in Operate")
        self.lamp.setObjectName("lamp")
        for widget in (self.compiling_label, self.task_bar, self.cancel_button, self.recordings_button, self.lamp):
            widget.setFixedHeight(self.messages.height())
            self.addPermanentWidget(widget)
        self.compiling_label.hide()
        self.show_task(None)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        doing = ", recording" if snapshot.recording and snapshot.state.is_active else ""
        self.state_label.setText(snapshot.state.value + (", looking back" if snapshot.latest_s else doing))
        new = snapshot.unacknowledged_alarms
        active = [alarm for alarm in snapshot.alarms if alarm.cleared_s is None]
        if new:
            self.lamp.setText(f"{new[0].kind} and {len(new) - 1} more" if len(new) > 1 else new[0].kind)
            set_tone(self.lamp, "bad" if any(alarm.severity == CRITICAL for alarm in new) else "warn")
        else:
            self.lamp.setText(f"{len(active)} active" if active else "No alarms")
            set_tone(self.lamp, "")

    def show_recordings_total(self, total_bytes: int) -> None:
        self.recordings_button.setText(f"Recordings: {size_text(total_bytes) if total_bytes else 'none'}")

    def show_task(self, label: str | None, fraction: float = 0.0) -> None:
        self.task_bar.setVisible(label is not None)
        self.cancel_button.setVisible(label is not None)
        self.task_bar.setFormat(f"{label} %p %")
        self.task_bar.setMinimumWidth(self.fontMetrics().horizontalAdvance(f" {label} 100 % "))
        self.task_bar.setValue(round(1000 * fraction))

    def show_compiling(self, is_compiling: bool) -> None:
        if is_compiling:
            self._compiled_at = time.monotonic()
        self.compiling_label.setVisible(time.monotonic() - self._compiled_at < _NOTICE_LINGERS_S)
