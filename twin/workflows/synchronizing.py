"""Tying two tag files to one time line, as PPS and GNSS records would have.

Alice's clock is taken as the standard, Bob's is found from the pulses or the pairs, and the flight time's shape comes
from the scenario.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from twin.analysis.lock.acquisition import PAIR_SEARCHES, distant_offset, distant_pairs, frequency_error
from twin.analysis.lock.markers import MarkerClock
from twin.analysis.lock.numbering import Clues
from twin.analysis.lock.partners import AlicesClicks
from twin.analysis.lock.prediction import AlicesClock, Prediction, PulseMap, predict
from twin.analysis.lock.scene import PairScene, PulseScene
from twin.analysis.nominal import Nominal
from twin.analysis.pairs import PairMatcher
from twin.arrays import Ints
from twin.errors import InputError
from twin.formats.tags.channels import ChannelMap, renumbered
from twin.formats.tags.stream import MARKER_CHANNEL, TagFile
from twin.link.flight import LIGHT_SPEED_M_S
from twin.loading.plans import revise
from twin.plan.plan import MIN_RUN_S, Plan
from twin.plan.tags import TagQueue, Tags, gnss_records
from twin.scenario import PARAMETERS
from twin.scenario.path import MAX_DURATION_S
from twin.sources import source_of

_SECONDS_SEARCHED = 5
_PAIR_SECONDS = 2
_START_SLACK_S = 2e-3
_PULSE_RANGE_NS = 5_000
_PAIR_RANGE_NS = 2_000


@dataclass(frozen=True)
class Side:
    """One side's file, and which of its channels is which."""

    file: TagFile
    channels: ChannelMap

    def tags(self) -> Iterator[Tags]:
        return renumbered(self.file, self.channels)

    @property
    def ticks_per_s(self) -> float:
        return 1e12 / self.file.tick_ps

    @property
    def ends(self) -> tuple[int, int]:
        """Its first and last ticks."""
        used = [channel for number, channel in self.file.channels.items() if number in self.channels]
        if not used:
            raise InputError(f"{self.file.name}: it has no tags.")
        return min(int(each.first_ticks.min()) for each in used), max(each.last_tick for each in used)


@dataclass(frozen=True)
class Clocks:
    """Where each side's clock stands at the start, and how many ticks it counts in a second."""

    alice_origin: int
    alice_second: float
    bob_origin: int
    bob_second: float

    def records(self, plan: Plan, seconds: Ints) -> tuple[np.ndarray, np.ndarray]:
        alice = gnss_records(seconds, self.alice_origin + np.rint(seconds * self.alice_second).astype(np.int64))
        bob = gnss_records(seconds, self.bob_origin + np.rint(seconds * self.bob_second).astype(np.int64))
        bob["range_m"], bob["range_rate_m_s"] = (
            plan.track.flight(plan.start_s + seconds, order) * LIGHT_SPEED_M_S for order in (0, 1)
        )
        return alice, bob

    def predicted(
        self, plan: Plan, clock: AlicesClock, second: int, most_s: float
    ) -> tuple[Prediction, PulseMap] | None:
        duration_s = min(plan.duration_s - second, most_s)
        prediction = predict(_nominal(plan), *self.records(plan, second + np.arange(2)), 0, duration_s)
        pulse_map = prediction and prediction.pulse_map(clock)
        return (prediction, pulse_map) if prediction and pulse_map else None


@dataclass(frozen=True)
class _Sighting:
    """Where the signal showed, if the link is as this plan has it."""

    plan: Plan
    clocks: Clocks
    clarity: float
    scene: PulseScene | None = None


