"""The track: the part of a link that no edit during a run can change."""

from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from twin.arrays import Floats
from twin.errors import InputError
from twin.link.flight import LIGHT_SPEED_M_S, flight_time_s
from twin.orbit.design import design_satellite
from twin.orbit.geometry import elevation_deg, station_position_m
from twin.orbit.passes import Pass, find_passes
from twin.orbit.satellite import STALE_DAYS, Satellite
from twin.scenario import Scenario
from twin.scenario.path import MAX_DURATION_S, parse_utc


@dataclass(frozen=True, eq=False)
class Track:
    """Samples along a pass, at most a second apart and starting at time zero. What a source cannot give is None."""

    kind: str
    """designed, elements, table or fixed."""
    title: str
    time_s: Floats
    range_m: Floats
    flight_s: Floats
    """By the time of emission."""
    elevation_deg: Floats | None = None
    alice_m: Floats | None = None
    bob_m: Floats | None = None
    measured_loss_db: Floats | None = None
    measured_background_cps: Floats | None = None
    assumes_altitude: bool = False
    notes: tuple[str, ...] = ()
    """What the operator should know about how it was made."""

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @cached_property
    def flight(self) -> CubicSpline:
        """Flight time at any moment. Straight lines between the samples would be 40 ns off at the zenith."""
        return CubicSpline(self.time_s, self.flight_s)


def fixed_track(scenario: Scenario) -> Track:
    link = scenario.link
    range_m = np.full(2, link.distance_km * 1e3)
    return Track("fixed", "Fixed link", np.array([0, link.duration_s]), range_m, range_m / LIGHT_SPEED_M_S)


def designed_track(scenario: Scenario) -> Track:
    orbit = scenario.orbit
    satellite = design_satellite(orbit, scenario.station)
    start = parse_utc(orbit.overhead_utc) - timedelta(minutes=30)
    passes = find_passes(satellite, scenario.station, start, 1, orbit.min_elevation_deg)
    if not passes:
        raise InputError(
            f"With orbit.offset_km = {orbit.offset_km:g} the satellite stays below orbit.min_elevation_deg = "
            f"{orbit.min_elevation_deg:g}°. Bring the track closer or lower the mask."
        )
    return _pass_track("designed", satellite, passes[0], scenario, [])


def highest_pass_track(satellite: Satellite, scenario: Scenario) -> Track:
    orbit, station = scenario.orbit, scenario.station
    start = parse_utc(orbit.search_from_utc) if orbit.search_from_utc else satellite.epoch
    passes = find_passes(satellite, station, start, orbit.search_hours, 0)
    best = max(passes, key=lambda found: found.max_elevation_deg, default=None)
    if best is None or best.max_elevation_deg <= orbit.min_elevation_deg:
        reached = f"It reaches {best.max_elevation_deg:.1f}°." if best else "It never rises."
        raise InputError(
            f"{satellite.name} has no pass above orbit.min_elevation_deg = {orbit.min_elevation_deg:g}° in the "
            f"{orbit.search_hours:g} h from {start:%Y-%m-%d %H:%M} UTC. {reached} Lower the mask or raise "
            "orbit.search_hours."
        )
    hours_up = (best.set - best.rise).total_seconds() / 3600
    above_mask = find_passes(satellite, station, best.rise, hours_up, orbit.min_elevation_deg)
    chosen = max(above_mask, key=lambda found: found.max_elevation_deg)
    notes = []
    if chosen.clipped and best.clipped:
        notes.append("The pass is cut short by the start or end of the search.")
    if (age_days := satellite.age_days(chosen.rise)) > STALE_DAYS:
        notes.append(f"The elements are {age_days:.0f} days from the pass, so its time and shape are rough.")
    return _pass_track("elements", satellite, chosen, scenario, notes)


def _pass_track(kind: str, satellite: Satellite, found: Pass, scenario: Scenario, notes: list[str]) -> Track:
    # Whole seconds, so that the last frame is not a sliver too short to lock.
    seconds = min(int((found.set - found.rise).total_seconds()), MAX_DURATION_S)
    if seconds < 3:
        raise InputError("The pass lasts under 3 s. Lower orbit.min_elevation_deg.")
    time_s = np.arange(seconds + 1.0)
    satellite_m = satellite.positions_m(found.rise, time_s)
    station_m = np.tile(station_position_m(scenario.station), (len(time_s), 1))
    alice_m, bob_m = (station_m, satellite_m) if scenario.link.direction == "uplink" else (satellite_m, station_m)
    bob_velocity_m_s = CubicSpline(time_s, bob_m)(time_s, 1)
    return Track(
        kind,
        f"{satellite.name}, {found.rise:%Y-%m-%d %H:%M:%S} UTC",
        time_s,
        range_m=np.linalg.norm(satellite_m - station_m, axis=1),
        flight_s=flight_time_s(alice_m, bob_m, bob_velocity_m_s, scenario.source.wavelength_nm, scenario.station),
        elevation_deg=elevation_deg(scenario.station, satellite_m - station_m),
        alice_m=alice_m,
        bob_m=bob_m,
        assumes_altitude=kind == "designed",
        notes=tuple(notes),
    )
