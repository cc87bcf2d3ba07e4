import json
import os
import signal
import subprocess
import sys
from concurrent.futures import Future

import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

import twin
from app.cli import main
from tests.twin.study.support import SHORT_OPTIONS, short_plan, start_command, wait_for
from twin.study.journal import read_study

LOSSES = {"link.loss_db": [30, 31, 32, 33, 34]}


def stop_after(runs):
    def progress(done, total):
        if done >= runs:
            raise KeyboardInterrupt

    return progress


def saved_runs(path):
    return path.read_text().count('{"index"') if path.exists() else 0


@pytest.mark.parametrize("method", [None, "cobyqa", "mads"])
def test_a_cancelled_study_resumes_to_the_same_result_and_repeats_nothing(pool, tmp_path, method):
    def study(**options):
        if method is None:
            return twin.sweep(short_plan(), LOSSES, **options)
        return twin.optimize(short_plan(), {"source.signal_mean_photons": (0.2, 1)}, method=method, **options)

    whole, runs = study().to_dict(), len(pool.plans)
    with pytest.raises(KeyboardInterrupt):
        study(out=tmp_path / "s.jsonl", progress=stop_after(2))
    assert 2 <= saved_runs(tmp_path / "s.jsonl") < runs
    assert twin.resume_study(tmp_path / "s.jsonl").to_dict() == whole == study(out=tmp_path / "s.jsonl").to_dict()
    assert len(pool.plans) == 2 * runs


@pytest.mark.parametrize(
    "ending",
    [
        "kill",
        pytest.param("interrupt", marks=pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGINT to send")),
    ],
)
@pytest.mark.slow
def test_a_killed_command_leaves_no_worker_and_is_resumed_by_the_same_command(pool, tmp_path, capsys, ending):
    arguments = ["sweep", *SHORT_OPTIONS, "--vary", "link.loss_db=28:32:40", "--workers", "2", "--json"]
    process = start_command(*arguments)
    wait_for(lambda: sum(map(saved_runs, tmp_path.glob("home/unfinished/*"))) >= 3)
    workers = psutil.Process(process.pid).children()
    if ending == "kill":
        process.kill()
    else:
        process.send_signal(signal.SIGINT)
    _, errors = process.communicate(timeout=60)  # It returns once no worker holds the pipes.
    assert len(workers) >= 2 and "Traceback" not in errors
    (path,) = tmp_path.glob("home/unfinished/*")
    kept = saved_runs(path)
    assert main(arguments) == 0 and len(pool.plans) == 40 - kept > 0 and not path.exists()
    first = json.loads(capsys.readouterr().out)[0]
    assert first["qber"] == twin.simulate(short_plan(first["parameters"])).totals.qber


@pytest.mark.slow
def test_a_killed_worker_costs_no_point_and_the_rest_end_without_pgrep(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    before, killed = set(psutil.Process().children()), []

    def kill_one(done, total):
        if done and not killed:
            killed.extend(each for each in set(psutil.Process().children()) - before if "popen" in str(each.cmdline()))
            killed[0].kill()

    points = twin.sweep(short_plan(), LOSSES, repeats=2, workers=2, progress=kill_one).to_dict()
    assert killed and [(point["error"], point["seeds"]) for point in points] == [(None, [1, 2])] * 5
    assert not [each for each in set(psutil.Process().children()) - before if "popen" in str(each.cmdline())]


def test_a_child_ends_with_its_parent_though_getppid_goes_on_naming_it():
    parent = subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE)
    script = (
        f"import os, time; os.getppid = lambda: {parent.pid}; from twin.study.pools import end_with_parent; "
        f"end_with_parent({parent.pid}); print('watching', flush=True); time.sleep(60)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"watching" and child.poll() is None
        parent.communicate(b"\n")
        assert child.wait(30) == 1


def test_a_point_that_always_kills_its_worker_fails_alone(pool, monkeypatch):
    submit = pool.submit

    def deadly(work, plan):
        if plan.scenario.link.loss_db != 31:
            return submit(work, plan)
        future = Future()
        future.set_exception(ChildProcessError())
        return future

    monkeypatch.setattr(pool, "submit", deadly)
    errors = [point.error for point in twin.sweep(short_plan(), LOSSES).points]
    assert "died" in errors.pop(1) and errors == [None] * 4


def test_a_record_that_was_cut_short_is_made_again(pool, tmp_path):
    path = tmp_path / "s.jsonl"
    whole = twin.sweep(short_plan(), LOSSES, out=path).to_dict()
    path.write_bytes(path.read_bytes()[:-60])
    assert twin.resume_study(path).to_dict() == whole == read_study(path)[1].to_dict() and len(pool.plans) == 6


def test_another_study_or_file_is_never_mixed_in_or_replaced(pool, tmp_path, write):
    path = tmp_path / "s.jsonl"
    twin.sweep(short_plan(), LOSSES, out=path)
    kept = path.read_bytes()
    for plan, vary in ((short_plan({"eve.intercept_fraction": 1}), LOSSES), (short_plan(), {"link.loss_db": [30]})):
        with pytest.raises(twin.InputError, match="another study"):
            twin.sweep(plan, vary, out=path)
    with pytest.raises(twin.InputError, match="already exists"):
        twin.sweep(short_plan(), LOSSES, out=write("notes.txt", "mine"))
    with pytest.raises(twin.InputError, match="version 2"):
        twin.resume_study(write("new.jsonl", kept.replace(b'"format_version": 1', b'"format_version": 2')))
    assert path.read_bytes() == kept


def test_a_study_does_not_resume_on_a_file_that_has_changed(pool, tmp_path, write):
    table = write("link.csv", "time (s),loss (dB),range (km)\n0,30,600\n1,30,600\n2,30,600\n3,30,600\n")
    with pytest.raises(KeyboardInterrupt):
        twin.sweep(twin.load(table), "loss", out=tmp_path / "s.jsonl", progress=stop_after(1))
    table.write_text(table.read_text().replace("30", "31"))
    with pytest.raises(twin.InputError, match=r"link\.csv has changed"):
        twin.resume_study(tmp_path / "s.jsonl")


def test_a_damaged_study_opens_or_is_refused(pool, tmp_path):
    path = tmp_path / "s.jsonl"
    twin.sweep(short_plan(), {"link.loss_db": [30, 31]}, out=path)
    whole = path.read_bytes()

    @given(st.integers(1, 1_300), st.integers(0, 9), st.sampled_from([b"", b"0", b"null", b'"', b"\n", b"[]"]))
    def check(from_end, cut, inserted):
        path.write_bytes(whole[:-from_end] + inserted + whole[len(whole) - from_end + cut :])
        try:
            assert len(read_study(path)[1].to_dict()) <= 2
        except twin.InputError as error:
            assert "s.jsonl" in str(error)

    check()
