"""Inner products between sinusoids, read from a table of the weights' sums.

With ``tau = 2 pi t``, the columns are ``cos(f tau)``, ``sin(f tau)`` and, given a
direction ``z``, ``Re(z tau exp(i f tau))``. The product of two is a moment
``sum w tau**n exp(i f tau)`` at the sum and at the difference of their frequencies.
"""

from functools import cache

import numpy as np

from .._base.typing import Array
from .gridding import locate, window_table
from .jit import kernel
from .simd import LANES, dot, horner
from .sums import SumTable


@cache
def _tables() -> Array:
    return np.array([window_table(order) for order in range(3)])


@kernel
def _products(
    tables: Array,
    grid: Array,
    per_node: float,
    left: Array,
    right: Array,
    direction: Array,
    out: Array,
) -> None:
    """``out[p, i, q, j]``, for column p of line i and column q of line j."""
    weights, moments, length = np.empty(LANES), np.empty((2, 2, 3)), grid.shape[1]
    size, is_square = length - LANES, out.shape[2] == 3
    orders = 3 if is_square else len(out) - 1
    for i in range(left.size):
        for j in range(i + 1 if is_square else right.size):
            for side in range(2):
                f = left[i] + (2 * side - 1) * right[j]
                first, z = locate(abs(f) * (per_node / size), 0.0, size)
                scale = 0.5
                for order in range(orders):
                    horner(tables[order], z, weights, 0)
                    real = dot(grid, first, weights) * scale
                    imag = dot(grid, length + first, weights) * scale
                    for _ in range(order):
                        real, imag = -imag, real
                    moments[side, 0, order] = real
                    moments[side, 1, order] = imag if f < 0 else -imag
                    scale *= per_node
            # The mirror image has the conjugate at the difference.
            a, b, sign = i, j, 1.0
            for _ in range(1 + is_square):
                for order in range(min(orders, 2)):
                    real = moments[1, 0, order] + moments[0, 0, order]
                    imag = moments[1, 1, order] + moments[0, 1, order] * sign
                    less = moments[1, 0, order] - moments[0, 0, order]
                    turned = moments[1, 1, order] - moments[0, 1, order] * sign
                    if order == 0:
                        out[0, a, 0, b], out[0, a, 1, b] = real, turned
                        out[1, a, 0, b], out[1, a, 1, b] = imag, -less
                    else:
                        x, y = direction[a].real, direction[a].imag
                        cos, sin = x * real - y * imag, x * turned + y * less
                        out[2, a, 0, b], out[2, a, 1, b] = cos, sin
                        if is_square:
                            out[0, b, 2, a], out[1, b, 2, a] = cos, sin
                a, b, sign = j, i, -1.0
            if is_square:
                x, y = direction[i].real, direction[i].imag
                u, v = direction[j].real, direction[j].imag
                out[2, i, 2, j] = out[2, j, 2, i] = (
                    moments[0, 0, 2] * (x * u + y * v)
                    - moments[0, 1, 2] * (y * u - x * v)
                    + moments[1, 0, 2] * (x * u - y * v)
                    - moments[1, 1, 2] * (y * u + x * v)
                )


def products(
    window: SumTable, left: Array, direction: Array | None, right: Array | None
) -> Array:
    """The columns of ``left`` with the cosines and sines of ``right``.

    Without ``right``, they need a direction, and meet all of their own.
    """
    other = left if right is None else right
    window.check(left.max(initial=0) + other.max(initial=0))
    rows, columns = 2 if direction is None else 3, 3 if right is None else 2
    out = np.empty((rows, left.size, columns, other.size))
    direction = np.empty(0, complex) if direction is None else direction
    both = np.ascontiguousarray(left), np.ascontiguousarray(other)
    _products(_tables(), window.grid, window.per_node, *both, direction, out)
    return out.reshape(rows * left.size, columns * other.size)
