"""The reference engine: every pulse and every photon, with each effect in the paper's order.

It is the readable statement of the model, the oracle for the fast engine's statistics, and the benchmark's baseline.
"""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from twin.arrays import Floats, Ints
from twin.scenario.receiver import Detector
from twin.simulation.block import FWHM_PER_SIGMA, GUARD_PS, PS_PER_S, Block
from twin.simulation.detector import click_chance, detrap_delay
from twin.simulation.emission import Emitter, choose
from twin.simulation.events import (
    CAUSE_SHIFT,
    DISTURBED_BY_EVE,
    KNOWN_TO_EVE,
    RESENT_BY_EVE,
    Cause,
    Events,
    Truth,
)
from twin.simulation.polarization import IDEAL_ROUTING, UNPOLARIZED
from twin.streams import Side, Stage

Random = np.random.Generator

FATES = ("sent", "resent", "arrived", "background", "missed", "dark count", "afterpulse", "blocked", "fired", "tagged")
Witness = dict[str, list[tuple[Floats, Ints]]]
"""Collects, for each of `FATES` on the way to Bob's tags, times and their polarisations or detectors."""


def _note(witness: Witness | None, fate: str, times_ps: Floats | list[float], lanes: np.ndarray | int) -> None:
    if witness is not None:
        witness[fate].append((np.array(times_ps, float), np.zeros(len(times_ps), np.int64) + lanes))


class ReferenceEngine:
    def __init__(self, source: Emitter, witness: Witness | None = None) -> None:
        self._source, self._witness = source, witness
        self._alice = [_Diode(index, None) for index in range(4)]
        self._bob = [_Diode(index, witness) for index in range(4)]

    def simulate(self, block: Block) -> tuple[Floats, Callable[[], Events], Events]:
        """Alice's markers, her clicks and Bob's clicks."""
        scenario, random, eve = block.scenario, block.random(Stage.REFERENCE, Side.ALICE), block.scenario.eve

        # Source, and Alice's detectors.
        emission = self._source.draw_all(random, block)
        photons, state, pulse = emission.sent, emission.states.copy(), emission.pulses
        hers = _receive(random, block, self._alice, scenario.alice_detectors.all, emission.kept, emission.kept_chances)

        _note(self._witness, "sent", photons.time_ps, state)

        # Channel: loss up to Eve, her measurement, then the rest of the loss.
        transmittance = block.transmittance[block.step_at(emission.nominal_ps)]
        alive, delay_ps = np.ones(len(photons), bool), np.zeros(len(photons))
        known_pulses = np.zeros(emission.pulse_count, bool)
        if eve.intercept_fraction > 0:
            alive &= random.random(len(photons)) < transmittance**eve.position_fraction
            transmittance = transmittance ** (1 - eve.position_fraction)
            taken = np.flatnonzero(alive & (random.random(len(photons)) < eve.intercept_fraction))
            found = choose(random, IDEAL_ROUTING[state[taken]])
            known_pulses[pulse[taken[found >> 1 == state[taken] >> 1]]] = True
            photons.identity[taken[found != state[taken]]] |= DISTURBED_BY_EVE
            state[taken] = found
            _note(self._witness, "resent", photons.time_ps[taken], found)
            delay_ps[taken] = eve.delay_ns * 1e3
            photons.identity[taken] |= RESENT_BY_EVE
            photons.identity[known_pulses[pulse]] |= KNOWN_TO_EVE
        alive &= random.random(len(photons)) < transmittance
        flight_ps = np.polynomial.polynomial.polyval(emission.nominal_ps[alive], block.flight_ps) + delay_ps[alive]
        arriving = Events(photons.time_ps[alive] + flight_ps, photons.identity[alive])

        # Background, timestep by timestep.
        edges_ps = np.arange(len(block.background_cps) + 1) * block.step_ps + block.first_step_ps
        edges_ps = np.clip(edges_ps, 0, block.length_ps)
        counts = random.poisson(block.background_cps * np.diff(edges_ps) / PS_PER_S)
        stray_ps = random.uniform(np.repeat(edges_ps[:-1], counts), np.repeat(edges_ps[1:], counts))
        light = Events.joined(arriving, Events(stray_ps, np.full(len(stray_ps), Cause.BACKGROUND << CAUSE_SHIFT)))
        palette_index = np.append(state[alive], np.full(len(stray_ps), UNPOLARIZED))

        _note(self._witness, "arrived", arriving.time_ps, state[alive])
        _note(self._witness, "background", stray_ps, UNPOLARIZED)

        chances = block.routing[palette_index]
        clicks = _receive(random, block, self._bob, scenario.detectors.all, light, chances)

        # A noise click falls in the window of some pulse that Bob did not see, which Eve may have measured.
        noise = np.flatnonzero(Truth(clicks.identity).cause != Cause.PHOTON)
        known_share = known_pulses.sum() / max(emission.pulse_count, 1) * (not self._source.needs_alices_clicks)
        clicks.identity[noise[random.random(len(noise)) < known_share]] |= KNOWN_TO_EVE
        return emission.markers_ps, lambda: hers, clicks


