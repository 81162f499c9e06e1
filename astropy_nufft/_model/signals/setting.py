"""What a search for signals is given, in the model's units.

Values are turned so that light rises upwards, and divided by their bands' gains.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.config import check_size, conf
from ..._base.typing import Array
from ..noise.data import Sampling, Units, normalised
from ..noise.scatter import changing_scatter
from ..series.samples import Samples, group_means
from ..series.steering import Known
from .bands import Bands
from .meaning import Meaning, Measure

#: Prior: a signal is 50 times less likely above a cadence's Nyquist frequency, or
#: outside the range that was asked for.
_SURCHARGE = 4.0
#: The default range has this many cycles: ten a day over a survey of ten years. With
#: many samples at a steady cadence, it ends at that cadence's Nyquist frequency.
_USUAL_CYCLES, _MANY_SAMPLES = 36_525, 1000
#: Shapes are computed to this share of the data's scatter, at best.
_PRECISION = 1e-6
#: The search's largest array, in doubles for each resolution element of the range.
CELLS = 16
#: Samples are taken by night if their window at one cycle a day is this high.
_NIGHTLY = 0.2
#: Differences show the scatter if this share of the samples closely follow another.
_DENSE = 0.85


class Nuisance(NamedTuple):
    """Rows for the groups' offsets and the regressors, and their prior."""

    rows: Array
    mean: Array
    #: Zero where the prior is flat.
    precision: Array


@dataclass(frozen=True, eq=False)
class Setting:
    sampling: Sampling
    y: Array
    #: Each sample's stated variance, up to a factor.
    stated: Array
    #: That factor, if errors were given.
    claimed: float | None
    nuisance: Nuisance
    units: Units
    meaning: Meaning
    bands: Bands | None
    #: What each band's values were divided by.
    gains: Array
    known: Known
    #: The range that was asked for.
    lowest: float
    top: float
    #: The frequency above which aliases are exact.
    nyquist: float

    @property
    def measure(self) -> Measure:
        return self.meaning.measure

    @property
    def is_small(self) -> bool:
        """Whether signals may hide each other, and many fits are affordable."""
        return self.y.size < _MANY_SAMPLES

    @property
    def reach(self) -> float:
        """The highest frequency that is fitted: the half of one in range may be."""
        return min(2 * self.top, self.nyquist)

    @property
    def slowest(self) -> float:
        """Light rises and falls for many reasons. It has a period once it repeats."""
        return min(2.0 if self.measure.is_light else 1.0, self.top / 2)

    @property
    def sign(self) -> float:
        """The factor that turned the values."""
        return -1.0 if self.measure is Measure.MAGNITUDE else 1.0

    @property
    def times(self) -> Array:
        return self.sampling.times

    @cached_property
    def band(self) -> Array:
        return self.bands.index if self.bands else np.zeros(self.y.size, int)

    @cached_property
    def extent(self) -> float:
        """The range of the values about their groups' means."""
        groups = self.sampling.groups
        means = group_means(self.y, np.ones(groups.size), groups)
        return float(np.ptp(self.y - means[groups])) or 1.0

    @cached_property
    def least_variance(self) -> float:
        """The noise is no less than that of rounding, where values are often equal."""
        distinct = np.unique(self.y)
        is_rounded = 1 < distinct.size < self.y.size / 2
        step = np.median(np.diff(distinct)) if is_rounded else 0.0
        return max(float(step) ** 2 / 12, _PRECISION**2)

    @cached_property
    def daily(self) -> float | None:
        """The frequency of one cycle a day, if the samples were taken by night.

        Times with no unit are tried as days.
        """
        frequency = self.units.span / (self.meaning.day or 1.0)
        is_nightly = frequency > 1.5 and abs(self.window(frequency)) > _NIGHTLY
        return frequency if is_nightly else None

    def window(self, frequency: float) -> complex:
        return complex(np.exp(2j * np.pi * frequency * self.times).mean())

    @cached_property
    def night(self) -> Array:
        """Each sample's night, counted from zero; or its own number."""
        if not (daily := self.daily):
            return np.arange(self.y.size)
        midnight = np.angle(self.window(daily)) / (2 * np.pi)
        dates = np.rint(daily * self.times - midnight)
        return np.r_[0, np.cumsum(dates[1:] > dates[:-1])]

    @cached_property
    def has_nights(self) -> bool:
        """Whether enough samples share a night to show an error that they share."""
        return bool(self.night[-1] + 1 < 0.9 * self.y.size)

    @cached_property
    def series(self) -> Array:
        """The rows that `kalman` needs."""
        series = np.zeros((4, self.y.size))
        series[0, 1:] = self.times[1:] - self.times[:-1]
        series[1, 1:], series[2] = self.night[1:] == self.night[:-1], self.stated
        series[3] = series[1] if self.daily else series[0] < 3 * self.sampling.step
        return series

    def log_density(self, frequency: Array | float) -> Array:
        """The prior on a signal's frequency: even in its logarithm."""
        frequency = np.maximum(frequency, 1)
        is_odd = (frequency > min(self.sampling.cadence, self.top + 0.5)) | (
            frequency < self.lowest - 0.5
        )
        width = max(math.log(self.top / max(self.lowest, 1)), 1 / self.top)
        return -np.log(frequency * width) - _SURCHARGE * is_odd

    def magnitudes(self, depth: float) -> float | None:
        """The range of a curve of this depth in magnitudes, if that is known."""
        depth *= self.units.scale * self.meaning.step
        if self.measure is Measure.MAGNITUDE:
            return depth
        # Flux from which a reference was taken has no level to compare with.
        if self.measure is not Measure.FLUX or self.units.level <= 0.6 * depth:
            return None
        half = depth / self.units.level / 2
        return 2.5 * math.log10((1 + half) / (1 - half))


