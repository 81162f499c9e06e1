"""Known frequencies, regressors and exposures, checked and stripped of units."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import Row, Table
from astropy.time import TimeDelta

from .._base.typing import Array
from .._model.series.samples import Samples, group_means
from .._model.series.steering import NOTHING_KNOWN, Known
from .._records.arrays import difference_unit, in_unit, numbers, with_unit
from .._records.coordinate import Coordinate

#: Known frequencies closer than this, in cycles over the span, are the same.
_SAME = 1e-3
#: A regressor repeats the others if they leave less than this share of it.
_REPEATED = 1e-6


class Regressor(NamedTuple):
    name: str
    unit: Any


def _named_columns(given: Any, count: int) -> dict[str, Any]:
    if isinstance(given, Table):
        return {name: given[name] for name in given.colnames}
    if isinstance(given, Mapping) or hasattr(given, "itertuples"):
        return {str(name): column for name, column in given.items()}
    if isinstance(given, str) or (
        isinstance(given, list | tuple) and any(isinstance(one, str) for one in given)
    ):
        raise TypeError(
            "regressors must hold values. To name columns, use from_timeseries."
        )
    if isinstance(given, list | tuple) and all(np.ndim(one) == 1 for one in given):
        columns = list(given)
        if len(columns) == count and columns and len(columns[0]) != count:
            columns = list(np.transpose(given))
    elif np.ndim(given) == 2:
        columns = list(given.T if given.shape[0] == count else given)
    else:
        columns = [given]
    names = [getattr(getattr(one, "info", None), "name", None) for one in columns]
    if len(set(names) - {None}) < len(names):
        names = [f"x{i + 1}" for i in range(len(columns))]
    return dict(zip(map(str, names), columns))


def read_regressors(given: Any, count: int) -> tuple[tuple[Regressor, ...], Array]:
    """Their names and units, and a row for each, with NaN where a value is missing."""
    labels, rows = [], np.empty((0, count))
    for name, column in ({} if given is None else _named_columns(given, count)).items():
        values = numbers(column, f"regressor {name}")
        if values.values.shape != (count,):
            raise ValueError(
                f"Regressor {name} must have one value for each of the {count} "
                f"samples, but has shape {values.values.shape}."
            )
        labels.append(Regressor(name, difference_unit(values.unit)))
        rows = np.vstack([rows, values.as_float()])
    return tuple(labels), rows


def check_regressors(
    labels: tuple[Regressor, ...], rows: Array, samples: Samples
) -> None:
    """Each must add something to the offsets and the ones before it."""
    if samples.size < samples.n_groups + len(rows) + 3:
        raise ValueError(
            f"{samples.size} samples are too few for {len(rows)} regressors. Use fewer."
        )
    basis, groups = np.empty((0, samples.size)), samples.groups
    for label, row in zip(labels, rows):
        row = row - row[0]
        row = row / (np.abs(row).max() or 1.0)
        means = group_means(row, np.ones(row.size), groups)
        centred = row - means[0 if groups is None else groups]
        left = centred - basis @ centred @ basis
        if np.linalg.norm(centred) <= _REPEATED * np.linalg.norm(row):
            within = "" if groups is None else " within each group"
            raise ValueError(
                f"Regressor {label.name} is constant{within}, and so only repeats the "
                "offset that is always fitted. Leave it out."
            )
        if np.linalg.norm(left) < _REPEATED * np.linalg.norm(centred):
            raise ValueError(
                f"Regressor {label.name} repeats the ones before it, or a sum of them. "
                "Leave it out."
            )
        basis = np.vstack([basis, left / np.linalg.norm(left)])


def read_exposure(given: Any, coordinate: Coordinate, count: int) -> Array:
    """A duration for each sample, with NaN where it is missing."""
    given = given.to(u.day) if isinstance(given, TimeDelta) else given
    values = in_unit(numbers(given, "exposure"), coordinate.unit, "exposure", "t")
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"exposure must be one duration, or one for each of the {count} samples, "
            f"but has shape {values.shape}."
        )
    if (values < 0).any() or np.isnan(values).all():
        raise ValueError("exposure must be a duration of zero or more.")
    return np.broadcast_to(values, (count,))


def check_exposure(durations: Array, samples: Samples) -> None:
    if durations.max() > samples.axes[0].span:
        raise ValueError(
            "exposure is longer than the whole series. Give it in the unit of t."
        )


def read_known(given: Any, coordinate: Coordinate, samples: Samples) -> Known:
    if given is None:
        return NOTHING_KNOWN
    error = None
    if isinstance(given, Table | Row):
        if "frequency" not in given.colnames:
            raise ValueError(
                f"A known table needs a column 'frequency', but has {given.colnames}."
            )
        error = (
            given["frequency_error"] if "frequency_error" in given.colnames else None
        )
        given = given["frequency"]
    frequency = np.atleast_1d(coordinate.frequencies(given, "known"))
    spread = np.zeros(frequency.shape)
    if error is not None:
        spread = np.atleast_1d(coordinate.frequencies(error, "frequency_error"))
    if frequency.ndim > 1 or (frequency <= 0).any() or (spread < 0).any():
        raise ValueError(
            "known must be a list of frequencies above zero, with no error below zero."
        )
    ordered = np.sort(frequency)
    if (is_same := np.diff(ordered) * samples.axes[0].span < _SAME).any():
        raise ValueError(
            f"known repeats the frequency {ordered[1:][is_same][0]:.8g}, as far as "
            "these data can tell. Give it once."
        )
    if 2 * frequency.size + samples.n_groups >= samples.size:
        raise ValueError(
            f"{samples.size} samples are too few for {frequency.size} known "
            "frequencies: each takes two. Give fewer."
        )
    return Known(frequency, spread)


def coefficients(
    labels: tuple[Regressor, ...], found: Array, unit: Any
) -> dict[str, dict[str, Any]]:
    """Each regressor's coefficient and its error, for a table's ``meta``."""
    report = {}
    for label, (value, error) in zip(labels, found.T.tolist()):
        ratio = None
        if unit is not None or label.unit is not None:
            ratio = (difference_unit(unit) or u.one) / (label.unit or u.one)
        report[label.name] = {
            "coefficient": with_unit(value, ratio),
            "error": with_unit(error, ratio),
        }
    return report
