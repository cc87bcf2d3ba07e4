"""List the ground stations; or, given an orbit or dates, rank them by key."""

from argparse import ArgumentParser, Namespace

from app.cli.options import add_dates, add_scenario, assigned_values, given_mask
from app.cli.printing import note, print_lines
from app.cli.studying import add_study_file, add_study_options, start_study
from twin.scenario import Scenario, with_values

EXAMPLE = "qeyssat-twin stations baseline --from 2026-12-15 --to 2026-12-18"


def add_arguments(parser: ArgumentParser) -> None:
    add_scenario(parser)
    parser.set_defaults(scenario=None)
    add_dates(parser, "default: the one orbit that holds the scenario's pass", "default: a week after --from")
    parser.add_argument("--save", metavar="NAME", help="save --station, with any station.* values from --set")
    add_study_file(parser)
    add_study_options(parser, needs_workers=False)


def run(options: Namespace) -> None:
    asked = (options.scenario, options.pass_file, options.start, options.end, options.min_elevation)
    if options.save or not any((*asked, options.out, options.csv, options.scheduler)):
        _list_stations(options)
        return
    from twin.study.running import station_choice_of

    options.scenario = options.scenario or "baseline"
    start_study(options, station_choice_of(options.start, options.end, given_mask(options)))


def _list_stations(options: Namespace) -> None:
    from twin.loading.stations import known_stations, save_station, station_values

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
