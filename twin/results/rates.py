"""The rates that a run should show, in closed form. It averages afterpulses and ignores double clicks."""

import math
from dataclasses import dataclass, fields

import numpy as np

from twin.arrays import Floats
from twin.gaussian import FWHM_PER_SIGMA, share_between
from twin.key.decoy import binary_entropies
from twin.link.profile import LinkProfile, link_profile
from twin.link.track import Track
from twin.plan.plan import Plan
from twin.plan.sequence import PulseSequence
from twin.scenario import Scenario
from twin.scenario.changes import scenarios_after
from twin.simulation.detectors import afterpulses_per_click, blind_time_s
from twin.simulation.eve import attack_of
from twin.simulation.polarization import UNPOLARIZED, frame_error_deg, routing_at
from twin.sources import source_of
from twin.sources.base import SourceModel

_AUTO_WIDTHS_SIGMAS = 2 * np.linspace(1, 5, 21)


@dataclass(frozen=True, eq=False)
class ExpectedRates:
    """Counts per second. The first axis of each is time."""

    time_s: Floats
    detector_singles_cps: Floats
    noise_cps: Floats
    """What each detector would count with no light from Alice."""
    coincidences_cps: Floats
    """Inside the window, by intensity, the state sent and the detector."""
    blind_share: Floats
    """Of the time, for the busiest detector."""

    @property
    def singles_cps(self) -> Floats:
        return self.detector_singles_cps.sum(axis=1)

    @property
    def routes_cps(self) -> Floats:
        """By the state sent and the detector, as a frame's `routes`."""
        return self.coincidences_cps.sum(axis=1)

    @property
    def bits_cps(self) -> Floats:
        """Sifted bits and errors, each by basis and intensity."""
        outcomes = self._by_basis_and_bit
        sifted = np.einsum("tibxby->tbi", outcomes)
        return np.stack([sifted, np.maximum(sifted - np.einsum("tibxbx->tbi", outcomes), 0)], axis=1)

    @property
    def values_cps(self) -> Floats:
        """Sifted bits by basis and Alice's value."""
        return np.einsum("tibxby->tbx", self._by_basis_and_bit)

    @property
    def qber(self) -> Floats:
        """NaN where nothing is sifted."""
        sifted_cps, errors_cps = self.bits_cps.sum(axis=(2, 3)).T
        return errors_cps / np.where(sifted_cps > 0, sifted_cps, np.nan)

    @property
    def _by_basis_and_bit(self) -> Floats:
        return self.coincidences_cps.reshape(-1, 3, 2, 2, 2, 2)


def stretches_of(plan: Plan, time_s: Floats) -> list[tuple[Scenario, np.ndarray]]:
    """Each scenario that the script and the edits lead to, with which of the times it holds at."""
    changed = list(scenarios_after(plan.scenario, plan.planned_changes))
    scenarios = [plan.scenario, *(scenario for _, scenario in changed)]
    numbers = np.searchsorted([change.time_s for change, _ in changed], time_s, side="right")
    return [(plan.in_effect(scenarios[number]), numbers == number) for number in np.unique(numbers)]


def expected_rates(plan: Plan, time_s: Floats) -> ExpectedRates:
    """At rising times of the pass, with the plan's script and edits."""
    parts = [
        rates_along(scenario, plan.sequence, plan.track, time_s[at]) for scenario, at in stretches_of(plan, time_s)
    ]
    return ExpectedRates(
        *(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(ExpectedRates))
    )


def rates_along(scenario: Scenario, sequence: PulseSequence, track: Track, time_s: Floats) -> ExpectedRates:
    """For one scenario, which has the detector table's values in place."""
    whole = link_profile(track, scenario)
    profile = LinkProfile(time_s, np.interp(time_s, whole.time_s, whole.loss_db), whole.background_at(time_s))
    return rates_of(scenario, sequence, profile, frame_error_deg(track, scenario.channel, time_s))


