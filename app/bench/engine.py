"""The benchmark: a whole recorded and analysed pass against the reference engine, on this machine, in one go."""

import tempfile
import time
from functools import partial
from pathlib import Path
from typing import Any

from app.bench.figures import ratios
from app.bench.floor import floor_s
from app.bench.measuring import peak_memory_mb, timed
from twin.loading.plans import load, revise
from twin.plan.plan import Plan
from twin.scenario import with_values
from twin.workflows.distillation import distill, distill_bits, with_sifted_bits
from twin.workflows.pass_list import USUAL_MASK_DEG, passes_of
from twin.workflows.pipeline import compile_kernels, simulate
from twin.workflows.recordings import analyze

_REFERENCE_SLICE_S = 0.1
_ENTANGLED_SLICE_S = 10
_simulate_ahead = partial(simulate, overwrite=True, look_ahead=True)
"""As the command does."""


def measure_engine(plan: Plan) -> dict[str, Any]:
    plan = revise(plan, {"run.engine": "fast"})
    compile_kernels(plan.scenario.source.kind)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "run.h5")
        # The reference engine's cost is set by the number of pulses, so a slice stands for the pass.
        slice_s = min(_REFERENCE_SLICE_S, plan.duration_s)
        start_s = plan.start_s + (plan.duration_s - slice_s) / 2
        reference = revise(plan, {"run.engine": "reference", "run.start_s": start_s, "run.stop_s": start_s + slice_s})
        simulate(revise(reference, {"run.stop_s": start_s + min(slice_s, 1e-3)}), path)
        path.unlink()

        recorded_s = timed("Fast engine, recorded", lambda progress: _simulate_ahead(plan, path, progress=progress))
        least_s = floor_s(path)
        file_mb = path.stat().st_size / 1e6
        analysis_s = timed("Analysis of the file", lambda progress: analyze(path, progress=progress))
        memory_mb = peak_memory_mb()
        distillation = _distillation(path)
        keyed_s = timed(
            "To key files",
            lambda progress: distill(_simulate_ahead(plan, path, progress=progress), Path(folder, "keys")),
        )
        unrecorded_s = timed("Fast engine, unrecorded", lambda progress: _simulate_ahead(plan, progress=progress))
        dark_run_s = timed(
            "Dark run", lambda progress: _simulate_ahead(load("dark"), path.with_stem("dark"), progress=progress)
        )
        compile_kernels("entangled")
        pairs = load("entangled", values={"run.stop_s": min(_ENTANGLED_SLICE_S, plan.duration_s)})
        entangled_speed = pairs.duration_s / timed(
            "Entangled", lambda progress: simulate(pairs, path, overwrite=True, progress=progress)
        )
        slice_took_s = timed("Reference engine", lambda progress: simulate(reference, progress=progress))
    reference_s = slice_took_s * plan.duration_s / slice_s
    figures = {
        "duration_s": plan.duration_s,
        "recorded_s": recorded_s,
        "floor_s": least_s,
        "keyed_s": keyed_s,
        "unrecorded_s": unrecorded_s,
        "analysis_s": analysis_s,
        "reference_s": reference_s,
        "speedup": reference_s / recorded_s,
        "file_mb": file_mb,
        **distillation,
        "dark_run_s": dark_run_s,
        "entangled_speed": entangled_speed,
        "month_of_passes_s": _month_of_passes_s(plan),
        "peak_memory_mb": memory_mb,
    }
    return figures | {"ratios": ratios(figures)}


def _distillation(path: Path) -> dict[str, float | None]:
    result = with_sifted_bits(path, None, False, None)
    distill_bits(result)  # Compiles its kernels.
    started = time.perf_counter()
    distilled = distill_bits(result)
    took_s = time.perf_counter() - started if distilled.blocks else None
    return {"distillation_s": took_s, "reconciliation_efficiency": distilled.reconciliation_efficiency}


def _month_of_passes_s(plan: Plan) -> float | None:
    if plan.track.kind not in ("designed", "elements"):
        return None
    month = {"orbit.search_hours": 31 * 24, "orbit.min_elevation_deg": USUAL_MASK_DEG}
    started = time.perf_counter()
    passes_of(with_values(plan.scenario, month), plan.sequence)
    return time.perf_counter() - started
