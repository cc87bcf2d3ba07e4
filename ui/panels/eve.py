"""The eavesdropper: her attack, the defences against it, and how she is doing."""

from PySide6.QtWidgets import QCheckBox

from twin.results.audit import Outcome
from twin.results.result import Result
from twin.simulation.eve import ATTACKS
from ui.panels.panel import Panel, paths_under
from ui.snapshot import Snapshot
from ui.widgets.basics import percent, set_tone, wrapping_label

_DEFENCES = ["receiver.angular_mismatch", "receiver.watchdog"]


class EvePanel(Panel):
    """Says in a sentence each what she does, what would give her away, and what she knows so far."""

    def __init__(self) -> None:
        super().__init__("Eve")
        self._fraction_when_on = 1.0
        self.switch = QCheckBox("Eve attacks")
        self.switch.setToolTip("Switch her on or off, even during a run (Ctrl+E)")
        self.switch.clicked.connect(self._switch)
        self.column.addWidget(self.switch)
        self.add_form("", [*paths_under("eve"), *_DEFENCES])
        self.story = wrapping_label()
        self.decoys = wrapping_label()
        self.knowledge = wrapping_label()
        self.knowledge.setToolTip("From the simulator's truth. Alice and Bob cannot see this.")
        for label in (self.knowledge, self.decoys, self.story):
            self.column.addWidget(label)
        self._splits_pulses = False

    def show_snapshot(self, snapshot: Snapshot) -> None:
        super().show_snapshot(snapshot)
        scenario = snapshot.scenario
        fraction = scenario.eve.intercept_fraction
        self._fraction_when_on = fraction or self._fraction_when_on
        self._splits_pulses = scenario.eve.attack == "number-splitting"
        self.switch.setChecked(fraction > 0)
        self.switch.setEnabled(not snapshot.is_concealed)
        attack = ATTACKS[scenario.eve.attack](scenario, snapshot.result.source.sent_numbers(scenario))
        self.story.setText(f"{attack.action} {attack.caveat or attack.giveaway}")

    def show_result(self, result: Result) -> None:
        known = result.eve_known_fraction
        is_broken = bool(result.audit and result.audit.outcome is Outcome.BROKEN)
        if known:
            is_all_used = result.totals.sifted_bits == result.totals.all_sifted_bits
            bits = "the sifted key so far" if is_all_used else "all sifted bits, used or not"
            text = f"She knows {percent(known, 1)} of {bits}."
        elif known is None and result.totals.sifted_bits:
            text = f"What she knows is not in this {'look back' if result.explanation else 'blind analysis'}."
        else:
            text = "She knows none of the sifted key so far."
        if is_broken:
            text += " THE KEY IS NOT SECRET, which only the simulator knows."
        self.knowledge.setText(text)
        set_tone(self.knowledge, "bad" if known else "")
        self._show_decoys(result)

    def _show_decoys(self, result: Result) -> None:
        check = result.decoys
        self.decoys.setVisible(check is not None and (self._splits_pulses or check.is_suspicious))
        if check:
            text = (
                f"Sifted bits per pulse: signal {check.signal_gain:.2e}, decoy {check.decoy_gain:.2e}, where an honest "
                f"channel gives {check.honest_decoy_gain:.2e}."
            )
            if check.is_suspicious:
                text += f" Without decoys, {check.key_without_decoys_bits:,} bits would have been claimed."
            self.decoys.setText(text)

    def _switch(self) -> None:
        self.edited.emit({"eve.intercept_fraction": self._fraction_when_on if self.switch.isChecked() else 0.0})
