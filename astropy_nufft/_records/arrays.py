"""Numbers, masks and units out of any array-like."""

import math
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from .._base.config import check_size
from .._base.typing import Array


class Numbers(NamedTuple):
    """Values in the input's own dtype, which are arbitrary where ``missing``."""

    values: Array
    missing: Array
    unit: Any

    def as_float(self) -> Array:
        """A copy in double precision, with NaN for what is missing."""
        kind = complex if self.values.dtype.kind == "c" else float
        values = np.array(self.values, dtype=kind)
        values[self.missing] = np.nan
        return values


def numbers(data: Any, name: str, kinds: str = "biuf") -> Numbers:
    """Split ``data`` up, or say why it is not made of numbers of these ``kinds``."""
    shape = getattr(data, "shape", None)
    if shape is not None:
        check_size(math.prod(shape), f"values of {name}", "Bin or split the data")
    if isinstance(data, list | tuple) and data and isinstance(data[0], u.Quantity):
        try:
            data = u.Quantity(data, subok=True)
        except (u.UnitsError, TypeError):
            raise ValueError(f"Units of {name} differ between its entries.") from None
    unit = getattr(data, "unit", None)
    # A pandas object's ``unit`` is a string, and its ``mask`` a method.
    unit = None if isinstance(unit, str) else unit
    mask = getattr(data, "mask", False)
    mask = False if callable(mask) else mask
    try:
        values = np.asarray(getattr(data, "unmasked", data))
        if values.dtype == object:
            values = _from_objects(data, values)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of numbers.") from None
    if values.dtype.kind not in kinds:
        wanted = "real" if values.dtype.kind == "c" else "numbers"
        raise TypeError(f"{name} must be {wanted}, not of type {values.dtype}.")
    if mask is False and np.isfinite(values).all():
        return Numbers(values, np.zeros(values.shape, bool), unit)
    missing = np.isnan(values) | np.asarray(mask, dtype=bool)
    if (np.isinf(values) & ~missing).any():
        raise ValueError(
            f"{name} holds infinite values. Remove them, or set them to NaN to have "
            "them dropped."
        )
    return Numbers(values, missing, unit)


def _from_objects(data: Any, values: Array) -> Array:
    if hasattr(data, "to_numpy"):
        return data.to_numpy(dtype=float, na_value=np.nan)
    return values.astype(float)


def difference_unit(unit: Any) -> Any:
    """The unit of a difference: plain ``mag`` for magnitudes such as ``ABmag``."""
    return unit.function_unit if isinstance(unit, u.FunctionUnitBase) else unit


def in_unit(given: Numbers, unit: Any, name: str, other: str) -> Array:
    """``given`` as floats in ``unit``, which is that of ``other``."""
    values = given.as_float()
    source, target = (
        u.dimensionless_unscaled if one is None else difference_unit(one)
        for one in (given.unit, unit)
    )
    if source == target:
        return values
    try:
        return np.asarray(source.to(target, values))
    except (u.UnitsError, ValueError):
        has = f"is in {source}" if str(source) else "is a bare number"
        remedy = f"a unit such as {target}" if str(target) else "no unit, like the data"
        raise ValueError(
            f"Units of {name} not equivalent to units of {other}: {name} {has}. Give "
            f"it {remedy}."
        ) from None


def with_unit(values: Any, unit: Any) -> Any:
    """``values`` as a Quantity, without a copy, or as they are if ``unit`` is None."""
    return values if unit is None else values << unit


def frozen(values: Array, unit: Any) -> Any:
    """A view that cannot be written to, with its unit."""
    view = values.view()
    view.flags.writeable = False
    return with_unit(view, unit)
