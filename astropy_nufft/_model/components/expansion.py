"""Pairs of coefficients whose prior variances follow a smooth law of their order.

The law is learned with the coefficients, and more pairs are added while the data
determine the last ones. A curve's harmonics are such pairs, and so is its drift.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import scoring

#: Pairs are added while the data determine this share of the last ones.
_DETERMINED = 0.3


@lru_cache
def law_basis(order: int) -> Array:
    """The terms of the log variance: a row for each coefficient of orders ``k``.

    They are 1, ``-log(k)``, ``-log(k)**2``, whether ``k`` is odd, and whether the
    coefficient is the second of its pair.
    """
    k = np.repeat(np.arange(1, order + 1), 2)
    terms = k**0, -np.log(k), -(np.log(k) ** 2), k % 2, np.arange(k.size) % 2
    return np.array(terms).T.copy()


class Expansion(NamedTuple):
    sizes: Array
    #: The factors on the terms of `law_basis`.
    law: Array

    @property
    def order(self) -> int:
        return self.sizes.size // 2

    @property
    def precision(self) -> Array:
        return np.exp(-np.maximum(law_basis(self.order) @ self.law, -80))

    def moved(
        self, step: Array, variance: Array, prior: Array, most: int
    ) -> tuple["Expansion", float, float]:
        """Take a step, given the posterior's variance and the ``prior`` on the law.

        Gives the expansion, with up to ``most`` pairs; the log of Occam's factor for
        the law; and the gain that the law's own step promises.
        """
        sizes, law, order = self.sizes + step, self.law.copy(), self.order
        rows = np.array([prior[0], prior[1] ** -2, 0 * law])
        occam, promise = scoring.spectrum_step(
            sizes, variance, law_basis(order), rows, law
        )
        last = -2 * min(max(order // 4, 2), order)
        determined = 1 - (variance * self.precision)[last:].mean()
        more = min(order // 2 + 2, max(most - order, 0)) * (determined > _DETERMINED)
        sizes = np.append(sizes, np.zeros(2 * more))
        return Expansion(sizes, law), occam, promise + 2 * more

    def towards(self, other: "Expansion", share: float) -> "Expansion":
        """Part of the way to what `moved` gave."""
        sizes = self.sizes + share * (other.sizes[: self.sizes.size] - self.sizes)
        return Expansion(sizes, self.law + share * (other.law - self.law))


NO_EXPANSION = Expansion(np.zeros(0), np.zeros(law_basis(1).shape[1]))
