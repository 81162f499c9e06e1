"""Frequencies that follow from stronger ones: harmonics, sums and equal splittings.

Frequencies are in cycles over the span, and come strongest first.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array

#: Combinations are sought among this many of the strongest independent lines.
_PARENTS = 5
#: The highest multiple in a harmonic; of the first line and of the second, in their
#: sums; and of any others in theirs.
_HARMONIC, _FIRST, _SECOND, _OTHERS = 128, 24, 6, 3
#: Real stars drift, so a match may be out by this many cycles, whatever the errors.
_LEAST = 0.05
#: A line is labelled only if chance would put it so near with a lower probability.
_CHANCE = 0.01
#: Each later parent makes a combination less likely, by this share of an order.
_WEAKER = 0.25
#: The members of a multiplet lie within this share of its frequency.
_MULTIPLET = 0.1
#: A match of a kind that the star has shown already needs only these odds on it.
_ODDS = 10.0


class Combinations(NamedTuple):
    #: The places of the lines that others are made of.
    parents: list[int]
    #: For each line, its factor on each parent. They are zero for an independent one.
    factors: Array

    @property
    def is_combined(self) -> Array:
        return np.count_nonzero(self.factors, axis=1) > 0


def _tolerance(variance: Array) -> Array:
    return np.clip(4 * np.sqrt(variance), _LEAST, 0.5)


def _candidates(parents: Array, has_sums: bool) -> Array:
    """Rows of factors: the last parent's harmonics, and its sums with the others.

    Its mirror image in a close parent is left out, since that makes a multiplet.
    """
    unit, new = np.eye(_PARENTS, dtype=int), parents.size - 1
    first, second = (_FIRST, _SECOND) if new == 1 else (_OTHERS, _OTHERS - 1)
    m, n = np.mgrid[-first : first + 1, -second : second + 1].reshape(2, -1, 1)
    is_sum = ((m * n != 0) & (np.abs(m) + np.abs(n) <= first))[:, 0]
    is_mirror = ((m == 2) & (n == -1))[:, 0]
    is_close = np.abs(parents - parents[new]) < _MULTIPLET * parents
    sums = [
        (m * unit[old] + n * unit[new])[is_sum & ~(is_mirror & is_close[old])]
        for old in range(new * has_sums)
    ]
    return np.vstack([np.arange(2, _HARMONIC + 1)[:, None] * unit[new], *sums])


def combinations(frequency: Array, error: Array, has_sums: bool = True) -> Combinations:
    """Each line as a harmonic or a sum of stronger, independent ones.

    The chance of a match counts every combination nearby that is at least as simple,
    and that no other line has taken.
    """
    parents: list[int] = []
    factors, left = (
        np.zeros((frequency.size, _PARENTS), int),
        np.zeros((0, _PARENTS), int),
    )
    centre = variance = order = np.zeros(0)
    for index, (one, sigma) in enumerate(zip(frequency, error)):
        miss = np.abs(one - centre)
        if (matches := np.flatnonzero(miss < _tolerance(sigma**2 + variance))).size:
            best, band = matches[order[matches].argmin()], frequency[parents[0]]
            rivals = np.sum((order <= order[best]) & (miss < band / 2))
            # It had such a chance at each order, which doubles the total.
            chance = 4 * miss[best] * rivals / band
            # The simplest are expected, and so are more in a star that has shown some.
            seen, is_simplest = np.isinf(order).sum(), order[best] <= 2 + _WEAKER
            if chance < _CHANCE + (seen + is_simplest) / (index - seen) / _ODDS:
                factors[index], order[best] = left[best], np.inf
        if not factors[index].any() and len(parents) < _PARENTS and one > 3:
            parents.append(index)
            new = _candidates(frequency[parents], has_sums)
            left = np.vstack([left, new])
            order = np.r_[order, np.abs(new) @ (1 + _WEAKER * np.arange(_PARENTS))]
            centre = left[:, : len(parents)] @ frequency[parents]
            variance = left[:, : len(parents)] ** 2 @ error[parents] ** 2
    return Combinations(parents, factors[:, : len(parents)])


def splittings(frequency: Array, error: Array) -> tuple[Array, Array, Array]:
    """Each line's multiplet: its middle line, the line's steps from that, and the step.

    A multiplet has a weaker line on each side of a stronger, at one distance. A line in
    none is its own middle, with a step of NaN.
    """
    middle, steps = np.arange(frequency.size), np.zeros(frequency.size, int)
    spacing = np.full(frequency.size, np.nan)
    for index, centre in enumerate(frequency):
        if middle[index] != index:
            continue
        offset = frequency - centre
        is_near = np.abs(offset) < _MULTIPLET * centre
        density = is_near.sum() / (2 * _MULTIPLET * centre)
        near = np.flatnonzero(is_near & (middle > index))
        near = near[np.argsort(np.abs(offset[near]))]
        below, above = near[offset[near] < 0], near[offset[near] > 0]
        variance = error[below, None] ** 2 + error[above] ** 2 + 4 * error[index] ** 2
        miss = np.abs(offset[below, None] + offset[above])
        # Each nearer line on one side had its chance of a partner too.
        chance = 2 * miss * density * np.arange(1, below.size + 1)[:, None]
        # Every stronger line had its chance too, but not at a spacing that is known.
        is_known = (np.abs(offset[above, None] - spacing) < 2 * _LEAST).any(axis=1)
        chance *= np.where(is_known, _CHANCE * _ODDS, 1 + index / _OTHERS)
        pairs = np.argwhere((miss < _tolerance(variance)) & (chance < _CHANCE))
        if pairs.size:
            step = (offset[above[pairs[0, 1]]] - offset[below[pairs[0, 0]]]) / 2
            count = np.rint(offset[near] / step)
            is_member = np.abs(offset[near] - count * step) < _tolerance(
                error[near] ** 2 + count**2 * variance[*pairs[0]] / 4
            )
            is_member &= (np.abs(count) <= _OTHERS) & (count != 0)
            own = near[is_member]
            middle[own], steps[own] = index, count[is_member]
            spacing[own] = spacing[index] = step
    return middle, steps, spacing
