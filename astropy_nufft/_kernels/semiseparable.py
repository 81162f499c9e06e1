"""The covariance of white noise plus `TERMS` damped oscillators, in O(N) time.

Oscillator j adds ``variance[j] (Re + Im) exp((i - 1) rate[j] |t - t'|)``. Between
sorted times that is a product of one complex factor for each step, so the Cholesky
factor ``K = L D L^T`` has ``L[m, n] = (Re + Im) sum_j (steps n + 1 to m) gain[n, j]
/ D[n]`` (Foreman-Mackey et al. 2017). Complex rows hold real parts, then imaginary.

``precision`` is ``1 / D``. It is zero where the white variance is infinite, so such
samples are passed over, and still get a prediction.
"""

import numpy as np

from .._base.typing import Array
from .jit import kernel
from .phase import cos_sin
from .simd import LANES
from .vector import HALF, load, square, store, total, turn, turn_back, zeros

TERMS = HALF
#: Rows that share a pass. One row alone spends most of each step waiting for a sum.
#: For that reason too, the last sample's part is added after the sum, not before.
TOGETHER = 4


def vectors(count: int) -> Array:
    """An empty array of ``count`` rows of `LANES`, which start on cache lines."""
    room = np.empty((count + 1) * LANES)
    start = -room.__array_interface__["data"][0] % 64 // 8
    return room[start : start + count * LANES].reshape(count, LANES)


@kernel
def _turn_steps(gaps: Array, rate: Array, decay: Array, out: Array) -> None:
    turns = rate / (2 * np.pi)
    for n in range(gaps.size):
        for j in range(turns.size):
            cosine, sine = cos_sin(turns[j] * gaps[n])
            out[n, j], out[n, j + TERMS] = decay[n, j] * cosine, decay[n, j] * sine


def steps(t: Array, rate: Array) -> Array:
    """Each oscillator's factor from the time before; shape (N, `LANES`)."""
    gaps = np.diff(t, prepend=t[0])
    # Smaller factors would lead to denormal numbers, which are slow.
    decay = np.maximum(np.multiply.outer(gaps, -rate), -50.0)
    out = vectors(t.size)
    _turn_steps(gaps, rate, np.exp(decay, out=decay), out)
    return out


@kernel
def factor(
    step: Array, variance: Array, white: Array, gain: Array, precision: Array
) -> None:
    """Fill ``gain`` and ``precision``. ``variance`` is padded with zeros."""
    known, explained = square(), zeros()
    for n in range(white.size):
        new = load(variance, 0) - explained
        store(gain, n, new)
        precision[n] = 1.0 / (white[n] + max(total(new), 0.0))
        after = min(n + 1, white.size - 1)
        scaled, factors, explained = new * precision[n], load(step, after), zeros()
        for j in range(TERMS):
            k, cosine, sine = j + TERMS, step[after, j], step[after, j + TERMS]
            real = turn(load(known, j) + scaled * gain[n, j], factors)
            imag = turn(load(known, k) + scaled * gain[n, k], factors)
            real, imag = real * cosine - imag * sine, real * sine + imag * cosine
            store(known, j, real)
            store(known, k, imag)
            explained = explained + (real + imag)


@kernel
def whiten(step: Array, gain: Array, root: Array, rows: Array) -> None:
    """Replace rows by ``D^-1/2 L^-1 row``, with ``root = sqrt(precision)``."""
    last = len(rows) - 1
    for i in range(0, len(rows), TOGETHER):
        # Where rows run out, the last one is done more than once.
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a = b = c = d = share = zeros()
        p = q = r = s = 0.0
        for n in range(root.size):
            factors, scale = load(step, n), root[n]
            share = turn(share, factors)
            a, b = turn(a, factors), turn(b, factors)
            c, d = turn(c, factors), turn(d, factors)
            near = total(share)
            a, p = a + share * p, rows[i, n] - near * p - total(a)
            b, q = b + share * q, rows[j, n] - near * q - total(b)
            c, r = c + share * r, rows[k, n] - near * r - total(c)
            d, s = d + share * s, rows[m, n] - near * s - total(d)
            rows[i, n], rows[j, n] = p * scale, q * scale
            rows[k, n], rows[m, n] = r * scale, s * scale
            share = load(gain, n) * (scale * scale)


