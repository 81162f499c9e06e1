"""The normal equations ``(A^H W A + diag(1 / p)) c = A^H W y``."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from .._kernels.nudft import Nudft
from .._kernels.threads import fft_workers
from .._typing import Array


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
        workers = fft_workers(len(vectors) * symbol.size)
        # Axis by axis, so that the zero padding is not transformed.
        out = vectors
        for axis in self.axes:
            out = fft.fft(out, symbol.shape[axis - 1], axis, workers=workers)
        out *= symbol
        for axis in self.axes[::-1]:
            out = fft.ifft(out, axis=axis, overwrite_x=True, workers=workers)
            out = out[(slice(None),) * axis + (slice(self.shape[axis - 1]),)]
        if self.penalty.any():
            out += self.penalty.astype(symbol.dtype) * vectors
        return out if self.is_toeplitz else out * self.free

    def _symbol(self, dtype: np.dtype) -> Array:
        """Eigenvalues of a circulant matrix that has ``T`` in its corner."""
        if dtype not in self._symbols:
            sizes = [fft.next_fast_len(2 * m - 1, True) for m in self.shape]
            self._symbols[dtype] = _hermitian_transform(self.lags, sizes).astype(dtype)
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
        return fft.ifftn(lags, norm="forward", overwrite_x=True).real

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


def _hermitian_transform(half: Array, sizes: list[int]) -> Array:
    wide = np.zeros((*sizes[:-1], half.shape[-1]), complex)
    wide[np.ix_(*(np.arange(n) - n // 2 for n in half.shape[:-1]))] = half
    return fft.hfftn(wide, sizes, workers=fft_workers(math.prod(sizes)))


def norms(vectors: Array) -> Array:
    """The 2-norm of each signal."""
    return np.sqrt(inner(vectors, vectors))


def inner(left: Array, right: Array) -> Array:
    """The real part of each signal's inner product."""
    left, right = (
        np.ascontiguousarray(v).reshape(len(v), -1).view(v.real.dtype)
        for v in (left, right)
    )
    return np.einsum("ij,ij->i", left, right).astype(float)
