"""Telling measurements from missing values, placeholders and limits."""

import re

import numpy as np
from astropy import units as u
from numpy.typing import NDArray

from . import cells
from .columns import Roles
from .fields import TRUE, Field, Floats, Mask, Source, counted
from .survey import Survey

# 99, 99.9, 99.99 and so on, to the seven digits that float32 holds.
_NINES = np.sort(
    [
        10.0**digits - 10.0**-decimals
        for digits in range(2, 8)
        for decimals in range(7 - digits + 1)
    ]
)
# Loose enough for a sentinel that was stored as float32.
_SENTINEL_TOLERANCE = 1e-7
# A row of nines is a sentinel if it lies this share of the data's range outside it.
_SENTINEL_MARGIN = 0.25
# In widths of the central 80% of the values: 9 sigma from the mean, for normal ones.
_FAR_OUT = 3
# As a share of the median error: such a row counts for 400 of the usual.
_TINY_ERROR = 0.05
# Beside bins with fewer counts than this, others may have none.
_FEW_COUNTS = 5
# No real magnitude comes near this, and no magnitude's error near the second.
_MAX_MAGNITUDE = 90
_MAX_MAGNITUDE_ERROR = 9

_LIMIT_COLUMN = re.compile(
    r"(is_?)?(ul|upper_?limit|uplim|fainter_?than|non_?detection)|is_?limit"
)


def is_sentinel(numbers: Floats) -> Mask:
    """Where a number such as -99.99 or 9999 stands for "missing".

    Such a number is kept if it could be a measurement: 99.99 among fluxes near 100.
    """
    size = np.abs(numbers)
    above = np.searchsorted(_NINES, size * (1 - _SENTINEL_TOLERANCE))
    nearest = _NINES[np.minimum(above, _NINES.size - 1)]
    nines = np.abs(size - nearest) <= _SENTINEL_TOLERANCE * nearest
    for code in (-9.9, -9.99, -9.999):
        nines |= np.abs(numbers - code) <= _SENTINEL_TOLERANCE * -code
    others = numbers[~nines & np.isfinite(numbers)]
    if not nines.any() or not others.size:
        return nines
    low, high = others.min(), others.max()
    margin = _SENTINEL_MARGIN * (high - low)
    sentinel = nines & ((numbers < low - margin) | (numbers > high + margin))
    if low > 0:
        sentinel |= nines & (numbers < 0)
    # Within the range of the data, a code shows by recurring as no measurement does.
    commonest = np.unique(others, return_counts=True)[1].max()
    codes, counts = np.unique(numbers[nines & (numbers < 0)], return_counts=True)
    return sentinel | np.isin(numbers, codes[counts > 2 * commonest])


def bad_rows(
    source: Source, survey: Survey, roles: Roles, no_time: Mask
) -> dict[str, Mask]:
    """The rows to drop, by reason. Each reason completes "Dropped 3 rows ..."."""
    value = roles.value.numbers
    limit = _marked_limits(source, roles)
    sentinel = is_sentinel(value)
    for code in survey.placeholders:
        sentinel |= np.abs(value - code) <= _SENTINEL_TOLERANCE * abs(code)
    missing = np.isnan(value)
    in_magnitudes = roles.unit == u.mag
    if in_magnitudes:
        sentinel |= np.abs(value) > _MAX_MAGNITUDE
    if roles.error is not None and (roles.error.numbers > 0).any():
        error = roles.error.numbers
        missing |= (
            (value == 0) & (error == 0) & ~_empty_bins(source, roles.value, error)
        )
        huge = is_sentinel(error) & (error > 0)
        if in_magnitudes:
            huge |= error > _MAX_MAGNITUDE_ERROR
        # Surveys give a non-detection an error of 99.99.
        if not huge[error > 0].all():
            limit |= huge & ~missing & ~sentinel
    # WISE gives it none.
    if roles.error is not None and re.search("mpro(_ep)?$", roles.value.key):
        limit |= np.isnan(roles.error.numbers) & ~missing

    reasons = {"holding only a limit": limit}
    for field, absent in ((roles.time, no_time), (roles.value, missing & ~limit)):
        unreadable = _unreadable(field, absent)
        if unreadable.any():
            example = field.data[int(unreadable.argmax())][:30]
            reasons[f"with unreadable {field.name}, such as {example!r}"] = unreadable
    reasons[f"with a date of 0 in {roles.time.name}"] = no_time & (
        roles.time.numbers == 0
    )
    reasons["with a missing time or value"] = no_time | missing
    if sentinel.any():
        reasons[f"with a placeholder such as {value[sentinel][0]:g}"] = sentinel
    if survey.value(roles.value)[0].sign == "-":
        reasons[f"with negative {roles.value.name}, which marks a negative flux"] = (
            value < 0
        )
    return reasons


