"""What the pulsed sources share: a state sequence, markers, a monitor tap, and BB84."""

from abc import abstractmethod
from functools import cache

import numpy as np

from twin.analysis.matching import Matcher
from twin.analysis.nominal import Nominal
from twin.analysis.pulses import PulseMatcher
from twin.arrays import Bytes, Floats, Ints
from twin.draws import State, gaussian, random_bits
from twin.gaussian import FWHM_PER_SIGMA, even_quantiles
from twin.kernels import kernel
from twin.scenario import Scenario
from twin.simulation.block import Block
from twin.simulation.emission import Rates
from twin.simulation.events import PULSE_SHIFT, Events
from twin.simulation.light import Emission
from twin.simulation.polarization import IDEAL_ROUTING
from twin.sources.base import SourceModel
from twin.streams import Side, Stage

PulseTiming = tuple[int, float, float, float]
"""A block's first pulse and its time, the period, and the laser's rms jitter, with times in ps."""


class PulsedSource(SourceModel):
    """A source of BB84 pulses. Its kinds differ in their photon numbers."""

    needs_alices_clicks = False

    @abstractmethod
    def mean_photons(self, scenario: Scenario) -> tuple[float, float, float]:
        """Of a signal, a decoy and a vacuum pulse."""

    @abstractmethod
    def photon_numbers(self, random: np.random.Generator, scenario: Scenario, states: Bytes) -> Ints: ...

    def rates(self, scenario: Scenario) -> Rates:
        pulses_hz = scenario.source.repetition_rate_mhz * 1e6
        tap = scenario.source.monitor_fraction
        photons_hz = pulses_hz * self.sequence.shares.T * self.mean_photons(scenario)
        return Rates(pulses_hz, (1 - tap) * photons_hz, tap * photons_hz.sum())

    def nominal(self, scenario: Scenario) -> Nominal:
        return Nominal.of(scenario, scenario.source.period_ps, self.mean_photons(scenario), self.setting(scenario))

    def matcher(self, scenario: Scenario) -> Matcher:
        return PulseMatcher(self.sequence, scenario.source.period_ps)

    def expected_partners(self, scenario: Scenario) -> tuple[Floats, Floats, float]:
        source = scenario.source
        return np.eye(4), source.repetition_rate_mhz * 1e6 * self.sequence.shares.T, source.laser_jitter_fwhm_ps / 1e3

    def alices_state(self, pulse: int) -> int:
        return int(self.sequence.states(pulse, 1)[0] & 3)

    def draw_all(self, random: np.random.Generator, block: Block) -> Emission:
        source = block.scenario.source
        interval = self.sequence.marker_interval
        pulse_ps = block.first_pulse_ps + np.arange(block.pulse_count) * source.period_ps
        markers_ps = pulse_ps[-block.first_pulse % interval :: interval]
        markers_ps = markers_ps + random.normal(0, source.marker_jitter_fwhm_ps / FWHM_PER_SIGMA, len(markers_ps))

        # An n-photon pulse becomes n photons with the same time and state.
        states = self.sequence.states(block.first_pulse, block.pulse_count)
        numbers = self.photon_numbers(random, block.scenario, states)
        lit = np.flatnonzero(numbers)
        pulse = np.repeat(lit, numbers[lit])
        jitter_ps = np.repeat(random.normal(0, source.laser_jitter_fwhm_ps / FWHM_PER_SIGMA, len(lit)), numbers[lit])
        photons = Events(pulse_ps[pulse] + jitter_ps, (block.first_pulse + pulse) << PULSE_SHIFT)
        state = states[pulse] & 3
        tapped = random.random(len(photons)) < source.monitor_fraction
        sent = np.flatnonzero(~tapped)
        kept = photons[tapped], IDEAL_ROUTING[state[tapped]]
        return Emission(
            markers_ps, photons[sent], pulse_ps[pulse[sent]], state[sent], pulse[sent], block.pulse_count, *kept
        )

    def marker_times_ps(self, block: Block) -> Floats:
        source = block.scenario.source
        interval = self.sequence.marker_interval
        skipped = -block.first_pulse % interval
        count = len(range(skipped, block.pulse_count, interval))
        return _jittered_comb(
            block.random_state(Stage.MARKERS, Side.ALICE),
            count,
            _jitters(),
            block.first_pulse_ps + skipped * source.period_ps,
            interval * source.period_ps,
            source.marker_jitter_fwhm_ps / FWHM_PER_SIGMA,
        )


def pulse_timing(block: Block) -> PulseTiming:
    source = block.scenario.source
    return block.first_pulse, block.first_pulse_ps, source.period_ps, source.laser_jitter_fwhm_ps / FWHM_PER_SIGMA


@cache
def _jitters() -> np.ndarray:
    """For a pass's 55 million markers, which are only ever averaged. They end at 4.3 sigma."""
    return even_quantiles(2**16).astype(np.float32)


@kernel
def _jittered_comb(
    random: State, count: int, jitters: np.ndarray, first: float, spacing: float, sigma: float
) -> Floats:
    words = np.empty(count // 4 + 1, np.uint64)
    for index in range(len(words)):
        words[index], random = random_bits(random)
    draws = words.view(np.uint16)
    times = np.empty(count)
    for index in range(count):
        times[index] = first + index * spacing + sigma * np.float64(jitters[draws[index]])
    return times


@kernel
def emission_times(random: State, pulses: Ints, timing: PulseTiming) -> Floats:
    """For pulse numbers in order, repeated for each of a pulse's photons, which share its jitter."""
    first_pulse, first_ps, period_ps, sigma_ps = timing
    emitted_ps = np.empty(len(pulses))
    jitter = 0.0
    previous = -1
    for index in range(len(pulses)):
        pulse = pulses[index]
        if pulse != previous:
            jitter, random = gaussian(random)
        previous = pulse
        emitted_ps[index] = first_ps + (pulse - first_pulse) * period_ps + sigma_ps * jitter
    return emitted_ps
