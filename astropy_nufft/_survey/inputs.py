"""What a batch was given, as a stream of light curves."""

import operator
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from .._reading.columns import ColumnName
from .._reading.fields import name_key
from .index import Index, absolute, check_repeats
from .items import Item, columns_of, file_of, is_table, pack
from .stored import ids
from .stored.folders import files_in, is_folder
from .stored.parquet import folder_columns
from .stored.rows import Grouped, without_row_ids
from .stored.scan import usual_id_column
from .workers import Workers

#: Fewer bytes than this are indexed sooner than processes start.
_SMALL = 2**25


@dataclass
class Survey:
    light_curves: Iterable[Any]
    #: How many there are, or 0 if that is unknown.
    size: int
    #: For long tables, the name of the column of ids, and the type that holds them.
    id_column: str | None = None
    id_type: str | None = None
    #: What to warn of before the search.
    doubts: Sequence[str] = ()


def _not_a_survey(given: Any) -> TypeError:
    return TypeError(
        "light_curves must be a list or other iterable of light curves, a folder, or "
        f"a long table with an id column; this {type(given).__name__} is none. Put one "
        "in a list, pass a dict's values(), or name the column with id_column."
    )


@contextmanager
def open_survey(
    given: Any,
    id_column: ColumnName | None,
    groups: ColumnName | None,
    executor: Any,
    jobs: int | None,
    progress: bool | None,
) -> Iterator[Survey]:
    """Whatever `batch_peaks` takes."""
    if isinstance(given, Mapping):
        raise _not_a_survey(given)
    if is_table(given):
        yield _in_memory(given, id_column, groups)
        return
    path = file_of(given)
    if path is None and id_column is None:
        yield Survey(given, operator.length_hint(given))
        return
    paths = _paths(given) if path is None else [path]
    if path is not None and id_column is None and not is_folder(path):
        id_column = _recognised(path, groups, executor, is_alone=True)
        if id_column is None:
            raise _not_a_survey(given)
    with open_files(paths, id_column, groups, executor, jobs, progress) as survey:
        yield survey


def _paths(given: Iterable[Any]) -> list[str]:
    paths = []
    for one in given:
        if (path := file_of(one)) is None:
            raise TypeError(
                "With id_column, light_curves must be one table, or the paths of files "
                f"or folders, but it holds a {type(one).__name__}. Stack tables into "
                "one, or leave out id_column."
            )
        paths.append(path)
    return paths


def _in_memory(
    table: Any, id_column: ColumnName | None, groups: ColumnName | None
) -> Survey:
    if hasattr(table, "itertuples") and table.index.name not in (None, *table.columns):
        table = table.assign(**{str(table.index.name): table.index})
    source = columns_of(table)
    if id_column is None and (id_column := ids.recognise(source, groups)) is None:
        raise _not_a_survey(table)
    grouped = Grouped(source, id_column)
    labels, name = grouped.ids(), grouped.column.name
    check_repeats(len(labels), len(source), name)
    id_type = ids.narrowest(ids.types(labels, grouped.column, is_typed=True))
    items = (
        Item(pack(without_row_ids(grouped.rows(label))), id=label) for label in labels
    )
    return Survey(items, len(labels), name, id_type)


@contextmanager
def open_files(
    paths: list[str],
    id_column: ColumnName | None,
    groups: ColumnName | None,
    executor: Any,
    jobs: int | None,
    progress: bool | None,
) -> Iterator[Survey]:
    """Files and folders. If they have no ids, each file is one light curve."""
    files, notes = files_in(paths)
    if id_column is None and files[:1] != paths[:1]:
        id_column = _named_by_folders(os.path.relpath(files[0], absolute(paths[0])))
    if id_column is None and files and "://" not in files[0]:
        id_column = _recognised(files[0], groups, executor, is_alone=False)
    if id_column is None:
        yield Survey(files, len(files), doubts=notes)
        return
    with closing(Index(files, id_column)) as index:
        with closing(Workers(executor, jobs, _is_small(files))) as workers:
            index.build(workers, progress)
        found = index.size, index.id_column, index.id_type, notes + index.doubts
        yield Survey(index.items(), *found)


def _recognised(
    file: str, groups: ColumnName | None, executor: Any, is_alone: bool
) -> str | None:
    """A file's usual id column. A worker looks, as the caller may not see the file."""
    workers = Workers(executor, 1, is_small=True)
    return workers.submit(usual_id_column, absolute(file), groups, is_alone).result()


def _named_by_folders(file: str) -> str | None:
    """The id of a Parquet data set that has folders such as object_id=17."""
    if not file.lower().endswith((".parquet", ".parq", ".pq")):
        return None
    names = folder_columns(file)
    return next((n for n in names if re.fullmatch(ids.USUAL, name_key(n))), None)


def _is_small(files: list[str]) -> bool:
    with suppress(OSError):
        return sum(os.path.getsize(absolute(file)) for file in files) < _SMALL
    return True
