"""A file that only ever changes from one whole state to the next, wherever its writer is killed.

HDF5 updates its indexes in place, so a kill between two writes can ruin everything before them. Here new bytes go
straight to the end of the file, where the last state does not look. Changes to that state wait for `commit`, which
appends them as a journal, applies them, and cuts the journal off. A reader that finds a whole journal applies it in
memory. Nothing is synced to the disk, so this does not cover a power cut.
"""

import io
import os
import struct
import sys
import zlib
from contextlib import suppress
from pathlib import Path

_ENTRY = struct.Struct("<QQ")
"""Offset and length, followed by the bytes."""
_TRAILER = struct.Struct("<QI8s")
"""The journal's length, its CRC-32 and the mark."""
_MARK = b"QTJOURNL"


class JournaledFile:
    """For h5py's file-object driver. HDF5 does not survive a failed write, so errors are kept for `commit`."""

    def __init__(self, path: Path, mode: str) -> None:
        """`mode` is "r" for a file that exists, or "x+" for a new one."""
        self._disk = _opened(path, mode)
        self._position, self._size = 0, self._disk.seek(0, os.SEEK_END)
        self._committed_size = self._size
        self._waiting = self._journal()
        self._error: OSError | None = None

    @property
    def was_cut_off_in_a_commit(self) -> bool:
        return bool(self._waiting)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def read(self, count: int) -> bytes:
        start = self._position
        self._position = self._position + count
        data = bytearray(self._read_at(start, count).ljust(count, b"\0"))
        for offset, newer in self._waiting:
            first = max(offset, start)
            end = min(offset + len(newer), start + count)
            if first < end:
                data[first - start : end - start] = newer[first - offset : end - offset]
        return bytes(data)

    def write(self, data: memoryview) -> int:
        start = self._position
        data = memoryview(data)
        self._position += len(data)
        self._size = max(self._size, self._position)
        kept = len(data) if self._error else max(self._committed_size - start, 0)
        if kept < len(data):
            try:
                self._write_at(start + kept, data[kept:])
            except OSError as error:
                self._error = error
                kept = len(data)
        if kept:
            self._waiting.append((start, bytes(data[:kept])))
        return len(data)

    def truncate(self, size: int) -> None:
        self._size = size

    def flush(self) -> None:
        """HDF5 asks for this at moments of its own choosing, which need not be whole states."""

    def commit(self) -> None:
        """After an error the file stays as it was at the last commit, and every later one fails too."""
        journal = b"".join(_ENTRY.pack(offset, len(data)) + data for offset, data in self._waiting)
        try:
            self.check()
            end = max(self._size, self._disk.seek(0, os.SEEK_END))
            self._write_at(end, journal + _TRAILER.pack(len(journal), zlib.crc32(journal), _MARK))
            # From here on the journal must stay until it has all been applied.
            self._committed_size = end + len(journal) + _TRAILER.size
            for offset, data in self._waiting:
                self._write_at(offset, data)
            self._disk.truncate(self._size)
        except OSError as error:
            self._error = error
            with suppress(OSError):
                self._disk.truncate(self._committed_size)
            raise
        self._committed_size = self._size
        self._waiting = []

    def check(self) -> None:
        if self._error:
            raise self._error

    def move_to(self, path: Path) -> None:
        self._disk.close()  # Windows does not rename an open file.
        Path(self._disk.name).replace(path)
        self._disk = _opened(path, "r+")

    def close(self) -> None:
        self._disk.close()

    def _read_at(self, offset: int, count: int) -> bytes:
        self._disk.seek(offset)
        return self._disk.read(count)

    def _write_at(self, offset: int, data: bytes | memoryview) -> None:
        rest = memoryview(data)
        while len(rest):
            if sys.platform == "win32":
                self._disk.seek(offset)
                count = self._disk.write(rest)
            else:  # One call in place of two, each of which hands the GIL to the simulation and back.
                count = os.pwrite(self._disk.fileno(), rest, offset)
            offset += count
            rest = rest[count:]

    def _journal(self) -> list[tuple[int, bytes]]:
        if self._size < _TRAILER.size:
            return []
        end = self._size - _TRAILER.size
        length, checksum, mark = _TRAILER.unpack(self._read_at(end, _TRAILER.size))
        if mark != _MARK or length > end or zlib.crc32(journal := self._read_at(end - length, length)) != checksum:
            return []
        entries = []
        position = 0
        while position + _ENTRY.size <= length:
            offset, count = _ENTRY.unpack_from(journal, position)
            position += _ENTRY.size + count
            entries.append((offset, journal[position - count : position]))
        return entries


def _opened(path: Path, mode: str) -> io.FileIO:
    """With the lock that HDF5 itself takes, so that no reader sees a file change under it."""
    disk = io.FileIO(path, mode)
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(disk, (fcntl.LOCK_SH if mode == "r" else fcntl.LOCK_EX) | fcntl.LOCK_NB)
        except BlockingIOError:
            disk.close()
            raise
        except OSError:
            pass  # Some network drives have no locks.
    return disk
