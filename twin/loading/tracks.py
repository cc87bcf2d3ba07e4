"""From a scenario, and the files that it names, to the track of its pass."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.errors import InputError
from twin.formats.files import read_text
from twin.formats.pass_file import PassFile, read_pass_file
from twin.formats.tables.atmosphere_table import AtmosphereFile, parse_atmosphere
from twin.formats.tables.passes.pass_table import PassTable
from twin.link.table import paired_track, table_track
from twin.link.track import Track, fixed_track, orbit_track
from twin.loading.orbits import (
    Orbits,
    age_notes,
    optional_time_s,
    orbits_in,
    orbits_of,
    pass_file_of,
    several_satellites,
)
from twin.loading.pass_tables import chosen_link_table
from twin.orbit.ephemeris import Ephemeris
from twin.orbit.frames import DAY_S, moment
from twin.orbit.geometry import geodetic
from twin.orbit.history import nearest
from twin.orbit.passes import Pass
from twin.orbit.sky import daylight, sky_at
from twin.orbit.trajectory import Span
from twin.scenario import Scenario
from twin.scenario.path import MAX_DURATION_S, parse_utc

MIN_PASS_S = 3
_ALWAYS_UP_S = 3_600
_MEANT_S = 90
"""A time this near the top of a pass means that pass, whether or not it clears the mask."""


class NoPass(InputError):
    """Nothing stands above the mask for long enough. A lower one may help, if `reached_deg` is above it."""

    def __init__(self, message: str, reached_deg: float) -> None:
        super().__init__(message)
        self.reached_deg = reached_deg


def track_of(scenario: Scenario) -> Track:
    if scenario.link.mode == "fixed":
        return fixed_track(scenario)
    return with_atmosphere(track_from(pass_file_of(scenario), scenario), scenario)


def track_from(content: PassFile | None, scenario: Scenario) -> Track:
    """With `content` as the scenario's pass file."""
    link = scenario.link
    if isinstance(content, PassTable) and not content.has_positions:
        return table_track(chosen_link_table(content, scenario), scenario.orbit.altitude_km)
    orbits = orbits_in(content, scenario)
    if link.table_file and scenario.orbit.file:
        table = read_pass_file(Path(link.table_file), link.table_columns, "link.table_columns")
        if not isinstance(table, PassTable):
            raise InputError(f"link.table_file: {link.table_file} is not a link table.")
        return _paired_track(table, orbits, scenario, "link.table_columns")
    if isinstance(content, PassTable) and content.has_link_values:
        return _paired_track(content, replace(orbits, understood=""), scenario, "orbit.columns")
    return _chosen_pass_track(orbits, scenario)


def with_atmosphere(track: Track, scenario: Scenario) -> Track:
    if not scenario.link.atmosphere_file or track.measured_loss_db is not None or track.elevation_deg is None:
        return track
    atmosphere = atmosphere_of(scenario)
    loss_db = atmosphere.loss_db(track.elevation_deg, scenario.source.wavelength_nm)
    return replace(track, atmosphere_db=loss_db).noting(atmosphere.understood)


def atmosphere_of(scenario: Scenario) -> AtmosphereFile:
    path = Path(scenario.link.atmosphere_file)
    return parse_atmosphere(read_text(path), path.name)


def _paired_track(content: PassTable, orbits: Orbits, scenario: Scenario, parameter: str) -> Track:
    table = chosen_link_table(content, scenario, parameter)
    if len(orbits.histories) > 1:
        raise several_satellites(orbits.satellites, f"{orbits.source} holds several satellites.")
    satellite = nearest(orbits.histories[0], float(table.time_s.mean()))
    notes = [*orbits.reading_notes("the pass is the link table's"), *table.notes]
    # Two undated files share a clock. If only one has dates, they start together.
    if "epoch" in orbits.assumes and not content.is_dated:
        shift_s = parse_utc(scenario.orbit.epoch_utc).timestamp()
    elif content.is_dated and "epoch" not in orbits.assumes:
        shift_s = 0.0
        notes += age_notes(orbits, float(table.time_s[0]))
    elif isinstance(satellite, Ephemeris):
        shift_s = orbits.usual_window(scenario)[0] - content.values["time"].min()
        notes.append("Only one of the files has dates: they are taken to start together.")
    else:
        raise InputError(f"{table.name} has no dates, so it cannot be placed on the orbit in {orbits.source}.")
    notes = sorted(
        (note for note in dict.fromkeys(notes) if "no date:" not in note), key=lambda note: note[:5] != "Read "
    )
    return paired_track(replace(table, time_s=table.time_s + shift_s, notes=tuple(notes)), satellite, scenario)


