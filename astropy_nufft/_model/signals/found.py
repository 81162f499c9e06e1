"""What a search for signals has found, and how far that may be trusted."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .fit import Fit
from .relations import independent

#: Noise gives a Bayes factor above B with a chance below 1 / B. Most of the prior lies
#: on signals too strong for noise to mimic, so the chance is lower by this; measured.
#: Among fewer samples than `_FEW`, only such signals can be seen at all.
_SLACK, _FEW = 100.0, 4.0


def _log_slack(freedom: float) -> float:
    return float(np.log(_SLACK) * freedom / (freedom + _FEW))


def false_alarm(lead: float, freedom: float) -> float:
    """The chance that noise raises the score by this much, anywhere in the range."""
    return float(np.exp(-np.logaddexp(0, lead + _log_slack(freedom))))


def least_lead(chance: float, freedom: float) -> float:
    """The inverse of `false_alarm`."""
    return float(np.log(1 / chance - 1)) - _log_slack(freedom)


class Odds(NamedTuple):
    """What the contest for a signal showed."""

    #: The score with the signal, at any of its frequencies, less that without.
    lead: float
    false_alarm: float
    #: Its frequency and then its rivals', likeliest first; and their probabilities.
    frequency: Array
    probability: Array


@dataclass(frozen=True, eq=False)
class Found:
    fit: Fit
    #: For each signal. Combinations that were added without a contest have None.
    odds: tuple[Odds | None, ...]
    #: Why the search ended, if it was not for want of a significant signal.
    limit: str = ""
    #: If no signal is significant, the fit with the best one.
    candidate: "Found | None" = None

    def frequency(self, index: int) -> float:
        """In the samples' own unit."""
        return self.fit.signals[index].frequency / self.fit.setting.units.span

    def false_alarm(self, index: int) -> float:
        odds = self.odds[index]
        return odds.false_alarm if odds else 0.0

    @cached_property
    def independent(self) -> list[int]:
        """The places of the signals that are a star's own, strongest first."""
        signals = self.fit.signals
        places = [i for i, odds in enumerate(self.odds) if odds]
        return independent(self.fit, [i for i in places if signals[i].frequency >= 1])
