"""Where the program's own data files are, and where it keeps the user's."""

import os
from pathlib import Path

from platformdirs import user_config_path, user_data_path

RESOURCES = Path(__file__).resolve().parent.parent / "resources"
"""Found by its place and never imported, because a user's own module may be called `resources` too."""

_PROGRAM = "qeyssat-twin"


def resource_rows(name: str) -> list[str]:
    """The lines of one of the program's own tables, without its comments."""
    return [line for line in (RESOURCES / name).read_text("utf-8").splitlines() if not line.startswith("#")]


def user_folders() -> tuple[Path, Path]:
    """For settings and for recordings. QEYSSAT_TWIN_HOME puts both in one place."""
    if home := os.environ.get("QEYSSAT_TWIN_HOME"):
        return Path(home), Path(home)
    return user_config_path(_PROGRAM, False), user_data_path(_PROGRAM, False)
