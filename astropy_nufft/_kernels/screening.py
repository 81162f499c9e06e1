"""The evidence for a periodic signal at many trial frequencies, in closed form.

The first of ``rows`` holds weights that sum to one. The second holds the weighted
values, scaled so that a perfect fit explains one. Any others hold, in the same way, an
orthonormal basis of what is fitted beside the signal. ``response`` has, for each
frequency and each harmonic or dip, the share of the weight that red noise leaves.
"""

import math

import numpy as np

from .._base.typing import Array
from .jit import reordering_kernel
from .phase import cos_sin

#: No curve is taken to explain more than this share of the variance.
MOST = 0.9999


@reordering_kernel
def _sums(
    frequency: float, times: Array, rows: Array, waves: Array, out: Array
) -> None:
    """Each row's sums with ``exp(2 pi i k f t)``; the first has twice as many."""
    cos, sin, real, imag = waves[0], waves[1], waves[2], waves[3]
    for j in range(times.size):
        cos[j], sin[j] = cos_sin(frequency * times[j])
        real[j], imag[j] = 1.0, 0.0
    out[0, 0, 0], out[0, 0, 1] = 1.0, 0.0
    weights, values = rows[0], rows[1]
    for k in range(1, out.shape[1]):
        a = b = c = d = 0.0
        for j in range(times.size):
            x = real[j] * cos[j] - imag[j] * sin[j]
            y = real[j] * sin[j] + imag[j] * cos[j]
            real[j], imag[j] = x, y
            a, b = a + x * weights[j], b + y * weights[j]
            c, d = c + x * values[j], d + y * values[j]
        out[0, k, 0], out[0, k, 1], out[1, k, 0], out[1, k, 1] = a, b, c, d
        for i in range(2, len(rows) if 2 * k < out.shape[1] else 0):
            row, a, b = rows[i], 0.0, 0.0
            for j in range(times.size):
                a, b = a + real[j] * row[j], b + imag[j] * row[j]
            out[i, k, 0], out[i, k, 1] = a, b


