"""FFTs of long rows, each done as a table of short ones.

SciPy gives one row to one core, without vector instructions, and a long row does not
fit in the cache. Folded into a table, the row needs FFTs down the columns, a twist,
and FFTs along the rows, which SciPy does several times as fast. Nothing is normalised.

Short rows go to NumPy, so that a small script is spared the import of SciPy.
"""

import math
from functools import lru_cache

import numpy as np
import scipy

from .._base.typing import Array
from .jit import kernel
from .phase import cos_sin
from .threads import fft_workers, in_pieces

#: Shorter rows gain nothing; measured.
_SHORTEST = 2**15
#: The columns' length. At most this many cache lines are in use at once.
_LOWEST, _HIGHEST = 16, 400


@lru_cache(maxsize=64)
def fast_size(least: int) -> int:
    """The next number with no prime factor above five."""
    odd = (3**i * 5**j for i in range(24) for j in range(16))
    return min(n << ((least - 1) // n).bit_length() for n in odd)


@lru_cache(maxsize=64)
def _height(size: int) -> int:
    """The rows of the table, or zero if there should be no table."""
    top = min(_HIGHEST, math.isqrt(size)) if size >= _SHORTEST else 0
    # Rows that lie a multiple of 4 kB apart compete for the same cache lines.
    heights = [h for h in range(_LOWEST, top + 1) if size % h == 0]
    return max(heights, key=lambda h: h if size // h % 256 else h / 8, default=0)


@kernel
def _twist(parts: Array, size: float, a: int, b: int) -> None:
    """Turn element (k, j) by ``k j / size``. Real and imaginary parts alternate."""
    for k in range(a, b):
        row = parts[k]
        for j in range(row.size // 2):
            cosine, sine = cos_sin(k * j / size)
            real, imag = row[2 * j], row[2 * j + 1]
            row[2 * j] = real * cosine - imag * sine
            row[2 * j + 1] = real * sine + imag * cosine


@kernel
def _unfold(table: Array, height: int, out: Array, a: int, b: int) -> None:
    """Read columns a to b. Rows that a real transform left out are mirror images."""
    for j in range(a, b):
        column, mirror = out[j * height : (j + 1) * height], table.shape[1] - 1 - j
        for k in range(min(len(table), column.size)):
            column[k] = table[k, j]
        for k in range(len(table), column.size):
            column[k] = table[height - k, mirror].conjugate()


@kernel
def _fold(half: Array, height: int, table: Array, a: int, b: int) -> None:
    """The reverse of `_unfold`, for the start of a real signal's spectrum."""
    size = height * table.shape[1]
    for j in range(a, b):
        for k in range(len(table)):
            mode = j * height + k
            if mode < half.size:
                table[k, j] = half[mode]
            elif size - mode < half.size:
                table[k, j] = half[size - mode].conjugate()
            else:
                table[k, j] = 0


def _twisted(table: Array, size: float) -> Array:
    parts = table.view(float)
    in_pieces(lambda a, b: _twist(parts, size, a, b), len(table), 2.0 * table.size)
    return table


def _transform(values: Array, axis: int, sign: int, overwrite: bool = True) -> Array:
    compute, norm = (
        (scipy.fft.fft, "backward") if sign < 0 else (scipy.fft.ifft, "forward")
    )
    return compute(values, None, axis, norm, overwrite, fft_workers(values.size))


def _finish(table: Array, height: int, sign: int, out: Array) -> None:
    """From the FFTs of the columns to the first modes of the whole."""
    table = _transform(_twisted(table, sign * height * float(table.shape[1])), 1, sign)
    columns = -(-out.size // height)
    in_pieces(lambda a, b: _unfold(table, height, out, a, b), columns, 2.0 * out.size)


def complex_fft(rows: Array, sign: int) -> Array:
    """Sums with ``exp(sign 2 pi i j k / n)`` along contiguous rows, which are lost."""
    if rows.size < _SHORTEST:
        return np.fft.fft(rows) if sign < 0 else np.fft.ifft(rows, norm="forward")
    if not (height := _height(rows.shape[1])):
        return _transform(rows, 1, sign)
    for row in rows:
        _finish(_transform(row.reshape(height, -1), 0, sign, False), height, sign, row)
    return rows


class Convolution:
    """A Hermitian circulant's product with vectors, in their own precision.

    The spectrum stays folded in its table, since the order of the modes is no matter.
    """

    def __init__(self, column: Array) -> None:
        shape = (height := _height(column.size) or 1), column.size // height
        twist = _twisted(np.ones(shape, complex), -float(column.size))
        table = _transform(column.reshape(shape), 0, -1, False) * twist
        symbol = _transform(table, 1, -1).real / column.size
        self._factors = {
            np.dtype(kind): (
                twist.astype(kind),
                symbol.astype(real),
                twist.conj().astype(kind),
            )
            for kind, real in ((np.complex64, np.float32), (complex, float))
        }

    def __call__(self, vector: Array) -> Array:
        twist, symbol, back = self._factors[vector.dtype]
        table = np.zeros_like(twist)
        table.ravel()[: vector.size] = vector
        for axis, sign, factor in (0, -1, twist), (1, -1, symbol), (1, 1, back):
            table = _transform(table, axis, sign)
            table *= factor
        return _transform(table, 0, 1).ravel()[: vector.size]


def short_ffts(rows: Array) -> Array:
    """The FFT of each row over its length, in single precision."""
    # NumPy stays in single precision only if it is given a factor to apply.
    return np.ascontiguousarray(np.fft.fft(rows, norm="forward"), np.complex64)


def real_fft(grid: Array, count: int) -> Array:
    """The first ``count`` modes of real values, along the last axis."""
    if grid.size < _SHORTEST:
        return np.fft.rfft(grid)[..., :count]
    size = grid.shape[-1]
    if grid.ndim > 2 or not (height := _height(size)):
        return scipy.fft.rfft(grid, workers=fft_workers(grid.size))[..., :count]
    out = np.empty((len(grid), count), complex)
    for row, modes in zip(grid, out):
        table = scipy.fft.rfft(
            row.reshape(height, -1), axis=0, workers=fft_workers(size)
        )
        _finish(table, height, -1, modes)
    return out


def real_values(half: Array, size: int, repeat: int = 0) -> Array:
    """``size`` real values along the last axis, from their first modes.

    The first ``repeat`` of them follow again at the end.
    """
    out = np.empty((*half.shape[:-1], size + repeat))
    if out.size < _SHORTEST:
        out[..., :size] = np.fft.irfft(half, size, norm="forward")
    elif half.ndim > 2 or not (height := _height(size)):
        workers = fft_workers(out.size)
        out[..., :size] = scipy.fft.irfft(half, size, norm="forward", workers=workers)
    else:
        for modes, row in zip(np.ascontiguousarray(half), out):
            row[:size] = _real_row(modes, height, size)
    out[..., size:] = out[..., :repeat]
    return out


def _real_row(half: Array, height: int, size: int) -> Array:
    table = np.empty((height // 2 + 1, size // height), complex)
    in_pieces(lambda a, b: _fold(half, height, table, a, b), table.shape[1], size)
    table = _twisted(_transform(table, 1, 1), float(size))
    return scipy.fft.irfft(table, height, 0, "forward", True, fft_workers(size)).ravel()