def synchronize(plan: Plan, alice: Side, bob: Side, checkpoint: Callable[[], object]) -> tuple[Plan, Clocks]:
    """The plan as the files have it, on its pass or on a fixed link, and the clocks that go with it."""
    plans = _candidate_plans(plan, alice, bob)
    if source_of(plan.scenario, plan.sequence).needs_alices_clicks:
        for bins, most_frequency_error in PAIR_SEARCHES:
            if best := _clearest(
                [_sight_pairs(each, alice, bob, bins, most_frequency_error, checkpoint) for each in plans]
            ):
                return best.plan, best.clocks
        raise InputError(
            f"{bob.file.name}: its first {_PAIR_SECONDS} s show no coincidences with {alice.file.name}. The files must "
            "start within about a second of each other, and the pairs be at least 0.5 % of the geometric mean of the "
            "two count rates. Check the scenario's link, and --channels."
        )
    markers = _first_markers(plan, alice)
    if best := _clearest([_sight_pulses(each, markers, alice, bob) for each in plans]):
        return _placed(best, bob)
    raise InputError(
        f"{bob.file.name}: Alice's pulses were not found in its first {_SECONDS_SEARCHED} s. Check the scenario's "
        "pulse rate, state sequence and link, and --channels."
    )


def sequence_mismatch(bob: Side) -> InputError:
    return InputError(
        f"{bob.file.name}: it has pulses at Alice's rate, but they do not match the scenario's state sequence."
    )


def _clearest(sightings: list[_Sighting | None]) -> _Sighting | None:
    """The wrong link still shows some signal, smeared by its Doppler shift."""
    return max(filter(None, sightings), key=lambda sighting: sighting.clarity, default=None)


def _nominal(plan: Plan) -> Nominal:
    return source_of(plan.scenario, plan.sequence).nominal(plan.scenario)


def _candidate_plans(plan: Plan, alice: Side, bob: Side) -> list[Plan]:
    first, last = bob.ends
    span_s = (last - first) / bob.ticks_per_s
    if not MIN_RUN_S <= span_s <= MAX_DURATION_S:
        raise InputError(
            f"{bob.file.name}: its clicks span {span_s:g} s. Allowed: {MIN_RUN_S:g} to {MAX_DURATION_S:,} s."
        )
    # A sliver past a whole second is the clocks' disagreement, not another frame.
    span_s = float(round(span_s)) if span_s > 1 and abs(span_s - round(span_s)) < 0.02 else round(span_s, 4)
    is_paired = source_of(plan.scenario, plan.sequence).needs_alices_clicks
    settings: dict[str, object] = {
        "clocks.alice.resolution_ps": alice.file.tick_ps,
        "clocks.bob.resolution_ps": bob.file.tick_ps,
        "run.record_truth": False,
        "analysis.search_range_ns": _PAIR_RANGE_NS if is_paired else _range_over_sequence_ns(plan) or _PULSE_RANGE_NS,
    }
    fixed: dict[str, object] = {"link.mode": "fixed", "link.duration_s": span_s, "run.start_s": 0, "run.stop_s": None}
    on_pass: dict[str, object] = {"run.stop_s": min(plan.start_s + span_s, plan.track.duration_s)}
    base = replace(plan, name=Path(bob.file.name).stem, changes=())
    return [
        revise(base, {**link, **settings}) for link in ([fixed] if plan.track.kind == "fixed" else [on_pass, fixed])
    ]


def _range_over_sequence_ns(plan: Plan) -> float | None:
    """Nothing says where Bob's file starts in the sequence. None if that is too long for the analysis to search."""
    reach_ns = (len(plan.sequence.table) / 2 + 1) * plan.scenario.source.period_ps / 1e3
    is_short = len(plan.sequence.table) and reach_ns <= (PARAMETERS["analysis.search_range_ns"].high or 0)
    return max(reach_ns, _PULSE_RANGE_NS) if is_short else None


def _first_markers(plan: Plan, alice: Side) -> Ints:
    numbers = [number for number, role in alice.channels.items() if role == MARKER_CHANNEL]
    limit = alice.ends[0] + round((_SECONDS_SEARCHED + 0.1) * alice.ticks_per_s)
    markers = TagQueue(alice.file.tags_on(numbers)).before(limit).ticks
    if len(markers) < 2:
        raise InputError(
            f"{alice.file.name}: it has no markers. They are a channel of their own, or in a1 all four detectors at "
            "once. For entangled pairs, use a scenario with source.kind = entangled."
        )
    spacing_ns = np.diff(markers) * alice.file.tick_ps / 1e3
    wanted_ns = plan.sequence.marker_interval * plan.scenario.source.period_ps / 1e3
    if abs(np.median(spacing_ns) / wanted_ns - 1) > 0.01:
        raise InputError(
            f"{alice.file.name}: its markers are {np.median(spacing_ns):,.0f} ns apart, but the scenario's "
            f"source.sequence_length and source.repetition_rate_mhz make that {wanted_ns:,.0f} ns."
        )
    if np.any(np.abs(spacing_ns / wanted_ns - 1) > 0.3):
        alice.file.warn("some markers are missing or spurious, which costs bits or lock around them.")
    return markers


