"""The kernels' own random numbers, and the Gaussian's functions, against NumPy's and SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri

from twin.draws import exponential, gaussian, state_of, uniform
from twin.gaussian import even_quantiles, share_between
from twin.kernels import kernel
from twin.streams import Side, Stage, Streams


@kernel
def drawn(state, count):
    numbers = np.empty((3, count))
    for index in range(count):
        numbers[0, index], state = uniform(state)
    for index in range(count):
        numbers[1, index], state = exponential(state)
    for index in range(count):
        numbers[2, index], state = gaussian(state)
    return numbers


@given(st.integers(0, 2**63 - 1), st.integers(0, 2**62))
def test_a_stream_gives_numpys_numbers_to_the_last_bit(seed, moment):
    count = 50_000
    streams = Streams(seed)
    generator = streams.at(moment, Stage.PHOTONS, Side.BOB)
    state = streams.state_at(moment, Stage.PHOTONS, Side.BOB)
    assert state == state_of(generator)
    expected = [generator.random(count), generator.standard_exponential(count), generator.standard_normal(count)]
    assert expected[1].max() > 7.7 and np.abs(expected[2]).max() > 3.66  # Both tails are among them.
    assert np.array_equal(drawn(state, count), expected)


@given(st.lists(st.floats(-30, 30), max_size=6), st.floats(0, 10))
def test_gaussian_shares_are_scipys(lows, width):
    low = np.array([lows, lows])
    assert share_between(low, low + width) == pytest.approx(ndtr(low + width) - ndtr(low), rel=1e-9, abs=1e-15)


def test_gaussian_quantiles_are_scipys():
    assert even_quantiles(2**16) == pytest.approx(ndtri((np.arange(2**16) + 0.5) / 2**16), rel=1e-13)
