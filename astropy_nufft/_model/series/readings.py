"""Amplitudes and power densities, as they are read off a series."""

import functools
import math
from typing import Any

import numpy as np

from ..._base.typing import Array
from .series import Series


def sidedness(series: Series) -> Array:
    """How many modes each stands for: 2, 1 or 0 for real data, and 1 for complex."""
    shape = series.grid.shape
    if not series.is_real:
        return np.ones(shape)
    factor = np.zeros(math.prod(shape))
    centre = int(np.ravel_multi_index(series.grid.centre, shape))
    factor[centre], factor[centre + 1 :] = 1, 2
    factor = factor.reshape(shape)
    for axis, modes in enumerate(shape):
        if modes % 2 == 0:
            # The lowest mode has no partner of the opposite sign.
            np.moveaxis(factor, axis, 0)[0] = 1
    return factor


def _varying(series: Series) -> tuple[Array, Array]:
    """The coefficients without the mean, which a taper spreads, and that mean."""
    centre: Any = (slice(None), *series.grid.centre)
    varying = series.coefficients.copy()
    mean = varying[centre].copy()
    if series.taper:
        parts = [
            np.fft.fftshift(np.fft.fft(taper, norm="forward")) for taper in series.taper
        ]
        leak = functools.reduce(np.multiply.outer, parts)
        mean /= leak[series.grid.centre]
        varying -= np.multiply.outer(mean, leak)
    varying[centre] = 0
    return varying, mean


def amplitude(series: Series) -> Array:
    varying, mean = _varying(series)
    out = np.abs(varying) * sidedness(series)
    out /= math.prod(taper.mean() for taper in series.taper or [])
    np.moveaxis(out, 0, -1)[series.grid.centre] = np.abs(mean)
    return out


def power_density(series: Series) -> Array:
    power = np.abs(_varying(series)[0]) ** 2
    power /= math.prod(np.mean(taper**2) for taper in series.taper or [])
    if series.unfitted is not None:
        power = np.maximum(power + series.unfitted, 0)
        np.moveaxis(power, 0, -1)[series.grid.centre] = 0
    return power * sidedness(series) * np.prod(series.grid.width)
