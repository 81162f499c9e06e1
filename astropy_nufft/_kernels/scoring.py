"""Fisher's method of scoring, for the variances of the noise and of harmonics."""

import math

import numpy as np

from .._base.typing import Array
from . import dense, kalman
from .jit import kernel
from .simd import LANES
from .vector import load, square, store, zeros

#: The most that one step changes a parameter, in its own scale.
_STRIDE = 3.0
#: Prior: a series holds this many samples in each tail, until some are seen. A tail
#: holds no more than this share.
_EXPECTED, _MOST = 0.1, 0.12
#: Steps end when they promise less log-evidence than this, for each thousand samples.
_TOLERANCE = 0.15
_RIDGE = 1e-13


@kernel
def _add_block(
    slopes: Array, others: Array, white: Array, at: int, to: int, system: Array
) -> None:
    """The information between two sets of lanes. The last column gets the gradient."""
    sums, size, gradient = square(), len(system), zeros()
    height = min(LANES - 1, size - at)
    for n in range(white.size):
        miss, spread = load(others, 2 * n), load(others, 2 * n + 1) * 0.5
        gradient = gradient + spread * (white[n] * white[n] - 1) - miss * white[n]
        for i in range(1, height + 1):
            part = miss * slopes[2 * n, i] + spread * slopes[2 * n + 1, i]
            store(sums, i, load(sums, i) + part)
    store(sums, 0, gradient)
    for j in range(min(LANES - 1, size - to)):
        system[to + j, size] = sums[j + 1]
        for i in range(height):
            system[at + i, to + j] = sums[(i + 1) * LANES + j + 1]


@kernel
def _newton(
    system: Array,
    x: Array,
    free: Array,
    bounds: Array,
    prior: Array,
    change: Array,
    spread: Array,
) -> tuple[float, float]:
    """Fill ``change`` with a step. Gives the log of Occam's factor, and its promise."""
    size, scale, promise = free.size, bounds[2], 0.0
    own, matrix = np.empty((size, size)), np.empty((size, size))
    flat, damping, gradient = np.empty(size), np.empty(size), np.empty(size)
    for i in range(size):
        k = free[i]
        gradient[i] = system[i, size]
        for j in range(x.size):
            gradient[i] += prior[k, j] * (bounds[3, j] - x[j]) * scale[k]
        damping[i] = flat[i] = bounds[4, k] * scale[k] ** 2
        if x[k] <= bounds[0, k] if gradient[i] < 0 else x[k] >= bounds[1, k]:
            damping[i], gradient[i] = 1e12, 0.0
        for j in range(size):
            own[i, j] = prior[k, free[j]] * scale[k] * scale[free[j]]
            matrix[i, j] = system[i, j] + own[i, j]
    occam = dense.posterior(own, 1.0, flat, np.zeros((size, size)), _RIDGE)
    factor = np.zeros((size, size))
    occam -= dense.posterior(matrix, 1.0, flat, factor, _RIDGE)
    dense.short_step(matrix, damping, gradient, _STRIDE, change)
    for i in range(size):
        promise += change[i] * gradient[i] / 2
        for j in range(size):
            spread[j, free[i]] = factor[j, i] * scale[free[i]]
    return occam, promise


