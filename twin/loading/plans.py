"""From a preset, scenario, pass or run file to a plan."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.files import Location, is_file, read_text
from twin.formats.scenario_toml import parse_scenario, write_scenario
from twin.formats.tables.ageing_table import built_in_ageing_table, parse_ageing_table
from twin.formats.tables.headings import AmbiguousColumns
from twin.formats.tables.passes.reader import parse_trace
from twin.formats.tables.sequence_file import parse_sequence
from twin.link.track import Track
from twin.loading.given_files import file_kind, pass_values
from twin.loading.presets import preset_texts
from twin.loading.stations import station_values
from twin.loading.tracks import NoPass, track_of
from twin.plan.ageing import AgeingTable
from twin.plan.plan import MIN_RUN_S, Plan
from twin.plan.sequence import PulseSequence, generate_sequence
from twin.scenario import PARAMETERS, Scenario, Value, with_values
from twin.scenario.changes import scenarios_after
from twin.scenario.parameters import checked

if TYPE_CHECKING:
    from twin.formats.run.reader import RunReader

_AS_A_TRACE = "as a fading trace"
_LOWER_MASKS_DEG = (10, 0)
_TABLE_INPUTS = (
    "link.mode",
    "link.table_",
    "link.atmosphere_file",
    "orbit.file",
    "orbit.columns",
    "orbit.altitude_km",
    "orbit.satellite",
    "orbit.pass_utc",
)
_STATION_IDENTITY = ("station.name", "station.latitude_deg", "station.longitude_deg")
_TRACK_INPUTS = (
    *("orbit.", "link.mode", "link.duration_s", "link.distance_km", "link.direction", "source.wavelength_nm"),
    *("link.table_", "link.atmosphere_file"),
    *(path for path, parameter in PARAMETERS.items() if path.startswith("station.") and not parameter.live),
)
_FILE_SEQUENCE_INPUTS = ("source.sequence", "source.kind")
_SEQUENCE_INPUTS = ("run.seed", *_FILE_SEQUENCE_INPUTS, "source.signal_prob", "source.decoy_prob", "source.hv_prob")


def load(
    source: Location = "baseline",
    *,
    pass_file: Location | Sequence[Location] | None = None,
    station: str | None = None,
    values: Mapping[str, object] | None = None,
) -> Plan:
    """Load everything that a run needs, as a plan.

    Args:
        source: The name of a preset, or the path of a TOML scenario, a pass file or a recorded run to replay.
        pass_file: An orbit, a link table or an atmosphere to put into that scenario, or a list with one of each.
        station: The name of a ground station, or "LAT,LON,ALT_M" in degrees and metres.
        values: Parameters to set last, by path. A path ends in its unit, and fractions run from 0 to 1.

    Returns:
        The plan, whose `scenario` holds every value.

    Raises:
        InputError: If a file cannot be read, a value is out of range, or there is no pass.

    Example:
        >>> plan = twin.load("baseline", values={"detectors.*.dark_rate_hz": 200})
        >>> plan.scenario.detectors.V.dark_rate_hz, plan.duration_s
        (200.0, 138.0)
    """
    files = [pass_file] if isinstance(pass_file, str | os.PathLike) else list(pass_file or ())
    name, scenario, recorded, files = _open(source, files)
    values = checked(values or {})
    given = _given_values(scenario, files, station, values)

    def build(more: Mapping[str, object]) -> Plan:
        if recorded:
            return revise(recorded, {**given, **more})
        return plan_from(name, _with_absolute_files(scenario, {**given, **more}))

    return with_a_reachable_mask(build) if (files or station) and "orbit.min_elevation_deg" not in values else build({})


def as_plan(plan: Plan | Location) -> Plan:
    """Whatever takes a plan also takes what `load` takes."""
    if isinstance(plan, Plan):
        return plan
    if not isinstance(plan, str | os.PathLike):
        raise InputError(f"Expected a plan, a preset's name or a file's path, but got a {type(plan).__name__}.")
    return load(plan)


def plan_from(name: str, scenario: Scenario) -> Plan:
    track, trace = _with_fading_trace(track_of(scenario), scenario)
    return _with_a_sound_script(Plan(name, scenario, track, sequence_of(scenario), (), ageing_of(scenario), trace))


def _with_a_sound_script(plan: Plan) -> Plan:
    _ = plan.scripted_changes  # Refuses a bad script now, and not in mid-run.
    return plan


def load_scenario(
    source: Location, files: Sequence[Location], station: str | None, values: Mapping[str, object]
) -> Scenario:
    """As `load`, but without looking for a pass."""
    _, scenario, _, files = _open(source, list(files))
    return _with_absolute_files(scenario, _given_values(scenario, files, station, checked(values)))


def with_a_reachable_mask(build: Callable[[Mapping[str, object]], Plan]) -> Plan:
    """A mask chosen for another orbit or station should not stand in the way of a new one's best pass."""
    try:
        return build({})
    except NoPass as refusal:
        mask_deg = next((mask for mask in _LOWER_MASKS_DEG if refusal.reached_deg > mask + 2), None)
        if mask_deg is None:
            raise
    plan = build({"orbit.min_elevation_deg": mask_deg})
    return replace(plan, track=plan.track.noting(f"No pass reached the elevation mask, so it is now {mask_deg}°."))


