"""The Jinan-1 pass of 25 September 2022 (Li et al., Nature 640, 47): uncalibrated, fitted, and held out."""

from pathlib import Path

import numpy as np

from twin.folders import resource_rows
from twin.validation.findings import Bound, Chart, Kind, Row, Section, Series, around
from twin.workflows.calibration.calibrating import calibrate
from twin.workflows.calibration.result import Calibration

_STEP_S = 10
_QBER_PERCENT = 1.01
_KEY_BITS = 406_784
_CLEAN = "The preset has no polarisation error"


def jinan_sections(folder: Path) -> list[Section]:
    header, *rows = resource_rows("jinan-1_pass.csv")
    whole, first, second = (folder / f"{name}.csv" for name in ("whole", "first half", "second half"))
    for path, part in ((whole, rows), (first, rows[: len(rows) // 2]), (second, rows[len(rows) // 2 :])):
        path.write_text("\n".join([header, *part]), "utf-8")
    plain = calibrate("jinan-1", whole, fit=[])
    fitted = calibrate("jinan-1", whole, confirm=False)
    held_out = {
        other.stem: calibrate(calibrate("jinan-1", half, confirm=False).plan, other, fit=[])
        for half, other in ((second, first), (first, second))
    }
    return [_uncalibrated(plain), _calibrated(fitted, held_out)]


def _total_row(quantity: str, found: Calibration, ratios: Bound, reason: str = "") -> Row:
    curves = found.detections_cps
    published = round(_STEP_S * curves.measured.sum(), -4)
    bound = published * ratios[0], published * ratios[1]
    return Row(quantity, Kind.PREDICTION, published, [_STEP_S * curves.after.sum()], bound, 0, reason)


def _qbers_percent(found: Calibration) -> tuple[float, float]:
    """Measured and predicted, each weighted by the detections."""
    assert found.qber
    weights = found.detections_cps.measured
    return 100 * np.average(found.qber.measured, weights=weights), 100 * np.average(found.qber.after, weights=weights)


def _uncalibrated(plain: Calibration) -> Section:
    rows = [
        _total_row("Detections less background", plain, (2.5, 3.2),
                   "Its atmospheric and pointing losses are not published, and we assume too little"),
        Row("QBER, %", Kind.PREDICTION, _QBER_PERCENT, [_qbers_percent(plain)[1]], (0.45, 0.7), 2, _CLEAN),
        Row("Secure key, bits", Kind.PREDICTION, _KEY_BITS, [plain.estimated_key_bits], (2.5e6, 4e6), 0,
            "More counts and fewer errors"),
    ]  # fmt: skip
    method = (
        "The `jinan-1` preset in closed form, along the ranges of the pass of 25 September 2022. The measurements are "
        "from Li et al., Nature 640, 47 (2025) and Zenodo 14732295 (CC BY 4.0), averaged over 10 s."
    )
    return Section("Jinan-1, uncalibrated", method, rows)


def _calibrated(fitted: Calibration, held_out: dict[str, Calibration]) -> Section:
    rows = [
        Row("Whole pass: miss of the counts, dB rms", Kind.FIT, "none", [fitted.residual_db_rms], (0, 0.2), 2),
        Row("Whole pass: secure key, bits", Kind.PREDICTION, _KEY_BITS, [fitted.estimated_key_bits],
            (_KEY_BITS / 2, _KEY_BITS * 2), 0,
            "The key was not fitted. The experiment sifted a quarter of its detections where we sift two fifths, "
            "and made its key in four blocks"),
    ]  # fmt: skip
    for name, found in held_out.items():
        measured, predicted = _qbers_percent(found)
        label = f"Held-out {name}"
        rows += [
            Row(f"{label}: miss of the counts, dB rms", Kind.PREDICTION, "none", [found.residual_db_rms], (0, 0.25), 2),
            _total_row(f"{label}: detections", found, around(1, 0.03)),
            Row(f"{label}: QBER, %", Kind.PREDICTION, round(measured, 2), [predicted],
                (measured - 0.25, measured + 0.25), 2, "Half a pass barely tells background from polarisation"),
        ]  # fmt: skip
    curves = fitted.detections_cps
    from_the_other = np.concatenate([each.detections_cps.after for each in held_out.values()])
    series = [
        Series("Measured", curves.time_s, curves.measured / 1e3, "points"),
        Series("From the other half", curves.time_s, from_the_other / 1e3),
        Series("Uncalibrated", curves.time_s, curves.before / 1e3, "reference"),
    ]
    values = ", ".join(f"`{path}` {each.value:.3g} ± {each.uncertainty:.2g}" for path, each in fitted.fitted.items())
    method = (
        f"After `calibrate`. The whole pass gives {values}. Each half is then predicted from a fit to the other "
        "alone. Both are of one night, so this says nothing about the next."
    )
    chart = Chart("jinan", "Jinan-1", "Time (s)", "Thousands per second", series)
    return Section("Jinan-1, calibrated", method, rows, [chart])
