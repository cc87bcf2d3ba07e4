"""The large numbers across the top."""

import html

import numpy as np
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout, QWidget

from twin.analysis.alarms import KEY_AT_RISK
from ui.snapshot import Snapshot
from ui.widgets.basics import Card, ElidedLabel, percent, plain_label, set_tone
from ui.words.runs import audit_text, no_key_summary


class Readout(Card):
    """One large figure. It always has room for its `widest` value, and changing digits never shift the layout."""

    def __init__(self, caption: str, widest: str, tip: str) -> None:
        super().__init__()
        self._widest = widest
        self._tip = tip
        self.value = plain_label("–", "figure")
        self.detail = ElidedLabel("muted")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(10, 3, 4, 3)
        layout.setSpacing(0)
        for label in (plain_label(caption, "muted"), self.value, self.detail):
            label.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            layout.addWidget(label)

    def minimumSizeHint(self) -> QSize:
        self.value.ensurePolished()
        return QSize(self.value.fontMetrics().horizontalAdvance(self._widest) + 18, super().minimumSizeHint().height())

    def set(self, value: str, detail: str, tone: str = "", explanation: str = "") -> None:
        self.value.setText(value)
        self.detail.setText(detail)
        self.setToolTip(f"<p>{html.escape(explanation or self._tip)}</p>")
        set_tone(self.value, tone)


def _count(number: int) -> str:
    return f"{number:,}" if number < 10**7 else f"{number / 1e6:,.1f} M" if number < 10**9 else f"{number / 1e9:.2f} G"


class Readouts(QWidget):
    """The row of large figures."""

    def __init__(self) -> None:
        super().__init__()
        self.elevation = Readout(
            "Elevation", "88.8°", "Of the satellite, seen from the station, with its azimuth and range"
        )
        self.loss = Readout("Loss", "288.8 dB", "From Alice's output to Bob's detectors, without their efficiency")
        self.lock = Readout("Lock", "Searching", "Whether the latest frame found Alice's pulses among Bob's clicks")
        self.sifted = Readout("Sifted bits", "8,888,888", "Coincidences measured in Alice's basis")
        self.qber = Readout(
            "QBER", "88.88 %", "Errors among the sifted bits: over the last second during a run, then over all of it"
        )
        self.key = Readout("Secure key", "Not secret", "The finite-key length if the run ended now")
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(6)
        stretches = {self.elevation: 15, self.loss: 12, self.lock: 14, self.sifted: 14, self.qber: 13, self.key: 27}
        for readout, stretch in stretches.items():
            layout.addWidget(readout, stretch)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._show_link(snapshot)
        self._show_lock(snapshot)
        totals = snapshot.result.totals
        self.sifted.set(_count(totals.sifted_bits), f"{_count(totals.detections)} clicks")
        self._show_qber(snapshot)
        self._show_key(snapshot)

    def _show_link(self, snapshot: Snapshot) -> None:
        course = snapshot.course
        time_s = snapshot.time_s
        track = course.plan.track
        detail = f"{np.interp(time_s, track.time_s, track.range_m) / 1e3:,.0f} km"
        if track.azimuth_deg is not None:
            azimuth_deg = np.interp(time_s, track.time_s, np.unwrap(track.azimuth_deg, period=360))
            detail = f"az {round(azimuth_deg) % 360}°, {detail}"
        if track.elevation_deg is None:
            self.elevation.set("–", "fixed link")
        else:
            self.elevation.set(f"{np.interp(time_s, track.time_s, track.elevation_deg):.1f}°", detail)
        if snapshot.is_concealed:
            self.loss.set("–", "hidden in a drill")
        else:
            self.loss.set(f"{course.loss_at(time_s):.1f} dB", f"best {course.loss_db.min():.1f} dB")

    def _show_lock(self, snapshot: Snapshot) -> None:
        frames = snapshot.result.frames
        tally = f"{snapshot.result.totals.locked_frames} of {len(frames)} frames"
        if not frames:
            self.lock.set("Searching" if snapshot.follows_the_moment else "–", "no frames yet")
        elif frames[-1].locked:
            self.lock.set("Locked", tally, "good")
        else:
            self.lock.set("No lock", tally, "bad")

    def _show_qber(self, snapshot: Snapshot) -> None:
        totals = snapshot.result.totals
        latest = snapshot.latest_frame
        if snapshot.follows_the_moment:
            qber = latest.qber if latest else None
            detail = f"run {percent(totals.qber)}"
        else:
            qber = totals.qber
            detail = "whole run" if totals.sifted_bits == totals.all_sifted_bits else "time used"
        self.qber.set(percent(qber), detail, "bad" if qber and qber > (snapshot.qber_limit or 1) else "")

    def _show_key(self, snapshot: Snapshot) -> None:
        result = snapshot.result
        is_running = snapshot.follows_the_moment
        bits = result.totals.secure_key_bits
        detail = "bits so far" if is_running else "bits"
        if snapshot.distillation and snapshot.distillation.secure_key_bits:
            bits = snapshot.distillation.secure_key_bits
            detail = "bits, distilled"
        if not result.frames:
            self.key.set("0", detail)
        elif not bits:
            is_lost = not is_running or (result.totals.qber or 0) > (snapshot.qber_limit or 1)
            summary = no_key_summary(result, snapshot.qber_limit)
            self.key.set("0", summary, "bad" if is_lost else "", result.no_key_reason or "")
        elif snapshot.audit and not snapshot.audit.key_is_secret:
            self.key.set("Not secret", f"{_count(bits)} bits fail the audit", "bad", audit_text(snapshot.audit))
        elif result.frames[-1].failed_detector is not None:
            self.key.set(_count(bits), f"{detail}; a detector has failed", "warn")
        elif is_running and any(alarm.kind == KEY_AT_RISK and alarm.cleared_s is None for alarm in snapshot.alarms):
            self.key.set(_count(bits), f"{detail}, and at risk", "warn")
        else:
            self.key.set(_count(bits), detail, "good")
