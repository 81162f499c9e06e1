"""An Arrow table as the reader's columns, with any nested light curves unrolled."""

from typing import Any

import numpy as np
from astropy.time import Time

from ..._reading.fields import Field, Source, listing, name_key, quiet
from ..._reading.names import time_rank


def arrow() -> Any:
    """The package pyarrow, with the parts of it that are used here."""
    try:
        import pyarrow.compute
        import pyarrow.parquet
    except ImportError:
        raise ValueError(
            "Parquet needs pyarrow: pip install 'astropy-nufft[parquet]'"
        ) from None
    return pyarrow


def columns(table: Any) -> Source:
    """With a row for each measurement, though the table had one for each object."""
    table = _unrolled(table.flatten()).flatten()
    names = table.column_names
    # The reader knows a nested column such as lc.band by its last part.
    short = [name.rpartition(".")[2] for name in names]
    names = [s if short.count(s) == 1 else name for name, s in zip(names, short)]
    return Source([Field(name, _cells(c)) for name, c in zip(names, table.columns)])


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


def _cells(column: Any) -> Any:
    pa = arrow()
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind, types = column.type, pa.types
    if types.is_nested(kind):
        return [""] * len(column)
    mask = column.is_null().to_numpy()
    if types.is_floating(kind):
        return np.ma.array(column.to_numpy(), mask=mask)
    if types.is_integer(kind) or types.is_boolean(kind):
        # Arrow would make room for a null by turning integers into floats.
        zero = pa.scalar(0).cast(kind)
        return np.ma.array(column.fill_null(zero).to_numpy(), mask=mask)
    if types.is_timestamp(kind):
        dates = column.fill_null(pa.scalar(0, kind)).to_numpy()
        with quiet():
            times = Time(np.ma.array(dates, mask=mask), format="datetime64")
        return Time(times.jd1, times.jd2, format="jd")
    return [_text(cell) for cell in column.to_pylist()]


def _text(cell: Any) -> str:
    if isinstance(cell, bytes):
        cell = cell.decode("latin-1")
    return "" if cell is None else str(cell).strip()
