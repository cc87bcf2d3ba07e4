"""Pulses with any photon-number distribution, thinned exactly.

Their parts are not independent as a coherent pulse's are: a photon that goes to Bob cannot go to the monitor. So Bob's
candidates are drawn first, with the size of their pulses, and the monitor's from the photons that are left.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import comb

from twin.arrays import Bytes, Floats, Ints
from twin.draws import state_of
from twin.key.budget import CountsBySetting, KeyPart, Setting, keyed_bases
from twin.key.tagged import tagged_key_estimate
from twin.scenario import Scenario
from twin.scenario.model import Analysis
from twin.scenario.transmitter import photon_number_shares
from twin.simulation import channel
from twin.simulation.block import Block
from twin.simulation.emission import Seen
from twin.simulation.events import Events
from twin.simulation.light import Candidates, Headroom, PhotonNumbers
from twin.sources.pulsed import PulsedSource, emission_times, pulse_timing
from twin.streams import Side, Stage


@dataclass(frozen=True)
class _CountedSiblings:
    """The rest of a pulse whose size was drawn."""

    sizes: Ints
    """For each candidate, of its whole pulse, with any photons that go to the monitor."""
    sent_share: float
    picking: Floats
    """The chance that a photon is made a candidate, by the size of its pulse."""

    def chance_of_any(self, first: Ints, seen: Ints, each: Floats) -> Floats:
        sizes = self.sizes[first]
        of_unseen = np.minimum(self.sent_share * each / np.maximum(1 - self.picking[sizes], 1e-12), 1)
        return 1 - (1 - of_unseen) ** (sizes - seen)

    def headrooms(self) -> Floats:
        return self.picking[self.sizes] / self.sent_share

    def draw_sizes(self, random: np.random.Generator, first: Ints, counts: Ints) -> Ints:
        sizes = self.sizes[first]
        is_sent = (self.sent_share - self.picking[sizes]) / np.maximum(1 - self.picking[sizes], 1e-12)
        return counts + random.binomial(sizes - counts, np.clip(is_sent, 0, 1))


class Model(PulsedSource):
    """The source whose photon numbers the user gives."""

    bounds = ("chernoff", "asymptotic")
    too_few = "Too few of the {sifted:,} sifted bits are left once every multi-photon pulse is put down to Eve."

    def shares(self, scenario: Scenario) -> Floats:
        """The chances of 0, 1, 2, ... photons."""
        return np.array(photon_number_shares(scenario.source.photon_numbers))

    def mean_photons(self, scenario: Scenario) -> tuple[float, float, float]:
        shares = self.shares(scenario)
        return float(shares @ np.arange(len(shares))), 0.0, 0.0

    def photon_numbers(self, random: np.random.Generator, scenario: Scenario, states: Bytes) -> Ints:
        shares = self.shares(scenario)
        return random.choice(len(shares), len(states), p=shares)

    def sent_numbers(self, scenario: Scenario) -> PhotonNumbers:
        shares = self.shares(scenario)
        tap = scenario.source.monitor_fraction
        made, sent = np.tril_indices(len(shares))
        chances = np.zeros((3, len(shares)))
        chances[0] = np.bincount(sent, shares[made] * comb(made, sent) * (1 - tap) ** sent * tap ** (made - sent))
        chances[1:, 0] = 1
        return PhotonNumbers(chances, np.array([1.0, 0.0, 0.0]))

    def draw_seen(self, block: Block, headroom: Headroom, alice: Floats | None) -> Seen:
        shares = self.shares(block.scenario)
        tap = block.scenario.source.monitor_fraction
        markers_ps = self.marker_times_ps(block)
        picking = (1 - tap) * np.where(np.arange(len(shares)) > 1, headroom.crowded, headroom.lone)
        random = block.random(Stage.EMISSION, Side.BOB)
        pulses, sizes, picked = _pulses_with_picks(random, block, shares, picking)
        siblings = _CountedSiblings(np.repeat(sizes, picked), 1 - tap, picking)
        for_bob = replace(self._candidates_in(random, block, np.repeat(pulses, picked)), siblings=siblings)
        if alice is None:
            return Seen(markers_ps, list, for_bob)

        random = block.random(Stage.EMISSION, Side.ALICE)
        tapped = np.minimum(tap * channel.best_detection(alice) / np.maximum(1 - picking, 1e-12), 1)
        left_alone = shares * (1 - picking) ** np.arange(len(shares))
        elsewhere, _, hers = _pulses_with_picks(random, block, left_alone / max(left_alone.sum(), 1e-300), tapped)
        shared = np.repeat(pulses, random.binomial(sizes - picked, tapped[sizes]))
        alone = np.repeat(elsewhere, hers * ~np.isin(elsewhere, pulses))
        monitored = self._candidates_in(random, block, np.sort(np.concatenate([shared, alone]), kind="stable"))
        columns = monitored.emitted_ps, monitored.polarizations, monitored.pulses
        thinning = block.random_state(Stage.PHOTONS, Side.ALICE)
        at_alice = [Events(*channel.at_alice(thinning, *columns, channel.given_a_click(alice)))]
        return Seen(markers_ps, lambda: at_alice, for_bob)

    def _candidates_in(self, random: np.random.Generator, block: Block, pulses: Ints) -> Candidates:
        emitted_ps = emission_times(state_of(random), pulses, pulse_timing(block))
        return Candidates(emitted_ps, self.sequence.states_of(pulses) & np.uint8(3), pulses)

    def setting(self, scenario: Scenario) -> Setting:
        """Multi-photon pulses per second, and how Bob's splitter shares them between the bases."""
        source = scenario.source
        split = scenario.receiver.hv_fraction
        return source.repetition_rate_mhz * 1e6 * float(self.shares(scenario)[2:].sum()), split, 1 - split

    def key_parts(self, counts: CountsBySetting, settings: Analysis, bound: str = "") -> list[KeyPart]:
        alices_choice = self.sequence.shares.sum(axis=0).reshape(2, 2).sum(axis=1)
        parts = []
        for setting, pooled, basis, eps in keyed_bases(counts, settings):
            pulses = setting[0] * pooled.seconds * alices_choice * setting[1:]
            sifted, errors = pooled.bits.sum(axis=2)
            order = [basis, 1 - basis]
            estimate = tagged_key_estimate(
                sifted[order], pulses[order], errors[1 - basis], *eps, bound or settings.bound
            )
            parts.append(KeyPart.of_basis(setting, basis, pooled, estimate, eps[0], bound or settings.bound))
        return parts


def _pulses_with_picks(
    random: np.random.Generator, block: Block, shares: Floats, picking: Floats
) -> tuple[Ints, Ints, Ints]:
    """The pulses with any photon picked, their sizes, and their picks. `picking` is the chance, by size."""
    sizes, picks = np.tril_indices(len(shares) - 1)
    sizes, picks = sizes + 1, picks + 1
    chance = picking[sizes]
    weights = np.cumsum(shares[sizes] * comb(sizes, picks) * chance**picks * (1 - chance) ** (sizes - picks))
    any_pick = min(float(weights[-1]), 1.0)
    if any_pick < 1e-18:
        return (np.empty(0, np.int64),) * 3
    expected = any_pick * block.pulse_count
    # The gaps between such pulses are geometric. This many overshoot the block's end but once in 1e30.
    gaps = random.geometric(any_pick, int(expected + 12 * math.sqrt(expected)) + 100)
    offsets = np.cumsum(np.minimum(gaps, block.pulse_count + 1)) - 1
    offsets = offsets[offsets < block.pulse_count]
    kinds = np.searchsorted(weights[:-1], random.random(len(offsets)) * weights[-1], side="right")
    return block.first_pulse + offsets, sizes[kinds], picks[kinds]
