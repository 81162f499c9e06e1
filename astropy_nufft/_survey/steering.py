"""A batch's known frequencies, regressors and exposures, for one light curve."""

from typing import Any

import astropy.units as u
from astropy.table import QTable, Row, Table


def _is_bare(values: Any) -> bool:
    return getattr(values, "unit", None) in (None, u.one)


def _per_time(values: Any, unit: Any) -> Any:
    values = u.Quantity(values, dtype=float)
    return values.value / unit if _is_bare(values) else values


def known_lines(given: Any, unit: Any) -> Any:
    """Bare frequencies are per ``unit`` of time."""
    if not isinstance(given, Table | Row):
        return None if given is None else _per_time(given, unit)
    names = {"frequency", "frequency_error"} & set(given.colnames)
    if "frequency" not in names:
        return given
    return QTable({name: _per_time(given[name], unit).ravel() for name in names})


def with_time_unit(exposure: Any, unit: Any) -> Any:
    """A bare duration is in ``unit``."""
    if exposure is None or not _is_bare(exposure) or hasattr(exposure, "jd"):
        return exposure
    return u.Quantity(exposure, dtype=float).value * unit
