"""Proposers of single events: dips that do not repeat, as the rival of a few eclipses.

Any two or three of a star's irregular dips lie on some ephemeris. So eclipses that
were seldom seen are weighed against events, together with the star's other dips.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.typing import TINY, Array
from ..components.expansion import NO_EXPANSION
from ..components.model import Model, Signal
from ..components.steady import ZERO, Anchor, Steady
from ..curves import DELAY, RATIO, WIDER, WIDTH, Kind
from ..prior import EVENT
from ..solve.fitting import settled
from ..solve.score import Fit
from .ladder import Rung
from .moves import Move
from .progress import Progress

#: Eclipses are tried as single events if this few gain this much chi-square.
_MOST_SEEN, _SEEN_GAIN = 4, 6.0
#: An event is a dip of this frequency, which does not come again within the span.
_ONCE = 0.5
#: The numbers of other dips that are tried. Each has at least the second figure's share
#: of the eclipses' depth, and the third in standard errors.
_OTHERS, _DEPTH, _SIGNIFICANT = (1, 3, 6, 12), 0.2, 5.0


def _event(like: Steady, time: float, depth: float, is_second: int = 0) -> Signal:
    """An event with the shape and the duration of one of a signal's eclipses."""
    form = np.r_[like.form[:RATIO], EVENT.form.mean[RATIO:]]
    form[WIDTH] += math.log(_ONCE / like.frequency) + is_second * like.form[WIDER]
    first = [_ONCE, _ONCE * time, depth, *form]
    return Signal(Steady.start(like.setting, EVENT, first, Anchor(_ONCE, 0)))


def _as_events(fit: Fit, steady: Steady) -> list[Signal]:
    """An event for each of a signal's eclipses that is seen, the clearest first."""
    second = 0.5 + steady.form[DELAY]
    cycle, phase = np.divmod(steady.modulation(fit.setting.times, 0)[0], 1)
    halves = 2 * cycle.astype(int) + np.digitize(phase, np.add(second, [0, 1]) / 2)
    dips = replace(steady, harmonics=NO_EXPANSION).values
    gains = dips * (2 * fit.covariance.weighed + dips / fit.covariance.white)
    gains = np.bincount(halves - halves.min(), gains)
    count = min(np.sum(gains > _SEEN_GAIN), _MOST_SEEN + 1)
    cycle, is_second = np.divmod(np.argsort(-gains)[:count] + halves.min(), 2)
    times = (cycle + is_second * second + steady.core[ZERO]) / steady.frequency
    depths = steady.amplitude * steady.form[RATIO] ** is_second
    return [_event(steady, *each) for each in zip(times, depths, is_second)]


def _other_dips(fit: Fit, like: Steady) -> list[Signal]:
    """Events for the residual's dips that are like some eclipses, clearest first."""
    times, half = fit.setting.times, like.half_duration / like.frequency
    values, weights = fit.without_signals, 1 / fit.covariance.white
    rows = weights * (np.median(values) - values), weights, np.ones(times.size)
    sums = np.c_[np.zeros(3), np.cumsum(rows, axis=1)]
    first, last = np.searchsorted(times, [times - half / 2, times + half / 2])
    pull, weight, count = sums[:, last] - sums[:, first]
    depth = pull / (weight + TINY)
    clarity: Array = np.abs(pull) / np.sqrt(weight + TINY)
    clarity *= (depth / like.amplitude > _DEPTH) & (count > 1)
    events: list[Signal] = []
    while len(events) < _OTHERS[-1] and clarity[i := clarity.argmax()] > _SIGNIFICANT:
        events.append(_event(like, times[i], depth[i]))
        clarity[np.abs(times - times[i]) < 2 * half] = 0
    return events


def single_events(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Events in place of eclipses that were seldom seen, and for dips beside them."""
    doubted: dict[Steady, Signal] = {}
    seen: list[Signal] = []

    def started(model: Model, events: list[Signal]) -> Model:
        return settled(model.adding(*events), fit, spikes)

    for signal in fit.signals:
        if not (steady := signal.steady) or steady.curve.kind is not Kind.ECLIPSES:
            continue
        if 0 < len(events := _as_events(fit, steady)) <= _MOST_SEEN:
            spikes = Rung.fitted(fit, steady.values).spikes
            doubted[steady], seen = signal, seen + events
            # The lesser eclipses may pass for outliers, and so need no event.
            for count in range(1, len(events) + 1):
                model = started(fit.model.without(signal), events[:count])
                is_whole = count == len(events)
                yield Move(model, removed=signal.frequency, has_events=is_whole)
    if not doubted:
        return
    others = _other_dips(fit, next(iter(doubted)))
    rest = fit.model.without(*doubted.values())
    for count in sorted({min(count, len(others)) for count in _OTHERS}):
        if count:
            yield Move(started(fit.model, others[:count]))
        if count or len(doubted) > 1:
            yield Move(started(rest, seen + others[:count]))
