"""From a path to a file's columns: decompression, encoding and choice of format."""

import bz2
import gzip
import json
import lzma
import os
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import IO, Any

from bs4.dammit import UnicodeDammit

from . import formats
from .alcdef import is_alcdef, read_alcdef
from .fields import Source
from .objects import separate
from .parquet import read_parquet
from .qdp import is_qdp, read_qdp
from .surveys import identify
from .text import read_text
from .workbooks import ZIP, is_workbook, read_workbook

# Far above any light curve, and stops a corrupt archive from filling the memory.
MAX_BYTES = 2**30

_COMPRESSIONS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
    b"\xfd7zXZ\x00": lzma.open,
}
_OTHER_FORMATS = {
    ZIP: "a zip archive or a spreadsheet; unpack it, or save it as xlsx or CSV",
    b"\xd0\xcf\x11\xe0": "an old or encrypted workbook; save it as plain xlsx or CSV",
    **dict.fromkeys(
        (b"\x89PNG", b"\xff\xd8\xff", b"%PDF"), "a picture, and no table of numbers"
    ),
    b"\x89HDF": "an HDF5 file; save the light curve as CSV, ECSV or FITS",
}
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0e-\x19]")


def load(path: str) -> Source:
    """Read a local file, telling its format from its content."""
    source = parse(_read_bytes(path))
    separate(source, identify(source))
    return source


def parse(content: bytes) -> Source:
    """The columns in a file's bytes, whatever their format."""
    if content.startswith(b"PAR1"):
        return read_parquet(content)
    if content.startswith(b"SIMPLE  ="):
        return formats.read_fits(content)
    if is_workbook(content):
        return read_workbook(content, MAX_BYTES)
    for magic, what in _OTHER_FORMATS.items():
        if content.startswith(magic):
            raise ValueError(f"this is {what}")
    text = decode(content)
    start = text.lstrip()[:4096]
    if not start:
        raise ValueError("the file is empty; download or export it again")
    if re.match(r"<!doctype html|<html", start, re.IGNORECASE):
        raise ValueError("this is a web page, not a table; download the data again")
    if re.match(r"<\?xml|<!|<(\w+:)?VOTABLE", start):
        return formats.read_votable(text)
    if re.match(r'\{\s*"|\[\s*[{\[]', start):
        raise ValueError("this is JSON; save the light curve as CSV, ECSV or FITS")
    if start.startswith("# %ECSV"):
        return formats.read_ascii(text, "ecsv")
    if "Byte-by-byte Description" in start:
        return formats.read_ascii(text, "cds")
    if is_alcdef(start):
        return read_alcdef(text)
    if is_qdp(start):
        return read_qdp(text)
    if formats.is_ipac(text):
        return formats.read_ascii(text, "ipac")
    return read_text(text)


def _read_bytes(path: str) -> bytes:
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+://", path):
        raise ValueError("URLs are not fetched; download the file and give its path")
    if os.path.isdir(path):
        raise IsADirectoryError("this is a folder; give the path of a file in it")
    try:
        with (
            open(os.path.expanduser(path), "rb") as stream,
            decompressed(stream) as plain,
        ):
            return _read_all(plain)
    except FileNotFoundError:
        raise FileNotFoundError("no such file; check the path") from None
    except OSError as error:
        raise type(error)(
            f"cannot be read ({error.strerror or error}); check that the file is "
            "whole, and its permissions"
        ) from None


def _read_all(stream: IO[bytes]) -> bytes:
    content = bytearray()
    while chunk := stream.read(2**20):
        content += chunk
        if len(content) > MAX_BYTES:
            raise ValueError(
                f"the file holds over {MAX_BYTES / 2**20:g} MiB; "
                "save the light curve alone in a smaller one"
            )
    return bytes(content)


@contextmanager
def decompressed(stream: IO[bytes]) -> Iterator[IO[bytes]]:
    """A stream of a file's bytes, as they were before any compression."""
    start = stream.peek(6)  # type: ignore[attr-defined]
    openers = (f for magic, f in _COMPRESSIONS.items() if start.startswith(magic))
    try:
        with next(openers, nullcontext)(stream) as plain:
            yield plain
    except (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile):
        raise formats.damaged("compressed") from None


def decode(content: bytes) -> str:
    """A file's text, which is in Unicode or else in the code page of Western Windows.

    Digits are the same in every other code page, so only labels can suffer.
    """
    encodings = [json.detect_encoding(content), "cp1252", "latin-1"]
    text = UnicodeDammit(content, encodings).unicode_markup or ""
    if _CONTROL_CHARACTERS.search(text):
        raise ValueError(
            "this is a binary file of an unknown format, or truncated UTF-16; "
            "give a FITS, VOTable, ECSV, IPAC or text table"
        )
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
