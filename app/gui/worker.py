"""The simulation thread. It takes commands between blocks and leaves snapshots for the window to pick up."""

import math
import queue
import threading
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from app.log import log_path, write_to_log
from twin.errors import InputError
from twin.plan.plan import Plan
from twin.results.course import Course
from twin.results.prediction import alarm_watch
from twin.results.result import Result
from twin.scenario import Scenario
from twin.workflows.drills import concealed
from twin.workflows.pipeline import Run, compile_kernels
from ui.snapshot import RunState, Snapshot

_PUBLISH_EVERY_S = 0.03
_RESULTS_EVERY_S = 0.15
"""In a fast run the timeline moves in every picture, but redrawing the curves that often would slow the run."""
_PREVIEW_UP_TO_SPEED = 5
"""Any faster, whole frames arrive as quickly as a preview would."""
_MAX_CATCH_UP_S = 0.25
_GIVE_WAY_S = 0.025
_SPEED_MEMORY_S = 2.0


def error_text(error: BaseException) -> str:
    """For the window. What is not the operator's to fix also leaves its traceback in the log."""
    if isinstance(error, InputError):
        return str(error)
    write_to_log("".join(traceback.format_exception(error)))
    return f"Unexpected error: {type(error).__name__}: {error}. The details are in {log_path()}"


@dataclass(frozen=True)
class Report:
    """What the worker has to show, replaced whole each time so that the window never sees half of one."""

    snapshot: Snapshot
    scenario: Scenario
    edits_applied: int = 0
    block_s: tuple[float, float] = (math.inf, 0.0)
    """The start and end of the latest block, which in a fast run may be later than the snapshot."""
    posted_at: float = 0.0
    truth: Result | None = None
    """The result with nothing concealed."""
    recording: Path | None = None


