"""The commands that make studies."""

import hashlib
import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from app.commands import plan_of
from app.printing import assigned_values, note, print_lines
from app.progress import progress_bar
from twin.errors import InputError
from twin.formats.files import check_writable
from twin.scenario import Scenario, with_values

if TYPE_CHECKING:
    from twin.pipeline import Progress
    from twin.plan import Plan
    from twin.study.definition import Definition
    from twin.study.result import Study


def sweep(options: Namespace) -> None:
    from twin.study.definition import sweep_of

    if bool(options.study) == bool(options.vary):
        raise InputError("Give either --vary PATH=V1,V2,... or --study NAME.")
    _start(options, sweep_of(options.study or _varied(options), options.repeats))


def optimize(options: Namespace) -> None:
    from twin.study.definition import optimization_of

    if not options.vary:
        raise InputError("Give --vary PATH=LOW:HIGH for each parameter to optimise.")
    settings = options.method, options.objective, options.max_evaluations, options.confirmations
    _start(options, optimization_of(_varied(options), *settings))


def stations(options: Namespace) -> None:
    asked = (options.scenario, options.pass_file, options.start, options.end, options.min_elevation)
    if options.save or not any((*asked, options.out, options.csv, options.scheduler)):
        _list_stations(options)
        return
    from twin.study.running import station_choice_of

    options.scenario = options.scenario or "baseline"
    _start(options, station_choice_of(options.start, options.end, options.min_elevation))


def resume(options: Namespace) -> None:
    from twin.study.running import resume_study

    if options.set:
        raise InputError("A study is resumed as it began, so --set does not apply.")
    where = {"workers": options.workers, "scheduler": options.scheduler}
    _work(options, lambda progress: resume_study(options.study, progress=progress, **where))


def _list_stations(options: Namespace) -> None:
    from twin.stations import known_stations, save_station, station_values

    if options.save:
        values = (station_values(options.station) if options.station else {}) | assigned_values(options)
        note([f"Saved to {save_station(with_values(Scenario(), values | {'station.name': options.save}).station)}."])
    known = known_stations().values()
    template = (
        "{0.latitude_deg:8.3f}° {0.longitude_deg:9.3f}° {0.altitude_m:5.0f} m   visibility {0.visibility_km:2g} km"
    )
    lines = [(station.name, f"{template.format(station)}   telescope {station.aperture_m:g} m") for station in known]
    print_lines(options, [station.model_dump() for station in known], lines)
    if not options.json:
        note(["To rank them by key, give a scenario or an orbit: `qeyssat-twin stations baseline`."])


def _varied(options: Namespace) -> dict[str, str]:
    if len(vary := {path.strip(): values for path, values in options.vary}) < len(options.vary):
        raise InputError("--vary names the same parameter twice.")
    return vary


def _start(options: Namespace, definition: "Definition") -> None:
    from twin.study.running import run_study

    plan = plan_of(options)
    if options.out and options.out.suffix.lower() == ".csv" and not options.csv:
        options.out, options.csv = None, options.out
    path = options.out or _unfinished_path(plan, definition)
    where = {"workers": options.workers, "scheduler": options.scheduler}
    overwrite = options.force and bool(options.out)
    _work(
        options, lambda progress: run_study(plan, definition, out=path, overwrite=overwrite, progress=progress, **where)
    )
    if path and not options.out:
        path.unlink(missing_ok=True)


def _unfinished_path(plan: "Plan", definition: "Definition") -> Path | None:
    """Without --out a study is kept only until it ends, under a name that the same command finds again."""
    from twin.stations import user_folders
    from twin.study.journal import Header

    folder = user_folders()[1] / "unfinished"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        note([f"{folder} cannot be made, so this study cannot be resumed. Give --out."])
        return None
    return folder / f"{hashlib.sha256(Header.of(plan, definition).model_dump_json().encode()).hexdigest()[:16]}.jsonl"


def _work(options: Namespace, work: Callable[["Progress"], "Study"]) -> None:
    from app.study_text import study_text

    if options.csv:
        check_writable(options.csv, options.force)
    with progress_bar("Running", "The same command, without --force, resumes it.", in_seconds=False) as progress:
        study = work(progress)
    if options.csv:
        study.export_csv(options.csv, overwrite=options.force)
    print(json.dumps(study.to_dict(), allow_nan=False) if options.json else study_text(study))
