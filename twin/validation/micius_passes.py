"""The 23 published Micius passes: uncalibrated, and each predicted from the others at its station."""

import csv
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from twin.arrays import Floats
from twin.folders import resource_rows
from twin.link.flight import LIGHT_SPEED_M_S
from twin.link.track import Track
from twin.loading.plans import load
from twin.orbit.geometry import MEAN_EARTH_RADIUS_M, altitude_m, elevation_at_range_deg, slant_range_m
from twin.plan.plan import Plan
from twin.results.rates import rates_along
from twin.scenario import with_values
from twin.validation.findings import Chart, Kind, Row, Section, Series

_HEIGHTS_M = {"Xinglong": 890, "Nanshan": 2_080, "Delingha": 3_153}
_GROUND_SPEED_M_S = 7_050
_BAND = 0.9


@dataclass(frozen=True, eq=False)
class _Passes:
    """What was published and what the preset gives, for each pass."""

    stations: np.ndarray
    peak_db: Floats
    """Sifted kbit/s, in decibels."""
    our_peak_db: Floats
    qber_percent: Floats
    our_qber_percent: Floats

    def peers(self, index: int) -> np.ndarray:
        """The other passes at its station or, if it has none, all the others."""
        others = np.arange(len(self.stations)) != index
        at_its_station = others & (self.stations == self.stations[index])
        return at_its_station if at_its_station.any() else others

    def held_out_misses(self, misses: Floats) -> Floats:
        """What is left of each once the mean over its peers is taken off."""
        return misses - [misses[self.peers(index)].mean() for index in range(len(misses))]


def micius_pass_sections() -> list[Section]:
    passes = _read_passes()
    return [_uncalibrated(passes), _held_out(passes)]


def _read_passes() -> _Passes:
    rows = list(csv.DictReader(resource_rows("micius_passes.csv")))
    plan = load("micius")
    ours = np.array(
        [_predicted(plan, row["station"], float(row["elevation_deg"]), float(row["range_km"])) for row in rows]
    )
    return _Passes(
        np.array([row["station"] for row in rows]),
        10 * np.log10([float(row["peak_sifted_kbit_s"]) for row in rows]),
        10 * np.log10(ours[:, 0]),
        np.array([float(row["qber_percent"]) for row in rows]),
        ours[:, 1],
    )


def _predicted(plan: Plan, station: str, elevation_deg: float, range_km: float) -> tuple[float, float]:
    """The peak sifted rate in kbit/s and the QBER in per cent, from culmination down to the preset's mask."""
    height_m = altitude_m(elevation_deg, 1e3 * range_km)
    longest_m = slant_range_m(np.array(plan.scenario.orbit.min_elevation_deg), height_m)
    speed_m_s = _GROUND_SPEED_M_S * np.sqrt(1 + height_m / MEAN_EARTH_RADIUS_M)
    time_s = np.linspace(0, np.sqrt(longest_m**2 - (1e3 * range_km) ** 2) / speed_m_s, 30)
    range_m = np.hypot(1e3 * range_km, speed_m_s * time_s)
    track = Track(
        "table", station, time_s, range_m, range_m / LIGHT_SPEED_M_S, elevation_at_range_deg(range_m, height_m)
    )
    scenario = with_values(plan.scenario, {"station.altitude_m": _HEIGHTS_M[station]})
    sifted_cps, errors_cps = rates_along(scenario, plan.sequence, track, time_s).bits_cps.sum(axis=(2, 3)).T
    return sifted_cps[0] / 1e3, 100 * errors_cps.sum() / sifted_cps.sum()


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _uncalibrated(passes: _Passes) -> Section:
    misses_db = passes.our_peak_db - passes.peak_db
    rows = [
        Row("Peak sifted rate: mean excess, dB", Kind.PREDICTION, "none", [misses_db.mean()], (1.5, 2.7), 1,
            "The losses that the preset assumes suit only the best nights"),
        Row("Peak sifted rate: miss, dB rms", Kind.PREDICTION, "none", [_rms(misses_db)], (2.5, 3.6), 1),
        Row("Mean QBER, %", Kind.PREDICTION, round(passes.qber_percent.mean(), 2), [passes.our_qber_percent.mean()],
            (0.2, 0.45), 2, "The preset has no polarisation error"),
    ]  # fmt: skip
    method = (
        "The `micius` preset in closed form, at each pass's elevation and range, against Extended Data "
        "Table 2 of Liao et al. (2017). The geometry puts 11 passes at Xinglong, 11 at Nanshan and one at Delingha. "
        "Each station has its own height, and is assumed to be like Xinglong in all else."
    )
    return Section("Micius, 23 passes, uncalibrated", method, rows)


def _held_out(passes: _Passes) -> Section:
    excess_db = passes.our_peak_db - passes.peak_db
    misses_db = passes.held_out_misses(excess_db)
    half_bands_db = np.array([_half_band_db(excess_db[passes.peers(index)]) for index in range(len(misses_db))])
    qber_misses = passes.held_out_misses(passes.our_qber_percent - passes.qber_percent)
    rows = [
        Row("Peak sifted rate: miss, dB rms", Kind.PREDICTION, "none", [_rms(misses_db)], (0, 2.2), 2,
            "Nights differ by this much, for reasons that the table does not record"),
        *(
            Row(f"The same at {name}, dB rms", Kind.PREDICTION, "none", [_rms(misses_db[passes.stations == name])],
                (0, 2.6), 2)
            for name in ("Xinglong", "Nanshan")
        ),
        Row("The same with a constant rate, dB rms", Kind.PREDICTION, "none",
            [_rms(passes.held_out_misses(passes.peak_db))], (3, 4), 2, "With no link model: the station's mean rate"),
        Row("Passes inside their 90 % band", Kind.PREDICTION, "about 21 of 23",
            [int(np.sum(np.abs(misses_db) <= half_bands_db))], (19, 23)),
        Row("Half-width of that band, dB", Kind.PREDICTION, "none", [float(np.median(half_bands_db))], (2.5, 4.5), 1,
            "The median. A night's rate is known only to about a factor of two"),
        Row("QBER: miss, points rms", Kind.PREDICTION, "none", [_rms(qber_misses)], (0.4, 0.6), 2,
            "No better than a constant: what moves the QBER from night to night is not in the model"),
        Row("The same with a constant QBER, points rms", Kind.PREDICTION, "none",
            [_rms(passes.held_out_misses(passes.qber_percent))], (0.4, 0.6), 2),
    ]  # fmt: skip
    published = 10 ** (passes.peak_db / 10)
    predicted = 10 ** ((passes.peak_db + misses_db) / 10)
    series = [
        Series(name, published[passes.stations == name], predicted[passes.stations == name], "points")
        for name in _HEIGHTS_M
    ]
    series.append(Series("Equal", [0, published.max()], [0, published.max()], "reference"))
    method = (
        "Each pass is left out in turn, and predicted with the one constant loss and the one polarisation error that "
        "fit the other passes at its station. Its band is Student's, from their scatter. Delingha's only pass is "
        "predicted from all the others."
    )
    chart = Chart("micius-passes", "Peak sifted rate", "Published (kbit/s)", "Predicted (kbit/s)", series)
    return Section("Micius, 23 passes, held out", method, rows, [chart])


def _half_band_db(peers_db: Floats) -> float:
    count = len(peers_db)
    return float(stdtrit(count - 1, (1 + _BAND) / 2) * peers_db.std(ddof=1) * np.sqrt(1 + 1 / count))
