"""Blocks of a Parquet file."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import numpy as np

from ..._reading.fields import Field, Source, name_key
from ..._reading.formats import damaged
from ..._reading.parquet import arrow, read_arrow

#: Measurements in a block, whether each has a row or they are nested in lists.
BLOCK_SIZE = 2**16


@contextmanager
def _opened(stream: IO[bytes]) -> Iterator[Any]:
    pa = arrow()
    try:
        yield pa.parquet.ParquetFile(stream, buffer_size=2**18, pre_buffer=False)
    except MemoryError:
        raise
    except (pa.ArrowException, OSError) as error:
        raise damaged("Parquet", str(error).partition("\n")[0]) from None


def cut(stream: IO[bytes]) -> list[tuple[int, ...]]:
    """List each block's range of row groups, and its range of their rows."""
    with _opened(stream) as file:
        metadata = file.metadata
    spans: list[tuple[int, ...]] = []
    first = rows = size = 0
    for number in range(metadata.num_row_groups):
        group = metadata.row_group(number)
        rows += group.num_rows
        size += max(group.column(k).num_values for k in range(group.num_columns))
        if rows and (size >= BLOCK_SIZE or number == metadata.num_row_groups - 1):
            count = max(min(size // BLOCK_SIZE, rows // 2), 1)
            edges = [rows * k // count for k in range(count + 1)]
            spans += [(first, number + 1, *ends) for ends in pairwise(edges)]
            first, rows, size = number + 1, 0, 0
    return spans


def read(stream: IO[bytes], first: int, last: int, start: int, stop: int) -> Source:
    pa, batches, place = arrow(), [], 0
    with _opened(stream) as file:
        # Earlier rows of a large group must be decoded, but need not be kept.
        for batch in file.iter_batches(
            stop - start, list(range(first, last)), use_threads=False
        ):
            if place + len(batch) > start:
                skip = max(start - place, 0)
                batches.append(batch.slice(skip, stop - place - skip))
            if (place := place + len(batch)) >= stop:
                break
        table = pa.Table.from_batches(batches, file.schema_arrow)
    return read_arrow(table)


def folder_columns(path: str) -> dict[str, str]:
    """The columns that a partitioned data set keeps in folders' names, as in band=g."""
    pairs = (folder.partition("=") for folder in Path(path).parent.parts)
    return {
        name: "" if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for name, equals, value in pairs
        if equals and name.isidentifier()
    }


def add_folder_columns(source: Source, path: str) -> None:
    for name, text in folder_columns(path).items():
        if source.find(name_key(name)) is None:
            is_integer = (
                re.fullmatch(r"0|-?[1-9][0-9]*", text) and abs(int(text)) < 2**63
            )
            cells = [int(text) if is_integer else text] * len(source)
            source.fields.append(
                Field(name, np.ma.array(cells) if is_integer else cells)
            )
