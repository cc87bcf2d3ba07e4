"""Where the station is and how it sees a satellite. Positions are Earth-fixed, in metres, on WGS84."""

import numpy as np
from skyfield.api import wgs84

from twin.arrays import Floats
from twin.scenario.path import Station

MEAN_EARTH_RADIUS_M = 6_371_000.0


def geodetic_position_m(latitude_deg: float, longitude_deg: float, height_m: float) -> Floats:
    return np.asarray(wgs84.latlon(latitude_deg, longitude_deg, height_m).itrs_xyz.m)


def station_position_m(station: Station) -> Floats:
    return geodetic_position_m(station.latitude_deg, station.longitude_deg, station.altitude_m)


def elevation_deg(station: Station, line_of_sight_m: Floats) -> Floats:
    """Geometric elevation of vectors that point away from the station."""
    latitude, longitude = np.radians([station.latitude_deg, station.longitude_deg])
    up = np.array([np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)])
    return np.degrees(np.arctan2(line_of_sight_m @ up, np.linalg.norm(np.cross(line_of_sight_m, up), axis=-1)))


# A round Earth is enough for filling the gaps of a link table and for weighting turbulence.


def slant_range_m(elevation_deg: Floats, altitude_m: float) -> Floats:
    rise_m = MEAN_EARTH_RADIUS_M * np.sin(np.radians(elevation_deg))
    return np.sqrt(rise_m**2 + altitude_m * (2 * MEAN_EARTH_RADIUS_M + altitude_m)) - rise_m


def elevation_at_range_deg(range_m: Floats, altitude_m: float) -> Floats:
    sine = (altitude_m * (2 * MEAN_EARTH_RADIUS_M + altitude_m) - range_m**2) / (2 * MEAN_EARTH_RADIUS_M * range_m)
    return np.degrees(np.arcsin(np.clip(sine, 0, 1)))


def altitude_m(elevation_deg: float, range_m: float) -> float:
    rise_m = MEAN_EARTH_RADIUS_M * np.sin(np.radians(elevation_deg))
    return float(np.sqrt(MEAN_EARTH_RADIUS_M**2 + range_m**2 + 2 * range_m * rise_m) - MEAN_EARTH_RADIUS_M)
