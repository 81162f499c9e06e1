"""A curve's Fourier parameters, and a star's level and scatter."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.periodic import harmonic_rows
from ..meaning import Measure
from .carrier import signal_carrier
from .coherence import changes
from .periods import UNKNOWN_PHASE, lowest, mean_rows
from .solution import Solution

_ORDER = np.arange(1, 4)
#: A harmonic may differ from that of the fitted curve by about this share of the
#: largest.
_FREEDOM = 0.15
#: The points of a cycle over which its mean is taken.
_POINTS = 256


class Shape(NamedTuple):
    """The Fourier parameters of a cycle in magnitudes, with phases in radians."""

    r21: float = math.nan
    r21_error: float = math.nan
    phi21: float = math.nan
    phi21_error: float = math.nan
    r31: float = math.nan
    r31_error: float = math.nan
    phi31: float = math.nan
    phi31_error: float = math.nan
    rise_fraction: float = math.nan


class Level(NamedTuple):
    """A star's mean and its variability, in the samples' own units."""

    #: For each band, and then their mean.
    mean: Array
    mean_error: float
    #: The standard deviation beyond the errors.
    variability: float
    #: The time over which the continuum stays correlated, or NaN.
    timescale: float


def _measured_cycle(solution: Solution, index: int) -> tuple[Array, Array, Array]:
    """A signal's mean cycle; what the residual adds to its first harmonics, which a
    template or a sinusoid may lack; and their standard errors.
    """
    fit, signal, setting = solution.fit, solution.signal(index), solution.setting
    variance = 2 / fit.covariance.response(signal.frequency * _ORDER)
    if not signal.steady or (signal.width and changes(fit, signal)):
        return signal_carrier(solution, index).cycle, 0 * variance, np.sqrt(variance)
    turns, gain = signal.steady.modulation(setting.times, setting.band)
    sums = harmonic_rows(turns, _ORDER.size) @ (gain * fit.covariance.weighed)
    freedom = (_FREEDOM * np.abs(signal.steady.series).max()) ** 2
    more = sums.view(complex).conj() / (1 / variance + 1 / freedom)
    return signal.steady.cycle, more, np.sqrt(variance)


def shape_of(solution: Solution, index: int) -> Shape:
    setting, chances = solution.setting, solution.setting.prior.chances
    if setting.measure is Measure.VELOCITY:
        return Shape()
    cycle, more, errors = _measured_cycle(solution, index)
    is_flux = (
        setting.measure is not Measure.MAGNITUDE and chances.upright >= chances.inverted
    )
    light = cycle if is_flux or setting.measure.is_light else -cycle
    rise = (lowest(-light) - lowest(light)) % 1
    curve = cycle + np.fft.irfft(np.r_[0, more], cycle.size) * cycle.size / 2
    level = solution.levels[-1] + solution.scale * curve.mean()
    # This is the unit of the model's values as a share of a flux, or next to nothing.
    share = (
        solution.scale * setting.meaning.share_of_light(level, solution.scale) * is_flux
        + 1e-9
    )
    flux = np.maximum(1 + share * (curve - curve.mean()), 0.01)
    series = np.fft.rfft(np.log(flux))[_ORDER] * 2 / cycle.size / share
    series *= -1 if light is cycle else 1
    response = setting.sampling.response(solution.frequencies[index] * _ORDER)
    size, errors = np.abs([series + TINY, errors] / response)
    angle = np.angle(series / response)
    columns = (
        size / size[0],
        np.hypot(errors, errors[0] * size / size[0]) / size[0],
        (angle - _ORDER * angle[0]) % math.tau,
        np.hypot(errors / size, _ORDER * errors[0] / size[0]).clip(
            0, math.tau * UNKNOWN_PHASE
        ),
    )
    return Shape._make([*np.transpose(columns)[1:].ravel(), rise])


def level_of(solution: Solution) -> Level:
    fit, setting, covariance = solution.fit, solution.setting, solution.fit.covariance
    weights, band = solution.weights + TINY, setting.band
    # The derivatives of each band's mean by the parameters, and the signals' own means.
    slopes, means = (
        np.zeros((setting.gains.size, len(fit.rows))),
        np.zeros(setting.gains.size),
    )
    members = (band == np.arange(means.size)[:, None]) * weights
    count = setting.sampling.n_groups
    slopes[:, :count] = (
        members @ setting.nuisance.rows[:count].T / members.sum(axis=1)[:, None]
    )
    for steady in (one for one in fit.places if one.is_periodic and one.curve.has_dips):
        # Only a curve with eclipses has a mean of its own.
        rows = mean_rows(steady, np.arange(_POINTS) / _POINTS / steady.frequency)[1]
        slopes[:, fit.places[steady]] = rows.mean(axis=1)
    means += sum(
        s.cycle.mean() * s.ties[0] for s in fit.model.steady_parts if s.is_periodic
    )
    means = solution.levels[:-1] + solution.gains[:-1] * means
    slope = solution.gains[:-1] @ slopes / means.size
    values = fit.residual + fit.model.signal_values()
    scatter = float(np.cov(values, aweights=weights))
    stated = weights @ setting.given.stated * (setting.given.claimed or 0.0)
    terms = covariance.continuum_terms
    total = covariance.variances[list(terms)].sum()
    return Level(
        mean=np.append(means, means.mean()),
        mean_error=math.sqrt(abs(slope @ fit.posterior @ slope)),
        variability=solution.scale
        * math.sqrt(max(scatter - float(stated or weights @ covariance.white), 0)),
        timescale=solution.span
        * covariance.density(np.zeros(1), terms).item()
        / (2 * total or math.nan),
    )
