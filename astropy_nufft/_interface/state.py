"""A periodogram's data. As in LombScargle, they are attributes that may be changed."""

from abc import abstractmethod
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.timeseries import BasePeriodogram

from .._base.typing import Array
from .._model.light_curve import LightCurve
from .._model.meaning import Measure
from .._records.arrays import difference_unit, numbers, with_unit
from .._records.coordinate import Coordinate, as_time
from .data import Data, dropping_quietly, select_times
from .star import Star
from .steering import Regressor
from .types import Normalization, Numbers


class Loaded(NamedTuple):
    curve: LightCurve
    coordinate: Coordinate
    #: Of the values.
    unit: Any
    #: The place in the input of each sample, copies included, in order of time.
    places: Array
    regressors: tuple[Regressor, ...]
    bands: tuple[str, ...] = ()


def _contents(value: Any) -> Any:
    """What tells whether an attribute has changed, even in place."""
    if isinstance(value, Time | TimeDelta):
        return value.scale, _contents(value.jd1), _contents(value.jd2)
    mask = np.asarray(getattr(value, "mask", False)).tobytes()
    return type(value), getattr(value, "unit", None), np.asarray(value).tobytes(), mask


def units_of(data: Data) -> tuple[Coordinate, Any]:
    """The units of the times and values. If one has a unit then both do."""
    coordinate, unit, one = data.coordinates[0], data.unit, u.dimensionless_unscaled
    if coordinate.unit is not None or unit is not None:
        unit = one if unit is None else unit
        coordinate = Coordinate(one) if coordinate.unit is None else coordinate
    return coordinate, unit


def _bare(values: Any) -> Any:
    return values.value if getattr(values, "unit", None) == u.one else values


def _padded(data: list[Any], kept: Array, size: int) -> list[Any]:
    """Times, values and more, with rows of NaN at the places that are not ``kept``."""
    rows = np.minimum(np.searchsorted(kept, np.arange(size)), kept.size - 1)
    t, y, *others = (
        (one if isinstance(one, Time | TimeDelta) else np.asanyarray(one))[rows]
        if np.shape(one) == kept.shape
        else one
        for one in data
    )
    given = numbers(y, "y")
    values = np.where(kept[rows] == np.arange(size), given.as_float(), np.nan)
    return [t, with_unit(values, given.unit), *others]


class State(BasePeriodogram):
    t: Numbers | Time | TimeDelta
    y: Numbers
    dy: Numbers | None
    fit_mean: bool
    center_data: bool
    nterms: int
    normalization: Normalization
    #: Of the table that the data came from.
    _meta: dict[str, Any]
    #: The arguments that have a value for each sample, and are no attributes.
    _columns: dict[str, Any]
    #: The attributes that have one, and the others that the fits depend on.
    _DATA: tuple[str, ...] = ("t", "y", "dy")
    _SETTINGS: tuple[str, ...] = ("nterms", "fit_mean", "center_data")

    @abstractmethod
    def _load(self, t: Any, y: Any, dy: Any, *more: Any) -> Loaded:
        """Check the values of `_DATA`, and set any beyond the first three."""

    def _take(self, t: Any, *others: Any) -> None:
        """Load the data, and keep them as LombScargle does."""
        new = self._load(t := as_time(t), *others)
        samples, order = new.curve.samples.whole, np.argsort(new.places)
        self.t = select_times(t, new.coordinate, new.places[order])
        self.y, self.dy = with_unit(samples.y[0, order], new.unit), None
        if samples.has_errors:
            errors = samples.weights[order] ** -0.5
            self.dy = with_unit(errors, difference_unit(new.unit))
        self._kept = new, self._contents

    @property
    def _contents(self) -> list[Any]:
        return [_contents(getattr(self, name)) for name in self._DATA + self._SETTINGS]

    @property
    def _loaded(self) -> Loaded:
        """Loaded anew, if the caller has changed an attribute."""
        old, before = self._kept
        if self._contents == before:
            return old
        data, kept = [getattr(self, name) for name in self._DATA], np.sort(old.places)
        if old.curve.meaning.measure is Measure.UNKNOWN and old.unit == u.one:
            # Only the times' unit made the values dimensionless, so they are not light.
            data[1:3] = (_bare(one) for one in data[1:3])
        size = kept.size + old.curve.samples.n_dropped
        has_columns = any(one is not None for one in self._columns.values())
        if has_columns and np.shape(data[0]) == np.shape(data[1]) == kept.shape != (
            size,
        ):
            # Those columns still have the rows that were dropped.
            with dropping_quietly():
                self._take(*_padded(data, kept, size))
        else:
            self._take(*data)
        return self._kept[0]

    @property
    def _curve(self) -> LightCurve:
        return self._loaded.curve

    @property
    def _coordinate(self) -> Coordinate:
        return self._loaded.coordinate

    @property
    def _data_unit(self) -> Any:
        return self._loaded.unit

    @property
    def _star(self) -> Star:
        curve, coordinate, unit, _, regressors, bands = self._loaded
        settings = self.nterms, self.fit_mean, self.center_data
        return Star(curve, coordinate, unit, *settings, bands, regressors)
