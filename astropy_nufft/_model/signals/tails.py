"""Whitened noise: a Gaussian core with Cauchy tails, of unknown scale and share."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import robust

#: The half width of the tails, in the core's standard deviations.
_WIDTH = 3.0
#: Prior: a series holds this many far-out samples, until some are seen. The tails hold
#: no more than this share.
_EXPECTED, _MOST = 0.2, 0.25
#: The degrees of freedom of a heavy-tailed prior.
_FREEDOM = 3


def student(pull: Array, variance: Array) -> tuple[Array, float]:
    """For a heavy-tailed prior, this far from its mean: precision and penalty."""
    ratio = 1 + pull**2 / (_FREEDOM * variance)
    penalty = (_FREEDOM + 1) / 2 * float(np.log(ratio).sum())
    return (_FREEDOM + 1) / (_FREEDOM * variance * ratio), penalty


class Tails(NamedTuple):
    #: The core's variance.
    scale: float
    share: float

    @classmethod
    def guess(cls, residual: Array, least: float) -> "Tails":
        scale = max(2.2 * np.median(residual**2), 0.01 * np.mean(residual**2))
        return cls(max(float(scale), least), 0.02)

    def log_density(self, residual: Array) -> Array:
        parts = np.empty((3, residual.size))
        robust.weigh(residual, float(self.scale), float(self.share), _WIDTH, parts)
        return np.log(parts[2])

    def weigh(self, residual: Array) -> tuple[float, Array, Array]:
        """The log-likelihood, each sample's weight, and its chance to be in a tail."""
        if not self.share:
            misfit = float(residual @ residual) / self.scale
            return -misfit / 2, np.ones(residual.size), np.zeros(residual.size)
        parts = np.empty((3, residual.size))
        total = robust.weigh(
            residual, float(self.scale), float(self.share), _WIDTH, parts
        )
        return total, parts[0], parts[1]

    def updated(self, scale: float, chance: Array) -> "Tails":
        """One step of expectation-maximisation, given the new scale."""
        share = min((chance.sum() + _EXPECTED) / chance.size, _MOST)
        return Tails(scale, share if self.share else 0.0)
