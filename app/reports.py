"""Pass reports without the window. They draw with Qt, which is why they are not in `twin`."""

from pathlib import Path

from app.qt_check import qt_problem, use_offscreen_if_headless
from twin.errors import InputError
from twin.formats.files import Location
from twin.recordings import reopen
from twin.results import Result

__all__ = ["report"]


def report(run: Result | Location, out: Location, *, overwrite: bool = False) -> None:
    """Write a result's or a recording's report, as PDF or HTML by the ending of `out`."""
    result = run if isinstance(run, Result) else reopen(run)
    use_offscreen_if_headless()
    if problem := qt_problem():
        raise InputError(problem)
    from app.launch import application
    from ui.report import write_report

    application()
    write_report(result, Path(out), overwrite, {})
