"""Other accounts of a signal, which limit the evidence that it may claim."""

import numpy as np

from ..._base.typing import Array
from ..lines.prices import significance
from .fit import Fit
from .shapes import DELAY, ECLIPSES, RATIO, TIDE, WIDTH
from .trials import Trials

#: An eclipse that gains this much log-likelihood might be a burst instead.
_EVENT = 2.0
#: What a burst of a few samples pays for its shape, in log-evidence. A longer one pays
#: more. A signal pays twice `_SHAPE`, once and for all.
_BURST, _FEW, _SHAPE = 1.5, 4, 2.0
#: A local level of the noise is believed if it is this many standard errors high.
_HIGH = 3.0


def _whitened(fit: Fit, index: int) -> Array:
    signal = fit.signals[index]
    values = signal.fill(np.empty((signal.parameters.size, fit.residual.size)))
    return fit.target.noise.covariance.whiten(values[None])[0]


def as_bursts(fit: Fit, index: int) -> float:
    """The lead of eclipses over as many unrelated bursts."""
    signal, setting = fit.signals[index], fit.target.setting
    if signal.kind.family is not ECLIPSES or signal.shape[TIDE] > 0.3:
        return np.inf
    width, phase = 2.5 * np.exp(signal.shape[WIDTH]), signal.phase(setting.times)
    without = fit.residual + _whitened(fit, index)
    gains = fit.tails.log_density(fit.residual) - fit.tails.log_density(without)
    # In red noise a dip bears on the samples after it, so those count towards it.
    shape = signal.shape * (np.arange(signal.shape.size) != TIDE)
    is_inside = ECLIPSES(phase, shape)[0] < -0.03 * min(max(shape[RATIO], 0.1), 1)
    halves = np.rint(2 * (phase - np.floor(phase.min())) + 1 - shape[DELAY]).astype(int)
    event = np.maximum.accumulate(halves * is_inside)
    gains, sizes = np.bincount(event, gains), np.bincount(event, is_inside)
    # Bursts pay for their places among the samples, and for their shapes.
    places = np.unique(np.floor(phase / (2 * width))).size
    cost = np.log(max(places / max((gains > _EVENT).sum(), 1), 1))
    cost += _BURST * (1 + np.log(np.maximum(sizes / _FEW, 1)))
    price = 2 * _SHAPE - 2 * np.log(width) - setting.log_density(signal.frequency)
    return float(np.minimum(gains, cost).sum() - price)


def _as_bump(fit: Fit, index: int, trials: Trials) -> float:
    """The lead of a signal over a bump of noise, such as stochastic modes make."""
    frequency = fit.signals[index].frequency
    level, support = trials.level(fit, frequency)
    if np.log(level + 1e-300) <= _HIGH / np.sqrt(support):
        return np.inf
    values = _whitened(fit, index)
    values -= fit.target.basis @ values @ fit.target.basis
    z = significance(values @ values / (2 * fit.tails.scale * level), support)
    return float(z - 2 * _SHAPE + fit.target.setting.log_density(frequency))


def most_lead(fit: Fit, index: int, trials: Trials) -> float:
    if fit.target.setting.measure.is_light and fit.signals[index].frequency < 2:
        # Light rises and falls for many reasons. It has a period once it repeats.
        return -_SHAPE
    return min(as_bursts(fit, index), _as_bump(fit, index, trials))
