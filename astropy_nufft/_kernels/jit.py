"""How kernels are compiled."""

import os
import sys
import zlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NoReturn

import numba
from numba.core import event

from .._base.progress import is_watched

#: The newest Numba whose cache the light loading has been checked against.
_CHECKED = (0, 68)
#: The folders that hold kernels, and all that kernels use.
FOLDERS = "_kernels", "_solvers"


@cache
def _sources() -> int:
    """A checksum of every kernel's source."""
    package, total = Path(__file__).parents[1], 0
    for folder in FOLDERS:
        for path in sorted((package / folder).glob("*.py")):
            total = zlib.crc32(path.read_bytes(), total)
    return total


class _Notice(event.Listener):
    """Says once, on a terminal, why the first run is slow."""

    is_due = True

    def on_start(self, start: Any) -> None:
        module = getattr(start.data["dispatcher"].py_func, "__module__", None) or ""
        if self.is_due and module.startswith("astropy_nufft.") and is_watched():
            self.is_due = False
            text = "astropy-nufft: compiling kernels, which later runs will reuse..."
            print(text, file=sys.stderr, flush=True)

    def on_end(self, end: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def _refuse(*arguments: Any) -> NoReturn:
    raise RuntimeError(
        "astropy-nufft's kernels use vector instructions that exist only when "
        "compiled: unset NUMBA_DISABLE_JIT."
    )


def _load_lightly(store: Any, signature: Any, context: Any) -> Any:
    """Load a cached kernel without first importing the whole of Numba's compiler.

    That import is a quarter of a small script's time, and our machine code needs only
    the memory allocator. If there is nothing to load, compiling does the import.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return store._load_overload(signature, context)


def _reduce_lightly(reduce: Any, result: Any) -> tuple[Any, ...]:
    """What is cached of a kernel, less the namespaces of Numba's own functions.

    Only code that handles Python objects reads them, and loading would import them.
    """
    return *reduce(result)[:-1], ()


def _compile(function: Callable[..., Any], fastmath: Any) -> Any:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the install folder nor the user's cache folder is writable.
        return numba.njit(**options)(function)
    try:
        # Numba checks the kernel's own file alone, though it inlines code from others.
        store = compiled._cache
        store._cache_file._source_stamp = store._cache_file._source_stamp, _sources()
    except AttributeError:
        # A cache that might be stale is worse than none.
        return numba.njit(**options)(function)
    if numba.version_info.short <= _CHECKED and os.name == "posix":
        store.load_overload = partial(_load_lightly, store)
        store._impl.reduce = partial(_reduce_lightly, store._impl.reduce)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with strict IEEE arithmetic, on which two-double code depends."""
    return _compile(function, False)


def reordering_kernel(function: Callable[..., Any]) -> Any:
    """Compile with leave to reorder sums, so that reductions vectorise."""
    return _compile(function, {"reassoc", "contract", "nsz"})
