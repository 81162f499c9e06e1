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
from .simd import LANES
from .vector import load, positive, store, zeros

#: No curve is taken to explain more than this share of the variance.
MOST = 0.9999
#: So many samples are summed at a time, so that they stay in the cache.
_RUN = 512


@reordering_kernel
def _add_sums(
    frequency: float,
    times: Array,
    rows: Array,
    start: int,
    waves: Array,
    out: Array,
    lane: int,
) -> None:
    """Add to a lane each row's sums with ``exp(2 pi i k f t)``, over a run of samples.

    Real and imaginary parts alternate. The first row has twice as many harmonics.
    """
    cos, sin, real, imag = waves[0], waves[1], waves[2], waves[3]
    run, weights, values = times[start : start + _RUN], rows[0, start:], rows[1, start:]
    for j in range(run.size):
        cos[j], sin[j] = cos_sin(frequency * run[j])
        real[j], imag[j] = 1.0, 0.0
    for k in range(2, out.shape[1], 2):
        a = b = c = d = 0.0
        for j in range(run.size):
            x = real[j] * cos[j] - imag[j] * sin[j]
            y = real[j] * sin[j] + imag[j] * cos[j]
            real[j], imag[j] = x, y
            a, b = a + x * weights[j], b + y * weights[j]
            c, d = c + x * values[j], d + y * values[j]
        out[0, k, lane] += a
        out[0, k + 1, lane] += b
        out[1, k, lane] += c
        out[1, k + 1, lane] += d
        for i in range(2, len(rows) if 2 * k < out.shape[1] else 0):
            row, a, b = rows[i, start:], 0.0, 0.0
            for j in range(run.size):
                a, b = a + real[j] * row[j], b + imag[j] * row[j]
            out[i, k, lane] += a
            out[i, k + 1, lane] += b


@reordering_kernel
def _fill_normal(sums: Array, scale: Array, parts: Array, normal: Array) -> None:
    """The harmonics' normal matrix, which is Toeplitz plus Hankel in the window, and
    after it the right-hand side. Each lane has a frequency.
    """
    size, length = 2 * len(scale), sums.shape[1]
    for j in range(len(scale)):
        for i in range(1, len(sums)):
            for part in range(2):
                own = load(sums, i * length + 2 * j + 2 + part)
                store(parts, i * size + 2 * j + part, own * load(scale, j))
        for k in range(j + 1):
            cos, sin = load(sums, 2 * (j - k)), load(sums, 2 * (j - k) + 1)
            real, imag = load(sums, 2 * (j + k) + 4), load(sums, 2 * (j + k) + 5)
            at = 2 * (j * size + k)
            store(normal, at, cos + real)
            store(normal, at + 1, imag - sin)
            store(normal, at + size, imag + sin)
            store(normal, at + size + 1, cos - real)
    for j in range(size):
        store(normal, size * size + j, load(parts, size + j))
        for i in range(2 * size, len(sums) * size, size):
            for k in range(j + 1):
                shared = load(parts, i + j) * load(parts, i + k)
                store(normal, j * size + k, load(normal, j * size + k) - shared)


