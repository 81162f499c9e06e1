"""A periodogram's inputs, out of a table."""

from typing import Any

from astropy.table import Table
from astropy.timeseries import BinnedTimeSeries

#: Value and error columns of `read_light_curve`, and of lightkurve.
_USUAL = {"value": "error", "flux": "flux_err"}


def table_columns(
    table: Any, signal: str | None, uncertainty: Any, groups: Any
) -> tuple[Any, ...]:
    """Times, values, errors and group labels."""
    if isinstance(table, BinnedTimeSeries):
        time = table.time_bin_center
    elif isinstance(table, Table) and "time" in table.colnames:
        time = table["time"]
    else:
        raise TypeError(
            "Input time series should be an instance of TimeSeries or "
            "BinnedTimeSeries, or a table with a 'time' column."
        )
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

    def column(name: Any, argument: str) -> Any:
        if not isinstance(name, str):
            return name
        if name not in names:
            raise ValueError(f"{argument}={name!r} is not among the columns: {names}.")
        return table[name]

    values = column(signal, "signal_column_name")
    return time, values, column(uncertainty, "uncertainty"), column(groups, "groups")
