"""What keeps two runs out of one folder, and what a run says when it cannot write."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout


def another_run(folder: Path) -> FileExistsError:
    return FileExistsError(
        f"another run is writing to {folder}, so this one has stopped; no row was lost "
        "or doubled. Let that run end, or write to a new folder."
    )


@contextmanager
def writing(path: Path, folder: Path) -> Iterator[None]:
    """Around a write of ``path``, which is the ``folder`` of a run or a file in it."""
    try:
        yield
    except FileExistsError:
        # A name can be taken only once, so of two runs that get to it, one stops.
        raise another_run(folder) from None
    except OSError as error:
        # The error's own text would name a temporary file, or none.
        reason = os.strerror(error.errno) if error.errno else str(error).rstrip(".")
        failure = type(error)(
            f"cannot write {path}: {reason}. The parts written so far are kept. Once "
            f"{folder} can be written to, start the same run again and it will resume."
        )
        failure.errno = error.errno
        raise failure from None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder's lock, or say that another run does.

    The system lifts the lock if this process is killed. A folder that cannot be locked
    is still safe: of two runs that get to the same part, one stops.
    """
    with ExitStack() as stack:
        try:
            stack.enter_context(FileLock(path := folder / ".lock", timeout=0))
            stack.callback(_remove, path)
        except Timeout:
            raise another_run(folder) from None
        except (OSError, NotImplementedError):
            pass
        yield


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
