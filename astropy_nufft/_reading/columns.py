"""Deciding which columns hold the time, the value, its error and the labels."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from astropy import units as u

from . import names
from .corrected import MIN_VALUE_COVERAGE, corrected_form
from .error_columns import find_error, survey_error
from .fields import Field, Source, listing
from .positions import by_position
from .survey import Survey
from .time_columns import bin_end, find_time

ColumnName = str | int

# With more negative fluxes than this share, to drop them would cut the signal in half.
_MAX_NEGATIVE = 1 / 3
_VALUE_UNITS = (u.mag, u.Jy, u.electron / u.s, u.ct / u.s, u.m / u.s)
_REMEDY = "give the time, value and error columns by name or number"


@dataclass
class Roles:
    """The columns of one series; ``band`` is set if their names include one."""

    time: Field
    value: Field
    error: Field | None
    band: str | None = None
    #: The unit of the values, if it is known.
    unit: u.UnitBase | None = None
    #: If the times are the starts of bins, their ends or their widths.
    time_end: Field | None = None


def lookup(source: Source, column: ColumnName | None, role: str) -> Field | None:
    """The column that a user means by a name, "colN" or a number from 1."""
    if column is None:
        return None
    if isinstance(column, bool) or not isinstance(column, str | Integral):
        raise TypeError(f"{role} must be a column's name or number, not {column!r}")
    wanted, fields = str(column).strip(), source.fields
    for matches in (
        [f for f in fields if f.name == wanted],
        [f for f in fields if f.name.lower() == wanted.lower()],
        [f for f in fields if f.key == wanted.lower().replace(" ", "_").rstrip(",")],
    ):
        if matches and isinstance(column, str):
            if len(matches) > 1:
                raise ValueError(
                    f"several columns are called {wanted!r}; give the {role} "
                    "column by number"
                )
            return matches[0]
    number = re.fullmatch(r"(?:col)?(\d+)", wanted, re.IGNORECASE)
    if number and 1 <= int(number[1]) <= len(fields):
        return fields[int(number[1]) - 1]
    raise ValueError(
        f"there is no {role} column {column!r}; give a number from 1 to "
        f"{len(fields)} or one of {_listed(_likely_first(fields, [role]))}"
    )


def assign_roles(
    source: Source,
    survey: Survey,
    time: Field | None,
    value: Field | None,
    error: Field | None,
    flags: Field | None,
) -> list[Roles]:
    """Fill the roles left open: one set, or one for each band with its own columns."""
    given = [field for field in (time, value, error) if field is not None]
    if len(set(given)) < len(given):
        raise ValueError("one column was given two roles; give a different one to each")
    free = [field for field in source.fields if field not in (*given, flags)]
    if not source.named:
        return [Roles(*by_position(source, free, time, value, error))]
    value = value or _survey_value(source, survey, free)
    values = [value] if value else _find_values(source, free)
    if error and len(values) > 1:
        values = [v for v in values if find_error(source, v) is error]
        if len(values) != 1:
            raise ValueError("each band has its own columns; give the value column too")
    roles = []
    for field in values:
        band = _band_of(field, several=len(values) > 1)
        others = [other for other in free if other is not field]
        times = time or find_time(others, band)
        if times is None:
            break
        errors = error or survey_error(source, survey, field)
        if value is None and error is None:
            field, errors = corrected_form(source, field, errors)
        roles.append(Roles(times, field, None if errors is times else errors, band))
    roles = roles or [_by_elimination(source, free, time, values[:1], error)]
    for one in roles:
        one.time_end = None if time else bin_end(free, one.time)
        for field in filter(None, (one.time, one.value, one.error)):
            if field.fault:
                raise ValueError(f"{field.name} {field.fault}")
    return roles


def _listed(fields: list[Field]) -> str:
    return listing([field.name for field in fields])


def _likely_first(fields: list[Field], roles: list[str]) -> list[Field]:
    """The columns in the order in which they might have one of these roles."""

    def odds(field: Field) -> tuple[bool, ...]:
        key, unit = field.key, field.unit
        is_error = names.error_stem(key) is not None
        is_time = names.time_rank(key) is not None
        is_light = unit is not None and any(map(unit.is_equivalent, _VALUE_UNITS))
        named = {
            "time": is_time,
            "value": names.value_rank(key) is not None,
            "error": is_error,
            "quality": names.is_flag(key),
        }
        is_other = any(is_so for role, is_so in named.items() if role not in roles)
        return (
            any(named.get(role, False) for role in roles),
            not is_other,
            is_light and "time" not in roles,
            _varies(field) == ("groups" not in roles),
            bool(np.any(field.numbers % 1 > 0)),
        )

    if "time" in roles:
        fields = [field for field in fields if not _is_position(field)]
    return sorted(fields, key=odds, reverse=True)


def _is_position(field: Field) -> bool:
    is_angle = field.unit is not None and field.unit.is_equivalent(u.deg)
    return is_angle or names.is_position(field.key)


def _survey_value(source: Source, survey: Survey, fields: list[Field]) -> Field | None:
    """The best column of values that the survey lists, of those that are filled."""
    best = (
        re.search(survey.aperture, source.keyword("COMMENT"))
        if survey.aperture
        else None
    )
    found = []
    for known in survey.values:
        own = [field for field in fields if survey.value(field)[0] is known]
        # The stated aperture, or else the file's order, with the plainest name first.
        own.sort(key=lambda f: (not best or survey.value(f)[1] != best[1], len(f.key)))
        found += [
            field
            for field in own
            if known.sign != "-" or np.mean(field.numbers < 0) <= _MAX_NEGATIVE
        ]
    enough = MIN_VALUE_COVERAGE * max((field.count for field in found), default=0)
    return next((field for field in found if field.count >= max(enough, 1)), None)


def _band_of(field: Field, several: bool) -> str | None:
    band = names.value_band(field.key) or (field.key if several else None)
    if band is None:
        return None
    # Keep the file's letter case, in which R and r are different bands.
    name = re.sub("mag(nitude)?|flux|mpro|transit", "", field.name, flags=re.IGNORECASE)
    written = re.search(band, name, re.IGNORECASE)
    return written[0] if written else band


def _varies(field: Field) -> bool:
    finite = field.numbers[np.isfinite(field.numbers)]
    return finite.size > 0 and bool(finite.min() < finite.max())


def _find_values(source: Source, fields: list[Field]) -> list[Field]:
    ranks = {f: r for f in fields if (r := names.value_rank(f.key)) is not None}
    # A catalogue magnitude repeated on every row is not the light curve.
    found = [f for f in ranks if _varies(f)] or [f for f in ranks if f.count]
    if not found:
        return list(ranks)[:1]
    rank = min(ranks[field] for field in found)
    found = [field for field in found if ranks[field] == rank]
    if len({field.name for field in found}) < len(found):
        raise ValueError(f"column names repeat ({_listed(found)}); {_REMEDY}")
    with_errors = [field for field in found if find_error(source, field)]
    if rank == 0:
        best = [
            next(f for key in keys for f in found if f.key == key)
            for keys in names.VALUE_NAMES.values()
            if any(f.key in keys for f in found)
        ]
        return [next((field for field in best if field in with_errors), best[0])]
    if rank in (1, 4):
        # Bands are comparable only if all are magnitudes or all are fluxes.
        kind = names.is_magnitude((with_errors or found)[0].key)
        return [field for field in found if names.is_magnitude(field.key) == kind]
    found = with_errors or found
    found = [field for field in found if names.is_corrected(field.key)] or found
    if len(found) > 1:
        raise ValueError(
            f"the values could be any of {_listed(found)}; give the value column"
        )
    return found


def _by_elimination(
    source: Source,
    free: list[Field],
    time: Field | None,
    values: list[Field],
    error: Field | None,
) -> Roles:
    """Give an unrecognised column a role, if there is nothing else it could be."""
    value = values[0] if values else None
    time = time or find_time([f for f in source.fields if f not in values], None)
    # These are too vague to be times, unless they come with their ends.
    start = source.find("start", "tmin")
    if time is None and start and bin_end(free, start):
        time = start
    end = time and bin_end(free, time)
    labels = (*names.BAND_COLUMNS, *names.INSTRUMENT_COLUMNS, *names.OBJECT_COLUMNS)
    rest = [
        field
        for field in free
        if field.count
        and field not in (time, end, value, error)
        and not field.labels_series
        and field.key not in labels
        and names.error_stem(field.key) is None
        and names.time_rank(field.key) is None
    ]
    open_roles = [r for r, field in (("time", time), ("value", value)) if field is None]
    if time is None:
        rest = [field for field in rest if not _is_position(field)]
        if not rest:
            raise ValueError(
                "found no column that could hold the times; download the light curve "
                "with them"
            )
    if len(rest) != len(open_roles):
        raise ValueError(
            f"cannot tell which column is the {' and which the '.join(open_roles)} "
            f"among {_listed(_likely_first(source.fields, open_roles))}; {_REMEDY}"
        )
    for role, field in zip(open_roles, rest):
        source.notes.append(f"Took {field.name} as the {role}, by its position.")
    time = time or rest[0]
    value = value or rest[-1]
    return Roles(time, value, error or find_error(source, value))
