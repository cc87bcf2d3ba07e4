"""How time and memory grow with a run's length and with its brightness. Each figure has a process of its own."""

import tempfile
import time
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from app.bench.measuring import helper_memory_mb, in_a_new_process, peak_memory_mb
from app.progress import progress_bar
from twin.link.profile import link_profile
from twin.loading.plans import revise
from twin.plan.plan import Plan
from twin.workflows.pipeline import Run, compile_kernels
from twin.workflows.recordings import analyze, export_tags

LONGER = 10
LOSSES_DB = (60, 40, 30, 20, 10, 0)
_JOBS = ("run", "analysis", "export")
_BRIGHT_RUN_S = 1.9
"""A whole frame, and then nearly all of another, which is the worst moment to stop."""


def measure_scale(plan: Plan) -> dict[str, Any]:
    """On fixed links: at the plan's mean loss for its length and ten times that, and from 60 dB down to none."""
    mean_loss_db = float(link_profile(plan.track, plan.scenario).loss_db.mean())
    growth: dict[str, list[dict[str, Any]]] = {job: [] for job in _JOBS}
    by_loss = []
    with tempfile.TemporaryDirectory() as folder, progress_bar("Scaling", in_seconds=False) as progress:
        path = Path(folder, "run.h5")
        steps = 2 * len(_JOBS) + len(LOSSES_DB)
        for factor in (1, LONGER):
            for job in _JOBS:
                progress(sum(map(len, growth.values())), steps)
                link = _fixed(plan, mean_loss_db, factor * plan.duration_s)
                growth[job].append(in_a_new_process(_do, job, link, path))
        for loss_db in LOSSES_DB:
            by_loss.append(in_a_new_process(_run_and_stop, _fixed(plan, loss_db, 10), path, plan.duration_s))
            progress(steps - len(LOSSES_DB) + len(by_loss), steps)
    return {"growth": growth, "by_loss": by_loss}


def _fixed(plan: Plan, loss_db: float, duration_s: float) -> Plan:
    link = {"link.mode": "fixed", "link.loss_db": loss_db, "link.duration_s": duration_s, "link.extra_loss_db": 0}
    return revise(plan, link | {"run.start_s": 0, "run.stop_s": None, "run.engine": "fast", "script.events": ""})


def _do(job: str, plan: Plan, path: Path) -> dict[str, Any]:
    compile_kernels(plan.scenario.source.kind)
    helper_mb = 0.0
    started = time.perf_counter()
    if job == "run":
        helper_mb = _record_with_a_helper(plan, path)
    elif job == "analysis":
        analyze(path)
    else:
        export_tags(path, "bob", path.with_suffix(".csv"), overwrite=True)
    took_s = time.perf_counter() - started
    own_mb = peak_memory_mb()
    return {"duration_s": plan.duration_s, "took_s": took_s, "memory_mb": own_mb and own_mb + helper_mb}


def _record_with_a_helper(plan: Plan, path: Path) -> float:
    """As the command does. Returns the helper's memory at the end."""
    other_children = psutil.Process().children()
    with Run(plan, path, overwrite=True, look_ahead=True) as run:
        while not run.done:
            run.step()
        return helper_memory_mb(other_children)


def _run_and_stop(plan: Plan, path: Path, at_most_s: float) -> dict[str, Any]:
    """A request to stop waits for the next step or checkpoint, at worst the furthest, and then for the run to close."""
    compile_kernels(plan.scenario.source.kind)
    heard_at = []
    is_stopping = False

    def checkpoint() -> None:
        if is_stopping:
            raise CancelledError
        heard_at.append(time.perf_counter())

    with suppress(CancelledError), Run(plan, path, overwrite=True, checkpoint=checkpoint) as run:
        checkpoint()
        while run.time_s < min(_BRIGHT_RUN_S, at_most_s):
            run.step()
            checkpoint()
        is_stopping = True
    closing_s = time.perf_counter() - heard_at[-1]
    totals = run.result().totals
    return {
        "loss_db": plan.scenario.link.loss_db,
        "singles_cps": totals.detections / totals.duration_s,
        "stop_s": float(np.diff(heard_at).max()) + closing_s,
        "memory_mb": peak_memory_mb(),
    }
