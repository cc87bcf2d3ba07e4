"""The benchmark of studies: the cost of a point, the gain from a second worker, and the paper's optimisation."""

import time
from typing import Any

from app.progress import progress_bar
from twin.plan import Plan
from twin.study.definition import PAPERS_BOUNDS
from twin.study.running import optimize, sweep

_RUNS = 16


def measure_studies(plan: Plan) -> dict[str, Any]:
    """Every time includes starting the workers."""
    took_s = []
    for workers in (1, 2):
        with progress_bar(f"Sweep on {workers} worker{'s' * (workers > 1)}", in_seconds=False) as progress:
            started = time.perf_counter()
            sweep(plan, {"run.seed": range(_RUNS)}, workers=workers, progress=progress)
            took_s.append(time.perf_counter() - started)
    with progress_bar("Optimisation", in_seconds=False) as progress:
        started = time.perf_counter()
        optimize(plan, PAPERS_BOUNDS, progress=progress)
    return {
        "study_point_s": took_s[0] / _RUNS,
        "two_worker_speedup": took_s[0] / took_s[1],
        "optimization_s": time.perf_counter() - started,
    }
