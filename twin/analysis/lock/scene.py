"""What the lock looks at: how late each click is, against a guess, whether the source sends pulses or pairs.

A *path* is the signal's lateness against the prediction, in ps, at even steps through a frame.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from twin.analysis.lock.partners import AlicesClicks, pairs_in, partners
from twin.analysis.lock.prediction import Prediction, PulseMap
from twin.analysis.nominal import Nominal
from twin.arrays import Bytes, Floats
from twin.plan.tags import Tags

SEGMENTS = 16
KNOTS = np.linspace(0, 1, SEGMENTS + 1)
"""Where in a frame a path is given."""
SAMPLE_SIZES = (4_096, 32_768, 262_144)
"""A sample of a frame is plenty unless it is nearly all noise, and then a larger one is tried."""
MAX_DELAY_PS = 1.1e6
"""Between two detectors of one side."""
_GOLDEN_RATIO = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Sightings:
    """Possible arrivals of the signal. Noise is spread evenly over the span, whose two ends are joined."""

    progress: Floats
    """From 0 at the start of the frame to 1 at its end."""
    lateness_ps: Floats
    span_ps: float
    detectors: Bytes
    """Bob's, and for pairs four times Alice's as well."""
    thinning: int
    """One click in this many was looked at."""

    def __len__(self) -> int:
        return len(self.progress)

    def against(self, path_ps: Floats) -> "Sightings":
        lateness_ps = self.lateness_ps - np.interp(self.progress, KNOTS, path_ps)
        return replace(self, lateness_ps=lateness_ps - np.rint(lateness_ps / self.span_ps) * self.span_ps)


class Scene(ABC):
    """One frame's clicks, with the prediction for them."""

    is_pulsed: ClassVar[bool]

    def __init__(self, prediction: Prediction, predicted: PulseMap, clicks: Tags, nominal: Nominal) -> None:
        self.prediction = prediction
        self.predicted = predicted
        self.clicks = clicks
        self.nominal = nominal

    @property
    def tick_ps(self) -> float:
        """The grain of the lateness."""
        return self.nominal.bob_tick_ps

    @property
    def search_range_ps(self) -> float:
        return self.nominal.analysis.search_range_ns * 1e3

    @abstractmethod
    def sightings(self, path_ps: Floats, delays_ps: Floats, reach_ps: float, size: int) -> Sightings:
        """About `size` of them at most, against a path and the detectors' delays: Bob's four, then Alice's."""

    def _dithered(self, lateness_ps: Floats) -> Floats:
        """Spread over a tick, or else the tagger's own comb would pass for a signal."""
        return lateness_ps + (_fraction(np.arange(len(lateness_ps)) * _GOLDEN_RATIO + 0.5) - 0.5) * self.tick_ps


class PulseScene(Scene):
    """A click is late for the nearest pulse, so the span is one period."""

    is_pulsed = True

    def sightings(self, path_ps: Floats, delays_ps: Floats, reach_ps: float, size: int) -> Sightings:
        sample, thinning = thinned(self.clicks, size)
        pulse_map = self.predicted.corrected(path_ps, delays_ps[:4])
        pulses = pulse_map.at(sample.ticks) - pulse_map.delays[sample.channels]
        period_ps = pulse_map.period_ps
        lateness_ps = (_fraction(self._dithered(pulses * period_ps) / period_ps + 0.5) - 0.5) * period_ps
        return Sightings(pulse_map.progress(sample.ticks), lateness_ps, period_ps, sample.channels, thinning)


class PairScene(Scene):
    """A click is late for each of Alice's that is within reach. Here a map's 'pulses' are her ticks."""

    is_pulsed = False

    def __init__(
        self, prediction: Prediction, predicted: PulseMap, clicks: Tags, nominal: Nominal, alice: AlicesClicks
    ) -> None:
        super().__init__(prediction, predicted, clicks, nominal)
        self.alice = alice

    @property
    def tick_ps(self) -> float:
        return max(self.nominal.alice_tick_ps, self.nominal.bob_tick_ps)

    def sightings(self, path_ps: Floats, delays_ps: Floats, reach_ps: float, size: int) -> Sightings:
        pulse_map = self.predicted.corrected(path_ps, delays_ps[:4])
        tick_ps = self.nominal.alice_tick_ps
        reach = (reach_ps + np.abs(delays_ps[4:]).max() + self.tick_ps) / tick_ps
        pairs_per_click = len(self.alice) * 2 * reach / np.ptp(pulse_map.pulses) + 1
        sample, thinning = thinned(self.clicks, max(int(size / pairs_per_click), 1))
        places = pulse_map.at(sample.ticks) - pulse_map.delays[sample.channels]
        origin = pulse_map.base_pulse
        alice = self.alice.near(origin, places, -reach, reach)
        his, hers = pairs_in(*partners(alice.ticks, origin, places, -reach, reach))
        her_detectors = alice.channels[hers]
        lateness_ps = (places[his] - (alice.ticks[hers] - origin)) * tick_ps + delays_ps[4:][her_detectors]
        lateness_ps = self._dithered(lateness_ps)
        near = np.abs(lateness_ps) < reach_ps
        detectors = 4 * her_detectors + sample.channels[his]
        return Sightings(
            pulse_map.progress(sample.ticks)[his[near]], lateness_ps[near], 2 * reach_ps, detectors[near], thinning
        )


def thinned(clicks: Tags, size: int) -> tuple[Tags, int]:
    """At most `size` of them, evenly spread, and how many there are for each that is taken."""
    step = max(math.ceil(len(clicks) / size), 1)
    sample = clicks[::step]
    return Tags(np.ascontiguousarray(sample.ticks), np.ascontiguousarray(sample.channels)), step


def _fraction(values: Floats) -> Floats:
    """Several times faster than `% 1`."""
    return values - np.floor(values)
