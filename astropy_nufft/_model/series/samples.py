"""Checked samples, and what their positions alone imply."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels.phase import TwoDouble, shift
from .steering import Steering

#: Positions within this share of a step of an even grid count as lying on it.
_LATTICE_TOLERANCE = 1e-4
#: LombScargle's default range ends at this multiple of the mean Nyquist frequency.
_NYQUIST_FACTOR = 5


class Lattice(NamedTuple):
    """The even grid that holds every position on an axis."""

    step: float
    points: int


class Axis:
    """One coordinate of the samples."""

    def __init__(self, x: TwoDouble) -> None:
        self.first = x.take(x.high.argmin(axis=1))
        offsets = (
            shift(x, self.first).high if x.low.any() else x.high - self.first.high
        )[0]
        offsets.sort(kind="stable")
        is_new = np.ones(offsets.size, bool)
        np.greater(offsets[1:], offsets[:-1], out=is_new[1:])
        #: Distinct offsets from the first position, ascending.
        self.offsets = offsets[is_new]
        self.span = float(offsets[-1])
        self._rounding = 2 * float(np.spacing(np.abs(x.high).max()))

    @cached_property
    def lattice(self) -> Lattice | None:
        gaps = self.offsets[1:] - self.offsets[:-1]
        smallest = float(gaps.min())
        if smallest < 20 * self._rounding:
            return None
        shortest = gaps[gaps < 1.5 * smallest]
        index = np.rint(gaps / (shortest.sum() / shortest.size)).cumsum()
        step = self.span / index[-1]
        tolerance = max(_LATTICE_TOLERANCE * step, self._rounding)
        if np.abs(self.offsets[1:] - index * step).max() > tolerance:
            return None
        return Lattice(float(step), int(index[-1]) + 1)


class Copies(NamedTuple):
    #: The samples as they were given, and the places of those that were kept.
    whole: "Samples"
    kept: Array
    #: For each of `whole`, the place among those of its original.
    source: Array


@dataclass(frozen=True, eq=False)
class Samples:
    """Finite data. In one dimension they are sorted by position."""

    x: TwoDouble
    #: Shape (B, N), float64 or complex128.
    y: Array
    #: ``1 / dy**2``, or ones when ``has_errors`` is false.
    weights: Array
    has_errors: bool
    #: Labels 0 ... G - 1, or None.
    groups: Array | None = None
    n_dropped: int = 0
    steering: Steering = field(default_factory=Steering)
    copies: Copies | None = None

    @property
    def whole(self) -> "Samples":
        """The samples with any copies, which count for LombScargle and the exact
        solution.
        """
        return self.copies.whole if self.copies else self

    @property
    def n_copies(self) -> int:
        return self.whole.size - self.size

    def with_copies(self, values: Any) -> Any:
        """A value for each of `whole`, from one for each sample."""
        return values[self.copies.source] if self.copies and np.ndim(values) else values

    @cached_property
    def axes(self) -> list[Axis]:
        return [Axis(TwoDouble(a[None], b[None])) for a, b in zip(*self.x)]

    @property
    def size(self) -> int:
        return self.weights.size

    @cached_property
    def n_distinct(self) -> int:
        counts = [axis.offsets.size for axis in self.axes]
        if len(counts) == 1 or max(counts) == self.size:
            return max(counts)
        return len(np.unique(self.x.high.T, axis=0))

    @property
    def n_groups(self) -> int:
        return 1 if self.groups is None else int(self.groups.max()) + 1

    @property
    def has_nuisance(self) -> bool:
        """Whether there is more to take off the values than one level."""
        return self.groups is not None or self.steering.regressors is not None

    @property
    def is_real(self) -> bool:
        return not np.iscomplexobj(self.y)

    @property
    def mean(self) -> Array:
        """Each signal's weighted mean, exact for constant data; shape (B, 1)."""
        first = self.y[:, :1]
        total = ((self.y - first) * self.weights).sum(axis=1, keepdims=True)
        return first + total / self.weights.sum()

    def mean_square(self, values: Array) -> Array:
        """The weighted mean of ``|values|**2`` along the last axis."""
        weights = self.weights / self.weights.sum()
        parts = (values.real, values.imag) if np.iscomplexobj(values) else (values,)
        return np.sum([np.einsum("...j,...j,j->...", v, v, weights) for v in parts], 0)

    @property
    def nyquist(self) -> float:
        """The frequency above which aliases are exact, in one dimension."""
        lattice = self.axes[0].lattice
        return 0.5 / lattice.step if lattice else np.inf

    @property
    def default_band(self) -> float:
        """The top of the default ``autopower`` range, in one dimension."""
        return _NYQUIST_FACTOR * 0.5 * self.size / self.axes[0].span

    @property
    def is_even(self) -> bool:
        """Whether every point of an even grid is sampled, in one dimension."""
        lattice = self.axes[0].lattice
        return lattice is not None and lattice.points == self.n_distinct


def group_means(values: Array, weights: Array, groups: Array | None) -> Array:
    """The weighted mean of each group; one group if ``groups`` is None."""
    if groups is None:
        return np.array([(values * weights).sum() / weights.sum()])
    return np.bincount(groups, values * weights) / np.bincount(groups, weights)
