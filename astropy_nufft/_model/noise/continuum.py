"""What the data say about the continuum: its density, and its course in time.

Densities are two-sided, and frequencies are in cycles over the span. Errors that a
night shares count as part of the continuum.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.nudft import Nudft
from ..._kernels.phase import TwoDouble
from .covariance import Covariance, learned
from .flexible import flexible
from .modes import Modes, resolve, smooth
from .prediction import predict

#: Changes slower than this are not periodic enough for a Fourier series. They are held
#: at this many points.
_SLOW, _POINTS = 20.0, 1024
#: A smooth density is interpolated between this many frequencies.
_KNOTS = 64
#: The step of the finite differences in the noise's parameters.
_DELTA = 1e-4


class Structure(NamedTuple):
    """A factor on the smooth noise model, for 0, 1, 2 ... cycles over the span."""

    log_level: Array
    variance: Array

    def at(self, frequency: Array) -> tuple[Array, Array]:
        """The factor, and its logarithm's variance. Past the end they stay put."""
        index = np.minimum(frequency + 0.5, self.log_level.size - 1).astype(int)
        return np.exp(self.log_level[index]), self.variance[index]


def log_variance(
    covariance: Covariance, frequency: Array, terms: Iterable[int]
) -> Array:
    """The posterior variance of the logarithm of some terms' density."""
    knots = (
        np.geomspace(0.5, frequency.max(initial=1) + 1, _KNOTS)
        if frequency.size > _KNOTS
        else frequency
    )
    terms, x = list(terms), covariance.x
    moved = covariance.density(
        knots, terms, np.vstack([x, x + _DELTA * covariance.spread])
    )
    variance = (np.log((moved[1:] + TINY) / (moved[0] + TINY)) ** 2).sum(
        axis=0
    ) / _DELTA**2
    return variance if knots is frequency else np.interp(frequency, knots, variance)


def support(covariance: Covariance, frequency: Array, freedom: float) -> Array:
    """How many independent frequencies the noise's level at each rests on."""
    folded, terms = (
        covariance.setting.sampling.fold(frequency),
        range(covariance.variances.size),
    )
    share = np.minimum(
        covariance.density(folded, terms) * covariance.line_response(frequency), 1
    )
    variance = share**2 * log_variance(covariance, folded, terms)
    return np.maximum(1 / np.maximum(variance, 2 / freedom), min(1, freedom / 2))


