"""The fast engine. It gives the reference engine's statistics, while drawing only what can be seen."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.scenario.receiver import Detector
from twin.simulation.block import PS_PER_S, Block
from twin.simulation.detector import DetectorBank
from twin.simulation.emission import Emitter
from twin.simulation.events import CAUSE_SHIFT, KNOWN_TO_EVE, NO_EVENTS, Cause, Events
from twin.simulation.polarization import IDEAL_ROUTING, UNPOLARIZED
from twin.streams import Side, Stage

_NOISE_IDENTITIES = np.array(
    [cause << CAUSE_SHIFT | detector for cause in (Cause.DARK_COUNT, Cause.BACKGROUND) for detector in range(4)]
)


class FastEngine:
    def __init__(self, source: Emitter, with_monitor: bool) -> None:
        self._source = source
        self._alice = DetectorBank(Side.ALICE) if with_monitor or source.needs_alices_clicks else None
        self._bob = DetectorBank(Side.BOB)

    def simulate(self, block: Block) -> tuple[Floats, Events, Events]:
        """Alice's markers, her clicks and Bob's clicks."""
        hers, his = block.scenario.alice_detectors.all, block.scenario.detectors.all
        detection = block.routing * [detector.efficiency for detector in his]
        alices_detection = IDEAL_ROUTING * [detector.efficiency for detector in hers] if self._alice else None
        markers_ps, at_alice, at_bob = self._source.draw_seen(block, detection, alices_detection)

        clicks = self._bob.detect(block, his, at_bob, _noise(block, Side.BOB, his, detection[UNPOLARIZED]))
        if block.scenario.eve.intercept_fraction > 0:
            noise = np.flatnonzero(clicks.identity >> CAUSE_SHIFT & 0b11)
            draws = block.random(Stage.EVE_NOISE, Side.BOB).random(len(noise))
            clicks.identity[noise[draws < self._source.chance_eve_knows_a_bit(block)]] |= KNOWN_TO_EVE
        if self._alice is None:
            return markers_ps, NO_EVENTS, clicks
        return (
            markers_ps,
            self._alice.detect(block, hers, *at_alice, _noise(block, Side.ALICE, hers, np.zeros(4))),
            clicks,
        )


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
