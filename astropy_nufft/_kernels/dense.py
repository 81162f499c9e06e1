"""Algebra with small dense matrices, where NumPy's calls would cost more than it."""

import math

import numpy as np

from .._base.typing import Array
from .jit import reordering_kernel

#: Just above the rounding error of a small Cholesky factor.
_RIDGE = 1e-13


@reordering_kernel
def posterior(
    gram: Array, noise: float, precision: Array, factor: Array, ridge: float
) -> float:
    """Half the log-determinant of ``gram / noise + diag(precision)``.

    ``factor`` gets the ``F`` whose ``F^T F`` is that matrix's inverse. It comes in as
    zeros. Any further rows and columns of ``gram`` are passed over. The diagonal, once
    scaled to one, is raised by ``ridge``.
    """
    size, volume = precision.size, 0.0
    lower, scale = np.empty((size, size)), np.empty(size)
    for i in range(size):
        scale[i] = 1 / math.sqrt(gram[i, i] / noise + precision[i] + 1e-300)
        row, inverse = lower[i], factor[i]
        for j in range(i + 1):
            value = gram[i, j] / noise * scale[i] * scale[j] if j < i else 1 + ridge
            other = lower[j]
            for k in range(j):
                value -= row[k] * other[k]
            row[j] = value * other[j] if j < i else 1 / math.sqrt(max(value, ridge))
        volume -= math.log(row[i] * scale[i])
        for j in range(i):
            other, share = factor[j], row[j] * row[i]
            for k in range(j + 1):
                inverse[k] -= share * other[k]
        inverse[i] = row[i] * scale[i]
    return volume


def inverse_root(matrix: Array) -> tuple[Array, float]:
    """The inverse of the Cholesky factor, and half the matrix's log-determinant."""
    factor = np.zeros(matrix.shape)
    matrix = np.ascontiguousarray(matrix)
    return factor, posterior(matrix, 1.0, np.zeros(len(matrix)), factor, _RIDGE)


def orthonormal(rows: Array) -> tuple[Array, Array]:
    """Gram-Schmidt: the new rows, and the lower-triangular matrix that makes them.

    A row that the earlier ones span comes out with next to no norm.
    """
    mix = inverse_root(rows @ rows.T)[0]
    return mix @ rows, mix


@reordering_kernel
def short_step(
    matrix: Array, damping: Array, gradient: Array, most: float, step: Array
) -> None:
    """A Newton step, with ``damping`` raised until no part is longer than ``most``."""
    size, is_long = step.size, True
    while is_long:
        factor, is_long = np.zeros((size, size)), False
        posterior(matrix, 1.0, damping, factor, _RIDGE)
        for i in range(size):
            step[i] = 0.0
        for i in range(size):
            along = 0.0
            for j in range(i + 1):
                along += factor[i, j] * gradient[j]
            for j in range(i + 1):
                step[j] += along * factor[i, j]
        for i in range(size):
            if abs(step[i]) > most:
                damping[i] += abs(matrix[i, i] + damping[i])
                is_long = True


@reordering_kernel
def confine(step: Array, factor: Array, room: Array) -> float:
    """Bring a Newton step within bounds, and give the gain that this forgoes.

    ``factor.T @ factor`` is the inverse of the curvature, and the rows of ``room`` are
    the bounds. The entry that is furthest out stops at its bound, the others readjust,
    and so on.
    """
    size, loss = step.size, 0.0
    columns, is_held = np.zeros((size, size)), np.zeros(size, np.bool_)
    for done in range(size):
        worst, share = -1, 1.0
        for i in range(size):
            bound = room[int(step[i] > 0), i]
            if not is_held[i] and abs(bound) < share * abs(step[i]):
                worst, share = i, abs(bound / step[i])
        if worst < 0:
            break
        column, bound = columns[done], room[int(step[worst] > 0), worst]
        for k in range(size):
            for i in range(size):
                column[i] += factor[k, worst] * factor[k, i]
        least = 1e-12 * column[worst]
        for k in range(done):
            for i in range(size):
                column[i] -= columns[k, worst] * columns[k, i]
        column /= math.sqrt(max(column[worst], least))
        excess = (step[worst] - bound) / max(column[worst], math.sqrt(least))
        for i in range(size):
            step[i] -= column[i] * excess * (not is_held[i])
        step[worst], is_held[worst] = bound, True
        loss += excess**2 / 2
    return loss
