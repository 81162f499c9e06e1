"""What a search for signals has found."""

from dataclasses import dataclass
from functools import cached_property
from string import digits
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..lines.measures import relations
from .fit import Fit
from .shapes import Measure
from .signal import FREQUENCY, Signal

#: Noise gives a Bayes factor above B with a chance below 1 / B. Most of the prior lies
#: on signals too strong for noise to mimic, so the chance is lower by this; measured.
SLACK = 20.0
#: A signal this near to a multiple of another, in cycles over the span, is a slow
#: change in that one. The other needs this many cycles, and the signal no more than
#: this share of its size.
_BLENDED, _MANY_CYCLES, _FAINT = 2.5, 12, 0.3
#: The highest multiples of the two strongest signals in a combination.
_FAR = 24, 5


class Odds(NamedTuple):
    """What the contest for a signal showed."""

    #: The log-evidence for the signal, at any of its frequencies, over none.
    lead: float
    #: The signal and its rivals, likeliest first, and their probabilities.
    rivals: tuple[Signal, ...]
    probability: Array

    @property
    def false_alarm(self) -> float:
        return float(np.exp(-np.logaddexp(0, self.lead + np.log(SLACK))))


def _is_far_combination(frequency: Array, error: Array) -> bool:
    """Whether the last of three follows from the others, and hardly by chance."""
    orders = np.mgrid[-_FAR[0] : _FAR[0] + 1, -_FAR[1] : _FAR[1] + 1].reshape(2, -1).T
    miss = np.abs(orders @ frequency[:2] - frequency[2])
    tolerance = np.clip(4 * np.hypot(error[2], np.abs(orders) @ error[:2]), 0.05, 0.5)
    is_near = (miss < tolerance) & (orders[:, 1] != 0)
    chance = 2 * tolerance * (2 * _FAR[1] + 1) / frequency[0]
    return bool((is_near & (chance < 0.03)).any())


def _is_in_step(frequency: float, others: Array) -> bool:
    """Whether a frequency is a multiple, or a simple fraction, of one of the others."""
    others = others[others > _MANY_CYCLES]
    steps = np.concatenate([others / order for order in (1, 2, 3)])
    order = np.maximum(np.rint(frequency / steps), 1)
    return bool(
        (np.abs(frequency - order * steps) < np.minimum(0.25, 0.002 * steps)).any()
    )


def unrelated(
    frequency: Array, error: Array, size: Array, measure: Measure
) -> list[int]:
    """Which signals, given strongest first, follow from no stronger ones."""
    kept: list[int] = []
    names = relations(frequency, error, 1.0)
    parents_of = [name.lstrip(digits) for name in names]
    for i, name in enumerate(names):
        is_parent = (frequency[kept] > _MANY_CYCLES) & (size[i] < _FAINT * size[kept])
        parents = frequency[kept][is_parent]
        multiple = np.maximum(np.rint(frequency[i] / parents), 1) * parents
        is_harmonic = name or (np.abs(frequency[i] - multiple) < _BLENDED).any()
        if measure.is_light:
            is_harmonic = is_harmonic or _is_in_step(frequency[i], frequency[kept])
        three = [*kept[:2], i]
        if name.count("f") > 1 or (
            len(three) == 3 and _is_far_combination(frequency[three], error[three])
        ):
            continue
        # An orbit's shape leaves no harmonics over, so a lone one is another planet.
        is_lone = not name or parents_of.count(parents_of[i]) == 1
        is_resonant = measure is Measure.VELOCITY and is_lone
        if (is_resonant or not is_harmonic) and (
            abs(frequency[kept] - frequency[i]) > 0.5
        ).all():
            kept.append(i)
    return kept


@dataclass(frozen=True, eq=False)
class Found:
    fit: Fit
    #: For each signal. Lines that were taken over without a contest have None.
    odds: tuple[Odds | None, ...]
    #: Why the search ended, if it was not for want of a significant signal.
    limit: str = ""
    #: If no signal is significant, the fit with the best one.
    candidate: "Found | None" = None

    def frequency(self, index: int) -> float:
        """In the samples' own unit."""
        return self.fit.signals[index].frequency / self.fit.target.setting.units.span

    def false_alarm(self, index: int) -> float:
        odds = self.odds[index]
        return odds.false_alarm if odds else 0.0

    @property
    def searches(self) -> int:
        return sum(odds is not None for odds in self.odds)

    @property
    def is_empty(self) -> bool:
        """Whether there is no more than trends."""
        return all(signal.frequency < 1 for signal in self.fit.signals)

    def leads(self, count: int, least: float) -> bool:
        """Whether the last signals each have this lead."""
        return all(odds.lead >= least for odds in self.odds[-count:] if odds)

    @cached_property
    def independent(self) -> list[int]:
        """The places of the signals that are no combinations, strongest first."""
        fit, signals = self.fit, self.fit.signals
        order = sorted(range(len(signals)), key=lambda i: -signals[i].size)
        order = [i for i in order if signals[i].frequency >= 1]
        frequency = np.array([signals[i].frequency for i in order])
        error = np.array([fit.error(i, FREQUENCY) for i in order])
        size = np.array([signals[i].size for i in order])
        ranks = unrelated(frequency, error, size, fit.target.setting.measure)
        return [order[rank] for rank in ranks if self.odds[order[rank]]]
