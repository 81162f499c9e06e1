"""What keeps two runs out of one folder, and what a run says when it cannot write."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path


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
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file of the run, or say that another process does.

    The system lifts the lock if this process is killed, and forks do not inherit it.
    Where there are no locks, two runs go on until they get to the same part.
    """
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            file = None
            try:
                file = stack.enter_context(path.open("rb+"))
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if file and error.errno in (errno.EACCES, errno.EAGAIN):
                    raise another_run(path.parent) from None
        yield
