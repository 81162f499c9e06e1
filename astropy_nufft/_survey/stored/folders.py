"""Which files of a folder belong to a survey."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..._reading.fields import counted, listing, one_line
from ..._reading.reader import is_light_curve
from ..._saving.atomic import local_path
from ..manifest import MANIFEST

#: A file of these kinds is a light curve, and it is an error if it cannot be read.
_TABLE = re.compile(
    r".*\.(csv|tsv|ecsv|txt|dat|tbl|rdb|vot|xml|fits?|fts|parquet|parq|pq)"
    r"(\.(gz|bz2|xz))?",
    re.IGNORECASE | re.DOTALL,
)
_ABOUT_THE_FOLDER = re.compile("_|readme", re.IGNORECASE)
#: Excel keeps ~$name.xlsx beside a workbook that is open.
_HIDDEN = ".", "~$"
_HATS = {"hats.properties", "properties"}


def is_folder(path: str) -> bool:
    return os.path.isdir(os.path.expanduser(path))


def files_in(paths: Iterable[str]) -> tuple[list[str], list[str]]:
    """The paths, with each folder replaced by the light curves in and below it; and a
    note for each folder that holds other files too.
    """
    files, notes = [], []
    for path in paths:
        if not is_folder(path):
            files.append(path)
            continue
        found, others = _sorted_out(_files(local_path(path), set()))
        names = listing([os.path.relpath(one, local_path(path)) for one in others], 50)
        left = f"Left out {counted(len(others), 'file')} in {path}: {one_line(names)}."
        if not found:
            raise ValueError(
                f"{path} holds no light curves that can be read; check the path, or "
                "give one of its files to see why"
            )
        files += found
        notes += [f"{left} Give one by itself to see why."] if others else []
    return files, notes


def _sorted_out(files: Iterable[Path]) -> tuple[list[str], list[str]]:
    """The light curves, and the other files.

    Files of an unusual kind are tried until one can be read. The rest then count too.
    """
    found, others, readable = list[str](), list[str](), set[str]()
    for file in files:
        is_curve = not _ABOUT_THE_FOLDER.match(file.name) and bool(
            _TABLE.fullmatch(file.name)
            or file.suffix in readable
            or is_light_curve(file)
        )
        readable.update([file.suffix] * is_curve)
        (found if is_curve else others).append(str(file))
    return found, others


def _files(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """The files in and below a folder, in order of name."""
    is_top, names = not seen, set(os.listdir(folder))
    if MANIFEST in names or folder.resolve() in seen:
        return
    if "collection.properties" in names and is_top:
        yield from _files(_main_catalogue(folder), seen)
        return
    seen.add(folder.resolve())
    if names & _HATS and "dataset" in names:
        # Beside the partitions lie margins and a thumbnail, which repeat their rows.
        if not is_top:
            raise ValueError(
                f"{folder} is a HATS catalogue; give the folder of the one catalogue "
                "to search, not a folder above it"
            )
        names = {f"dataset/{one.name}" for one in folder.glob("dataset/Norder=*")}
    for name in sorted(name for name in names if not name.startswith(_HIDDEN)):
        is_open = (folder / name).is_dir() and not name.startswith("_")
        yield from _files(folder / name, seen) if is_open else [folder / name]


def _main_catalogue(collection: Path) -> Path:
    """The folder of a HATS collection's own rows, which its margins repeat."""
    text = (collection / "collection.properties").read_text(encoding="utf-8")
    if not (name := re.search(r"(?m)^hats_primary_table_url\s*=\s*(.+?)/?\s*$", text)):
        raise ValueError(
            f"the HATS collection {collection} names no main catalogue; give that "
            "catalogue's folder"
        )
    return collection / Path(name[1]).name
