"""A block: the stretch of a run that an engine simulates in one call, under one set of parameters.

Blocks start at whole picoseconds from the start of the run. Floating-point times count from the start of a block.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.draws import State
from twin.scenario import Scenario
from twin.streams import Side, Stage, Streams

PS_PER_S = 10**12
GUARD_PS = 100_000.0
"""Further than any allowed jitter moves an event. Those this near the end of a block wait for the next."""


@dataclass(frozen=True)
class Block:
    """All that an engine needs to simulate one short stretch of a run."""

    scenario: Scenario
    """With any values from the detector table in place."""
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
    routing: Floats

    @cached_property
    def best_transmittance(self) -> float:
        return float(self.transmittance.max())

    def random(self, stage: Stage, side: Side) -> np.random.Generator:
        return self.streams.at(self.start_ps, stage, side)

    def random_state(self, stage: Stage, side: Side) -> State:
        return self.streams.state_at(self.start_ps, stage, side)

    def transmittance_of(self, emitted_ps: Floats) -> Floats:
        steps = ((emitted_ps - self.first_step_ps) / self.step_ps).astype(int)
        return self.transmittance[np.clip(steps, 0, len(self.transmittance) - 1)]

    def flight_of(self, emitted_ps: Floats) -> Floats:
        constant, slope, curvature = self.flight_ps.tolist()
        return constant + emitted_ps * (slope + emitted_ps * curvature)
