"""The steps of a small least-squares fit in noise with heavy tails."""

import math

import numpy as np

from .._base.typing import Array
from .jit import kernel, reordering_kernel

#: The matrix's diagonal, once scaled to one, is raised by this.
_RIDGE = 1e-12


@kernel
def weigh(
    residual: Array, scale: float, share: float, width: float, out: Array
) -> float:
    """The log-likelihood under a Gaussian core with a ``share`` of Cauchy tails.

    The rows of ``out`` get each sample's weight, its chance to be in a tail, and its
    density.
    """
    height, total, product = share * width / math.sqrt(2 * math.pi), 0.0, 1.0
    for j in range(residual.size):
        square = residual[j] ** 2 / scale
        weight = 2 / (width**2 + square)
        density = (1 - share) * math.exp(-0.5 * min(square, 200.0)) + height * weight
        chance = height * weight / density
        out[0, j], out[1, j], out[2, j] = 1 + chance * (weight - 1), chance, density
        # One logarithm serves many samples.
        product *= density
        if product < 1e-100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@reordering_kernel
def posterior(gram: Array, noise: float, precision: Array, factor: Array) -> float:
    """Half the log-determinant of ``gram / noise + diag(precision)``.

    ``factor`` gets the ``F`` whose ``F^T F`` is that matrix's inverse. It comes in as
    zeros. Any further rows and columns of ``gram`` are passed over.
    """
    size, volume = precision.size, 0.0
    lower, scale = np.empty((size, size)), np.empty(size)
    for i in range(size):
        scale[i] = 1 / math.sqrt(gram[i, i] / noise + precision[i] + 1e-300)
        row, inverse = lower[i], factor[i]
        for j in range(i + 1):
            value = gram[i, j] / noise * scale[i] * scale[j] if j < i else 1 + _RIDGE
            other = lower[j]
            for k in range(j):
                value -= row[k] * other[k]
            row[j] = value * other[j] if j < i else 1 / math.sqrt(max(value, _RIDGE))
        volume -= math.log(row[i] * scale[i])
        for j in range(i):
            other, share = factor[j], row[j] * row[i]
            for k in range(j + 1):
                inverse[k] -= share * other[k]
        inverse[i] = row[i] * scale[i]
    return volume
