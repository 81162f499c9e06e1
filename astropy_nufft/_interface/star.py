"""One light curve with its units and settings: what a periodogram's methods share."""

from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np

from .._base.typing import Array
from .._model.light_curve import LightCurve
from .._model.restoration.periodogram import normalise
from .._model.series.samples import Samples
from .._records.arrays import difference_unit
from .._records.coordinate import Coordinate
from .steering import Regressor


@dataclass(frozen=True, eq=False)
class Star:
    """Its methods take and give plain numbers, and return doubts as text."""

    curve: LightCurve
    coordinate: Coordinate
    #: The data's unit as given, or None.
    unit: Any
    nterms: int
    fit_mean: bool
    center_data: bool
    #: The names of the bands, for the multiband class.
    bands: tuple[str, ...]
    regressors: tuple[Regressor, ...]

    @property
    def samples(self) -> Samples:
        return self.curve.samples

    @property
    def span(self) -> float:
        return self.samples.axes[0].span

    @property
    def weight(self) -> float:
        """The sum of ``1 / dy**2`` behind the periodogram."""
        samples = self.samples
        return float((samples.whole if samples.is_even else samples).weights.sum())

    def time(self, offset: Array | float) -> Any:
        """Times in the caller's form, from offsets from the middle of the span."""
        first = self.samples.axes[0].first
        high = first.high[0, 0] + np.zeros(np.shape(offset))
        return self.coordinate.restore(high, first.low[0, 0] + self.span / 2 + offset)

    def limits(self, minimum: Any, maximum: Any) -> tuple[float | None, float | None]:
        """A frequency range as plain numbers."""
        low = high = None
        if minimum is not None:
            values = self.coordinate.frequencies(minimum, "minimum_frequency")
            if values.ndim or values < 0:
                raise ValueError("minimum_frequency must be one number, zero or more.")
            low = float(values)
        if maximum is not None:
            high = self.coordinate.frequency(maximum, "maximum_frequency")
        if low is not None and high is not None and low > high:
            raise ValueError("minimum_frequency exceeds maximum_frequency. Swap them.")
        return low, high

    def explained(
        self,
        frequency: Array,
        highest: float,
        how: str,
        is_grid: bool = False,
    ) -> tuple[Array, float, str]:
        """The mean square that each frequency explains in a range's fit; the total."""
        centre = bool(self.center_data or self.fit_mean)
        restoration, doubt = self.curve.restoration(highest, centre)
        if is_grid and self.nterms > 1:
            frequency = restoration.at_tops(frequency)
        settings = self.nterms, self.fit_mean, centre, how
        return *restoration.misfit_removed(frequency, *settings), doubt

    def power(
        self,
        frequency: Array,
        normalization: str,
        how: str = "auto",
        is_grid: bool = False,
    ) -> tuple[Array, str]:
        """``is_grid`` says that each frequency stands for an even step."""
        if self.nterms == 0 and not self.fit_mean:
            raise ValueError("nterms=0 with fit_mean=False leaves nothing to fit.")
        flat = frequency.ravel()
        flat = np.abs(flat) if np.signbit(flat).any() else flat
        removed, total, doubt = self.explained(flat, flat.max(initial=0), how, is_grid)
        power = normalise(removed, total, self.weight, normalization)
        return power.reshape(frequency.shape), doubt

    def power_unit(self, normalization: str) -> Any:
        if self.unit is None:
            return None
        has_unit = normalization == "psd" and not self.samples.has_errors
        return difference_unit(self.unit) ** 2 if has_unit else u.one
