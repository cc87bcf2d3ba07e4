"""Delimited text tables as people save them: any separator, title rows, comments, decimal commas."""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.tables.times.dates import DATE, DATE_WITH_SPACES, looks_like_date

MAX_ROWS = 200_000
_MAX_TITLE_LINES = 200
_MAX_LINE = 10_000

_RULE = re.compile(r"[-=_|:+,;\s]*|```\w*")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPACED_CELL = re.compile(rf'"([^"]*)"|({DATE_WITH_SPACES}|\S+(?: [(\[][^)\]]*[)\]])?)')
_WITH_UNIT = re.compile(r"[-+]?[\d.,]*\d ?(s|ms|min|k?m|dB|deg|°|cps|%)")
_COLUMN_RULE = re.compile(r" *-{3,}( +-{3,})+ *")
_STATISTICS = re.compile(r"[\s\"]*(global|section) statistics", re.I)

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
    """A date stays in one piece, and a bracketed unit stays with the word before it."""
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _by_rule(rule: str) -> Splitter:
    """Fixed-width columns under a dashed rule. Whatever stands left of the first dash is a label."""
    spans = [match.span() for match in re.finditer(r"-+", rule)]
    cuts = [spans[0][0], *(end for _, end in spans[:-1])]

    def split(line: str) -> list[str]:
        # An editor that re-indents the file leaves the rule useless.
        if any(0 < cut < len(line) and " " not in line[cut - 1 : cut + 1] for cut in cuts):
            return _by_gaps(line)
        return [line[start:end] for start, end in zip(cuts, [*cuts[1:], len(line)], strict=True)]

    return split


# Each pair splits the header and the rows.
_SPLITTERS = [(_by(mark), _by(mark)) for mark in "\t;,|"] + [(_by_gaps, _by_spaces), (_by_spaces, _by_spaces)]


@dataclass(frozen=True)
class Table:
    """The cells of a text table, still as text."""

    source: str
    header: list[str]
    rows: list[list[str]]
    """Each as long as the header."""
    line_numbers: list[int]
    header_lines: list[int] = field(default_factory=list)
    """The line of each header, since a report may repeat it."""
    asides: dict[int, str] = field(default_factory=dict)
    """Titles, comments and footers, by line."""

    @property
    def remarks(self) -> list[str]:
        """The first of the asides, which is where a file describes itself."""
        return [line[:300] for line in islice(self.asides.values(), 2 * _MAX_TITLE_LINES)]

    def error(self, row: int, column: int, cause: str) -> InputError:
        cell = self.rows[row][column][:40]
        where = f"{self.source}, line {self.line_numbers[row]}, column {self.header[column]!r}"
        return InputError(f"{where}: {f'{cell!r} {cause}' if cell else 'the value is missing'}.")

    def check_range(self, column: int, values: Floats, low: float, high: float, allowed: str) -> None:
        """Refuse the first row whose value is out of range. A missing one, which is NaN, passes."""
        outside = np.flatnonzero((values < low) | (values > high))
        if len(outside):
            raise self.error(int(outside[0]), column, f"is out of range. Allowed: {allowed}")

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
            plain = f"{whole}.{fraction}" if point else whole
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


def finite_numbers(cells: list[str], where: str) -> list[float]:
    """For formats with no thousands marks, in which a comma can only be a decimal one."""
    for cell in cells:
        plain = cell.replace(",", ".").replace("−", "-")
        if not _PLAIN.fullmatch(plain) or not abs(float(plain)) < 1e30:
            raise InputError(f"{where}: {cell[:40]!r} is not a number.")
    return [float(cell.replace(",", ".").replace("−", "-")) for cell in cells]


def _is_sample(cells: list[str]) -> bool:
    """Whether it holds a time or number and nothing but them, or at least two. A total has a word in its place."""
    values = [is_number(cell) or looks_like_date(cell) or bool(_WITH_UNIT.fullmatch(cell)) for cell in cells if cell]
    is_a_sentence = len(values) == 1 and "".join(cells)[0].isalpha()
    return sum(values) >= 2 or (all(values) and not is_a_sentence)


def _lines(text: str) -> list[str]:
    return unicodedata.normalize("NFKC", text).split("\n")


def _cells(split: Splitter, line: str) -> list[str]:
    return [cell.strip() for cell in split(line)]


def _heading_cells(split: Splitter, line: str) -> list[str]:
    cells = _cells(split, re.sub(r"^ *[#%!]+", lambda mark: " " * len(mark[0]), line))
    while cells and not cells[-1]:
        cells.pop()
    return cells


def find_table(text: str, source: str, known_columns: Callable[[list[str]], int], numeric: bool = True) -> Table | None:
    """The table under the line that `known_columns` scores highest, split the first way that scores at all.

    Scoring every line keeps a title such as `Loss against time` from being taken for the header.
    """
    lines = _lines(text)
    best = max(_headers(lines, known_columns), key=lambda candidate: candidate[0], default=None)
    if best is None:
        return None
    _, index, header, split_row = best
    return _read_rows(Table(source, header, [], []), lines, index, split_row, numeric)


def has_header(text: str, known_columns: Callable[[list[str]], int]) -> bool:
    return any(_headers(_lines(text), known_columns))


