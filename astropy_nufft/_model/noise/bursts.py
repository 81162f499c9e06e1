"""The noise's heavy tails: glitches, flares and other bursts.

Each sample is either Gaussian or part of a burst, a run whose values may be anything
and so say nothing. Far-out runs that recur with a period are signal, not bursts.
"""

from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from .covariance import EXCESS, SCALE, Covariance
from .data import Data
from .recurrence import Scan, recurring
from .scatter import changing_scatter

#: Prior: a series has this chance of holding a burst, until one is seen.
_CHANCE = 0.05
#: A burst extends over the neighbours that stray its way by this many deviations.
_WING = 1.5
#: More than this share of the samples is no tail.
_MOST = 0.25
_MAD_TO_SIGMA = 1.4826
#: The most times that the samples are weighted anew.
_REWEIGHTINGS = 2


def _spread(values: Array) -> float:
    thin = values[:: 1 + values.size // 20_000]
    return _MAD_TO_SIGMA * float(np.median(np.abs(thin)))


def _grain(y: Array) -> float:
    """The usual distance to the nearest different value.

    The Gaussian core is no narrower, or else sparse counts would all be bursts.
    """
    values, counts = np.unique(y[:: 1 + y.size // 20_000], return_counts=True)
    if values.size < 2:
        return np.inf
    gaps = np.diff(values)
    nearest = np.minimum(np.r_[gaps, np.inf], np.r_[np.inf, gaps])
    return float(np.median(np.repeat(nearest, counts)))


def _threshold(size: int, bursts: int) -> float:
    """The deviation beyond which a sample more likely starts a burst than not."""
    odds = np.log(size / (bursts + _CHANCE))
    # A burst's values spread over some ten times the threshold.
    return float(np.sqrt(2 * (odds + np.log(10 * np.sqrt(2 * odds) / 2.5))))


def price(data: Data, aside: Array) -> float:
    """What the log-evidence of the other samples owes for these, as bursts."""
    runs = np.count_nonzero(np.diff(aside, prepend=False) & aside)
    places = np.log(aside.size / (np.arange(runs) + _CHANCE)).sum()
    return float(places + aside.sum() * np.log(np.ptp(data.y) / np.sqrt(2 * np.pi)))


def _runs(deviation: Array) -> Array:
    """Which samples lie in a run of one sign that holds a far-out one."""
    size = np.abs(deviation)
    if not size.max() > _threshold(size.size, 0):
        return np.zeros(size.size, bool)
    side = np.sign(deviation) * (size > _WING)
    starts = np.flatnonzero(np.diff(side, prepend=9))
    peaks, count = np.maximum.reduceat(size, starts), 0
    for _ in range(3):
        is_far = peaks > _threshold(size.size, min(count, size.size // 50))
        count = int(is_far.sum())
    return np.repeat(is_far, np.diff(np.r_[starts, size.size]))


def _from_medians(values: Array, stated: Array, least: float) -> Array:
    """Deviations from running medians of several lengths: the largest for each sample.

    A burst that a continuum has absorbed shows in no residual, but it shows here.
    """
    size, largest = values.size, np.zeros(values.size)
    # A small error bar does not make a sample far out: the star may vary.
    root = np.sqrt(np.maximum(stated, 1))
    length = size
    while length >= min(12, size):
        blocks = size // length
        first = (size - blocks * length) // 2
        medians = np.median(
            values[first:][: blocks * length].reshape(blocks, -1), axis=1
        )
        centres = first + (np.arange(blocks) + 0.5) * length - 0.5
        deviation = (values - np.interp(np.arange(size), centres, medians)) / root
        deviation /= max(_spread(deviation), least)
        deviation *= _runs(deviation)
        largest = np.where(np.abs(deviation) > np.abs(largest), deviation, largest)
        length //= 6
    return largest


def _misses(
    covariance: Covariance, values: Array, weighed: Array, white: Array, doubt: Array
) -> tuple[Array, Array]:
    """How far each sample is from what the others predict, and that miss's variance."""
    data = covariance.data
    kept = data.kept
    miss, variance = values.copy(), white.copy()
    if covariance.is_red:
        variance[kept] = 1 / covariance.inverse_diagonal()[0][kept]
        miss[kept] = weighed[kept] * variance[kept]
        times = data.sampling.times[~kept]
        miss[~kept] -= covariance.predict(weighed[None], times)[0]
        variance[~kept] += covariance.uncertainty(times)
    variance[~kept] += doubt
    return miss, variance


class Bursts:
    """Decides which samples are set aside, and how the others are weighted."""

    def __init__(self, data: Data, scan: Scan) -> None:
        self._data, self._scan, self._grain = data, scan, _grain(data.y)
        self._spared = np.zeros(data.y.size, bool)
        self._recurring: dict[int, float] = {}
        self.reweightings = 0
        #: The chi-square of far-out samples that were kept, at the last look.
        self.unexplained = 0.0

    @property
    def whole(self) -> Data:
        """The data with no sample set aside."""
        return self._data

    def first(self) -> Data:
        """A guess, before anything is fitted."""
        data, groups = self._data, self._data.sampling.groups
        values = data.y
        if len(data.sampling.regressors):
            rows = data.sampling.nuisance[: data.sampling.n_fixed]
            values = values - np.linalg.lstsq(rows.T, values, rcond=None)[0] @ rows
        if data.sampling.n_groups > 1:
            order = np.argsort(groups, kind="stable")
            parts = np.split(values[order], np.cumsum(np.bincount(groups))[:-1])
            values = values - np.array([np.median(part) for part in parts])[groups]
        deviation = _from_medians(values, data.stated, self._grain)
        guess = self._without(deviation)
        # So many are the star's own changes, even those of them that keep no period.
        return guess if np.mean(deviation != 0) <= _MOST else data

    def revise(
        self,
        covariance: Covariance,
        values: Array,
        weighed: Array,
        doubt: Array,
        reweight: bool,
    ) -> Data:
        """``values`` are free of lines and nuisance; ``weighed`` is ``K^-1`` of them.

        ``doubt`` is the variance of the lines at each sample that is now set aside.
        Do not ``reweight`` before the lines are fitted: their beats pass for scatter.
        """
        data, variances = self._data, covariance.variances
        white = variances[SCALE] * data.stated + variances[EXCESS]
        miss, variance = _misses(covariance, values, weighed, white, doubt)
        scale = np.sqrt(variance)
        if reweight and self.reweightings < _REWEIGHTINGS:
            factor = changing_scatter(miss / scale, self._grain / scale)
            if factor is not None:
                self.reweightings += 1
                self._spared[:], self._recurring = False, {}
                white, scale = white * factor, scale * np.sqrt(factor)
                self._data = replace(
                    data, stated=white / np.median(white), claimed=None
                )
        # Among few samples the median is a poor measure, and could call many far out.
        spread = _spread(miss / scale) * (1 + 2 / np.sqrt(covariance.data.kept.sum()))
        deviation = miss / np.maximum(scale * spread, self._grain)
        return self._without(deviation * _runs(deviation))

    def _without(self, deviation: Array) -> Data:
        data, groups = self._data, self._data.sampling.groups
        bursts = deviation != 0
        if (bursts & ~self._spared).any():
            self._spared |= recurring(data, deviation, self._scan, self._recurring)
        bursts &= ~self._spared
        bursts &= (np.bincount(groups, ~bursts) > 0)[groups] & (bursts.mean() <= _MOST)
        self.unexplained = float((deviation[~bursts] ** 2).sum())
        if not bursts.any():
            return data
        return replace(data, stated=np.where(bursts, np.inf, data.stated))
