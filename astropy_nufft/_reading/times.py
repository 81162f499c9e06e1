"""The time column: its unit, and its epoch and scale where the file tells them."""

import re
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
from astropy import units as u
from astropy.time import Time

from . import cells, names
from .fields import Field, Floats, Source, parse_unit, quiet
from .quality import is_sentinel

_MJD_ZERO = 2400000.5
# 2010 January 1 in TCB, from which every Gaia release counts.
_GAIA_ZERO = 2455197.5
_NAMED_ZEROS = {
    "bkjd": 2454833.0,
    "btjd|tbjd": 2457000.0,
    "mjd|mhjd|modified julian": _MJD_ZERO,
    "rjd": 2400000.0,
}
# The years 1585 to 2132: numbers in this range are taken for Julian dates.
_JULIAN_DATES = (2.3e6, 2.5e6)
# A modified or reduced date below this (the year 1886) has lost its first digit.
_MIN_REDUCED_DATE = 1e4

_OFFSET = re.compile(r"(m?)jd[a-z_() ]*?\s*[-_]?\s*(\d{5,7}(?:\.\d*)?)(?!\d)")
_ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)"
    r"(?:(\.\d+)|[T ]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?"
    r"\s*(?:Z|UTC?|([+-])(\d\d):?(\d\d)?)?)?"
)


@dataclass
class Times:
    """Times as the sum of two parts, NaN where missing.

    With a ``scale`` they are Julian dates, and otherwise counts of ``unit``.
    """

    whole: Floats
    fraction: Floats
    unit: u.UnitBase
    scale: str | None = None
    format: str = "jd"
    note: str = ""

    def column(self) -> Time | u.Quantity:
        if self.scale is None:
            return u.Quantity(self.whole + self.fraction, self.unit)
        time = Time(self.whole, self.fraction, format="jd", scale=self.scale)
        time.format = self.format
        return time


def as_time_unit(unit: str | u.UnitBase | None) -> u.UnitBase | None:
    """Check a user's ``time_unit``."""
    if unit is None:
        return None
    parsed = parse_unit(unit) if isinstance(unit, str) else unit
    if not isinstance(parsed, u.UnitBase) or not parsed.is_equivalent(u.s):
        raise ValueError(f"{unit!r} is not a unit of time; use one such as d, h or s")
    return parsed


def read_times(source: Source, field: Field, unit: u.UnitBase | None) -> Times:
    """Interpret a time column, in the user's ``unit`` if the file states none."""
    if isinstance(field.data, Time):
        times = _from_time(field.data)
    elif 2 * np.isfinite(field.numbers).sum() < field.count:
        times = _from_dates(source, field)
    else:
        return _from_numbers(source, field, unit)
    _check_unit(field, u.day, unit)
    return times


def _check_unit(field: Field, stated: u.UnitBase, given: u.UnitBase | None) -> None:
    if given is not None and given != stated:
        raise ValueError(
            f"the file gives {field.name} in {stated}, not {given}; "
            "leave out the time unit"
        )


def _from_time(time: Time) -> Times:
    whole, fraction = (
        np.where(time.mask, np.nan, np.asarray(getattr(part, "unmasked", part)))
        for part in (time.jd1, time.jd2)
    )
    style = time.format if time.format in ("mjd", "iso", "isot") else "jd"
    return Times(whole, fraction, u.day, time.scale, style)


def _from_dates(source: Source, field: Field) -> Times:
    dates = list(field.data)
    clock = source.following(field)
    if clock and clock.is_text and any(map(cells.CLOCK.fullmatch, clock.data)):
        dates = [d if ":" in d else f"{d}T{c}" for d, c in zip(dates, clock.data)]
    found, spelled, shifts = [], [], []
    for row, date in enumerate(dates):
        if match := _ISO_DATE.fullmatch(date):
            year, month, day, part, hour, minute, second, sign, *zone = match.groups("")
            clock_text = f"{hour or 0}:{minute or 0}:{second.replace(',', '.') or 0}"
            ahead = int(f"{sign}1") * (60 * int(zone[0] or 0) + int(zone[1] or 0))
            found.append(row)
            spelled.append(f"{year}-{month}-{day}T{clock_text}")
            shifts.append(float(part or 0) - ahead / 1440)
        elif cells.is_date(date) and not date.endswith("T"):
            raise ValueError(
                f"the date {date!r} in {field.name} is ambiguous or not ISO; "
                "write dates as 2024-07-31T18:30:00 or as Julian dates"
            )
    scale = _scale(source, field.key, "utc")
    whole, fraction = np.full((2, len(dates)), np.nan)
    try:
        # ERFA calls years before 1960 dubious in UTC, but they are the dates meant.
        with quiet():
            time = Time(spelled, format="isot", scale=scale)
    except ValueError:
        raise ValueError(
            f"{field.name} has a date that is not in the calendar; "
            "write dates as year-month-day"
        ) from None
    whole[found], fraction[found] = time.jd1, time.jd2 + shifts
    note = f"Times are calendar dates, taken as {scale.upper()}."
    return Times(whole, fraction, u.day, scale, "isot", note)


