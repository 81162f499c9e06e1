"""Trigonometric interpolation, for as many modes as samples.

With ``L(u) = prod_j sin(pi (u - u_j))`` and ``w_j = 1 / L'(u_j)``, the first
barycentric form is ``y(u) = L(u) sum_j w_j y_j / sin(pi (u - u_j))``. An even number
of modes is off centre by half a mode, which turns each term by
``exp(-i pi (u - u_j))``. The form is evaluated on the even grid in two-double
arithmetic, and an FFT follows. ``T`` is never formed, so only the rounding of the
samples themselves is amplified. It takes O(N^2) time.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.typing import Array
from .._kernels.jit import kernel
from .._kernels.phase import Pair, TwoDouble, add, divide, multiply, to_turns
from .._kernels.threads import in_pieces
from .base import BreakdownError
from .system import System, norms

_PI = (3.141592653589793, 1.2246467991473532e-16)
#: Stands for a sine that is zero but for rounding, and cancels between L and the sum.
_TINY = 2.0**-200
#: Products are rescaled by this power of two before they can overflow.
_SHIFT = 300
_BLOCK = 128
#: Measured nanoseconds for one pair of points.
_PAIR_COST = 2.0


@kernel
def _half_angles(high: Array, low: Array) -> Array:
    """Rows: cos(pi u) as two doubles, then sin(pi u)."""
    out = np.empty((4, high.size))
    for j in range(high.size):
        angle = multiply(_PI, (high[j], low[j]))
        term, cosine, sine = (1.0, 0.0), (0.0, 0.0), (0.0, 0.0)
        for n in range(1, 37, 2):
            cosine = add(cosine, term)
            term = divide(multiply(term, angle), (float(n), 0.0))
            sine = add(sine, term)
            term = divide(multiply(term, angle), (-n - 1.0, 0.0))
        out[0, j], out[1, j] = cosine
        out[2, j], out[3, j] = sine
    return out


@kernel
def _sines(targets: Array, start: int, nodes: Array, j: int, out: Array) -> None:
    """``2 sin(pi (target - node j))`` for a block of targets."""
    cosine = (2 * nodes[0, j], 2 * nodes[1, j])
    sine = (-2 * nodes[2, j], -2 * nodes[3, j])
    c, c_low = targets[0, start:], targets[1, start:]
    s, s_low = targets[2, start:], targets[3, start:]
    high, low = out[0], out[1]
    for m in range(min(_BLOCK, c.size)):
        value = add(
            multiply((s[m], s_low[m]), cosine), multiply((c[m], c_low[m]), sine)
        )
        high[m], low[m] = _TINY if abs(value[0]) < 1e-30 else value[0], value[1]


@kernel
def _products(targets: Array, nodes: Array, out: Array, a: int, b: int) -> None:
    """Rows of ``out``: the product over nodes as two doubles, and its exponent."""
    sines = np.empty((2, _BLOCK))
    for start in range(a, b, _BLOCK):
        high, low, power = out[0, start:b], out[1, start:b], out[2, start:b]
        for j in range(nodes.shape[1]):
            _sines(targets, start, nodes, j, sines)
            for m in range(min(_BLOCK, b - start)):
                value = multiply((high[m], low[m]), (sines[0, m], sines[1, m]))
                small = abs(value[0]) < 2.0**-_SHIFT
                large = abs(value[0]) > 2.0**_SHIFT
                scale = 2.0**_SHIFT if small else 2.0**-_SHIFT if large else 1.0
                high[m], low[m] = value[0] * scale, value[1] * scale
                power[m] += -_SHIFT if small else _SHIFT if large else 0


@kernel
def _strengths(slopes: Array, turn: Array, y: Array) -> Array:
    """``y_j turn_j / L'(u_j)``, by real and imaginary row, in two doubles."""
    out = np.empty((2 * len(y), 2, y.shape[1]))
    for row in range(len(y)):
        for j in range(y.shape[1]):
            slope: Pair = (slopes[0, j], slopes[1, j])
            real = divide((y[row, j].real, 0.0), slope)
            imag = divide((y[row, j].imag, 0.0), slope)
            c, s = (turn[0, j], turn[1, j]), (turn[2, j], turn[3, j])
            first = add(multiply(real, c), multiply(imag, (-s[0], -s[1])))
            second = add(multiply(real, s), multiply(imag, c))
            out[2 * row, 0, j], out[2 * row, 1, j] = first
            out[2 * row + 1, 0, j], out[2 * row + 1, 1, j] = second
    return out


