"""Fourier sums of real samples at arbitrary frequencies."""

import numpy as np

from .._base.config import conf
from .._base.typing import Array
from . import direct, gridding
from .nudft import Nudft
from .phase import TwoDouble, to_turns
from .simd import LANES

#: Measured nanoseconds to build one node of a table, and to look up one frequency.
_NODE_COST, _LOOKUP_COST = 50.0, 15.0


class SumTable:
    """``S(f) = sum_j values_j exp(-2 pi i f t_j)`` for any ``|f| <= highest``.

    The sums are tabulated on an even grid of frequencies, with each sample divided
    by the gridding window's transform, so that interpolating with that window
    gives ``S`` to about 1e-14. Times should be centred on zero.
    """

    def __init__(self, t: TwoDouble, values: Array, highest: float) -> None:
        self._per_node = _nodes_per_frequency(t)
        count = int(highest * self._per_node) + 2 * LANES
        turns = to_turns(t, TwoDouble.of(np.zeros(1)), np.array([self._per_node]))
        scaled = values * gridding.correction(turns.high[0])
        half = Nudft(turns, (2 * count,)).half_adjoint(scaled[None])[0]
        # A power of two, of which only the start is touched, so that a frequency
        # turns into a grid position without rounding.
        self._size = 1 << (2 * count).bit_length()
        self._grid = np.zeros((2, self._size + LANES))
        for row, part, sign in zip(self._grid, (half.real, half.imag), (1, -1)):
            row[: count + 1] = part
            row[-2 * LANES : -LANES] = sign * part[LANES:0:-1]
            row[-LANES:] = part[:LANES]
        self._top = (count - LANES) / self._size

    def __call__(self, frequency: Array, derivative: int = 0) -> Array:
        """``S``, or one of its derivatives, in the shape of ``frequency``."""
        flat = frequency.reshape(1, -1)
        position = np.abs(flat) * (self._per_node / self._size)
        if not position.max(initial=0) <= self._top:
            raise ValueError("frequency lies outside the table")
        turns = TwoDouble(position, np.zeros(position.shape))
        rows = gridding.interpolate(turns, self._grid, derivative)
        rows[1 - derivative % 2] *= np.copysign(1, flat[0])
        out = np.empty(flat.size, complex)
        out.real, out.imag = rows
        if derivative:
            out *= self._per_node**derivative
        return out.reshape(frequency.shape)


class DirectSums:
    """The sums of `SumTable`, term by term."""

    def __init__(self, t: TwoDouble, values: Array) -> None:
        self._t, self._values = t, values[None]

    def __call__(self, frequency: Array) -> Array:
        return direct.analyse(frequency, self._t, self._values).reshape(frequency.shape)


def _nodes_per_frequency(t: TwoDouble) -> float:
    return 4 * float(np.abs(t.high).max())


def fourier_sums(
    t: TwoDouble, values: Array, highest: float, lookups: int, how: str = "auto"
) -> SumTable | DirectSums:
    """The quicker way to ``lookups`` sums at frequencies up to ``highest``.

    ``how`` may insist on ``"direct"``, or on ``"table"`` where one fits in memory.
    """
    nodes = highest * _nodes_per_frequency(t)
    table = _NODE_COST * (nodes + values.size) + _LOOKUP_COST * lookups + 2e5
    if how == "auto" and direct.PAIR_COST * lookups * values.size < table:
        how = "direct"
    if how == "direct" or 4 * nodes > conf.max_size:
        return DirectSums(t, values)
    return SumTable(t, values, highest)
