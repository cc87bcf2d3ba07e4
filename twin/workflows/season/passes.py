"""Every pass of a season in closed form, under its own Sun and Moon and with the detectors as old as they then are."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from twin.errors import InputError
from twin.link.profile import best_link
from twin.link.track import Track
from twin.loading.orbits import age_notes, orbits_of
from twin.loading.tracks import MIN_PASS_S, atmosphere_of
from twin.orbit.frames import DAY_S, moment
from twin.orbit.passes import Pass
from twin.orbit.sky import daylight
from twin.plan.plan import WHOLE_AND_UNSCRIPTED, Plan
from twin.results.estimate import Estimate, estimate_pass
from twin.scenario import Scenario, Value, with_values
from twin.scenario.detectors import DETECTOR_NAMES
from twin.workflows.pass_list import background_notes, sampled_track, values_that_load
from twin.workflows.pipeline import Progress

MAX_DAYS = 1_096
_LONGEST_PASS_S = DAY_S / 2
_PIECE_S = 3_600
_MONTH_S = 365.25 / 12 * DAY_S


@dataclass(frozen=True, eq=False)
class SeasonPass:
    """One pass under a clear sky."""

    culmination: datetime
    duration_s: float
    max_elevation_deg: float
    daylight: str
    track: Track
    scenario: Scenario
    """With the detectors as they then are."""
    estimate: Estimate
    values: Mapping[str, Value]
    """Setting these on the season's scenario loads the pass."""

    @property
    def best_link(self) -> tuple[dict[str, float], float]:
        return best_link(self.track, self.scenario)

    @property
    def key_bits(self) -> int:
        return self.estimate.key_bits

    @property
    def sifted_bits(self) -> float:
        return float(sum(pooled.bits[0].sum() for pooled in self.estimate.counts.values()))

    @property
    def qber(self) -> float | None:
        errors = sum(pooled.bits[1].sum() for pooled in self.estimate.counts.values())
        return float(errors / self.sifted_bits) if self.sifted_bits else None


def check_has_an_orbit(plan: Plan, purpose: str) -> None:
    if plan.track.sky is None or plan.track.measured_loss_db is not None:
        raise InputError(f"{purpose} on an orbit, but this scenario has a fixed link or a link table.")


def estimate_passes(
    plan: Plan, values: Mapping[str, Value], start_s: float, end_s: float, progress: Progress | None = None
) -> tuple[list[SeasonPass], list[str]]:
    """With notes. `values` are set first. The scenario's `months_in_orbit` are those at the start."""
    if not 0 < end_s - start_s <= MAX_DAYS * DAY_S:
        raise InputError(
            f"The season would run from {moment(start_s):%Y-%m-%d %H:%M} to {moment(end_s):%Y-%m-%d %H:%M}. "
            f"Allowed: an end after the start, by up to {MAX_DAYS:,} days."
        )
    values = {"link.background_model": "sky", **WHOLE_AND_UNSCRIPTED, **values}
    scenario = with_values(plan.scenario, values)
    plan.in_effect(with_values(scenario, _ages(scenario, end_s - start_s)))  # Refuses now what the table cannot reach.
    orbits = orbits_of(scenario, start_s)
    mask_deg = scenario.orbit.min_elevation_deg
    found = sorted(orbits.passes(scenario.station, start_s, end_s, mask_deg), key=lambda each: each.rise_s)
    has_endless_passes = any(each.set_s - each.rise_s > _LONGEST_PASS_S for each in found)
    found = [piece for each in found for piece in _pieces(each)]
    atmosphere = atmosphere_of(scenario) if scenario.link.atmosphere_file else None
    passes = []
    for index, each in enumerate(found):
        if progress:
            progress(index, len(found))
        if each.set_s - each.rise_s < MIN_PASS_S:
            continue
        ages = _ages(scenario, each.culmination_s - start_s)
        aged = plan.in_effect(with_values(scenario, ages) if ages else scenario)
        track = sampled_track(orbits, each, aged, atmosphere)
        assert track.sun_elevation_deg is not None
        passes.append(
            SeasonPass(
                moment(each.culmination_s),
                each.set_s - each.rise_s,
                each.max_elevation_deg,
                daylight(float(np.interp(each.culmination_s - each.rise_s, track.time_s, track.sun_elevation_deg))),
                track,
                aged,
                estimate_pass(aged, plan.sequence, track),
                values | values_that_load(orbits, each, mask_deg) | ages,
            )
        )
    notes = [*orbits.notes, *(age_notes(orbits_of(scenario, end_s), end_s) or age_notes(orbits, start_s))]
    notes += background_notes(plan.scenario)
    if has_endless_passes:
        notes.append("The satellite stays up for more than half a day, so each hour of that counts as one pass.")
    known_s = sum(last - first for each in orbits.satellites for first, last in each.spans(start_s, end_s))
    if known_s < 0.99 * (end_s - start_s):
        notes.append(f"{orbits.source} gives positions for only {known_s / DAY_S:.3g} days of this time.")
    if scenario.link.direction == "uplink" and not _ages(scenario, 0):
        notes.append("The detectors do not age here. For that, set detectors.*.excess_bias_v.")
    return passes, notes


def _pieces(found: Pass) -> list[Pass]:
    """As one block, the days of a pass that never ends would spoil its nights."""
    if found.set_s - found.rise_s <= _LONGEST_PASS_S:
        return [found]
    starts_s = np.arange(found.rise_s, found.set_s, _PIECE_S).tolist()
    return [
        replace(found, rise_s=at_s, culmination_s=at_s, set_s=min(at_s + _PIECE_S, found.set_s)) for at_s in starts_s
    ]


def _ages(scenario: Scenario, elapsed_s: float) -> dict[str, Value]:
    """Only a detector in orbit ages, and only one whose values come from the table."""
    if scenario.link.direction != "uplink":
        return {}
    return {
        f"detectors.{name}.months_in_orbit": round(detector.months_in_orbit + elapsed_s / _MONTH_S, 2)
        for name, detector in zip(DETECTOR_NAMES, scenario.detectors.all, strict=True)
        if detector.excess_bias_v is not None
    }
