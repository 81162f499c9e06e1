"""An Arrow table as the reader's columns, with any nested light curves unrolled."""

import io
from typing import Any

import numpy as np

from ..._reading.fields import Source, listing, name_key
from ..._reading.names import time_rank
from ..._reading.parquet import read_parquet


def arrow() -> Any:
    """The package pyarrow, with the parts of it that are used here."""
    try:
        import pyarrow.compute
        import pyarrow.parquet
    except ImportError:
        raise ValueError("Parquet needs pyarrow: pip install pyarrow pandas") from None
    return pyarrow


def columns(table: Any) -> Source:
    """With a row for each measurement, though the table had one for each object."""
    # Only Astropy can put the parts of its own columns, such as time.jd1, together.
    if b"table_meta_yaml" not in (table.schema.metadata or {}):
        table = _unrolled(table.flatten()).flatten()
        names = table.column_names
        # The reader knows a nested column such as lc.band by its last part.
        short = [name.rpartition(".")[2] for name in names]
        names = [s if short.count(s) == 1 else name for name, s in zip(names, short)]
        table = table.rename_columns(names)
    # As a small file, so that the reader's rules for Parquet's types apply.
    arrow().parquet.write_table(table, content := io.BytesIO(), compression="none")
    return read_parquet(content.getvalue())


def _is_list(kind: Any) -> bool:
    types = arrow().types
    return (
        types.is_list(kind) or types.is_large_list(kind) or hasattr(kind, "list_size")
    )


def _holds_times(field: Any) -> bool:
    inner = field.type.value_type
    names = [one.name for one in inner] if arrow().types.is_struct(inner) else []
    return any(time_rank(name_key(name)) is not None for name in names or [field.name])


def _unrolled(table: Any) -> Any:
    pa = arrow()
    lengths = {
        field.name: pa.compute.list_value_length(column).fill_null(0).to_numpy()
        for field, column in zip(table.schema, table.columns)
        if _is_list(field.type)
    }
    timed = [name for name in lengths if _holds_times(table.field(name))]
    if not timed:
        return table
    counts = lengths[timed[0]]
    if not all(np.array_equal(lengths[name], counts) for name in timed):
        raise ValueError(
            f"each row nests several light curves ({listing(timed)}); keep the columns "
            "of only one"
        )
    # An object with no measurements keeps one empty row, and so its place.
    parents = np.repeat(np.arange(len(table)), np.maximum(counts, 1))
    is_filled = counts[parents] > 0
    places = pa.array(np.cumsum(is_filled) - 1, mask=~is_filled)

    def unroll(name: str, column: Any) -> Any:
        if name not in lengths:
            return column.take(parents)
        if np.array_equal(lengths[name], counts):
            return pa.compute.list_flatten(column).take(places)
        return pa.nulls(len(parents))

    names = table.column_names
    return pa.table(list(map(unroll, names, table.columns)), names=names)
