import pytest

import twin
from tests.support import part_of_pass, recorded_tags
from twin.scenario.script import FAULTS
from ui.panels.drill_card import DrillStage


@pytest.fixture
def operator(open_window):
    """In the drill in which Eve arrives."""
    operator = open_window(part_of_pass(60, 72))
    card = operator.window.side_bar.drill
    operator.window.show_beside_plots(card)
    operator.set_speed(0.1)
    card.number.setValue(next(n for n in range(1, 10) if twin.drill(operator.shown.plan, n).event.name == "eve"))
    operator.click(card.start_button)
    return operator


def test_a_drill_conceals_its_fault_until_the_debrief_which_follows_the_selection(operator):
    console, card, own = operator.console, operator.window.side_bar.drill, part_of_pass(60, 72)
    operator.step_to(9)
    shown = operator.shown
    assert shown.alarms and shown.scenario == shown.result.plan.scenario == shown.course.scenario == own.scenario
    assert not (shown.result.changes or shown.result.explanation or shown.recording or console.timeline.event_marks)
    assert not (operator.window.eve.switch.isEnabled() or operator.menus.reports.isEnabled())
    assert console.readouts.loss.value.text() == "–" and not operator.editor("link.extra_loss_db").isEnabled()
    assert not operator.window.detectors.reset_button.isEnabled()
    operator.go_to("Photons")
    assert console.photons.stages.trace is None

    card.cause.setCurrentText(FAULTS["eve"].title)
    operator.click(card.answer_button)
    operator.run_to_end()
    operator.wait(lambda: card.verdict.text() == "Right")
    debrief = card.text.toPlainText()
    assert f"Without the fault: {twin.simulate(own).totals.secure_key_bits:,} bits" in debrief
    assert all(
        line in debrief for line in ("You reacted: at 69", "Key kept: 0 bits", "Doing nothing: 0 bits", "a quarter")
    )
    assert operator.shown.result.explanation and operator.shown.scenario == own.scenario

    operator.click(console.operate.remedies.best_button)
    kept = operator.shown.result.totals.secure_key_bits
    assert kept > 0 and f"Best response: {kept:,} bits (yours: +0)" in card.text.toPlainText()


def test_an_unanswered_drill_prompts_and_can_be_given_up_and_replayed(operator):
    card = operator.window.side_bar.drill
    operator.go_to("Plan")
    operator.run_to_end()
    assert card.isVisible() and "Name the cause, or give up" in card.verdict.text()
    operator.click(card.give_up_button)
    operator.wait(lambda: card.stage is DrillStage.DEBRIEFED)
    assert "You said: nothing" in card.text.toPlainText() and operator.editor("link.extra_loss_db").isEnabled()
    first = operator.shown.recording
    operator.click(card.replay_button)
    operator.wait_for_end()
    assert operator.shown.recording != first and recorded_tags(operator.shown.recording) == recorded_tags(first)
