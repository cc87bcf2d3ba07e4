"""The options that several commands share, and what they come to."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import twin
from app.cli.printing import note
from twin.errors import InputError
from twin.scenario.parameters import PARAMETERS, checked
from twin.scenario.typical_detectors import typical_detectors

if TYPE_CHECKING:
    from twin.plan.plan import Plan

_SCENARIO_HELP = "a TOML file, a preset, or a run file to replay (default: baseline)"


def add_set(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        metavar="PATH=VALUE",
        type=_assignment,
        action="append",
        default=[],
        help="set a parameter; repeatable; * addresses all four detectors",
    )


def add_scenario(parser: ArgumentParser, metavar: str = "SCENARIO", help: str = _SCENARIO_HELP) -> None:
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
    parser.add_argument(
        "--detectors", metavar="NAME", help="make Bob's detectors typical ones: qeyssat, spcm, xinglong or nanowire"
    )
    parser.add_argument("--seed", metavar="N", help="the same seed gives the same tags")
    add_set(parser)


def add_recording(parser: ArgumentParser) -> None:
    parser.add_argument("run", metavar="RUN.h5", type=Path)
    add_set(parser)


def add_force(parser: ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="replace the output if it exists")


def add_threshold(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--optimize-threshold", action="store_true", help="use the count-rate threshold that gives most key"
    )


def add_tag_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--channels",
        metavar="H,V,D,A,MARKER",
        type=channel_numbers,
        help="the channel numbers, as in 1,2,3,4 or sync,0,1,2 (default: worked out from the file)",
    )
    parser.add_argument(
        "--word-order", type=str.lower, choices=["native", "legacy"], help="of a1, if it cannot be told"
    )


def add_vary(parser: ArgumentParser, values: str) -> None:
    parser.add_argument(
        "--vary", metavar=f"PATH={values}", type=_assignment, action="append", default=[], help="repeatable"
    )


def add_dates(parser: ArgumentParser, start_help: str, end_help: str, required: bool = False) -> None:
    parser.add_argument("--from", dest="start", metavar="ISO", required=required, help=start_help)
    parser.add_argument("--to", dest="end", metavar="ISO", required=required, help=end_help)
    parser.add_argument("--min-elevation", metavar="DEG", help="default: 10")


def assigned_values(options: Namespace) -> dict[str, Any]:
    """Later assignments win, whether they name one detector or all."""
    values: dict[str, Any] = {}
    for path, value in options.set:
        values |= checked({path: value})
    return values


def scenario_values(options: Namespace) -> dict[str, Any]:
    flags = {"run.seed": options.seed, "orbit.satellite": options.satellite, "orbit.columns": options.columns}
    typical = checked(typical_detectors(options.detectors)) if options.detectors else {}
    return typical | assigned_values(options) | {path: value for path, value in flags.items() if value is not None}


def given_mask(options: Namespace) -> Any:
    """The elevation mask from --min-elevation or else --set, or None."""
    return options.min_elevation or assigned_values(options).get("orbit.min_elevation_deg")


def varied_values(options: Namespace) -> dict[str, str]:
    if len(vary := {path.strip(): values for path, values in options.vary}) < len(options.vary):
        raise InputError("--vary names the same parameter twice.")
    return vary


def refuse_assignments(options: Namespace) -> None:
    for path, _ in options.set:
        raise InputError(f"{path} cannot change tags that are already recorded.")


def plan_of(options: Namespace, with_notes: bool = True) -> "Plan":
    values = scenario_values(options)
    plan = twin.load(options.scenario, pass_file=options.pass_file, station=options.station, values=values)
    notes = [PARAMETERS[path].idle_note for path in values if not plan.applies(PARAMETERS[path])]
    note([*notes, *(plan.track.notes if with_notes else ())])
    return plan


def _assignment(text: str) -> tuple[str, str]:
    path, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError(f"{text!r} should be PATH=VALUE, as in eve.intercept_fraction=1")
    return path, value


def channel_numbers(text: str) -> list[int | str]:
    from twin.formats.tags.channels import parse_channels

    try:
        return parse_channels(text)
    except InputError as error:
        raise ArgumentTypeError(str(error)) from None
