"""Matching clicks to pulses and keeping those measured in Alice's basis."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from twin.analysis.lock.prediction import PulseMap, pulse_at
from twin.arrays import Bytes, Floats, Ints
from twin.kernels import kernel, scalar
from twin.key.echoes import echoed_bits
from twin.key.mismatch import PIECES
from twin.plan.sequence import STATE_COUNT, PulseSequence, scramble, state_at
from twin.plan.tags import Tags

Checkpoint = Callable[[], object]
"""Called between the long stages of an analysis, which an exception from it abandons."""

_COIN_KEY = 0x5EED_C014
"""Bob's coin for double clicks is a hash of the pulse number, so that every analysis of a recording agrees."""

_BOB_BIT = 1 << 4
_IS_DOUBLE = 1 << 5
_IS_SIFTED = 1 << 6
_PULSE_SHIFT = 8


@dataclass(frozen=True)
class SiftedBits:
    """A frame's sifted bits, in order."""

    clicks: Ints
    """Which of the frame's clicks gave each."""
    marks: np.ndarray
    slices: np.ndarray = field(default_factory=lambda: np.empty(0, np.uint16))
    """Which slice of the frame each falls in."""

    @property
    def alice(self) -> Bytes:
        return (self.marks & 1).astype(np.uint8)

    @property
    def bob(self) -> Bytes:
        return (self.marks & _BOB_BIT != 0).astype(np.uint8)

    @property
    def basis(self) -> Bytes:
        return (self.marks >> 1 & 1).astype(np.uint8)

    @property
    def intensity(self) -> Bytes:
        return (self.marks >> 2 & 3).astype(np.uint8)

    @property
    def is_double(self) -> np.ndarray:
        return self.marks & _IS_DOUBLE != 0

    @property
    def pulse_low_byte(self) -> Bytes:
        return (self.marks >> _PULSE_SHIFT).astype(np.uint8)

    def counts_by_piece(self) -> Ints:
        """Alice's bits by consecutive piece, basis and value."""
        pieces = np.array_split(self.marks & 3, PIECES)
        return np.array([np.bincount(piece, minlength=4) for piece in pieces]).reshape(PIECES, 2, 2)

    def echoes(self, channels: Bytes) -> Floats:
        """By basis: how many of these bits dead time has tied to earlier ones, given all the frame's `channels`."""
        if not len(self.marks):
            return np.zeros(2)
        return echoed_bits(*_alternations(channels, self.clicks, self.marks))

    def count_among(self, clicks: Ints) -> Ints:
        """By basis: how many of these bits came from the given clicks."""
        if not len(self.clicks) or not len(clicks):
            return np.zeros(2, np.int64)
        given = np.unique(clicks)
        places = np.minimum(np.searchsorted(self.clicks, given), len(self.clicks) - 1)
        return np.bincount(self.marks[places[self.clicks[places] == given]] >> 1 & 1, minlength=2)


@dataclass(frozen=True)
class Sifting:
    """What matching a frame's clicks to Alice's states gave."""

    outcomes: Ints
    """Coincidences by Alice's state (rows) and Bob's detector (columns)."""
    double_clicks: int
    bits: SiftedBits

    @cached_property
    def tables(self) -> tuple[Ints, Ints, Ints]:
        """Coincidences by polarisation and detector; then sifted bits, and errors, by basis and intensity."""
        # Axes: intensity, Alice's basis, her bit, Bob's basis, his bit.
        outcomes = self.outcomes.reshape(3, 2, 2, 2, 2)
        sifted = np.einsum("ibxby->bi", outcomes)
        return outcomes.sum(axis=0).reshape(4, 4), sifted, sifted - np.einsum("ibxbx->bi", outcomes)


NOTHING_SIFTED = Sifting(
    np.zeros((STATE_COUNT, 4), np.int64), 0, SiftedBits(np.empty(0, np.int64), np.empty(0, np.uint16))
)


def sift(
    pulse_map: PulseMap, clicks: Tags, sequence: PulseSequence, window_pulses: float, checkpoint: Checkpoint
) -> Sifting:
    order = None
    # Two clicks on one pulse must be neighbours, which delays can undo.
    if pulse_map.delays.any():
        order = np.argsort(pulse_map.at(clicks.ticks) - pulse_map.delays[clicks.channels], kind="stable")
        clicks = Tags(clicks.ticks[order], clicks.channels[order])
    outcomes, double_clicks, marks = _sift(
        clicks.ticks,
        clicks.channels,
        pulse_map.first_tick,
        pulse_map.ticks_per_cell,
        pulse_map.base_pulse,
        pulse_map.pulses,
        pulse_map.delays,
        sequence.table,
        sequence.rule,
        window_pulses / 2,
    )
    checkpoint()
    return Sifting(outcomes, double_clicks, _bits(marks, order))


