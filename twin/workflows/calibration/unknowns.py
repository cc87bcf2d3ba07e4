"""What a calibration fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.scenario import PARAMETERS
from twin.scenario.parameters import addressed_twice, matching
from twin.workflows.calibration.placing import Flown
from twin.workflows.calibration.prediction import TIME_OFFSET, predict

MAX_UNKNOWNS = 10
_VISIBILITY = "station.visibility_km"
_STATED_RATES = ("link.background_zenith_cps", "link.background_edge_cps")


@dataclass(frozen=True)
class Unknown:
    """One number that the fit varies."""

    name: str
    weights: dict[str, float]
    """Each of these parameters is the number times its weight."""
    start: float
    bounds: tuple[float, float]
    scale: float
    """A change that matters. An uncertainty larger than this tells us next to nothing."""
    is_optional: bool = False
    """Whether it may be left as it is, if the data say little about it."""
    is_reciprocal: bool = False
    """The parameter is one over the number. Loss is nearly linear in one over the visibility."""

    def values(self, number: float) -> dict[str, float]:
        value = 1 / number if self.is_reciprocal else number
        return {path: float(value * weight) for path, weight in self.weights.items()}

    def number_in(self, values: Mapping[str, float]) -> float:
        """The number that gives these values, or the start if they do not hold it."""
        path = max(self.weights, key=self.weights.__getitem__)
        if path not in values:
            return self.start
        return 1 / values[path] if self.is_reciprocal else values[path]

    def uncertainties(self, number: float, deviation: float) -> dict[str, float]:
        slope = number**-2 if self.is_reciprocal else 1
        return {path: float(deviation * slope * weight) for path, weight in self.weights.items()}


def values_of(unknowns: Sequence[Unknown], numbers: Floats) -> dict[str, float]:
    return {path: value for each, x in zip(unknowns, numbers, strict=True) for path, value in each.values(x).items()}


def usual_choices(flown: Flown) -> list[list[Unknown]]:
    """Lists of unknowns that differ in their background. In each, the first to be given up come last."""
    plan = flown.plan
    is_fixed = plan.track.kind == "fixed"
    shared = [_of_parameter(flown, "link.loss_db" if is_fixed else "link.extra_loss_db")]
    if flown.measured.qber is not None:
        shared.append(_of_parameter(flown, "channel.depolarization", 0.02))
    if flown.measured.sifted_cps is not None:
        shared.append(_of_parameter(flown, "analysis.kept_fraction", 0.2))
    if plan.applies(PARAMETERS[_VISIBILITY]):
        shared.append(_of_parameter(flown, _VISIBILITY, 0.05))
    shared += time_unknowns(flown)

    tenth_cps = 0.1 * max(float(np.nanpercentile(flown.measured.detections_cps, 10)), 1_000)
    if is_fixed:
        return [[*shared, _of_parameter(flown, "link.background_cps", tenth_cps)]]
    choices = [[*shared, _of_parameter(flown, "link.stray_light_cps", tenth_cps)]]
    rates = np.array([PARAMETERS[path].value_in(plan.scenario) for path in _STATED_RATES])
    if plan.scenario.link.background_model == "stated" and plan.applies(PARAMETERS[_STATED_RATES[0]]) and rates.any():
        weights = dict(zip(_STATED_RATES, (rates / rates.max()).tolist(), strict=True))
        choices.append([*shared, Unknown("the stated background", weights, rates.max(), (0, 1e7), tenth_cps, True)])
    return choices


def time_unknowns(flown: Flown) -> list[Unknown]:
    if not flown.is_timed_apart:
        return []
    return [Unknown("the time offset", {TIME_OFFSET: 1.0}, 0.0, (-np.inf, np.inf), 5.0, is_optional=True)]


def chosen(flown: Flown, paths: Sequence[str]) -> list[Unknown]:
    """The operator's own list. A time offset is fitted too, wherever there can be one."""
    paths = [path.strip() for path in paths if path.strip() and path.strip().lower() != TIME_OFFSET]
    if len(paths) > MAX_UNKNOWNS:
        raise InputError(f"fit: {len(paths)} parameters are too many for one pass. Allowed: up to {MAX_UNKNOWNS}.")
    if twice := addressed_twice(paths):
        raise InputError(f"fit: {twice} is named twice.")
    unknowns = [_of_parameter(flown, path) for path in paths]
    for unknown in unknowns:
        _check_effect(flown, unknown)
    return unknowns + time_unknowns(flown)


def _of_parameter(flown: Flown, pattern: str, optional_scale: float | None = None) -> Unknown:
    """Of all four detectors, if the pattern has a `*`: they then get one and the same value."""
    parameters = matching(pattern)
    first = parameters[0]
    name = first.path if len(parameters) == 1 else pattern
    if first.kind is not float or not first.live or first.low is None or first.high is None:
        raise InputError(f"fit: {name} cannot be fitted. Allowed: a quantity that can be edited during a run.")
    if not flown.plan.applies(first):
        raise InputError(f"fit: {first.idle_note}")
    present = [parameter.value_in(flown.plan.scenario) for parameter in parameters]
    if None in present:
        raise InputError(f"fit: {name} has no value to start from. Set one first.")
    start = float(np.mean(present))
    weights = {parameter.path: 1.0 for parameter in parameters}
    is_optional = optional_scale is not None
    if first.path == _VISIBILITY:
        return Unknown(name, weights, 1 / start, (1 / first.high, 1 / first.low), 0.05, is_optional, is_reciprocal=True)
    scale = optional_scale or first.step or abs(start) or 1.0
    return Unknown(name, weights, start, (first.low, first.high), scale, is_optional)


def _check_effect(flown: Flown, unknown: Unknown) -> None:
    low, high = unknown.bounds
    step = unknown.scale if unknown.start + unknown.scale < high else -min(unknown.scale, unknown.start - low)
    before, after = (predict(flown, unknown.values(unknown.start + each)) for each in (0, step))
    pairs = [(before.detections, after.detections)]
    if flown.measured.qber is not None:
        pairs.append((before.errors / before.tested, after.errors / after.tested))
    if flown.measured.sifted_cps is not None:
        pairs.append((before.sifted, after.sifted))
    if all(np.allclose(*pair, rtol=1e-9, atol=0) for pair in pairs):
        raise InputError(
            f"fit: {unknown.name} changes nothing that {flown.measured.name} holds, so it cannot be fitted."
        )
