"""Each series fitted by itself, which also finds its outliers and its trend.

Both are judged before any lag is tried, so that they favour none.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..._base.typing import Array
from .climb import Summit, climb
from .echo import Unrelated
from .likelihood import Likelihood, Merged
from .pair import Pair

#: A sample this many errors from what the others predict may be an outlier. Normal
#: noise has one in 2,000.
_FAR = 3.5
_ROUNDS = 8
#: The highest degree of a trend, and the logarithm of the odds against each degree.
_DEGREE, _PRICE = 3, 3.0
#: The samples over which a series' restlessness is averaged.
_WINDOW = 15
#: The fewest samples in a series for each degree of its trend.
_SAMPLES = 8


class Apart(NamedTuple):
    #: With its trend, and the outliers' errors widened.
    pair: Pair
    family: Unrelated
    summit: Summit
    #: ``K^-1 y``, in the pair's order.
    weighed: Array
    #: The whitened residual, in the pair's order.
    whitened: Array

    def bunching(self, lag: float) -> float:
        """How much more likeness chance gives at this lag than in steady noise.

        It is above one if the series flare together, or are both quiet where they meet.
        """
        times = self.pair.split(self.pair.t - lag * self.pair.series)
        squares = [one**2 / np.mean(one**2) for one in self.pair.split(self.whitened)]
        levels = [scipy.ndimage.uniform_filter1d(one, _WINDOW) for one in squares]
        products = np.concatenate(
            [
                levels[i]
                * np.interp(times[i], times[1 - i], levels[1 - i], np.nan, np.nan)
                for i in (0, 1)
            ]
        )
        # A window of steady noise keeps a short overlap from deciding.
        both = np.r_[products[~np.isnan(products)], np.ones(_WINDOW)].mean()
        return float(max(both, 1 / both))


def _spread(y: Array) -> Array:
    """The range of each sample's six neighbours, without the highest and the lowest."""
    around = sliding_window_view(np.pad(y, 3, mode="reflect"), 7)
    around = np.sort(np.delete(around, 3, axis=1), axis=1)
    return around[:, -2] - around[:, 1]


def _outliers(pair: Pair, misses: Array, errors: Array) -> Array:
    """A flare is as surprising as an outlier, but its neighbours change as much."""
    spread = np.concatenate([_spread(y) for y in pair.split(pair.y)])
    scores = np.abs(misses) / errors
    # An outlier drags the predictions for its neighbours, so they must wait.
    padded = np.pad(scores, 1)
    is_worst = scores >= np.maximum(padded[:-2], padded[2:])
    return (scores > _FAR) & is_worst & (np.abs(misses) > spread)


def _robust_fit(pair: Pair, family: Unrelated, parameters: Array) -> Apart:
    for remaining in range(_ROUNDS, -1, -1):
        merged = Merged(pair, family.poles)
        summit = climb(merged, family, parameters)
        parameters = summit.parameters
        likelihood = Likelihood(merged, family.parts(parameters))
        weighed = merged.unsorted(likelihood.weighed)
        # An offset of its own leaves a sample nothing to be compared with.
        diagonal = merged.unsorted(np.maximum(likelihood.diagonal, 1e-12))
        misses = weighed / diagonal
        is_new = _outliers(pair, misses, diagonal**-0.5)
        if not (remaining and is_new.any()):
            break
        pair = replace(pair, widening=pair.widening + is_new * misses**2)
    return Apart(pair, family, summit, weighed, merged.unsorted(likelihood.residual))


def fit_apart(pair: Pair) -> Apart:
    """A trend is kept if it is smoother than any continuum could be.

    Otherwise two straight lines would pass for a rare coincidence.
    """
    family = Unrelated(pair)
    plain = _robust_fit(pair, family, family.mean)
    best, evidence = plain, plain.summit.evidence
    for degree in range(
        1, min(_DEGREE, np.bincount(pair.series).min() // _SAMPLES) + 1
    ):
        trended = replace(plain.pair, degree=degree)
        merged, floor = Merged(trended, family.poles), evidence + degree * _PRICE
        summit = climb(merged, family, plain.summit.parameters, floor)
        if summit.evidence > floor:
            best = plain._replace(pair=trended, summit=summit)
            evidence = summit.evidence - degree * _PRICE
    if best is plain:
        return plain
    return _robust_fit(best.pair, family, best.summit.parameters)
