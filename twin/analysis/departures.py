"""The ways in which one frame can depart from what was predicted for it. Each check gives a finding, or None."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from twin.analysis.frame import QBER_LIMIT, Frame
from twin.analysis.polarisation import measured_turn
from twin.arrays import Floats
from twin.scenario.detectors import DETECTOR_NAMES
from twin.scenario.operations import Alarms

WARNING = "warning"
CRITICAL = "critical"
_SIGMAS = 5
"""To raise an alarm. One that is active stays until the measurement is back within its limit."""
_COUNT_ERROR = 0.05
"""How far off the closed-form counts may be. That of their QBER is four times as large."""
_CRITICAL_LIGHT = 0.25
_LEAST_TURN_DEG = 2.0
_LEAST_DECOY_GAIN = 0.85
_LOCKING_COUNTS = 250
"""Coincidences that are not by chance. About half as many can still lock, but not in every frame."""
_LOCKING_QBER = 0.2


class Finding(NamedTuple):
    """What a check found wrong with a frame."""

    severity: str
    detail: str


@dataclass(frozen=True)
class Expectation:
    """The counts that were predicted for one frame."""

    light: Floats
    """Each detector's clicks that come from Alice."""
    noise: Floats
    """Those that it would have without her."""
    routes: Floats
    sifted: Floats
    errors: Floats
    fade: float
    """The factor by which the link's usual fading may dim or brighten a whole frame."""

    @property
    def qber(self) -> float:
        return float(self.errors.sum() / max(self.sifted.sum(), 1e-9))

    @property
    def should_lock(self) -> bool:
        qber = min(self.qber * self.fade, 0.5)
        return qber < _LOCKING_QBER and self.routes.sum() / self.fade * (1 - 2 * qber) > _LOCKING_COUNTS


@dataclass(frozen=True)
class Comparison:
    """A frame beside its prediction. Each check is told whether its alarm is already active."""

    frame: Frame
    expected: Expectation
    limits: Alarms

    @cached_property
    def light_share(self) -> float:
        """Of the predicted light. The median detector's, so that one that is dead or noisy does not count."""
        expected = self.expected
        lit = expected.light > 0.01 * expected.light.max()
        if not lit.any():
            return 1.0
        return float(np.median((self.frame.detector_singles - expected.noise)[lit] / expected.light[lit]))

    def low_counts(self, is_active: bool) -> Finding | None:
        frame = self.frame
        expected = self.expected
        fewest = self.limits.min_singles_cps * frame.duration_s
        if frame.singles < fewest < (expected.light.sum() / expected.fade + expected.noise.sum()) / 2:
            return Finding(CRITICAL, f"only {frame.singles / frame.duration_s:,.0f} clicks a second")
        share = max(self.light_share, 0)
        most = (share + self._light_doubt(is_active)) * expected.fade
        if most >= 1 - self.limits.count_drop:
            return None
        return Finding(CRITICAL if most < _CRITICAL_LIGHT else WARNING, f"{share:.0%} of the predicted light")

    def high_background(self, is_active: bool) -> Finding | None:
        """More clicks on every detector, and between the pulses rather than on them."""
        frame = self.frame
        expected = self.expected
        singles = float(expected.light.sum() + expected.noise.sum())
        between = singles - expected.routes.sum()
        brightening = max(frame.coincidences / max(expected.routes.sum(), 1), 1) if frame.locked else expected.fade
        allowed = (1 + self.limits.count_drop) * between * brightening + _sigmas(is_active) * math.sqrt(between + 1)
        measured = frame.singles - (frame.coincidences if frame.locked else expected.routes.sum() * expected.fade)
        is_on_all = self.light_share - self._light_doubt(is_active) > 1 / expected.fade
        if measured <= allowed or not is_on_all:
            return None
        return Finding(WARNING, f"{(measured - between) / frame.duration_s:,.0f} more clicks a second between pulses")

    def imbalance(self, is_active: bool) -> Finding | None:
        usual = self.expected.noise + self.expected.light * max(self.light_share, 0)
        excess = self.frame.detector_singles - usual
        beyond = np.abs(excess) - self.limits.max_imbalance * usual - _sigmas(is_active) * np.sqrt(2 * usual + 2)
        if beyond[worst := int(beyond.argmax())] <= 0:
            return None
        change = excess[worst] / max(usual[worst], 1)
        return Finding(CRITICAL if change < -0.9 else WARNING, f"{DETECTOR_NAMES[worst]} counts {change:+.0%}")

    def high_qber(self, is_active: bool) -> Finding | None:
        frame = self.frame
        expected = self.expected
        if frame.qber is None or frame.qber_interval is None:
            return None
        surely = frame.qber_interval[0]
        usual = min(expected.qber * expected.fade * (1 + 4 * _COUNT_ERROR), 0.5)
        usual += (_sigmas(is_active) * math.sqrt(usual * frame.sifted_bits) + 3) / frame.sifted_bits
        if (frame.qber if is_active else surely) <= self.limits.max_qber or frame.qber <= usual:
            return None
        return Finding(CRITICAL if surely > QBER_LIMIT else WARNING, f"{frame.qber:.1%}, predicted {expected.qber:.1%}")

    def turned(self, is_active: bool) -> Finding | None:
        measured, expected = measured_turn(self.frame.routes), measured_turn(self.expected.routes)
        if measured is None or expected is None or self.imbalance(False):
            return None
        turn_deg = (measured.angle_deg - expected.angle_deg + 90) % 180 - 90
        if abs(turn_deg) <= max(_LEAST_TURN_DEG, (2 if is_active else _SIGMAS) * measured.uncertainty_deg):
            return None
        return Finding(WARNING, f"by {turn_deg:+.1f}°")

    def low_decoy_gain(self, is_active: bool) -> Finding | None:
        """Loss dims signal and decoy pulses alike. Splitting off photons does not."""
        frame = self.frame
        expected = self.expected
        # A click by chance is wrong half of the time, so twice the errors stand for those.
        signal, decoy, _ = (frame.sifted - 2 * frame.errors).sum(axis=0)
        usual_signal, usual_decoy, _ = (expected.sifted - 2 * expected.errors).sum(axis=0)
        if min(signal, usual_signal, usual_decoy) <= 0:
            return None
        honest = signal * usual_decoy / usual_signal
        spread = math.sqrt(honest * (1 + usual_decoy / usual_signal) + 2 * frame.errors[:, 1].sum())
        if decoy >= min(_LEAST_DECOY_GAIN * honest, honest - (2 if is_active else _SIGMAS) * spread):
            return None
        return Finding(CRITICAL, f"{max(decoy, 0) / honest:.0%} of what an honest channel gives")

    def _light_doubt(self, is_active: bool) -> float:
        """How far `light_share` may be off, by chance and by the error of the prediction."""
        light, noise = float(self.expected.light.sum()), float(self.expected.noise.sum())
        counts = noise + light * max(self.light_share, 0)
        return (_COUNT_ERROR * counts + _sigmas(is_active) * math.sqrt(counts + 1)) / max(light, 1e-9)


def _sigmas(is_active: bool) -> int:
    return 0 if is_active else _SIGMAS
