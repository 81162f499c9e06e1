"""A fitted series with its units, and the arrays that are read off it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import astropy.units as u
import numpy as np

from .._base.config import check_size
from .._base.typing import Array, Shape
from .._model.series import readings
from .._model.series.series import Series, even_values
from .arrays import difference_unit, frozen, with_unit
from .choices import count, per_axis
from .coordinate import Coordinate


@dataclass(frozen=True, eq=False)
class SpectrumRecord:
    series: Series
    coordinates: tuple[Coordinate, ...]
    #: The data's unit as given, or None.
    data_unit: Any
    is_batch: bool

    def __reduce__(self) -> tuple[Any, ...]:
        parts = self.series, self.coordinates, self.data_unit, self.is_batch
        return SpectrumRecord, parts

    @property
    def unit(self) -> Any:
        return difference_unit(self.data_unit)

    def signals(self, values: Array) -> Array:
        """Drop the leading axis of some values, unless several signals were given."""
        return values if self.is_batch else values[0]

    @property
    def coefficients(self) -> Any:
        return frozen(self.signals(self.series.coefficients), self.unit)

    @cached_property
    def amplitude(self) -> Any:
        return frozen(self.signals(readings.amplitude(self.series)), self.unit)

    @cached_property
    def phase(self) -> Any:
        is_bare = self.unit is None and all(c.unit is None for c in self.coordinates)
        angle = np.angle(self.signals(self.series.coefficients))
        return frozen(angle, None if is_bare else u.rad)

    @cached_property
    def psd(self) -> Any:
        units = [self.unit, self.unit, *(c.unit for c in self.coordinates)]
        units = [unit for unit in units if unit is not None]
        unit = math.prod(units[1:], start=units[0]) if units else None
        return frozen(self.signals(readings.power_density(self.series)), unit)

    @cached_property
    def uncertainty(self) -> Any:
        if self.series.errors is None:
            raise ValueError(
                "This spectrum's file holds no uncertainties. Use the attribute once "
                "before writing the spectrum, and they are saved with it."
            )
        return frozen(self.signals(self.series.errors()), self.unit)

    @property
    def has_used_uncertainty(self) -> bool:
        return "uncertainty" in vars(self)

    def frequency_columns(self) -> dict[str, Any]:
        """Each mode's frequency on each axis, in C order, by the column's name."""
        mesh = np.meshgrid(*self.series.grid.frequencies, indexing="ij")
        names = [f"frequency_{i}" for i in range(len(mesh))]
        parts = zip(names if len(mesh) > 1 else ["frequency"], mesh, self.coordinates)
        return {name: with_unit(f.ravel(), c.frequency_unit) for name, f, c in parts}

    def image_shape(self, shape: Any) -> Shape:
        """The caller's samples on each axis, by default one for each mode."""
        modes = self.series.grid.shape
        sizes = modes if shape is None else per_axis(shape, "shape", len(modes))
        sizes = tuple(count(size, "shape") for size in sizes)
        check_size(math.prod(sizes), "even samples", "Lower shape")
        return sizes

    def image(self, shape: Any = None) -> Any:
        """The series on an even grid across the window."""
        values = even_values(self.series.coefficients, self.image_shape(shape))
        values = values.real.copy() if self.series.is_real else values
        return with_unit(self.signals(values), self.data_unit)
