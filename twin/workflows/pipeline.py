"""Simulate, record and analyse. The window and the command line both go through here."""

import math
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING, Self

import numpy as np

from twin.analysis.frame import Frame
from twin.analysis.sifting import Checkpoint
from twin.errors import InputError
from twin.formats.files import Location
from twin.link.track import fixed_track
from twin.loading.plans import as_plan
from twin.plan.plan import Plan
from twin.plan.sequence import generate_sequence
from twin.plan.tags import Records, Tags
from twin.results.result import Result
from twin.scenario import Scenario, with_values
from twin.simulation.events import Truth
from twin.simulation.look_ahead import LookAhead
from twin.simulation.simulator import Simulator
from twin.sources import source_of
from twin.workflows.running_analysis import RunningAnalysis

if TYPE_CHECKING:
    from twin.formats.run.writer import RunWriter

Progress = Callable[[float, float], object]
"""Called with the simulated seconds done and the seconds in all. An exception that it raises stops the work."""


class _State(Enum):
    """Where a run stands. An exception can leave it in the middle of a block."""

    BETWEEN_BLOCKS = auto()
    SIMULATING = auto()
    FINISHED = auto()
    BROKEN_OFF = auto()


class Run:
    """A run that you advance yourself, a tenth of a second at a time, and may edit in between.

    Use it in a `with` block. Leaving the block, however early, finishes the analysis and closes the recording.

    Args:
        plan: A plan, or anything that `load` takes.
        out: The file to record to, if any.
        overwrite: Whether to replace a file that exists.
        checkpoint: Called now and then while a very bright frame is analysed. An exception from it ends the run.
        look_ahead: Whether a second process may simulate ahead, as for `simulate`. Edits still apply at once.

    Raises:
        InputError: If the plan cannot be loaded, or the recording cannot be written.

    Example:
        >>> with twin.Run(twin.load(values={"run.start_s": 60, "run.stop_s": 62})) as run:
        ...     while not run.done:
        ...         if run.time_s >= 61:
        ...             run.edit({"eve.intercept_fraction": 1})
        ...         run.step()
        >>> [frame.qber > 0.2 for frame in run.result().frames]
        [False, True]
    """

    def __init__(
        self,
        plan: Plan | Location,
        out: Location | None = None,
        *,
        overwrite: bool = False,
        checkpoint: Checkpoint | None = None,
        look_ahead: bool = False,
    ) -> None:
        plan = as_plan(plan)
        self.plan = plan
        self._source = source_of(plan.scenario, plan.sequence)
        # Alice's monitor affects nothing but the recording.
        self._simulator = LookAhead(Simulator(plan, self._source, with_monitor=out is not None))
        self._analysis = RunningAnalysis(plan, self._source, checkpoint)
        self._analysed_scenario = plan.scenario
        self._result: Result | None = None
        self._state = _State.BETWEEN_BLOCKS
        self.set_look_ahead(look_ahead)  # Before the writer's thread exists, while a helper is cheap to start.
        try:
            self._writer = None if out is None else _writer_for(Path(out), plan, overwrite)
        except BaseException:
            self._simulator.close()
            raise
        self._alices_thread = ThreadPoolExecutor(1, "simulation-alice")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        if error is None:
            self._close()
        else:
            with suppress(Exception):  # The first error is the one to report.
                self._close()

    @property
    def scenario(self) -> Scenario:
        """With every edit so far."""
        return self._simulator.scenario

    @property
    def time_s(self) -> float:
        """Seconds from the start of the pass."""
        return self.plan.start_s + self._simulator.elapsed_s

    @property
    def done(self) -> bool:
        """Whether the run has reached its end, or was closed."""
        is_closed = self._state in (_State.FINISHED, _State.BROKEN_OFF)
        return is_closed or self._analysis.is_broken_off or self._simulator.done

    def edit(self, values: Mapping[str, object]) -> None:
        """Change parameters from now on. The change is logged, so the recording replays it.

        Args:
            values: New values by path, as for `load`.

        Raises:
            InputError: If a value is out of range or cannot change during a run, or the run has ended.
        """
        self._refuse_if_done()
        self._simulator.edit(values)
        self._result = None

    def set_look_ahead(self, is_wanted: bool) -> None:
        """Start or stop simulating ahead in a second process. It changes the speed, and never the result.

        Args:
            is_wanted: As `look_ahead`. A run that is paced gains nothing from it.
        """
        if self.done:
            return
        # Pairs already keep a second core busy with Alice's clicks.
        if is_wanted and not self._source.needs_alices_clicks:
            self._simulator.start_helper()
        else:
            self._simulator.stop_helper()

    def step(self) -> None:
        """Simulate the next block: a tenth of a second; less at low loss, and more in a long dark run."""
        self._refuse_if_done()
        started_s = self._simulator.elapsed_s
        self._state = _State.SIMULATING
        records, alices_clicks, truth = self._simulator.step()
        if self.scenario is not self._analysed_scenario:
            self._analysed_scenario = self.scenario
            self._result = None
            self._analysis.use(started_s, self.scenario)
        needed = self._record(records, alices_clicks, truth)
        self._state = _State.BETWEEN_BLOCKS
        self._analysis.feed(records, needed, truth, self._simulator.elapsed_s - started_s)
        if self._writer:
            self._writer.keep_up()

    def result(self) -> Result:
        """The frames finished so far."""
        if self._result is None or len(self._result.frames) < self._analysis.frame_count:
            is_complete = self._state is _State.FINISHED and self._simulator.done
            self._result = self._analysis.result(self.scenario, self._simulator.changes, is_complete)
        return self._result

    def preview(self) -> Frame | None:
        """A provisional frame of the last second, cut at the last edit so that the edit's effect shows at once."""
        simulator = self._simulator
        edits_s = [round(change.time_s - self.plan.start_s, 9) for change in simulator.changes if change.describe()]
        since_s = max((time_s for time_s in edits_s if time_s < simulator.elapsed_s), default=0.0)
        return self._analysis.preview(simulator.elapsed_s, since_s)

    def _refuse_if_done(self) -> None:
        if self.done:
            raise InputError("The run has ended.")

    def _close(self) -> None:
        try:
            # A step that was broken off may have lost its tags, so the recording then ends at its last whole second.
            if self._state is _State.BETWEEN_BLOCKS:
                self._finish()
            elif self._state is _State.SIMULATING:
                self._analysis.catch_up()
        finally:
            if self._state is not _State.FINISHED:
                self._state = _State.BROKEN_OFF
            self._simulator.close()
            self._analysis.close()
            if self._writer:
                self._writer.close()
            self._alices_thread.shutdown()

    def _finish(self) -> None:
        simulator = self._simulator
        records, alices_clicks, truth = simulator.finish()
        needed = self._record(records, alices_clicks, truth)
        try:
            self._analysis.feed(records, needed, truth, math.inf)
            self._analysis.finish(simulator.elapsed_s)
            if not self._analysis.is_broken_off:
                self._state = _State.FINISHED
        finally:
            self._result = None
            # Where the analysis was broken off the tags are still kept, and are analysed when the file is opened.
            if self._writer:
                result = self.result() if self._state is _State.FINISHED else None
                self._writer.finish(simulator.elapsed_s, simulator.changes, result)

    def _record(self, records: Records, alices_clicks: Callable[[], Tags], truth: Truth) -> Future[Tags] | None:
        """Returns Alice's clicks where the analysis needs them, which are then drawn on a thread of their own."""
        hers = self._alices_thread.submit(alices_clicks) if self._source.needs_alices_clicks else None
        if self._writer:
            whole = records if hers else replace(records, monitor=alices_clicks())
            self._writer.append(whole, hers, truth, self._simulator.elapsed_s, self._simulator.changes)
        return hers


