"""Blocks of a CSV file, each handed to the reader under the file's own header."""

import re
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import IO

from ..._reading import cells
from ..._reading.fields import Source
from ..._reading.files import decode, parse
from ..._reading.text import read_text

#: About 25,000 rows of five columns, which take 10 MB as Python's strings.
BLOCK_BYTES = 2**20
#: The most lines that are read in search of the header, or of a closing quote.
_PATIENCE = 1000
_FIRST_CELL = re.compile(r"(?m)^[^,;\t\n]*(?=[,;\t])")


def _parsed(lines: list[bytes]) -> Source:
    return parse(_with_ids_quoted(decode(b"".join(lines))).encode())


def _header(lines: list[bytes]) -> list[bytes]:
    """The lines down to the first row, if they alone show a CSV table's columns."""
    with suppress(ValueError):
        source = _parsed(lines)
        header = lines[: source.first_line + 1]
        names = ([field.name for field in s.fields] for s in (source, _parsed(header)))
        # A zero byte means UTF-16, which cannot be cut at the byte that ends a line.
        is_plain = re.fullmatch(rb'[^\0"]*("[^"]*"[^"]*)*', header[-1])
        is_named = source.named and source.first_line and next(names) == next(names)
        return (
            header if is_named and is_plain and re.search(b"[,;\t]", header[-1]) else []
        )
    return []


def cut(stream: IO[bytes]) -> list[tuple[int, ...]] | None:
    """List each block's header lines, the lines above it, and its range of bytes.

    None if the file must be read whole.
    """
    lines = list(islice(iter(lambda: stream.readline(BLOCK_BYTES), b""), _PATIENCE))
    if not (header := _header(lines)):
        # A part of a survey may have only its names.
        return (
            []
            if len(lines) == 1 and lines[0].isascii() and b"\r" not in lines[0][:-2]
            else None
        )
    spans: list[tuple[int, ...]] = []
    line, start = len(header) - 1, stream.seek(sum(map(len, header[:-1])))
    while content := stream.read(BLOCK_BYTES) + stream.readline():
        for _ in range(_PATIENCE):
            if content.count(b'"') % 2 == 0:
                break
            content += stream.readline()
        spans.append((len(header), line, start, start := stream.tell()))
        line += content.count(b"\n")
    return spans


def read(stream: IO[bytes], count: int, line: int, start: int, stop: int) -> Source:
    """A block's rows. The file's first row is read with them, to show the layout."""
    header = list(islice(stream, count))
    stream.seek(start)
    text = _with_ids_quoted(decode(b"".join(header) + stream.read(stop - start)))
    source = read_text(text, skipped=line - count)
    return replace(source, fields=[replace(f, data=f.data[1:]) for f in source.fields])


def _with_ids_quoted(text: str) -> str:
    """The text with quotes around first cells such as #x, lest they pass for comments.

    A row is commented out if a number or another row's id follows the sign.
    """
    if "\n#" not in text:
        return text
    firsts = {cell.strip() for cell in _FIRST_CELL.findall(text)}

    def quoted(match: re.Match[str]) -> str:
        rest, row = match[1][1:].strip(), re.split(r"\s*[,;\t]\s*", match[2].strip())
        is_comment = cells.is_datum(rest) or rest in firsts or cells.data_count(row) < 2
        return match[0] if is_comment else f'"{match[1]}"{match[2]}'

    return re.sub(r'(?m)^(#[^,;\t\n"=:]*)([,;\t].*)', quoted, text)
