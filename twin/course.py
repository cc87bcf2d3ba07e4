"""The whole pass as it was flown up to each edit, and as it is expected to go on after the last."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.link.profile import link_profile
from twin.plan import Plan
from twin.scenario import Change, Scenario
from twin.scenario.changes import scenarios_after
from twin.simulation.simple_model import simple_singles_cps

_MAX_POINTS = 1_000


@dataclass(frozen=True, eq=False)
class Course:
    plan: Plan
    time_s: Floats
    """The time of an edit comes twice, so that a curve steps there."""
    loss_db: Floats
    simple_singles_cps: Floats

    @staticmethod
    def of(plan: Plan, changes: Iterable[Change] = ()) -> "Course":
        course = Course(plan, *_curves(plan, plan.scenario, 0.0))
        for change, scenario in scenarios_after(plan.scenario, changes):
            course = course.edited(change.time_s, scenario)
        return course

    def edited(self, time_s: float, scenario: Scenario) -> "Course":
        old = np.array([self.time_s, self.loss_db, self.simple_singles_cps])
        # With two edits at one moment, the step starts from the value before the first.
        before = old[:, : np.searchsorted(self.time_s, time_s) + 1]
        at_edit = [[np.interp(time_s, before[0], curve)] for curve in before]
        return Course(self.plan, *np.hstack([before[:, :-1], at_edit, _curves(self.plan, scenario, time_s)]))

    def loss_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.loss_db))


def _curves(plan: Plan, scenario: Scenario, from_s: float) -> Floats:
    track = plan.track
    grid_s = np.linspace(0, track.duration_s, min(len(track.time_s), _MAX_POINTS))
    time_s = np.append(from_s, grid_s[grid_s > from_s])
    profile = link_profile(track, scenario)
    loss_db = np.interp(time_s, profile.time_s, profile.loss_db)
    return np.array([time_s, loss_db, simple_singles_cps(scenario, plan.sequence, profile, time_s)])
