"""The link profile: loss and background along a track under the scenario's current settings."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.link.budget import modelled_background_cps, modelled_loss_db
from twin.link.track import Track
from twin.orbit.geometry import altitude_m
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


def link_profile(track: Track, scenario: Scenario) -> LinkProfile:
    link, elevation_deg = scenario.link, track.elevation_deg
    if elevation_deg is None:
        ones = np.ones(len(track.time_s))
        return LinkProfile(track.time_s, link.loss_db * ones, link.background_cps * ones)
    loss_db, background_cps = track.measured_loss_db, track.measured_background_cps
    if loss_db is None:
        top = np.argmax(elevation_deg)
        height_m = max(altitude_m(elevation_deg[top], track.range_m[top]), 1.0)
        loss_db = modelled_loss_db(link, scenario.source.wavelength_nm, elevation_deg, track.range_m, height_m)
    if background_cps is None:
        background_cps = modelled_background_cps(link, elevation_deg)
    return LinkProfile(track.time_s, loss_db + link.extra_loss_db, background_cps)