def rates_of(scenario: Scenario, sequence: PulseSequence, profile: LinkProfile, turns_deg: Floats) -> ExpectedRates:
    """At the profile's times. `turns_deg` is what the compensation leaves of the frame's turning at each."""
    source = source_of(scenario, sequence)
    attack = attack_of(scenario, source.sent_numbers(scenario))
    detectors = scenario.detectors.all
    detection = routing_at(scenario.channel, scenario.receiver, turns_deg) * [each.efficiency for each in detectors]
    transmittance = 10 ** (-profile.loss_db / 10)

    # Axes: time, intensity, state, detector.
    sent_hz = source.rates(scenario).sent_hz.T[:, :, None]
    arriving_hz = sent_hz * attack.expected_detection(transmittance, detection)
    forced_hz = attack.blinded_share * sent_hz * attack.expected_forcing(transmittance, detection)
    stray_hz = profile.background_cps[:, None] * detection[:, UNPOLARIZED] + [each.dark_rate_hz for each in detectors]

    afterpulsing = np.array([afterpulses_per_click(detector) for detector in detectors])
    blind_s = np.array([blind_time_s(detector) for detector in detectors])
    primary_hz = arriving_hz.sum(axis=(1, 2)) + stray_hz
    avalanches_hz = _click_rates(primary_hz, afterpulsing, blind_s)
    ready = (1 - attack.blinded_share) * np.maximum(1 - avalanches_hz * blind_s, 0)
    signal_hz = arriving_hz * ready[:, None, None] + forced_hz
    singles_hz = (1 - attack.blinded_share) * avalanches_hz + forced_hz.sum(axis=(1, 2))
    return ExpectedRates(
        profile.time_s,
        singles_hz,
        _click_rates(stray_hz, afterpulsing, blind_s),
        _coincidences(scenario, source, signal_hz, singles_hz),
        (avalanches_hz * blind_s).max(axis=1),
    )


def _click_rates(primary_hz: Floats, afterpulsing: Floats, blind_s: Floats) -> Floats:
    arriving_hz = primary_hz / (1 - afterpulsing)
    return arriving_hz / (1 + arriving_hz * blind_s)


def _coincidences(scenario: Scenario, source: SourceModel, signal_hz: Floats, singles_hz: Floats) -> Floats:
    partners, alices_hz, alices_jitter_ns = source.expected_partners(scenario)
    period_ns = source.nominal(scenario).period_ps / 1e3
    jitters_ns = np.hypot([detector.jitter_fwhm_ns for detector in scenario.detectors.all], alices_jitter_ns)
    sigmas_ns = np.hypot(jitters_ns / FWHM_PER_SIGMA, scenario.clocks.bob.resolution_ps / 1e3 / math.sqrt(12))
    timed_hz = signal_hz.sum(axis=(1, 2))
    # A pair's photon can meet any click of Alice's. A pulse's can meet another pulse only by its jitter.
    untimed_hz = singles_hz if source.needs_alices_clicks else np.maximum(singles_hz - timed_hz, 0)
    true_hz = np.einsum("as,tisd->tiad", partners, signal_hz)

    if scenario.analysis.window_mode == "fixed":
        window_ns = np.full((len(singles_hz), 1), min(scenario.analysis.window_ns, period_ns))
    else:
        floor_hz_per_ns = untimed_hz.sum(axis=1) * alices_hz.sum() * 1e-9
        sigma_ns = float(sigmas_ns.mean())
        window_ns = _best_window_ns(true_hz.sum(axis=(1, 2, 3)), floor_hz_per_ns, sigma_ns, period_ns, scenario)
    inside = _share_within(window_ns, 0, sigmas_ns)
    chance_per_window = untimed_hz * window_ns * 1e-9
    if not source.needs_alices_clicks:
        neighbours = np.arange(1, 2 + 6 * sigmas_ns.max() / period_ns)[:, None, None]
        spilling = 2 * _share_within(window_ns, neighbours * period_ns, sigmas_ns).sum(axis=0)
        chance_per_window += timed_hz * spilling * period_ns * 1e-9
    return true_hz * inside[:, None, None] + np.einsum("td,ai->tiad", chance_per_window, alices_hz)


def _share_within(window_ns: Floats, distance_ns: Floats | float, sigma_ns: Floats | float) -> Floats:
    """Of a Gaussian peak that far from the window's middle."""
    return share_between((distance_ns - window_ns / 2) / sigma_ns, (distance_ns + window_ns / 2) / sigma_ns)


def _best_window_ns(
    signal_hz: Floats, floor_hz_per_ns: Floats, sigma_ns: float, period_ns: float, scenario: Scenario
) -> Floats:
    """A column with what the analysis's automatic window would choose at each time."""
    widths_ns = np.minimum(_AUTO_WIDTHS_SIGMAS * sigma_ns, period_ns)
    noise_hz = np.outer(floor_hz_per_ns, widths_ns)
    kept_hz = np.outer(signal_hz, _share_within(widths_ns, 0, sigma_ns)) + noise_hz
    entropy = binary_entropies(noise_hz / 2 / np.maximum(kept_hz, 1e-300))
    key = kept_hz * (1 - (1 + scenario.analysis.reconciliation_efficiency) * entropy)
    return widths_ns[np.where(key.max(axis=1) > 0, key.argmax(axis=1), 0), None]
