"""What the astronomer knows about a series, beyond its samples."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array

#: An exposure is taken to leave at least this share of a sinusoid's amplitude.
LEAST_RESPONSE = 0.01
#: The mean response of mixed exposures is taken over at most this many of them.
_QUANTILES = 64


class Known(NamedTuple):
    """Frequencies that are always fitted. An error of zero holds one fixed."""

    frequency: Array
    error: Array


NOTHING_KNOWN = Known(np.zeros(0), np.zeros(0))


@dataclass(frozen=True, eq=False)
class Exposure:
    """Each sample is the mean over a time that is centred on it.

    Fits use a line's *apparent* amplitude, which is the star's times `response`. So
    equal exposures do not change a search at all.
    """

    durations: Array
    weights: Array

    @cached_property
    def is_mixed(self) -> bool:
        return bool(np.ptp(self.durations) > 1e-3 * self.durations.max())

    @cached_property
    def _distinct(self) -> tuple[Array, Array]:
        return np.unique(self.durations, return_inverse=True)

    @cached_property
    def _usual(self) -> tuple[Array, Array]:
        """A few durations that stand for all, and their shares of the weight."""
        durations, index = self._distinct
        weights = np.bincount(index, self.weights) / self.weights.sum()
        part = np.arange(durations.size) * _QUANTILES // max(durations.size, _QUANTILES)
        shares = np.bincount(part, weights)
        return np.bincount(part, weights * durations) / shares, shares

    def exact_response(self, frequency: Array) -> Array:
        """The share of the amplitude that is seen: for mixed exposures, its rms."""
        durations, shares = self._usual
        if not self.is_mixed:
            return np.sinc(frequency * (shares @ durations))
        return np.sqrt(
            sum(s * np.sinc(frequency * d) ** 2 for d, s in zip(durations, shares))
        )

    def response(self, frequency: Array) -> Array:
        """`exact_response`, kept away from zero."""
        exact = self.exact_response(frequency)
        return np.copysign(np.maximum(np.abs(exact), LEAST_RESPONSE), exact)

    def factors(self, frequency: Array) -> Array:
        """Each sample's share of each apparent amplitude, where exposures are mixed."""
        durations, index = self._distinct
        table = (
            np.sinc(np.outer(frequency, durations)) / self.response(frequency)[:, None]
        )
        return table[:, index]


@dataclass(frozen=True, eq=False)
class Steering:
    known: Known = NOTHING_KNOWN
    #: A row for each, in the order of the samples.
    regressors: Array | None = None
    #: For each sample.
    exposure: Array | None = None

    def __bool__(self) -> bool:
        parts = self.regressors, self.exposure
        return bool(self.known.frequency.size) or any(p is not None for p in parts)
