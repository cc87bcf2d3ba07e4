"""The block loop: from a plan to what both sides record."""

from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from twin.arrays import Bytes, Ints, reuse_freed_memory
from twin.errors import InputError
from twin.plan.plan import Plan
from twin.plan.tags import GNSS_RECORD, NO_TAGS, Records, Tags
from twin.scenario import Change, with_values
from twin.scenario.changes import live_values
from twin.scenario.parameters import checked
from twin.simulation.block import PS_PER_S
from twin.simulation.block_maker import BlockMaker
from twin.simulation.emission import Emitter
from twin.simulation.events import DETECTOR_MASK, Truth
from twin.simulation.fast import FastEngine
from twin.simulation.gnss import GnssReceiver
from twin.simulation.reference import ReferenceEngine
from twin.simulation.tagger import FreeClock, Reading, Stamper
from twin.streams import Side

_NO_GNSS = np.empty(0, GNSS_RECORD)

Output = tuple[Records, Callable[[], Tags], Truth]
"""Alice's clicks are left out of the records. They are drawn when asked for: once each and in order, on any thread."""


class Simulator:
    """Advances an engine and both sides' clocks block by block, applying edits between blocks."""

    def __init__(self, plan: Plan, source: Emitter, with_monitor: bool = True) -> None:
        """Leaving out Alice's monitor saves most of the work and changes nothing on Bob's side."""
        reuse_freed_memory()
        self.plan = plan
        self.scenario = plan.scenario
        self._blocks = BlockMaker(plan, source)
        self.changes: list[Change] = []
        # Edits come before the script's at one boundary, as they do when an operator makes them.
        self._schedules = deque(each for each in plan.changes if not each.is_scripted), deque(plan.scripted_changes)
        # With the laser off from the start there are no markers, which is what makes hours of darkness cheap.
        self._is_dark = plan.scenario.source.is_off
        self._elapsed_ps = 0
        self._stop_ps = _picoseconds(plan.duration_s)
        is_fast = plan.scenario.run.engine == "fast"
        self._engine = FastEngine(source, with_monitor) if is_fast else ReferenceEngine(source)
        self._alice_clock = FreeClock(Side.ALICE, plan.scenario.clocks.alice, plan.start_s)
        self._bob_clock = FreeClock(Side.BOB, plan.scenario.clocks.bob, plan.start_s)
        self._alice = Stamper(keeps_truth=False)
        self._bob = Stamper(keeps_truth=True)
        self._alice_gnss = GnssReceiver(Side.ALICE, plan)
        self._bob_gnss = GnssReceiver(Side.BOB, plan)
        self._clocks = plan.scenario.clocks

    @property
    def elapsed_s(self) -> float:
        return self._elapsed_ps / PS_PER_S

    @property
    def done(self) -> bool:
        return self._elapsed_ps >= self._stop_ps

    def edit(self, values: Mapping[str, object]) -> None:
        """Change live parameters from the next block on, and log it."""
        self._apply(Change(0.0, checked(values)))

    def _apply(self, change: Change) -> None:
        changed = live_values(self.scenario, change.values)
        if changed:
            scenario = with_values(self.scenario, changed)
            if self._is_dark and not scenario.source.is_off:
                raise InputError(
                    "This run began with the source off, so it has no markers. Restart it to switch the source on."
                )
            self._blocks.use(scenario)
            self.scenario = scenario
            self.changes.append(replace(change, time_s=round(self.plan.start_s + self.elapsed_s, 9), values=changed))

    def step(self) -> Output:
        for schedule in self._schedules:
            while schedule and _picoseconds(schedule[0].time_s - self.plan.start_s) <= self._elapsed_ps:
                self._apply(schedule.popleft())
        block = self._blocks.block_at(self._elapsed_ps, self._stop_ps)
        markers_ps, alices_clicks, bobs_clicks = self._engine.simulate(block, self._blocks.attack)

        self._clocks = self.scenario.clocks
        hers = self._alice_clock.run_through(block, self._clocks.alice)
        his = self._bob_clock.run_through(block, self._clocks.bob)
        gnss = self._gnss_records(block.length_ps, hers, his)
        self._elapsed_ps += block.length_ps
        records, monitor, truth = _output(
            hers.ticks(markers_ps),
            lambda: self._alice.stamp(block, hers, alices_clicks()),
            self._bob.stamp(block, his, bobs_clicks),
            gnss,
        )
        if self.scenario.receiver.watchdog:
            records = replace(records, watchdog=his.ticks(self._blocks.attack.bright_times_ps(block)))
        return records, monitor, truth

    def finish(self) -> Output:
        """The last tags. The taggers run on to the next PPS, which closes the last frame."""
        within_ps = PS_PER_S if self._elapsed_ps else 0
        gnss = self._gnss_records(within_ps, self._alice_clock.reading, self._bob_clock.reading)
        return _output(np.empty(0, np.int64), lambda: self._alice.held, self._bob.held, gnss)

    def _gnss_records(self, within_ps: int, hers: Reading, his: Reading) -> tuple[np.ndarray, np.ndarray]:
        if -self._elapsed_ps % PS_PER_S >= within_ps:
            return _NO_GNSS, _NO_GNSS
        due_in_ps = np.arange(-self._elapsed_ps % PS_PER_S, within_ps, PS_PER_S)
        seconds = (self._elapsed_ps + due_in_ps) // PS_PER_S
        return (
            self._alice_gnss.records(seconds, due_in_ps, self._clocks.alice, hers),
            self._bob_gnss.records(seconds, due_in_ps, self._clocks.bob, his),
        )


def _picoseconds(seconds: float) -> int:
    """By way of whole nanoseconds, so that rounding in a time read from a file cannot move a boundary."""
    return round(seconds * 1e9) * 1000


def _output(
    markers: Ints, hers: Callable[[], tuple[Ints, Bytes]], his: tuple[Ints, Ints], gnss: tuple[np.ndarray, np.ndarray]
) -> Output:
    ticks, identities = his
    tags = Tags(ticks, identities.astype(np.uint8) & np.uint8(DETECTOR_MASK))
    return Records(markers, NO_TAGS, gnss[0], tags, gnss[1]), lambda: Tags(*hers()), Truth(identities)
