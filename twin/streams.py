"""Seeded random streams.

The promise: a stream depends on the seed, the stage and the moment at which its block starts, and on nothing else.
Speed and pauses therefore never change a result, and a what-if shares its random numbers with its baseline.
"""

import hashlib
import struct
from enum import IntEnum
from functools import cached_property

import numpy as np

from twin.draws import State, Word


class Stage(IntEnum):
    """The numbers are part of every seeded result: add stages, never renumber them."""

    SEQUENCE = 0
    MARKERS = 1
    PHOTONS = 2
    EVE = 3
    NOISE = 4
    AVALANCHES = 5
    AFTERPULSES = 6
    CLOCK = 7
    GNSS = 8
    REFERENCE = 9
    DISTILLATION = 10
    EMISSION = 11
    FADING = 12
    EVE_OTHERS = 13
    EVE_NOISE = 14
    EVE_FORCING = 30
    ONE_TIME_PAD = 31


class Side(IntEnum):
    """Each side has random streams of its own."""

    ALICE = 0
    BOB = 1


class _Generator(np.random.Generator):
    """A NumPy generator that is quicker to hand to a kernel."""

    @cached_property
    def _numba_type_(self) -> object:
        """numba would otherwise work this out in Python at every call of a kernel."""
        import numba

        return numba.typeof(np.random.default_rng(0))


class Streams:
    """One generator for each stage and side, restarted for each block: making new ones would take a fifth of a run."""

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._generators: dict[tuple[Stage, Side], np.random.Generator] = {}

    def __reduce__(self) -> tuple[type, tuple[int]]:
        """The generators hold nothing that lasts, and would be restored as NumPy's own, slower kind."""
        return Streams, (self._seed,)

    def at(self, moment: int, stage: Stage, side: Side) -> np.random.Generator:
        if (stage, side) not in self._generators:
            self._generators[stage, side] = _Generator(np.random.PCG64(0))
        generator = self._generators[stage, side]
        digest = self._digest(moment, stage, side)
        state = {"state": int.from_bytes(digest[:16]), "inc": int.from_bytes(digest[16:]) | 1}
        generator.bit_generator.state = {"bit_generator": "PCG64", "state": state, "has_uint32": 0, "uinteger": 0}
        return generator

    def state_at(self, moment: int, stage: Stage, side: Side) -> State:
        """The same stream, for a kernel that draws from it with `twin.draws`."""
        high, low, increment_high, increment_low = struct.unpack(">4Q", self._digest(moment, stage, side))
        return Word(high), Word(low), Word(increment_high), Word(increment_low | 1)

    def _digest(self, moment: int, stage: Stage, side: Side) -> bytes:
        return hashlib.sha256(struct.pack("<4q", self._seed, stage, side, moment)).digest()
