"""What the two engines need of a source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from twin.arrays import Floats, Ints
from twin.scenario import Scenario
from twin.simulation.block import Block
from twin.simulation.events import Events


@dataclass(frozen=True)
class Rates:
    emissions_hz: float
    """Pulses, or pairs."""
    sent_hz: Floats
    """Photons into the channel, by polarisation (rows) and intensity (columns)."""
    kept_hz: float
    """Photons towards Alice's own detectors."""


@dataclass(frozen=True)
class Emission:
    """Every photon of a block, for the reference engine."""

    markers_ps: Floats
    sent: Events
    nominal_ps: Floats
    """When each sent photon's pulse was due, without its jitter."""
    states: np.ndarray
    pulses: Ints
    """Which of the block's `pulse_count` pulses or pairs each belongs to."""
    pulse_count: int
    kept: Events
    kept_chances: Floats
    """Of reaching each of Alice's detectors."""


Seen = tuple[Floats, Callable[[], list[Events]], Events]
"""Markers, Alice's photons and Bob's. Hers may be asked for later, on another thread, so they use only her streams."""


class Emitter(Protocol):
    needs_alices_clicks: bool
    """Whether the analysis matches Bob's clicks to Alice's, instead of to her markers and sequence."""

    def rates(self, scenario: Scenario) -> Rates: ...

    def draw_seen(self, block: Block, bob: Floats, alice: Floats | None) -> Seen:
        """Markers, and the photons that would fire a recharged detector of Alice's or of Bob's.

        `bob` and `alice` give that chance by state and detector. Without `alice`, Bob's photons must be the same.
        """

    def draw_all(self, random: np.random.Generator, block: Block) -> Emission: ...

    def chance_eve_knows_a_bit(self, block: Block) -> float:
        """Of which Bob saw no photon, as when a noise click lands in its window."""


def choose(random: np.random.Generator, chances: Floats) -> Ints:
    """One outcome for each row of chances. Where they fall short of one, the rest is an outcome past the last."""
    return (random.random((len(chances), 1)) >= np.cumsum(chances, axis=1) * (1 + 1e-15)).sum(axis=1)
