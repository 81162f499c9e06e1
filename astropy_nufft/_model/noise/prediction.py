"""The continuum and the wandering signals at any times, given the samples."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._base.typing import Array
from ..._kernels import kalman
from .covariance import Covariance, learned
from .parameters import Noise


def _merged(
    covariance: Covariance, times: Array
) -> Iterator[tuple[slice, Array, Array, Array]]:
    """Yield pieces of the samples merged with ``times``, and where each lies in
    them.
    """
    setting = covariance.setting
    step = max(setting.y.size, 2**17)
    for start in range(0, times.size, step):
        both = np.concatenate([setting.times, times[start : start + step]])
        order = np.argsort(both, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(order.size)
        old, new = np.split(place, [setting.y.size])
        yield slice(start, start + step), setting.series_at(both[order]), old, new


def predict(
    covariance: Covariance, weighed: Array, times: Array, terms: Iterable[int]
) -> Array:
    """The mean of some terms at ``times``, for rows that are ``K^-1`` of data."""
    out, terms = np.zeros((len(weighed), times.size)), list(terms)
    for part, series, old, new in _merged(covariance, times) if terms else ():
        step = np.empty((2 * covariance.variances.size, series.shape[1]))
        kalman.fill_steps(series, covariance.layout.terms, covariance.x, step)
        spread = np.zeros(series.shape[1])
        for row, values in zip(out, weighed):
            spread[old] = values
            row[part] = covariance.times(terms, spread, step)[0, new]
    return out


def uncertainty(covariance: Covariance, times: Array) -> Array:
    """The variance of all the terms at ``times``."""
    out, setting = np.zeros(times.size), covariance.setting
    noise = Noise(covariance.noise.x, np.zeros(2))
    parts = [(part, False) for part in covariance.parts]
    for part, series, old, new in (
        _merged(covariance, times) if covariance.variances.size else ()
    ):
        # The new times enter as samples of next to no weight.
        series[2], variance = (
            1e14 * covariance.variances.sum() / np.exp(noise.x[0]),
            np.empty(series.shape[1]),
        )
        series[2, old] = setting.stated
        factor = learned(setting, 0 * series[0], noise, parts, 0, series=series).factor
        kalman.smooth(factor.step, factor.gain, factor.root, variance)
        out[part] = variance[new]
    return np.maximum(out, 0)
