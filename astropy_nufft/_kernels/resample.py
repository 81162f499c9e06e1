"""A quick, single-precision map from an even grid to points near its nodes."""

import math

import numpy as np
import scipy

from .._base.typing import Array
from .jit import kernel
from .simd import LANES, add_scaled
from .threads import fft_workers, in_pieces

#: A window of this many complex cells fills one vector of floats.
_WIDTH = LANES // 2
_OVERSAMPLING = 1.5
#: The window is exp(beta sqrt(1 - z**2)), tuned as in Barnett et al. (2019).
_BETA = 0.97 * np.pi * _WIDTH * (1 - 0.5 / _OVERSAMPLING)


def _window(cells: Array) -> Array:
    square = np.maximum(1 - (cells * (2 / _WIDTH)) ** 2, 0)
    return np.exp(_BETA * (np.sqrt(square) - 1))


@kernel
def _gather(
    grid: Array, corners: Array, runs: Array, weights: Array, out: Array, a: int, b: int
) -> None:
    """Each window is a list of ``runs`` along the last axis, from its corner."""
    total, scales = np.empty(LANES, np.float32), np.empty(runs.size, np.float32)
    last = len(weights) - 1
    for j in range(a, b):
        for i in range(_WIDTH):
            scales[i] = weights[0, j, i]
        count = _WIDTH
        for axis in range(1, last):
            for run in range(count - 1, -1, -1):
                scale = scales[run]
                for i in range(_WIDTH):
                    scales[run * _WIDTH + i] = scale * weights[axis, j, i]
            count *= _WIDTH
        for i in range(LANES):
            total[i] = 0
        for run in range(runs.size):
            add_scaled(total, 0, grid, 2 * (corners[j] + runs[run]), scales[run])
        real = imag = np.float32(0)
        for i in range(_WIDTH):
            real += total[2 * i] * weights[last, j, i]
            imag += total[2 * i + 1] * weights[last, j, i]
        out[j] = complex(real, imag)


class Resampler:
    """Evaluates the series through values on a grid, to about 1e-5, in d > 1.

    ``shifts``, of shape (d, *shape), moves each node by less than a cell.
    """

    def __init__(self, shifts: Array) -> None:
        shape = shifts.shape[1:]
        self._sizes = [
            scipy.fft.next_fast_len(math.ceil(_OVERSAMPLING * m), True) for m in shape
        ]
        self._weights = np.empty((len(shape), shifts[0].size, _WIDTH), np.float32)
        self._corrections, corners = [], []
        cells = np.arange(_WIDTH, dtype=np.float32)
        nodes, areas = np.polynomial.legendre.leggauss(4 * _WIDTH)
        areas = areas * _window(nodes * (_WIDTH / 2)) * (_WIDTH / 2)
        for axis, (index, size) in enumerate(zip(np.indices(shape), self._sizes)):
            start = ((index + shifts[axis]) * (size / shape[axis]) - _WIDTH / 2).ravel()
            first = np.ceil(start)
            offset = (first - start - _WIDTH / 2).astype(np.float32)
            self._weights[axis] = _window(offset[:, None] + cells)
            corners.append(first.astype(int) % size)
            k = scipy.fft.fftfreq(shape[axis], 1 / shape[axis])
            transform = np.cos(np.pi * _WIDTH / size * np.outer(k, nodes)) @ areas
            self._corrections.append((1 / transform).astype(np.float32))
        padded = [size + _WIDTH for size in self._sizes]
        self._corners = np.ravel_multi_index(corners, padded)
        box = np.indices((_WIDTH,) * (len(shape) - 1) + (1,))
        self._runs = np.ravel_multi_index(tuple(box), padded).ravel()

    def __call__(self, values: Array) -> Array:
        grid = values
        for axis, size in enumerate(self._sizes):
            grid = self._refine(grid, axis, size)
        flat, out = grid.view(np.float32).ravel(), np.empty(values.size, np.complex64)
        arguments = flat, self._corners, self._runs, self._weights, out
        cost = (8.0 + self._runs.size) * out.size
        in_pieces(lambda a, b: _gather(*arguments, a, b), out.size, cost)
        return out.reshape(values.shape)

    def _refine(self, grid: Array, axis: int, size: int) -> Array:
        """Go to the finer grid along one axis, and repeat its start at its end."""
        workers, count = fft_workers(grid.size), grid.shape[axis]
        shape = (*grid.shape[:axis], size + _WIDTH, *grid.shape[axis + 1 :])
        fine = np.empty(shape, np.complex64)
        modes = np.moveaxis(
            scipy.fft.fft(grid, None, axis, "forward", workers=workers), axis, -1
        )
        lines, correction = np.moveaxis(fine, axis, -1), self._corrections[axis]
        up, down = (count + 1) // 2, size - count // 2
        np.multiply(modes[..., :up], correction[:up], out=lines[..., :up])
        np.multiply(modes[..., up:], correction[up:], out=lines[..., down:size])
        lines[..., up:down] = 0
        done = scipy.fft.ifft(lines[..., :size], None, -1, "forward", True, workers)
        if not np.may_share_memory(done, fine):
            lines[..., :size] = done
        lines[..., size:] = lines[..., :_WIDTH]
        return fine
