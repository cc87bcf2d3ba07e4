"""The paper's one-line estimate of the singles rate, drawn over the Monte Carlo for comparison."""

import numpy as np

from twin.arrays import Floats
from twin.link.profile import LinkProfile
from twin.scenario import Scenario
from twin.sequence import PulseSequence


def simple_singles_cps(scenario: Scenario, sequence: PulseSequence, profile: LinkProfile, time_s: Floats) -> Floats:
    """R mu eta_loss eta_detector + BG + DCR, for one average detector.

    As published, it leaves out afterpulses, deadtime, three detectors' dark counts and the efficiency on background.
    """
    detectors, source = scenario.detectors.all, scenario.source
    efficiency = np.mean([detector.efficiency for detector in detectors])
    dark_hz = np.mean([detector.dark_rate_hz for detector in detectors])
    photons_hz = source.repetition_rate_mhz * 1e6 * sequence.mean_photons(source)
    return photons_hz * profile.transmittance_at(time_s) * efficiency + profile.background_at(time_s) + dark_hz
