"""Simulate and analyse a pass."""

from argparse import ArgumentParser, Namespace
from copy import copy
from pathlib import Path

import twin
from app.cli.options import (
    add_force,
    add_scenario,
    assigned_values,
    plan_of,
)
from app.cli.printing import print_lines, summary
from app.progress import progress_bar

EXAMPLE = "qeyssat-twin run --set eve.intercept_fraction=1 --out eve.h5"


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--out", metavar="RUN.h5", type=Path, help="record the run")
    parser.add_argument("--keys", metavar="DIR", type=Path, help="also distil the key, into alice.key and bob.key")
    parser.add_argument("--event", action="append", default=[], help="add to the script, as in '40 cloud=8 for 10'")
    parser.add_argument(
        "--branch", metavar="S", type=float, help="repeat the run up to this time; --set applies from it"
    )
    add_force(parser)


def run(options: Namespace) -> None:
    from twin.loading.plans import revise

    if options.keys:
        from twin.workflows.distillation import check_key_folder

        check_key_folder(options.keys, options.force)
    if options.branch is None:
        plan = plan_of(options)
    else:
        unedited = copy(options)
        unedited.set = []
        plan = twin.branch(plan_of(unedited), options.branch, assigned_values(options))
    if options.event:
        plan = revise(plan, {"script.events": "\n".join([plan.scenario.script.events, *options.event])})
    with progress_bar("Simulating", f"What had run is kept in {options.out}." if options.out else "") as progress:
        result = twin.simulate(plan, options.out, overwrite=options.force, progress=progress, look_ahead=True)
    document = result.to_dict() if options.json else {}
    lines = summary(result)
    if options.out:
        lines.append(("Recorded to", str(options.out)))
    if options.keys:
        with progress_bar("Distilling", in_seconds=False) as progress:
            distilled = twin.distill(result, options.keys, overwrite=options.force, progress=progress)
        document["distillation"] = distilled.to_dict()
        written = f"{distilled.secure_key_bits:,} bits, in {options.keys}: alice.key, bob.key"
        lines.append(("Distilled", written if distilled.secure_key_bits else "nothing, so no key files were written"))
    print_lines(options, document, lines)
