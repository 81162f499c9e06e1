"""What a batch was given, as a stream of light curves."""

import operator
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from .._reading.columns import ColumnName
from .index import Index, absolute, check_repeats
from .items import Item, columns_of, file_of, is_table, pack
from .stored import ids
from .stored.folders import files_in, is_folder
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
    with open_files(paths, id_column, groups, executor, jobs, progress) as survey:
        if path is not None and survey.id_column is None and not is_folder(path):
            if not os.path.exists(absolute(path)):
                raise FileNotFoundError(
                    f"{path}: no such file or folder; check the path"
                )
            raise _not_a_survey(given)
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
    files = files_in(paths)
    if id_column is None and files and "://" not in files[0]:
        with closing(Workers(executor, jobs, is_small=True)) as workers:
            first = absolute(files[0])
            id_column = workers.submit(usual_id_column, first, groups).result()
    if id_column is None:
        yield Survey(files, len(files))
        return
    with closing(Index(files, id_column)) as index:
        with closing(Workers(executor, jobs, _is_small(files))) as workers:
            index.build(workers, progress)
        yield Survey(index.items(), index.size, index.id_column, index.id_type)


def _is_small(files: list[str]) -> bool:
    with suppress(OSError):
        return sum(os.path.getsize(absolute(file)) for file in files) < _SMALL
    return True
