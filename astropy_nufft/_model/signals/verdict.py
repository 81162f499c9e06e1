"""From a contest's scores to its winner's period, probability and significance."""


import numpy as np

from ..._base.typing import Array
from . import doubling
from .contest import Contest
from .fit import Fit
from .found import Odds, false_alarm
from .meaning import Measure
from .proposals import SAME

#: Real stars are not quite as modelled, so rivals' scores count for only this share.
_TEMPER = 0.6
#: Over fewer cycles than this, two waves that differ are no sign of a longer period.
_FEWEST_CYCLES = 3.0


def _doubled(fit: Fit, frequency: Array, weights: Array) -> tuple[Fit, Array, Array]:
    """At the likelier of a steady signal's two periods, which then come first."""
    setting, seen = fit.setting, doubling.halves(fit)
    pair = seen.frequency * np.array([1, 0.5])
    steady = fit.signals[-1].steady
    assert steady
    chance = doubling.chance_of_double(seen, setting.measure.is_light)
    chance *= pair[1] >= (setting.slowest if steady.shape.has_dips else _FEWEST_CYCLES)
    if (chance > 0.5) != seen.is_double:
        fit = doubling.other_period(fit, seen)
    is_pair = np.abs(frequency[:, None] - pair).min(axis=1) < SAME
    is_pair[0], order = True, [1, 0] if chance > 0.5 else [0, 1]
    shares = weights[is_pair].sum() * np.array([1 - chance, chance])
    return (
        fit,
        np.r_[pair[order], frequency[~is_pair]],
        np.r_[shares[order], weights[~is_pair]],
    )


def verdict(contest: Contest, gain: float) -> tuple[Fit, Odds]:
    """``gain`` is what the score of the contest's base can gain with no new signal."""
    base, ranked = contest.base, contest.ranked()
    fit, (guess, runner_up) = ranked[0].fit, contest.runner_up
    frequency = np.array([one.signal.frequency for one in ranked])
    leads = np.array([one.lead for one in ranked])
    lead = min(contest.total - gain, ranked[0].most)
    if np.abs(frequency - runner_up).min() > SAME:
        frequency, leads = np.append(frequency, runner_up), np.append(leads, guess)
    weights = np.exp(_TEMPER * (leads - leads[0]))
    if fit.signals[-1].steady and fit.setting.measure is not Measure.VELOCITY:
        fit, frequency, weights = _doubled(fit, frequency, weights)
    order = np.r_[0, 1 + np.argsort(-weights[1:], kind="stable")]
    order = order[weights[order] > 0]
    chance = false_alarm(lead, base.freedom)
    return fit, Odds(lead, chance, frequency[order], weights[order] / weights.sum())
