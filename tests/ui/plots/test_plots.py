import csv
from xml.etree import ElementTree

import pytest
from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QImage

from tests.support import NO_NOISE, fixed_link, part_of_pass


@pytest.fixture
def operator(open_window):
    operator = open_window(part_of_pass(60, 65))
    operator.run_to_end()
    return operator


def on_screen(plot, x, y):
    return plot.view.mapFromScene(plot.box.mapViewToScene(QPointF(x, y)))


def test_clicking_a_frame_shows_its_histogram_and_counts(operator):
    console, frames = operator.console, operator.shown.result.frames
    operator.click(console.operate.qber.view.viewport(), pos=on_screen(console.operate.qber, 62.5, 5))
    assert console.operate.histogram.frame is frames[2]
    assert console.operate.frame_card.grid.cells[1][2].text() == f"{frames[2].sifted[1, 1]:,}"
    assert console.operate.histogram.window_region.getRegion() == (-0.575, 0.575)
    operator.click(console.operate.frame_card.follow_button)
    assert console.operate.histogram.frame is frames[-1]


def test_a_double_click_leaves_no_frame_chosen(operator, qtbot):
    view = operator.console.operate
    place = on_screen(view.qber, 62.5, 5)
    operator.click(view.qber.view.viewport(), pos=place)
    qtbot.mouseDClick(view.qber.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    qtbot.mouseRelease(view.qber.view.viewport(), Qt.MouseButton.LeftButton, pos=place)
    assert view.histogram.frame is operator.shown.result.frames[-1]


def test_a_drag_after_the_menu_still_leaves_time_out(operator, qtbot):
    plot = operator.console.operate.qber
    qtbot.mousePress(plot.view.viewport(), Qt.MouseButton.RightButton, pos=on_screen(plot, 64, 3))
    qtbot.mouseRelease(operator.window.status, Qt.MouseButton.RightButton)  # The menu would get it.
    operator.drag(plot.view, (61, 3), (62, 3), (63, 3))
    assert operator.shown.scenario.analysis.exclude == "61-63"


def test_crosshair_read_outs(operator):
    console, frame = operator.console, operator.shown.result.frames[-1]
    expected = {
        console.operate.singles: (64.5, f"64 s:  {frame.singles:,} /s"),
        console.operate.qber: (64.5, f"{100 * frame.qber:.2f} %"),
        console.operate.histogram: (0.04, f"{frame.histogram[16]:,} clicks"),
    }
    for plot, (x, text) in expected.items():
        plot.view.scene().sigMouseMoved.emit(plot.box.mapViewToScene(QPointF(x, 1)))
        assert text in plot.readout.text()


@pytest.mark.slow
def test_every_plot_exports_in_every_format(operator, tmp_path):
    for plot in reversed(operator.console.plots):  # So that the live QBER is written last.
        for action, suffix in zip(plot.export_menu.actions(), ("png", "svg", "csv"), strict=False):
            operator.pick_file(action, tmp_path / f"{plot.title}.{suffix}")
        image = QImage(str(tmp_path / f"{plot.title}.png"))
        assert len({image.pixel(x, y) for x in range(0, image.width(), 5) for y in range(0, image.height(), 5)}) > 5
        assert len(ElementTree.parse(tmp_path / f"{plot.title}.svg").findall(".//{*}path")) > 0
    with (tmp_path / "QBER.csv").open() as file:
        assert [float(row["qber"]) for row in csv.DictReader(file)] == [
            frame.qber for frame in operator.shown.result.frames
        ]


def test_an_export_that_fails_says_why(operator, tmp_path):
    operator.pick_file(operator.console.operate.qber.export_menu.actions()[1], tmp_path / "missing" / "plot.svg")
    assert "cannot be written: no such file or directory" in operator.banner.text


def test_exporting_tags_and_analysing_again(operator, tmp_path):
    totals = operator.shown.result.totals
    operator.pick_file(operator.menus.tags.actions()[3], tmp_path / "bob.csv")
    operator.wait(lambda: operator.banner.text)
    assert (tmp_path / "bob.csv").read_text().count("\n") == totals.detections + 1

    operator.type("analysis.window_ns", "0.3")
    operator.wait(lambda: operator.shown.result.frames[0].window_ns == 0.3)
    assert operator.shown.result.totals.sifted_bits < 0.7 * totals.sifted_bits


def test_an_export_has_a_title_labelled_marks_and_a_light_version(open_window, tmp_path):
    operator = open_window(part_of_pass(60, 62, {"script.events": "61 eve"}))
    operator.run_to_end()
    singles = operator.console.operate.singles
    for action, name in zip(singles.export_menu.actions()[3:], ("light.png", "light.svg"), strict=True):
        operator.pick_file(action, tmp_path / name)
    texts = {each.text for each in ElementTree.parse(tmp_path / "light.svg").findall(".//{*}text")}
    assert {"Singles: baseline", "Eve arrives", "Total"} <= texts and "Estimate" not in texts
    assert (
        QImage(str(tmp_path / "light.png")).pixelColor(1, 1).lightness()
        > 240
        > singles.image().pixelColor(1, 1).lightness()
    )


def test_an_imbalance_is_previewed_before_the_run(open_window):
    operator = open_window(fixed_link(5, 30, NO_NOISE))
    view = operator.console.operate
    view.by_detector.setChecked(True)
    operator.type("detectors.H.efficiency", "63")
    assert view.singles.detector_estimates[0].getData()[1] == pytest.approx(100 * (0.9 / 0.975 - 1), abs=1)
    operator.type("link.loss_db", "10")
    assert "saturation" in view.singles.readout.text()


def test_tuning_one_detector_shows_in_all_three_plots(open_window):
    operator = open_window(fixed_link(500, 30))
    view = operator.console.operate
    assert view.singles.legend.names == ["Simple model", "Estimate"]
    operator.step_to(1)
    assert view.singles.legend.names == ["Total", "Simple model"]
    operator.type("detectors.V.jitter_fwhm_ns", "1.5")
    operator.type("detectors.H.efficiency", "66")
    operator.type("detectors.A.dark_rate_hz", "2000")
    operator.step_to(3)
    assert view.by_detector.isChecked() and view.singles.legend.names == view.histogram.legend.names == list("HVDA")

    peaks = {name: curve.getData()[1].max() for name, curve in view.histogram.detectors.items()}
    assert peaks["V"] / peaks["D"] == pytest.approx(0.4 / 1.5, abs=0.08)
    departures = view.singles.detectors["H"].getData()[1]
    low, high = view.singles.box.viewRange()[1]
    assert (departures[0] - departures[2]) / (high - low) > 0.15  # Of the plot's height, for 6 % fewer counts.
    errors = {name: curve.getData()[1] for name, curve in view.qber.detectors.items()}
    assert errors["A"][2] > 3 * errors["A"][0] and errors["D"][2] < 2 * errors["D"][0]
