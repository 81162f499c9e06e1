"""Trigonometric interpolation in O(N log N) time, for as many modes as samples.

This is the formula of `barycentric`, with fast sums. On an even grid ``g``,
``1 / sin(pi (g - u))`` is the Dirichlet kernel over ``sin(pi N (g - u))``, which but
for a sign depends on ``u`` alone. So the inverse of ``A`` is its adjoint between two
diagonal scalings, one at the samples and one on the grid.

The scalings are values of ``L``. Its logarithm is a sum over the nodes, which is split
as Ewald sums are: a smooth part by Fourier transforms, and the rest over neighbours.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from .._base.typing import Array
from .._kernels.jit import kernel, reordering_kernel
from .._kernels.long_fft import complex_fft, real_values
from .._kernels.phase import cos_sin, widest_gap
from .._kernels.simd import fma
from .._kernels.threads import in_pieces
from .base import EPSILON, BreakdownError
from .system import System

#: The split's Gaussians are cut off at exp(-_CUT), in space and in frequency.
_CUT = 25.0
#: The distance, in even spacings, at which the part over neighbours ends.
_RADIUS = 2 * _CUT / np.pi
#: Terms of the polynomial in `_neighbours`, and the relative error left in ``L``.
_TERMS, _ACCURACY = 24, 1e-10
#: Nodes further than this many spacings from their even places leave no correct digit.
_MOST_DRIFT = 40
_BLOCK = 256


@cache
def _polynomial() -> Array:
    """``-E1(_CUT s) - log(s)``, which is smooth, in powers of ``2 s - 1``."""
    nodes, areas = legendre.leggauss(_TERMS)

    def smooth(z: Array) -> Any:
        """The smooth part by quadrature, in a form without the two singularities."""
        terms = np.expm1(-_CUT / 4 * np.outer(z + 1, nodes + 1)) / (nodes + 1)
        return np.euler_gamma + np.log(_CUT) + terms @ areas

    return chebyshev.cheb2poly(chebyshev.chebinterpolate(smooth, _TERMS - 1))


@kernel
def _neighbours(
    series: Array, nodes: Array, targets: Array, skip: int, out: Array, a: int, b: int
) -> None:
    """Rows of ``out``: the product of ``s = (distance / _RADIUS)**2``, and the sum of
    the polynomial. Positions are offsets from whole numbers, and ``nodes`` is padded.
    """
    reach = (nodes.size - targets.size) // 2
    z, total = np.empty(_BLOCK), np.empty(_BLOCK)
    for start in range(a, b, _BLOCK):
        count = min(_BLOCK, b - start)
        target, product, sums = targets[start:], out[0, start:], out[1, start:]
        for step in range(-reach, reach + 1):
            node = nodes[start + reach + step :]
            for j in range(count):
                s = min(((step + (node[j] - target[j])) * (1 / _RADIUS)) ** 2, 1.0)
                product[j] *= 1.0 if step == skip else s
                z[j], total[j] = 2 * s - 1, 0.0
            # A few terms a pass, so that the processor works on many targets at once.
            for top in range(_TERMS - 1, 0, -4):
                p, q, r, t = (
                    series[top],
                    series[top - 1],
                    series[top - 2],
                    series[top - 3],
                )
                for j in range(count):
                    value = fma(fma(total[j], z[j], p), z[j], q)
                    total[j] = fma(fma(value, z[j], r), z[j], t)
            for j in range(count):
                sums[j] += total[j]


def _size_of_l(
    drift: Array, targets: Array, smooth: Array, apart: float, is_node: bool
) -> Array:
    """``|L|`` up to a constant or, at the nodes, ``|L'|`` per `_RADIUS`.

    No node's drift is further than ``apart`` from a target's.
    """
    size, reach = drift.size, int(_RADIUS + apart)
    nodes = drift.take(np.arange(-reach, size + reach), mode="wrap")
    out = np.zeros((2, size))
    out[0] = 1
    series, skip = _polynomial(), 0 if is_node else reach + 1
    in_pieces(
        lambda a, b: _neighbours(series, nodes, targets, skip, out, a, b),
        size,
        4.0 * reach * size,
    )
    out[1] /= 2
    out[1] += smooth
    return np.sqrt(out[0], out=out[0]) * np.exp(out[1], out=out[1])


@kernel
def _apply_smooth_part(modes: Array, size: int) -> None:
    """Multiply by the Fourier coefficients of the logarithm's smooth part."""
    modes[0] = 0
    for k in range(1, modes.size):
        modes[k] *= -math.erfc(k * (2 * _CUT**0.5 / size)) / k


