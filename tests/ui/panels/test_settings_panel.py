import re

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLabel, QLineEdit

import twin
from tests.support import fixed_link
from twin.scenario import PARAMETERS, Scenario


def test_every_parameter_has_an_editor_with_its_range(open_window):
    operator = open_window()
    for path, parameter in PARAMETERS.items():
        if path == "script.events":  # It has an editor of its own.
            continue
        assert "Allowed: " + parameter.allowed(percent=True).split(",")[0] in operator.editor(path).toolTip()


def test_set_all_derived_deadtime_and_reset(open_window):
    operator = open_window(twin.load("micius"))
    panel = operator.window.detectors
    assert [label.text() for label in panel.deadtimes] == ["33.5", "32.6", "29.4", "33.0"]
    assert operator.editor("detectors.*.recharge_time_ns").field.text() == ""
    operator.type("detectors.*.recharge_time_ns", "1100")
    assert [label.text() for label in panel.deadtimes] == ["51.2", "51.2", "46.8", "51.2"]
    operator.click(panel.reset_button)
    assert operator.shown.scenario.detectors == Scenario().detectors
    operator.click(panel.revert_button)
    assert operator.shown.scenario.detectors == twin.load("micius").scenario.detectors


@pytest.mark.parametrize(
    ("path", "text", "message"),
    [
        (
            "detectors.V.efficiency",
            "150",
            "Detector V: efficiency: '150' is out of range. Allowed: 0 to 100 %.",
        ),
        ("detectors.H.threshold_v", "5", "Detector H: threshold (5 V) must be from 0 to below pulse height"),
        ("run.stop_s", "900", "to 138 s"),
        ("orbit.tle", "<b>not a TLE</b>", "no TLE was found"),
    ],
)
def test_a_bad_value_is_explained_and_the_old_one_stays(open_window, path, text, message):
    operator = open_window()
    before = operator.editor(path).field.text()
    operator.type(path, text)
    assert message in operator.banner.text
    assert (operator.editor(path).field.text(), operator.shown.scenario) == (before, Scenario())
    operator.type("eve.delay_ns", "1,5")
    assert (operator.banner.text, operator.shown.scenario.eve.delay_ns) == ("", 1.5)


def test_run_takes_up_a_value_typed_without_enter(open_window):
    operator = open_window(fixed_link(1))
    operator.type("detectors.H.efficiency", "10", enter=False)
    operator.run_to_end()
    assert operator.shown.result.plan.scenario.detectors.H.efficiency == 0.1


def test_arrows_step_within_the_range_and_the_wheel_waits_for_focus(open_window, qtbot):
    operator = open_window()
    field = operator.editor("detectors.H.efficiency").field
    for _ in range(8):
        qtbot.keyClick(field, Qt.Key.Key_Up)
    assert (field.text(), operator.banner.text) == ("100", "")
    field.clearFocus()
    wheel = QWheelEvent(
        QPointF(),
        QPointF(),
        QPoint(),
        QPoint(0, -120),
        Qt.MouseButton.NoButton,
        Qt.KeyboardModifier.NoModifier,
        Qt.ScrollPhase.NoScrollPhase,
        False,
    )
    QApplication.sendEvent(field, wheel)
    assert operator.shown.scenario.detectors.H.efficiency == 1


def test_panels_show_only_what_applies(open_window):
    operator = open_window(twin.load(values={"run.start_s": 100}))
    assert operator.editor("link.loss_db").isHidden() and not operator.editor("station.visibility_km").isHidden()
    operator.choose("link.mode", "fixed")
    assert operator.editor("station.visibility_km").isHidden() and not operator.editor("link.loss_db").isHidden()
    assert operator.console.readouts.elevation.detail.text() == "fixed link"


def test_timeline_handles_set_start_and_stop(open_window):
    operator = open_window()
    for handle, time_s in zip(operator.console.timeline.handles, (20.3, 99.8), strict=True):
        handle.setValue(time_s)
        handle.sigPositionChangeFinished.emit(handle)
    assert (operator.shown.plan.start_s, operator.shown.plan.stop_s) == (20, 100)


def test_the_window_fits_a_small_screen(open_window):
    window = open_window().window
    assert window.minimumSizeHint().width() <= 1366 and window.minimumSizeHint().height() <= 700
    assert window.settings.scroller.horizontalScrollBar().maximum() == 0


def on_show(settings):
    return {
        path for group in settings.groups.values() for path, each in group.panel.editors.items() if each.isVisible()
    }


def test_groups_suit_the_workspace_and_can_be_searched_and_filtered(open_window):
    operator = open_window()
    settings = operator.window.settings
    for path in ("detectors.H.efficiency", "eve.intercept_fraction"):
        assert not operator.editor(path).visibleRegion().isEmpty()
    assert not {"detectors.H.threshold_v", "station.name", "source.kind"} & on_show(settings)
    operator.click(settings.groups["Detectors"].more_button)
    assert "detectors.H.threshold_v" in on_show(settings)
    operator.go_to("Plan")
    assert "station.name" in on_show(settings) and "detectors.H.efficiency" not in on_show(settings)

    settings.search.setText("pps JITTER")
    assert on_show(settings) == {"clocks.alice.pps_jitter_ns", "clocks.bob.pps_jitter_ns"}
    settings.search.setText("heralding")
    assert not on_show(settings) and "applies only to the entangled source" in settings.hint.text()
    settings.search.clear()
    operator.window.edited.emit({"channel.rotation_deg": 3, "station.albedo": 0.5, "source.monitor_fraction": 0.02})
    settings.changed_only.setChecked(True)
    assert on_show(settings) == {"channel.rotation_deg", "source.monitor_fraction"}  # The albedo does not apply.


def test_tab_goes_through_the_detectors_as_they_are_read(open_window, qtbot):
    operator = open_window()
    operator.activate()
    operator.editor("detectors.A.efficiency").field.setFocus()
    for path in ("detectors.*.efficiency", "detectors.H.dark_rate_hz", "detectors.V.dark_rate_hz"):
        qtbot.keyClick(operator.window.focusWidget(), Qt.Key.Key_Tab)
        assert operator.window.focusWidget() is operator.editor(path).field


def test_no_form_shows_a_path(open_window):
    window = open_window().window
    texts = [each.text() for kind in (QLabel, QAbstractButton, QLineEdit) for each in window.findChildren(kind)]
    texts += [box.itemText(index) for box in window.findChildren(QComboBox) for index in range(box.count())]
    assert len(texts) > 500 and [text for text in texts if re.search(r"[a-z]\.[\w*.]*[a-z]_[a-z]", text)] == []


def test_a_group_below_the_fold_is_scrolled_into_view_by_its_shortcut(open_window):
    operator = open_window()
    operator.activate()
    operator.keys("Ctrl+9")
    group = operator.window.settings.groups["Fading"]
    assert group.isAncestorOf(operator.window.focusWidget())
    assert group.visibleRegion().boundingRect().height() >= group.sizeHint().height() - 1
