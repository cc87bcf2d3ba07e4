"""From a preset, scenario, pass or run file to a plan. Files are recognised by their content."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from twin.errors import InputError
from twin.formats.files import Location, read_text
from twin.formats.link_table import parse_link_table
from twin.formats.run_file import RunReader, is_run_file
from twin.formats.scenario_toml import parse_scenario, write_scenario
from twin.formats.sequence_file import parse_sequence
from twin.formats.tle import looks_like_tle, parse_tle
from twin.link.table import table_track
from twin.link.track import Track, designed_track, fixed_track, highest_pass_track
from twin.orbit.satellite import Satellite
from twin.plan import MIN_RUN_S, Plan
from twin.presets import preset_texts
from twin.scenario import PARAMETERS, Scenario, with_values
from twin.scenario.changes import scenarios_after
from twin.scenario.parameters import checked
from twin.scenario.path import Orbit, parse_utc
from twin.sequence import PulseSequence, generate_sequence

_FOREIGN_SEARCH_DAYS = 30
_TABLE_INPUTS = ("link.mode", "orbit.file", "orbit.altitude_km")
_TRACK_INPUTS = (
    "orbit.", "station.", "link.mode", "link.duration_s", "link.distance_km", "link.direction", "source.wavelength_nm",
)  # fmt: skip
_FILE_SEQUENCE_INPUTS = ("source.sequence",)
_SEQUENCE_INPUTS = ("run.seed", "source.sequence", "source.signal_prob", "source.decoy_prob", "source.hv_prob")


def file_kind(path: Path) -> str:
    """run, scenario or pass."""
    if is_run_file(path):
        return "run"
    text = read_text(path)
    if path.suffix.lower() == ".toml" or _starts_like_toml(text):
        return "scenario"
    return "pass"


def _starts_like_toml(text: str) -> bool:
    first = next((line.strip() for line in text[:20_000].split("\n") if line.strip() and line.strip()[0] != "#"), "")
    sections = "|".join(Scenario.model_fields)
    return bool(re.match(rf"\[({sections})[.\]]|(({sections})\.\S+|format_version|description) *=", first, re.I))


def load(
    source: Location = "baseline",
    *,
    pass_file: Location | None = None,
    values: Mapping[str, object] | None = None,
) -> Plan:
    """Load a preset, a TOML scenario or a run to replay; then put in a pass file; then set values by path."""
    path, recorded = Path(source), None
    if isinstance(source, str) and source.lower() in preset_texts():
        name, scenario = source.lower(), parse_scenario(preset_texts()[source.lower()], source)
    elif not path.suffix and len(path.parts) <= 1 and not path.is_file():
        raise InputError(f"{str(source)!r} is neither a file nor a preset. Presets: {', '.join(preset_texts())}.")
    elif (kind := file_kind(path)) == "run":
        with RunReader(path) as reader:
            recorded = replay_plan(reader)
        name, scenario = recorded.name, recorded.scenario
    elif kind == "scenario":
        name, scenario = path.stem, parse_scenario(read_text(path), str(path), path.absolute().parent)
    else:
        name, scenario, pass_file = "baseline", Scenario(), pass_file or path
    values = {**(pass_values(scenario, Path(pass_file)) if pass_file else {}), **(values or {})}
    if recorded:
        return revise(recorded, values)
    scenario = _with_absolute_files(scenario, values)
    return Plan(name, scenario, _track(scenario), _sequence(scenario))


def replay_plan(reader: RunReader) -> Plan:
    """The plan that gives the same tags again, ending where the recording does."""
    plan = reader.plan
    if MIN_RUN_S <= reader.duration_s < plan.duration_s:
        stop_s = round(plan.start_s + reader.duration_s, 9)
        return replace(plan, scenario=with_values(plan.scenario, {"run.stop_s": stop_s}))
    return plan


def revise(plan: Plan, values: Mapping[str, object]) -> Plan:
    """The plan with other values. Files are read again only if they must be, so a replay does not need them."""
    scenario = _with_absolute_files(plan.scenario, values)
    changed = [path for path, item in PARAMETERS.items() if item.value_in(scenario) != item.value_in(plan.scenario)]
    # Naming the same file again reloads it.
    changed += [path for path, value in checked(values).items() if value and PARAMETERS[path].is_file]

    def touches(inputs: tuple[str, ...]) -> bool:
        return any(path.startswith(inputs) for path in changed)

    generated = plan.applies(PARAMETERS["source.sequence_length"])
    track = _track(scenario) if touches(_TABLE_INPUTS if plan.track.kind == "table" else _TRACK_INPUTS) else plan.track
    sequence = (
        _sequence(scenario) if touches(_SEQUENCE_INPUTS if generated else _FILE_SEQUENCE_INPUTS) else plan.sequence
    )
    changes = tuple(change for change, _ in scenarios_after(scenario, plan.changes))
    return Plan(plan.name, scenario, track, sequence, changes)


def save_scenario(plan: Plan, path: Location, *, overwrite: bool = False) -> None:
    """Write the plan's scenario as TOML."""
    write_scenario(plan.scenario, Path(path), overwrite)