@kernel
def _drift(high: Array, low: Array) -> Array:
    """``N u_j - j``, without the rounding of ``N u_j``."""
    out = np.empty(high.size)
    for j in range(high.size):
        out[j] = fma(low[j], high.size, fma(high[j], high.size, -(j - high.size // 2)))
    return out


def _clear_place(drift: Array) -> float:
    """The offset of the even grid that stays furthest from every node."""
    places = drift - np.floor(drift)
    places.sort()
    start, width, _ = widest_gap(places, 0.0)
    place = start + width / 2
    return place + round(drift.sum() / drift.size - place)


@kernel
def _turns(first: int, rate: float, out: Array) -> None:
    for k in range(out.size):
        cosine, sine = cos_sin((first + k) * rate)
        out[k] = complex(cosine, sine)


@kernel
def _scalings(drift: Array, values: Array, gains: Array, grid: Array) -> float:
    """Fill ``grid``, from its middle point on, and finish the nodes' ``gains``.

    A point's sign is that of ``L(g) sin(pi N (g - u))``, for ``u`` just past it.
    Returns the mean square of the nodes' closeness to the grid.
    """
    size = drift.size
    inside, passed, total = np.zeros(size), 0, 0.0
    for j in range(size):
        cell = j + int(np.floor(drift[j]))
        if not 0 <= cell < size:
            passed, cell = passed + cell // size, cell % size
        inside[cell] += 1
    for m in range(size):
        place = m - size // 2 + size * (m < size // 2)
        grid[place] = values[m] * (1 - 2 * ((passed + m) & 1)) / size
        passed += int(inside[m])
    for j in range(size):
        closeness = np.pi / cos_sin(drift[j] / 2)[1]
        gains[j] *= closeness / size
        total += closeness**2
    return total / size


@reordering_kernel
def _condition(drift: Array, values: Array, gains: Array, weights: Array) -> float:
    """From the densest clump of samples, and the largest rows and columns of the
    inverse, whose entries are ``values[m] gains[j] / distance``.
    """
    size, m, j, cell = drift.size, 0, 0, 0
    left = right = clump = densest = row = column = 0.0
    for i in range(size):
        if values[i] ** 2 > left:
            m, left = i, values[i] ** 2
        if gains[i] ** 2 / weights[i] > right:
            j, right = i, gains[i] ** 2 / weights[i]
        before, cell = cell, int(i + drift[i] - drift[0])
        clump = clump * (cell == before) + weights[i]
        # Two samples that share a cell may still be a whole spacing apart.
        densest = max(densest, 0.6 * clump, weights[i])
    for i in range(size):
        along, across = abs(i + drift[i] - m), abs(i - j - drift[j])
        row += gains[i] ** 2 / weights[i] / min(along, abs(size - along)) ** 2
        column += values[i] ** 2 / min(across, abs(size - across)) ** 2
    total = densest * max(left * row, right * column)
    return max(1.0, total) if row + column < np.inf else np.inf


class Lagrange:
    """A direct solver for one dimension, no prior and M = N."""

    name = "barycentric"
    iterations = 0
    converged = True
    worst_condition = EPSILON**-2

    def __init__(self, system: System) -> None:
        self._transform = transform = system.transform
        size, (high, low) = system.size, transform.turns
        order = high[0].argsort(kind="stable")
        drift = _drift(high[0].take(order), low[0].take(order))
        offset = _clear_place(drift)
        drift -= offset
        lowest, highest = float(drift.min()), float(drift.max())
        if (furthest := max(highest, -lowest)) > _MOST_DRIFT:
            raise BreakdownError
        # Point m of the grid lies at (m - N // 2 + offset) / N.
        half = size // 2
        turn = np.empty(2 * half + 1, complex)
        _turns(-half, offset / size, turn)
        self._turn = turn[:size]
        smooth = transform.half_adjoint(np.ones((1, size)))
        _apply_smooth_part(smooth[0], size)
        at_grid = real_values(smooth * turn[half:], size, size - half)[0, -size:] / 2
        at_nodes = transform.half_forward(smooth)[0].take(order)
        with np.errstate(all="ignore"):
            values = _size_of_l(drift, np.zeros(size), at_grid, furthest, False)
            gains = _RADIUS / _size_of_l(drift, drift, at_nodes, highest - lowest, True)
        weights = system.weights.take(order)
        self.condition_number = _condition(drift, values, gains, weights)
        if not self.condition_number < self.worst_condition:
            raise BreakdownError
        self._grid, self._nodes = np.empty(size), np.empty(size)
        closeness = _scalings(drift, values, gains, self._grid)
        self._nodes[order] = gains
        # Rounding in the transform grows as a node nears a point of the grid.
        growth = math.sqrt(closeness * self.condition_number)
        self.contraction = min(0.5, _ACCURACY + EPSILON * growth)

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        work = self._transform.adjoint(residual * self._nodes) * self._turn
        work = complex_fft(work, 1)
        work *= self._grid
        work = complex_fft(work, -1)
        work *= self._turn.conj()
        return work