def _headers(
    lines: list[str], known_columns: Callable[[list[str]], int]
) -> Iterator[tuple[int, int, list[str], Splitter]]:
    for index, (line, below) in enumerate(pairwise([*lines[:_MAX_TITLE_LINES], ""])):
        if len(line) <= _MAX_LINE and re.search("[A-Za-z]", line):
            fixed_width = [(_by_rule(below), _by_rule(below))] if _COLUMN_RULE.fullmatch(below) else []
            for split_header, split_row in fixed_width + _SPLITTERS:
                header = _heading_cells(split_header, line)
                if score := known_columns(header):
                    yield score, index, header, split_row
                    break
                # The row below shows that this is the separator, so `Path loss (dB)` must not be split at its spaces.
                cells = _cells(split_row, below[:_MAX_LINE])
                if len(header) == len(cells) > 1 and all(is_number(cell) or looks_like_date(cell) for cell in cells):
                    break


def find_any_table(text: str, source: str) -> Table | None:
    """The first rows of numbers, whatever their header says. Without one, the columns are numbered."""
    lines = _lines(text)
    for index, line in enumerate(lines[:_MAX_TITLE_LINES]):
        for split_header, split_row in _SPLITTERS if len(line) <= _MAX_LINE else ():
            cells = [cell for cell in _cells(split_row, line) if cell]
            if len(cells) >= 2 and all(is_number(cell) or looks_like_date(cell) for cell in cells):
                above = next((other for other in reversed(lines[:index]) if not _RULE.fullmatch(other)), "")
                header = _heading_cells(split_header, above[:_MAX_LINE])
                if len(header) < len(cells):
                    header = [str(number) for number in range(1, len(_heading_cells(split_row, line)) + 1)]
                return _read_rows(Table(source, header, [], []), lines, index - 1, split_row, numeric=True)
    return None


def _read_rows(table: Table, lines: list[str], header_index: int, split: Splitter, numeric: bool) -> Table:
    """In a numeric table, text is a title if a header follows it, and a footer if nothing does."""
    width = len(table.header)
    header_words = words(lines[header_index]) if header_index >= 0 else None
    table.asides.update((number, line) for number, line in enumerate(lines[: max(header_index, 0)], 1) if line.strip())
    text: list[tuple[int, list[str]]] = []
    in_statistics = False
    table.header_lines.append(header_index + 1)
    for number, line in enumerate(lines[header_index + 1 :], header_index + 2):
        if len(line) > _MAX_LINE:
            raise InputError(f"{table.source}, line {number}: longer than the limit of {_MAX_LINE:,} characters.")
        if _RULE.fullmatch(line):
            continue
        cells = _cells(split, line)
        if split is _by_spaces and len(cells) < width:
            cells = _with_date_and_time_apart(cells, table.header)
        is_sample = not numeric or (_is_sample(cells) and not re.match(r'[\s"]*(total|mean|sum|average)', line, re.I))
        if not (numeric and is_sample) and words(line) == header_words:
            table.header_lines.append(number)
            text = []
            in_statistics = False
        elif not any(cells) or re.match(r'[ "]*(#(?![A-Z/]+[!?0]|N/A|#+"?[,;\t])|%|//)', line):
            table.asides[number] = line
        elif not is_sample:
            table.asides[number] = line
            in_statistics |= bool(_STATISTICS.match(line))
            text.append((number, cells))
        elif not in_statistics:
            if any(cells[width:]):
                raise InputError(
                    f"{table.source}, line {number}: more values than the header's {width} columns. "
                    "If commas mark decimals, separate the columns with semicolons."
                )
            # Text among the samples is kept as a row, to be refused by whoever reads it.
            for line_number, row in [*text, (number, cells)]:
                table.rows.append((row + [""] * width)[:width])
                table.line_numbers.append(line_number)
            text = []
            if len(table.rows) > MAX_ROWS:
                raise InputError(f"{table.source}: more than the limit of {MAX_ROWS:,} rows.")
    return table


def _with_date_and_time_apart(cells: list[str], header: list[str]) -> list[str]:
    """Splitting by spaces keeps a date with its time, but the header may give each a column."""
    for index, cell in enumerate(cells):
        both = re.fullmatch(rf"({DATE}) +(\d+:.*)", cell)
        if both and {"time", "utc", "ut"} & set(words(header[index + 1])):
            return [*cells[:index], *both.groups(), *cells[index + 1 :]]
    return cells


def words(heading: str) -> list[str]:
    """A heading's words in lower case, whether it is written `Loss (dB)`, `loss_db` or `LinkLoss`."""
    heading = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", re.sub(r"dB|\bD B\b", " db", heading)).lower()
    heading = re.sub(r"(1|counts|photons) ?/ ?s(ec)?\b|\bs\^?-1", " cps ", heading)
    return re.findall(r"[^\W_]+|%", heading.replace("°", " deg").replace("µ", "u").replace("μ", "u"))


def with_unit_row_merged(table: Table, known_units: Collection[str]) -> Table:
    first = table.rows[0] if table.rows else []
    if any(map(is_number, first)) or not any(" ".join(words(cell)) in known_units for cell in first):
        return table
    units = [cell.strip("()[]") for cell in table.rows[0]]
    header = [
        name if words(name)[-1:] == words(unit)[-1:] or not unit.strip("-") else f"{name} ({unit})"
        for name, unit in zip(table.header, units, strict=True)
    ]
    return replace(table, header=header, rows=table.rows[1:], line_numbers=table.line_numbers[1:])
