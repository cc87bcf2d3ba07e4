"""The benchmark's figures in words."""

from typing import Any

_AGAINST_THE_REFERENCE = {
    "reference_s": "Reference engine, extrapolated",
    "floor_s": "Floor: random numbers and packing alone",
    "recorded_s": "Both tag streams written and analysed",
    "keyed_s": "The same, and on to key files",
    "unrecorded_s": "Without a recording",
    "analysis_s": "Analysing the recording again",
    "distillation_s": "Error correction and privacy amplification",
}
_OTHERS = {
    "duration_s": ("Pass", "{:g} s"),
    "peak_memory_mb": ("Peak memory, recording and analysing", "{:.0f} MB"),
    "file_mb": ("Run file", "{:.0f} MB"),
    "reconciliation_efficiency": ("Leakage over the Shannon limit", "{:.3f}"),
    "dark_run_s": ("Dark run of 10,000 s, recorded", "{:.2f} s"),
    "entangled_speed": ("Entangled pass, recorded", "{:.1f} times real time"),
    "month_of_passes_s": ("Pass list for a month, above 10°", "{:.2f} s"),
    "study_point_s": ("A study's point, on one worker", "{:.2f} s"),
    "two_worker_speedup": ("Two workers over one", "{:.2f} times"),
    "optimization_s": ("Optimising intensity and bias", "{:.0f} s"),
    "launch_s": ("From the command to the window", "{:.2f} s"),
    "frames_per_s": ("Window at 1x", "{:.1f} frames/s"),
    "lateness_p99_ms": ("  event-loop lateness, p99", "{:.0f} ms"),
    "edit_latency_s": ("  from an edit to its effect, worst", "{:.2f} s"),
}
_FULL_SPEED = (
    "{took_s:.1f} s, {frames_per_s:.1f} frames/s, lateness {lateness_p99_ms:.0f} ms at p99, "
    "helper {helper_memory_mb:.0f} MB"
)
_NOT_MEASURED = "not measured here"


def ratios(figures: dict[str, Any]) -> dict[str, dict[str, float]]:
    return {
        key: {"speedup": figures["reference_s"] / took_s, "over_floor": took_s / figures["floor_s"]}
        for key in _AGAINST_THE_REFERENCE
        if (took_s := figures[key])
    }


def describe(figures: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("", f"{'seconds':>9}{'reference / this':>19}{'this / floor':>15}")]
    for key, label in _AGAINST_THE_REFERENCE.items():
        ratio = figures["ratios"].get(key)
        shown = ratio and f"{figures[key]:9,.2f}{ratio['speedup']:19,.0f}{ratio['over_floor']:15,.2f}"
        lines.append((label, shown or _NOT_MEASURED))
    lines += [(label, _shown(template, figures[key])) for key, (label, template) in _OTHERS.items() if key in figures]
    for name, each in figures.get("full_speed", {}).items():
        lines.append((f"{name} workspace at full speed", _shown(_FULL_SPEED, each)))
    for job, (short, long) in figures.get("growth", {}).items():
        memory = " and ".join(_shown("{:.0f} MB", each["memory_mb"]) for each in (short, long))
        times = f"{short['took_s']:.1f} and {long['took_s']:.1f} s"
        lines.append(
            (f"{job.capitalize()} of {short['duration_s']:g} and {long['duration_s']:g} s", f"{times}; {memory}")
        )
    for each in figures.get("by_loss", []):
        run = f"{each['singles_cps']:,.0f} singles/s; stops within {each['stop_s']:.2f} s"
        lines.append((f"Fixed link at {each['loss_db']:g} dB", f"{run}; {_shown('{:.0f} MB', each['memory_mb'])}"))
    return lines


def describe_against(figures: dict[str, Any]) -> list[tuple[str, str]]:
    lines = [("", f"{'theirs, s':>10}{'ours, s':>10}{'faster by':>11}{'our processor time, s':>23}")]
    for name, each in figures["against"].items():
        times = f"{each['theirs_s']:10.2f}{each['ours_s']:10.2f}{each['faster_by']:11.2f}"
        lines.append((name, f"{times}{_shown('{:.2f}', each['our_processor_s'] or None):>23}"))
    return lines


def _shown(template: str, figure: object) -> str:
    if figure is None:
        return _NOT_MEASURED
    return template.format(**figure) if isinstance(figure, dict) else template.format(figure)
