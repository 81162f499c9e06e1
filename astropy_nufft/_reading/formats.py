"""Formats that describe their own columns, read by Astropy."""

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.parsers import expat

import numpy as np
from astropy import units as u
from astropy.io import ascii, fits, votable
from astropy.table import Table
from astropy.time import Time, TimeDelta

from . import names
from .fields import Field, Source, name_key, quiet

_TIME_ORIGINS = {"MJD-origin": 2400000.5, "JD-origin": 0.0}


def damaged(kind: str, detail: str = "") -> ValueError:
    """The error for a file that begins as this kind but cannot be read to its end."""
    detail = f" ({detail[:100]})" if detail else ""
    return ValueError(
        f"the {kind} file is truncated or damaged{detail}; download it again"
    )


@contextmanager
def _parsing(kind: str) -> Iterator[None]:
    try:
        with quiet():
            yield
    except MemoryError:
        raise
    # Astropy's parsers report damage with exceptions of nearly every type.
    except Exception as error:
        raise damaged(kind, str(error).strip().partition("\n")[0]) from error


def _field(name: str, column: Any) -> Field:
    if isinstance(column, Time):
        return Field(name, column)
    if isinstance(column, TimeDelta):
        return Field(name, np.ma.asarray(column.to_value("day")), "d")
    if not isinstance(column, np.ndarray):
        return Field(name, [""] * len(column))
    data = np.ma.array(np.asarray(column), mask=getattr(column, "mask", False))
    if data.ndim != 1:
        # An empty stand-in keeps the numbers of the later columns.
        return Field(name, [""] * len(column))
    unit = str(getattr(column, "unit", None) or "")
    description = getattr(column, "description", None) or ""
    if data.dtype.kind in "biuf":
        return Field(name, data, unit, description)
    text = [
        cell.decode("latin-1") if isinstance(cell, bytes) else cell
        for cell in data.tolist()
    ]
    text = ["" if cell is None else str(cell).strip() for cell in text]
    return Field(name, text, unit, description)


def _fields(table: Table) -> list[Field]:
    columns = {name: table[name] for name in table.colnames}
    # Some archives store a whole light curve as arrays in a single row.
    if len(table) == 1 and (size := max(np.size(c[0]) for c in columns.values())) > 1:
        for name, column in columns.items():
            fits_rows = np.size(column[0]) == size
            cell = column[0] if fits_rows else np.repeat(np.ravel(column[0])[:1], size)
            columns[name] = table.MaskedColumn(np.ma.ravel(cell), unit=column.unit)
    return [_field(name, column) for name, column in columns.items()]


def read_table(table: Table) -> Source:
    """The columns of a table in memory."""
    fields = _fields(table)
    for field in fields:
        unit = getattr(table[field.name], "unit", None)
        # A unit that another package defines would not survive as text.
        if isinstance(unit, u.UnitBase) and unit != u.one:
            field.unit = unit
    # The reader's own tables say so when their groups are bands.
    has_bands = str(table.meta.get("band")) == "all"
    return Source(fields, {"BAND": "all"} if has_bands else {})


def _has_time(column_names: list[str]) -> bool:
    return any(names.time_rank(name_key(name)) is not None for name in column_names)


def read_fits(content: bytes) -> Source:
    """The first table of a FITS file that has times, with the keywords above it."""
    with _parsing("FITS"), fits.open(io.BytesIO(content)) as hdus:
        last = hdus[len(hdus) - 1]
        start, span = last.fileinfo()["datLoc"], last.fileinfo()["datSpan"]
        unread = content[start + span :]
        if start + last.size > len(content) or unread.startswith(b"XTENSION"):
            raise EOFError("it ends inside an extension")
        tables = [h for h in hdus if isinstance(h, fits.BinTableHDU | fits.TableHDU)]
        if tables:
            hdu = next((h for h in tables if _has_time(h.columns.names)), tables[0])
            keywords = {**hdus[0].header, **hdu.header}
            return Source(_fits_fields(hdu), keywords)
    raise ValueError(
        "the FITS file has no table, so it is an image or is truncated; "
        "download the light-curve file"
    )


def _fits_fields(hdu: fits.BinTableHDU | fits.TableHDU) -> list[Field]:
    fields = _fields(Table.read(hdu, unit_parse_strict="silent"))
    for field, column in zip(fields, hdu.columns):
        field.unit_text = column.unit or ""
        scale = (column.coord_type or "").lower()
        data = hdu.data[column.name]
        # Astropy writes a Time as the two parts of its Julian date.
        if scale in Time.SCALES and data.shape[1:] == (2,):
            parts = np.array(data, dtype=float).T
            field.data = Time(*np.ma.masked_invalid(parts), format="jd", scale=scale)
    return fields


def read_votable(text: str) -> Source:
    """The first table of a VOTable that has times, with its time system."""
    # The text is decoded already, so the encoding that it declares no longer holds.
    body = re.sub(r"^<\?xml[^>]*\?>", "", text.lstrip())
    content = b'<?xml version="1.0" encoding="utf-8"?>' + body.encode()
    elements: list[tuple[str, dict[str, str]]] = []
    with _parsing("VOTable"):
        parser = expat.ParserCreate()
        parser.StartElementHandler = lambda tag, attributes: (
            elements.append((tag.rpartition(":")[2], attributes))
            if attributes
            else None
        )
        parser.Parse(content, True)
    # Astropy would follow such a link, to the network or to another local file.
    if any(tag == "STREAM" and "href" in attributes for tag, attributes in elements):
        raise ValueError(
            "the VOTable only links to its data, and links are not fetched; "
            "download it with the data included"
        )
    with _parsing("VOTable"):
        document = votable.parse(io.BytesIO(content), verify="ignore")
        tables = [t.to_table(use_names_over_ids=True) for t in document.iter_tables()]
        if not tables:
            raise EOFError("it has no table")
        table = next((t for t in tables if _has_time(t.colnames)), tables[0])
        source = Source(_fields(table))
    systems = [attributes for tag, attributes in elements if tag == "TIMESYS"]
    if len(systems) == 1 and (origin := systems[0].get("timeorigin")):
        source.keywords["JDREF"] = _TIME_ORIGINS.get(origin, origin)
        source.keywords["TIMESYS"] = systems[0].get("timescale", "")
    return source


def is_ipac(text: str) -> bool:
    """Whether the text has bars in its header and, unlike Markdown, not below it."""
    lines = (line.strip() for line in io.StringIO(text))
    table = (line for line in lines if line and not line.startswith("\\"))
    if not next(table, "").startswith("|"):
        return False
    below = next((line for line in table if not line.startswith(("|", "`"))), None)
    return below is not None or text.lstrip().startswith("\\")


def read_ascii(text: str, style: str) -> Source:
    """A table in Astropy's "ecsv", "ipac" or "cds" format."""
    lines = [line for line in text.split("\n") if line.strip()]
    with _parsing(style.upper()):
        if style == "ipac" and not text.endswith("\n"):
            # Fixed-width columns would take a cut line for one with empty cells.
            header = next(line for line in lines if line.startswith("|"))
            if len(lines[-1]) <= header.rstrip()[:-1].rfind("|") + 1:
                raise EOFError("its last line is cut short")
        # Given one line, Astropy would take it for the name of a file to open.
        table = ascii.read([*lines, ""], format=style, guess=False)
        keywords = {str(key).upper(): value for key, value in table.meta.items()}
        for key, entry in table.meta.get("keywords", {}).items():
            keywords[key.upper()] = entry["value"] if style == "ipac" else entry
        return Source(_fields(table), keywords)
