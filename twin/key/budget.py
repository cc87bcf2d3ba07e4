"""The key of a whole run: one part for each basis and each setting of the intensities."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin.key.decoy import BasisCounts, KeyEstimate, binary_entropy, key_estimate
from twin.scenario.model import Analysis
from twin.sequence import PulseSequence

BASIS_NAMES = ("HV", "DA")

CountsByIntensities = Mapping[tuple[float, ...], np.ndarray]
"""Sifted bits and errors, each by basis and intensity, for every setting of the intensities."""


@dataclass(frozen=True)
class KeyPart:
    intensities: tuple[float, ...]
    basis: int
    sifted_bits: float
    shannon_bits: float
    """The least that error correction could disclose, knowing only the QBER."""
    estimate: KeyEstimate
    """Before any leakage."""

    def secure_key_bits(self, reconciliation_efficiency: float) -> int:
        return int(max(self.estimate.unfloored_bits - reconciliation_efficiency * self.shannon_bits, 0))


def key_parts(
    counts: CountsByIntensities, sequence: PulseSequence, settings: Analysis, bound: str = ""
) -> list[KeyPart]:
    by_basis = sequence.shares.reshape(3, 2, 2).sum(axis=2).T
    probabilities = by_basis / np.maximum(by_basis.sum(axis=1, keepdims=True), 1e-300)
    bases = [basis for basis, name in enumerate(BASIS_NAMES) if settings.key_bases in (name, "both")]
    # The security parameters are shared among all the parts that are joined.
    shares = max(len(bases) * len(counts), 1)
    eps = settings.eps_sec / shares, settings.eps_cor / shares
    parts = []
    for intensities, (sifted, errors) in counts.items():
        each = [BasisCounts(*(row[basis].tolist() for row in (probabilities, sifted, errors))) for basis in (0, 1)]
        for basis in bases:
            bits = float(sifted[basis].sum())
            estimate = key_estimate(intensities, each[basis], each[1 - basis], 0, *eps, bound or settings.bound)
            parts.append(
                KeyPart(intensities, basis, bits, bits * binary_entropy(errors[basis].sum() / max(bits, 1)), estimate)
            )
    return parts


def secure_key_bits(counts: CountsByIntensities, sequence: PulseSequence, settings: Analysis, bound: str = "") -> int:
    parts = key_parts(counts, sequence, settings, bound)
    return sum(part.secure_key_bits(settings.reconciliation_efficiency) for part in parts)
