"""The pass list for a terminal."""

import shlex

from app.printing import table
from twin.planning import PassList
from ui.pass_columns import PASS_COLUMNS


def pass_table(found: PassList) -> str:
    if not found.passes:
        return f"No passes from {found.start:%Y-%m-%d %H:%M} to {found.end:%Y-%m-%d %H:%M} UTC."
    rows = [[column.heading for column in PASS_COLUMNS]]
    rows += [[column.text(each) for column in PASS_COLUMNS] for each in found.passes]
    best = max(found.passes, key=lambda each: (each.estimated_key_bits, each.max_elevation_deg))
    options = " ".join(f"--set {shlex.quote(f'{path}={value}')}" for path, value in best.values.items() if value != "")
    return "\n".join(
        [table(rows), "", f"To run the best of them, give `run` the same file and station, and: {options}"]
    )
