"""Delimited text: finding the rows of data."""

import re
from bisect import bisect_left
from collections import Counter
from dataclasses import replace
from statistics import median_high
from typing import TypeVar

from . import cells
from .cells import Row, data_count, split
from .delimiters import COMMENT, commented_rows, find_delimiter, join_quoted
from .fields import Field, Source, counted
from .headers import Header, Line, find_header, has_time_name, read_keywords
from .names import OBJECT_KEYWORDS, is_remark
from .ragged import padded

_Item = TypeVar("_Item")

# Enough lines to outvote a title, a footer and a few bad rows.
_SAMPLE_LINES = 40
# More misshapen lines than this share mean that the layout was misunderstood.
_MAX_MISSHAPEN = 0.2


def read_text(
    text: str, delimiter: str | None = None, skipped: int | None = None
) -> Source:
    """Read a table with or without a header, below any title and comments.

    A block of a longer file has ``skipped`` some lines, which count in messages. No
    later header in it may differ from the first, since the next block would not know.
    """
    lines = join_quoted(text.split("\n"))
    numbers = [
        number
        for number, line in enumerate(lines)
        if line.strip(' \t,;|"\xa0') and not COMMENT.match(line)
    ]
    sample = [lines[number] for number in _spread(numbers)]
    first = [lines[number] for number in numbers[:_SAMPLE_LINES]]
    delimiter = delimiter or find_delimiter(first, sample)
    rows = [split(lines[number], delimiter) for number in numbers]
    if not any(map(data_count, rows)):
        raise ValueError("found no rows with a time and a value; check the file")
    typical = _typical(rows)
    width = Counter(map(len, typical)).most_common(1)[0][0]
    start = _first_data_row(rows, median_high(map(data_count, typical)))
    notes = []
    if delimiter and len(rows) > start + 1 and _is_numbering(*rows[start : start + 2]):
        notes.append(f"Took line {numbers[start] + 1} for the numbers of the columns.")
        start += 1

    above = [_uncommented(line) for line in lines[: numbers[start]]]
    rows, numbers = rows[start:], numbers[start:]
    # Editors trim trailing tabs, so there a short row is no sign of damage.
    widest = max(map(len, rows)) if delimiter == "\t" else _widest(rows, width)
    header = find_header(above, delimiter, typical, width, widest)
    if not header.named and delimiter != "\t" and widest > width:
        header = _unnamed(header, rows, width)
    is_reordered = _follow_headers(rows, numbers, lines, header.names, delimiter)
    if is_reordered and skipped is not None:
        raise ValueError(
            "a later header names its columns in another order; keep the tables in "
            "separate files"
        )

    source = Source([], read_keywords(above), notes, header.named, header.doubt)
    source.first_line, first_number = numbers[0], 1 + (skipped or 0)
    if not text.endswith("\n") and numbers[-1] == len(lines) - 1:
        _check_ending(rows, numbers[-1] + first_number, notes)
    objects = _objects(lines, numbers[0])
    kept = _rectangle(rows, numbers, header, delimiter, notes, first_number)
    notes += commented_rows(lines, kept[min(kept)], delimiter, first_number)
    mark = cells.decimal_mark(cell for row in typical for cell in row)
    source.fields = [
        Field(name, column, unit, decimal_mark=mark)
        for name, unit, column in zip(header.names, header.units, zip(*kept.values()))
    ]
    if objects:
        starts, labels = list(objects), list(objects.values())
        owners = [labels[bisect_left(starts, number) - 1] for number in kept]
        source.fields.append(Field("object", owners))
    return source


