"""Bob's four detectors, side by side."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout

from twin.scenario import PARAMETERS, Scenario
from twin.scenario.receiver import DETECTOR_NAMES
from twin.simulation.detector import deadtime_ns
from ui.panels.panel import Panel, paths_under
from ui.snapshot import Snapshot
from ui.theme import DETECTOR_COLOURS
from ui.widgets import plain_label, push_button


class DetectorPanel(Panel):
    def __init__(self) -> None:
        super().__init__("Detectors")
        self.loaded_scenario = Scenario()
        headings = {name: plain_label(name, "heading") for name in DETECTOR_NAMES}
        for name, heading in headings.items():
            heading.setStyleSheet(f"border-bottom: 3px solid {DETECTOR_COLOURS[name]};")
        grid = self.add_table("detectors", {**headings, "*": plain_label("All", "heading")})

        row = grid.rowCount()
        self.deadtimes = [plain_label(role="muted") for _ in DETECTOR_NAMES]
        for column, label in enumerate([plain_label("Deadtime, ns", "muted"), *self.deadtimes]):
            label.setToolTip("Derived: −recharge × ln(1 − threshold / pulse height).")
            if column:
                label.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                label.setIndent(4)
            grid.addWidget(label, row, column)

        self.reset_button = push_button("Reset to default", "The paper's values", lambda: self._reset_to(Scenario()))
        self.revert_button = push_button(
            "Reset to loaded", "As when the scenario was opened", lambda: self._reset_to(self.loaded_scenario)
        )
        buttons = QHBoxLayout()
        buttons.addStretch()
        buttons.addWidget(self.revert_button)
        buttons.addWidget(self.reset_button)
        self.column.addLayout(buttons)
        self.setMinimumWidth(self.content.minimumSizeHint().width() + self.verticalScrollBar().sizeHint().width())

    def show_snapshot(self, snapshot: Snapshot) -> None:
        super().show_snapshot(snapshot)
        for label, detector in zip(self.deadtimes, snapshot.scenario.detectors.all, strict=True):
            label.setText(f"{deadtime_ns(detector):.1f}")

    def _reset_to(self, scenario: Scenario) -> None:
        self.edited.emit({path: PARAMETERS[path].value_in(scenario) for path in paths_under("detectors")})