class RunWorker:
    """Its public methods may be called from any thread, and return at once."""

    def __init__(
        self,
        plan: Plan,
        recording: Path | None,
        speed: float,
        shown: Plan | None = None,
        skip_to_s: float | None = None,
    ) -> None:
        """`shown` is a drill's plan without its fault. With `skip_to_s` it hurries to that moment and pauses."""
        self._errors: queue.SimpleQueue[str] = queue.SimpleQueue()
        ready = replace(Snapshot.ready(shown or plan), state=RunState.PREPARING, is_concealed=shown is not None)
        self.report = Report(ready, ready.scenario)
        self._plan = plan
        self._shown = shown
        self._skip_to_s = skip_to_s
        self._recording = recording
        self._speed = speed
        self._alarms = alarm_watch(plan)
        self._commands: queue.SimpleQueue[Callable[[Run], None]] = queue.SimpleQueue()
        self._paused = False
        self._must_stop = threading.Event()
        self.may_go_on = threading.Event()
        """Cleared while the window draws, which would take twice as long if it had to share the interpreter."""
        self.may_go_on.set()
        self._pause_after_frames: int | None = None
        self._edits_applied = 0
        self._course = Course.of(shown or plan)
        self._due_at = 0.0
        self._results_posted_at = 0.0
        self._has_its_turn_until = 0.0
        self._progress: deque[tuple[float, float]] = deque()
        self._thread = threading.Thread(target=self._work, name="simulation")

    def start(self) -> None:
        self._thread.start()

    def edit(self, values: Mapping[str, object]) -> None:
        self._commands.put(partial(self._edit, values))

    def set_paused(self, paused: bool) -> None:
        self._commands.put(partial(self._set_paused, paused))

    def step(self) -> None:
        self._commands.put(self._step_one_frame)

    def set_speed(self, speed: float) -> None:
        self._commands.put(partial(self._set_speed, speed))

    def stop(self) -> None:
        self._must_stop.set()
        self._commands.put(lambda _: None)  # Wakes it if it is paused.

    def join(self) -> None:
        self._thread.join()

    def take_errors(self) -> list[str]:
        return [self._errors.get() for _ in range(self._errors.qsize())]

    def _work(self) -> None:
        run = None
        try:
            compile_kernels(self._plan.scenario.source.kind)
            if self._must_stop.is_set():
                self.report = replace(self.report, snapshot=replace(self.report.snapshot, state=RunState.STOPPED))
                return
            run = Run(self._plan, self._recording, checkpoint=self._heed_a_stop, look_ahead=math.isinf(self._speed))
            with suppress(CancelledError), run:
                self._catch_up(run)
                self._play(run)
            self._post(run, RunState.FINISHED if run.result().complete else RunState.STOPPED)
        except Exception as error:
            self._errors.put(error_text(error))
            recording = self._recording if run else None
            failed = replace(self.report.snapshot, state=RunState.FAILED, preview=None, achieved_speed=None)
            failed = replace(failed, recording=None if self._shown else recording)
            self.report = replace(self.report, snapshot=failed, recording=recording)

    def _catch_up(self, run: Run) -> None:
        """To a branch point. Commands wait until then, so that no edit lands in the past that is being repeated."""
        if self._skip_to_s is None:
            return
        while not run.done and not self._must_stop.is_set() and run.time_s < self._skip_to_s - 1e-9:
            self._give_way()
            run.step()
            if time.perf_counter() - self.report.posted_at >= _PUBLISH_EVERY_S:
                self._post(run, RunState.PREPARING)
        self._set_paused(True, run)
        self._post(run)

    def _play(self, run: Run) -> None:
        self._restart_pace()
        while not run.done and not self._must_stop.is_set():
            if self._obey_commands(run):
                self._post(run)
                continue
            self._give_way()
            block_start_s = run.time_s
            run.step()
            now = time.perf_counter()
            self._progress.append((now, run.time_s))
            if self._pause_after_frames is None:
                self._due_at = max(self._due_at, now - _MAX_CATCH_UP_S) + (run.time_s - block_start_s) / self._speed
            elif len(run.result().frames) >= self._pause_after_frames:
                self._set_paused(True, run)
            if self._paused or max(now, self._due_at) - self.report.posted_at >= _PUBLISH_EVERY_S:
                self._post(run, block_start_s=block_start_s)

    def _give_way(self) -> None:
        """For half the time at most, or a window that is slow to draw would bring the run to a crawl."""
        if not self.may_go_on.is_set() and (started := time.perf_counter()) >= self._has_its_turn_until:
            self.may_go_on.wait(_GIVE_WAY_S)
            self._has_its_turn_until = 2 * time.perf_counter() - started

    def _obey_commands(self, run: Run) -> bool:
        """Wait until the next block is due. True if commands came instead."""
        try:
            command = self._commands.get(timeout=None if self._paused else max(self._due_at - time.perf_counter(), 0))
        except queue.Empty:
            return False
        command(run)
        while not self._commands.empty():
            self._commands.get()(run)
        return True

    def _edit(self, values: Mapping[str, object], run: Run) -> None:
        try:
            run.edit(values)
        except InputError as error:
            self._errors.put(str(error))
        self._edits_applied += 1
        # A slow pace must not keep the operator waiting for the edit's effect.
        self._due_at = min(self._due_at, time.perf_counter() + 0.1)

    def _set_paused(self, paused: bool, run: Run) -> None:
        self._paused = paused
        self._pause_after_frames = None
        self._restart_pace()

    def _step_one_frame(self, run: Run) -> None:
        frames = self._pause_after_frames or len(run.result().frames)
        self._set_paused(False, run)
        self._pause_after_frames = frames + 1

    def _set_speed(self, speed: float, run: Run) -> None:
        self._speed = speed
        run.set_look_ahead(math.isinf(speed))
        self._restart_pace()

    def _heed_a_stop(self) -> None:
        if self._must_stop.is_set():
            raise CancelledError

    def _restart_pace(self) -> None:
        self._due_at = time.perf_counter()
        self._progress.clear()

    def _achieved_speed(self) -> float | None:
        progress = self._progress
        while len(progress) > 2 and progress[-1][0] - progress[1][0] > _SPEED_MEMORY_S:
            progress.popleft()
        if len(progress) < 2 or progress[-1][0] == progress[0][0]:
            return None
        return (progress[-1][1] - progress[0][1]) / (progress[-1][0] - progress[0][0])

    def _post(self, run: Run, state: RunState | None = None, block_start_s: float = math.inf) -> None:
        state = state or (RunState.PAUSED if self._paused else RunState.RUNNING)
        speed = self._achieved_speed() if state is RunState.RUNNING else None
        now = time.perf_counter()
        is_fast = (speed or 0) > _PREVIEW_UP_TO_SPEED * 1.2
        if is_fast and math.isfinite(block_start_s) and now < self._results_posted_at + _RESULTS_EVERY_S:
            self.report = replace(self.report, block_s=(block_start_s, run.time_s), posted_at=now)
            return
        self._results_posted_at = now
        truth = run.result()
        result = self.report.snapshot.result
        if truth is not self.report.truth:
            result = concealed(truth, self._shown) if self._shown else truth
        self._course = self._course.after(result.changes)
        has_preview = state in (RunState.RUNNING, RunState.PAUSED) and not is_fast
        snapshot = Snapshot(
            state,
            result.plan,
            result,
            self._course,
            run.time_s,
            preview=run.preview() if has_preview else None,
            achieved_speed=speed,
            recording=None if self._shown else self._recording,  # The file would give a drill away.
            alarms=self._alarms.update(truth.frames, truth.changes),
            is_concealed=self._shown is not None,
        )
        scenario = self._course.scenario if self._shown else run.scenario
        block_s = block_start_s, run.time_s
        self.report = Report(snapshot, scenario, self._edits_applied, block_s, now, truth, self._recording)
