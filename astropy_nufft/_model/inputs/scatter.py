"""White noise whose size changes with time: with the weather, or the observer."""

import numpy as np

from ..._base.typing import Array
from ..prior import SCATTER
from .blocks import Blocks

#: The scatter is measured by a median over this many samples, which a burst or an
#: ingress does not sway. That is worth this many exponential variables.
_RUN, _FREEDOM = 24, 4.4
#: The median of a squared standard normal.
_MEDIAN_SQUARE = 0.455
#: Weights are left as they are if better ones would not shrink variances this much.
_GAIN = 1.25


def changing_scatter(deviation: Array, least: Array) -> Array | None:
    """A factor on each sample's variance, if ``deviation`` calls for one.

    No deviation is taken to be less than ``least``.
    """
    runs = deviation.size // _RUN
    if runs < 3 or not np.isfinite(least).all():
        return None
    rows = deviation[: runs * _RUN].reshape(runs, -1)
    square = np.median(rows**2, axis=1)
    # A run that strays to one side is a burst, and not scatter.
    is_burst = np.median(rows, axis=1) ** 2 > 0.6 * square
    square = np.maximum(square / _MEDIAN_SQUARE, least[: runs * _RUN : _RUN] ** 2)
    square = np.where(is_burst, 1, square / np.median(square))
    if square.mean() * (1 / square).mean() < _GAIN:
        return None
    blocks = Blocks(square * _FREEDOM, np.full(runs, _FREEDOM), 1)
    level = np.exp(blocks.log_level[0])
    if blocks.log_odds < SCATTER or level.mean() * (1 / level).mean() < _GAIN:
        return None
    # The noise may change anywhere in a run, and too large a weight does more harm
    # than too small a one.
    padded = np.pad(level, 1, "edge")
    halves = np.maximum(level[:, None], np.c_[padded[:-2], padded[2:]]).ravel()
    return halves[np.minimum(np.arange(deviation.size) // (_RUN // 2), 2 * runs - 1)]
