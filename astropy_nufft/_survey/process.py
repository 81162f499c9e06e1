"""One local worker process, which ends when its parent does.

loky starts it as a fresh interpreter that does not run the caller's script again. Its
executors are not used: they hold seven descriptors for each process, and need psutil or
pgrep to kill one.
"""

import os
import pickle
import signal
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe, resource_tracker
from queue import SimpleQueue
from typing import Any

from loky.backend import get_context, reduction
from loky.backend import resource_tracker as loky_tracker

#: What the parent holds for each worker: the connection, and the process's sentinel.
DESCRIPTORS = 2
#: Libraries read these when they load, and otherwise start a thread for each core.
_ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
    ),
    "1",
)
#: Without these, glibc hands back each search's arrays, and the workers then queue in
#: the kernel for fresh pages.
_KEEP_MEMORY = {
    "MALLOC_TRIM_THRESHOLD_": "134217728",
    "MALLOC_MMAP_THRESHOLD_": "33554432",
}
#: Seconds between a worker's checks that its parent is alive.
_CHECK_INTERVAL = 1.0


class WorkerDiedError(Exception):
    """The process ended before it answered."""


class WorkerProcess:
    """Runs one call at a time, and leaves Ctrl-C to its parent.

    Start it from a thread other than the main one, as that thread stops taking SIGINT.
    """

    def __init__(self) -> None:
        if os.name == "posix":
            # The process inherits this thread's mask, which covers it while it starts.
            # Starting the trackers later would lift the mask.
            resource_tracker.ensure_running()
            loky_tracker.ensure_running()
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        memory = {name: os.environ.get(name, v) for name, v in _KEEP_MEMORY.items()}
        self._connection, theirs = Pipe()
        with theirs:
            self._process = get_context("loky").Process(
                target=_serve, args=(theirs,), env=memory | _ONE_THREAD, daemon=True
            )
            self._process.start()

    def call(self, function: Callable[[], Any]) -> Any:
        task = _dumps(function)
        try:
            self._connection.send_bytes(task)
            answer = self._connection.recv_bytes()
        except (EOFError, OSError):
            raise WorkerDiedError from None
        result, trace = pickle.loads(answer)
        if trace:
            raise result from RuntimeError(f"in a worker process:\n{trace}")
        return result

    def kill(self) -> None:
        """A call that is under way then raises `WorkerDiedError`."""
        if self._process.is_alive():
            with suppress(OSError):
                os.kill(self._process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))

    def close(self) -> None:
        self.kill()
        self._process.join()
        self._connection.close()
        # loky closes the sentinel when the process object goes.
        del self._process


def _serve(connection: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tasks: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_receive, args=(connection, tasks), daemon=True).start()
    with suppress(OSError):
        while True:
            connection.send_bytes(_answer(tasks.get()))


def _receive(connection: Any, tasks: SimpleQueue[bytes]) -> None:
    """Take tasks until the parent is gone, and then exit, even in the middle of one."""
    parent = os.getppid()
    try:
        # The connection outlives the parent if a fork of the parent holds a copy.
        while os.getppid() == parent:
            if connection.poll(_CHECK_INTERVAL):
                tasks.put(connection.recv_bytes())
    finally:
        os._exit(0)


def _answer(task: bytes) -> bytes:
    """The result or the exception, and the latter's traceback."""
    try:
        return _dumps((pickle.loads(task)(), ""))
    except Exception as error:
        return _dumps((error, traceback.format_exc()))


def _dumps(value: Any) -> bytes:
    # loky gives a view of a BytesIO. Python 3.13 prints an error if it collects the two
    # together, as it does when a traceback holds the view.
    return bytes(reduction.dumps(value))
