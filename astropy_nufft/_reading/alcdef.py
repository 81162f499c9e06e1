"""ALCDEF, the exchange format of asteroid light curves: blocks of keywords and data."""

import re

from .fields import Field, Source
from .formats import damaged

_COLUMNS = ("JD", "mag", "mag_err", "airmass")


def is_alcdef(text: str) -> bool:
    return bool(re.search(r"(?im)^\s*STARTMETADATA\s*$", text))


def read_alcdef(text: str) -> Source:
    """All the blocks' rows, each labelled with its block, filter and object."""
    blocks: list[dict[str, str]] = []
    rows, is_open = [], False
    for line in text.split("\n"):
        key, _, content = (part.strip(" ") for part in line.partition("="))
        key = key.strip().upper()
        if key == "STARTMETADATA":
            blocks.append({})
        if key in ("STARTMETADATA", "ENDDATA"):
            is_open = key == "STARTMETADATA"
        elif key == "DATA" and is_open:
            block = blocks[-1]
            cells = re.split(r" *[|\t,;] *| +", content) + [""] * len(_COLUMNS)
            number = block.get("OBJECTNUMBER", "").lstrip("0")
            name = block.get("OBJECTNAME") or block.get("MPCDESIG", "")
            labels = (
                str(len(blocks)),
                block.get("FILTER", ""),
                f"{number} {name}".strip(),
            )
            rows.append([*cells[: len(_COLUMNS)], *labels])
        elif is_open:
            blocks[-1][key] = content.strip()
    if is_open or not rows:
        raise damaged("ALCDEF", "its last block has no data or no ENDDATA")
    # An asteroid's curve hardly depends on the filter, so that column is not the band.
    names = (*_COLUMNS, "block", "block_filter", "object")
    fields = [Field(name, column) for name, column in zip(names, zip(*rows))]
    source = Source(fields, {"FORMAT": "ALCDEF"})
    if len({block.get("LTCAPP", "NONE").upper() == "NONE" for block in blocks}) > 1:
        source.note("Only some blocks are corrected for light time (see LTCAPP).")
    return source
