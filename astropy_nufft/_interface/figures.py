"""The numbers behind the figures of a light curve."""

import numpy as np
from astropy.table import QTable
from astropy.timeseries import LombScargle

from .._base.typing import Array
from .._kernels.phase import TwoDouble
from .._model.lines.precision import Levels
from .._model.restoration.periodogram import normalise
from .._records.arrays import difference_unit
from .._records.figures import Curve, Fold, Page, Peaks, PowerPlot
from .periods import Limits, best_folding
from .star import Star

#: A figure names a rival period whose probability exceeds this.
_RIVAL = 0.1


def _plain_power(star: Star, frequency: Array, normalization: str) -> Array:
    """LombScargle's power for the same data and settings, on an even grid."""
    t, y = star.samples.x.high[0], star.curve.levelled(frequency[0], frequency[-1])
    settings = star.fit_mean, star.center_data, star.nterms, normalization
    plain = LombScargle(t - t[0], y, star.samples.weights**-0.5, *settings)
    # Its fit is singular at zero, and at multiples of an even grid's Nyquist frequency.
    with np.errstate(all="ignore"):
        power = plain.power(frequency, assume_regular_frequency=frequency.size > 1)
    return np.where(np.isfinite(power) & (power > 0), power, 0.0)


def _power_levels(star: Star, frequency: Array, normalization: str) -> Levels | None:
    """The continuum and the detection limit, as powers."""
    limits = frequency[0], frequency[-1]
    if not (levels := star.curve.levels(*limits)):
        return None
    total = star.explained(np.zeros(0), limits, "direct")[1]
    scale = total, star.samples.weights.sum(), normalization
    continuum, limit = levels.continuum, normalise(levels.limit**2 / 2, *scale)
    if continuum is not None:
        continuum = normalise(continuum**2 / 2, *scale)
    return Levels(levels.frequency, continuum, limit)


def power_plot(
    star: Star, frequency: Array, normalization: str, lomb_scargle: bool, levels: bool
) -> tuple[PowerPlot, str]:
    """The record, and any doubt about the power."""
    power, doubt = star.power(frequency, normalization)
    arguments = star, frequency, normalization
    record = PowerPlot(
        star.coordinate,
        star.power_unit(normalization),
        Curve(frequency, power),
        Curve(frequency, _plain_power(*arguments)) if lomb_scargle else None,
        _power_levels(*arguments) if levels else None,
    )
    return record, doubt


def _even_grid(low: float, high: float, span: float) -> Array:
    """Five frequencies to a peak, or more where that is cheap."""
    widths = (high - low) * span
    return np.linspace(low, high, int(max(5 * widths, min(40 * widths, 1e5), 500)))


def _amplitudes(
    star: Star, listed: Array, low: float, high: float
) -> tuple[PowerPlot, str]:
    samples, frequency = star.samples, _even_grid(low, high, star.span)
    # Peaks are then drawn at their very tops. The ends stay, as they choose the fit.
    dense = np.union1d(frequency, np.clip(listed, low, high))
    power, doubt = star.power(dense, "psd")
    # A sinusoid of amplitude A has a power of A**2 sum(w) / 4.
    scale = 4 / samples.weights.sum()
    plain = np.sqrt(scale * _plain_power(star, frequency, "psd"))
    # No sinusoid explains more than the variance, but a singular fit may seem to.
    spread = star.curve.levelled(low, high) - samples.mean[0]
    plain = np.minimum(plain, np.sqrt(2 * samples.mean_square(spread)))
    curves = Curve(dense, np.sqrt(scale * power)), Curve(frequency, plain)
    levels = star.curve.levels(low, high)
    return PowerPlot(
        star.coordinate, difference_unit(star.unit), *curves, levels
    ), doubt


def _fold(star: Star, limits: Limits) -> Fold | None:
    if not (best := best_folding(star, limits)):
        return None
    folding, period = best
    is_close = period.rival_probability > _RIVAL
    return Fold(
        1 / period.frequency,
        period.false_alarm,
        1 / period.rival_frequency if is_close else None,
        folding.phase,
        folding.isolated,
        star.curve.band,
        star.bands,
        folding.curves,
    )


def page(star: Star, table: QTable, limits: Limits, title: str) -> Page:
    """The summary of a star, with its peaks over their table's range.

    The period to fold on is sought within ``limits``.
    """
    samples = star.samples
    low, high = (
        float(np.asarray(table.meta[f"{end}_frequency"]))
        for end in ("minimum", "maximum")
    )
    low = low or 1 / star.span
    low = low if low < high else high / 2
    peaks = Peaks(*(np.asarray(table[name]) for name in Peaks._fields))
    spectrum, doubt = _amplitudes(star, peaks.frequency, low, high)
    # Two frequencies in the range can be aliases through a peak at their sum.
    offsets = _even_grid(0, 2 * high, star.span)

    def model(t: Array) -> Array:
        values = star.curve.reconstruct(TwoDouble.of(t.ravel()), low, high)[0]
        return values.reshape(t.shape)

    return Page(
        title,
        star.coordinate,
        star.unit,
        samples.x.high[0],
        star.curve.levelled(low, high),
        samples.weights**-0.5 if samples.has_errors else None,
        model,
        peaks,
        spectrum,
        Curve(offsets, star.curve.window(offsets)),
        _fold(star, limits),
        doubt,
    )
