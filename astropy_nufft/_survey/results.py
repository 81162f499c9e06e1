"""A folder that takes a run's results as they come, and from which it can resume."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .. import __version__
from .._reading.fields import counted, one_line
from .._reading.parquet import arrow
from .._records.choices import choose
from .._saving.atomic import local_path
from . import manifest, parts
from .curve import Outcome
from .inputs import Survey
from .items import Item, as_item, with_checksum
from .request import Request
from .table import Stack
from .writing import another_run, locked, writing

#: A part is written after this many light curves, or seconds. They bound the memory
#: in use, and the work that a kill can cost.
PART_CURVES, PART_SECONDS = 5000, 60.0
_FINISHED = "_finished"
#: What `atomic_path` leaves if it is killed.
_LEFTOVER = re.compile(r"\.partial-[0-9a-f]{32}\.\w+")


class Results:
    """The parts hold the first so many light curves, and nothing else records that.

    So there is no moment at which a kill leaves two accounts that disagree.
    """

    def __init__(self, folder: Any, format: str | None, request: Request) -> None:
        """Check the folder and the options. Nothing is written yet."""
        self.folder = local_path(folder)
        self._request = request
        self._run: dict[str, Any] = {
            "layout": manifest.LAYOUT,
            "version": __version__,
            "search": request.search,
            "format": format and choose(format, "output_format", manifest.FORMATS),
            "options": manifest.options_of(request),
        }
        self.parts: list[Path] = []
        #: How many light curves the parts held at the start, and hold now.
        self.resumed = self.written = 0
        self.failed = 0
        self._is_new = not (self.folder / manifest.MANIFEST).exists()
        if self._is_new:
            self._check_empty()
            self._run["format"] = format or (
                "parquet" if find_spec("pyarrow") else "ecsv"
            )
        else:
            self._adopt(manifest.read(self.folder))
        if self._run["format"] == "parquet":
            arrow()

    def _check_empty(self) -> None:
        folder = self.folder
        if folder.exists() and not folder.is_dir():
            raise NotADirectoryError(
                f"{folder} is a file; give a folder for the results"
            )
        if not folder.parent.is_dir():
            raise FileNotFoundError(
                f"there is no folder {folder.parent}; make it first"
            )
        names = os.listdir(folder) if folder.exists() else []
        if manifest.MANIFEST in names:
            # It was not there a moment ago.
            raise another_run(folder)
        if any(name[0] != "." for name in names):
            raise FileExistsError(
                f"{folder} holds other files, and no run to resume; give a new or "
                "empty folder for the results"
            )

    def _adopt(self, earlier: dict[str, Any]) -> None:
        if earlier["version"] != __version__:
            raise self._of_another_release(earlier["version"])
        self._run["format"] = self._run["format"] or earlier["format"]
        then, now = (
            {"the search": run["search"], "the format": run["format"], **run["options"]}
            for run in (earlier, self._run)
        )
        manifest.check_same(self.folder, then, now)
        self._run = earlier

    def _of_another_release(self, version: str) -> ValueError:
        return ValueError(
            f"{self.folder} was begun by astropy-nufft {version}, whose search or "
            f"columns differ from those of this {__version__}, and one catalogue must "
            "not mix two. Its parts still open as tables. Finish it with that release, "
            "or write to a new folder."
        )

    @contextmanager
    def running(self, survey: Survey) -> Iterator[Iterator[Item]]:
        """Start or resume the run, and give the light curves that are not yet done."""
        self._id_type = survey.id_type
        self._stack, self._since = self._new_stack(), time.monotonic()
        ids = {"id_column": survey.id_column, "id_type": survey.id_type}
        items = map(with_checksum, map(as_item, survey.light_curves))
        if self._is_new:
            with writing(self.folder, self.folder):
                self.folder.mkdir(exist_ok=True)
            self._run |= ids | {"columns": self._stack.part(0).colnames}
            manifest.write(self.folder, self._run)
        manifest.check_same(self.folder, {key: self._run.get(key) for key in ids}, ids)
        if self._run["columns"] != self._stack.part(0).colnames:
            raise self._of_another_release(self._run["version"])
        with locked(self.folder):
            todo = self._resume(items)
            try:
                yield todo
            finally:
                # What was found before an error or a Ctrl-C is kept.
                self._flush()
            if not (finished := self.folder / _FINISHED).exists():
                with writing(finished, self.folder):
                    finished.touch()

    def _resume(self, items: Iterator[Item]) -> Iterator[Item]:
        self.parts = parts.find(self.folder, self._run["format"])
        for done in parts.done(self.parts):
            self._check_input(done, next(items, None))
            self.resumed = self.written = done.place + 1
            self.failed += bool(done.error)
        for name in filter(_LEFTOVER.fullmatch, os.listdir(self.folder)):
            self._delete(name)
        return self._continued(items)

    def _continued(self, items: Iterator[Item]) -> Iterator[Item]:
        if (first := next(items, None)) is None:
            return
        self._delete(_FINISHED)
        yield first
        yield from items

    def _delete(self, name: str) -> None:
        with writing(self.folder / name, self.folder):
            (self.folder / name).unlink(missing_ok=True)

    def _check_input(self, done: parts.Done, item: Item | None) -> None:
        if item is None:
            what = f"the input now ends after {counted(done.place, 'light curve')}"
        elif item.checksum == done.checksum:
            return
        else:
            file = os.path.basename(one_line(item.file or ""))
            # A file that could not be read may since have been fetched again.
            is_mended = done.error and file and file == os.path.basename(done.file)
            if is_mended and item.id is None:
                return
            name = " in ".join(filter(None, [item.id, item.file]))
            what = f"light curve {done.place}{name and f' ({name})'} has changed"
        raise ValueError(
            f"{self.folder} holds a run on other input: {what}. Give the same input in "
            "the same order to resume it, or write to a new folder."
        )

    @property
    def count(self) -> int:
        """How many light curves are done, whether written yet or not."""
        return self.written + len(self._stack)

    def _new_stack(self) -> Stack:
        return Stack(self._request.search, self._id_type)

    def add(self, outcome: Outcome) -> None:
        if outcome.was_cut_off:
            # That is no fault of the light curve's, so it must not count as done.
            raise OSError(
                f"the run stopped at light curve {self.count} "
                f"({outcome.error}); run it again to resume from {self.folder}"
            )
        self._stack.add(outcome)
        self.failed += bool(outcome.error)
        waited = time.monotonic() - self._since
        if len(self._stack) >= PART_CURVES or waited >= PART_SECONDS:
            self._flush()

    def _flush(self) -> None:
        # Taken first, so that rows are never offered twice, however this call ends.
        stack, self._stack = self._stack, self._new_stack()
        self._since = time.monotonic()
        if not len(stack):
            return
        table = stack.part(self.written)
        if self.parts:
            table = parts.made_alike(table, self.parts)
        table.meta = {"layout": manifest.LAYOUT, "version": __version__}
        table.meta["rows"] = len(table)
        self.parts.append(parts.write(table, self.folder, self._run["format"]))
        self.written += len(stack)
