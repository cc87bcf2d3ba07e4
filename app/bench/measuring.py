"""Clocks and memory gauges."""

import os
import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import loky

from app.progress import progress_bar
from twin.workflows.pipeline import Progress

Outcome = TypeVar("Outcome")


def timed(label: str, work: Callable[[Progress], object]) -> float:
    with progress_bar(label, in_seconds=False) as progress:
        started = time.perf_counter()
        work(progress)
        return time.perf_counter() - started


def peak_memory_mb() -> float | None:
    """Resident, of this process so far."""
    if sys.platform == "win32":
        return None
    if sys.platform == "linux":  # Where `getrusage` would count the parent's peak too.
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def children_of(process: int) -> set[int]:
    """Empty except on Linux."""
    children = set()
    for status in Path("/proc").glob("[0-9]*/status"):
        with suppress(OSError):  # It may have ended meanwhile.
            if f"\nPPid:\t{process}\n".encode() in status.read_bytes():
                children.add(int(status.parent.name))
    return children


def helper_memory_mb(other_children: set[int]) -> float:
    """What the process that simulates ahead holds now, apart from what it shares with this one. 0 if there is none."""
    kibibytes = 0
    for child in children_of(os.getpid()) - other_children:
        with suppress(OSError):
            usage = Path(f"/proc/{child}/smaps_rollup").read_text()
            kibibytes += sum(map(int, re.findall(r"Private_(?:Clean|Dirty):\s*(\d+)", usage)))
    return kibibytes * 1024 / 1e6


def in_a_new_process(work: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """So that its peak memory is its own."""
    with loky.ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()
