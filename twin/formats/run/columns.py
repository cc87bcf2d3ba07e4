"""Long integer columns in HDF5, stored with its built-in shuffle and gzip filters so that any reader can open them.

HDF5's own gzip would take longer than the whole simulation. Chunks are therefore packed here with ISA-L, which writes
the same format some fifteen times as fast, and releases the GIL while it does.
"""

from collections.abc import Iterator

import h5py
import numpy as np
from isal import isal_zlib

from twin.arrays import Bytes, Ints
from twin.kernels import kernel
from twin.plan.tags import Tags

CHUNK = 2**16
_ROWS_PER_CHUNK = 128
_PIECE = 2048
"""This many values stay in the fastest cache while their bytes are dealt out."""


class ColumnWriter:
    def __init__(self, group: h5py.Group, name: str, dtype: type, as_deltas: bool = False, chunk: int = CHUNK) -> None:
        """With `as_deltas`, differences are stored, and their running sum gives back the values."""
        self._dataset = group.create_dataset(
            name, (0,), dtype, maxshape=(None,), chunks=(chunk,), shuffle=True, compression="gzip"
        )
        self._dtype = dtype
        self._planes = np.zeros((np.dtype(dtype).itemsize, chunk), np.uint8)
        self._filled = self._written = self._flushed = 0
        self._as_deltas = as_deltas
        self._last = 0

    def append(self, values: np.ndarray) -> None:
        values = np.ascontiguousarray(values, self._dtype)
        chunk = self._planes.shape[1]
        while len(values):
            room = chunk - self._filled
            part, values = values[:room], values[room:]
            if part.itemsize == 1:
                self._planes.data.cast("B")[self._filled : self._filled + len(part)] = part.data
            else:
                _shuffle(part, self._as_deltas, self._last, self._planes, self._filled)
                self._last = int(part[-1])
            self._filled += len(part)
            if self._filled == chunk:
                self.flush()
                self._filled = 0
                self._written = self._flushed

    def flush(self) -> None:
        if self._flushed < self._written + self._filled:
            self._flushed = self._written + self._filled
            self._planes[:, self._filled :] = 0
            self._dataset.id.set_extent((self._flushed,))
            self._dataset.id.write_direct_chunk((self._written,), _deflated(self._planes))


class RowWriter:
    """A short table that grows, without the millisecond that h5py's slicing takes for each write."""

    def __init__(self, group: h5py.Group, name: str, dtype: np.dtype) -> None:
        self._dataset = group.create_dataset(name, (0,), dtype, maxshape=(None,), chunks=(_ROWS_PER_CHUNK,))
        self._chunk = np.zeros(_ROWS_PER_CHUNK, dtype)
        self._count = 0

    def append(self, rows: np.ndarray) -> None:
        while len(rows):
            filled = self._count % _ROWS_PER_CHUNK
            part, rows = rows[: _ROWS_PER_CHUNK - filled], rows[_ROWS_PER_CHUNK - filled :]
            self._chunk[filled : filled + len(part)] = part
            self._dataset.id.set_extent((self._count + len(part),))
            self._dataset.id.write_direct_chunk((self._count - filled,), self._chunk.tobytes())
            self._count += len(part)


def read_tags(deltas: h5py.Dataset, channels: h5py.Dataset | None = None) -> Iterator[Tags]:
    """A column of deltas, and the channels that go with it, a chunk at a time."""
    last = 0
    length = len(deltas) if channels is None else min(len(deltas), len(channels))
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


def packed(chunk: np.ndarray) -> bytes:
    """A whole chunk, as it is stored."""
    if chunk.itemsize == 1:
        return _deflated(chunk)
    planes = np.empty((8, len(chunk)), np.uint8)
    _shuffle(chunk, False, 0, planes, 0)
    return _deflated(planes)


def _deflated(planes: Bytes) -> bytes:
    return isal_zlib.compress(planes.data, 1)


@kernel
def _shuffle(values: Ints, as_deltas: bool, last: int, planes: Bytes, start: int) -> None:
    """HDF5's shuffle for little-endian integers: all the lowest bytes in one plane, the next in another, and so on."""
    stored = np.empty(_PIECE, np.int64)
    for first in range(0, len(values), _PIECE):
        piece = values[first : first + _PIECE]
        stored[0] = piece[0] - last * as_deltas
        last = piece[-1]
        for index in range(len(piece) - 1):
            stored[index + 1] = piece[index + 1] - piece[index] if as_deltas else piece[index + 1]
        used_bits = 0
        for index in range(len(piece)):
            used_bits |= stored[index]
        for byte in range(8):
            plane = planes[byte, start + first :]
            shift = 8 * byte
            if used_bits >> shift:
                for index in range(len(piece)):
                    plane[index] = stored[index] >> shift
            else:
                for index in range(len(piece)):
                    plane[index] = 0
