"""A satellite propagated from mean elements with SGP4."""

from dataclasses import dataclass
from datetime import datetime
from functools import cache

import numpy as np
from sgp4.api import SGP4_ERRORS, Satrec, jday
from sgp4.conveniences import sat_epoch_datetime
from skyfield.api import load
from skyfield.sgp4lib import theta_GMST1982
from skyfield.timelib import Timescale

from twin.arrays import Floats
from twin.errors import InputError

DAY_S = 86_400.0
STALE_DAYS = 7
"""Past this age a low orbit is typically tens of kilometres off."""
USELESS_DAYS = 365
"""Past this age SGP4 can return any position at all without reporting an error."""


@cache
def _timescale() -> Timescale:
    return load.timescale(builtin=True)


def julian_date(moment: datetime) -> tuple[float, float]:
    return jday(
        moment.year, moment.month, moment.day, moment.hour, moment.minute, moment.second + moment.microsecond / 1e6
    )


@dataclass(frozen=True)
class Satellite:
    name: str
    elements: Satrec

    @property
    def epoch(self) -> datetime:
        return sat_epoch_datetime(self.elements)

    @property
    def period_s(self) -> float:
        return 2 * np.pi / self.elements.no_kozai * 60

    def age_days(self, moment: datetime) -> float:
        return abs((moment - self.epoch).total_seconds()) / DAY_S

    def positions_m(self, start: datetime, seconds: Floats) -> Floats:
        """Earth-fixed positions, one row for each time after `start`. Polar motion (10 m) is left out."""
        if self.age_days(start) > USELESS_DAYS:
            raise InputError(
                f"The elements of {self.name} date from {self.epoch:%Y-%m-%d}, too far from {start:%Y-%m-%d} to mean "
                f"anything. Allowed: orbit.search_from_utc within {USELESS_DAYS} days of them."
            )
        day, fraction = julian_date(start)
        fractions = fraction + seconds / DAY_S
        errors, teme_km, _ = self.elements.sgp4_array(np.full(len(seconds), day), fractions)
        if errors.any() or not np.isfinite(teme_km).all():
            cause = SGP4_ERRORS.get(int(errors.max()), "the elements are not an orbit")
            raise InputError(f"{self.name} cannot be propagated to {start:%Y-%m-%d}: {cause}.")
        # Straight from SGP4's frame to the Earth's: going through the celestial frame costs far more for no gain.
        angle, _ = theta_GMST1982(day, fractions + _timescale().from_datetime(start).dut1 / DAY_S)
        x, y, z = teme_km.T * 1e3
        return np.column_stack([x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle), z])
