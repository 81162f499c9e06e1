"""The files that hold a run's rows."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from .._reading.fields import quiet
from .._reading.parquet import arrow
from .._saving.atomic import atomic_path
from .writing import writing


class Done(NamedTuple):
    """What a part records of a light curve, beside its results."""

    place: int
    file: str
    checksum: int
    error: str


_COLUMNS = ["index", "file", "checksum", "error"]


def find(folder: Path, format: str) -> list[Path]:
    names = re.compile(rf"part-\d{{12}}\.{format}")
    return sorted(path for path in folder.iterdir() if names.fullmatch(path.name))


def write(table: QTable, folder: Path, format: str, overwrite: bool = False) -> Path:
    """Publish a part under the index of its first light curve."""
    path = folder / f"part-{table['index'][0]:012d}.{format}"
    with writing(path, folder), atomic_path(path, overwrite) as temporary:
        if format == "parquet":
            table.write(temporary, format="parquet")
        else:
            with temporary.open("w", encoding="utf-8", newline="") as stream:
                table.write(stream, format="ascii.ecsv")
    return path


def _table(path: Path) -> QTable:
    if path.suffix == ".parquet":
        return QTable.read(path, format="parquet")
    with quiet():
        lines = path.read_text(encoding="utf-8").split("\n")
        return QTable.read(lines, format="ascii.ecsv")


def made_alike(table: QTable, earlier: list[Path]) -> QTable:
    """A new part with the columns of the earlier ones, which gain any that they lack.

    A band's columns first come with a light curve that has that band. The last part is
    rewritten last, so it tells whether a run was killed before all had them.
    """
    last = _names(earlier[-1])
    names = list(dict.fromkeys([*_names(earlier[0]), *table.colnames]))

    def widened(part: QTable) -> QTable:
        for name in set(names) - set(part.colnames):
            part[name] = np.nan
        return part[names]

    for path in earlier if last != names else ():
        write(widened(_table(path)), path.parent, path.suffix[1:], overwrite=True)
    return widened(table)


def _names(path: Path) -> list[str]:
    if path.suffix == ".parquet":
        return list(arrow().parquet.read_schema(path).names)
    return list(_table(path).colnames)


def _read(path: Path) -> tuple[list[Done], int]:
    """Each row's light curve, and how many rows there should be."""
    if path.suffix == ".parquet":
        # Astropy's reader would need pandas too.
        with arrow().parquet.ParquetFile(path) as file:
            columns = file.read(_COLUMNS).to_pydict()
        return list(map(Done, *map(columns.get, _COLUMNS))), len(columns["index"])
    table = _table(path)
    if not path.read_bytes().endswith(b"\n"):
        raise ValueError("its last line is cut short")
    cells = zip(*(table[name].tolist() for name in _COLUMNS))
    rows = [Done(i, file or "", crc, error or "") for i, file, crc, error in cells]
    return rows, table.meta["rows"]


def done(paths: list[Path]) -> Iterator[Done]:
    """Each light curve in these parts, once, with a check that none is missing."""
    due = 0
    for path in paths:
        try:
            rows, expected = _read(path)
            if len(rows) != expected:
                raise ValueError(f"it has {len(rows)} of {expected} rows")
        except (KeyError, OSError, TypeError, ValueError) as error:
            raise ValueError(
                f"{path} is damaged ({str(error)[:100]}); restore it, or delete it and "
                "all later parts to search those light curves again"
            ) from None
        for row in {row.place: row for row in rows}.values():
            if row.place != due:
                raise ValueError(
                    f"{path} has light curve {row.place} where {due} is due, so a part "
                    "is missing or was changed; restore that, or delete this part and "
                    "all later ones to search those light curves again"
                )
            yield row
            due += 1
