"""Entangled pairs from a continuous pump, for BBM92.

Pairs come at Poissonian times, so several can fall in one window, and those with a candidate for Bob are independent of
the rest. The state is |HH> + |VV> with a bit flip in each basis, which sets the two visibilities.
"""

import math
from functools import lru_cache

import numpy as np

from twin.analysis.matching import Matcher
from twin.analysis.nominal import Nominal
from twin.analysis.pairs import SPAN_PS, PairMatcher
from twin.arrays import Floats, Ints
from twin.draws import State, exponential, uniform
from twin.kernels import kernel
from twin.key.bbm92 import bbm92_part
from twin.key.budget import CountsBySetting, KeyPart, Setting
from twin.key.decoy import binary_entropy
from twin.scenario import Scenario
from twin.scenario.channel import PAULI
from twin.scenario.model import Analysis
from twin.scenario.transmitter import Source
from twin.simulation.block import PS_PER_S, Block
from twin.simulation.detectors import blind_time_s
from twin.simulation.emission import Rates, Seen
from twin.simulation.events import PULSE_SHIFT, Events
from twin.simulation.light import Candidates, Emission, Headroom, choose
from twin.simulation.polarization import PALETTE
from twin.sources.base import SourceModel
from twin.streams import Side, Stage

_NO_PARTNER = 0xFF
"""In place of a pulse number, a photon's truth holds the detector that its partner went to, or this."""
_NO_MARKERS = np.empty(0)


def pair_state(source: Source) -> np.ndarray:
    """The 4 by 4 density matrix."""
    identity, x, y, z = (np.kron(pauli, pauli) for pauli in PAULI)
    hv = source.hv_visibility
    da = source.da_visibility
    return (identity + hv * z + da * x - hv * da * y) / 4


@lru_cache(maxsize=4)
def joint_outcomes(source: Source) -> Floats:
    """The chance of each of Alice's results (rows), with Bob's photon left in each state of that same basis."""
    projectors = np.einsum("aij,bkl->abikjl", PALETTE[:4], PALETTE[:4]).reshape(4, 4, 4, 4)
    return (
        np.einsum("abij,ji->ab", projectors, pair_state(source)).real.clip(0) * np.kron(np.eye(2), np.ones((2, 2))) / 2
    )


