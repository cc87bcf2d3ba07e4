"""Tags as CSV: `time_ps,channel`, in time order. Channels 0 to 3 are H, V, D, A; Alice's markers are channel 4."""

from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

import numpy as np

from twin.arrays import Bytes, Ints, kernel
from twin.tags import Tags

MARKER_CHANNEL = 4
_ROWS_AT_ONCE = 2**18
_LONGEST_ROW = 23


def with_markers(monitor: Tags, markers: Ints) -> Tags:
    merged = Tags.join([monitor, Tags(markers, np.full(len(markers), MARKER_CHANNEL, np.uint8))])
    order = np.argsort(merged.ticks, kind="stable")
    return Tags(merged.ticks[order], merged.channels[order])


def write_tags_csv(file: BinaryIO, parts: Iterable[Tags], tick_ps: float) -> int:
    """Returns the number of tags."""
    # In integers, because a double no longer holds every picosecond after two and a half hours.
    numerator, denominator = Fraction(tick_ps).limit_denominator(10**6).as_integer_ratio()
    file.write(b"time_ps,channel\n")
    count = 0
    for tags in parts:
        for start in range(0, len(tags), _ROWS_AT_ONCE):
            part = tags[start : start + _ROWS_AT_ONCE]
            whole, rest = np.divmod(part.ticks, denominator)
            time_ps = whole * numerator + (rest * numerator + denominator // 2) // denominator
            file.write(_rows(time_ps, part.channels).data)
        count += len(tags)
    return count


@kernel
def _rows(time_ps: Ints, channels: Bytes) -> Bytes:
    """Filled from the end, the way digits come out of a division."""
    text = np.empty(len(time_ps) * _LONGEST_ROW, np.uint8)
    at = len(text)
    for index in range(len(time_ps) - 1, -1, -1):
        at -= 3
        text[at], text[at + 1], text[at + 2] = ord(","), ord("0") + channels[index], ord("\n")
        left = np.uint64(abs(time_ps[index]))
        while True:
            at -= 1
            text[at] = np.uint64(ord("0")) + left % np.uint64(10)
            left //= np.uint64(10)
            if not left:
                break
        if time_ps[index] < 0:
            at -= 1
            text[at] = ord("-")
    return text[at:]
