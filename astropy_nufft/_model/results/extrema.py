"""The time of each minimum or maximum, from a shift of the mean cycle."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.kalman import IGNORED
from ..noise.covariance import Factor, learned
from ..noise.parameters import Noise
from ..solve.fitting import adapted, fitted
from ..solve.score import Fit
from .carrier import Carrier
from .ephemeris import REACH
from .periods import lowest
from .relations import is_apart
from .solution import harmonic_count

#: A minimum is timed within this many turns at most.
_WIDEST = 0.3
#: It needs this many samples, and each flank this share of its usual weight.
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


class Extrema(NamedTuple):
    """Times are in spans, from the middle. Cycles are whole turns of the `Carrier`."""

    cycle: Array
    time: Array
    error: Array


class _Template:
    """A signal's mean cycle, against turns from its deepest minimum or its maximum."""

    def __init__(self, carrier: Carrier, centre: float, is_maximum: bool) -> None:
        dip = carrier.dip
        self.width = dip.width if dip and not is_maximum else _WIDEST / 2
        # The maxima between eclipses must not be timed by those.
        self.reach = min(
            REACH * self.width, self.width if dip and is_maximum else _WIDEST
        )
        # Points are dense within the minimum, however narrow that is.
        most = math.asinh(1 / self.reach)
        self._turns = self.reach * np.sinh(np.linspace(-most, most, _POINTS))
        self._values = carrier.curve(centre + self._turns)
        self._slopes = np.gradient(self._values, self._turns)
        weights = self._slopes**2 * np.gradient(self._turns)
        weights *= np.abs(self._turns) < self.reach
        #: How much evenly spread samples would tell on the early flank and the late.
        self.steepness = weights.reshape(2, -1).sum(axis=1) + TINY
        self.gain, self.cycle = (
            carrier.gain,
            np.rint(carrier.turns - centre).astype(int),
        )
        self.phase = carrier.turns - centre - self.cycle

    def __call__(self, rows: Array | slice, shift: Array | float) -> Array:
        """Rows for its values at some samples, and their derivatives by the shift."""
        phase = self.phase[rows] - shift
        both = [
            np.interp(phase, self._turns, one) for one in (self._values, -self._slopes)
        ]
        return np.array(both) * self.gain[rows]


def _factor(noise: Fit, rows: Array, is_first: Array, is_outlier: Array) -> Factor:
    """The noise's factor for some samples, as if each minimum were a series of its
    own.
    """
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
    timing = raw[1] ** 2 * ~is_outlier[rows]
    is_early = template.phase[rows] < shift[event]
    early, late = template.steepness
    flanks = sums(timing, is_early) / early, sums(timing, ~is_early) / late
    is_fixed = np.minimum(*flanks) > _FLANK * (flanks[0] + flanks[1])
    is_fixed &= (count >= _FEWEST) & (weight**-0.5 < _VAGUE * template.width)
    is_fixed &= (np.abs(shift) < trials[-1]) & (depth > _DEPTHS)
    return cycle[is_fixed], shift[is_fixed], weight[is_fixed] ** -0.5


def extreme_phase(carrier: Carrier, is_maximum: bool) -> float:
    """The phase of a carrier's deepest minimum, or of its highest maximum."""
    if carrier.dip and not is_maximum:
        return carrier.dip.centre
    return lowest(-carrier.cycle if is_maximum else carrier.cycle)


def extreme_error(carrier: Carrier, index: int, phase: float) -> float:
    """How far noise in the harmonics may move the mean cycle's extremum, in turns.

    Every cycle shares this error. An eclipse is symmetric, and has none.
    """
    solution, steady = carrier.solution, carrier.solution.signal(index).steady
    if carrier.dip and phase == carrier.dip.centre:
        return 0.0
    count = harmonic_count(solution.chi_squares(steady)) if steady else 3
    order = np.arange(1, min(count + 1, _POINTS))
    series = np.fft.rfft(carrier.cycle)[order] * (2 / carrier.cycle.size)
    bend = abs((order**2 * series * np.exp(2j * np.pi * order * phase)).sum().real)
    noise = 2 / solution.fit.covariance.response(carrier.frequency * order[1:])
    return min(math.sqrt(order[1:] ** 2 @ noise) / (math.tau * bend + TINY), _WIDEST)


def extrema_of(carrier: Carrier, index: int, is_maximum: bool) -> Extrema:
    """The minima or the maxima of the solution's signal at ``index``.

    The noise and the other signals are fitted again after each round of timing. Shifts
    make side peaks that pass for faint signals, so the first round has none.
    """
    solution, centre = carrier.solution, extreme_phase(carrier, is_maximum)
    fit, count, every = solution.fit, len(solution.fit.signals), slice(None)
    template, others = _Template(carrier, centre, is_maximum), is_apart(solution, index)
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
    turns = np.maximum.accumulate(carrier.common_turns)
    time = np.interp(cycle + centre + shift, turns, setting.times)
    return Extrema(cycle, time, error / carrier.frequency)