def _open(source: Location, files: list[Location]) -> tuple[str, Scenario, Plan | None, list[Location]]:
    path = Path(source)
    if isinstance(source, str) and source.lower() in preset_texts():
        return source.lower(), parse_scenario(preset_texts()[source.lower()], source), None, files
    if not path.suffix and len(path.parts) <= 1 and not is_file(path):
        raise InputError(f"{str(source)!r} is neither a file nor a preset. Presets: {', '.join(preset_texts())}.")
    kind = file_kind(path)
    if kind == "run":
        from twin.formats.run.reader import RunReader  # Nothing else here needs HDF5, which is slow to load.

        with RunReader(path) as reader:
            recorded = replay_plan(reader)
        return recorded.name, recorded.scenario, recorded, files
    if kind == "study":
        raise InputError(f"{path}: this is a study. Give it to `resume`.")
    if kind == "tags":
        raise InputError(f"{path}: this is a tag file. Give it to `characterize` or `import`.")
    if kind == "scenario":
        return path.stem, parse_scenario(read_text(path), str(path), path.absolute().parent), None, files
    return "baseline", Scenario(), None, [path, *files]


def _given_values(
    scenario: Scenario, files: Sequence[Location], station: str | None, values: Mapping[str, Value]
) -> dict[str, object]:
    from_files = pass_values(scenario, [Path(file) for file in files], values) if files else {}
    if station or values.keys() & set(_STATION_IDENTITY):
        from_files = {path: value for path, value in from_files.items() if not path.startswith("station.")}
    return {**from_files, **(station_values(station) if station else {}), **values}


def replay_plan(reader: "RunReader") -> Plan:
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
    is_plain_table = plan.track.kind == "table" and plan.track.latitude_deg is None and plan.track.atmosphere_db is None
    # A table may hold the rows of several stations, but a replay whose file is gone keeps those that it has.
    table_inputs = _TABLE_INPUTS + (_STATION_IDENTITY if is_file(scenario.orbit.file) else ())
    track = track_of(scenario) if touches(table_inputs if is_plain_table else _TRACK_INPUTS) else plan.track
    sequence = (
        sequence_of(scenario) if touches(_SEQUENCE_INPUTS if generated else _FILE_SEQUENCE_INPUTS) else plan.sequence
    )
    changes = tuple(change for change, _ in scenarios_after(scenario, plan.changes))
    ageing = ageing_of(scenario) if touches(("ageing.",)) else plan.ageing
    trace = plan.fading_trace
    if touches(("fading.trace_file",)):
        track, trace = _with_fading_trace(track, scenario)
    elif track is not plan.track:
        track = track.noting(*(note for note in plan.track.notes if _AS_A_TRACE in note))
    return _with_a_sound_script(Plan(plan.name, scenario, track, sequence, changes, ageing, trace))


def save_scenario(plan: Plan | Location, path: Location, *, overwrite: bool = False) -> None:
    """Write a plan's scenario as TOML, with every parameter in it.

    Args:
        plan: A plan, or anything that `load` takes.
        path: The file to write. Files that the scenario names in or under its folder are named relative to it.
        overwrite: Whether to replace a file that is there.

    Raises:
        InputError: If the plan cannot be loaded, or the file exists or cannot be written.

    Example:
        >>> twin.save_scenario(twin.load(values={"eve.intercept_fraction": 0.5}), "half.toml", overwrite=True)
        >>> twin.load("half.toml").scenario.eve.intercept_fraction
        0.5
    """
    write_scenario(as_plan(plan).scenario, Path(path), overwrite)


def _with_absolute_files(scenario: Scenario, values: Mapping[str, object]) -> Scenario:
    given = checked(values)
    files = {path: os.path.expanduser(str(name)) for path, name in given.items() if name and PARAMETERS[path].is_file}  # noqa: PTH111
    return with_values(scenario, given | {path: str(Path(name).absolute()) for path, name in files.items()})


def sequence_of(scenario: Scenario) -> PulseSequence:
    source = scenario.source
    path = Path(scenario.source.sequence_file)
    if source.sequence != "repeating" or not source.sequence_file or source.kind == "entangled":
        return generate_sequence(source, scenario.run.seed)
    sequence = parse_sequence(read_text(path), path.name)
    if sequence.shares[1:].any() and not source.has_decoys:
        raise InputError(f"{path.name} has decoy or vacuum pulses, but a {source.kind} source has one intensity.")
    return sequence


def ageing_of(scenario: Scenario) -> AgeingTable:
    path = Path(scenario.ageing.table_file)
    return parse_ageing_table(read_text(path), path.name) if scenario.ageing.table_file else built_in_ageing_table()


def _with_fading_trace(track: Track, scenario: Scenario) -> tuple[Track, Floats | None]:
    """The scenario's trace, and the track with a note on how that was read."""
    if any(_AS_A_TRACE in note for note in track.notes):
        track = replace(track, notes=tuple(note for note in track.notes if _AS_A_TRACE not in note))
    if not scenario.fading.trace_file:
        return track, None
    path = Path(scenario.fading.trace_file)
    try:
        content = parse_trace(read_text(path), path.name)
    except AmbiguousColumns as unclear:
        raise InputError(f"{unclear.cause} A trace's header should be like 'Time (ms), Loss (dB)'.") from None
    table = content.link_table()
    if table.loss_db is None:
        raise InputError(f"{path.name}: a fading trace needs a loss or transmittance column.")
    time_s = table.time_s - table.time_s[0]
    transmittance = 10 ** (-(table.loss_db - table.loss_db.min()) / 10)
    trace = np.array([time_s, transmittance * time_s[-1] / np.trapezoid(transmittance, time_s)])
    return track.noting(f"Read {path.name} {_AS_A_TRACE}: {content.understood}."), trace
