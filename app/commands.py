"""What each command does. Heavy modules load on first use, and only the window loads Qt."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import twin
from app.progress import progress_bar
from app.reference import parameter_records, parameter_reference, parameter_table
from twin.scenario import PARAMETERS
from twin.scenario.parameters import checked

if TYPE_CHECKING:
    from twin.plan import Plan
    from twin.results import Result


def window(options: Namespace) -> int:
    from app.qt_check import qt_problem

    plan = _plan(options, with_notes=False)
    if problem := qt_problem():
        print(f"qeyssat-twin: {problem}", file=sys.stderr)
        return 1
    from app.launch import open_window

    is_plain = not (options.set or options.pass_file or options.seed)
    return open_window(plan, options.scenario if is_plain else None)


def run(options: Namespace) -> None:
    plan = _plan(options)
    with progress_bar("Simulating", f"What had run is kept in {options.out}." if options.out else "") as progress:
        result = twin.simulate(plan, options.out, overwrite=options.force, progress=progress)
    _print(options, result.to_dict(), _summary(result) + ([("Recorded to", str(options.out))] if options.out else []))


def analyze(options: Namespace) -> None:
    with progress_bar("Analysing") as progress:
        result = twin.analyze(options.run, values=_values(options), progress=progress)
    _print(options, result.to_dict(), _summary(result))


def export(options: Namespace) -> None:
    for path, _ in options.set:
        raise twin.InputError(f"{path} cannot change tags that are already recorded.")
    with progress_bar("Exporting") as progress:
        count = twin.export_tags(options.run, options.side, options.out, overwrite=options.force, progress=progress)
    _print(
        options, {"tags": count, "out": str(options.out)}, [("Tags", f"{count:,}"), ("Written to", str(options.out))]
    )


def keylength(options: Namespace) -> None:
    from twin.formats.key_counts import key_from_file

    estimate = key_from_file(options.counts, dict(options.set))
    lines = [
        ("Secure key", f"{estimate.secure_key_bits:,} bits"),
        ("Single-photon events", f"at least {estimate.single_photon_events:,.0f}"),
        ("Phase error", f"at most {estimate.phase_error:.2%}"),
    ]
    _print(options, asdict(estimate), lines)


def params(options: Namespace) -> None:
    if options.markdown:
        print(parameter_reference(), end="")
        return
    plan = _plan(options)
    if options.out:
        twin.save_scenario(plan, options.out, overwrite=options.force)
        _print(options, {"out": str(options.out)}, [("Saved to", str(options.out))])
    else:
        print(json.dumps(parameter_records(plan)) if options.json else parameter_table(plan))


def bench(options: Namespace) -> None:
    from app import bench

    plan = _plan(options)
    figures = bench.measure(plan)
    if options.window:
        from app.qt_check import qt_problem, use_offscreen_if_headless

        use_offscreen_if_headless()
        if problem := qt_problem():
            raise twin.InputError(problem)
        from app.bench_window import measure_window

        figures |= measure_window(plan)
    _print(options, figures, bench.describe(figures))


def _values(options: Namespace) -> dict[str, Any]:
    """Later assignments win, whether they name one detector or all."""
    values: dict[str, Any] = {}
    for path, value in options.set:
        values |= checked({path: value})
    return values


def _plan(options: Namespace, with_notes: bool = True) -> "Plan":
    values = _values(options) | ({} if options.seed is None else {"run.seed": options.seed})
    plan = twin.load(options.scenario, pass_file=options.pass_file, values=values)
    idle = [PARAMETERS[path] for path in values if not plan.applies(PARAMETERS[path])]
    notes = [f"{parameter.path} has no effect here: it applies only {parameter.needs.value}." for parameter in idle]
    for note in [*notes, *(plan.track.notes if with_notes else ())]:
        print(f"Note: {note}", file=sys.stderr)
    return plan


def _summary(result: "Result") -> list[tuple[str, str]]:
    totals = result.totals
    lines = [
        ("Scenario", f"{result.plan.name}: {result.plan.track.title}"),
        ("Duration", f"{totals.duration_s:g} s" + ("" if result.complete else " (stopped early)")),
        ("Locked frames", f"{totals.locked_frames} of {len(result.frames)}"),
        ("Detections", f"{totals.detections:,}"),
        ("Sifted bits", f"{totals.sifted_bits:,}"),
        ("QBER", "none, as nothing was sifted" if totals.qber is None else f"{totals.qber:.3%}"),
        ("Secure key", f"{totals.secure_key_bits:,} bits"),
    ]
    if result.eve_known_fraction:
        lines.append(("Eve knows", f"{result.eve_known_fraction:.1%} of the sifted key"))
    return lines


def _print(options: Namespace, document: object, lines: list[tuple[str, str]]) -> None:
    if options.json:
        print(json.dumps(document, allow_nan=False))
    else:
        width = max(len(label) for label, _ in lines) + 2
        print("\n".join(f"{label:<{width}}{text}" for label, text in lines))