class Model(SourceModel):
    """The entangled source, with Alice measuring her half of each pair."""

    needs_alices_clicks = True
    bounds = ("finite", "asymptotic")
    too_few = "Too few coincidences: {sifted:,} sifted bits cannot both test for Eve and leave a key."

    def rates(self, scenario: Scenario) -> Rates:
        pairs_hz = scenario.source.pair_rate_mhz * 1e6
        collected_hz = pairs_hz * scenario.source.heralding_efficiency
        return Rates(pairs_hz, np.outer(np.full(4, collected_hz / 4), [1, 0, 0]), collected_hz)

    def draw_seen(self, block: Block, headroom: Headroom, alice: Floats | None) -> Seen:
        source = block.scenario.source
        length_ps = float(block.length_ps)
        pairs_per_ps = source.pair_rate_mhz * 1e-6
        for_bob = source.heralding_efficiency * headroom.lone
        clicking = source.heralding_efficiency * _efficiencies(block.scenario)

        outcomes = joint_outcomes(source).ravel()
        rates = tuple(np.cumsum(outcomes) * pairs_per_ps * for_bob)
        time_ps, kinds, draws = _pairs_for_bob(block.random_state(Stage.EMISSION, Side.BOB), rates, length_ps)
        hers, his = np.divmod(kinds, 4)
        has_partner = draws < clicking[hers]
        candidates = Candidates(time_ps, his.astype(np.uint8), np.where(has_partner, hers, _NO_PARTNER))

        # Drawn here, since this thread has little else to do while hers works through the detectors.
        rates = tuple(np.cumsum(clicking) / 4 * pairs_per_ps * (1 - for_bob))
        alone_ps, detectors, _ = _poisson_events(block.random_state(Stage.EMISSION, Side.ALICE), rates, length_ps)
        at_alice = [Events(alone_ps, detectors), Events(time_ps, hers)[has_partner]]
        return Seen(_NO_MARKERS, lambda: at_alice, candidates)

    def draw_all(self, random: np.random.Generator, block: Block) -> Emission:
        source = block.scenario.source
        count = random.poisson(source.pair_rate_mhz * 1e6 * block.length_ps / PS_PER_S)
        time_ps = np.sort(random.uniform(0, block.length_ps, count))
        hers, his = np.divmod(choose(random, np.tile(joint_outcomes(source).ravel(), (count, 1))), 4)
        kept, sent = random.random((2, count)) < source.heralding_efficiency
        photons = Events(time_ps, np.where(kept, hers, _NO_PARTNER) << PULSE_SHIFT)
        at_alice = Events(time_ps[kept], np.zeros(kept.sum(), np.int64)), np.eye(4)[hers[kept]]
        return Emission(_NO_MARKERS, photons[sent], time_ps[sent], his[sent], np.flatnonzero(sent), count, *at_alice)

    def sent_numbers(self, scenario: Scenario) -> None:
        return None

    def setting(self, scenario: Scenario) -> Setting:
        """The proof does not trust the source, so no change in it matters."""
        return 0.0, 0.0, 0.0

    def nominal(self, scenario: Scenario) -> Nominal:
        return Nominal.of(scenario, SPAN_PS, (1.0, 0.0, 0.0), self.setting(scenario))

    def matcher(self, scenario: Scenario) -> Matcher:
        return PairMatcher()

    def key_parts(self, counts: CountsBySetting, settings: Analysis, bound: str = "") -> list[KeyPart]:
        limits = settings.eps_sec, settings.eps_cor, settings.reconciliation_efficiency
        return [
            bbm92_part(setting, pooled.keeping(settings.kept_fraction), *limits, bound)
            for setting, pooled in counts.items()
        ]

    def alices_state(self, pulse: int) -> int | None:
        return None if pulse == _NO_PARTNER else pulse

    def secrecy(self, scenario: Scenario) -> Floats:
        """The proof does not trust the source, so Eve holds whatever spoils the other basis's visibility."""
        source = scenario.source
        return np.array([1 - binary_entropy((1 - other) / 2) for other in (source.da_visibility, source.hv_visibility)])

    def expected_partners(self, scenario: Scenario) -> tuple[Floats, Floats, float]:
        source = scenario.source
        detectors = scenario.alice_detectors.all
        clicking = source.heralding_efficiency * _efficiencies(scenario)
        arriving_hz = source.pair_rate_mhz * 1e6 * clicking / 4
        ready = 1 / (1 + arriving_hz * [blind_time_s(detector) for detector in detectors])
        jitter_ns = float(np.mean([detector.jitter_fwhm_ns for detector in detectors]))
        return (
            4 * joint_outcomes(source) * (clicking * ready)[:, None],
            np.outer(arriving_hz * ready, [1, 0, 0]),
            jitter_ns,
        )


def _efficiencies(scenario: Scenario) -> Floats:
    return np.array([detector.efficiency for detector in scenario.alice_detectors.all])


@kernel
def _pairs_for_bob(random: State, cumulative_rates: tuple[float, ...], length: float) -> tuple[Floats, Ints, Floats]:
    """Their times and kinds, and a uniform number for each."""
    times, kinds, random = _poisson_events(random, cumulative_rates, length)
    draws = np.empty(len(times))
    for index in range(len(times)):
        draws[index], random = uniform(random)
    return times, kinds, draws


@kernel
def _poisson_events(random: State, cumulative_rates: tuple[float, ...], length: float) -> tuple[Floats, Ints, State]:
    """Times in order, and which kind each event is. The rates are a tuple so that the loop over them is unrolled."""
    rate = cumulative_rates[-1]
    capacity = int(rate * length + 12 * math.sqrt(rate * length)) + 100
    times = np.empty(capacity)
    kinds = np.empty(capacity, np.int64)
    count = 0
    time = 0.0
    gap = 1 / rate
    while rate > 0 and count < capacity:
        wait, random = exponential(random)
        time += wait * gap
        if time >= length:
            break
        draw, random = uniform(random)
        kind = 0
        for index in range(len(cumulative_rates) - 1):
            kind += int(draw * rate >= cumulative_rates[index])
        times[count], kinds[count] = time, kind
        count += 1
    return times[:count], kinds[:count], random
