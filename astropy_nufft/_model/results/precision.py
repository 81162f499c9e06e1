"""How well a fit pins things down: the error of its curve, and the faintest line."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels import direct
from ..._kernels.phase import TwoDouble
from ..inputs.setting import trend_rows
from ..noise.continuum import support
from ..noise.prediction import predict, uncertainty
from ..prior import FALSE_ALARM
from ..solve.columns import DenseAlgebra, direction_of
from ..solve.lines import line_cost
from ..solve.score import HELD
from .solution import Solution

#: Up to this many samples, the detection limit is exact at every frequency. Beyond, it
#: is exact within so many cycles of zero and its aliases, where the response dips.
_FEW_SAMPLES, _DIP = 2000, 6
#: The log variance of the narrowest block of fine structure. Any more is doubt about
#: which block a frequency lies in, and gives the noise no heavy tail.
_LEVEL_VARIANCE = 0.1
#: A response below this share of the weights is no more than rounding.
_ROUNDING = 1e-11


def _design(solution: Solution, times: Array) -> Array:
    """The curve's derivatives by the nuisance's and the signals' parameters."""
    fit, setting = solution.fit, solution.setting
    rows, fixed = np.empty((len(fit.rows), times.size)), setting.sampling.n_fixed
    rows[:fixed] = (setting.nuisance.rows[:fixed] @ solution.weights)[:, None]
    rows[:fixed] += solution.instrument_rows(times, 0)[:fixed]
    rows[fixed : fixed + setting.trend] = trend_rows(times)[: setting.trend]
    for steady, own in fit.places.items():
        steady.fill(times, np.zeros(times.size, int), rows[own])
    return rows


def curve_error(solution: Solution, times: Array) -> Array:
    """The posterior standard deviation of `Solution.evaluate`."""
    fit, sampling, lines = (
        solution.fit,
        solution.setting.sampling,
        solution.fit.model.lines,
    )
    covariance, basis, direction = (
        fit.covariance,
        fit.basis,
        direction_of(lines.amplitude),
    )
    # Among many samples, what the lines share with the rest is too little to matter.
    is_coupled = bool(len(lines)) and isinstance(fit.exact_lines.algebra, DenseAlgebra)
    columns = fit.exact_lines.parts[0].columns if is_coupled else None
    weighed = covariance.factor.weigh(
        np.vstack([basis, columns.rows if columns else basis[:0]])
    )
    response = np.tile(sampling.response(lines.frequency), 3)[:, None]
    level = np.tile(np.sqrt(solution.continuum.level(lines.frequency)[0]), 3)[:, None]
    variance = uncertainty(covariance, times)
    step = max(HELD // (3 * len(lines) + len(basis)), 1)
    for start in range(0, times.size, step):
        part = times[start : start + step]
        # An error in a parameter counts as far as the continuum does not take it back.
        followed = predict(covariance, weighed, part, range(covariance.variances.size))
        others = fit.factor @ _design(solution, part) - followed[: len(basis)]
        unit = np.ones(part.size), np.empty((0, part.size))
        waves = (
            direct.design(lines.frequency, TwoDouble.of(part), direction, *unit)
            / response
        )
        if columns:
            waves -= followed[len(basis) :] + columns.shared.T @ others
        variance[start : start + step] += (others**2).sum(
            axis=0
        ) + fit.exact_lines.variance(waves * level)
    return np.sqrt(np.abs(variance)) * solution.scale


def detection_limit(solution: Solution, frequency: Array, false_alarm: float) -> Array:
    """The amplitude that reaches this false-alarm probability, at an average phase."""
    fit, size = solution.fit, solution.weights.size
    response, exact = fit.covariance.line_response(frequency), np.arange(frequency.size)
    if size > _FEW_SAMPLES:
        dips = np.r_[0, solution.setting.scans.aliases[0]][:, None]
        exact = np.flatnonzero((np.abs(frequency - dips) < _DIP).any(axis=0))
    algebra, step = (
        DenseAlgebra(fit.covariance, fit.basis, fit.residual),
        max(HELD // (8 * size), 1),
    )
    for start in range(0, exact.size, step):
        part = exact[start : start + step]
        left = algebra.own_products(algebra(frequency[part]))[:2].sum(axis=0)
        response[part] = left * (left > _ROUNDING * fit.covariance.weight)
    return _limit(solution, frequency, response + TINY, false_alarm)


def _limit(
    solution: Solution, frequency: Array, response: Array, false_alarm: float
) -> Array:
    fit, prior = solution.fit, solution.setting.prior
    level, variance = solution.continuum.level(frequency)
    known = support(fit.covariance, frequency, fit.freedom)
    known = 1 / (1 / known + np.minimum(variance, _LEVEL_VARIANCE))
    z = np.ones(frequency.size)
    with np.errstate(divide="ignore", over="ignore"):
        for _ in range(4):
            apparent = np.sqrt(4 * level * z / response)
            z = np.maximum(
                prior.log_bayes_factor(false_alarm)
                + line_cost(prior, frequency, z, apparent),
                1,
            )
        apparent = np.sqrt(4 * level * known * np.expm1(z / known) / response)
    return (
        solution.scale
        * apparent
        / np.abs(solution.setting.sampling.response(frequency))
    )


class Levels(NamedTuple):
    """Curves to draw across a spectrum, as amplitudes in the data's scale."""

    frequency: Array
    #: The root mean square of the continuum and white noise, if there is a continuum.
    continuum: Array | None
    #: The usual `detection_limit`, without its narrow spikes.
    limit: Array


def levels(solution: Solution, lowest: float, highest: float) -> Levels:
    lowest = min(max(lowest, 0.5 / solution.span), highest)
    grids = np.linspace(lowest, highest, 1500), np.geomspace(lowest, highest, 300)
    frequency, continuum = np.union1d(*grids), solution.continuum
    cycles = frequency * solution.span
    # A wandering signal's own peak would hide how far it stands out.
    response = solution.fit.covariance.response(solution.setting.sampling.fold(cycles))
    limit = _limit(solution, cycles, response, FALSE_ALARM)
    if not continuum.exists:
        return Levels(frequency, None, limit)
    density = continuum.density(cycles)[0] + continuum.white_density / continuum.fill
    return Levels(frequency, 2 * solution.scale * np.sqrt(density), limit)
