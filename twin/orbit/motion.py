"""What an orbit can and cannot do, for holding a file's numbers against. Each bound has room for any real orbit."""

import numpy as np
from sgp4.earth_gravity import wgs72

from twin.arrays import Floats
from twin.orbit.geometry import MEAN_EARTH_RADIUS_M, sighted_position_m, sighted_radius_m
from twin.orbit.trajectory import EARTH_MU_M3_S2, EARTH_ROTATION_RAD_S, LOWEST_ORBIT_M
from twin.scenario.path import Station

LOW_ORBIT_M = 2_500e3
"""Higher than this, the Earth's turning can hold a satellite in view for hours."""
_SPIN = np.array([0, 0, EARTH_ROTATION_RAD_S])
_LOWEST_RADIUS_M = MEAN_EARTH_RADIUS_M + LOWEST_ORBIT_M
_FIT_S = 600
_USUALLY_UNEXPLAINED_M_S2 = 0.15
"""Above what refraction and rounding leave in a report, and about what 10° of latitude does."""


def _beyond(value: float, low: float, high: float) -> float:
    """1 within the bounds, and otherwise the ratio to the nearer one."""
    return value / high if value > high else value / low if value < low else 1.0


def pace(seconds: Floats, positions_m: Floats) -> float:
    """How many times too fast the positions move for any orbit: 1 if one could, and below 1 if they are too slow."""
    if len(seconds) < 2:
        return 1.0
    # Steps of some seconds, so that rounding does not pass for speed, and a chord is still as long as its arc.
    usual_step_s = max(float(np.median(np.abs(np.diff(seconds)))), 1e-9)
    stride = max(min(int(10 / usual_step_s), len(seconds) // 10), 1)
    seconds = seconds[::stride][:200]
    positions_m = positions_m[::stride][:200]
    steps_s = np.maximum(np.abs(np.diff(seconds)), 1e-9)
    radius_m = np.maximum(np.linalg.norm(positions_m[1:], axis=1), _LOWEST_RADIUS_M)
    speeds_m_s = np.linalg.norm(np.diff(positions_m, axis=0), axis=1) / steps_s
    escape_m_s = np.sqrt(2 * EARTH_MU_M3_S2 / radius_m)
    at_apogee_m_s = escape_m_s * np.sqrt(_LOWEST_RADIUS_M / (radius_m + _LOWEST_RADIUS_M))
    ground_m_s = EARTH_ROTATION_RAD_S * radius_m
    bounds = zip(speeds_m_s, at_apogee_m_s - ground_m_s, escape_m_s + ground_m_s, strict=True)
    return float(np.median([_beyond(*each) for each in bounds]))


def sky_pace(seconds: Floats, elevation_deg: Floats, range_m: Floats) -> float:
    """As `pace`, for one pass whose azimuth is not known. A satellite that hardly moves is taken for a fixed link."""
    radius_m = sighted_radius_m(elevation_deg, range_m)
    # The angle at the Earth's centre between station and satellite.
    angle = np.arcsin(np.clip(range_m * np.cos(np.radians(elevation_deg)) / radius_m, 0, 1))
    usual_m = max(float(np.median(radius_m)), _LOWEST_RADIUS_M)
    if np.ptp(elevation_deg) < 2 or np.ptp(angle) == 0:
        return 1.0
    nearest = angle.min()
    ends = angle[[0, -1]]
    rate_rad_s = np.sqrt(EARTH_MU_M3_S2 / usual_m**3)
    # It is quickest if it flies straight at the station, and slowest if it only brushes past at its nearest.
    shortest_s = np.sum(ends - nearest) / (np.sqrt(2) * rate_rad_s + EARTH_ROTATION_RAD_S)
    longest_s = 1.3 * 2 * np.arccos(np.cos(angle.max()) / np.cos(nearest)) / rate_rad_s
    if usual_m > MEAN_EARTH_RADIUS_M + LOW_ORBIT_M:
        longest_s = np.inf
    return 1 / _beyond(max(float(np.ptp(seconds)), 1e-9), float(shortest_s), float(longest_s) + 1)


def is_steady_in_height(seconds: Floats, radius_m: Floats) -> bool:
    """Whether the height over one pass changes no more abruptly than gravity allows."""
    duration_s = float(np.ptp(seconds))
    usual_m = float(np.median(radius_m))
    if len(np.unique(seconds)) < 3:
        return True
    places = (seconds - seconds.min()) / duration_s * 2 - 1
    (_, rise_m, bend_m), _ = np.polynomial.polynomial.polyfit(places, radius_m, 2, full=True)
    # An orbit of eccentricity e bends by e times gravity at its perigee. Molniya's is 0.74.
    gravity_m_s2 = EARTH_MU_M3_S2 / float(radius_m.min()) ** 2
    most_bend_m = 0.8 * gravity_m_s2 * (duration_s / 2) ** 2 / 2
    most_rise_m = 0.8 * np.sqrt(EARTH_MU_M3_S2 / usual_m) * duration_s / 2
    return bool(abs(bend_m) < most_bend_m + 0.003 * usual_m and abs(rise_m) < most_rise_m + 0.003 * usual_m)


def stray_sample(seconds: Floats, positions_m: Floats) -> int | None:
    """The sample that lies furthest from between its neighbours, if no acceleration or rounding could put it there."""
    if len(seconds) < 3:
        return None
    before_s = np.diff(seconds)[:-1, None]
    after_s = np.diff(seconds)[1:, None]
    between_m = (positions_m[:-2] * after_s + positions_m[2:] * before_s) / (before_s + after_s)
    radius_m = np.linalg.norm(positions_m[1:-1], axis=1)
    most_m_s2 = 2 * EARTH_MU_M3_S2 / radius_m**2 + 3 * EARTH_ROTATION_RAD_S**2 * radius_m + 1
    allowed_m = most_m_s2 * (before_s * after_s)[:, 0] / 2 + 0.01 * radius_m
    excess = np.linalg.norm(positions_m[1:-1] - between_m, axis=1) / allowed_m
    return int(np.argmax(excess)) + 1 if excess.max() > 1 else None


def unexplained_m_s2(seconds: Floats, positions_m: Floats, is_earth_fixed: bool) -> float:
    """The acceleration, early in the samples, that gravity does not explain; or NaN if there are too few to tell.

    An Earth-fixed frame adds a Coriolis acceleration of about 1 m/s², which tells it from an inertial one.
    """
    radius_m = max(float(np.linalg.norm(positions_m[0])), _LOWEST_RADIUS_M)
    elapsed_s = seconds - seconds[0]
    is_early = np.abs(elapsed_s) <= _FIT_S * (radius_m / 7e6) ** 1.5
    is_early[:7] = True
    elapsed_s = elapsed_s[is_early]
    positions_m = positions_m[is_early]
    count = len(np.unique(elapsed_s))
    if count < 5:
        return np.nan
    degree = min(count - 1, 6 if np.ptp(elapsed_s) > 300 else 4)
    fits = [np.polynomial.Chebyshev.fit(elapsed_s, axis, degree, full=True)[0] for axis in positions_m.T]
    middle_s = np.linspace(elapsed_s.min(), elapsed_s.max(), 9)[2:-2]
    place, velocity, acceleration = (np.column_stack([fit.deriv(n)(middle_s) for fit in fits]) for n in range(3))
    expected = _gravity_m_s2(place)
    if is_earth_fixed:
        expected -= 2 * np.cross(_SPIN, velocity) + np.cross(_SPIN, np.cross(_SPIN, place))
    return float(np.sqrt(np.mean(np.sum((acceleration - expected) ** 2, axis=1))))


def _gravity_m_s2(positions_m: Floats) -> Floats:
    """With the Earth's bulge."""
    radius_m = np.maximum(np.linalg.norm(positions_m, axis=1, keepdims=True), 1.0)
    bulge = 1.5 * wgs72.j2 * (wgs72.radiusearthkm * 1e3 / radius_m) ** 2
    factor = 1 + bulge * (np.array([1, 1, 3]) - 5 * (positions_m[:, 2:] / radius_m) ** 2)
    return -EARTH_MU_M3_S2 * positions_m / radius_m**3 * factor


def is_earth_fixed(seconds: Floats, positions_m: Floats) -> bool | None:
    """Whether the motion is that of an orbit in an Earth-fixed frame, or in an inertial one; None if it is unclear."""
    fixed, inertial = (unexplained_m_s2(seconds, positions_m, choice) for choice in (True, False))
    return True if 5 * fixed < inertial else False if 5 * inertial < fixed else None


def other_latitude_deg(station: Station, seconds: Floats, *look_angles: Floats) -> float | None:
    """The latitude from which azimuth, elevation and range follow an orbit, if they plainly do not from the station's.

    The Earth's turning bends a path differently at each latitude. Nothing shows the longitude.
    """

    def unexplained(latitude_deg: float) -> float:
        moved = station.model_copy(update={"latitude_deg": latitude_deg})
        return unexplained_m_s2(seconds, sighted_position_m(moved, *look_angles), is_earth_fixed=True)

    own_m_s2 = unexplained(station.latitude_deg)
    if not own_m_s2 > _USUALLY_UNEXPLAINED_M_S2:
        return None
    best_deg = min(range(-85, 90, 5), key=unexplained)
    return float(best_deg) if 3 * unexplained(best_deg) < own_m_s2 else None
