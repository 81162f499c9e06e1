"""The form in which a survey's conventions are written down.

Columns are given as regular expressions for their keys (see `fields.name_key`).
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from .fields import Field, Source


@dataclass(frozen=True)
class Value:
    """A column of measurements. A group in its pattern is the aperture."""

    column: str
    #: Here and in `Flag`, "{}" stands for the aperture, or else the band.
    error: str = ""
    #: For files that state none.
    unit: str = ""
    #: The column of each row's zero point, in magnitudes.
    zero_point: str = ""
    #: Of magnitudes of a flux that may be negative: the column of that flux's sign, or
    #: "-" if the magnitude itself is then written with a minus.
    sign: str = ""
    #: What the user should know, as the end of a sentence about the column.
    caution: str = ""


@dataclass(frozen=True)
class Flag:
    """A column that marks bad rows: by default, with anything but zero or false."""

    column: str
    #: Codes in lower case: the only ones that pass, or the only ones that fail.
    good: tuple[str, ...] = ()
    bad: tuple[str, ...] = ()
    #: Whether each band has one character of the cell, as in WISE's tables.
    by_band: bool = False
    #: Only numbers above this pass.
    above: float | None = None
    #: The bits that fail at the levels "default" and "hard", if not all do.
    bits: tuple[int, int] | None = None
    #: The most lenient level at which the column is used.
    level: str = "default"


@dataclass(frozen=True)
class Epoch:
    """The Julian date from which some columns count, if the file does not say."""

    column: str
    zero: float
    scale: str
    unit: str = "d"
    #: A keyword of the survey's own that may hold the zero.
    keyword: str = ""


@dataclass(frozen=True)
class Bands:
    """The column that tells the band, and how."""

    column: str
    #: The part of each cell that names the band, as a group.
    part: str = ""
    #: Finds (cell, band) pairs in the comments.
    legend: str = ""
    #: Other names by which a user may ask for a band.
    aliases: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Survey:
    """What a product's files leave unsaid. All else is found as in any file."""

    name: str
    #: Any one of these identifies a file. Each is a list of words that must all hold:
    #: a column that it has, or KEYWORD=pattern.
    signs: tuple[str, ...] = ()
    #: Best first.
    values: tuple[Value, ...] = ()
    #: Finds the best aperture in the comments. Otherwise the file's first is taken.
    aperture: str = ""
    flags: tuple[Flag, ...] = ()
    #: Values that stand for "not measured".
    placeholders: tuple[float, ...] = ()
    epoch: Epoch | None = None
    bands: Bands | None = None
    #: A column whose labels each need an offset.
    groups: str = ""
    #: Whether all its cameras and detectors have been brought to one zero point.
    is_calibrated: bool = False
    #: The Julian date of an upgrade that changed the instrument's zero point.
    upgrade: float | None = None
    #: The time in a row that ends one object and begins the next.
    separator: float | None = None
    #: A column of names that differ although the file is of one object.
    synonyms: str = ""

    def describes(self, source: Source) -> bool:
        def holds(word: str) -> bool:
            key, is_keyword, pattern = word.partition("=")
            if is_keyword:
                return bool(re.search(pattern, source.keyword(key), re.IGNORECASE))
            return source.match(word) is not None

        return any(all(map(holds, sign.split())) for sign in self.signs)

    def value(self, column: Field) -> tuple[Value, str]:
        """What is known of a column of values, and its aperture if it has one."""
        for value in self.values:
            if match := re.fullmatch(value.column, column.key):
                return value, "".join(match.groups(""))
        return Value(""), ""