def _writer_for(path: Path, plan: Plan, overwrite: bool) -> "RunWriter":
    from twin.formats.run.writer import RunWriter  # A run that is not recorded need not wait for HDF5 to load.

    return RunWriter(path, plan, overwrite)


def simulate(
    plan: Plan | Location,
    out: Location | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    look_ahead: bool = False,
) -> Result:
    """Simulate a run to its end, and analyse it.

    Args:
        plan: A plan, or anything that `load` takes, such as "baseline".
        out: An HDF5 file in which to record both sides' time tags, if they are wanted.
        overwrite: Whether to replace a file that exists.
        progress: Called with the simulated seconds done and the seconds in all. An exception from it stops the run.
        look_ahead: Whether a second process may simulate while this one analyses and records. On Linux with a core
            to spare, that makes a pass with a pulsed source quicker. The result is the same.

    Returns:
        The result, with the run's `totals` and its `frames`. A run that gives no key is not an error.

    Raises:
        InputError: If the plan cannot be loaded, or the recording cannot be written.

    Example:
        >>> result = twin.simulate(twin.load(values={"eve.intercept_fraction": 1, "run.start_s": 60, "run.stop_s": 65}))
        >>> 0.24 < result.totals.qber < 0.27, result.totals.secure_key_bits
        (True, 0)
    """
    plan = as_plan(plan)

    def report() -> None:
        if progress:
            progress(run.time_s - plan.start_s, plan.duration_s)

    with Run(plan, out, overwrite=overwrite, checkpoint=report, look_ahead=look_ahead) as run:
        while not run.done:
            run.step()
            report()
    return run.result()


@cache
def compile_kernels(source_kind: str = "coherent") -> None:
    """Seconds on the very first use, a moment afterwards. It keeps a paced or timed run from stalling."""
    from twin.formats.run.columns import packed

    packed(np.zeros(1, np.int64))
    values = {"source.kind": source_kind, "link.mode": "fixed", "link.duration_s": 0.01, "link.loss_db": 25}
    scenario = with_values(Scenario(), values | {"fading.scintillation_index": 0.1, "source.pair_rate_mhz": 30})
    plan = Plan("warm-up", scenario, fixed_track(scenario), generate_sequence(scenario.source, 0))
    simulate(plan)
    _, alices_clicks, _ = Simulator(plan, source_of(scenario, plan.sequence)).step()
    alices_clicks()
