"""The other ways to do each job, each written to run as fast as it can."""

import math
import os

import finufft
import nifty_ls
import numpy as np
from scipy import fft, linalg, optimize

THREADS = sorted({1, os.cpu_count() or 1})


def recipe(x, y):
    """The paper's: a dense DFT matrix, then SciPy's Levinson solver."""
    adjoint = np.exp(-2j * np.pi * np.outer(np.arange(x.size) - x.size // 2, x))
    return linalg.solve_toeplitz(adjoint @ adjoint[0].conj(), adjoint @ y)


def finest_tolerance(shape):
    """FINUFFT refuses a tolerance below the rounding error of its phases."""
    return max(2e-16 * max(shape), 1e-14)


def finufft_adjoint(x, values, shape, tolerance, threads):
    """For points (N, d) in the unit cube."""
    plan = finufft.Plan(1, shape, eps=tolerance, isign=-1, nthreads=threads)
    plan.setpts(*np.ascontiguousarray(2 * np.pi * (x - np.rint(x)).T))
    return plan.execute(values.astype(complex))


def finufft_cg(x, y, shape, threads, goal=None, limit=1500):
    """Conjugate gradients on the Toeplitz normal equations, as FINUFFT's tutorial on
    inverse transforms has it. Iteration ends at the transform's own accuracy.
    """
    x = x.reshape(len(x), -1)
    doubled = tuple(2 * m for m in shape)
    lags = finufft_adjoint(
        x, np.ones(len(x)), doubled, finest_tolerance(doubled), threads
    )
    symbol = fft.fftn(fft.ifftshift(lags), workers=threads).real.copy()
    residual = finufft_adjoint(x, y, shape, finest_tolerance(shape), threads)

    def multiply(vector):
        for axis, size in enumerate(doubled):
            vector = fft.fft(vector, size, axis, workers=threads)
        vector *= symbol
        for axis, size in reversed(list(enumerate(shape))):
            vector = fft.ifft(vector, axis=axis, overwrite_x=True, workers=threads)
            vector = vector[(slice(None),) * axis + (slice(size),)]
        return np.ascontiguousarray(vector)

    def inner(left, right):
        return np.einsum("i,i", left.view(float).ravel(), right.view(float).ravel())

    solution, direction = np.zeros_like(residual), residual.copy()
    energy = inner(residual, residual)
    least = energy * (finest_tolerance(shape) if goal is None else goal) ** 2
    steps = 0
    while energy > least and steps < limit:
        product = multiply(direction)
        step = energy / inner(direction, product)
        solution += step * direction
        residual -= step * product
        previous, energy = energy, inner(residual, residual)
        direction *= energy / previous
        direction += residual
        steps += 1
    return solution, steps


def nifty(t, y, dy, frequency, threads):
    grid = frequency[0], frequency[-1], frequency.size
    # Its default tolerance, unless the grid is too long for that.
    tolerance = max(1e-9, finest_tolerance((2 * frequency.size,)))
    options = {"nthreads": threads, "finufft_kwargs": {"eps": tolerance}}
    return nifty_ls.lombscargle(t, y, dy, *grid, **options).power


def prewhiten(t, y, frequency, count):
    """Take the residual's highest peak, refit all lines together, and repeat.

    It is told the true number of lines, which spares it a stopping rule.
    """
    t = t - t.mean()

    def columns(lines):
        phase = 2 * math.pi * np.outer(t, lines)
        return np.cos(phase), np.sin(phase)

    def misfit(parameters):
        lines, a, b = parameters[1:].reshape(3, -1)
        cos, sin = columns(lines)
        return parameters[0] + cos @ a + sin @ b - y

    def jacobian(parameters):
        lines, a, b = parameters[1:].reshape(3, -1)
        cos, sin = columns(lines)
        slope = 2 * math.pi * t[:, None] * (cos * b - sin * a)
        return np.column_stack([np.ones(t.size), slope, cos, sin])

    lines, residual = np.zeros(0), y
    for _ in range(count):
        lines = np.r_[lines, frequency[nifty(t, residual, None, frequency, 1).argmax()]]
        design = np.column_stack([np.ones(t.size), *columns(lines)])
        linear = linalg.lstsq(design, y, lapack_driver="gelsy")[0]
        start = np.r_[linear[0], lines, linear[1:]]
        fit = optimize.leastsq(
            misfit, start, Dfun=jacobian, ftol=1e-4, full_output=True
        )
        lines, residual = fit[0][1 : 1 + lines.size], -fit[2]["fvec"]
    return lines
