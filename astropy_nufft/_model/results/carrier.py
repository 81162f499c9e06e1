"""One signal apart from all the others, with its phase followed through time.

The fit's drift, wandering and side peaks give the phase at each sample, and so count
the cycles. Measurements on any stretch of samples are then small corrections to it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels import periodic
from ..components.model import SAME, Signal
from ..components.steady import drift_rows
from ..curves import CYCLE
from ..noise.covariance import Factor, learned
from ..solve.score import Fit
from .coherence import changes
from .periods import Dip, main_dip
from .relations import is_noise, parents
from .solution import Solution, harmonic_count

#: The fewest and the most harmonics of a curve whose phase wanders.
_HARMONICS = 3, 16
#: Their prior has this share of the samples' weight, for phases that no sample has.
_RIDGE = 1e-3
#: The step in phase of a finite difference, in turns.
_STEP = 1e-6
#: Sidebands lie on both sides of their line, and differ by at most this factor.
_UNEQUAL = 3.0


@dataclass(frozen=True, eq=False)
class Carrier:
    """``values = gain curve(turns) + noise``, in the model's units."""

    solution: Solution
    #: The mean frequency, and the order of the strongest harmonic.
    frequency: float
    order: int
    #: At each sample: the phase, and the amplitude over its mean.
    turns: Array
    gain: Array
    #: Each band's own factor on the amplitude, and its lag in turns.
    ties: tuple[Array, Array]
    curve: Callable[[Array], Array]
    #: The part of the fit that belongs to the signal, and which signals make it up.
    fitted: Array
    is_own: Array
    #: Its deepest eclipse, if it has any.
    dip: Dip | None = None

    @cached_property
    def cycle(self) -> Array:
        """The curve at even steps through one cycle."""
        return self.curve(np.arange(count := CYCLE.size**2 // 8) / count)

    @cached_property
    def common_turns(self) -> Array:
        """The phase at each sample, as the mean band has it."""
        lags = self.ties[1]
        return self.turns + (lags - lags.mean())[self.solution.setting.band]

    def slope(self, turns: Array) -> Array:
        """The curve's derivative by the phase."""
        return (self.curve(turns + _STEP) - self.curve(turns - _STEP)) / (2 * _STEP)

    @cached_property
    def _own_signals(self) -> list[Signal]:
        signals = self.solution.fit.signals
        return [one for one, is_own in zip(signals, self.is_own) if is_own]

    @cached_property
    def values(self) -> Array:
        """The data, less the nuisance and the other steady signals."""
        fit = self.solution.fit
        wandering = sum(fit.wandering_values(one) for one in self._own_signals)
        return fit.residual - wandering + self.fitted

    @cached_property
    def factor(self) -> Factor:
        """The Cholesky factor of the noise and the other wandering signals."""
        fit = self.solution.fit
        parts = fit.model.without(*self._own_signals).wandering_parts
        return learned(fit.setting, fit.residual, fit.covariance.noise, parts, 0).factor


def _harmonic(fit: Fit, signal: Signal, frequency: float) -> Array:
    """The analytic signal of the harmonic near a frequency, at the samples, or zero."""
    order, total = (
        round(frequency / signal.frequency),
        np.zeros(fit.residual.size, complex),
    )
    if abs(order * signal.frequency - frequency) > min(frequency, signal.frequency) / 3:
        return total
    if (steady := signal.steady) and order < steady.series.size:
        turns, gain = steady.modulation(fit.setting.times, fit.setting.band)
        total = gain * steady.series[order - 1] * np.exp(2j * np.pi * order * turns)
    if signal.width and order <= len(terms := fit.terms_of(signal)):
        total += fit.covariance.analytic(terms[order - 1])
    return total


def _series(series: Array) -> Callable[[Array], Array]:
    """The curve with these cosines and sines, in turn."""

    def curve(turns: Array) -> Array:
        periodic.template(turns, turns[:0], series, out := np.empty((2, turns.size)))
        return out[0]

    return curve


def _start(solution: Solution, signal: Signal) -> tuple[Array, Array, tuple]:
    """A signal's turns, gains and ties, as far as its steady part has them."""
    setting = solution.setting
    if steady := signal.steady:
        return *steady.modulation(setting.times, setting.band), steady.ties
    even = np.ones(setting.gains.size)
    return signal.frequency * setting.times, even[setting.band], (even, 0 * even)


def _envelope(
    solution: Solution, is_own: Array, frequency: float, turns: Array
) -> tuple[Array, Array]:
    """The size of some signals near a frequency, and their phase less ``turns``."""
    signals = map(solution.signal, np.flatnonzero(is_own).tolist())
    analytic = sum(_harmonic(solution.fit, one, frequency) for one in signals)
    envelope = analytic * np.exp(-2j * np.pi * turns)
    return np.abs(envelope), np.unwrap(np.angle(envelope)) / math.tau


def signal_carrier(solution: Solution, index: int) -> Carrier:
    """A whole signal, with the weaker ones that are a part of it."""
    fit, signal, band = solution.fit, solution.signal(index), solution.setting.band
    (turns, gain, ties), steady = _start(solution, signal), signal.steady
    order, is_own = int(solution.leading[index]), parents(solution) == index
    # Eclipses keep time better than any spots that move with them.
    is_own &= ~is_noise(solution) & (not (dip := main_dip(signal)))
    is_wandering = signal.width and changes(fit, signal) and not dip
    is_own[index] = True
    curve: Callable[[Array], Array]
    if steady and not is_wandering and is_own.sum() == 1:
        # Any wandering beside it is noise.
        is_own[index], curve, fitted = not signal.width, steady.at_phase, steady.values
    else:
        frequency, places = order * signal.frequency, np.flatnonzero(is_own).tolist()
        fitted = np.sum([fit.values(solution.signal(i)) for i in places], axis=0)
        size, later = _envelope(solution, is_own, frequency, order * turns)
        turns, gain = turns + later / order, size / np.mean(size / ties[0][band] + TINY)
        count = harmonic_count(solution.chi_squares(steady)) if steady else 0
        rows = periodic.harmonic_rows(turns, int(np.clip(count, *_HARMONICS))) * gain
        normal = rows @ rows.T + _RIDGE * turns.size * np.eye(len(rows))
        curve = _series(np.linalg.solve(normal, rows @ fitted))
    return Carrier(
        solution, signal.frequency, order, turns, gain, ties, curve, fitted, is_own, dip
    )


def frequency_range(solution: Solution, index: int) -> tuple[float, float]:
    """The lowest and the highest frequency that a signal passes through."""
    signal, times = solution.signal(index), np.linspace(-0.5, 0.5, 33)
    local = np.array([signal.frequency])
    if (steady := signal.steady) and steady.drift.order:
        later = steady.drift.columns[1] @ drift_rows(times, steady.drift.order)[1]
        local = signal.frequency - np.diff(later) / np.diff(times) / math.tau
    reach = min(signal.reach + np.ptp(local), signal.frequency / 3)
    low, high = local.min() - signal.reach, local.max() + signal.reach
    return max(low, signal.frequency - reach), min(high, signal.frequency + reach)


def _owner(solution: Solution, frequency: float) -> tuple[int, int] | None:
    """The strongest signal that has a harmonic at a frequency, and its order."""
    count = len(solution.fit.signals)
    is_near = np.abs(solution.frequencies - frequency) < SAME
    for index in np.argsort(-solution.variances[:count], kind="stable"):
        order = max(round(frequency / solution.frequencies[index]), 1)
        low, high = frequency_range(solution, index)
        is_within = order * low - SAME < frequency < order * high + SAME
        if is_within and not is_near[count:].any():
            return index, order
    nearest = np.abs(solution.frequencies[count:] - frequency)
    return (count + int(nearest.argmin()), 1) if is_near[count:].any() else None


def _sidebands(solution: Solution, frequency: float, reach: float) -> Array:
    """Which signals are lines near a frequency, with a partner on its other side."""
    fit, cycles = solution.fit, solution.frequencies
    size = np.sqrt(2 * solution.variances)
    is_line = [not (s.is_changing or s.steady.harmonics.order) for s in fit.signals]  # type: ignore[union-attr]
    is_near = np.r_[is_line, np.ones(len(fit.model.lines))] > solution.is_known
    is_near &= np.abs(cycles - frequency) < reach
    mirror = np.abs(2 * frequency - cycles[is_near])
    # The partner may be a fitted line, or lie just below the threshold.
    sums = solution.setting.sampling.analyse(mirror, fit.covariance.weighed)[0]
    partner = 2 * np.abs(sums) / fit.covariance.line_response(mirror)
    is_there = (np.abs(mirror[:, None] - cycles) < SAME) & (cycles != frequency)
    partner = np.maximum(partner, (is_there * size).max(axis=1, initial=0))
    is_near[is_near] = np.abs(np.log(partner / size[is_near] + TINY)) < np.log(_UNEQUAL)
    return is_near


def line_carrier(solution: Solution, frequency: float, reach: float) -> Carrier:
    """The one sinusoid at a frequency, with its sidebands within ``reach`` of it.

    That may be a harmonic of a signal that changes. If no signal is there, it is zero.
    """
    setting, is_own = solution.setting, np.zeros(solution.frequencies.size, bool)
    turns, size = frequency * setting.times, np.zeros(setting.y.size)
    ties = np.ones(setting.gains.size), np.zeros(setting.gains.size)
    if owner := _owner(solution, frequency):
        signal, order = solution.signal(owner[0]), owner[1]
        turns, _, (gains, lags) = _start(solution, signal)
        frequency, ties = order * signal.frequency, (gains, order * lags)
        is_own = _sidebands(solution, frequency, reach)
        is_own[owner[0]] = True
        size, later = _envelope(solution, is_own, frequency, order * turns)
        turns = order * turns + later
    mean = np.mean(size / ties[0][setting.band]) + math.sqrt(TINY)
    curve, gain = _series(np.array([mean, 0.0])), size / mean
    fitted = gain * curve(turns)
    return Carrier(solution, frequency, 1, turns, gain, ties, curve, fitted, is_own)
