"""One-way error correction: Alice discloses parities of her bits until Bob's agree with them.

Bob's side is handed an `Alice` that answers questions and counts every bit of her answers. He never sees her bits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Bytes, Floats, Ints
from twin.key.decoy import binary_entropy
from twin.key.ldpc import COLUMNS, MIN_ROWS, Code, make_code
from twin.key.toeplitz import toeplitz_hash

BLOCK_BITS = 2**17
_PILOT_PARITIES = 384
_FIRST_EFFICIENCY = 1.1
_MAX_ATTEMPTS = 14
_REQUEST_BITS = 10
"""Bob's asking for so many rows depends on where his errors are, so it is charged too."""


class Alice:
    def __init__(self, bits: Bytes) -> None:
        self._bits = bits
        self.disclosed_bits = 0

    def parities(self, groups: Ints) -> Bytes:
        return self._disclose(np.bitwise_xor.reduce(self._bits[groups], axis=1))

    def syndrome(self, block: Ints, code: Code, rows: Ints | None = None) -> Bytes:
        self.disclosed_bits += _REQUEST_BITS
        return self._disclose(code.syndrome(_padded(self._bits[block], code, 0), rows))

    def tag(self, block: Ints, seed: Bytes) -> Bytes:
        return self._disclose(toeplitz_hash(self._bits[block], seed, len(seed) - len(block) + 1))

    def abandon(self, block: Ints, disclosed_so_far: int) -> None:
        """A dropped block is charged in full, as if she had read it out."""
        self.disclosed_bits += max(len(block) - disclosed_so_far, 0)

    def _disclose(self, bits: Bytes) -> Bytes:
        self.disclosed_bits += bits.size
        return bits


@dataclass(frozen=True)
class Reconciled:
    bits: Bytes
    """Bob's, corrected where `kept`."""
    kept: np.ndarray
    blocks: int
    dropped_blocks: int
    retries: int


def reconcile(
    alice: Alice,
    bits: Bytes,
    classes: Bytes,
    eps_cor: float,
    random: np.random.Generator,
    progress: Callable[[float, float], object] | None = None,
) -> Reconciled:
    """`classes` are public labels, the intensities, whose error rates differ. `random` is public too."""
    # Shuffled, so that every block has the same error rate and each teaches Bob about the next.
    blocks = np.array_split(random.permutation(len(bits)), math.ceil(len(bits) / BLOCK_BITS))
    tag_bits = math.ceil(math.log2(len(blocks) * _MAX_ATTEMPTS / eps_cor))
    bob = _Bob(alice, _pilot_qber(alice, bits, random), tag_bits, random)
    corrected, kept, dropped = bits.copy(), np.ones(len(bits), bool), 0
    for done, block in enumerate(blocks, 1):
        disclosed_before = alice.disclosed_bits
        if (found := bob.correct(block, bits[block], classes[block])) is None:
            alice.abandon(block, alice.disclosed_bits - disclosed_before)
            kept[block], dropped = False, dropped + 1
        else:
            corrected[block] = found
        if progress:
            progress(done, len(blocks))
    return Reconciled(corrected, kept, len(blocks), dropped, bob.retries)


def _pilot_qber(alice: Alice, bits: Bytes, random: np.random.Generator) -> float:
    """From parities of random groups: a few to find the best group size, and then more of that size."""
    qber = 0.03
    parities = min(max(len(bits) // 400, 24), _PILOT_PARITIES)
    for count in (parities // 3, parities):
        size = max(round(0.35 / qber), 1)
        groups = random.integers(len(bits), size=(count, size))
        odd = np.sum(alice.parities(groups) != np.bitwise_xor.reduce(bits[groups], axis=1))
        qber = max((1 - (1 - 2 * min((odd + 0.5) / count, 0.47)) ** (1 / size)) / 2, 1e-3)
    return qber


def _padded(values: np.ndarray, code: Code, filler: float) -> np.ndarray:
    return np.append(values, np.full(COLUMNS * code.lift - len(values), filler, values.dtype))


class _Bob:
    def __init__(self, alice: Alice, qber: float, tag_bits: int, random: np.random.Generator) -> None:
        self._alice, self._first_guess, self._tag_bits, self._random = alice, qber, tag_bits, random
        self._seen, self._wrong = np.zeros(3), np.zeros(3)
        self._efficiency = _FIRST_EFFICIENCY
        self.retries = 0

    def correct(self, block: Ints, bits: Bytes, classes: Bytes) -> Bytes | None:
        rates = self._error_rates()
        shannon_bits = np.bincount(classes, minlength=3) @ [binary_entropy(rate) for rate in rates]
        lift = math.ceil(len(bits) / COLUMNS)
        rows = min(max(math.ceil(self._efficiency * shannon_bits / lift), MIN_ROWS), COLUMNS - 1)
        code = make_code(rows, lift, self._random)
        odds = _padded(((1 - rates) / rates)[classes] ** (1.0 - 2 * bits), code, 1e12)
        syndrome = self._alice.syndrome(block, code)
        for attempt in range(_MAX_ATTEMPTS):
            found = code.decode(odds, syndrome)
            if found is not None and self._is_verified(block, found := found[: len(bits)]):
                self._learn(classes, found != bits, attempt, code.rows / rows)
                return found
            if code.rows >= COLUMNS * 0.9 or attempt == _MAX_ATTEMPTS - 1:
                break
            # Small steps first, since the rate was probably close.
            code, halves = code.split(math.ceil(code.rows * 0.015 * 1.4**attempt))
            syndrome = _with_split_rows(syndrome, halves, self._alice.syndrome(block, code, halves))
            self.retries += 1
        return None

    def _is_verified(self, block: Ints, bits: Bytes) -> bool:
        seed = self._random.integers(2, size=len(bits) + self._tag_bits - 1, dtype=np.uint8)
        return np.array_equal(self._alice.tag(block, seed), toeplitz_hash(bits, seed, self._tag_bits))

    def _error_rates(self) -> Floats:
        overall = (self._wrong.sum() + 1) / (self._seen.sum() + 1 / self._first_guess)
        return np.clip((self._wrong + 10 * overall) / (self._seen + 10), 1e-4, 0.49)

    def _learn(self, classes: Bytes, wrong: np.ndarray, attempt: int, growth: float) -> None:
        # The first block's rate came from the pilot, so its retries say nothing about the code.
        if self._seen.any():
            self._efficiency = min(self._efficiency * (growth**0.5 if attempt else 0.99), 1.6)
        self._seen += np.bincount(classes, minlength=3)
        self._wrong += np.bincount(classes[wrong], minlength=3)


def _with_split_rows(syndrome: Bytes, halves: Ints, first_halves: Bytes) -> Bytes:
    """The second half's parity follows from the whole row's and the first half's."""
    cut = halves - np.arange(len(halves))
    seconds = syndrome.copy()
    seconds[cut] ^= first_halves
    return np.insert(seconds, cut, first_halves, axis=0)
