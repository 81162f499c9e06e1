"""The score of a new line at every frequency of a band, and the sampling's aliases."""

from collections.abc import Callable

import numpy as np

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble
from ..._kernels.rough import highest_maxima, rough_power
from ..noise.data import Sampling
from ..noise.noise import Noise
from .joint import Model

#: Frequencies per resolution element. A parabola then finds a peak's height to 1%.
OVERSAMPLING = 3
#: The scan's sums are good to 1e-4, so a response below this share is rounding.
_DEPTH = 1e-7
#: The most aliases of the sampling that are listed, and the least power of one.
_ALIASES, _FAINTEST = 48, 0.05
#: Within this many cycles, the window's peaks are mere sidelobes of a long gap.
_SIDELOBES = 3.0


def highest_peaks(power: Array, count: int, least: float) -> tuple[Array, Array]:
    """Frequencies and heights of local maxima above ``least``, highest first."""
    index = np.empty(2 * count + 1, np.int64)
    highest_maxima(power, float(least), index)
    index = np.sort(index[index > 0])
    left, middle, right = np.sqrt(power[index + np.array([[-1], [0], [1]])])
    offset = 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-300)
    height = (middle - 0.25 * (left - right) * offset) ** 2
    order = np.argsort(-height, kind="stable")[:count]
    return ((index + offset) / OVERSAMPLING)[order], height[order]


class Scanner:
    """Scans signals on one sampling, from zero to ``top`` cycles over the span."""

    def __init__(self, sampling: Sampling, top: float) -> None:
        self._sampling, self.top = sampling, top
        self._turns = TwoDouble.of(sampling.t.high / OVERSAMPLING)
        self._count = count = int(top * OVERSAMPLING) + 3
        #: ``|sum(values exp(2 pi i f t))|**2`` at the scan's frequencies.
        self.power = rough_power(self._turns, count)
        # The response is taken as constant between these edges: 3% apart, counted
        # from zero and from each multiple of a cadence's sampling rate.
        reach = min(top, sampling.cadence)
        edges = np.exp(np.arange(-1, np.log(reach), 0.03))
        if sampling.cadence < top:
            rates = np.arange(0, top + sampling.cadence, 2 * sampling.cadence)
            edges = (rates[:, None] + np.r_[-edges, edges]).ravel()
        edges = np.unique(
            np.clip(np.r_[0, edges * OVERSAMPLING, count + 1], 0, count + 1).astype(int)
        )
        self._widths = np.diff(edges)
        self._centres = (edges[:-1] + (self._widths - 1) / 2) / OVERSAMPLING

    def window(self, weights: Array) -> Array:
        """The power of the spectral window, up to twice the top."""
        return rough_power(self._turns, 2 * self._count)(weights / weights.sum())

    def flatten(self, power: Array, noise: Noise, scale: float) -> Array:
        """Overwrite ``power`` with its ratio to ``scale`` times the response."""
        if not noise.covariance.is_red:
            power *= 1 / (scale * noise.covariance.weight)
            return power
        return self.divide(power, lambda centres: scale * noise.response(centres))

    def divide(self, power: Array, response: Callable[[Array], Array]) -> Array:
        """Overwrite ``power`` with its ratio to a smooth function of the frequency."""
        levels = response(self._centres)
        power *= np.repeat(1 / np.maximum(levels, _DEPTH * levels.max()), self._widths)
        return power

    def scores(self, model: Model) -> Array:
        """``|b|**2 / q``: about the ``z`` of a new line. For noise its mean is one."""
        return self.flatten(self.power(model.weighed), model.problem.noise, model.noise)


class Aliases:
    """The offsets at which the sampling repeats a line, and with how much power."""

    def __init__(self, window: Array, cadence: float) -> None:
        self.offsets, self.heights = highest_peaks(window, _ALIASES, _FAINTEST)
        is_apart = (self.offsets > _SIDELOBES) & (self.offsets < cadence)
        #: Whether there are strong aliases, other than those of the cadence.
        self.are_strong = bool((self.heights[is_apart] > 0.2).any())

    def of(self, lines: Array, most: int) -> Array:
        """Where the sampling repeats these lines, likeliest first."""
        offsets = self.offsets[:most, None]
        return np.abs([lines - offsets, lines + offsets]).swapaxes(0, 1).ravel()
