"""Where the station is and how it sees a satellite. Positions are Earth-fixed, in metres, on WGS84."""

import erfa
import numpy as np

from twin.arrays import Floats
from twin.scenario.path import Station

MEAN_EARTH_RADIUS_M = 6_371_000.0
_WGS84 = 1


def geodetic_position_m(
    latitude_deg: Floats | float, longitude_deg: Floats | float, height_m: Floats | float
) -> Floats:
    return erfa.gd2gc(_WGS84, np.radians(longitude_deg), np.radians(latitude_deg), height_m)


def geodetic(positions_m: Floats) -> tuple[Floats, Floats, Floats]:
    """Latitude and longitude in degrees, and height in metres."""
    longitude, latitude, height_m = erfa.gc2gd(_WGS84, positions_m)
    return np.degrees(latitude), np.degrees(longitude), height_m


def station_position_m(station: Station) -> Floats:
    return geodetic_position_m(station.latitude_deg, station.longitude_deg, station.altitude_m)


def _east_north_up(station: Station) -> Floats:
    angles = np.radians([station.latitude_deg, station.longitude_deg])
    (sin_lat, sin_lon), (cos_lat, cos_lon) = np.sin(angles), np.cos(angles)
    east = [-sin_lon, cos_lon, 0]
    north = [-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]
    return np.array([east, north, [cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]])


def elevation_deg(station: Station, line_of_sight_m: Floats) -> Floats:
    """Geometric elevation of vectors that point away from the station."""
    local = line_of_sight_m @ _east_north_up(station).T
    return np.degrees(np.arctan2(local[..., 2], np.hypot(local[..., 0], local[..., 1])))


def azimuth_deg(station: Station, line_of_sight_m: Floats) -> Floats:
    local = line_of_sight_m @ _east_north_up(station).T
    return np.degrees(np.arctan2(local[..., 0], local[..., 1])) % 360


def frame_rotation_deg(station: Station, satellite_m: Floats, velocity_m_s: Floats) -> Floats:
    """How far the two ends' polarisation axes have turned about the line of sight since the first sample.

    Assumed: an alt-azimuth telescope whose H is horizontal, and a satellite that keeps its H along its track.
    """
    sight = satellite_m - station_position_m(station)
    sight /= np.linalg.norm(sight, axis=1, keepdims=True)
    horizontal = np.cross(_east_north_up(station)[2], sight)
    # The small northward part gives a geostationary satellite an axis too.
    along = velocity_m_s + np.array([0, 0, 10.0])
    turn = np.arctan2(np.sum(np.cross(horizontal, along) * sight, axis=1), np.sum(horizontal * along, axis=1))
    turned_deg = np.unwrap(np.degrees(turn), period=180)
    return turned_deg - turned_deg[0]


def sighted_position_m(station: Station, azimuth_deg: Floats, elevation_deg: Floats, range_m: Floats) -> Floats:
    azimuth = np.radians(azimuth_deg)
    elevation = np.radians(elevation_deg)
    local = np.column_stack(
        [np.sin(azimuth) * np.cos(elevation), np.cos(azimuth) * np.cos(elevation), np.sin(elevation)]
    )
    return station_position_m(station) + range_m[:, None] * local @ _east_north_up(station)


# A round Earth is enough for filling the gaps of a link table and for weighting turbulence.


def slant_range_m(elevation_deg: Floats, altitude_m: float) -> Floats:
    rise_m = MEAN_EARTH_RADIUS_M * np.sin(np.radians(elevation_deg))
    return np.sqrt(rise_m**2 + altitude_m * (2 * MEAN_EARTH_RADIUS_M + altitude_m)) - rise_m


def elevation_at_range_deg(range_m: Floats, altitude_m: float) -> Floats:
    sine = (altitude_m * (2 * MEAN_EARTH_RADIUS_M + altitude_m) - range_m**2) / (2 * MEAN_EARTH_RADIUS_M * range_m)
    return np.degrees(np.arcsin(np.clip(sine, 0, 1)))


def sighted_radius_m(elevation_deg: Floats | float, range_m: Floats | float) -> Floats:
    """From the Earth's centre."""
    rise_m = MEAN_EARTH_RADIUS_M * np.sin(np.radians(elevation_deg))
    return np.sqrt(np.maximum(MEAN_EARTH_RADIUS_M**2 + range_m**2 + 2 * range_m * rise_m, 1.0))


def altitude_m(elevation_deg: float, range_m: float) -> float:
    return float(sighted_radius_m(elevation_deg, range_m) - MEAN_EARTH_RADIUS_M)
