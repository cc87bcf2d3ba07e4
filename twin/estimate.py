"""A closed-form estimate of the key, for comparing passes without simulating them."""

import numpy as np
from scipy.special import erf

from twin.key.budget import Pooled
from twin.link.profile import LinkProfile
from twin.scenario import Scenario
from twin.sequence import PulseSequence
from twin.simulation.block import FWHM_PER_SIGMA
from twin.simulation.detector import afterpulses_per_click, blind_time_s
from twin.simulation.polarization import IDEAL_ROUTING, UNPOLARIZED, routing
from twin.sources import source_of


def estimated_key_bits(scenario: Scenario, sequence: PulseSequence, profile: LinkProfile) -> int:
    """It leaves out double clicks, fading and the frame's turning, and averages afterpulses and recharge."""
    source, eve = source_of(scenario, sequence), scenario.eve
    efficiency, dark_hz, jitter_ns, afterpulsing, blind_s = np.array(
        [
            (d.efficiency, d.dark_rate_hz, d.jitter_fwhm_ns, afterpulses_per_click(d), blind_time_s(d))
            for d in scenario.detectors.all
        ]
    ).T
    detection = routing(scenario.channel, scenario.receiver) * efficiency
    resent = (1 - eve.intercept_fraction) * np.eye(4) + eve.intercept_fraction * IDEAL_ROUTING[:4]
    partners, alices_hz, alices_jitter_ns = source.expected_partners(scenario)

    # Axes: time, polarisation, intensity, detector.
    transmittance, sent_hz = profile.transmittance_at(profile.time_s), source.rates(scenario).sent_hz
    signal_hz = np.einsum("t,pi,pd->tpid", transmittance, sent_hz, resent @ detection[:4])
    primary_hz = signal_hz.sum(axis=(1, 2)) + np.outer(profile.background_cps, detection[UNPOLARIZED]) + dark_hz
    all_hz = primary_hz / (1 - afterpulsing)
    # A pulse's own photon cannot land in another pulse's window, but a pair's can meet any click of Alice's.
    untimed_hz = all_hz if source.needs_alices_clicks else all_hz - signal_hz.sum(axis=(1, 2))

    window_ns = min(scenario.analysis.window_ns, source.nominal(scenario).period_ps / 1e3)
    inside = erf(window_ns * FWHM_PER_SIGMA / np.sqrt(8) / np.maximum(np.hypot(jitter_ns, alices_jitter_ns), 1e-9))
    true_hz = np.einsum("ap,tpid->taid", partners, signal_hz) * inside
    chance_hz = np.einsum("td,ai->taid", untimed_hz, alices_hz) * window_ns * 1e-9
    counts = np.trapezoid((true_hz + chance_hz) / (1 + all_hz * blind_s)[:, None, None], profile.time_s, axis=0)
    errors = np.array([counts[first, :, first + 1] + counts[first + 1, :, first] for first in (0, 2)])
    right = np.array([counts[first, :, first] + counts[first + 1, :, first + 1] for first in (0, 2)])
    pooled = Pooled(np.array([right + errors, errors]), float(np.ptp(profile.time_s)))
    return source.secure_key_bits({source.setting(scenario): pooled}, scenario.analysis)
