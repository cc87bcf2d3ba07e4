"""Stray light at the detectors. The sky model is good to an order of magnitude: its constants are assumptions."""

import numpy as np

from twin.arrays import Floats
from twin.link.atmosphere import air_mass
from twin.link.budget import apertures_m
from twin.link.flight import LIGHT_SPEED_M_S
from twin.orbit.sky import Sky
from twin.scenario import Scenario
from twin.scenario.path import Link

MAX_CPS = 1e8
"""The detectors are saturated long before this, and every photon must be drawn."""

_PLANCK_J_S = 6.62607015e-34
_BOLTZMANN_J_K = 1.380649e-23
_SUN_K = 5772.0
_SUN_SOLID_ANGLE = 6.8e-5
_FULL_MOON_OVER_SUN = 2.5e-6
# Radiances in W / (m² sr nm).
_CITY_RADIANCE = 2.6e-6
_AIRGLOW_RADIANCE = 1.5e-9
_CITY_LIGHT_RETURNED = 0.1
"""Of the city light that the air scatters, the share that comes back down."""
_TWILIGHT_DEG = (-18, -12, -6, 0)
_TWILIGHT_LOG10 = (-9.0, -7.2, -4.5, -2.5)


def stated_background_cps(link: Link, elevation_deg: Floats) -> Floats:
    """Assumed linear in air mass, through the rates at the zenith and at the edge elevation, and on below that."""
    edge_excess = air_mass(np.array(link.background_edge_elevation_deg)) - 1
    slope_cps = (link.background_edge_cps - link.background_zenith_cps) / max(float(edge_excess), 1e-9)
    return np.clip(link.background_zenith_cps + slope_cps * (air_mass(elevation_deg) - 1), 0, MAX_CPS)


def solar_irradiance(wavelength_nm: float) -> float:
    """W / (m² nm) above the atmosphere, as a black body."""
    wavelength_m = wavelength_nm * 1e-9
    exponent = _PLANCK_J_S * LIGHT_SPEED_M_S / (wavelength_m * _BOLTZMANN_J_K * _SUN_K)
    return 2 * _PLANCK_J_S * LIGHT_SPEED_M_S**2 / wavelength_m**5 / np.expm1(exponent) * _SUN_SOLID_ANGLE * 1e-9


def moon_over_sun(phase_deg: Floats) -> Floats:
    return _FULL_MOON_OVER_SUN * 10 ** (-0.4 * (0.026 * phase_deg + 4e-9 * phase_deg**4))


def _on_level_ground(elevation_deg: Floats) -> Floats:
    """The share of a body's light that falls on level ground, twilight included."""
    twilight = 10 ** np.interp(elevation_deg, _TWILIGHT_DEG, _TWILIGHT_LOG10, left=-30)
    return np.maximum(np.sin(np.radians(elevation_deg)), 0) + twilight


def sky_background_cps(scenario: Scenario, sky: Sky, elevation_deg: Floats, atmosphere_db: Floats) -> Floats:
    """Radiance x solid angle x aperture x bandwidth x transmittances / photon energy."""
    link = scenario.link
    station = scenario.station
    wavelength_nm = scenario.source.wavelength_nm
    moonlight = moon_over_sun(sky.moon_phase_deg) * _on_level_ground(sky.moon_elevation_deg)
    irradiance = solar_irradiance(wavelength_nm) * (_on_level_ground(sky.sun_elevation_deg) + moonlight)
    ground = station.albedo * irradiance / np.pi + station.light_pollution * _CITY_RADIANCE
    clear = 10 ** (-atmosphere_db / 10)
    scattered = (1 - clear) * irradiance / (4 * np.pi)
    if link.direction == "uplink":
        radiance = clear * ground + scattered
    else:
        radiance = scattered + (1 - clear) * _CITY_LIGHT_RETURNED * ground + _AIRGLOW_RADIANCE * air_mass(elevation_deg)
    etendue = np.pi * (link.field_of_view_urad * 1e-6) ** 2 * np.pi * (apertures_m(scenario)[1] / 2) ** 2
    watts = radiance * etendue * link.filter_nm * 10 ** (-link.optics_loss_db / 10)
    return np.minimum(watts * wavelength_nm * 1e-9 / (_PLANCK_J_S * LIGHT_SPEED_M_S), MAX_CPS)
