"""Clocks and memory gauges."""

import re
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import loky
import psutil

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


def helper_memory_mb(other_children: list[psutil.Process]) -> float:
    """What the process that simulates ahead holds now, apart from what it shares with this one. 0 if there is none."""
    held_bytes = 0
    for child in psutil.Process().children():
        if child not in other_children:
            with suppress(psutil.Error):  # It may have ended meanwhile.
                held_bytes += child.memory_full_info().uss
    return held_bytes / 1e6


def in_a_new_process(work: Callable[..., Outcome], *arguments: Any) -> Outcome:
    """So that its peak memory is its own."""
    with loky.ProcessPoolExecutor(1) as pool:
        return pool.submit(work, *arguments).result()
