"""What each command does. Heavy modules load on first use, and only the window loads Qt."""

import gc
import json
import math
import sys
from argparse import Namespace
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import twin
from app.printing import assigned_values, note, print_lines, summary, table
from app.progress import progress_bar
from app.qt_check import qt_problem, require_qt
from app.reference import parameter_records, parameter_reference, parameter_table
from twin.formats.files import is_file
from twin.scenario import PARAMETERS

if TYPE_CHECKING:
    from twin.plan import Plan


def window(options: Namespace) -> int:
    gc.disable()  # Collecting while everything is imported would take a tenth of the start. `open_window` resumes it.
    from twin.loading import file_kind

    has_no_plan = is_file(options.scenario) and file_kind(Path(options.scenario)) in ("tags", "study")
    plan = twin.load() if has_no_plan else plan_of(options, with_notes=False)
    if problem := qt_problem():
        print(f"qeyssat-twin: {problem}", file=sys.stderr)
        return 1
    import app.session  # noqa: F401  Before Qt, which reads the source of every module that is imported after it.
    from app.launch import open_window

    is_plain = not (_scenario_values(options) or options.pass_file or options.station)
    return open_window(plan, options.scenario if is_plain else None)


def run(options: Namespace) -> None:
    from twin.loading import revise

    if options.branch is None:
        plan = plan_of(options)
    else:
        plan = twin.branch(plan_of(Namespace(**vars(options) | {"set": []})), options.branch, assigned_values(options))
    if options.event:
        plan = revise(plan, {"script.events": "\n".join([plan.scenario.script.events, *options.event])})
    with progress_bar("Simulating", f"What had run is kept in {options.out}." if options.out else "") as progress:
        result = twin.simulate(plan, options.out, overwrite=options.force, progress=progress)
    print_lines(
        options, result.to_dict(), summary(result) + ([("Recorded to", str(options.out))] if options.out else [])
    )


def keylength(options: Namespace) -> None:
    from twin.formats.key_counts import key_from_file

    estimate = key_from_file(options.counts, dict(options.set))
    lines = [
        ("Secure key", f"{estimate.secure_key_bits:,} bits"),
        ("Single-photon events", f"at least {estimate.single_photon_events:,.0f}"),
        ("Phase error", f"at most {estimate.phase_error:.2%}"),
    ]
    document = {name: value for name, value in asdict(estimate).items() if name != "unfloored_bits"}
    print_lines(options, {"secure_key_bits": estimate.secure_key_bits, **document}, lines)


def passes(options: Namespace) -> None:
    from app.pass_text import pass_table

    found = twin.list_passes(
        [options.scenario, *options.pass_file],
        station=options.station,
        start=options.start,
        end=options.end,
        min_elevation_deg=options.min_elevation,
        values=_scenario_values(options),
    )
    note(found.notes)
    print(json.dumps([each.to_dict() for each in found.passes]) if options.json else pass_table(found))


def link(options: Namespace) -> None:
    from twin.link.profile import link_profile, loss_terms_db

    plan = plan_of(options)
    if options.out:
        twin.export_link(plan, options.out, overwrite=options.force)
    profile, terms = link_profile(plan.track, plan.scenario), loss_terms_db(plan.track, plan.scenario)
    document = {name: getattr(profile, name).tolist() for name in ("time_s", "loss_db", "background_cps")}
    document["terms_db"] = {name: term.tolist() for name, term in terms.items()}
    document["estimate"] = {
        name: [None if math.isnan(each) else each for each in column.tolist()]
        for name, column in twin.forecast(plan)._asdict().items()
    }
    ends = [profile.loss_db.argmin(), profile.loss_db.argmax()]
    lines = [(plan.track.title, ""), ("", f"{'best':>10}{'worst':>10}")]
    for name, column in (terms | {"loss": profile.loss_db}).items():
        lines.append((f"{name.capitalize()}, dB", "{:10.2f}{:10.2f}".format(*column[ends])))
    lines.append(("Background, 1/s", "{:10,.0f}{:10,.0f}".format(*profile.background_cps[ends])))
    if not options.json:
        print(lines.pop(0)[0])
    print_lines(options, document, lines + ([("Written to", str(options.out))] if options.out else []))


def params(options: Namespace) -> None:
    if options.markdown:
        print(parameter_reference(), end="")
        return
    plan = plan_of(options)
    if options.out:
        twin.save_scenario(plan, options.out, overwrite=options.force)
        print_lines(options, {"out": str(options.out)}, [("Saved to", str(options.out))])
    else:
        print(json.dumps(parameter_records(plan)) if options.json else parameter_table(plan))


def bench(options: Namespace) -> None:
    from app.bench.engine import measure_engine
    from app.bench.figures import describe
    from app.bench.scale import measure_scale
    from app.bench.studies import measure_studies

    plan = plan_of(options)
    figures = measure_engine(plan)
    if options.scale:
        figures |= measure_scale(plan)
    if options.studies:
        figures |= measure_studies(plan)
    if options.window:
        require_qt()
        from app.bench.window import measure_window

        figures |= measure_window(plan)
    print_lines(options, figures, describe(figures))


def validate(options: Namespace) -> None:
    from app.reports import validation_page
    from twin.validation.findings import HEADINGS

    if options.out:
        require_qt()
        from ui.validation_page import check_page

        check_page(options.out, options.force)
    with progress_bar("Validating", in_seconds=False) as progress:
        found = twin.validate(seeds=options.seeds, micius_table=options.micius_table, progress=progress)
    if options.out:
        validation_page(found, options.out, overwrite=options.force)
    if options.json:
        print(json.dumps(found.to_dict()))
        return
    for section in (each for each in found.sections if each.rows):
        print(table([[section.title, *HEADINGS[1:4]], *(row.cells()[:4] for row in section.rows)]), end="\n\n")
    print(f"Written to {options.out}" if options.out else "--out writes the page, with reasons, plots and assumptions.")


def desktop(options: Namespace) -> None:
    from app.desktop import add_to_menu

    entry = str(add_to_menu(overwrite=options.force))
    print_lines(options, {"out": entry}, [("Written to", entry)])


def _scenario_values(options: Namespace) -> dict[str, Any]:
    flags = {"run.seed": options.seed, "orbit.satellite": options.satellite, "orbit.columns": options.columns}
    return assigned_values(options) | {path: value for path, value in flags.items() if value is not None}


def plan_of(options: Namespace, with_notes: bool = True) -> "Plan":
    values = _scenario_values(options)
    plan = twin.load(options.scenario, pass_file=options.pass_file, station=options.station, values=values)
    notes = [PARAMETERS[path].idle_note for path in values if not plan.applies(PARAMETERS[path])]
    note([*notes, *(plan.track.notes if with_notes else ())])
    return plan
