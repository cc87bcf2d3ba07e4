"""A block: the stretch of a run that an engine simulates in one call, under one set of parameters.

Blocks start at whole picoseconds from the start of the run. Floating-point times count from the start of a block.
"""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from twin.arrays import Floats
from twin.link.profile import LinkProfile
from twin.plan import Plan
from twin.scenario import Scenario
from twin.streams import Side, Stage, Streams

PS_PER_S = 10**12
FWHM_PER_SIGMA = 2 * math.sqrt(2 * math.log(2))
GUARD_PS = 100_000.0
"""Further than any allowed jitter moves an event. Those this near the end of a block wait for the next."""

# Each divides the one before, so that boundaries fall on the same moments whichever is chosen.
_DARK_LENGTHS_PS = [seconds * PS_PER_S for seconds in (20, 5, 1)]
_LENGTHS_PS = [round(ms * 1e9) for ms in (100, 50, 10, 5, 1, 0.5, 0.1, 0.01)]
_EVENT_BUDGET = 400_000
_FEWEST_BLOCKS = 500


@dataclass(frozen=True)
class Block:
    scenario: Scenario
    streams: Streams
    start_ps: int
    length_ps: int
    first_pulse: int
    pulse_count: int
    first_pulse_ps: float
    first_step_ps: float
    """When the timestep that holds the start of the block began: zero or less."""
    step_ps: float
    transmittance: Floats
    """One value for each timestep."""
    background_cps: Floats
    flight_ps: Floats
    """Coefficients of the flight time as a quadratic in the emission time, constant first."""

    def random(self, stage: Stage, side: Side) -> np.random.Generator:
        return self.streams.at(self.start_ps, stage, side)

    def step_at(self, time_ps: Floats) -> np.ndarray:
        return np.minimum(((time_ps - self.first_step_ps) / self.step_ps).astype(int), len(self.transmittance) - 1)


def next_block(
    plan: Plan, scenario: Scenario, profile: LinkProfile, streams: Streams, start_ps: int, stop_ps: int
) -> Block:
    """Its length depends on the scenario alone, never on how fast the run is played."""
    start_s = plan.start_s + start_ps / PS_PER_S
    is_dark = plan.scenario.source.is_off
    rate = _events_per_s(scenario, profile, start_s, has_pulses=not is_dark)
    lengths = [
        length for length in _DARK_LENGTHS_PS if is_dark and length * _FEWEST_BLOCKS <= plan.track.duration_s * PS_PER_S
    ]
    fitting = (
        length
        for length in lengths + _LENGTHS_PS
        if start_ps % length == 0 and rate * length <= _EVENT_BUDGET * PS_PER_S
    )
    length_ps = min(next(fitting, _LENGTHS_PS[-1]), stop_ps - start_ps)

    period_ps = 10**6 / Fraction(scenario.source.repetition_rate_mhz)
    first_pulse, end_pulse = (math.ceil(time_ps / period_ps) for time_ps in (start_ps, start_ps + length_ps))

    step_ps = _DARK_LENGTHS_PS[0] if plan.track.kind == "fixed" else round(scenario.run.timestep_ms * 1e9)
    first_step_ps = -(start_ps % step_ps)
    step_middles_s = start_s + (np.arange(first_step_ps, length_ps, step_ps) + step_ps / 2) / PS_PER_S

    # Over a tenth of a second a parabola follows the flight time to a small fraction of a picosecond.
    early, middle, late = plan.track.flight(start_s + np.array([0, 0.5, 1]) * length_ps / PS_PER_S) * PS_PER_S
    slope, curvature = (4 * middle - 3 * early - late) / length_ps, 2 * (early - 2 * middle + late) / length_ps**2
    return Block(
        scenario,
        streams,
        start_ps,
        length_ps,
        first_pulse,
        0 if is_dark else end_pulse - first_pulse,
        float(first_pulse * period_ps - start_ps),
        float(first_step_ps),
        float(step_ps),
        profile.transmittance_at(step_middles_s),
        profile.background_at(step_middles_s),
        np.array([early, slope, curvature]),
    )


def _events_per_s(scenario: Scenario, profile: LinkProfile, start_s: float, has_pulses: bool) -> float:
    """A generous estimate of what the engine must hold in memory."""
    source = scenario.source
    pulses_hz = source.repetition_rate_mhz * 1e6
    ahead_s = start_s + np.array([0, _LENGTHS_PS[0] / PS_PER_S])
    seen = profile.transmittance_at(ahead_s).max() + source.monitor_fraction
    dark_hz = sum(detector.dark_rate_hz for detector in scenario.detectors.all) + 4 * scenario.monitor.dark_rate_hz
    events_hz = pulses_hz * max(source.mean_photons) * seen + profile.background_at(ahead_s).max() + dark_hz
    draws_every_pulse = scenario.run.engine == "reference" and has_pulses
    return max(events_hz, pulses_hz * max(1, *source.mean_photons)) if draws_every_pulse else events_hz
