"""Direct sums between N positions and K frequencies, in O(N K) time."""

import numpy as np

from .._base.typing import Array
from .jit import kernel, reordering_kernel
from .phase import TwoDouble, cos_sin
from .simd import fma
from .threads import in_pieces

#: Positions handled at a time; their phasors stay in the first-level cache.
_BLOCK = 512
#: Measured nanoseconds for one position and one frequency.
PAIR_COST = 1.2


@kernel
def _phasors(
    frequency: Array, high: Array, low: Array, start: int, cosine: Array, sine: Array
) -> None:
    """Fill ``cosine`` and ``sine`` for the positions from ``start`` on."""
    for j in range(sine.size):
        sine[j] = 0.0
    for axis in range(frequency.size):
        f, x, rest = frequency[axis], high[axis, start:], low[axis, start:]
        for j in range(sine.size):
            sine[j] += fma(f, rest[j], fma(f, x[j], -np.rint(f * x[j])))
    for j in range(sine.size):
        cosine[j], sine[j] = cos_sin(sine[j])


@reordering_kernel
def _analyse(
    frequency: Array, high: Array, low: Array, values: Array, out: Array
) -> None:
    cosines, sines = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(0, high.shape[1], _BLOCK):
        count = min(_BLOCK, high.shape[1] - start)
        cosine, sine = cosines[:count], sines[:count]
        for k in range(len(frequency)):
            _phasors(frequency[k], high, low, start, cosine, sine)
            for row in range(len(values)):
                value = values[row, start:]
                real = imag = 0.0
                for j in range(count):
                    real += value[j] * cosine[j]
                    imag -= value[j] * sine[j]
                out[k, row] += complex(real, imag)


@reordering_kernel
def _synthesise(
    frequency: Array,
    high: Array,
    low: Array,
    amplitude: Array,
    out: Array,
    first: int,
    last: int,
) -> None:
    cosines, sines = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(first, last, _BLOCK):
        count = min(_BLOCK, last - start)
        cosine, sine = cosines[:count], sines[:count]
        for k in range(len(frequency)):
            _phasors(frequency[k], high, low, start, cosine, sine)
            for row in range(len(out)):
                value = out[row, start:]
                real, imag = amplitude[row, k].real, amplitude[row, k].imag
                for j in range(count):
                    value[j] += real * cosine[j] - imag * sine[j]


@reordering_kernel
def _design(
    frequency: Array,
    high: Array,
    low: Array,
    direction: Array,
    scale: Array,
    basis: Array,
    out: Array,
) -> None:
    for k in range(len(frequency)):
        cosine, sine = out[0, k], out[1, k]
        _phasors(frequency[k], high, low, 0, cosine, sine)
        for j in range(scale.size):
            cosine[j] *= scale[j]
            sine[j] *= scale[j]
        if len(out) == 3:
            slope, x, z = out[2, k], high[0], 2 * np.pi * direction[k]
            for j in range(scale.size):
                slope[j] = (z.real * cosine[j] - z.imag * sine[j]) * x[j]
        for block in range(len(out)):
            for index in range(len(basis)):
                row, unit, along = out[block, k], basis[index], 0.0
                for j in range(scale.size):
                    along += row[j] * unit[j]
                for j in range(scale.size):
                    row[j] -= along * unit[j]


def _by_row(frequency: Array, x: TwoDouble) -> Array:
    return np.array(frequency, dtype=float, order="C").reshape(-1, len(x.high))


def analyse(frequency: Array, x: TwoDouble, values: Array) -> Array:
    """``sum_j values[r, j] exp(-2 pi i f_k . x_j)`` for real rows; shape (R, K)."""
    frequency = _by_row(frequency, x)
    values = np.require(values, float, ["C", "W"])
    out = np.zeros((len(frequency), len(values)), complex)
    in_pieces(
        lambda a, b: _analyse(frequency[a:b], x.high, x.low, values, out[a:b]),
        len(frequency),
        PAIR_COST * len(frequency) * values.size,
    )
    return out.T


def synthesise(frequency: Array, x: TwoDouble, amplitude: Array) -> Array:
    """``Re sum_k amplitude[r, k] exp(2 pi i f_k . x_j)``; shape (R, N)."""
    frequency = _by_row(frequency, x)
    amplitude = np.require(amplitude, complex, ["C", "W"])
    out = np.zeros((len(amplitude), x.high.shape[1]))
    in_pieces(
        lambda a, b: _synthesise(frequency, x.high, x.low, amplitude, out, a, b),
        out.shape[1],
        PAIR_COST * len(frequency) * out.size,
    )
    return out


def tabulate(frequency: Array, x: TwoDouble) -> Array:
    """Cosines and sines of a few frequencies at every position; shape (2, K, N)."""
    size = x.high.shape[1]
    rows = design(frequency, x, None, np.ones(size), np.empty((0, size)))
    return rows.reshape(2, -1, size)


def design(
    frequency: Array, x: TwoDouble, direction: Array | None, scale: Array, basis: Array
) -> Array:
    """Rows for a least-squares fit of K sinusoids in one dimension.

    They are K cosines, K sines and, given ``direction``, K derivatives
    ``Re(direction 2 pi x exp(2 pi i f x))``. Each is multiplied by ``scale``, and then
    loses its part along the orthonormal rows of ``basis``.
    """
    out = np.empty((2 if direction is None else 3, len(frequency), scale.size))
    direction = np.empty(0, complex) if direction is None else direction
    _design(_by_row(frequency, x), x.high, x.low, direction, scale, basis, out)
    return out.reshape(len(out) * len(frequency), scale.size)
