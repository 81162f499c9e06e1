"""A proposer of offsets for many small groups, which otherwise share one level."""

import math
from collections.abc import Iterator

import numpy as np

from ..._base.typing import TINY
from ..series.samples import group_means
from ..solve.fitting import relevelled
from ..solve.score import Fit
from .moves import Move
from .progress import Progress

#: A spread is tried anew if its estimate changes by about this share.
_CHANGE = 0.3


def _spread(fit: Fit) -> float:
    """The standard deviation of the small groups' offsets, or zero if none shows."""
    sampling = fit.setting.sampling
    if sampling.has_small_offsets:
        own = sampling.small_rows
        return math.sqrt(np.mean(fit.model.offsets[own] ** 2 + fit.variances[own]))
    is_small = sampling.small_groups >= 0
    groups, values = sampling.small_groups[is_small], fit.without_signals[is_small]
    means = group_means(values, np.ones(values.size), groups)
    freedom = values.size - means.size
    within = np.sum((values - means[groups]) ** 2) / (freedom + TINY)
    excess = np.mean(values**2) - within
    # By chance alone, the scatter within groups is as uncertain as this.
    return math.sqrt(excess) if excess > within / math.sqrt(freedom + TINY) else 0.0


def change_small_offsets(fit: Fit, progress: Progress) -> Iterator[Move]:
    """An offset for each small group, from a prior as wide as they spread; or none."""
    setting = fit.setting
    if setting.sampling.small_groups.max() < 0 or not (spread := _spread(fit)):
        return
    if progress.is_due(fit, "offsets", round(math.log(spread) / _CHANGE)):
        for one in (spread, 0.0)[: 1 + setting.sampling.has_small_offsets]:
            model = fit.model._replace(setting=setting.with_small_offsets(one))
            yield Move(relevelled(model, fit))
