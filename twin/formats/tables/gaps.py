"""Columns of measurements, in which a value may be missing."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.formats.tables.table import Table

_MISSING = {"", "-", "--", "–", "na", "n/a", "#n/a", "nan", "null", "none"}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in _MISSING


def numbers_with_gaps(table: Table, columns: Collection[int]) -> dict[int, Floats]:
    """As `Table.numbers`, with NaN where a cell is empty or says that it has no value."""
    filled = [["0" if is_missing(cell) else cell for cell in row] for row in table.rows]
    numbers = replace(table, rows=filled).numbers(columns)
    for column, values in numbers.items():
        values[[is_missing(row[column]) for row in table.rows]] = np.nan
    return numbers
