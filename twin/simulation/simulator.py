"""The block loop: from a plan to what both sides record."""

from collections import deque
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from twin.arrays import Ints
from twin.errors import InputError
from twin.plan import Plan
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
from twin.simulation.tagger import TimeTagger
from twin.streams import Side
from twin.tags import GNSS_RECORD, Records, Tags

_NO_GNSS = np.empty(0, GNSS_RECORD)


class Simulator:
    def __init__(self, plan: Plan, source: Emitter, with_monitor: bool = True) -> None:
        """Leaving out Alice's monitor saves most of the work and changes nothing on Bob's side."""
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
        self._alice = TimeTagger(Side.ALICE, plan.scenario.clocks.alice, plan.start_s)
        self._bob = TimeTagger(Side.BOB, plan.scenario.clocks.bob, plan.start_s)
        self._alice_gnss, self._bob_gnss = GnssReceiver(Side.ALICE, plan), GnssReceiver(Side.BOB, plan)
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

    def step(self) -> tuple[Records, Truth]:
        for schedule in self._schedules:
            while schedule and _picoseconds(schedule[0].time_s - self.plan.start_s) <= self._elapsed_ps:
                self._apply(schedule.popleft())
        block = self._blocks.block_at(self._elapsed_ps, self._stop_ps)
        markers_ps, monitor, bob = self._engine.simulate(block)

        self._clocks = self.scenario.clocks
        self._alice.begin(block, self._clocks.alice)
        self._bob.begin(block, self._clocks.bob)
        gnss = self._gnss_records(block.length_ps)
        output = _output(
            self._alice.ticks(markers_ps), self._alice.stamp(block, monitor), self._bob.stamp(block, bob), gnss
        )
        self._alice.end(block)
        self._bob.end(block)
        self._elapsed_ps += block.length_ps
        return output

    def finish(self) -> tuple[Records, Truth]:
        """The last tags. The taggers run on to the next PPS, which closes the last frame."""
        gnss = self._gnss_records(PS_PER_S if self._elapsed_ps else 0)
        return _output(np.empty(0, np.int64), self._alice.flush(), self._bob.flush(), gnss)

    def _gnss_records(self, within_ps: int) -> tuple[np.ndarray, np.ndarray]:
        due_in_ps = np.arange(-self._elapsed_ps % PS_PER_S, within_ps, PS_PER_S)
        if not len(due_in_ps):
            return _NO_GNSS, _NO_GNSS
        seconds = (self._elapsed_ps + due_in_ps) // PS_PER_S
        return (
            self._alice_gnss.records(seconds, due_in_ps, self._clocks.alice, self._alice),
            self._bob_gnss.records(seconds, due_in_ps, self._clocks.bob, self._bob),
        )


def _picoseconds(seconds: float) -> int:
    """By way of whole nanoseconds, so that rounding in a time read from a file cannot move a boundary."""
    return round(seconds * 1e9) * 1000


def _output(
    markers: Ints, monitor: tuple[Ints, Ints], bob: tuple[Ints, Ints], gnss: tuple[np.ndarray, np.ndarray]
) -> tuple[Records, Truth]:
    monitor_tags, bob_tags = (Tags(ticks, (ids & DETECTOR_MASK).astype(np.uint8)) for ticks, ids in (monitor, bob))
    return Records(markers, monitor_tags, gnss[0], bob_tags, gnss[1]), Truth(bob[1])
