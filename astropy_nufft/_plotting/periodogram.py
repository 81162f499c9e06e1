"""A periodogram's power, over that of LombScargle."""

from typing import Any

import numpy as np
from astropy.timeseries import LombScargle

from .._base.typing import Array
from .._interface.periodogram import ToeplitzPeriodogram
from .._model.lines.precision import Levels
from .._model.restoration.periodogram import normalise
from . import axes

#: Light, and beneath the main curve, so that it shows where aliases were removed.
LOMB_SCARGLE: dict[str, Any] = {"color": "0.72", "label": "Lomb-Scargle", "zorder": 1.9}


def levelled(
    periodogram: ToeplitzPeriodogram, lowest: float, highest: float
) -> tuple[Array, Array]:
    """Plain, ascending times, and values less the group offsets of this range's fit."""
    samples = periodogram._curve.samples
    y = samples.y[0]
    if samples.groups is not None:
        y = y - periodogram._curve.lines(lowest, highest).offsets[samples.groups]
    return samples.x.high[0], y


def plain_power(
    periodogram: ToeplitzPeriodogram, frequency: Array, normalization: str
) -> Array:
    """LombScargle's power for the same data and settings, on an even grid."""
    t, y = levelled(periodogram, frequency[0], frequency[-1])
    plain = LombScargle(
        t - t[0],
        y,
        periodogram._curve.samples.weights**-0.5,
        fit_mean=periodogram.fit_mean,
        center_data=periodogram.center_data,
        nterms=periodogram.nterms,
        normalization=normalization,
    )
    # Its fit is singular at zero, and at multiples of an even grid's Nyquist frequency.
    with np.errstate(all="ignore"):
        power = plain.power(frequency, assume_regular_frequency=frequency.size > 1)
    return np.where(np.isfinite(power) & (power > 0), power, 0.0)


def _power_levels(periodogram: ToeplitzPeriodogram, frequency: Array) -> Levels | None:
    """The continuum and the detection limit, in the periodogram's normalisation."""
    curve, limits = periodogram._curve, (frequency[0], frequency[-1])
    if not (levels := curve.levels(*limits)):
        return None
    centre = bool(periodogram.center_data or periodogram.fit_mean)
    restoration = curve.restoration(*limits, centre)[0]
    total = restoration.misfit_removed(np.zeros(0), 1, True, centre, "direct")[1]
    scale = total, curve.samples.weights.sum(), periodogram.normalization
    continuum, limit = levels.continuum, normalise(levels.limit**2 / 2, *scale)
    if continuum is not None:
        continuum = normalise(continuum**2 / 2, *scale)
    return Levels(levels.frequency, continuum, limit)


def plot_periodogram(
    periodogram: ToeplitzPeriodogram,
    ax: Any,
    frequency: Any,
    by: str,
    lomb_scargle: bool,
    levels: bool,
    style: dict[str, Any],
) -> tuple[Any, str]:
    """The axes, and any doubt about the power."""
    is_period, ax = axes.by_period(by), axes.or_current(ax)
    power, doubt = periodogram._power(frequency, None, "auto", None)
    coordinate = periodogram._coordinate
    frequency = coordinate.frequencies(frequency, "frequency")
    style = {"label": "Toeplitz"} | style
    axes.draw_spectrum(ax, coordinate, frequency, np.asarray(power), is_period, **style)
    if lomb_scargle:
        plain = plain_power(periodogram, frequency, periodogram.normalization)
        axes.draw_spectrum(ax, coordinate, frequency, plain, is_period, **LOMB_SCARGLE)
    curves = _power_levels(periodogram, frequency) if levels else None
    if curves:
        axes.draw_levels(ax, curves, is_period)
        ax.update_datalim([(1, np.median(curves.limit))], updatex=False)
    if lomb_scargle or curves:
        for text in ax.legend(loc="upper right", frameon=False).get_texts():
            text.set(**axes.PLAIN)
    ax.set_ylabel(axes.label("Power", getattr(power, "unit", None)), **axes.PLAIN)
    return ax, doubt
