"""Local worker processes.

`multiprocessing` either forks, which is unsafe in a process with threads, or runs the
caller's script again in each worker; and one dead worker breaks its whole pool. These
workers are fresh interpreters that import this package alone, and are replaced singly.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any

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
# Replies get a descriptor of their own before any import can print into them.
_START = f"""
import os, signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
replies = os.dup(1)
os.dup2(2, 1)
sys.path[:] = sys.argv[1:]
from {__name__} import serve
serve(replies)
"""


def serve(descriptor: int) -> None:
    """A worker's life: answer calls until the parent has gone."""
    gone = EOFError, pickle.UnpicklingError, BrokenPipeError
    with suppress(*gone), open(descriptor, "wb") as replies:
        while True:
            pickle.dump(pickle.load(sys.stdin.buffer)(), replies)
            replies.flush()


class _Worker:
    def __init__(self) -> None:
        self.process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_KEEP_MEMORY | os.environ | _ONE_THREAD,
            # Ctrl-C is for the parent, which then ends its workers.
            start_new_session=True,
        )

    def call(self, task: bytes) -> Any:
        self.process.stdin.write(task)
        self.process.stdin.flush()
        return pickle.load(self.process.stdout)

    def close(self) -> int:
        """End the process, and return its exit status."""
        self.process.kill()
        for pipe in self.process.stdin, self.process.stdout:
            with suppress(OSError):
                pipe.close()
        return self.process.wait()


class LocalPool(Executor):
    """Runs tasks, which must not raise, on up to ``size`` processes."""

    def __init__(self, size: int) -> None:
        # Each thread only waits for its own worker.
        self._threads = ThreadPoolExecutor(size, "astropy_nufft_pool")
        self._workers: dict[int, _Worker] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        task = pickle.dumps(partial(fn, *args, **kwargs))
        return self._threads.submit(self._run, task)

    def _run(self, task: bytes) -> Any:
        thread = threading.get_ident()
        # A second try tells a worker that was killed from a task that kills workers.
        for _ in range(2):
            with self._lock:
                if self._is_closed:
                    raise CancelledError
                if thread not in self._workers:
                    self._workers[thread] = _Worker()
                worker = self._workers[thread]
            try:
                return worker.call(task)
            except (EOFError, OSError, pickle.UnpicklingError):
                with self._lock:
                    del self._workers[thread]
                status = worker.close()
        raise ChildProcessError(
            f"the worker process died twice on this light curve (status {status}); "
            "it may have run out of memory"
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, abandoning any unfinished task."""
        with self._lock:
            self._is_closed = True
            for worker in self._workers.values():
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._workers:
            self._workers.popitem()[1].close()
