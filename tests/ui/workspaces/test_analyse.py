import pytest
from PySide6.QtWidgets import QFileDialog

import twin
from tests.support import fixed_link, part_of_pass
from ui.shell.import_dialog import ImportDialog


def finished(open_window, plan, workspace):
    operator = open_window(plan)
    operator.go_to(workspace)
    operator.run_to_end()
    return operator


def drag(line, value):
    line.setValue(value)
    line.sigPositionChangeFinished.emit(line)


def test_choosing_frames_and_distilling_them(open_window, tmp_path):
    operator = finished(open_window, part_of_pass(40, 70), "Key")
    view, whole = operator.console.key, operator.shown.result.totals
    assert view.lengths.grid.cells[0][0].text() == f"{whole.secure_key_bits:,}"
    assert view.decoys.grid.cells[0][1].text() == f"{whole.sifted[1].sum():,}"

    drag(view.selection.edges[0], 49.8)
    assert operator.shown.result.totals.sifted_bits == sum(
        frame.sifted_bits for frame in operator.shown.result.frames[10:]
    )
    drag(view.selection.threshold, 28)
    selected = operator.shown.result.totals.sifted_bits
    assert 0 < selected < 0.6 * whole.sifted_bits

    operator.pick_file(operator.menus.distil, tmp_path / "keys")
    operator.wait(lambda: operator.shown.distillation)
    key = (tmp_path / "keys/alice.key").read_bytes()
    assert key == (tmp_path / "keys/bob.key").read_bytes()
    assert (view.funnel.stages["Selected for key"], view.funnel.stages["Left by correction"]) == (
        selected,
        8 * len(key),
    )
    assert "Shannon limit" in view.verdict.text()

    operator.click(view.all_button)
    operator.click(view.best_button)
    assert operator.shown.distillation is None and operator.shown.result.totals.secure_key_bits == whole.secure_key_bits
    operator.choose("analysis.bound", "hoeffding")
    assert operator.console.readouts.key.value.text() == view.lengths.grid.cells[0][1].text()


def test_what_eve_knows_is_qualified_when_frames_are_left_out_or_analysed_blind(open_window):
    operator = finished(open_window, part_of_pass(60, 64, {"script.events": "62 eve"}), "Key")
    assert "Known only to the simulator" in operator.console.key.audit.text()
    operator.type("analysis.exclude", "62-64")
    operator.wait(lambda: "used or not" in operator.window.eve.knowledge.text())
    operator.type("analysis.window_ns", "0.8")
    operator.wait(lambda: "There is no audit" in operator.console.key.audit.text())


def test_no_key_is_explained(open_window, tmp_path):
    operator = finished(open_window, fixed_link(2, values={"eve.intercept_fraction": 1}), "Key")
    assert "QBER is too high" in operator.console.key.verdict.text()
    operator.pick_file(operator.menus.distil, tmp_path / "keys")
    operator.wait(lambda: "No key was written" in operator.banner.text)
    assert not (tmp_path / "keys").exists()


def test_the_causes_build_live_and_add_up_to_the_qber(open_window):
    operator = open_window(fixed_link(100))
    operator.go_to("Errors and detectors")
    operator.step_to(2)
    operator.type("eve.intercept_fraction", "100")
    operator.step_to(4)
    view, frames = operator.console.diagnosis, operator.shown.result.frames
    assert view.causes.layers[-1].getData()[1] == pytest.approx([100 * frame.qber for frame in frames])
    assert view.causes.shares[[0, 3], 4] == pytest.approx([0, 25], abs=2)
    assert view.routes.grid.cells[0][1].text() == f"{operator.shown.result.totals.routes[0, 1]:,}"


@pytest.mark.slow
def test_measuring_a_run_and_a_dropped_lab_file_and_copying_the_fit(open_window, tmp_path):
    values = {"link.duration_s": 500, "detectors.*.dark_rate_hz": 2000, "detectors.*.afterpulse_probability": 0.1}
    operator = finished(open_window, twin.load("dark", values=values), "Errors and detectors")
    view = operator.console.diagnosis
    operator.click(view.measure_button)
    operator.wait(lambda: view.characterization)
    assert (
        view.in_the_dark.isChecked()
        and view.intervals.recharge.getData()[1].max() > 0
        and "±" in view.fits.grid.cells[1][0].text()
    )

    operator.pick_file(operator.menus.tags.actions()[4], tmp_path / "lab.a1")
    operator.wait(lambda: "Exported" in operator.banner.text)
    operator.menus.presets.actions()[0].trigger()
    operator.drop(tmp_path / "lab.a1")
    operator.wait(lambda: view.characterization.source == "lab.a1")
    operator.click(view.copy_button)
    detector = operator.shown.scenario.detectors.H
    assert (detector.afterpulse_probability, detector.dark_rate_hz) == (pytest.approx(0.1, rel=0.05), 25)


def test_importing_two_tag_files(open_window, tmp_path, monkeypatch):
    original = twin.simulate(fixed_link(1), tmp_path / "run.h5")
    for side in ("alice", "bob"):
        twin.export_tags(tmp_path / "run.h5", side, tmp_path / side, format="ptu")
    operator, names = open_window(), iter(["alice", "bob"])
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(tmp_path / next(names)), ""))
    operator.menus.import_tags.trigger()
    operator.window.findChild(ImportDialog).import_button.click()
    operator.wait(lambda: operator.banner.text)
    assert "Imported" in operator.banner.text and operator.shown.has_finished_recording
    assert operator.shown.result.totals.sifted_bits == pytest.approx(original.totals.sifted_bits, rel=0.005)
