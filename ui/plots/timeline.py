"""The whole pass at a glance: its shape, how far the run has come, and handles for its start and stop."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QVBoxLayout

from twin.plan import Plan
from ui.snapshot import Snapshot
from ui.theme import Theme, translucent
from ui.widgets import Card, plain_label


class Timeline(Card):
    edited = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.setToolTip("Elevation along the pass. Between runs, drag the two handles to start later or stop earlier.")
        self._plan: Plan | None = None
        self.view = pg.PlotWidget(enableMenu=False)
        self.view.setAcceptDrops(False)
        self.view.setFixedHeight(self.fontMetrics().height() * 3 + 8)
        self.view.setMouseEnabled(False, False)
        self.view.hideButtons()
        self.view.hideAxis("left")
        self.view.getAxis("bottom").setStyle(maxTickLevel=0, tickLength=3)
        self._shape = pg.PlotCurveItem(fillLevel=0, antialias=True)
        self._flown = pg.LinearRegionItem(movable=False, pen=pg.mkPen(None))
        self.handles = [pg.InfiniteLine(movable=True) for _ in range(2)]
        for item in (self._shape, self._flown, *self.handles):
            self.view.addItem(item, ignoreBounds=True)
        for handle, marker in zip(self.handles, ("|>", "<|"), strict=True):
            handle.addMarker(marker, 0.5, 9)
            handle.sigPositionChangeFinished.connect(self._dragged)

        self.title, self.clock = plain_label(role="muted"), plain_label(role="heading")
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        header = QHBoxLayout()
        header.setContentsMargins(6, 0, 6, 0)
        header.setSpacing(8)
        header.addWidget(plain_label("Pass", "heading"))
        header.addWidget(self.title, 1)
        header.addWidget(self.clock)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(4, 4, 4, 2)
        layout.setSpacing(1)
        layout.addLayout(header)
        layout.addWidget(self.view)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        for handle in self.handles:
            handle.setMovable(not snapshot.state.is_active)
        if snapshot.plan is not self._plan:
            self._plan = snapshot.plan
            track = snapshot.plan.track
            heights = np.ones(len(track.time_s)) if track.elevation_deg is None else track.elevation_deg
            heights = heights - 0.8 * heights.min()
            self._shape.setData(track.time_s, heights)
            self.view.setRange(xRange=(0, track.duration_s), yRange=(0, 1.05 * heights.max() + 1e-3), padding=0.015)
            self.title.setText(track.title)
            self._place_handles(snapshot.plan)

    def show_time(self, time_s: float) -> None:
        if self._plan:
            self._flown.setRegion((self._plan.start_s, max(time_s, self._plan.start_s)))
            self.clock.setText(f"{time_s:.1f} of {self._plan.track.duration_s:g} s")

    def apply_theme(self, theme: Theme) -> None:
        self.view.setBackground(theme.surface)
        self.view.getAxis("bottom").setPen(theme.muted)
        self.view.getAxis("bottom").setTextPen(theme.muted)
        self._shape.setPen(theme.muted)
        self._shape.setBrush(translucent(theme.muted, 45))
        self._flown.setBrush(translucent(theme.accent, 70))
        for handle in self.handles:
            handle.setPen(pg.mkPen(theme.accent, width=2))
            handle.setHoverPen(pg.mkPen(theme.text, width=4))

    def _place_handles(self, plan: Plan) -> None:
        for handle, time_s in zip(self.handles, (plan.start_s, plan.stop_s), strict=True):
            handle.setBounds((0, plan.track.duration_s))
            handle.setPos(time_s)

    def _dragged(self) -> None:
        if self._plan:
            start_s, stop_s = sorted(handle.value() for handle in self.handles)
            at_end = stop_s > self._plan.track.duration_s - 0.5
            self.edited.emit({"run.start_s": round(start_s), "run.stop_s": None if at_end else round(stop_s)})
            self._place_handles(self._plan)
