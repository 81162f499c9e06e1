"""The columns of an Astropy table, with any arrays in its cells unpacked."""

from typing import Any

import numpy as np
from astropy import units as u
from astropy.table import MaskedColumn, Table
from astropy.time import Time, TimeDelta

from . import arrays, names
from .fields import Field, Source, name_key

_MISSION_KEYS = ("TELESCOP", "MISSION", "ORIGIN")


def _blank(name: str, rows: int) -> Field:
    """An empty stand-in for arrays, which keeps the numbers of the later columns."""
    fault = (
        "holds an array in each row, and not one number; give another column, or save "
        "one element of it as a column"
    )
    return Field(name, [""] * rows, fault=fault)


def _field(name: str, column: Any) -> Field:
    if isinstance(column, Time):
        return Field(name, column)
    if isinstance(column, TimeDelta):
        return Field(name, np.ma.asarray(column.to_value("day")), "d")
    if not isinstance(column, np.ndarray):
        return Field(name, [""] * len(column))
    data = np.ma.array(np.asarray(column), mask=getattr(column, "mask", False))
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
    """The columns, with a row for each measurement."""
    sizes = {name: arrays.cell_sizes(table[name]) for name in table.colnames}
    longer = [name for name, size in sizes.items() if max(size, default=0) > 1]
    timed = [name for name in longer if has_time([name])]
    # Pairs of times with no pairs of anything else are the edges of bins.
    others = {max(sizes[name]) for name in longer if name not in timed}
    if len(timed) == 1 and set(sizes[timed[0]]) == {2} and 2 not in others:
        edges = arrays.bin_edges(table[timed[0]])
        if edges is not None:
            return fields_of(_with_edges(table, timed[0], edges))
    # Some archives store a whole light curve as arrays in a single row.
    if timed or (longer and len(table) == 1):
        lengths = np.max([sizes[name] for name in timed or longer], axis=0)
        # An object with no measurements keeps one empty row, and so its place.
        return _curves(table, sizes, np.maximum(lengths, 1))
    count = arrays.elements_in_a_row(table, sizes)
    fields = _side_by_side(table, sizes, count)
    has_bands = any(name_key(name) in names.BAND_COLUMNS for name in longer)
    if count > 1 and not has_bands:
        elements = np.tile(np.arange(count) + 1, len(table))
        fields.append(Field("array element", elements, labels_series=True))
    return fields


def _with_edges(table: Table, name: str, edges: tuple[Any, Any]) -> Table:
    """The ends follow the other columns, which so keep their numbers."""
    table = Table(table, copy=False)
    unit = table[name].unit
    table.rename_column(name, f"{name}_start")
    for end, numbers in zip(("start", "stop"), edges):
        table[f"{name}_{end}"] = MaskedColumn(numbers, unit=unit)
    return table


def _curves(table: Table, sizes: dict[str, list[int]], lengths: Any) -> list[Field]:
    """The columns of a table that has a light curve in each row."""
    owners = np.repeat(np.arange(len(table)), lengths)
    fields = [
        _unpacked(name, table[name], lengths)
        if sizes[name]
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


def _side_by_side(table: Table, sizes: dict[str, list[int]], count: int) -> list[Field]:
    """The columns of a table that has ``count`` measurements in each row."""
    owners = np.repeat(np.arange(len(table)), count)
    fields = []
    for name in table.colnames:
        size = max(sizes[name], default=0)
        if not sizes[name]:
            field = _field(name, table[name])
        elif size in (1, count):
            field = _unpacked(name, table[name], np.full(len(table), size))
        else:
            field = _blank(name, len(table))
        fields.append(field if count in (1, size) else field.rows(owners))
    return fields


def _unpacked(name: str, column: Any, lengths: Any) -> Field:
    field = _field(name, arrays.end_to_end(column, lengths))
    field.unit_text = str(getattr(column, "unit", None) or "")
    field.description = getattr(column, "description", None) or ""
    return field


def read_table(table: Table) -> Source:
    """The columns of a table in memory."""
    fields = fields_of(table)
    for field in fields:
        unit = getattr(table.columns.get(field.name), "unit", None)
        # A unit that another package defines would not survive as text.
        if isinstance(unit, u.UnitBase) and unit != u.one:
            field.unit = unit
    # lightkurve's tables tell whose flags they hold.
    keywords = {key: str(table.meta[key]) for key in _MISSION_KEYS if key in table.meta}
    is_lightkurve = any(kind.__name__ == "LightCurve" for kind in type(table).__mro__)
    return Source(fields, keywords, value="flux" if is_lightkurve else None)


def has_time(column_names: list[str]) -> bool:
    return any(names.time_rank(name_key(name)) is not None for name in column_names)
