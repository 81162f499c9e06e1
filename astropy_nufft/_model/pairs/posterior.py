"""The probability of each lag, and its peaks."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy

from ..._base.typing import TINY, Array
from .scan import peaks

#: A peak ends where it falls to the first share of its height. Two are distinct if the
#: valley between them is below the second share of the lower.
_FOOT, _VALLEY = 0.01, 0.4
#: A peak is cut short if it has this share of its height at an end of the range.
_CUT = 0.2
#: The fewest and the most cells of the probability that is handed out.
_FEWEST, _MOST = 1000, 200_000
#: The share of a normal distribution within one standard deviation.
_ONE_SIGMA = 0.6827


class Mode(NamedTuple):
    #: If the series are related.
    probability: float
    lag: float
    is_cut: bool


def _top(lags: Array, below: Array) -> float:
    """The most probable lag of a peak, with its fine wrinkles smoothed out."""
    shares = (below - below[0]) / (below[-1] - below[0])
    first, middle, last = np.interp([0.16, 0.5, 0.84], shares, lags)
    grid = middle + (last - first) * np.linspace(-2, 2, 801)
    cells = np.gradient(np.interp(grid, lags, shares))
    # The kernel is a third as wide as the peak.
    smooth = scipy.ndimage.gaussian_filter1d(cells, 100 / 3, mode="constant")
    top = int(smooth[1:-1].argmax()) + 1
    left, centre, right = smooth[top - 1 : top + 2]
    offset = (right - left) / (2 * (2 * centre - left - right) + TINY)
    return float(grid[top] + np.clip(offset, -1, 1) * (grid[1] - grid[0]))


class Posterior:
    """``curve`` is the logarithm of the odds against unrelated series, per unit lag."""

    def __init__(self, lags: Array, curve: Array) -> None:
        self._lags, self._density = lags, np.exp(curve - curve.max())
        below = scipy.integrate.cumulative_trapezoid(self._density, lags, initial=0)
        #: The probability that the series are unrelated.
        self.unrelated = float(scipy.special.expit(-curve.max() - np.log(below[-1])))
        self._related = below / below[-1]
        # If they are, the data say nothing of the lag.
        even = (lags - lags[0]) / (lags[-1] - lags[0])
        self._overall = self._related + self.unrelated * (even - self._related)

    @cached_property
    def modes(self) -> list[Mode]:
        """The most probable first. Negligible ones are left out."""
        density, below, modes = self._density, self._related, []
        tops: list[int] = []
        for top in peaks(density):
            valleys = (density[min(top, one) : max(top, one)].min() for one in tops)
            if all(valley < _VALLEY * density[top] for valley in valleys):
                tops.append(top)
        tops.sort()
        cuts = [a + int(density[a:b].argmin()) for a, b in pairwise(tops)]
        for top, first, last in zip(tops, [0, *cuts], [*cuts, density.size - 1]):
            feet = np.flatnonzero(density < _FOOT * density[top])
            first = feet[feet < top].max(initial=first)
            last = feet[feet > top].min(initial=last)
            if (share := float(below[last] - below[first])) > 1e-6:
                lag = _top(self._lags[first : last + 1], below[first : last + 1])
                ends = density[[0, -1]] * [first == 0, last == density.size - 1]
                modes.append(Mode(share, lag, ends.max() > _CUT * density[top]))
        return sorted(modes, reverse=True)

    def error(self, if_related: bool = False) -> float:
        """The distance from the best lag that holds 68% of the probability."""
        lags, lag = self._lags, self.modes[0].lag
        below = self._related if if_related else self._overall
        reach = np.sort(np.r_[0, np.abs(lags - lag)])
        within = np.interp(lag + reach, lags, below) - np.interp(
            lag - reach, lags, below
        )
        return float(np.interp(_ONE_SIGMA, within, reach))

    def cells(self, error: float) -> tuple[Array, Array]:
        """Even lags that resolve this error, and the probability around each."""
        low, high = self._lags[[0, -1]]
        count = int(np.clip(5 * (high - low) / error, _FEWEST, _MOST)) | 1
        edges = np.linspace(low, high, count + 1)
        shares = np.diff(np.interp(edges, self._lags, self._overall))
        return (edges[1:] + edges[:-1]) / 2, np.maximum(shares, 0)
