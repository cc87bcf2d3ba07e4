"""Starting and resuming studies. The window, the command line and Python all come through here."""

import itertools
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path
from typing import TypedDict, Unpack

from twin.errors import InputError
from twin.formats.files import Location
from twin.loading.plans import as_plan, revise
from twin.plan.plan import Plan
from twin.scenario import PARAMETERS
from twin.scenario.parameters import matching
from twin.study.definition import (
    USUAL_CONFIRMATIONS,
    Definition,
    Optimization,
    StationChoice,
    Sweep,
    counted,
    optimization_of,
    sweep_of,
)
from twin.study.evaluator import Evaluator, Request
from twin.study.journal import Journal, read_study
from twin.study.pools import ClusterPool, LocalPool, Pool
from twin.study.result import Study
from twin.study.search import run_optimization
from twin.study.solvers import check_installed
from twin.study.space import Space
from twin.study.station_passes import station_trials
from twin.workflows.pass_list import USUAL_MASK_DEG, time_s_of
from twin.workflows.pipeline import Progress

MAX_WORKERS = 256


class Where(TypedDict, total=False):
    """The arguments that say where a study's runs are made."""

    workers: int | None
    """Processes on this machine; by default one for each core."""
    scheduler: str | None
    """The address of a Dask scheduler to use instead."""
    progress: Progress | None
    """Called with the runs done and the most that there will be."""


class Options(Where, total=False):
    """The arguments that every study takes."""

    out: Location | None
    """The study file. If it holds this same study, that is resumed."""
    overwrite: bool


def sweep(
    plan: Plan | Location, vary: Mapping[str, object] | str, *, repeats: int = 1, **options: Unpack[Options]
) -> Study:
    """Run every combination of the values of one or two parameters.

    Args:
        plan: A plan, or anything that `load` takes.
        vary: From each path to a list of values or "LOW:HIGH:COUNT"; or the name of a ready-made study.
        repeats: How many seeds to run at each point.
        **options: `out` is a study file to keep or resume, and `overwrite` replaces it. `workers` is the number of
            processes, `scheduler` a Dask scheduler's address, and `progress` is called with the runs done and planned.

    Returns:
        The study, with `to_dict()` and `export_csv(path)`.

    Raises:
        InputError: If a value is out of range, or a parameter has no effect on this plan.

    Example:
        >>> plan = twin.load(values={"link.mode": "fixed", "link.duration_s": 1})
        >>> points = twin.sweep(plan, {"eve.intercept_fraction": [0, 1]}, workers=1).to_dict()
        >>> [point["qber"] > 0.2 for point in points]
        [False, True]
    """
    return run_study(as_plan(plan), sweep_of(vary, repeats), **options)


def optimize(
    plan: Plan | Location,
    vary: Mapping[str, object],
    *,
    method: str = "cobyqa",
    objective: str = "key",
    max_evaluations: int | None = None,
    confirmations: int = USUAL_CONFIRMATIONS,
    **options: Unpack[Options],
) -> Study:
    """Search for the values that give the most key or the least QBER.

    Args:
        plan: A plan, or anything that `load` takes.
        vary: From each path to its (low, high).
        method: "cobyqa", "cobyla", "mads", "lincoa" or "grid".
        objective: "key" or "qber".
        max_evaluations: The most runs that the search may make. By default 18 for each parameter.
        confirmations: On how many fresh seeds the winner, and the unchanged scenario, are then run.
        **options: `out` is a study file to keep or resume, and `overwrite` replaces it. `workers` is the number of
            processes, `scheduler` a Dask scheduler's address, and `progress` is called with the runs done and planned.

    Returns:
        The study. Its `to_dict()` has `best`, `confirmed`, `before`, `evaluations` and `history`.

    Raises:
        InputError: If the bounds allow nothing, a parameter has no effect, or the method is not installed.

    Example:
        >>> plan = twin.load(values={"link.mode": "fixed", "link.duration_s": 1, "channel.rotation_deg": 20})
        >>> bounds = {"channel.compensation_deg": (0, 40)}
        >>> study = twin.optimize(plan, bounds, method="grid", objective="qber", max_evaluations=3, workers=1)
        >>> study.to_dict()["best"]["parameters"]
        {'channel.compensation_deg': 20.0}
    """
    return run_study(as_plan(plan), optimization_of(vary, method, objective, max_evaluations, confirmations), **options)


