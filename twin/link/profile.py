"""The link profile: loss and background along a track under the scenario's current settings."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.link.background import sky_background_cps, stated_background_cps
from twin.link.budget import modelled_losses_db
from twin.link.track import Track
from twin.scenario import Scenario


@dataclass(frozen=True, eq=False)
class LinkProfile:
    time_s: Floats
    loss_db: Floats
    background_cps: Floats

    def transmittance_at(self, time_s: Floats) -> Floats:
        return 10 ** (-np.interp(time_s, self.time_s, self.loss_db) / 10)

    def background_at(self, time_s: Floats) -> Floats:
        return np.interp(time_s, self.time_s, self.background_cps)


def loss_terms_db(track: Track, scenario: Scenario) -> dict[str, Floats]:
    """The link budget. Its terms sum to the loss."""
    link, ones = scenario.link, np.ones(len(track.time_s))
    if track.elevation_deg is None:
        return {"fixed": link.loss_db * ones}
    if track.measured_loss_db is None:
        terms = modelled_losses_db(scenario, track.elevation_deg, track.range_m, track.atmosphere_db)
    else:
        terms = {"table": track.measured_loss_db}
    return terms | ({"extra": link.extra_loss_db * ones} if link.extra_loss_db else {})


def link_profile(track: Track, scenario: Scenario) -> LinkProfile:
    link, terms = scenario.link, loss_terms_db(track, scenario)
    if track.elevation_deg is None:
        background_cps = np.full(len(track.time_s), link.background_cps)
    elif track.measured_background_cps is not None:
        background_cps = track.measured_background_cps
    elif link.background_model == "sky" and track.sky:
        background_cps = sky_background_cps(scenario, track.sky, track.elevation_deg, terms["atmosphere"])
    else:
        background_cps = stated_background_cps(link, track.elevation_deg)
    return LinkProfile(track.time_s, np.sum(list(terms.values()), axis=0), background_cps + link.stray_light_cps)
