"""The one way in which Turnout compiles a hot loop."""

import hashlib
import inspect
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from turnout.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

_BORROWING = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile `function` with Numba on first use, cached on disk, running without the GIL."""
    return _compile(function, cache=True)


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
    # Numba reads this setting when it decorates a function, so each package gets its own folder.
    numba.config.CACHE_DIR = _kernel_folder(function.__module__, inspect.getfile(function))
    return cast(F, numba.njit(nogil=True, error_model="numpy", **options)(function))


@cache
def _kernel_folder(module: str, file: str) -> str:
    """A writable folder named after all the kernel source of the module's package.

    Numba notices an edit to a kernel's own file, but not to a callee in another. Constants that
    kernels read must therefore stand in a file that imports this one.
    """
    package = Path(file).parents[max(0, module.count(".") - 1)]
    sources = (path.read_bytes() for path in sorted(package.rglob("*.py")))
    digest = hashlib.sha256(b"".join(s for s in sources if b"turnout.kernels" in s)).hexdigest()
    folder = cache_folder() / "kernels" / f"{package.name}-{digest[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return tempfile.mkdtemp(prefix="turnout-kernels-")
    return str(folder)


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
