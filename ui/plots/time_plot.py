"""A plot against pass time, with the present moment, edits, excluded stretches and the chosen frame marked on it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseDragEvent
from PySide6.QtCore import QPointF, Qt, Signal

from twin.analysis.frame import Frame
from twin.arrays import Floats
from twin.results.estimate import Forecast
from twin.scenario.spans import Span, parse_spans
from ui.plots.edit_marks import EditMarks
from ui.plots.plot import Plot
from ui.snapshot import Snapshot
from ui.theme import Theme, translucent


def round_up(value: float) -> float:
    """To a coarse step, so that an axis changes seldom."""
    decade = 10 ** math.floor(math.log10(value))
    return decade * next(step for step in (1.2, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 10) if step * decade >= value)


class _SweepingBox(pg.ViewBox):
    """A plain drag sweeps out a stretch of time. With Shift, or with the middle button, it pans."""

    swept = Signal(float, float, bool)
    """The two ends, and whether the drag is over."""

    def mouseDragEvent(self, event: MouseDragEvent, axis: int | None = None) -> None:
        if axis is not None or event.button() != Qt.MouseButton.LeftButton or event.modifiers():
            super().mouseDragEvent(event, axis)
            return
        event.accept()
        ends_s = sorted(self.mapToView(position).x() for position in (event.buttonDownPos(), event.pos()))
        self.swept.emit(*ends_s, event.isFinish())


class TimePlot(Plot):
    """The base of the plots against the time of the pass."""

    frame_picked = Signal(int)
    exclusion_requested = Signal(float, float)

    def __init__(self, title: str, y_label: str, labels_edits: bool) -> None:
        super().__init__(title, "Time in the pass (s)", y_label, _SweepingBox(enableMenu=False))
        self.item.showGrid(y=True, alpha=0.15)
        self.frames: tuple[Frame, ...] = ()
        self.middles_s: Floats = np.empty(0)
        self.edit_marks = EditMarks(self.box, labels_edits)
        self.excluded: list[pg.LinearRegionItem] = []
        self.excluded_sample = pg.PlotDataItem()
        self.excluded_sample.hide()
        self._excluded_spans: Sequence[Span] = ()
        self._snapshot: Snapshot | None = None
        self._cursor = self.add(pg.InfiniteLine(), z=20)
        self._chosen = self._add_region()
        self._swept = self._add_region()
        self.estimate = self.add(pg.PlotCurveItem(connect="finite", antialias=True), z=15)
        self._forecast: Forecast | None = None
        self._highest_estimate = 0.0
        self.live_point = self.add(pg.ScatterPlotItem(size=8), z=30)
        self.box.swept.connect(self._sweep)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        before = self._snapshot
        self._snapshot = snapshot
        plan = snapshot.result.plan
        if before is None or before.result is not snapshot.result or before.course is not snapshot.course:
            self.frames = snapshot.result.frames
            self.middles_s = np.array([frame.time_s + frame.duration_s / 2 for frame in self.frames])
            self._show_frames(snapshot)
            self.edit_marks.show_changes(snapshot.marked_changes)
        settings = snapshot.result.totals.settings if self.frames else snapshot.scenario.analysis
        if (spans := parse_spans(settings.exclude)) != self._excluded_spans:
            self._excluded_spans = spans
            self._shade_excluded()
        if (forecast := snapshot.forecast) is not self._forecast or before is None:
            self._forecast = forecast
            values = self._estimated(forecast) if forecast else np.empty(0)
            self.estimate.setData(forecast.time_s[: len(values)] if forecast else values, values, connect="finite")
            self._highest_estimate = np.nanmax(values, initial=0)
        live = self._live_value(snapshot.preview) if snapshot.preview else None
        if live is not None:
            self.live_point.setData([snapshot.time_s], [live])
        elif len(self.live_point.data):
            self.live_point.clear()
        self.frame_view((plan.start_s, plan.stop_s), self._y_range(live or self._highest_estimate))
        self._cursor.setVisible(snapshot.follows_the_moment)
        self.set_resting_text("")

    def show_time(self, time_s: float) -> None:
        # It waits for the curves, which in a fast run are redrawn less often than the timeline.
        self._cursor.setPos(min(time_s, self._snapshot.time_s) if self._snapshot else time_s)

    def show_chosen(self, frame: Frame | None) -> None:
        self._chosen.setVisible(frame is not None)
        if frame:
            self._chosen.setRegion((frame.time_s, frame.time_s + frame.duration_s))

    def redraw(self) -> None:
        """From the snapshot that it has, after a change in what it shows of it."""
        snapshot = self._snapshot
        self._snapshot = None
        if snapshot:
            self.show_snapshot(snapshot)
        self.reset_zoom()

    def apply_theme(self, theme: Theme) -> None:
        super().apply_theme(theme)
        self._cursor.setPen(translucent(theme.text, 110))
        self.estimate.setPen(pg.mkPen(theme.good, width=1.5, style=Qt.PenStyle.DotLine))
        self._chosen.setBrush(translucent(theme.accent, 110))
        self._swept.setBrush(translucent(theme.muted, 110))
        self.excluded_sample.setPen(pg.mkPen(translucent(theme.muted, 70), width=10))
        self.edit_marks.apply_theme(theme)
        self._shade_excluded()

    def frame_index(self, time_s: float) -> int | None:
        index = math.floor(time_s - self.frames[0].time_s) if self.frames else -1
        return index if 0 <= index < len(self.frames) else None

    @contextmanager
    def standing_alone(self) -> Iterator[Sequence[str]]:
        """On screen it may share its time axis and its labels with the plot beneath it."""
        marks = self.edit_marks
        axis = self.item.getAxis("bottom")
        was_labelled = marks.is_labelled
        had_axis_label = axis.label.isVisible()
        marks.is_labelled = True
        axis.showLabel(True)
        self.item.layout.activate()
        marks.place_labels()
        try:
            yield marks.footnotes
        finally:
            marks.is_labelled = was_labelled
            axis.showLabel(had_axis_label)
            marks.place_labels()

    def _show_frames(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def _estimated(self, forecast: Forecast) -> Floats:
        return np.empty(0)

    def _live_value(self, preview: Frame) -> float | None:
        raise NotImplementedError

    def _top(self, live_value: float) -> float:
        """The highest value that the axis must show."""
        raise NotImplementedError

    def _y_range(self, live_value: float) -> tuple[float, float]:
        return 0, round_up(self._top(live_value))

    def _picked(self, point: QPointF) -> None:
        index = self.frame_index(point.x())
        self.frame_picked.emit(-1 if index is None else index)

    def _double_clicked(self) -> None:
        super()._double_clicked()
        self.frame_picked.emit(-1)  # Its first click chose a frame, which would hold the histogram still.

    def _add_region(self) -> pg.LinearRegionItem:
        region = self.add(pg.LinearRegionItem(movable=False, pen=pg.mkPen(None)), z=-10)
        region.hide()
        return region

    def _sweep(self, from_s: float, to_s: float, is_over: bool) -> None:
        if self._snapshot is None:
            return
        plan = self._snapshot.result.plan
        # To the edges of frames, since each is used whole or not at all.
        from_s, to_s = (
            plan.start_s + round(min(max(end_s - plan.start_s, 0), math.ceil(plan.duration_s)))
            for end_s in (from_s, to_s)
        )
        self._swept.setRegion((from_s, to_s))
        self._swept.setVisible(not is_over)
        if is_over and from_s < to_s:
            self.exclusion_requested.emit(from_s, to_s)

    def _shade_excluded(self) -> None:
        while self.excluded:
            self.box.removeItem(self.excluded.pop())
        for span in self._excluded_spans:
            brush = translucent(self._theme.muted, 60)
            self.excluded.append(
                self.add(pg.LinearRegionItem(span, movable=False, pen=pg.mkPen(None), brush=brush), z=10)
            )
        self.excluded_sample.setVisible(bool(self.excluded))
