"""What the data say about the continuum: its density, and its course in time.

Densities are two-sided, and frequencies are in cycles over the span.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels.nudft import Nudft
from ..._kernels.phase import TwoDouble
from ..._kernels.semiseparable import TERMS
from .covariance import RED
from .modes import Modes, resolve, smooth
from .noise import Noise

#: Oscillators below this frequency are not periodic enough for a Fourier series.
_SLOW = 30.0


class Structure(NamedTuple):
    """A factor on the smooth noise model, for 0, 1, 2 ... cycles over the span."""

    log_level: Array
    variance: Array

    def at(self, frequency: Array) -> tuple[Array, Array]:
        """The factor, and its logarithm's variance. Past the end they stay put."""
        index = np.minimum(frequency + 0.5, self.log_level.size - 1).astype(int)
        return np.exp(self.log_level[index]), self.variance[index]


class Continuum:
    """``values`` are free of lines and nuisance, and ``weighed`` is ``K^-1`` of them.

    If the sampling ``has_aliases``, they are removed from any ``structure``.
    """

    def __init__(
        self,
        noise: Noise,
        values: Array,
        weighed: Array,
        structure: Structure | None,
        has_aliases: bool,
    ) -> None:
        self._noise, self._covariance = noise, noise.covariance
        self._sampling = noise.covariance.data.sampling
        self._values, self.weighed, self._structure = values, weighed, structure
        self.is_resolved = structure is not None and has_aliases
        self.exists = noise.covariance.is_red or structure is not None
        #: The share of an even grid at the usual rate that holds samples.
        self.fill = self._covariance.white_density * self._covariance.weight
        count = int((self._sampling.bends < _SLOW).sum())
        self._slow, self._fast = slice(count), slice(count, TERMS)

    @property
    def resolved_to(self) -> int:
        """The highest mode of the Fourier series, if there is one."""
        return self._modes.total.size if self.is_resolved else 0

    def _smooth_mean(self, times: Array, terms: slice) -> Array:
        return self._covariance.predict(self.weighed[None], times, terms)[0]

    @cached_property
    def _modes(self) -> Modes:
        covariance, structure = self._covariance, self._structure
        assert structure is not None
        values = self._values - self._smooth_mean(self._sampling.times, self._slow)
        values *= covariance.data.kept
        frequency = np.arange(float(structure.log_level.size))
        base = (
            covariance.folded_density(frequency, self._fast) + covariance.white_density
        )
        return resolve(covariance, values, base, np.exp(structure.log_level))

    def at(self, times: Array) -> Array:
        """The mean at these times."""
        if not self.is_resolved:
            return self._smooth_mean(times, RED)
        values, inside = self._smooth_mean(times, self._slow), np.abs(times) <= 0.5
        if inside.any():
            series = self._modes.coefficients
            transform = Nudft(TwoDouble.of(times[inside]), series.shape)
            values[inside] += transform.forward(series[None], real=True)[0]
        return values

    @cached_property
    def residual(self) -> Array:
        """What the mean leaves at the samples, and zero in bursts."""
        kept = self._covariance.data.kept
        if self.is_resolved:
            return (self._values - self.at(self._sampling.times)) * kept
        return self.weighed * np.where(kept, self._covariance.white, 0)

    def level(self, frequency: Array) -> tuple[Array, Array]:
        """`Structure.at`, as the samples see it."""
        if self._structure is None:
            return np.ones(frequency.shape), np.zeros(frequency.shape)
        return self._structure.at(self._sampling.fold(frequency))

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
        total = covariance.folded_density(frequency) + white * covariance.white_density
        hidden = total * np.maximum(1 - total * self._noise.response(frequency), 0)
        is_below = frequency <= self._sampling.cadence
        return hidden * np.where(is_below, self.level(frequency)[0], 1)

    @cached_property
    def _measured(self) -> tuple[Array, Array, float]:
        """With structure: the whole density, its log variance, and the white part."""
        covariance = self._covariance
        assert self._structure is not None
        frequency = np.arange(float(self._structure.log_level.size))
        if self.is_resolved:
            total = self._modes.total + covariance.density(frequency, self._slow)
            variance = self._modes.variance
        else:
            level, variance = self._structure.at(frequency)
            total = level * (
                covariance.folded_density(frequency) + covariance.white_density
            )
        floor = float(np.quantile(smooth(total, 8.0), 0.1))
        return total, variance, floor

    @property
    def white_density(self) -> float:
        """With structure, the floor that the density levels off at."""
        plain = self._covariance.white_density
        if self._structure is None:
            return plain
        claimed = self._covariance.data.claimed
        stated = plain * (claimed or 0) / np.median(self._covariance.white)
        return min(self._measured[2], max(plain, float(stated)))

    def density(self, frequency: Array) -> Array:
        """Rows for the density without white noise, and for its 68% bounds."""
        covariance, sides = self._covariance, np.array([[0], [-1], [1]])
        if not covariance.is_red:
            # Averaged over a factor of e, white noise would hide this much.
            modes = np.clip(frequency, 1, max(covariance.data.freedom / 2, 1))
            out, variance = (sides > 0) / (covariance.weight * np.sqrt(modes)), 0.0
        else:
            parts = covariance.densities(frequency)
            shares = parts / parts.sum(axis=1, keepdims=True)
            spread = self._noise.spread[RED, RED]
            variance = np.einsum("ij,jk,ik->i", shares, spread, shares)
            out = parts.sum(axis=1) * np.exp(sides * np.sqrt(variance))
        if self._structure is None:
            return out
        total, wander, _ = self._measured
        index = np.minimum(frequency + 0.5, total.size - 1).astype(int)
        width = np.sqrt(wander[index] + np.minimum(variance, 1 / (1 + frequency)))
        rough = total[index] * np.exp(sides * width) - self.white_density
        return np.maximum(rough, 0) / np.maximum(frequency / total.size, 1) ** 4
