"""What a fit leaves, under each of the noise models that curves are proposed in.

A strong signal makes the fitted noise grow to hold it, and a faint one shows only
beside that noise. So curves are sought on a ladder, from white noise to the fitted one.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import dense
from ..inputs.setting import PRECISION, trend_rows
from ..meaning import Measure
from ..noise.covariance import Covariance, Factor, learned
from ..solve.score import RIDGE, Fit

#: A strong signal is expected to leave this share of the variance.
_SHARE_UNEXPLAINED = 0.05
#: Samples that share an error count as their number to this power fewer.
_CROWDING = 0.75
#: A flare's variance is raised by this factor, which leaves it no weight to speak of.
_IGNORED = 1e4
#: More flares than this may be the peaks of a signal.
_FLARES = 3
#: Values beyond this many standard deviations are clipped, if they are as few as these
#: shares of the samples: for fitting a curve, and for seeking its frequency.
_FAR, _SPIKES, _BAD_NIGHTS = 3.0, 0.001, 0.015


def clip_extremes(values: Array, share: float) -> Array:
    """The values, with about this share of them on each side brought in."""
    few = min(2 + int(share * values.size), values.size // 8)
    low, high = np.partition(values, (few, -few - 1))[[few, -few - 1]]
    least = _FAR * math.sqrt(np.mean(np.clip(values, low, high) ** 2))
    return np.clip(values, min(low, -least), max(high, least))


class Weighting(NamedTuple):
    """A noise, up to its scale."""

    factor: Factor
    #: Each sample's own variance, which stands for the noise in rough sums.
    variance: Array
    freedom: float
    #: The heights of the flares that have been left no weight.
    flares: Array
    #: What the factor is of, unless the noise is white.
    covariance: Covariance | None = None


class Rung:
    """Some ``values`` under one noise, whose scale is left free.

    They include any ``signal`` of the fit that was put back.
    """

    def __init__(
        self, fit: Fit, values: Array, signal: Array | float, noise: Weighting
    ) -> None:
        self.fit, self.setting, self.factor = fit, fit.setting, noise.factor
        self.weights, self.freedom = 1 / noise.variance, max(noise.freedom, 2.0)
        self._covariance, nuisance = noise.covariance, fit.setting.nuisance
        #: Whether a curve that is found here would be the star's strongest.
        self.is_first = all(
            2 * np.var(signal) > one.variance for one in fit.model.ranking()
        )
        #: Whether narrow peaks are as likely as dips.
        self.has_peaks = (
            not fit.setting.measure.is_light or noise.flares is not fit.flares
        )
        # A trend stands for the slowest part of a continuum. In velocities it would
        # take the place of an orbit.
        has_trend = (
            not (noise.covariance or self.setting.measure is Measure.VELOCITY)
            and fit.covariance.is_red
        )
        trend = trend_rows(fit.setting.times)[
            fit.setting.trend : None if has_trend else 0
        ]
        rows = self.factor.whiten(np.vstack([nuisance.rows, trend, values + signal]))
        rows, whitened = rows[:-1], rows[-1]
        flat, clipped = np.zeros(len(trend)), clip_extremes(whitened, _SPIKES)
        #: What was clipped off the values.
        self.spikes = (whitened - clipped) / self.factor.root + noise.flares
        precision = np.append(
            nuisance.precision * (1 if noise.covariance else _SHARE_UNEXPLAINED), flat
        )
        pull = np.append(nuisance.mean - fit.model.offsets, flat)
        root = np.zeros((len(rows),) * 2)
        dense.posterior(rows @ rows.T, 1.0, precision, root, RIDGE)
        self.basis, along = root @ rows, root @ (rows @ clipped + precision * pull)
        #: Whitened, and free of the nuisance.
        self.values = clipped - along @ self.basis
        self.misfit = self.values @ self.values + precision @ (pull - along @ root) ** 2
        self.misfit += PRECISION**2

    @classmethod
    def white(cls, fit: Fit, signal: Array | float = 0.0) -> "Rung":
        """The rung whose noise is white, for a fit's residual plus any ``signal``."""
        covariance, values = fit.covariance, fit.without_signals
        shared, white = covariance.nightly + covariance.continuum, covariance.white
        # Eclipses are far out under the fit's noise, and no part of its variances.
        excess = np.mean((values + signal) ** 2 / (white + shared)) - 1
        white = white + max((np.median(white) + shared) * excess, 0)
        variance = white + shared * covariance.crowding() ** _CROWDING
        freedom = fit.freedom * np.mean((white + shared) / variance)
        variance *= 1 + _IGNORED * (fit.flares > 0)
        noise = Weighting(Factor.white(variance), variance, freedom, fit.flares)
        return cls(fit, values, signal, noise)

    @classmethod
    def fitted(
        cls, fit: Fit, signal: Array | float = 0.0, has_peaks: bool = False
    ) -> "Rung":
        """Under the fit's own noise, but with no dip weighed down as an outlier.

        Nor is any flare, if the signal that is sought ``has_peaks``.
        """
        setting, covariance = fit.setting, fit.covariance
        flares = 0 * fit.flares if has_peaks else fit.flares
        series, ignored = (
            setting.series.copy(),
            _IGNORED * (flares > 0) * covariance.white,
        )
        series[2] += ignored / math.exp(covariance.x[0])
        noise, parts = covariance.noise.gaussian(), fit.model.wandering_parts
        own = learned(setting, fit.residual, noise, parts, 0, series)
        variance = covariance.white + ignored
        variance += covariance.nightly * np.bincount(setting.night)[setting.night]
        variance += max(np.median(own.factor.root**-2 - variance), 0)
        return cls(
            fit,
            fit.residual,
            signal,
            Weighting(own.factor, variance, fit.freedom, flares, own),
        )

    def freed(self, rows: Array) -> Array:
        """Overwrite rows so that they are whitened, and free of the nuisance."""
        self.factor.whiten(rows)
        rows -= rows @ self.basis.T @ self.basis
        return rows

    def response(self, frequency: Array) -> Array:
        """The share of the weight that the noise leaves to a sinusoid."""
        if not self._covariance:
            return np.ones(frequency.shape)
        response = self._covariance.line_response(frequency.ravel())
        return response.reshape(frequency.shape) / self.weights.sum()

    @cached_property
    def rows(self) -> Array:
        """The weights, the values and the nuisance, as `screening` takes them."""
        values, total = clip_extremes(self.values, _BAD_NIGHTS), self.weights.sum()
        values = values - self.basis @ values @ self.basis
        misfit = self.misfit - self.values @ self.values + values @ values
        rows = np.vstack(
            [self.weights, values / math.sqrt(misfit + PRECISION**2), self.basis]
        )
        self.factor.weigh(rows[1:])
        rows[0] /= math.sqrt(total)
        return rows / math.sqrt(total)

    def scan(self, top: float) -> Array:
        """The power on a scan's grid up to ``top``, over its mean for noise."""
        scanner = self.setting.scans.scanner(top)
        weighed = self.rows[1] * math.sqrt(self.fit.freedom)
        if not self._covariance:
            return scanner.power(weighed)
        return self._covariance.scan(scanner, weighed * math.sqrt(self.weights.sum()))


def ladder(fit: Fit) -> list[Rung]:
    """The rungs that differ from each other for this fit."""
    covariance = fit.covariance
    rungs = [Rung.white(fit)] if covariance.is_correlated else []
    if covariance.is_red or covariance.parts.size or not rungs:
        rungs.append(Rung.fitted(fit))
    if np.count_nonzero(np.diff(fit.flares > 0)) > 2 * _FLARES:
        rungs.append(Rung.fitted(fit, has_peaks=True))
    return rungs