def _from_numbers(source: Source, field: Field, given: u.UnitBase | None) -> Times:
    numbers = field.numbers.copy()
    numbers[is_sentinel(numbers) & (numbers < 0)] = np.nan
    dated = numbers[np.isfinite(numbers) & (numbers != 0)]
    typical = float(np.median(dated)) if dated.size else 0.0
    # A zero long before all other times marks a missing one.
    if dated.size > 1 and dated.min() > max(_MIN_REDUCED_DATE, np.ptp(dated)):
        numbers[numbers == 0] = np.nan

    label = f"{field.name} {field.unit_text}".lower()
    if re.fullmatch(r"[bh]?jd", str(source.keywords.get("DATE", "")).lower()):
        label += " " + source.keywords["DATE"].lower()
    stated = _stated_unit(source, field, label)
    if stated is not None:
        _check_unit(field, stated, given)
    unit = stated or given or u.day

    zero, scale = _epoch(source, field, label, typical, unit)
    if zero is None:
        note = "" if stated or given else "Times have no stated unit; took days."
        return Times(numbers, np.zeros_like(numbers), unit, note=note)
    per_day = u.day.to(unit)
    days, rest = np.divmod(np.nan_to_num(numbers), per_day)
    rest += _lost_digits(field)
    whole = np.where(np.isnan(numbers), np.nan, days + zero[0])
    origin = f"count from JD {sum(zero):.12g}" if any(zero) else "are Julian dates"
    style = "mjd" if sum(zero) == _MJD_ZERO else "jd"
    note = f"Times {origin}, taken as {scale.upper()}."
    return Times(whole, rest / per_day + zero[1], u.day, scale, style, note)


def _lost_digits(field: Field) -> Floats | float:
    """What float64 rounds off the text: up to 20 microseconds of a Julian date."""
    if not field.is_text:
        return 0.0
    return np.array(
        [
            float(Decimal(text) - Decimal(number)) if number == number else 0.0
            for text, number in zip(field.spelled, field.numbers.tolist())
        ]
    )


def _stated_unit(source: Source, field: Field, label: str) -> u.UnitBase | None:
    suffix = field.key.rpartition("_")[2]
    for unit in (
        field.unit,
        u.day if re.search("jd|julian", label) else None,
        # In time_h and mjd_g the letter may be a band.
        None if names.band_word(suffix) else parse_unit(suffix),
        parse_unit(str(source.keywords.get("TIMEUNIT", ""))),
    ):
        if unit is not None and unit.is_equivalent(u.s):
            return unit
    return None


def _scale(source: Source, label: str, default: str) -> str:
    for text in (label, str(source.keywords.get("TIMESYS", "")).lower()):
        if match := re.search(r"(?<![a-z])(tdb|tcb|tai|tt|utc)(?![a-z])", text):
            return match[1]
    return default


def _keyword(source: Source, *keys: str) -> float | None:
    for key in keys:
        try:
            return float(source.keywords[key])
        except (KeyError, TypeError, ValueError):
            continue
    return None


def _epoch(
    source: Source, field: Field, label: str, typical: float, unit: u.UnitBase
) -> tuple[tuple[float, float] | None, str]:
    """The Julian date of time zero in two parts, if it is known, and the scale."""
    barycentric = re.search(r"b[kmt]?jd|jdb|bary", label) or any(
        key.startswith("BJDREF") for key in source.keywords
    )
    scale = _scale(source, label, "tdb" if barycentric else "utc")
    in_days = unit == u.day

    def plausible(zero: float) -> bool:
        days = typical * unit.to(u.day)
        return _JULIAN_DATES[0] < zero + days < _JULIAN_DATES[1]

    if in_days and plausible(0):
        return (0.0, 0.0), scale
    for text in (label, field.description.lower()):
        if in_days and (match := _OFFSET.search(text)):
            zero = float(match[2]) + (_MJD_ZERO if match[1] else 0)
            if plausible(zero):
                return (zero, 0.0), _scale(source, text, scale)
    for pattern, zero in _NAMED_ZEROS.items():
        shortened = zero <= _MJD_ZERO and typical < _MIN_REDUCED_DATE
        if in_days and re.search(pattern, label) and plausible(zero):
            return None if shortened else (zero, 0.0), scale
    # The keywords describe the main time column, not others such as TIMECORR.
    if names.time_rank(field.key) is not None:
        for key, base in (("BJDREF", 0.0), ("JDREF", 0.0), ("MJDREF", _MJD_ZERO)):
            whole = _keyword(source, f"{key}I", key)
            if whole is not None and plausible(base + whole):
                shift = (_keyword(source, "TIMEZERO") or 0) * unit.to(u.day)
                part = _keyword(source, f"{key}F") or 0
                return (base + whole // 1, whole % 1 + part + shift), scale
        gaia = source.find("transit_id", "solution_id") or any(
            re.match("rejected_by_|variability_flag_", f.key) for f in source.fields
        )
        if in_days and gaia and typical < _MIN_REDUCED_DATE:
            return (_GAIA_ZERO, 0.0), "tcb"
    return None, scale
