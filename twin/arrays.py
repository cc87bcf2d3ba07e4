"""Array types and the one way kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bytes = NDArray[np.uint8]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with numba. Kernels release the GIL, which is what keeps the window alive during a run."""
    import numba  # Slow to import, and commands such as `params` need no kernel.

    return cast(Function, numba.njit(nogil=True, cache=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """For a helper in a kernel's inner loop: a real call would spend longer counting references to its arrays."""
    import numba

    return cast(Function, numba.njit(inline="always", error_model="numpy")(function))
