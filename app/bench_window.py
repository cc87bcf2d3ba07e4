"""The window's part of the benchmark: a recorded run at 1x, with Eve switched on and off while it plays."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer

from app.launch import build
from twin.analysis.frame import QBER_LIMIT
from twin.plan import Plan
from ui.main_window import MainWindow

_PROBE_MS = 10
_EDITS = 8
_SECONDS_PER_EDIT = 1.23
"""Not a multiple of a block, so that edits land all through one."""


class _Probe(QObject):
    """Notes when the QBER plot is painted, and whether it then shows Eve."""

    def __init__(self, window: MainWindow) -> None:
        super().__init__(window)
        self._window = window
        self.paints: list[tuple[float, bool]] = []
        window.console.live.qber.view.viewport().installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._window.snapshot:
            frame = self._window.snapshot.latest_frame
            self.paints.append((time.perf_counter(), bool(frame and (frame.qber or 0) > QBER_LIMIT)))
        return False


def spin(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def spin_until(condition: Callable[[], object]) -> None:
    while not condition():
        spin(0.05)


def measure_window(plan: Plan) -> dict[str, float | None]:
    with tempfile.TemporaryDirectory() as folder:
        controller = build(plan, Path(folder))
        window, session = controller.window, controller.session
        try:
            window.transport.run.trigger()
            spin_until(lambda: session.snapshot.time_s > plan.start_s + 1.5 or not session.snapshot.state.is_active)
            probe, beats, edits = _Probe(window), [], []
            timer = QTimer(window, interval=_PROBE_MS, timerType=Qt.TimerType.PreciseTimer)
            timer.timeout.connect(lambda: beats.append(time.perf_counter()))
            timer.start()
            for _ in range(_EDITS):
                edits.append((time.perf_counter(), not window.eve.switch.isChecked()))
                window.eve.switch.click()
                spin(_SECONDS_PER_EDIT)
            timer.stop()
            lasted = session.snapshot.state.is_active
        finally:
            window.close()
    delays_s = [
        next((painted - at for painted, shows_eve in probe.paints if painted > at and shows_eve == is_on), np.inf)
        for at, is_on in edits
    ]
    return {
        "frames_per_s": len(probe.paints) / (beats[-1] - edits[0][0]) if lasted else None,
        "lateness_p99_ms": float(np.percentile(np.diff(beats) * 1e3 - _PROBE_MS, 99)),
        "edit_latency_s": max(delays_s) if np.isfinite(delays_s).all() else None,
    }
