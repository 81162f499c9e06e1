"""What a line must earn to be believed.

Significance is ``z = -ln p`` for one trial frequency. A line pays a price in ``z``
that covers the number of frequencies tried. Frequencies are in cycles over the span.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._typing import Array
from .joint import Model, Problem

#: Below this frequency a line is part of the trend, not a period.
TREND = 5.0
#: A harmonic of the strongest line is one of few trials, so it costs little.
HARMONICS, _HARMONIC_PRICE = np.arange(2, 13), 6.0
#: Terms of the harmonic series that vouch for the strongest line.
_FAMILY = 4
#: The surcharge on a line where the caller or the cadence makes one unlikely.
_SURCHARGE = 4.0


class Band(NamedTuple):
    """Where lines are sought."""

    top: float
    #: Frequencies that the caller did not ask for.
    unasked: tuple[float, float]
    #: The Nyquist frequency of a cadence that is even, or nearly so.
    cadence: float


def harmonic_order(frequency: Array, model: Model) -> Array:
    """Which multiple of the model's strongest line each frequency is, or zero."""
    periodic = np.abs(model.amplitude) * (model.frequency > TREND)
    if not periodic.any():
        return np.zeros(frequency.size)
    main = model.frequency[periodic.argmax()]
    order = np.rint(frequency / main)
    return order * (np.abs(frequency - order * main) < 0.25)


def significance(model: Model, level: Array) -> Array:
    """Each line's ``z``, against noise of this level relative to white."""
    z = model.freedom / 2 * np.log1p(model.losses / (level * model.misfit))
    order = harmonic_order(model.frequency, model)
    # The sum of n exponential variables has a gamma distribution.
    total = z[(order >= 1) & (order <= _FAMILY)].sum()
    chance = np.exp(-total) * sum(total**n / math.factorial(n) for n in range(_FAMILY))
    return np.where(order == 1, np.maximum(z, -np.log(2 * chance + 1e-300)), z)


class Prices:
    def __init__(self, problem: Problem, band: Band, false_alarm: float) -> None:
        self._band = band
        t, weights = problem.t.high[0], problem.weights
        spread = np.sqrt(4 * np.pi * (weights * (t - (weights * t).sum()) ** 2).sum())
        # Baluev (2008): the highest peak exceeds z with chance W sqrt(z) exp(-z).
        z = np.log(max(band.top * spread, 1) / false_alarm)
        self.threshold = float(z + 0.5 * np.log(z + 1))

    def __call__(self, frequency: Array, model: Model) -> Array:
        low, high = self._band.unasked
        is_above = frequency > self._band.cadence
        is_unlikely = is_above | ((frequency > low) & (frequency < high))
        price = self.threshold + _SURCHARGE * is_unlikely
        order = harmonic_order(frequency, model)
        price[(order > 1) & (order <= HARMONICS[-1]) & ~is_above] = _HARMONIC_PRICE
        return price

    def paid(self, model: Model) -> float:
        return float(self(model.frequency, model).sum())

    def advantage(self, new: Model, old: Model) -> float:
        """How much better ``new`` is, in ``z`` after prices, against white noise."""
        gain = min(new.freedom, old.freedom) / 2 * np.log(old.misfit / new.misfit)
        return float(gain) - self.paid(new) + self.paid(old)
