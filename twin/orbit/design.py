"""The nominal orbit: circular, sun-synchronous, and phased to cross the station at a given time."""

import numpy as np
from scipy.optimize import root
from sgp4.api import WGS72, Satrec
from sgp4.earth_gravity import wgs72

from twin.arrays import Floats
from twin.errors import InputError
from twin.orbit.geometry import MEAN_EARTH_RADIUS_M, geodetic_position_m
from twin.orbit.satellite import DAY_S, Satellite, julian_date
from twin.scenario.path import Orbit, Station, parse_utc

_SUN_RATE_RAD_S = 2 * np.pi / (365.2422 * DAY_S)
_SGP4_EPOCH_JD = 2_433_281.5


def _mean_motion_rad_s(radius_km: float) -> float:
    return float(np.sqrt(wgs72.mu / radius_km**3))


def sun_synchronous_inclination_deg(radius_km: float) -> float:
    """The inclination at which the Earth's bulge turns a circular orbit's plane once a year."""
    equatorial_rate = -1.5 * wgs72.j2 * (wgs72.radiusearthkm / radius_km) ** 2 * _mean_motion_rad_s(radius_km)
    return float(np.degrees(np.arccos(_SUN_RATE_RAD_S / equatorial_rate)))


def design_satellite(orbit: Orbit, station: Station) -> Satellite:
    overhead = parse_utc(orbit.overhead_utc)
    reach_deg = 179.5 - sun_synchronous_inclination_deg(wgs72.radiusearthkm + orbit.altitude_km)
    if abs(station.latitude_deg) > reach_deg:
        raise InputError(
            f"station.latitude_deg: the nominal orbit never reaches {station.latitude_deg:g}°. "
            f"Allowed: {-reach_deg:.1f} to {reach_deg:.1f}°, or load a TLE."
        )
    east_deg = np.degrees(orbit.offset_km * 1e3 / (MEAN_EARTH_RADIUS_M * np.cos(np.radians(station.latitude_deg))))
    target_m = geodetic_position_m(station.latitude_deg, station.longitude_deg + east_deg, orbit.altitude_km * 1e3)
    radius_km = float(np.linalg.norm(target_m)) / 1e3

    def satellite(node: float, anomaly: float, stretch: float) -> Satellite:
        elements = Satrec()
        inclination = np.radians(sun_synchronous_inclination_deg(radius_km * stretch))
        epoch = sum(julian_date(overhead)) - _SGP4_EPOCH_JD
        motion = _mean_motion_rad_s(radius_km * stretch) * 60
        elements.sgp4init(WGS72, "i", 0, epoch, 0.0, 0.0, 0.0, 0.0, 0.0, inclination, anomaly, motion, node)
        return Satellite(f"Nominal {orbit.altitude_km:g} km orbit", elements)

    def position_m(unknowns: Floats) -> Floats:
        # The angles are kept a turn from zero, where the solver's relative steps would vanish.
        return satellite(*unknowns).positions_m(overhead, np.zeros(1))[0]

    sine = target_m[2] / 1e3 / radius_km / np.sin(np.radians(sun_synchronous_inclination_deg(radius_km)))
    guess = np.array([4 * np.pi, 2 * np.pi + np.arcsin(sine), 1.0])
    x, y, _ = position_m(guess)
    guess[0] += np.arctan2(target_m[1], target_m[0]) - np.arctan2(y, x)
    return satellite(*root(lambda unknowns: position_m(unknowns) - target_m, guess).x)
