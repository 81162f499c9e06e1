"""Write a file whole, or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


def local_path(path: str | os.PathLike[str]) -> Path:
    """``path`` as a `~pathlib.Path`, which no library will take for a URL."""
    name = os.fsdecode(path)
    if "://" in name:
        raise ValueError(f"{name} is a URL. Give the path of a local file.")
    return Path(os.path.expanduser(name))


def _exists(target: Path) -> FileExistsError:
    return FileExistsError(f"{target} exists. Choose another name, or overwrite it.")


def _publish_new(temporary: Path, target: Path) -> None:
    try:
        # Unlike a rename, this fails if another writer has taken the name meanwhile.
        os.link(temporary, target)
    except OSError:
        # Some file systems have no hard links.
        if os.path.lexists(target):
            raise _exists(target) from None
        os.replace(temporary, target)


@contextmanager
def atomic_path(path: str | os.PathLike[str], overwrite: bool) -> Iterator[Path]:
    """Yield an unused path with the same suffix, beside ``path``, to write to.

    The file takes the place of ``path`` when the block ends. If the block fails, it
    is removed and ``path`` is left as it was.
    """
    given = local_path(path)
    # Write through a symbolic link, as open() does.
    target = Path(os.path.realpath(given))
    if target.is_dir():
        raise IsADirectoryError(f"{given} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder of {given} does not exist. Make it first.")
    if target.exists() and not target.is_file():
        raise OSError(f"{given} is a device or a pipe. Give an ordinary file.")
    if target.exists() and not overwrite:
        raise _exists(given)
    if not os.access(target.parent, os.W_OK):
        raise PermissionError(f"The folder of {given} cannot be written to.")
    temporary = target.with_name(f".partial-{uuid.uuid4().hex}{given.suffix}")
    try:
        yield temporary
        # Otherwise a crash could leave the new name on data that never reached disk.
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if overwrite:
            if target.exists():
                shutil.copymode(target, temporary)
            os.replace(temporary, target)
        else:
            _publish_new(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)
