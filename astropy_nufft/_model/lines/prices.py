"""The priors on lines, and the evidence for a whole model.

A line's significance is ``z = -ln p`` at one trial frequency, about half the chi-square
that it removes. Its price is the logarithm of the prior odds against it, in the same
unit. Frequencies are in cycles over the span.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..noise.data import Data
from .joint import Model

#: A line needs this many cycles for its harmonics to mean anything.
FEWEST_CYCLES = 5.0
#: Prior: harmonics of the strongest line are likely, so they cost little.
HARMONICS, HARMONIC_PRICE = np.arange(2, 13), 6.0
#: That holds up to this many orders above the last one found.
_SKIP = 2
#: Prior: a line is 50 times less likely above a cadence's Nyquist frequency, or outside
#: the band that was asked for.
_SURCHARGE = 4.0
#: Prior: real stars differ from a sinusoid by this share of its power, so a smaller
#: gain cannot carry a line across a cadence's Nyquist frequency.
UNSTEADY = 0.03
#: Prior: lines that together hold more than this many times the data's variance must
#: cancel at the samples, and real ones seldom do.
_MOST_POWER = 4.0


class Band(NamedTuple):
    """Where lines are expected."""

    top: float
    #: Frequencies below ``top`` that the caller did not ask for.
    unasked: tuple[float, float]


def harmonic_order(frequency: Array, model: Model) -> Array:
    """Which multiple of the model's strongest line each frequency is, or zero."""
    periodic = np.abs(model.amplitude) * (model.frequency > FEWEST_CYCLES)
    if not periodic.any():
        return np.zeros(frequency.size)
    main = model.frequency[periodic.argmax()]
    order = np.rint(frequency / main)
    return order * (np.abs(frequency - order * main) < 0.25)


def significance(ratio: Array, support: Array | float) -> Array:
    """``z``, for a power ``ratio`` times a level known from ``support`` values."""
    return support * np.log1p(ratio / support)


class Prices:
    def __init__(self, data: Data, band: Band, false_alarm: float) -> None:
        self.band, self.cadence = band, data.sampling.cadence
        t = data.sampling.times[data.kept]
        #: Baluev (2008): the highest peak exceeds z with chance trials sqrt(z) exp(-z).
        self._trials = max(
            min(band.top, self.cadence) * np.sqrt(4 * np.pi * t.var()), 1
        )
        self.threshold = self.needed(false_alarm)

    def needed(self, false_alarm: float) -> float:
        """The ``z`` that noise exceeds somewhere in the band with this chance."""
        z = least = np.log(self._trials / -np.log1p(-min(false_alarm, 0.9)))
        for _ in range(3):
            z = max(least + 0.5 * np.log(max(z, 1)), 1)
        return float(z)

    def surcharge(self, frequency: Array) -> Array:
        low, high = self.band.unasked
        beyond = np.maximum(frequency / self.band.top, 1)
        is_unasked = (beyond > 1) | ((frequency > low) & (frequency < high))
        return _SURCHARGE * (is_unasked | (frequency > self.cadence)) + np.log(beyond)

    def false_alarm(self, z: Array, frequency: Array) -> Array:
        """The chance that noise gives a line that does as well against its price."""
        expected = np.sqrt(np.maximum(z, 1)) * np.exp(self.surcharge(frequency) - z)
        return -np.expm1(-self._trials * expected)

    def __call__(self, frequency: Array, model: Model) -> Array:
        price = self.threshold + self.surcharge(frequency)
        order = harmonic_order(frequency, model)
        highest = 1 + _SKIP
        orders = harmonic_order(model.frequency, model)
        for present in np.sort(orders[orders > 0]):
            highest = max(highest, present + _SKIP) if present <= highest else highest
        is_cheap = (order > 1) & (order <= min(highest, HARMONICS[-1]))
        is_cheap &= frequency <= self.cadence
        return np.where(is_cheap, np.minimum(HARMONIC_PRICE, price), price)

    def handicap(self, model: Model) -> Array:
        """What each line pays, or would pay, for lying above the cadence."""
        return np.minimum(UNSTEADY * model.sizes, 0.3 * model.misfit) / (
            2 * model.noise
        )

    def occam(self, z: Array) -> Array:
        """What a strong line pays for the precision of its three parameters.

        It follows from a prior that is even in the logarithm of the amplitude.
        """
        return 1.5 * np.log(np.maximum(z / self.threshold, 1))

    def costs(self, model: Model) -> Array:
        """All that each line pays."""
        size = np.abs(model.amplitude) ** 2 / (2 * model.problem.amplitude_variance)
        occam = self.occam(model.sizes / (2 * model.noise))
        handicap = self.handicap(model) * (model.frequency > self.cadence)
        costs = self(model.frequency, model) + occam + size + handicap
        costs[: model.n_known] = 0
        return costs

    def margins(self, model: Model) -> Array:
        """About what the log-evidence would lose without each line, at fixed noise."""
        z = significance(model.losses / (2 * model.noise), model.freedom / 2)
        price = self(model.frequency, model)
        margin = z - price - self.occam(np.maximum(model.sizes / (2 * model.noise), z))
        margin += self.backing(model, margin)
        margin[: model.n_known] = np.inf
        return margin

    def backing(self, model: Model, margin: Array) -> Array:
        """What the strongest line's harmonics would lose without it."""
        order = harmonic_order(model.frequency, model)
        saved = self.threshold - self(model.frequency, model)
        return (order == 1) * np.clip(margin, 0, np.maximum(saved, 0)).sum()

    def evidence(self, model: Model) -> float:
        """The log of the marginal likelihood times the prior, up to a constant."""
        problem = model.problem
        fit = -(problem.data.freedom * np.log(model.noise) + model.freedom) / 2
        paid = self.costs(model).sum() if len(model) else 0.0
        paid += (model.power / _MOST_POWER) ** 2 + model.strain / 2
        return float(fit + problem.noise.log_weight - paid)
