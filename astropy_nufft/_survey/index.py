"""Which blocks hold each object. It is kept on disk, so it may be of any size."""

import os
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from .._reading.columns import ColumnName
from .._reading.fields import counted
from .._saving.atomic import local_path
from .items import Item
from .progress import progress_bar
from .stored import ids, scan
from .stored.blocks import Block
from .stored.rows import KEPT_CELLS, Stored
from .workers import Workers

_ADD = """INSERT INTO objects VALUES (?, ?)
ON CONFLICT (id) DO UPDATE SET blocks = blocks || ' ' || excluded.blocks"""


def absolute(file: str) -> str:
    """A path that means the same to a worker that started in another folder."""
    return os.path.abspath(local_path(file))


class Index:
    """The objects of some files, in the order of their first rows."""

    def __init__(self, files: list[str], id_column: ColumnName) -> None:
        self._given = id_column
        #: By their absolute paths: the files' names, checksums and forms.
        self._names = _distinct(files)
        self._checksums: dict[str, int] = {}
        self._forms: dict[str, dict[str, Any]] = {}
        self._blocks: list[Block] = []
        self._sizes: list[int] = []
        self.id_column, self.id_type, self.size = str(id_column), ids.TYPES[0], 0
        self.doubts: list[str] = []
        # With no name, the database is a temporary file that not even a kill leaves.
        self._database = sqlite3.connect("")
        self._database.execute("CREATE TABLE objects (id TEXT UNIQUE, blocks TEXT)")

    def close(self) -> None:
        self._database.close()

    def build(self, workers: Workers, progress: bool | None) -> None:
        """Have the workers read every block, and check that the objects are whole."""
        with closing(workers.map(scan.outline, self._names)) as outlines:
            for path, (found, checksum) in zip(self._names, outlines):
                self._blocks += found
                self._checksums[path] = checksum
        allowed = set(ids.TYPES)
        with (
            progress_bar(len(self._blocks), progress, "Indexing", "blocks") as bar,
            closing(workers.map(scan.contents, self._blocks, self._given)) as scanned,
        ):
            for number, contents in enumerate(scanned):
                self._add(number, contents)
                allowed &= contents.types
                bar.update()
        self.id_type = ids.narrowest(allowed)
        self._check()

    def _add(self, number: int, contents: scan.Contents) -> None:
        path = self._blocks[number].path
        try:
            self._database.executemany(_ADD, ((id, number) for id in contents.ids))
        except sqlite3.Error as error:
            raise OSError(
                f"cannot write the temporary index of ids ({error}); set TMPDIR to a "
                "folder with more room"
            ) from None
        if number == 0:
            self.id_column = contents.id_column
        # Files that are alike share one form, since there may be a million.
        last = next(reversed(self._forms.values()), contents.form)
        self._forms[path] = last if last == contents.form else contents.form
        self._sizes.append(contents.rows)
        for note in contents.notes:
            self.doubts.append(f"{self._names[path]}: {note}")

    def _objects(self) -> Iterator[tuple[str, list[int]]]:
        query = "SELECT id, blocks FROM objects ORDER BY rowid"
        for label, numbers in self._database.execute(query):
            yield label, list(map(int, numbers.split()))

    def _paths(self, numbers: list[int]) -> list[str]:
        return list(dict.fromkeys(self._blocks[number].path for number in numbers))

    def _check(self) -> None:
        split, example, cells = 0, "", 0
        for label, numbers in self._objects():
            self.size += 1
            first, *others = self._paths(numbers)
            if len(numbers) > 2:
                width = len(self._forms[first]["columns"])
                cells += width * sum(self._sizes[number] for number in numbers)
            for other in others:
                self._check_alike(label, first, other)
            if others:
                split += 1
                files = f"{self._names[first]} and {self._names[others[0]]}"
                example = example or f"{label}, in {files}"
        if not self.size:
            raise ValueError("the tables have no rows; download or export them again")
        check_repeats(self.size, sum(self._sizes), self.id_column)
        if split:
            self.doubts.append(
                f"Joined the rows of {counted(split, 'object')} from several files "
                f"(first: {example}). If the files use one id for different stars, or "
                "repeat each other's rows, search each file alone."
            )
        if cells > KEPT_CELLS * self.size:
            self.doubts.append(
                "Each object's rows are scattered over more than a worker keeps in "
                "memory, so they will be read many times. To save that time, sort the "
                f"rows by {self.id_column}."
            )

    def _check_alike(self, label: str, first: str, other: str) -> None:
        one, two = self._forms[first], self._forms[other]
        if one != two:
            what = next(key for key in one | two if one.get(key) != two.get(key))
            raise ValueError(
                f"object {label} has rows in {self._names[first]} and in "
                f"{self._names[other]}, which differ in their {what} and cannot be "
                "joined; make the files alike, or leave one out"
            )

    def items(self) -> Iterator[Item]:
        for label, numbers in self._objects():
            paths = self._paths(numbers)
            sums = [self._checksums[path] for path in paths]
            found = tuple(self._blocks[number] for number in numbers)
            yield Item(
                Stored(label, self._given, found),
                self._names[paths[0]],
                label,
                zlib.crc32(f"{label} {sums}".encode()),
            )


def check_repeats(objects: int, rows: int, id_column: str) -> None:
    if 1 < objects == rows:
        raise ValueError(
            f"no two rows have the same {id_column}; give the column that names the "
            "objects, in a table with a row for each measurement"
        )


def _distinct(files: list[str]) -> dict[str, str]:
    names: dict[str, str] = {}
    for file in files:
        if (real := os.path.realpath(absolute(file))) in names:
            raise ValueError(
                f"{file} is the same file as {names[real]}, so its rows would count "
                "twice; give it once"
            )
        names[real] = file
    return {absolute(file): file for file in files}
