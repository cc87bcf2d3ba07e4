"""A study as it is kept: its scenario, its definition and each trial as it finishes."""

import hashlib
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from twin.errors import InputError
from twin.formats.files import is_file
from twin.formats.scenario_toml import parse_scenario, scenario_text
from twin.formats.study_file import append_record, is_study_file, read_study_file, start_study_file
from twin.link.track import FIRST_MODEL
from twin.loading.plans import plan_from
from twin.plan.plan import Plan
from twin.scenario import PARAMETERS, Change, Scenario, Value
from twin.scenario.parameters import checked
from twin.study.definition import Definition, Optimization, StationChoice, Sweep, sweep_of
from twin.study.result import Study
from twin.study.trial import Trial
from twin.version import VERSION


class Header(BaseModel):
    """The first record of a study file: all that is needed to make its runs again."""

    name: str
    scenario: str
    changes: list[tuple[float, dict[str, Value]]]
    files: dict[str, str]
    """The SHA-256 of each that the scenario names."""
    definition: Definition
    keeps_first_link: bool = False
    """Whether it studies a replay that keeps the link model of version 0.1."""

    @staticmethod
    def of(plan: Plan, definition: Definition) -> "Header":
        files = {}
        for name in filter(None, (each.value_in(plan.scenario) for each in PARAMETERS.values() if each.is_file)):
            with suppress(OSError):  # A replay needs none of its files.
                files[name] = hashlib.sha256(Path(name).read_bytes()).hexdigest()
        changes = [(change.time_s, dict(change.values)) for change in plan.changes if not change.is_scripted]
        return Header(
            name=plan.name,
            scenario=scenario_text(plan.scenario),
            changes=changes,
            files=files,
            definition=definition,
            keeps_first_link=FIRST_MODEL in plan.track.assumes,
        )

    @property
    def identity(self) -> tuple[Scenario, str]:
        """Equal for the same study, even if a later version knows more parameters."""
        return self.parsed_scenario(), self.model_dump_json(exclude={"name", "scenario", "keeps_first_link"})

    def parsed_scenario(self) -> Scenario:
        return parse_scenario(self.scenario, "the study's scenario")

    def plan(self) -> Plan:
        plan = replace(
            plan_from(self.name, self.parsed_scenario()), changes=tuple(Change(*change) for change in self.changes)
        )
        if self.keeps_first_link:
            plan = replace(plan, track=replace(plan.track, assumes=(*plan.track.assumes, FIRST_MODEL)))
        now = Header.of(plan, self.definition).files
        if changed := next((name for name, digest in self.files.items() if now.get(name) != digest), None):
            raise InputError(f"{changed} has changed since the study began, so its runs cannot be made again.")
        return plan


class _Progress(BaseModel):
    planned: int = 0
    stations: dict[str, str] = {}
    complete: bool = False


def read_study(path: Path) -> tuple[Header, Study]:
    first, records = read_study_file(path)
    restarts = [place for place, record in enumerate(records) if "software_version" in record]
    records = records[max(restarts, default=0) :]
    try:
        header = Header.model_validate(first)
        trials = [Trial.model_validate(record) for record in records if "index" in record]
        state = _Progress.model_validate({key: value for record in records for key, value in record.items()})
        seed = header.parsed_scenario().run.seed
        _check_fit(header.definition, trials)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{path}: damaged at {'.'.join(map(str, problem['loc']))}: {problem['msg']}.") from None
    except InputError as error:
        raise InputError(f"{path}: damaged: {error}") from None
    # A run that died with its worker may have been made again.
    latest = {repr(trial.values): trial for trial in trials}.values()
    ordered = tuple(sorted(latest, key=lambda trial: trial.index))
    return header, Study(header.definition, seed, ordered, **dict(state))


def _last_version(path: Path) -> object:
    first, records = read_study_file(path)
    restarts = [record for record in records if "software_version" in record]
    return (restarts[-1] if restarts else first).get("software_version")


def _check_fit(definition: Definition, trials: list[Trial]) -> None:
    if isinstance(definition, Sweep):
        sweep_of(definition.vary, definition.repeats)
    for trial in trials:
        given = trial.parameters
        if isinstance(definition, StationChoice):
            fits = {"station.name", "station.aperture_m", "station.visibility_km", "orbit.pass_utc"} <= given.keys()
        elif not given:
            fits = isinstance(definition, Optimization)
        else:
            fits = given.keys() == definition.vary.keys() and bool(checked(given))
        if not fits or (
            isinstance(definition, Sweep) and any(given[path] not in definition.vary[path] for path in given)
        ):
            raise InputError(f"run {trial.index} does not match the header.")


class Journal:
    """A study and its file, kept in step."""

    def __init__(self, path: Path | None, plan: Plan, definition: Definition, overwrite: bool) -> None:
        """A file that holds the same study is carried on. Without a path, nothing is kept."""
        self._path = path
        self.study = Study(definition, plan.scenario.run.seed)
        if path is None:
            return
        header = Header.of(plan, definition)
        if overwrite or not is_file(path) or not is_study_file(path):
            start_study_file(path, {"software_version": VERSION, **header.model_dump()}, overwrite)
            return
        stored, self.study = read_study(path)
        if stored.identity != header.identity:
            raise InputError(f"{path} holds another study. Choose another name, or pass --force to replace it.")
        if not self.study.complete and _last_version(path) != VERSION:
            # Runs of two versions would make one false curve. The old ones stay in the file, but are no longer read.
            append_record(path, {"software_version": VERSION})
            self.study = Study(definition, plan.scenario.run.seed)

    def add(self, *trials: Trial) -> None:
        if self._path:
            for trial in trials:
                append_record(self._path, trial.model_dump(exclude_defaults=True))
        by_index = {each.index: each for each in (*self.study.trials, *trials)}
        self.study = replace(self.study, trials=tuple(by_index[index] for index in sorted(by_index)))

    def note(self, **state: Any) -> None:
        if self._path and any(getattr(self.study, name) != value for name, value in state.items()):
            append_record(self._path, state)
        self.study = replace(self.study, **state)
