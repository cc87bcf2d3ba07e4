"""A time tagger: a free-running clock that turns true times into integer ticks."""

import math

import numpy as np

from twin.arrays import Floats, Ints, kernel
from twin.scenario.timing import Clock
from twin.simulation.block import GUARD_PS, PS_PER_S, Block
from twin.simulation.events import Events
from twin.streams import Side, Stage

_NOTHING = np.empty(0, np.int64)


class TimeTagger:
    def __init__(self, side: Side, clock: Clock, start_s: float) -> None:
        self._side = side
        self._offset_s = 0.0
        self._wander = 0.0
        self._ticks_per_ps = 1 / clock.resolution_ps
        # The reading at the start of the block, split so that the fraction keeps its precision.
        self._whole, self._fraction = 0, 0.0
        self._advance(start_s * PS_PER_S / clock.resolution_ps)
        self._held_ticks, self._held_identities = _NOTHING, _NOTHING
        self._released_up_to = np.iinfo(np.int64).min

    def begin(self, block: Block, clock: Clock) -> None:
        """Take up the block's settings. A new offset is a step in the clock; a new frequency is not."""
        self._advance((clock.offset_s - self._offset_s) * PS_PER_S / clock.resolution_ps)
        self._offset_s = clock.offset_s
        step = block.random(Stage.CLOCK, self._side).standard_normal()
        self._wander += step * clock.wander_ppb * 1e-9 * math.sqrt(block.length_ps / PS_PER_S)
        self._ticks_per_ps = (1 + clock.frequency_error_ppm * 1e-6 + self._wander) / clock.resolution_ps

    def end(self, block: Block) -> None:
        self._advance(block.length_ps * self._ticks_per_ps)

    def ticks(self, time_ps: Floats) -> Ints:
        return _ticks(time_ps, self._whole, self._fraction, self._ticks_per_ps)

    def tick(self, time_ps: float) -> int:
        return int(self.ticks(np.array([time_ps], float))[0])

    def stamp(self, block: Block, clicks: Events) -> tuple[Ints, Ints]:
        """Ticks and identities in order, holding back those that the next block's jitter could still precede."""
        ticks = np.concatenate([self._held_ticks, self.ticks(clicks.time_ps)])
        order = np.argsort(ticks, kind="stable")
        ticks, identities = ticks[order], np.concatenate([self._held_identities, clicks.identity])[order]
        # A counter never runs backwards: after a step back, nothing is recorded until it has caught up.
        limit = max(self.tick(block.length_ps - 2 * GUARD_PS), self._released_up_to)
        first, held = np.searchsorted(ticks, [self._released_up_to, limit])
        self._released_up_to = limit
        self._held_ticks, self._held_identities = ticks[held:], identities[held:]
        return ticks[first:held], identities[first:held]

    def flush(self) -> tuple[Ints, Ints]:
        return self._held_ticks, self._held_identities

    def _advance(self, ticks: float) -> None:
        whole, self._fraction = divmod(self._fraction + ticks, 1)
        self._whole += int(whole)


@kernel
def _ticks(time_ps: Floats, whole: int, fraction: float, ticks_per_ps: float) -> Ints:
    ticks = np.empty(len(time_ps), np.int64)
    for index in range(len(time_ps)):
        ticks[index] = whole + np.int64(np.floor(fraction + time_ps[index] * ticks_per_ps))
    return ticks
