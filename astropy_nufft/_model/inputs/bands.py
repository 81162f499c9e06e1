"""The bands of one star: their amplitudes, and the pattern of their levels."""

from dataclasses import dataclass

import numpy as np

from ..._base.typing import TINY, Array
from ..prior import BAND_GAIN, BEND, BEND_SCATTER, BEND_SPREAD, BLIND_GAIN, COLOUR

#: A band's scatter measures its amplitude to this share at best: it may miss a phase.
_COVERAGE = 0.1


@dataclass(frozen=True, eq=False)
class Bands:
    #: Each sample's band.
    index: Array
    #: The logarithm of each band's wavelength, less their mean. Zero if unknown.
    colour: Array

    def __len__(self) -> int:
        return self.colour.size

    @property
    def spread(self) -> float:
        """The prior's scatter of a band's log amplitude about the trend."""
        return BAND_GAIN if self.colour.any() else BLIND_GAIN

    def gains(self, centred: Array, noise: Array) -> Array:
        """Each band's amplitude before any fit, from the variance that is not noise."""
        counts = np.bincount(self.index)
        second, fourth, floor = (
            np.bincount(self.index, part) / counts
            for part in (centred**2, centred**4, noise)
        )
        own = np.maximum(second - floor, 1e-3 * second) + TINY
        error = np.maximum(fourth - second**2, 2 * second**2) / (4 * own**2) + TINY
        error = error / np.maximum(counts - 3, 1e-3) + _COVERAGE**2
        error[second < 1e-20] = 1e6
        mean = -COLOUR[0] * self.colour
        prior = np.outer(self.colour, self.colour) * COLOUR[1] ** 2
        prior += self.spread**2 * np.eye(len(self))
        pull = np.linalg.solve(prior + np.diag(error) + 100, np.log(own) / 2 - mean)
        logs = mean + prior @ pull
        return np.exp(logs - logs.mean())

    def levels(self) -> tuple[Array, Array, Array]:
        """Patterns of mean magnitudes, as rows, with their prior mean and precision.

        With a handful of samples in each band, a wrong period often fits by moving the
        bands' levels apart. This prior charges for that. A level and a slope are free.
        """
        basis = np.linalg.svd(np.vander(self.colour, 2))[0].T
        bend = basis[2:] @ self.colour**2
        spread = BEND_SPREAD**2 * np.outer(bend, bend)
        variance, turn = np.linalg.eigh(spread + BEND_SCATTER**2 * np.eye(bend.size))
        basis[2:] = turn.T @ basis[2:]
        return basis, np.r_[0, 0, BEND * bend @ turn], np.r_[0, 0, 1 / variance]
