"""Which signals are a star's own, and which follow from stronger ones."""

import numpy as np

from ..._base.typing import Array
from ..components.model import APART, HUMP, SAME, SIDE_PEAKS, Signal
from ..meaning import Measure
from .coherence import half_width
from .combinations import combinations, splittings
from .rhythms import daily_rhythms
from .solution import Solution

#: A side peak has no more than this share of its signal's variance.
_FAINT = 0.1
#: A sharp curve's side peaks lie within this share of its frequency, as in the Blazhko
#: effect.
_MODULATED = 0.05
#: A slow or broad signal is noise if it has under this many times another's variance.
_SLOW_SHARE = 4.0
#: A wandering signal's peaks reach this many half widths.
_WIDTHS = 3.0
#: Spots that change smoothly may need a second signal that changes, within this many.
_WINGS = 20.0
#: This many harmonics have daily aliases, this many on each side. A signal must lie
#: within the second figure of one, in cycles a day, since few do so by chance.
_ALIASED, _CHANCE = 3, 1e-3
#: The most lines whose side peaks are sought.
_PARENT_LINES = 30
#: A curve is sharp if its harmonics above the second are this share of its largest.
_SHARP = 0.12


def _is_sharp(signal: Signal) -> bool:
    series = np.abs(signal.steady.series if signal.steady else np.ones(2))
    return signal.has_dips or bool(np.linalg.norm(series[2:]) > _SHARP * series.max())


def _side_peak_reach(solution: Solution, signal: Signal) -> float:
    """How far from a signal's harmonics its own changes may put weaker signals."""
    if solution.setting.measure is Measure.VELOCITY:
        return 0.0
    drift = signal.steady.drift.order / 2 if signal.steady else 0.0
    reach = max(SIDE_PEAKS + drift, _MODULATED * signal.frequency * _is_sharp(signal))
    return min(reach, APART * signal.frequency)


def _parts_of(solution: Solution, index: int, widths: Array, dips: Array) -> Array:
    """Which signals are weaker than one, and lie in its peaks."""
    signal, size = solution.signal(index), solution.variances
    # A line has no harmonics.
    most = 1 if index >= len(solution.fit.signals) else np.inf
    order = np.rint(solution.frequencies / signal.frequency).clip(1, most)
    miss = np.abs(solution.frequencies - order * signal.frequency)
    if HUMP < signal.cycles < np.inf or _is_sharp(signal):
        # Cycles that differ in turn have power at half the frequency.
        miss = np.minimum(miss, np.abs(2 * solution.frequencies - signal.frequency))
    reach = _WIDTHS * (widths + widths[index] * np.sqrt(order))
    reach = np.minimum(reach, np.where(order <= 3, np.inf, 2 * SIDE_PEAKS))
    reach = np.maximum(reach, signal.reach * (signal.cycles > HUMP))
    if not signal.steady:
        own = [one.is_changing for one in solution.fit.signals]
        is_changing = np.pad(own, (0, size.size - len(own)))
        wings = min(_WINGS * signal.width, APART * signal.frequency)
        reach = np.maximum(reach, is_changing * wings)
    is_faint = size < _FAINT * size[index]
    side = _side_peak_reach(solution, signal)
    # A drift moves each harmonic's phase by its order, which spreads the side peaks.
    spread = np.minimum(side * order ** (signal.is_changing / 2), signal.frequency / 4)
    near = min(side, SAME) * (order == 1)
    reach = np.maximum(reach, np.where(is_faint, spread, near))
    # Steady eclipses have a row at any period, unless they are a sharp curve's own.
    reach = np.where(dips > 0, 4 * dips * _is_sharp(signal), reach)
    return (miss < reach) & (size < size[index])


def is_daily_alias(solution: Solution) -> Array:
    """Which signals are faint, and at daily aliases of the strongest one's harmonics.

    Observers at other longitudes differ, so a signal's size follows the hour. Those
    aliases then remain, however well the signal is fitted.
    """
    setting, size, frequency = (
        solution.setting,
        solution.variances,
        solution.frequencies,
    )
    if not (setting.daily and size.size):
        return np.zeros(size.size, bool)
    main = solution.signal(int(size.argmax()))
    reach = max(_side_peak_reach(solution, main), main.reach)
    orders = np.arange(1, _ALIASED + 1)
    offsets = np.outer(np.r_[orders, -orders], setting.days).ravel()
    aliases = np.abs(main.frequency * orders[:, None] + offsets).ravel()
    miss = np.abs(frequency[:, None] - aliases).min(axis=1)
    is_near = miss < min(reach, _CHANCE * setting.daily)
    return is_near & (size < _FAINT * size.max()) & ~solution.is_known


