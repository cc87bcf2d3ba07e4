"""Matching Bob's clicks to Alice's, for entangled pairs."""

import numpy as np

from twin.analysis.lock.partners import AlicesClicks, pairs_in, partners
from twin.analysis.lock.prediction import Prediction, PulseMap
from twin.analysis.lock.scene import MAX_DELAY_PS, PairScene
from twin.analysis.lock.steering import steer
from twin.analysis.matching import Lock, Match
from twin.analysis.nominal import Nominal
from twin.analysis.sifting import Checkpoint, sift_pairs
from twin.analysis.window import histogram_bins, window_ps
from twin.arrays import Floats, Ints
from twin.plan.tags import Records, Tags

SPAN_PS = 10_000.0
"""Of the coincidence histogram, and so the widest window."""
_DELAYED_PS = (2e6, 2.4e6)
"""Accidentals are counted this far from the peak, past any deadtime, where there is nothing else."""
_SUBTICKS = 64
"""Alice's delays are taken off her ticks to this fraction of one."""


class PairMatcher:
    """The `Matcher` for Alice's own clicks."""

    def __init__(self) -> None:
        self._parts: list[Tags] = []
        self.latest_tick: int | None = None

    @property
    def has_any(self) -> bool:
        return self.latest_tick is not None

    def take(self, records: Records) -> None:
        if len(records.monitor):
            self._parts.append(records.monitor)
            self.latest_tick = int(records.monitor.ticks[-1])

    def forget_before(self, tick: int) -> None:
        self._parts = [part for part in self._parts if part.ticks[-1] >= tick]

    def pulses_at(self, origin_tick: int, ticks: Floats) -> tuple[int, Floats]:
        return origin_tick, ticks

    def match(
        self,
        lock: Lock,
        prediction: Prediction,
        predicted: PulseMap,
        clicks: Tags,
        nominal: Nominal,
        checkpoint: Checkpoint,
    ) -> tuple[Lock, Match | None]:
        margin_ps = nominal.analysis.search_range_ns * 2e3 + _DELAYED_PS[1] + 2 * MAX_DELAY_PS
        if held := lock.timing.held:
            margin_ps += np.abs(held.at(prediction, prediction.first_tick).path_ps).max()
        margin = margin_ps / nominal.alice_tick_ps
        ends = predicted.base_pulse + np.rint(predicted.pulses[[0, -1]] + [-margin, margin]).astype(np.int64)
        alice = AlicesClicks(self._parts).between(*ends)
        steered = steer(lock.timing, PairScene(prediction, predicted, clicks, nominal, alice))
        if steered.path_ps is None:
            return Lock(steered.timing), None
        checkpoint()
        delays_ps = steered.timing.delays_ps
        found = predicted.corrected(steered.path_ps, delays_ps[:4])
        return Lock(steered.timing), _sifted(found, clicks, alice, delays_ps[4:], nominal, checkpoint)


def _sifted(
    found: PulseMap,
    clicks: Tags,
    all_hers: AlicesClicks,
    her_delays_ps: Floats,
    nominal: Nominal,
    checkpoint: Checkpoint,
) -> Match:
    origin = found.base_pulse
    tick_ps = nominal.alice_tick_ps
    places = found.at(clicks.ticks) - found.delays[clicks.channels]
    singles = len(all_hers.between(*origin + np.rint(found.pulses[[0, -1]]).astype(np.int64)))
    slack_ps = np.abs(her_delays_ps).max() + SPAN_PS + tick_ps
    alice = all_hers.near(origin, places, -slack_ps / tick_ps, (_DELAYED_PS[1] + slack_ps) / tick_ps)
    if her_delays_ps.any():
        tick_ps /= _SUBTICKS
        ticks = (alice.ticks - origin) * _SUBTICKS - np.rint(her_delays_ps / tick_ps).astype(np.int64)[alice.channels]
        in_turn = np.argsort(ticks, kind="stable")
        alice = Tags(ticks[in_turn], alice.channels[in_turn])
        places = places * _SUBTICKS
        origin = 0

    def within(from_ps: float, to_ps: float) -> tuple[Ints, Ints]:
        checkpoint()
        return partners(alice.ticks, origin, places, from_ps / tick_ps, to_ps / tick_ps)

    bins, bin_ps = histogram_bins(nominal)
    his, hers = pairs_in(*within(-SPAN_PS / 2, SPAN_PS / 2))
    columns = np.floor((places[his] - (alice.ticks[hers] - origin)) * tick_ps / bin_ps + bins / 2).astype(np.int64)
    cells = (clicks.channels[his].astype(np.int64) * bins + columns)[(columns >= 0) & (columns < bins)]
    counts = np.bincount(cells, minlength=4 * bins).reshape(4, bins)
    width_ps = window_ps(counts.sum(axis=0), nominal)
    starts, ends = within(*_DELAYED_PS)
    accidentals = float((ends - starts).sum()) * width_ps / (_DELAYED_PS[1] - _DELAYED_PS[0])
    order = np.argsort(places, kind="stable") if found.delays.any() else None
    sifting = sift_pairs(clicks, order, alice, *within(-width_ps / 2, width_ps / 2))
    return Match(counts, width_ps, sifting, singles, accidentals)
