"""Frequencies named as harmonics and sums of stronger ones."""

import numpy as np

from ..._base.typing import Array

#: Combinations are sought among this many of the strongest independent lines.
_PARENTS = 5
#: The highest multiple in a harmonic; and of each of the first two lines, in a sum.
_HARMONIC_ORDER, _FIRST_ORDER, _SECOND_ORDER = 20, 14, 6
#: Real stars drift, so a match may be out by this many cycles, whatever the errors.
_LEAST = 0.05


def relations(
    frequency: Array, error: Array, span: float, highest: int = 1
) -> list[str]:
    """Name lines, given strongest first, as sums of stronger independent ones.

    High orders would match by chance, so a sum's may exceed by only two the highest of
    those before it. That starts as the ``highest`` harmonic of the strongest.
    """
    names: list[str] = []
    parents: list[int] = []
    multiples: list[dict[int, int]] = []
    order = centre = variance = is_sum = np.zeros(0)
    for index, (f, sigma) in enumerate(zip(frequency, error)):
        tolerance = np.clip(4 * np.sqrt(sigma**2 + variance), _LEAST / span, 0.5 / span)
        miss, name = np.abs(f - centre) / tolerance, ""
        if (is_match := (miss < 1) & (order * is_sum <= highest + 2)).any():
            best = np.where(is_match, order + miss, np.inf).argmin()
            name, highest = _name(multiples[best]), max(highest, order[best])
        names.append(name)
        if not name and len(parents) < _PARENTS and f * span > 3:
            multiples += _multiples(index, parents)
            parents.append(index)
            factors = np.array([[t.get(i, 0) for i in parents] for t in multiples])
            order, centre = np.abs(factors).sum(axis=1), factors @ frequency[parents]
            variance = factors**2 @ error[parents] ** 2
            is_sum = np.count_nonzero(factors, axis=1) > 1
    return names


def _multiples(new: int, parents: list[int]) -> list[dict[int, int]]:
    """The factors on a new line in its harmonics, and in its sums with each parent."""
    first, second = (_FIRST_ORDER, _SECOND_ORDER) if len(parents) == 1 else (3, 2)
    return [{new: n} for n in range(2, _HARMONIC_ORDER + 1)] + [
        {old: m, new: n}
        for old in parents
        for n in range(-second, second + 1)
        for m in range(abs(n) - first, first - abs(n) + 1)
        if m * n and max(m, n) > 0
    ]


def _name(terms: dict[int, int]) -> str:
    parts = [
        f"{'+' if n > 0 else '-'}{abs(n) if abs(n) > 1 else ''}f{i + 1}"
        for i, n in sorted(terms.items(), key=lambda term: (term[1] < 0, term[0]))
    ]
    return "".join(parts).removeprefix("+")
