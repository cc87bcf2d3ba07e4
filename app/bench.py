"""The benchmark: a whole recorded and analysed pass against the reference engine, on this machine, in one go."""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from app.progress import progress_bar
from twin.distillation import distill_bits, sifted_bits_of
from twin.loading import load, revise
from twin.pipeline import Progress, compile_kernels, simulate
from twin.plan import Plan
from twin.planning import USUAL_MASK_DEG, passes_of
from twin.recordings import analyze
from twin.scenario import with_values

_REFERENCE_SLICE_S = 0.1
_ENTANGLED_SLICE_S = 10


def measure(plan: Plan) -> dict[str, Any]:
    plan = revise(plan, {"run.engine": "fast"})
    compile_kernels(plan.scenario.source.kind)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        # The reference engine's cost is set by the number of pulses, so a slice stands for the pass.
        slice_s = min(_REFERENCE_SLICE_S, plan.duration_s)
        start_s = plan.start_s + (plan.duration_s - slice_s) / 2
        reference = revise(plan, {"run.engine": "reference", "run.start_s": start_s, "run.stop_s": start_s + slice_s})
        simulate(revise(reference, {"run.stop_s": start_s + min(slice_s, 1e-3)}), path)

        recorded_s = _timed(
            "Fast engine, recorded", lambda progress: simulate(plan, path, overwrite=True, progress=progress)
        )
        file_mb = path.stat().st_size / 1e6
        analysis_s = _timed("Analysis of the file", lambda progress: analyze(path, progress=progress))
        peak_memory_mb = _peak_memory_mb()
        distillation = _distillation(path)
        unrecorded_s = _timed("Fast engine, unrecorded", lambda progress: simulate(plan, progress=progress))
        dark_run_s = _timed(
            "Dark run", lambda progress: simulate(load("dark"), path, overwrite=True, progress=progress)
        )
        compile_kernels("entangled")
        pairs = load("entangled", values={"run.stop_s": min(_ENTANGLED_SLICE_S, plan.duration_s)})
        entangled_speed = pairs.duration_s / _timed(
            "Entangled", lambda progress: simulate(pairs, path, overwrite=True, progress=progress)
        )
        slice_took_s = _timed("Reference engine", lambda progress: simulate(reference, progress=progress))
    reference_s = slice_took_s * plan.duration_s / slice_s
    return {
        "duration_s": plan.duration_s,
        "recorded_s": recorded_s,
        "unrecorded_s": unrecorded_s,
        "analysis_s": analysis_s,
        "reference_s": reference_s,
        "speedup": reference_s / recorded_s,
        "file_mb": file_mb,
        **distillation,
        "dark_run_s": dark_run_s,
        "entangled_speed": entangled_speed,
        "month_of_passes_s": _month_of_passes_s(plan),
        "peak_memory_mb": peak_memory_mb,
    }


def describe(figures: dict[str, Any]) -> list[tuple[str, str]]:
    templates = {
        "duration_s": ("Pass", "{:g} s"),
        "recorded_s": ("Both tag streams written and analysed", "{:.2f} s"),
        "unrecorded_s": ("Without a recording", "{:.2f} s"),
        "analysis_s": ("Analysing the recording again", "{:.2f} s"),
        "reference_s": ("Reference engine, extrapolated", "{:,.0f} s"),
        "speedup": ("Reference over recorded", "{:,.0f} times"),
        "file_mb": ("Run file", "{:.0f} MB"),
        "distillation_s": ("Error correction and privacy amplification", "{:.2f} s"),
        "reconciliation_efficiency": ("Leakage over the Shannon limit", "{:.3f}"),
        "dark_run_s": ("Dark run of 10,000 s, recorded", "{:.2f} s"),
        "entangled_speed": ("Entangled pass, recorded", "{:.1f} times real time"),
        "month_of_passes_s": ("Pass list for a month, above 10°", "{:.2f} s"),
        "study_point_s": ("A study's point, on one worker", "{:.2f} s"),
        "two_worker_speedup": ("Two workers over one", "{:.2f} times"),
        "optimization_s": ("Optimising intensity and bias", "{:.0f} s"),
        "peak_memory_mb": ("Peak memory", "{:.0f} MB"),
        "frames_per_s": ("Window at 1x", "{:.1f} frames/s"),
        "lateness_p99_ms": ("Event-loop lateness, p99", "{:.0f} ms"),
        "edit_latency_s": ("From an edit to its effect on screen, worst", "{:.2f} s"),
    }
    return [
        (label, "not measured here" if figures[key] is None else template.format(figures[key]))
        for key, (label, template) in templates.items()
        if key in figures
    ]


def _timed(label: str, work: Callable[[Progress], object]) -> float:
    with progress_bar(label) as progress:
        started = time.perf_counter()
        work(progress)
        return time.perf_counter() - started


def _distillation(path: Path) -> dict[str, float | None]:
    result, marks = sifted_bits_of(path, None, False, None)
    distill_bits(result, marks)  # Compiles its kernels.
    started = time.perf_counter()
    distilled = distill_bits(result, marks)
    took_s = time.perf_counter() - started if distilled.blocks else None
    return {"distillation_s": took_s, "reconciliation_efficiency": distilled.reconciliation_efficiency}


def _month_of_passes_s(plan: Plan) -> float | None:
    if plan.track.kind not in ("designed", "elements"):
        return None
    month = {"orbit.search_hours": 31 * 24, "orbit.min_elevation_deg": USUAL_MASK_DEG}
    started = time.perf_counter()
    passes_of(with_values(plan.scenario, month), plan.sequence)
    return time.perf_counter() - started


def _peak_memory_mb() -> float | None:
    if sys.platform == "win32":
        return None
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
