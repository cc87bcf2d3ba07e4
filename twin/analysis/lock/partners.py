"""Finding Alice's clicks near Bob's, for entangled pairs. She has millions a second, and few of them matter."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Bytes, Floats, Ints
from twin.kernels import kernel
from twin.plan.tags import Tags


@dataclass(frozen=True)
class AlicesClicks:
    """In time order, and left in the pieces in which they came, because joining those is slow."""

    pieces: list[Tags]

    def __len__(self) -> int:
        return sum(map(len, self.pieces))

    def between(self, first_tick: int, end_tick: int) -> "AlicesClicks":
        pieces = (piece[slice(*piece.ticks.searchsorted([first_tick, end_tick]))] for piece in self.pieces)
        return AlicesClicks([piece for piece in pieces if len(piece)])

    def near(self, origin: int, places: Floats, low: float, high: float) -> Tags:
        """All that `partners` would find for these arguments, or for a narrower range."""
        starts, ends = _edges(origin, np.sort(places), low, high)
        pieces = filter(len, self.pieces)
        return Tags.join([Tags(*_within(piece.ticks, piece.channels, starts, ends)) for piece in pieces])


def partners(alice: Ints, origin: int, places: Floats, low: float, high: float) -> tuple[Ints, Ints]:
    """For each place, where the run of Alice's clicks from `low` to `high` ticks after it starts and ends."""
    starts, ends = _edges(origin, places, low, high)
    return np.searchsorted(alice, starts), np.searchsorted(alice, ends)


def pairs_in(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    """For every pair in those runs, which of Bob's clicks it has and which of Alice's."""
    counts = ends - starts
    his = np.repeat(np.arange(len(starts)), counts)
    return his, np.arange(len(his)) + np.repeat(ends - np.cumsum(counts), counts)


def _edges(origin: int, places: Floats, low: float, high: float) -> tuple[Ints, Ints]:
    return origin + np.ceil(places + low).astype(np.int64), origin + np.ceil(places + high).astype(np.int64)


@kernel
def _within(ticks: Ints, channels: Bytes, starts: Ints, ends: Ints) -> tuple[Ints, Bytes]:
    """The clicks that fall in any of the windows, which are in order and may overlap."""
    chosen = np.empty(len(ticks), np.int64)
    count = index = 0
    for window in range(_first_from(ends, 0, ticks[0]), len(starts)):
        index = _first_from(ticks, index, starts[window])
        while index < len(ticks) and ticks[index] < ends[window]:
            chosen[count] = index
            count += 1
            index += 1
        if index == len(ticks):
            break
    return ticks[chosen[:count]], channels[chosen[:count]]


@kernel
def _first_from(ticks: Ints, index: int, tick: int) -> int:
    """The first place from `index` on that holds `tick` or more. Strides double and then halve, as it is often near."""
    stride = 1
    while index + stride <= len(ticks) and ticks[index + stride - 1] < tick:
        index += stride
        stride *= 2
    while stride > 1:
        stride //= 2
        if index + stride <= len(ticks) and ticks[index + stride - 1] < tick:
            index += stride
    return index
