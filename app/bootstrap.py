"""Set-up with nothing but Python: make `.venv`, install into it, then start the program or its tests.

python -m app.bootstrap [ARGUMENTS]        the same as `qeyssat-twin [ARGUMENTS]`
python -m app.bootstrap test [ARGUMENTS]   the tests, headless; the arguments go to pytest
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
_STAMP = ENVIRONMENT / "installed-from"


def _step(what: str, advice: str, *command: object) -> None:
    print(f"{what}...", file=sys.stderr, flush=True)
    # To stderr, so that a first `--json` still leaves one document on stdout.
    if subprocess.run(list(map(str, command)), stdout=sys.stderr, cwd=ROOT).returncode:
        sys.exit(f"{what} failed. {advice}")


def install() -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and _STAMP.exists() and _STAMP.read_text() == wanted:
        return
    if not shutil.which("pip", path=PYTHON.parent) or not PYTHON.exists():
        advice = "On Debian and Ubuntu: sudo apt-get install python3-venv"
        _step("Creating .venv", advice, sys.executable, "-m", "venv", ENVIRONMENT)
    pip = (PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check")
    _step("Installing packages (first start only)", "Check the network, then try again.", *pip, "--editable", ".[test]")
    # pip does this for other installs, and it takes a fifth off the window's start.
    _step("Compiling", "Delete .venv, then try again.", PYTHON, "-m", "compileall", "-q", "app", "twin", "ui")
    _STAMP.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit(f"qeyssat-twin needs Python 3.11 or newer, and this is {sys.version.split()[0]}.")
    install()
    # Ctrl-C reaches the child too, which ends in its own time.
    signal.signal(signal.SIGINT, lambda *_: None)
    if arguments[:1] == ["test"]:
        chosen = arguments[1:] or ["--numprocesses=2", "--dist=worksteal", "-m", "not slow"]
        return subprocess.run([PYTHON, "-m", "pytest", *chosen], cwd=ROOT).returncode
    return subprocess.run([PYTHON, "-m", "app", *arguments]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
