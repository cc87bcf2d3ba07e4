"""Weak coherent pulses with decoys.

A coherent pulse that is split or attenuated stays Poissonian, with independent parts. So Bob's photons and the
monitor's are drawn separately, each at the brightest intensity's rate and kept with their own pulse's share of it.
"""

import math
from dataclasses import dataclass

import numpy as np

from twin.analysis.decoy_check import DecoyCheck, check_decoys
from twin.arrays import Bytes, Floats, Ints
from twin.draws import State, exponential, uniform
from twin.kernels import kernel
from twin.key.budget import CountsBySetting, KeyPart, Setting, keyed_bases
from twin.key.decoy import BOUNDS, BasisCounts, intensities_allow_decoy_analysis, key_estimate
from twin.plan.sequence import hashed_state
from twin.scenario import Scenario
from twin.scenario.model import Analysis
from twin.simulation import channel
from twin.simulation.block import Block
from twin.simulation.channel import at_alice
from twin.simulation.emission import Seen
from twin.simulation.events import Events
from twin.simulation.light import Candidates, Headroom, PhotonNumbers
from twin.sources.pulsed import PulsedSource, PulseTiming, emission_times, pulse_timing
from twin.streams import Side, Stage

_MOST_PHOTONS = 48
"""Even at the highest intensity allowed, fewer than one pulse in 1e16 holds more."""


@dataclass(frozen=True)
class _PoissonSiblings:
    """The rest of a coherent pulse is Poissonian, whatever was seen of it."""

    means: Floats
    intensities: Bytes
    """For each candidate."""
    headroom: float

    def chance_of_any(self, first: Ints, seen: Ints, each: Floats) -> Floats:
        return -np.expm1(-self.means[self.intensities[first]] * each)

    def headrooms(self) -> Floats:
        return np.full(len(self.intensities), self.headroom)

    def draw_sizes(self, random: np.random.Generator, first: Ints, counts: Ints) -> Ints:
        return counts + random.poisson(self.means[self.intensities[first]] * max(1 - self.headroom, 0))


