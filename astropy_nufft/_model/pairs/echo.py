"""The covariances that `time_lag` compares: a source seen twice, or two sources.

A continuum is a sum of damped oscillators at fixed frequencies, as in `noise`. Each
series has one of its own, and white noise. If they are related they share a third,
which each sees with its own gain and through its own smoothing.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..._base.typing import Array
from .likelihood import Parts
from .pair import Pair

#: Prior on a continuum, in logarithms of density and frequency. Its slope is -2 give or
#: take `_SLOPE`, and wanders by `_CURVATURE` over each factor of e. Its level is that
#: of the data, give or take `_LEVEL`.
_SLOPE, _CURVATURE, _LEVEL = 1.0, 1.0, 3.0
#: The correlation of those logarithms between unrelated series. Without it, two that
#: merely have the same unusual spectrum would seem to be related.
_ALIKE = 0.7
#: Beside a shared continuum, a series' own is expected this much lower, as a logarithm.
#: It is no steeper: microlensing is slow, but errors of calibration are not.
_LOWER = 4.0
#: Priors on logarithms: the factor on ``dy**2``, an excess, the ratio of the gains once
#: both series have unit variance, and a copy's smoothing about the cadence.
_TRUST, _EXCESS, _GAIN, _WIDTH = 1.0, 3.0, 1.0, 1.5
#: Nothing echoes before its cause, so a response is about as wide as its lag. Its
#: standard deviation is 0.58 lags for a thin shell, 1 for an exponential, and less for
#: a ring seen near its axis. This is the median, and the spread of the logarithm.
_ECHO, _ECHO_SPREAD = 0.55, 0.6
#: The least white variance, beside the data's. It keeps noiseless data in bounds.
_QUIETEST = 1e-9
#: White noise dominates a series if it has this share of the variance.
_NOISY = 0.3
#: The lowest oscillator, in cycles over the span.
_LOWEST = 0.5
#: The oscillators in each continuum.
TERMS = 8

#: The places of the parameters, which are all logarithms.
_OWN, _WHITE = slice(2 * TERMS), slice(2 * TERMS, 2 * TERMS + 4)
_SHARED = slice(_WHITE.stop, _WHITE.stop + TERMS)
_RATIO, _WIDTHS = _SHARED.stop, slice(_SHARED.stop + 1, None)


def _continuum_prior(bends: Array) -> tuple[Array, Array]:
    """The mean and the precision matrix of the oscillators' log variances."""
    place = np.log(bends / bends[0])
    centred = place - place.mean()
    bend = np.diff(np.eye(TERMS), 2, axis=0) / (_CURVATURE * place[1] ** 1.5)
    slope = centred / (centred @ centred) / _SLOPE
    precision = bend.T @ bend + np.outer(slope, slope) + 1 / (TERMS * _LEVEL) ** 2
    return -place, precision


def _terms(variances: Array) -> Array:
    """An oscillator's covariance is ``(Re + Im) exp((i - 1) rate t)``."""
    return variances * (1 - 1j)


