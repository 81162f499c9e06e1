"""Proposers of eclipses that differ from one to the next, in depth or in time.

Where they differ by far more than the noise, one curve fits none of them: whole
eclipses pass for outliers, or alternate ones for a binary's. A drift with a term for
each eclipse follows them all.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from ..components.expansion import NO_EXPANSION
from ..components.model import Model
from ..curves import RATIO
from ..solve.fitting import gaussian_fit, restored
from ..solve.score import Fit
from .curves import with_trial
from .drifting import jittering
from .ladder import Rung
from .moves import Move
from .progress import Progress
from .trials import best_trials

#: Polynomials resolve the middle of the span least, so each eclipse needs this many.
_TERMS = 1.6
#: The fewest and the most eclipses, and the most values in the rows of their drift.
_FEWEST, _MOST, _MOST_VALUES = 5, 200, 2**23
#: The samples in eclipse must have this much chi-square in excess, for each term.
_EXCESS = 8.0
#: A second eclipse counts if it has this share of the first one's depth.
_SECOND = 0.3
#: New eclipses are sought among this many outliers, if they hold this share of the
#: variance.
_OUTLIERS, _SHARE = 20, 0.5


def _uneven(model: Model, residual: Array, base: Fit) -> Iterator[Model]:
    """A model whose last signal's eclipses may each differ, if its residual says so."""
    steady, white = model.steady_parts[-1], base.covariance.white
    count = steady.frequency * (1 + (steady.form[RATIO] > _SECOND))
    order = int(_TERMS * count)
    is_in = replace(steady, harmonics=NO_EXPANSION).values != 0
    squares = residual**2 / white
    excess = squares[is_in].sum() - is_in.sum() * squares.mean(where=~is_in)
    is_feasible = _FEWEST < count < _MOST and 2 * order * is_in.size < _MOST_VALUES
    if is_feasible and steady.drift.order < order < excess / _EXCESS:
        start = model.with_last(jittering(steady, order))
        yield restored(gaussian_fit(start, base, Rung.fitted(base).spikes), base)


def let_eclipses_differ(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A depth and a time of its own for each of a signal's eclipses."""
    for signal in (s for s in fit.signals if s.has_dips and s.is_periodic):
        frequency, model = signal.frequency, fit.model.without(signal).adding(signal)
        if progress.is_due(fit, "uneven", round(frequency)):
            for new in _uneven(model, fit.without_signals, fit):
                yield Move(new, frequency, frequency)


def add_uneven_eclipses(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Eclipses that each differ, in place of many outliers."""
    chance = fit.covariance.chance
    is_doubtful = fit.setting.prior.has_eclipses and chance.sum() > _OUTLIERS
    is_doubtful = is_doubtful and np.average(chance, weights=fit.residual**2) > _SHARE
    if not (is_doubtful and progress.is_due(fit, "uneven")):
        return
    rung = Rung.fitted(fit)
    for trial in best_trials(rung, fit.setting.prior.least):
        if trial.curve.has_dips and trial.share > _SHARE:
            rough = gaussian_fit(with_trial(fit.model, rung, trial), fit, rung.spikes)
            for new in _uneven(restored(rough, fit), rough.residual, fit):
                yield Move(new, added=trial.frequency)
