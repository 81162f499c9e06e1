"""Approximate inverses that make conjugate gradients converge."""

from collections.abc import Callable

import numpy as np
import scipy

from .._base.typing import Array
from .._kernels.threads import fft_workers
from .base import EPSILON, BreakdownError
from .system import System

Preconditioner = Callable[[Array], Array]

#: Up to this many modes, a dense factorisation takes well under a second.
DENSE_MODES = 2500
#: Even samples in a Schwarz block; 32 to 128 take about the same time in all.
_BLOCK = 64


def diagonal(system: System) -> Preconditioner:
    """Evens out a prior that varies from mode to mode."""
    if system.is_toeplitz:
        return lambda vectors: vectors
    scale = system.free / (system.weights.sum() + system.penalty)
    return lambda vectors: vectors * scale.astype(vectors.real.dtype)


def circulant(system: System) -> Preconditioner:
    """Evens out the density of samples (T. Chan 1988), in any dimension."""
    density = system.density + system.penalty
    scale = 1 / np.maximum(density, 1e-6 * density.max())

    def apply(vectors: Array) -> Array:
        workers = fft_workers(vectors.size)
        values = scipy.fft.ifftn(vectors, axes=system.axes, workers=workers)
        values *= scale.astype(vectors.real.dtype)
        return scipy.fft.fftn(
            values, axes=system.axes, overwrite_x=True, workers=workers
        )

    return apply


def cholesky(system: System) -> Preconditioner:
    """The exact inverse, up to rounding."""
    try:
        factor = scipy.linalg.cho_factor(
            system.dense(), overwrite_a=True, check_finite=False
        )
    except scipy.linalg.LinAlgError:
        raise BreakdownError from None

    def apply(vectors: Array) -> Array:
        columns = vectors.reshape(len(vectors), -1).T
        solved = scipy.linalg.cho_solve(factor, columns, check_finite=False)
        return solved.T.reshape(vectors.shape)

    return apply


def schwarz(system: System) -> Preconditioner:
    """Additive Schwarz on half-overlapping blocks of even samples, in one dimension.

    Ill-conditioning is local in time, at the gaps. In the basis of even samples,
    each turned by ``exp(i pi m / M)``, the matrix is real and Cauchy-like::

        G[m, n] = (q[n] - q[m]) / (M sin(pi (m - n) / M))

    with ``q`` the imaginary part of the inverse DFT of ``T``'s first column.
    """
    size, half = system.size, _BLOCK // 2
    count = -(-size // half)
    within = np.arange(_BLOCK)
    index = np.arange((count + 1) * half)
    cells = (half * np.arange(count)[:, None] + within) % size
    q = scipy.fft.ifft(system.lags).imag[cells]
    sines = np.sin(np.pi * (within[:, None] - within) / size) + np.eye(_BLOCK)
    shift = system.penalty + 100 * EPSILON * system.largest_eigenvalue
    inverses = np.empty((count, _BLOCK, _BLOCK))
    for start in range(0, count, 512):
        part = slice(start, start + 512)
        blocks = (q[part, None, :] - q[part, :, None]) / sines
        blocks[:, within, within] = system.density[cells[part]] + shift
        blocks = np.linalg.inv(blocks)
        inverses[part] = (blocks + blocks.transpose(0, 2, 1)) / 2
    turn = np.exp(1j * np.pi * index / size)[:, None]

    def apply(vectors: Array) -> Array:
        values = scipy.fft.ifft(vectors).T[index % size] * turn
        halves = np.ascontiguousarray(values).view(float).reshape(count + 1, half, -1)
        solved = inverses @ np.concatenate([halves[:-1], halves[1:]], axis=1)
        halves[:-1], halves[-1] = solved[:, :half], 0
        halves[1:] += solved[:, half:]
        values = halves.reshape(index.size, -1).view(complex) * turn.conj()
        values[: index.size - size] += values[size:]
        return scipy.fft.fft(values[:size].T)

    return apply
