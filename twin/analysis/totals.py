"""Frames pooled into totals and a key length."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin.analysis.frame import BASIS_NAMES, Frame
from twin.arrays import Ints
from twin.key.decoy import BasisCounts, binary_entropy, key_estimate
from twin.scenario.model import Analysis
from twin.sequence import PulseSequence


@dataclass(frozen=True, eq=False)
class Totals:
    duration_s: float
    detections: int
    coincidences: int
    double_clicks: int
    locked_frames: int
    sifted: Ints
    """By basis (rows) and intensity (columns)."""
    errors: Ints
    secure_key_bits: int

    @property
    def sifted_bits(self) -> int:
        return int(self.sifted.sum())

    @property
    def qber(self) -> float | None:
        return int(self.errors.sum()) / self.sifted_bits if self.sifted_bits else None


class Tally:
    def __init__(self, sequence: PulseSequence) -> None:
        self._sequence = sequence
        self._duration_s = 0.0
        self._counts = np.zeros(4, np.int64)
        self._bits = np.zeros((2, 2, 3), np.int64)
        # The decoy estimate needs constant intensities, so each setting of them is a key of its own.
        self._bits_by_intensities: dict[tuple[float, ...], Ints] = {}

    def add(self, frame: Frame) -> None:
        self._duration_s = round(self._duration_s + frame.duration_s, 9)
        self._counts = self._counts + np.array([frame.singles, frame.coincidences, frame.double_clicks, frame.locked])
        bits = np.array([frame.sifted, frame.errors])
        self._bits = self._bits + bits
        if frame.locked and np.isfinite(frame.mean_photons).all():
            intensities = tuple(frame.mean_photons.tolist())
            self._bits_by_intensities[intensities] = self._bits_by_intensities.get(intensities, 0) + bits

    def totals(self, settings: Analysis) -> Totals:
        detections, coincidences, double_clicks, locked_frames = self._counts.tolist()
        sifted, errors = self._bits
        key_bits = secure_key_bits(self._bits_by_intensities, self._sequence, settings)
        return Totals(
            self._duration_s, detections, coincidences, double_clicks, locked_frames, sifted, errors, key_bits
        )


def secure_key_bits(
    bits_by_intensities: Mapping[tuple[float, ...], np.ndarray], sequence: PulseSequence, settings: Analysis
) -> int:
    """From sifted bits and errors, each by basis and intensity, for every setting of the intensities."""
    by_basis = sequence.shares.reshape(3, 2, 2).sum(axis=2).T
    probabilities = by_basis / np.maximum(by_basis.sum(axis=1, keepdims=True), 1e-300)
    bases = [basis for basis, name in enumerate(BASIS_NAMES) if settings.key_bases in (name, "both")]
    # The security parameters are shared among all the keys that are joined.
    parts = len(bases) * len(bits_by_intensities)
    length = 0
    for intensities, (sifted, errors) in bits_by_intensities.items():
        counts = [BasisCounts(*(row[basis].tolist() for row in (probabilities, sifted, errors))) for basis in (0, 1)]
        for basis in bases:
            bits = float(sifted[basis].sum())
            leaked = settings.reconciliation_efficiency * bits * binary_entropy(errors[basis].sum() / max(bits, 1))
            eps = settings.eps_sec / parts, settings.eps_cor / parts
            length += key_estimate(
                intensities, counts[basis], counts[1 - basis], leaked, *eps, settings.bound
            ).secure_key_bits
    return length
