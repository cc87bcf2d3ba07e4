"""Kills, full disks and folders that cannot be written."""

import json
import os
import subprocess
import sys
from contextlib import closing, contextmanager
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import twin
from app.reports import report
from tests.support import fixed_link, part_of_pass
from tests.twin.formats.run.killed_recordings import KILLS
from twin.formats.run.journaled_file import JournaledFile

POSIX = pytest.mark.skipif(os.name != "posix", reason="needs fork, locks and resource limits")
PLAN = part_of_pass(60, 70)


@contextmanager
def disk_with_room_for(size):
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    path = tmp_path_factory.mktemp("faults") / "run.h5"
    twin.simulate(PLAN, path)
    return path


def counts(result):
    return [(frame.singles, frame.sifted_bits, frame.qber) for frame in result.frames]


def assert_is_the_start_of(result, whole):
    assert not result.complete
    for index, (ours, theirs) in enumerate(zip(counts(result), counts(whole), strict=False), 1):
        # The last frame lacks the markers just past its end, which can move a click across the window's edge.
        assert ours == theirs or (index == len(result.frames) and ours[0] == theirs[0] and abs(ours[1] - theirs[1]) < 9)


@POSIX
@pytest.mark.slow
def test_a_killed_recording_keeps_all_but_two_seconds(tmp_path):
    command = [sys.executable, "-m", "tests.twin.formats.run.killed_recordings", tmp_path]
    outcomes = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[4]))
    whole, kept_s, journals = twin.analyze(tmp_path / "whole.h5"), set(), 0
    killed = [outcome for outcome in outcomes if outcome["was_killed"]]
    assert len(killed) > 1.5 * KILLS
    for outcome in killed:
        path = Path(outcome["path"])
        with closing(JournaledFile(path, "r")) as disk:
            journals += disk.was_cut_off_in_a_commit
        before, result = path.read_bytes(), twin.analyze(path)
        assert outcome["reached_s"] - 2 <= result.totals.duration_s
        assert_is_the_start_of(result, whole)
        assert result.changes == whole.changes[: len(result.changes)]
        assert len(result.changes) >= sum(change.time_s < result.totals.duration_s for change in whole.changes)
        assert path.read_bytes() == before
        kept_s.add(result.totals.duration_s)
    assert kept_s >= {0, 1, 2, 3, 4} and journals >= KILLS / 2


@POSIX
@pytest.mark.parametrize("room", [1_500_000, 2_222_222, 4_000_000])
def test_a_recording_that_fills_the_disk_keeps_its_start(recording, tmp_path, room):
    with disk_with_room_for(room), pytest.raises(twin.InputError, match="cannot be written: file too large") as refusal:
        twin.simulate(PLAN, tmp_path / "run.h5")
    result = twin.analyze(tmp_path / "run.h5")
    assert f"keeps its first {len(result.frames)} s" in str(refusal.value)
    assert_is_the_start_of(result, twin.analyze(recording))
    with h5py.File(tmp_path / "run.h5") as file:
        assert len(file["bob/tick_deltas"][()]) == result.totals.detections


WRITERS = {
    "run.h5": lambda _, out: twin.simulate(PLAN, out, overwrite=True),
    "tags.csv": lambda run, out: twin.export_tags(run, "bob", out, overwrite=True),
    "tags.a1": lambda run, out: twin.export_tags(run, "bob", out, format="a1", overwrite=True),
    "tags.ptu": lambda run, out: twin.export_tags(run, "bob", out, format="ptu", overwrite=True),
    "link.csv": lambda _, out: twin.export_link(PLAN, out, overwrite=True),
    "scenario.toml": lambda _, out: twin.save_scenario(PLAN, out, overwrite=True),
    "alice.key": lambda run, out: twin.distill(run, out.parent, overwrite=True),
    "report.pdf": lambda run, out: report(run, out, overwrite=True),
    "report.html": lambda run, out: report(run, out, overwrite=True),
    "study.jsonl": lambda _, out: twin.sweep(PLAN, {"run.seed": [1]}, out=out, overwrite=True),
}


@POSIX
@pytest.mark.parametrize("name", WRITERS)
def test_a_full_disk_leaves_the_old_file_alone(qapp, recording, write, name):
    old = write(name, "mine")
    with disk_with_room_for(100), pytest.raises(twin.InputError, match=rf"{name}: .*file too large"):
        WRITERS[name](recording, old)
    assert old.read_text() == "mine" and list(old.parent.iterdir()) == [old]


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("folder", ["a-file/inside", "x" * 300])
def test_a_folder_that_cannot_be_written_is_named(qapp, recording, write, name, folder):
    """Unlike permissions, these stop the superuser too."""
    out = write("a-file", "mine").parent / folder / name
    with pytest.raises(twin.InputError, match=rf"{folder[:6]}.*: .*cannot be (written|made)"):
        WRITERS[name](recording, out)


@POSIX
def test_a_recording_under_way_is_not_opened(tmp_path):
    with twin.Run(PLAN, tmp_path / "run.h5"), pytest.raises(twin.InputError, match="still being written"):
        twin.analyze(tmp_path / "run.h5")


def test_a_file_that_is_being_replaced_stays_whole_until_the_end(write):
    old = write("run.h5", "mine")
    with twin.Run(fixed_link(1.2), old, overwrite=True) as run:
        while not run.done:
            run.step()
        assert old.read_text() == "mine"
    assert twin.analyze(old).complete and list(old.parent.iterdir()) == [old]


def test_a_very_bright_frame_can_be_abandoned_without_losing_its_tags(tmp_path):
    def stop():
        raise KeyboardInterrupt

    plan = fixed_link(0.4, loss_db=12)
    with pytest.raises(KeyboardInterrupt), twin.Run(plan, tmp_path / "run.h5", checkpoint=stop) as run:
        while not run.done:
            run.step()
    assert not run.result().frames and not run.result().complete
    assert counts(twin.analyze(tmp_path / "run.h5")) == counts(twin.simulate(plan))


@settings(max_examples=25)
@given(st.floats(0, 1, exclude_max=True))
def test_a_run_file_cut_anywhere_is_refused(recording, share):
    whole, cut = recording.read_bytes(), recording.with_name("cut.h5")
    cut.write_bytes(whole[: int(share * len(whole))])
    with pytest.raises(twin.InputError, match=r"cut short|not a run file"):
        twin.analyze(cut)


@given(st.lists(st.tuples(st.integers(0, 60), st.binary(min_size=1, max_size=30), st.booleans()), max_size=12))
def test_the_disk_holds_the_last_commit_and_the_writer_sees_everything(tmp_path_factory, writes):
    path, expected, committed = tmp_path_factory.mktemp("journal") / "file", np.zeros(90, np.uint8), b""
    with closing(JournaledFile(path, "x+")) as disk:
        for offset, data, commits in writes:
            disk.seek(offset)
            disk.write(data)
            expected[offset : offset + len(data)] = list(data)
            size = disk.seek(0, os.SEEK_END)
            disk.seek(0)
            assert disk.read(size) == expected[:size].tobytes()
            if commits:
                disk.commit()
                committed = expected[:size].tobytes()
            assert path.read_bytes().startswith(committed)
