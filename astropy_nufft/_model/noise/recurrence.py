"""Whether far-out samples keep a period, as eclipses and pulsed counts do."""

from collections.abc import Callable

import numpy as np

from ..._base.typing import Array
from .data import Data

#: Gives the frequencies and heights of the highest peaks in a series' power.
Scan = Callable[[Array], tuple[Array, Array]]
#: Events recur if chance would align them so well less often than this.
_COINCIDENCE = 0.01


def recurring(data: Data, deviation: Array, scan: Scan) -> Array:
    """Which far-out samples belong to events that keep a period."""
    times, spared = data.sampling.times, np.zeros(deviation.size, bool)
    for sign in (1, -1):
        size = np.maximum(sign * deviation, 0)
        inside = np.flatnonzero(size)
        starts = np.flatnonzero(np.diff(inside, prepend=-9) > 2)
        if starts.size < 3:
            continue
        total = np.add.reduceat(size[inside], starts)
        centres = np.add.reduceat((size * times)[inside], starts) / total
        depth = np.maximum.reduceat(size[inside], starts)
        # Shallow events may be strays, or the other eclipse of an eccentric pair.
        for chosen in depth > 0, depth >= 0.7 * np.quantile(depth, 0.75):
            if chosen.sum() >= 3 and _keep_a_period(data, centres[chosen], scan):
                is_alike = depth < 3 * np.quantile(depth, 0.75, method="lower")
                spared[inside] = np.repeat(
                    is_alike, np.diff(np.r_[starts, inside.size])
                )
                break
    return spared


def _is_the_samplings_own(data: Data, frequency: Array, scan: Scan) -> Array:
    """Which are multiples of the sampling's rhythm. Dawn recurs, but is no signal."""
    size = data.y.size
    peaks, height = scan(np.full(size, 1 / size))
    rhythm = peaks[(height > 0.3) & (peaks > 10) & (peaks < data.sampling.cadence)][:1]
    order = frequency[:, None] / rhythm
    is_near = np.abs(order - np.rint(order)) < 0.015 + 0.002 * order
    return (is_near & (order > 0.5)).sum(axis=1) > 0


def _keep_a_period(data: Data, events: Array, scan: Scan) -> bool:
    times, count = data.sampling.times, events.size
    marks = np.full(times.size, -count / times.size)
    np.add.at(marks, np.minimum(np.searchsorted(times, events), times.size - 1), 1)
    frequency, height = scan(marks)
    if count >= 10 and _is_the_samplings_own(data, frequency[:5], scan).all():
        return False
    if count < 30:
        # A few sharp events align as well at each multiple of their frequency.
        frequency = np.r_[
            frequency, (np.arange(1, 4)[:, None] / np.diff(events)).ravel()
        ]
    frequency = frequency[(frequency > 1) & (frequency < data.sampling.cadence)]
    # Every frequency up to f is a trial, and the prior falls slowly with f.
    allowed = np.log(_COINCIDENCE / (frequency * (1 + np.log(frequency)) ** 2))
    if height.size and frequency.size and height[0] / count > 3 - allowed.min():
        return True
    thin = times[:: 1 + times.size // 500]
    for f, bound in zip(frequency if count < 1000 else [], allowed):
        if np.abs(np.exp(2j * np.pi * f * thin).mean()) > 0.3:
            continue
        if f * np.median(np.diff(events)) < 0.4:
            # Events within one cycle would align at any long period.
            continue
        wave = np.exp(2j * np.pi * f * events)
        phase = np.angle(wave * wave.sum().conj()) / (2 * np.pi)
        offset = events - events.mean()
        scatter = np.std(phase - offset * (phase @ offset) / (offset @ offset))
        scatter = max(
            scatter * np.sqrt(count / (count - 2)), f * data.sampling.step / 12
        )
        if (count - 2) * np.log(min(4.13 * scatter, 1)) < bound:
            # The events must also happen most of the times that they were due.
            turns = f * times - np.angle(wave.sum()) / (2 * np.pi)
            reach = max(scatter, f * data.sampling.step / 2)
            due = np.unique(np.rint(turns[np.abs(turns - np.rint(turns)) < reach]))
            if due.size < 2 * count:
                return True
    return False
