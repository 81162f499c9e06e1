"""Positions, values and errors, checked against each other."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from .._base.exceptions import (
    AccuracyWarning,
    DroppedSamplesWarning,
    SingularSamplingError,
)
from .._base.typing import Array
from .._model.series.copies import copies_note, without_copies
from .._model.series.samples import Samples
from .._records.arrays import in_unit, numbers, with_unit
from .._records.coordinate import Coordinate, as_time, stack
from .dates import lost_digits, strays

_warns_of_drops = ContextVar("warns_of_drops", default=True)


def warn(message: str, kind: type[Warning]) -> None:
    """Warn at the line that called the package, if there is a message."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("astropy_nufft."):
        frame, level = frame.f_back, level + 1
    if message:
        warnings.warn(message, kind, stacklevel=level)


@contextmanager
def dropping_quietly() -> Iterator[None]:
    """Unlike a warning filter, this holds for the calling thread alone."""
    token = _warns_of_drops.set(False)
    try:
        yield
    finally:
        _warns_of_drops.reset(token)


class Data(NamedTuple):
    samples: Samples
    coordinates: tuple[Coordinate, ...]
    #: Of the values, as given. None for bare numbers.
    unit: Any
    #: For each of `samples`, its place in the input.
    places: Array
    is_batch: bool


def split_axes(x: Any, count: int | None, name: str) -> list[Any]:
    """One array for each axis, from (N,), (N, d) or a tuple of d arrays."""
    if isinstance(x, tuple) and x and all(np.ndim(axis) for axis in x):
        return [as_time(axis) for axis in x]
    x = as_time(x)
    if isinstance(x, list | tuple) or (hasattr(x, "to_numpy") and np.ndim(x) > 1):
        given = numbers(x, name)
        x = given.values if given.unit is None else given.values << given.unit
    shape = np.shape(x)
    if len(shape) != 2:
        return [x]
    if count is not None and shape[0] != count and shape[1] == count:
        raise ValueError(
            f"{name} has shape {shape}, but must have one row for each of the {count} "
            f"samples. Pass {name}.T, or a tuple of its rows."
        )
    return [x[:, i] for i in range(shape[1])]


def read_labels(groups: Any, count: int, name: str) -> tuple[Array, Array]:
    """The labels, and which are missing."""
    labels = np.asarray(groups)
    if labels.shape != (count,):
        raise ValueError(
            f"{name} must hold one label for each of the {count} samples, but has "
            f"shape {labels.shape}."
        )
    mask = getattr(groups, "mask", False)
    missing = (labels != labels) | (False if callable(mask) else np.asarray(mask))
    return labels.astype(str) if labels.dtype == object else labels, missing


