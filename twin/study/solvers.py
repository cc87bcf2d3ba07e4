"""The libraries' solvers behind one signature. Each minimises a cost over a `Space`."""

import itertools
import signal
import threading
import warnings
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, minimize

from twin.arrays import Floats
from twin.errors import InputError
from twin.study.space import Space

Cost = Callable[[Sequence[Floats]], list[float]]
"""Of several points at once, which then run side by side."""

_FIRST_STEP = 0.25
_LAST_STEP = 0.02
"""Of the unit cube. Below this a step changes the key by less than the Monte Carlo's noise."""
_MADS_BLOCK = 4
_LIBRARIES = {
    "mads": ("PyNomad", "MADS needs NOMAD: pip install PyNomadBBO"),
    "lincoa": (
        "pdfo.gethuge",
        "LINCOA needs pdfo, built from source because its wheel fails with NumPy 2. Install gfortran, then: "
        "pip install meson-python ninja && pip install --no-build-isolation --no-binary pdfo pdfo",
    ),
}


def check_installed(method: str) -> None:
    if method in _LIBRARIES:
        module, advice = _LIBRARIES[method]
        try:
            import_module(module)
        except ImportError:
            raise InputError(advice) from None


def solve(method: str, cost: Cost, space: Space, start: Floats, budget: int) -> None:
    failures: list[BaseException] = []

    def guarded(points: Sequence[Floats]) -> list[float]:
        """An exception cannot pass through C++ or Fortran, so the solver is left to run out on a constant."""
        try:
            return [0.0] * len(points) if failures else cost(points)
        except BaseException as error:
            failures.append(error)
            return [0.0] * len(points)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The solvers announce each adjustment that they make to a start or an option.
        _SOLVERS[method](guarded, space, start, budget)
    if failures:
        raise failures[0]


def _grid(cost: Cost, space: Space, start: Floats, budget: int) -> None:
    axis = np.linspace(0, 1, int(budget ** (1 / space.size) + 1e-9))
    cost([x for x in map(np.array, itertools.product(axis, repeat=space.size)) if space.allows(x)] or [start])


def _problem(cost: Cost, space: Space, start: Floats) -> dict[str, Any]:
    return {
        "fun": lambda x: cost([x])[0],
        "x0": start,
        "bounds": Bounds(np.zeros(space.size), np.ones(space.size)),
        "constraints": [LinearConstraint(space.matrix, -np.inf, space.limits)] if len(space.limits) else [],
    }


def _cobyla(cost: Cost, space: Space, start: Floats, budget: int) -> None:
    options = {"rhobeg": _FIRST_STEP, "tol": _LAST_STEP, "maxiter": budget}
    minimize(**_problem(cost, space, start), method="COBYLA", options=options)


def _cobyqa(cost: Cost, space: Space, start: Floats, budget: int) -> None:
    options = {"initial_tr_radius": _FIRST_STEP, "final_tr_radius": _LAST_STEP, "maxfev": budget}
    minimize(**_problem(cost, space, start), method="COBYQA", options=options)


def _lincoa(cost: Cost, space: Space, start: Floats, budget: int) -> None:
    options = {"radius_init": _FIRST_STEP, "radius_final": _LAST_STEP, "maxfev": budget, "quiet": True}
    import_module("pdfo").pdfo(**_problem(cost, space, start), method="lincoa", options=options)


def _mads(cost: Cost, space: Space, start: Floats, budget: int) -> None:
    is_main = threading.current_thread() is threading.main_thread()
    on_interrupt = signal.getsignal(signal.SIGINT)

    def evaluate(block: Any) -> list[int]:
        if is_main:
            signal.signal(signal.SIGINT, on_interrupt)  # NOMAD takes Ctrl-C for itself.
        points = [block.get_x(index) for index in range(block.size())]
        costs = cost([np.array([point.get_coord(axis) for axis in range(space.size)]) for point in points])
        for point, each in zip(points, costs, strict=True):
            point.setBBO(repr(float(each)).encode())
        return [1] * len(points)

    options = ["BB_OUTPUT_TYPE OBJ", "DISPLAY_DEGREE 0", f"MAX_BB_EVAL {budget}", f"BB_MAX_BLOCK_SIZE {_MADS_BLOCK}"]
    options += [f"INITIAL_FRAME_SIZE * {_FIRST_STEP}", f"MIN_FRAME_SIZE * {_LAST_STEP}", "SEED 1"]
    nomad = import_module("PyNomad")
    nomad.resetRandomNumberGenerator()
    nomad.optimize(evaluate, start.tolist(), [0.0] * space.size, [1.0] * space.size, options)


_SOLVERS = {"grid": _grid, "cobyla": _cobyla, "cobyqa": _cobyqa, "lincoa": _lincoa, "mads": _mads}
