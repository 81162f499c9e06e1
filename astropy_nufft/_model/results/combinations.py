"""Frequencies named as harmonics and sums of stronger ones."""

import numpy as np

from ..._base.typing import Array

#: Combinations are sought among this many of the strongest independent lines.
_PARENTS = 5
#: The highest order of a harmonic, and of a combination of two lines.
_HARMONIC_ORDER, _COMBINATION_ORDER = 20, 6


def relations(frequency: Array, error: Array, span: float) -> list[str]:
    """Name lines, given strongest first, as sums of stronger independent ones."""
    names: list[str] = []
    parents: list[int] = []
    multiples: list[dict[int, int]] = []
    order = centre = variance = np.zeros(0)
    for index, (f, sigma) in enumerate(zip(frequency, error)):
        # Real stars drift, so formal errors alone would be too strict.
        tolerance = np.clip(4 * np.sqrt(sigma**2 + variance), 0.05 / span, 0.5 / span)
        miss, name = np.abs(f - centre) / tolerance, ""
        if (miss < 1).any():
            name = _name(multiples[np.where(miss < 1, order + miss, np.inf).argmin()])
        names.append(name)
        if not name and len(parents) < _PARENTS and f * span > 3:
            multiples += _multiples(index, parents)
            parents.append(index)
            factors = np.array([[t.get(i, 0) for i in parents] for t in multiples])
            order, centre = np.abs(factors).sum(axis=1), factors @ frequency[parents]
            variance = factors**2 @ error[parents] ** 2
    return names


def _multiples(new: int, parents: list[int]) -> list[dict[int, int]]:
    found = [{new: n} for n in range(2, _HARMONIC_ORDER + 1)]
    for old in parents:
        # High orders of minor lines would match by chance.
        most = _COMBINATION_ORDER if len(parents) == 1 else 3
        extra = 4 if len(parents) == 1 else 0
        found += [
            {old: m, new: n}
            for n in range(-most, most + 1)
            for m in range(-most, most + extra + 1)
            if m
            and n
            and max(m, n) > 0
            and abs(m) + abs(n) <= most + extra * (abs(n) < 3)
        ]
    return found


def _name(terms: dict[int, int]) -> str:
    parts = [
        f"{'+' if n > 0 else '-'}{abs(n) if abs(n) > 1 else ''}f{i + 1}"
        for i, n in sorted(terms.items(), key=lambda term: (term[1] < 0, term[0]))
    ]
    return "".join(parts).removeprefix("+")
