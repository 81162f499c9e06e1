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
from .._kernels.jit import kernel
from .._kernels.long_fft import complex_fft, real_values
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
        """By quadrature, in a form without the two singularities."""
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


def _size_of_l(drift: Array, targets: Array, smooth: Array, is_node: bool) -> Array:
    """``|L|`` up to a constant or, at the nodes, ``|L'|`` per `_RADIUS`."""
    size = drift.size
    reach = int(_RADIUS + max(drift.max() - targets.min(), targets.max() - drift.min()))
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
    places = np.sort(drift - np.floor(drift))
    gaps = np.diff(places, append=places[0] + 1)
    widest = gaps.argmax()
    place = places[widest] + gaps[widest] / 2
    return float(place + np.rint(drift.mean() - place))


def _signs(drift: Array) -> Array:
    """The sign of ``L(g) sin(pi N (g - u))`` along the grid, for ``u`` just past it."""
    place = np.arange(drift.size)
    wraps, cells = np.divmod(place + np.floor(drift).astype(int), drift.size)
    inside = np.bincount(cells, minlength=drift.size)
    passed = np.cumsum(inside) - inside
    return 1 - 2 * ((passed + place + wraps.sum()) & 1)


def _condition(drift: Array, values: Array, gains: Array, weights: Array) -> float:
    """From the densest clump of samples, and the largest rows and columns of the
    inverse, whose entries are ``values[m] gains[j] / distance``.
    """
    size = drift.size
    place = np.arange(size, dtype=float)
    nodes, left, right = place + drift, values**2, gains**2 / weights

    def total(squares: Array, distance: Array) -> float:
        np.abs(distance, out=distance)
        np.subtract(size, distance, out=distance, where=distance > size / 2)
        distance *= distance
        return float(np.divide(squares, distance, out=distance).sum())

    m, j = left.argmax(), right.argmax()
    row, column = (
        left[m] * total(right, nodes - m),
        right[j] * total(left, place - nodes[j]),
    )
    clump = np.bincount((nodes - nodes[0]).astype(int), weights).max()
    # Two samples that share a cell may still be a whole spacing apart.
    return max(1.0, float(max(0.6 * clump, weights.max()) * max(row, column)))


class Lagrange:
    """A direct solver for one dimension, no prior and M = N."""

    name = "barycentric"
    iterations = 0
    converged = True
    worst_condition = EPSILON**-2

    def __init__(self, system: System) -> None:
        self._transform = transform = system.transform
        size, (high, low) = system.size, transform.turns
        order = np.argsort(high[0], kind="stable")
        drift = _drift(high[0, order], low[0, order])
        offset = _clear_place(drift)
        drift -= offset
        if np.abs(drift).max() > _MOST_DRIFT:
            raise BreakdownError
        # Point m of the grid lies at (m - N // 2 + offset) / N.
        k = np.arange(size // 2 + 1)
        turn = np.exp(k * (2j * np.pi * offset / size))
        self._turn = np.concatenate([turn[:0:-1].conj(), turn])[:size]
        smooth = transform.half_adjoint(np.ones((1, size)))
        _apply_smooth_part(smooth[0], size)
        at_grid = np.roll(real_values(smooth * turn, size)[0], size // 2) / 2
        at_nodes = transform.half_forward(smooth)[0, order]
        with np.errstate(all="ignore"):
            values = _size_of_l(drift, np.zeros(size), at_grid, False)
            gains = _RADIUS / _size_of_l(drift, drift, at_nodes, True)
            weights = system.weights[order]
            self.condition_number = _condition(drift, values, gains, weights)
        if not (
            np.isfinite(gains).all() and self.condition_number < self.worst_condition
        ):
            raise BreakdownError
        self._grid = np.roll(values * _signs(drift), -(size // 2)) / size
        closeness = np.pi / np.sin(np.pi * drift)
        self._nodes = np.empty(size)
        self._nodes[order] = gains * closeness / size
        # Rounding in the transform grows as a node nears a point of the grid.
        growth = np.sqrt(np.mean(closeness**2) * self.condition_number)
        self.contraction = float(min(0.5, _ACCURACY + EPSILON * growth))

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        work = self._transform.adjoint(residual * self._nodes) * self._turn
        work = complex_fft(work, 1)
        work *= self._grid
        work = complex_fft(work, -1)
        work *= self._turn.conj()
        return work
