"""A measurement read from its file, and placed on the track that it was made along."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.errors import InputError
from twin.formats.files import read_text
from twin.formats.run.layout import is_run_file
from twin.formats.tables.measured_table import MIN_ROWS, Measured, parse_measured
from twin.link.table import LinkTable, table_track
from twin.link.track import Track, orbit_track
from twin.loading.orbits import orbits_of
from twin.loading.tracks import culmination_s, with_atmosphere
from twin.orbit.frames import moment
from twin.plan.plan import WHOLE_AND_UNSCRIPTED, Plan
from twin.scenario import Scenario, Value, with_values
from twin.scenario.path import MAX_DURATION_S
from twin.workflows.recordings import reopen

_LOWEST_DEG = 5.0
_SEARCH_S = 3_600
_SHORTEST_FRAME_S = 0.5
_SHORTEST_TIMEABLE_S = 30


@dataclass(frozen=True, eq=False)
class Flown:
    """A measured pass, and the plan that should have given it."""

    measured: Measured
    plan: Plan
    time_s: Floats
    """Of each row, along the plan's track."""
    is_timed_apart: bool = False
    """Whether the track comes from the scenario, so that the measurement's clock may be offset from it."""
    link_values: dict[str, Value] = field(default_factory=dict)
    """What makes the scenario's link the same kind as the measurement's."""
    notes: tuple[str, ...] = ()


def place(plan: Plan, path: Path) -> Flown:
    """A measurement's own geometry is used, unless the plan has a table of the loss."""
    has_loss_table = plan.track.measured_loss_db is not None
    if is_run_file(path):
        measured, recorded = _read_run(path)
        if has_loss_table:
            return _on(plan, plan.track, measured, measured.time_s)
        return _on_a_recorded_track(plan, recorded, measured)
    measured = parse_measured(read_text(path), path.name)
    if np.ptp(measured.time_s) > MAX_DURATION_S:
        raise InputError(f"{path.name}: it spans more than the limit of {MAX_DURATION_S:,} s. Give one pass at a time.")
    if not has_loss_table and (measured.range_m is not None or measured.elevation_deg is not None):
        return _on_its_own_geometry(plan, measured)
    if plan.track.sky is not None:
        return _on_the_orbit(plan, measured)
    starts_inside = not measured.is_dated and 0 <= measured.time_s[0] < plan.track.duration_s
    time_s = measured.time_s if starts_inside and has_loss_table else measured.time_s - measured.time_s[0]
    if plan.track.kind == "fixed":
        return _on(plan, replace(plan.track, time_s=np.array([0, time_s[-1] + 1])), measured, time_s)
    return replace(_on(plan, plan.track, measured, time_s), is_timed_apart=True)


def _on(plan: Plan, track: Track, measured: Measured, time_s: Floats, values: dict[str, Value] | None = None) -> Flown:
    scenario = with_values(plan.scenario, {**WHOLE_AND_UNSCRIPTED, "run.engine": "fast", **(values or {})})
    placed = replace(plan, scenario=scenario, track=track, changes=())
    return Flown(measured, placed, time_s, link_values=values or {}, notes=measured.notes)


def _read_run(path: Path) -> tuple[Measured, Track]:
    """Only what the run measured, and where: nothing of the scenario that made it."""
    result = reopen(path)
    frames = [frame for frame in result.frames if frame.duration_s >= _SHORTEST_FRAME_S]
    if len(frames) < MIN_ROWS:
        raise InputError(f"{path.name}: a fit needs at least {MIN_ROWS} s of a run, and this has {len(frames)}.")
    measured = Measured(
        path.name,
        np.array([frame.time_s + frame.duration_s / 2 for frame in frames]),
        False,
        np.array([frame.singles / frame.duration_s for frame in frames]),
        qber=np.array([frame.qber for frame in frames], float) if any(frame.locked for frame in frames) else None,
        notes=(f"Read {path.name} as a run. Its frames and its track are used, and none of its settings.",),
    )
    return measured, result.plan.track


