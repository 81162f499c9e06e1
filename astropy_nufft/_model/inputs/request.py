"""From samples and what is asked of them to the setting of a search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.config import check_size, conf
from ..._base.typing import ROUNDING, Array
from ..meaning import Meaning, Measure
from ..prior import Prior, catalogue
from ..series.samples import Samples, group_means
from ..series.steering import Known
from .bands import Bands
from .sampling import Sampling, sampling_of
from .scan import Scans
from .setting import (
    CELLS,
    FEWEST_CYCLES,
    TREND_DEGREE,
    Errors,
    Nuisance,
    Setting,
    centred,
    trend_rows,
    with_scatter,
)

#: The default range has this many cycles: ten a day over a survey of ten years.
_USUAL_CYCLES = 36_525
#: Unless a range is given, lines are sought up to this multiple of LombScargle's
#: range, but not past this many cycles, nor this multiple of a cadence's Nyquist limit.
_FURTHEST, _MOST_CYCLES, _MIRRORS = 1000, 2e5, 20
#: A trend is fitted if it has this share of the variance. The continuum follows
#: any lesser one.
_TREND = 0.9


class Request(NamedTuple):
    """What a search is asked for. Frequencies are in the samples' own unit."""

    #: The range, if one was given. A signal outside it is less likely, and is fitted.
    lowest: float
    highest: float | None
    #: No signal is sought above this, if it is given.
    bandwidth: float | None
    #: A signal is kept if its false-alarm probability is below this.
    threshold: float
    #: This many lines are allowed, whatever the usual bound.
    most: int = 0
    may_jump: bool = True


def widest_band(samples: Samples) -> float:
    """The highest frequency that a search can afford."""
    return 0.999 * conf.max_size / CELLS / samples.axes[0].span


def default_top(samples: Samples) -> float:
    """Where the range ends, unless it is given.

    The prior falls with frequency, so a wide range costs slow signals next to nothing.
    """
    span = samples.axes[0].span
    top = max(samples.default_band * span, _USUAL_CYCLES)
    return min(top / span, widest_band(samples), samples.nyquist)


def _with_trend(sampling: Sampling, y: Array) -> tuple[Array, float]:
    """The nuisance rows, and the values' standard deviation without any trend.

    No continuum could follow a trend that is many orders above the noise.
    """
    rows = sampling.nuisance
    spread = centred(sampling, y, None).std()
    left = centred(sampling, y, rows).std() if len(sampling.regressors) else spread
    trend = trend_rows(sampling.times)
    for degree in range(1, TREND_DEGREE + 1):
        more = np.vstack([sampling.nuisance, trend[:degree]])
        if y.size < len(more) + 4:
            break
        if (new := centred(sampling, y, more).std()) ** 2 < (1 - _TREND) * left**2:
            rows, spread, left = more, max(new, ROUNDING * left), new
    return rows, float(spread) or 1.0


def _rounding(y: Array) -> float:
    distinct = np.unique(y)
    return (
        float(np.median(np.diff(distinct))) if 1 < distinct.size < y.size / 2 else 0.0
    )


def _scans(
    samples: Samples, sampling: Sampling, span: float, request: Request, weights: Array
) -> Scans:
    """The frequencies to scan: the range, the default one, and any that are known."""
    known = samples.steering.known
    top = max(request.bandwidth or default_top(samples), request.highest or 0)
    top = reach = max(min(top, samples.nyquist) * span, FEWEST_CYCLES)
    check_size(CELLS * top, "grid points", "Lower the highest frequency")
    if not (request.highest or request.bandwidth):
        limits = _FURTHEST * samples.default_band, samples.nyquist
        reach = min(min(limits) * span, _MOST_CYCLES, _MIRRORS * sampling.cadence)
        reach = min(reach, conf.max_size / CELLS / 2)
    highest = (known.frequency + 5 * known.error).max(initial=0) * span + 1e-6
    return Scans(sampling, weights, top, max(top, reach, highest))


def setting_of(
    samples: Samples,
    meaning: Meaning,
    request: Request,
    bands: Bands | None = None,
    scales: Array | None = None,
) -> Setting:
    sampling, units = sampling_of(samples, bands.index if bands else 0)
    y, weights = samples.y[0], samples.weights
    if bands and scales is not None:
        y, weights = y / scales[bands.index], weights * scales[bands.index] ** 2
    level = float(y @ (weights / weights.sum()))
    largest = float(np.abs(y - level).max()) or 1.0
    rows, spread = _with_trend(sampling, (y - level) / largest)
    units = replace(units, level=level, scale=largest * spread)
    is_magnitude = meaning.measure is Measure.MAGNITUDE
    y = (y - level) / (-units.scale if is_magnitude else units.scale)
    usual, claimed, gains = np.median(weights), None, np.ones(1)
    stated = np.clip(usual / weights, 1e-100, 1e100)
    if samples.has_errors:
        claimed = float(np.clip(usual**-0.5 / units.scale, 1e-50, 1e50)) ** 2
    mean, precision = np.zeros((2, len(rows)))
    if bands:
        varying = y - group_means(y, 1 / stated, sampling.groups)[sampling.groups]
        gains = bands.gains(varying, stated * (claimed or 0.0))
        gain = gains[bands.index]
        y, stated = y / gain, stated / gain**2
        rows = np.vstack([rows[: sampling.n_fixed] / gain, rows[sampling.n_fixed :]])
        has_colours = is_magnitude and np.unique(bands.colour).size > 2
        if has_colours and len(rows) == len(bands):
            patterns, mean, precision = bands.levels()
            rows = patterns @ rows / -(units.scale * meaning.step)
    errors = with_scatter(sampling, y, given := Errors(stated, claimed))
    # Some of the noise is usually alike for all samples, whatever their errors.
    scans = _scans(samples, sampling, units.span, request, 1 / (errors.stated + 0.25))
    asked = request.highest or request.bandwidth
    top = max(min((asked or np.inf) * units.span, scans.top), FEWEST_CYCLES)
    prior = Prior(
        meaning=meaning,
        level=level,
        scale=units.scale,
        span=units.span,
        lowest=min(request.lowest * units.span, top - 1),
        top=top,
        band=top if asked else min(top, samples.default_band * units.span),
        cadence=sampling.cadence,
        freedom=max(y.size - len(rows), 1),
        threshold=request.threshold,
        catalogue=catalogue(),
    )
    return Setting(
        sampling=sampling,
        y=y,
        given=given,
        errors=errors,
        nuisance=Nuisance(rows, mean, precision),
        units=units,
        prior=prior,
        scans=scans,
        bands=bands,
        scales=np.ones(1) if scales is None else scales,
        gains=gains,
        known=Known(*np.multiply(samples.steering.known, units.span)),
        nyquist=samples.nyquist * units.span,
        rounding=_rounding(y),
        may_jump=request.may_jump,
        most_lines=request.most,
    )