@reordering_kernel
def _solve(
    normal: Array, size: int, profile: Array, level: Array, lower: Array, out: Array
) -> None:
    """Fill the rows of ``out`` with the share explained and the determinant, under a
    prior of each lane's ``level``. ``lower`` gets the factors of ``L D L^T``.
    """
    width = 2 * profile.size
    side, scaled = width * width, width * (width + 1)
    store(out, 0, zeros())
    store(out, 1, zeros() + 1.0)
    for i in range(size):
        at = i * width
        pivot, value = load(normal, at + i), load(normal, side + i)
        for j in range(i):
            entry = load(normal, at + j)
            for k in range(j):
                entry = entry - load(lower, scaled + k) * load(lower, j * width + k)
            factor = entry * load(lower, j * width + j)
            store(lower, scaled + j, entry)
            store(lower, at + j, factor)
            pivot = pivot - entry * factor
            value = value - factor * load(lower, side + j)
        prior, one = load(level, 0) * profile[i // 2], zeros() + 1.0
        pivot = positive(pivot) + one / prior
        store(lower, at + i, one / pivot)
        store(lower, side + i, value)
        store(out, 0, load(out, 0) + value * value * load(lower, at + i))
        store(out, 1, load(out, 1) * pivot * prior)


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
    """The evidence for harmonics whose prior variances follow each of ``profiles``.

    The noise's scale is marginalised. ``out[frequency, profile]`` gets the
    log-evidence, and the signal's variance over the noise's.
    """
    order, width = profiles.shape[1], 2 * profiles.shape[1]
    waves, sums = (
        np.empty((4, _RUN + LANES)),
        np.zeros((len(rows), 2 * width + 2, LANES)),
    )
    normal = np.empty((width * (width + 1), LANES))
    lower = np.empty((width * (width + 2), LANES))
    parts, scale = np.empty((len(rows) * width, LANES)), np.zeros((order, LANES))
    level, solved = np.ones((1, LANES)), np.empty((2, LANES))
    guesses = np.zeros(LANES)
    for first in range(0, frequency.size, LANES):
        count = min(LANES, frequency.size - first)
        for row in range(sums.size // LANES):
            store(sums, row, zeros())
        store(sums, 0, zeros() + 1.0)
        for start in range(0, times.size, _RUN):
            for lane in range(count):
                _add_sums(
                    frequency[first + lane], times, rows, start, waves, sums, lane
                )
        for lane in range(count):
            for j in range(order):
                scale[j, lane] = math.sqrt(2 / response[first + lane, j])
        _fill_normal(sums, scale, parts, normal)
        for p in range(len(profiles)):
            size = 0
            while size < width and profiles[p, size // 2] > 0:
                size += 1
            for lane in range(count):
                # The prior's scale is that of the signal, at first for an ideal window.
                explained = -size / freedom
                for j in range(size):
                    explained += parts[width + j, lane] ** 2
                share = min(max(explained, 0.01 / freedom), 0.9)
                out[first + lane, p, 1] = share / (1 - share)
            for turn in range(2):
                for lane in range(count):
                    guess, ratio = guesses[lane], out[first + lane, p, 1]
                    # A guess that was about right stands.
                    if not (turn and guess / 3 < ratio < 3 * guess):
                        guesses[lane] = ratio
                    level[0, lane] = guesses[lane] * freedom / 2 + 1
                _solve(normal, size, profiles[p], level, lower, solved)
                for lane in range(count):
                    # Only where red noise defeats ``response`` is over all explained.
                    share = min(solved[0, lane], MOST) * (solved[0, lane] < 1.001)
                    out[first + lane, p, 1] = share / (1 - share)
                    if turn:
                        logs = freedom * math.log(1 - share) + math.log(solved[1, lane])
                        out[first + lane, p, 0] = -logs / 2


@reordering_kernel
def best_phases(along: Array, norm: Array, floor: float, out: Array) -> None:
    """Find the highest and the lowest ``along / sqrt(norm + floor)`` in each row.
    ``out`` gets their places, their values and the squares of their divisors.
    """
    values = np.empty(along.shape[1], np.float32)
    least, zero = np.float32(floor), np.float32(0)
    for i in range(len(along)):
        for k in range(values.size):
            values[k] = along[i, k] / np.sqrt(max(norm[i, k], zero) + least)
        high, low, top, bottom = 0, 0, values[0], values[0]
        for k in range(1, values.size):
            high, top = k if values[k] > top else high, max(top, values[k])
            low, bottom = k if values[k] < bottom else low, min(bottom, values[k])
        for sign, k in enumerate((high, low)):
            out[0, sign, i], out[1, sign, i] = k, values[k]
            out[2, sign, i] = max(norm[i, k], zero) + least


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
    """The evidence for a dip of each width, at its best phase and with a free depth.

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
