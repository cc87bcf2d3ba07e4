"""Random numbers for a kernel's inner loop: exactly those of a NumPy generator on PCG64, in half the time.

A kernel reaches a NumPy generator through a function pointer, once for every number. Here the generator's state is a
value that the loop keeps in registers, so each function takes a state and returns its number with the next state.
"""

import math

import numpy as np

from twin.arrays import Floats
from twin.kernels import constant, scalar

Word = np.uint64
State = tuple[Word, Word, Word, Word]
"""The high and low halves of PCG64's state, and then of its increment."""

_MULTIPLIER_HIGH = Word(0x2360ED051FC65DA4)
_MULTIPLIER_LOW = Word(0x4385DF649FCCF645)
_LOW_HALF = Word(0xFFFFFFFF)
_HALF = Word(32)

# A ziggurat covers a density with 256 layers. A draw that falls within its layer's core is taken at once, as 99 % are.
_SCALE, _CORE, _DENSITY = range(3)
_GAUSSIAN_TAIL = 3.6541528853610088
_GAUSSIAN_TAIL_INVERSE = 0.27366123732975827
_EXPONENTIAL_TAIL = 7.6971174701310497


@constant
def _gaussian_layers() -> Floats:
    from numba.np.random._constants import fi_double, ki_double, wi_double

    return np.column_stack([wi_double, ki_double, fi_double])


@constant
def _exponential_layers() -> Floats:
    from numba.np.random._constants import fe_double, ke_double, we_double

    return np.column_stack([we_double, ke_double, fe_double])


def state_of(generator: np.random.Generator) -> State:
    """For a kernel to go on from where the generator is. The generator itself does not move."""
    numbers = generator.bit_generator.state["state"]
    high, low = divmod(numbers["state"], 2**64)
    increment_high, increment_low = divmod(numbers["inc"], 2**64)
    return Word(high), Word(low), Word(increment_high), Word(increment_low)


@scalar
def uniform(state: State) -> tuple[float, State]:
    """From 0 up to 1."""
    bits, state = random_bits(state)
    return np.int64(bits >> Word(11)) * 2.0**-53, state


@scalar
def exponential(state: State) -> tuple[float, State]:
    """With a mean of 1."""
    while True:
        bits, state = random_bits(state)
        layer = bits >> Word(3) & Word(0xFF)
        place = float(np.int64(bits >> Word(11)))
        value = place * _exponential_layers[layer, _SCALE]
        if place < _exponential_layers[layer, _CORE]:
            return value, state
        draw, state = uniform(state)
        if layer == 0:
            return _EXPONENTIAL_TAIL - math.log1p(-draw), state
        lowest = _exponential_layers[layer, _DENSITY]
        if (_exponential_layers[layer - Word(1), _DENSITY] - lowest) * draw + lowest < math.exp(-value):
            return value, state


@scalar
def gaussian(state: State) -> tuple[float, State]:
    """With a mean of 0 and a standard deviation of 1."""
    while True:
        bits, state = random_bits(state)
        layer = bits & Word(0xFF)
        sign = 1 - 2 * np.int64(bits >> Word(8) & Word(1))
        place = np.int64(bits >> Word(9)) & 2**52 - 1
        value = sign * place * _gaussian_layers[layer, _SCALE]
        if place < _gaussian_layers[layer, _CORE]:
            return value, state
        if layer == 0:
            value, state = _gaussian_tail(state)
            return -value if place >> 8 & 1 else value, state
        draw, state = uniform(state)
        lowest = _gaussian_layers[layer, _DENSITY]
        if (_gaussian_layers[layer - Word(1), _DENSITY] - lowest) * draw + lowest < math.exp(-0.5 * value * value):
            return value, state


@scalar
def _gaussian_tail(state: State) -> tuple[float, State]:
    while True:
        first, state = uniform(state)
        second, state = uniform(state)
        excess = -_GAUSSIAN_TAIL_INVERSE * math.log1p(-first)
        if -2 * math.log1p(-second) > excess * excess:
            return _GAUSSIAN_TAIL + excess, state


@scalar
def random_bits(state: State) -> tuple[Word, State]:
    """One step of PCG64: a 128-bit congruential generator, whose halves are combined and rotated."""
    high, low, increment_high, increment_low = state
    next_low = low * _MULTIPLIER_LOW + increment_low
    carry = Word(next_low < increment_low)
    next_high = high * _MULTIPLIER_LOW + (
        _high_half_of_product(low, _MULTIPLIER_LOW) + low * _MULTIPLIER_HIGH + increment_high + carry
    )
    bits = next_high ^ next_low
    turn = next_high >> Word(58)
    return bits >> turn | bits << (Word(64) - turn & Word(63)), (next_high, next_low, increment_high, increment_low)


@scalar
def _high_half_of_product(first: Word, second: Word) -> Word:
    middle = (first >> _HALF) * (second & _LOW_HALF) + ((first & _LOW_HALF) * (second & _LOW_HALF) >> _HALF)
    other = (first & _LOW_HALF) * (second >> _HALF) + (middle & _LOW_HALF)
    return (first >> _HALF) * (second >> _HALF) + (middle >> _HALF) + (other >> _HALF)
