"""The kernel cache, tried on a small module of its own in new processes."""

import os
import subprocess
import sys

import pytest

import twin
from tests.support import recorded_tags

MODULE = """
from twin.kernels import inlined, kernel, watching_compilation

@inlined
def twice(number):
    return 2 * number

@kernel
def answer(number):
    return twice(number)

def main():
    changes = []
    with watching_compilation(changes.append):
        print(answer(21), "compiled" if changes else "reused")
"""


@pytest.fixture
def launch(write, tmp_path):
    write("example.py", MODULE)
    write("__pycache__", "")  # A file in its place makes the install read-only, even for the superuser.

    def launch(home, first=""):
        environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        environment |= {"HOME": str(home), "XDG_CACHE_HOME": str(home)}
        command = [sys.executable, "-c", f"import example; {first}example.main()"]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).strip()

    return launch


def test_a_read_only_install_reuses_its_kernels(launch, tmp_path):
    assert [launch(tmp_path / "user") for _ in range(2)] == ["42 compiled", "42 reused"]


def test_kernels_work_with_nowhere_to_keep_them(launch, write):
    assert launch(write("no-home", "") / "inside") == "42 compiled"


@pytest.mark.skipif(os.name != "posix", reason="needs resource limits")
def test_kernels_work_on_a_full_disk(launch, tmp_path):
    assert launch(tmp_path / "user", "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (10, 10)); ") == "42 compiled"


def test_the_window_is_built_without_numba():
    script = (
        "import sys, twin, app.gui.launch; app.gui.launch.build(twin.load()).close(); print('numba' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"


@pytest.mark.slow
def test_a_run_to_key_files_needs_none_of_scipys_slow_imports(tmp_path):
    script = (
        "import sys; from app.cli import main; "
        "main('run --out run.h5 --keys keys'.split()); "
        "print({'scipy.special', 'scipy.linalg', 'scipy.fft'} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.endswith("alice.key, bob.key\nset()\n")


@pytest.mark.parametrize("preset", ["baseline", "entangled"])
def test_the_warm_up_leaves_no_kernel_for_a_recorded_run_to_wait_for(tmp_path, preset):
    script = f"""
import twin
from twin.workflows.pipeline import compile_kernels
plan = twin.load({preset!r}, values={{"run.start_s": 60, "run.stop_s": 63}})
compile_kernels(plan.scenario.source.kind)
print("warm")
twin.simulate(plan, "run.h5")
"""
    environment = os.environ | {"NUMBA_DEBUG_CACHE": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment, text=True)
    assert "[cache] data" in printed and printed.endswith("\nwarm\n")


def test_a_change_to_a_helper_or_constant_in_another_file_is_noticed(launch, write, tmp_path):
    helpers = "from twin.kernels import inlined\nOFFSET = {}\n@inlined\ndef twice(number):\n    return {} * number\n"
    user = MODULE.replace(MODULE[MODULE.index("@inlined") : MODULE.index("@kernel")], "from helpers import *\n")
    write("example.py", user.replace("twice(number)", "twice(number) + OFFSET"))
    answers = []
    for offset, factor in ((0, 2), (0, 3), (1, 3)):
        write("helpers.py", helpers.format(offset, factor))
        answers.append(launch(tmp_path / "user"))
    assert answers == ["42 compiled", "63 compiled", "64 compiled"]


@pytest.mark.slow
def test_a_run_without_the_compiler_gives_the_same_tags(tmp_path):
    values = {"link.mode": "fixed", "link.duration_s": 0.01, "link.loss_db": 25, "source.sequence": "random"}
    script = f"import twin; print(twin.simulate(twin.load(values={values}), 'plain.h5').totals.sifted_bits)"
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    sifted_bits = int(
        subprocess.check_output([sys.executable, "-W", "error", "-c", script], cwd=tmp_path, env=environment)
    )
    compiled = twin.simulate(twin.load(values=values), tmp_path / "compiled.h5")
    assert recorded_tags(tmp_path / "plain.h5") == recorded_tags(tmp_path / "compiled.h5")
    assert sifted_bits == pytest.approx(compiled.totals.sifted_bits, abs=3)  # Sums in another order move the window.
