"""The power at every frequency of a band, and the sampling's aliases."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.phase import TwoDouble
from ..._kernels.rough import highest_maxima, rough_power, scale_runs
from ..._kernels.sums import FrequencyGrid, SumTable
from .couplings import Couplings
from .sampling import Sampling

#: Frequencies per resolution element. A parabola then finds a peak's height to 1%.
OVERSAMPLING = 3
#: The scan's sums are good to 1e-4, so a response below this share is rounding.
_DEPTH = 1e-7
#: The most aliases of the sampling that are listed, and the least power of one.
_ALIASES, _FAINTEST = 48, 0.05
#: An alias counts for this share, for each octave of its offset. Else those of the
#: cadence within nights would crowd out the daily ones.
_FURTHER = 0.97
#: Within this many cycles, the window's peaks are mere sidelobes of a long gap.
_SIDELOBES = 3.0


def highest_peaks(power: Array, count: int, least: float) -> tuple[Array, Array]:
    """Frequencies and heights of local maxima above ``least``, highest first."""
    index = np.empty(2 * count + 1, np.int64)
    highest_maxima(power, float(least), index)
    index = np.sort(index[index > 0])
    left, middle, right = np.sqrt(power[index + np.array([[-1], [0], [1]])])
    offset = 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -TINY)
    height = (middle - 0.25 * (left - right) * offset) ** 2
    order = np.argsort(-height, kind="stable")[:count]
    return ((index + offset) / OVERSAMPLING)[order], height[order]


class Scanner:
    """Scans signals on one sampling, from zero to ``top`` cycles over the span."""

    def __init__(self, sampling: Sampling, top: float) -> None:
        self.top = top
        count = int(top * OVERSAMPLING) + 3
        #: ``|sum(values exp(2 pi i f t))|**2`` at the scan's frequencies.
        self.power = rough_power(TwoDouble.of(sampling.t.high / OVERSAMPLING), count)
        # The response is taken as constant between these edges, which are 3% apart.
        edges = np.exp(np.arange(-1, np.log(top), 0.03))
        edges = np.unique(
            np.clip(np.r_[0, edges * OVERSAMPLING, count + 1], 0, count + 1).astype(int)
        )
        self._widths = np.diff(edges)
        self._centres = (edges[:-1] + (self._widths - 1) / 2) / OVERSAMPLING

    def divide(self, power: Array, response: Callable[[Array], Array]) -> Array:
        """Overwrite ``power`` with its ratio to a smooth function of the frequency."""
        levels = response(self._centres)
        scale_runs(power, 1 / np.maximum(levels, _DEPTH * levels.max()), self._widths)
        return power


class Scans:
    """Scans and the spectral window of one sampling, each made when first needed.

    Lines are sought up to ``reach``, and their aliases up to ``top``.
    """

    def __init__(
        self, sampling: Sampling, weights: Array, top: float, reach: float
    ) -> None:
        self.sampling, self.weights = sampling, weights / weights.sum()
        self.top, self.reach = top, reach
        self._scanners: dict[float, Scanner] = {}

    def scanner(self, top: float) -> Scanner:
        if top not in self._scanners:
            self._scanners[top] = Scanner(self.sampling, top)
        return self._scanners[top]

    @cached_property
    def sums(self) -> SumTable:
        """The weights' Fourier sums, at any sum or difference of two lines."""
        return SumTable(FrequencyGrid(self.sampling.t, 2 * self.reach), self.weights)

    @cached_property
    def window(self) -> Array:
        """The power of the spectral window on a scan's grid, up to twice the top."""
        power = Scanner(self.sampling, 2 * self.top).power(self.weights)
        return power.astype(np.float32)

    @cached_property
    def couplings(self) -> Couplings:
        return Couplings(self.window, OVERSAMPLING)

    @cached_property
    def aliases(self) -> tuple[Array, Array]:
        """The offsets at which the sampling repeats a line, and with how much power.

        The likeliest come first. Of two that are about as strong, that is the nearer.
        """
        ends = self.window.size >> np.arange(0, self.window.size.bit_length() - 4, 4)
        parts = (self.window[:end] for end in (*ends[1:], None))
        found = np.hstack([highest_peaks(one, _ALIASES, _FAINTEST) for one in parts])
        offsets, heights = np.unique(found, axis=1)
        order = np.argsort(-heights * _FURTHER ** np.log2(offsets))[:_ALIASES]
        return offsets[order], heights[order]

    @cached_property
    def has_strong_aliases(self) -> bool:
        """Whether there are any, other than those of the cadence."""
        offsets, heights = self.aliases
        is_apart = (offsets > _SIDELOBES) & (offsets < self.sampling.cadence)
        return bool((heights[is_apart] > 0.2).any())

    def aliases_of(self, lines: Array, most: int = _ALIASES) -> Array:
        """Where the sampling repeats these lines, likeliest first."""
        offsets = self.aliases[0][:most, None]
        trial = np.abs([lines - offsets, lines + offsets]).swapaxes(0, 1).ravel()
        return trial[(trial > 0.5) & (trial <= self.reach)]
