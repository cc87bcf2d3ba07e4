"""The commands that work on a recording or on tag files."""

from argparse import Namespace

import twin
from app.printing import assigned_values, note, print_lines, summary
from app.progress import progress_bar


def analyze(options: Namespace) -> None:
    with progress_bar("Analysing") as progress:
        result = twin.analyze(
            options.run,
            values=assigned_values(options),
            optimize_threshold=options.optimize_threshold,
            progress=progress,
        )
    print_lines(options, result.to_dict(), summary(result))


def distill(options: Namespace) -> None:
    with progress_bar("Distilling", in_seconds=False) as progress:
        distilled = twin.distill(
            options.run,
            options.out,
            values=assigned_values(options),
            optimize_threshold=options.optimize_threshold,
            overwrite=options.force,
            progress=progress,
        )
    lines = [(stage, f"{bits:>12,}") for stage, bits in distilled.report.stages.items()]
    lines.append(
        ("Expected length", ", ".join(f"{bound} {bits:,}" for bound, bits in distilled.report.lengths.items()))
    )
    if threshold := distilled.result.totals.settings.min_singles_cps:
        lines.append(("Threshold", f"{threshold:,.0f} clicks/s"))
    if efficiency := distilled.reconciliation_efficiency:
        lines.append(("Disclosed", f"{distilled.leaked_bits:,} bits, {efficiency:.3f} times the Shannon limit"))
    lines.append(
        ("No key", distilled.reason) if distilled.reason else ("Written to", f"{options.out}: alice.key, bob.key")
    )
    print_lines(options, distilled.to_dict(), lines)


def export(options: Namespace) -> None:
    _refuse_assignments(options)
    with progress_bar("Exporting") as progress:
        count = twin.export_tags(
            options.run, options.side, options.out, format=options.format, overwrite=options.force, progress=progress
        )
    print_lines(
        options, {"tags": count, "out": str(options.out)}, [("Tags", f"{count:,}"), ("Written to", str(options.out))]
    )


def explain(options: Namespace) -> None:
    from twin.recordings import reopen
    from twin.scenario.receiver import DETECTOR_NAMES

    _refuse_assignments(options)
    result = reopen(options.run)
    if result.explanation is None:
        raise twin.InputError(
            f"{options.run}: it was recorded without its truth, so the causes of its errors are unknown."
        )
    errors, routes = result.explanation.total_errors(), result.totals.routes.tolist()
    lines = [
        (cause, f"{count:>10,}{count / max(result.totals.all_sifted_bits, 1):>10.3%}")
        for cause, count in errors.items()
    ]
    lines.append(("", "".join(f"{f'on {name}':>10}" for name in DETECTOR_NAMES)))
    lines += [
        (f"Sent {name}", "".join(f"{count:>10,}" for count in row))
        for name, row in zip(DETECTOR_NAMES, routes, strict=True)
    ]
    print_lines(options, {"errors_by_cause": errors, "sent_against_detected": routes}, lines)


def characterize(options: Namespace) -> None:
    from twin.characterizing import FIT_ROWS
    from twin.loading import revise

    plan = twin.load(options.scenario, values=assigned_values(options))
    with progress_bar("Measuring", in_seconds=False) as progress:
        found = twin.characterize(
            options.tags,
            side=options.side,
            channels=options.channels,
            word_order=options.word_order,
            plan=plan,
            progress=progress,
        )
    note([*found.warnings, *(f"{name}: {fit.note}" for name, fit in found.detectors.items() if fit.note)])
    lines = [("", "".join(f"{name:>20}" for name in found.detectors))]
    lines += [
        (label, "".join(f"{text(fit):>20}" for fit in found.detectors.values())) for label, text in FIT_ROWS.items()
    ]
    if options.out:
        twin.save_scenario(
            revise(plan, found.values(plan.scenario, options.dark or None)), options.out, overwrite=options.force
        )
        lines.append(("Saved to", str(options.out)))
    print_lines(options, found.to_dict(), lines)


def import_tags(options: Namespace) -> None:
    from app.commands import plan_of

    plan = plan_of(options)
    with progress_bar("Importing") as progress:
        imported = twin.import_tags(
            options.alice,
            options.bob,
            options.out,
            plan=plan,
            channels=options.channels,
            word_order=options.word_order,
            overwrite=options.force,
            progress=progress,
        )
    note(imported.warnings)
    print_lines(options, imported.result.to_dict(), [*summary(imported.result), ("Recorded to", str(options.out))])


def _refuse_assignments(options: Namespace) -> None:
    for path, _ in options.set:
        raise twin.InputError(f"{path} cannot change tags that are already recorded.")
