"""Whether far-out samples keep a period, as eclipses and pulsed counts do."""

from collections.abc import Callable

import numpy as np

from ..._base.typing import Array
from .data import Data

#: Gives the frequencies and heights of the highest peaks in a series' power.
Scan = Callable[[Array], tuple[Array, Array]]
#: Prior: the odds that several far-out events on one side keep a period.
_PERIODIC = 0.3
#: Prior: the share of such events that are strays, and the scatters, in cycles, that
#: the others' phases may have.
_STRAYS, _SCATTERS = 0.25, 0.1 / 2 ** np.arange(6)
#: Events this far beyond chance, in log-odds, recur even if they are often absent.
_CERTAIN = 10.0
#: The frequency at which events align may be up to this multiple of their own.
_ORDERS = 8
#: An event ends at a gap of this many usual steps.
_GAP = 10
#: An event is minor if its deviations add up to less than this share of the third's.
_MINOR = 0.1


def recurring(
    data: Data, deviation: Array, scan: Scan, known: dict[int, float]
) -> Array:
    """Which far-out samples belong to events that keep a period.

    ``known`` holds the signs of the events that do, each with how many of the deepest
    showed it. It is added to.
    """
    times, spared = data.sampling.times, np.zeros(deviation.size, bool)
    for sign in (1, -1):
        size = np.maximum(sign * deviation, 0)
        inside = np.flatnonzero(size)
        is_apart = np.diff(times[inside], prepend=-9) > _GAP * data.sampling.step
        starts = np.flatnonzero(is_apart | (np.diff(inside, prepend=-9) > 2))
        if starts.size < (1 if sign in known else 3):
            continue
        total = np.add.reduceat(size[inside], starts)
        centres = np.add.reduceat((size * times)[inside], starts) / total
        # In sparse data a run may join two events, so take a sample near its centre.
        ranks = np.interp(centres, times[inside], np.arange(inside.size))
        centres = times[inside[np.rint(ranks).astype(int)]]
        depth = np.maximum.reduceat(size[inside], starts)
        # Shallow events may be strays, or the other eclipse of an eccentric pair.
        is_deep = depth >= 0.7 * np.quantile(depth, 0.75)
        subsets = [(centres, np.inf), (centres[is_deep], np.inf)]
        # Strays may even outnumber them, but then hold far less.
        main = centres[total >= _MINOR * np.sort(total)[-3:][0]]
        if 2 * main.size < centres.size:
            subsets.insert(0, (main, main.size))
        for events, count in subsets:
            is_open = sign not in known and events.size >= 3
            if is_open and _keep_a_period(data, events, size > 0, scan):
                known[sign] = count
        if sign in known:
            deepest = np.sort(depth)[-int(min(known[sign], depth.size)) :]
            is_alike = depth < 3 * np.quantile(deepest, 0.75, method="lower")
            spared[inside] = np.repeat(is_alike, np.diff(np.r_[starts, inside.size]))
    return spared


def _is_the_samplings_own(data: Data, frequency: Array, scan: Scan) -> Array:
    """Which are multiples of the sampling's rhythm. Dawn recurs, but is no signal."""
    size = data.y.size
    peaks, height = scan(np.full(size, 1 / size))
    rhythm = peaks[(height > 0.3) & (peaks > 10) & (peaks < data.sampling.cadence)][:1]
    order = frequency[:, None] / rhythm
    is_near = np.abs(order - np.rint(order)) < 0.015 + 0.002 * order
    return (is_near & (order > 0.5)).sum(axis=1) > 0


def _alignment(events: Array, frequency: Array) -> Array:
    """Rows for the best frequency near each, its phase, scatter and log-odds."""
    frequency, count = frequency.copy(), events.size
    zero = np.angle(np.exp(2j * np.pi * np.outer(frequency, events)).sum(axis=1))
    zero, best = zero / (2 * np.pi), np.full((4, frequency.size), -np.inf)

    def densities(scatter: float) -> tuple[Array, Array]:
        phase = (np.outer(frequency, events) - zero[:, None] + 0.5) % 1 - 0.5
        bell = np.exp(-0.5 * np.minimum((phase / scatter) ** 2, 100))
        return phase, (1 - _STRAYS) / (2.5 * scatter) * bell

    for scatter in _SCATTERS:
        phase, density = densities(scatter)
        weights = density / (density + _STRAYS)
        weights /= weights.sum(axis=1, keepdims=True)
        middle = weights @ events
        offset = events - middle[:, None]
        slope = (weights * offset * phase).sum(axis=1)
        slope /= (weights * offset**2).sum(axis=1) + 1e-3 / count
        frequency -= slope
        zero += (weights * phase).sum(axis=1) - slope * middle
        # The frequency and the phase can each bring one event into line.
        odds = np.log(densities(scatter)[1] + _STRAYS).sum(axis=1)
        odds += 2 * np.log(2.5 * scatter)
        trial = np.array([frequency, zero, np.full(odds.size, scatter), odds])
        best = np.where(odds > best[3], trial, best)
    return best


def _is_seldom_absent(
    turns: Array, scatter: float, is_far: Array, least: float
) -> bool:
    """Whether most samples at phase zero are far out, every so many cycles.

    That must account for ``least`` events.
    """
    cycle = np.rint(turns).astype(int)
    is_due = np.abs(turns - cycle) < scatter
    cycle, is_far = cycle[is_due], is_far[is_due]
    seen = np.unique(cycle[is_far])
    for order in range(1, _ORDERS + 1):
        counts = np.bincount(seen % order, minlength=1)
        is_enough = counts.max() >= least
        if is_enough and is_far[cycle % order == counts.argmax()].mean() > 0.5:
            return True
    return False


def _keep_a_period(data: Data, events: Array, is_far: Array, scan: Scan) -> bool:
    times, count = data.sampling.times, events.size
    marks = np.full(times.size, -count / times.size)
    np.add.at(marks, np.minimum(np.searchsorted(times, events), times.size - 1), 1)
    frequency = scan(marks)[0]
    if count >= 10 and _is_the_samplings_own(data, frequency[:5], scan).all():
        return False
    if count < 30:
        # A few sharp events align as well at each multiple of their frequency.
        steps = np.arange(1, 4)[:, None] / np.maximum(np.diff(events), 1e-12)
        frequency = np.r_[frequency, steps.ravel()]
    # Events within one cycle would align at any long period.
    lowest = max(1, 0.4 / max(np.median(np.diff(events)), 1e-12))
    frequency = frequency[(frequency > lowest) & (frequency < data.sampling.cadence)]
    thin = times[:: 1 + times.size // 500]
    for f, zero, scatter, odds in _alignment(events, frequency).T:
        # Every frequency up to f is a trial, and the prior falls slowly with f.
        odds -= np.log(max(f, 1) * (1 + np.log(max(f, 1))) / _PERIODIC)
        # The samples themselves may crowd at this phase.
        share = np.mean(np.abs((f * thin - zero + 0.5) % 1 - 0.5) < 2 * scatter)
        if odds < 0 or share > 8 * scatter + 0.02:
            continue
        if odds > _CERTAIN:
            return True
        for width in scatter, 2 * scatter:
            if _is_seldom_absent(f * times - zero, width, is_far, max(3, count / 3)):
                return True
    return False
