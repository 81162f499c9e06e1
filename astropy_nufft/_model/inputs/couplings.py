"""Which lines the sampling couples.

Two lines interact only where the window is high at the sum or the difference of their
frequencies. Many lines therefore fall into small sets that can be solved apart.
"""

import numpy as np
import scipy

from ..._base.typing import Array

#: The window couples lines where its amplitude is above this.
_COUPLED = 0.03
#: The most that a line's squared couplings below that may add up to.
_LEAK = 0.02
#: A window with more peaks than this couples everything.
_MOST_PEAKS = 400
#: Sets are packed into parts of about this many frequencies; measured.
_PART = 40


class Couplings:
    """Where a spectral window is high, given its ``power`` at ``steps`` to a cycle."""

    def __init__(self, power: Array, steps: int) -> None:
        is_high = power > _COUPLED**2
        high = np.flatnonzero(is_high) / steps
        is_first = np.diff(high, prepend=-9) > 4
        self._low, self._high = high[is_first] - 1.5, high[np.roll(is_first, -1)] + 1.5
        leak = power.sum(where=~is_high, dtype=float) / power.size
        #: The most lines that can be solved in parts.
        self.most = _LEAK / (3 * leak + 1e-15) * (is_first.sum() <= _MOST_PEAKS)

    def parts(self, frequency: Array) -> list[Array]:
        """The places of frequencies, in sets that do not interact with each other."""
        order = np.argsort(frequency)
        f, low, high = frequency[order], self._low[:, None], self._high[:, None]
        first = np.searchsorted(f, np.array([f + low, low - f]))
        last = np.searchsorted(f, np.array([f + high, high - f])) - 1
        is_hit = last >= first
        source, first, last = is_hit.nonzero()[2], first[is_hit], last[is_hit]
        # A frequency is linked to the first of a run, and the run to itself.
        runs = np.bincount(first, None, f.size) - np.bincount(last, None, f.size)
        chained = np.flatnonzero(runs.cumsum())
        links = np.r_[source, chained], np.r_[first, chained + 1]
        graph = scipy.sparse.coo_array((np.ones(links[0].size), links), (f.size,) * 2)
        label = scipy.sparse.csgraph.connected_components(graph, False)[1]
        sizes = np.bincount(label)
        part = np.empty(f.size, int)
        part[order] = ((sizes.cumsum() - sizes) // _PART)[label]
        places = np.argsort(part, kind="stable")
        return np.split(places, np.flatnonzero(np.diff(part[places])) + 1)
