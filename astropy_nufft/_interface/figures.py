"""The numbers behind the figures of a light curve."""

from dataclasses import replace

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.timeseries import LombScargle

from .._base.typing import Array
from .._kernels.phase import TwoDouble
from .._model.light_curve import LightCurve
from .._model.meaning import Measure
from .._model.prior import FALSE_ALARM
from .._model.restoration.periodogram import normalise
from .._model.results.folding import fold
from .._model.results.listing import Listing
from .._model.results.periods import main_dip, period_of
from .._model.results.precision import Levels
from .._records.arrays import difference_unit
from .._records.figures import Curve, Fold, Page, Peaks, PowerPlot
from .instrument import jump_offsets
from .periods import Limits, listed
from .star import Star

#: A figure names a rival period whose probability exceeds this.
_RIVAL = 0.1
#: An eclipse of a lower half width, in turns, is also drawn over this many of those.
_NARROW, _ZOOM = 0.025, 4.0
#: A lower peak of the window is no alias: even samples have a sidelobe of 0.22.
_LEAST_ALIAS = 0.25
#: A peak of the window stands for those within this factor in frequency, and for
#: this many of its harmonics: far fewer than the days in a year.
_FAMILY, _HARMONICS = 4.5, 50
#: Cycles beyond which the daily alias is not sought outside the spectrum's range.
_MOST_DAYS = 1e5
_MOST_ALIASES = 3


def _plain_values(star: Star, high: float) -> Array:
    """What LombScargle is given. It knows of groups and bands, but not of jumps."""
    has_any = star.samples.has_nuisance
    return star.curve.levelled(high) if has_any else star.samples.y[0]


def _plain_power(star: Star, frequency: Array, normalization: str) -> Array:
    """LombScargle's power for the same data and settings, on an even grid."""
    t, y = star.samples.x.high[0], _plain_values(star, frequency[-1])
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
    total = star.explained(np.zeros(0), frequency[-1], "direct")[1]
    scale = total, star.weight, normalization
    continuum, limit = levels.continuum, normalise(levels.limit**2 / 2, *scale)
    if continuum is not None:
        continuum = normalise(continuum**2 / 2, *scale)
    return Levels(levels.frequency, continuum, limit)


def power_plot(
    star: Star, frequency: Array, normalization: str, lomb_scargle: bool, levels: bool
) -> tuple[PowerPlot, str]:
    """The record, and any doubt about the power."""
    power, doubt = star.power(frequency, normalization, is_grid=True)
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
    scale = 4 / star.weight
    plain = np.sqrt(4 / samples.weights.sum() * _plain_power(star, frequency, "psd"))
    # No sinusoid explains more than the variance, but a singular fit may seem to.
    spread = _plain_values(star, high) - samples.mean[0]
    plain = np.minimum(plain, np.sqrt(2 * samples.mean_square(spread)))
    curves = Curve(dense, np.sqrt(scale * power)), Curve(frequency, plain)
    levels = star.curve.levels(low, high)
    return PowerPlot(
        star.coordinate, difference_unit(star.unit), *curves, levels
    ), doubt


def _fold(star: Star, listing: Listing, index: int, reach: float) -> Fold:
    folding, period = fold(listing.solution, index, reach), period_of(listing, index)
    is_close = period.rival_probability > _RIVAL
    return Fold(
        1 / period.frequency,
        period.false_alarm,
        1 / period.rival_frequency if is_close else None,
        folding.phase,
        folding.cycle if folding.wanders else None,
        folding.isolated,
        star.curve.band,
        star.bands,
        folding.curves,
        reach,
        folding.n_others,
        folding.is_levelled,
    )