def culmination_s(scenario: Scenario) -> float:
    """Of the pass that the scenario would run."""
    return _chosen_pass(orbits_of(scenario), scenario)[0].culmination_s


def _chosen_pass(orbits: Orbits, scenario: Scenario) -> tuple[Pass, list[Pass]]:
    """And all that there were to choose from, in order."""
    if len(orbits.histories) > 1 and orbits.kind == "elements":
        raise several_satellites(orbits.satellites, f"{orbits.source} holds several satellites.")
    start_s, end_s = _window(orbits, scenario)
    passes = orbits.passes(scenario.station, start_s, end_s, scenario.orbit.min_elevation_deg)
    chosen = _choose([found for found in passes if found.set_s - found.rise_s >= MIN_PASS_S], scenario)
    wanted_s = optional_time_s(scenario.orbit.pass_utc)
    if wanted_s and not (chosen and chosen.rise_s - _MEANT_S <= wanted_s):
        _refuse_to_skip_a_pass(orbits, scenario, wanted_s, passes)
    if chosen is None:
        raise _no_pass(orbits, scenario, start_s, end_s)
    return chosen, sorted(passes, key=lambda found: found.rise_s)


def _refuse_to_skip_a_pass(orbits: Orbits, scenario: Scenario, wanted_s: float, passes: list[Pass]) -> None:
    """Another pass must not be run in place of one that was chosen, just because that only grazes the mask."""
    mask_deg = scenario.orbit.min_elevation_deg
    for seen in orbits.passes(scenario.station, wanted_s - 1_800, wanted_s + 1_800, 0):
        above_s = [each.set_s - each.rise_s for each in passes if abs(each.culmination_s - seen.culmination_s) < 1]
        is_usable = seen.max_elevation_deg > mask_deg and max(above_s, default=MIN_PASS_S) >= MIN_PASS_S
        if abs(seen.culmination_s - wanted_s) < _MEANT_S and not is_usable:
            lasts = f"lasts only {above_s[0]:.1f} s" if above_s else "lasts no time"
            raise NoPass(
                f"The pass at {moment(seen.culmination_s):%Y-%m-%d %H:%M:%S} UTC reaches "
                f"{seen.max_elevation_deg:.2f}°, so it {lasts} above orbit.min_elevation_deg = {mask_deg:g}°, "
                "which is too short to run. Lower the mask, or choose another pass.",
                seen.max_elevation_deg,
            )


