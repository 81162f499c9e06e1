"""From thousands of trial frequencies to the few curves that are worth a fit."""

import math

import numpy as np

from ..._base.typing import Array
from ..components.model import SAME, Model, Signal
from ..components.steady import AMPLITUDE, Steady
from ..curves import WIDTH
from ..solve.score import Fit
from .dips import dip_scores, eclipse_trial, trial_at_minimum, twin_trial
from .frequencies import distinct, refined, trial_frequencies, wave_scores
from .ladder import Rung
from .matching import Trial, matched

#: This over the number of samples is how many trials are fitted, within these bounds.
_FITTED, _FEWEST, _MOST = 600, 3, 16
#: When red noise leaves fewer degrees of freedom than this, the trial that explains the
#: most variance is fitted too, since the trials' scores then say little.
_HANDFUL = 16
#: A trial's score may be out by this much.
ROUGHNESS = 7.0
#: Rough dips fall short of deep eclipses, and a few harmonics of narrow ones. So
#: eclipses and waves both contend if one explains this share as much as the other.
NEARLY = 0.75
#: That holds for eclipses whose half duration is below this, in turns.
_NARROW = 0.13
#: A signal's frequency may be these multiples of the one that showed it.
_MULTIPLES = np.array([1 / 3, 1 / 2, 2, 3])
#: The strongest aliases of the sampling that are tried for a signal.
_ALIASES = 6
#: Among few samples, each curve has its own best frequency. These offsets are tried.
_OFFSETS = 0.07 * np.array([-2, -1, 1, 2])


def breadth(fit: Fit) -> int:
    """How many rivals to fit. With few samples, many fit about as well."""
    return int(min(max(_FITTED / fit.freedom, _FEWEST), _MOST))


def _best_at_each(trials: list[Trial], count: int) -> list[Trial]:
    """The best trial at each of the best few frequencies, best first."""
    frequency, scores = np.reshape([(t.frequency, t.score) for t in trials], (-1, 2)).T
    return [trials[i] for i in distinct(frequency, scores, count)]


def contenders(waves: list[Trial], eclipses: list[Trial], count: int) -> list[Trial]:
    """The trials of either kind that a fit might put first, best first."""
    kinds = _best_at_each(waves, count), _best_at_each(eclipses, count)
    trials = sorted(kinds[0] + kinds[1], key=lambda one: -one.score)[: count + 1]
    chosen = [one for one in trials if one.score > trials[0].score - ROUGHNESS]
    if all(kinds):
        wave, dips = kinds[0][0], kinds[1][0]
        is_narrow = dips.first[AMPLITUDE + 1 + WIDTH] < math.log(_NARROW)
        is_near = min(wave.share, dips.share) > NEARLY * max(wave.share, dips.share)
        if (
            is_near
            and dips.score > 4 * ROUGHNESS
            and (is_narrow or dips.share > wave.share)
        ):
            chosen += [one for one in (wave, dips) if one not in chosen]
    return chosen


def _eclipse_trials(
    rung: Rung, frequency: Array, bar: float, count: int, like: Steady | None = None
) -> list[Trial]:
    """Eclipses at up to ``count`` of some frequencies, where they may reach a score."""
    scores, trials = dip_scores(rung, frequency), []
    for place in distinct(frequency, scores, count, SAME / 4):
        if scores[place] > min(bar, bar / 2) - ROUGHNESS:
            trials.append(eclipse_trial(rung, frequency[place], like))
            bar = bar if like else max(bar, trials[-1].score)
    return trials


def best_trials(rung: Rung, least: float) -> list[Trial]:
    """The curves that best fit a rung's values at any frequency, down to a score."""
    count, is_free = breadth(rung.fit), rung.fit.model.is_free
    every = trial_frequencies(rung, 2 * count, count > _FEWEST)
    frequency = every[is_free(every)]
    scores = wave_scores(rung, frequency)
    bar = min(least, 0) - 2 * ROUGHNESS * count / _FEWEST
    places = distinct(frequency, scores, count**3 // 4)
    best = refined(
        rung,
        frequency[places[scores[places] > max(bar, scores.max(initial=0) / 2 + bar)]],
    )
    multiples = np.outer(best[: count // 2 + 1], _MULTIPLES).ravel()
    multiples = multiples[is_free(multiples)]
    waves, eclipses = matched(rung, np.r_[best, multiples], 3 * count), []
    near = np.unique([one.frequency for one in waves[: 8 * (count - _FEWEST)]])
    waves += matched(rung, (near[:, None] + _OFFSETS).ravel(), 2 * count)
    if rung.setting.prior.has_eclipses:
        # Two eclipses show a period, though the span holds less than two.
        frequency = np.r_[every[is_free(every, 1)], multiples]
        bar = max([least, *(one.score for one in waves)])
        eclipses = _eclipse_trials(rung, frequency, bar, count // 2 + 2)
    # Among many samples, the best trial's rivals can wait until it has been fitted.
    chosen = contenders(waves, eclipses, 1 if count == _FEWEST else count)
    # Red noise leaves a trial few degrees of freedom, however much it explains.
    fullest = sorted(waves, key=lambda one: -one.share)[: int(rung.freedom < _HANDFUL)]
    return [one for one in chosen if one.score > least] + [
        one for one in fullest if one.share > NEARLY
    ]


def _alias_frequencies(rung: Rung, steady: Steady) -> Array:
    """The likeliest few other frequencies at which the sampling repeats a signal."""
    # The sampling repeats the strongest harmonic, which is a binary's second.
    order = np.array([1 + np.abs(steady.series[:2]).argmax()])
    aliases = rung.setting.scans.aliases_of(order * steady.frequency, _ALIASES)
    aliases = np.r_[aliases, aliases / 2]
    aliases = aliases[
        (aliases < rung.setting.prior.cadence) & rung.fit.model.is_free(aliases)
    ]
    return refined(rung, aliases[distinct(aliases, wave_scores(rung, aliases), 4)])


def rival_trials(
    rung: Rung, steady: Steady, model: Model
) -> tuple[list[Trial], list[Trial]]:
    """Waves and eclipses for a signal that ``model`` lacks: at its own period, at
    multiples of that, and at its aliases.
    """
    own = multiples = aliases = np.array([steady.frequency])
    if not steady.anchor:
        others = (
            steady.frequency * _MULTIPLES[1 : None if steady.curve.has_dips else -1]
        )
        multiples = np.r_[
            own, others[model.without_lines(slice(None)).is_free(others, 1)]
        ]
        aliases = np.r_[own, _alias_frequencies(rung, steady)]
    frequency = np.r_[
        aliases, multiples[1:][multiples[1:] > rung.setting.prior.slowest]
    ]
    waves = matched(rung, frequency, frequency.size)
    bar = -math.inf if steady.curve.has_dips else waves[0].score
    count = multiples.size * rung.setting.prior.has_eclipses
    eclipses = _eclipse_trials(rung, multiples, bar, count, steady)
    if count and Signal(steady).is_detailed:
        eclipses += [trial_at_minimum(rung, one, steady) for one in multiples]
    if steady.curve.may_be_twins and steady.frequency / 2 in multiples:
        eclipses.append(twin_trial(rung, steady))
    return waves, _best_at_each(eclipses, multiples.size)
