"""The script as a list, over a form that adds or changes one event."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QComboBox, QDoubleSpinBox, QGridLayout, QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from twin.errors import InputError
from twin.scenario import PARAMETERS
from twin.scenario.parameters import matching
from twin.scenario.path import MAX_DURATION_S
from twin.scenario.script import FAULTS, Event, parse_script, script_text
from ui.snapshot import Snapshot
from ui.widgets.basics import plain_label, push_button, wrapping_label
from ui.widgets.choosers import PATHS, ListView, ParameterBox, described


class ScriptEditor(QWidget):
    edited = Signal(object)
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.events: list[Event] = []
        self._text: str | None = None
        self.list = ListView("Script", ["At, s", "Event", "For, s"])
        self.list.itemSelectionChanged.connect(self._show_selected)
        self.kind = described(QComboBox(), "What happens")
        self.kind.addItems([*(fault.title for fault in FAULTS.values()), "Set a parameter"])
        self.path = ParameterBox([path for path in PATHS if all(each.live for each in matching(path))])
        self.path.show_path("detectors.*.afterpulse_probability")
        self.value = described(QLineEdit(), "Its size or value")
        self._unit = plain_label(role="muted")
        self.time = _seconds("Seconds into the pass", "")
        self.lasting = _seconds("How long it lasts", "for good")
        self.ramp = _seconds("How long it takes to come, and to go", "at once")
        self.time.setValue(40)
        self.add_button = push_button("Add", "Add this event to the script", lambda: self._submit(replacing=False))
        self.change_button = push_button("Change", "Replace the selected event", lambda: self._submit(replacing=True))
        self.remove_button = push_button("Remove", "Remove the selected event", lambda: self._emit(self._others()))
        self._hint = wrapping_label("muted")

        self._form = QWidget()
        grid = QGridLayout(self._form)
        size = QHBoxLayout()
        buttons = QHBoxLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setVerticalSpacing(3)
        for row in (size, buttons):
            row.setSpacing(6)
        size.addWidget(self.value)
        size.addWidget(self._unit)
        grid.addWidget(self.kind, 0, 0, 1, 2)
        grid.addLayout(size, 0, 2)
        grid.addWidget(self.path, 1, 0, 1, 3)
        for column, (name, field) in enumerate({"At": self.time, "For": self.lasting, "Ramp": self.ramp}.items()):
            grid.addWidget(plain_label(name, "muted"), 2, column)
            grid.addWidget(field, 3, column)
            grid.setColumnStretch(column, 1)
        for button in (self.add_button, self.change_button, self.remove_button):
            buttons.addWidget(button)
        grid.addLayout(buttons, 4, 0, 1, 3)
        layout = QVBoxLayout(self)
        layout.addWidget(self.list, 1)
        layout.addWidget(self._form)
        layout.addWidget(self._hint)
        self.kind.currentIndexChanged.connect(self._show_kind)
        self.path.currentTextChanged.connect(self._show_unit)
        self._show_kind()

    def show_snapshot(self, snapshot: Snapshot) -> None:
        is_locked = snapshot.state.is_active or snapshot.is_concealed
        self._form.setEnabled(not is_locked)
        self._hint.setText(
            "The script is edited between runs."
            if is_locked
            else "Double-click the timeline to choose a time, and drag an event's mark to move it."
        )
        if (text := snapshot.scenario.script.events) != self._text:
            self._text = text
            self.events = parse_script(text)
            self.list.show_rows(
                [f"{each.time_s:g}", each.describe(), f"{each.for_s:g}" if each.for_s else ""] for each in self.events
            )
            self._show_selected()

    @property
    def _fault(self) -> str | None:
        return [*FAULTS, None][self.kind.currentIndex()]

    def _show_kind(self) -> None:
        fault = FAULTS.get(self._fault or "")
        self.path.setVisible(fault is None)
        self.value.setText(fault.usual if fault else "")
        self.value.setEnabled(fault is None or bool(fault.usual))
        self.lasting.setValue((fault.for_s or 0) if fault else 0)
        self.ramp.setValue(fault.over_s if fault else 0)
        self._show_unit()

    def _show_unit(self) -> None:
        path = self.path.path
        fault = FAULTS.get(self._fault or "")
        self._unit.setText(fault.unit if fault else matching(path)[0].shown_unit(True) if path in PATHS else "")

    def _show_selected(self) -> None:
        row = self.list.selected_row
        self.change_button.setEnabled(row is not None)
        self.remove_button.setEnabled(row is not None)
        if row is None or row >= len(self.events):
            return
        event = self.events[row]
        is_fault = self.events[row].name in FAULTS
        self.kind.setCurrentIndex(list(FAULTS).index(event.name) if is_fault else len(FAULTS))
        self.value.setText(event.value)
        if not is_fault:
            parameter = PARAMETERS[matching(event.name)[0].path]
            self.path.show_path(event.name)
            self.value.setText(parameter.show(parameter.read(event.value), percent=True))
        for field, seconds in ((self.time, event.time_s), (self.lasting, event.for_s), (self.ramp, event.over_s)):
            field.setValue(seconds or 0)

    def _others(self) -> list[Event]:
        return [event for row, event in enumerate(self.events) if row != self.list.selected_row]

    def _submit(self, replacing: bool) -> None:
        name = self._fault or self.path.path
        value = self.value.text().strip()
        try:
            if self._fault is None:
                parameter = matching(name)[0]
                value = parameter.show(parameter.read(value, percent=True))
        except InputError as error:
            self.refused.emit(str(error))
            return
        event = Event(self.time.value(), name, value, self.lasting.value() or None, self.ramp.value())
        self._emit([*(self._others() if replacing else self.events), event])

    def _emit(self, events: list[Event]) -> None:
        self.edited.emit({"script.events": script_text(events)})


def _seconds(tip: str, when_zero: str) -> QDoubleSpinBox:
    field = QDoubleSpinBox(suffix=" s", decimals=1, maximum=MAX_DURATION_S - 1)
    field.setSpecialValueText(when_zero)
    field.setMinimumWidth(60)
    return described(field, tip)
