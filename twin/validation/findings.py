"""What a validation is made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from twin.arrays import Floats


@dataclass(frozen=True)
class Row:
    quantity: str
    published: float | str
    """Words where the source gives no single number."""
    ours: Sequence[float]
    """One value for each seed, or just one where no seed matters."""
    digits: int = 0
    reason: str = ""

    @property
    def mean(self) -> float:
        return float(np.mean(self.ours))

    @property
    def spread(self) -> float | None:
        """The standard deviation of one run."""
        return float(np.std(self.ours, ddof=1)) if len(self.ours) > 1 else None

    @property
    def difference(self) -> float | None:
        """As a share of the published value."""
        return self.mean / self.published - 1 if self.published and not isinstance(self.published, str) else None

    def cells(self) -> list[str]:
        def shown(value: float) -> str:
            return f"{value:,.{self.digits}f}"

        published = self.published if isinstance(self.published, str) else f"{self.published:,.10g}"
        ours = shown(self.mean) + ("" if self.spread is None else f" ± {shown(self.spread)}")
        difference = "" if self.difference is None else f"{100 * round(self.difference, 3) + 0:+.1f} %"
        return [self.quantity, published, ours, difference, self.reason]


HEADINGS = ("Quantity", "Published", "Ours", "Difference", "Reason")


@dataclass(frozen=True, eq=False)
class Series:
    label: str
    x: Floats | Sequence[float]
    y: Floats | Sequence[float]
    kind: Literal["line", "points", "reference"] = "line"


@dataclass(frozen=True)
class Chart:
    name: str
    """Also its file's."""
    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]


@dataclass(frozen=True)
class Section:
    title: str
    method: str
    rows: Sequence[Row] = ()
    charts: Sequence[Chart] = ()
    points: Sequence[str] = ()


@dataclass(frozen=True)
class Validation:
    seeds: int
    sections: Sequence[Section]

    def to_dict(self) -> dict[str, Any]:
        """By section and quantity."""
        return {
            section.title: {
                row.quantity: {"published": row.published, "ours": row.mean, "spread": row.spread, "reason": row.reason}
                for row in section.rows
            }
            for section in self.sections
            if section.rows
        }
