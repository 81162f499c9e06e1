"""The columns of an Astropy table, with any arrays in its cells unpacked."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import Table
from astropy.time import Time, TimeDelta

from . import names
from .fields import Field, Source, name_key

_MISSION_KEYS = ("TELESCOP", "MISSION", "ORIGIN")


def _field(name: str, column: Any) -> Field:
    if isinstance(column, Time):
        return Field(name, column)
    if isinstance(column, TimeDelta):
        return Field(name, np.ma.asarray(column.to_value("day")), "d")
    if not isinstance(column, np.ndarray):
        return Field(name, [""] * len(column))
    data = np.ma.array(np.asarray(column), mask=getattr(column, "mask", False))
    if data.ndim != 1:
        # An empty stand-in keeps the numbers of the later columns.
        return Field(name, [""] * len(column))
    unit = str(getattr(column, "unit", None) or "")
    description = getattr(column, "description", None) or ""
    if data.dtype.kind in "biuf":
        return Field(name, data, unit, description)
    text = [
        cell.decode("latin-1") if isinstance(cell, bytes) else cell
        for cell in data.tolist()
    ]
    text = ["" if cell is None else str(cell).strip() for cell in text]
    return Field(name, text, unit, description)


def fields_of(table: Table) -> list[Field]:
    sizes = {name: _cell_sizes(table[name]) for name in table.colnames}
    arrays = [name for name, size in sizes.items() if size]
    timed = [name for name in arrays if has_time([name])]
    # Some archives store a whole light curve as arrays in a single row.
    if not (timed or (arrays and len(table) == 1)):
        return [_field(name, table[name]) for name in table.colnames]
    lengths = np.max([sizes[name] for name in timed or arrays], axis=0)
    owners = np.repeat(np.arange(len(table)), lengths)
    fields = [
        _unpacked(name, table[name], lengths)
        if name in arrays
        else _field(name, table[name]).rows(owners)
        for name in table.colnames
    ]
    labelled = {field.key for field in fields} & {
        *names.OBJECT_COLUMNS,
        *names.BAND_COLUMNS,
    }
    if len(table) > 1 and not labelled:
        fields.append(Field("object", owners + 1))
    return fields


def _cell_sizes(column: Any) -> list[int]:
    """The length of each cell, if the column holds arrays."""
    if not isinstance(column, np.ndarray):
        return []
    if column.ndim == 1 and not (
        column.dtype == object and any(isinstance(c, list | np.ndarray) for c in column)
    ):
        return []
    return [np.size(cell) if np.ndim(cell) else 0 for cell in column]


def _unpacked(name: str, column: Any, lengths: Any) -> Field:
    """A column of arrays, end to end. Short ones, as of a sparser band, leave gaps."""
    parts = []
    for cell, length in zip(column, lengths):
        cell = getattr(cell, "value", cell)
        if isinstance(cell, list):
            cell = [np.nan if item is None else item for item in cell]
        part = np.ma.ravel(cell if np.ndim(cell) and np.size(cell) <= length else [])
        parts += [part, np.ma.masked_all(length - part.size, dtype=part.dtype)]
    parts = [part for part in parts if part.size] or parts
    field = _field(name, np.ma.concatenate(parts))
    field.unit_text = str(getattr(column, "unit", None) or "")
    field.description = getattr(column, "description", None) or ""
    return field


def read_table(table: Table) -> Source:
    """The columns of a table in memory."""
    fields = fields_of(table)
    for field in fields:
        unit = getattr(table[field.name], "unit", None)
        # A unit that another package defines would not survive as text.
        if isinstance(unit, u.UnitBase) and unit != u.one:
            field.unit = unit
    # lightkurve's tables tell whose flags they hold.
    keywords = {key: str(table.meta[key]) for key in _MISSION_KEYS if key in table.meta}
    # The reader's own tables say so when their groups are bands.
    if str(table.meta.get("band")) == "all":
        keywords["BAND"] = "all"
    return Source(fields, keywords)


def has_time(column_names: list[str]) -> bool:
    return any(names.time_rank(name_key(name)) is not None for name in column_names)
