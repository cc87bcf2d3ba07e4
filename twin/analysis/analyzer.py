"""The streaming analysis: records in, frames out. How the records are cut into pieces never changes a frame."""

import math
from bisect import bisect_left, bisect_right

import numpy as np

from twin.analysis.frame import Frame
from twin.analysis.locking import lock
from twin.analysis.markers import MarkerClock
from twin.analysis.nominal import Nominal
from twin.analysis.prediction import predict_pulses
from twin.analysis.sifting import NOTHING_SIFTED, SiftedBits, sift
from twin.analysis.window import histogram, histogram_bins, window_ps
from twin.sequence import PulseSequence
from twin.tags import GNSS_RECORD, NO_TAGS, Records, Tags

_MARKER_MARGIN_S = 0.005
"""Markers must reach this far past a frame before it is analysed."""
_PREVIEW_CLICKS = 200_000

Analysed = tuple[Frame, SiftedBits]


class Analyzer:
    def __init__(self, nominal: Nominal, sequence: PulseSequence, start_s: float) -> None:
        self._sequence, self._start_s = sequence, start_s
        self._setting_times_s, self._settings = [-math.inf], [nominal]
        self._markers = MarkerClock(sequence.marker_interval, nominal.period_ps)
        self._alice = self._bob = np.empty(0, GNSS_RECORD)
        self._waiting: list[Tags] = []
        self._previous = NO_TAGS
        self._next_frame = 0

    def set_nominal(self, elapsed_s: float, nominal: Nominal) -> None:
        """Note new settings, in time order."""
        self._setting_times_s.append(round(elapsed_s, 9))
        self._settings.append(nominal)

    def feed(self, records: Records) -> list[Analysed]:
        self._markers.add(records.markers)
        if len(records.bob_gnss):
            self._alice = np.concatenate([self._alice, records.alice_gnss])
            self._bob = np.concatenate([self._bob, records.bob_gnss])
        if len(records.bob):
            self._waiting.append(records.bob)
        frames = []
        while self._next_frame_is_complete():
            frames.append(self._close_frame(1.0, is_last=False))
        return frames

    def finish(self, duration_s: float) -> list[Analysed]:
        """The remaining frames. The last may be short."""
        frames = []
        while (left_s := round(duration_s - self._next_frame, 9)) > 0:
            frames.append(self._close_frame(min(left_s, 1.0), is_last=left_s <= 1))
        return frames

    def preview(self, now_s: float, since_s: float) -> Frame | None:
        """The same analysis of the last second, or of the time since `since_s` if that is shorter, for live display."""
        if len(self._bob) < 2:
            return None
        second = int(self._bob["second"][-1])
        ticks_per_s = 1e12 / self._settings[0].bob_tick_ps
        last_pps = int(self._bob["pps_tick"][-1])
        start_s = max(now_s - 1, since_s, self._next_frame - 1)
        parts = _latest([self._previous, *self._waiting])
        clicks = Tags.join(parts)
        if sum(map(len, parts)) >= _PREVIEW_CLICKS:
            start_s = max(start_s, second + (clicks.ticks[0] - last_pps) / ticks_per_s)
        if now_s - start_s < 1e-4:
            return None
        clicks = clicks[int(np.searchsorted(clicks.ticks, last_pps + round((start_s - second) * ticks_per_s))) :]
        return self._analyse(start_s, now_s - start_s, clicks)[0]

    def _row(self, second: int) -> int:
        return second - int(self._bob["second"][0]) if len(self._bob) else 0

    def _next_frame_is_complete(self) -> bool:
        closing = self._row(self._next_frame + 1)
        if closing >= len(self._bob):
            return False
        if closing + 1 < len(self._bob):
            return True
        margin = _MARKER_MARGIN_S * 1e12 / self._settings[0].alice_tick_ps
        latest_marker = self._markers.latest_tick
        has_markers = latest_marker is not None and latest_marker >= self._alice["pps_tick"][closing] + margin
        return has_markers and bool(self._waiting) and self._waiting[-1].ticks[-1] >= self._bob["pps_tick"][closing]

    def _close_frame(self, duration_s: float, is_last: bool) -> Analysed:
        clicks, closing = Tags.join(self._waiting), self._row(self._next_frame + 1)
        takes_all = is_last or closing >= len(self._bob)
        end = len(clicks) if takes_all else int(np.searchsorted(clicks.ticks, self._bob["pps_tick"][closing]))
        rest = clicks[end:]
        # Copied, so that the leftovers do not keep a whole frame in memory.
        self._waiting = [Tags(rest.ticks.copy(), rest.channels.copy())] if len(rest) else []
        recent = clicks[max(end - _PREVIEW_CLICKS, 0) : end]
        self._previous = Tags(recent.ticks.copy(), recent.channels.copy())

        analysed = self._analyse(self._next_frame, duration_s, clicks[:end])
        if (kept := self._row(self._next_frame - 1)) > 0 and len(self._bob) - kept >= 2:
            self._alice, self._bob = self._alice[kept:], self._bob[kept:]
            self._markers.forget_before(int(self._alice["pps_tick"][0]))
        self._next_frame += 1
        return analysed

    def _analyse(self, start_s: float, duration_s: float, clicks: Tags) -> Analysed:
        first = bisect_right(self._setting_times_s, round(start_s, 9)) - 1
        last = bisect_left(self._setting_times_s, round(start_s + duration_s, 9)) - 1
        nominal = self._settings[last]
        steady = all(earlier.mean_photons == nominal.mean_photons for earlier in self._settings[first:last])

        pulse_map = None
        if len(self._bob) >= 2 and self._markers.has_any:
            row = min(self._row(int(start_s)), len(self._bob) - 2)
            alice, bob = self._alice[row : row + 2], self._bob[row : row + 2]
            predicted = predict_pulses(nominal, self._markers, alice, bob, start_s - bob["second"][0], duration_s)
            pulse_map = predicted and lock(predicted, clicks, self._sequence, nominal)

        bins, bin_ps = histogram_bins(nominal)
        if pulse_map:
            counts = histogram(pulse_map, clicks.ticks, nominal)
            width_ps = window_ps(counts, nominal)
            sifting = sift(pulse_map, clicks, self._sequence, width_ps / nominal.period_ps)
        else:
            counts, width_ps, sifting = np.zeros(bins, np.int64), 0.0, NOTHING_SIFTED
        routes, sifted, errors = sifting.tables
        frame = Frame(
            time_s=self._start_s + start_s,
            duration_s=duration_s,
            detector_singles=np.array([np.count_nonzero(clicks.channels == channel) for channel in range(4)]),
            locked=pulse_map is not None,
            routes=routes,
            double_clicks=sifting.double_clicks,
            sifted=sifted,
            errors=errors,
            histogram=counts,
            bin_ps=bin_ps,
            window_ns=width_ps / 1e3,
            mean_photons=np.array(nominal.mean_photons) if steady else np.full(3, np.nan),
        )
        return frame, sifting.bits


def _latest(parts: list[Tags]) -> list[Tags]:
    """The last few parts, enough for a preview."""
    count = 0
    for first in reversed(range(len(parts))):
        count += len(parts[first])
        if count >= _PREVIEW_CLICKS:
            return parts[first:]
    return parts
