"""A Kalman filter for white noise with heavy tails plus any damped oscillators.

A term adds ``a exp(-c dt) (cos(d dt) + c / d sin(d dt))`` to the covariance, or
``a exp(-c dt)`` if ``d`` is zero. Its state is one complex number, which each step
between samples multiplies by ``exp((i d - c) dt)``. The filter gives the Cholesky
factor ``K = L D L^T`` in O(N) time (Foreman-Mackey et al. 2017).

The parameters are logarithms. The first two are the factor on the stated variances and
the excess variance. A row of ``terms`` has the places of ``a``, ``c`` and ``d`` among
them, and the multiple of ``d``. With no place for ``c``, the term is constant within a
night and independent between nights.

The rows of ``series`` are the gap before each sample, whether the night goes on, the
stated variance, and whether the sample closely follows the one before.
"""

import math

import numpy as np

from .._base.typing import Array
from .jit import kernel
from .phase import cos_sin
from .simd import LANES
from .vector import load, square, store, zeros

#: The half width of the Cauchy tails, in the core's standard deviations.
TAIL_WIDTH = 3.0
#: The chance that a far-out sample's offset lasts until the next, and the share of it
#: by which it may then change.
_LASTS, _DRIFT = 0.5, 0.1
#: An offset that lasts for this many samples is a jump.
JUMP = 6
#: White variance is at least this share of the terms', so that rounding cannot show.
_RANGE = 1e-10
#: A sample whose stated variance is this high has been set aside. It is no part of the
#: likelihood, or it would gain from a lower factor on the stated variances.
IGNORED = 1e12
#: The step of the finite differences, in each parameter's own scale.
_DELTA = 1e-5
_EXPONENTIAL = tuple(1 / math.factorial(n) for n in range(14, -1, -1))


@kernel
def _decay(x: float) -> float:
    """``exp(-x)``, free of calls so that loops vectorise, and never denormal."""
    x, value = -min(x, 50.0) / 64, 0.0
    for i in range(len(_EXPONENTIAL)):
        value = value * x + _EXPONENTIAL[i]
    for _ in range(6):
        value *= value
    return value


@kernel
def fill_steps(series: Array, terms: Array, x: Array, step: Array) -> None:
    """The real and imaginary parts of each term's factor from the sample before."""
    gaps = series[0]
    for i in range(len(terms)):
        real, imag = step[2 * i], step[2 * i + 1]
        rate = math.exp(x[terms[i, 1]])
        turns = terms[i, 3] * math.exp(x[terms[i, 2]]) / (2 * math.pi)
        if terms[i, 1] < 0:
            for n in range(gaps.size):
                real[n], imag[n] = series[1, n], 0.0
        else:
            for n in range(gaps.size):
                size, (cosine, sine) = _decay(rate * gaps[n]), cos_sin(turns * gaps[n])
                real[n], imag[n] = size * cosine, size * sine


def work_rows(count: int) -> int:
    """The rows of `LANES` that `run` needs for this many terms."""
    return 2 + 12 * count + 2 * count * (count + 1)


@kernel
def fill_lanes(
    terms: Array, x: Array, floor: float, varied: Array, scale: Array, work: Array
) -> None:
    """Lane 0 gets the model, and each other lane a small change in one parameter."""
    for lane in range(LANES):
        place = varied[lane - 1] if 0 < lane <= varied.size else -2
        change = _DELTA * scale[place] if place >= 0 else 0.0
        least = floor
        for i in range(len(terms)):
            size, rate = math.exp(x[terms[i, 0]]), math.exp(x[terms[i, 1]])
            angle, least = terms[i, 3] * math.exp(x[terms[i, 2]]), least + _RANGE * size
            size *= 1 + change * (place == terms[i, 0])
            faster = rate * change * (place == terms[i, 1])
            higher = angle * change * (place == terms[i, 2])
            sine = size * (rate + faster) / (angle + higher) if angle else 0.0
            work[2 + 4 * i, lane], work[3 + 4 * i, lane] = size, -sine
            work[4 + 4 * i, lane], work[5 + 4 * i, lane] = faster, higher
        work[0, lane] = math.exp(x[0]) * (1 + change * (place == 0))
        work[1, lane] = math.exp(x[1]) * (1 + change * (place == 1)) + least


