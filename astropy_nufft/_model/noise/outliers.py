"""Which samples a fit sets aside, once its search has ended.

The filter takes an offset that lasts for a jump, and follows it. Seen from both sides,
it is a burst if the values come back, or a gap follows soon.
"""

import numpy as np

from ..._base.typing import Array
from ..._kernels.kalman import JUMP
from .covariance import Covariance

#: A burst ends within this many samples, and this many standard deviations of the
#: level before it.
_LONGEST, _BACK = 1000, 2.0
#: One that a gap cuts short must lie this many standard deviations from the mean, and
#: any outlier in red noise as far from its neighbours.
_FAR = 4.0


def outliers(covariance: Covariance, values: Array) -> Array:
    """Whether each sample is one."""
    is_outlier, done = covariance.chance > 0.5, -2
    runs = np.flatnonzero(np.diff(is_outlier, prepend=False, append=False))
    follows_gap = np.r_[True, covariance.setting.series[3, 1:] == 0, True]
    spread = np.sqrt(covariance.white + covariance.variances.sum())
    for start, stop in zip(runs[::2], runs[1::2]):
        is_return = start <= done + 1 and not follows_gap[start]
        if stop - start < JUMP - 1 or is_return:
            continue
        before = [0] if follows_gap[start] else values[max(start - JUMP, 0) : start]
        level, end = np.median(before), stop + min(_LONGEST, values.size // 10)
        offset = (values[stop:end] - level) * np.sign(covariance.residual[start])
        least = np.where(
            follows_gap[:-1][stop:end],
            _FAR * spread[stop:end],
            _BACK * np.sqrt(covariance.white[stop:end]),
        )
        is_end = np.append(offset < least, end >= values.size)
        done = stop + is_end.argmax()
        is_far = np.abs(values[start:done] / spread[start:done]).mean() > _FAR
        is_whole = not (follows_gap[start] or follows_gap[done])
        is_outlier[start:done] = is_end.any() and (is_far or is_whole)
    if covariance.is_red and 0 < is_outlier.sum() < values.size:
        # A sudden change in red noise surprises the filter, but not the later samples.
        times, rest = covariance.setting.times, ~is_outlier
        between, root = (
            np.interp(times[is_outlier], times[rest], each[rest])
            for each in (values, covariance.factor.root)
        )
        is_outlier[is_outlier] = np.abs(values[is_outlier] - between) * root > _FAR
    return is_outlier


def flares(covariance: Covariance, values: Array) -> Array:
    """How far each outlier rises above the samples on both sides of it, or zero.

    No eclipse could explain those.
    """
    heights, is_outlier = np.zeros(values.size), covariance.chance > 0.5
    if not is_outlier.all():
        after = np.cumsum(~is_outlier)[is_outlier]
        beside = values[~is_outlier].take(np.array([after - 1, after]), mode="clip")
        heights[is_outlier] = values[is_outlier] - beside.max(axis=0)
    return heights * (heights > 3 * np.sqrt(covariance.white))
