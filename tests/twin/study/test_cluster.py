import socket
import sys

import psutil
import pytest
from distributed import LocalCluster

import twin
from tests.twin.study.support import short_plan

LOSSES = {"link.loss_db": "27:31:12"}


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(pool):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, silence_logs=50, **loopback) as cluster:
        killed = []

        def kill_one(done, total):
            if 0 < done < total and not killed:
                killed.append(next(iter(cluster.workers.values())).pid)
                psutil.Process(killed[0]).kill()

        remote = twin.sweep(short_plan(), LOSSES, repeats=2, scheduler=cluster.scheduler_address, progress=kill_one)
    assert killed and not pool.plans
    assert remote.to_dict() == twin.sweep(short_plan(), LOSSES, repeats=2).to_dict()


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr("twin.study.pools._CONNECT_S", 0.5)
    with socket.socket() as silent, pytest.raises(twin.InputError, match="cannot reach"):
        silent.bind(("127.0.0.1", 0))
        twin.sweep(short_plan(), LOSSES, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_without_dask_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(twin.InputError, match="pip install distributed"):
        twin.sweep(short_plan(), LOSSES, scheduler="unused")
