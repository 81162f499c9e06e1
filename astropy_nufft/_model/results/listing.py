"""A solution with what every table says of its signals."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..prior import SYSTEMATIC
from ..search import one_more
from .coherence import frequency_errors
from .odds import Odds, odds_of
from .relations import independent
from .rhythms import rhythm_of
from .solution import Solution


@dataclass(frozen=True, eq=False)
class Listing:
    """Arrays have an entry for each of the solution's signals."""

    solution: Solution

    @cached_property
    def odds(self) -> Odds:
        return odds_of(self.solution)

    @cached_property
    def errors(self) -> Array:
        """The standard error of each signal's frequency."""
        return frequency_errors(self.solution)

    @cached_property
    def rhythms(self) -> Array:
        """The name of any rhythm of the sampling that a frequency matches."""
        solution, order = self.solution, self.solution.leading
        names = rhythm_of(
            solution.setting, order * solution.frequencies, order * self.errors
        )
        return np.where(self.solution.is_known, "", names)

    @cached_property
    def credence(self) -> Array:
        """The chance that a signal is the star's, and not the instrument's."""
        return np.where(self.rhythms != "", SYSTEMATIC, 1)

    @cached_property
    def probability(self) -> Array:
        """The chance that a frequency is its signal's own."""
        return self.odds.probability * self.credence

    @cached_property
    def independent(self) -> list[int]:
        """The signals that are a star's own, strongest first."""
        return independent(self.solution, self.errors)

    def with_candidate(self, has_rows: Callable[["Listing"], object]) -> "Listing":
        """The listing with the best refused signal that gives a table a row, if any."""
        others = (Listing(Solution.of(one)) for one in one_more(self.solution.found))
        return next(filter(has_rows, others), self)
