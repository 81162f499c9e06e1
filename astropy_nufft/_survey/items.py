"""One light curve of a batch, in a form that passes between processes."""

import os
import pickle
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import Table
from astropy.time import Time, TimeDelta

from .._reading.fields import Source
from .._reading.parquet import arrow, read_arrow
from .._reading.tables import read_table
from .stored.rows import Stored


@dataclass
class Item:
    #: Pickled arrays, columns or a path; where to find the rows; or what is wrong.
    data: bytes | Stored | Exception
    file: str | None = None
    id: str | None = None
    #: Tells a resumed run whether it has the same input. See `with_checksum`.
    checksum: int | None = None


def file_of(given: Any) -> str | None:
    return os.fsdecode(given) if isinstance(given, str | bytes | os.PathLike) else None


def is_table(given: Any) -> bool:
    is_records = isinstance(given, np.ndarray) and given.dtype.names is not None
    return is_records or isinstance(given, Table) or hasattr(given, "itertuples")


def columns_of(table: Any) -> Source:
    """The columns of anything for which `is_table` holds."""
    if hasattr(table, "itertuples"):
        if any(hasattr(kind, "pyarrow_dtype") for kind in table.dtypes):
            return read_arrow(arrow().Table.from_pandas(table, preserve_index=False))
        table = Table.from_pandas(table)
    source = read_table(table if isinstance(table, Table) else Table(table))
    for column in source.fields:
        column.data = _detached(column.data)
    return source


def as_item(given: Any) -> Item:
    try:
        return given if isinstance(given, Item) else Item(pack(given), file_of(given))
    except Exception as error:
        return Item(error)


def pack(given: Any) -> bytes:
    """A copy of a light curve, since its source may reuse the memory for the next."""
    if (file := file_of(given)) is not None:
        given = file
    elif is_table(given):
        given = columns_of(given)
    elif isinstance(given, tuple | list) and len(given) in (2, 3):
        given = tuple(map(_detached, given))
    elif not isinstance(given, Source):
        raise ValueError(
            "a light curve must be (t, y), (t, y, dy), a table or a path, "
            f"not this {type(given).__name__}"
        )
    return pickle.dumps(given, pickle.HIGHEST_PROTOCOL)


def _detached(data: Any) -> Any:
    """A column without its links to a table, which cannot be pickled."""
    if isinstance(data, Time | TimeDelta):
        kind = Time if isinstance(data, Time) else TimeDelta
        return kind(data.jd1, data.jd2, format="jd", scale=data.scale)
    return data.copy() if isinstance(data, u.Quantity) else data


def with_checksum(item: Item) -> Item:
    """Add the CRC of an item's data or, for a file, of its name and size.

    Folders of results hold these, so a change here needs a new version of their layout.
    """
    if item.checksum is not None:
        return item
    item.checksum = 0
    if item.file is not None:
        size = None
        with suppress(OSError, ValueError):
            size = os.path.getsize(os.path.expanduser(item.file))
        item.checksum = zlib.crc32(os.fsencode(f"{os.path.basename(item.file)} {size}"))
    elif isinstance(item.data, bytes):
        # A pickle's own bytes change with the versions of the libraries.
        data = pickle.loads(item.data)
        if isinstance(data, Source):
            columns = [(field.data, field.unit) for field in data.fields]
        else:
            columns = [(column, getattr(column, "unit", None)) for column in data]
        for column, unit in columns:
            content = _as_bytes(column) + str(unit or "").encode()
            item.checksum = zlib.crc32(content, item.checksum)
    return item


def _as_bytes(column: Any) -> bytes:
    if isinstance(column, Time | TimeDelta):
        column = column.jd
    try:
        values = np.asarray(getattr(column, "unmasked", column), "<f8")
        is_missing = np.isnan(values) | _mask(column)
        return np.where(is_missing, np.inf, values).astype("<f8").tobytes()
    except (TypeError, ValueError):
        # Text counts. Anything else is an error, which the search will report.
        cells = column if isinstance(column, list) else []
        return "\n".join(map(str, cells)).encode(errors="replace")


def _mask(column: Any) -> Any:
    mask = getattr(column, "mask", False)
    # In pandas, this is a method.
    return False if callable(mask) else mask
