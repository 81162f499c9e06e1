"""How kernels are compiled."""

import sys
from collections.abc import Callable
from typing import Any, NoReturn

import numba
from numba.core import event

from .._base.progress import is_watched
from .cache import KernelCache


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


def _compile(function: Callable[..., Any], fastmath: tuple[str, ...]) -> Any:
    """A function that loads or compiles each signature when it is first called."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _refuse
    flags: Any = set(fastmath) or False
    compiled: Any = numba.njit(nogil=True, error_model="numpy", fastmath=flags)(
        function
    )
    compiled._cache = KernelCache(function, fastmath)
    return compiled


def kernel(function: Callable[..., Any]) -> Any:
    """Compile with strict IEEE arithmetic, on which two-double code depends."""
    return _compile(function, ())


def reordering_kernel(function: Callable[..., Any]) -> Any:
    """Compile with leave to reorder sums, so that reductions vectorise."""
    return _compile(function, ("reassoc", "contract", "nsz"))
