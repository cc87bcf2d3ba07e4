"""A second process that simulates batches of blocks on request, and passes them back through shared memory.

It needs Linux. What is unpickled here comes only from the program's own two processes.
"""

import gc
import mmap
import os
import pickle
import subprocess
import sys
from collections import deque
from contextlib import ExitStack, suppress
from multiprocessing import get_context
from multiprocessing.connection import Connection, Pipe

from twin.simulation.batch import Batch, next_batch, try_out

_SLOTS = 3
"""Batches under way at once, which is enough to keep the helper busy while a frame is analysed."""
_SLOT_BYTES = 8 * 2**20


class Helper:
    """It answers each request once, in order. If anything goes wrong it exits, and the methods here raise `OSError`
    or `EOFError`."""

    def __init__(self, saved: bytes) -> None:
        """`saved` is a pickled simulator, on which the helper loads its kernels."""
        self._owed: deque[int] = deque([0])
        """The slot of each answer still to come. The first answer says that the helper has started."""
        with ExitStack() as cleanup, ExitStack() as handed_over:
            self._connection, theirs = Pipe()
            cleanup.enter_context(self._connection)
            handed_over.enter_context(theirs)
            shared = handed_over.enter_context(os.fdopen(os.memfd_create("blocks"), "r+b"))
            shared.truncate(_SLOTS * _SLOT_BYTES)
            self._memory = mmap.mmap(shared.fileno(), 0)
            self._memory[: len(saved)] = saved
            if _may_fork():
                try_out(saved)  # The copy then shares the loaded kernels' memory, and starts at once.
                forked = get_context("fork").Process(target=self._serve_as_a_copy, args=(theirs,))
                forked.daemon = True
                forked.start()
                cleanup.callback(forked.join)
                cleanup.callback(forked.kill)
            else:
                started = cleanup.enter_context(_start_afresh(theirs.fileno(), shared.fileno()))
                cleanup.callback(started.kill)
            self._cleanup = cleanup.pop_all()

    def is_free(self) -> bool:
        """Never waits. It throws away the batches that were asked for and are no longer wanted."""
        while self._owed and self._connection.poll():
            self._connection.recv_bytes()
            self._owed.popleft()
        return not self._owed

    def continue_from(self, saved: bytes) -> None:
        """Only when it is free."""
        for slot in range(_SLOTS):
            self._request(slot, None if slot else saved)

    def receive(self) -> Batch:
        pickled, places = self._connection.recv()
        view = memoryview(self._memory)
        batch: Batch = pickle.loads(pickled, buffers=[bytearray(view[place]) for place in places])
        self._request(self._owed.popleft(), None)
        return batch

    def close(self) -> None:
        self._cleanup.close()

    def _request(self, slot: int, saved: bytes | None) -> None:
        self._connection.send((slot, saved))
        self._owed.append(slot)

    def _serve_as_a_copy(self, theirs: Connection) -> None:
        gc.freeze()  # Collecting the original's garbage could close or flush its files.
        self._connection.close()  # Otherwise it would not notice the original's death.
        with suppress(BaseException):  # The original goes on alone, and so meets any real error itself.
            _serve(theirs, self._memory)


def _may_fork() -> bool:
    """A copy of a process with other threads could inherit a lock that nobody will release."""
    return len(sys._current_frames()) == 1 and not get_context().current_process().daemon


def _start_afresh(*descriptors: int) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, *map(str, descriptors)],
        pass_fds=descriptors,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )


def _serve(connection: Connection, memory: mmap.mmap) -> None:
    connection.send(None)
    while True:
        slot, saved = connection.recv()
        if saved is not None:
            simulator = pickle.loads(saved)
        connection.send(_written(next_batch(simulator), memory, slot))


def _written(batch: Batch, memory: mmap.mmap, slot: int) -> tuple[bytes, list[slice]]:
    """The pickle, and the places of the arrays that fitted in the slot. The others are in the pickle."""
    places: list[slice] = []

    def stays_in_the_pickle(array: pickle.PickleBuffer) -> bool:
        start = places[-1].stop if places else slot * _SLOT_BYTES
        place = slice(start, start + array.raw().nbytes)
        if place.stop > (slot + 1) * _SLOT_BYTES:
            return True
        memory[place] = array.raw()
        places.append(place)
        return False

    return pickle.dumps(batch, protocol=5, buffer_callback=stays_in_the_pickle), places


def _serve_afresh(connection: int, shared: int) -> None:
    gc.disable()  # Starting makes many objects that last.
    memory = mmap.mmap(shared, 0)
    try_out(memory[:_SLOT_BYTES])
    gc.freeze()
    gc.enable()
    _serve(Connection(connection), memory)


if __name__ == "__main__":
    _serve_afresh(*map(int, sys.argv[1:]))
