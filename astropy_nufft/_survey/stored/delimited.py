"""Blocks of a CSV file. Cells stay text, so no id loses a digit or a zero."""

import codecs
import csv
import io
from collections.abc import Iterator
from typing import IO, NamedTuple

from ..._reading import cells
from ..._reading.fields import Field, Source
from ..._reading.headers import read_keywords

#: About 25,000 rows of five columns, which take 10 MB as Python's strings.
BLOCK_BYTES = 2**20
#: The most lines that are read in search of the header, or of a closing quote.
_PATIENCE = 1000


class _Header(NamedTuple):
    names: list[str]
    delimiter: str
    comments: list[str]


def _text(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")


def _header(stream: IO[bytes]) -> _Header | None:
    """One line of names with data below it, where the stream is left."""
    stream.seek(0)
    comments = []
    for _ in range(_PATIENCE):
        start = stream.readline(BLOCK_BYTES).removeprefix(codecs.BOM_UTF8)
        line = _text(start).strip(" \r\n")
        if line.startswith("# %ECSV") or not line.replace("\t", "").isprintable():
            return None
        if line and not line.startswith("#"):
            break
        comments.append(line.lstrip("#"))
    place = stream.tell()
    below = _text(stream.readline(BLOCK_BYTES)).strip("\r\n")
    stream.seek(place)
    for delimiter in "\t;,":
        names, row = cells.split(line, delimiter), cells.split(below, delimiter)
        is_header = len(names) > 2 and not any(map(cells.is_datum, names))
        if is_header and (
            not below or (len(row) == len(names) and any(map(cells.is_datum, row)))
        ):
            names = [name or f"col{number}" for number, name in enumerate(names, 1)]
            return _Header(names, delimiter, comments)
    return None


def cut(stream: IO[bytes]) -> list[tuple[int, ...]] | None:
    """The first and last byte of each block, or None if this is not plain CSV."""
    if _header(stream) is None:
        return None
    spans: list[tuple[int, ...]] = []
    start = stream.tell()
    while content := stream.read(BLOCK_BYTES):
        quotes = content.count(b'"') + stream.readline().count(b'"')
        for _ in range(_PATIENCE):
            if quotes % 2 == 0:
                break
            quotes += stream.readline().count(b'"')
        spans.append((start, stream.tell()))
        start = stream.tell()
    return spans


def read(stream: IO[bytes], start: int, stop: int) -> Source:
    header = _header(stream)
    assert header is not None
    stream.seek(start)
    rows = list(_rows(_text(stream.read(stop - start)), header))
    sample = rows[:: len(rows) // 40 + 1]
    mark = cells.decimal_mark(cell.strip() for row in sample for cell in row)
    fields = [
        Field(name, [row[place].strip() for row in rows], decimal_mark=mark)
        for place, name in enumerate(header.names)
    ]
    return Source(fields, read_keywords([(line, True) for line in header.comments]))


def _rows(text: str, header: _Header) -> Iterator[list[str]]:
    lines, names = io.StringIO(text, newline=""), header.names
    known = set(names)
    try:
        for row in csv.reader(lines, delimiter=header.delimiter, skipinitialspace=True):
            if not any(row) or row[0].startswith("# "):
                continue
            if len(row) == len(names):
                # Files that were joined end to end repeat their header.
                if row[1].strip() not in known or row[2].strip() not in known:
                    yield row
                elif [cell.strip() for cell in row[1:]] != names[1:]:
                    raise ValueError(
                        "a later header names its columns in another order; keep the "
                        "tables in separate files"
                    )
            elif "".join(row).strip() and not row[0].startswith("#"):
                raise ValueError(
                    f"the line {header.delimiter.join(row)[:60]!r} has {len(row)} "
                    f"cells, not {len(names)}; mend it, or download the file again"
                )
    except csv.Error as error:
        raise ValueError(f"this is not valid CSV ({error}); check its quotes") from None
