"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba


def _compile(function: Callable[..., Any], fastmath: Any) -> Any:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:
        # Neither the install folder nor the user's cache folder is writable.
        return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with strict IEEE arithmetic, on which two-double code depends."""
    return _compile(function, False)


def reordering_kernel(function: Callable[..., Any]) -> Any:
    """Compile with leave to reorder sums, so that reductions vectorise."""
    return _compile(function, {"reassoc", "contract", "nsz"})
