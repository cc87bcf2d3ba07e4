"""Long integer columns in HDF5, stored with its built-in shuffle and gzip filters so that any reader can open them.

HDF5's own gzip would take longer than the whole simulation. Chunks are therefore packed here with ISA-L, which writes
the same format some fifteen times as fast, and releases the GIL while it does.
"""

import h5py
import numpy as np
from isal import isal_zlib

from twin.arrays import Bytes, Ints, kernel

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


class TickReader:
    """Reads a column of deltas, and the channels that go with it, forwards only."""

    def __init__(self, deltas: h5py.Dataset, channels: h5py.Dataset | None = None) -> None:
        self._deltas, self._channels = deltas, channels
        self._length = len(deltas) if channels is None else min(len(deltas), len(channels))
        self._read = self._given = self._last = 0
        self._ahead: Ints = np.empty(0, np.int64)

    def before(self, tick: int | None) -> tuple[Ints, Bytes]:
        """The next tags, up to a tick or with None to the end."""
        parts = [self._ahead]
        while self._read < self._length and (tick is None or not self._read or self._last < tick):
            deltas = self._deltas[self._read : min(self._read + CHUNK, self._length)].astype(np.int64, copy=False)
            if deltas[0 if self._read else 1 :].min(initial=0) < 0:
                raise ValueError(f"{self._deltas.name} is not in time order")
            deltas[0] += self._last
            parts.append(np.cumsum(deltas))
            self._read, self._last = self._read + len(deltas), int(parts[-1][-1])
        ticks = np.concatenate(parts)
        count = len(ticks) if tick is None else int(np.searchsorted(ticks, tick))
        self._ahead = ticks[count:].copy()
        channels = np.empty(0) if self._channels is None else self._channels[self._given : self._given + count]
        self._given += count
        if len(channels) and not 0 <= channels.min() <= channels.max() <= 3:
            raise ValueError("a channel is outside 0 to 3")
        return ticks[:count], channels.astype(np.uint8, copy=False)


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
