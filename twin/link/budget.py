"""The link model: a Gaussian beam widened by diffraction, turbulence and pointing. Widths are 1/e² radii."""

import numpy as np

from twin.arrays import Floats
from twin.scenario.path import Link

MIN_ELEVATION_DEG = 2.0
"""The flat-atmosphere air mass, 1 / sin E, is good above about 10 degrees, and is held constant below this."""

# MODTRAN's zenith transmittance at 785 nm, from the tables distributed with Qrackling.
_VISIBILITIES_KM = np.array([2, 5, 10, 20, 50])
_ZENITH_TRANSMITTANCES = np.array([0.172, 0.448, 0.624, 0.766, 0.878])
_TABLE_WAVELENGTH_NM = 785.0
# Assumed, to carry the table to other wavelengths: Rayleigh's share of the optical depth, and an aerosol exponent.
_RAYLEIGH_DEPTH = 0.023
_ANGSTROM_EXPONENT = 1.3


def air_mass(elevation_deg: Floats) -> Floats:
    return 1 / np.sin(np.radians(np.maximum(elevation_deg, MIN_ELEVATION_DEG)))


def zenith_transmittance(visibility_km: float, wavelength_nm: float) -> float:
    """Scattering only: absorption lines away from 785 nm are not modelled."""
    depths = -np.log(_ZENITH_TRANSMITTANCES)
    depth = np.exp(np.interp(np.log(visibility_km), np.log(_VISIBILITIES_KM), np.log(depths)))
    ratio = _TABLE_WAVELENGTH_NM / wavelength_nm
    return float(np.exp(-_RAYLEIGH_DEPTH * ratio**4 - (depth - _RAYLEIGH_DEPTH) * ratio**_ANGSTROM_EXPONENT))


def hufnagel_valley_cn2(height_m: Floats, link: Link) -> Floats:
    high = 0.00594 * (link.wind_m_s / 27) ** 2 * (1e-5 * height_m) ** 10 * np.exp(-height_m / 1000)
    return high + 2.7e-16 * np.exp(-height_m / 1500) + link.ground_cn2 * np.exp(-height_m / 100)


def turbulence_integral(link: Link, altitude_m: float) -> float:
    """Cn² over height, weighted by how much path the beam has left in which to spread."""
    height_m = np.linspace(0, 1, 2001) ** 3 * min(altitude_m, 60e3)
    path_left = 1 - height_m / altitude_m if link.direction == "uplink" else height_m / altitude_m
    return float(np.trapezoid(hufnagel_valley_cn2(height_m, link) * path_left ** (5 / 3), height_m))


def coherence_length_m(link: Link, wavelength_nm: float, elevation_deg: Floats, altitude_m: float) -> Floats:
    wavenumber = 2 * np.pi / (wavelength_nm * 1e-9)
    return (1.46 * wavenumber**2 * turbulence_integral(link, altitude_m) * air_mass(elevation_deg)) ** (-3 / 5)


def beam_radius_m(
    link: Link, wavelength_nm: float, elevation_deg: Floats, range_m: Floats, altitude_m: float
) -> Floats:
    wavelength_m, waist_m = wavelength_nm * 1e-9, link.transmitter_aperture_m / 2
    divergence = max(wavelength_m / (np.pi * waist_m), (link.divergence_urad or 0) * 1e-6)
    turbulence = (
        np.sqrt(2) * wavelength_m / (np.pi * coherence_length_m(link, wavelength_nm, elevation_deg, altitude_m))
    )
    pointing = 2 * link.pointing_error_urad * 1e-6
    return np.sqrt(waist_m**2 + range_m**2 * (divergence**2 + turbulence**2 + pointing**2))


def modelled_loss_db(
    link: Link, wavelength_nm: float, elevation_deg: Floats, range_m: Floats, altitude_m: float
) -> Floats:
    radius_m = beam_radius_m(link, wavelength_nm, elevation_deg, range_m, altitude_m)
    collected = -np.expm1(-(link.receiver_aperture_m**2) / (2 * radius_m**2))
    atmosphere_db = -10 * np.log10(zenith_transmittance(link.visibility_km, wavelength_nm)) * air_mass(elevation_deg)
    return -10 * np.log10(collected) + atmosphere_db + link.optics_loss_db


def modelled_background_cps(link: Link, elevation_deg: Floats) -> Floats:
    """Assumed linear in air mass, from the zenith to the lowest point of the pass."""
    excess = air_mass(elevation_deg) - 1
    return np.interp(excess, [0, max(excess.max(), 1e-9)], [link.background_zenith_cps, link.background_edge_cps])