@kernel
def climb(
    series: Array,
    values: Array,
    terms: Array,
    x: Array,
    free: Array,
    bounds: Array,
    prior: Array,
    tails: Array,
    floor: float,
    steps: int,
    arrays: tuple[Array, Array, Array, Array, Array, Array],
) -> tuple[float, float]:
    """Move ``x[free]`` and ``tails`` towards the posterior's mode, as in `kalman`.

    The rows of ``bounds`` are the least and the most of each parameter, its scale, the
    mean of the Gaussian prior whose precision is ``prior``, and the precision that
    stands for the rest of its prior, which is flat. One more gets the next step's end,
    and the last of ``arrays`` the ``F`` whose ``F^T F`` is the posterior's covariance.

    Gives the log-evidence by Laplace's method, and the gain that a step promises.
    """
    step, work, gain, out, slopes, spread = arrays
    size, scale, lanes = free.size, bounds[2], LANES - 1
    system, change, before = np.empty((size, size + 1)), np.empty(size), np.empty(size)
    best, evidence, promise, failures, left = -np.inf, 0.0, 0.0, 0, steps
    tolerance = min(_TOLERANCE * max(values.size / 1000, 1.0), 1.0)
    while True:
        kalman.fill_steps(series, terms, x, step)
        found = 0.0, 0.0, 0.0
        for at in range(0, size, lanes):
            kalman.fill_lanes(terms, x, floor, free[at : at + lanes], scale, work)
            part = slopes[at // lanes]
            found = kalman.run(series, values, step, tails, work, gain, out, part)
        height = found[0]
        for i in range(x.size):
            for j in range(x.size):
                height -= (
                    (x[i] - bounds[3, i]) * prior[i, j] * (x[j] - bounds[3, j]) / 2
                )
        if not height > best - tolerance / 4 and left < steps and failures < 3:
            # A step that fails three times is taken back.
            failures += 1
            for i in range(size):
                x[free[i]] = before[i] + 0.3 * (failures < 3) * (x[free[i]] - before[i])
            continue
        for at in range(0, size, lanes):
            for to in range(0, size, lanes):
                _add_block(
                    slopes[at // lanes], slopes[to // lanes], out[1], at, to, system
                )
        occam, promise = _newton(system, x, free, bounds, prior, change, spread)
        for side in range(2):
            if tails[side] > 0:
                count = min(found[1 + side] + _EXPECTED, _MOST * values.size)
                expected, tails[side] = tails[side] * values.size, count / values.size
                promise += count * math.log(count / expected) + expected - count
        gained, best, evidence = height - best, height, height + occam
        promise = min(promise, 2 * abs(gained))
        for i in range(size):
            k = free[i]
            before[i] = x[k]
            bounds[5, k] = min(
                max(x[k] + change[i] * scale[k], bounds[0, k]), bounds[1, k]
            )
        if not left or promise < tolerance:
            return evidence, promise
        failures, left = 0, left - 1
        for i in range(size):
            x[free[i]] = bounds[5, free[i]]


@kernel
def spectrum_step(
    sizes: Array, variance: Array, basis: Array, prior: Array, x: Array
) -> tuple[float, float]:
    """One step for a Gaussian prior on harmonics, with log variances ``basis @ x``.

    ``sizes`` and ``variance`` are their posterior. The rows of ``prior`` are the mean
    of ``x``, its precision, and the precision that stands for a flat prior. Gives the
    log of Occam's factor for ``x`` as it was, and the gain that the step promises.
    """
    count, occam = x.size, 0.0
    matrix, factor = np.zeros((count, count)), np.zeros((count, count))
    gradient, damping, change = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        gradient[i] = prior[1, i] * (prior[0, i] - x[i])
        damping[i] = prior[1, i] + prior[2, i]
        occam += (math.log(damping[i]) - gradient[i] * (prior[0, i] - x[i])) / 2
    for k in range(sizes.size):
        level = 0.0
        for i in range(count):
            level += basis[k, i] * x[i]
        precision = math.exp(-max(level, -80.0))
        known = max(1 - variance[k] * precision, 0.0)
        found = sizes[k] ** 2 * precision
        for i in range(count):
            gradient[i] += (found - known) / 2 * basis[k, i]
            for j in range(count):
                curvature = known * (known + max(found - known, 0.0) / 2) / 2
                matrix[i, j] += curvature * basis[k, i] * basis[k, j]
    occam -= dense.posterior(matrix, 1.0, damping, factor, _RIDGE)
    dense.short_step(matrix, damping, gradient, _STRIDE, change)
    promise = 0.0
    for i in range(count):
        x[i] += change[i]
        promise += change[i] * gradient[i] / 2
    return occam, promise
