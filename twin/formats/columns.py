"""Long integer columns in HDF5, stored with its built-in shuffle and gzip filters so that any reader can open them.

HDF5's own gzip would take longer than the whole simulation. Chunks are therefore packed here with ISA-L, which writes
the same format some fifteen times as fast, and releases the GIL while it does.
"""

from collections.abc import Iterator

import h5py
import numpy as np
from isal import isal_zlib

from twin.arrays import Bytes, Ints, kernel
from twin.tags import Tags

CHUNK = 2**16


class ColumnWriter:
    def __init__(self, group: h5py.Group, name: str, dtype: type, as_deltas: bool = False) -> None:
        """With `as_deltas`, differences are stored, and their running sum gives back the values."""
        self._dataset = group.create_dataset(
            name, (0,), dtype, maxshape=(None,), chunks=(CHUNK,), shuffle=True, compression="gzip"
        )
        self._chunk: np.ndarray = np.zeros(CHUNK, dtype)
        self._filled = self._written = 0
        self._as_deltas, self._last = as_deltas, 0

    def append(self, values: np.ndarray) -> None:
        while len(values):
            part, values = values[: CHUNK - self._filled], values[CHUNK - self._filled :]
            space = self._chunk[self._filled : self._filled + len(part)]
            if self._as_deltas:
                space[0], self._last = part[0] - self._last, part[-1]
                np.subtract(part[1:], part[:-1], out=space[1:])
            else:
                space[:] = part
            self._filled += len(part)
            if self._filled == CHUNK:
                self.flush()
                self._filled, self._written = 0, self._written + CHUNK

    def flush(self) -> None:
        if self._filled:
            self._chunk[self._filled :] = 0
            planes = self._chunk if self._chunk.itemsize == 1 else _byte_planes(self._chunk)
            self._dataset.id.set_extent((self._written + self._filled,))
            self._dataset.id.write_direct_chunk((self._written,), isal_zlib.compress(planes.data, 1))


def read_tags(deltas: h5py.Dataset, channels: h5py.Dataset | None = None) -> Iterator[Tags]:
    """A column of deltas, and the channels that go with it, a chunk at a time."""
    last, length = 0, len(deltas) if channels is None else min(len(deltas), len(channels))
    for start in range(0, length, CHUNK):
        part = slice(start, min(start + CHUNK, length))
        steps = deltas[part].astype(np.int64, copy=False)
        if steps[0 if start else 1 :].min(initial=0) < 0:
            raise ValueError(f"{deltas.name} is not in time order")
        steps[0] += last
        ticks = np.cumsum(steps)
        numbers = np.zeros(len(ticks), np.uint8) if channels is None else channels[part]
        if not 0 <= numbers.min() <= numbers.max() <= 3:
            raise ValueError("a channel is outside 0 to 3")
        last = int(ticks[-1])
        yield Tags(ticks, numbers.astype(np.uint8, copy=False))


@kernel
def _byte_planes(values: Ints) -> Bytes:
    """HDF5's shuffle for little-endian integers: all the lowest bytes, then all the next, and so on."""
    planes = np.zeros((8, len(values)), np.uint8)
    used_bits = 0
    for value in values:
        used_bits |= value
    for byte in range(8):
        if used_bits >> 8 * byte:
            plane, shift = planes[byte], 8 * byte
            for index in range(len(values)):
                plane[index] = values[index] >> shift
    return planes.ravel()
