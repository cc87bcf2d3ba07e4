"""The fast engine. It gives the reference engine's statistics, while drawing only what can be seen."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.scenario.receiver import Detector
from twin.sequence import PulseSequence
from twin.simulation import coherent
from twin.simulation.block import PS_PER_S, Block
from twin.simulation.detector import DetectorBank
from twin.simulation.events import CAUSE_SHIFT, KNOWN_TO_EVE, NO_EVENTS, Cause, Events
from twin.simulation.polarization import IDEAL_ROUTING, UNPOLARIZED, routing
from twin.streams import Side, Stage

_NOISE_IDENTITIES = np.array(
    [cause << CAUSE_SHIFT | detector for cause in (Cause.DARK_COUNT, Cause.BACKGROUND) for detector in range(4)]
)


class FastEngine:
    def __init__(self, sequence: PulseSequence, with_monitor: bool) -> None:
        self._sequence = sequence
        self._monitor = DetectorBank(Side.ALICE) if with_monitor else None
        self._bob = DetectorBank(Side.BOB)

    def simulate(self, block: Block) -> tuple[Floats, Events, Events]:
        """Alice's markers, her monitor's clicks and Bob's clicks."""
        return coherent.marker_times_ps(block, self._sequence), self._monitor_clicks(block), self._bob_clicks(block)

    def _monitor_clicks(self, block: Block) -> Events:
        if self._monitor is None:
            return NO_EVENTS
        detectors = [block.scenario.monitor] * 4
        photons = coherent.photons_at_monitor(block, self._sequence, IDEAL_ROUTING * detectors[0].efficiency)
        return self._monitor.detect(block, detectors, photons, _noise(block, Side.ALICE, detectors, np.zeros(4)))

    def _bob_clicks(self, block: Block) -> Events:
        scenario = block.scenario
        detectors = scenario.detectors.all
        detection = routing(scenario.channel, scenario.receiver) * [detector.efficiency for detector in detectors]
        photons = coherent.photons_at_bob(block, self._sequence, detection)
        clicks = self._bob.detect(block, detectors, photons, _noise(block, Side.BOB, detectors, detection[UNPOLARIZED]))
        if scenario.eve.intercept_fraction > 0:
            # Alice's Eve stream is otherwise idle, since nothing is intercepted on the way to the monitor.
            noise = np.flatnonzero(clicks.identity >> CAUSE_SHIFT & 0b11)
            draws = block.random(Stage.EVE, Side.ALICE).random(len(noise))
            clicks.identity[noise[draws < coherent.chance_eve_knows_a_pulse(block, self._sequence)]] |= KNOWN_TO_EVE
        return clicks


def _noise(block: Block, side: Side, detectors: Sequence[Detector], background_detection: Floats) -> Events:
    """Dark counts, and background drawn at the block's highest rate and thinned to each timestep's."""
    random = block.random(Stage.NOISE, side)
    brightest_cps = block.background_cps.max()
    rates_hz = np.array([*(detector.dark_rate_hz for detector in detectors), *(brightest_cps * background_detection)])
    counts = random.poisson(rates_hz * block.length_ps / PS_PER_S)
    time_ps, draws = random.random((2, counts.sum()))
    time_ps *= block.length_ps
    kept = draws * brightest_cps <= block.background_cps[block.step_at(time_ps)]
    kept[: counts[:4].sum()] = True
    return Events(time_ps, np.repeat(_NOISE_IDENTITIES, counts))[kept]
