"""How significant each signal is, and which other frequencies may be its own."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import ROUNDING, Array
from ..components.model import SAME
from ..noise.continuum import support
from ..prior import OUT_OF_RANGE
from ..propose.frequencies import first_of_each
from ..propose.lines import log_bayes_factors
from ..propose.nearby import Swaps, alias_swaps
from .solution import Solution

#: A model this far behind in score has no weight to speak of.
_NEGLIGIBLE = 20.0


class Rivals(NamedTuple):
    """A signal's other frequencies, likeliest first, and the probability of each."""

    frequency: Array
    probability: Array


class Odds(NamedTuple):
    """An entry for each signal."""

    false_alarm: Array
    rivals: list[Rivals]

    @property
    def probability(self) -> Array:
        return np.array([1 - one.probability.sum() for one in self.rivals])


def rival_probabilities(behind: Array, temperature: float) -> Array:
    """The probability of each rival, given how far its score is behind.

    Real stars are not quite as modelled, so the log odds against all the rivals count
    for less, the more they exceed the temperature.
    """
    odds = -np.logaddexp.reduce(-behind)
    tempered = math.copysign(temperature * math.log1p(abs(odds) / temperature), odds)
    return np.exp(odds - behind - np.logaddexp(0, tempered))


def _known_false_alarms(solution: Solution) -> Array:
    """Each line's false-alarm probability, if sought only where its anchor allows."""
    fit, lines = solution.fit, solution.fit.model.lines
    ratio = fit.exact_lines.losses / 2 / solution.continuum.level(lines.frequency)[0]
    known = support(fit.covariance, lines.frequency, fit.freedom)
    z = np.maximum(known * np.log1p(ratio / known), ROUNDING)
    return -np.expm1(
        (1 + 4 * np.minimum(lines.anchors[1], 1e9)) * np.log1p(-np.exp(-z))
    )


def _rivals(solution: Solution, index: int, swaps: Swaps) -> Rivals:
    fit, frequency = solution.fit, solution.frequencies[index]
    # A signal at half the frequency may be a difference between alternate cycles.
    halves = solution.frequencies[np.abs(2 * solution.frequencies - frequency) < SAME]
    found = [(f, 0.0) for f in halves if f > 1 and fit.setting.measure.is_light]
    found += [
        (one.frequency, one.behind)
        for one in solution.found.ledger.others(fit, frequency)
    ]
    # A steady cadence's mirror images are rivals only in a range that was asked for, or
    # if the samples favour them.
    is_asked = fit.setting.prior.band == fit.setting.prior.top
    is_rival = (swaps.doubt == 0) | (swaps.gain > -OUT_OF_RANGE) | is_asked
    if (own := is_rival & (swaps.line == index - len(fit.signals))).any():
        level = solution.continuum.level(np.array([frequency]))[0]
        found += zip(swaps.frequency[own], -swaps.gain[own] / level)
    others, behind = np.reshape(found, (-1, 2)).T
    is_first = first_of_each(others, SAME)
    order = np.flatnonzero(is_first)[np.argsort(behind[is_first], kind="stable")]
    temperature = fit.setting.prior.catalogue.temperature
    return Rivals(others[order], rival_probabilities(behind[order], temperature))


def _false_alarms(solution: Solution) -> Array:
    fit, prior, ledger = solution.fit, solution.setting.prior, solution.found.ledger
    count, is_known = len(fit.signals), solution.is_known
    factors = np.r_[
        [fit.log_bayes_factor(s) for s in fit.signals],
        log_bayes_factors(fit, is_joint=False),
    ]
    # A fit without the signal is better than an estimate.
    behind = np.array([ledger.absence(fit, one) for one in solution.frequencies])
    if relief := solution.found.relief:
        # Those fits kept a continuum. In white noise a line's estimate is exact.
        behind[count:] = np.minimum(behind + relief, factors - prior.least)[count:]
    factors = np.where(np.isfinite(behind), behind + prior.least, factors)
    # With no search over frequency, the false-alarm probability has no slack.
    false_alarm = prior.false_alarm(factors - prior.log_slack * is_known)
    false_alarm[count:][is_known[count:]] = _known_false_alarms(solution)[
        is_known[count:]
    ]
    return false_alarm


def odds_of(solution: Solution) -> Odds:
    swaps = alias_swaps(solution.fit, -_NEGLIGIBLE)
    rivals = [_rivals(solution, i, swaps) for i in range(solution.frequencies.size)]
    return Odds(_false_alarms(solution), rivals)