def _on_a_recorded_track(plan: Plan, recorded: Track, measured: Measured) -> Flown:
    geometry = replace(recorded, atmosphere_db=None, measured_loss_db=None, measured_background_cps=None, assumes=())
    mode = "fixed" if recorded.kind == "fixed" else "pass"
    values: dict[str, Value] = {}
    if mode != plan.scenario.link.mode:
        values = {"link.mode": mode} | ({"link.duration_s": recorded.duration_s} if mode == "fixed" else {})
    return _on(plan, with_atmosphere(geometry, plan.scenario), measured, measured.time_s, values)


def _on_its_own_geometry(plan: Plan, measured: Measured) -> Flown:
    scenario = plan.scenario
    columns = [column for column in (measured.range_m, measured.elevation_deg) if column is not None]
    known = ~np.isnan(columns).any(axis=0)
    if known.sum() < MIN_ROWS:
        raise InputError(f"{measured.name}: its range or elevation is given in fewer than {MIN_ROWS} rows.")
    table = LinkTable(
        measured.name,
        measured.time_s[known],
        range_m=None if measured.range_m is None else measured.range_m[known],
        elevation_deg=None if measured.elevation_deg is None else measured.elevation_deg[known],
    )
    track = with_atmosphere(table_track(table, scenario.orbit.altitude_km), scenario)
    values: dict[str, Value] = {"link.mode": "pass"} if scenario.link.mode == "fixed" else {}
    flown = _on(plan, track, measured, measured.time_s - table.time_s[0], values)
    notes = [note for note in track.notes if "orbit.altitude_km" in note]
    notes.append(
        "The table gives the geometry. The scenario keeps its own pass: give the table as a pass file to fly it."
    )
    if scenario.link.background_model == "sky":
        notes.append("The table does not place the Sun and the Moon, so the fit starts from the stated background.")
    return replace(flown, notes=(*flown.notes, *notes))


def _on_the_orbit(plan: Plan, measured: Measured) -> Flown:
    """The pass is followed down past its mask, since a measurement may be longer."""
    scenario = plan.scenario
    middle_s = float(np.median(measured.time_s)) if measured.is_dated else culmination_s(scenario)
    mask_deg = scenario.orbit.min_elevation_deg
    lowest_deg = mask_deg if scenario.link.atmosphere_file else min(mask_deg, _LOWEST_DEG)
    rise_s, track = _track_around(scenario, middle_s, lowest_deg, measured.name)
    zero_s = 0.0 if measured.is_dated else _track_around(scenario, middle_s, mask_deg, measured.name)[0]
    flown = _on(plan, with_atmosphere(track, scenario), measured, measured.time_s + (zero_s - rise_s))
    note = f"The geometry is that of the scenario's pass near {moment(middle_s):%Y-%m-%d %H:%M} UTC."
    if np.ptp(measured.time_s) < _SHORTEST_TIMEABLE_S:
        note += " The table is too short to find a time offset, so its times are taken to be right."
        return replace(flown, notes=(*flown.notes, note))
    return replace(flown, is_timed_apart=True, notes=(*flown.notes, note))


def _track_around(scenario: Scenario, posix_s: float, mask_deg: float, name: str) -> tuple[float, Track]:
    """With the time at which it starts."""
    orbits = orbits_of(scenario, posix_s)
    for found in orbits.passes(scenario.station, posix_s - _SEARCH_S, posix_s + _SEARCH_S, mask_deg):
        if found.rise_s <= posix_s <= found.set_s and found.set_s - found.rise_s > MIN_ROWS:
            time_s = np.arange(int(found.set_s - found.rise_s) + 1.0)
            return found.rise_s, orbit_track(orbits.kind, found.satellite, found.rise_s, time_s, scenario)
    raise InputError(
        f"{name}: at {moment(posix_s):%Y-%m-%d %H:%M} UTC the scenario's satellite is not above {mask_deg:g}° from "
        f"{scenario.station.name}. Give the right orbit and station, or add a range or elevation column."
    )
