"""The whole pass at a glance, and the scrubber: its shape, its start and stop, the script, the edits and the alarms."""

import html
import math
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent, MouseDragEvent
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout

from twin.analysis.departures import CRITICAL
from twin.plan.plan import Plan
from twin.scenario.script import Event, parse_script, script_text
from ui.snapshot import Snapshot
from ui.theme import THEMES, Theme, translucent
from ui.widgets.basics import Card, ElidedLabel, plain_label, tool_button
from ui.words.passes import start_of

_HELP = (
    "When a run is paused or over, drag here to go back through it (Alt+Left and Alt+Right). Between runs, drag the "
    "two handles to start later or stop earlier, and double-click to add an event to the script."
)
_ALARM_LANE = (0.0, 0.3)
_PLAYHEAD_REACH = 0.005
"""Of the timeline's length: about as far as its knob is drawn."""


class _ScrubbingBox(pg.ViewBox):
    """A drag moves through the run instead of panning."""

    dragged_to = Signal(float)

    def mouseDragEvent(self, event: MouseDragEvent, axis: int | None = None) -> None:
        event.accept()
        self.dragged_to.emit(self.mapSceneToView(event.scenePos()).x())


class Timeline(Card):
    """The strip under every workspace that is about one run."""

    edited = Signal(object)
    scrubbed = Signal(float)
    time_chosen = Signal(float)
    """For a new event."""

    def __init__(self) -> None:
        super().__init__()
        self._snapshot: Snapshot | None = None
        self._theme = THEMES["dark"]
        self._events: list[Event] = []
        self._history: object = None
        self.event_marks: list[pg.InfiniteLine] = []
        self.edit_marks: list[pg.InfiniteLine] = []
        self.alarm_marks: list[pg.LinearRegionItem] = []
        self._add_view()

        self.branch_action = QAction("&Branch from this moment", self)
        self.branch_action.setShortcut(QKeySequence("Ctrl+B"))
        self.branch_button = tool_button(
            "Branch here", "Repeat the run up to this moment, to change it from there (Ctrl+B)"
        )
        self.branch_button.clicked.connect(self.branch_action.trigger)
        policy = self.branch_button.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.branch_button.setSizePolicy(policy)
        self.scrub_actions = [self._scrub_step("&Earlier", "Alt+Left", -1), self._scrub_step("&Later", "Alt+Right", 1)]

        self.title = ElidedLabel("muted")
        self.clock = plain_label(role="heading")
        self.clock.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        header = QHBoxLayout()
        header.setContentsMargins(6, 0, 6, 0)
        header.setSpacing(8)
        header.addWidget(plain_label("Pass", "heading"))
        header.addWidget(self.title, 1)
        header.addWidget(self.branch_button)
        header.addWidget(self.clock)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 3, 4, 1)
        layout.setSpacing(0)
        layout.addLayout(header)
        layout.addWidget(self.view)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        before = self._snapshot
        self._snapshot = snapshot
        if before is None or snapshot.plan is not before.plan:
            self._show_plan(snapshot.plan)
        # While an earlier moment is on show, the marks stay those of the whole run.
        if snapshot.latest_s is None:
            self._mark_history(snapshot)
        self._playhead.setVisible(bool(snapshot.result.frames) or snapshot.follows_the_moment)
        for mark in self.event_marks:
            mark.setMovable(not snapshot.state.is_active)
        for handle in self.handles:
            # A run ends on the stop handle. Whoever drags there means to go back, and the handle would clear the run.
            is_near = abs(handle.value() - snapshot.time_s) < _PLAYHEAD_REACH * snapshot.plan.track.duration_s
            handle.setMovable(not snapshot.state.is_active and not (is_near and self._playhead.isVisible()))
        for action in self.scrub_actions:
            action.setEnabled(snapshot.can_scrub)
        can_branch = snapshot.can_scrub and snapshot.time_s < snapshot.result.plan.stop_s and not snapshot.is_concealed
        self.branch_action.setEnabled(can_branch)
        self.branch_button.setVisible(can_branch)

    def show_time(self, time_s: float) -> None:
        if self._snapshot:
            plan = self._snapshot.plan
            self._flown.setRegion((plan.start_s, max(time_s, plan.start_s)))
            self._playhead.setPos(time_s)
            self.clock.setText(_clock_text(plan, time_s))

    def apply_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._mark_events()
        self.view.setBackground(theme.surface)
        self.view.getAxis("bottom").setPen(theme.muted)
        self.view.getAxis("bottom").setTextPen(theme.muted)
        self._shape.setPen(theme.muted)
        self._shape.setBrush(translucent(theme.muted, 45))
        self._flown.setBrush(translucent(theme.accent, 50))
        self._playhead.setPen(pg.mkPen(theme.text, width=2))
        for handle in self.handles:
            handle.setPen(pg.mkPen(theme.accent, width=2))
            handle.setHoverPen(pg.mkPen(theme.text, width=4))

    def scrub_to(self, time_s: float) -> None:
        """To the nearest edge of a frame."""
        if self._snapshot and self._snapshot.can_scrub:
            start_s = self._snapshot.result.plan.start_s
            self.scrubbed.emit(start_s + max(round(time_s - start_s), 0))

    def _add_view(self) -> None:
        box = _ScrubbingBox(enableMenu=False, enableMouse=False)
        box.dragged_to.connect(self.scrub_to)
        box.setToolTip(f"<p>{_HELP}</p>")
        self.view = pg.PlotWidget(viewBox=box, enableMenu=False)
        self.view.setAccessibleName("Timeline")
        self.view.setAcceptDrops(False)
        self.view.setFixedHeight(self.fontMetrics().height() * 3 + 6)
        self.view.hideButtons()
        self.view.hideAxis("left")
        self.view.getAxis("bottom").setStyle(maxTickLevel=0, tickLength=3)
        self.view.scene().sigMouseClicked.connect(self._clicked)
        self._shape = pg.PlotCurveItem(fillLevel=0, antialias=True)
        self._flown = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        self._playhead = pg.InfiniteLine()
        self._playhead.addMarker("o", 0.8, 9)
        self._playhead.setZValue(5)
        self.handles = [pg.InfiniteLine(movable=True) for _ in range(2)]
        for item in (self._shape, self._flown, self._playhead, *self.handles):
            self.view.addItem(item, ignoreBounds=True)
        for handle, marker in zip(self.handles, ("|>", "<|"), strict=True):
            handle.addMarker(marker, 0.5, 9)
            handle.sigPositionChangeFinished.connect(self._handle_dragged)

    def _show_plan(self, plan: Plan) -> None:
        track = plan.track
        heights = np.ones(len(track.time_s)) if track.elevation_deg is None else track.elevation_deg
        heights = heights - 0.8 * heights.min()
        self._shape.setData(track.time_s, heights)
        self.view.setRange(xRange=(0, track.duration_s), yRange=(0, 1.05 * heights.max() + 1e-3), padding=0.015)
        self.title.setText(track.title)
        self.title.setToolTip("".join(f"<p>{html.escape(line)}</p>" for line in (track.title, *track.notes)))
        self.clock.setMinimumWidth(self.clock.fontMetrics().horizontalAdvance(_clock_text(plan, track.duration_s)) + 4)
        self._place_handles(plan)
        if (events := parse_script(plan.scenario.script.events)) != self._events:
            self._events = events
            self._mark_events()

    def _scrub_step(self, text: str, keys: str, seconds: int) -> QAction:
        def step() -> None:
            if snapshot := self._snapshot:
                start_s = snapshot.result.plan.start_s
                self.scrub_to(start_s + math.ceil(snapshot.time_s - start_s - 1e-6) + seconds)

        action = QAction(text, self)
        action.setShortcut(QKeySequence(keys))
        action.triggered.connect(step)
        return action

    def _mark_history(self, snapshot: Snapshot) -> None:
        edits = [change for change in snapshot.marked_changes if not change.is_scripted]
        if (history := (edits, snapshot.alarms, self._theme)) != self._history:
            self._history = history
            for mark in (*self.edit_marks, *self.alarm_marks):
                self.view.removeItem(mark)
            self.edit_marks = [self._edit_mark(each.time_s, each.describe()) for each in edits]
            self.alarm_marks = [
                self._alarm_mark(each.severity == CRITICAL, f"{each.kind}: {each.detail}") for each in snapshot.alarms
            ]
        for mark, alarm in zip(self.alarm_marks, snapshot.alarms, strict=True):
            mark.setRegion(alarm.stretch_s(snapshot.time_s))

    def _edit_mark(self, time_s: float, text: str) -> pg.InfiniteLine:
        mark = pg.InfiniteLine(time_s, pen=pg.mkPen(self._theme.accent, style=Qt.PenStyle.DashLine))
        mark.addMarker("v", 0.7, 8)
        mark.setToolTip(f"<p>{time_s:.1f} s: {html.escape(text)}</p>")
        self.view.addItem(mark, ignoreBounds=True)
        return mark

    def _alarm_mark(self, is_critical: bool, text: str) -> pg.LinearRegionItem:
        colour = self._theme.bad if is_critical else self._theme.qber
        mark = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None), brush=colour, span=_ALARM_LANE)
        mark.setZValue(2 if is_critical else 1)
        mark.setToolTip(f"<p>{html.escape(text)}</p>")
        self.view.addItem(mark, ignoreBounds=True)
        return mark

    def _mark_events(self) -> None:
        while self.event_marks:
            self.view.removeItem(self.event_marks.pop())
        for event in self._events:
            pen = pg.mkPen(self._theme.good)
            hover = pg.mkPen(self._theme.text, width=3)
            mark = pg.InfiniteLine(event.time_s, pen=pen, hoverPen=hover, movable=True, bounds=(0, None))
            mark.addMarker("v", 0.7, 10)
            mark.setToolTip(f"<p>{event.time_s:g} s: {html.escape(event.describe())}</p>")
            mark.sigPositionChangeFinished.connect(self._event_dragged, Qt.ConnectionType.QueuedConnection)
            self.view.addItem(mark, ignoreBounds=True)
            self.event_marks.append(mark)

    def _event_dragged(self) -> None:
        moved = [
            event if mark.value() == event.time_s else replace(event, time_s=round(mark.value(), 1))
            for event, mark in zip(self._events, self.event_marks, strict=True)
        ]
        self.edited.emit({"script.events": script_text(moved)})

    def _clicked(self, event: MouseClickEvent) -> None:
        time_s = max(self.view.getViewBox().mapSceneToView(event.scenePos()).x(), 0)
        if event.double():
            self.time_chosen.emit(round(time_s))
        else:
            self.scrub_to(time_s)

    def _place_handles(self, plan: Plan) -> None:
        for handle, time_s in zip(self.handles, (plan.start_s, plan.stop_s), strict=True):
            handle.setBounds((0, plan.track.duration_s))
            handle.setPos(time_s)

    def _handle_dragged(self) -> None:
        if self._snapshot:
            start_s, stop_s = sorted(handle.value() for handle in self.handles)
            at_end = stop_s > self._snapshot.plan.track.duration_s - 0.5
            self.edited.emit({"run.start_s": round(start_s), "run.stop_s": None if at_end else round(stop_s)})
            self._place_handles(self._snapshot.plan)


def _clock_text(plan: Plan, time_s: float) -> str:
    elapsed = f"{time_s:.1f} of {plan.track.duration_s:g} s"
    start = start_of(plan.track)
    return f"{start + timedelta(seconds=time_s):%H:%M:%S} UTC   {elapsed}" if start else elapsed
