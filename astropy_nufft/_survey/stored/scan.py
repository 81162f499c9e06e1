"""What a worker finds out about a file before any object in it is searched."""

import os
import re
from dataclasses import dataclass
from typing import Any

from ..._reading.columns import ColumnName
from . import blocks, ids, rows
from .blocks import Block


@dataclass
class Contents:
    """What one block holds."""

    ids: list[str]
    types: set[str]
    id_column: str
    rows: int
    form: dict[str, Any]
    notes: list[str]


def usual_id_column(path: str) -> str | None:
    """The column that tells the objects of a file apart, if that is beyond doubt."""
    first = None
    if not os.path.isfile(path):
        return None
    try:
        for block in blocks.cut(path):
            # A large file of one star should not be parsed twice for nothing.
            named = rf"(?i)\b{ids.USUAL}\b".encode()
            if block.span is None and not re.search(named, blocks.head(path)):
                return None
            source = blocks.read(block)
            columns = ids.usual_columns(source)
            if not columns:
                return None
            values = {field.name: set(field.labels.tolist()) for field in columns}
            first = first or values
            if any(len(found) > 1 for found in values.values()):
                break
            # One object may fill a block exactly.
            changed = [name for name in values if values[name] != first.get(name)]
            if len(changed) == 1:
                return changed[0]
        else:
            return None
    except (OSError, ValueError):
        # The reader will say what is wrong, and the other files will go on.
        return None
    with blocks.naming(path):
        return ids.recognise(source)


def outline(path: str) -> tuple[list[Block], int]:
    """A file's blocks and checksum."""
    with blocks.naming(path):
        return blocks.cut(path), blocks.checksum(path)


def contents(block: Block, id_column: ColumnName) -> Contents:
    with blocks.naming(block.path):
        source = blocks.read(block)
        grouped = rows.Grouped(source, id_column)
        found = grouped.ids()
    # In a format with types, the times at least are not text.
    is_typed = not all(field.is_text for field in source.fields)
    types = ids.types(found, grouped.column, is_typed)
    name = grouped.column.name
    return Contents(found, types, name, len(source), rows.form(source), source.notes)
