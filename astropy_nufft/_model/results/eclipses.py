"""The depths, durations and times of eclipses and transits, from one joint fit."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..components.model import Signal
from ..components.steady import FREQUENCY, ZERO, Steady
from ..curves import DELAY, RADIUS, RATIO, WIDER, WIDTH, Form
from ..meaning import Measure
from ..prior import ECLIPSES
from ..propose.dips import eclipse_trial
from ..propose.ladder import Rung
from .exposed import draws, exposed
from .solution import Solution

#: The harmonics that describe the light between eclipses: reflection and tides.
#: More would take a share of a wide eclipse.
_HARMONICS = 2
#: A second eclipse needs this many standard errors.
_SECOND = 3.0
#: A flux is the star's whole light if its level is above this share of the depth.
_LEVEL = 0.95


class Eclipse(NamedTuple):
    """Each value and its error, in the samples' units. Times are from the middle."""

    period: Array
    epoch: Array
    depth: Array
    duration: Array
    secondary_depth: Array
    secondary_phase: Array
    depth_fraction: Array
    secondary_depth_fraction: Array
    n_events: int


def _as_discs(solution: Solution, steady: Steady) -> Steady:
    """A steady part as eclipses under the exposure, with no pull on their depths."""
    setting, first, curve = solution.setting, steady.first, steady.curve
    if not curve.has_dips:
        first, curve = (
            eclipse_trial(
                Rung.fitted(solution.fit, steady.values), steady.frequency, steady
            ).first,
            ECLIPSES,
        )
    form = np.array(curve.form)
    form[:2, [RATIO, WIDTH]] = [first[3 + RATIO], first[3 + WIDTH]], [1, 1]
    detail = math.exp(first[3 + WIDTH] + first[3 + RADIUS])
    curve = exposed(
        replace(curve, form=Form(*form), law=ECLIPSES.law),
        setting,
        steady.frequency,
        detail,
    )
    new = Steady.start(setting, curve, first, steady.anchor)
    new.core[new.places.ties] = steady.core[steady.places.ties]
    harmonics = steady.harmonics if steady.curve.has_dips else new.harmonics
    harmonics = harmonics._replace(sizes=harmonics.sizes[: 2 * _HARMONICS])
    return replace(new, harmonics=harmonics, drift=steady.drift, most=_HARMONICS)


def with_discs(solution: Solution, places: list[int]) -> Solution:
    """The solution in which these signals are crossing discs, and little else."""
    signals = list(solution.fit.signals)
    for index in places:
        steady, wandering = signals[index]
        assert steady
        signals[index] = Signal(_as_discs(solution, steady), wandering)
    return (
        solution.refitted(solution.fit.model._replace(signals=tuple(signals)))
        if places
        else solution
    )


def _values(steady: Steady, cycles: float, is_second: bool) -> list[float]:
    """The fields of `Eclipse`, for the one this many cycles from phase zero."""
    setting, form, frequency = steady.setting, steady.form, steady.frequency
    gain = (
        np.mean(steady.ties[0] * setting.gains * setting.scales) * setting.units.scale
    )
    depths = abs(steady.amplitude) * gain * np.array([1, form[RATIO]])
    apart, period = 0.5 + form[DELAY], setting.units.span / frequency
    turns = steady.core[ZERO] + steady.ties[1].mean() + is_second * apart
    return [
        period,
        (turns + cycles) * period,
        depths[int(is_second)],
        2 * math.exp(form[WIDTH] + is_second * form[WIDER]) * period,
        depths[int(not is_second)],
        1 - apart if is_second else apart,
    ]


def _fractions(solution: Solution, depths: Array) -> Array:
    """Rows of depths and their errors, as shares of the light; or NaN."""
    meaning, level = solution.setting.meaning, solution.levels[-1]
    rate = meaning.share_of_light(level, _LEVEL * depths[0, 0])
    if meaning.measure is Measure.MAGNITUDE:
        left = np.exp(-rate * depths[:, 0])
        return np.c_[1 - left, left * rate * depths[:, 1]]
    return depths * (rate or math.nan)


def eclipse_of(solution: Solution, index: int) -> Eclipse:
    steady, setting = solution.signal(index).steady, solution.setting
    assert steady
    is_second = bool(steady.form[RATIO] > 1)
    period, epoch, _, duration, *_ = _values(steady, 0, is_second)
    cycles, own = -round(epoch / period), slice(steady.core.size)
    best = np.array(_values(steady, cycles, is_second))
    # Small steps, so that the errors are those of the tangent.
    others = [
        _values(replace(steady, core=steady.core + change), cycles, is_second)
        for change in 1e-3
        * draws(solution.posterior(index)[own, own], 4 * steady.core.size)
    ]
    pairs = np.column_stack([best, 1e3 * np.std(others, axis=0)])
    pairs[FREQUENCY, 1] *= not steady.anchor or steady.anchor.error > 0
    if pairs[4, 0] < _SECOND * pairs[4, 1]:
        pairs[5] = np.nan
    pairs = np.vstack([pairs, _fractions(solution, pairs[[2, 4]])])
    turns = (setting.times * setting.units.span - epoch) / period
    is_inside = np.abs(turns - np.rint(turns)) * period < duration / 2
    return Eclipse(*pairs, np.unique(np.rint(turns[is_inside])).size)  # type: ignore[call-arg]
