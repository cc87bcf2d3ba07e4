"""Detector blinding (Lydersen and others 2010; Gerhardt and others 2011).

For her share of every millisecond, Eve's bright light holds Bob's detectors where no single photon, dark count or
afterpulse can fire them. She measures Alice's photons, and with a brighter flash clicks the detector of her result, as
often as it would have clicked anyway.
"""

import numpy as np

from twin.arrays import Floats
from twin.gaussian import FWHM_PER_SIGMA
from twin.simulation import channel
from twin.simulation.block import Block
from twin.simulation.eve.attack import Attack, Beam, Delivery
from twin.simulation.eve.measuring import FINDING, measure, resend_candidates
from twin.simulation.events import DETECTOR_MASK, RESENT_BY_EVE, Events
from twin.simulation.light import Candidates, Emission
from twin.simulation.polarization import UNPOLARIZED
from twin.simulation.witness import Witness, note
from twin.streams import Side, Stage

_CYCLE_PS = 10**9


class Blinding(Attack):
    """Bob's results are hers, so she knows every sifted bit and causes no error."""

    action = "Eve blinds Bob's detectors with bright light, measures Alice's photons, and clicks the one she chooses."
    giveaway = "Only a watchdog on the detectors' current gives her away."

    def _is_blinded(self, block: Block, arrival_ps: Floats) -> np.ndarray:
        return (block.start_ps % _CYCLE_PS + arrival_ps) % _CYCLE_PS < self.share * _CYCLE_PS

    @staticmethod
    def _forcing(transmittance: Floats | float, detection: Floats) -> Floats:
        """For each of her results, in place of the detection: what gives its detector the usual rate."""
        usual = 4 * detection[..., UNPOLARIZED, :]
        return np.minimum(usual, 1 / np.maximum(transmittance, 1e-300)[..., None])[..., None] * np.eye(4)

    def headroom(self, block: Block, detection: Floats) -> float:
        forced = block.best_transmittance * channel.best_detection(self._forcing(block.best_transmittance, detection))
        return max(forced, super().headroom(block, detection))

    def deliver(self, block: Block, candidates: Candidates, detection: Floats) -> Delivery:
        is_taken = self._is_blinded(block, candidates.emitted_ps + block.flight_of(candidates.emitted_ps))
        detections = detection, self._forcing(block.best_transmittance, detection)
        drawn_with = self.headroom(block, detection)
        photons, kept = resend_candidates(block, candidates, 1.0 * is_taken, detections, drawn_with, self.delay_ps)
        is_forced = photons.identity & RESENT_BY_EVE != 0
        forced = photons[is_forced]
        if candidates.siblings:
            forced = _one_to_a_pulse(forced, candidates.pulses[kept[is_forced]])
        return Delivery(photons[~is_forced], forced)

    def carry(self, random: np.random.Generator, block: Block, emission: Emission, witness: Witness | None) -> Beam:
        transmittance = block.transmittance_of(emission.nominal_ps)
        is_taken = self._is_blinded(block, emission.sent.time_ps + block.flight_of(emission.nominal_ps))
        alive = ~is_taken & (random.random(len(is_taken)) < transmittance)
        # Her results are equally likely, so it is the same to choose the photons first and measure only those.
        detection = block.routing * [detector.efficiency for detector in self.scenario.detectors.all]
        forcing = self._forcing(block.best_transmittance, detection).diagonal()
        is_taken &= random.random(len(is_taken)) < transmittance * forcing.max()
        states, _ = measure(random, emission, np.flatnonzero(is_taken), witness)
        is_taken &= random.random(len(is_taken)) * forcing.max() < forcing[states]
        forced = emission.arriving(block, is_taken, self.delay_ps)
        forced = _one_to_a_pulse(Events(forced.time_ps, forced.identity | states[is_taken]), emission.pulses[is_taken])
        for fate in ("fired", "tagged"):
            note(witness, fate, forced.time_ps, forced.identity & DETECTOR_MASK)
        return Beam(emission.arriving(block, alive), states[alive], block.routing[states[alive]], forced=forced)

    def clicks(self, block: Block, avalanches: Events, forced: Events) -> Events:
        detectors = self.scenario.detectors.all
        fired = forced.identity & DETECTOR_MASK
        sigmas_ps = np.array([detector.jitter_fwhm_ns * 1e3 / FWHM_PER_SIGMA for detector in detectors])
        cables_ps = np.array([detector.delay_ns * 1e3 for detector in detectors])
        late_ps = block.random(Stage.EVE_FORCING, Side.BOB).normal(cables_ps[fired], sigmas_ps[fired])
        undisturbed = avalanches[~self._is_blinded(block, avalanches.time_ps)]
        return Events.joined(undisturbed, Events(forced.time_ps + late_ps, forced.identity))

    def bright_times_ps(self, block: Block) -> Floats:
        """Just inside both ends of the block's light, which is enough to mark every frame that it reaches."""
        emitted_ps = block.length_ps * np.array([1e-4, 1 - 1e-4])
        return emitted_ps + block.flight_of(emitted_ps) + self.delay_ps

    @property
    def blinded_share(self) -> float:
        return self.share

    def expected_forcing(self, transmittance: Floats, detection: Floats) -> Floats:
        return super().expected_detection(transmittance, FINDING @ self._forcing(transmittance, detection))


def _one_to_a_pulse(clicks: Events, pulses: np.ndarray) -> Events:
    return clicks[np.diff(pulses, prepend=-1) != 0]
