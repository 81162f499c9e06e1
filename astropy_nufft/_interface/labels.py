"""The names of a table's peaks, and how they are related."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._base.typing import Array
from .._model.results.combinations import combinations, splittings
from .._model.results.peaks import Sinusoids, tied
from .._model.results.solution import Solution


class Labels(NamedTuple):
    """One entry for each peak."""

    name: Array
    combination: Array
    splitting: Array
    period_ratio: Array


def _sum_of(terms: Iterable[tuple[int, str]]) -> str:
    """Such as 2f1-f2, from factors and names."""
    parts = [
        f"{'+' if factor > 0 else '-'}{abs(factor) if abs(factor) > 1 else ''}{name}"
        for factor, name in sorted(terms, key=lambda term: term[0] < 0)
        if factor
    ]
    return "".join(parts).removeprefix("+")


def labelled(solution: Solution, found: Sinusoids) -> tuple[Sinusoids, Labels]:
    """Some peaks, strongest first, with each combination at its parents' frequency."""
    cycles, error = solution.span * np.array([found.frequency, found.frequency_error])
    related = combinations(cycles, error, solution.has_sums)
    free = np.flatnonzero(~related.is_combined)
    middle, steps, spacing = splittings(cycles[free], error[free])
    modes = free[steps == 0]
    number = np.empty(cycles.size, int)
    number[np.r_[modes, np.setdiff1d(np.arange(cycles.size), modes)]] = range(
        cycles.size
    )
    name = np.array([f"f{one + 1}" for one in number], str)
    sums = [_sum_of(zip(row, name[related.parents])) for row in related.factors]
    for place in np.flatnonzero(steps):
        sums[free[place]] = _sum_of(
            [(1, name[free[middle[place]]]), (steps[place], "s")]
        )
    splitting, ratio = np.full((2, cycles.size), np.nan)
    splitting[free] = spacing / solution.span
    if modes.size <= 3:
        slowest, *others = modes[np.argsort(cycles[modes])].tolist() or [None]
        ratio[others] = cycles[slowest] / cycles[others] if others else ()
    labels = Labels(name, np.array(sums, str), splitting, ratio)
    return tied(solution, found, related), labels
