"""Blocks of a FITS binary table, each handed to the reader as a small file."""

from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from astropy.io import fits

from ..._reading.fields import Source, name_key, quiet
from ..._reading.formats import damaged, read_fits
from ..._reading.names import time_rank

BLOCK_BYTES = 2**21
_RECORD = 2880


def _headers(stream: IO[bytes]) -> tuple[Any, Any] | None:
    """The primary header and that of the first table with times, whose data follow."""
    stream.seek(0)
    headers = _following(stream)
    primary, header = next(headers, None), next(filter(_has_times, headers), None)
    # Arrays of varying length point into a heap that follows all the rows.
    if header is None or header["XTENSION"] != "BINTABLE" or header.get("PCOUNT"):
        return None
    return primary, header


def _following(stream: IO[bytes]) -> Iterator[Any]:
    """The headers from here on, up to the end or to any damage."""
    with suppress(EOFError, OSError, ValueError, KeyError):
        while True:
            with quiet():
                header = fits.Header.fromfile(stream)
            yield header
            stream.seek(header.data_size_padded, 1)


def _has_times(header: Any) -> bool:
    names = header["TTYPE*"].values()
    return any(time_rank(name_key(str(name))) is not None for name in names)


def cut(stream: IO[bytes]) -> list[tuple[int, ...]] | None:
    """The first and last row of each block, or None if the file must be read whole."""
    if (headers := _headers(stream)) is None:
        return None
    width, rows = headers[1]["NAXIS1"], headers[1]["NAXIS2"]
    stream.seek(headers[1].data_size_padded, 1)
    if any(map(_has_times, _following(stream))):
        # The reader says which of them it took.
        return None
    # Blocks are of even size, as the reader takes a lone row for a whole light curve.
    if (count := min(width * rows // BLOCK_BYTES, rows // 2)) < 2:
        return None
    return [(rows * k // count, rows * (k + 1) // count) for k in range(count)]


def read(stream: IO[bytes], start: int, stop: int) -> Source:
    headers = _headers(stream)
    assert headers is not None
    primary, header = headers
    stream.seek(start * header["NAXIS1"], 1)
    data = stream.read(size := (stop - start) * header["NAXIS1"])
    if len(data) < size:
        raise damaged("FITS", "it ends inside its table")
    header["NAXIS2"] = stop - start
    with quiet():
        above = primary.tostring().encode() + bytes(primary.data_size_padded)
        above += header.tostring().encode()
    return read_fits(above + data + bytes(-size % _RECORD))
