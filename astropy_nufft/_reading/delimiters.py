"""How the lines of a text table divide into rows and cells."""

import csv
import re
from statistics import median_high

from . import cells
from .cells import Row, data_count, split
from .fields import counted
from .headers import has_time_name

# A spreadsheet's error cell, such as #VALUE!, does not start a comment.
COMMENT = re.compile(r"\s*(#(?!N/A|[A-Z/0]+[!?])|%|!|\\ |//|```)")

_DELIMITERS = ("\t", ";", "|", ",")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
# A quote that is still open after this many lines was never meant as one.
_MAX_LINES_IN_CELL = 100


def join_quoted(lines: list[str]) -> list[str]:
    """Put each CSV record on its first line, and blank the others, to keep numbers."""
    lines = list(lines)
    for number, line in enumerate(lines):
        if line.count('"') % 2 and not COMMENT.match(line):
            record = lines[number : number + _MAX_LINES_IN_CELL]
            span = max(_record_length(record, mark) for mark in (*_DELIMITERS, " "))
            lines[number : number + span] = [
                " ".join(record[:span]),
                *[""] * (span - 1),
            ]
    return lines


def _record_length(lines: list[str], delimiter: str) -> int:
    parser = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        width = len(next(parser))
    except csv.Error:
        return 1
    # Two stray quotes would swallow the whole rows between them.
    rows = [line.split(delimiter) for line in lines[: parser.line_num]]
    if sum(len(row) >= width and data_count(row) > 1 for row in rows) > 1:
        return 1
    return parser.line_num


def find_delimiter(first: list[str], sample: list[str]) -> str | None:
    """The delimiter, from the first lines and a sample of all; None is white space."""
    # Text in quotes is one cell, whatever it holds.
    sample = [
        _QUOTED.sub(lambda cell: cell[0] if cells.is_datum(cell[1]) else "text", line)
        for line in sample
        if re.search(r"\d", line)
    ]
    if sample:
        splits = {
            mark: [split(line, mark) for line in sample]
            for mark in (*_DELIMITERS, None)
        }
        # A header that a CSV parser gives the rows' width leaves no doubt.
        named = [mark for mark in _DELIMITERS if _has_header(first, splits[mark], mark)]
        # One datum a row is accepted only if no delimiter finds two.
        for least, marks in ((2, named), (2, list(splits)), (1, list(splits))):
            for mark in marks:
                rows = splits[mark]
                if _divides(rows, least, is_named=mark in named):
                    return None if mark == "\t" and _tabs_only_align(rows) else mark
    raise ValueError(
        "found no rows of data with a time and a value; check that the file is "
        "complete, and has columns separated by commas, semicolons, tabs or spaces"
    )


def _has_header(first: list[str], rows: list[Row], delimiter: str) -> bool:
    width = median_high(map(len, rows))
    headers = (split(line, delimiter) for line in first)
    return any(len(row) == width > 1 and has_time_name(row) for row in headers)


def _divides(rows: list[Row], least: int, is_named: bool) -> bool:
    def is_glued(cell: str) -> bool:
        parts = cell.split()
        enough = len(parts) if is_named else 2
        return (
            len(parts) > 1 and not cells.is_datum(cell) and data_count(parts) >= enough
        )

    return (
        median_high(map(data_count, rows)) >= least
        and median_high(map(len, rows)) > 1
        # Numbers apart by spaces in a leading cell: this is not the delimiter.
        and not median_high(any(map(is_glued, row[:3])) for row in rows)
    )


def _tabs_only_align(rows: list[Row]) -> bool:
    rows = [row for row in rows if data_count(row)]
    filled = {sum(map(bool, row)) for row in rows}
    spaced = any(" " in cell for row in rows for cell in row)
    return len(filled) == 1 and len(set(map(len, rows))) > 1 and not spaced


def commented_rows(
    lines: list[str], example: Row, delimiter: str | None, first_number: int = 1
) -> list[str]:
    """A note on the comments that have the cells of a row."""
    found = [
        number
        for number, line in enumerate(lines, first_number)
        if COMMENT.match(line)
        and _looks_like(split(COMMENT.sub("", line, count=1), delimiter), example)
    ]
    return [
        f"Skipped {counted(len(found), 'row')} marked as a comment (first: line "
        f"{first}). If an id begins with such a mark, put it in double quotes."
        for first in found[:1]
    ]


def _looks_like(row: Row, example: Row) -> bool:
    """Whether the cells of a comment would do as a row beside this one."""
    if len(row) != len(example) or data_count(row) < 2:
        return False
    pairs = zip(row[1:], example[1:])
    return all(
        cells.is_datum(cell) or cells.is_missing(cell)
        for cell, usual in pairs
        if cells.is_datum(usual)
    )
