"""Quasi-cyclic LDPC codes for reconciliation, made on the spot for any rate and length.

A code is a small base graph whose every edge is a cyclic shift of `lift` parallel edges, so the decoder's inner loops
run over contiguous memory. Splitting a row in two lowers the rate at the cost of `lift` more syndrome bits.
"""

from dataclasses import dataclass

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
_PLACING_TRIES = 20
_MAX_SWEEPS = 150
_PATIENCE = 14

# The decoder works in single precision, which divides several times as fast. These keep its numbers within range.
_ONE = np.float32(1)
_SUREST_MESSAGE = np.float32(1 - 1e-6)
_LONGEST_ODDS = np.float32(1e30)
_LEAST_LEANING = np.float32(1e-12)


@dataclass(frozen=True)
class Code:
    """A parity-check matrix, as its base graph and the shift of each edge."""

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
        belief = np.tile(odds.reshape(COLUMNS, self.lift).astype(np.float32), 2)
        found, bits = _propagate(belief, syndrome, self.row_starts, self.columns, self.shifts)
        return bits.ravel() if found else None


def make_code(rows: int, lift: int, random: np.random.Generator) -> Code:
    staircase = int(_DEGREE_TWO_PER_ROW * rows)
    counts = {
        degree: round(COLUMNS * np.interp(rows, _SEARCHED_ROWS, shares)) for degree, shares in _HEAVY_COLUMNS.items()
    }
    heavy = [min(degree, rows) for degree, count in counts.items() for _ in range(count)]
    degrees = ([2] * staircase + [3] * max(COLUMNS - staircase - len(heavy), 0) + heavy[::-1])[:COLUMNS]
    edges = _place_edges(random, np.array(degrees), rows, lift)
    # Shuffled within each row, so that the halves of a split row are alike.
    shuffled = edges[random.permutation(len(edges))]
    by_row, columns, shifts = shuffled[np.argsort(shuffled[:, 0], kind="stable")].T
    return Code(lift, np.searchsorted(by_row, np.arange(rows + 1)), columns.copy(), shifts.copy())


@kernel
def _place_edges(random: np.random.Generator, degrees: Ints, rows: int, lift: int) -> Ints:
    """The row, column and shift of every edge. Each column goes to the rows that have fewest so far, more or less."""
    edges = np.empty((degrees.sum(), 3), np.int64)
    load = np.zeros(rows)
    # Light columns that meet twice trap the decoder. They do if a pair of rows sees one shift difference twice.
    differences = {-1}
    start = 0
    for column in range(len(degrees)):
        own = edges[start : start + degrees[column]]
        start += len(own)
        is_light = len(own) <= 3
        for _ in range(_PLACING_TRIES):
            _draw_column(random, own, column, load, lift)
            if not is_light:
                break
            is_new = True
            for pair in range(len(own) * (len(own) - 1) // 2):
                is_new &= _difference(own, pair, rows, lift) not in differences
            if is_new:
                break
        for pair in range(len(own) * (len(own) - 1) // 2 if is_light else 0):
            differences.add(_difference(own, pair, rows, lift))
        for edge in range(len(own)):
            load[own[edge, 0]] += 1
    return edges


@kernel
def _draw_column(random: np.random.Generator, edges: Ints, column: int, load: Floats, lift: int) -> None:
    """Columns of degree two form a staircase."""
    crowding = np.empty(len(load))
    for row in range(len(load)):
        crowding[row] = load[row] + 2 * random.random()
    for edge in range(len(edges)):
        row = column + edge if len(edges) == 2 else int(crowding.argmin())
        crowding[row] = np.inf
        edges[edge, 0] = row
        edges[edge, 1] = column
        edges[edge, 2] = int(random.random() * lift)


@kernel
def _difference(edges: Ints, pair: int, rows: int, lift: int) -> int:
    """One number for two of a light column's rows and the difference between their shifts."""
    first = pair
    second = (pair + 1) % len(edges)
    if edges[first, 0] > edges[second, 0]:
        first, second = second, first
    return (edges[first, 0] * rows + edges[second, 0]) * lift + (edges[first, 2] - edges[second, 2]) % lift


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
def _propagate(
    belief: np.ndarray, syndrome: Bytes, row_starts: Ints, columns: Ints, shifts: Ints
) -> tuple[bool, Bytes]:
    """Layered belief propagation. Working in odds instead of their logarithms leaves nothing dearer than a division.

    Each row of `belief` holds a column's odds twice over, so that any cyclic shift of them is one stretch of memory.
    They are left as the last edge shifted them.
    """
    lift = belief.shape[1] // 2
    left_at = np.zeros(len(belief), np.int64)
    heaviest = np.diff(row_starts).max()
    messages = np.ones((len(columns), lift), np.float32)
    others = np.empty((heaviest, lift), np.float32)
    leanings = np.empty((heaviest, lift), np.float32)
    product = np.empty(lift, np.float32)
    signs = np.empty(lift, np.float32)
    fewest = np.inf
    stalled = 0
    for _ in range(_MAX_SWEEPS):
        unsatisfied = flips = 0
        for row in range(len(row_starts) - 1):
            for lane in range(lift):
                product[lane] = signs[lane] = 1.0 - 2.0 * syndrome[row, lane]
            for slot in range(row_starts[row + 1] - row_starts[row]):
                edge = row_starts[row] + slot
                column = columns[edge]
                start = shifts[edge] - left_at[column]
                start = max(start + lift if start < 0 else start, 0)  # The max tells numba that it is not negative.
                for lane in range(lift):
                    odds = belief[column, start + lane]
                    signs[lane] = -signs[lane] if odds < _ONE else signs[lane]
                    other = odds / messages[edge, lane]
                    # tanh(log(odds) / 2), kept off zero so that it can be divided out again.
                    leaning = (other - _ONE) / (other + _ONE) + _LEAST_LEANING
                    product[lane] *= leaning
                    others[slot, lane] = other
                    leanings[slot, lane] = leaning
            for lane in range(lift):
                unsatisfied += int(signs[lane] < 0)
                product[lane] *= _SUREST_MESSAGE
            for slot in range(row_starts[row + 1] - row_starts[row]):
                edge = row_starts[row] + slot
                column = columns[edge]
                left_at[column] = shifts[edge]
                for lane in range(lift):
                    other = others[slot, lane]
                    before = other * messages[edge, lane]
                    message = (leanings[slot, lane] + product[lane]) / (leanings[slot, lane] - product[lane])
                    odds = min(max(other * message, _ONE / _LONGEST_ODDS), _LONGEST_ODDS)
                    flips += int((before < _ONE) != (odds < _ONE))
                    messages[edge, lane] = message
                    belief[column, lane] = odds
                for lane in range(lift):
                    belief[column, lift + lane] = belief[column, lane]
        stalled = 0 if unsatisfied < 0.98 * fewest else stalled + 1
        fewest = unsatisfied if stalled == 0 else fewest
        is_found = unsatisfied == 0 and flips == 0
        if is_found or stalled > _PATIENCE:
            break
    bits = np.empty((len(belief), lift), np.uint8)
    for column in range(len(belief)):
        for lane in range(lift):
            bits[column, lane] = belief[column, lift - left_at[column] + lane] < _ONE
    return is_found, bits
