from datetime import UTC, datetime
from types import SimpleNamespace

import pytest
from PySide6.QtCore import QDate, QPointF, Qt
from PySide6.QtWidgets import QInputDialog

import twin
from app.gui import pass_search
from tests.support import MICIUS_TLE
from tests.twin.formats.orbits import writers as written
from tests.twin.link.test_measured_links import LINK, ORBIT
from tests.twin.scenario.test_every_parameter_matters import ISS_TLE
from twin.loading.stations import known_stations
from ui.shell.questions import ColumnQuestion, SatelliteQuestion
from ui.words.passes import PASS_COLUMNS


def listed(operator, condition=bool):
    rows = operator.console.planner.list

    def passes():
        return [rows.topLevelItem(index).planned for index in range(rows.topLevelItemCount())]

    operator.wait(lambda: passes() and condition(passes()))
    return passes()


@pytest.mark.slow
def test_from_no_file_to_a_running_pass(open_window, qtbot):
    operator = open_window()
    planner = operator.console.planner
    operator.go_to("Plan")
    planner.mask_field.setValue(35)
    planner.station.textActivated.emit("Calgary")
    planner.first_day.setDate(QDate(2027, 1, 4))
    planner.last_day.setDate(QDate(2027, 1, 9))
    listed(operator, lambda passes: any(each.rise.year == 2027 for each in passes))
    planner.list.sortByColumn(len(PASS_COLUMNS) - 1, Qt.SortOrder.DescendingOrder)
    passes = listed(operator)
    assert [each.estimated_key_bits for each in passes] == sorted(
        (each.estimated_key_bits for each in passes), reverse=True
    )

    row = planner.list.visualItemRect(planner.list.topLevelItem(0)).center()
    operator.click(planner.list.viewport(), pos=row)
    qtbot.mouseDClick(planner.list.viewport(), Qt.MouseButton.LeftButton, pos=row)
    assert f"over Calgary, {passes[0].rise:%Y-%m-%d %H:%M}" in operator.console.timeline.title.text()
    assert listed(operator) == passes and planner.list.topLevelItem(0).text(1).startswith("▶")

    starts = [plot.satellite.pos() for plot in (planner.sky, planner.map)]
    operator.menus.record.setChecked(False)
    operator.run_to_end()
    assert operator.shown.result.totals.secure_key_bits == pytest.approx(passes[0].estimated_key_bits, rel=0.15)
    track = operator.shown.plan.track
    assert planner.map.satellite.pos().y() == pytest.approx(track.latitude_deg[-1])
    assert (planner.sky.satellite.pos() - starts[0]).manhattanLength() > 100


def test_a_long_list_shows_the_pass_that_is_loaded(open_window):
    operator = open_window()
    planner = operator.console.planner
    operator.go_to("Plan")
    listed(operator)
    planner.key_only.setChecked(False)
    planner.first_day.setDate(QDate(2026, 11, 10))
    planner.last_day.setDate(QDate(2026, 12, 16))
    passes = listed(operator, lambda passes: passes[0].rise < datetime(2026, 11, 15, tzinfo=UTC))
    rows = [planner.list.topLevelItem(index) for index in range(len(passes))]
    on_show = [row for row in rows if planner.list.viewport().rect().intersects(planner.list.visualItemRect(row))]
    assert rows[0] not in on_show and any(row.text(1).startswith("▶") for row in on_show)


def test_the_budget_stacks_to_the_loss_and_follows_an_edit(open_window):
    operator = open_window()
    operator.type("link.extra_loss_db", "2")
    operator.go_to("Plan")
    budget = operator.console.planner.budget
    assert list(budget.terms_db) == ["diffraction", "turbulence", "pointing", "atmosphere", "optics", "extra"]
    assert budget.layers[5].getData()[1].min() == pytest.approx(38.03, abs=0.01)
    assert not budget.total.isVisible()


def test_the_budget_shows_what_a_negative_extra_loss_takes_away(open_window):
    operator = open_window()
    operator.type("link.extra_loss_db", "-8")
    operator.go_to("Plan")
    budget = operator.console.planner.budget
    assert budget.total.isVisible() and budget.total.getData()[1].min() == pytest.approx(28.03, abs=0.01)
    assert budget.describe(QPointF(69, 30)) == "extra -8.0 of 28.0 dB"
    assert budget.describe(QPointF(69, 20)).startswith("turbulence")


