"""Trials for transits, which are too brief and too few for sums of harmonics to show.

A box is matched to the residual under its noise, at every time and for each of several
durations. Those single events are then folded (compare Jenkins et al. 2010).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.folding import best_folds
from ..._kernels.threads import in_pieces
from ..components.model import SAME
from ..inputs.setting import Setting
from ..prior import TRANSIT
from ..solve.score import Fit
from .curves import with_trial
from .dips import OCCAM, best_profile, profiles
from .ladder import Rung
from .matching import Trial
from .moves import Move
from .progress import OUTDONE, Progress

#: A box has this many bins, and a period between these many.
_BINS, _PERIODS = 3, (24, 1500)
#: The span has at most this many bins: in all, and for each sample.
_MOST, _EACH = 60_000, 10
#: The shortest box, in usual steps and in days; the longest, in spans and in days.
_SHORTEST, _LONGEST = (1.9, 0.02), (1 / 40, 0.8)
#: Each duration is this many times the one before.
_RATIO = 1.5
#: Beyond this many standard errors, an event counts only by its logarithm, or one bad
#: stretch would win at every period.
_FAR = 4.0
#: A fold needs the weight of this many whole events.
_EVENTS = 1.4
#: The folds that are refined, and the trials that come of them.
_REFINED, _KEPT = 8, 3
#: A fold's score may fall short of a fit's by this much.
_MARGIN = 5.0
#: Rough nanoseconds to fold a series, for each box's length in its span.
_FOLD_COST = 1e4


class _Box(NamedTuple):
    """Times are from the first sample, in spans."""

    score: float
    period: float
    first: float
    duration: float


def _durations(setting: Setting) -> Array:
    day = (setting.meaning.day or 0.0) / setting.units.span
    bins = min(_MOST, _EACH * setting.y.size)
    low = max(_SHORTEST[0] * setting.sampling.step, _SHORTEST[1] * day, _BINS / bins)
    high = min(_LONGEST[0], _LONGEST[1] * day or math.inf)
    return np.exp(np.arange(math.log(low), math.log(max(high, low)), math.log(_RATIO)))


class _Events:
    def __init__(self, rung: Rung) -> None:
        self._prior, self._times = rung.setting.prior, rung.setting.times + 0.5
        pull = -rung.factor.weigh(rung.values[None].copy())[0]
        rows = np.array([pull, 1 / rung.fit.covariance.white])
        self._sums = np.c_[np.zeros(2), np.cumsum(rows, axis=1)]

    def __call__(self, middle: Array, duration: Array | float) -> Array:
        """The pulls and the white weights of boxes."""
        first, last = (
            np.searchsorted(self._times, middle + side * duration)
            for side in (-0.5, 0.5)
        )
        return self._sums[:, last] - self._sums[:, first]

    def _log_prior(self, period: Array | float, duration: Array | float) -> Array:
        """The log prior of one frequency and phase, to within a third of the
        duration.
        """
        share = duration / period / _BINS
        density = self._prior.log_frequency(TRANSIT.population, 1 / period)
        return 2 * np.log(share) + density - OCCAM

    def folds(self, duration: float) -> list[_Box]:
        prior, step = self._prior, duration / _BINS
        pull, weight = self(np.arange(0, 1 + step, step), duration)
        low = max(_PERIODS[0], math.ceil(1 / (prior.top * step)))
        high = min(_PERIODS[1], int(1 / (max(prior.lowest, 1) * step)))
        if high <= low:
            return []
        whole = np.quantile(weight[weight > 0], 0.75)
        is_full = weight >= whole / 2
        # The noise is measured on the events themselves.
        scale = np.median(pull[is_full] ** 2 / weight[is_full]) / 0.455 + TINY
        z = np.abs(pull) / np.sqrt(scale * weight + TINY) / _FAR
        z = np.maximum(z, 1)
        events = np.c_[
            pull * (1 + np.log(z) / 2) / z / math.sqrt(scale * whole), weight / whole
        ]
        out, work = (
            np.empty((high - low, 3)),
            np.empty((2, 2 * events.size), np.float32),
        )
        shares = prior.share(TRANSIT.population, np.array([1, -1]))
        penalty = 2 * math.log(shares[0] / shares[1])
        best_folds(events.astype(np.float32).ravel(), low, _EVENTS, penalty, work, out)
        period, first = out[:, 1:].T * step
        score = out[:, 0] / 2 + self._log_prior(period, duration)
        best = np.argsort(-score)[:_REFINED]
        return [_Box(score[i], period[i], first[i], duration) for i in best]

    def refined(self, box: _Box) -> _Box:
        """The best box nearby. Its first and last events move, and its duration."""
        count = int((1 - box.first) / box.period) + 1
        share, steps = np.arange(count) / max(count - 1, 1), np.linspace(-0.5, 0.5, 7)
        moves = steps[:, None, None] * (1 - share) + steps[:, None] * share
        lengths = np.array([0.8, 1, 1.25])[:, None, None, None] * box.duration
        middle = box.first + box.period * np.arange(count) + box.duration * moves
        pull, weight = self(middle, lengths).sum(axis=-1)
        gain = pull**2 / (weight + TINY)
        length, start, end = np.unravel_index(gain.argmax(), gain.shape)
        first, last = middle[start, end, [0, -1]]
        period = (last - first) / (count - 1) if count > 1 else box.period
        return box._replace(period=period, first=first, duration=lengths.flat[length])


def _is_repeat(box: _Box, other: _Box) -> bool:
    """Whether two boxes have the same first and last events."""
    reach = box.duration + other.duration
    return abs(1 / box.period - 1 / other.period) * box.period < reach


def _trial(rung: Rung, box: _Box) -> Trial:
    zero, forms = (
        (box.first - 0.5) / box.period % 1,
        profiles(box.duration / box.period / 2),
    )
    return best_profile(rung, 1 / box.period, zero, forms)


def add_transit(fit: Fit, progress: Progress) -> Iterator[Move]:
    """One more transit, at each of the best few folds."""
    durations, prior = _durations(fit.setting), fit.setting.prior
    if not (durations.size and prior.has_eclipses and progress.lead < OUTDONE):
        return
    if not progress.is_due(
        fit, "boxes", sum(one.has_dips and one.is_periodic for one in fit.signals)
    ):
        return
    rung, least = Rung.fitted(fit), prior.least + min(progress.lead, 0)
    events, boxes = _Events(rung), list[_Box]()
    folds: list[_Box] = []

    def fold(start: int, stop: int) -> None:
        for duration in durations[start:stop]:
            folds.extend(events.folds(duration))

    in_pieces(fold, durations.size, _FOLD_COST * np.sum(1 / durations))
    folds.sort(reverse=True)
    # A detailed wave holds any dip that keeps step with it, and `split_curve` tells.
    detailed = [one.frequency for one in fit.signals if one.is_detailed]
    for box in folds:
        if box.score < max(folds[0].score, least) - _MARGIN or len(boxes) == _KEPT:
            return
        is_held = any(abs(1 / box.period - one) < SAME for one in detailed)
        if not (is_held or any(_is_repeat(box, other) for other in boxes)):
            boxes.append(box)
            trial = _trial(rung, events.refined(box))
            yield Move(with_trial(fit.model, rung, trial), added=trial.frequency)
