"""Two series on one time axis, in units in which the fits are the same for all data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy
from numpy.polynomial.legendre import legvander

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble, shift
from ..series.samples import Samples, group_means

#: Gaps longer than this many median ones are breaks, and no part of the cadence.
BREAK = 5.3
#: The size expected of a trend's Legendre terms, in standard deviations of the data.
_TREND = 2.0
#: The shortest cadence, as a share of the span.
_FINEST = 1e-8


def centred(samples: Samples) -> Array:
    """The values, less the plain mean of each group."""
    y = samples.y[0] - samples.y[0, 0]
    means = group_means(y, np.ones(y.size), samples.groups)
    return y - means[0 if samples.groups is None else samples.groups]


def _visit_gaps(t: Array) -> Array:
    """The gaps between visits. A bunch of up to eight exposures is one visit."""
    t = np.unique(t)
    gaps = np.diff(t)
    is_short = gaps < np.quantile(gaps, 0.88, method="lower") / 21
    return np.diff(t[np.r_[True, ~is_short]]) if is_short.mean() > 0.26 else gaps


@dataclass(frozen=True, eq=False)
class Pair:
    """The samples of the first series, then those of the second."""

    #: From the first sample of either, in units of `span`.
    t: Array
    #: In units of `scales`.
    y: Array
    #: ``dy**2``, or zero for a series without errors.
    stated: Array
    #: A variance that is added for outliers, whatever the fit.
    widening: Array
    #: 0 or 1.
    series: Array
    #: The offset that each sample has, numbered across both series.
    groups: Array
    #: The longer of the two spans, in the data's unit.
    span: float
    #: The standard deviation of each series, in its own unit.
    scales: Array
    #: Of the polynomial that is marginalised in each series.
    degree: int = 0

    @classmethod
    def of(cls, first: Samples, second: Samples) -> "Pair":
        """From samples whose positions have one unit and one origin."""
        both = first, second
        x = TwoDouble(*(np.hstack(parts) for parts in zip(first.x, second.x)))
        span = max(one.axes[0].span for one in both)
        t = shift(x, x.take(x.high.argmin(axis=1))).high[0] / span
        values = [centred(one) for one in both]
        sizes = [np.abs(y).max() for y in values]
        scales = np.array([size * np.std(y / size) for y, size in zip(values, sizes)])
        series = np.repeat([0, 1], [first.size, second.size])
        dy = np.concatenate([one.has_errors * one.weights**-0.5 for one in both])
        groups = np.concatenate(
            [
                np.zeros(one.size, int) if one.groups is None else one.groups
                for one in both
            ]
        )
        y, stated = np.concatenate(values) / scales[series], (dy / scales[series]) ** 2
        groups += series * first.n_groups
        return cls(t, y, stated, np.zeros(t.size), series, groups, span, scales)

    def take(self, is_kept: Array) -> "Pair":
        """Some of the samples, in the same units."""
        names = "t", "y", "stated", "widening", "series"
        columns = {name: getattr(self, name)[is_kept] for name in names}
        groups = np.unique(self.groups[is_kept], return_inverse=True)[1]
        return replace(self, groups=groups, **columns)

    def split(self, values: Array) -> list[Array]:
        return np.split(values, [np.searchsorted(self.series, 1)])

    @cached_property
    def columns(self) -> Array:
        """The offsets and the trends, then the values; one row for each sample."""
        trends = [
            legvander(2 * (t - t[0]) / (t[-1] - t[0]) - 1, self.degree)[:, 1:] * _TREND
            for t in self.split(self.t)
        ]
        offsets = self.groups[:, None] == np.arange(self.groups.max() + 1)
        return np.c_[offsets, scipy.linalg.block_diag(*trends), self.y]

    @cached_property
    def gaps(self) -> list[Array]:
        """Each series' steps from one visit to the next."""
        return [_visit_gaps(t) for t in self.split(self.t)]

    @cached_property
    def cadences(self) -> Array:
        """The mean of each series' `gaps`, leaving out its breaks."""
        steps = [one[one < BREAK * np.median(one)].mean() for one in self.gaps]
        return np.maximum(steps, _FINEST)

    @cached_property
    def roughness(self) -> Array:
        """The variance of white noise that would give each series its typical step."""
        steps = [np.diff(y) ** 2 for y in self.split(self.y)]
        # The median of a squared normal variable is 0.455.
        return np.array([max(np.median(one) / 0.91, one.mean() / 20) for one in steps])

    @property
    def overlap(self) -> tuple[float, float]:
        """The least and the greatest lag at which the series meet."""
        first, second = self.split(self.t)
        return float(second[0] - first[-1]), float(second[-1] - first[0])