def test_a_pasted_catalogue_offers_a_choice(open_window, monkeypatch, qtbot):
    operator = open_window()
    monkeypatch.setattr(QInputDialog, "getMultiLineText", lambda *_: (f"QSS\n{MICIUS_TLE}\n{ISS_TLE}", True))
    operator.go_to("Plan")
    operator.click(operator.console.planner.paste_button)
    question = operator.window.findChild(SatelliteQuestion)
    qtbot.keyClicks(question.filter, "iss")
    question.accept()
    assert operator.shown.plan.track.title.startswith("ISS over") and operator.console.planner.mask_field.value() == 10
    listed(operator, lambda passes: {each.satellite for each in passes} == {"QSS", "ISS"})
    operator.click(operator.console.planner.design_button)
    assert operator.shown.plan.track.kind == "designed"


def test_unclear_columns_are_mapped_in_a_preview(open_window, write):
    operator = open_window()
    operator.drop(write("pass.csv", "t,Range,Att\n0,600,30\n1,601,31\n2,603,31.5\n"))
    question = operator.window.findChild(ColumnQuestion)
    assert (question.preview.item(3, 2).text(), operator.shown.plan.track.kind) == ("31", "designed")
    question.choices[1][1].setCurrentText("km")
    question.choices[2][0].setCurrentText("loss")
    question.choices[2][1].setCurrentText("dB")
    question.accept()
    assert operator.shown.plan.track.measured_loss_db.tolist() == [30, 31, 31.5]


def test_a_dropped_pair_a_dropped_report_and_an_exported_profile(open_window, write, tmp_path):
    operator = open_window(twin.load("micius"))
    operator.go_to("Plan")
    operator.drop(write("link.csv", LINK), write("orbit.csv", ORBIT))
    assert (operator.shown.plan.duration_s, list(operator.console.planner.budget.terms_db)) == (30, ["table"])
    operator.drop(write("aer.txt", written.aer_fixed_width()))
    assert operator.shown.plan.track.title.startswith("QSS over Xinglong")
    operator.pick_file(operator.menus.link, tmp_path / "out.csv")
    assert twin.load(tmp_path / "out.csv").duration_s == operator.shown.plan.duration_s == 265


def test_saving_a_station(open_window, monkeypatch):
    operator = open_window()
    operator.type("station.latitude_deg", "48")
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("Roof", True))
    operator.go_to("Plan")
    operator.click(operator.console.planner.save_button)
    assert known_stations()["Roof"].latitude_deg == 48
    assert operator.console.planner.station.currentText() == "Roof"


def test_the_loaded_pass_is_marked_with_its_own_length_and_the_list_can_be_filtered(open_window):
    operator = open_window()
    planner = operator.console.planner
    operator.go_to("Plan")
    for mask_deg in (45, 20):
        planner.mask_field.setValue(mask_deg)
        operator.wait(lambda: planner.lists(operator.shown.plan.track))
        (loaded,) = planner.list.findItems("▶", Qt.MatchFlag.MatchStartsWith, 1)
        assert loaded.planned.duration_s == pytest.approx(operator.shown.plan.duration_s, abs=1)
        assert operator.shown.scenario.orbit.min_elevation_deg == mask_deg
    planner.key_only.setChecked(True)
    rows = [planner.list.topLevelItem(index) for index in range(planner.list.topLevelItemCount())]
    assert {(row.isHidden(), row.planned.estimated_key_bits > 0) for row in rows if row is not loaded} <= {
        (True, False),
        (False, True),
    }
    assert any(row.isHidden() for row in rows) and "az " in operator.console.readouts.elevation.detail.text()


def test_the_list_starts_today_only_where_the_orbit_allows(open_window, monkeypatch):
    monkeypatch.setattr(pass_search, "time", SimpleNamespace(time=datetime(2027, 3, 1, tzinfo=UTC).timestamp))
    operator = open_window()
    planner = operator.console.planner
    operator.go_to("Plan")
    listed(operator)
    assert planner.first_day.date() == QDate(2027, 3, 1) and planner.lists(operator.shown.plan.track)
    planner.tle_pasted.emit(MICIUS_TLE)
    listed(operator, lambda passes: passes[0].rise.year == 2016)
    assert planner.first_day.date() == QDate(2016, 12, 18)
