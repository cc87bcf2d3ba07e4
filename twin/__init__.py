"""An independent digital twin of the QEYSSat quantum key distribution link.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from twin.errors import InputError
from twin.version import VERSION as __version__

if TYPE_CHECKING:
    from twin.characterizing import characterize
    from twin.distillation import distill
    from twin.estimate import forecast
    from twin.formats.key_counts import key_from_counts
    from twin.formats.link_csv import export_link
    from twin.importing import import_tags
    from twin.loading import load, save_scenario
    from twin.photons import trace_photons
    from twin.pipeline import Run, simulate
    from twin.planning import list_passes
    from twin.recordings import analyze, export_tags
    from twin.rehearsal.comparison import branch, compare
    from twin.rehearsal.drills import drill
    from twin.study.running import optimize, rank_stations, resume_study, sweep
    from twin.validation.validating import validate

__all__ = [
    "InputError",
    "Run",
    "__version__",
    "analyze",
    "branch",
    "characterize",
    "compare",
    "distill",
    "drill",
    "export_link",
    "export_tags",
    "forecast",
    "import_tags",
    "key_from_counts",
    "list_passes",
    "load",
    "optimize",
    "rank_stations",
    "resume_study",
    "save_scenario",
    "simulate",
    "sweep",
    "trace_photons",
    "validate",
]

# Loaded on first use: numba and SciPy take a second to import, which `--help` and `params` should not wait for.
_HOMES = {
    "Run": "pipeline",
    "analyze": "recordings",
    "branch": "rehearsal.comparison",
    "compare": "rehearsal.comparison",
    "drill": "rehearsal.drills",
    "forecast": "estimate",
    "trace_photons": "photons",
    "characterize": "characterizing",
    "distill": "distillation",
    "export_link": "formats.link_csv",
    "export_tags": "recordings",
    "import_tags": "importing",
    "key_from_counts": "formats.key_counts",
    "list_passes": "planning",
    "load": "loading",
    "save_scenario": "loading",
    "simulate": "pipeline",
    "validate": "validation.validating",
    **dict.fromkeys(("optimize", "rank_stations", "resume_study", "sweep"), "study.running"),
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return getattr(import_module(f"twin.{_HOMES[name]}"), name)
