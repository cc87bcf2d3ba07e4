import gc
import os
import threading
import time

import psutil
import pytest
from hypothesis import HealthCheck, settings

os.environ["QT_QPA_PLATFORM"] = "offscreen"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As the command does.

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_configure():
    from app.qt_check import qt_problem

    if problem := qt_problem():
        raise pytest.UsageError(problem)


def pytest_collection_finish():
    gc.freeze()  # Everything imported lasts, and looking through it at each collection slows every test.
    gc.set_threshold(50_000)  # A window makes many objects, which would otherwise be looked through again and again.


@pytest.fixture(autouse=True)
def no_thread_outlives_its_test():
    yield
    assert [
        thread.name for thread in threading.enumerate() if thread.name.startswith(("simulation", "task", "recording"))
    ] == []


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("QEYSSAT_TWIN_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "home"))


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def helped_blocks(monkeypatch):
    """The blocks that came from a helper. Short runs get one too, and wait for it, so that every test does use it."""
    from twin.simulation import look_ahead
    from twin.simulation.helper import Helper

    if not look_ahead._has_a_second_core():
        pytest.skip("a helper needs Linux and two cores")
    blocks = []
    receive, is_free = Helper.receive, Helper.is_free

    def noted(self):
        batch = receive(self)
        blocks.extend(batch.blocks)
        return batch

    def waited_for(self):
        while not is_free(self):
            time.sleep(0.002)
        return True

    monkeypatch.setattr(Helper, "receive", noted)
    monkeypatch.setattr(Helper, "is_free", waited_for)
    monkeypatch.setattr(look_ahead, "_SHORTEST_S", 0)
    before = set(psutil.Process().children())
    yield blocks
    assert set(psutil.Process().children()) <= before
