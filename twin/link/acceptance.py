"""What the receiver's field of view and filter cost the signal, in return for the background that they keep out."""

import numpy as np

from twin.arrays import Floats
from twin.gaussian import FWHM_PER_SIGMA, share_between
from twin.link.budget import apertures_m, seeing_rad
from twin.link.flight import LIGHT_SPEED_M_S
from twin.scenario import Scenario

_AIRY_RADIUS = 2 * np.sqrt(2) / np.pi
"""In units of λ/D: the 1/e² radius of the Gaussian with the same power and central brightness as an Airy pattern."""
_FILTER_LEAKAGE = 1e-6
"""Assumed: what a filter passes outside its band."""


def spot_radius_rad(scenario: Scenario, elevation_deg: Floats, range_m: Floats) -> Floats:
    """The 1/e² radius of the transmitter's image in the receiver, averaged over time."""
    link = scenario.link
    diffraction = _AIRY_RADIUS * scenario.source.wavelength_nm * 1e-9 / apertures_m(scenario)[1]
    seeing = seeing_rad(scenario, elevation_deg, range_m, from_ground=link.direction == "downlink")
    return np.sqrt(diffraction**2 + seeing**2 + (2 * link.tracking_error_urad * 1e-6) ** 2)


def field_loss_db(scenario: Scenario, elevation_deg: Floats, range_m: Floats) -> Floats:
    """A Gaussian spot in a round stop. A real spot has wider wings, which lose a few per cent more in a wide field."""
    field_rad = scenario.link.field_of_view_urad * 1e-6
    passed = -np.expm1(-2 * (field_rad / spot_radius_rad(scenario, elevation_deg, range_m)) ** 2)
    return 10 * np.log10(1 / passed)


def filter_loss_db(scenario: Scenario, range_rate_m_s: Floats) -> Floats:
    """A Gaussian line in a flat-topped filter, which stays centred on the wavelength at rest."""
    link = scenario.link
    shift_nm = scenario.source.wavelength_nm * np.abs(range_rate_m_s) / LIGHT_SPEED_M_S
    sigma_nm = link.line_width_nm / FWHM_PER_SIGMA
    passed = share_between((-link.filter_nm / 2 - shift_nm) / sigma_nm, (link.filter_nm / 2 - shift_nm) / sigma_nm)
    return 10 * np.log10(1 / np.maximum(passed, _FILTER_LEAKAGE))
