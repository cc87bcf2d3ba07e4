"""The Key page: choose the frames, see where the bits go, and distil them."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from twin.key.budget import KeyPart
from twin.key.decoy import BOUNDS
from twin.results.key_report import KeyReport
from ui.plots.funnel import FunnelPlot
from ui.plots.selection import SelectionPlot
from ui.snapshot import Snapshot
from ui.theme import Theme
from ui.widgets.basics import Card, Figures, percent, push_button, set_tone, wrapping_label
from ui.words.runs import WHAT_IF, audit_text

_NO_AUDIT = "There is no audit, because this analysis is blind: it has the clicks, but not the simulator's truth."
_CHARGES = ("Detector balance, at least", "Spent on the lock")
_DECOY_ROWS = ("Sifted bits", "Vacuum, at least", "Single photons, at least", "Phase error, at most", *_CHARGES)
_PAIR_ROWS = ("Sifted bits", "Spent on the test", "Kept for the key", "Phase error, at most", *_CHARGES)


class KeyView(QWidget):
    edited = Signal(object)
    threshold_requested = Signal()
    best_selection_requested = Signal()
    distillation_requested = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self.selection = SelectionPlot()
        self.funnel = FunnelPlot()
        self.plots = (self.selection, self.funnel)
        self.selection.edited.connect(self.edited)
        everything = {
            "analysis.from_s": 0,
            "analysis.to_s": None,
            "analysis.min_singles_cps": 0,
            "analysis.exclude": "",
        }
        self.best_button = push_button(
            "Best threshold", "The count rate below which frames cost key", self.threshold_requested.emit
        )
        self.all_button = push_button("Use all", "Every frame", lambda: self.edited.emit(everything))
        self.selection_button = push_button(
            "Best selection", "Leave out the stretches whose errors cost key", self.best_selection_requested.emit
        )
        buttons = QHBoxLayout()
        for button in (self.selection_button, self.best_button, self.all_button):
            buttons.addWidget(button)

        self.lengths = Figures("Key length", ["Chernoff", "Hoeffding", "Asymptotic"], ["bits"])
        self.decoys = Figures("Estimates", ["H/V", "D/A"], _DECOY_ROWS)
        self.verdict = wrapping_label()
        self.audit = wrapping_label("muted")
        self.distil_button = push_button(
            "Distil key files…",
            "Correct the errors and amplify privacy, into alice.key and bob.key",
            self.distillation_requested.emit,
        )
        outcome = Card()
        inside = QVBoxLayout(outcome)
        inside.addWidget(self.verdict)
        inside.addWidget(self.audit)
        inside.addStretch()
        inside.addWidget(self.distil_button)

        left, right = QVBoxLayout(), QVBoxLayout()
        left.addWidget(self.selection, 5)
        left.addLayout(buttons)
        left.addWidget(self.funnel, 6)
        right.addWidget(self.lengths)
        right.addWidget(self.decoys)
        right.addWidget(outcome, 1)
        layout = QHBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(left, 3)
        layout.addLayout(right, 2)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        before = self._snapshot
        self._snapshot = snapshot
        self.selection.show_snapshot(snapshot)
        for button in (self.selection_button, self.best_button):
            button.setEnabled(bool(snapshot.result.frames))
        self.distil_button.setEnabled(snapshot.can_distil)
        if before and (before.result, before.distillation, before.state) == (
            snapshot.result,
            snapshot.distillation,
            snapshot.state,
        ):
            return
        report = snapshot.distillation.report if snapshot.distillation else snapshot.result.key_report()
        self.funnel.is_secret = snapshot.audit is None or snapshot.audit.key_is_secret
        self.funnel.show_stages(report.stages)
        blank = [""] * (len(BOUNDS) - len(report.lengths))
        self.lengths.set(
            [blank + [f"{bits:,}" for bits in report.lengths.values()]], [*blank, *map(str.capitalize, report.lengths)]
        )
        if snapshot.result.source.needs_alices_clicks:
            self.decoys.set(
                [["", text] for text in _pair_column(report, snapshot.result.totals.sifted_bits)],
                ["", "both bases"],
                _PAIR_ROWS,
            )
        else:
            columns = _decoy_column(report, 0), _decoy_column(report, 1)
            self.decoys.set(list(zip(*columns, strict=True)), ["H/V", "D/A"], _DECOY_ROWS)
        self._show_verdict(snapshot, report)

    def _show_verdict(self, snapshot: Snapshot, report: KeyReport) -> None:
        audit = snapshot.audit
        is_broken = bool(audit and not audit.key_is_secret)
        what_if = f" {WHAT_IF}" if snapshot.result.totals.settings.exclude else ""
        is_blind = snapshot.result.frames and snapshot.result.explanation is None
        self.audit.setText(audit_text(audit) if audit else _NO_AUDIT if is_blind else "")
        set_tone(self.audit, "alarming" if is_broken else "")
        self.verdict.setText(_verdict(snapshot, report) + what_if)
        is_refused = report.no_key_reason and snapshot.result.frames and not snapshot.state.is_active
        set_tone(self.verdict, "bad" if is_refused else "good" if snapshot.distillation and not is_broken else "")

    def show_time(self, time_s: float) -> None:
        self.selection.show_time(time_s)

    def apply_theme(self, theme: Theme) -> None:
        for plot in self.plots:
            plot.apply_theme(theme)


def _decoy_column(report: KeyReport, basis: int) -> list[str]:
    parts = [part for part in report.parts if basis in part.bases]
    if not parts:
        return ["–"] * len(_DECOY_ROWS)
    sums = zip(
        *((part.sifted_bits, part.estimate.vacuum_events, part.estimate.single_photon_events) for part in parts),
        strict=True,
    )
    return [
        *(f"{sum(counts):,.0f}" for counts in sums),
        percent(max(part.estimate.phase_error for part in parts)),
        *_charges(parts),
    ]


def _pair_column(report: KeyReport, sifted: int) -> list[str]:
    if not report.parts:
        return ["–"] * len(_PAIR_ROWS)
    kept = sum(part.sifted_bits for part in report.parts)
    phase_error = max(part.estimate.phase_error for part in report.parts)
    return [*(f"{bits:,.0f}" for bits in (sifted, sifted - kept, kept)), percent(phase_error), *_charges(report.parts)]


def _charges(parts: list[KeyPart]) -> list[str]:
    return [percent(min(part.balance for part in parts)), f"{sum(part.disclosed_bits for part in parts):,.0f}"]


def _verdict(snapshot: Snapshot, report: KeyReport) -> str:
    if not snapshot.result.frames:
        return "The key builds here during a run."
    if report.no_key_reason:
        return f"{'No key yet' if snapshot.state.is_active else 'No key'}. {report.no_key_reason}"
    if distilled := snapshot.distillation:
        efficiency = distilled.reconciliation_efficiency
        leakage = f"{distilled.leaked_bits:,} bits" + (
            f", {efficiency:.2f} times the Shannon limit" if efficiency else ""
        )
        return (
            f"Distilled {distilled.secure_key_bits:,} bits into two identical files. Error correction disclosed "
            f"{leakage}, and dropped {distilled.dropped_blocks} of {distilled.blocks} blocks."
        )
    factor = snapshot.result.totals.settings.reconciliation_efficiency
    next_step = "measures it" if snapshot.can_distil else "waits for the end of the run"
    return f"These lengths expect correction to disclose {factor:g} times the Shannon limit. Distilling {next_step}."
