"""A simulator that can let a helper process work ahead of it, without any change to what it gives.

Every batch from the helper comes with the simulator's state. To be edited or to finish, or if the helper fails, the
simulator here is restored from the last state and repeats the few blocks since. So nothing depends on the helper.
"""

import os
import pickle
import sys
from collections import deque
from collections.abc import Mapping
from typing import TYPE_CHECKING

from twin.errors import InputError
from twin.scenario import Change, Scenario
from twin.simulation.batch import MadeBlock, UnsuitableError, save
from twin.simulation.simulator import Output, Simulator

if TYPE_CHECKING:
    from twin.simulation.helper import Helper

_SHORTEST_S = 40
"""With less of the run left, a helper would take longer to start than it saves."""
_REASONS_TO_GO_ALONE = (OSError, EOFError, UnsuitableError, InputError)


class LookAhead:
    """It stands in for the simulator. `scenario`, `changes`, `elapsed_s` and `done` follow the blocks handed out."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator
        self._helper: Helper | None = None
        self._saved: bytes | None = None
        """While the helper leads, the simulator as it was before the current batch. Otherwise None."""
        self._saved_after_batch = b""
        self._coming: deque[MadeBlock] = deque()
        self.scenario: Scenario = simulator.scenario
        self.changes: list[Change] = []
        self.elapsed_s = simulator.elapsed_s
        self.done = simulator.done

    def start_helper(self) -> None:
        """Does nothing where a helper cannot run, or would not pay. Blocks are made here until it is ready."""
        plan = self._simulator.plan
        is_worth_it = plan.scenario.run.engine == "fast" and plan.duration_s - self.elapsed_s >= _SHORTEST_S
        if self._helper or not is_worth_it or not _has_a_second_core():
            return
        from twin.simulation.helper import Helper  # A short run need not wait for multiprocessing to load.

        try:
            self._helper = Helper(save(self._simulator))
        except _REASONS_TO_GO_ALONE:
            self._helper = None

    def stop_helper(self) -> None:
        self.close()
        self._take_back()

    def close(self) -> None:
        if self._helper:
            self._helper.close()
            self._helper = None

    def edit(self, values: Mapping[str, object]) -> None:
        self._take_back()
        self._simulator.edit(values)
        self._follow_the_simulator()

    def step(self) -> Output:
        if self._helper and not self._coming:
            try:
                self._fetch(self._helper)
            except _REASONS_TO_GO_ALONE:
                self.stop_helper()
        if not self._coming:
            try:
                return self._simulator.step()
            finally:
                self._follow_the_simulator()
        block = self._coming.popleft()
        self.elapsed_s = block.elapsed_s
        self.done = block.done
        if block.edited:
            self.scenario, self.changes = block.edited
        if not self._coming:
            self._saved = self._saved_after_batch
        return block.records, lambda: block.alices_clicks, block.truth

    def finish(self) -> Output:
        self.stop_helper()
        return self._simulator.finish()

    def _fetch(self, helper: "Helper") -> None:
        if self._saved is None:
            if not helper.is_free():
                return
            self._saved = save(self._simulator)
            helper.continue_from(self._saved)
        blocks, self._saved_after_batch = helper.receive()
        self._coming.extend(blocks)

    def _take_back(self) -> None:
        if self._saved is None:
            return
        simulator = pickle.loads(self._saved)
        while simulator.elapsed_s < self.elapsed_s:
            _, alices_clicks, _ = simulator.step()
            alices_clicks()  # Her detectors have a memory too.
        self._simulator = simulator
        self._saved = None
        self._coming.clear()

    def _follow_the_simulator(self) -> None:
        simulator = self._simulator
        self.elapsed_s = simulator.elapsed_s
        self.done = simulator.done
        # A restored simulator has an equal scenario, but a new object would pass for an edit.
        if len(simulator.changes) > len(self.changes):
            self.scenario = simulator.scenario
            self.changes = list(simulator.changes)


def _has_a_second_core() -> bool:
    return sys.platform == "linux" and hasattr(os, "memfd_create") and len(os.sched_getaffinity(0)) > 1