def rank_stations(
    plan: Plan | Location,
    *,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    min_elevation_deg: float | None = None,
    **options: Unpack[Options],
) -> Study:
    """Rank every known station by its key under a clear sky, estimated pass by pass as `season` does.

    Args:
        plan: A plan on an orbit, or anything that `load` takes.
        start: The first moment, in UTC. Without dates, the one orbit that holds the plan's pass is taken.
        end: The last. By default a week after the start.
        min_elevation_deg: The elevation mask. By default 10°.
        **options: As for `sweep`, though no workers are needed.

    Returns:
        The study. Its `to_dict()` lists the stations, best first, each with the `reason` for its place.

    Raises:
        InputError: If the plan has no orbit, or a date is wrong.

    Example:
        >>> twin.rank_stations("baseline").to_dict()[0]["name"]
        'St-Hubert'
    """
    return run_study(as_plan(plan), station_choice_of(start, end, min_elevation_deg), **options)


def resume_study(path: Location, **where: Unpack[Where]) -> Study:
    """Make whatever runs a study file still lacks. One that is complete is only read.

    Args:
        path: The file that `sweep`, `optimize` or `rank_stations` wrote to `out`.
        **where: `workers`, `scheduler` and `progress`, as for `sweep`.

    Returns:
        The complete study.

    Raises:
        InputError: If the file is damaged, or a file that its scenario names has changed.

    Example:
        >>> _ = twin.rank_stations("baseline", out="stations.jsonl")
        >>> twin.resume_study("stations.jsonl").complete
        True
    """
    header, study = read_study(Path(path))
    return study if study.complete else run_study(header.plan(), header.definition, out=path, **where)


def station_choice_of(start: datetime | str | None, end: datetime | str | None, mask_deg: object) -> StationChoice:
    mask = PARAMETERS["orbit.min_elevation_deg"].read(USUAL_MASK_DEG if mask_deg is None else mask_deg)
    assert isinstance(mask, float)
    return StationChoice(start_s=time_s_of("--from", start), end_s=time_s_of("--to", end), min_elevation_deg=mask)


def run_study(
    plan: Plan,
    definition: Definition,
    *,
    out: Location | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    watch: Callable[[Study], object] | None = None,
) -> Study:
    if workers is not None:
        counted("workers", workers, 1, MAX_WORKERS)
    path = None if out is None else Path(out)
    if isinstance(definition, StationChoice):
        return _rank(plan, definition, path, overwrite, progress, watch)
    requests = _requests(plan, definition)
    journal = Journal(path, plan, definition, overwrite)
    if journal.study.complete:
        if watch:
            watch(journal.study)
        return journal.study
    planned = len(requests)
    if isinstance(definition, Optimization):
        planned = definition.max_evaluations + 2 * definition.confirmations
    journal.note(planned=planned)

    def open_pool() -> Pool:
        return ClusterPool(scheduler) if scheduler else LocalPool(workers)

    def tick() -> None:
        if progress:
            progress(planned if journal.study.complete else len(journal.study.trials), planned)
        if watch:
            watch(journal.study)

    with closing(Evaluator(plan, journal.study.trials, open_pool, journal.add, tick)) as evaluator:
        if isinstance(definition, Optimization):
            run_optimization(definition, evaluator)
        else:
            evaluator.evaluate(requests)
    journal.note(complete=True)
    tick()
    return journal.study


def _rank(
    plan: Plan,
    definition: StationChoice,
    path: Path | None,
    overwrite: bool,
    progress: Progress | None,
    watch: Callable[[Study], object] | None,
) -> Study:
    """Its passes are estimated, so it needs no workers, and it is kept only once they all are."""

    def report(done: float, whole: float) -> None:
        if progress:
            progress(done, whole)
        if watch and done == 0:
            watch(Study(definition, plan.scenario.run.seed))

    trials, stations = station_trials(definition, plan, report)
    journal = Journal(path, plan, definition, overwrite)
    if not journal.study.complete:
        made = {trial.index for trial in journal.study.trials}
        journal.note(planned=len(trials), stations=stations)
        journal.add(*(trial for trial in trials if trial.index not in made))
        journal.note(complete=True)
    if watch:
        watch(journal.study)
    return journal.study


def _requests(plan: Plan, definition: Sweep | Optimization) -> list[Request]:
    """Those that are known beforehand. Whatever can be refused is refused here."""
    _refuse_idle_parameters(plan, definition)
    if isinstance(definition, Optimization):
        check_installed(definition.method)
        Space(definition.vary, plan.scenario)
        return []
    grid = [dict(zip(definition.vary, values, strict=True)) for values in itertools.product(*definition.vary.values())]
    # The whole grid once, before any repeat, so that its shape shows early.
    return [(values, repeat) for repeat in range(definition.repeats) for values in grid]


def _refuse_idle_parameters(plan: Plan, definition: Sweep | Optimization) -> None:
    """One varied parameter may be what makes another apply, so the ends of the ranges are tried too."""
    plans = [plan]
    for end in (0, -1):
        with suppress(InputError):
            plans.append(revise(plan, {path: values[end] for path, values in definition.vary.items()}))
    for path in definition.vary:
        if not any(each.applies(parameter) for each in plans for parameter in matching(path)):
            raise InputError(matching(path)[0].idle_note)