@kernel
def run(
    series: Array,
    values: Array,
    step: Array,
    tails: Array,
    work: Array,
    gain: Array,
    out: Array,
    slopes: Array,
) -> tuple[float, float, float]:
    """The log-likelihood, but for a Gaussian's constant, and the count in each tail.

    ``tails`` has the shares of the samples in the low and in the high tail. ``gain``
    gets the factor, with far-out samples weighed down. The rows of ``out`` get its
    ``D**-1/2``, the whitened values, and each sample's chance to be in a tail. Two rows
    of ``slopes`` for each sample get the derivatives of its innovation and of the
    logarithm of that one's variance.
    """
    count, seen = len(step) // 2, square()
    turns, state, old, new = 2 + 4 * count, 2 + 6 * count, 2 + 8 * count, 2 + 10 * count
    known = 2 + 12 * count
    for row in range(turns, len(work)):
        store(work, row, zeros())
    one, precision, pull = zeros() + 1.0, zeros(), zeros()
    core, total, product = 1 - tails[0] - tails[1], 0.0, 1.0
    lows = highs = chance = previous = 0.0
    streak, walk = 0, -1
    for i in range(count):
        walk = walk if work[3 + 4 * i, 0] else i
    for n in range(values.size):
        gap, miss = series[0, n], zeros() + values[n]
        for i in range(count):
            j = 2 * i
            less, ahead = one - load(work, 4 + 4 * i) * gap, load(work, 5 + 4 * i) * gap
            cos = less * step[j, n] - ahead * step[j + 1, n]
            sin = less * step[j + 1, n] + ahead * step[j, n]
            store(work, turns + j, cos)
            store(work, turns + j + 1, sin)
            first, second = load(work, old + j), load(work, old + j + 1)
            real = load(work, state + j) + first * pull
            imag = load(work, state + j + 1) + second * pull
            real, imag = real * cos - imag * sin, real * sin + imag * cos
            store(work, state + j, real)
            store(work, state + j + 1, imag)
            miss, first, second = miss - real, first * precision, second * precision
            real, imag = load(work, 2 + 4 * i), load(work, 3 + 4 * i)
            for k in range(0, j + 1, 2):
                at = known + j * (i + 1) + 2 * k
                left, right = load(work, old + k), load(work, old + k + 1)
                a, b = load(work, at) + first * left, load(work, at + 1) + first * right
                c = load(work, at + 2) + second * left
                d = load(work, at + 3) + second * right
                a, c = a * cos - c * sin, a * sin + c * cos
                b, d = b * cos - d * sin, b * sin + d * cos
                left, right = load(work, turns + k), load(work, turns + k + 1)
                a, b = a * left - b * right, a * right + b * left
                c, d = c * left - d * right, c * right + d * left
                store(work, at, a)
                store(work, at + 1, b)
                store(work, at + 2, c)
                store(work, at + 3, d)
                real, imag = real - a, imag - c
                if k < j:
                    store(work, new + k, load(work, new + k) - a)
                    store(work, new + k + 1, load(work, new + k + 1) - b)
            store(work, new + j, real)
            store(work, new + j + 1, imag)
        old, new = new, old
        variance = load(work, 0) * series[2, n] + load(work, 1)
        white = work[0, 0] * series[2, n] + work[1, 0]
        for j in range(0, 2 * count, 2):
            variance = variance + load(work, old + j)
        precision = one / variance
        store(seen, 0, miss)
        store(seen, 1, precision)
        innovation, inverse = seen[0], max(seen[LANES], 1e-300)
        size = innovation * innovation * inverse
        weight = 2 / (TAIL_WIDTH**2 + size)
        # The two tails meet smoothly at zero.
        side = innovation * math.sqrt(inverse * weight / 2)
        cauchy = weight * TAIL_WIDTH / math.sqrt(2 * math.pi)
        low, high = tails[0] * (1 - side) * cauchy, tails[1] * (1 + side) * cauchy
        if core == 1:
            density, total = 1.0, total - size / 2
        else:
            density = core * math.exp(-0.5 * min(size, 200.0)) + low + high
        lasting = 0.0
        if chance > 0.3 and series[3, n]:
            # A far-out sample's offset may last: a bad night, a burst or a jump.
            spread = 2 * white + (_DRIFT * previous) ** 2
            off = (innovation - previous) ** 2 / spread
            lasting = _LASTS * chance * math.exp(-0.5 * min(off, 200.0))
            lasting /= math.sqrt(spread * inverse) * (1 - _LASTS * chance)
            product *= (1 - _LASTS * chance) ** 2
        density, previous = density + lasting, innovation
        lows, highs = lows + low / density, highs + high / density
        chance, fresh = (low + high + lasting) / density, 1 - lasting / density
        weight = 1 - chance + chance * weight * (0.01 + 0.99 * fresh)
        streak = streak + 1 if fresh < 0.5 else 0
        if streak >= JUMP and walk >= 0:
            # It is a jump, so the random walk is let follow it.
            jump, at = innovation * innovation, known + 2 * walk * (walk + 1) + 4 * walk
            store(work, old + 2 * walk, load(work, old + 2 * walk) + jump)
            store(work, at, load(work, at) - jump)
            precision, weight, streak = one / (variance + jump), 1.0, 0
            inverse, product = 1 / (1 / inverse + jump), product * (1 + size)
            variance, chance = variance + jump, 0.0
        root = math.sqrt(weight * inverse)
        out[0, n], out[1, n], out[2, n] = root, innovation * root, chance
        store(slopes, 2 * n, (miss - innovation) * (root / _DELTA))
        is_counted = series[2, n] < IGNORED
        fresh *= is_counted
        store(slopes, 2 * n + 1, (variance * inverse - 1.0) * (fresh / _DELTA))
        # A sample in the core updates the state in full. With a true branch here, the
        # next one need not wait for its weight.
        if size > 4 or lasting:
            precision = precision * weight
            for j in range(2 * count):
                gain[n, j] = work[old + j, 0]
        else:
            for j in range(2 * count):
                gain[n, j] = work[old + j, 0] * (1 / weight)
        pull = miss * precision
        # One logarithm serves many samples.
        product *= density * density * inverse if is_counted else 1.0
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product) / 2, 1.0
    return total + math.log(product) / 2, lows, highs


