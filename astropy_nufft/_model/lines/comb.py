"""Harmonics so close together that they pass for a continuum.

A few narrow eclipses have dozens of harmonics, only a few cycles over the span apart.
No one of them stands out from a continuum that the others hold up, but their comb does.
"""

from dataclasses import dataclass

import numpy as np

from ..._base.typing import Array
from .fitter import Fitter
from .joint import SEPARATION, Model, refit
from .scan import OVERSAMPLING

#: Fundamentals lie in this range, in cycles over the span. Above it, each harmonic
#: stands out by itself.
_SLOWEST, _FASTEST = 2.0, 64.0
#: The comb is sought up to this many cycles, in steps that move its end by this many.
_REACH, _STEP = 256.0, 0.2
#: Prior: the harmonics hold this many times the continuum's power.
_CONTRAST = 3.0
#: The log-odds at which a comb is tried, and at which it cannot be chance. They allow
#: for some thousands of trials.
_WORTH_TRYING, _CERTAIN = 8.0, 16.0


@dataclass(frozen=True, eq=False)
class Comb:
    fitter: Fitter
    model: Model
    frequency: float
    #: The log-odds for each number of harmonics.
    odds: Array

    @property
    def is_certain(self) -> bool:
        return bool(self.odds.max() > _CERTAIN)

    @classmethod
    def of(cls, fitter: Fitter, model: Model) -> "Comb | None":
        """The likeliest comb in this model's continuum, if there is one."""
        top = min(fitter.scanner.top, fitter.prices.cadence)
        reach = min(_REACH, top)
        if not model.problem.covariance.is_red or reach < 8 * _SLOWEST:
            return None
        odds = fitter.scanner.scores(model) * (1 - 1 / _CONTRAST) - np.log(_CONTRAST)
        # One strong peak is a line's business.
        odds = np.minimum(odds, _WORTH_TRYING / 3)
        trial = np.exp(np.arange(np.log(_SLOWEST), np.log(_FASTEST), _STEP / reach))
        total, best = np.zeros((2, trial.size))
        for order in range(1, int(reach / _SLOWEST) + 1):
            part = slice(np.searchsorted(trial, reach / order))
            total[part] += odds[
                (trial[part] * (order * OVERSAMPLING) + 0.5).astype(int)
            ]
            np.maximum(best[part], total[part], out=best[part])
        if best.max() < _WORTH_TRYING:
            return None
        # Harmonics beyond the reach pin the frequency down further.
        trial = trial[best.argmax()] * (1 + np.linspace(-2, 2, 41) * _STEP / reach)
        orders = np.arange(1, int(min(top, 8 * _REACH) / trial[-1]) + 1)
        index = np.rint(np.outer(trial, orders) * OVERSAMPLING).astype(int)
        sums = odds[index].cumsum(axis=1)
        row = sums.max(axis=1).argmax()
        return cls(fitter, model, float(trial[row]), sums[row])

    def fitted(self, room: int) -> Model | None:
        """The model with up to ``room`` of the harmonics added as lines."""
        model = self.model
        new = self.frequency * np.arange(1, self.odds.argmax() + 2)
        is_taken = (np.abs(new[:, None] - model.frequency) < SEPARATION).any(axis=1)
        new = new[~is_taken][:room]
        if not new.size:
            return None
        guess = np.r_[model.frequency, new], np.r_[model.amplitude, 0 * new]
        # Under white noise one step is exact, and the continuum has no say.
        noise = model.problem.noise
        white = refit(self.fitter.problem(noise.white), *guess, steps=1, settle=True)
        return self.fitter.relearn(white, noise)
