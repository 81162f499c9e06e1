"""Sets of coefficients whose prior variances follow a smooth law of their order.

The law is learned with the coefficients, and more sets are added while the data
determine the last ones. A curve's harmonics come in pairs, and its drift in fours.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import scoring

#: Sets are added while the data determine this share of the last ones.
_DETERMINED = 0.3


@lru_cache
def law_basis(order: int, width: int = 2) -> Array:
    """The terms of the log variance: a row for each coefficient of orders ``k``.

    They are 1, ``-log(k)``, ``-log(k)**2``, whether ``k`` is odd, and whether the
    coefficient is the second of its set; in sets of four, also whether it is later.
    """
    k, place = np.divmod(np.arange(width, width * (order + 1)), width)
    terms = k**0, -np.log(k), -(np.log(k) ** 2), k % 2, place == 1, place > 1
    return np.array(terms[: 5 + (width > 2)]).T.copy()


class Expansion(NamedTuple):
    sizes: Array
    #: The factors on the terms of `law_basis`.
    law: Array
    #: The coefficients in a set.
    width: int = 2

    @property
    def order(self) -> int:
        return self.sizes.size // self.width

    @property
    def columns(self) -> Array:
        """A row for each place in a set."""
        return self.sizes.reshape(-1, self.width).T

    @property
    def precision(self) -> Array:
        return np.exp(-np.maximum(law_basis(self.order, self.width) @ self.law, -80))

    def moved(
        self, step: Array, variance: Array, prior: Array, most: int
    ) -> tuple["Expansion", float, float]:
        """Take a step, given the posterior's variance and the ``prior`` on the law.

        Gives the expansion, with up to ``most`` sets; the log of Occam's factor for
        the law; and the gain that the law's own step promises.
        """
        sizes, law, order = self.sizes + step, self.law.copy(), self.order
        rows = np.array([prior[0, : law.size], prior[1, : law.size] ** -2, 0 * law])
        occam, promise = scoring.spectrum_step(
            sizes, variance, law_basis(order, self.width), rows, law
        )
        last = -self.width * min(max(order // 4, 2), order)
        determined = 1 - (variance * self.precision)[last:].mean()
        more = min(order // 2 + 2, max(most - order, 0)) * (determined > _DETERMINED)
        sizes = np.append(sizes, np.zeros(self.width * more))
        return Expansion(sizes, law, self.width), occam, promise + 2 * more

    def towards(self, other: "Expansion", share: float) -> "Expansion":
        """Part of the way to what `moved` gave."""
        sizes = self.sizes + share * (other.sizes[: self.sizes.size] - self.sizes)
        return self._replace(sizes=sizes, law=self.law + share * (other.law - self.law))


NO_EXPANSION = Expansion(np.zeros(0), np.zeros(law_basis(1).shape[1]))
