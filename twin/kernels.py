"""The one way kernels are compiled. numba is imported by the first call, so the window does not wait for it."""

import hashlib
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, update_wrapper
from importlib import import_module
from types import CodeType, FunctionType
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

_PATCHING = threading.Lock()


def kernel(function: Function) -> Function:
    """Kernels release the GIL, which is what keeps the window alive during a run."""
    return cast(Function, _Kernel(function, nogil=True))


def inlined(function: Function) -> Function:
    """For a helper in a kernel's inner loop: a real call would spend longer counting references to its arrays.

    Called from Python, it is the plain function.
    """
    return cast(Function, _Helper(function, inline="always"))


def scalar(function: Function) -> Function:
    """For a helper that takes no arrays. LLVM inlines it, which compiles much faster than `inlined`."""
    return cast(Function, _Helper(function, forceinline=True))


def constant(make: Callable[[], Any]) -> Any:
    """A table for kernels that needs numba, and so must not be made until one is first called."""
    return _Constant(make)


@contextmanager
def watching_compilation(on_change: Callable[[int], None]) -> Iterator[None]:
    """Called with +1 and -1, on the thread that compiles. A kernel that is loaded from the cache does not count."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: object) -> None:
            on_change(1)

        def on_end(self, _: object) -> None:
            on_change(-1)

    with event.install_listener("numba:compile", Listener()):
        yield


class _Kernel:
    """A function that numba compiles when it is first called, and caches under a digest of all that it uses."""

    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        self._function = function
        self._options = options
        update_wrapper(self, function)

    def __call__(self, *arguments: object) -> Any:
        try:
            return self._compiled(*arguments)
        except OSError:  # Only the cache touches the disk, before the kernel starts. A full one must not stop a run.
            self._compiled = self.uncached
            return self._compiled(*arguments)

    @cached_property
    def uncached(self) -> Any:
        return self._jit(is_cached=False)

    @cached_property
    def digest(self) -> str:
        """numba notices a change in a kernel's own file, but not in a helper or constant from another."""
        code = self._function.__code__
        used = [_described(self._function.__globals__.get(name)) for name in _names_in(code)]
        return hashlib.sha256(repr([_described(code), self._function.__defaults__, used]).encode()).hexdigest()[:12]

    @cached_property
    def _compiled(self) -> Any:
        # The cache goes beside the source, or else to the user's cache folder. With neither, every start compiles.
        try:
            return self._jit(is_cached=True)
        except RuntimeError:
            return self.uncached

    def _jit(self, is_cached: bool) -> Any:
        import numba

        _load_array_functions_without_blas()
        # numba finds what a kernel calls among its module's names, and knows only its own kind.
        plain = self._function
        names = dict(plain.__globals__)
        for name in _names_in(plain.__code__):
            if isinstance(names.get(name), _Kernel):
                names[name] = names[name].uncached
        function = FunctionType(plain.__code__, names, argdefs=plain.__defaults__)
        if numba.config.DISABLE_JIT:
            return np.errstate(all="ignore")(function)  # Compiled code overflows and divides by zero in silence too.
        function.__qualname__ = f"{plain.__qualname__}_{self.digest}"  # The cache's files are named after it.
        return numba.njit(cache=is_cached, error_model="numpy", **self._options)(function)


class _Helper(_Kernel):
    """Compiled only into the kernels that call it."""

    def __call__(self, *arguments: object) -> Any:
        return self._function(*arguments)


class _Constant(_Kernel):
    """Kernels see what its function returns."""

    def _jit(self, is_cached: bool) -> Any:
        return self._function()


@cache
def _load_array_functions_without_blas() -> None:
    """numba would import SciPy, a quarter of a run's start, only to learn whether `np.convolve` can use BLAS."""
    from numba.np import linalg

    def refuse() -> None:
        raise ImportError

    with _PATCHING:
        ensure_blas = linalg.ensure_blas
        linalg.ensure_blas = refuse
        try:
            import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = ensure_blas


def _names_in(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names_in(constant)]
    return [*code.co_names, *inner]


def _described(value: object) -> object:
    """What numba freezes into a kernel, in a form whose `repr` is the same in every process."""
    if isinstance(value, _Kernel):
        return value.digest
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, _described(value.co_consts)
    if isinstance(value, tuple):
        return [_described(item) for item in value]
    if isinstance(value, np.ndarray):
        return value.dtype.str, value.shape, value.tobytes()
    return value if isinstance(value, int | float | complex | str | np.generic) else None
