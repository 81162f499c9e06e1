"""The likelihood of noise with heavy tails."""

import math

from .._base.typing import Array
from .jit import kernel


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