@reordering_kernel
def _solve(
    normal: Array, size: int, profile: Array, ratio: float, lower: Array
) -> tuple[float, float]:
    """The share explained, and half the log-determinant, under one prior.

    The last row of ``normal`` is the right-hand side.
    """
    volume, explained = 1.0, 0.0
    side, solved = normal[-1], lower[-1]
    for i in range(size):
        row, prior = lower[i], ratio * profile[i // 2]
        pivot, value = normal[i, i], side[i]
        for j in range(i):
            entry, other = normal[i, j], lower[j]
            for k in range(j):
                entry -= row[k] * other[k]
            row[j] = entry = entry * other[j]
            pivot, value = pivot - entry * entry, value - entry * solved[j]
        pivot = max(pivot, 0.0) + 1 / prior
        row[i] = 1 / math.sqrt(pivot)
        solved[i] = value * row[i]
        volume, explained = (
            volume * math.sqrt(pivot * prior),
            explained + solved[i] ** 2,
        )
    return explained, math.log(volume)


@reordering_kernel
def harmonic_evidence(
    frequency: Array,
    times: Array,
    rows: Array,
    response: Array,
    profiles: Array,
    freedom: float,
    out: Array,
) -> None:
    """For harmonics whose prior variances follow each of ``profiles``, of sum one.

    Their normal matrix is Toeplitz plus Hankel, in the spectral window at multiples of
    the frequency. The noise's scale is marginalised. ``out[frequency, profile]`` gets
    the log-evidence, and the signal's variance over the noise's.
    """
    order = profiles.shape[1]
    waves, sums = np.empty((4, times.size)), np.empty((len(rows), 2 * order + 1, 2))
    normal = np.empty((2 * order + 1, 2 * order))
    lower, window = np.empty((2 * order + 1, 2 * order)), sums[0]
    parts = np.empty((len(rows), 2 * order))
    for q in range(frequency.size):
        _sums(frequency[q], times, rows, waves, sums)
        for j in range(order):
            scale = math.sqrt(2 / response[q, j])
            for i in range(1, len(rows)):
                parts[i, 2 * j] = sums[i, j + 1, 0] * scale
                parts[i, 2 * j + 1] = sums[i, j + 1, 1] * scale
            for k in range(j + 1):
                cos, sin = window[j - k, 0], window[j - k, 1]
                real, imag = window[j + k + 2, 0], window[j + k + 2, 1]
                normal[2 * j, 2 * k], normal[2 * j, 2 * k + 1] = cos + real, imag - sin
                normal[2 * j + 1, 2 * k] = imag + sin
                normal[2 * j + 1, 2 * k + 1] = cos - real
        for j in range(2 * order):
            normal[-1, j], row = parts[1, j], normal[j]
            for i in range(2, len(rows)):
                part = parts[i]
                for k in range(j + 1):
                    row[k] -= part[j] * part[k]
        for p in range(len(profiles)):
            profile, size, explained = profiles[p], 0, 0.0
            while size < 2 * order and profile[size // 2] > 0:
                explained += parts[1, size] ** 2 - 1 / freedom
                size += 1
            # The prior's scale is that of the signal, at first for an ideal window.
            ratio = min(max(explained, 0.01 / freedom), 0.9)
            ratio, score = ratio / (1 - ratio), 0.0
            for _ in range(2):
                explained, volume = _solve(
                    normal, size, profile, ratio * freedom / 2 + 1, lower
                )
                # More than all is explained only where red noise defeats ``response``.
                explained = min(explained, MOST) if explained < 1.001 else 0.0
                score = -freedom / 2 * math.log(1 - explained) - volume
                guess, ratio = ratio, explained / (1 - explained)
                if guess / 3 < ratio < 3 * guess:
                    break
            out[q, p, 0], out[q, p, 1] = score, ratio


@reordering_kernel
def _correlate(bins: Array, count: int, taps: Array, out: Array) -> None:
    for i in range(count):
        out[i] = 0.0
    for k in range(taps.size):
        tap, shifted = taps[k], bins[k:]
        for i in range(count):
            out[i] += tap * shifted[i]


@reordering_kernel
def dip_evidence(
    frequency: Array,
    times: Array,
    rows: Array,
    response: Array,
    taps: Array,
    finest: int,
    peaks: float,
    out: Array,
) -> None:
    """For a dip of each width, at its best phase and with a free depth.

    The rows of ``taps`` hold the dip and its square, in bins. The first width has
    ``finest`` bins in a cycle, and each further one half as many. A peak's amplitude
    counts ``peaks`` times as much as a dip's.

    ``out[frequency, width]`` gets the share explained, the phase of the first tap and
    the depth; and then the same for the best dip that does not overlap that one.
    """
    bins, place = np.empty((len(rows), 2 * finest)), np.empty(times.size, np.uint32)
    along, size, other = np.empty(finest), np.empty(finest), np.empty(finest)
    length, square = taps.shape[1], 0.0
    for k in range(length):
        square += taps[1, k]
    for q in range(frequency.size):
        count = finest
        for j in range(times.size):
            turns = frequency[q] * times[j]
            share = turns - math.floor(turns)
            place[j] = np.uint32(min(share * count, count - 1))
        for i in range(len(rows)):
            row, sums = rows[i], bins[i]
            for k in range(count):
                sums[k] = 0.0
            for j in range(times.size):
                sums[place[j]] += row[j]
        for s in range(out.shape[1]):
            for i in range(len(rows)):
                for k in range(length):
                    bins[i, count + k] = bins[i, k]
            _correlate(bins[0], count, taps[1], size)
            for k in range(count):
                size[k] *= response[q, s]
            for i in range(2, len(rows)):
                _correlate(bins[i], count, taps[0], other)
                for k in range(count):
                    size[k] -= other[k] ** 2
            _correlate(bins[1], count, taps[0], along)
            for k in range(count):
                # The floor is the prior that keeps a dip from hiding in the gaps.
                size[k] = max(size[k], 0.0) + 0.02 * square / count * response[q, s]
                other[k] = max(along[k], -peaks * along[k]) ** 2 / size[k]
            for dip in range(2):
                best = 0
                for k in range(count):
                    if other[k] > other[best]:
                        best = k
                out[q, s, dip, 0], out[q, s, dip, 1] = other[best], (best + 0.5) / count
                out[q, s, dip, 2] = along[best] / size[best]
                for k in range(count):
                    other[k] *= along[k] * along[best] > 0
                for k in range(length + 2):
                    other[(best + k + count - length // 2 - 1) % count] = 0.0
            count //= 2
            for i in range(len(rows)):
                for k in range(count):
                    bins[i, k] = bins[i, 2 * k] + bins[i, 2 * k + 1]


@reordering_kernel
def mark_first(frequency: Array, apart: float, out: Array) -> None:
    """Whether each frequency lies this far from all those before it."""
    for i in range(frequency.size):
        near = 0
        for j in range(i):
            near += abs(frequency[i] - frequency[j]) < apart
        out[i] = not near
