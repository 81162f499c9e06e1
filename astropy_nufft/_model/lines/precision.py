"""How well a fit pins things down: the error of its curve, and the faintest line."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble
from ..noise.data import drift_rows
from .columns import DenseColumns, direction_of, exact_products
from .fit import FALSE_ALARM, HELD, Lines

#: Up to this many samples, the detection limit is exact at every frequency. Beyond, it
#: is exact within so many cycles of zero and its aliases, where the response dips.
_FEW_SAMPLES, _DIP = 2000, 6
#: The log variance of the narrowest block of fine structure. Any more is doubt about
#: which block a frequency lies in, and gives the noise no heavy tail.
_LEVEL_VARIANCE = 0.1


def curve_error(lines: Lines, times: Array) -> Array:
    """The posterior standard deviation of `Lines.evaluate`, in the model's units."""
    model, noise = lines.model, lines.model.problem.noise
    covariance, (basis, mix) = noise.covariance, noise.nuisance
    sampling = covariance.data.sampling
    # Among many samples, what the lines share with the rest is too little to matter.
    is_coupled = 3 * len(model) * sampling.times.size <= HELD
    whitened = basis[:0]
    if is_coupled:
        direction = direction_of(model.amplitude)
        whitened = covariance.whiten(sampling.design(model.frequency, direction))
    weighed = covariance.weigh(np.vstack([basis, whitened]))
    shares = np.bincount(sampling.groups, lines.weights, sampling.n_fixed)[:, None]
    response = np.tile(sampling.response(model.frequency), 3)[:, None]
    level = np.tile(np.sqrt(lines.continuum.level(model.frequency)[0]), 3)[:, None]
    variance = covariance.uncertainty(times)
    step = max(HELD // (3 * len(model) + len(basis)), 1)
    for start in range(0, times.size, step):
        part = times[start : start + step]
        # An error in a parameter counts as far as the continuum does not take it back.
        followed = covariance.predict(weighed, part)
        rows = np.vstack(
            [shares * np.ones(part.size), drift_rows(part)[: noise.degree]]
        )
        nuisance, waves = (
            mix @ rows - followed[: len(basis)],
            model.design(TwoDouble.of(part)) / response,
        )
        if is_coupled:
            waves -= followed[len(basis) :] + (whitened @ basis.T) @ nuisance
        own = model.variance(waves * level)
        variance[start : start + step] += (nuisance**2).sum(axis=0) + own
    return np.sqrt(model.noise * np.abs(variance))


def regression(lines: Lines) -> Array:
    """Rows for the regressors' coefficients and their errors, in the samples' units."""
    model, noise = lines.model, lines.model.problem.noise
    sampling, (basis, mix) = noise.covariance.data.sampling, noise.nuisance
    places = slice(sampling.n_groups, sampling.n_fixed)
    variance = (mix[:, places] ** 2).sum(axis=0)
    if len(model):
        # The lines' errors pass on to a regressor, as far as it resembles them.
        arguments = noise, model.frequency, direction_of(model.amplitude)
        rows = noise.covariance.weigh(mix[:, places].T @ basis)
        shared = np.array([exact_products(*arguments, row) for row in rows])
        variance += lines.exact.variance(shared.reshape(-1, 3 * len(model)).T)
    both = np.array([model.nuisance[places], np.sqrt(model.noise * variance)])
    return both * lines.units.scale / lines.units.regressors


def detection_limit(lines: Lines, frequency: Array, false_alarm: float) -> Array:
    """The amplitude that reaches this false-alarm probability, at an average phase."""
    model, fitter = lines.model, lines.search.fitter
    noise, size = model.problem.noise, model.rest.size
    response, exact = noise.response(frequency), np.arange(frequency.size)
    if size > _FEW_SAMPLES:
        dips = np.r_[0, fitter.aliases.offsets][:, None]
        exact = np.flatnonzero((np.abs(frequency - dips) < _DIP).any(axis=0))
    columns, step = DenseColumns(noise), max(HELD // (8 * size), 1)
    for start in range(0, exact.size, step):
        part = exact[start : start + step]
        response[part] = columns.own_products(columns(frequency[part]))[:2].sum(axis=0)
    return _limit(lines, frequency, response, false_alarm)


def _limit(
    lines: Lines, frequency: Array, response: Array, false_alarm: float
) -> Array:
    model, prices = lines.model, lines.search.prices
    level, variance = lines.continuum.level(frequency)
    support = np.minimum(model.problem.noise.support(frequency), model.freedom / 2)
    support = 1 / (1 / support + np.minimum(variance, _LEVEL_VARIANCE))
    z = prices.needed(false_alarm) + prices.surcharge(frequency)
    with np.errstate(divide="ignore", over="ignore"):
        ratio = support * np.expm1(z / support)
        apparent = np.sqrt(4 * model.noise * level * ratio / response)
    return apparent / np.abs(model.problem.data.sampling.response(frequency))


class Levels(NamedTuple):
    """Curves to draw across a spectrum, as amplitudes in the data's scale."""

    frequency: Array
    #: The root mean square of the continuum and white noise, if there is a continuum.
    continuum: Array | None
    #: The usual `detection_limit`, without its narrow spikes.
    limit: Array


def levels(lines: Lines, lowest: float, highest: float) -> Levels:
    lowest = min(max(lowest, 0.5 / lines.span), highest)
    grids = np.linspace(lowest, highest, 1500), np.geomspace(lowest, highest, 300)
    frequency = np.union1d(*grids)
    cycles, continuum, scale = (
        frequency * lines.span,
        lines.continuum,
        lines.units.scale,
    )
    response = lines.model.problem.noise.response(cycles)
    limit = scale * _limit(lines, cycles, response, FALSE_ALARM)
    if not continuum.exists:
        return Levels(frequency, None, limit)
    density = continuum.density(cycles)[0] + continuum.white_density / continuum.fill
    return Levels(frequency, 2 * scale * np.sqrt(density), limit)
