from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from twin.analysis.lock.partners import AlicesClicks
from twin.plan.tags import Tags

TICKS = st.integers(0, 400)


@given(
    st.lists(TICKS, max_size=150),
    st.lists(st.integers(0, 150), max_size=5),
    st.lists(st.floats(-50, 450), max_size=12),
    st.floats(-30, 30),
    st.floats(0, 40),
)
def test_her_clicks_near_his_are_those_that_a_look_at_every_pair_finds(ticks, cuts, places, low, width):
    origin = 10**15
    hers = Tags(origin + np.sort(np.array(ticks, np.int64)), np.arange(len(ticks), dtype=np.uint8))
    ends = [0, *sorted(cuts), len(ticks)]
    pieces = AlicesClicks([hers[start:end] for start, end in pairwise(ends)])
    found = pieces.near(origin, np.array(places), low, low + width)
    is_near = [any(place + low <= tick < place + (low + width) for place in places) for tick in sorted(ticks)]
    assert found.channels.tolist() == np.flatnonzero(is_near).tolist()
    assert found.ticks.tolist() == hers.ticks[found.channels].tolist()
    assert len(pieces.between(origin + 100, origin + 300)) == sum(100 <= tick < 300 for tick in ticks)
