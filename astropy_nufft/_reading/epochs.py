"""What a column of numbers counts, and from which date."""

import re
from dataclasses import dataclass

from astropy import units as u

from . import names, time_keywords
from .fields import Field, Source, parse_unit
from .survey import Survey
from .time_keywords import MJD_ZERO, TJD_ZERO, Scale

# The years 1585 to 2132: numbers in this range are taken for Julian dates.
_JULIAN_DATES = (2.3e6, 2.5e6)
#: A modified or reduced date below this (the year 1886) has lost its first digit.
MIN_REDUCED_DATE = 1e4
# A spreadsheet's dates from 1960 to 2036. As MJDs, these would all precede 1996.
_SERIAL_DATES = (2.2e4, 5e4)

_NAMED_ZEROS = {
    "bkjd": 2454833.0,
    "btjd|tbjd": 2457000.0,
    "mjd|mhjd|modified julian": MJD_ZERO,
    "rjd": 2400000.0,
    # Smaller numbers by this name may as well count from TESS's zero.
    "tjd": TJD_ZERO,
}
# Clocks that count seconds, from 1970 and from 1980 January 6.
_NAMED_CLOCKS = {"unix|posix": 2440587.5, "gps": 2444244.5}
# Three years and 130 years: other numbers are not in seconds.
_CLOCK_READINGS = (1e8, 4e9)
_OFFSET = re.compile(r"(m?)jd[a-z_() ]*?\s*[-_]?\s*(\d{5,7}(?:\.\d*)?)(?!\d)")
# In prose only a minus sign tells an offset from a date.
_OFFSET_IN_PROSE = re.compile(
    r"\b(([bh]?)(m?)jd(?:[_ (]+(?:tdb|utc|tcb|tt)\)?)?\s*-\s*(\d{5,7}(?:\.\d*)?))(?!\d)"
)


@dataclass
class Origin:
    """What a column of numbers counts, and from when."""

    unit: u.UnitBase
    scale: Scale
    #: A Julian date in two parts, if it is known.
    zero: tuple[float, float] | None = None
    #: To add to the numbers, in two parts.
    offset: tuple[float, float] = (0.0, 0.0)
    #: Whether the unit follows from what the column is, and is no mere default.
    is_implied: bool = True
    #: Whether they are readings of a clock, and not fractions of calendar days.
    is_elapsed: bool = False


def find_origin(
    source: Source,
    survey: Survey,
    field: Field,
    label: str,
    typical: float,
    unit: u.UnitBase | None,
) -> Origin:
    """Ask the column's name, then the keywords, the survey and the comments."""

    def scale_in(text: str) -> Scale:
        barycentric = re.search(r"b[kmt]?jd|jdb|bary", text) or any(
            key.startswith("BJDREF") for key in source.keywords
        )
        return time_keywords.find_scale(
            source, field, text, "tdb" if barycentric else "utc"
        )

    # The keywords describe the main time column, not others such as TIMECORR.
    is_main = names.time_rank(field.key) is not None
    own = survey.epoch
    own = own if own and is_main and re.fullmatch(own.column, field.key) else None
    in_days = (unit or u.Unit(own.unit if own else "d")) == u.day
    if in_days and (found := _zero_in_name(label, field.description, typical)):
        return Origin(u.day, scale_in(found[1]), (found[0], 0.0))
    scale = scale_in(label)
    # A shortened MJD cannot count from a reference time either.
    is_main = is_main and not re.search("mjd|mhjd|rjd", label)
    if is_main and (origin := _from_keywords(source, field, typical, unit, scale)):
        return origin
    if unit in (None, u.s) and _CLOCK_READINGS[0] < typical < _CLOCK_READINGS[1]:
        for pattern, start in _NAMED_CLOCKS.items():
            if re.search(pattern, label):
                return Origin(u.s, scale, (start, 0.0))
    if own is not None:
        zero = time_keywords.number_keyword(source, own.keyword) or own.zero
        usual = unit or u.Unit(own.unit)
        if usual == own.unit and usual.to(u.day, typical) < MIN_REDUCED_DATE:
            return Origin(usual, Scale(own.scale), (zero, 0.0))
    if in_days and (found := _zero_in_comments(source, label, typical)):
        return Origin(u.day, scale_in(found[1]), (found[0], 0.0))
    if source.serial_zero and is_serial_date(field, typical):
        return Origin(u.day, scale, (source.serial_zero, 0.0))
    unit = unit or u.day
    offset = time_keywords.clock_offset(source, unit) if is_main else (0.0, 0.0)
    return Origin(unit, scale, offset=offset, is_implied=False)


def is_serial_date(field: Field, typical: float) -> bool:
    """Whether a column's name and numbers suit a spreadsheet's count of days."""
    is_named = re.fullmatch(
        r"(obs_?)?(date|time)(_?(time|stamp|obs|utc?))*|utc?", field.key
    )
    return bool(is_named) and _SERIAL_DATES[0] < typical < _SERIAL_DATES[1]


def _from_keywords(
    source: Source, field: Field, typical: float, unit: u.UnitBase | None, scale: Scale
) -> Origin | None:
    if (reference := time_keywords.find_reference(source, field, scale)) is None:
        return None
    zero = reference.whole, reference.fraction
    # Seconds after MJD 0 would be in 1858, so such numbers are modified Julian dates.
    is_mjd = sum(zero) == MJD_ZERO and MIN_REDUCED_DATE < typical < 1e5
    used = unit or (u.day if is_mjd else reference.unit)
    offset = time_keywords.clock_offset(source, used)
    if not _is_date(sum(zero) + used.to(u.day, typical + sum(offset))):
        return None
    if used != u.day and parse_unit(source.keyword("TIMEUNIT")) == u.day:
        # An offset in days is a date, to which leap seconds must not be added.
        whole, fraction = time_keywords.clock_offset(source, u.day)
        zero, offset = (zero[0] + whole, zero[1] + fraction), (0.0, 0.0)
    return Origin(used, scale, zero, offset, reference.unit == u.day, used != u.day)


def _is_date(days: float) -> bool:
    return _JULIAN_DATES[0] < days < _JULIAN_DATES[1]


def _zero_in_name(
    label: str, description: str, typical: float
) -> tuple[float, str] | None:
    """The zero that a column's name or description gives, and the words that do."""
    if _is_date(typical):
        return 0.0, label
    for text in (label, description.lower()):
        if match := _OFFSET.search(text):
            zero = float(match[2]) + (MJD_ZERO if match[1] else 0)
            if _is_date(zero + typical):
                return zero, f"{text} {label}"
    for pattern, zero in _NAMED_ZEROS.items():
        is_whole = zero > TJD_ZERO or typical >= MIN_REDUCED_DATE
        if re.search(pattern, label) and is_whole and _is_date(zero + typical):
            return zero, label
    return None


def _zero_in_comments(
    source: Source, label: str, typical: float
) -> tuple[float, str] | None:
    """The zero in a comment such as "HJD-2450000", if only one could be meant."""
    own = re.search("([bh]?)(m?)jd", label)
    zeros = {}
    for text, centre, modified, number in _OFFSET_IN_PROSE.findall(
        source.keyword("COMMENT").lower()
    ):
        zero = float(number) + (MJD_ZERO if modified else 0)
        if _is_date(zero + typical) and (not own or own.groups() == (centre, modified)):
            zeros[zero] = f"{label} {text}"
    return zeros.popitem() if len(zeros) == 1 else None
