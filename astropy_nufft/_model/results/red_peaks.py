"""How high a fit's red noise alone would raise the periodogram.

Peaks are counted as upcrossings, as Baluev (2008) does for white noise, but against a
mean power that varies with frequency.
"""

import numpy as np
import scipy

from ..._base.typing import TINY, Array
from .relations import is_noise
from .solution import Solution

#: The range is summed at this many frequencies.
_STEPS = 1000


class RedPeaks:
    """The highest peaks that a solution's red noise gives in a range of frequencies.

    A peak's height is the mean square that it explains.
    """

    def __init__(self, solution: Solution, lowest: float, highest: float) -> None:
        continuum, covariance = solution.continuum, solution.fit.covariance
        low, high = (max(one * solution.span, 0.5) for one in (lowest, highest))
        self._cycles = cycles = np.geomspace(low, high, _STEPS)
        mean = 2 * (continuum.smooth_density(cycles) + 1 / covariance.weight)
        mean *= continuum.level(cycles)[0]
        # A trend is red noise too, and so is any signal that only stands for noise.
        own, degree = is_noise(solution), np.arange(solution.trend.size) + 1
        centres = np.r_[degree / 2, solution.frequencies[own]]
        sizes = np.r_[solution.trend**2 / (2 * degree + 1), solution.variances[own]]
        mean += (1 / (1 + (cycles[:, None] - centres) ** 2)) @ sizes
        self._mean = mean * solution.scale**2
        #: Whether there is any red noise.
        self.exist = continuum.exists or bool(sizes.size)
        shared = solution.noise - continuum.residual
        #: The mean square of the red noise at the samples.
        self.variance = solution.scale**2 * (
            np.cov(shared, aweights=solution.weights, ddof=0) + sizes.sum()
        )

    def chance(self, height: Array) -> Array:
        """The chance that red noise alone gives a peak of this height."""
        z = np.maximum(height, 0)[..., None] / self._mean
        count = np.trapezoid(np.sqrt(z) * np.exp(-z), self._cycles)
        single = np.exp(-z.min(axis=-1))
        return single - (1 - single) * np.expm1(-count)

    def height(self, chance: Array) -> Array:
        """The inverse of `chance`."""
        top = self._mean.max()

        def one(wanted: float) -> float:
            def miss(z: float) -> float:
                return float(self.chance(np.array(z * top)) - wanted)

            return top * scipy.optimize.brentq(miss, 0, -2 * np.log(TINY), xtol=1e-14)

        return np.vectorize(one, [float])(np.clip(chance, TINY, 1))
