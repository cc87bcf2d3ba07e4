"""Matching clicks to pulses and keeping those measured in Alice's basis."""

from dataclasses import dataclass

import numpy as np

from twin.analysis.prediction import PulseMap, pulse_at
from twin.arrays import Bytes, Floats, Ints, kernel
from twin.sequence import PulseSequence, scramble, state_at
from twin.tags import Tags

_COIN_KEY = 0x5EED_C014
"""Bob's coin for double clicks is a hash of the pulse number, so that every analysis of a recording agrees."""


@dataclass(frozen=True)
class Sifting:
    coincidences: int
    double_clicks: int
    sifted: Ints
    errors: Ints
    gave_bit: np.ndarray
    """For each click, whether it is the first of a pulse that gave a sifted bit."""


def sift(pulse_map: PulseMap, clicks: Tags, sequence: PulseSequence, window_pulses: float) -> Sifting:
    return Sifting(
        *_sift(
            clicks.ticks,
            clicks.channels,
            pulse_map.first_tick,
            pulse_map.ticks_per_cell,
            pulse_map.base_pulse,
            pulse_map.pulses,
            sequence.table,
            sequence.rule,
            window_pulses / 2,
        )
    )


@kernel
def _outcome(fired: int, pulse: int) -> int:
    """The detector that a pulse counts for. Several clicks give a random bit, in a basis that fired."""
    for detector in range(4):
        if fired == 1 << detector:
            return detector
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
    table: Bytes,
    rule: Ints,
    half_window: float,
) -> tuple[int, int, Ints, Ints, np.ndarray]:
    sifted, errors = np.zeros((2, 3), np.int64), np.zeros((2, 3), np.int64)
    gave_bit = np.zeros(len(ticks), np.bool_)
    coincidences = double_clicks = 0
    open_pulse, first_click, fired = -1, 0, 0
    # One turn past the last click closes the last pulse.
    for index in range(len(ticks) + 1):
        pulse = -1
        if index < len(ticks):
            position = pulse_at(ticks[index], first_tick, ticks_per_cell, pulses)
            pulse = base_pulse + int(np.rint(position))
            if abs(position - np.rint(position)) > half_window or pulse < 0:
                continue
        if pulse != open_pulse:
            if fired:
                coincidences += 1
                double_clicks += int(fired & (fired - 1) != 0)
                state, outcome = state_at(table, rule, open_pulse), _outcome(fired, open_pulse)
                if (state ^ outcome) & 2 == 0:
                    sifted[outcome >> 1, state >> 2] += 1
                    errors[outcome >> 1, state >> 2] += (state ^ outcome) & 1
                    gave_bit[first_click] = True
            open_pulse, first_click, fired = pulse, index, 0
        if index < len(ticks):
            fired |= 1 << int(np.int64(channels[index]))
    return coincidences, double_clicks, sifted, errors, gave_bit