def _chosen_pass_track(orbits: Orbits, scenario: Scenario) -> Track:
    chosen, passes = _chosen_pass(orbits, scenario)
    start_s, end_s = _window(orbits, scenario)
    wanted_s = optional_time_s(scenario.orbit.pass_utc)
    which = f"pass {passes.index(chosen) + 1} of {len(passes)} above {scenario.orbit.min_elevation_deg:g}°"
    if orbits.kind == "elements":
        which += f" from {moment(start_s):%Y-%m-%d %H:%M} to {moment(end_s):%Y-%m-%d %H:%M}"
    which += f", rising at {moment(chosen.rise_s):%Y-%m-%d %H:%M:%S} UTC"
    notes = [*orbits.reading_notes(which), *age_notes(orbits, chosen.rise_s)]
    first_s = chosen.rise_s
    # Whole seconds, so that the last frame is not a sliver too short to lock.
    seconds = min(int(chosen.set_s - chosen.rise_s), MAX_DURATION_S)
    if chosen.set_s - chosen.rise_s > min(DAY_S, end_s - start_s - 1) > _ALWAYS_UP_S:
        first_s = wanted_s or first_s
        seconds = _ALWAYS_UP_S
        notes.append(f"{chosen.satellite.name} is always visible, so one hour is taken.")
    elif chosen.clipped:
        notes.append("The pass is clipped by the start or end of the search or the data.")
    if len(passes) > 1 and not wanted_s:
        notes.append(
            f"This is the best of {len(passes)} passes by darkness and height, which need not give the most key. "
            "Choose another from the pass list or with orbit.pass_utc."
        )
    if wanted_s and chosen.rise_s > wanted_s + 600:
        wait_h = (chosen.rise_s - wanted_s) / 3600
        notes.append(f"No pass is under way at orbit.pass_utc: this is the next, {wait_h:.1f} h later.")
    track = orbit_track(orbits.kind, chosen.satellite, first_s, np.arange(seconds + 1.0), scenario)
    assert track.sun_elevation_deg is not None
    if daylight(track.sun_elevation_deg.max()) != "night" and scenario.link.background_model == "stated":
        notes.append("It is not night there. For daylight in the background, set link.background_model to sky.")
    return replace(track, assumes=orbits.assumes, notes=tuple(notes))


def _window(orbits: Orbits, scenario: Scenario) -> Span:
    orbit = scenario.orbit
    if orbit.pass_utc and orbits.kind in ("designed", "elements"):
        wanted_s = parse_utc(orbit.pass_utc).timestamp()
        return wanted_s - DAY_S / 2, wanted_s + 2 * DAY_S
    if orbits.kind == "designed" and orbit.local_time_h is None:
        epoch_s = parse_utc(orbit.epoch_utc).timestamp()
        half_s = 1800 * (1 + orbit.altitude_km / 2000)
        return epoch_s - half_s, epoch_s + half_s
    return orbits.usual_window(scenario)


def _choose(passes: list[Pass], scenario: Scenario) -> Pass | None:
    """The one asked for, or else the highest, preferring whole passes and then those at night."""
    if wanted_s := optional_time_s(scenario.orbit.pass_utc):
        return min((found for found in passes if found.set_s >= wanted_s), key=lambda found: found.rise_s, default=None)
    if not passes:
        return None
    sun_deg = sky_at(scenario.station, np.array([found.culmination_s for found in passes])).sun_elevation_deg
    ranks = [
        (not found.clipped, daylight(sun) == "night", found.max_elevation_deg)
        for found, sun in zip(passes, sun_deg, strict=True)
    ]
    return passes[ranks.index(max(ranks))]


def _no_pass(orbits: Orbits, scenario: Scenario, start_s: float, end_s: float) -> NoPass:
    start_s = max(start_s, optional_time_s(scenario.orbit.pass_utc) or start_s)
    station = scenario.station
    name = orbits.satellites[0].name if len(orbits.histories) == 1 else orbits.source
    heights = [found.max_elevation_deg for found in orbits.passes(station, start_s, end_s, 0)]
    advice = "It never rises there: choose another station or time."
    if not heights and isinstance(only := orbits.satellites[0], Ephemeris):
        latitude, longitude, _ = geodetic(only.arcs[0].positions_m[len(only.arcs[0].posix_s) // 2])
        advice = (
            f"It never rises there. Choose another station first: it does pass over {latitude:.0f},{longitude:.0f},0."
        )
    return NoPass(
        f"{name} has no pass over {station.name} above orbit.min_elevation_deg = {scenario.orbit.min_elevation_deg:g}° "
        f"from {moment(start_s):%Y-%m-%d %H:%M} to {moment(end_s):%Y-%m-%d %H:%M} UTC. "
        + (f"It reaches {max(heights):.1f}°: lower the mask." if heights else advice),
        max(heights, default=0.0),
    )
