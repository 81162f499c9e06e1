"""The times of a real series in the model's units.

Times run from -1/2 to 1/2, so frequencies count cycles over the span.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.config import check_size
from ..._base.typing import ROUNDING, Array
from ..._kernels import direct, periodic
from ..._kernels.phase import TwoDouble, shift, to_turns
from ..._kernels.sums import LineTransform
from ..prior import FREE_GROUPS, SMALL_GROUP
from ..series.samples import Samples
from ..series.steering import Exposure

#: The most values in the rows that are held at a time.
_HELD = 2**21
#: A gap is this many of a group's usual steps, and up to this many are counted.
_GAP, _MOST_GAPS = 10.0, 64

#: The samples at which their group's level changes, ascending.
Jumps = tuple[int, ...]
#: A stretch between gaps has a ramp only if it has this many samples.
_STRETCH = 100


class Ramp(NamedTuple):
    """An exponential that fades away from a gap."""

    #: The sample beside the gap.
    edge: int
    #: Its time scale, which is negative if it comes before the gap.
    scale: float


class Pattern(NamedTuple):
    """The first harmonics of a day."""

    frequency: float = 0.0
    order: int = 0

    def values(self, times: Array) -> Array:
        """A row for each cosine and each sine."""
        return periodic.harmonic_rows(self.frequency * times, self.order)


class Sampling:
    """The times, groups, regressors and exposures, and what follows from them alone.

    In ``groups``, each jump starts a group of its own, and the `small_groups` of a band
    count as one.
    """

    def __init__(
        self,
        t: TwoDouble,
        groups: Array,
        small_groups: Array,
        regressors: Array | None = None,
        exposure: Exposure | None = None,
    ) -> None:
        self.exposure = exposure
        self.regressors = (
            np.empty((0, groups.size)) if regressors is None else regressors
        )
        self.t, self.groups, self._transform = t, groups, LineTransform(t)
        self.times, self.n_groups = t.high[0], int(groups.max()) + 1
        self.given_groups = groups
        #: Each sample's place among the small groups, or -1; and whether those have
        #: offsets of their own.
        self.small_groups, self.has_small_offsets = small_groups, False
        self.jumps: Jumps = ()
        self.ramps: tuple[Ramp, ...] = ()
        self.pattern = Pattern()
        gaps = np.diff(self.times)
        gaps = gaps[gaps > 0]
        #: The usual step between samples.
        self.step = float(np.median(gaps))
        usual = gaps[np.abs(gaps / self.step - 1) < 0.05]
        is_steady = usual.size > gaps.size / 2
        #: Half the sampling rate, if most steps are nearly equal.
        self.cadence = 0.5 / float(usual.mean()) if is_steady else np.inf
        #: Where white noise ends: the cadence's Nyquist frequency, or the mean rate's.
        self.nyquist = self.cadence if is_steady else gaps.size / 2

    def with_jumps(self, jumps: Jumps) -> "Sampling":
        new, count = copy(self), self.jump_rows.start
        new.jumps, new.n_groups = jumps, count + len(jumps)
        new.groups = self.given_groups.copy()
        for label, place in enumerate(jumps, count):
            new.groups[self.steps([place])[0] > 0] = label
        return new

    def steps(self, places: Sequence[int]) -> Array:
        """A row for each of these samples: one for it and the rest of its group."""
        first, groups = np.array(places, int)[:, None], self.given_groups
        return ((np.arange(groups.size) >= first) & (groups == groups[first])) * 1.0

    @property
    def jump_rows(self) -> slice:
        return slice(self.n_groups - len(self.jumps), self.n_groups)

    @property
    def before_jumps(self) -> list[int]:
        """The last sample of its group before each jump."""
        groups = self.given_groups
        return [np.flatnonzero(groups[:at] == groups[at])[-1] for at in self.jumps]

    @property
    def jump_times(self) -> Array:
        """Halfway between the samples on either side of each jump."""
        return (self.times[self.before_jumps] + self.times[list(self.jumps)]) / 2

    @property
    def regressor_rows(self) -> slice:
        return slice(self.n_groups, self.n_groups + len(self.regressors))

    @property
    def ramp_rows(self) -> slice:
        return slice(self.regressor_rows.stop, self.small_rows.start)

    @property
    def small_rows(self) -> slice:
        start = self.regressor_rows.stop + len(self.ramps)
        count = int(self.small_groups.max()) + 1 if self.has_small_offsets else 0
        return slice(start, start + count)

    @property
    def pattern_rows(self) -> slice:
        return slice(self.n_fixed - 2 * self.pattern.order, self.n_fixed)

    @property
    def n_fixed(self) -> int:
        """The number of rows for offsets, regressors, ramps and the pattern."""
        return self.small_rows.stop + 2 * self.pattern.order

    def ramp_values(self, ramps: Sequence[Ramp], times: Array) -> Array:
        """A row for each ramp, of unit height."""
        edges, scales = np.reshape(ramps, (-1, 2)).T[..., None]
        ages = (times - self.times[edges.astype(int)]) / scales
        return np.exp(-np.minimum(np.abs(ages), 50)) * (ages > -ROUNDING)

    @cached_property
    def edges(self) -> list[list[int]]:
        """The first and the last samples of the longest stretches between gaps."""
        ends = np.flatnonzero(np.diff(self.times) > _GAP * self.step)
        first, last = np.r_[0, ends + 1], np.r_[ends, self.times.size - 1]
        longest = np.argsort(first - last, kind="stable")[:_MOST_GAPS]
        longest = longest[(last - first)[longest] >= _STRETCH]
        return [first[longest].tolist(), last[longest].tolist()]

    @property
    def nuisance(self) -> Array:
        """Rows for each given group's offset, each jump and each regressor."""
        check_size(self.n_groups * self.groups.size, "offset terms", "Use fewer groups")
        members = self.given_groups == np.arange(self.jump_rows.start)[:, None]
        return np.vstack([members, self.steps(self.jumps), self.regressors])

    @cached_property
    def members(self) -> list[Array]:
        """The samples of each given group."""
        order = np.argsort(self.given_groups, kind="stable")
        return np.split(order, np.cumsum(np.bincount(self.given_groups))[:-1])

    @cached_property
    def after_gaps(self) -> list[int]:
        """The samples that follow the longest gaps in their group, longest first."""
        places: list[int] = []
        for own in (own for own in self.members if own.size > 1):
            steps = np.diff(self.times[own])
            long = np.flatnonzero(steps > _GAP * np.median(steps))
            places += own[1 + long[np.argsort(-steps[long])[:_MOST_GAPS]]].tolist()
        return places

    @property
    def is_mixed(self) -> bool:
        """Whether exposures differ, so each sample sees its own share of a line."""
        return self.exposure is not None and self.exposure.is_mixed

    def response(self, frequency: Array) -> Array:
        """A line's apparent amplitude over the star's."""
        return (
            self.exposure.response(frequency)
            if self.exposure
            else np.ones(frequency.shape)
        )

    def design(self, frequency: Array, direction: Array | None) -> Array:
        """`direct.design` at the samples, for apparent amplitudes."""
        size = self.times.size
        rows = direct.design(
            frequency, self.t, direction, np.ones(size), np.empty((0, size))
        )
        if frequency.size:
            self.expose(rows.reshape(-1, frequency.size, size), frequency)
        return rows

    def expose(self, rows: Array, frequency: Array) -> None:
        """Scale rows of sinusoids by each sample's own share, if exposures differ."""
        if self.exposure and self.is_mixed:
            factors = self.exposure.factors(frequency.ravel())
            rows *= factors.reshape(*frequency.shape, -1)

    def _pieces(self, count: int) -> list[slice]:
        step = max(_HELD // self.times.size, 1)
        return [slice(start, start + step) for start in range(0, count, step)]

    def synthesise(self, frequency: Array, amplitude: Array) -> Array:
        """Lines of these apparent amplitudes, at the samples."""
        if not self.is_mixed:
            return self._transform.synthesise(frequency, amplitude)
        values = np.zeros(self.times.size)
        for part in self._pieces(frequency.size):
            sizes = np.r_[amplitude[part].real, -amplitude[part].imag]
            values += sizes @ self.design(frequency[part], None)
        return values

    def analyse(self, frequency: Array, row: Array, with_slope: bool = False) -> Array:
        """The adjoint of `synthesise`: sums of ``row``, then any of ``2 pi t row``."""
        if not self.is_mixed:
            return self._transform.analyse(frequency, row, with_slope)
        rows = np.array([row, 2 * np.pi * self.times * row][: 1 + with_slope])
        sums = np.empty((len(rows), frequency.size), complex)
        for part in self._pieces(frequency.size):
            cos, sin = np.split(rows @ self.design(frequency[part], None).T, 2, axis=1)
            sums[:, part] = cos - 1j * sin
        return sums

    def fold(self, frequency: Array) -> Array:
        """The frequency that the cadence makes each look like."""
        if np.isinf(self.cadence):
            return frequency
        return np.abs((frequency + self.cadence) % (2 * self.cadence) - self.cadence)


@dataclass(frozen=True, eq=False)
class Units:
    """What turns the model's numbers back into the samples' own."""

    centre: TwoDouble
    span: float
    level: float
    scale: float
    #: What each regressor was divided by, after its mean was taken off.
    regressors: Array

    def times(self, x: TwoDouble) -> Array:
        return shift(x, self.centre).high[0] / self.span


def _pooled(groups: Array, band: Array | int) -> tuple[Array, Array]:
    """The groups, with each band's small ones as one; and their labels, or -1."""
    is_small = np.bincount(groups) < SMALL_GROUP
    is_small &= is_small.sum() > FREE_GROUPS
    pooled = np.unique(np.where(is_small[groups], -1 - band, groups), False, True)[1]
    return pooled, np.where(is_small, np.cumsum(is_small) - 1, -1)[groups]


def sampling_of(samples: Samples, band: Array | int = 0) -> tuple[Sampling, Units]:
    """The units of the values are left at zero and one."""
    axis = samples.axes[0]
    # Slightly long, so that no time wraps around.
    span = axis.span * (1 + ROUNDING)
    centre = shift(axis.first, TwoDouble.of(np.array([-axis.span / 2])))
    groups = np.zeros(samples.size, int) if samples.groups is None else samples.groups
    regressors, durations = samples.steering.regressors, samples.steering.exposure
    spreads = np.zeros(0)
    if regressors is not None:
        regressors = regressors - np.average(regressors, 1, samples.weights)[:, None]
        spreads = np.abs(regressors).max(axis=1)
        regressors = regressors / spreads[:, None]
    exposure = (
        None if durations is None else Exposure(durations / span, samples.weights)
    )
    t = to_turns(samples.x, centre, np.array([span]))
    sampling = Sampling(t, *_pooled(groups, band), regressors, exposure)
    return sampling, Units(centre, span, 0, 1, spreads)