def _spread(items: list[_Item]) -> list[_Item]:
    return items[:: max(1, len(items) // _SAMPLE_LINES)]


def _typical(rows: list[Row]) -> list[Row]:
    """A sample of the rows of data."""
    typical = [row for row in _spread(rows) if data_count(row)] or [
        row for row in rows if data_count(row)
    ]
    if median_high(map(data_count, typical)) > 1:
        return typical
    # Most lines may have only a time, for images in which the star was not found.
    width = median_high(map(len, typical))
    longer = _spread([row for row in rows if len(row) > width])
    full = [row for row in longer if data_count(row) > 1]
    return full if len(full) > 1 else typical


def _widest(rows: list[Row], width: int) -> int:
    """How many cells a row has if its last, which may be mostly blank, are filled."""

    def is_complete(row: Row) -> bool:
        usual, more = row[:width], row[width:]
        if not any(more) or more[0].startswith("#"):
            return False
        # As many numbers again are two lines run together.
        is_double = len(more) == width and data_count(more) == data_count(usual)
        return data_count(usual) > 1 and not is_double

    return max(map(len, filter(is_complete, rows)), default=width)


def _unnamed(header: Header, rows: list[Row], width: int) -> Header:
    """Cut a made-up header to the width that the rows can be said to have."""
    lengths = Counter(len(row) for row in rows if width < len(row) <= len(header.names))
    longer = lengths.most_common(1)[0][0]
    if sum(len(row) == width for row in padded(rows, longer)) < lengths[longer]:
        width = longer
    return replace(header, names=header.names[:width], units=header.units[:width])


def _follow_headers(
    rows: list[Row],
    numbers: list[int],
    lines: list[str],
    names: Row,
    delimiter: str | None,
) -> bool:
    """Reorder the cells below any later header that has the names in another order.

    Tells whether there was one.
    """
    if len(set(names)) < len(names):
        return False
    starts = {}
    longest = max(names, key=len)
    for number in range(numbers[0], len(lines)):
        if longest in lines[number]:
            row = split(_uncommented(lines[number])[0], delimiter)
            if sorted(row) == sorted(names):
                starts[bisect_left(numbers, number)] = [row.index(n) for n in names]
    for (start, order), stop in zip(starts.items(), [*list(starts)[1:], len(rows)]):
        for index in range(start, stop):
            if len(rows[index]) == len(order):
                rows[index] = [rows[index][place] for place in order]
    return any(order != sorted(order) for order in starts.values())


def _objects(lines: list[str], first: int) -> dict[int, str]:
    """Each object's name by its line, if the file is several joined end to end."""
    named: dict[str, dict[int, str]] = {}
    for number, line in enumerate(lines):
        if "=" in line or ":" in line:
            for key, name in read_keywords([_uncommented(line)]).items():
                if key in OBJECT_KEYWORDS:
                    named.setdefault(key, {})[number] = name
    for found in named.values():
        if min(found) < first < max(found) and len(set(found.values())) > 1:
            return found
    return {}


def _uncommented(line: str) -> Line:
    if COMMENT.match(line):
        # Unlike prose, a line such as "!MJD Counts" names the columns.
        is_header = has_time_name(re.findall(r"^!(\w+)", line))
        return COMMENT.sub("", line, count=1).lstrip("#"), not is_header
    return line, False


def _first_data_row(rows: list[Row], typical_count: int) -> int:
    def is_data(row: Row) -> bool:
        count = data_count(row)
        gaps = sum(cells.is_missing(cell) for cell in row if cell)
        return count > 0 and 2 * (count + gaps) >= typical_count

    data = (index for index, row in enumerate(rows) if is_data(row))
    start = next(data)
    # Lines such as "Sector 14" pass for data, but column names below them tell.
    for index in range(start + 1, min(start + _SAMPLE_LINES, len(rows) - 1)):
        full = sum(data_count(row) >= typical_count for row in rows[start:index])
        if full > 1:
            break
        if not data_count(rows[index]) and has_time_name(rows[index]):
            start = next((later for later in data if later > index), start)
            break
    # Above rows of another shape, such a line is a title even with no names below.
    while (
        start + 2 < len(rows)
        and data_count(rows[start]) < typical_count
        and not cells.is_datum(rows[start][0])
        and sum(map(bool, rows[start])) != sum(map(bool, rows[start + 1]))
        and not cells.is_missing(rows[start][0])
    ):
        start += 1
    return start


def _is_numbering(row: Row, below: Row) -> bool:
    """Whether a row is the 0, 1, 2 that heads a data frame with no column names."""
    filled = [cell for cell in row if cell]
    counts = filled == [str(index) for index in range(len(filled))]
    return counts and not "".join(below).isdigit()


def _check_ending(rows: list[Row], line: int, notes: list[str]) -> None:
    """Look for signs that a last line with no line end was cut."""
    *earlier, last = rows[-_SAMPLE_LINES:]
    if not earlier:
        return
    if len(last) < min(map(len, earlier)) and re.match(r"[-+.\d]", last[0] or "0"):
        raise ValueError(
            f"the file is truncated: it ends in the middle of line {line}; "
            "download it again, or delete that line"
        )
    if len(last[-1]) < min(len(row[-1]) for row in earlier):
        notes.append(f"The file may be truncated: line {line} ends early.")


def _rectangle(
    rows: list[Row],
    numbers: list[int],
    header: Header,
    delimiter: str | None,
    notes: list[str],
    first_number: int,
) -> dict[int, Row]:
    """The rows that have, or can safely be given, a cell for each column, by line."""
    width = len(header.names)
    lowered = [name.lower() for name in header.names]
    remarks = lowered.index("comments") if "comments" in lowered else None
    if is_remark(lowered[-1]):
        remarks = width - 1
    kept, misshapen, stubs = {}, [], 0
    for number, row in zip(numbers, padded(rows, width)):
        extra = len(row) - width
        if row[1:] == header.names[1:]:
            # Files that were joined end to end repeat their header.
            continue
        if extra == 0:
            kept[number] = row
        elif extra < 0 and delimiter == "\t" and data_count(row) > 1:
            kept[number] = row + [""] * -extra
        elif extra > 0 and remarks is not None:
            # Observers' comments hold delimiters that were never quoted.
            kept[number] = row[: remarks + 1] + row[remarks + 1 + extra :]
        elif extra > 0 and (row[width].startswith("#") or not any(row[width:])):
            kept[number] = row[:width]
        else:
            misshapen.append(number + first_number)
            # A line with only a time holds no measurement that could be lost.
            stubs += (
                header.named and extra < 0 and data_count(row) == 1 and len(row) < 3
            )
    if len(misshapen) - stubs > max(2, _MAX_MISSHAPEN * len(rows)) or not kept:
        raise ValueError(
            f"{len(misshapen)} of {len(rows)} lines, from line {misshapen[0]}, do not "
            f"have {width} columns; give every line the same columns"
        )
    if misshapen:
        notes.append(
            f"Skipped {counted(len(misshapen), 'line')} without {width} columns "
            f"(first: line {misshapen[0]})."
        )
    return kept
