"""Stations in order of their key, each with why it falls short of the first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from twin.study.trial import Outcome, Trial

_NOTABLE_DB = 0.3
_NOTABLE_RATIO = 1.3


@dataclass(frozen=True)
class RankedStation:
    name: str
    passes: Sequence[Trial]
    reason: str = ""

    @property
    def outcomes(self) -> list[Outcome]:
        return [trial.outcome for trial in self.passes if trial.outcome]

    @property
    def secure_key_bits(self) -> int:
        """Each pass is a key of its own."""
        return sum(each.secure_key_bits for each in self.outcomes)

    @property
    def duration_s(self) -> float:
        return sum(each.duration_s for each in self.outcomes)

    @property
    def qber(self) -> float | None:
        sifted = sum(each.sifted_bits for each in self.outcomes)
        return sum((each.qber or 0) * each.sifted_bits for each in self.outcomes) / sifted if sifted else None

    @property
    def best_pass(self) -> Trial | None:
        def merit(trial: Trial) -> tuple[float, float]:
            assert trial.outcome
            return trial.outcome.secure_key_bits, -sum(trial.outcome.loss_terms_db.values())

        return max((trial for trial in self.passes if trial.outcome), key=merit, default=None)

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in ("name", "secure_key_bits", "qber", "duration_s", "reason")},
            "passes": [
                {"parameters": trial.parameters, "error": trial.error, **dict(trial.outcome or {})}
                for trial in self.passes
            ],
        }


def ranked(trials: Sequence[Trial], remarks: Mapping[str, str], is_complete: bool) -> list[RankedStation]:
    stations = [
        RankedStation(name, [trial for trial in trials if trial.parameters["station.name"] == name]) for name in remarks
    ]
    stations.sort(key=lambda station: (-station.secure_key_bits, -station.duration_s))
    return [
        replace(each, reason=_reason(each, stations[0], remarks[each.name])) if is_complete else each
        for each in stations
    ]


def _reason(station: RankedStation, first: RankedStation, remark: str) -> str:
    failures = [f"A pass failed: {trial.error}" for trial in station.passes if trial.error][:1]
    own, leading = (each.best_pass and each.best_pass.outcome for each in (station, first))
    if not own or not leading:
        return " ".join(filter(None, [*failures, remark])) or "It does not see the satellite in this time."
    loss_db = sum(own.loss_terms_db.values())
    if station is first:
        verdict = "Most key" if station.secure_key_bits else "No station gets a key"
        causes = [f"{verdict}: {loss_db:.1f} dB of loss at best, and {own.background_cps:,.0f} background photons/s"]
    else:
        causes = _differences(own, leading, first.name)
        causes += _circumstances(station, first)
        if not 1 / _NOTABLE_RATIO < station.duration_s / first.duration_s < _NOTABLE_RATIO:
            causes.append(f"{station.duration_s:,.0f} s in view against {first.duration_s:,.0f} s")
    return " ".join(filter(None, ["; ".join(causes) + ".", *failures, remark]))


def _differences(own: Outcome, leading: Outcome, leader: str) -> list[str]:
    excess_db = {name: term - leading.loss_terms_db.get(name, 0) for name, term in own.loss_terms_db.items()}
    notable = sorted((each for each in excess_db.items() if abs(each[1]) >= _NOTABLE_DB), key=lambda each: -each[1])
    terms = ", ".join(f"{name} {term:+.1f}" for name, term in notable)
    total_db = sum(excess_db.values())
    causes = [f"{abs(total_db):.1f} dB {'more' if total_db > 0 else 'less'} loss at best than {leader}"]
    causes[0] += f" ({terms})" if terms else ""
    if leading.background_cps and not 1 / _NOTABLE_RATIO < own.background_cps / leading.background_cps < _NOTABLE_RATIO:
        causes.append(f"{own.background_cps:,.0f} background photons/s against {leading.background_cps:,.0f}")
    return causes


def _circumstances(station: RankedStation, first: RankedStation) -> list[str]:
    """What lies behind the terms of the loss."""

    def facts(trial: Trial | None) -> dict[str, str]:
        assert trial and trial.outcome
        return {
            "highest elevation": f"{trial.outcome.max_elevation_deg:.0f}°",
            "telescope": f"{trial.parameters['station.aperture_m']:g} m",
            "visibility": f"{trial.parameters['station.visibility_km']:g} km",
        }

    own, leading = facts(station.best_pass), facts(first.best_pass)
    return [f"{name} {text} against {leading[name]}" for name, text in own.items() if text != leading[name]]
