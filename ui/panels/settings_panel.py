"""The one settings panel: the groups that suit the workspace, a search over them all, and a filter for changes."""

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QFrame,
    QHBoxLayout,
    QLineEdit,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from twin.scenario import Scenario
from ui.panels.detectors import DetectorPanel
from ui.panels.eve import EvePanel
from ui.panels.groups import SUITED, all_groups
from ui.panels.panel import Panel, RowFilter
from ui.snapshot import Snapshot
from ui.widgets.basics import tool_button, wrapping_label
from ui.widgets.choosers import described
from ui.widgets.editors import Editor
from ui.words.parameters import in_words


class Group(QWidget):
    """A panel under a heading that folds it."""

    def __init__(self, panel: Panel) -> None:
        super().__init__()
        self.panel = panel
        self.heading = tool_button(panel.title)
        self.heading.setObjectName("group")
        self.heading.setCheckable(True)
        self.heading.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.heading.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self.heading.setIconSize(QSize(9, 9))
        self.more_button = tool_button("", "Settings that are seldom changed")
        self.more_button.setObjectName("flat")
        self.more_button.setCheckable(True)
        header = QHBoxLayout()
        header.addWidget(self.heading, 1)
        header.addWidget(self.more_button)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(1)
        layout.addLayout(header)
        layout.addWidget(panel)

    def show_rows(self, wanted: RowFilter) -> list[Editor]:
        is_open = self.heading.isChecked() or wanted.is_on
        shown, rare_count = self.panel.show_rows(wanted, self.more_button.isChecked())
        self.heading.setArrowType(Qt.ArrowType.DownArrow if is_open else Qt.ArrowType.RightArrow)
        self.panel.setVisible(is_open)
        self.more_button.setVisible(is_open and rare_count > 0)
        self.more_button.setText("Fewer" if self.more_button.isChecked() else f"{rare_count} more")
        return shown


class SettingsPanel(QWidget):
    edited = Signal(object)
    refused = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.detectors = DetectorPanel("Detectors", "detectors")
        self.eve = EvePanel()
        self.groups = {panel.title: Group(panel) for panel in all_groups(self.detectors, self.eve)}
        self._workspace = "Operate"
        self._unfolded = {name: set(suited.unfolded) for name, suited in SUITED.items()}
        self._order: list[str] = []
        self._found: list[Editor] = []

        self.search = described(QLineEdit(placeholderText="Search all settings (Ctrl+F)"), "Search all settings")
        self.search.setClearButtonEnabled(True)
        self.search.textChanged.connect(self._show_groups)
        self.search.returnPressed.connect(self._go_to_first_found)
        self.changed_only = QCheckBox("Changed only")
        self.changed_only.setToolTip("Only what differs from the scenario as it was opened")
        self.changed_only.toggled.connect(self._show_groups)
        self.hint = wrapping_label("muted")
        self.hint.setMargin(8)

        content = QWidget()
        self._column = QVBoxLayout(content)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        for group in self.groups.values():
            self._column.addWidget(group)
            group.heading.clicked.connect(self._note_folding)
            group.more_button.clicked.connect(self._show_groups)
            group.panel.edited.connect(self.edited)
            group.panel.refused.connect(self.refused)
        self._column.addWidget(self.hint)
        self._column.addStretch()
        self.scroller = QScrollArea(widgetResizable=True)
        self.scroller.setFrameShape(QFrame.Shape.NoFrame)
        self.scroller.setWidget(content)
        widest = max(group.panel.minimumSizeHint().width() for group in self.groups.values())
        self.scroller.setMinimumWidth(widest + self.scroller.verticalScrollBar().sizeHint().width())

        header = QHBoxLayout()
        header.setContentsMargins(4, 0, 4, 0)
        header.addWidget(self.search, 1)
        header.addWidget(self.changed_only)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 2, 0, 0)
        layout.setSpacing(4)
        layout.addLayout(header)
        layout.addWidget(self.scroller)

    def editor(self, path: str) -> Editor:
        return next(group.panel.editors[path] for group in self.groups.values() if path in group.panel.editors)

    def show_workspace(self, name: str) -> None:
        self._workspace = name
        self._show_groups()

    def show_snapshot(self, snapshot: Snapshot, loaded: Scenario) -> None:
        for group in self.groups.values():
            group.panel.loaded_scenario = loaded
            group.panel.show_snapshot(snapshot)
        self._show_groups()

    def bring_up(self, title: str) -> None:
        """Unfold a group, even one that this workspace does not usually offer, and put the cursor in it."""
        self._unfolded[self._workspace].add(title)
        self.search.clear()
        self.changed_only.setChecked(False)
        self._show_groups()
        editors = self.groups[title].show_rows(RowFilter())
        QApplication.sendPostedEvents()  # Until it has been laid out, the group has no place to scroll to.
        self.scroller.ensureWidgetVisible(self.groups[title], 0, 0)
        self._go_to(editors)

    def _note_folding(self) -> None:
        self._unfolded[self._workspace] = {title for title, group in self.groups.items() if group.heading.isChecked()}
        self._show_groups()

    def _show_groups(self) -> None:
        wanted = RowFilter(tuple(self.search.text().lower().split()), self.changed_only.isChecked())
        suited = SUITED[self._workspace]
        unfolded = self._unfolded[self._workspace]
        offered = [*suited.unfolded, *suited.folded]
        self._arrange([*offered, *(title for title in self.groups if title not in offered)])
        self._found = []
        for title in self._order:
            group = self.groups[title]
            group.heading.setChecked(title in unfolded)
            shown = group.show_rows(wanted)
            group.setVisible(bool(shown) and (wanted.is_on or title in offered or title in unfolded))
            self._found += shown
        self.hint.setText("" if self._found else self._why_nothing(wanted))

    def _arrange(self, order: list[str]) -> None:
        if order == self._order:
            return
        self._order = order
        previous: QWidget = self.changed_only
        for place, title in enumerate(order):
            group = self.groups[title]
            self._column.removeWidget(group)
            self._column.insertWidget(place, group)
            for widget in _tab_stops(group):
                self.setTabOrder(previous, widget)
                previous = widget

    def _why_nothing(self, wanted: RowFilter) -> str:
        if idle := [editor for group in self.groups.values() for editor in group.panel.idle_matches(wanted)]:
            return in_words(idle[0].parameter.idle_note)
        return "No setting has that name." if wanted.words else "Nothing differs from the scenario as it was opened."

    def _go_to_first_found(self) -> None:
        self._go_to(self._found)

    def _go_to(self, editors: list[Editor]) -> None:
        if editor := next((each for each in editors if each.isEnabled()), None):
            editor.setFocus(Qt.FocusReason.ShortcutFocusReason)
            self.scroller.ensureWidgetVisible(editor)


def _tab_stops(group: Group) -> list[QWidget]:
    """In the order in which they were made, which is the order in which they are read."""
    inside = [each for each in group.panel.findChildren(QWidget) if each.window() is group.window()]
    stops = [each for each in inside if each.focusPolicy() & Qt.FocusPolicy.TabFocus and not each.focusProxy()]
    return [group.heading, group.more_button, *stops]