def default_top(samples: Samples) -> float:
    """Where a search ends, unless it is told.

    The prior falls with frequency, so a wide range costs slow signals next to nothing.
    """
    span = samples.axes[0].span
    cadence = normalised(samples)[0].sampling.cadence
    top = max(min(samples.default_band * span, cadence), _USUAL_CYCLES)
    if samples.size > _MANY_SAMPLES:
        top = min(top, cadence)
    return min(min(top, 0.999 * conf.max_size / CELLS) / span, samples.nyquist)


def _scatter(sampling: Sampling, y: Array, stated: Array) -> Array | None:
    """A factor on the stated variances, if runs of close samples differ in scatter."""
    is_close = np.diff(sampling.times) < max(3 * sampling.step, 0.3 / y.size)
    if sampling.n_groups > 1 or is_close.mean() < _DENSE:
        return None
    deviation = np.diff(y, 2, prepend=y[0], append=y[-1]) / np.sqrt(stated)
    least = 0.1 * np.median(np.abs(deviation))
    return changing_scatter(deviation, np.full(y.size, least)) if least else None


def setting_of(
    samples: Samples, meaning: Meaning, bands: Bands | None, lowest: float, top: float
) -> Setting:
    data, units = normalised(samples)
    sampling, stated, gains = data.sampling, data.stated, np.ones(1)
    is_magnitude = meaning.measure is Measure.MAGNITUDE
    y, rows = -data.y if is_magnitude else data.y, sampling.nuisance[: sampling.n_fixed]
    mean, precision = np.zeros((2, len(rows)))
    claimed = data.claimed
    if (factor := _scatter(sampling, y, stated)) is not None:
        stated, claimed = stated * factor, None
    if bands:
        centred = y - group_means(y, 1 / stated, sampling.groups)[sampling.groups]
        gains = bands.gains(centred, stated * (claimed or 0.0))
        gain = gains[bands.index]
        y, stated, rows = y / gain, stated / gain**2, rows / gain
        if (
            is_magnitude
            and np.unique(bands.colour).size > 2
            and len(rows) == len(bands)
        ):
            patterns, mean, precision = bands.levels()
            rows = patterns @ rows / -(units.scale * meaning.step)
    nyquist = samples.nyquist * units.span
    top = max(min(top * units.span, nyquist), 1.5)
    check_size(CELLS * top, "grid points", "Lower the highest frequency")
    return Setting(
        *(sampling, y, stated, claimed, Nuisance(rows, mean, precision)),
        *(units, meaning, bands, gains, samples.steering.known.scaled(units.span)),
        *(min(lowest * units.span, top - 1), top, nyquist),
    )
