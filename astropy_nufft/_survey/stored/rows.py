"""The rows of each object, gathered from the blocks that hold them."""

import re
import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from astropy.time import Time

from ..._reading.columns import ColumnName
from ..._reading.fields import Field, Source
from ..._reading.names import OBJECT_COLUMNS
from . import blocks, ids
from .blocks import Block

#: The most cells that a worker keeps from one task for the next: about 500 MB.
KEPT_CELLS = 3e7
#: Keywords that change what the numbers in a table mean.
_MEANING = re.compile(r"([BM]?JD|DATE)REF[IF]?|TIME(SYS|ZER[OIF]|UNIT)|FILTER")
_kept = threading.local()


@dataclass(frozen=True)
class Stored:
    """An object whose rows a worker is to read."""

    id: str
    id_column: ColumnName
    blocks: tuple[Block, ...]


def _with_data(field: Field, data: Any) -> Field:
    other = replace(field, data=data)
    # It may have been set, and not parsed from the text.
    other.unit = field.unit
    return other


class Grouped:
    """A table's rows, by id."""

    def __init__(self, source: Source, id_column: ColumnName) -> None:
        self.column = ids.find(source, id_column)
        labels = ids.labels(self.column)
        self._order = np.argsort(labels, kind="stable")
        self._ids, starts = np.unique(labels[self._order], return_index=True)
        self._edges = np.append(starts, len(labels))
        self._place = source.fields.index(self.column)
        self.column = _with_data(self.column, self.column.data[:0])
        self.cells = len(source) * len(source.fields)
        fields = [_with_data(f, _compact(f)) for f in source.fields]
        self._source = replace(source, fields=fields)

    def ids(self) -> list[str]:
        """The objects' ids, in the order of their first rows."""
        found = self._ids[np.argsort(self._order[self._edges[:-1]])].tolist()
        ids.check_text(found, self.column.name)
        return found

    def rows(self, label: str) -> Source:
        """One object's columns. That of the ids is blank, so that it gets no role."""
        place = int(np.searchsorted(self._ids, label))
        rows = self._order[self._edges[place] : self._edges[place + 1]]
        fields = [_with_data(f, _plain(f.data[rows])) for f in self._source.fields]
        fields[self._place].data = [""] * len(rows)
        return replace(self._source, fields=fields, notes=[])


def without_row_ids(source: Source) -> Source:
    """Blank any id of each row, such as Rubin's sourceId, lest it pass for objects."""

    def is_one(field: Field) -> bool:
        return field.key in OBJECT_COLUMNS and len(set(field.labels)) == len(source)

    blank = [""] * len(source)
    fields = [_with_data(f, blank) if is_one(f) else f for f in source.fields]
    return replace(source, fields=fields)


def _compact(field: Field) -> Any:
    if field.is_text:
        return np.array(field.data, np.dtypes.StringDType())
    return field.data


def _plain(data: Any) -> Any:
    is_text = isinstance(data, np.ndarray) and data.dtype.kind == "T"
    return data.tolist() if is_text else data


def form(source: Source) -> dict[str, Any]:
    """What must be the same in two files if their rows are to be joined."""
    keywords = source.keywords.items()
    return {
        "columns": sorted(field.name for field in source.fields),
        "units": sorted((f.name, str(f.unit or f.unit_text)) for f in source.fields),
        "time scales": sorted(
            (f.name, getattr(f.data, "scale", f.time_scale)) for f in source.fields
        ),
        **{key: str(value) for key, value in keywords if _MEANING.fullmatch(key)},
    }


def joined(pieces: list[Source]) -> Source:
    if len(pieces) == 1:
        return pieces[0]
    by_name = (sorted(piece.fields, key=lambda field: field.name) for piece in pieces)
    columns = {same[0]: _column(same) for same in zip(*by_name)}
    return replace(pieces[0], fields=[columns[field] for field in pieces[0].fields])


def _column(pieces: Sequence[Field]) -> Field:
    first = pieces[0]
    if isinstance(first.data, Time):
        return _with_data(first, Time([piece.data for piece in pieces]))
    if not any(piece.is_text for piece in pieces):
        return _with_data(first, np.ma.concatenate([piece.data for piece in pieces]))
    cells = [cell for piece in pieces for cell in piece.labels.tolist()]
    text = _with_data(first, cells)
    marks = {piece.decimal_mark for piece in pieces} - {None}
    text.decimal_mark = marks.pop() if len(marks) == 1 else None
    return text


def gather(objects: Sequence[Stored]) -> list[Source]:
    """Each object's rows. Every block is read once, and kept for the next call."""
    wanted: dict[tuple[Block, ColumnName], list[int]] = {}
    for place, one in enumerate(objects):
        for block in one.blocks:
            wanted.setdefault((block, one.id_column), []).append(place)
    earlier = getattr(_kept, "blocks", {})
    kept = _kept.blocks = {key: earlier[key] for key in wanted if key in earlier}
    del earlier
    room = KEPT_CELLS - sum(grouped.cells for grouped in kept.values())
    pieces: list[dict[Block, Source]] = [{} for _ in objects]
    for (block, id_column), places in wanted.items():
        if (grouped := kept.get((block, id_column))) is None:
            with blocks.naming(block.path):
                grouped = Grouped(blocks.read(block), id_column)
            if grouped.cells <= room or not kept:
                kept[block, id_column] = grouped
                room -= grouped.cells
        for place in places:
            pieces[place][block] = grouped.rows(objects[place].id)
    return [
        without_row_ids(joined([found[block] for block in one.blocks]))
        for one, found in zip(objects, pieces)
    ]


def forget() -> None:
    """Free the blocks that this thread has kept."""
    _kept.blocks = {}
