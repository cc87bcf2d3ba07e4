"""Frames pooled into totals and a key length."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.analysis.frame import Frame
from twin.arrays import Ints
from twin.key.budget import NOTHING_POOLED, CountsBySetting, Pooled, Setting
from twin.scenario.model import Analysis

_THRESHOLDS_TRIED = 150

KeyRule = Callable[[CountsBySetting, Analysis], int]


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
    # The rest are of the selected times only.
    sifted: Ints
    """By basis (rows) and intensity (columns)."""
    errors: Ints
    counts: CountsBySetting
    secure_key_bits: int
    settings: Analysis

    @property
    def sifted_bits(self) -> int:
        return int(self.sifted.sum())

    @property
    def qber(self) -> float | None:
        return int(self.errors.sum()) / self.sifted_bits if self.sifted_bits else None


def is_in_range(frame: Frame, settings: Analysis) -> bool:
    middle_s = frame.time_s + frame.duration_s / 2
    return settings.from_s <= middle_s and (settings.to_s is None or middle_s <= settings.to_s)


def selected_slices(frame: Frame, settings: Analysis) -> np.ndarray:
    return (frame.slice_rates_cps >= settings.min_singles_cps) & is_in_range(frame, settings)


def is_selected(frame: Frame, settings: Analysis) -> bool:
    """In whole or in part."""
    return bool(selected_slices(frame, settings).any())


class Tally:
    """Keeps up with a growing list of frames. Only a new selection makes it count them all again."""

    def __init__(self, key_rule: KeyRule, frames: Iterable[Frame] = ()) -> None:
        self.frames = list(frames)
        self._key_rule = key_rule
        self._counted = self._pooled = 0
        self._duration_s = 0.0
        self._sums = np.zeros(5, np.int64)
        self._routes = np.zeros((4, 4), np.int64)
        self._selection: object = None
        self._pools: dict[Setting | None, Pooled] = {}

    def totals(self, settings: Analysis) -> Totals:
        if new := self.frames[self._counted :]:
            self._duration_s = round(self._duration_s + sum(frame.duration_s for frame in new), 9)
            rows = [
                (each.singles, each.locked, each.coincidences, each.double_clicks, each.sifted_bits) for each in new
            ]
            self._sums = self._sums + np.sum(rows, axis=0)
            self._routes = self._routes + np.sum([frame.routes for frame in new], axis=0)
        if (selection := (settings.from_s, settings.to_s, settings.min_singles_cps)) != self._selection:
            self._selection, self._pools, self._pooled = selection, {}, 0
        for frame in self.frames[self._pooled :]:
            if frame.locked and (chosen := selected_slices(frame, settings)).any():
                pooled = Pooled(frame.slice_bits[chosen].sum(axis=0), frame.duration_s * float(chosen.mean()))
                self._pools[frame.setting] = self._pools.get(frame.setting, NOTHING_POOLED) + pooled
        self._counted = self._pooled = len(self.frames)

        detections, locked_frames, coincidences, double_clicks, all_sifted_bits = self._sums.tolist()
        sifted, errors = sum(self._pools.values(), NOTHING_POOLED).bits
        counts = {setting: pooled for setting, pooled in self._pools.items() if setting}
        overall = self._duration_s, detections, locked_frames, coincidences, double_clicks, all_sifted_bits
        return Totals(*overall, self._routes, sifted, errors, counts, self._key_rule(counts, settings), settings)


def best_threshold_cps(frames: Sequence[Frame], key_rule: KeyRule, settings: Analysis) -> float:
    """The count-rate threshold that gives most key within the selected range; zero if dropping nothing is best."""
    groups: dict[Setting, list[Frame]] = {}
    for frame in frames:
        if frame.locked and frame.setting and is_in_range(frame, settings):
            groups.setdefault(frame.setting, []).append(frame)
    if not groups:
        return 0.0
    # From the brightest slice down, so that a threshold's counts are a running sum.
    running = {}
    for setting, members in groups.items():
        rates_cps = np.concatenate([frame.slice_rates_cps for frame in members])
        seconds = np.concatenate(
            [np.full(len(frame.slice_singles), frame.duration_s / len(frame.slice_singles)) for frame in members]
        )
        order = np.argsort(-rates_cps, kind="stable")
        bits = np.concatenate([frame.slice_bits for frame in members])[order].cumsum(axis=0)
        running[setting] = rates_cps[order], bits, seconds[order].cumsum()

    def key_bits(threshold_cps: float) -> int:
        counts = {}
        for setting, (rates_cps, bits, seconds) in running.items():
            if count := int(np.searchsorted(-rates_cps, -threshold_cps, side="right")):
                counts[setting] = Pooled(bits[count - 1], seconds[count - 1])
        return key_rule(counts, settings)

    seen_cps = np.unique(np.concatenate([rates_cps for rates_cps, _, _ in running.values()]))
    between = np.round((seen_cps[1:] + seen_cps[:-1]) / 2)
    return float(max([0.0, *between[:: len(between) // _THRESHOLDS_TRIED + 1]], key=key_bits))
