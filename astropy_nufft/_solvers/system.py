"""The normal equations ``(A^H W A + diag(1 / p)) c = A^H W y``."""

import math
from functools import cached_property

import numpy as np
import scipy

from .._base.typing import Array
from .._kernels.nudft import Nudft
from .._kernels.threads import fft_workers, in_pieces

#: Elements that stay in the second-level cache.
_SLAB = 2**16


class System:
    """A sampling, its weights and a prior: all that signals on it have in common.

    ``penalty`` is ``1 / p``, a number or an array over the modes. It is infinite
    where a mode is held at zero.
    """

    def __init__(
        self, transform: Nudft, weights: Array, penalty: float | Array = 0.0
    ) -> None:
        self.transform, self.weights = transform, weights
        self.shape = transform.shape
        self.size = math.prod(self.shape)
        self.axes = tuple(range(1, len(self.shape) + 1))
        self._symbols: dict[np.dtype, Array] = {}
        self.set_penalty(penalty)

    def set_penalty(self, penalty: float | Array) -> None:
        self.free = np.isfinite(penalty)
        self.penalty = np.where(self.free, penalty, 0.0)

    @property
    def is_toeplitz(self) -> bool:
        return self.penalty.ndim == 0

    @cached_property
    def lags(self) -> Array:
        """``T[j, k]`` by ``j - k``: all lags on leading axes, and >= 0 on the last."""
        doubled = Nudft(self.transform.turns, tuple(2 * m - 1 for m in self.shape))
        return doubled.half_adjoint(self.weights[None])[0]

    def right_side(self, residual: Array, coefficients: Array | None) -> Array:
        """What the equations lack, given the residual at the samples."""
        side = self.transform.adjoint(residual * self.weights)
        if coefficients is not None and self.penalty.any():
            side -= self.penalty * coefficients
        return side if self.is_toeplitz else side * self.free

    def multiply(self, vectors: Array) -> Array:
        """The matrix times each of (B, *shape) vectors, in their own precision."""
        symbol = self._symbol(vectors.real.dtype)
        out = _convolve(vectors, symbol)
        if self.penalty.any():
            out += self.penalty.astype(symbol.dtype) * vectors
        return out if self.is_toeplitz else out * self.free

    def _symbol(self, dtype: np.dtype) -> Array:
        """Eigenvalues of a circulant with ``T`` in its corner, over its order."""
        if dtype not in self._symbols:
            sizes = [scipy.fft.next_fast_len(2 * m - 1, True) for m in self.shape]
            symbol = _hermitian_transform(self.lags, sizes) / math.prod(sizes)
            self._symbols[dtype] = symbol.astype(dtype)
        return self._symbols[dtype]

    @cached_property
    def density(self) -> Array:
        """The diagonal of ``T`` in the basis of even samples: local total weight."""
        lags = self.lags
        for axis, m in enumerate(self.shape[:-1]):
            lags = np.moveaxis(lags, axis, -1) * (1 - np.abs(np.arange(1 - m, m)) / m)
            wrapped = lags[..., m - 1 :].copy()
            wrapped[..., 1:] += lags[..., : m - 1]
            lags = np.moveaxis(wrapped, -1, axis)
        lags = lags * np.linspace(2, 0, self.shape[-1], endpoint=False)
        lags[..., 0] /= 2
        return np.fft.ifftn(lags, norm="forward").real

    @cached_property
    def largest_eigenvalue(self) -> float:
        """A lower bound, as a rule within a factor of 2."""
        return float(self.density.max() + self.penalty.min())

    def dense(self) -> Array:
        """The whole matrix, for small problems."""
        mirror = self.lags[(slice(None, None, -1),) * len(self.shape)].conj()
        lags = np.concatenate([mirror[..., :-1], self.lags], axis=-1)
        index = np.indices(self.shape).reshape(len(self.shape), -1)
        flat = np.asarray(np.ravel_multi_index(tuple(index), lags.shape))
        matrix = lags.ravel()[flat[:, None] - flat + lags.size // 2]
        matrix[np.diag_indices(self.size)] += self.penalty.ravel()
        held = ~np.broadcast_to(self.free, self.shape).ravel()
        matrix[held], matrix[:, held] = 0, 0
        matrix[held, held] = self.weights.sum()
        return matrix


def _convolve(vectors: Array, symbol: Array) -> Array:
    """Pad to the symbol's shape, apply it between FFTs, and crop.

    It goes axis by axis, so that the padding is not transformed. After the first
    axis, each slab does all the others while it is in the cache.
    """
    count, length, *rest = vectors.shape
    cells, workers = math.prod(rest), fft_workers(len(vectors) * symbol.size)
    # Rows a power of two apart would compete for the same cache lines.
    work = np.empty((count, len(symbol), cells + 8 * (cells > 1)), vectors.dtype)
    work = work[..., :cells].reshape(count, len(symbol), *rest)
    work[:, :length], work[:, length:] = vectors, 0
    work = scipy.fft.fft(work, axis=1, overwrite_x=True, workers=workers)
    rows = max(1, _SLAB * len(symbol) // (count * symbol.size))

    def slabs(first: int, last: int) -> None:
        for start in range(first, last, rows):
            part = slice(start, min(start + rows, last))
            slab = work[:, part]
            for axis in range(2, work.ndim):
                slab = scipy.fft.fft(slab, symbol.shape[axis - 1], axis)
            slab *= symbol[part]
            for axis in range(work.ndim - 1, 1, -1):
                slab = scipy.fft.ifft(slab, None, axis, "forward", True)
                slab = slab[(slice(None),) * axis + (slice(work.shape[axis]),)]
            work[:, part] = slab

    in_pieces(slabs, len(symbol), (8.0 if rest else 0.5) * count * symbol.size)
    work = scipy.fft.ifft(work, None, 1, "forward", True, workers)
    return np.ascontiguousarray(work[:, :length])


def _hermitian_transform(half: Array, sizes: list[int]) -> Array:
    wide = np.zeros((*sizes[:-1], half.shape[-1]), complex)
    wide[np.ix_(*(np.arange(n) - n // 2 for n in half.shape[:-1]))] = half
    return scipy.fft.hfftn(wide, sizes, workers=fft_workers(math.prod(sizes)))


def norms(vectors: Array) -> Array:
    """The 2-norm of each signal."""
    rows = _real_rows(vectors)
    return np.sqrt(np.einsum("ij,ij->i", rows, rows), dtype=float)


def _real_rows(v: Array) -> Array:
    return np.ascontiguousarray(v).reshape(len(v), -1).view(v.real.dtype)


def inner(left: Array, right: Array) -> Array:
    """The real part of each signal's inner product."""
    return np.einsum("ij,ij->i", _real_rows(left), _real_rows(right)).astype(float)
