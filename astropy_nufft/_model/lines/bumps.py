"""Fine structure in the continuum, such as solar-like modes, and lines against it.

The smooth noise model is multiplied by a level that `Blocks` learns from the scan.
A line stays only if the evidence would fall were its power left to that level.
"""

import numpy as np

from ..._base.typing import Array
from ..noise.blocks import Blocks
from ..noise.continuum import Structure
from .fitter import Fitter
from .joint import Model
from .moves import Candidates
from .scan import OVERSAMPLING, highest_peaks

#: Prior: a bump in the continuum is at least this many cycles wide. Anything narrower
#: is a line, if an unsteady one.
_NARROWEST = 16
#: Prior: the log-odds against any fine structure.
_PRICE = 12.0
#: The share of a value's worth that a line's three parameters take from each neighbour.
_HOLE = 0.5


class Bumps:
    """The scan of one model's residual, a value for each cycle over the span."""

    def __init__(self, fitter: Fitter, model: Model) -> None:
        self._fitter, self.model = fitter, model
        self._sampling = sampling = fitter.data.sampling
        size = int(min(fitter.prices.band.top, sampling.cadence) + 0.5) + 1
        self.scores = fitter.scanner.scores(model)
        # Each value is the mean of the scan's points nearest to it.
        points = np.r_[self.scores[1], self.scores, self.scores[-2:]][
            : OVERSAMPLING * size
        ]
        self._values = points.reshape(size, -1).mean(axis=1)
        self._index = np.minimum(sampling.fold(model.frequency) + 0.5, size - 1).astype(
            int
        )
        # Neighbouring values repeat each other as far as the window spreads a line.
        beam = 2 * np.cumsum(fitter.beam[: OVERSAMPLING * size]) / OVERSAMPLING
        beam -= 1 / OVERSAMPLING
        self._near = max(beam[min(OVERSAMPLING * _NARROWEST // 2, beam.size - 1)], 1)
        self._far = max(beam[beam.size // 2], 1)
        holes = np.convolve(np.bincount(self._index, minlength=size), [_HOLE] * 3)[1:-1]
        self._counts = np.maximum(1 - holes, 0.2)
        # The nuisance leaves nothing at the lowest frequencies.
        self._counts[:2], self._values[:2] = 0, 0

    def _blocks(self, beam: float) -> Blocks:
        return Blocks(self._values / beam, self._counts / beam, _NARROWEST)

    @property
    def are_real(self) -> bool:
        if self._values.size < 4 * _NARROWEST or self.model.is_exact:
            return False
        # An estimate of the evidence that counts every alias only once.
        return self._blocks(self._far).log_odds > _PRICE

    def structure(self) -> Structure:
        return Structure(*self._blocks(self._near).log_level)

    def losses(self) -> tuple[Array, Array]:
        """The evidence lost with each line; its margin if weaker neighbours go too."""
        model, prices, index = self.model, self._fitter.prices, self._index
        blocks, z = self._blocks(self._near), model.losses / (2 * model.noise)
        hole = np.full(len(model), 3 * _HOLE / self._near)
        alone = -blocks.change(index, z, hole)
        cost = prices(model.frequency, model) + prices.occam(alone)
        joins = (np.abs(index[:, None] - index) < _NARROWEST / 2) & (z <= z[:, None])
        others = blocks.change(index, joins @ z - z, joins @ hole - hole)
        # The neighbours stay as lines, or join the level without it.
        kept = np.maximum(cost - joins @ cost, others) - cost
        together = kept - blocks.change(index, joins @ z, joins @ hole)
        margin = np.minimum(alone - cost, together)
        margin[: model.n_known] = np.inf
        return alone, margin

    def grown(self, room: int) -> Model | None:
        """The model with the lines that stand out from the level, if there are any."""
        fitter, structure = self._fitter, self.structure()
        grid = self._sampling.fold(np.arange(self.scores.size) / OVERSAMPLING)
        flat = self.scores / structure.at(grid)[0]
        trial = highest_peaks(flat, 200, 0.7 * fitter.prices.threshold)[0]
        trial = trial[(trial > _NARROWEST) & (trial < fitter.scanner.top)]
        if not trial.size or room < 1:
            return None
        level = structure.at(self._sampling.fold(trial))[0]
        return fitter.add(Candidates(self.model, trial), room, 0.7, level)


def stand_out(fitter: Fitter, model: Model) -> bool:
    """Whether most of a model's lines would survive any fine structure."""
    bumps = Bumps(fitter, model)
    return not bumps.are_real or bool((bumps.losses()[1] > 0).mean() > 0.8)


def _shed(fitter: Fitter, bumps: Bumps) -> Bumps:
    """Leave to the level, round by round, the lines that it explains better."""
    while len(bumps.model) and (idle := bumps.losses()[1] < 0).any():
        bumps = Bumps(fitter, fitter.subset(bumps.model, ~idle))
    return bumps


def against_bumps(
    fitter: Fitter, model: Model, max_lines: int
) -> tuple[Model, Structure, Array] | None:
    """If there is fine structure: the lines left, it, and each line's significance."""
    bumps = Bumps(fitter, model)
    if not bumps.are_real:
        return None
    for is_last in False, True:
        count = len(bumps.model)
        bumps = _shed(fitter, bumps)
        if len(bumps.model) < count:
            bumps = _shed(
                fitter, Bumps(fitter, fitter.relearn(bumps.model, None, not is_last))
            )
        grown = None if is_last else bumps.grown(max_lines - len(bumps.model))
        if not grown:
            break
        bumps = Bumps(fitter, grown)
    z = bumps.losses()[0] if len(bumps.model) else np.zeros(0)
    return bumps.model, bumps.structure(), z