def parents(solution: Solution) -> Array:
    """The stronger signal that each is a part of, or else the signal itself."""
    fit, (widths, dips) = solution.fit, np.zeros((2, solution.frequencies.size))
    for index, signal in enumerate(fit.signals):
        widths[index] = half_width(fit, signal)
        if signal.steady and signal.has_dips and not signal.steady.drift.order:
            dips[index] = signal.steady.half_duration
    own, is_hump = np.arange(widths.size), is_noise(solution)
    parent = own.copy()
    for index in np.argsort(-solution.variances, kind="stable")[
        : len(fit.signals) + _PARENT_LINES
    ]:
        if parent[index] == index and not is_hump[index]:
            is_free = (parent == own) & ~solution.is_known
            parent[_parts_of(solution, index, widths, dips) & is_free] = index
    return parent


def is_apart(solution: Solution, index: int) -> Array:
    """Which signals are neither a part of one, nor red noise near it."""
    frequency, places = solution.frequencies, np.arange(solution.frequencies.size)
    wandering = [
        i for i, signal in enumerate(solution.fit.signals) if not signal.steady
    ]
    is_hump = is_noise(solution) & np.isin(places, wandering)
    is_hump &= frequency > frequency[index] / HUMP
    return (parents(solution) != index) & (places != index) & ~is_hump


def is_noise(solution: Solution) -> Array:
    """Which signals stand for noise, and not for a period.

    They are events, trends and envelopes of modes, and any that are slow, broad or
    daily beside a stronger one. Velocities may have a planet at any period.
    """
    setting, frequency = solution.setting, solution.frequencies
    cycles, reach = frequency.copy(), np.full(frequency.size, SAME)
    is_envelope = np.zeros(frequency.size, bool)
    for index, signal in enumerate(solution.fit.signals):
        reach[index] += _WIDTHS * signal.width
        if signal.has_dips:
            cycles[index] = np.inf
        elif not signal.steady:
            cycles[index] = min(signal.frequency, signal.cycles + 1)
        is_envelope[index] = signal.is_envelope and solution.fit.model.has_structure
    apart = daily_rhythms(setting) - (solution.leading * frequency)[:, None]
    apart = np.abs(apart).min(axis=1, initial=np.inf)
    # Spots change the mean light by as much as they modulate it.
    rival = solution.variances * np.where(cycles < HUMP, 1, _SLOW_SHARE)
    size = solution.variances * np.where(apart < reach, _SLOW_SHARE, 1)
    is_weaker = size < rival.max(initial=0)
    is_weaker &= setting.measure is not Measure.VELOCITY
    is_slow = frequency < np.where(np.isinf(cycles), 1, setting.prior.slowest)
    is_weaker &= (cycles < HUMP) | (apart < reach)
    return (is_slow | is_weaker | is_envelope) & ~solution.is_known


def independent(solution: Solution, error: Array) -> list[int]:
    """The signals that follow from no stronger ones, strongest first."""
    size, is_known = solution.variances, solution.is_known
    is_own = (parents(solution) == np.arange(size.size)) & ~is_daily_alias(solution)
    own = np.flatnonzero(is_own & ~is_noise(solution))
    # A known frequency is a signal's own, even if a harmonic is the stronger.
    own = own[np.lexsort((-size[own], ~is_known[own]))]
    factors = combinations(
        solution.frequencies[own], error[own], solution.has_sums
    ).factors
    dips = [i for i, signal in enumerate(solution.fit.signals) if signal.has_dips]
    is_kept = ~factors.any(axis=1) | is_known[own] | np.isin(own, dips)
    if not solution.has_sums:
        # Planets lie near resonances, so one lone multiple is no harmonic.
        is_kept |= (factors != 0) @ (np.count_nonzero(factors, axis=0) == 1)
    else:
        free = own[is_kept]
        steps = splittings(solution.frequencies[free], error[free])[1]
        is_kept[is_kept] = (steps == 0) | is_known[free] | np.isin(free, dips)
    return sorted(own[is_kept].tolist(), key=lambda i: -size[i])
