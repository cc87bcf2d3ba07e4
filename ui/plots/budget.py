"""The link budget: each term of the loss, stacked over the pass."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QColor

from twin.arrays import Floats
from twin.link.profile import loss_terms_db
from twin.plan.plan import Plan
from ui.plots.plot import Plot
from ui.snapshot import Snapshot
from ui.theme import Theme, translucent

# One ramp from dark to light, which keeps the detectors' hues for the detectors.
_COLOURS = ("#3b3f8f", "#5a5fb5", "#8a7fd0", "#b9a3dc", "#dcc6e4", "#f0d9a8", "#e0b57a", "#c98f55")


class BudgetPlot(Plot):
    def __init__(self) -> None:
        super().__init__("Link budget", "Time in the pass (s)", "Loss (dB)")
        self.layers = [
            self.add(pg.PlotCurveItem(fillLevel=0, brush=colour, pen=colour), z=-index)
            for index, colour in enumerate(_COLOURS)
        ]
        # A negative extra loss has no layer to show: it fades the top of the others, down to a line at the total.
        self.total = self.add(pg.PlotCurveItem(antialias=True), z=2)
        self._stack_top = pg.PlotCurveItem()
        self._taken_away = self.add(pg.FillBetweenItem(self.total, self._stack_top), z=1)
        self._names = [self.add(pg.TextItem(anchor=(0, 0.5)), z=10) for _ in _COLOURS]
        self._cursor = self.add(pg.InfiniteLine(), z=20)
        self._plan: Plan | None = None
        self._time_s: Floats = np.empty(0)
        self.terms_db: dict[str, Floats] = {}
        self.box.sigResized.connect(self._place_names)

    def show_snapshot(self, snapshot: Snapshot) -> None:
        self._cursor.setVisible(snapshot.state.is_active)
        if snapshot.plan is self._plan:
            return
        self._plan = snapshot.plan
        self._time_s = snapshot.plan.track.time_s
        self.terms_db = loss_terms_db(snapshot.plan.track, snapshot.scenario)
        tops_db = np.cumsum(list(self.terms_db.values()), axis=0)
        for index, layer in enumerate(self.layers):
            layer.setData(*((self._time_s, tops_db[index]) if index < len(tops_db) else np.empty((2, 0))))
        self.total.setData(self._time_s, tops_db[-1])
        self._stack_top.setData(self._time_s, tops_db.max(axis=0))
        for item in (self.total, self._taken_away):
            item.setVisible(bool((tops_db[-1] < tops_db.max(axis=0)).any()))
        # The margin on the right holds the names.
        self.frame_view((0, 1.5 * self._time_s[-1]), (0, 1.05 * tops_db.max() + 1))
        self.item.getAxis("bottom").setTicks([[(tick, f"{tick:g}") for tick in _ticks(self._time_s[-1])]])
        self.set_resting_text(f"best {tops_db[-1].min():.1f} dB")
        self._place_names()

    def show_time(self, time_s: float) -> None:
        self._cursor.setPos(time_s)

    def apply_theme(self, theme: Theme) -> None:
        super().apply_theme(theme)
        self._cursor.setPen(translucent(theme.text, 160))
        self.total.setPen(pg.mkPen(theme.text, width=1.5, style=Qt.PenStyle.DashLine))
        self._taken_away.setBrush(translucent(theme.surface, 150))
        self._taken_away.setPen(theme.surface)  # It covers the edge of the highest layer.
        self._place_names()

    def columns(self) -> Mapping[str, Sequence[object]]:
        return {
            "time_s": self._time_s.tolist(),
            **{f"{name}_db": term.tolist() for name, term in self.terms_db.items()},
        }

    def describe(self, point: QPointF) -> str:
        terms_db = {name: float(np.interp(point.x(), self._time_s, term)) for name, term in self.terms_db.items()}
        tops_db = np.cumsum(list(terms_db.values()))
        under = np.argmax(point.y() <= tops_db) if point.y() <= tops_db[-1] else -1
        name = list(terms_db)[under]
        return f"{name} {terms_db[name]:.1f} of {sum(terms_db.values()):.1f} dB"

    def _place_names(self) -> None:
        """Beside each layer's right-hand end, pushed apart where layers are thin."""
        for label in self._names:
            label.setVisible(False)
        if not self.terms_db:
            return
        line_db = self.fontMetrics().height() * self.box.viewRect().height() / max(self.box.height(), 1)
        ends_db = np.array([term[-1] for term in self.terms_db.values()])
        ceiling_db = self.box.viewRect().bottom() + line_db / 2
        for index, name in reversed(list(enumerate(self.terms_db))):
            ceiling_db = min(ends_db[:index].sum() + max(ends_db[index], 0) / 2, ceiling_db - line_db)
            swatch = f'<span style="color: {_COLOURS[index]}">■</span>'
            label = f"{swatch} {name}" if ends_db[index] >= 0 else f"{name} {ends_db[index]:.1f} dB"
            self._names[index].setHtml(f'<span style="color: {QColor(self._theme.muted).name()}">{label}</span>')
            self._names[index].setPos(self._time_s[-1], ceiling_db)
            self._names[index].setVisible(True)


def _ticks(end: float) -> Floats:
    decade = 10 ** np.floor(np.log10(end / 4))
    step = decade * next(size for size in (1, 2, 5, 10) if end / (size * decade) <= 4.5)
    return np.arange(0, end * 1.001, step)
