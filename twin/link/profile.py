"""The link profile: loss and background along a track under the scenario's current settings."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.link.acceptance import field_loss_db, filter_loss_db
from twin.link.atmosphere import LOWLAND_M
from twin.link.background import sky_background_cps, stated_background_cps
from twin.link.budget import modelled_losses_db
from twin.link.track import FIRST_MODEL, Track
from twin.scenario import Scenario

_NEGLIGIBLE_DB = 0.005
_SAME_BACKGROUND = 1e-6
"""A pass starts within some millionths of a degree of its mask, not exactly on it."""


@dataclass(frozen=True, eq=False)
class LinkProfile:
    """Loss and background at each time of a track."""

    time_s: Floats
    loss_db: Floats
    background_cps: Floats

    def transmittance_at(self, time_s: Floats) -> Floats:
        return 10 ** (-np.interp(time_s, self.time_s, self.loss_db) / 10)

    def background_at(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self.time_s, self.background_cps)


def loss_terms_db(track: Track, scenario: Scenario) -> dict[str, Floats]:
    """The link budget. Its terms sum to the loss. The field, filter and extra loss appear only where they cost."""
    link = scenario.link
    if track.elevation_deg is None:
        return {"fixed": np.full(len(track.time_s), link.loss_db)}
    optional = {}
    if track.measured_loss_db is not None:
        terms = {"table": track.measured_loss_db}
    elif FIRST_MODEL in track.assumes:
        terms = modelled_losses_db(
            _as_first_modelled(track, scenario), track.elevation_deg, track.range_m, track.atmosphere_db
        )
    else:
        terms = modelled_losses_db(scenario, track.elevation_deg, track.range_m, track.atmosphere_db)
        optional["field"] = field_loss_db(scenario, track.elevation_deg, track.range_m)
        optional["filter"] = filter_loss_db(scenario, np.gradient(track.range_m, track.time_s))
    # A negative extra loss can take away the rest, but never makes light.
    optional = {name: term for name, term in optional.items() if term.max() > _NEGLIGIBLE_DB}
    optional["extra"] = np.maximum(link.extra_loss_db, -np.sum([*terms.values(), *optional.values()], axis=0))
    return terms | {name: term for name, term in optional.items() if term.any()}


def link_profile(track: Track, scenario: Scenario) -> LinkProfile:
    link = scenario.link
    terms = loss_terms_db(track, scenario)
    if track.elevation_deg is None:
        background_cps = np.full(len(track.time_s), link.background_cps)
    elif track.measured_background_cps is not None:
        background_cps = track.measured_background_cps
    elif link.background_model == "sky" and track.sky:
        background_cps = sky_background_cps(scenario, track.sky, track.elevation_deg, terms["atmosphere"])
    elif FIRST_MODEL in track.assumes:
        background_cps = stated_background_cps(_as_first_modelled(track, scenario).link, track.elevation_deg)
    else:
        background_cps = stated_background_cps(link, track.elevation_deg)
    return LinkProfile(track.time_s, np.sum(list(terms.values()), axis=0), background_cps + link.stray_light_cps)


def best_link(track: Track, scenario: Scenario) -> tuple[dict[str, float], float]:
    """The terms of the loss in dB, and the background, where the loss is least."""
    profile = link_profile(track, scenario)
    best = profile.loss_db.argmin()
    terms_db = {name: float(term[best]) for name, term in loss_terms_db(track, scenario).items()}
    return terms_db, float(profile.background_cps[best])


def as_first_recorded(track: Track, scenarios: Iterable[Scenario]) -> Track:
    """The track of a run from version 0.1, which must show and replay the link that made its tags.

    `scenarios` are those that the run went through. Where today's model gives them the same link, nothing changes.
    """
    marked = replace(track, assumes=(*track.assumes, FIRST_MODEL))
    for scenario in scenarios:
        then, now = link_profile(marked, scenario), link_profile(track, scenario)
        is_as_bright = np.allclose(then.background_cps, now.background_cps, rtol=_SAME_BACKGROUND, atol=0)
        if not (is_as_bright and np.array_equal(then.loss_db, now.loss_db)):
            return marked.noting(
                "This run keeps the link model that it was recorded with, which ignored the station's height and the "
                "signal that the field and filter cost, and put the edge's background at the lowest point of the pass. "
                "For today's model, save its scenario and run that."
            )
    return track


def _as_first_modelled(track: Track, scenario: Scenario) -> Scenario:
    assert track.elevation_deg is not None
    station = scenario.station.model_copy(update={"altitude_m": LOWLAND_M})
    link = scenario.link.model_copy(update={"background_edge_elevation_deg": float(track.elevation_deg.min())})
    return scenario.model_copy(update={"station": station, "link": link})
