"""How significant each signal is, and which other frequencies may be its own."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..components.model import SAME
from ..noise.continuum import support
from ..propose.gains import alias_swaps
from ..propose.lines import log_bayes_factors
from .solution import Solution

#: A model this far behind in score has no weight to speak of.
_NEGLIGIBLE = 12.0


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


def tempered(behind: Array, temperature: float) -> Array:
    """The log odds for a gap in score. Real stars are not quite as modelled, so a gap
    counts for less, the more it exceeds the temperature.
    """
    return np.sign(behind) * temperature * np.log1p(np.abs(behind) / temperature)


def _known_false_alarms(solution: Solution) -> Array:
    """For each line, as if it had been sought only where its anchor allows."""
    fit, lines = solution.fit, solution.fit.model.lines
    ratio = fit.exact_lines.losses / 2 / solution.continuum.level(lines.frequency)[0]
    known = support(fit.covariance, lines.frequency, fit.freedom)
    z = np.maximum(known * np.log1p(ratio / known), 1e-9)
    return -np.expm1(
        (1 + 4 * np.minimum(lines.anchors[1], 1e9)) * np.log1p(-np.exp(-z))
    )


def odds_of(solution: Solution) -> Odds:
    fit, prior, lines = solution.fit, solution.setting.prior, solution.fit.model.lines
    count, swaps = len(fit.signals), alias_swaps(fit, -_NEGLIGIBLE)
    factors = np.r_[
        [fit.log_bayes_factor(s) for s in fit.signals], log_bayes_factors(fit)
    ]
    ledger, is_light = solution.found.ledger, solution.setting.measure.is_light
    level, rivals = solution.continuum.level(lines.frequency)[0], []
    for index, frequency in enumerate(solution.frequencies):
        if (behind := ledger.absence(fit, frequency)) < math.inf:
            factors[index] = behind + prior.least
        others = {one.frequency: one.behind for one in ledger.others(fit, frequency)}
        for i in np.flatnonzero(swaps.line == index - count):
            if all(abs(swaps.frequency[i] - other) > SAME for other in others):
                others[swaps.frequency[i]] = -swaps.gain[i] / level[index - count]
        # A signal at half its frequency may be a difference between alternate cycles.
        for half in solution.frequencies[
            np.abs(2 * solution.frequencies - frequency) < SAME
        ]:
            others = (
                {f: gap for f, gap in others.items() if abs(f - half) > SAME}
                | {half: 0.0}
                if is_light and half > 1
                else others
            )
        order = sorted(others, key=others.__getitem__)
        logs = -tempered(
            np.array([0, *map(others.get, order)]), prior.catalogue.temperature
        )
        rivals.append(
            Rivals(np.array(order), np.exp(logs - np.logaddexp.reduce(logs))[1:])
        )
    false_alarm = prior.false_alarm(factors)
    # With no search over frequency, the false-alarm probability has no slack.
    is_known = np.array([bool(one.anchor) for one in fit.signals], bool)
    false_alarm[:count][is_known] = np.exp(-np.logaddexp(0, factors[:count][is_known]))
    false_alarm[count:][lines.is_known] = _known_false_alarms(solution)[lines.is_known]
    return Odds(false_alarm, rivals)
