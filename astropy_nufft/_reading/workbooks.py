"""Excel workbooks, read by openpyxl, which is an extra."""

import datetime
import io
import re
import zipfile
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from . import names
from .delimiters import COMMENT
from .fields import Field, Source, listing
from .formats import parsing
from .text import read_text

#: The first bytes of any zip archive.
ZIP = b"PK\x03\x04"
#: A sheet's text by row and column, from 1.
Cells = dict[int, dict[int, str]]

_MERGED = re.compile(r'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
# A formula that gave empty text has the type "str".
_UNSAVED_FORMULA = re.compile(
    r'<c (?![^>]*t="str")[^>]*?r="(\w+)"[^>]*><f\b[^>]*(?:/>|>[^<]*</f>)'
    r"(?:<v ?/>|<v></v>)?</c>"
)
# This stands for such a formula, as a cell that is missing but not blank.
_UNSAVED = "undefined"
_NO_VALUES = (
    "holds formulas with no saved value; open the workbook in a spreadsheet program, "
    "and save it"
)
# The Julian date of the day before Python's first.
_ORDINAL_ZERO = 1721424.5
# About the memory that a cell takes, even if it is blank.
_BYTES_EACH = 32


def is_workbook(content: bytes) -> bool:
    # Each member's name stands before it, so this tells a truncated workbook too.
    return content.startswith(ZIP) and any(
        name in content for name in (b"xl/workbook.xml", b"xl/worksheets/")
    )


def read_workbook(content: bytes, max_bytes: int) -> Source:
    """The table of the likeliest sheet, and those of the others with its columns."""
    book = _opened(content, max_bytes)
    tables, failures = {}, dict[str, ValueError]()
    for sheet in (one for one in book.worksheets if one.sheet_state == "visible"):
        with parsing("workbook"):
            rows = _cells(sheet)
        try:
            tables[sheet.title] = read_text(_text(rows, max_bytes), "\t")
        except ValueError as failure:
            failures |= {sheet.title: failure} if rows else {}
    if not tables:
        causes = (f"in the sheet {title}, {why}" for title, why in failures.items())
        raise ValueError(next(causes, "the workbook is empty; export it again"))
    first = max(tables, key=lambda title: _promise(tables[title]))
    alike = {t: one for t, one in tables.items() if _form(one) == _form(tables[first])}
    source = _stacked(alike) if len(alike) > 1 else tables[first]
    hidden = [s.title for s in book.worksheets if s.sheet_state != "visible"]
    if others := [t for t in (*tables, *failures, *hidden) if t not in alike]:
        source.note(
            f"Read the sheet {listing(list(alike))}, and not {listing(others)}; to "
            "read another, save it as a file of its own."
        )
    for field in (field for field in source.fields if _UNSAVED in field.data):
        field.fault = _NO_VALUES
        source.note(f"{field.name} {_NO_VALUES}.")
    source.serial_zero = book.epoch.toordinal() + _ORDINAL_ZERO
    return source


def _opened(content: bytes, max_bytes: int) -> Any:
    try:
        import openpyxl
    except ImportError:
        raise ValueError(
            "reading a workbook needs openpyxl; install it with: "
            'pip install "astropy-nufft[xlsx]", or save the sheet as CSV'
        ) from None
    with parsing("workbook"), zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) <= max_bytes:
            options = {"read_only": True, "data_only": True}
            return openpyxl.load_workbook(io.BytesIO(content), **options)
    raise ValueError(
        f"the workbook holds over {max_bytes / 2**20:g} MiB; save the light curve "
        "alone in a smaller one"
    )


def _cells(sheet: Any) -> Cells:
    """The cells that are filled. A merged one holds for all its rows."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    # Some programs state the sheet's size wrongly.
    sheet.reset_dimensions()
    rows: Cells = defaultdict(dict)
    for row, values in enumerate(sheet.values, 1):
        for column, text in enumerate(map(_spelled, values), 1):
            if text:
                rows[row][column] = text
    # A sheet that is read as a stream, to save memory, tells of neither of these.
    with sheet._get_source() as stream:  # noqa: SLF001
        markup = stream.read().decode(errors="replace")
    for place in _UNSAVED_FORMULA.findall(markup):
        row, column = coordinate_to_tuple(place)
        rows[row][column] = _UNSAVED
    filled = sorted(rows)
    for column, top, _, bottom in map(range_boundaries, _MERGED.findall(markup)):
        for row in filled[bisect_right(filled, top) : bisect_right(filled, bottom)]:
            rows[row][column] = rows.get(top, {}).get(column, "")
    return rows


def _in_use(filled: Iterable[int]) -> list[int]:
    """These rows or columns, and the blank ones among them that keep their numbers.

    The way to a stray cell in a far corner is left out.
    """
    places = set(filled)
    return sorted(
        places.union(range(1, min(max(places, default=0), 2 * len(places) + 64)))
    )


def _text(rows: Cells, max_bytes: int) -> str:
    """A sheet as text, with tabs between its cells."""
    columns = _in_use(column for row in rows.values() for column in row)
    if len(columns) * len(rows) > max_bytes / _BYTES_EACH:
        raise ValueError("cells are strewn far and wide; keep only the table")
    return "".join(
        _line([rows.get(row, {}).get(column, "") for column in columns])
        for row in _in_use(rows)
    )


def _spelled(cell: Any) -> str:
    if isinstance(cell, datetime.datetime):
        # A date alone may have its time of day in the next column.
        return cell.isoformat().removesuffix("T00:00:00")
    return "" if cell is None else " ".join(str(cell).split())


def _line(row: list[str]) -> str:
    # Only a lone cell is a comment. Beside others, # 7 is a label.
    is_lone = sum(map(bool, row)) == 1
    quoted = (
        '"' + cell.replace('"', '""') + '"'
        if '"' in cell or (COMMENT.match(cell) and not is_lone)
        else cell
        for cell in row
    )
    return "\t".join(quoted) + "\n"


def _promise(table: Source) -> tuple[int, int]:
    """How many of a time and a value a table names, and then how long it is."""
    keys = [field.key for field in table.fields]
    ranks = names.time_rank, names.value_rank
    return sum(any(rank(key) is not None for key in keys) for rank in ranks), len(table)


def _form(table: Source) -> list[tuple[str, str]]:
    return [(field.name, field.unit_text) for field in table.fields]


def _stacked(tables: dict[str, Source]) -> Source:
    """Tables of one form end to end, with a last column for the sheets' names."""
    source = next(iter(tables.values()))
    titles = [title for title, table in tables.items() for _ in range(len(table))]
    source.notes = [
        f"Sheet {title}: {note}" for title, one in tables.items() for note in one.notes
    ]
    source.fields = [
        replace(same[0], data=[cell for field in same for cell in field.data])
        for same in zip(*(table.fields for table in tables.values()))
    ]
    source.fields.append(Field("sheet", titles, labels_series=True))
    return source
