import re

import numpy as np
import pytest

from tests.support import fixed_link, part_of_pass
from ui.snapshot import RunState
from ui.words.tour import STEPS


@pytest.fixture
def operator(open_window):
    operator = open_window(fixed_link(500, 31))
    operator.menus.record.setChecked(False)
    operator.activate()
    operator.keys("F11")
    return operator


def choose_attack(stage, name):
    stage.controls.attack.setCurrentIndex(stage.controls.attack.findData(name))
    stage.controls.attack.activated.emit(stage.controls.attack.currentIndex())


def restart(operator, frames):
    operator.window.transport.stop.trigger()
    operator.wait_for_end()
    operator.window.transport.step.trigger()
    operator.wait(lambda: operator.shown.state is RunState.PAUSED)
    operator.step_to(frames)


def share_of_wrong_dots(first, second):
    return np.unpackbits(np.frombuffer(first, np.uint8) ^ np.frombuffer(second, np.uint8)).mean()


def test_the_stage_shows_the_runs_own_detections_and_eve_being_caught(operator):
    window, stage = operator.window, operator.window.stage
    assert window.isFullScreen() and not (operator.console.isVisible() or window.menuBar().isVisible())
    operator.step_to(1)
    assert stage.table.rows == operator.shown.result.detections(0)[:10]
    assert stage.verdict.text().endswith(f"secret key of {operator.shown.result.totals.secure_key_bits:,} bits.")

    operator.click(stage.controls.eve)
    operator.step_to(3)
    assert stage.scene.has_eve and stage.verdict.text().startswith("Eve is caught: there were too many errors")
    assert stage.gauge.figures.qber == operator.shown.result.frames[-1].qber > 0.2
    before = list(stage.table.rows)
    operator.click(stage.controls.next_photon)
    assert stage.table.rows[1:] == before[1:] and stage.table.newest == operator.shown.result.detections(2)[10]
    assert all(row in operator.shown.result.detections(2) and row.eve is not None for row in stage.table.rows)
    operator.wait(lambda: stage.scene.flashing == stage.table.newest.bob)

    operator.click(stage.controls.send)
    operator.wait(lambda: stage.verdict.text() == "There is no key, so Alice sends nothing.")
    operator.click(stage.controls.cloud)
    assert operator.shown.scenario.link.loss_db == 41
    operator.keys("Esc")
    assert operator.console.isVisible() and operator.shown.scenario.link.loss_db == 31


def test_each_attack_meets_its_defence(operator):
    stage = operator.window.stage
    operator.click(stage.controls.eve)
    for attack, verdicts in {
        "beam-splitting": ["still secret"],
        "number-splitting": ["too few decoys"],
        "efficiency-mismatch": ["too many errors", "NOT secret"],
        "blinding": ["NOT secret", "watchdog saw"],
    }.items():
        choose_attack(stage, attack)
        for verdict in verdicts:
            restart(operator, 2)
            assert verdict in stage.verdict.text() and stage.controls.defence.isEnabled() == (len(verdicts) == 2)
            operator.click(stage.controls.defence)


@pytest.mark.slow
def test_the_tour_goes_by_keys_quotes_the_screen_and_gives_the_scenario_back(open_window):
    operator = open_window(part_of_pass(60, 72))
    stage, own = operator.window.stage, operator.shown.scenario
    operator.activate()
    operator.keys("F1")
    for key, position in (("Right", 2), ("Left", 1), ("Up", 1)):
        operator.keys(key)
        assert stage.position.text() == f"{position} of {len(STEPS)}"
    eves_wrong_dots = []
    for number, step in enumerate(STEPS):
        if step.sends_message:
            operator.wait(lambda: stage.finale.pictures)
            message, sent, at_bob, at_eve = stage.finale.pictures
            assert at_bob == message and share_of_wrong_dots(message, sent) == pytest.approx(0.5, abs=0.03)
            eves_wrong_dots.append(share_of_wrong_dots(message, at_eve))
        elif "{" in step.words:
            operator.wait(lambda: operator.shown.result.frames)
            quoted = set(re.findall(r"[\d.]+ %", stage.caption.text()))
            assert quoted and quoted <= set(stage.gauge.figures.texts().values())
        operator.keys(("Space", "PgDown", "Down")[number % 3])
    assert eves_wrong_dots == [pytest.approx(0.5, abs=0.03), 0]
    assert operator.shown.scenario == own and stage.isVisible() and not operator.window.isWindowModified()


def test_the_tour_is_short_has_no_figures_of_its_own_and_explains_each_word_first():
    words = [step.words for step in STEPS]
    assert len(" ".join(words).split()) < 4 * 130  # Four minutes of slow speech.
    assert set(re.findall(r"\d+|%|[Ll]ock", " ".join(words))) == {"0", "1"}
    explanations = {
        "key": "a key: a long secret", "bit": "A bit is", "photon": "a photon, the smallest", "basis": "A basis is",
        "detector": "A detector clicks", "error": "is an error", "Eve": "meet Eve", "watchdog": "a watchdog: a sensor",
    }  # fmt: skip
    for term, explanation in explanations.items():
        assert explanation in next(text for text in words if term in text)


def test_leaving_the_stage_never_asks_for_room_for_both_screens(operator):
    """Under a window manager, a window that outgrew the screen for a moment stayed full screen."""
    stage = operator.window.stage
    seen_together = []
    operator.console.showEvent = lambda _: seen_together.append(stage.isVisible())
    operator.keys("Esc")
    assert seen_together == [False] and not operator.window.isFullScreen()


def test_the_restart_button_starts_the_pass_again_even_from_the_message(operator):
    stage = operator.window.stage
    assert stage.restart_button.isVisible() and not stage.restart_button.isEnabled()
    operator.step_to(2)
    operator.click(stage.controls.send)
    operator.wait(lambda: stage.finale.pictures)
    operator.set_speed(0.1)
    operator.click(stage.restart_button)
    operator.wait(lambda: operator.shown.state is RunState.RUNNING and stage.scene.isVisible())
    assert operator.shown.time_s < 2
