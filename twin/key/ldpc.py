"""Quasi-cyclic LDPC codes for reconciliation, made on the spot for any rate and length.

A code is a small base graph whose every edge is a cyclic shift of `lift` parallel edges, so the decoder's inner loops
run over contiguous memory. Splitting a row in two lowers the rate at the cost of `lift` more syndrome bits.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from twin.arrays import Bytes, Floats, Ints
from twin.kernels import kernel

COLUMNS = 1024
MIN_ROWS = 8

# Found by search. Columns of degree two can be no more than the rows without closing short cycles among themselves.
_DEGREE_TWO_PER_ROW = 0.9
_SEARCHED_ROWS = (33, 75, 126, 218, 368, 528)
_HEAVY_COLUMNS = {24: (0.16, 0.135, 0.125, 0.1, 0.07, 0.05), 7: (0.3, 0.3, 0.22, 0.2, 0.2, 0.2)}
"""Degree, and its share of the columns at each of those numbers of rows. What is left has degree three."""
_MAX_SWEEPS = 150
_PATIENCE = 14
_SUREST = 1 - 1e-7


@dataclass(frozen=True)
class Code:
    lift: int
    row_starts: Ints
    """Row r of the base graph holds the edges from row_starts[r] up to row_starts[r + 1]."""
    columns: Ints
    shifts: Ints

    @property
    def rows(self) -> int:
        return len(self.row_starts) - 1

    def syndrome(self, bits: Bytes, rows: Ints | None = None) -> Bytes:
        """One line of `lift` parities for each base row, or for those asked for."""
        wanted = np.arange(self.rows) if rows is None else rows
        return _parities(bits.reshape(COLUMNS, self.lift), self.row_starts, self.columns, self.shifts, wanted)

    def split(self, count: int) -> tuple["Code", Ints]:
        """The code with its heaviest rows cut in two, and the new rows that are first halves."""
        weights = np.diff(self.row_starts)
        cut = np.sort(np.argsort(-weights, kind="stable")[: min(count, int(np.sum(weights > 1)))])
        row_starts = np.sort(np.concatenate([self.row_starts, self.row_starts[cut] + weights[cut] // 2]))
        return Code(self.lift, row_starts, self.columns, self.shifts), cut + np.arange(len(cut))

    def decode(self, odds: Floats, syndrome: Bytes) -> Bytes | None:
        """The likeliest bits with this syndrome, from each bit's odds of being zero; or None if none are found."""
        belief = odds.reshape(COLUMNS, self.lift).copy()
        found = _propagate(belief, syndrome, self.row_starts, self.columns, self.shifts)
        return (belief < 1).astype(np.uint8).ravel() if found else None


def make_code(rows: int, lift: int, random: np.random.Generator) -> Code:
    staircase = int(_DEGREE_TWO_PER_ROW * rows)
    counts = {
        degree: round(COLUMNS * np.interp(rows, _SEARCHED_ROWS, shares)) for degree, shares in _HEAVY_COLUMNS.items()
    }
    heavy = [min(degree, rows) for degree, count in counts.items() for _ in range(count)]
    degrees = ([2] * staircase + [3] * max(COLUMNS - staircase - len(heavy), 0) + heavy[::-1])[:COLUMNS]
    load = np.zeros(rows)
    # Light columns that meet twice trap the decoder. They do if a pair of rows sees one shift difference twice.
    differences: set[tuple[int, int, int]] = set()
    edges = []
    for column, degree in enumerate(degrees):
        for _ in range(20 if degree <= 3 else 1):
            chosen = (
                np.sort(np.argsort(load + 2 * random.random(rows))[:degree]) if degree > 2 else np.arange(2) + column
            )
            shifts = random.integers(lift, size=degree)
            placed = list(zip(chosen.tolist(), shifts.tolist(), strict=True))
            pairs = {(a, b, (s - t) % lift) for (a, s), (b, t) in combinations(placed if degree <= 3 else (), 2)}
            if not pairs & differences:
                break
        differences |= pairs
        load[chosen] += 1
        edges += [(row, column, shift) for row, shift in placed]
    # Shuffled within each row, so that the halves of a split row are alike.
    shuffled = random.permutation(np.array(edges))
    by_row, columns, shifts = shuffled[np.argsort(shuffled[:, 0], kind="stable")].T
    return Code(lift, np.searchsorted(by_row, np.arange(rows + 1)), columns.copy(), shifts.copy())


@kernel
def _parities(bits: Bytes, row_starts: Ints, columns: Ints, shifts: Ints, rows: Ints) -> Bytes:
    lift = bits.shape[1]
    parities = np.zeros((len(rows), lift), np.uint8)
    for line in range(len(rows)):
        for edge in range(row_starts[rows[line]], row_starts[rows[line] + 1]):
            for lane in range(lift):
                shifted = lane + shifts[edge]
                parities[line, lane] ^= bits[columns[edge], shifted - lift if shifted >= lift else shifted]
    return parities


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def _propagate(belief: Floats, syndrome: Bytes, row_starts: Ints, columns: Ints, shifts: Ints) -> bool:
    """Layered belief propagation. Working in odds instead of their logarithms leaves nothing dearer than a division."""
    lift, heaviest = belief.shape[1], np.diff(row_starts).max()
    messages = np.ones((len(columns), lift))
    others, leanings = np.empty((heaviest, lift)), np.empty((heaviest, lift))
    product, signs = np.empty(lift), np.empty(lift)
    fewest, stalled = np.inf, 0
    for _ in range(_MAX_SWEEPS):
        unsatisfied = flips = 0
        for row in range(len(row_starts) - 1):
            for lane in range(lift):
                product[lane] = signs[lane] = 1.0 - 2.0 * syndrome[row, lane]
            for slot in range(row_starts[row + 1] - row_starts[row]):
                edge = row_starts[row] + slot
                column, shift, message = belief[columns[edge]], shifts[edge], messages[edge]
                other, leaning = others[slot], leanings[slot]
                _copy(column[shift:], other[: lift - shift])
                _copy(column[:shift], other[lift - shift :])
                for lane in range(lift):
                    signs[lane] = -signs[lane] if other[lane] < 1 else signs[lane]
                    other[lane] /= message[lane]
                    # tanh(log(odds) / 2), kept off zero so that it can be divided out again.
                    leaning[lane] = (other[lane] - 1) / (other[lane] + 1) + 1e-30
                    product[lane] *= leaning[lane]
            for lane in range(lift):
                unsatisfied += int(signs[lane] < 0)
                product[lane] *= _SUREST
            for slot in range(row_starts[row + 1] - row_starts[row]):
                edge = row_starts[row] + slot
                column, shift, message = belief[columns[edge]], shifts[edge], messages[edge]
                other, leaning = others[slot], leanings[slot]
                for lane in range(lift):
                    before = other[lane] * message[lane]
                    message[lane] = (leaning[lane] + product[lane]) / (leaning[lane] - product[lane])
                    other[lane] *= message[lane]
                    flips += int((before < 1) != (other[lane] < 1))
                _copy(other[: lift - shift], column[shift:])
                _copy(other[lift - shift :], column[:shift])
        if unsatisfied == 0 and flips == 0:
            return True
        stalled = 0 if unsatisfied < 0.98 * fewest else stalled + 1
        fewest = unsatisfied if stalled == 0 else fewest
        if stalled > _PATIENCE:
            break
    return False
