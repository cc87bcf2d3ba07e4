"""The command line's commands and options."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from twin import InputError, __version__

_SCENARIO_HELP = "a TOML file, a preset, or a run file to replay (default: baseline)"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _assignment(text: str) -> tuple[str, str]:
    path, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} should be PATH=VALUE, as in eve.intercept_fraction=1")
    return path, value


def _numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} should be numbers, as in 1,2,3,4") from None


def _add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        metavar="PATH=VALUE",
        type=_assignment,
        action="append",
        default=[],
        help="set a parameter; repeatable; * addresses all four detectors",
    )


def _add_scenario(parser: argparse.ArgumentParser, metavar: str = "SCENARIO", help: str = _SCENARIO_HELP) -> None:
    parser.add_argument("scenario", metavar=metavar, nargs="?", default="baseline", help=help)
    parser.add_argument(
        "--pass",
        dest="pass_file",
        metavar="FILE",
        type=Path,
        action="append",
        default=[],
        help="elements, an ephemeris, a report, a link table or an atmosphere; repeat it for one of each",
    )
    parser.add_argument("--station", metavar="NAME|LAT,LON,ALT_M", help="see the stations command")
    parser.add_argument("--satellite", metavar="NAME", help="name or number, where the file holds several")
    parser.add_argument("--columns", metavar="MAP", help="what a table's columns are: time=1:s,loss=2:dB,range=3:km")
    parser.add_argument("--seed", metavar="N", help="the same seed gives the same tags")


def _add_studies(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    sweep = command("sweep", "run every combination of the values of one or two parameters")
    optimize = command("optimize", "search for the parameters that give most key or least QBER")
    stations = command("stations", "list the ground stations; or, given an orbit or dates, rank them by key")
    resume = command("resume", "finish a study from its file, or show a finished one")
    for added in (sweep, optimize, stations):
        _add_scenario(added)
        added.add_argument("--out", metavar="STUDY.jsonl", type=Path, help="keep the study; the same one is resumed")
    for added, values in ((sweep, "V1,V2,...|LOW:HIGH:COUNT"), (optimize, "LOW:HIGH")):
        added.add_argument(
            "--vary", metavar=f"PATH={values}", type=_assignment, action="append", default=[], help="repeatable"
        )
    sweep.add_argument("--study", metavar="NAME", help="ready-made: afterpulsing, eve, loss or intensity-bias")
    sweep.add_argument("--repeats", metavar="N", type=int, default=1, help="seeds for each point, for error bars")
    optimize.add_argument("--method", default="cobyqa", help="cobyqa (default), cobyla, mads, lincoa or grid")
    optimize.add_argument("--objective", default="key", help="key (default) or qber")
    optimize.add_argument("--max-evaluations", metavar="N", type=int, help="default: 18 for each parameter")
    optimize.add_argument("--confirmations", metavar="N", type=int, default=4, help="fresh seeds for the winner")
    stations.set_defaults(scenario=None)
    _add_dates(stations, "default: the one orbit that holds the scenario's pass", "default: a week after --from")
    stations.add_argument("--save", metavar="NAME", help="save --station, with any station.* values from --set")
    resume.add_argument("study", metavar="STUDY.jsonl", type=Path)
    for added in (sweep, optimize, stations, resume):
        added.add_argument("--csv", metavar="FILE", type=Path, help="export a row for each run")
        added.add_argument("--workers", metavar="N", type=int, help="processes (default: one for each core)")
        added.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster instead")
        added.add_argument("--force", action="store_true", help="replace the output files if they exist")


def _add_rehearsal(command: Callable[[str, str], argparse.ArgumentParser]) -> None:
    drill = command("drill", "run a pass with a hidden fault; then name its cause for the debrief")
    _add_scenario(drill)
    drill.add_argument("--number", metavar="N", type=int, default=1, help="the same number gives the same fault")
    drill.add_argument("--answer", metavar="FAULT", help="the cause")

    command("compare", "show how recordings differ").add_argument("runs", metavar="RUN.h5", type=Path, nargs="+")

    photons = command("photons", "follow every photon of a few microseconds")
    _add_scenario(photons)
    photons.add_argument("--at", metavar="S", type=float, help="default: the middle of the run")
    photons.add_argument("--span-us", metavar="US", type=float, default=4)
    photons.add_argument("--loss-db", metavar="DB", type=float, help="in place of the link's, to see more")
    photons.add_argument("--example", metavar="N", type=int, default=0, help="other random draws")

    report = command("report", "write a recording's pass report")
    report.add_argument("run", metavar="RUN.h5", type=Path)
    report.add_argument("--out", metavar="FILE.pdf|FILE.html", type=Path, required=True)
    report.add_argument("--force", action="store_true", help="replace it if it exists")


def _add_dates(parser: argparse.ArgumentParser, start_help: str, end_help: str) -> None:
    parser.add_argument("--from", dest="start", metavar="ISO", help=start_help)
    parser.add_argument("--to", dest="end", metavar="ISO", help=end_help)
    parser.add_argument("--min-elevation", metavar="DEG", help="default: 10")


def command_parser() -> tuple[argparse.ArgumentParser, dict[str, str]]:
    parser = _Parser(prog="qeyssat-twin")
    commands = parser.add_subparsers(dest="command", required=True)
    summaries = {}

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        summaries[name] = summary
        added = commands.add_parser(name, description=summary)
        if name not in ("validate", "desktop"):
            _add_set(added)
        added.add_argument("--json", action="store_true", help="print one JSON document and nothing else")
        return added

    def add_force(added: argparse.ArgumentParser) -> None:
        added.add_argument("--force", action="store_true", help="replace the output file if it exists")

    run = command("run", "simulate and analyse a pass")
    _add_scenario(run)
    run.add_argument("--out", metavar="RUN.h5", type=Path, help="record the run")
    run.add_argument("--event", action="append", default=[], help="add to the script, as in '40 cloud=8 for 10'")
    run.add_argument("--branch", metavar="S", type=float, help="repeat the run up to this time; --set applies from it")
    add_force(run)

    def add_threshold(added: argparse.ArgumentParser) -> None:
        added.add_argument(
            "--optimize-threshold", action="store_true", help="use the count-rate threshold that gives most key"
        )

    def add_tag_options(added: argparse.ArgumentParser) -> None:
        added.add_argument(
            "--channels",
            metavar="H,V,D,A,MARKER",
            type=_numbers,
            default=(0, 1, 2, 3, 4),
            help="the files' channel numbers",
        )
        added.add_argument(
            "--word-order", type=str.lower, choices=["native", "legacy"], help="of a1, if it cannot be told"
        )

    analyze = command("analyze", "analyse a recording again, blind")
    analyze.add_argument("run", metavar="RUN.h5", type=Path)
    add_threshold(analyze)

    distill = command("distill", "correct errors and amplify privacy, into two key files")
    distill.add_argument("run", metavar="RUN.h5", type=Path)
    distill.add_argument("--out", metavar="DIR", type=Path, required=True, help="gets alice.key and bob.key")
    add_threshold(distill)
    add_force(distill)

    command("explain", "show a recording's errors by cause").add_argument("run", metavar="RUN.h5", type=Path)

    characterize = command("characterize", "fit deadtime, recharge and afterpulsing to a recording or tag file")
    characterize.add_argument("tags", metavar="FILE", type=Path, help="a run, or tags as CSV, a1 or PTU")
    characterize.add_argument("--side", type=str.lower, choices=["alice", "bob"], default="bob")
    characterize.add_argument("--scenario", default="baseline", help="gives V0 / Vc, and is what --out starts from")
    characterize.add_argument(
        "--out", metavar="FILE.toml", type=Path, help="save the scenario with the fitted detectors"
    )
    characterize.add_argument(
        "--dark", action="store_true", help="the tags were taken in the dark: copy the dark rate too"
    )
    add_tag_options(characterize)
    add_force(characterize)

    export = command("export", "write one side's time tags")
    export.add_argument("run", metavar="RUN.h5", type=Path)
    export.add_argument("--side", type=str.lower, choices=["alice", "bob"], required=True)
    export.add_argument("--format", type=str.lower, choices=["csv", "a1", "ptu"], default="csv")
    export.add_argument("--out", metavar="FILE", type=Path, required=True)
    add_force(export)

    importer = command("import", "analyse a file of Bob's tags against one of Alice's, into a run file")
    _add_scenario(importer, help="gives the pulse rate, state sequence and link (default: baseline)")
    importer.add_argument("--alice", metavar="FILE", type=Path, required=True)
    importer.add_argument("--bob", metavar="FILE", type=Path, required=True)
    importer.add_argument("--out", metavar="RUN.h5", type=Path, required=True)
    importer.set_defaults(command="import_tags")
    add_tag_options(importer)
    add_force(importer)

    keylength = command("keylength", "finite-key length from decoy-state counts")
    keylength.add_argument("counts", metavar="COUNTS.json", type=Path)

    passes = command("passes", "list the passes of an orbit over a station")
    _add_scenario(passes, "FILE", "an orbit file, a scenario or a preset (default: baseline)")
    _add_dates(passes, "default: the epoch, or the start of the file", "default: a week later, or the end of the file")

    link = command("link", "show a pass's link budget, or export its profile")
    _add_scenario(link)
    link.add_argument("--out", metavar="FILE.csv", type=Path, help="write a table that --pass loads again")
    add_force(link)

    _add_studies(command)
    _add_rehearsal(command)

    params = command("params", "list every parameter with its value, range and meaning")
    _add_scenario(params)
    params.add_argument("--markdown", action="store_true", help="print the parameter reference")
    params.add_argument("--out", metavar="FILE.toml", type=Path, help="save the scenario instead of listing it")
    add_force(params)

    validate = command("validate", "compare our results with published ones, in a few minutes")
    validate.add_argument("--out", metavar="FILE.html|FILE.md", type=Path, help="write the page, with its plots")
    validate.add_argument("--seeds", metavar="N", type=int, default=5, help="runs of each scenario (default: 5)")
    validate.add_argument("--micius-table", metavar="FILE", type=Path, help="in place of the built-in loss curve")
    add_force(validate)

    add_force(command("desktop", "add the window to this user's applications menu"))

    bench = command("bench", "measure speed against the reference engine and a floor, and memory")
    _add_scenario(bench)
    bench.add_argument("--window", action="store_true", help="also measure the window's start, frame rate and latency")
    bench.add_argument("--scale", action="store_true", help="also measure ten times the length, and 60 to 0 dB")
    bench.add_argument("--studies", action="store_true", help="also measure sweeps and an optimisation")
    return parser, summaries


def window_parser(summaries: dict[str, str]) -> argparse.ArgumentParser:
    parser = _Parser(
        prog="qeyssat-twin",
        description="An independent digital twin of the QEYSSat quantum link. With no command it opens the window.",
        epilog="commands (each has --help):\n" + "\n".join(f"  {name:<14}{text}" for name, text in summaries.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    _add_scenario(parser, "FILE", "a scenario, preset, pass or run to open (default: baseline)")
    _add_set(parser)
    parser.add_argument("--version", action="version", version=__version__)
    parser.set_defaults(command="window")
    return parser