@kernel
def whiten(step: Array, gain: Array, root: Array, rows: Array, state: Array) -> None:
    """Replace rows by ``D^-1/2 L^-1 row``. ``state`` has a row for each of ``step``."""
    tile = square()
    for first in range(0, len(rows), LANES):
        height, pull = min(LANES, len(rows) - first), zeros()
        for j in range(len(step)):
            store(state, j, zeros())
        for start in range(0, root.size, LANES):
            width = min(LANES, root.size - start)
            for i in range(height):
                row = rows[first + i, start:]
                for n in range(width):
                    tile[n * LANES + i] = row[n]
            for n in range(start, start + width):
                miss, last = load(tile, n - start), max(n - 1, 0)
                for j in range(0, len(step), 2):
                    real = load(state, j) + pull * gain[last, j]
                    imag = load(state, j + 1) + pull * gain[last, j + 1]
                    cos, sin = step[j, n], step[j + 1, n]
                    real, imag = real * cos - imag * sin, real * sin + imag * cos
                    store(state, j, real)
                    store(state, j + 1, imag)
                    miss = miss - real
                miss = miss * root[n]
                pull = miss * root[n]
                store(tile, n - start, miss)
            for i in range(height):
                row = rows[first + i, start:]
                for n in range(width):
                    row[n] = tile[n * LANES + i]


@kernel
def weigh(step: Array, gain: Array, root: Array, rows: Array) -> None:
    """Replace whitened rows by ``L^-T D^-1/2 row``: ``K^-1`` of what was whitened."""
    state = np.empty(len(step))
    for i in range(len(rows)):
        for j in range(state.size):
            state[j] = 0.0
        for n in range(root.size - 1, -1, -1):
            later = 0.0
            for j in range(state.size):
                later += gain[n, j] * state[j]
            value = rows[i, n] = (rows[i, n] - later * root[n]) * root[n]
            for j in range(0, state.size, 2):
                real, imag = state[j] + value, state[j + 1]
                state[j] = real * step[j, n] + imag * step[j + 1, n]
                state[j + 1] = imag * step[j, n] - real * step[j + 1, n]


@kernel
def multiply(step: Array, cosine: float, sine: float, row: Array, out: Array) -> None:
    """Add to ``out[0]`` one term's covariance times ``row``, given its two ``step``.

    ``out[1]`` gets the same a quarter of a cycle before, if the term is a narrow peak.
    """
    for sense in (1, -1):
        real = imag = 0.0
        for i in range(row.size):
            n = i if sense > 0 else row.size - 1 - i
            at = min(n + (sense < 0), row.size - 1)
            cos, sin = step[0, at], step[1, at]
            real, imag = real * cos - imag * sin, real * sin + imag * cos
            out[0, n] += cosine * (real + row[n] / 2) + sine * imag
            out[1, n] += cosine * sense * imag
            real += row[n]


@kernel
def smooth(step: Array, gain: Array, root: Array, out: Array) -> None:
    """Fill ``out`` with the terms' variance at each time, given all the other samples.

    That is exact at times whose own white variance is very large. The recurrence
    carries the information that later samples hold about the state.
    """
    size = len(step)
    later, pull = np.zeros((size, size)), np.empty(size)
    for n in range(root.size - 1, -1, -1):
        own = explained = 0.0
        for i in range(size):
            pull[i] = 0.0
            for j in range(size):
                pull[i] += later[i, j] * gain[n, j]
            own += gain[n, i] * (1 - i % 2)
            explained += gain[n, i] * pull[i]
        out[n], precision = own - explained, root[n] * root[n]
        both = precision * (1 + precision * explained)
        for i in range(size):
            for j in range(size):
                left, right = 1 - i % 2, 1 - j % 2
                later[i, j] += both * left * right
                later[i, j] -= precision * (pull[i] * right + left * pull[j])
        for i in range(0, size, 2):
            cos, sin = step[i, n], step[i + 1, n]
            for j in range(size):
                a, b = later[i, j], later[i + 1, j]
                later[i, j], later[i + 1, j] = a * cos + b * sin, b * cos - a * sin
            for j in range(size):
                a, b = later[j, i], later[j, i + 1]
                later[j, i], later[j, i + 1] = a * cos + b * sin, b * cos - a * sin
