"""A track from a table of measured or separately computed values."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.link.flight import LIGHT_SPEED_M_S
from twin.link.track import Track
from twin.orbit.geometry import elevation_at_range_deg, slant_range_m


@dataclass(frozen=True)
class LinkTable:
    """Columns in order of rising time. Those that the file lacks are None."""

    name: str
    time_s: Floats
    loss_db: Floats | None = None
    background_cps: Floats | None = None
    range_m: Floats | None = None
    flight_s: Floats | None = None
    elevation_deg: Floats | None = None
    notes: tuple[str, ...] = ()


def table_track(table: LinkTable, altitude_km: float) -> Track:
    """Fill what the table lacks, assuming a circular orbit at `altitude_km` where the geometry is incomplete."""
    row_s = np.round(table.time_s - table.time_s[0], 6)
    time_s = np.union1d(row_s, np.arange(0, row_s[-1]))
    notes = list(table.notes)
    assumed = f"for a circular orbit at orbit.altitude_km = {altitude_km:g}"

    def resampled(column: Floats | None) -> Floats | None:
        return None if column is None else np.interp(time_s, row_s, column)

    given_range_m = table.range_m if table.flight_s is None else table.flight_s * LIGHT_SPEED_M_S
    if given_range_m is not None:
        row_range_m = given_range_m
    elif table.elevation_deg is not None:
        row_range_m = slant_range_m(table.elevation_deg, altitude_km * 1e3)
        notes.append(f"Range is computed from elevation, {assumed}.")
    else:
        row_range_m = np.full(len(row_s), altitude_km * 1e3)
        notes.append(f"The table has no range or elevation: the distance stays at orbit.altitude_km = {altitude_km:g}.")

    range_m = _smooth_range_m(row_s, row_range_m, time_s, table.name)
    moved_m = np.sqrt(np.mean((np.interp(row_s, time_s, range_m) - row_range_m) ** 2))
    if given_range_m is not None and moved_m >= 1:
        notes.append(f"Range is smoothed, by {moved_m:,.0f} m RMS.")
    elevation_deg = resampled(table.elevation_deg)
    if elevation_deg is None:
        elevation_deg = elevation_at_range_deg(range_m, min(altitude_km * 1e3, range_m.min()))
        if given_range_m is not None:
            notes.append(f"Elevation is estimated from range, {assumed}.")
    if table.loss_db is None:
        notes.append("The table has no loss: it comes from the link model.")
    if table.background_cps is None:
        notes.append("The table has no background: it comes from the link settings.")
    return Track(
        "table",
        table.name,
        time_s,
        range_m,
        range_m / LIGHT_SPEED_M_S,
        elevation_deg,
        measured_loss_db=resampled(table.loss_db),
        measured_background_cps=resampled(table.background_cps),
        assumes_altitude=given_range_m is None or table.elevation_deg is None,
        notes=tuple(notes),
    )


def _smooth_range_m(row_s: Floats, row_range_m: Floats, time_s: Floats, name: str) -> Floats:
    """Noise of a metre is more than a pulse period, so no table's range is used as it stands.

    Along an orbit the square of the range is nearly a slow sinusoid, which a polynomial of low degree follows to
    centimetres while having no freedom left to follow the noise.
    """
    degree = min(len(row_s) - 1, 6 + int(row_s[-1] / 200), 16)
    # `full` silences the warning about rows bunched in time; the check below catches a fit that they spoil.
    fit, _ = np.polynomial.Chebyshev.fit(row_s, row_range_m**2, degree, full=True)
    squared = fit(time_s)
    if squared.min() < (row_range_m.min() / 2) ** 2 or squared.max() > (row_range_m.max() * 2) ** 2:
        raise InputError(f"{name}: the range jumps about too much to be one pass. Look for a stray value or a gap.")
    return np.sqrt(squared)
