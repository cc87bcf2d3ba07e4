"""One side's four detectors, side by side."""

import html
from functools import partial
from typing import cast

from PySide6.QtWidgets import QHBoxLayout, QLabel, QMenu, QPushButton

from twin.scenario import PARAMETERS, Scenario
from twin.scenario.detectors import DETECTOR_NAMES, Detector, section_of
from twin.scenario.typical_detectors import TYPICAL_DETECTORS, typical_detectors
from twin.simulation.detectors import afterpulses_per_click, deadtime_ns
from ui.panels.panel import Panel, paths_under
from ui.snapshot import Snapshot
from ui.theme import DETECTOR_COLOURS
from ui.widgets.basics import plain_label, push_button

# The trap probability comes last, so that the afterpulsing that follows from it can stand right below.
_TRAP_FIELDS = ("afterpulse_rate_mhz", "second_trap_lifetime_ns", "second_trap_share", "afterpulse_probability")
_FIELDS = (*(field for field in Detector.model_fields if field not in _TRAP_FIELDS), *_TRAP_FIELDS)


def detector_headings() -> dict[str, QLabel]:
    headings = {name: plain_label(name, "heading") for name in DETECTOR_NAMES} | {"*": plain_label("All", "heading")}
    for name, heading in headings.items():
        colour = DETECTOR_COLOURS.get(name, "transparent")
        # Qt draws one side of a label's border only after the whole has been set.
        heading.setStyleSheet(f"QLabel {{ border: none; border-bottom: 3px solid {colour}; }}")
    return headings


class DetectorPanel(Panel):
    def __init__(self, title: str, section: str) -> None:
        super().__init__(title)
        self._section = section
        grid = self.add_table(section, detector_headings(), _FIELDS)
        self.seen_afterpulses = self.add_derived_row(
            grid, "as on a datasheet, %", "Derived: the afterpulses that are seen for each click, at a low count rate."
        )
        self.deadtimes = self.add_derived_row(
            grid, "Deadtime, ns", "Derived for a passive diode: −recharge × ln(1 − threshold / pulse height)."
        )
        cell = grid.itemAtPosition(grid.rowCount() - 1, 0)
        self._deadtime_title = cast(QLabel, cell.widget() if cell else None)

        self.typical_button = QPushButton("Typical detector")
        self.typical_button.setToolTip("Give all four the figures of a real detector")
        self.typical_button.setMenu(self._typical_menu())
        self.revert_button = push_button(
            "Reset to loaded", "As when the scenario was opened", lambda: self._reset_to(self.loaded_scenario)
        )
        self.reset_button = push_button("To default", "The paper's values", lambda: self._reset_to(Scenario()))
        buttons = QHBoxLayout()
        buttons.addWidget(self.typical_button)
        buttons.addStretch()
        buttons.addWidget(self.revert_button)
        buttons.addWidget(self.reset_button)
        self.column.addLayout(buttons)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        super().show_snapshot(snapshot)
        for button in (self.typical_button, self.revert_button, self.reset_button):
            button.setEnabled(not snapshot.is_concealed)
        detectors = getattr(snapshot.plan.scenario_in_effect, self._section).all
        for label, detector in zip(self.seen_afterpulses, detectors, strict=True):
            label.setText(f"{100 * afterpulses_per_click(detector):.2f}")
        for label, detector in zip(self.deadtimes, detectors, strict=True):
            label.setText(f"{deadtime_ns(detector):.1f}")
        # Where a detector's deadtime is a parameter, a row of that name already shows it.
        paths = [f"{self._section}.{name}.deadtime_ns" for name in DETECTOR_NAMES]
        is_parameter = [snapshot.plan.applies(PARAMETERS[path]) for path in paths]
        self._deadtime_title.setText("Deadtime used, ns" if any(is_parameter) else "Deadtime, ns")
        for label in (self._deadtime_title, *self.deadtimes):
            label.setVisible(not all(is_parameter))

    def _typical_menu(self) -> QMenu:
        menu = QMenu(self)
        menu.setToolTipsVisible(True)
        for name, typical in TYPICAL_DETECTORS.items():
            action = menu.addAction(typical.title)
            action.setToolTip(f"<p>{html.escape(typical.source)}</p>")
            action.triggered.connect(partial(self._use_typical, name))
        return menu

    def _use_typical(self, name: str, *_: object) -> None:
        self.edited.emit(typical_detectors(name, "bob" if self._section == section_of("bob") else "alice"))

    def _reset_to(self, scenario: Scenario) -> None:
        self.edited.emit({path: PARAMETERS[path].value_in(scenario) for path in paths_under(self._section)})
