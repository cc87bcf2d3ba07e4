"""The fast engine's channel.

A source draws candidate photons as if every timestep were the block's clearest and every state the likeliest to click.
Each is then kept with its own share of that, which is exact.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Bytes, Floats, Ints
from twin.kernels import kernel
from twin.simulation.block import Block
from twin.simulation.events import DISTURBED_BY_EVE, KNOWN_TO_EVE, PULSE_SHIFT, RESENT_BY_EVE, Events
from twin.streams import Side, Stage


@dataclass(frozen=True)
class Candidates:
    emitted_ps: Floats
    polarizations: Bytes
    pulses: Ints


@kernel
def best_detection(detection: Floats) -> float:
    return max(detection[0].sum(), detection[1].sum(), detection[2].sum(), detection[3].sum())


def headroom(block: Block, detection: Floats) -> float:
    """The chance with which a photon sent to Bob is to be made a candidate."""
    return block.best_transmittance * best_detection(detection)


def at_alice(block: Block, candidates: Candidates, detection: Floats) -> Events:
    """For candidates drawn with `best_detection`."""
    return _passed(block, Side.ALICE, candidates, np.ones(1), detection, np.zeros(3), (0.0, 0.0))[0]


def at_bob(block: Block, candidates: Candidates, detection: Floats) -> tuple[Events, Ints]:
    """For candidates drawn with `headroom`: those that arrive, and which they are."""
    eve = block.scenario.eve
    clearness = block.transmittance / max(block.best_transmittance, 1e-300)
    return _passed(
        block, Side.BOB, candidates, clearness, detection, block.flight_ps, (eve.intercept_fraction, eve.delay_ns * 1e3)
    )


def share_what_eve_knows(
    block: Block,
    candidates: Candidates,
    arrived: tuple[Events, Ints],
    detection: Floats,
    others: Callable[[Ints, Ints, Floats], Floats],
) -> None:
    """She knows a pulse from any of its photons, those that Bob never sees included.

    `others` gets each pulse's first candidate, how many of its photons arrived, and the chance that one photon is
    measured in Alice's basis and lost. It returns the chance that at least one was.
    """
    (photons, kept), eve = arrived, block.scenario.eve
    if not eve.intercept_fraction or not len(photons):
        return
    _, starts, counts = np.unique(candidates.pulses[kept], return_index=True, return_counts=True)
    first = kept[starts]
    transmittance = block.transmittance[block.step_at(np.maximum(candidates.emitted_ps[first], 0))]
    seen = transmittance * detection[candidates.polarizations[first]].sum(axis=1)
    chance = others(first, counts, (transmittance**eve.position_fraction - seen) * eve.intercept_fraction / 2)
    known = np.add.reduceat(photons.identity & KNOWN_TO_EVE, starts) > 0
    known |= block.random(Stage.EVE_OTHERS, Side.BOB).random(len(starts)) < chance
    photons.identity[np.repeat(known, counts)] |= KNOWN_TO_EVE


def _passed(
    block: Block,
    side: Side,
    candidates: Candidates,
    clearness: Floats,
    detection: Floats,
    flight_ps: Floats,
    eve: tuple[float, float],
) -> tuple[Events, Ints]:
    random = block.random(Stage.PHOTONS, side)
    times_ps, identities, kept = _thin(
        random,
        block.random(Stage.EVE, side) if eve[0] else random,
        candidates.emitted_ps,
        candidates.polarizations,
        candidates.pulses,
        (block.first_step_ps, block.step_ps),
        clearness,
        detection,
        flight_ps,
        eve,
    )
    return Events(times_ps, identities), kept


@kernel
def _thin(
    random: np.random.Generator,
    eve_random: np.random.Generator,
    emitted_ps: Floats,
    polarizations: Bytes,
    pulses: Ints,
    steps_ps: tuple[float, float],
    clearness: Floats,
    detection: Floats,
    flight_ps: Floats,
    eve: tuple[float, float],
) -> tuple[Floats, Ints, Ints]:
    (first_step_ps, step_ps), (intercepted, delay_ps) = steps_ps, eve
    cumulative_detection, best = np.empty((4, 4)), max(best_detection(detection), 1e-300)
    for state in range(4):
        cumulative_detection[state] = np.cumsum(detection[state]) / best
    times_ps, identities, kept = np.empty(len(pulses)), np.empty(len(pulses), np.int64), np.empty(len(pulses), np.int64)
    count = 0
    for index in range(len(pulses)):
        time_ps, sent = emitted_ps[index], int(np.int64(polarizations[index]))
        arriving, flags = sent, 0
        # Eve's draw: the lower half of her share is Alice's basis, and each quarter above it one wrong-basis result.
        eve_draw = eve_random.random() if intercepted > 0 else 1.0
        if eve_draw < intercepted:
            flags = RESENT_BY_EVE | (KNOWN_TO_EVE if eve_draw < intercepted / 2 else DISTURBED_BY_EVE)
            if flags & DISTURBED_BY_EVE:
                arriving = (~sent & 2) | int(eve_draw >= intercepted * 0.75)
        clear = clearness[min(max(int((time_ps - first_step_ps) / step_ps), 0), len(clearness) - 1)]
        draw, detector = random.random(), 0
        for passed in range(4):
            detector += int(draw >= clear * cumulative_detection[arriving, passed])
        times_ps[count] = (
            time_ps + flight_ps[0] + time_ps * (flight_ps[1] + time_ps * flight_ps[2]) + (flags != 0) * delay_ps
        )
        identities[count], kept[count] = pulses[index] << PULSE_SHIFT | flags | detector, index
        count += int(detector < 4)
    return times_ps[:count], identities[:count], kept[:count]
