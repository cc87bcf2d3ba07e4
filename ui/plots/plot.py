"""What every plot has: a card with a title, a crosshair with a read-out, and export."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyqtgraph as pg
from pyqtgraph.GraphicsScene.mouseEvents import MouseClickEvent
from PySide6.QtCore import QEvent, QObject, QPointF, Qt, Signal
from PySide6.QtGui import QFontMetrics, QImage, QMouseEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QSizePolicy, QVBoxLayout

from twin.errors import InputError
from twin.formats.files import writing
from twin.formats.tables.spreadsheet import write_rows
from ui.plots.picture import Picture, png_of
from ui.theme import DETECTOR_COLOURS, THEMES, Theme
from ui.widgets.basics import Card, ElidedLabel, plain_label
from ui.widgets.legend import Legend

EXPORT_FORMATS = ("png", "svg", "csv")
_EXPORTS = {
    "Export as PNG…": ("png", False),
    "Export as SVG…": ("svg", False),
    "Export as CSV…": ("csv", False),
    "Export as light PNG, for print…": ("png", True),
    "Export as light SVG, for print…": ("svg", True),
}


class Plot(Card):
    """The base of every plot."""

    export_requested = Signal(object, str, bool)
    """The plot, the suffix, and whether to draw it light."""
    _widest_tick = "0000"

    def __init__(self, title: str, x_label: str, y_label: str, box: pg.ViewBox | None = None) -> None:
        super().__init__()
        self.title = title
        self.view = pg.PlotWidget(viewBox=box, enableMenu=False)
        self.view.setAccessibleName(f"{title} plot")
        self.view.setAcceptDrops(False)  # So that a dropped file reaches the window.
        self.item: pg.PlotItem = self.view.getPlotItem()
        self.box: pg.ViewBox = self.item.getViewBox()
        self.item.hideButtons()
        self.item.layout.setContentsMargins(1, 4, 1, 1)  # Room for the top half of the highest tick's label.
        self.box.disableAutoRange()
        for side, label in (("bottom", x_label), ("left", y_label)):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=1, maxTextLevel=1, tickLength=3)
            if label:
                self.item.setLabel(side, label)

        self.legend = Legend()
        self.readout = ElidedLabel("muted")
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.header = QHBoxLayout()
        self.header.setContentsMargins(6, 0, 6, 0)
        self.header.setSpacing(10)
        self.header.addWidget(plain_label(title, "heading"))
        self.header.addWidget(self.readout, 2)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(4, 3, 6, 2)
        self._column.setSpacing(2)
        self._column.addLayout(self.header)
        self._column.addWidget(self.view, 1)

        self._crosshair = [self.add(pg.InfiniteLine(angle=angle), z=50) for angle in (90, 0)]
        self._pointer: QPointF | None = None
        self._resting_text = ""
        self._hint = pg.TextItem(anchor=(0.5, 0.5))
        self._hint.setParentItem(self.box)
        self._hint.setZValue(60)
        self._wanted_range: tuple[tuple[float, float], tuple[float, float]] | None = None
        self._is_zoomed = False
        self._theme = THEMES["dark"]
        self._point_at(None)

        self.box.sigResized.connect(lambda: self._hint.setPos(self.box.boundingRect().center()))
        self.box.sigRangeChangedManually.connect(self._note_zoom)
        self.view.scene().sigMouseMoved.connect(self._point_at)
        self.view.scene().sigMouseClicked.connect(self._clicked)
        self.view.viewport().installEventFilter(self)

        self.export_menu = QMenu(title, self)
        for text, (suffix, is_light) in _EXPORTS.items():
            self.export_menu.addAction(text, partial(self._ask_to_export, suffix, is_light))
        self.addActions(self.export_menu.actions())
        self.addAction("Reset zoom", self.reset_zoom)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.ActionsContextMenu)
        self.view.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    def columns(self) -> Mapping[str, Sequence[object]]:
        """The plotted numbers, by heading."""
        raise NotImplementedError

    def describe(self, point: QPointF) -> str:
        """The read-out for the pointer's position."""
        raise NotImplementedError

    def add(self, item: Any, z: float) -> Any:
        item.setZValue(z)
        self.box.addItem(item, ignoreBounds=True)
        return item

    def add_detector_curves(self) -> dict[str, Any]:
        """One in each detector's colour, hidden until the plot is shown by detector."""
        curves = {}
        for name, colour in DETECTOR_COLOURS.items():
            curves[name] = self.add(pg.PlotCurveItem(pen=pg.mkPen(colour, width=1.5), antialias=True), z=3)
            curves[name].hide()
        return curves

    def add_legend(self, entries: Mapping[str, Any], rows: int = 1) -> None:
        """Beside the title, where it hides no data, or under it if it needs several rows."""
        self.legend.entries = entries
        if rows == 1:
            self.header.insertWidget(1, self.legend, 3)
        else:
            self.legend.setFixedHeight(rows * self.fontMetrics().height())
            self._column.insertWidget(1, self.legend)
        self._point_at(None)

    def apply_theme(self, theme: Theme) -> None:
        self._theme = theme
        self.view.setBackground(theme.surface)
        for side in ("left", "bottom"):
            self.item.getAxis(side).setPen(theme.muted)
            self.item.getAxis(side).setTextPen(theme.muted)
            self.item.getAxis(side).setTickFont(theme.font)
            self.item.getAxis(side).label.setFont(theme.font)
        self.item.getAxis("left").setWidth(self.text_width(self._widest_tick) + 26)
        self._hint.setFont(theme.font)
        for line in self._crosshair:
            line.setPen(pg.mkPen(theme.muted, style=Qt.PenStyle.DotLine))
        self._hint.setColor(theme.muted)
        self.legend.setFont(theme.font)

    def text_width(self, text: str) -> int:
        return QFontMetrics(self._theme.font).horizontalAdvance(text)

    def set_hint(self, text: str) -> None:
        self._hint.setText(text)
        self._hint.setVisible(bool(text))

    def set_resting_text(self, text: str) -> None:
        """Shown while the pointer is elsewhere."""
        self._resting_text = text
        self._point_at(self._pointer)

    def frame_view(self, x_range: tuple[float, float], y_range: tuple[float, float]) -> None:
        """The range to show unless the operator has zoomed."""
        if self.legend.refresh():
            self._point_at(self._pointer)
        if (x_range, y_range) != self._wanted_range:
            self._wanted_range = x_range, y_range
            if not self._is_zoomed:
                self.reset_zoom()

    def reset_zoom(self) -> None:
        self._is_zoomed = False
        if self._wanted_range:
            self.box.setRange(xRange=self._wanted_range[0], yRange=self._wanted_range[1], padding=0.015)

    def export(self, path: Path, is_light: bool = False, subtitle: str = "") -> None:
        """The format follows the file's suffix. A picture has the plot's title, and the light theme if asked."""
        suffix = path.suffix.lower().removeprefix(".")
        if suffix not in EXPORT_FORMATS:
            raise InputError(f"{path}: a plot is exported as .png, .svg or .csv.")
        self._point_at(None)
        on_screen = self._theme
        title = f"{self.title}: {subtitle}" if subtitle else self.title
        with writing(path, overwrite=True) as scratch:
            if suffix == "csv":
                columns = self.columns()
                write_rows(scratch, [list(columns), *zip(*columns.values(), strict=True)])
                return
            self.apply_theme(THEMES["light"] if is_light else on_screen)
            try:
                with self.standing_alone() as footnotes:
                    picture = Picture(self.view, self.legend, self._theme, title, footnotes)
                    scratch.write_bytes(picture.svg() if suffix == "svg" else png_of(picture.image()))
            finally:
                self.apply_theme(on_screen)

    def image(self) -> QImage:
        """For a page, which gives it a caption in place of a title."""
        with self.standing_alone() as footnotes:
            return Picture(self.view, self.legend, self._theme, "", footnotes).image()

    @contextmanager
    def standing_alone(self) -> Iterator[Sequence[str]]:
        """While it is drawn into a picture. It gives the lines to print under it."""
        yield ()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Leave:
            self._point_at(None)
        # The menu takes the right button's release, so pyqtgraph would treat the next drag as one with that button.
        return isinstance(event, QMouseEvent) and event.button() == Qt.MouseButton.RightButton

    def _picked(self, point: QPointF) -> None:
        """A click at this position."""

    def _double_clicked(self) -> None:
        self.reset_zoom()

    def _ask_to_export(self, suffix: str, is_light: bool, *_: object) -> None:
        self.export_requested.emit(self, suffix, is_light)

    def _note_zoom(self) -> None:
        self._is_zoomed = True

    def _clicked(self, event: MouseClickEvent) -> None:
        if event.double():
            self._double_clicked()
        elif event.button() == Qt.MouseButton.LeftButton and self.box.sceneBoundingRect().contains(event.scenePos()):
            self._picked(self.box.mapSceneToView(event.scenePos()))

    def _point_at(self, position: QPointF | None) -> None:
        self._pointer = position if position is not None and self.box.sceneBoundingRect().contains(position) else None
        for line in self._crosshair:
            line.setVisible(self._pointer is not None)
        if self._pointer is None:
            self.readout.setText(self._resting_text)
        else:
            point = self.box.mapSceneToView(self._pointer)
            for line in self._crosshair:
                line.setPos(point)
            self.readout.setText(self.describe(point))
        if self.header.indexOf(self.legend) >= 0:  # The two share the header, and the read-out needs all of it.
            self.legend.setVisible(self._pointer is None and bool(self.legend.names))
            self.readout.setVisible(self._pointer is not None or bool(self._resting_text))
