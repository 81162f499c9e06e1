"""The time column: its unit, and its epoch and scale where the file tells them."""

import re
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from astropy import units as u
from astropy.time import Time, TimeDelta

from . import cells, names
from .epochs import MIN_REDUCED_DATE, find_origin, is_serial_date
from .fields import Field, Floats, Source, parse_unit, quiet, undotted
from .quality import is_sentinel
from .survey import Survey
from .time_columns import bin_end
from .time_keywords import MJD_ZERO, find_scale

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


def read_times(
    source: Source, survey: Survey, field: Field, unit: u.UnitBase | None
) -> Times:
    """Interpret a time column, in the user's ``unit`` if the file states none."""
    if isinstance(field.data, Time):
        times = _from_time(field.data)
    elif 2 * np.isfinite(field.numbers).sum() < field.count:
        times = _from_dates(source, field)
    else:
        return _from_numbers(source, survey, field, unit)
    _check_unit(field, u.day, unit)
    return times


def bin_middles(
    source: Source, survey: Survey, start: Field, end: Field, unit: u.UnitBase | None
) -> Times:
    """The times halfway through bins, of which ``end`` has the ends or the widths."""
    first = read_times(source, survey, start, unit)
    if end.key.endswith(("size", "width")):
        own = end.unit or _stated_unit(source, start, _label(start)) or unit or u.day
        widths = own.to(first.unit, end.numbers)
    else:
        # The ends count as the starts do, though only those may name their zero.
        closing = replace(start, data=end.data)
        closing.unit = end.unit or start.unit
        is_numeric = np.isfinite(end.numbers).any()
        last = read_times(source, survey, closing if is_numeric else end, unit)
        widths = (last.whole - first.whole) + (last.fraction - first.fraction)
    source.note(f"Took the middle of each bin, from {start.name} and {end.name}.")
    whole = np.where(np.isnan(widths), np.nan, first.whole)
    return replace(first, whole=whole, fraction=first.fraction + widths / 2)


def _check_unit(field: Field, stated: u.UnitBase, given: u.UnitBase | None) -> None:
    if given is not None and given != stated:
        raise ValueError(
            f"the file gives {field.name} in {stated}, not {given}; "
            "leave out the time unit"
        )


def _label(field: Field) -> str:
    """Where a column may name its own zero and scale."""
    return undotted(f"{field.name} {field.unit_text}")


def _from_time(time: Time) -> Times:
    whole, fraction = (
        np.where(time.mask, np.nan, np.asarray(getattr(part, "unmasked", part)))
        for part in (time.jd1, time.jd2)
    )
    style = time.format if time.format in ("mjd", "iso", "isot") else "jd"
    return Times(whole, fraction, u.day, time.scale, style)


def _from_dates(source: Source, field: Field) -> Times:
    dates = list(map(cells.year_first, field.data))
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
    clock_scale = find_scale(source, field, _label(field), "utc")
    scale = clock_scale.name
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
    fraction += clock_scale.lag / 86400
    note = f"Times are calendar dates, taken as {scale.upper()}."
    return Times(whole, fraction, u.day, scale, "isot", note)


def _from_numbers(
    source: Source, survey: Survey, field: Field, given: u.UnitBase | None
) -> Times:
    numbers = field.numbers.copy()
    numbers[is_sentinel(numbers) & (numbers < 0)] = np.nan
    dated = numbers[np.isfinite(numbers) & (numbers != 0)]
    typical = float(np.median(dated)) if dated.size else 0.0
    # A zero long before all other times marks a missing one.
    if dated.size > 1 and dated.min() > max(MIN_REDUCED_DATE, np.ptp(dated)):
        numbers[numbers == 0] = np.nan

    label = _label(field)
    # The AAVSO's reports say in a keyword what their dates are.
    kinds = f"{source.keyword('DATE')} {source.keyword('DATE_TYPE')}".lower()
    label = " ".join([label, *re.findall(r"\b[bh]?jd\w*", kinds)])
    stated = _stated_unit(source, field, label)
    if stated is not None:
        _check_unit(field, stated, given)
    origin = find_origin(source, survey, field, label, typical, stated or given)
    unit = origin.unit
    if not (stated or given or origin.is_implied):
        took = "days" if unit == u.day else "seconds, as the FITS standard says"
        guess = f"Times have no stated unit; took {took}."
        if unknown := source.keyword("TIMEUNIT"):
            guess = f"The time unit {unknown} is not a known one; took {took}."
    else:
        guess = ""
    if origin.zero is None:
        if is_serial_date(field, typical):
            guess = (
                f"{field.name} may hold MJDs or a spreadsheet's dates, so times are "
                "bare days; name the column MJD, or save it formatted as dates."
            )
        if re.search("jd|julian", label):
            guess = f"The file gives no zero for {field.name}, so times are bare days."
        return Times(
            numbers + sum(origin.offset), np.zeros_like(numbers), unit, note=guess
        )

    per_day, scale, zero = u.day.to(unit), origin.scale, origin.zero
    days, rest = np.divmod(np.nan_to_num(numbers), per_day)
    more_days, more = divmod(origin.offset[0], per_day)
    days += more_days
    rest = (rest + _lost_digits(field) + more + origin.offset[1]) / per_day
    rest += scale.lag / 86400
    if origin.is_elapsed and scale.name == "utc":
        # Elapsed seconds include the leap seconds that UTC's Julian dates leave out.
        with quiet():
            time = Time(*zero, format="jd", scale="utc") + TimeDelta(
                days, rest, format="jd"
            )
        whole, fraction = time.jd1, time.jd2
    else:
        whole, fraction = days + zero[0], rest + zero[1]
    start = f"count from JD {sum(zero):.12g}" if any(zero) else "are Julian dates"
    taken = (
        f"GPS and given as {scale.name.upper()}" if scale.lag else scale.name.upper()
    )
    start = "are the spreadsheet's dates" if sum(zero) == source.serial_zero else start
    note = f"{guess} Times {start}, taken as {taken}.".strip()
    style = "mjd" if sum(zero) == MJD_ZERO else "jd"
    whole = np.where(np.isnan(numbers), np.nan, whole)
    return Times(whole, fraction, u.day, scale.name, style, note)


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
    # Beside time_max, time_min is not in minutes.
    suffix = "" if bin_end(source.fields, field) else field.key.rpartition("_")[2]
    for unit in (
        field.unit,
        u.day if re.search("jd|julian", label) else None,
        # In time_h and mjd_g the letter may be a band.
        None if names.band_word(suffix) else parse_unit(suffix),
        parse_unit(source.keyword("TIMEUNIT")),
    ):
        if unit is not None and unit.is_equivalent(u.s):
            return unit
    return None
