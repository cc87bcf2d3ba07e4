"""One detector for the reference engine, which follows the paper step by step."""

import itertools

import numpy as np

from twin.arrays import Floats
from twin.gaussian import FWHM_PER_SIGMA
from twin.scenario.detectors import Detector
from twin.simulation.block import GUARD_PS, PS_PER_S, Block
from twin.simulation.detectors.response import click_chance
from twin.simulation.detectors.traps import release_delay, traps_of
from twin.simulation.events import CAUSE_SHIFT, Cause, Events
from twin.simulation.witness import Witness, note

_AFTERPULSE = Cause.AFTERPULSE << CAUSE_SHIFT
_DARK_COUNT = Cause.DARK_COUNT << CAUSE_SHIFT

_Candidate = tuple[float, int, int]
"""Something that may click: its time in ps, the number of its chain of afterpulses, and its identity."""


class LiteralDetector:
    """One detector of any kind. Its last click and trapped charges carry from block to block."""

    def __init__(self, index: int, witness: Witness | None) -> None:
        self.index = index
        self._witness = witness
        self._last_click_ps = -np.inf
        self._chain_numbers = itertools.count()
        self._waiting: list[_Candidate] = []

    def detect(self, random: np.random.Generator, block: Block, detector: Detector, light: Events) -> Events:
        absorbed = random.random(len(light)) < detector.efficiency
        self._note("missed", light.time_ps[~absorbed])
        dark_ps = random.uniform(0, block.length_ps, random.poisson(detector.dark_rate_hz * block.length_ps / PS_PER_S))
        self._note("dark count", dark_ps)
        primaries = Events.joined(light[absorbed], Events(dark_ps, np.full(len(dark_ps), _DARK_COUNT)))

        candidates = self._with_afterpulses(random, block, detector, primaries)
        clicks = self._unblocked(random, block, detector, candidates)
        self._note("fired", clicks.time_ps)

        jitter_ps = random.normal(0, detector.jitter_fwhm_ns * 1e3 / FWHM_PER_SIGMA, len(clicks))
        tagged_ps = clicks.time_ps + jitter_ps + detector.delay_ns * 1e3
        self._note("tagged", tagged_ps)
        return Events(tagged_ps, clicks.identity | self.index)

    def _with_afterpulses(
        self, random: np.random.Generator, block: Block, detector: Detector, primaries: Events
    ) -> list[_Candidate]:
        """Add every possible afterpulse, each chain as far as the end of the block and one link beyond."""
        horizon_ps = block.length_ps - GUARD_PS
        traps = traps_of(detector)
        fresh = zip(primaries.time_ps.tolist(), self._chain_numbers, primaries.identity.tolist(), strict=False)
        candidates = []
        for time_ps, chain, identity in [*self._waiting, *fresh]:
            candidates.append((time_ps, chain, identity))
            while time_ps < horizon_ps and random.random() < detector.afterpulse_probability:
                time_ps += release_delay(random.random(), *traps)
                candidates.append((time_ps, chain, _AFTERPULSE))
        return sorted(candidates)

    def _unblocked(
        self, random: np.random.Generator, block: Block, detector: Detector, candidates: list[_Candidate]
    ) -> Events:
        """Remove what the deadtime or the recovery blocks, along with the rest of its chain."""
        self._waiting = []
        broken_chains = set()
        clicks_ps = []
        identities = []
        blocked_ps = []
        released_ps = []
        for time_ps, chain, identity in candidates:
            if chain in broken_chains:
                continue
            if time_ps >= block.length_ps - GUARD_PS:
                self._waiting.append((time_ps - block.length_ps, chain, identity))
                continue
            if identity == _AFTERPULSE:
                released_ps.append(time_ps)
            if random.random() < click_chance(detector, (time_ps - self._last_click_ps) / 1e3):
                self._last_click_ps = time_ps
                clicks_ps.append(time_ps)
                identities.append(identity)
            else:
                broken_chains.add(chain)
                blocked_ps.append(time_ps)
        self._last_click_ps -= block.length_ps
        self._note("afterpulse", released_ps)
        self._note("blocked", blocked_ps)
        return Events(np.array(clicks_ps, float), np.array(identities, np.int64))

    def _note(self, fate: str, times_ps: Floats | list[float]) -> None:
        note(self._witness, fate, times_ps, self.index)
