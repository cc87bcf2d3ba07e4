"""The analysis of a run that is under way.

With pairs it stays a few blocks behind the simulation, so that the thread that draws Alice's clicks is never idle.
"""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial

from twin.analysis.analyzer import Analysed, Analyzer
from twin.analysis.frame import Frame
from twin.analysis.sifting import Checkpoint
from twin.analysis.totals import Tally
from twin.plan.plan import Plan
from twin.plan.tags import Records, Tags
from twin.results.explanation import Explainer
from twin.results.kept_bits import BitKeeper
from twin.results.result import Result
from twin.scenario import Change, Scenario
from twin.simulation.batch import BRIGHT_CPS
from twin.simulation.events import Truth
from twin.sources.base import SourceModel

_MOST_WAITING = 3
"""Blocks. Five would take an entangled run past 400 MB, and are not measurably faster."""


class RunningAnalysis:
    """Whatever is asked of it, it first catches up, so its answers never depend on the timing of threads."""

    def __init__(self, plan: Plan, source: SourceModel, checkpoint: Checkpoint | None) -> None:
        self._plan = plan
        self._source = source
        self._analyzer = Analyzer(
            source.nominal(plan.scenario), source.matcher(plan.scenario), plan.start_s, checkpoint
        )
        self._tally = Tally(source.secure_key_bits)
        self._explainer = Explainer()
        self._bits = BitKeeper()
        self._waiting: deque[Callable[[], None]] = deque()
        self.is_broken_off = False
        """By an exception, after which only the frames that were finished before it are left."""
        self._begin_epoch(plan.scenario)

    def use(self, elapsed_s: float, scenario: Scenario) -> None:
        """Note an edit, before the block that follows it."""
        self._waiting.append(partial(self._analyzer.set_nominal, elapsed_s, self._source.nominal(scenario)))
        self._waiting.append(partial(self._begin_epoch, scenario))

    def feed(self, records: Records, alices_clicks: Future[Tags] | None, truth: Truth, seconds: float) -> None:
        """`alices_clicks`, if they are needed, stand in for the monitor of the records."""
        self._waiting.append(partial(self._take, records, alices_clicks, truth))
        may_lag = alices_clicks is not None and len(records.bob) <= BRIGHT_CPS * seconds
        self.catch_up(_MOST_WAITING if may_lag else 0)

    def catch_up(self, leaving: int = 0) -> None:
        try:
            while len(self._waiting) > leaving and not self.is_broken_off:
                self._waiting.popleft()()
        except BaseException:
            self.is_broken_off = True
            raise

    def finish(self, duration_s: float) -> None:
        self._waiting.append(lambda: self._keep(self._analyzer.finish(duration_s)))
        self.catch_up()

    def close(self) -> None:
        self._waiting.clear()

    @property
    def frame_count(self) -> int:
        self.catch_up()
        return len(self._tally.frames)

    def result(self, scenario: Scenario, changes: Sequence[Change], is_complete: bool) -> Result:
        self.catch_up()
        totals = self._tally.totals(scenario.analysis)
        explanation = self._explainer.explanation()
        frames = tuple(self._tally.frames)
        return Result(self._plan, frames, totals, tuple(changes), is_complete, explanation, self._bits.frames)

    def preview(self, now_s: float, since_s: float) -> Frame | None:
        self.catch_up()
        return self._analyzer.preview(now_s, since_s)

    def _begin_epoch(self, scenario: Scenario) -> None:
        self._explainer.begin_epoch(self._source.secrecy(scenario), scenario.eve.intercept_fraction > 0)

    def _take(self, records: Records, alices_clicks: Future[Tags] | None, truth: Truth) -> None:
        self._explainer.take(truth)
        self._keep(self._analyzer.feed(replace(records, monitor=alices_clicks.result()) if alices_clicks else records))

    def _keep(self, finished: list[Analysed]) -> None:
        for frame, bits in finished:
            self._explainer.explain((frame, bits))
            self._tally.frames.append(frame)
            self._bits.add(bits)
