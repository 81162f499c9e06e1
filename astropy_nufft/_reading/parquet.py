"""Parquet files, read by PyArrow, which is an extra."""

import io
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from .fields import Source
from .formats import parsing
from .tables import read_table


def read_parquet(content: bytes) -> Source:
    """The columns of a Parquet file, with their units if Astropy wrote it."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise ValueError(
            "reading Parquet needs PyArrow; install it with: pip install pyarrow pandas"
        ) from None
    with parsing("Parquet"):
        stored = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        if b"table_meta_yaml" in (stored.schema_arrow.metadata or {}):
            return read_table(Table.read(io.BytesIO(content), format="parquet"))
        columns = stored.read(use_threads=False).flatten()
        table = Table()
        for path, column in zip(columns.column_names, columns.columns):
            # A nested light curve has names such as "lc.mag".
            is_nested = path not in stored.schema_arrow.names
            name = path.partition(".")[2] if is_nested else path
            table[path if name in table.colnames else name] = _column(column)
        return read_table(table)


def _column(column: Any) -> Any:
    from pyarrow import types

    kind = column.type
    missing = np.asarray(column.is_null())
    if types.is_timestamp(kind) or types.is_date(kind):
        dates = column.to_numpy().astype("datetime64[ns]")
        dates[missing] = np.datetime64("2000-01-01")
        time = Time(np.datetime_as_string(dates), format="isot", scale="utc")
        if missing.any():
            time[missing] = np.ma.masked
        return time
    if types.is_integer(kind) or types.is_floating(kind) or types.is_boolean(kind):
        # Filled first, as gaps would turn long identifiers into rounded floats.
        filled = column.fill_null(False if types.is_boolean(kind) else 0)
        return np.ma.array(filled.to_numpy(), mask=missing)
    cells = np.empty(len(column), dtype=object)
    for row, cell in enumerate(column.to_pylist()):
        cells[row] = cell
    return cells