def pass_values(scenario: Scenario, path: Path) -> dict[str, object]:
    """The values that put a pass file into a scenario. Choices made for some other satellite are dropped."""
    if file_kind(path) != "pass":
        raise InputError(f"{path}: this is a {file_kind(path)} file, not a TLE or a link table.")
    values: dict[str, object] = {"link.mode": "pass", "orbit.file": str(path), "orbit.satellite": ""}
    text = read_text(path)
    if scenario.orbit.search_from_utc and looks_like_tle(text):
        start = parse_utc(scenario.orbit.search_from_utc)
        if min(satellite.age_days(start) for satellite in parse_tle(text, str(path))) > _FOREIGN_SEARCH_DAYS:
            values["orbit.search_from_utc"] = ""
    return values


def _with_absolute_files(scenario: Scenario, values: Mapping[str, object]) -> Scenario:
    given = checked(values)
    files = {path: os.path.expanduser(str(name)) for path, name in given.items() if name and PARAMETERS[path].is_file}  # noqa: PTH111
    return with_values(scenario, given | {path: str(Path(name).absolute()) for path, name in files.items()})


def _track(scenario: Scenario) -> Track:
    orbit = scenario.orbit
    if scenario.link.mode == "fixed":
        return fixed_track(scenario)
    if not orbit.file and not orbit.tle:
        return designed_track(scenario)
    text, source = (read_text(Path(orbit.file)), Path(orbit.file).name) if orbit.file else (orbit.tle, "orbit.tle")
    if orbit.file and not looks_like_tle(text):
        return table_track(parse_link_table(text, source), orbit.altitude_km)
    return highest_pass_track(_chosen_satellite(parse_tle(text, source), orbit, source), scenario)


def _chosen_satellite(satellites: list[Satellite], orbit: Orbit, source: str) -> Satellite:
    """Of several sets for one satellite, the nearest to the search, or else the newest."""
    names = {satellite.elements.satnum: satellite.name for satellite in satellites}
    wanted = orbit.satellite.lower()
    numbers = {number for number, name in names.items() if wanted in ("", name.lower(), str(number), f"{number:05}")}
    if len(numbers) != 1:
        listed = ", ".join(f"{name} ({number})" for number, name in list(names.items())[:8])
        problem = "holds several satellites" if numbers else f"has no satellite {orbit.satellite!r}"
        raise InputError(f"{source} {problem}. Set orbit.satellite to one of: {listed}{', ...' * (len(names) > 8)}.")
    sets = [satellite for satellite in satellites if satellite.elements.satnum in numbers]
    if orbit.search_from_utc:
        return min(sets, key=lambda satellite: satellite.age_days(parse_utc(orbit.search_from_utc)))
    return max(sets, key=lambda satellite: satellite.epoch)


def _sequence(scenario: Scenario) -> PulseSequence:
    source = scenario.source
    if source.sequence == "repeating" and source.sequence_file:
        return parse_sequence(read_text(Path(source.sequence_file)), Path(source.sequence_file).name)
    return generate_sequence(source, scenario.run.seed)