def _empty_bins(source: Source, value: Field, error: Floats) -> Mask:
    """Where 0 +- 0 may be a bin in which no photon came, and not a gap."""
    is_counts = (
        re.search("rate|counts|cts|^y$", value.key) or "ct" in str(value.unit).split()
    )
    measured = (value.numbers > 0) & (error > 0)
    is_faint = (value.numbers < _FEW_COUNTS**0.5 * error)[measured].any()
    exposure = source.find("fracexp")
    exposed = exposure.numbers > 0 if exposure else np.ones(error.size, dtype=bool)
    return exposed & bool(is_counts and is_faint)


def placeholder_notes(roles: Roles, rows: Mask) -> list[str]:
    """Notes on numbers that recur far from the others, as unknown placeholders do.

    They are kept, since saturation or a total eclipse can look the same.
    """
    notes = []
    for field in (roles.value, roles.time):
        numbers = field.numbers[rows & np.isfinite(field.numbers)]
        for code, count in _far_and_repeated(numbers):
            # A lone night may well hold several rows of one time.
            if field is roles.value or code <= 0:
                notes.append(
                    f"{field.name} is {code:g} in {count} rows, far from the rest. "
                    "They were kept; if it is a placeholder, empty those cells."
                )
    return notes


def _far_and_repeated(numbers: Floats) -> list[tuple[float, int]]:
    """The two commonest such numbers, with their counts."""
    # Counted once each, placeholders cannot widen the bulk however many they are.
    distinct, counts = np.unique(numbers, return_counts=True)
    if distinct.size < 4:
        return []
    edge = max(1, distinct.size // 10)
    low, high = distinct[edge], distinct[-1 - edge]
    reach = _FAR_OUT * (high - low)
    is_far = (distinct < low - reach) | (distinct > high + reach)
    # Rounded measurements also recur, but among neighbours that are as common.
    total = np.concatenate([[0], np.cumsum(counts)])
    start, stop = np.searchsorted(distinct, [distinct - reach, distinct + reach])
    found = np.flatnonzero(
        is_far & (counts > 1) & (2 * counts > total[stop] - total[start])
    )
    found = found[np.argsort(-counts[found], kind="stable")[:2]]
    return list(zip(distinct[found].tolist(), counts[found].tolist()))


def _unreadable(field: Field, absent: Mask) -> Mask:
    unreadable = np.zeros_like(absent)
    if field.is_text:
        for row in np.flatnonzero(absent & np.isnan(field.numbers)):
            unreadable[row] = not cells.is_missing(field.data[row])
    return unreadable


def _marked_limits(source: Source, roles: Roles) -> Mask:
    limit = np.zeros(len(source), dtype=bool)
    for field in source.fields:
        # VizieR keeps the sign of a limit in a column of its own.
        if field.is_text and (
            field is roles.value or field.key == f"l_{roles.value.key}"
        ):
            limit |= [cell.startswith(cells.LIMIT_SIGNS) for cell in field.data]
        elif _LIMIT_COLUMN.fullmatch(field.key):
            limit |= field.holds(TRUE)
    return limit


def repair_errors(
    error: Floats, groups: NDArray[np.str_] | None, name: str
) -> tuple[Floats | None, str]:
    """Positive errors for all rows or for none, and a note on what that took.

    A row without an error is still a measurement, so it is kept. It gets the median
    error of its group, unless most of the group have none to take a median from.
    """
    valid = (error > 0) & ~is_sentinel(error)
    if valid.all():
        return error, ""
    rows = counted(int((~valid).sum()), "row")
    lacking = f"{name} is empty, zero or negative in {rows}"
    labels = np.zeros(error.size) if groups is None else groups
    error = error.copy()
    for label in np.unique(labels[~valid]):
        members = labels == label
        if 2 * (valid & members).sum() < members.sum():
            return None, f"{lacking} of {error.size}, so no errors are used."
        error[members & ~valid] = np.median(error[members & valid])
    return error, f"{lacking}; used the median error there."


def weight_note(error: Floats, name: str) -> str:
    """A note if a few tiny errors, as failed fits leave, outweigh all the others."""
    tiny = error < _TINY_ERROR * np.median(error)
    weights = (error.min() / error) ** 2
    if weights[tiny].sum() <= weights[~tiny].sum():
        return ""
    rows = counted(int(tiny.sum()), "row")
    return (
        f"{name} is under {_TINY_ERROR:g} of its median in {rows}, enough to outweigh "
        "all the others; check those rows."
    )
