"""A time tagger: a free-running clock that turns true times into integer ticks, and hands them out in order."""

import math
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats, Ints
from twin.kernels import kernel, scalar
from twin.scenario.timing import Clock
from twin.simulation.block import GUARD_PS, PS_PER_S, Block
from twin.simulation.events import DETECTOR_MASK, Events
from twin.simulation.ordering import sort_together
from twin.streams import Side, Stage


class Reading(NamedTuple):
    """A clock at the start of a block, split so that the fraction keeps its precision."""

    whole: int
    fraction: float
    ticks_per_ps: float

    def ticks(self, time_ps: Floats) -> Ints:
        return _ticks(time_ps, *self)


class FreeClock:
    """A tagger's oscillator, with its offset, frequency error and wander."""

    def __init__(self, side: Side, clock: Clock, start_s: float) -> None:
        self._side = side
        self._offset_s = self._wander = 0.0
        self._whole = 0
        self._fraction = 0.0
        self._advance(start_s * PS_PER_S / clock.resolution_ps)
        self._ticks_per_ps = 1 / clock.resolution_ps

    @property
    def reading(self) -> Reading:
        return Reading(self._whole, self._fraction, self._ticks_per_ps)

    def run_through(self, block: Block, clock: Clock) -> Reading:
        """The reading at the block's start. A new offset is a step in the clock; a new frequency is not."""
        self._advance((clock.offset_s - self._offset_s) * PS_PER_S / clock.resolution_ps)
        self._offset_s = clock.offset_s
        step = block.random(Stage.CLOCK, self._side).standard_normal()
        self._wander += step * clock.wander_ppb * 1e-9 * math.sqrt(block.length_ps / PS_PER_S)
        self._ticks_per_ps = (1 + clock.frequency_error_ppm * 1e-6 + self._wander) / clock.resolution_ps
        reading = self.reading
        self._advance(block.length_ps * self._ticks_per_ps)
        return reading

    def _advance(self, ticks: float) -> None:
        whole, self._fraction = divmod(self._fraction + ticks, 1)
        self._whole += int(whole)


class Stamper:
    """Turns clicks into ticks in time order, holding back the last few until the next block is known."""

    def __init__(self, keeps_truth: bool) -> None:
        """Without the truth, an identity is one byte that names the detector, which is quicker to sort."""
        self._mask = -1 if keeps_truth else DETECTOR_MASK
        self.held: tuple[Ints, np.ndarray] = np.empty(0, np.int64), np.empty(0, np.int64 if keeps_truth else np.uint8)
        """Ticks and identities that the next block's jitter could still precede."""
        self._released_up_to = np.iinfo(np.int64).min

    def stamp(self, block: Block, reading: Reading, clicks: Events) -> tuple[Ints, np.ndarray]:
        """Ticks and identities in order."""
        held_ticks, held_identities = self.held
        ticks, identities = _in_order(
            held_ticks, held_identities, clicks.time_ps, clicks.identity, self._mask, tuple(reading)
        )
        # A counter never runs backwards: after a step back, nothing is recorded until it has caught up.
        last = reading.whole + math.floor(reading.fraction + (block.length_ps - 2 * GUARD_PS) * reading.ticks_per_ps)
        limit = max(last, self._released_up_to)
        first = ticks.searchsorted(self._released_up_to)
        held = ticks.searchsorted(limit)
        self._released_up_to = limit
        self.held = (ticks[held:].copy(), identities[held:].copy())
        return ticks[first:held], identities[first:held]


@scalar
def _tick(time_ps: float, whole: int, fraction: float, ticks_per_ps: float) -> int:
    return whole + int(np.floor(fraction + time_ps * ticks_per_ps))


@kernel
def _ticks(time_ps: Floats, whole: int, fraction: float, ticks_per_ps: float) -> Ints:
    ticks = np.empty(len(time_ps), np.int64)
    for index in range(len(time_ps)):
        ticks[index] = _tick(time_ps[index], whole, fraction, ticks_per_ps)
    return ticks


@kernel
def _in_order(
    held_ticks: Ints,
    held_identities: np.ndarray,
    time_ps: Floats,
    click_identities: Ints,
    mask: int,
    reading: tuple,
) -> tuple[Ints, np.ndarray]:
    whole, fraction, ticks_per_ps = reading
    held = len(held_ticks)
    ticks = np.empty(held + len(time_ps), np.int64)
    identities = np.empty(len(ticks), held_identities.dtype)
    for index in range(held):
        ticks[index] = held_ticks[index]
        identities[index] = held_identities[index]
    for index in range(len(time_ps)):
        ticks[held + index] = _tick(time_ps[index], whole, fraction, ticks_per_ps)
        identities[held + index] = click_identities[index] & mask
    sort_together(ticks, identities)
    return ticks, identities