def sift_pairs(clicks: Tags, order: Ints | None, alice: Tags, starts: Ints, ends: Ints) -> Sifting:
    """Each of Bob's clicks has Alice's from `starts` up to `ends` in its window. Her detector stands for the pulse.

    `order` is the one in which his photons arrived, where delays make it differ from that of the clicks.
    """
    turn = slice(None) if order is None else order
    his = clicks.channels[turn]
    outcomes, double_clicks, marks = _sift_pairs(his, alice.ticks, alice.channels, starts[turn], ends[turn])
    return Sifting(outcomes, double_clicks, _bits(marks, order))


def _bits(marks: np.ndarray, order: Ints | None) -> SiftedBits:
    if order is not None:
        marks[order] = marks.copy()
    sifted = np.flatnonzero(marks != 0)
    return SiftedBits(sifted, marks[sifted])


@scalar
def _mark(state: int, outcome: int, pulse: int, is_double: bool) -> int:
    mark = (pulse & 0xFF) << _PULSE_SHIFT | _IS_SIFTED | (outcome & 1) * _BOB_BIT | is_double * _IS_DOUBLE | state
    return mark * ((state ^ outcome) & 2 == 0)  # Not a branch, which would be mispredicted half of the time.


@kernel
def _sift_pairs(his: Bytes, ticks: Ints, hers: Bytes, starts: Ints, ends: Ints) -> tuple[Ints, int, np.ndarray]:
    outcomes = np.zeros((STATE_COUNT, 4), np.int64)
    marks = np.zeros(len(his), np.uint16)
    double_clicks = index = 0
    while index < len(his):
        first = index
        start = starts[index]
        end = ends[index]
        his_fired = 0
        # Clicks of his that share one of hers are one event.
        while index < len(his) and (index == first or starts[index] < min(end, ends[index])):
            his_fired = his_fired | 1 << int(np.int64(his[index]))
            end = ends[index]
            index += 1
        her_fired = 0
        for partner in range(start, end):
            her_fired |= 1 << int(np.int64(hers[partner]))
        if her_fired:
            state = _outcome(her_fired, ~ticks[start])
            outcome = _outcome(his_fired, ticks[start])
            is_double = (her_fired & (her_fired - 1) | his_fired & (his_fired - 1)) != 0
            outcomes[state, outcome] += 1
            double_clicks += is_double
            marks[first] = _mark(state, outcome, state, is_double)
    return outcomes, double_clicks, marks


@scalar
def _outcome(fired: int, pulse: int) -> int:
    """The detector that a pulse counts for. Several clicks give a random bit, in a basis that fired."""
    if not fired & (fired - 1):
        return (fired >> 1) - (fired >> 3)  # From 1, 2, 4 or 8 to 0, 1, 2 or 3.
    coin = int(np.int64(scramble(_COIN_KEY, pulse) >> np.uint64(62)))
    if fired & 0b0011 and fired & 0b1100:
        return coin
    return (0 if fired & 0b0011 else 2) | coin & 1


@kernel
def _sift(
    ticks: Ints,
    channels: Bytes,
    first_tick: int,
    ticks_per_cell: float,
    base_pulse: int,
    pulses: Floats,
    delays: Floats,
    table: Bytes,
    rule: Ints,
    half_window: float,
) -> tuple[Ints, int, np.ndarray]:
    outcomes = np.zeros((STATE_COUNT, 4), np.int64)
    marks = np.zeros(len(ticks), np.uint16)
    double_clicks = 0
    open_pulse = -1
    first_click = 0
    fired = 0
    # One turn past the last click closes the last pulse.
    for index in range(len(ticks) + 1):
        pulse = -1
        if index < len(ticks):
            position = pulse_at(ticks[index], first_tick, ticks_per_cell, pulses) - delays[channels[index]]
            pulse = base_pulse + int(np.rint(position))
            if abs(position - np.rint(position)) > half_window or pulse < 0:
                continue
        if pulse != open_pulse:
            if fired:
                state = state_at(table, rule, open_pulse)
                outcome = _outcome(fired, open_pulse)
                is_double = fired & (fired - 1) != 0
                outcomes[state, outcome] += 1
                double_clicks += is_double
                marks[first_click] = _mark(state, outcome, open_pulse, is_double)
            open_pulse = pulse
            first_click = index
            fired = 0
        if index < len(ticks):
            fired |= 1 << int(np.int64(channels[index]))
    return outcomes, double_clicks, marks


@kernel
def _alternations(channels: Bytes, sifted_clicks: Ints, marks: np.ndarray) -> Ints:
    """By basis (columns): the lead of the bits that differ from the click before them, the bits, and the clicks."""
    counts = np.zeros((3, 2), np.int64)
    last_channels = np.full(2, -1, np.int64)
    before = np.empty(len(channels), np.int8)
    for click in range(len(channels)):
        basis = channels[click] >> 1
        before[click] = last_channels[basis]
        last_channels[basis] = channels[click]
        counts[2, basis] += 1
    for bit in range(len(marks)):
        click = sifted_clicks[bit]
        basis = channels[click] >> 1
        if before[click] >= 0:
            counts[0, basis] += 2 * ((np.int64(marks[bit]) ^ before[click]) & 1) - 1
        counts[1, basis] += 1
    return counts
