"""Whole commands, start-up included, against another version of the program. The two take turns."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from app.progress import progress_bar
from twin.errors import InputError

_RECORD = ["--out", "run.h5", "--force"]
_DISTIL = ["distill", "run.h5", "--out", "keys", "--force"]
WORK = {
    "A run of 0.1 s": [["run", "--set", "run.stop_s=0.1"]],
    "Unrecorded pass": [["run"]],
    "Recorded pass": [["run", *_RECORD]],
    "Recorded pass to key files": [["run", *_RECORD, "--keys", "keys"]],
    "Entangled pass, recorded": [["run", "entangled", *_RECORD]],
}
_ROUNDS = dict(zip(WORK, (11, 11, 11, 21, 3), strict=True))
"""A single round can be out by a quarter. The entangled pass is long enough to even out by itself."""
_WITHOUT_KEYS = {"Recorded pass to key files": [["run", *_RECORD], _DISTIL]}
"""For a version whose `run` has no --keys."""


class _Timing(NamedTuple):
    """How long some commands took."""

    clock_s: float
    processor_s: float
    """Summed over the cores. Windows does not tell, and gives 0."""


def measure_against(other: Path) -> dict[str, Any]:
    """`other` is a checkout. Each figure is the median over the rounds."""
    if not (other / "app" / "__main__.py").is_file():
        raise InputError(f"{other}: this is not a checkout of qeyssat-twin.")
    roots = other.resolve(), Path(__file__).resolve().parents[2]
    turns = [name for name, count in _ROUNDS.items() for _ in range(count)]
    rounds: dict[str, list[list[_Timing]]] = {name: [] for name in WORK}
    with tempfile.TemporaryDirectory() as folder, progress_bar("Timing", in_seconds=False) as progress:
        work = {root: _prepared(root, folder) for root in roots}
        for number, name in enumerate(turns):
            progress(number, len(turns))
            rounds[name].append([_timed(root, folder, work[root][name]) for root in roots])
    return {"against": {name: _medians(each) for name, each in rounds.items()}}


def _medians(rounds: list[list[_Timing]]) -> dict[str, float]:
    return {
        "theirs_s": median(theirs.clock_s for theirs, _ in rounds),
        "ours_s": median(ours.clock_s for _, ours in rounds),
        "faster_by": median(theirs.clock_s / ours.clock_s for theirs, ours in rounds),
        "our_processor_s": median(ours.processor_s for _, ours in rounds),
    }


def _prepared(root: Path, folder: str) -> dict[str, list[list[str]]]:
    """Compiles that version's kernels, and returns its commands."""
    subprocess.run([sys.executable, "-m", "compileall", "-q", root / "app", root / "twin", root / "ui"], check=False)
    middle = ["--set", "run.start_s=55", "--set"]
    _timed(
        root,
        folder,
        [["run", *middle, "run.stop_s=85", *_RECORD], _DISTIL, ["run", "entangled", *middle, "run.stop_s=58"]],
    )
    return WORK if "--keys" in _output(root, folder, ["run", "--help"]) else WORK | _WITHOUT_KEYS


def _timed(root: Path, folder: str, commands: list[list[str]]) -> _Timing:
    Path(folder, "run.h5").unlink(missing_ok=True)
    before = os.times()
    started = time.perf_counter()
    for arguments in commands:
        _output(root, folder, arguments)
    clock_s = time.perf_counter() - started
    after = os.times()
    return _Timing(clock_s, after.children_user + after.children_system - before.children_user - before.children_system)


def _output(root: Path, folder: str, arguments: list[str]) -> str:
    environment = os.environ | {"PYTHONPATH": str(root)}
    command = [sys.executable, "-m", "app", *arguments]
    finished = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise InputError(f"{root}: `{' '.join(arguments)}` failed: {finished.stderr.strip()[-300:]}")
    return finished.stdout
