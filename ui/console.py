"""The middle of the window: read-outs and the timeline, around one of several workspaces."""

from typing import Protocol

from PySide6.QtWidgets import QStackedWidget, QVBoxLayout, QWidget

from ui.live_view import LiveView
from ui.planner import Planner
from ui.plots.timeline import Timeline
from ui.readouts import Readouts
from ui.snapshot import Snapshot
from ui.theme import Theme
from ui.widgets import Banner


class _View(Protocol):
    def show_snapshot(self, snapshot: Snapshot) -> None: ...

    def show_time(self, time_s: float) -> None: ...

    def apply_theme(self, theme: Theme) -> None: ...


class Console(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.banner, self.readouts, self.timeline = Banner(), Readouts(), Timeline()
        self.live, self.planner = LiveView(), Planner()
        self.workspaces = {"Live": self.live, "Plan": self.planner}
        self.plots = (*self.live.plots, *self.planner.plots)
        self._views: list[_View] = [self.timeline, self.live, self.planner]
        self._stack = QStackedWidget()
        for workspace in self.workspaces.values():
            self._stack.addWidget(workspace)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(6, 2, 2, 0)
        layout.setSpacing(6)
        layout.addWidget(self.banner)
        layout.addWidget(self.readouts)
        layout.addWidget(self._stack, 1)
        layout.addWidget(self.timeline)

    def show_workspace(self, name: str) -> None:
        self._stack.setCurrentWidget(self.workspaces[name])

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self.readouts.show_snapshot(snapshot)
        for view in self._views:
            view.show_snapshot(snapshot)

    def show_time(self, time_s: float) -> None:
        for view in self._views:
            view.show_time(time_s)

    def apply_theme(self, theme: Theme) -> None:
        for view in self._views:
            view.apply_theme(theme)
