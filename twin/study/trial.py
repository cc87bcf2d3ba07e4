"""One run of a study: the real Monte Carlo and analysis, boiled down to its totals."""

from pydantic import BaseModel, ConfigDict

from twin.link.profile import best_link
from twin.plan.plan import Plan
from twin.scenario import Value
from twin.workflows.pipeline import simulate


class Outcome(BaseModel):
    """The totals of one run."""

    model_config = ConfigDict(frozen=True)

    duration_s: float
    detections: int
    sifted_bits: int
    qber: float | None
    secure_key_bits: int
    key_margin: float
    """The key's length per sifted bit before it is floored at zero: below zero, how far off a key is."""
    loss_terms_db: dict[str, float]
    """Where the loss is least."""
    background_cps: float
    """Likewise."""
    max_elevation_deg: float | None = None
    key_is_secret: bool | None = None
    """By the audit. None for an estimate, or a run that version 0.1 made."""


class Trial(BaseModel):
    """One run that a study asked for, with its outcome or its error once it is made."""

    model_config = ConfigDict(frozen=True)

    index: int
    """Its place in the order in which the study asked for runs."""
    parameters: dict[str, Value]
    seed: int
    outcome: Outcome | None = None
    error: str | None = None

    @property
    def values(self) -> dict[str, Value]:
        """Setting these on the study's scenario gives this run."""
        return {**self.parameters, "run.seed": self.seed}


def outcome_of(plan: Plan) -> Outcome | str:
    """Or why the run failed."""
    try:
        result = simulate(plan)
    except Exception as error:
        return str(error) or type(error).__name__
    totals = result.totals
    efficiency = plan.scenario.analysis.reconciliation_efficiency
    parts = result.source.key_parts(totals.counts, totals.settings)
    length = sum(part.private_bits - efficiency * part.shannon_bits for part in parts)
    terms_db, background_cps = best_link(plan.track, plan.scenario)
    return Outcome(
        duration_s=totals.duration_s,
        detections=totals.detections,
        sifted_bits=totals.sifted_bits,
        qber=totals.qber,
        secure_key_bits=totals.secure_key_bits,
        key_margin=length / max(totals.sifted_bits, 1),
        loss_terms_db=terms_db,
        background_cps=background_cps,
        max_elevation_deg=None if plan.track.elevation_deg is None else plan.track.elevation_deg.max(),
        key_is_secret=result.audit.key_is_secret if result.audit else None,
    )