def _receive(
    random: Random, block: Block, diodes: "list[_Diode]", detectors: Sequence[Detector], light: Events, chances: Floats
) -> Events:
    port = choose(random, chances)
    clicks = [diode.detect(random, block, detectors[diode.index], light[port == diode.index]) for diode in diodes]
    return Events.joined(*clicks)


class _Diode:
    def __init__(self, index: int, witness: Witness | None) -> None:
        self.index, self._witness = index, witness
        self._last_click_ps = -np.inf
        self._chain_numbers = itertools.count()
        self._waiting: list[tuple[float, int, int]] = []

    def detect(self, random: Random, block: Block, detector: Detector, light: Events) -> Events:
        absorbed = random.random(len(light)) < detector.efficiency
        missed_ps, light = light.time_ps[~absorbed], light[absorbed]
        dark_ps = random.uniform(0, block.length_ps, random.poisson(detector.dark_rate_hz * block.length_ps / PS_PER_S))
        fresh = [*zip(light.time_ps.tolist(), light.identity.tolist(), strict=True)]
        fresh += [(time_ps, Cause.DARK_COUNT << CAUSE_SHIFT) for time_ps in dark_ps.tolist()]

        # Add every possible afterpulse first, each chain as far as the end of the block and one link beyond.
        horizon_ps = block.length_ps - GUARD_PS
        events = []
        for time_ps, chain, identity in self._waiting + [(t, next(self._chain_numbers), i) for t, i in fresh]:
            events.append((time_ps, chain, identity))
            while time_ps < horizon_ps and random.random() < detector.afterpulse_probability:
                time_ps += detrap_delay(random.random(), detector.afterpulse_rate_mhz * 1e-6)
                events.append((time_ps, chain, Cause.AFTERPULSE << CAUSE_SHIFT))

        # Then remove what the deadtime or the recharge blocks, along with the rest of its chain.
        broken_chains, self._waiting = set(), []
        clicks_ps, identities, blocked_ps, released_ps = [], [], [], []
        for time_ps, chain, identity in sorted(events):
            if chain in broken_chains:
                continue
            if time_ps >= horizon_ps:
                self._waiting.append((time_ps - block.length_ps, chain, identity))
                continue
            if identity == Cause.AFTERPULSE << CAUSE_SHIFT:
                released_ps.append(time_ps)
            if random.random() < click_chance(detector, (time_ps - self._last_click_ps) / 1e3):
                self._last_click_ps = time_ps
                clicks_ps.append(time_ps)
                identities.append(identity | self.index)
            else:
                broken_chains.add(chain)
                blocked_ps.append(time_ps)
        self._last_click_ps -= block.length_ps

        jitter_ps = random.normal(0, detector.jitter_fwhm_ns * 1e3 / FWHM_PER_SIGMA, len(clicks_ps))
        tagged_ps = np.array(clicks_ps) + jitter_ps
        fates: list[Floats | list[float]] = [missed_ps, dark_ps, released_ps, blocked_ps, clicks_ps, tagged_ps]
        for fate, times_ps in zip(FATES[-len(fates) :], fates, strict=True):
            _note(self._witness, fate, times_ps, self.index)
        return Events(tagged_ps, np.array(identities, np.int64))
