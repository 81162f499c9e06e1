"""The time of each minimum, from the shift of the mean cycle that fits it best."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels.kalman import IGNORED
from ..components.model import Signal
from ..components.steady import ZERO
from ..noise.covariance import Factor, learned
from ..noise.parameters import Noise
from ..solve.fitting import adapted, fitted
from ..solve.score import Fit
from .coherence import mean_wandering
from .periods import epoch, main_dip
from .relations import is_apart
from .solution import Solution

#: A minimum is timed within this many of its half widths, but this many turns at most.
_REACH, _WIDEST = 3.0, 0.3
#: It needs this many samples, and this share of its timing from each flank.
_FEWEST, _FLANK = 5, 0.1
#: Its error is at most this share of its half width. A larger one would mean little.
_VAGUE = 0.4
#: Prior: the spread of a minimum's depth, as a share of the mean one's.
_DEPTHS = 0.3
#: Shifts are first tried at this many places, up to this many half widths either way.
_TRIALS, _FURTHEST = 25, 1.5
#: A faint signal has less than this share of the timed one's variance.
_FAINT = 0.1
_POINTS, _STEPS = 4096, 6


class Minima(NamedTuple):
    """In the samples' unit of time. The epoch is from the middle of the span."""

    period: float
    epoch: float
    cycle: Array
    delay: Array
    error: Array


class _Template:
    """A signal's mean cycle, against turns from its deepest minimum."""

    def __init__(self, fit: Fit, signal: Signal) -> None:
        setting, steady, frequency = fit.setting, signal.steady, signal.frequency
        dip = main_dip(signal)
        self.epoch, self.gain, lag = epoch(fit, signal), np.ones(setting.y.size), 0.0
        if steady:
            gains, lags = steady.ties
            self.gain, lag = gains[setting.band], (lags - lags.mean())[setting.band]
        self.width = dip.width if dip else _WIDEST / 2
        self.reach = min(_REACH * self.width, _WIDEST)
        # Points are dense within the minimum, however narrow that is.
        most = math.asinh(1 / self.reach)
        self._turns = self.reach * np.sinh(np.linspace(-most, most, _POINTS))
        times = self.epoch + self._turns / frequency
        self._values = mean_wandering(fit, signal, times)
        if steady:
            phase = frequency * times - steady.core[ZERO] - lags.mean()
            self._values += steady.at_phase(phase)
        self._slopes = np.gradient(self._values, self._turns)
        turns = (setting.times - self.epoch) * frequency - lag
        self.cycle = np.rint(turns).astype(int)
        self.phase = turns - self.cycle

    def __call__(self, rows: Array | slice, shift: Array | float) -> Array:
        """Rows for its values at some samples, and their derivatives by the shift."""
        phase = self.phase[rows] - shift
        both = [
            np.interp(phase, self._turns, one) for one in (self._values, -self._slopes)
        ]
        return np.array(both) * self.gain[rows]


def _factor(noise: Fit, rows: Array, is_first: Array, is_outlier: Array) -> Factor:
    """For these samples, as if each minimum were a series of its own."""
    setting, x = noise.setting, noise.covariance.noise.x
    series = setting.series_at(setting.times[rows])
    series[0, is_first], series[1, is_first] = 1e3, 0
    ignored = IGNORED * is_outlier * noise.covariance.white / math.exp(x[0])
    series[2] = (setting.stated + ignored)[rows]
    parts, gaussian = noise.model.wandering_parts, Noise(x, np.zeros(2))
    return learned(setting, 0 * series[0], gaussian, parts, 0, series=series).factor


def _shifts(
    template: _Template, values: Array, noise: Fit, is_outlier: Array
) -> tuple[Array, Array, Array]:
    """The cycles that the samples fix, and their shifts and errors."""
    rows = np.flatnonzero(np.abs(template.phase) < template.reach)
    cycle, event, count = np.unique(template.cycle[rows], False, True, True)
    if not (count >= _FEWEST).any():
        return cycle[:0], np.zeros(0), np.zeros(0)
    factor = _factor(noise, rows, np.diff(event, prepend=-1) > 0, is_outlier)
    level = factor.whiten(np.ones((1, rows.size)))[0]

    def sums(one: Array, other: Array) -> Array:
        return np.bincount(event, one * other)

    def free(parts: Array) -> Array:
        """Whitened, and less each minimum's own level."""
        parts = factor.whiten(parts)
        means = [sums(one, level) / sums(level, level) for one in parts]
        return parts - np.array(means)[:, event] * level

    data = free(values[None, rows])[0]
    trials = np.linspace(-1, 1, _TRIALS) * min(_FURTHEST * template.width, 0.25)
    misfits = [sums(*2 * [data - free(template(rows, one)[:1])[0]]) for one in trials]
    shift, depth = trials[np.argmin(misfits, axis=0)], np.ones(cycle.size)
    for _ in range(_STEPS):
        curve, slope = free(raw := template(rows, shift[event]))
        own = sums(curve, curve) + _DEPTHS**-2
        depth = (sums(curve, data) + _DEPTHS**-2) / own
        slope = slope - (sums(slope, curve) / own)[event] * curve
        weight = depth**2 * sums(slope, slope) + template.width**-2
        step = depth * sums(slope, data - depth[event] * curve) / weight
        shift = shift + 0.8 * np.clip(step, *(trials[:2] - trials[1::-1]))
    timing, is_early = (
        raw[1] ** 2 * ~is_outlier[rows],
        template.phase[rows] < shift[event],
    )
    flanks = sums(timing, is_early), sums(timing, ~is_early)
    is_fixed = np.minimum(*flanks) > _FLANK * (flanks[0] + flanks[1])
    is_fixed &= (count >= _FEWEST) & (weight**-0.5 < _VAGUE * template.width)
    is_fixed &= (np.abs(shift) < trials[-1]) & (depth > _DEPTHS)
    return cycle[is_fixed], shift[is_fixed], weight[is_fixed] ** -0.5


def minima_of(solution: Solution, index: int) -> Minima:
    """The noise and the other signals are fitted again after each round of timing.

    Shifts make side peaks that pass for faint signals, so the first round has none.
    """
    fit, signal, count = solution.fit, solution.signal(index), len(solution.fit.signals)
    template, every, others = (
        _Template(fit, signal),
        slice(None),
        is_apart(solution, index),
    )
    is_strong = others & (solution.variances > _FAINT * solution.variances[index])
    curve, setting = template(every, 0.0)[0], solution.found.fit.setting
    for is_first in [True, False, False][: 2 + (others != is_strong).any()]:
        kept = is_strong if is_first else others
        model = fit.model._replace(
            setting=replace(setting, y=setting.y - curve),
            signals=tuple(one for one, is_kept in zip(fit.signals, kept) if is_kept),
            lines=fit.model.lines.take(kept[count:]),
            noise=fit.model.noise._replace(tails=solution.found.fit.model.noise.tails),
        )
        noise = fitted(adapted(model, fit))
        is_outlier = (noise.covariance.chance > 0.5) & (not is_first)
        cycle, shift, error = _shifts(
            template, noise.residual + curve, noise, is_outlier
        )
        if not cycle.size:
            break
        curve = template(every, np.interp(template.cycle, cycle, shift))[0]
    period = solution.span / signal.frequency
    return Minima(
        period, template.epoch * solution.span, cycle, shift * period, error * period
    )