def _folds(
    star: Star, limits: Limits, is_orbits: bool
) -> tuple[list[Fold], Fold | None]:
    """Folds on the first period or every orbit, and around the first narrow eclipse."""
    listing, places = listed(star, limits, 1)
    zooms = (
        _fold(star, listing, index, _ZOOM * dip.width)
        for index in places
        if (dip := main_dip(listing.solution.signal(index))) and dip.width < _NARROW
    )
    is_orbits |= star.curve.meaning.measure is Measure.VELOCITY
    is_sure = listing.odds.false_alarm <= FALSE_ALARM
    shown = places[:1] + [i for i in places[1:] if is_orbits and is_sure[i]]
    return [_fold(star, listing, i, 0.5) for i in shown], next(zooms, None)


def _main_aliases(frequency: Array, window: Array) -> Curve:
    """The tallest peaks of the window, one for each rhythm of the sampling."""
    middle = window[1:-1]
    is_top = (middle > window[:-2]) & (middle >= window[2:]) & (middle > _LEAST_ALIAS)
    left = 1 + np.flatnonzero(is_top)
    kept: list[int] = []
    while left.size and len(kept) < _MOST_ALIASES:
        # Of harmonics that are equally tall, the first names the rhythm.
        tall = left[window[left] > 0.95 * window[left].max()]
        tall = tall[frequency[tall] < 1.2 * frequency[tall[0]]]
        kept.append(tall[window[tall].argmax()])
        ratio = frequency[left] / frequency[kept[-1]]
        is_harmonic = (np.abs(ratio - ratio.round()) < 0.03) & (ratio < _HARMONICS)
        left = left[(ratio < 1 / _FAMILY) | ((ratio > _FAMILY) & ~is_harmonic)]
    return Curve(frequency[kept], window[kept])


def _window(star: Star, high: float) -> tuple[Curve, Curve]:
    """The window's amplitude as far as its main aliases reach, and those aliases."""
    # Two frequencies in the range can be aliases through a peak at their sum.
    top, width = 2 * high, 1 / star.span
    unit = star.coordinate.unit
    if unit is not None and unit.is_equivalent(u.day):
        # A star that is faster than the range shows in it through the daily alias.
        daily = unit.to(u.day)
        top = max(top, 1.3 * daily) if daily * star.span < _MOST_DAYS else top
    # On a logarithmic axis, the first lobes need more points than an even grid has.
    lobes = np.geomspace(min(0.1 * width, 0.01 * top), min(5 * width, top), 300)
    even = _even_grid(0, top, star.span)
    frequency = np.r_[lobes, even[even > lobes[-1]]]
    # A few tiny errors would make the window that of those samples alone.
    curve, weights = star.curve, star.samples.weights
    capped = replace(
        star.samples, weights=np.minimum(weights, np.quantile(weights, 0.9))
    )
    sampling = LightCurve(capped, curve.options, curve.nterms, curve.meaning)
    window = np.sqrt(sampling.window(frequency))
    aliases = _main_aliases(frequency, window)
    shown = frequency <= _FAMILY * max(aliases.frequency, default=top)
    return Curve(frequency[shown], window[shown]), aliases


def showing_peaks(
    star: Star, limits: Limits, most: int | None, threshold: float
) -> Star:
    """The star with the fit behind a table of peaks, so that no panel fits it again."""
    listing = star.curve.listing(*limits, threshold, most)
    return replace(star, curve=star.curve.showing(listing))


def page(
    star: Star, table: QTable, limits: Limits, title: str, is_orbits: bool = False
) -> Page:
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

    def model(t: Array) -> Array:
        x = TwoDouble.of(t.ravel())
        return star.curve.reconstruct(x, high, False)[0].reshape(t.shape)

    middle = samples.x.high[0, 0] + star.span / 2

    return Page(
        title,
        star.coordinate,
        star.unit,
        samples.x.high[0],
        star.curve.levelled(high),
        samples.weights**-0.5 if samples.has_errors else None,
        middle + jump_offsets(star.curve.solution(high)),
        model,
        peaks,
        spectrum,
        *_window(star, high),
        *_folds(star, limits, is_orbits),
        doubt,
    )