@kernel
def _sums(
    targets: Array, nodes: Array, strengths: Array, out: Array, a: int, b: int
) -> None:
    sines = np.empty((2, _BLOCK))
    for start in range(a, b, _BLOCK):
        count = min(_BLOCK, b - start)
        for j in range(nodes.shape[1]):
            _sines(targets, start, nodes, j, sines)
            for row in range(len(out)):
                high, low = out[row, 0, start:], out[row, 1, start:]
                strength = (strengths[row, 0, j], strengths[row, 1, j])
                for m in range(count):
                    term = divide(strength, (sines[0, m], sines[1, m]))
                    high[m], low[m] = add((high[m], low[m]), term)


def _by_blocks(task: Callable[[int, int], None], size: int, signals: int) -> None:
    in_pieces(
        lambda a, b: task(a * _BLOCK, min(b * _BLOCK, size)),
        -(-size // _BLOCK),
        _PAIR_COST * size**2 * signals,
    )


class Barycentric:
    """A direct solver for one dimension, no prior and M = N."""

    name = "barycentric"
    contraction = 0.0
    iterations = 0
    converged = True
    worst_condition = np.inf

    def __init__(self, system: System) -> None:
        size = system.size
        turns = system.transform.turns
        even = to_turns(
            TwoDouble.of(np.arange(size)), TwoDouble.of(np.zeros(1)), np.array([size])
        )
        self._nodes = _half_angles(turns.high[0], turns.low[0])
        self._grid = _half_angles(even.high[0], even.low[0])
        # A node's own factor is _TINY, which leaves the derivative.
        self._slopes = self._polynomial(self._nodes, 1 / _TINY)
        self._scale = self._polynomial(self._grid, 1.0).sum(axis=0) + 0j
        self._turn = np.zeros_like(self._nodes)
        self._turn[0] = 1
        if size % 2 == 0:
            self._turn = self._nodes
            self._scale *= self._grid[0] - 1j * self._grid[2]
        self.condition_number = self._estimate_condition(system)

    def _polynomial(self, targets: Array, factor: float) -> Array:
        size = targets.shape[1]
        out = np.zeros((3, size))
        out[0] = 1
        _by_blocks(partial(_products, targets, self._nodes, out), size, 1)
        exponent = out[2] + np.log2(np.abs(out[0]) * factor)
        # Beyond this, rounding is amplified more than 1e30 times.
        if exponent.max() > 200 or (factor > 1 and exponent.min() < -200):
            raise BreakdownError
        return np.ldexp(out[:2] * factor, out[2].astype(np.intc))

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        size = residual.shape[1]
        y = np.array(residual, dtype=complex, order="C")
        strengths = _strengths(self._slopes, self._turn, y)
        sums = np.zeros_like(strengths)
        _by_blocks(
            partial(_sums, self._grid, self._nodes, strengths, sums), size, len(y)
        )
        values = (sums[::2, 0] + 1j * sums[1::2, 0]) * self._scale
        return np.fft.fftshift(np.fft.fft(values, norm="forward"), axes=-1)

    def _estimate_condition(self, system: System) -> float:
        # The samples that are amplified most are those with the largest w_j.
        gain = 1 / (self._slopes[0] * np.sqrt(system.weights))
        probe = (gain / np.abs(gain).max()) ** 3 * (self._turn[0] - 1j * self._turn[2])
        response = self.correct((probe / np.sqrt(system.weights))[None], None)
        growth = float(norms(response)[0] / norms(probe[None])[0]) ** 2
        return max(1.0, system.largest_eigenvalue * growth)
