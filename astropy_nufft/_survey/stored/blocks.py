"""A file as blocks of rows, any of which can be read without the others."""

import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, Any

from ..._reading.fields import Source, one_line
from ..._reading.files import decompressed, load
from ..._reading.surveys import identify
from . import delimited, fits, parquet

_KINDS = {b"PAR1": parquet, b"SIMPLE  =": fits}


@dataclass(frozen=True)
class Block:
    """Where some rows are. With no ``span``, they are the whole file."""

    path: str
    #: The file's size and time of change when it was cut.
    stamp: tuple[int, int]
    span: tuple[int, ...] | None


@contextmanager
def naming(path: str) -> Iterator[None]:
    """Put a file's name before any complaint about it."""
    try:
        yield
    except FileNotFoundError:
        raise FileNotFoundError(
            one_line(f"{path}: no such file; check the path, on every worker too")
        ) from None
    except (OSError, ValueError) as failure:
        kind = OSError if isinstance(failure, OSError) else ValueError
        raise kind(one_line(f"{path}: {failure}")) from None


@contextmanager
def _opened(path: str) -> Iterator[tuple[IO[bytes], Any]]:
    """The file's decompressed bytes, and the module for their format."""
    with open(path, "rb") as file, decompressed(file) as stream:
        start = stream.read(9)
        stream.seek(0)
        kinds = (kind for magic, kind in _KINDS.items() if start.startswith(magic))
        yield stream, next(kinds, delimited)


def _stamp(path: str) -> tuple[int, int]:
    status = os.stat(path)
    return status.st_size, status.st_mtime_ns


def cut(path: str) -> list[Block]:
    stamp = _stamp(path)
    if not os.path.isfile(path):
        raise ValueError("a long table is read more than once; give an ordinary file")
    with _opened(path) as (stream, kind):
        spans: Any = kind.cut(stream)
    found = [Block(path, stamp, span) for span in spans or ()]
    if spans is None or (kind is not delimited and found and _needs_all(found)):
        return [Block(path, stamp, None)]
    return found


def _needs_all(found: list[Block]) -> bool:
    """Whether the reader numbers the objects itself, which it would do for each block.

    It does so if they are parted by special rows, or each have a row but no name.
    """
    source = read(found[0])
    last = source.fields[-1]
    is_numbered = last.name == "object" and last.numbers[0] == 1 and len(found) > 1
    return is_numbered or identify(source).separator is not None


def head(path: str) -> bytes:
    """Enough of the start of a file to hold the names of its columns."""
    with _opened(path) as (stream, _):
        return stream.read(2**18)


def checksum(path: str) -> int:
    total = 0
    with open(path, "rb") as stream:
        while content := stream.read(2**20):
            total = zlib.crc32(content, total)
    return total


def read(block: Block) -> Source:
    if _stamp(block.path) != block.stamp:
        raise OSError("the file changed during the run; start again when it is whole")
    with _opened(block.path) as (stream, kind):
        source = kind.read(stream, *block.span) if block.span else load(block.path)
    if kind is parquet:
        parquet.add_folder_columns(source, block.path)
    return source
