"""The whole pass as it was flown up to each edit, and as it is expected to go on after the last."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.link.profile import link_profile
from twin.plan.plan import Plan
from twin.scenario import Change, Scenario
from twin.scenario.changes import scenarios_after
from twin.sources import source_of

_MAX_POINTS = 1_000


@dataclass(frozen=True, eq=False)
class Course:
    """The loss and the simple model's singles over the whole pass."""

    plan: Plan
    time_s: Floats
    """The time of an edit comes twice, so that a curve steps there."""
    loss_db: Floats
    simple_singles_cps: Floats
    scenario: Scenario
    """After the last of the edits."""
    edit_count: int

    @staticmethod
    def of(plan: Plan, changes: Sequence[Change] = ()) -> "Course":
        time_s, loss_db, singles_cps = _curves(plan, plan.scenario, 0.0)
        return Course(plan, time_s, loss_db, singles_cps, plan.scenario, 0).after(changes)

    def after(self, changes: Sequence[Change]) -> "Course":
        """Brought up to date with a change log that has grown."""
        course = self
        for change, scenario in scenarios_after(self.scenario, changes[self.edit_count :]):
            course = course._edited(change.time_s, scenario)
        return course

    def _edited(self, edit_s: float, scenario: Scenario) -> "Course":
        old = np.array([self.time_s, self.loss_db, self.simple_singles_cps])
        # With two edits at one moment, the step starts from the value before the first.
        before = old[:, : np.searchsorted(self.time_s, edit_s) + 1]
        at_edit = [[np.interp(edit_s, before[0], curve)] for curve in before]
        time_s, loss_db, singles_cps = np.hstack([before[:, :-1], at_edit, _curves(self.plan, scenario, edit_s)])
        return Course(self.plan, time_s, loss_db, singles_cps, scenario, self.edit_count + 1)

    def loss_at(self, time_s: float) -> float:
        return float(np.interp(time_s, self.time_s, self.loss_db))


def _curves(plan: Plan, scenario: Scenario, from_s: float) -> Floats:
    track = plan.track
    grid_s = np.linspace(0, track.duration_s, min(len(track.time_s), _MAX_POINTS))
    time_s = np.append(from_s, grid_s[grid_s > from_s])
    profile = link_profile(track, scenario)
    loss_db = np.interp(time_s, profile.time_s, profile.loss_db)
    singles_cps = source_of(scenario, plan.sequence).simple_singles_cps(plan.in_effect(scenario), profile, time_s)
    return np.array([time_s, loss_db, singles_cps])
