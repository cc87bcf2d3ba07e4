"""What the two engines need of a source."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats
from twin.scenario import Scenario
from twin.simulation.block import Block
from twin.simulation.events import Events
from twin.simulation.light import Candidates, Emission, Headroom, PhotonNumbers


@dataclass(frozen=True)
class Rates:
    """What a source makes in a second."""

    emissions_hz: float
    """Pulses, or pairs."""
    sent_hz: Floats
    """Photons into the channel, by polarisation (rows) and intensity (columns)."""
    kept_hz: float
    """Photons towards Alice's own detectors."""


class Seen(NamedTuple):
    """The little of a block's light that the fast engine draws."""

    markers_ps: Floats
    at_alice: Callable[[], list[Events]]
    """Her photons may be asked for later, on another thread, so they use only her streams. Most come first."""
    for_bob: Candidates


class Emitter(Protocol):
    """A source, as the engines see it."""

    needs_alices_clicks: bool
    """Whether the analysis matches Bob's clicks to Alice's, instead of to her markers and sequence."""

    def rates(self, scenario: Scenario) -> Rates: ...

    def sent_numbers(self, scenario: Scenario) -> PhotonNumbers | None:
        """None where there are no pulses."""

    def draw_seen(self, block: Block, headroom: Headroom, alice: Floats | None) -> Seen:
        """Alice's markers and photons, and the candidates for Bob.

        `alice` is the chance that a photon fires a recharged detector of hers, by state and detector. Without it her
        photons are left out, and Bob's must be the same.
        """

    def draw_all(self, random: np.random.Generator, block: Block) -> Emission: ...
