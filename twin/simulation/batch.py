"""A few blocks simulated ahead of a run, with the simulator as they leave it."""

import pickle
from typing import NamedTuple

from twin.arrays import reuse_freed_memory
from twin.plan.tags import Records, Tags
from twin.scenario import Change, Scenario
from twin.simulation.events import Truth
from twin.simulation.simulator import Simulator

BRIGHT_CPS = 5e5
"""A brighter run is simulated and analysed in step, so that it holds less and can be stopped within a frame."""
_MOST_BLOCKS = 10
_ENOUGH_TAGS = 600_000
_MOST_SAVED_BYTES = 2 * 2**20
"""A simulator is saved with its plan. One with a very long table would take longer to save than a batch to make."""
_SAVING_TRIES = 3


class UnsuitableError(Exception):
    """Simulating this run ahead would cost more than it gains."""


class MadeBlock(NamedTuple):
    """One block's output, and where the simulator stood after it."""

    records: Records
    alices_clicks: Tags
    truth: Truth
    elapsed_s: float
    done: bool
    edited: tuple[Scenario, list[Change]] | None
    """The scenario and every change so far, if a change came with this block."""


class Batch(NamedTuple):
    """Blocks in order. There are none once the run has ended."""

    blocks: list[MadeBlock]
    saved: bytes
    """The simulator after the last of them."""


def save(simulator: Simulator) -> bytes:
    for _ in range(_SAVING_TRIES):
        try:
            saved = pickle.dumps(simulator, protocol=5)
        except RuntimeError:  # The plan is shared, and another thread has just filled one of its cached properties.
            continue
        if len(saved) > _MOST_SAVED_BYTES:
            break
        return saved
    raise UnsuitableError


def next_batch(simulator: Simulator) -> Batch:
    blocks: list[MadeBlock] = []
    tags = 0
    while not simulator.done and len(blocks) < _MOST_BLOCKS and tags < _ENOUGH_TAGS:
        block = next_block(simulator)
        blocks.append(block)
        tags += len(block.records.markers) + len(block.alices_clicks) + len(block.records.bob)
    return Batch(blocks, save(simulator))


def next_block(simulator: Simulator) -> MadeBlock:
    started_s = simulator.elapsed_s
    change_count = len(simulator.changes)
    records, alices_clicks, truth = simulator.step()
    if len(records.bob) > BRIGHT_CPS * (simulator.elapsed_s - started_s):
        raise UnsuitableError
    edited = (simulator.scenario, list(simulator.changes)) if len(simulator.changes) > change_count else None
    return MadeBlock(records, alices_clicks(), truth, simulator.elapsed_s, simulator.done, edited)


def try_out(saved: bytes) -> None:
    """Simulate one block and throw it away, which loads the kernels."""
    reuse_freed_memory()
    next_block(pickle.loads(saved))
