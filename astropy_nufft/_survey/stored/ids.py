"""The column of ids: which it is, and its cells as exact text."""

import re
from collections.abc import Iterable

import numpy as np
from astropy.time import Time
from numpy.typing import NDArray

from ..._reading.columns import ColumnName, lookup
from ..._reading.fields import Field, Source, counted, listing
from ..._reading.names import BAND_COLUMNS
from ..._reading.objects import object_name
from ..._reading.surveys import identify

#: Names that mean one value for each star. ZTF's oid is not one, as it changes with the
#: band and the field, and neither is a name, which observers spell in several ways.
USUAL = "(?:source|object|obj|diaobject|star|target|tic|asas_sn)?_?id"
#: With fewer rows than this for each value, a column numbers rows or exposures.
_LEAST_ROWS = 3
_ROUNDED = re.compile(r"\d(\.\d+)?[eE]\+\d\d")
#: These would break the lines of a table. Other spaces are part of an id.
_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,19}")
#: The types of an id column, narrowest first.
TYPES = "int64", "uint64", "str"


def usual_columns(source: Source) -> list[Field]:
    fields = source.fields
    return [f for f in fields if re.fullmatch(USUAL, f.key) and (f.labels != "").any()]


def recognise(source: Source, groups: ColumnName | None) -> str | None:
    """The name of the one usual column that tells several objects apart, if any."""
    try:
        grouped_by = lookup(source, groups, "groups")
    except ValueError:
        return None
    found = [
        field.name
        for field in usual_columns(source)
        if field is not grouped_by
        and 1 < np.unique(field.labels).size <= len(source) / _LEAST_ROWS
    ]
    if not found or _is_one_object(source, grouped_by):
        return None
    if len(found) > 1:
        raise ValueError(
            f"the objects could be named by any of {listing(found)}; give the id column"
        )
    return found[0]


def _is_one_object(source: Source, grouped_by: Field | None) -> bool:
    """Whether a table holds one object. The reader knows that an id may follow the
    band.
    """
    band = source.find(*BAND_COLUMNS)
    labels = np.zeros(len(source)) if band is None else band.labels
    bands = [labels == label for label in np.unique(labels)]
    try:
        object_name(source, identify(source), bands, grouped_by)
    except ValueError:
        return False
    return True


def find(source: Source, column: ColumnName) -> Field:
    field = lookup(source, column, "id")
    assert field is not None
    return field


def labels(field: Field) -> NDArray[np.str_]:
    """Each row's id. Any that is missing, or may have lost digits, is refused."""
    if isinstance(field.data, Time):
        raise ValueError(f"{field.name} holds times, not ids; give another id column")
    text = field.labels
    is_float = not field.is_text and field.data.dtype.kind == "f"
    if missing := int(np.sum(np.isnan(field.numbers) if is_float else text == "")):
        raise ValueError(
            f"{field.name} is empty in {counted(missing, 'row')} or more; give every "
            "row its object's id, or delete those rows"
        )
    if not is_float:
        return text
    exact = 2.0 ** (np.finfo(field.data.dtype).nmant + 1)
    if (field.numbers % 1).any() or (np.abs(field.numbers) >= exact).any():
        raise ValueError(
            f"{field.name} holds floating-point numbers, whose rounding can merge "
            "objects; store the ids as integers or as text"
        )
    return field.numbers.astype(np.int64).astype(str)


def check_text(ids: Iterable[str], name: str) -> None:
    for text in ids:
        if _ROUNDED.fullmatch(text):
            raise ValueError(
                f"the id {text} in {name} has been rounded, as by a spreadsheet, which "
                "can merge objects; export the table again with every digit"
            )
        if _CONTROL.search(text):
            raise ValueError(f"the id {text!r} in {name} is not printable; mend it")


def types(ids: list[str], field: Field, is_typed: bool) -> set[str]:
    """The `TYPES` that hold these ids exactly.

    Text stays text if its format has types. In CSV, it is a number if it reads as one.
    """
    if (is_typed and field.is_text) or not all(map(_INTEGER.fullmatch, ids)):
        return {"str"}
    low, high = min(map(int, ids), default=0), max(map(int, ids), default=0)
    fitting = (
        t for t in TYPES[:2] if np.iinfo(t).min <= low <= high <= np.iinfo(t).max
    )
    return {"str", *fitting}


def narrowest(allowed: set[str]) -> str:
    return next(kind for kind in TYPES if kind in allowed)
