"""A progress bar on stderr, which is also where Ctrl-C takes effect."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from tqdm import tqdm

tqdm.set_lock(threading.RLock())  # Its own lock is for several processes, and slow to set up.
tqdm.monitor_interval = 0  # No bar here needs its watching thread, which would keep a run from forking its helper.

_BAR = "{desc} {percentage:3.0f}%|{bar}|"
_SECONDS = " {n:.1f}/{total:.1f} s simulated"
_CLOCK = " [{elapsed}<{remaining}]"


@contextmanager
def progress_bar(
    label: str, if_interrupted: str = "", in_seconds: bool = True
) -> Iterator[Callable[[float, float], None]]:
    """A first Ctrl-C waits for the next update, so that a recording ends on a whole block. A second does not."""
    bars: list[tqdm] = []
    interrupted = threading.Event()

    def on_interrupt(*_: object) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt
        interrupted.set()

    with ExitStack() as cleanup:

        def update(done_s: float, total_s: float) -> None:
            if interrupted.is_set():
                raise KeyboardInterrupt(if_interrupted)
            if not bars and total_s > 0:  # Not before, so that bad input gives one message and no bar.
                interval_s = 0.1 if sys.stderr.isatty() else 2.0
                bars.append(
                    cleanup.enter_context(
                        tqdm(
                            desc=label,
                            total=total_s,
                            bar_format=_BAR + _SECONDS * in_seconds + _CLOCK,
                            mininterval=interval_s,
                            miniters=0,
                        )
                    )
                )
            for bar in bars:
                bar.n = min(done_s, total_s)
                bar.update(0)

        if threading.current_thread() is threading.main_thread():
            cleanup.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, on_interrupt))
        yield update
