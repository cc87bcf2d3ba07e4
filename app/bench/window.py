"""The window's part of the benchmark: its start, a recorded run at 1x with edits, and each workspace at full speed."""

import gc
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import psutil
from PySide6.QtCore import QEvent, QEventLoop, QObject, Qt, QTimer

from app.bench.measuring import helper_memory_mb
from app.gui.controller import Controller
from app.gui.launch import build
from twin.analysis.frame import QBER_LIMIT
from twin.errors import InputError
from twin.plan.plan import Plan
from ui.plots.plot import Plot
from ui.plots.timeline import Timeline
from ui.shell.main_window import MainWindow
from ui.shell.transport import SPEEDS

_PROBE_MS = 10
_LAUNCHES = 5
_EDITS = 8
_TIMED_WORKSPACES = ("Plan", "Operate", "Analyse")
"""Study does not draw the run."""
_SECONDS_PER_EDIT = 1.23
"""Not a multiple of a block, so that edits land all through one."""


class _Probe(QObject):
    """Notes how late the event loop is, when the timeline or a plot is painted, and whether Eve then shows."""

    def __init__(self, window: MainWindow, plot: Plot | Timeline) -> None:
        super().__init__(window)
        self._window = window
        self._painted = plot.view.viewport()
        self.paints: list[tuple[float, bool]] = []
        self._painted.installEventFilter(self)
        self._beats = [time.perf_counter()]
        self._timer = QTimer(self, interval=_PROBE_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(lambda: self._beats.append(time.perf_counter()))
        self._timer.start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Paint and self._window.snapshot:
            frame = self._window.snapshot.latest_frame
            self.paints.append((time.perf_counter(), bool(frame and (frame.qber or 0) > QBER_LIMIT)))
        return False

    def finish(self) -> dict[str, float] | None:
        """None if it saw too little to tell."""
        self._timer.stop()
        self._painted.removeEventFilter(self)
        if (lasted_s := self._beats[-1] - self._beats[0]) < 1:
            return None
        lateness_ms = float(np.percentile(np.diff(self._beats) * 1e3 - _PROBE_MS, 99))
        return {"frames_per_s": len(self.paints) / lasted_s, "lateness_p99_ms": lateness_ms}


def spin(seconds: float) -> None:
    loop = QEventLoop()
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()


def spin_until(condition: Callable[[], object]) -> None:
    while not condition():
        spin(0.05)


def measure_window(plan: Plan) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        launch_s = float(np.median([_launch_s(folder) for _ in range(_LAUNCHES)]))
        controller = build(plan, Path(folder))
        gc.freeze()  # As the command does.
        try:
            paced = _paced(controller)
            full_speed = {name: _at_full_speed(controller, name) for name in _TIMED_WORKSPACES}
        finally:
            controller.window.close()
    return {"launch_s": launch_s, **paced, "full_speed": full_speed}


def _launch_s(folder: str) -> float:
    command = [sys.executable, "-m", "app.bench.first_picture"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | {"QEYSSAT_TWIN_HOME": folder}) as process:
        if not (process.stdout and process.stdout.readline()):
            raise InputError("The window did not open.")
        return time.perf_counter() - started


def _paced(controller: Controller) -> dict[str, float | None]:
    window = controller.window
    session = controller.session
    window.transport.run.trigger()
    spin_until(lambda: session.snapshot.time_s > session.plan.start_s + 1.5 or not session.snapshot.state.is_active)
    probe = _Probe(window, window.console.operate.qber)
    edits = []
    for _ in range(_EDITS):
        edits.append((time.perf_counter(), not window.eve.switch.isChecked()))
        window.eve.switch.click()
        spin(_SECONDS_PER_EDIT)
    pace = probe.finish()
    delays_s = [
        next((painted - at for painted, shows_eve in probe.paints if painted > at and shows_eve == is_on), np.inf)
        for at, is_on in edits
    ]
    latency = {"edit_latency_s": max(delays_s) if np.isfinite(delays_s).all() else None}
    return {**(pace if pace and session.snapshot.state.is_active else {"frames_per_s": None}), **latency}


def _at_full_speed(controller: Controller, workspace: str) -> dict[str, float] | None:
    """A whole recorded run. Frames are counted on the timeline, which each of these workspaces has."""
    window = controller.window
    session = controller.session
    session.stop_and_wait()
    window.workspace_actions[workspace].trigger()
    window.transport.speed.setCurrentIndex(SPEEDS.index(math.inf))
    spin(0.2)
    other_children = psutil.Process().children()
    late_s = session.plan.start_s + 0.8 * session.plan.duration_s
    started = time.perf_counter()
    window.transport.run.trigger()
    spin_until(lambda: session.snapshot.result.frames or not session.snapshot.state.is_active)
    probe = _Probe(window, window.console.timeline)
    spin_until(lambda: session.snapshot.time_s > late_s or not session.snapshot.state.is_active)
    helper_mb = helper_memory_mb(other_children)
    spin_until(lambda: not session.snapshot.state.is_active)
    pace = probe.finish()
    return pace and pace | {"took_s": time.perf_counter() - started, "helper_memory_mb": helper_mb}
