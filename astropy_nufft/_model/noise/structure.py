"""Fine structure in the continuum, such as solar-like modes.

The smooth noise model is multiplied by a level that `Blocks` learns from the scan of
the residual. Its evidence is Whittle's approximation to the likelihood.
"""

from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..inputs.blocks import Blocks
from ..inputs.scan import OVERSAMPLING
from ..inputs.setting import Setting
from ..prior import NARROWEST, STRUCTURE
from .continuum import Structure

#: Where long gaps spread a line, a bump is wider, so that it has this many values.
_INDEPENDENT = 6
#: The degrees of freedom that a line takes from the values around it.
_HOLE = 1.5


class FineStructure:
    """A residual's ``scan``, beside fitted lines of these frequencies and ``z``."""

    def __init__(
        self, setting: Setting, scan: Array, frequency: Array, z: Array
    ) -> None:
        sampling, self._z = setting.sampling, z
        top = min(setting.prior.band, sampling.cadence, 5 * setting.y.size)
        size = int(top + 0.5) + 1
        # Each value is the mean of the scan's points nearest to a whole cycle.
        points = np.r_[scan[1], scan[: OVERSAMPLING * size], scan[-2:]]
        self._values = points[: OVERSAMPLING * size].reshape(size, -1).mean(axis=1)
        self._index = np.minimum(sampling.fold(frequency) + 0.5, size - 1).astype(int)
        # Neighbouring values repeat each other as far as the window spreads a line.
        window = setting.scans.window[: OVERSAMPLING * size]
        beam = np.maximum((2 * np.cumsum(window, dtype=float) - 1) / OVERSAMPLING, 1)
        widths = NARROWEST << np.arange(12)
        beams = beam[np.minimum(OVERSAMPLING * widths // 2, beam.size - 1)]
        first = np.argmax(widths >= _INDEPENDENT * beams)
        self._narrowest, self._near = int(widths[first]), beams[first]
        self._far = beam[beam.size // 2]
        holes = np.convolve(
            np.bincount(self._index, None, size), np.ones(3) * _HOLE / 3
        )
        self._counts = np.maximum(1 - holes[1:-1], 0.2)
        # The nuisance leaves nothing at the lowest frequencies.
        self._counts[:2], self._values[:2] = 0, 0

    def _blocks(self, beam: float) -> Blocks:
        return Blocks(self._values / beam, self._counts / beam, self._narrowest)

    @cached_property
    def _fine(self) -> Blocks:
        return self._blocks(self._near)

    @cached_property
    def log_odds(self) -> float:
        """The log posterior odds for a level that varies. Aliases count once."""
        return self._blocks(self._far).log_odds - STRUCTURE

    def level(self) -> Structure:
        return Structure(*self._fine.log_level)

    def losses(self, costs: Array) -> Array:
        """What the log-evidence would lose if each line's power were left to the level.

        Weaker lines beside it may go too, and so save their ``costs``.
        """
        blocks, index, z = self._fine, self._index, self._z
        hole, half = np.full(z.size, _HOLE / self._near), self._narrowest // 2
        # Pairs of a line and each neighbour that is weaker.
        order = np.argsort(index)
        ends = np.searchsorted(index[order], index + np.array([[1 - half], [half]]))
        line = np.repeat(np.arange(z.size), ends[1] - ends[0])
        other = order[np.concatenate([np.zeros(0, int), *map(np.arange, *ends)])]
        line, other = line[is_weaker := z[other] < z[line]], other[is_weaker]
        more, holes, saved = (
            np.bincount(line, a[other], z.size) for a in (z, hole, costs)
        )
        kept = np.maximum(-saved, blocks.change(index, more, holes))
        together = kept - blocks.change(index, more + z, holes + hole)
        alone = np.minimum(
            -blocks.change(index, z, hole), z / np.exp(blocks.log_level[0][index])
        )
        return np.minimum(alone, together)
