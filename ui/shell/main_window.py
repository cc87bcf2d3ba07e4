"""The window: the console in the middle, the settings beside it, and the message line beneath."""

import time
from collections.abc import Callable
from functools import partial
from typing import cast

from PySide6.QtCore import Signal
from PySide6.QtGui import QAction, QActionGroup, QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QHBoxLayout, QLineEdit, QMainWindow, QSizePolicy, QWidget

from twin.scenario import Scenario
from ui.plots.plot import Plot
from ui.shell.console import Console
from ui.shell.menus import Menus, add_action, add_switch
from ui.shell.presenter import Presenter
from ui.shell.shortcuts import ShortcutKeeper
from ui.shell.side_bar import SideBar
from ui.shell.status_bar import StatusBar
from ui.shell.transport import Transport
from ui.snapshot import RunState, Snapshot
from ui.theme import THEMES
from ui.widgets.basics import ask
from ui.workspaces.stage.view import Stage

_AUDIT_EVERY_S = 0.9
"""What Eve knows takes milliseconds to work out, which would hold up a fast run."""


class MainWindow(QMainWindow):
    edited = Signal(object)
    """A mapping from parameter paths to values."""
    closing = Signal()
    edits_discarded = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self.resize(1366, 740)
        self.snapshot: Snapshot | None = None
        self._audited_at = 0.0
        self.loaded_scenario = Scenario()
        """What the settings panel marks changes against."""
        self.console = Console()
        self.side_bar = SideBar()
        self.settings = self.side_bar.settings
        self.detectors = self.settings.detectors
        self.eve = self.settings.eve
        self.stage = Stage()
        workbench = _side_by_side(self.console, self.side_bar)
        self.setCentralWidget(_side_by_side(workbench, self.stage))

        self.transport = Transport()
        self.menus = Menus(self, self.transport, self.console.plots)
        self.transport.add_opening_buttons(self.menus.open, self.menus.presets)
        self.addToolBar(self.transport)
        self.status = StatusBar()
        self.setStatusBar(self.status)
        self.messages = self.status.messages
        self.workspace_actions: dict[str, QAction] = {}
        self.present = Presenter(self, self.stage, [workbench, self.menuBar(), self.transport, self.status])
        self._add_workspace_switch()
        self._complete_menus()
        self._connect_parts()
        ShortcutKeeper(self)
        self._apply_theme()
        self.console.show_workspace("Operate")

    def show_snapshot(self, snapshot: Snapshot) -> None:
        before = self.snapshot
        self.snapshot = snapshot
        for part in (self._screen, self.transport, self.menus, self.status):
            part.show_snapshot(snapshot)
        self.console.report_button.setEnabled(self.menus.reports.isEnabled())
        if snapshot.state is not RunState.RUNNING or time.monotonic() > self._audited_at + _AUDIT_EVERY_S:
            self._audited_at = time.monotonic()
            self.eve.show_result(snapshot.result)
        if (
            before is None
            or before.plan is not snapshot.plan
            or (before.state, before.is_concealed) != (snapshot.state, snapshot.is_concealed)
        ):
            self.settings.show_snapshot(snapshot, self.loaded_scenario)
            self.side_bar.script.show_snapshot(snapshot)
            self.setWindowTitle(f"{snapshot.plan.name}[*] – qeyssat-twin")

    def show_time(self, time_s: float) -> None:
        self._screen.show_time(time_s)

    def show_history(self, can_undo: bool, can_redo: bool, is_unsaved: bool) -> None:
        self.menus.undo.setEnabled(can_undo)
        self.menus.redo.setEnabled(can_redo)
        self.setWindowModified(is_unsaved)

    def show_beside_plots(self, page: QWidget) -> None:
        """Bring up the script or the drill."""
        self.console.show_workspace("Operate")
        self.show_side_bar.setChecked(True)
        self.side_bar.show_page(page)

    def show_group(self, title: str) -> None:
        self._show_settings()
        self.settings.bring_up(title)

    def reveal(self, plot: Plot) -> None:
        """Bring its page forward, up to date and laid out, as an export needs it."""
        self.console.show_page(next(page for page in self.console.pages if cast(QWidget, page).isAncestorOf(plot)))
        QApplication.sendPostedEvents()

    def commit_typing(self) -> bool:
        """Take up a value that was typed without Enter, since toolbar buttons leave the focus where it is.

        False if that value was refused.
        """
        field = self.focusWidget()
        if not isinstance(field, QAbstractSpinBox | QLineEdit):
            return True
        self.messages.clear()
        field.editingFinished.emit()
        return not self.messages.shows_error

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.menus.open_requested.emit([url.toLocalFile() for url in event.mimeData().urls() if url.isLocalFile()])
        event.acceptProposedAction()

    def closeEvent(self, event: QCloseEvent) -> None:
        # A close that the program asks for, as on a signal, cannot wait: its edits are offered at the next start.
        if event.spontaneous() and self.isWindowModified():
            event.ignore()
            self._ask_before_quitting()
            return
        self.closing.emit()
        super().closeEvent(event)

    @property
    def _screen(self) -> Console | Stage:
        """Only the one on show is drawn."""
        return self.stage if self.present.isChecked() else self.console

    def _add_workspace_switch(self) -> None:
        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.transport.addWidget(spacer)
        group = QActionGroup(self)
        for number, name in enumerate(self.console.workspaces, 1):
            action = self.workspace_actions[name] = group.addAction(name)
            action.setCheckable(True)
            action.setShortcut(QKeySequence(f"Alt+{number}"))
            action.setToolTip(f"The {name} workspace (Alt+{number})")
            self.transport.addAction(action)
            self.transport.widgetForAction(action).setObjectName("workspace")
        group.triggered.connect(lambda action: self.console.show_workspace(action.text()))
        self.menus.view.addActions(group.actions())

    def _complete_menus(self) -> None:
        console = self.console
        view = self.menus.view
        run = self.menus.run
        view.addSeparator()
        view.addAction(console.operate.by_detector)
        self.show_side_bar = add_switch(view, "Side &bar", self.side_bar.setVisible, "F9")
        groups = view.addMenu("Settings &group")
        for number, title in enumerate(self.settings.groups, 1):
            add_action(groups, title, partial(self.show_group, title), f"Ctrl+{number}" if number < 10 else "")
        add_action(view, "&Script", partial(self.show_beside_plots, self.side_bar.script))
        add_action(view, "D&rill", partial(self.show_beside_plots, self.side_bar.drill))
        view.addSeparator()
        self.dark = add_switch(view, "&Dark theme", lambda _: self._apply_theme(), "Ctrl+D")
        view.addAction(self.present)
        add_action(self.menus.edit, "&Find a setting", self._search, "Ctrl+F")
        run.addSeparator()
        run.addActions([*console.timeline.scrub_actions, console.timeline.branch_action, console.compare.pin_action])
        run.addAction(self.menus.acknowledge)
        console.report_button.setMenu(self.menus.reports)

    def _connect_parts(self) -> None:
        console = self.console
        menus = self.menus
        for source in (self.settings, self.side_bar.script, console.operate):
            source.edited.connect(self.edited)
            source.refused.connect(self.messages.show_error)
        console.timeline.edited.connect(self.edited)
        console.key.edited.connect(self.edited)
        console.workspace_changed.connect(self._follow_workspace)
        console.key.distillation_requested.connect(menus.distil.trigger)
        console.study.export_requested.connect(menus.ask_to_export_study)
        console.timeline.time_chosen.connect(self._offer_event)
        console.compare.noted.connect(self.messages.show_note)
        console.compare.pin_action.triggered.connect(self._pin)
        console.operate.alarms.acknowledge_button.clicked.connect(menus.acknowledge.trigger)
        self.status.lamp.clicked.connect(menus.acknowledge.trigger)
        self.status.recordings_button.clicked.connect(menus.recordings.trigger)
        menus.latest_messages.triggered.connect(self.messages.show_recent)
        menus.toggle_eve.triggered.connect(self.eve.switch.click)
        menus.quit_requested.connect(self._ask_before_quitting)
        self.present.toggled.connect(self._note_presenting)
        self.stage.controls.edited.connect(self.edited)
        self.stage.restart_button.clicked.connect(self.transport.restart.trigger)
        self.stage.leave_button.clicked.connect(self.present.toggle)
        self.messages.error_changed.connect(self.stage.show_complaint)

    def _follow_workspace(self, name: str) -> None:
        self.workspace_actions[name].setChecked(True)
        self.side_bar.show_workspace(name)

    def _pin(self) -> None:
        if self.snapshot:
            self.console.compare.pin(self.snapshot.result)

    def _offer_event(self, time_s: float) -> None:
        script = self.side_bar.script
        self.show_beside_plots(script)
        script.time.setValue(time_s)
        script.kind.setFocus()

    def _show_settings(self) -> None:
        self.show_side_bar.setChecked(True)
        self.side_bar.show_page(self.settings)

    def _search(self) -> None:
        self._show_settings()
        self.settings.search.setFocus()
        self.settings.search.selectAll()

    def _note_presenting(self, is_on: bool) -> None:
        if not is_on:
            self.stage.controls.set_cloud(False)  # Nothing in the console would show that it was still there.
        if self.snapshot:
            self._screen.show_snapshot(self.snapshot)

    def _ask_before_quitting(self) -> None:
        if not self.isWindowModified():
            self.close()
            return

        def close_after(settle: Callable[[], None]) -> None:
            settle()
            if not self.isWindowModified():
                self.close()

        choices = {
            "&Save": partial(close_after, self.menus.save.trigger),
            "&Discard": partial(close_after, self.edits_discarded.emit),
        }
        ask(self, "Quit", "The scenario has unsaved edits. Save them?", choices)

    def _apply_theme(self) -> None:
        theme = THEMES["dark" if self.dark.isChecked() else "light"]
        QApplication.setPalette(theme.palette())
        if theme.style_sheet() != self.styleSheet():
            self.setStyleSheet(theme.style_sheet())
        for part in (self.console, self.stage, self.transport):
            part.apply_theme(theme)


def _side_by_side(*parts: QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(0)
    for part in parts:
        layout.addWidget(part)
    return holder
