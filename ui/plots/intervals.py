"""One detector's intervals between clicks, with the fitted model and the recharge curve."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt

from twin.analysis.characterization import DetectorFit
from ui.plots.plot import Plot
from ui.theme import DETECTOR_COLOURS, Theme, translucent

_DECADES = ("1 ns", "10 ns", "100 ns", "1 µs", "10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s")


class IntervalPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Intervals", "Time since the detector's last click", "Intervals per ns")
        self.item.getAxis("bottom").setTicks([list(enumerate(_DECADES))])
        self.measured = self.add(pg.PlotCurveItem(), z=1)
        self.fitted, self.recharge = (self.add(pg.PlotCurveItem(antialias=True), z=2) for _ in range(2))
        self.add_legend({"Fit": self.fitted, "Recharge alone": self.recharge})
        self._fit: DetectorFit | None = None
        self.show_fit("H", None)

    def show_fit(self, name: str, fit: DetectorFit | None) -> None:
        self._fit = fit
        self.set_hint("" if fit else "Measure a run, or open a lab's tags")
        for curve in (self.measured, self.fitted, self.recharge):
            curve.setData([], [], stepMode=None)
        if fit is None:
            self.frame_view((1, 4.5), (0, 1))
            return
        edges, widths_ns = np.log10(np.maximum(fit.edges_ns, 0.1)), np.diff(fit.edges_ns)
        colour = DETECTOR_COLOURS[name]
        self.measured.setData(
            edges, fit.counts / widths_ns, stepMode="center", fillLevel=0, pen=colour, brush=translucent(colour, 110)
        )
        for curve, counts in ((self.fitted, fit.fitted_counts), (self.recharge, fit.recharge_counts)):
            if counts is not None:
                curve.setData((edges[1:] + edges[:-1]) / 2, counts / widths_ns)
        start = edges[np.argmax(fit.counts > 0)] - 0.3
        self.frame_view((start, min(edges[-1], start + 3.6)), (0, 1.1 * (fit.counts / widths_ns).max() or 1))
        self.reset_zoom()

    def apply_theme(self, theme: Theme) -> None:
        super().apply_theme(theme)
        self.fitted.setPen(pg.mkPen(theme.text, width=2))
        self.recharge.setPen(pg.mkPen(theme.qber, width=2, style=Qt.PenStyle.DashLine))

    def columns(self) -> Mapping[str, Sequence[object]]:
        if (fit := self._fit) is None:
            return {"from_ns": [], "to_ns": [], "intervals": []}
        arrays = {"from_ns": fit.edges_ns[:-1], "to_ns": fit.edges_ns[1:], "intervals": fit.counts}
        models = {"fitted": fit.fitted_counts, "recharge_alone": fit.recharge_counts}
        return {name: column.tolist() for name, column in (arrays | models).items() if column is not None}

    def describe(self, point: QPointF) -> str:
        return f"{10 ** min(point.x(), 12):,.0f} ns"
