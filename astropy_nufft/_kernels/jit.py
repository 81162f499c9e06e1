"""How kernels are compiled."""

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numba

#: The newest Numba whose cache `_load_lightly` has been checked against.
_CHECKED = (0, 68)


def _load_lightly(cache: Any, signature: Any, context: Any) -> Any:
    """Load a cached kernel without first importing the whole of Numba's compiler.

    That import is a quarter of a small script's time, and our machine code needs only
    the memory allocator. If there is nothing to load, compiling does the import.
    """
    from numba.core.runtime import rtsys

    rtsys.initialize(context)
    return cache._load_overload(signature, context)


def _compile(function: Callable[..., Any], fastmath: Any) -> Any:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the install folder nor the user's cache folder is writable.
        return numba.njit(**options)(function)
    cache = getattr(compiled, "_cache", None)
    if cache and numba.version_info.short <= _CHECKED and os.name == "posix":
        cache.load_overload = partial(_load_lightly, cache)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with strict IEEE arithmetic, on which two-double code depends."""
    return _compile(function, False)


def reordering_kernel(function: Callable[..., Any]) -> Any:
    """Compile with leave to reorder sums, so that reductions vectorise."""
    return _compile(function, {"reassoc", "contract", "nsz"})
