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
from .vector import HALF, load, store, total, turn, turn_back, zeros

TERMS = HALF
#: Samples transposed at a time; they stay in the first-level cache.
_TILE = 64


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
    out = np.empty((t.size, LANES))
    _turn_steps(gaps, rate, np.exp(decay, out=decay), out)
    return out


@kernel
def factor(
    step: Array, variance: Array, white: Array, gain: Array, precision: Array
) -> None:
    """Fill ``gain`` and ``precision``. ``variance`` is padded with zeros."""
    known, explained = np.zeros((LANES, LANES)), zeros()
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
def whiten(step: Array, gain: Array, root: Array, row: Array) -> None:
    """Replace ``row`` by ``D^-1/2 L^-1 row``, with ``root = sqrt(precision)``."""
    state = zeros()
    for n in range(row.size):
        state = turn(state, load(step, n))
        row[n] = (row[n] - total(state)) * root[n]
        state = state + load(gain, n) * (row[n] * root[n])


@kernel
def whiten_rows(step: Array, gain: Array, root: Array, rows: Array) -> None:
    """`whiten` for up to `LANES` rows at once."""
    state, tile = np.zeros((LANES, LANES)), np.zeros((_TILE, LANES))
    predicted, size = zeros(), root.size
    for start in range(0, size, _TILE):
        count = min(_TILE, size - start)
        for row in range(len(rows)):
            for i in range(count):
                tile[i, row] = rows[row, start + i]
        for i in range(count):
            n, after = start + i, min(start + i + 1, size - 1)
            white = (load(tile, i) - predicted) * root[n]
            store(tile, i, white)
            scaled, predicted = white * root[n], zeros()
            for j in range(TERMS):
                k, cosine, sine = j + TERMS, step[after, j], step[after, j + TERMS]
                real = load(state, j) + scaled * gain[n, j]
                imag = load(state, k) + scaled * gain[n, k]
                real, imag = real * cosine - imag * sine, real * sine + imag * cosine
                store(state, j, real)
                store(state, k, imag)
                predicted = predicted + (real + imag)
        for row in range(len(rows)):
            for i in range(count):
                rows[row, start + i] = tile[i, row]


@kernel
def weigh(step: Array, gain: Array, root: Array, rows: Array, forms: Array) -> None:
    """Replace whitened rows by ``u = L^-T D^-1/2 row``, which is ``K^-1`` of the data.

    The first `TERMS` columns of ``forms`` get ``u K_j u`` at unit variance.
    """
    for row in range(len(rows)):
        state, form = zeros(), zeros()
        for n in range(root.size - 1, -1, -1):
            value = (rows[row, n] - total(load(gain, n) * state) * root[n]) * root[n]
            rows[row, n] = value
            form = form + (state + state + value) * value
            state = turn_back(state + value, load(step, n))
        store(forms, row, form)


@kernel
def invert(
    step: Array, gain: Array, precision: Array, explained: Array, traces: Array
) -> None:
    """What later samples say about each, by Takahashi's recurrence for ``K^-1``.

    ``explained`` gets the variance that they explain of what the earlier ones leave,
    so the diagonal of ``K^-1`` is ``precision + precision**2 explained``. The first
    `TERMS` of ``traces`` get ``trace(K^-1 K_j)`` at unit variance.
    """
    later, cross, trace = np.zeros((LANES, LANES)), np.zeros(LANES), zeros()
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
    parts, state = np.zeros(LANES), zeros()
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