class Model(PulsedSource):
    """The weak coherent source."""

    bounds = BOUNDS
    too_few = "Too few decoy counts: {decoy:,} sifted decoy bits cannot prove that enough came from single photons."

    def mean_photons(self, scenario: Scenario) -> tuple[float, float, float]:
        return scenario.source.mean_photons

    def photon_numbers(self, random: np.random.Generator, scenario: Scenario, states: Bytes) -> Ints:
        return random.poisson(np.array(self.mean_photons(scenario))[states >> 2])

    def sent_numbers(self, scenario: Scenario) -> PhotonNumbers:
        means = np.array(scenario.source.mean_photons) * (1 - scenario.source.monitor_fraction)
        ratios = np.column_stack([np.exp(-means), np.outer(means, 1 / np.arange(1, _MOST_PHOTONS))])
        return PhotonNumbers(ratios.cumprod(axis=1), self.sequence.shares.sum(axis=1))

    def draw_seen(self, block: Block, headroom: Headroom, alice: Floats | None) -> Seen:
        source = block.scenario.source
        markers_ps = self.marker_times_ps(block)
        sent = np.array(source.mean_photons) * (1 - source.monitor_fraction)
        train = self.sequence.table, self.sequence.rule, pulse_timing(block), block.pulse_count
        random = block.random_state(Stage.EMISSION, Side.BOB)
        emitted_ps, pulses, states = _poisson_photons(random, *train, sent * headroom.crowded)
        siblings = _PoissonSiblings(sent, states >> np.uint8(2), headroom.crowded)
        for_bob = Candidates(emitted_ps, states & np.uint8(3), pulses, siblings)
        if alice is None or source.is_off:
            return Seen(markers_ps, list, for_bob)
        tapped = np.array(source.mean_photons) * source.monitor_fraction * channel.best_detection(alice)

        def monitored() -> list[Events]:
            emission = block.random_state(Stage.EMISSION, Side.ALICE)
            thinning = block.random_state(Stage.PHOTONS, Side.ALICE)
            return [Events(*_monitored_photons(emission, thinning, *train, tapped, channel.given_a_click(alice)))]

        return Seen(markers_ps, monitored, for_bob)

    def setting(self, scenario: Scenario) -> Setting:
        return scenario.source.mean_photons

    def key_parts(self, counts: CountsBySetting, settings: Analysis, bound: str = "") -> list[KeyPart]:
        by_basis = self.sequence.shares.reshape(3, 2, 2).sum(axis=2).T
        probabilities = by_basis / np.maximum(by_basis.sum(axis=1, keepdims=True), 1e-300)
        parts = []
        for setting, pooled, basis, eps in keyed_bases(counts, settings):
            key, test = (
                BasisCounts(*(row[each].tolist() for row in (probabilities, *pooled.bits)))
                for each in (basis, 1 - basis)
            )
            estimate = key_estimate(setting, key, test, 0, *eps, bound or settings.bound)
            parts.append(KeyPart.of_basis(setting, basis, pooled, estimate, eps[0], bound or settings.bound))
        return parts

    def check_decoys(self, scenario: Scenario, counts: CountsBySetting, settings: Analysis) -> DecoyCheck | None:
        """Of the setting that was used for longest among the suspicious ones, or else among all."""
        pulses_hz = scenario.source.repetition_rate_mhz * 1e6 * self.sequence.shares.sum(axis=1)
        longest_first = sorted(counts, key=lambda setting: -counts[setting].seconds)
        checks = [check_decoys(setting, counts[setting], pulses_hz, settings) for setting in longest_first]
        return max(filter(None, checks), key=lambda check: check.is_suspicious, default=None)

    def unusable(self, counts: CountsBySetting) -> str | None:
        if any(map(intensities_allow_decoy_analysis, counts)) and self.sequence.shares.min() > 0:
            return None
        return "There is no decoy estimate: it needs both bases, and three intensities with signal > decoy + vacuum."


@kernel
def _monitored_photons(
    emission: State,
    thinning: State,
    table: Bytes,
    rule: Ints,
    timing: PulseTiming,
    count: int,
    means: Floats,
    cumulative_detection: Floats,
) -> tuple[Floats, Ints]:
    """Both steps in one kernel, since each return to Python can cost a wait for the recording's thread."""
    emitted_ps, pulses, states = _poisson_photons(emission, table, rule, timing, count, means)
    return at_alice(thinning, emitted_ps, states, pulses, cumulative_detection)


@kernel
def _poisson_photons(
    random: State, table: Bytes, rule: Ints, timing: PulseTiming, count: int, means: Floats
) -> tuple[Floats, Ints, Bytes]:
    """Each photon's time, pulse and state, for these mean numbers by intensity."""
    first = timing[0]
    brightest = means.max()
    # A Poisson count exceeds this less often than once in 1e30 blocks.
    capacity = int(brightest * count + 12 * math.sqrt(brightest * count)) + 100
    pulses = np.empty(capacity, np.int64)
    states = np.empty(capacity, np.uint8)
    key, signal_limit, bright_limit, hv_limit = rule
    repeat = np.uint64(len(table))
    found = 0
    position = 0.0
    while brightest > 0 and found < capacity:
        gap, random = exponential(random)
        position += gap / brightest
        if position >= count:
            break
        pulse = first + int(position)
        if repeat:
            state = int(table[np.uint64(pulse) % repeat])
        else:
            state = hashed_state(key, signal_limit, bright_limit, hv_limit, pulse)
        pulses[found] = pulse
        states[found] = state
        draw, random = uniform(random)
        found += int(draw * brightest < means[state >> 2])
    return emission_times(random, pulses[:found], timing), pulses[:found], states[:found]
