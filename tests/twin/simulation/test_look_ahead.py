import subprocess
import sys

import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from tests.support import fixed_link, part_of_pass, recorded_tags
from twin.scenario import PARAMETERS, Scenario
from twin.simulation import batch, helper

pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded, use of fork:DeprecationWarning")

EDITS = [
    {"eve.intercept_fraction": 0.5},
    {"detectors.H.afterpulse_probability": 0.3, "detectors.V.recharge_time_ns": 5000},
    {"clocks.bob.offset_s": -0.2, "source.signal_mean_photons": 0.6},
    {"analysis.window_mode": "auto", "link.extra_loss_db": 2},
]


@pytest.fixture(autouse=True)
def forking(monkeypatch):
    monkeypatch.setattr(helper, "_may_fork", lambda: True)  # The test runner's own threads only wait.


def played(plan, path, is_ahead, actions=None, blocks=None):
    """What a run shows after each block, its result and its tags. `actions` are by the number of the block:
    edits, or what to do to a run that looks ahead."""
    seen = []
    with twin.Run(plan, path, overwrite=True, look_ahead=is_ahead) as run:
        while not run.done and len(seen) != blocks:
            action = (actions or {}).get(len(seen))
            if isinstance(action, dict):
                run.edit(action)
            elif action and is_ahead:
                action(run)
            run.step()
            seen.append((run.time_s, run.scenario, run.done))
    return seen, run.result().changes, run.result().to_dict(), recorded_tags(path)


def assert_unchanged(plan, folder, actions=None, blocks=None):
    ahead, alone = (played(plan, folder / "run.h5", is_ahead, actions, blocks) for is_ahead in (True, False))
    assert ahead == alone


@pytest.mark.parametrize(
    ("preset", "values"),
    [
        ("baseline", {"script.events": "61.2 cloud=8 for 0.5\n62.05 eve.intercept_fraction=1"}),
        ("fading", {}),
        ("single-photon", {}),
        ("rotating-frame", {}),
        ("mission-end", {"source.sequence": "random"}),
        ("dark", {"run.stop_s": 400}),
    ],
)
def test_a_helper_gives_the_same_tags_and_result(tmp_path, helped_blocks, preset, values):
    plan = twin.load(preset, values={"run.start_s": 60, "run.stop_s": 63.45} | values)
    assert_unchanged(plan, tmp_path)
    assert helped_blocks[-1].done and len(helped_blocks) > 10


@pytest.mark.parametrize("attack", PARAMETERS["eve.attack"].choices)
def test_every_attack_carries_on_across_the_two_processes(tmp_path, helped_blocks, attack):
    values = {"eve.attack": attack, "eve.intercept_fraction": 0.4, "receiver.watchdog": True}
    assert_unchanged(part_of_pass(60, 62, values), tmp_path, {13: {"link.extra_loss_db": 1}})
    assert helped_blocks[-1].done


def test_alices_detectors_are_still_dead_after_an_edit(tmp_path, helped_blocks):
    plan = part_of_pass(60, 62, {"alice_detectors.*.kind": "active", "alice_detectors.*.deadtime_ns": 50_000})
    assert_unchanged(plan, tmp_path, {13: {"link.extra_loss_db": 1}})
    assert helped_blocks[-1].done


@settings(max_examples=12)
@given(
    st.dictionaries(
        st.integers(1, 34),
        st.sampled_from([*EDITS, lambda run: run.set_look_ahead(False), lambda run: run.set_look_ahead(True)]),
        max_size=5,
    ),
    st.integers(1, 40),
)
def test_edits_and_a_stop_land_on_the_same_blocks(tmp_path, helped_blocks, actions, blocks):
    helped_blocks.clear()
    assert_unchanged(part_of_pass(60, 63.5, {"fading.scintillation_index": 0.2}), tmp_path, actions, blocks)
    assert helped_blocks


def test_a_helper_that_is_started_afresh_does_the_same(tmp_path, helped_blocks, monkeypatch):
    monkeypatch.setattr(helper, "_may_fork", lambda: False)
    assert_unchanged(part_of_pass(60, 64), tmp_path, {13: EDITS[0], 20: EDITS[1]})
    assert helped_blocks[-1].done


def test_a_batch_too_big_for_the_shared_memory_still_arrives(tmp_path, helped_blocks, monkeypatch):
    monkeypatch.setattr(helper, "_SLOT_BYTES", 2**20)
    assert_unchanged(part_of_pass(60, 63), tmp_path)
    assert sum(block.records.markers.nbytes for block in helped_blocks[:10]) > 2**20


def test_the_run_goes_on_alone_if_its_helper_dies(tmp_path, helped_blocks):
    def end_the_helper(run):
        (its_process,) = set(psutil.Process().children()) - others
        its_process.terminate()

    others = set(psutil.Process().children())
    assert_unchanged(part_of_pass(60, 68), tmp_path, {13: end_the_helper})
    assert 13 <= len(helped_blocks) < 80


def test_the_run_goes_on_alone_once_it_is_very_bright(tmp_path, helped_blocks):
    plan = fixed_link(1.6, values={"script.events": "1.4 link.loss_db=20"})
    assert_unchanged(plan, tmp_path)
    assert 0 < len(helped_blocks) <= 14


def test_the_run_goes_alone_if_no_helper_can_start(tmp_path, helped_blocks, monkeypatch):
    monkeypatch.setattr(batch, "_MOST_SAVED_BYTES", 100)
    assert_unchanged(fixed_link(0.3), tmp_path)
    assert not helped_blocks


def test_the_window_may_read_the_plan_while_it_is_handed_over(helped_blocks, monkeypatch):
    plan = part_of_pass(60, 61)
    state_of = Scenario.__getstate__

    def interrupted(scenario):
        plan.applies(PARAMETERS["link.loss_db"])
        return state_of(scenario)

    monkeypatch.setattr(Scenario, "__getstate__", interrupted)
    assert twin.simulate(plan, look_ahead=True).complete
    assert helped_blocks[-1].done


def test_an_error_that_the_helper_meets_first_comes_at_its_own_time(helped_blocks):
    plan = twin.load("dark", values={"run.stop_s": 400, "script.events": "300 source.signal_mean_photons=0.5"})
    with pytest.raises(twin.InputError, match="began with the source off"), twin.Run(plan, look_ahead=True) as run:
        while not run.done:
            run.step()
    assert helped_blocks and run.time_s == 300


def test_a_refused_edit_changes_nothing(tmp_path, helped_blocks):
    def edit_wrongly(run):
        with pytest.raises(twin.InputError, match="cannot change during a run"):
            run.edit({"source.sequence": "random"})

    assert_unchanged(part_of_pass(60, 63), tmp_path, {13: edit_wrongly})
    assert helped_blocks[-1].done


def test_a_recording_that_cannot_be_written_leaves_no_helper(tmp_path, helped_blocks):
    before = set(psutil.Process().children())
    with pytest.raises(twin.InputError):
        twin.simulate(fixed_link(1), tmp_path, look_ahead=True)
    assert set(psutil.Process().children()) <= before


@pytest.mark.usefixtures("helped_blocks")
def test_the_commands_helper_does_not_outlive_it():
    command = [sys.executable, "-m", "app", "run", "--set", "link.mode=fixed", "--set", "link.duration_s=3000"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stderr.read(1)  # The progress bar has appeared.
        helpers = psutil.Process(process.pid).children()
        process.kill()
        process.communicate(timeout=60)  # The pipes stay open for as long as the helper lives.
    assert len(helpers) == 1
