"""What the commands that make studies share: their options, where a study is kept, and its progress."""

import hashlib
import json
from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.options import plan_of
from app.cli.printing import note
from app.progress import progress_bar
from twin.formats.files import check_writable

if TYPE_CHECKING:
    from twin.plan.plan import Plan
    from twin.study.definition import Definition
    from twin.study.result import Study
    from twin.workflows.pipeline import Progress


def add_study_file(parser: ArgumentParser) -> None:
    parser.add_argument("--out", metavar="STUDY.jsonl", type=Path, help="keep the study; the same one is resumed")


def add_study_options(parser: ArgumentParser, needs_workers: bool = True) -> None:
    idle = "" if needs_workers else "has no effect, since the passes are estimated in this process"
    parser.add_argument("--csv", metavar="FILE", type=Path, help="export a row for each run")
    parser.add_argument("--workers", metavar="N", type=int, help=idle or "processes (default: one for each core)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help=idle or "run on this Dask cluster instead")
    parser.add_argument("--force", action="store_true", help="replace the output files if they exist")


def start_study(options: Namespace, definition: "Definition") -> None:
    from twin.study.running import run_study

    plan = plan_of(options)
    if options.out and options.out.suffix.lower() == ".csv" and not options.csv:
        options.out, options.csv = None, options.out
    path = options.out or _unfinished_path(plan, definition)
    where = {"workers": options.workers, "scheduler": options.scheduler}
    overwrite = options.force and bool(options.out)
    finish_study(
        options, lambda progress: run_study(plan, definition, out=path, overwrite=overwrite, progress=progress, **where)
    )
    if path and not options.out:
        path.unlink(missing_ok=True)


def _unfinished_path(plan: "Plan", definition: "Definition") -> Path | None:
    """Without --out a study is kept only until it ends, under a name that the same command finds again."""
    from twin.folders import user_folders
    from twin.study.journal import Header

    folder = user_folders()[1] / "unfinished"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        note([f"{folder} cannot be made, so this study cannot be resumed. Give --out."])
        return None
    return folder / f"{hashlib.sha256(Header.of(plan, definition).model_dump_json().encode()).hexdigest()[:16]}.jsonl"


def finish_study(options: Namespace, work: Callable[["Progress"], "Study"]) -> None:
    from app.cli.study_text import study_text

    if options.csv:
        check_writable(options.csv, options.force)
    with progress_bar("Running", "The same command, without --force, resumes it.", in_seconds=False) as progress:
        study = work(progress)
    if options.csv:
        study.export_csv(options.csv, overwrite=options.force)
    print(json.dumps(study.to_dict(), allow_nan=False) if options.json else study_text(study))
