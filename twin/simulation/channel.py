"""The fast engine's channel.

A source draws candidate photons as if every timestep were the block's clearest and every state the likeliest to click.
Each is then kept with its own share of that, which is exact.
"""

import numpy as np

from twin.arrays import Bytes, Floats, Ints
from twin.draws import State, uniform
from twin.kernels import kernel
from twin.simulation.block import Block
from twin.simulation.events import PULSE_SHIFT, Events
from twin.simulation.light import Candidates
from twin.streams import Side, Stage


def best_detection(detection: Floats) -> float:
    """The chance that the likeliest of the four states fires any detector."""
    return max(map(sum, detection[:4].tolist()))


def given_a_click(detection: Floats) -> Floats:
    """For `at_alice`, where candidates were drawn with `best_detection`."""
    return (detection / max(best_detection(detection), 1e-300)).cumsum(axis=1)


def at_bob(block: Block, candidates: Candidates, detection: Floats, drawn_with: float) -> tuple[Events, Ints]:
    """Those that arrive and would fire a recharged detector, and which of the candidates they are."""
    times_ps, identities, kept = _thin(
        block.random_state(Stage.PHOTONS, Side.BOB),
        candidates.emitted_ps,
        candidates.polarizations,
        candidates.pulses,
        (block.first_step_ps, block.step_ps),
        block.transmittance / max(drawn_with, 1e-300),
        detection.cumsum(axis=1),
        block.flight_ps,
    )
    return Events(times_ps, identities), kept


@kernel
def at_alice(
    random: State, emitted_ps: Floats, states: Bytes, pulses: Ints, cumulative_detection: Floats
) -> tuple[Floats, Ints]:
    """The times and identities of the candidates that would fire a recharged detector of hers."""
    polarizations = states & np.uint8(3)
    always_clear = np.ones(1)
    no_flight = np.zeros(3)
    times_ps, identities, _ = _thin(
        random, emitted_ps, polarizations, pulses, (0.0, 1.0), always_clear, cumulative_detection, no_flight
    )
    return times_ps, identities


@kernel
def _thin(
    random: State,
    emitted_ps: Floats,
    polarizations: Bytes,
    pulses: Ints,
    steps_ps: tuple[float, float],
    clearness: Floats,
    cumulative_detection: Floats,
    flight_ps: Floats,
) -> tuple[Floats, Ints, Ints]:
    first_step_ps, step_ps = steps_ps
    times_ps = np.empty(len(pulses))
    identities = np.empty(len(pulses), np.int64)
    kept = np.empty(len(pulses), np.int64)
    count = 0
    for index in range(len(pulses)):
        time_ps = emitted_ps[index]
        step = 0 if len(clearness) == 1 else min(max(int((time_ps - first_step_ps) / step_ps), 0), len(clearness) - 1)
        clear = clearness[step]
        draw, random = uniform(random)
        detector = 0
        for passed in range(4):
            detector += int(draw >= clear * cumulative_detection[polarizations[index], passed])
        # Written whether or not it is kept, since a branch here would be mispredicted half of the time.
        times_ps[count] = time_ps + flight_ps[0] + time_ps * (flight_ps[1] + time_ps * flight_ps[2])
        identities[count] = pulses[index] << PULSE_SHIFT | detector
        kept[count] = index
        count += int(detector < 4)
    return times_ps[:count], identities[:count], kept[:count]