@kernel
def weigh(
    step: Array, gain: Array, root: Array, rows: Array, out: Array, forms: Array
) -> None:
    """Fill ``out`` with ``u = L^-T D^-1/2 row``: ``K^-1`` of what was whitened.

    The first `TERMS` columns of ``forms`` get ``u K_j u`` at unit variance.
    """
    last = len(rows) - 1
    for i in range(0, len(rows), TOGETHER):
        j, k, m = min(i + 1, last), min(i + 2, last), min(i + 3, last)
        a = b = c = d = e = f = g = h = factors = zeros()
        p = q = r = s = 0.0
        for n in range(root.size - 1, -1, -1):
            unit, scale = turn_back(zeros() + 1.0, factors), root[n]
            share = load(gain, n) * (scale * scale)
            a, b = turn_back(a, factors), turn_back(b, factors)
            c, d = turn_back(c, factors), turn_back(d, factors)
            near = total(share * unit)
            a, p = a + unit * p, rows[i, n] * scale - near * p - total(share * a)
            b, q = b + unit * q, rows[j, n] * scale - near * q - total(share * b)
            c, r = c + unit * r, rows[k, n] * scale - near * r - total(share * c)
            d, s = d + unit * s, rows[m, n] * scale - near * s - total(share * d)
            out[i, n], out[j, n], out[k, n], out[m, n] = p, q, r, s
            e, f = e + (a + a + p) * p, f + (b + b + q) * q
            g, h = g + (c + c + r) * r, h + (d + d + s) * s
            factors = load(step, n)
        store(forms, i, e)
        store(forms, j, f)
        store(forms, k, g)
        store(forms, m, h)


@kernel
def invert(
    step: Array, gain: Array, precision: Array, explained: Array, traces: Array
) -> None:
    """What later samples say about each, by Takahashi's recurrence for ``K^-1``.

    ``explained`` gets the variance that they explain of what the earlier ones leave,
    so the diagonal of ``K^-1`` is ``precision + precision**2 explained``. The first
    `TERMS` of ``traces`` get ``trace(K^-1 K_j)`` at unit variance.
    """
    later, cross, trace = square(), square(), zeros()
    for n in range(precision.size - 1, -1, -1):
        product, factors = zeros(), load(step, n)
        for j in range(LANES):
            product = product + load(later, j) * gain[n, j]
        explained[n] = total(product * load(gain, n))
        diagonal = precision[n] * (1.0 + precision[n] * explained[n])
        shared = product * -precision[n] + diagonal / 2
        store(cross, 0, shared)
        trace = trace + shared * 2.0
        for j in range(TERMS):
            k, cosine, sine = j + TERMS, step[n, j], step[n, j + TERMS]
            real = turn_back(load(later, j) + shared + cross[j], factors)
            imag = turn_back(load(later, k) + shared + cross[k], factors)
            store(later, j, real * cosine + imag * sine)
            store(later, k, imag * cosine - real * sine)
    store(traces, 0, trace)


@kernel
def multiply(step: Array, row: Array, out: Array) -> None:
    """Fill ``out[j]`` with ``K_j row`` at unit variance."""
    parts, state = square(), zeros()
    for n in range(row.size):
        state = turn_back(state, load(step, n))
        store(parts, 0, state)
        for j in range(TERMS):
            out[j, n] = parts[j] + row[n]
        state = state + row[n]
    state = zeros()
    for n in range(row.size - 1, -1, -1):
        store(parts, 0, state)
        for j in range(TERMS):
            out[j, n] += parts[j]
        state = turn_back(state + row[n], load(step, n))
