"""Text cells and their numbers, as programs, spreadsheets and people spell them."""

import csv
import re
import unicodedata
from collections.abc import Iterable, Sequence

Row = list[str]

_EXPONENT = r"(?:[eEdD][+-]?\d+)?"
# Keyed by the decimal mark; the other mark may separate thousands.
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}]\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+){_EXPONENT}"
    )
    for mark, other in (".,", ",.")
}
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_MONTH = rf"(?:{_MONTHS})[a-z]*\.?"
_DATE = re.compile(
    r"(?:\d{1,4}(?:([-/.])\d\d?\1|[-/ ][A-Za-z]{3,9}\.?[-/ ])"
    rf"|(?i:{_MONTH}) \d\d?,? )\d{{1,4}}(?:[T .,].*)?"
)
# Dates whose month is a word and whose year is whole have only one meaning.
_WORDED_DATES = [
    re.compile(rf"(?i){order}(?:,? +|T|$)(?P<clock>.*)")
    for order in (
        rf"(?P<day>\d\d?)[-/ ](?P<month>{_MONTH})[-/ ](?P<year>\d{{4}})",
        rf"(?P<month>{_MONTH}) (?P<day>\d\d?),? (?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/ ](?P<month>{_MONTH})[-/ ](?P<day>\d\d?(?:\.\d+)?)",
    )
]
_MISSING = re.compile(
    r"|-+|\.+|\?|\*+|[+-]?(?:nan|inf|infinity)|n/?a|null|none|undefined|\\nodata|indef",
    re.IGNORECASE,
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\xa0": "", "\u202f": "", "\u2009": ""})

CLOCK = re.compile(r"\d{1,2}:\d\d(?::\d\d(?:\.\d*)?)?")
LIMIT_SIGNS = ("<", ">", "\u2264", "\u2265")


def split(line: str, delimiter: str | None) -> Row:
    """The cells of a line; a delimiter of None means any run of white space."""
    if '"' in line:
        if delimiter is None:
            line = line.replace("\t", " ").strip()
        try:
            rows = csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True)
            return [cell.strip() for cell in next(rows)]
        except csv.Error:
            pass
    if delimiter is None:
        return line.split() if line.isascii() else _words(line)
    return [cell.strip() for cell in line.split(delimiter)]


def _words(line: str) -> Row:
    """Beside ordinary spaces, a no-break space is part of a name such as HD 1."""
    pieces = re.findall(r"[^ \t]+", line.strip())
    row: Row = []
    for piece in pieces:
        words = piece.split()
        is_name = len(pieces) > 1 and not all(map(is_datum, words))
        row += [piece.strip()] if is_name else words
    return row


def _plain(cell: str) -> str:
    if cell.isascii():
        return cell
    return unicodedata.normalize("NFKC", cell.translate(_TYPOGRAPHY))


def is_number(cell: str) -> bool:
    """Whether a cell is a number or a limit, with either decimal mark."""
    cell = _plain(cell).lstrip("".join(LIMIT_SIGNS))
    return any(spelling.fullmatch(cell) for spelling in _SPELLINGS.values())


def is_date(cell: str) -> bool:
    """Whether a cell looks like a calendar date, in any order of its parts."""
    return bool(_DATE.fullmatch(cell)) and not is_number(cell)


def year_first(cell: str) -> str:
    """A date such as 25 Sep 2017 as 2017-9-25. Other cells stay as they are."""
    for match in filter(None, (order.fullmatch(cell) for order in _WORDED_DATES)):
        month = _MONTHS.split("|").index(match["month"][:3].lower()) + 1
        return f"{match['year']}-{month}-{match['day']} {match['clock']}".strip()
    return cell


def is_datum(cell: str) -> bool:
    """Whether a cell is a number or a date, as cells of a header are not."""
    return is_number(cell) or is_date(cell)


def data_count(row: Row) -> int:
    """How many of the cells are numbers or dates."""
    return sum(map(is_datum, row))


def is_missing(cell: str) -> bool:
    """Whether a cell is one of the usual ways to write that there is no value."""
    return bool(_MISSING.fullmatch(cell))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of most cells that can be read in only one way, if any."""
    lead = 0
    for cell in map(_plain, cells):
        lead += bool(_SPELLINGS["."].fullmatch(cell))
        lead -= bool(_SPELLINGS[","].fullmatch(cell))
    if lead == 0:
        return None
    return "." if lead > 0 else ","


def respell(cells: Sequence[str], file_mark: str | None) -> list[str]:
    """Spell a column's cells as `float` expects, with "nan" for what is no number.

    ``file_mark`` settles a column such as 15,969 that could be read either way.
    """
    cells = [_plain(cell) for cell in cells]
    mark = decimal_mark(cells) or file_mark
    if mark is None:
        for cell in cells:
            if "," in cell and is_number(cell):
                raise ValueError(
                    f"the comma in {cell!r} could mark decimals or thousands; "
                    "save the file with decimal points and no thousands separators"
                )
        mark = "."
    other = "," if mark == "." else "."
    has_decimals = any(mark in cell for cell in cells)

    def convert(cell: str) -> str:
        # Among decimals, a lone 15,969 is more likely a slip than fifteen thousand.
        slip = has_decimals and mark not in cell and cell.count(other) == 1
        if slip or not _SPELLINGS[mark].fullmatch(cell):
            return "nan"
        return cell.replace(other, "").replace(mark, ".").lower().replace("d", "e")

    return [convert(cell) for cell in cells]
