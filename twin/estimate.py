"""A closed-form estimate of the key, for comparing passes without simulating them."""

import math
from functools import lru_cache

import numpy as np

from twin.key.budget import secure_key_bits
from twin.link.profile import LinkProfile
from twin.scenario import Scenario
from twin.scenario.receiver import Detector
from twin.sequence import PulseSequence
from twin.simulation.block import FWHM_PER_SIGMA
from twin.simulation.detector import click_chance
from twin.simulation.polarization import IDEAL_ROUTING, UNPOLARIZED, routing


@lru_cache(maxsize=16)
def _recharge_effects(detector: Detector) -> tuple[float, float]:
    """The afterpulses that each click goes on to cause, and the seconds of efficiency that it costs."""
    quantiles = (np.arange(200) + 0.5) / 200
    waits = -np.log1p(-quantiles)
    clicking = np.mean([click_chance(detector, wait * 1e3 / detector.afterpulse_rate_mhz) for wait in waits])
    missing = np.mean(
        [1 - click_chance(detector, wait * detector.recharge_time_ns) for wait in waits] / (1 - quantiles)
    )
    return min(detector.afterpulse_probability * float(clicking), 0.99), float(
        missing
    ) * detector.recharge_time_ns * 1e-9


def estimated_key_bits(scenario: Scenario, sequence: PulseSequence, profile: LinkProfile) -> int:
    """It leaves out double clicks, and treats afterpulses and the recharge by their means."""
    source, detectors, eve = scenario.source, scenario.detectors.all, scenario.eve
    efficiency, dark_hz, jitter_ns, afterpulsing, blind_s = np.array(
        [(each.efficiency, each.dark_rate_hz, each.jitter_fwhm_ns, *_recharge_effects(each)) for each in detectors]
    ).T
    detection = routing(scenario.channel, scenario.receiver) * efficiency
    resent = (1 - eve.intercept_fraction) * np.eye(4) + eve.intercept_fraction * IDEAL_ROUTING[:4]
    sent_hz = source.repetition_rate_mhz * 1e6 * (1 - source.monitor_fraction) * sequence.shares.T * source.mean_photons

    # Axes: time, polarisation, intensity, detector.
    signal_hz = np.einsum("t,pi,pd->tpid", profile.transmittance_at(profile.time_s), sent_hz, resent @ detection[:4])
    stray_hz = np.outer(profile.background_cps, detection[UNPOLARIZED]) + dark_hz
    primary_hz = signal_hz.sum(axis=(1, 2)) + stray_hz
    all_hz = primary_hz / (1 - afterpulsing)
    ready = 1 / (1 + all_hz * blind_s)

    window_ns = min(scenario.analysis.window_ns, source.period_ps / 1e3)
    sigma_ns = np.hypot(jitter_ns, source.laser_jitter_fwhm_ps / 1e3) / FWHM_PER_SIGMA
    inside = np.array([math.erf(window_ns / math.sqrt(8) / max(sigma, 1e-9)) for sigma in sigma_ns])
    noise_hz = (stray_hz + all_hz - primary_hz) * window_ns * 1e3 / source.period_ps
    rates_hz = (signal_hz * inside + np.einsum("td,ip->tpid", noise_hz, sequence.shares)) * ready[:, None, None]
    counts = np.trapezoid(rates_hz, profile.time_s, axis=0)
    errors = np.array([counts[first, :, first + 1] + counts[first + 1, :, first] for first in (0, 2)])
    right = np.array([counts[first, :, first] + counts[first + 1, :, first + 1] for first in (0, 2)])
    return secure_key_bits({source.mean_photons: np.array([right + errors, errors])}, sequence, scenario.analysis)
