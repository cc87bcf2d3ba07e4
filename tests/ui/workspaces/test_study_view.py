import csv

import pytest
from PySide6.QtCore import QPointF, Qt

import twin
from tests.twin.study.support import short_plan


@pytest.fixture
def operator(open_window):
    operator = open_window(short_plan())
    operator.go_to("Study")
    return operator


def run_study(operator, button=None):
    view = operator.console.study
    operator.click(button or view.start_button)
    operator.wait(view.start_button.isEnabled)
    assert view.study.complete, operator.banner.text
    return view.study


def click_at(operator, plot, x, y):
    operator.click(plot.view.viewport(), pos=plot.view.mapFromScene(plot.box.mapViewToScene(QPointF(x, y))))


@pytest.mark.slow
def test_a_sweep_is_cancelled_resumed_clicked_exported_and_reopened(operator, open_window, tmp_path):
    view = operator.console.study
    view.form.repeats.setValue(4)
    operator.click(view.start_button)
    operator.wait(lambda: view.study.trials)
    operator.click(view.cancel_button)
    operator.wait(view.resume_button.isVisible)
    assert len(view.study.trials) < 44 and view.plots[0].columns()["secure_key_bits"]
    study, path = run_study(operator, view.resume_button), operator.controller.studies.path
    assert len(study.trials) == path.read_text().count('{"index"') == 44

    click_at(operator, view.plots[0], 5, study.points[2].mean("secure_key_bits") / 1e3)
    assert operator.shown.scenario.detectors.A.afterpulse_probability == 0.05
    operator.run_to_end()
    assert operator.shown.result.totals.secure_key_bits == study.points[2].trials[0].outcome.secure_key_bits
    operator.pick_file(view.export_button, tmp_path / "sweep.csv")
    with (tmp_path / "sweep.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 44

    later = open_window()
    later.drop(path)
    assert later.console.study.isVisible() and later.console.study.study.to_dict() == study.to_dict()
    assert later.console.study.form.definition() == study.definition


@pytest.mark.slow
def test_a_heat_map_shows_failures_and_loads_the_cell_that_is_chosen(operator, qtbot):
    view = operator.console.study
    view.form.swept.show_texts({"source.signal_probability": "60, 70, 99", "link.loss_db": "30:32:2"})
    view.form.repeats.setValue(1)
    run_study(operator)
    assert "2 of the runs failed" in view.status.text()
    click_at(operator, view.plots[1], 0.2, 0.8)
    assert (operator.shown.scenario.source.signal_probability, operator.shown.scenario.link.loss_db) == (0.6, 32)
    for key in (*[Qt.Key.Key_Right] * 3, Qt.Key.Key_Return):
        qtbot.keyClick(view.plots[0].view, key)
    assert (operator.shown.scenario.source.signal_probability, operator.shown.scenario.link.loss_db) == (0.7, 30)


@pytest.mark.slow
def test_an_optimum_is_applied_in_one_click_and_leaves_the_sweep_on_its_own_tab(operator):
    view = operator.console.study
    view.form.swept.show_texts({"detectors.V.efficiency": "60"})
    view.form.repeats.setValue(1)
    sweep = run_study(operator)
    view.form.kind.setCurrentIndex(1)
    assert not any(path.startswith("detectors") for path in view.form.definition().vary)
    operator.click(view.form.papers_button)
    view.form.budget.setValue(7)
    study = run_study(operator)
    assert len(study.points) <= 7 and "4 fresh seeds" in view.status.text() and "±" in view.status.text()
    assert "Before: " in view.status.text() and "in place of yours" in operator.banner.text
    operator.click(view.apply_button)
    assert operator.shown.scenario.detectors.V.excess_bias_v == study.best.parameters["detectors.*.excess_bias_v"]
    view.form.kind.setCurrentIndex(0)
    assert view.study is sweep and view.plots[0].item.getAxis("bottom").labelText == "Detector V: efficiency, %"


def test_stations_are_ranked_and_one_is_loaded(open_window):
    operator = open_window(twin.load())
    operator.go_to("Study")
    view = operator.console.study
    view.form.kind.setCurrentIndex(2)
    view.form.mask_field.setValue(30)
    run_study(operator)
    assert [view.ranking.item(row, 0).text() for row in (0, 1)] == ["St-Hubert", "Waterloo"]
    view.ranking.cellActivated.emit(1, 0)
    assert operator.shown.scenario.station.name == "Waterloo"


@pytest.mark.slow
def test_refusals_show_and_closing_ends_a_study(operator):
    view = operator.console.study
    for texts, message in (({"link.loss_db": "loud"}, "not a number"), ({"link.extra_loss_db": "1"}, "no effect")):
        view.form.swept.show_texts(texts)
        operator.click(view.start_button)
        operator.wait(view.start_button.isEnabled)
        assert message in operator.banner.text and not view.resume_button.isVisible()
    view.form.swept.show_texts({"link.loss_db": "25:35:500"})
    operator.click(view.start_button)
    operator.wait(lambda: view.study.trials)
    operator.window.close()
    assert view.start_button.isEnabled() and not view.study.complete
