"""Compiled kernels on disk. Whatever is wrong with the cache, a kernel is just compiled again.

Numba's own cache loads a damaged file as machine code, and fails where it cannot write. This one
takes its place through names that are private to Numba, whose version is therefore capped.
"""

import hashlib
import inspect
import logging
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from turnout.cache import cache_folder

_log = logging.getLogger(__name__)
_DIGEST_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):  # type: ignore[misc]
    """One file for each signature of a function: a checksum, and then the compiled code."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        source = Path(inspect.getfile(function))
        package = source.parents[max(0, function.__module__.count(".") - 1)]
        self._folder = cache_folder() / "kernels" / f"{package.name}-{_source_digest(package)}"

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        try:
            content = self._file(signature, context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, data = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
        if hashlib.sha256(data).digest() != checksum:
            _warn_once(f"damaged kernels in {self._folder} are compiled again")
            return None
        return CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:
            return
        data = dumps(compiled._reduce())
        file = self._file(signature, compiled.codegen)
        partial = file.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(data).digest() + data)
            partial.replace(file)
        except OSError as error:
            _warn_once(
                f"kernels cannot be kept in {self._folder} ({error.strerror}), so they are "
                "compiled at every start; set TURNOUT_CACHE_DIR to a writable folder"
            )
            with suppress(OSError):
                partial.unlink()

    def _file(self, signature: Any, codegen: Any) -> Path:
        key = repr((signature, codegen.magic_tuple(), numba.__version__, sys.version))
        return self._folder / f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:24]}.kernel"


@cache
def _source_digest(package: Path) -> str:
    """Of all the package's kernel source, since a kernel's code holds that of its callees.

    Constants that kernels read must therefore stand in a file that imports `turnout.kernels`.
    """
    files = [Path(__file__).with_name("kernels.py"), *sorted(package.rglob("*.py"))]
    first, *sources = (path.read_bytes() for path in files)
    kernels = (source for source in sources if b"turnout.kernels" in source)
    return hashlib.sha256(b"".join([first, *kernels])).hexdigest()[:16]


@cache
def _warn_once(text: str) -> None:
    _log.warning(text)
