"""Tapers as functions of the position within the window."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble

#: SciPy's windows are discrete. A cubic spline through this many points follows a
#: smooth one to rounding.
_KNOTS = 2**14 + 1


def taper_function(taper: Any) -> Callable[[Array], Array]:
    """A function on [0, 1], from a callable or a SciPy window's name or tuple."""
    if taper is None:
        return np.ones_like
    if callable(taper):
        return lambda fraction: _checked(taper(fraction), fraction)
    # These imports take longer than a small fit.
    from scipy.interpolate import CubicSpline
    from scipy.signal import get_window

    try:
        window = get_window(taper, _KNOTS, fftbins=False)
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(
            f"taper={taper!r} is not understood ({error}). Give a SciPy window such "
            "as 'hann' or ('tukey', 0.5), or a function on [0, 1]."
        ) from None
    if window.mean() < 1e-2:
        raise ValueError(
            f"taper={taper!r} leaves almost no data. Windows with a width in samples "
            "do not apply to uneven sampling: give a function on [0, 1]."
        )
    return CubicSpline(np.linspace(0, 1, _KNOTS), window)


def _checked(values: Any, fraction: Array) -> Array:
    values = np.asarray(values, dtype=float)
    if values.shape != fraction.shape or not np.isfinite(values).all():
        raise ValueError("taper must return one finite number for each position.")
    if not values.sum() > 0:
        raise ValueError("taper must be positive over most of [0, 1].")
    return values


def taper_at(tapers: tuple[Any, ...], turns: TwoDouble) -> Array:
    """The product of each axis's taper at the samples."""
    values = [taper_function(taper)(u % 1) for taper, u in zip(tapers, turns.high)]
    return np.prod(values, axis=0)


def taper_on_grid(tapers: tuple[Any, ...], shape: tuple[int, ...]) -> list[Array]:
    """Each axis's taper at the even samples."""
    return [taper_function(taper)(np.arange(m) / m) for taper, m in zip(tapers, shape)]
