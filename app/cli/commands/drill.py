"""Run a pass with a hidden fault; then name its cause for the debrief."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

import twin
from app.cli.options import (
    add_force,
    add_scenario,
    plan_of,
)
from app.cli.printing import print_lines, table
from app.progress import progress_bar

EXAMPLE = "qeyssat-twin drill --number 3 --answer cloud"


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--number", metavar="N", type=int, default=1, help="the same number gives the same fault")
    parser.add_argument("--attacks", action="store_true", help="hide one of Eve's attacks instead of a fault")
    parser.add_argument("--answer", metavar="FAULT", help="the cause, or give-up")
    parser.add_argument("--out", metavar="RUN.h5", type=Path, help="record it; `run` then replays it")
    add_force(parser)


def run(options: Namespace) -> None:
    from twin.scenario.script import FAULTS
    from twin.workflows.drills import concealed
    from ui.words.runs import debrief_lines

    plan = plan_of(options)
    chosen = twin.drill(plan, options.number, attacks=options.attacks)
    with progress_bar("Simulating") as progress:
        result = twin.simulate(chosen.plan, options.out, overwrite=options.force, progress=progress, look_ahead=True)
    result = result.under(plan.scenario.analysis)  # Stretches that are excluded with --set are the operator's response.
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
                ", ".join(
                    f"{alarm.kind} ({alarm.detail})"
                    for alarm in result.alarms
                    if 0 < alarm.raised_s - frame.time_s <= 1
                ),
            ]
            for frame in result.frames
        ]
        print(table([["Time, s", *"HVDA", "QBER", "Alarms"], *rows], ends_in_text=True))
        print(f"\nName the cause with --answer: {', '.join(FAULTS)}.")
