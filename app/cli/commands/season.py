"""Forecast a station's key over months, with its weather."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import twin
from app.cli.options import add_dates, add_force, add_scenario, given_mask, plan_of
from app.cli.printing import note, print_lines, table
from app.progress import progress_bar
from twin.formats.files import check_writable, refuse_to_replace

EXAMPLE = "qeyssat-twin season --from 2027-01-01 --to 2027-02-01 --weather 0.3"


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    add_dates(parser, "the start, in UTC", "the end; a date means its start", required=True)
    parser.add_argument(
        "--weather",
        metavar="FILE|SHARE",
        help="hourly EPW, Open-Meteo or Environment Canada weather, or the share of nights that are clear",
    )
    parser.add_argument("--max-cloud", metavar="SHARE", help="of the sky, in a usable hour (default: 0.3)")
    parser.add_argument("--spot-checks", metavar="N", type=int, default=0, help="also make real runs of N passes")
    parser.add_argument("--csv", "--out", metavar="FILE", type=Path, help="export a row for each month")
    parser.add_argument("--passes-csv", metavar="FILE", type=Path, help="export a row for each pass")
    add_force(parser)


def run(options: Namespace) -> None:
    from twin.workflows.season.clouds import USUAL_MAX_COVER
    from ui.words.seasons import bits_text, season_lines

    for path in filter(None, (options.csv, options.passes_csv)):
        check_writable(path, options.force)
        if options.weather:
            refuse_to_replace(options.weather, path, "the weather file itself")
    plan = plan_of(options, with_notes=False)
    with progress_bar("Forecasting", in_seconds=False) as progress:
        found = twin.season(
            plan,
            options.start,
            options.end,
            weather=options.weather,
            min_elevation_deg=given_mask(options),
            max_cloud=options.max_cloud or USUAL_MAX_COVER,
            spot_checks=options.spot_checks,
            progress=progress,
        )
    if options.csv:
        found.export_csv(options.csv, overwrite=options.force)
    if options.passes_csv:
        found.export_csv(options.passes_csv, by_pass=True, overwrite=options.force)
    note(found.notes)
    print_lines(options, found.to_dict(), season_lines(found))
    if options.json:
        return
    headings = ["Month", "Passes", "Clear sky", *(("Poor (p10)", "Median", "Good (p90)") if found.skies else ())]
    rows = [
        [each.month, str(each.passes), *map(bits_text, (each.clear_sky_key_bits, *(each.key_bits or {}).values()))]
        for each in found.months
    ]
    print("", table([headings, *rows]), *(["", found.skies.rule] if found.skies else []), sep="\n")
