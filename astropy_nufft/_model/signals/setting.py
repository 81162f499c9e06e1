"""What a search for signals is given, in the model's units."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.config import check_size, conf
from ..._base.typing import Array
from ..noise.data import Data, Units, normalised
from ..series.samples import Samples
from .shapes import Meaning, Measure

#: Slower signals than this, in cycles over the span, are left to the drift.
SLOWEST = 0.1
#: Prior: a signal is 50 times less likely above a cadence's Nyquist frequency, or
#: outside the range that was asked for.
_SURCHARGE = 4.0
#: The default range has this many cycles: ten a day over a survey of ten years. With
#: many samples at a steady cadence, it ends at that cadence's Nyquist frequency.
_USUAL_CYCLES, _MANY_SAMPLES = 36_525, 1000
#: Samples that fill less than this share of the span are few up to this number.
_GAPPED, _MANY_GAPPED = 0.2, 5000
#: Shapes are computed to this share of the data's scatter, at best.
_PRECISION = 1e-6
#: The search's largest array, in doubles for each resolution element of the range.
CELLS = 16


@dataclass(frozen=True, eq=False)
class Bands:
    #: Each sample's band.
    index: Array
    #: The logarithm of each band's wavelength, less their mean. Zero if unknown.
    colour: Array

    def __len__(self) -> int:
        return self.colour.size


@dataclass(frozen=True, eq=False)
class Setting:
    data: Data
    units: Units
    meaning: Meaning
    bands: Bands | None
    #: The range that was asked for.
    lowest: float
    top: float
    #: The frequency above which aliases are exact.
    nyquist: float
    #: A frequency that is given, and its error. With none, it is not fitted.
    anchor: tuple[float, float] | None = None

    @property
    def measure(self) -> Measure:
        return self.meaning.measure

    @property
    def is_small(self) -> bool:
        """Whether signals bear on each other's fits, and small steps are affordable."""
        size = self.times.size
        is_gapped = size * self.data.sampling.step < _GAPPED
        return size <= (_MANY_GAPPED if is_gapped else _MANY_SAMPLES)

    @property
    def reach(self) -> float:
        """The highest frequency that is fitted: the half of one in range may be."""
        return np.inf if self.anchor else min(2 * self.top, self.nyquist)

    @property
    def sign(self) -> float:
        """The factor that turned the values so that light rises upwards."""
        return -1.0 if self.measure is Measure.MAGNITUDE else 1.0

    @property
    def times(self) -> Array:
        return self.data.sampling.times

    @cached_property
    def extent(self) -> float:
        """The spread of the Gaussian that cuts off the prior on amplitudes."""
        return 2 * float(np.abs(self.data.y).max()) or 1.0

    @cached_property
    def least_variance(self) -> float:
        """The noise is no less than that of rounding, where values are often equal."""
        distinct = np.unique(self.data.y)
        is_rounded = 1 < distinct.size < self.times.size / 2
        step = np.median(np.diff(distinct)) if is_rounded else 0.0
        return max(float(step) ** 2 / 12, _PRECISION**2)

    def log_density(self, frequency: Array | float) -> Array:
        """The prior on a signal's frequency: even in its logarithm."""
        is_odd = (frequency > min(self.data.sampling.cadence, self.top + 0.5)) | (
            np.maximum(frequency, 1) < self.lowest - 0.5
        )
        width = max(np.log(self.top / max(self.lowest, 1)), 1 / self.top)
        return -np.log(np.maximum(frequency, 1) * width) - _SURCHARGE * is_odd

    def hidden(self, depth: float) -> float | None:
        """The share of the light that a dip of this depth hides, if that is known."""
        depth *= self.units.scale * self.meaning.step
        if self.measure is Measure.MAGNITUDE:
            return float(1 - 10 ** (-0.4 * min(depth, 10)))
        level = self.units.level + self.units.scale * self._median
        # Flux from which a reference was taken has no level to compare with.
        if self.measure is Measure.VELOCITY or level <= 0.9 * depth:
            return None
        return depth / level

    @cached_property
    def _median(self) -> float:
        return float(np.median(self.data.y))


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


def setting_of(
    samples: Samples, meaning: Meaning, bands: Bands | None, lowest: float, top: float
) -> Setting:
    data, units = normalised(samples)
    if meaning.measure is Measure.MAGNITUDE:
        data = replace(data, y=-data.y)
    nyquist = samples.nyquist * units.span
    top = max(min(top * units.span, nyquist), 1.5)
    check_size(CELLS * top, "grid points", "Lower the highest frequency")
    lowest = min(lowest * units.span, top - 1)
    return Setting(data, units, meaning, bands, lowest, top, nyquist)
