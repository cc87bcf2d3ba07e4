"""Detector look-up tables: one row for each combination of bias, temperature, months in orbit and annealing."""

import re
from functools import cache

import numpy as np

from twin.errors import InputError
from twin.folders import resource_rows
from twin.formats.tables.table import Table, find_table, with_unit_row_merged, words
from twin.plan.ageing import AXES, AgeingTable
from twin.scenario import PARAMETERS
from twin.scenario.detectors import FROM_THE_TABLE

# The units that may follow each name are the parameter's own, or per cent.
_HEADINGS = {
    "excess_bias_v": "(excess )?bias( voltage)?( v)?",
    "temperature_c": "temp(erature)?( deg)?( ?c)?",
    "months_in_orbit": "months( in orbit)?|(time in orbit|age) months",
    "annealed": "anneal(ed|ing)",
    "efficiency": "(detection )?efficiency( %)?",
    "dark_rate_hz": "(dark( count)?( rate)?|dark counts|dcr)( hz| cps)?",
    "afterpulse_probability": "after ?puls(e|ing)( probability)?( %)?",
}
_HEADER = ",".join(_HEADINGS)


def _named(header: list[str]) -> list[str | None]:
    texts = (" ".join(words(cell)) for cell in header)
    return [next((name for name, pattern in _HEADINGS.items() if re.fullmatch(pattern, text)), None) for text in texts]


def _header_score(header: list[str]) -> int:
    # Most lines are rows, with one word at most, and the window waits for this.
    if sum(bool(re.search("[A-Za-z]{3}", cell)) for cell in header) < 2:
        return 0
    return max(len(set(_named(header)) - {None}) - 1, 0)


@cache
def built_in_ageing_table() -> AgeingTable:
    """Every start needs it, and its form is known, so it skips the forgiving reader's 60 ms."""
    header, *rows = resource_rows("detector_table.csv")
    names = header.split(",")
    cells = np.loadtxt(rows, delimiter=",", converters={names.index("annealed"): lambda word: word == "yes"})
    return _on_a_grid(dict(zip(names, cells.T, strict=True)), "the built-in detector table")


def parse_ageing_table(text: str, name: str) -> AgeingTable:
    table = find_table(text, name, _header_score)
    table = table and with_unit_row_merged(table, ("v", "c", "months", "hz", "cps", "%"))
    names = _named(table.header) if table else []
    for needed in ("excess_bias_v", *FROM_THE_TABLE):
        if names.count(needed) != 1:
            raise InputError(f"{name}: it needs one {needed} column. The header should be like '{_HEADER}'.")
    assert table
    for heading, known in zip(table.header, names, strict=True):
        if known is None and re.search("temp|month|anneal", heading.lower()):
            raise InputError(
                f"{name}: the unit of column {heading!r} is not known. The header should be like '{_HEADER}'."
            )
    if not table.rows:
        raise InputError(f"{name}: it has no rows.")
    return _on_a_grid(_columns(table, {known: index for index, known in enumerate(names) if known}), name)


def _on_a_grid(columns: dict[str, np.ndarray], name: str) -> AgeingTable:
    count = len(columns["excess_bias_v"])
    axes = {axis: np.unique(columns.get(axis, np.empty(0))) for axis in AXES}
    places = tuple(np.searchsorted(axes[axis], columns.get(axis, np.zeros(count))) for axis in AXES)
    shape = [max(len(known), 1) for known in axes.values()]
    if np.prod(shape, dtype=float) != count or len(set(zip(*places, strict=True))) != count:
        sizes = " by ".join(f"{len(known)} of {axis}" for axis, known in axes.items() if len(known))
        raise InputError(f"{name}: it has {count} rows, but needs exactly one for each combination of {sizes}.")
    values = np.empty((*shape, len(FROM_THE_TABLE)))
    values[places] = np.column_stack([columns[field] for field in FROM_THE_TABLE])
    return AgeingTable(name, axes, values)


def _columns(table: Table, places: dict[str, int]) -> dict[str, np.ndarray]:
    numbers = table.numbers([index for name, index in places.items() if name != "annealed"])
    columns = {}
    for name, index in places.items():
        parameter = PARAMETERS[f"detectors.H.{name}"]
        is_percent = "%" in table.header[index]
        cells = [row[index] for row in table.rows] if name == "annealed" else numbers[index].tolist()
        values = {}
        for row, cell in enumerate(cells):
            try:
                if cell not in values:
                    values[cell] = parameter.read(cell, is_percent)
            except InputError:
                raise table.error(row, index, f"is out of range. Allowed: {parameter.allowed(is_percent)}") from None
        columns[name] = np.array([values[cell] for cell in cells], float)
    return columns