def prepare(
    axes: list[Any],
    y: Any,
    dy: Any,
    groups: Any = None,
    name: str = "x",
    is_absent: Array | bool = False,
    reported: int = 0,
) -> Data:
    """Check the inputs, drop missing samples, and sort a series by position.

    Samples that are ``is_absent`` from some other input are dropped too. The caller has
    ``reported`` some of them.
    """
    values = numbers(y, "y", "biufc")
    coordinates = tuple(Coordinate.of(axis) for axis in axes)
    parts = [c.positions(axis, name) for c, axis in zip(coordinates, axes)]
    count = parts[0][0].size if parts else 0
    if not parts or any(high.shape != (count,) for high, _ in parts):
        shapes = ", ".join(str(high.shape) for high, _ in parts)
        raise ValueError(
            f"{name} must give one position for each sample on each axis, as "
            f"1-dimensional arrays of equal length, but has shape {shapes}."
        )
    rows = values.as_float()
    if rows.ndim not in (1, 2) or rows.shape[-1] != count or (count and not rows.size):
        hint = " Pass y.T: signals go in rows." if rows.shape[:1] == (count,) else ""
        raise ValueError(
            f"The lengths of {name} and y differ: {name} has {count} samples, and y "
            f"has shape {rows.shape}.{hint}"
        )
    x = stack(parts)
    missing = np.isnan(x.high).any(axis=0) | np.isnan(np.atleast_2d(rows)).any(axis=0)
    if dy is not None:
        errors = in_unit(numbers(dy, "dy"), values.unit, "dy", "y")
        if errors.shape not in ((), (1,), (count,)):
            raise ValueError(
                f"dy must be one number, or one for each of the {count} samples, but "
                f"has shape {errors.shape}. Signals with their own "
                "errors need a call each."
            )
        errors = np.broadcast_to(errors, (count,))
        missing |= np.isnan(errors)
    if groups is not None:
        groups, unlabelled = read_labels(groups, count, "groups")
        missing |= unlabelled

    index = (~(missing | is_absent)).nonzero()[0]
    ordered = x.high[0] if index.size == count else x.high[0].take(index)
    is_sorted = len(axes) > 1 or (ordered[1:] > ordered[:-1]).all()
    if not is_sorted:
        index = index[np.lexsort((x.low[0, index], ordered))]
    weights = np.ones(index.size) if dy is None else _weights(errors[index])
    if groups is not None:
        groups = np.unique(groups[index], return_inverse=True)[1]
        groups = groups if groups.any() else None
    dropped = count - index.size
    kept = np.atleast_2d(rows).take(index, axis=1)
    x = x if is_sorted and not dropped else x.take(index)
    samples = Samples(x, kept, weights, dy is not None, groups, dropped)
    if not index.size or min(axis.offsets.size for axis in samples.axes) < 2:
        raise _too_few(samples, name)
    if dropped > reported and _warns_of_drops.get():
        whose = " from every signal" if rows.ndim == 2 else ""
        message = (
            f"Dropped {dropped - reported} of {count} samples{whose}: they are NaN or "
            "masked."
        )
        warn(message, DroppedSamplesWarning)
    unit = values.unit
    if unit is None and getattr(dy, "unit", None) is not None:
        unit = u.dimensionless_unscaled
    return Data(samples, coordinates, unit, index, rows.ndim == 2)


def prepare_series(
    t: Any, y: Any, dy: Any, groups: Any, is_absent: Array | bool = False
) -> Data:
    """`prepare` for a light curve, whose times have been through `as_time`."""
    is_stray, message = strays(t)
    if message and isinstance(t, Time):
        # The earliest time is the epoch, so it must not be one of these.
        t = t[np.where(is_stray, np.argmin(is_stray | t.mask), np.arange(len(t)))]
    warn(message, DroppedSamplesWarning)
    data = prepare([t], y, dy, groups, "t", is_stray | is_absent, int(is_stray.sum()))
    warn(lost_digits(t, data.places, data.samples), AccuracyWarning)
    return data


def counted_once(samples: Samples) -> Samples:
    """Drop the copies among the samples, and warn of them."""
    samples = without_copies(samples)
    warn(copies_note(samples), DroppedSamplesWarning)
    return samples


def _weights(errors: Array) -> Array:
    if (bad := int((errors <= 0).sum())) > 0:
        raise ValueError(
            f"dy must be positive, but {bad} of its values are zero or negative. Set "
            "those to NaN to drop the samples, or leave dy out."
        )
    with np.errstate(over="ignore"):
        weights = errors**-2.0
    # The margin is for sums of the weights times other things.
    if errors.size and not 1e-280 < weights.max() < 1e280:
        raise ValueError("dy is too large or small to square. Rescale y and dy.")
    return weights


def _too_few(samples: Samples, name: str) -> ValueError:
    if len(samples.x.high) > 1 and samples.size > 1:
        return SingularSamplingError(
            f"The sampling is singular: on one axis of {name}, all the points lie at "
            "the same place, so they are on one line or plane. Drop that coordinate."
        )
    return ValueError(
        f"{name} has too few distinct values: at least 2 are needed, among "
        f"{samples.size} usable samples ({samples.n_dropped} were NaN or masked)."
    )


def select_times(t: Any, coordinate: Coordinate, index: Array) -> Any:
    """A copy of the kept times, as `Time`, `TimeDelta`, Quantity or plain floats."""
    if isinstance(t, Time | TimeDelta):
        kept = t[index]
        if not kept.masked:
            return kept
        parts = (np.asarray(getattr(p, "unmasked", p)) for p in (kept.jd1, kept.jd2))
        kind = Time if isinstance(t, Time) else TimeDelta
        return kind(*parts, format="jd", scale=t.scale)
    return with_unit(numbers(t, "t").as_float()[index], coordinate.unit)
