"""The pass report, as self-contained HTML or as PDF. Page one has the verdict, the key, the plots and the events."""

from collections.abc import Iterator
from html import escape
from pathlib import Path

from twin.analysis.alarms import Acknowledgements
from twin.analysis.frame import described_delays
from twin.errors import InputError
from twin.formats.files import writing
from twin.results.result import Result
from twin.scenario import PARAMETERS
from twin.version import VERSION
from ui.plots.causes import CausePlot
from ui.plots.histogram import HistogramPlot
from ui.plots.qber import QberPlot
from ui.plots.singles import SinglesPlot
from ui.reports.pages import PAGE_WIDTH, html_figure, html_page, html_table, pdf_of
from ui.snapshot import Snapshot
from ui.theme import THEMES
from ui.widgets.basics import percent
from ui.words.parameters import full_label, value_text
from ui.words.runs import WHAT_IF, audit_text, preset_of, run_title

REPORT_SUFFIXES = (".pdf", ".html", ".htm")
_PLOT_HEIGHT = 165


def write_report(result: Result, path: Path, seen_s: Acknowledgements, *, overwrite: bool, full: bool) -> None:
    """With `full` it lists every setting that applies, and not only those that differ from the preset."""
    if path.suffix.lower() not in REPORT_SUFFIXES:
        raise InputError(f"{path}: a report is written as .pdf or .html.")
    with writing(path, overwrite) as scratch:
        title = f"Pass report: {run_title(result.plan)}"
        page = html_page(title, "".join([*_first_page(result, seen_s), *_details(result, full)]))
        scratch.write_bytes(pdf_of(page, title) if path.suffix.lower() == ".pdf" else page.encode())


def _first_page(result: Result, seen_s: Acknowledgements) -> Iterator[str]:
    plan = result.plan
    totals = result.totals
    theme = THEMES["light"]
    is_good = totals.secure_key_bits and (result.audit is None or result.audit.key_is_secret)
    colour = theme.good if is_good else theme.bad
    yield f'<p style="font-size: 12pt; color: {colour}"><b>{escape(_verdict(result))}</b></p>'
    flown = f"{totals.duration_s:g} s from {plan.start_s:g} s" + ("" if result.complete else ", stopped early")
    limit = f"; the key runs out at {percent(result.qber_limit, 1)}" if result.qber_limit else ""
    summary = [
        ("Pass", plan.track.title),
        ("Flown", f"{flown}, with {totals.locked_frames} of {len(result.frames)} frames locked"),
        ("Secure key", f"{totals.secure_key_bits:,} bits, from {totals.sifted_bits:,} sifted"),
        ("QBER", f"{percent(totals.qber)}{limit}"),
    ]
    if delays := described_delays(result.frames):
        summary.append(("Cable delays, corrected", delays))
    if totals.settings.exclude:
        summary.append(("Left out", f"{totals.settings.exclude} s. {WHAT_IF}"))
    if result.audit:
        summary.append(("Audit", audit_text(result.audit)))
    yield html_table([], summary)
    yield from _live_plots(result)
    yield "<h2>What happened when</h2>"
    yield html_table(["Time, s", "What", "Kind", "Cleared, s", "Seen, s"], _happenings(result, seen_s))


def _verdict(result: Result) -> str:
    bits = result.totals.secure_key_bits
    if not bits:
        return f"No key. {result.no_key_reason}"
    if result.audit and not result.audit.key_is_secret:
        return f"{bits:,} bits of key were granted, but they are NOT SECRET, as only the simulator knows."
    kinds = ", ".join(dict.fromkeys(alarm.kind for alarm in result.alarms))
    return f"This pass gave {bits:,} bits of key" + (f". Alarms: {kinds}." if kinds else ", and raised no alarm.")


def _live_plots(result: Result) -> Iterator[str]:
    snapshot = Snapshot.finished(result)
    singles = SinglesPlot()
    qber = QberPlot()
    histogram = HistogramPlot()
    singles.show_snapshot(snapshot)
    singles.edit_marks.show_changes(())  # Their labels would hide the curve's top, and the plot beneath has them.
    qber.show_snapshot(snapshot)
    frame = max(result.frames, key=lambda each: each.coincidences, default=None)
    histogram.show_frame(frame, result.source.nominal(result.plan.scenario).period_ps / 1e3)
    wide, narrow = round(0.66 * PAGE_WIDTH), round(0.31 * PAGE_WIDTH)
    over_time = "".join(html_figure(plot, plot.title, wide, _PLOT_HEIGHT) for plot in (singles, qber))
    caption = f"Coincidences at {frame.time_s:g} s, the busiest frame" if frame else "Coincidences"
    beside = html_figure(histogram, caption, narrow, 2 * _PLOT_HEIGHT + 30)
    cell = '<td valign="top" style="border: none; padding: 0 4px 0 0">'
    yield f'<table cellspacing="0"><tr>{cell}{over_time}</td>{cell}{beside}</td></tr></table>'


def _happenings(result: Result, seen_s: Acknowledgements) -> list[tuple[float, str, str, object, object]]:
    rows: list[tuple[float, str, str, object, object]] = [
        (round(change.time_s, 1), change.describe(), "script" if change.is_scripted else "operator", "", "")
        for change in result.changes
        if change.describe()
    ]
    for alarm in result.alarms:
        seen = round(seen_s[alarm.identity], 1) if alarm.identity in seen_s else "–"
        rows.append(
            (alarm.raised_s, f"{alarm.kind}: {alarm.detail}", f"{alarm.severity} alarm", alarm.cleared_s or "–", seen)
        )
    return sorted(rows, key=lambda row: row[0])


def _details(result: Result, full: bool) -> Iterator[str]:
    yield '<h2 style="page-break-before: always">Where the bits went</h2>'
    yield html_table(["Stage", "Bits left"], [(name, f"{bits:,}") for name, bits in result.key_report().stages.items()])
    if result.explanation:
        causes = CausePlot()
        causes.show_snapshot(Snapshot.finished(result))
        yield html_figure(causes, "Errors by cause, as only the simulator knows them")
    plan = result.plan
    name, preset = preset_of(plan)
    applying = [parameter for parameter in PARAMETERS.values() if plan.applies(parameter)]
    differing = [
        (full_label(each.path), value_text(each, each.value_in(plan.scenario)), value_text(each, each.value_in(preset)))
        for each in applying
        if each.value_in(plan.scenario) != each.value_in(preset)
    ]
    yield f"<h2>Settings that differ from the {name} preset</h2>"
    yield html_table(["Setting", "At the start", "In the preset"], differing)
    if full:
        yield "<h2>Every setting that applies</h2>"
        rows = [(full_label(each.path), value_text(each, each.value_in(plan.scenario))) for each in applying]
        yield html_table(["Setting", "At the start"], rows)
    made_by = f"Made by qeyssat-twin {VERSION} with seed {plan.scenario.run.seed}"
    yield f"<p>{made_by}. It is an independent simulation, and its keys must never protect anything.</p>"
