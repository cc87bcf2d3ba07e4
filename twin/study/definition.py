"""What a study is to do, checked before anything runs."""

import math
from collections.abc import Iterable, Mapping
from typing import Annotated, Literal, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, Field

from twin.errors import InputError
from twin.scenario import Parameter, Value
from twin.scenario.parameters import addressed_twice, matching

MAX_RUNS = 20_000
MAX_OPTIMIZED = 20
Method = Literal["cobyqa", "cobyla", "mads", "lincoa", "grid"]
Objective = Literal["key", "qber"]
METHODS = get_args(Method)
OBJECTIVES = get_args(Objective)
USUAL_CONFIRMATIONS = 4
EVALUATIONS_PER_PARAMETER = 18

PAPERS_BOUNDS = {"source.signal_mean_photons": "0.2:1.2", "detectors.*.excess_bias_v": "2:40"}
"""The two parameters that the paper optimises. The ranges are ours."""

READY_MADE: dict[str, tuple[str, dict[str, str]]] = {
    "afterpulsing": ("Key and QBER against afterpulsing", {"detectors.*.afterpulse_probability": "0:0.25:11"}),
    "eve": ("Key and QBER against Eve's fraction", {"eve.intercept_fraction": "0,0.05,0.1,0.15,0.2,0.3,0.5,0.75,1"}),
    "loss": ("Key and QBER against extra loss", {"link.extra_loss_db": "0:14:8"}),
    "intensity-bias": (
        "Signal intensity by excess bias",
        {"source.signal_mean_photons": "0.3:1:8", "detectors.*.excess_bias_v": "6:30:5"},
    ),
}


class _Definition(BaseModel):
    """What a study is to run."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class Sweep(_Definition):
    """Every combination of the values of one or two parameters."""

    kind: Literal["sweep"] = "sweep"
    vary: dict[str, list[Value]]
    repeats: int


class Optimization(_Definition):
    """A search for the best values within ranges."""

    kind: Literal["optimize"] = "optimize"
    vary: dict[str, tuple[float, float]]
    method: Method
    objective: Objective
    max_evaluations: int
    confirmations: int


class StationChoice(_Definition):
    """A ranking of the ground stations by their key."""

    kind: Literal["stations"] = "stations"
    start_s: float | None
    end_s: float | None
    min_elevation_deg: float


Definition = Annotated[Sweep | Optimization | StationChoice, Field(discriminator="kind")]


def parameter_of(path: str) -> Parameter:
    """The first of those that the path addresses. They differ only in their detector or clock."""
    return matching(path)[0]


def sweep_of(vary: Mapping[str, object] | str, repeats: int, percent: bool = False) -> Sweep:
    """Values are lists, or text such as '1,2,5' or 'LOW:HIGH:COUNT'. A name stands for a ready-made study."""
    if isinstance(vary, str):
        if vary.lower() not in READY_MADE:
            raise InputError(f"There is no ready-made study {vary!r}. Allowed: {', '.join(READY_MADE)}.")
        vary = READY_MADE[vary.lower()][1]
    _check_paths(vary, 2)
    values = {path: _values(path, given, percent) for path, given in vary.items()}
    runs = math.prod(map(len, values.values())) * counted("repeats", repeats, 1)
    if runs > MAX_RUNS:
        raise InputError(f"The sweep would make {runs:,} runs. Allowed: up to {MAX_RUNS:,}.")
    return Sweep(vary=values, repeats=repeats)


def optimization_of(
    vary: Mapping[str, object],
    method: str,
    objective: str,
    max_evaluations: int | None,
    confirmations: int,
    percent: bool = False,
) -> Optimization:
    """Bounds are pairs, or text such as 'LOW:HIGH'."""
    _check_paths(vary, MAX_OPTIMIZED)
    for name, choice, choices in (("method", method, METHODS), ("objective", objective, OBJECTIVES)):
        if choice.lower() not in choices:
            raise InputError(f"{name}: {choice!r} is not one of the choices. Allowed: {', '.join(choices)}.")
    if any(parameter_of(path).path == "run.seed" for path in vary):
        raise InputError("run.seed cannot be optimised: every evaluation shares it.")
    fewest = 2 ** len(vary) if method.lower() == "grid" else 1
    budget = max(EVALUATIONS_PER_PARAMETER * len(vary), fewest) if max_evaluations is None else max_evaluations
    return Optimization.model_validate(
        {
            "vary": {path: _bounds(path, given, percent) for path, given in vary.items()},
            "method": method.lower(),
            "objective": objective.lower(),
            "max_evaluations": counted(f"max_evaluations of {method}", budget, fewest),
            "confirmations": counted("confirmations", confirmations, 2),
        }
    )


def counted(name: str, count: int, fewest: int, most: int = MAX_RUNS) -> int:
    if not isinstance(count, int | np.integer) or not fewest <= count <= most:
        raise InputError(f"{name}: {count!r} is out of range. Allowed: a whole number from {fewest} to {most:,}.")
    return int(count)


def _check_paths(vary: Iterable[str], most: int) -> None:
    paths = list(vary)
    if not 1 <= len(paths) <= most:
        raise InputError(f"This study would vary {len(paths)} parameters. Allowed: 1 to {most}.")
    if twice := addressed_twice(paths):
        raise InputError(f"{twice} is varied twice.")


def _values(path: str, given: object, percent: bool) -> list[Value]:
    parameter = parameter_of(path)
    if isinstance(given, str) and parameter.low is not None and ":" in given:
        span, _, count = given.rpartition(":")
        if ":" not in span or not count.strip().isdecimal() or len(count) > 9:
            raise InputError(f"{path}: {given!r} should be V1,V2,... or LOW:HIGH:COUNT.")
        spaced = np.linspace(*_bounds(path, span, percent), counted(f"{path}, the count", int(count), 2))
        given = [round(each) if parameter.kind is int else float(f"{each:.10g}") for each in spaced]
        percent = False
    elif isinstance(given, str):
        given = [part for part in given.split(";" if ";" in given else ",") if part.strip()]
    listed = list(given) if isinstance(given, Iterable) else [given]
    counted(f"{path}, the number of values", len(listed), 1)
    return list(dict.fromkeys(parameter.read(value, percent) for value in listed))


def _bounds(path: str, given: object, percent: bool) -> tuple[float, float]:
    parameter = parameter_of(path)
    if parameter.low is None:
        raise InputError(f"{path} is not a quantity, so it has no range to search. Sweep a list of its values.")
    ends = given.split(":") if isinstance(given, str) else list(given) if isinstance(given, Iterable) else []
    if len(ends) == 2:
        low, high = (parameter.read(end, percent) for end in ends)
        if isinstance(low, int | float) and isinstance(high, int | float) and low < high:
            return low, high
    raise InputError(f"{path}: {given!r} should be LOW:HIGH, with LOW below HIGH.")
