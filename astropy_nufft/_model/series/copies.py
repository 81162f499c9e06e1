"""Rows that were given twice, as by two downloads that overlap. One may be rounded.

Coarse values also agree by chance, so rows count as copies only if those that are
close in time agree more often than chance would have them.
"""

import math
from dataclasses import replace

import numpy as np

from ..._base.typing import ROUNDING, Array
from .samples import Copies, Samples

#: A copy is sought this many rows away, since one instant may have several readings.
_REACH = 4
#: Rounding moves a time by less than this share of the step to the next one.
_NEAR = 0.5
#: A value that is rounded to more than this share of the scatter is no longer itself.
_COARSEST = 0.25
#: The log odds against chance that copies need: at the same time, and near it.
_ODDS = 4.0, 10.0


def _rounds_to(fine: Array, coarse: Array, largest: float, reach: float = 0.5) -> Array:
    """Whether ``coarse`` is ``fine``, or what some digits or single precision keep.

    It may lie ``reach`` steps of its last digit away, and those are up to ``largest``.
    """
    with np.errstate(all="ignore"):
        step = 10.0 ** np.ceil(np.log10(0.999 / reach * np.abs(fine - coarse)))
        single, steps = coarse.astype(np.float32), coarse / step
        slack = 1e-6 + np.abs(steps) * np.where(single == coarse, 1.2e-7, 1e-14)
        is_rounded = (np.abs(steps - np.rint(steps)) < slack) & (step <= largest)
        return is_rounded | (fine == coarse) | (fine.astype(np.float32) == coarse)


def _agree(one: Array, other: Array, *limits: float) -> Array:
    return _rounds_to(one, other, *limits) | _rounds_to(other, one, *limits)


def _log_odds(count: int, pairs: int, chance: float) -> float:
    """Chernoff's bound on so many agreements by chance."""
    share = min(count / pairs, 1 - ROUNDING)
    if share <= chance:
        return 0.0
    others = (1 - share) * math.log((1 - share) / (1 - chance))
    return pairs * (share * math.log(share / chance) + others)


def _close_pairs(t: Array) -> Array:
    """Rows for the earlier and the later of each."""
    steps = np.diff(t)
    # From each sample to the distinct time before it, and to that after it.
    places = np.arange(steps.size)
    before = np.r_[0, steps[np.maximum.accumulate(places * (steps > 0))]]
    later = np.where(steps > 0, places, steps.size - 1)
    after = np.r_[steps[np.minimum.accumulate(later[::-1])[::-1]], 0]
    pairs = []
    for lag in range(1, min(_REACH + 1, t.size)):
        room = _NEAR * np.maximum(before[:-lag], after[lag:])
        first = np.flatnonzero(t[lag:] - t[:-lag] <= room)
        pairs.append([first, first + lag])
    return np.hstack(pairs)


def _copied_pairs(t: Array, y: Array) -> Array:
    """Rows for the earlier and the later of the samples that are the same."""
    pairs, levels = _close_pairs(t), np.diff(np.unique(y))
    largest = max(_COARSEST * float(y.std()), 1.001 * levels.min(initial=1e300))
    pairs = pairs[:, np.argsort(t[pairs[1]] - t[pairs[0]], kind="stable")]
    one, other = y[pairs]
    if not (is_same := _agree(one, other, largest)).any():
        return pairs[:, :0]
    apart = t[pairs[1]] - t[pairs[0]]
    # Values that differ by one step show how often they would differ by none. Estimates
    # by eye, and samples of a smooth curve, may agree twice as often as that.
    is_next = ~is_same & _agree(one, other, largest, 1.5)
    is_far = np.ones(y.size - 1, bool)
    is_far[pairs[0, pairs[1] == pairs[0] + 1]] = False
    usual = _agree(y[:-1][is_far], y[1:][is_far], largest)
    usual_share = (usual.sum() + 0.01) / (usual.size + 0.02)
    same, nearly = np.cumsum(is_same), np.cumsum(is_next)
    best, end = 0.0, 0
    limits = 2.0 ** np.ceil(np.log2(apart[is_same & (apart > 0)]))
    for limit in 0.0, *np.unique(limits):
        if count := int(np.searchsorted(apart, limit, "right")):
            chance = max(
                usual_share * (2 if limit else 1), 2 * nearly[count - 1] / count
            )
            odds = _log_odds(same[count - 1], count, chance) - _ODDS[bool(limit)]
            best, end = max((best, end), (odds, count))
    return pairs[:, :end][:, is_same[:end]]


def originals(t: Array, y: Array, dy: Array, groups: Array) -> Array:
    """The place of the row in its group that each row repeats, or else its own."""
    source, order = np.arange(y.size), np.lexsort((dy, y, t, groups))
    # Errors that vary, and agree as well, leave no room for chance.
    is_exact = ~np.diff([t[order], y[order], dy[order], groups[order]]).any(axis=0)
    is_exact &= np.ptp(dy) > 0
    source[order[1:][is_exact]] = order[:-1][is_exact]
    order = order[np.r_[True, ~is_exact]]
    for own in np.split(order, np.flatnonzero(np.diff(groups[order])) + 1):
        if own.size > 1:
            first, second = own[_copied_pairs(t[own], y[own])]
            # The row with the more digits stays.
            is_finer = ~_rounds_to(y[first], y[second], np.inf)
            source[np.where(is_finer, first, second)] = np.where(
                is_finer, second, first
            )
    return source


def without_copies(samples: Samples) -> Samples:
    """The samples of one real series, with each counted once."""
    y, t = samples.y[0], (samples.x.high[0] - samples.x.high[0, 0]) + samples.x.low[0]
    groups = np.zeros(y.size, int) if samples.groups is None else samples.groups
    source = originals(t, y, samples.weights, groups)
    is_kept = source == np.arange(y.size)
    if is_kept.all():
        return samples
    for _ in range(int(math.log2(y.size)) + 1):
        source = source[source]
    kept, steering = np.flatnonzero(is_kept), samples.steering
    columns = {
        name: column[..., kept]
        for name in ("regressors", "exposure")
        if (column := getattr(steering, name)) is not None
    }
    return replace(
        samples,
        x=samples.x.take(kept),
        y=samples.y[:, kept],
        weights=samples.weights[kept],
        groups=None if samples.groups is None else groups[kept],
        steering=replace(steering, **columns),
        copies=Copies(samples, kept, np.cumsum(is_kept)[source] - 1),
    )


def copies_note(samples: Samples) -> str:
    if not samples.n_copies:
        return ""
    return (
        f"{samples.n_copies} of {samples.whole.size} samples are copies of others, in "
        "time and value, and count once. Remove them, or see whether two files overlap."
    )
