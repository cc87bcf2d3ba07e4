"""A pass at a glance, for judging whether a file has been read as it was meant."""

import pyqtgraph as pg
from PySide6.QtGui import QPalette

from twin.link.track import Track

_MEASURES = ("Elevation (°)", "Range (km)", "Loss in the table (dB)")


class PassPreview(pg.GraphicsLayoutWidget):
    """Elevation, range and loss against time, side by side, in a dialog's own colours."""

    def __init__(self, palette: QPalette) -> None:
        super().__init__()
        self.setAccessibleName("Preview of the pass")
        self.setBackground(palette.alternateBase().color())
        self.setMinimumHeight(170)
        muted = palette.placeholderText().color()
        self._hint = self.addLabel("", row=0, col=0, colspan=3, color=muted)
        self._plots = [self.addPlot(row=1, col=column, enableMenu=False) for column in range(len(_MEASURES))]
        self.curves = [
            plot.plot(pen=pg.mkPen(palette.highlight().color(), width=2), antialias=True) for plot in self._plots
        ]
        for plot, measure in zip(self._plots, _MEASURES, strict=True):
            plot.hideButtons()
            plot.setMouseEnabled(False, False)
            for side, label in (("bottom", "Time (s)"), ("left", measure)):
                axis = plot.getAxis(side)
                axis.setPen(muted)
                axis.setTextPen(muted)
                axis.enableAutoSIPrefix(False)
                axis.setStyle(maxTickLevel=1, maxTextLevel=1)
                axis.setLabel(label)

    def show_track(self, track: Track | None) -> None:
        self._hint.setText("" if track else "The pass will appear here once the table can be read.")
        columns = (track.elevation_deg, track.range_m / 1e3, track.measured_loss_db) if track else (None,) * 3
        for plot, curve, column in zip(self._plots, self.curves, columns, strict=True):
            plot.setVisible(column is not None)
            if track and column is not None:
                curve.setData(track.time_s, column.round(5))  # Or rounding noise would fill a level plot.
            else:
                curve.setData([], [])
