"""False alarms in a periodogram whose noise is part white and part red.

A peak must stand out of both. Astropy's formula gives the white noise's chance, once
the power is measured against the data less their red noise.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base.typing import TINY, Array
from .._model.restoration.periodogram import mean_square_of, normalise
from .._model.results.red_peaks import RedPeaks
from .star import Star


class FalseAlarms:
    """A star's false alarms, in one range of frequencies and one normalisation."""

    def __init__(
        self, star: Star, lowest: float, highest: float, normalization: str
    ) -> None:
        self._red = RedPeaks(star.curve.solution(), lowest, highest)
        total = star.explained(np.zeros(0), 0.0, "direct")[1]
        rest = max(total - self._red.variance, TINY)
        self._whole = total, star.weight, normalization
        self._white = rest, star.weight, normalization

    @property
    def is_red(self) -> bool:
        return self._red.exist

    def probability(self, power: Array, if_white: Callable[[Array], Any]) -> Array:
        """The chance of a peak so high, given Astropy's function for it."""
        height = mean_square_of(power, *self._whole)
        white = if_white(normalise(np.minimum(height, self._white[0]), *self._white))
        return np.fmax(self._red.chance(height), white)

    def level(self, chance: Array, if_white: Array) -> Array:
        """The power that has this chance, given Astropy's value for it."""
        height = mean_square_of(if_white, *self._white)
        # No peak explains more than the total, though red noise could be as high.
        red = np.minimum(self._red.height(chance), self._whole[0])
        return normalise(np.fmax(red, height), *self._whole)
