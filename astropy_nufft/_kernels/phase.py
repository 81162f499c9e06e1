"""Two-double arithmetic, and phases reduced with it.

A phase of a million turns, held in one double, is wrong by 1e-10 of a turn. Held
as an unevaluated sum ``high + low``, its whole turns can be dropped exactly.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from .jit import kernel
from .simd import fma

Pair = tuple[float, float]


class TwoDouble(NamedTuple):
    """Coordinates ``high + low``, each part of shape (d, N)."""

    high: Array
    low: Array

    @classmethod
    def of(cls, values: Array) -> "TwoDouble":
        high = np.array(values, dtype=float, ndmin=2, order="C")
        return cls(high, np.zeros_like(high))

    def take(self, index: Array) -> "TwoDouble":
        return TwoDouble(self.high.take(index, axis=1), self.low.take(index, axis=1))


@kernel
def add(a: Pair, b: Pair) -> Pair:
    high = a[0] + b[0]
    part = high - a[0]
    low = (a[0] - (high - part)) + (b[0] - part) + (a[1] + b[1])
    total = high + low
    return total, low - (total - high)


@kernel
def multiply(a: Pair, b: Pair) -> Pair:
    high = a[0] * b[0]
    return high, fma(a[0], b[1], fma(a[1], b[0], fma(a[0], b[0], -high)))


@kernel
def divide(a: Pair, b: Pair) -> Pair:
    inverse = 1.0 / b[0]
    high = a[0] * inverse
    return high, (fma(-high, b[0], a[0]) + fma(-high, b[1], a[1])) * inverse


@kernel
def _reduce(
    high: Array, low: Array, origin: Pair, width: float, turns: Array, rest: Array
) -> None:
    for j in range(high.size):
        offset = add((high[j], low[j]), (-origin[0], -origin[1]))
        whole, part = divide(offset, (width, 0.0))
        turns[j], rest[j] = add((whole - np.rint(whole), 0.0), (part, 0.0))


def to_turns(x: TwoDouble, origin: TwoDouble, width: Array) -> TwoDouble:
    """``(x - origin) / width``, less the nearest whole number, on each axis."""
    turns = TwoDouble(np.empty(x.high.shape), np.empty(x.high.shape))
    for axis, length in enumerate(width):
        start = (float(origin.high[axis, 0]), float(origin.low[axis, 0]))
        high, low = turns.high[axis], turns.low[axis]
        _reduce(x.high[axis], x.low[axis], start, float(length), high, low)
    return turns


@kernel
def widest_gap(turns: Array, least: float) -> tuple[float, float, int]:
    """Around a circle of sorted points: the widest gap's start and its width, and how
    many gaps are wider than ``least``.
    """
    start, width, count = 0.0, -1.0, 0
    for j in range(turns.size):
        gap = (turns[j + 1] if j + 1 < turns.size else turns[0] + 1) - turns[j]
        count += gap > least
        if gap > width:
            start, width = turns[j], gap
    return start, width, count


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """``a + b`` rounded, and its rounding error."""
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def shift(x: TwoDouble, origin: TwoDouble) -> TwoDouble:
    """``x - origin``."""
    high, low = two_sum(x.high, -origin.high)
    if x.low.any() or origin.low.any():
        high, low = two_sum(high, low + (x.low - origin.low))
    return TwoDouble(high, low)


# Taylor series of sin(2 pi r) / r and cos(2 pi r) in r**2, highest power first.
# For |r| <= 1/8 the first term left out is below 1e-17.
_SINE, _COSINE = (
    tuple(
        (-1) ** (n // 2) * math.tau**n / math.factorial(n) for n in range(top, -1, -2)
    )
    for top in (17, 16)
)


@kernel
def cos_sin(turns: float) -> Pair:
    """Cosine and sine of ``2 pi turns``, free of calls so that loops vectorise."""
    turns -= np.rint(turns)
    quarter = np.rint(4.0 * turns)
    r = fma(quarter, -0.25, turns)
    square = r * r
    cosine, sine = _COSINE[0], _SINE[0]
    for i in range(1, len(_SINE)):
        cosine = fma(cosine, square, _COSINE[i])
        sine = fma(sine, square, _SINE[i])
    sine *= r
    along = 1.0 - abs(quarter)
    across = quarter * (2.0 - abs(quarter))
    return fma(along, cosine, -across * sine), fma(along, sine, across * cosine)
