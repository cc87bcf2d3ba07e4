"""A satellite propagated from mean elements with SGP4."""

from dataclasses import dataclass

import numpy as np
from sgp4.api import SGP4_ERRORS, WGS72, Satrec

from twin.arrays import Floats
from twin.errors import InputError
from twin.orbit.frames import DAY_S, POSIX_EPOCH_JD, moment, to_earth_fixed
from twin.orbit.trajectory import LOWEST_ORBIT_M, Span

STALE_DAYS = 7
"""Past this age a low orbit is typically tens of kilometres off."""
USELESS_DAYS = 365
_SGP4_EPOCH_JD = 2_433_281.5


def mean_elements(
    epoch_s: float, turns_per_day: float, eccentricity: float, angles_deg: tuple[float, ...], drag: float = 0.0
) -> Satrec:
    """The angles are inclination, ascending node, argument of perigee and mean anomaly."""
    inclination, node, perigee, anomaly = np.radians(angles_deg)
    epoch = POSIX_EPOCH_JD - _SGP4_EPOCH_JD + epoch_s / DAY_S
    motion = turns_per_day * 2 * np.pi / 1440
    elements = Satrec()
    elements.sgp4init(WGS72, "i", 0, epoch, drag, 0.0, 0.0, eccentricity, perigee, inclination, anomaly, motion, node)
    return elements


@dataclass(frozen=True)
class Satellite:
    """A trajectory from mean elements, propagated with SGP4."""

    name: str
    elements: Satrec
    number: str = ""

    @property
    def epoch_s(self) -> float:
        return (self.elements.jdsatepoch - POSIX_EPOCH_JD + self.elements.jdsatepochF) * DAY_S

    @property
    def period_s(self) -> float:
        """SGP4 holds the mean motion in radians a minute."""
        return 120 * np.pi / self.elements.no_kozai

    def age_days(self, posix_s: float) -> float:
        return abs(posix_s - self.epoch_s) / DAY_S

    def spans(self, start_s: float, end_s: float) -> list[Span]:
        """Up to its decay. Long after that SGP4 reports no error and gives any position at all, so the orbit is
        followed all the way from its epoch."""
        dated = f"The elements of {self.name} date from {moment(self.epoch_s):%Y-%m-%d}"
        if self.age_days(start_s) > USELESS_DAYS:
            raise InputError(
                f"{dated}, too far from {moment(start_s):%Y-%m-%d} to mean anything. "
                f"Allowed: a time within {USELESS_DAYS} days of them."
            )
        seconds = np.linspace(min(start_s - self.epoch_s, 0), max(end_s - self.epoch_s, 0), 2_000)
        errors, teme_km = self._propagate(self.epoch_s, seconds)
        height_km = np.linalg.norm(teme_km, axis=1) - self.elements.radiusearthkm
        apogee_km = self.elements.alta * self.elements.radiusearthkm
        failed = seconds[(errors != 0) | ~((height_km > LOWEST_ORBIT_M / 1e3) & (height_km < 1.5 * apogee_km + 500))]
        if not len(failed):
            return [(start_s, end_s)]
        nearest_s = failed[np.argmin(np.abs(failed))]
        last_s = self.epoch_s + nearest_s - 2 * (seconds[1] - seconds[0])
        if failed[0] <= 0 or last_s <= start_s:
            fate = "decayed" if nearest_s > 0 else "ceased to be an orbit"
            raise InputError(f"{dated}, and by about {moment(self.epoch_s + nearest_s):%Y-%m-%d} they have {fate}.")
        return [(start_s, last_s)]

    def positions_m(self, start_s: float, seconds: Floats) -> Floats:
        errors, teme_km = self._propagate(start_s, seconds)
        if errors.any() or not np.isfinite(teme_km).all():
            cause = SGP4_ERRORS.get(int(errors.max()), "the elements are not an orbit")
            raise InputError(f"{self.name} cannot be propagated from {moment(start_s):%Y-%m-%d}: {cause}.")
        return to_earth_fixed(teme_km * 1e3, "TEME", start_s, seconds)

    def smooth_positions_m(self, start_s: float, seconds: Floats) -> Floats:
        return self.positions_m(start_s, seconds)

    def _propagate(self, start_s: float, seconds: Floats) -> tuple[np.ndarray, Floats]:
        days, rest_s = divmod(start_s, DAY_S)
        return self.elements.sgp4_array(np.full(len(seconds), POSIX_EPOCH_JD + days), (rest_s + seconds) / DAY_S)[:2]
