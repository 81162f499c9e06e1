"""The lines' share of a fit: their normal equations, their prior and their step."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..components.model import SIDE_PEAKS, Lines
from ..inputs.setting import Setting
from ..prior import FAINTEST, LINE_VARIANCE, UNRESOLVED, Prior
from .columns import Algebra, WindowAlgebra
from .parts import Part

#: The lowest frequency of a line, and the most that one step changes one.
LOWEST, _STRIDE = 0.25, 0.3
#: No step brings lines in a cluster closer than this, or they would grow and cancel. A
#: lone pair may be closer.
_CLOSEST = 0.4
#: More lines than this are solved in parts, if the window allows it.
WHOLE = 60


def line_cost(prior: Prior, frequency: Array, z: Array, amplitude: Array) -> Array:
    """Minus the log of the prior times Occam's factor, for lines that stand alone.

    ``z`` is half the chi-square that each removes, so its log Bayes factor is ``z``
    less this. It is the closed form of what `LineFit` adds to the score.
    """
    occam = (2 * z + FAINTEST**2) * np.sqrt(1 / math.tau + z * math.pi / 3)
    return np.log(occam) - prior.log_line(frequency, amplitude)


def _room(frequency: Array) -> tuple[Array, Array]:
    """How far each line may move down and up, and stay apart from its neighbours."""
    order = np.argsort(frequency)
    gaps = np.diff(frequency[order], prepend=-np.inf, append=np.inf)
    beside = np.minimum(np.roll(gaps, 1), np.roll(gaps, -1))
    room = np.maximum(gaps - _CLOSEST * (beside < SIDE_PEAKS), 0) / 2
    rank = order.argsort()
    return -room[rank], room[rank + 1]


class LineFit:
    """Lines, with the products of their columns under one fit's noise."""

    def __init__(self, setting: Setting, lines: Lines, algebra: Algebra) -> None:
        self.setting, self.lines, self.algebra = setting, lines, algebra
        self._size = np.maximum(np.abs(lines.amplitude), 1e-60)
        # A free line moves by a cycle at most, so its slope cannot mimic another line.
        error = np.where(lines.is_known, np.maximum(lines.anchors[1], 1e-12), 1.0)
        self._precision = error**-2
        self._pull = (lines.anchors[0] - lines.frequency) * lines.is_known

    @property
    def is_window(self) -> bool:
        """Whether the products are read from the spectral window."""
        return isinstance(self.algebra, WindowAlgebra)

    def split(self, frequency: Array) -> list[Array]:
        """The places of frequencies, in sets that do not interact."""
        scans = self.setting.scans
        if (
            self.is_window
            and frequency.size > WHOLE
            and len(self.lines) < scans.couplings.most
        ):
            return scans.couplings.parts(frequency)
        return [np.arange(frequency.size)]

    def part(self, places: Array) -> Part:
        """Some of the lines, as if there were no others."""
        amplitude, count = self.lines.amplitude[places], places.size
        columns = self.algebra(self.lines.frequency[places], amplitude)
        normal = self.algebra.products(columns, columns)
        slopes = (self._precision / self._size**2)[places]
        diagonal = np.r_[np.full(2 * count, 1 / LINE_VARIANCE), slopes]
        np.fill_diagonal(normal, np.abs(normal.diagonal()) + diagonal)
        return Part(places, len(self.lines), columns, normal, amplitude)

    @cached_property
    def parts(self) -> list[Part]:
        return [self.part(own) for own in self.split(self.lines.frequency) if own.size]

    def _gathered(self, values: list[Array], *shape: int) -> Array:
        """One array with an entry for each line, from an array for each part."""
        out = np.empty((len(self.lines), *shape))
        for part, own in zip(self.parts, values):
            out[part.lines] = own
        return out

    @cached_property
    def blocks(self) -> Array:
        """Each line's covariance of its three coefficients."""
        return self._gathered([part.blocks for part in self.parts], 3, 3)

    @cached_property
    def losses(self) -> Array:
        """The rise in chi-square if a line were removed and the others refitted."""
        return self._gathered([part.losses for part in self.parts])

    @cached_property
    def sizes(self) -> Array:
        """Each line's own chi-square, as if there were no others."""
        return self._gathered([part.sizes for part in self.parts])

    def variance(self, rows: Array) -> Array:
        """The variance of sums of the lines' coefficients, with a column for each."""
        squares = ((part.root @ rows[part.places]) ** 2 for part in self.parts)
        return sum((one.sum(axis=0) for one in squares), np.zeros(rows.shape[1]))

    @cached_property
    def gradient(self) -> Array:
        """The slope of the log posterior along each column."""
        lines, parts = self.lines, self.parts
        columns = (
            parts[0].columns
            if len(parts) == 1
            else self.algebra(lines.frequency, lines.amplitude)
        )
        sizes = np.r_[lines.amplitude.real, -lines.amplitude.imag] / -LINE_VARIANCE
        pull = np.r_[sizes, self._precision * self._pull / self._size]
        return self.algebra.project(columns) + pull

    @cached_property
    def step(self) -> Array:
        """The Gauss-Newton step in the columns' coefficients."""
        step = np.empty(3 * len(self.lines))
        for part in self.parts:
            step[part.places] = part.root @ self.gradient[part.places] @ part.root
        return step

    def moved(self) -> Lines:
        """The lines after `step`, as far as a linear model of each holds."""
        lines, (cos, sin, slope) = self.lines, self.step.reshape(3, -1)
        shift = np.clip(slope / self._size, -_STRIDE, _STRIDE) * (lines.anchors[1] > 0)
        shift = shift.clip(*_room(lines.frequency))
        lowest = np.minimum(lines.frequency, LOWEST)
        frequency = np.clip(lines.frequency + shift, lowest, self.setting.scans.reach)
        return replace(
            lines, frequency=frequency, amplitude=lines.amplitude + cos - 1j * sin
        )

    @cached_property
    def score(self) -> float:
        """The lines' log prior and the log of their Occam factor."""
        lines, prior, size = self.lines, self.setting.prior, self._size
        weight = self._gathered(
            [
                p.normal.diagonal()[: 2 * p.lines.size].reshape(2, -1).mean(0)
                for p in self.parts
            ]
        )
        square = size**2 + FAINTEST**2 / weight
        free = prior.log_line(lines.frequency, size) + math.log(math.tau) / 2
        free -= prior.least
        known = (np.log(self._precision) - self._precision * self._pull**2) / 2
        own = np.where(lines.is_known, known, free) - np.log(square * size)
        own -= size**2 / (2 * LINE_VARIANCE)
        own[1:] -= UNRESOLVED * (np.diff(np.sort(lines.frequency)) < _CLOSEST)
        return float(own.sum()) - sum(part.volume for part in self.parts)
