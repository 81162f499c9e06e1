"""Parquet files and Arrow tables, read by PyArrow, which is an extra."""

import io
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.time import Time

from .fields import Source, listing
from .formats import parsing
from .tables import has_time, read_table

#: In the alerts of Rubin and of ZTF: the newest detection, and the earlier ones.
_ALERTS = {"diaSource": "prvDiaSources", "candidate": "prv_candidates"}


def arrow() -> Any:
    """The package pyarrow, with the parts of it that are used here."""
    try:
        import pyarrow.compute
        import pyarrow.parquet
    except ImportError:
        raise ValueError(
            "Parquet needs PyArrow; install it with: pip install pyarrow pandas"
        ) from None
    return pyarrow


def read_parquet(content: bytes) -> Source:
    """The columns of a Parquet file, with their units if Astropy wrote it."""
    parquet = arrow().parquet
    with parsing("Parquet"):
        table = parquet.ParquetFile(io.BytesIO(content)).read(use_threads=False)
    return read_arrow(table)


def read_arrow(table: Any) -> Source:
    """A table's columns, with a row for each measurement of any nested light curves."""
    if b"table_meta_yaml" in (table.schema.metadata or {}):
        # Only Astropy can put the parts of its columns, such as time.jd1, together.
        arrow().parquet.write_table(table, content := io.BytesIO(), compression="none")
        with parsing("Parquet"):
            return read_table(Table.read(content, format="parquet"))
    stored, table = table.column_names, _detections(table)
    table = arrow().table(list(map(_lists_inside, table.columns)), table.column_names)
    table = table.flatten()
    timed = [
        field.name.rpartition(".")[0]
        for field in table.schema
        if hasattr(field.type, "value_field") and has_time([field.name])
    ]
    if len(set(timed)) > 1:
        raise ValueError(
            f"each row nests several light curves ({listing(timed)}); keep the columns "
            "of only one"
        )
    columns = Table()
    for path, column in zip(table.column_names, table.columns):
        # A nested light curve has names such as "lc.mag".
        name = path if path in stored else path.rpartition(".")[2]
        columns[path if name in columns.colnames else name] = _column(column)
    with parsing("Parquet"):
        return read_table(columns)


def _detections(table: Any) -> Any:
    """A table of alerts as one of all their detections. Others stay as they are."""
    pa, names = arrow(), set(table.column_names)
    for newest, earlier in (pair for pair in _ALERTS.items() if names >= set(pair)):
        # ZTF names the object beside its detections, and Rubin within them.
        ids, lists = table.select(names & {"objectId"}), table[earlier].combine_chunks()
        before = ids.take(pa.compute.list_parent_indices(lists))
        parts = (
            pa.table({**dict(zip(one.column_names, one.columns)), "alert": found})
            for one, found in ((before, lists.flatten()), (ids, table[newest]))
        )
        flat = [part.flatten() for part in parts]
        return pa.concat_tables(flat, promote_options="permissive")
    return table


def _lists_inside(column: Any) -> Any:
    """Lists of records as records of lists. Other columns stay as they are."""
    pa = arrow()
    if not pa.types.is_struct(getattr(column.type, "value_type", pa.null())):
        return column
    lengths = pa.compute.list_value_length(column).fill_null(0).to_numpy()
    records = pa.compute.list_flatten(column).combine_chunks()
    edges = np.r_[0, np.cumsum(lengths)]
    lists = [pa.LargeListArray.from_arrays(edges, one) for one in records.flatten()]
    return pa.StructArray.from_arrays(lists, [field.name for field in records.type])


def _column(column: Any) -> Any:
    types, kind = arrow().types, column.type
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
