"""The commands for drills, comparisons, the photon view and reports."""

import json
from argparse import Namespace

import twin
from app.commands import plan_of
from app.printing import print_lines, table
from app.progress import progress_bar


def drill(options: Namespace) -> None:
    from twin.rehearsal.drills import concealed
    from twin.script import FAULTS
    from ui.run_words import debrief_lines

    chosen = twin.drill(plan_of(options), options.number)
    with progress_bar("Simulating") as progress:
        result = twin.simulate(chosen.plan, progress=progress)
    if options.answer:
        debrief = chosen.debrief(result, options.answer)
        lines = [line for line in debrief_lines(debrief) if line[0] != "You reacted"]
        print_lines(options, debrief.to_dict(), [("Verdict", "right" if debrief.correct else "wrong"), *lines])
    elif options.json:
        print(json.dumps(concealed(result, chosen.shown).to_dict()))
    else:
        rows = [
            [
                f"{frame.time_s:g}",
                *(f"{count:,}" for count in frame.detector_singles),
                "no lock" if frame.qber is None else f"{frame.qber:.1%}",
                ", ".join(alarm.kind for alarm in result.alarms if 0 < alarm.raised_s - frame.time_s <= 1),
            ]
            for frame in result.frames
        ]
        print(table([["Time, s", *"HVDA", "QBER", "Alarms"], *rows], ends_in_text=True))
        print(f"\nName the cause with --answer: {', '.join(FAULTS)}.")


def compare(options: Namespace) -> None:
    from twin.recordings import reopen
    from ui.run_words import difference_rows

    if len(options.runs) < 2:
        raise twin.InputError("Give two or more run files to compare.")
    results = [reopen(path) for path in options.runs]
    if options.json:
        print(json.dumps(twin.compare(results)))
    else:
        rows = difference_rows(results)
        print(table([["", *(path.name for path in options.runs)], *rows]) if rows else "The runs do not differ.")


def photons(options: Namespace) -> None:
    settings = {"span_us": options.span_us, "loss_db": options.loss_db, "example": options.example}
    trace = twin.trace_photons(plan_of(options), options.at, **settings)
    lines = [(fate.capitalize(), f"{len(times):,}") for fate, times in trace.times_ns.items()]
    print_lines(options, trace.to_dict(), [("Span", f"{trace.span_ns:g} ns at {trace.loss_db:.1f} dB"), *lines])


def report(options: Namespace) -> None:
    from app import reports

    run = twin.analyze(options.run, values=dict(options.set)) if options.set else options.run
    reports.report(run, options.out, overwrite=options.force)
    print_lines(options, {"out": str(options.out)}, [("Written to", str(options.out))])