class Continuum:
    """``values`` are free of lines and nuisance, and ``weighed`` is ``K^-1`` of them.

    If the sampling ``has_aliases``, they are removed from any ``structure``. The terms
    of its ``envelope`` count as part of the continuum.
    """

    def __init__(
        self,
        covariance: Covariance,
        values: Array,
        weighed: Array,
        is_kept: Array,
        structure: Structure | None,
        has_aliases: bool,
        envelope: list[int],
    ) -> None:
        self._covariance, self._sampling = covariance, covariance.setting.sampling
        self._values, self._weighed, self._is_kept = values, weighed, is_kept
        self._structure = structure
        self._own = [*range(covariance.layout.continuum.stop), *envelope]
        self._peaks = [i for i in covariance.wandering_terms if i not in envelope]
        self._all = range(covariance.variances.size)
        self.is_resolved = structure is not None and has_aliases
        self.exists = bool(self._own) or structure is not None
        #: Whether there is a continuum or a wandering signal.
        self.is_random = self.exists or bool(self._all)
        #: The share of an even grid at the usual rate that holds samples.
        self.fill = float(is_kept.sum() / (2 * self._sampling.nyquist))
        #: The density that the white noise adds, up to its Nyquist limit.
        self._white = self.fill / covariance.weight

    @property
    def resolved_to(self) -> float:
        """The highest mode of the Fourier series, if there is one."""
        return self._modes.total.size if self.is_resolved else 0

    def smooth_density(self, frequency: Array, is_folded: bool = True) -> Array:
        """The density without fine structure, folded below any cadence if so asked."""
        covariance, cadence = self._covariance, self._sampling.cadence
        total = covariance.density(frequency, self._own)
        if np.isinf(cadence) or not (self._own and is_folded):
            return total
        # The copies vary slowly across the band.
        knots = np.linspace(0, cadence, _KNOTS)
        rates = 2 * cadence * np.arange(1, 20)[:, None]
        copies = covariance.density(np.array([rates - knots, rates + knots]), self._own)
        return total + np.interp(frequency, knots, copies.sum(axis=(0, 1)), right=0)

    def _mean(self, times: Array, terms: Iterable[int]) -> Array:
        return predict(self._covariance, self._weighed[None], times, terms)[0]

    def wandering_at(self, times: Array) -> Array:
        return self._mean(times, self._peaks)

    @cached_property
    def wandering(self) -> Array:
        """The wandering signals at the samples."""
        return self._covariance.times(self._peaks, self._weighed)[0]

    @cached_property
    def _slow(self) -> tuple[Array, Array]:
        """The mean through a Gaussian filter, at even times beyond the span too."""
        times = np.linspace(-1, 1, 2 * _POINTS + 1)
        return times, smooth(
            self._mean(times, self._own), _POINTS / (2 * np.pi * _SLOW)
        )

    def _fast_density(self, frequency: Array) -> Array:
        """What `_slow` leaves of the smooth density."""
        return (
            self.smooth_density(frequency)
            * np.expm1(-0.5 * (frequency / _SLOW) ** 2) ** 2
        )

    @cached_property
    def _modes(self) -> Modes:
        covariance, structure = self._covariance, self._structure
        assert structure is not None
        slow = np.interp(self._sampling.times, *self._slow) + self.wandering
        frequency = np.arange(float(structure.log_level.size))
        base = self._fast_density(frequency) + self._white
        values, level = (
            (self._values - slow) * self._is_kept,
            np.exp(structure.log_level),
        )
        return resolve(covariance, values, base, level, self.fill)

    def at(self, times: Array) -> Array:
        """The mean of the continuum and the wandering signals at these times."""
        if not self.is_resolved:
            return self._mean(times, self._all)
        values = np.interp(times, *self._slow) + self.wandering_at(times)
        if (inside := np.abs(times) <= 0.5).any():
            series = self._modes.coefficients
            transform = Nudft(TwoDouble.of(times[inside]), series.shape)
            values[inside] += transform.forward(series[None], real=True)[0]
        return values

    @cached_property
    def residual(self) -> Array:
        """What the mean leaves at the samples, and zero at outliers."""
        if self.is_resolved:
            return (self._values - self.at(self._sampling.times)) * self._is_kept
        return self._weighed * self._covariance.white * self._is_kept

    def level(self, frequency: Array) -> tuple[Array, Array]:
        """`Structure.at`, as the samples see it."""
        if self._structure is None:
            return np.ones(frequency.shape), np.zeros(frequency.shape)
        return self._structure.at(self._sampling.fold(frequency))

    @cached_property
    def _noise(self) -> Covariance:
        """The noise without wandering signals, whose peaks `response` would smear
        out.
        """
        whole = self._covariance
        if not whole.parts.size:
            return whole
        return learned(whole.setting, self._values - self.wandering, whole.noise, [], 0)

    def unknown(self, frequency: Array, white: float) -> Array:
        """The density that the gaps hide, with white noise ``white`` times as dense."""
        covariance, folded = self._covariance, self._sampling.fold(frequency)
        if self.is_resolved:
            modes = self._modes
            index = np.minimum(folded + 0.5, modes.total.size - 1).astype(int)
            response = modes.known[index] / modes.total[index]
            total = np.where(
                frequency < modes.total.size, modes.total[index], modes.white
            )
            total += (white - 1) * modes.white
            return total * np.maximum(1 - total * response, 0)
        total = self.smooth_density(frequency) + white * self._white
        total += covariance.density(frequency, self._peaks)
        seen = total / (1 / self._noise.response(folded) + covariance.peaks(frequency))
        hidden = total * np.maximum(1 - seen, 0)
        is_below = frequency <= self._sampling.cadence
        return hidden * np.where(is_below, self.level(frequency)[0], 1)

    @cached_property
    def _measured(self) -> tuple[Array, Array, float]:
        """The density with its fine structure, its log variance, and its white part."""
        assert self._structure is not None
        frequency = np.arange(float(self._structure.log_level.size))
        density = self.smooth_density(frequency)
        if self.is_resolved:
            total = self._modes.total + density - self._fast_density(frequency)
            variance = self._modes.variance
        else:
            level, variance = self._structure.at(frequency)
            total = level * (density + self._white)
        return total, variance, float(np.quantile(smooth(total, 8.0), 0.1))

    @cached_property
    def _flexible(self) -> Covariance:
        covariance, values = self._covariance, self._values - self.wandering
        return flexible(covariance, values) if self._own else covariance

    @property
    def white_density(self) -> float:
        """The white noise's density, or the floor at which fine structure levels
        off.
        """
        if self._structure is None:
            return self._white
        claimed = self._covariance.setting.errors.claimed or 0
        stated = self._white * claimed / np.median(self._covariance.white)
        return min(self._measured[2], max(self._white, float(stated)))

    def density(self, frequency: Array) -> Array:
        """Rows for the density without white noise, and for its 68% bounds."""
        covariance, sides = self._covariance, np.array([[0], [-1], [1]])
        variance, terms = np.zeros(frequency.shape), self._own
        if not terms:
            # Averaged over a factor of e, white noise would hide this much.
            modes = np.clip(frequency, 1, max(self._is_kept.sum() / 2, 1))
            out = (sides > 0) / (covariance.weight * np.sqrt(modes))
        else:
            if self._structure is None:
                covariance = self._flexible
                terms = list(range(covariance.layout.continuum.stop))
            variance = log_variance(covariance, frequency, terms)
            out = covariance.density(frequency, terms) * np.exp(
                sides * np.sqrt(variance)
            )
        if self._structure is None:
            return out
        total, scatter, _ = self._measured
        index = np.minimum(frequency + 0.5, total.size - 1).astype(int)
        width = np.sqrt(scatter[index] + np.minimum(variance, 1 / (1 + frequency)))
        rough = total[index] * np.exp(sides * width) - self.white_density
        return np.maximum(rough, 0) / np.maximum(frequency / total.size, 1) ** 4