class Unrelated:
    def __init__(self, pair: Pair) -> None:
        self.pair = pair
        highest = max(0.5 / pair.cadences.min(), 10 * _LOWEST)
        self.bends = np.geomspace(_LOWEST, highest, TERMS)
        self.poles = np.sqrt(2) * np.pi * self.bends * (1 - 1j)
        stated = np.array([np.median(one) for one in pair.split(pair.stated)])
        self._stated = stated
        # The second guess allows for a dy that is wrong by orders of magnitude.
        excess = np.maximum(np.minimum(stated, 1) / 10, pair.roughness / 50)
        excess = np.where(stated > 0, excess, pair.roughness / 2)
        mean, precision = _continuum_prior(self.bends)
        self.mean = np.r_[mean, mean, np.c_[[0, 0], np.log(excess)].ravel()]
        white = np.diag(np.tile([_TRUST, _EXCESS], 2) ** -2)
        alike = np.linalg.inv([[1, _ALIKE], [_ALIKE, 1]])
        self.precision = scipy.linalg.block_diag(np.kron(alike, precision), white)

    @staticmethod
    def variances(parameters: Array) -> Array:
        """The variances of each series' own oscillators; shape (..., 2, `TERMS`)."""
        return np.exp(parameters[..., _OWN]).reshape(*parameters.shape[:-1], 2, TERMS)

    def parts(self, parameters: Array, correlation: float = 0.0) -> Parts:
        """The covariance. A ``correlation`` does not change that of either series
        alone.
        """
        sizes = np.sqrt(self.variances(parameters))
        mixing = np.array([[1, correlation], [correlation, 1]])[:, :, None]
        variances = sizes[..., None, :, :] * sizes[..., None, :] * mixing
        white = np.exp(parameters[..., _WHITE]).reshape(variances.shape[:-1])
        return Parts(_terms(variances), white + np.array([0, _QUIETEST]))

    def readings(self, parameters: Array) -> list[Array]:
        """The parameters, and if white noise dominates, others with it as a continuum.

        A series by itself cannot tell its noise from a source that flickers as fast as
        it is sampled. Only the source can be shared.
        """
        scale, excess = np.exp(parameters[_WHITE]).reshape(2, 2).T
        white = scale * self._stated + excess
        if white.max() < _NOISY:
            return [parameters]
        other, variances = parameters.copy(), self.variances(parameters)
        variances[:, -1] += 0.7 * white
        other[_OWN], other[_WHITE] = (
            np.log(variances).ravel(),
            other[_WHITE] + np.log(0.3),
        )
        return [parameters, other]

    def densities(self, parameters: Array, frequency: Array) -> Array:
        """The one-sided density of each series' continuum."""
        bends = self.bends[:, None]
        shapes = 2 * np.sqrt(2) / np.pi * bends**3 / (bends**4 + frequency**4)
        return self.variances(parameters) @ shapes


class Kind(NamedTuple):
    """A way for two series to be related."""

    #: -1 if one falls where the other rises.
    sign: int
    #: Whether the later one is smoothed in proportion to its lag, as in reverberation.
    #: Otherwise either may be smoothed a little, or not at all, as in a lens.
    is_echo: bool


class Related:
    def __init__(self, unrelated: Unrelated, kind: Kind, lag: float) -> None:
        self._unrelated, self.sign = unrelated, kind.sign
        shared, precision = _continuum_prior(unrelated.bends)
        widths, spread = np.full(2, unrelated.pair.cadences.min()), _WIDTH
        if kind.is_echo:
            widths = widths / 4 + _ECHO * np.maximum([-lag, lag], 0)
            spread = _ECHO_SPREAD
        own, white = shared - _LOWER, unrelated.mean[_WHITE]
        self.mean = np.r_[own, own, white, shared, 0, np.log(widths)]
        others = np.diag(np.array([_GAIN, spread, spread]) ** -2)
        noise = unrelated.precision[_WHITE, _WHITE]
        blocks = precision, precision, noise, precision, others
        self.precision = scipy.linalg.block_diag(*blocks)

    def start(self, apart: Array) -> Array:
        """Parameters that share most of the variance in a fit of `Unrelated`."""
        start, own = self.mean.copy(), apart[_OWN].reshape(2, TERMS)
        start[_OWN], start[_WHITE] = apart[_OWN] - 2, apart[_WHITE]
        start[_SHARED] = own.mean(axis=0)
        start[_RATIO] = (own[1] - own[0])[1 : TERMS // 2].mean() / 2
        return start

    def gains(self, parameters: Array) -> Array:
        """Each series' gain on each shared oscillator; shape (..., 2, `TERMS`)."""
        levels = np.exp(parameters[..., _RATIO, None] * [-0.5, 0.5]) * [1, self.sign]
        angles = (
            np.exp(parameters[..., _WIDTHS, None]) * 2 * np.pi * self._unrelated.bends
        )
        return levels[..., None] / (1 + angles**2 / 2)

    def parts(self, parameters: Array) -> Parts:
        own, white = self._unrelated.parts(parameters)
        sizes = self.gains(parameters) * np.exp(parameters[..., None, _SHARED] / 2)
        return Parts(own + _terms(sizes[..., None, :, :] * sizes[..., None, :]), white)
