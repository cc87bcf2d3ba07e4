"""Delimited text tables as people save them: any separator, title rows, comments, decimal commas."""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError

MAX_ROWS = 200_000
_MAX_TITLE_LINES = 200
_MAX_LINE = 10_000

_RULE = re.compile(r"[-=_|:+,;\s]*|```\w*")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")

Splitter = Callable[[str], list[str]]


def _by(separator: str) -> Splitter:
    def split(line: str) -> list[str]:
        return (
            next(csv.reader([line], delimiter=separator, skipinitialspace=True))
            if '"' in line
            else line.split(separator)
        )

    return split


def _by_gaps(line: str) -> list[str]:
    return re.split(r"\s{2,}", line.strip())


def _by_spaces(line: str) -> list[str]:
    """A bracketed unit stays with the word before it."""
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+(?: [(\[][^)\]]*[)\]])?)', line)]


# Each pair splits the header and the rows.
_SPLITTERS = [(_by(mark), _by(mark)) for mark in "\t;,|"] + [(_by_gaps, _by_spaces), (_by_spaces, _by_spaces)]


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]
    rows: list[list[str]]
    """Each as long as the header."""
    line_numbers: list[int]

    def error(self, row: int, column: int, cause: str) -> InputError:
        cell = self.rows[row][column][:40]
        where = f"{self.source}, line {self.line_numbers[row]}, column {self.header[column]!r}"
        return InputError(f"{where}: {f'{cell!r} {cause}' if cell else 'the value is missing'}.")

    def without_rows(self, dropped: Collection[int]) -> "Table":
        kept = [row for row in range(len(self.rows)) if row not in dropped]
        return Table(
            self.source, self.header, [self.rows[row] for row in kept], [self.line_numbers[row] for row in kept]
        )

    def numbers(self, columns: Collection[int]) -> dict[int, Floats]:
        """Read together, since one column often shows which decimal mark another uses."""
        cells = {column: [_tidy(row[column]) for row in self.rows] for column in columns}
        for column in columns:  # A cell may repeat its heading's unit.
            unit = re.compile(rf"(?<=\d) ?{re.escape(''.join(words(self.header[column])[-1:]))}$", re.I)
            cells[column] = [unit.sub("", cell) for cell in cells[column]]
        marks = {column: {_decimal_mark(cell) for cell in cells[column]} - {None} for column in columns}
        anywhere = set().union(*marks.values())
        return {column: self._column(column, cells[column], marks[column] or anywhere) for column in columns}

    def _column(self, column: int, cells: list[str], marks: set[str | None]) -> Floats:
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            mark = _decimal_mark(cell) or (next(iter(marks)) if len(marks) == 1 else None)
            if mark is None and ("," in cell or (marks and "." in cell)):
                raise self.error(row, column, "is ambiguous: its mark may separate thousands or decimals")
            decimal, thousands = (",", ".") if mark == "," else (".", ",")
            whole, point, fraction = cell.partition(decimal)
            if _GROUPED[thousands].fullmatch(whole):
                whole = whole.replace(thousands, "")
            plain = whole + "." * bool(point) + fraction
            if thousands in whole or not _PLAIN.fullmatch(plain) or not np.isfinite(float(plain)):
                raise self.error(row, column, "is not a number")
            values[row] = float(plain)
        return values


def _tidy(cell: str) -> str:
    return re.sub(r"(?<=\d)[ '’](?=\d{3}(\D|$))", "", cell).replace("−", "-").lstrip("'")


def _decimal_mark(cell: str) -> str | None:
    """The mark that this cell alone proves to be the decimal one. 1,234 and 1.234 prove nothing."""
    if "," in cell and "." in cell:
        return "," if cell.rfind(",") > cell.rfind(".") else "."
    for mark, other in (",.", ".,"):
        if mark in cell:
            if not _GROUPED[mark].fullmatch(cell):
                return mark
            return other if cell.count(mark) > 1 else None
    return None


def is_number(cell: str) -> bool:
    return bool(_PLAIN.fullmatch(_tidy(cell).replace(",", "").replace(".", "")))


def find_table(text: str, source: str, known_columns: Callable[[list[str]], int]) -> Table | None:
    """The table under the line that `known_columns` scores highest, split the way that scores highest.

    Scoring every line keeps a title such as `Loss against time` from being taken for the header.
    """
    lines = unicodedata.normalize("NFKC", text).split("\n")
    candidates = [
        (known_columns(header), -index, header, split_row)
        for index, line in enumerate(lines[:_MAX_TITLE_LINES])
        if len(line) <= _MAX_LINE and re.search("[A-Za-z]", line)
        for split, split_row in _SPLITTERS
        for header in [[cell.strip() for cell in split(line.lstrip("#%! "))]]
    ]
    score, minus_index, header, split_row = max(candidates, key=lambda found: found[:2], default=(0, 0, [], _by_gaps))
    if not score:
        return None
    while not header[-1]:
        header.pop()
    numbered = list(_rows(lines, 1 - minus_index, split_row, header, source))
    return Table(source, header, [row for _, row in numbered], [number for number, _ in numbered])


def _rows(
    lines: list[str], first: int, split: Splitter, header: list[str], source: str
) -> Iterator[tuple[int, list[str]]]:
    count = 0
    for number, line in enumerate(lines[first:], first + 1):
        if len(line) > _MAX_LINE:
            raise InputError(f"{source}, line {number}: longer than the limit of {_MAX_LINE:,} characters.")
        if _RULE.fullmatch(line) or (line.lstrip(' "').startswith(("#", "%", "//")) and not line.startswith("#N/A")):
            continue
        cells = [cell.strip() for cell in split(line)]
        if not any(cells) or cells[: len(header)] == header:
            continue
        if any(cells[len(header) :]) and any(map(is_number, cells)):
            raise InputError(
                f"{source}, line {number}: more values than the header's {len(header)} columns. "
                "If commas mark decimals, separate the columns with semicolons."
            )
        if (count := count + 1) > MAX_ROWS:
            raise InputError(f"{source}: more than the limit of {MAX_ROWS:,} rows.")
        yield number, (cells + [""] * len(header))[: len(header)]


def words(heading: str) -> list[str]:
    """A heading's words in lower case, whether it is written `Loss (dB)`, `loss_db` or `LinkLoss`."""
    heading = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"dB|\bD B\b", " db", heading)).lower()
    heading = re.sub(r"(1|counts|photons) ?/ ?s(ec)?\b|\bs\^?-1", " cps ", heading)
    return re.findall(r"[^\W_]+|%", heading.replace("°", " deg").replace("µ", "u").replace("μ", "u"))
