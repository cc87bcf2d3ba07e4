"""Sorting events, which come as a few long runs that jitter has disturbed a little.

NumPy needs an argsort and two gathers for this, which took a sixth of a recorded pass. The indices here are unsigned
where it matters, since numba checks a signed one for being negative at every use.
"""

import numpy as np

from twin.kernels import kernel

_REACH = 24
"""An event that belongs further back than this starts a new run."""
_ONE = np.uint64(1)


@kernel
def sort_together(keys: np.ndarray, values: np.ndarray) -> None:
    """In place, and stable."""
    starts = [0]
    index = 0
    while index < len(keys):
        index = _end_of_run(keys, values, index)
        # Joining runs only with others of their own size keeps the work at n log n.
        while len(starts) > 1 and (index == len(keys) or 2 * (index - starts[-1]) >= starts[-1] - starts[-2]):
            middle = starts.pop()
            _merge(keys[starts[-1] : index], values[starts[-1] : index], middle - starts[-1])
        starts.append(index)


@kernel
def _end_of_run(keys: np.ndarray, values: np.ndarray, start: int) -> int:
    """Puts the events from `start` on in order by insertion, up to one that belongs too far back."""
    for index in range(start + 1, len(keys)):
        place = np.uint64(index)
        key = keys[place]
        if key >= keys[place - _ONE]:
            continue
        if index - start > _REACH and key < keys[index - _REACH]:
            return index
        value = values[place]
        while place > start and keys[place - _ONE] > key:
            keys[place], values[place] = keys[place - _ONE], values[place - _ONE]
            place -= _ONE
        keys[place], values[place] = key, value
    return len(keys)


@kernel
def _merge(keys: np.ndarray, values: np.ndarray, middle: int) -> None:
    later_keys = keys[middle:].copy()
    later_values = values[middle:].copy()
    earlier = np.uint64(middle)
    for later in range(len(later_keys) - 1, -1, -1):
        key = later_keys[later]
        gap = np.uint64(later)
        while earlier and keys[earlier - _ONE] > key:
            keys[earlier + gap], values[earlier + gap] = keys[earlier - _ONE], values[earlier - _ONE]
            earlier -= _ONE
        keys[earlier + gap], values[earlier + gap] = key, later_values[later]
