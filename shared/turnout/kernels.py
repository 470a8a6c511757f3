"""The one way in which Turnout compiles a hot loop."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba

from turnout.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_BORROWING = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile `function` with Numba on first use, cached on disk, running without the GIL."""
    compiled: Any = _compile(function)
    if compiled is not function:  # NUMBA_DISABLE_JIT leaves it as it is.
        compiled._cache = KernelCache(function)
    return cast(F, compiled)


def inner_kernel(function: F) -> F:
    """A function that only kernels call, and that allocates nothing.

    It counts no references to the arrays that it borrows, which would otherwise cost more than
    its work and make threads contend. It is cached as a part of its callers.
    """
    return _compile(function, **_BORROWING)


def tiny_kernel(function: F) -> F:
    """An `inner_kernel` that is always inlined."""
    return _compile(function, forceinline=True, **_BORROWING)


def _compile(function: F, **options: object) -> F:
    return cast(F, numba.njit(nogil=True, error_model="numpy", **options)(function))


@contextmanager
def watch_compiler(on_compile: Callable[[str], None]) -> Iterator[None]:
    """Call `on_compile` with the name of each function that is not found in the cache."""

    class Listener(numba.core.event.Listener):  # type: ignore[misc]
        def on_start(self, event: Any) -> None:
            on_compile(event.data["dispatcher"].py_func.__name__)

        def on_end(self, event: Any) -> None:
            pass

    with numba.core.event.install_listener("numba:compile", Listener()):
        yield
