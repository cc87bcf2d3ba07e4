"""The pass as the station sees it: north at the top, the zenith in the middle."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt

from twin.arrays import Floats
from twin.link.track import Track
from ui.plots.track_plot import TrackPlot
from ui.snapshot import Snapshot
from ui.theme import Theme


def _on_the_sky(azimuth_deg: Floats, elevation_deg: Floats | float) -> Floats:
    azimuth = np.radians(azimuth_deg)
    return (90 - elevation_deg) * np.array([np.sin(azimuth), np.cos(azimuth)])


class SkyPlot(TrackPlot):
    def __init__(self) -> None:
        super().__init__("Sky")
        self._around_deg = np.linspace(0, 360, 91)
        rings = [np.append(_on_the_sky(self._around_deg, ring), [[np.nan]] * 2, axis=1) for ring in (0, 30, 60)]
        spokes = [[-90, 90, np.nan, 0, 0], [0, 0, np.nan, -90, 90]]
        self._grid = self.add(pg.PlotCurveItem(*np.hstack([*rings, spokes]), connect="finite", antialias=True), z=0)
        self._mask = self.add(pg.PlotCurveItem(antialias=True), z=1)
        places = {"N": (0, 101), "E": (100, 0), "S": (0, -101), "W": (-102, 0), "30°": (-46, -46), "60°": (-24, -24)}
        self._labels = [self.add(pg.TextItem(text, anchor=(0.5, 0.5)), z=2) for text in places]
        for label, place in zip(self._labels, places.values(), strict=True):
            label.setPos(*place)
        self.frame_view((-110, 110), (-110, 110))

    def apply_theme(self, theme: Theme) -> None:
        super().apply_theme(theme)
        self._grid.setPen(pg.mkPen(theme.border))
        self._mask.setPen(pg.mkPen(theme.muted, style=Qt.PenStyle.DashLine))
        for label in self._labels:
            label.setColor(theme.muted)

    def columns(self) -> Mapping[str, Sequence[object]]:
        return self._track_columns("time_s", "azimuth_deg", "elevation_deg")

    def describe(self, point: QPointF) -> str:
        azimuth_deg = np.degrees(np.arctan2(point.x(), point.y())) % 360
        return f"az {azimuth_deg:.0f}°, el {90 - np.hypot(point.x(), point.y()):.0f}°"

    def _path(self, track: Track, snapshot: Snapshot) -> Floats | None:
        self._mask.setVisible(track.sky is not None)
        self._mask.setData(*_on_the_sky(self._around_deg, snapshot.scenario.orbit.min_elevation_deg))
        if track.azimuth_deg is None or track.elevation_deg is None:
            self.set_hint("This link has no azimuth")
            return None
        return _on_the_sky(track.azimuth_deg, track.elevation_deg)
