"""Branching a run, and saying how several runs differ."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from twin.errors import InputError
from twin.formats.files import Location
from twin.loading.plans import as_plan
from twin.plan.plan import Plan
from twin.results.result import Result
from twin.scenario import PARAMETERS, Change
from twin.scenario.changes import live_values, scenario_after
from twin.scenario.parameters import checked

TOTALS = ("duration_s", "detections", "locked_frames", "sifted_bits", "qber", "secure_key_bits")


def branch(run: Result | Plan | Location, time_s: float, values: Mapping[str, object] | None = None) -> Plan:
    """Make a plan that repeats a run exactly up to a moment, and there takes other values in place of its later edits.

    Args:
        run: A result, a plan, or anything that `load` takes, such as a recording.
        time_s: The moment, in seconds from the start of the pass.
        values: Parameters to set at that moment, by path. They must be ones that can change during a run.

    Returns:
        The plan, which `simulate` runs.

    Raises:
        InputError: If the moment is outside the run, or a value is out of range or cannot change during a run.

    Example:
        >>> trunk = twin.load(values={"run.start_s": 68, "run.stop_s": 70})
        >>> twig = twin.simulate(twin.branch(trunk, 69, {"eve.intercept_fraction": 1}))
        >>> [frame.qber > 0.2 for frame in twig.frames]
        [False, True]
    """
    plan = run.plan if isinstance(run, Result) else as_plan(run)
    changes = run.changes if isinstance(run, Result) else plan.changes
    if not plan.start_s <= time_s < plan.stop_s:
        raise InputError(
            f"The branch at {time_s:g} s is outside the run. Allowed: {plan.start_s:g} to {plan.stop_s:g} s."
        )
    past = [change for change in changes if change.time_s < time_s and not change.is_scripted]
    given = checked(values or {})
    scenario_after(plan.scenario, [*past, Change(time_s, live_values(plan.scenario, given))])
    return replace(plan, changes=(*past, Change(time_s, given)) if given else tuple(past))


def compare(results: Sequence[Result]) -> dict[str, dict[str, list[Any]]]:
    """List what differs between runs.

    Args:
        results: Two or more results, from `simulate` or `analyze`.

    Returns:
        A dictionary of the `parameters` at the start, the `edits` and the `results` that differ. Each of those
        maps a name to a list with one value for every run.

    Raises:
        InputError: If something other than a result is given.

    Example:
        >>> plans = [twin.load(values={"run.stop_s": 1, "run.seed": seed}) for seed in (1, 2)]
        >>> twin.compare([twin.simulate(plan) for plan in plans])["parameters"]
        {'run.seed': [1, 2]}
    """
    if not all(isinstance(each, Result) for each in results):
        raise InputError("compare takes results. Make them with simulate, or from recordings with analyze.")
    sections = {
        "parameters": {
            path: [item.value_in(each.plan.scenario) for each in results] for path, item in PARAMETERS.items()
        },
        "edits": _edits(results),
        "results": {
            **{name: [getattr(each.totals, name) for each in results] for name in TOTALS},
            "exclude": [each.totals.settings.exclude for each in results],
            "alarms": [len(each.alarms) for each in results],
        },
    }
    return {
        title: {name: values for name, values in rows.items() if len(set(values)) > 1}
        for title, rows in sections.items()
    }


def _edits(results: Sequence[Result]) -> dict[str, list[Any]]:
    rows: dict[tuple[float, str], list[Any]] = {}
    for column, result in enumerate(results):
        for change in result.changes:
            for path, value in () if change.is_scripted else change.values.items():
                rows.setdefault((change.time_s, path), [None] * len(results))[column] = PARAMETERS[path].show(value)
    return {f"{path} at {time_s:g} s": rows[time_s, path] for time_s, path in sorted(rows)}
