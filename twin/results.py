"""What a run has produced, at its end or at any moment before."""

from dataclasses import dataclass
from typing import Any

from twin.analysis.frame import BASIS_NAMES, Frame
from twin.analysis.totals import Tally, Totals
from twin.plan import Plan
from twin.scenario import Change
from twin.sequence import INTENSITY_NAMES


@dataclass(frozen=True, eq=False)
class Result:
    plan: Plan
    frames: tuple[Frame, ...]
    totals: Totals
    changes: tuple[Change, ...] = ()
    """The edits that were applied."""
    complete: bool = False
    """Whether the run reached its planned end."""
    eve_known_bits: int | None = None
    """Sifted bits that Eve knows. It comes from the truth, so a blind analysis leaves it None."""

    @staticmethod
    def before_running(plan: Plan) -> "Result":
        return Result(plan, (), Tally(plan.sequence).totals(plan.scenario.analysis))

    @property
    def eve_known_fraction(self) -> float | None:
        if self.eve_known_bits is None or not self.totals.sifted_bits:
            return None
        return self.eve_known_bits / self.totals.sifted_bits

    def to_dict(self) -> dict[str, Any]:
        """The document that `run --json` and `analyze --json` print."""
        totals, frames = self.totals, self.frames
        document = {
            "duration_s": totals.duration_s,
            "complete": self.complete,
            "seed": self.plan.scenario.run.seed,
            "detections": totals.detections,
            "coincidences": totals.coincidences,
            "double_clicks": totals.double_clicks,
            "sifted_bits": totals.sifted_bits,
            "qber": totals.qber,
            "secure_key_bits": totals.secure_key_bits,
            "counts": {
                basis: {
                    intensity: {"sifted": int(totals.sifted[row, column]), "errors": int(totals.errors[row, column])}
                    for column, intensity in enumerate(INTENSITY_NAMES)
                }
                for row, basis in enumerate(BASIS_NAMES)
            },
            "frames": {
                name: [getattr(frame, name) for frame in frames]
                for name in ("time_s", "duration_s", "singles", "coincidences", "sifted_bits", "qber", "locked")
            },
        }
        if self.eve_known_bits is not None:
            document["eve_known_fraction"] = self.eve_known_fraction
        return document
