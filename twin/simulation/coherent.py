"""The weak coherent source, drawing only the photons that will be seen.

A coherent pulse that is split or attenuated stays Poissonian, with independent parts. So candidates are drawn at the
highest rate at which any pulse could be detected, and each is kept with its own pulse's share of that rate. This is
exact, multi-photon pulses included.
"""

import math

import numpy as np

from twin.arrays import Bytes, Floats, Ints, kernel
from twin.scenario.path import Eve
from twin.sequence import PulseSequence, state_at
from twin.simulation.block import FWHM_PER_SIGMA, Block
from twin.simulation.events import DISTURBED_BY_EVE, KNOWN_TO_EVE, NO_EVENTS, PULSE_SHIFT, RESENT_BY_EVE, Events
from twin.streams import Side, Stage

_NO_EVE = Eve()


def marker_times_ps(block: Block, sequence: PulseSequence) -> Floats:
    source, interval = block.scenario.source, sequence.marker_interval
    skipped = -block.first_pulse % interval
    return _jittered_comb(
        block.random(Stage.MARKERS, Side.ALICE),
        len(range(skipped, block.pulse_count, interval)),
        block.first_pulse_ps + skipped * source.period_ps,
        interval * source.period_ps,
        source.marker_jitter_fwhm_ps / FWHM_PER_SIGMA,
    )


def photons_at_monitor(block: Block, sequence: PulseSequence, detection: Floats) -> Events:
    tap = block.scenario.source.monitor_fraction
    return _photons(
        block, sequence, Side.ALICE, tap, np.ones_like(block.transmittance), detection, np.zeros(3), _NO_EVE
    )


def photons_at_bob(block: Block, sequence: PulseSequence, detection: Floats) -> Events:
    """`detection` is the chance that a photon sent in each state (rows) fires each recharged detector (columns)."""
    sent, eve = 1 - block.scenario.source.monitor_fraction, block.scenario.eve
    return _photons(block, sequence, Side.BOB, sent, block.transmittance, detection, block.flight_ps, eve)


def chance_eve_knows_a_pulse(block: Block, sequence: PulseSequence) -> float:
    """For a pulse of which Bob saw nothing, as when a noise click lands in its window."""
    source, eve = block.scenario.source, block.scenario.eve
    reaching_eve = (1 - source.monitor_fraction) * block.transmittance.mean() ** eve.position_fraction
    in_right_basis = np.array(source.mean_photons) * reaching_eve * eve.intercept_fraction / 2
    return float(sequence.shares.sum(axis=1) @ -np.expm1(-in_right_basis))


def _photons(
    block: Block,
    sequence: PulseSequence,
    side: Side,
    share: float,
    transmittance: Floats,
    detection: Floats,
    flight_ps: Floats,
    eve: Eve,
) -> Events:
    source = block.scenario.source
    if source.is_off:
        return NO_EVENTS
    return Events(
        *_draw_photons(
            block.random(Stage.PHOTONS, side),
            block.random(Stage.EVE, side),
            sequence.table,
            sequence.rule,
            (block.first_pulse, block.pulse_count),
            (block.first_pulse_ps, source.period_ps, source.laser_jitter_fwhm_ps / FWHM_PER_SIGMA),
            np.array(source.mean_photons) * share,
            (block.first_step_ps, block.step_ps),
            transmittance,
            np.cumsum(detection[:4], axis=1),
            flight_ps,
            (eve.intercept_fraction, eve.position_fraction, eve.delay_ns * 1e3),
        )
    )


@kernel
def _jittered_comb(random: np.random.Generator, count: int, first: float, spacing: float, sigma: float) -> Floats:
    times = np.empty(count)
    for index in range(count):
        times[index] = first + index * spacing + sigma * random.standard_normal()
    return times


@kernel
def _draw_photons(
    random: np.random.Generator,
    eve_random: np.random.Generator,
    table: Bytes,
    rule: Ints,
    pulses: tuple[int, int],
    timing_ps: tuple[float, float, float],
    mean_photons: Floats,
    steps_ps: tuple[float, float],
    transmittance: Floats,
    cumulative_detection: Floats,
    flight_ps: Floats,
    eve: tuple[float, float, float],
) -> tuple[Floats, Ints]:
    first_pulse, pulse_count = pulses
    first_pulse_ps, period_ps, laser_sigma_ps = timing_ps
    first_step_ps, step_ps = steps_ps
    intercepted, eve_position, eve_delay_ps = eve
    candidates_per_pulse = mean_photons.max() * transmittance.max() * cumulative_detection.max()

    # A Poisson count exceeds this less often than once in 1e30 blocks.
    capacity = int(candidates_per_pulse * pulse_count + 12 * math.sqrt(candidates_per_pulse * pulse_count)) + 100
    times_ps, identities = np.empty(capacity), np.empty(capacity, np.int64)
    count, position = 0, 0.0
    last_pulse, pulse_start, jitter_ps, known = -1, 0, 0.0, False
    while candidates_per_pulse > 0 and count < capacity:
        position += random.standard_exponential() / candidates_per_pulse
        if position >= pulse_count:
            break
        offset = int(position)
        state = state_at(table, rule, first_pulse + offset)
        sent = arriving = state & 3
        emitted_ps = first_pulse_ps + offset * period_ps
        survival = transmittance[min(int((emitted_ps - first_step_ps) / step_ps), len(transmittance) - 1)]
        draw, jitter = random.random() * candidates_per_pulse, random.standard_normal()

        # Eve's draw: the lower half of her share is Alice's basis, and each quarter above it one wrong-basis result.
        eve_draw = eve_random.random() if intercepted > 0 else 1.0
        if intercepted / 2 <= eve_draw < intercepted:
            arriving = (~sent & 2) | int(eve_draw >= intercepted * 0.75)

        reaching_bob = mean_photons[state >> 2] * survival
        detector = 0
        for passed in range(4):
            detector += int(draw >= reaching_bob * cumulative_detection[arriving, passed])
        if detector == 4:
            continue

        if offset != last_pulse:
            last_pulse, pulse_start, jitter_ps, known = offset, count, jitter * laser_sigma_ps, False
            if intercepted > 0:
                # She also measures the photons of this pulse that Bob will never see.
                unseen = (
                    mean_photons[state >> 2] * survival**eve_position - reaching_bob * cumulative_detection[sent, 3]
                )
                known = eve_random.random() >= math.exp(-unseen * intercepted / 2)
        if eve_draw < intercepted / 2 and not known:
            known = True
            for earlier in range(pulse_start, count):
                identities[earlier] |= KNOWN_TO_EVE
        resent = eve_draw < intercepted
        flight = flight_ps[0] + emitted_ps * (flight_ps[1] + emitted_ps * flight_ps[2])
        times_ps[count] = emitted_ps + jitter_ps + flight + resent * eve_delay_ps
        flags = resent * RESENT_BY_EVE | known * KNOWN_TO_EVE | (arriving != sent) * DISTURBED_BY_EVE
        identities[count] = (first_pulse + offset) << PULSE_SHIFT | flags | detector
        count += 1
    return times_ps[:count], identities[:count]
