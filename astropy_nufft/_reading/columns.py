"""Deciding which columns hold the time, the value, its error and the labels."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np
from astropy import units as u

from . import cells, names
from .fields import Field, Source, listing

ColumnName = str | int

# Fewer random numbers than this are in order by chance too often (2 in 8!).
_MIN_ROWS_FOR_ORDER = 8
# A better kind of time is taken only if it is given for this share of the rows.
_MIN_TIME_COVERAGE = 0.9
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
        [f for f in fields if f.key == wanted.lower().replace(" ", "_")],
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
        f"{len(fields)} or one of {_listed(fields)}"
    )


def assign_roles(
    source: Source, time: Field | None, value: Field | None, error: Field | None
) -> list[Roles]:
    """Fill the roles left open: one set, or one for each band with its own columns."""
    given = [field for field in (time, value, error) if field is not None]
    if len(set(given)) < len(given):
        raise ValueError("one column was given two roles; give a different one to each")
    if not source.named:
        return [_by_position(source, time, value, error)]
    free = [field for field in source.fields if field not in given]
    values = [value] if value else _find_values(source, free)
    if error and len(values) > 1:
        values = [v for v in values if _find_error(source, v) is error]
        if len(values) != 1:
            raise ValueError("each band has its own columns; give the value column too")
    roles = []
    for field in values:
        band = _band_of(field, several=len(values) > 1)
        others = [other for other in free if other is not field]
        times = time or _find_time(others, band)
        if times is None:
            break
        errors = error or _find_error(source, field)
        roles.append(Roles(times, field, None if errors is times else errors, band))
    return roles or [_by_elimination(source, time, values[:1], error)]


def find_band_column(source: Source, roles: Roles) -> Field | None:
    """The column that says which band each row is in."""
    if source.named:
        column = source.find(*names.BAND_COLUMNS)
        # ATLAS calls it F, which elsewhere is a flux.
        if column is None and (short := source.find("f")) and not short.count:
            column = short
        return column if column and (column.labels != "").any() else None
    # With no header, words that repeat beside the numbers could well be bands.
    for field in source.fields:
        if not field.count and field not in (roles.time, roles.value, roles.error):
            words = {cell for cell in field.data if not cells.is_missing(cell)}
            repeats = 1 < len(words) <= len(source) / 2
            if repeats and not any(map(cells.CLOCK.fullmatch, words)):
                return field
    return None


def _listed(fields: list[Field]) -> str:
    return listing([field.name for field in fields])


def _band_of(field: Field, several: bool) -> str | None:
    band = names.value_band(field.key) or (field.key if several else None)
    if band is None:
        return None
    # Keep the file's letter case, in which R and r are different bands.
    name = re.sub("mag(nitude)?|flux|mpro|transit", "", field.name, flags=re.IGNORECASE)
    written = re.search(band, name, re.IGNORECASE)
    return written[0] if written else band


def _find_time(fields: list[Field], band: str | None) -> Field | None:
    ranks = {f: r for f in fields if (r := names.time_rank(f.key)) is not None}
    own = [f for f in ranks if band and names.band_word(f.key) == band.lower()]
    found = [field for field in own or ranks if field.count]
    if not found:
        return next(iter(own or ranks), None)
    enough = _MIN_TIME_COVERAGE * max(field.count for field in found)
    return min((f for f in found if f.count >= enough), key=ranks.__getitem__)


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
    with_errors = [field for field in found if _find_error(source, field)]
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
    if len(found) > 1:
        raise ValueError(
            f"the values could be any of {_listed(found)}; give the value column"
        )
    return found


def _find_error(source: Source, value: Field) -> Field | None:
    own = value.key.replace("_", "")
    stems = {
        field: stem
        for field in source.fields
        if field is not value and (stem := names.error_stem(field.key)) is not None
    }
    exact = [field for field, stem in stems.items() if stem == own]
    exact += [
        field
        for field in source.fields
        if field.key.replace("_", "") in (f"d{own}", f"e{own}", f"s{own}", f"{own}e")
    ]
    if exact:
        # Rmag and rmag differ only in case, so the nearest error is theirs.
        return source.following(value) if source.following(value) in exact else exact[0]

    # Looser spellings: magerr for magnitude, errvel for mnvel, g_err for gmag.
    kind = names.value_kind(value.key)
    synonyms = {key.replace("_", "") for key in names.VALUE_NAMES.get(kind or "", ())}
    synonyms |= {"m", "mag"} if names.is_magnitude(value.key) else set()
    synonyms |= {"f", "flux"} if "flux" in own else set()
    synonyms |= {re.sub("mag(nitude)?|flux", "", own)}
    synonyms -= {"", *(field.key.replace("_", "") for field in source.fields)}
    rank = names.value_rank(value.key)
    rivals = [
        field
        for field in source.fields
        if (other := names.value_rank(field.key)) is not None
        and field is not value
        and (rank is None or other <= rank)
    ]
    for field, stem in stems.items():
        # An error that does not say whose it is goes with the column before it.
        is_ours = not rivals or field is source.following(value)
        names_it = stem in synonyms and stem not in ("m", "mag", "f", "flux")
        if names_it or (is_ours and (stem == "" or stem in synonyms)):
            return field
    return None


def _by_elimination(
    source: Source, time: Field | None, values: list[Field], error: Field | None
) -> Roles:
    """Give an unrecognised column a role, if there is nothing else it could be."""
    value = values[0] if values else None
    time = time or _find_time([f for f in source.fields if f not in values], None)
    labels = (*names.BAND_COLUMNS, *names.INSTRUMENT_COLUMNS)
    rest = [
        field
        for field in source.fields
        if field.count
        and field not in (time, value, error)
        and field.key not in labels
        and names.error_stem(field.key) is None
        and names.time_rank(field.key) is None
    ]
    open_roles = [r for r, field in (("time", time), ("value", value)) if field is None]
    if len(rest) != len(open_roles):
        raise ValueError(
            f"cannot tell which column is the {' and which the '.join(open_roles)} "
            f"among {_listed(source.fields)}; {_REMEDY}"
        )
    for role, field in zip(open_roles, rest):
        source.notes.append(f"Took {field.name} as the {role}, by its position.")
    time = time or rest[0]
    value = value or rest[-1]
    return Roles(time, value, error or _find_error(source, value))


def _is_ordered(field: Field) -> bool:
    steps = np.diff(field.numbers[np.isfinite(field.numbers)])
    if steps.size + 1 < _MIN_ROWS_FOR_ORDER or 2 * np.count_nonzero(steps) < steps.size:
        return False
    return bool(np.all(steps >= 0) or np.all(steps <= 0))


def _by_position(
    source: Source, time: Field | None, value: Field | None, error: Field | None
) -> Roles:
    """Take the columns of a file with no header as time, value and error."""
    numeric = [field for field in source.fields if field.count]
    if time and value and (error or len(numeric) > 3 or source.doubt):
        return Roles(time, value, error)
    if source.doubt:
        raise ValueError(f"{source.doubt}; give the time and value columns by number")
    refusal = (
        "no header names the columns, and {}; "
        "give the time, value and error columns by number"
    )
    if len(numeric) not in (2, 3):
        raise ValueError(refusal.format(f"{len(numeric)} of them hold numbers"))
    rest = [field for field in numeric if field not in (time, value, error)]
    if len(rest) < (time is None) + (value is None):
        raise ValueError(refusal.format("too few columns are left"))
    if time and value:
        # Whoever names two of three columns may be avoiding the third.
        return Roles(time, value, None)
    if time is None:
        time = rest.pop(0)
        is_counter = bool(np.all(np.diff(time.numbers) == 1)) and len(numeric) == 3
        is_date = not np.isfinite(time.numbers).any()
        ordered = [field for field in rest if _is_ordered(field)]
        if ordered and not is_date and (is_counter or not _is_ordered(time)):
            raise ValueError(refusal.format(f"{ordered[0].name} could be the time"))
    value = value or rest.pop(0)
    if error is None and rest and rest[0] is numeric[-1]:
        error = rest[0]
        # A few distinct negative numbers are codes for "missing"; more are data.
        if np.unique(error.numbers[error.numbers < 0]).size > 2:
            raise ValueError(refusal.format(f"{error.name} is too often negative"))
    source.notes.append("The file has no header, so columns were taken by position.")
    return Roles(time, value, error)
