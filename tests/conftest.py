import gc
import os
import threading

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
