"""The data folded on one signal, in the samples' own units."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..solve.score import Fit
from .coherence import mean_wandering
from .periods import epoch, mean_part, seen_cycle
from .relations import is_apart
from .solution import Solution

#: The model's curve has this many points.
_POINTS = 1000
#: Slow changes are the continuum's mean over this many periods, taken twice.
_SLOW = 4.0
#: That is the samples' own mean, if there are this many.
_FULL = 30
#: They are noticed if they exceed this share of the white noise.
_NOTICED = 0.3


class Folding(NamedTuple):
    frequency: float
    #: From the centre of the samples' span.
    epoch: float
    #: For each sample: whole cycles after the epoch, and turns after those.
    cycle: Array
    phase: Array
    #: The data, with the regressors taken off, and groups within a band made equal.
    value: Array
    #: The signal's mean cycle, at its band's level.
    model: Array
    #: ``value`` less the other signals, and changes much slower than the period.
    isolated: Array
    #: The model in each band, at even steps through a cycle or the part that was asked.
    curves: Array
    #: Whether its cycles differ.
    wanders: bool
    #: How many other signals `isolated` lacks, and whether it lacks any slow changes.
    n_others: int
    is_levelled: bool


def _slow(fit: Fit, frequency: float) -> Array:
    """The continuum follows any period if it is let, and would make any fold clean."""
    times, covariance, half = fit.setting.times, fit.covariance, _SLOW / frequency / 2
    first = np.searchsorted(times, times - half)
    last = np.searchsorted(times, times + half, "right")
    # Where samples fill the window, their own mean serves, and follows jumps too.
    is_full = (last - first >= _FULL) & (times[last - 1] - times[first] > 0.9 * half)
    slow = covariance.mean(covariance.slow_terms(frequency / _SLOW))
    values = np.where(is_full, fit.without_signals, slow)
    for _ in range(2):
        sums = np.r_[0, np.cumsum(values)]
        values = (sums[last] - sums[first]) / (last - first)
    return values


def fold(solution: Solution, index: int, reach: float = 0.5) -> Folding:
    """The data against a signal's phase.

    The curves run for ``reach`` turns each way from the epoch, and changes are slow if
    they outlast that.
    """
    fit, setting, signal = solution.fit, solution.setting, solution.signal(index)
    times, band, model = setting.times, setting.band, fit.model
    zero, steady = epoch(fit, signal), signal.steady and mean_part(signal.steady)

    def curve(t: Array, b: Array) -> Array:
        values = mean_wandering(fit, signal, t)
        if steady:
            (phase, gain), seen = steady.modulation(t, b), seen_cycle(steady)
            margin = 1e-3 * np.ptp(seen)
            values += gain * steady.at_phase(phase).clip(
                seen.min() - margin, seen.max() + margin
            )
        return values

    def restored(values: Array, b: Array) -> Array:
        return solution.levels[b] + solution.gains[b] * values

    value = (
        fit.residual
        + model.lines.values
        + sum(one.values for one in model.steady_parts)
    )
    others = is_apart(solution, index)
    isolated = value - model.lines.take(others[len(fit.signals) :]).values
    isolated -= sum(
        fit.values(one) for one, is_other in zip(fit.signals, others) if is_other
    )
    cycle = zero + np.linspace(-reach, reach, _POINTS) / signal.frequency
    bands = np.repeat(np.arange(setting.gains.size), _POINTS).reshape(-1, _POINTS)
    whole, phase = np.divmod((times - zero) * signal.frequency, 1)
    slow = _slow(fit, signal.frequency / (2 * reach))
    return Folding(
        frequency=signal.frequency / solution.span,
        epoch=zero * solution.span,
        cycle=whole.astype(int),
        phase=phase,
        value=restored(value, band),
        model=restored(curve(times, band), band),
        isolated=restored(isolated - slow, band),
        curves=np.array([restored(curve(cycle, b), b) for b in bands]),
        wanders=signal.is_changing,
        n_others=int(others.sum()),
        is_levelled=bool(slow.var() > _NOTICED**2 * np.median(fit.covariance.white)),
    )
