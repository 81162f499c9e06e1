"""The Levinson-Schur recursion for Hermitian Toeplitz matrices.

The predictor ``a`` solves ``T a = (sigma, 0, ..., 0)``. With ``c`` its conjugate,
reversed and shifted by one, a step of the recursion is::

    a <- a + k c,    c <- z (conj(k) a + c)

and ``k`` comes from the *generators*, the entries of ``T a`` and ``T c`` past the
current order, which obey the same rule. ``n`` steps amount to
``a <- alpha a + beta c`` for two polynomials that depend on ``n`` entries of each
generator. Short runs are compiled. Long ones are halved and joined by FFTs
(Ammar & Gragg 1988), which makes the whole O(M log^2 M).
"""

import numpy as np
import scipy

from .._base.typing import Array
from .._kernels.jit import kernel, reordering_kernel
from .._kernels.threads import fft_workers
from .base import EPSILON, BreakdownError
from .system import System, norms

#: Steps up to which the compiled recursion beats halving; measured.
_SHORT_RUN = 768


@reordering_kernel
def _rotate(xr: Array, xi: Array, yr: Array, yi: Array, k: complex) -> None:
    # Real and imaginary parts are kept apart so that this loop vectorises.
    for i in range(xr.size):
        a, b, c, d = xr[i], xi[i], yr[i], yi[i]
        xr[i] = a + k.real * c - k.imag * d
        xi[i] = b + k.real * d + k.imag * c
        yr[i] = c + k.real * a + k.imag * b
        yi[i] = d + k.real * b - k.imag * a


@kernel
def _short_run(generators: Array, polynomials: Array) -> bool:
    n = generators.shape[1]
    work = np.zeros((8, n + 9))
    fr, fi, gr, gi = work[0], work[1], work[2], work[3]
    ar, ai, cr, ci = work[4], work[5], work[6], work[7]
    for i in range(n):
        fr[i], fi[i] = generators[0, i].real, generators[0, i].imag
        gr[i], gi[i] = generators[1, i].real, generators[1, i].imag
    ar[0] = 1.0
    # Moving the start of a slice stands for the multiplication by z.
    for step in range(n):
        k = complex(-fr[step] / gr[0], -fi[step] / gr[0])
        if not (gr[0] > 0 and k.real**2 + k.imag**2 < 1):
            return False
        _rotate(fr[step:n], fi[step:n], gr, gi, k)
        _rotate(ar[: step + 1], ai, cr[n - step :], ci[n - step :], k)
    for i in range(n):
        polynomials[0, i] = complex(ar[i], ai[i])
        polynomials[1, i] = complex(cr[n - i], -ci[n - i])
    return True


def _run(generators: Array) -> Array:
    """``alpha`` and ``beta``, for as many steps as the generators have entries."""
    n = generators.shape[1]
    if n <= _SHORT_RUN:
        polynomials = np.empty((2, n), complex)
        if not _short_run(np.ascontiguousarray(generators), polynomials):
            raise BreakdownError
        return polynomials
    half = scipy.fft.next_fast_len((n + 1) // 2, True)
    size, workers = 2 * half, fft_workers(4 * half)
    first = scipy.fft.fft(_run(generators[:, :half]), size, workers=workers)
    # What the first half of the steps does to c: its conjugate, shifted by half.
    shifted = first[::-1].conj()
    shifted[:, 1::2] *= -1
    f, g = scipy.fft.fft(generators, size, workers=workers)
    work = np.empty((2, size), complex)
    for row, (to_f, to_g) in zip(work, (first, shifted)):
        np.multiply(to_f, f, out=row)
        row += to_g * g
    later = scipy.fft.ifft(work, overwrite_x=True, workers=workers)[:, half:n]
    alpha, beta = scipy.fft.fft(_run(later), size, workers=workers)
    first *= alpha
    shifted *= beta
    first += shifted
    return scipy.fft.ifft(first, overwrite_x=True, workers=workers)[:, :n]


def predictor(column: Array) -> tuple[Array, float]:
    """``a`` and ``sigma`` for the Hermitian Toeplitz matrix with this first column."""
    alpha, beta = _run(np.stack([column[1:], column[:-1]]))
    a = np.zeros(column.size, complex)
    a[:-1] = alpha
    a[1:] += beta
    a[0] = 1
    sigma = float((column.real * a.real + column.imag * a.imag).sum())
    if not sigma > 0:
        raise BreakdownError
    return a, sigma


class Levinson:
    """A direct solver for one dimension and a prior that is the same for all modes.

    The predictor gives the inverse as products of triangular Toeplitz matrices
    (Gohberg & Semencul 1972), so that each solve is six FFTs.
    """

    name = "levinson"
    iterations = 0
    converged = True
    worst_condition = 1 / EPSILON

    def __init__(self, system: System) -> None:
        self._system = system
        column = system.lags.copy()
        column[0] = column[0].real + system.penalty
        a, self._sigma = predictor(column)
        self._predictor = a
        self._size = scipy.fft.next_fast_len(2 * a.size - 1, True)
        pair = np.stack([a, np.r_[0, a[:0:-1].conj()]]) / np.sqrt(self._sigma)
        self._factors = scipy.fft.fft(
            pair, self._size, workers=fft_workers(2 * self._size)
        )
        self.condition_number = self._estimate_condition()
        self.contraction = min(0.5, 100 * EPSILON * self.condition_number)

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        return self.solve(self._system.right_side(residual, coefficients))

    def solve(self, side: Array) -> Array:
        count, size = side.shape[1], self._size
        workers = fft_workers(2 * len(side) * size)
        work = (
            scipy.fft.fft(side, size, workers=workers)[:, None] * self._factors.conj()
        )
        work = scipy.fft.ifft(work, overwrite_x=True, workers=workers)
        work[..., count:] = 0
        work = scipy.fft.fft(work, overwrite_x=True, workers=workers)
        work *= self._factors
        difference = work[:, 0] - work[:, 1]
        return scipy.fft.ifft(difference, overwrite_x=True, workers=workers)[:, :count]

    def inverse_diagonal(self) -> Array:
        square = np.abs(self._predictor) ** 2
        return np.cumsum(square - np.r_[0, square[:0:-1]]) / self._sigma

    def _estimate_condition(self) -> float:
        # The predictor is a first step of inverse iteration. Eigenvectors of small
        # eigenvalues sit at gaps in time, so the second step starts from its values
        # on the even grid, sharpened around their peak.
        values = scipy.fft.ifft(self._predictor)
        values /= np.abs(values).max()
        probe = scipy.fft.fft(values * (values.real**2 + values.imag**2) ** 4)[None]
        growth = float(norms(self.solve(probe))[0] / norms(probe)[0])
        return max(1.0, self._system.largest_eigenvalue * growth)
