"""Time systems and reference frames. Times are UTC as POSIX seconds; polar motion (10 m) is left out."""

from datetime import UTC, datetime
from functools import cache

import erfa
import numpy as np
from skyfield.api import load
from skyfield.sgp4lib import theta_GMST1982
from skyfield.timelib import Timescale

from twin.arrays import Floats

DAY_S = 86_400.0
POSIX_EPOCH_JD = 2_440_587.5
POSIX_EPOCH_MJD = 40_587.0
_TT_MINUS_TAI_S = 32.184
# TDB differs from TT by under 2 ms.
_AHEAD_OF_TAI_S = {"TAI": 0.0, "GPS": -19.0, "BDT": -33.0} | dict.fromkeys(("TT", "TDT", "TDB"), _TT_MINUS_TAI_S)
TIME_SYSTEMS = ("UTC", "UT1", *_AHEAD_OF_TAI_S)

_FRAME_NAMES = {
    "fixed": ("ITRF", "FIXED", "ECEF", "ECF", "EFG", "TDR", "GTOD", "GRC", "WGS84", "EARTHFIXED", "ITRS", "ECR"),
    "GCRF": ("ICRF", "GCRF", "GCRS", "ICRS", "INERTIAL"),
    "J2000": ("EME2000", "J2000", "EME00", "J2K"),
    "TEME": ("TEME", "TEMEOFDATE"),
    "true of date": ("TOD", "TRUEOFDATE"),
    "mean of date": ("MOD", "MEANOFDATE"),
}
FRAMES = "ITRF or Fixed, ICRF, GCRF, EME2000 or J2000, TEME, TOD, MOD"


@cache
def timescale() -> Timescale:
    return load.timescale(builtin=True)


def moment(posix_s: float) -> datetime:
    return datetime.fromtimestamp(posix_s, UTC)


def leap_seconds(posix_s: Floats) -> Floats:
    """TAI - UTC."""
    scale = timescale()
    passed = np.searchsorted(scale.leap_dates, POSIX_EPOCH_JD + posix_s / DAY_S, side="right")
    return np.append(10.0, scale.leap_offsets)[passed]


def to_utc(labelled_s: Floats, system: str) -> Floats:
    if system == "UTC":
        return labelled_s
    if system == "UT1":
        return labelled_s - _ut1_minus_utc_s(labelled_s)
    tai_s = labelled_s - _AHEAD_OF_TAI_S[system]
    return tai_s - leap_seconds(tai_s - leap_seconds(tai_s))


def after(epoch_s: float, elapsed_s: Floats) -> Floats:
    """Seconds that have really elapsed since an epoch, less the leap seconds among them, which POSIX time skips."""
    at_epoch = leap_seconds(np.array(epoch_s))
    tai_s = epoch_s + at_epoch + elapsed_s
    return elapsed_s - (leap_seconds(tai_s - leap_seconds(tai_s)) - at_epoch)


def terrestrial_days(posix_s: Floats) -> Floats:
    """TT, in days from the POSIX epoch."""
    return (posix_s + leap_seconds(posix_s) + _TT_MINUS_TAI_S) / DAY_S


def _ut1_minus_utc_s(posix_s: Floats) -> Floats:
    delta_t_s = timescale().tt_jd(POSIX_EPOCH_JD, terrestrial_days(posix_s)).delta_t
    return leap_seconds(posix_s) + _TT_MINUS_TAI_S - delta_t_s


def frame_called(name: str) -> str | None:
    plain = name.upper().replace("-", "").replace("_", "").replace(" ", "")
    plain = plain[:4] if plain.startswith(("ITRF", "ICRF")) else plain
    return next((frame for frame, names in _FRAME_NAMES.items() if plain in names), None)


def frame_words(frame: str) -> str:
    return "Earth-fixed" if frame == "fixed" else frame


def to_earth_fixed(positions: Floats, frame: str, start_s: float, seconds: Floats) -> Floats:
    """For times `seconds` after `start_s`. They are kept apart because their sum is good to only a microsecond."""
    if frame == "fixed":
        return positions
    posix_s = start_s + seconds
    days, rest_s = divmod(start_s, DAY_S)
    ut1 = POSIX_EPOCH_JD + days, (rest_s + seconds + _ut1_minus_utc_s(posix_s)) / DAY_S
    tt = POSIX_EPOCH_JD, terrestrial_days(posix_s)
    if frame in ("TEME", "true of date"):
        angle = theta_GMST1982(*ut1)[0] if frame == "TEME" else erfa.gst00b(*ut1)
        x, y, z = positions.T
        return np.column_stack([x * np.cos(angle) + y * np.sin(angle), y * np.cos(angle) - x * np.sin(angle), z])
    if frame != "GCRF":
        bias, _, bias_and_precession = erfa.bp00(*tt)
        positions = erfa.trxp(bias if frame == "J2000" else bias_and_precession, positions)
    return erfa.rxp(erfa.c2t00b(*tt, *ut1, 0, 0), positions)
