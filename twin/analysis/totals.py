"""Frames pooled into totals and a key length."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.analysis.frame import Frame
from twin.arrays import Ints
from twin.key.budget import CountsByIntensities, secure_key_bits
from twin.scenario.model import Analysis
from twin.sequence import PulseSequence

_MAX_THRESHOLDS = 300


@dataclass(frozen=True, eq=False)
class Totals:
    duration_s: float
    detections: int
    locked_frames: int
    coincidences: int
    double_clicks: int
    all_sifted_bits: int
    routes: Ints
    """Coincidences by the state sent (rows) and the detector (columns)."""
    # The rest are of the selected frames only.
    sifted: Ints
    """By basis (rows) and intensity (columns)."""
    errors: Ints
    counts: CountsByIntensities
    secure_key_bits: int
    settings: Analysis

    @property
    def sifted_bits(self) -> int:
        return int(self.sifted.sum())

    @property
    def qber(self) -> float | None:
        return int(self.errors.sum()) / self.sifted_bits if self.sifted_bits else None


def is_selected(frame: Frame, settings: Analysis) -> bool:
    middle_s = frame.time_s + frame.duration_s / 2
    in_range = settings.from_s <= middle_s and (settings.to_s is None or middle_s <= settings.to_s)
    return in_range and frame.singles >= settings.min_singles_cps * frame.duration_s


class _Pool:
    def __init__(self) -> None:
        self.bits = np.zeros((2, 2, 3), np.int64)
        # The decoy estimate needs constant intensities, so each setting of them is a key of its own.
        self.counts: dict[tuple[float, ...], Ints] = {}

    def add(self, frame: Frame) -> None:
        if frame.locked:
            bits = np.array([frame.sifted, frame.errors])
            self.bits = self.bits + bits
            if intensities := frame.intensities:
                self.counts[intensities] = self.counts.get(intensities, 0) + bits


class Tally:
    """Keeps up with a growing list of frames. Only a new selection makes it count them all again."""

    def __init__(self, sequence: PulseSequence, frames: Iterable[Frame] = ()) -> None:
        self.frames = list(frames)
        self._sequence = sequence
        self._counted = self._pooled = 0
        self._duration_s = 0.0
        self._sums = np.zeros(5, np.int64)
        self._routes = np.zeros((4, 4), np.int64)
        self._selection: object = None
        self._pool = _Pool()

    def totals(self, settings: Analysis) -> Totals:
        if new := self.frames[self._counted :]:
            self._duration_s = round(self._duration_s + sum(frame.duration_s for frame in new), 9)
            rows = [
                (each.singles, each.locked, each.coincidences, each.double_clicks, each.sifted_bits) for each in new
            ]
            self._sums = self._sums + np.sum(rows, axis=0)
            self._routes = self._routes + np.sum([frame.routes for frame in new], axis=0)
        if (selection := (settings.from_s, settings.to_s, settings.min_singles_cps)) != self._selection:
            self._selection, self._pool, self._pooled = selection, _Pool(), 0
        for frame in self.frames[self._pooled :]:
            if is_selected(frame, settings):
                self._pool.add(frame)
        self._counted = self._pooled = len(self.frames)

        detections, locked_frames, coincidences, double_clicks, all_sifted_bits = self._sums.tolist()
        (sifted, errors), counts = self._pool.bits, dict(self._pool.counts)
        key_bits = secure_key_bits(counts, self._sequence, settings)
        overall = self._duration_s, detections, locked_frames, coincidences, double_clicks, all_sifted_bits
        return Totals(*overall, self._routes, sifted, errors, counts, key_bits, settings)


def best_threshold_cps(frames: Sequence[Frame], sequence: PulseSequence, settings: Analysis) -> float:
    """The count-rate threshold that gives most key within the selected range; zero if dropping nothing is best."""
    unlimited = settings.model_copy(update={"min_singles_cps": 0.0})
    usable = [frame for frame in frames if frame.locked and is_selected(frame, unlimited)]
    usable.sort(key=lambda frame: -frame.singles / frame.duration_s)
    rates_cps = [frame.singles / frame.duration_s for frame in usable]
    pool, best = _Pool(), (0, 0.0)
    for count, frame in enumerate(usable, 1):
        pool.add(frame)
        is_last = count == len(usable)
        if is_last or (
            count % (len(usable) // _MAX_THRESHOLDS + 1) == 0 and rates_cps[count] < rates_cps[count - 1] - 1
        ):
            threshold_cps = 0.0 if is_last else float(round((rates_cps[count - 1] + rates_cps[count]) / 2))
            key_bits = secure_key_bits(pool.counts, sequence, settings)
            best = (key_bits, threshold_cps) if key_bits >= best[0] else best
    return best[1]