def _sight_pulses(plan: Plan, markers: Ints, alice: Side, bob: Side) -> _Sighting | None:
    """In the first second in which they show."""
    marker_clock = MarkerClock(plan.sequence.marker_interval, plan.scenario.source.period_ps)
    marker_clock.add(markers)
    clocks = Clocks(int(markers[0]), alice.ticks_per_s, bob.ends[0], bob.ticks_per_s)
    queue = TagQueue(bob.tags())
    for second in range(min(math.ceil(plan.duration_s), _SECONDS_SEARCHED)):
        clicks = queue.before(clocks.bob_origin + round((second + 1) * clocks.bob_second))
        rough = clocks.predicted(plan, marker_clock, second, 1)
        if rough and (seen := frequency_error(rough[1], clicks)):
            found = replace(clocks, bob_second=clocks.bob_second * (1 + seen[0]))
            scene = PulseScene(*found.predicted(plan, marker_clock, second, 1) or rough, clicks, _nominal(plan))
            return _Sighting(plan, found, seen[1], scene)
    return None


def _placed(sighting: _Sighting, bob: Side) -> tuple[Plan, Clocks]:
    """With Bob's file at its place among the pulses. In a short sequence the analysis finds that for itself."""
    plan = sighting.plan
    clocks = sighting.clocks
    if _range_over_sequence_ns(plan):
        return plan, clocks
    period_ps = plan.scenario.source.period_ps
    if length := len(plan.sequence.table):
        lowest = 0
        highest = length
    else:
        # Bob's first click is no later than his first photon, give or take a wait for it.
        slack = round(_START_SLACK_S * 1e12 / period_ps)
        lowest = -slack // 4
        highest = round(plan.track.flight(plan.start_s).item() * 1e12 / period_ps) + slack
    assert sighting.scene
    found = distant_offset(sighting.scene, Clues(plan.sequence, _nominal(plan).mean_photons), lowest, highest)
    if found is None:
        raise sequence_mismatch(bob)
    origin = clocks.bob_origin - round(found.offset * period_ps / 1e12 * clocks.bob_second)
    return with_disclosed(plan, found.disclosed_bits), replace(clocks, bob_origin=origin)


def with_disclosed(plan: Plan, bits: int) -> Plan:
    return revise(plan, {"analysis.disclosed_bits": plan.scenario.analysis.disclosed_bits + bits})


def _sight_pairs(
    plan: Plan, alice: Side, bob: Side, bins: int, most_frequency_error: float, checkpoint: Callable[[], object]
) -> _Sighting | None:
    # The two first clicks are taken to be one pair, and the search finds how wrong that is.
    flight = round(plan.track.flight(plan.start_s).item() * alice.ticks_per_s)
    clocks = Clocks(alice.ends[0] + flight, alice.ticks_per_s, bob.ends[0], bob.ticks_per_s)
    if (predicted := clocks.predicted(plan, PairMatcher(), 0, _PAIR_SECONDS)) is None:
        return None
    duration_s = predicted[0].duration_s
    hers, his = (
        TagQueue(side.tags()).before(side.ends[0] + round(duration_s * side.ticks_per_s)) for side in (alice, bob)
    )
    scene = PairScene(*predicted, his, _nominal(plan), AlicesClicks([hers]))
    line = distant_pairs(scene, bins, most_frequency_error, checkpoint)
    if line is None:
        return None
    drift = (line.path_ps[-1] - line.path_ps[0]) / 1e12 / duration_s
    origin = clocks.alice_origin - round(line.path_ps[0] / alice.file.tick_ps)
    return _Sighting(plan, replace(clocks, alice_origin=origin, bob_second=clocks.bob_second / (1 - drift)), line.score)
