"""The key of a whole run, in parts: one for each setting of the source and, in BB84, for each basis."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from twin.key.decoy import KeyEstimate, binary_entropy
from twin.scenario.model import Analysis

BASIS_NAMES = ("HV", "DA")

Setting = tuple[float, ...]
"""Three numbers that say what a source's key bound needs to know of it."""


@dataclass(frozen=True)
class Pooled:
    bits: np.ndarray
    """Sifted bits and errors, each by basis and intensity."""
    seconds: float

    def __add__(self, other: "Pooled") -> "Pooled":
        return Pooled(self.bits + other.bits, self.seconds + other.seconds)


NOTHING_POOLED = Pooled(np.zeros((2, 2, 3), np.int64), 0.0)

CountsBySetting = Mapping[Setting, Pooled]


@dataclass(frozen=True)
class KeyPart:
    setting: Setting
    bases: tuple[int, ...]
    sifted_bits: float
    """Those that are corrected and amplified. Any more in these bases are spent on a test."""
    shannon_bits: float
    """The least that error correction could disclose, knowing only the QBER."""
    estimate: KeyEstimate
    """Before any leakage."""

    @staticmethod
    def of(setting: Setting, bases: tuple[int, ...], pooled: Pooled, estimate: KeyEstimate) -> "KeyPart":
        sifted, errors = pooled.bits[:, list(bases)].sum(axis=(1, 2)).tolist()
        return KeyPart(setting, bases, sifted, sifted * binary_entropy(errors / max(sifted, 1)), estimate)

    def secure_key_bits(self, reconciliation_efficiency: float) -> int:
        return int(max(self.estimate.unfloored_bits - reconciliation_efficiency * self.shannon_bits, 0))


def keyed_bases(
    counts: CountsBySetting, settings: Analysis
) -> Iterator[tuple[Setting, Pooled, int, tuple[float, float]]]:
    """Each part of a BB84 key, with its share of the secrecy and correctness parameters."""
    bases = [basis for basis, name in enumerate(BASIS_NAMES) if settings.key_bases in (name, "both")]
    parts = len(bases) * len(counts)
    for setting, pooled in counts.items():
        for basis in bases:
            yield setting, pooled, basis, (settings.eps_sec / parts, settings.eps_cor / parts)


def secure_key_bits(parts: list[KeyPart], settings: Analysis) -> int:
    return sum(part.secure_key_bits(settings.reconciliation_efficiency) for part in parts)
