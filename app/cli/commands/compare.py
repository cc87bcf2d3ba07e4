"""Show how recordings differ."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path

import twin
from app.cli.options import (
    add_set,
)
from app.cli.printing import note, table
from twin.errors import InputError

EXAMPLE = "qeyssat-twin compare pass.h5 eve.h5"


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("runs", metavar="RUN.h5", type=Path, nargs="+")
    add_set(parser)


def run(options: Namespace) -> None:
    from twin.workflows.recordings import reopen
    from ui.words.runs import difference_rows

    if len(options.runs) < 2:
        raise InputError("Give two or more run files to compare.")
    if options.set:
        note(["Runs are compared as they were recorded, so --set has no effect."])
    results = [reopen(path) for path in options.runs]
    if options.json:
        print(json.dumps(twin.compare(results)))
    else:
        rows = difference_rows(results)
        print(table([["", *(path.name for path in options.runs)], *rows]) if rows else "The runs do not differ.")
