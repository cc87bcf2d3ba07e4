"""The one way kernels are compiled. numba is imported by the first call, so the window does not wait for it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property, update_wrapper
from types import FunctionType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Kernels release the GIL, which is what keeps the window alive during a run."""
    return cast(Function, _Deferred(function, nogil=True))


def inlined(function: Function) -> Function:
    """For a helper in a kernel's inner loop: a real call would spend longer counting references to its arrays.

    Called from Python, it is the plain function.
    """
    return cast(Function, _Helper(function, inline="always"))


@contextmanager
def watching_compilation(on_change: Callable[[int], None]) -> Iterator[None]:
    """Called with +1 and -1, on the thread that compiles. A kernel that is loaded from the cache does not count."""
    from numba.core import event

    methods = {"on_start": lambda *_: on_change(1), "on_end": lambda *_: on_change(-1)}
    with event.install_listener("numba:compile", type("Listener", (event.Listener,), methods)()):
        yield


class _Deferred:
    def __init__(self, function: Callable[..., Any], **options: object) -> None:
        self._function, self._options = function, options
        update_wrapper(self, function)

    def __call__(self, *arguments: object) -> Any:
        return self.compiled(*arguments)

    @cached_property
    def compiled(self) -> Any:
        import numba

        # numba finds what a kernel calls among its module's names, and knows only its own kind.
        plain, names = self._function, dict(self._function.__globals__)
        for name in plain.__code__.co_names:
            if isinstance(names.get(name), _Deferred):
                names[name] = names[name].compiled
        function = FunctionType(plain.__code__, names, argdefs=plain.__defaults__)
        compiled = numba.njit(error_model="numpy", **self._options)(function)
        # The cache goes beside the source, or else to the user's cache folder. With neither, every start compiles.
        with suppress(RuntimeError):
            compiled.enable_caching()
            # Nor may a full disk stop a run.
            compiled._cache.save_overload = _despite_the_disk(compiled._cache.save_overload)
        return compiled


class _Helper(_Deferred):
    def __call__(self, *arguments: object) -> Any:
        return self._function(*arguments)


def _despite_the_disk(save: Callable[..., None]) -> Callable[..., None]:
    def attempt(*arguments: object) -> None:
        with suppress(OSError):
            save(*arguments)

    return attempt
