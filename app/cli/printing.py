"""Printing for a person, or as JSON."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from twin.results.result import Result


def note(notes: Iterable[str]) -> None:
    for text in notes:
        print(f"Note: {text}", file=sys.stderr)


def summary(result: "Result") -> list[tuple[str, str]]:
    alarms = [(f"Alarm at {each.raised_s:g} s", f"{each.kind}: {each.detail}") for each in result.alarms[:20]]
    return result.summary() + alarms


def table(rows: Sequence[Sequence[str]], ends_in_text: bool = False) -> str:
    """Right-aligned, but for a last column of text."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    if ends_in_text:
        widths[-1] = 0
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in rows)


def print_lines(options: Namespace, document: object, lines: list[tuple[str, str]]) -> None:
    if options.json:
        print(json.dumps(document, allow_nan=False))
    else:
        width = max(len(label) for label, _ in lines) + 2
        print("\n".join(f"{label:<{width}}{text}" for label, text in lines))
