"""Time of flight between two moving terminals. The simulator feeds it true positions, the analysis GNSS records."""

import numpy as np

from twin.arrays import Floats
from twin.orbit.geometry import elevation_deg
from twin.orbit.trajectory import EARTH_ROTATION_RAD_S
from twin.scenario.path import Station

LIGHT_SPEED_M_S = 299_792_458.0


def refraction_delay_m(elevation_deg: Floats, wavelength_nm: float, station: Station) -> Floats:
    """One-way optical path excess of the atmosphere (Marini and Murray 1973). Valid above 10 degrees."""
    pressure = station.pressure_hpa
    temperature = station.temperature_k
    wavelength_um = wavelength_nm / 1e3
    cos_2phi = np.cos(2 * np.radians(station.latitude_deg))
    vapour_hpa = station.humidity * 6.11 * 10 ** (7.5 * (temperature - 273.15) / (temperature - 35.85))
    k = 1.163 - 0.00968 * cos_2phi - 0.00104 * temperature + 0.00001435 * pressure
    a = 0.002357 * pressure + 0.000141 * vapour_hpa
    b = 1.084e-8 * pressure * temperature * k + 4.734e-8 * pressure**2 / temperature * 2 / (3 - 1 / k)
    dispersion = 0.9650 + 0.0164 / wavelength_um**2 + 0.000228 / wavelength_um**4
    gravity = 1 - 0.0026 * cos_2phi - 0.00031 * station.altitude_m / 1e3
    # The formula has a pole just below the horizon, which a record one second past the end of a pass can reach.
    sine = np.maximum(np.sin(np.radians(elevation_deg)), -0.005)
    return dispersion / gravity * (a + b) / (sine + b / (a + b) / (sine + 0.01))


def flight_time_s(
    alice_m: Floats, bob_m: Floats, bob_velocity_m_s: Floats, wavelength_nm: float, station: Station
) -> Floats:
    """For a photon that leaves Alice now. Bob moves, and the Earth turns, while it is under way."""
    path_m = bob_m - alice_m
    path_m = path_m + bob_velocity_m_s * np.linalg.norm(path_m, axis=-1, keepdims=True) / LIGHT_SPEED_M_S
    sagnac_m = EARTH_ROTATION_RAD_S * np.cross(alice_m, bob_m)[..., 2] / LIGHT_SPEED_M_S
    upwards = np.sign(np.linalg.norm(bob_m, axis=-1) - np.linalg.norm(alice_m, axis=-1))[..., None]
    refraction_m = refraction_delay_m(elevation_deg(station, upwards * path_m), wavelength_nm, station)
    return (np.linalg.norm(path_m, axis=-1) + sagnac_m + refraction_m) / LIGHT_SPEED_M_S
