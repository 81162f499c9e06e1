"""Lags worth a fit of their own.

The likelihood is scanned with each series' covariance held as it was found alone. An
even grid sees broad peaks, and one cross-correlation proposes those too narrow for it.
"""

from typing import NamedTuple

import numpy as np
import scipy

from ..._base.typing import Array
from .apart import Apart
from .likelihood import Likelihood, Merged

#: The correlation of the two continua in the scan. Nearer one, a drift hides the peak.
_CORRELATION = 0.9
#: The fewest and the most steps of the even grid.
_FEWEST, _MOST = 40, 120
#: Peaks taken from the cross-correlation, and peaks that are sharpened, for each sign.
_PROPOSALS, _SHARPENED = 6, 6
#: A peak is a repeat if it has this share of the best's log-likelihood, and this much.
_REPEAT, _SURE = 0.6, 10.0
#: The most cells of the cross-correlation, for each sample.
_CELLS = 200


class Scan(NamedTuple):
    #: Ascending, and with both ends of the range.
    lags: Array
    #: The log-likelihood, less that of unrelated series.
    gains: Array

    @property
    def peaks(self) -> Array:
        return peaks(self.gains)

    def repeats(self, lag: float) -> Array:
        """Other lags that fit nearly as well as this, with poor ones between.

        The likelihood prefers whichever cycle of a periodic series overlaps the most,
        since it takes each cycle's likeness for news.
        """
        here, found = int(np.abs(self.lags - lag).argmin()), []
        height = self.gains[max(here - 1, 0) : here + 2].max()
        for place in self.peaks:
            between = self.gains[min(here, place) : max(here, place) + 1]
            if between.min() < 0 and self.gains[place] > max(_REPEAT * height, _SURE):
                found.append(self.lags[place])
        return np.array(found)


def peaks(values: Array) -> Array:
    """The places of the local maxima, highest first."""
    padded = np.pad(values, 1, constant_values=-np.inf)
    places = np.flatnonzero((values >= padded[:-2]) & (values > padded[2:]))
    return places[np.argsort(-values[places], kind="stable")]


def _correlation(apart: Apart, parameters: Array, step: float) -> Array:
    """The score of the whitened series at each step of lag; negative ones come last."""
    pair = apart.pair
    size = scipy.fft.next_fast_len(int(2.2 * pair.t.max() / step) + 8, real=True)
    frequency = scipy.fft.rfftfreq(size, step)
    densities = apart.family.densities(parameters, frequency)
    spectra, squares = [], []
    for t, weighed, density in zip(
        *map(pair.split, (pair.t, apart.weighed)), densities
    ):
        cell, part = np.divmod(t / step, 1)
        grid = np.bincount(cell.astype(int), weighed * (1 - part), size)
        grid += np.bincount(cell.astype(int) + 1, weighed * part, size)
        spectra.append(scipy.fft.rfft(grid) * np.sqrt(density))
        squares.append(scipy.fft.rfft(scipy.fft.irfft(spectra[-1], size) ** 2))
    product, variance = (
        scipy.fft.irfft(first.conj() * second, size)
        for first, second in (spectra, squares)
    )
    # The floor keeps a few overlapping samples from scoring as well as many.
    return product / np.sqrt(variance + 0.05 * variance.max())


def scan(apart: Apart, low: float, high: float, sign: int) -> Scan:
    pair, family = apart.pair, apart.family
    readings, merged = (
        family.readings(apart.summit.parameters),
        Merged(pair, family.poles),
    )
    levels = [Likelihood(merged, family.parts(one)).value for one in readings]
    shared = [family.parts(one, sign * _CORRELATION) for one in readings]
    found: dict[float, float] = {}

    def extended(lags: Array) -> Scan:
        for lag in set(np.clip(lags, low, high)) - set(found):
            merged = Merged(pair, family.poles, lag)
            values = [Likelihood(merged, parts).value for parts in shared]
            found[lag] = np.subtract(values, levels).max()
        return Scan(*np.array(sorted(found.items())).T)

    step = max(pair.cadences.min() / 2.1, pair.t.max() / (_CELLS * pair.t.size))
    count = 2 * int(np.clip((high - low) / step / 2, _FEWEST, _MOST) / 2)
    result = extended(np.linspace(low, high, count + 1))
    cells = np.arange(np.ceil(low / step), np.floor(high / step) + 1).astype(int)
    for parameters in readings if count == _MOST else []:
        best = peaks(sign * _correlation(apart, parameters, step)[cells])[:_PROPOSALS]
        result = extended(step * np.add.outer(cells[best], [-1, 0, 1]).ravel())
    for _ in range(6):
        places = result.peaks[:_SHARPENED, None]
        sides = np.clip(places + np.array([-1, 1]), 0, result.lags.size - 1)
        is_steep = result.gains[places] > result.gains[sides] + 1
        result = extended((result.lags[places] + result.lags[sides])[is_steep] / 2)
    return result
