import json
import re

import pytest

import twin
from app.cli import main
from app.reports import validation_page
from tests.support import real_file
from twin.validation.assumptions import assumption_sections
from twin.validation.findings import Kind, Row, Section, Validation
from twin.validation.finite_key import finite_key_sections
from twin.validation.micius import write_loss_table

QUICK = Validation(1, [*finite_key_sections(), *assumption_sections()])


@pytest.mark.slow
def test_the_whole_page(qapp, tmp_path, capsys):
    assert main(["validate", "--seeds", "1", "--json", "--out", str(tmp_path / "page.md")]) == 0
    found, page = json.loads(capsys.readouterr().out), (tmp_path / "page.md").read_text("utf-8")
    pictures = re.findall(r"!\[.*\]\((.*)\)", page)
    assert len(pictures) == 12 and all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in pictures)
    assert "`visibility_km` 5" in page and "## Not modelled" in page

    for section, rows in found.items():
        for quantity, row in rows.items():
            assert row["bound"][0] <= row["ours"] <= row["bound"][1], (section, quantity)
            if not isinstance(row["published"], str) and not row["reason"]:
                assert row["ours"] == pytest.approx(row["published"], rel=0.01), (section, quantity)
    assert found["Baseline pass"]["Loss at the zenith, dB"]["kind"] == "fit"
    assert found["Coincidence histogram"]["Coincidence window, ns"]["kind"] == "input"
    assert re.match(r"# Validation\n\n## Summary\n\n.*All are within their bounds.*\n\n- (Dark|Micius|Jinan)", page)
    assert found["Coincidence histogram"]["Peak FWHM, ps"]["ours"] == pytest.approx(434, rel=0.05)
    assert found["Recharge"]["Deadtime, ns"]["ours"] == pytest.approx(51.2, abs=4)
    assert sum(found["Tag files"][f"{side}'s tags, MB"]["ours"] for side in ("Alice", "Bob")) < 100
    series = [row["ours"] for row in found["Afterpulsing"].values()]
    assert series[:4] == pytest.approx([0.62, 1.50, 2.38, 4.24], abs=0.1)  # From an independent Monte Carlo.
    assert series[4:] == sorted(series[4:], reverse=True)
    assert found["Micius from its measured loss"]["Detections"]["ours"] == pytest.approx(3_551_136, rel=0.15)


def test_the_built_in_micius_curve_lets_through_as_much_as_the_whole_table(tmp_path):
    coarse, whole = (
        twin.forecast(twin.load("micius", pass_file=table)).singles_cps.mean()
        for table in (write_loss_table(tmp_path), real_file("link/micius_2016-12-19.csv"))
    )
    assert coarse == pytest.approx(whole, rel=0.01)


def test_a_row_gives_the_spread_the_difference_and_its_bound():
    counts = Row("Counts", Kind.FIT, 1000, [1090, 1100, 1110], (900, 1200), 0, "Why")
    assert counts.cells() == ["Counts", "fit", "1,000", "1,100 ± 10", "+10.0 %", "900 to 1,200", "Why"]
    key = Row("Key", Kind.INPUT, "not given", [2.5], (1, 2), 1)
    assert key.cells() == ["Key", "input", "not given", "2.5", "", "1.0 to 2.0: OUTSIDE", ""]


def test_the_summary_names_what_is_out_of_bounds_and_ranks_misses_by_their_ratio():
    rows = [
        Row("Double", Kind.PREDICTION, 10, [20], (0, 30)),
        Row("Third", Kind.PREDICTION, 30, [10], (20, 40), 0, "A reason is no excuse"),
        Row("Close", Kind.PREDICTION, 10, [11], (0, 30)),
        Row("Put in", Kind.INPUT, 1, [20], (0, 30)),
    ]
    summary = Validation(1, [Section("First", "", rows[:1]), Section("Pass", "", rows)]).summary
    assert "Outside their bounds: Pass: Third." in summary.method
    assert summary.points == ["Pass. Third: 10 against 30.", "First. Double: 20 against 10."]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "page.doc"], ".html or .md"),
        (["--out", "nowhere/page.md"], "no such folder"),
        (["--seeds", "0"], "1 to 50"),
        (["--micius-table", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_is_refused_before_any_run(capsys, arguments, message):
    assert main(["validate", *arguments]) == 2
    error = capsys.readouterr().err
    assert message in error and "Validating" not in error


def test_a_page_is_not_replaced_unasked(qapp, tmp_path):
    validation_page(QUICK, tmp_path / "page.html")
    with pytest.raises(twin.InputError, match="already exists"):
        validation_page(QUICK, tmp_path / "page.html")
    assert "data:image/png" in (tmp_path / "page.html").read_text("utf-8")
