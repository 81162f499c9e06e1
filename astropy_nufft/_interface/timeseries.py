"""A periodogram's inputs, out of a table."""

from typing import Any

import numpy as np
from astropy.table import Table
from astropy.timeseries import BinnedTimeSeries

from .._records.arrays import in_unit, numbers, with_unit

#: Value and error columns of `read_light_curve`, and of lightkurve.
_USUAL = {"value": "error", "flux": "flux_err"}


def _times(table: Any) -> Any:
    if isinstance(table, BinnedTimeSeries):
        return table.time_bin_center
    if isinstance(table, Table) and "time" in table.colnames:
        return table["time"]
    raise TypeError(
        "Input time series should be an instance of TimeSeries or "
        "BinnedTimeSeries, or a table with a 'time' column."
    )


def _column(table: Any, name: Any, argument: str) -> Any:
    if not isinstance(name, str):
        return name
    if name not in table.colnames:
        raise ValueError(
            f"{argument}={name!r} is not among the columns: {table.colnames}."
        )
    return table[name]


def table_columns(
    table: Any, signal: str | None, uncertainty: Any, groups: Any
) -> tuple[Any, ...]:
    """Times, values, errors and group labels."""
    time = _times(table)
    names = table.colnames
    if signal is None:
        signal = next((name for name in _USUAL if name in names), None)
        if signal is None:
            raise ValueError(
                f"signal_column_name should be set to a valid column name: {names}."
            )
        error = _USUAL[signal]
        # lightkurve fills the column with NaN when there are no errors.
        if uncertainty is None and error in names and (table[error] > 0).any():
            uncertainty = error
        if groups is None and signal == "value" and "group" in names:
            groups = "group"

    values = _column(table, signal, "signal_column_name")
    errors = _column(table, uncertainty, "uncertainty")
    return time, values, errors, _column(table, groups, "groups")


def steering_columns(
    table: Any, options: dict[str, Any], rows: Any = slice(None)
) -> dict[str, Any]:
    """``exposure`` and ``regressors``, with these rows of any columns they name."""
    found: dict[str, Any] = {}
    if isinstance(name := options.get("exposure"), str):
        found["exposure"] = _column(table, name, "exposure")[rows]
    names = options.get("regressors")
    names = [names] if isinstance(names, str) else names
    if isinstance(names, list | tuple) and all(isinstance(one, str) for one in names):
        if len(set(names)) < len(names):
            raise ValueError(f"regressors repeats a column: {names}. Give each once.")
        found["regressors"] = {
            name: _column(table, name, "regressors")[rows] for name in names
        }
    return found


def band_columns(table: Any, signals: Any, errors: Any, labels: Any) -> tuple[Any, ...]:
    """Times, values, band labels, errors and group labels."""
    time = _times(table)
    if signals is None:
        if not {"value", "group"} <= set(table.colnames):
            raise ValueError(
                "signal_column should be set to a list of valid column names, one for "
                f"each band: {table.colnames}."
            )
        time, values, dy, groups = table_columns(table, None, None, None)
        return time, values, table.columns.get("band", groups), dy, groups
    signals = [signals] if isinstance(signals, str) else list(signals)
    labels = signals if labels is None else labels
    errors = [errors] if isinstance(errors, str) else errors
    for name, given in ("band_labels", labels), ("uncertainty_column", errors):
        if given is not None and len(given) != len(signals):
            raise ValueError(f"{name} must have one entry for each of signal_column.")

    def stacked(names: list[str]) -> Any:
        if absent := [name for name in names if name not in table.colnames]:
            raise ValueError(
                f"{absent[0]!r} is not among the columns: {table.colnames}."
            )
        parts = [numbers(table[name], name) for name in names]
        unit = parts[0].unit
        rows = [in_unit(part, unit, name, names[0]) for part, name in zip(parts, names)]
        return with_unit(np.concatenate(rows), unit)

    time = time[np.tile(np.arange(len(table)), len(signals))]
    dy = None if errors is None else stacked(errors)
    return time, stacked(signals), np.repeat(labels, len(table)), dy, None


def table_meta(*columns: Any) -> dict[str, Any]:
    """The metadata of the table that the first such column belongs to, if any does."""
    for column in columns:
        table = getattr(getattr(column, "info", None), "parent_table", None)
        if isinstance(table, Table):
            return dict(table.meta)
    return {}
