"""Local worker processes, which loky runs.

loky's workers are fresh interpreters that do not run the caller's script again. But one
that dies fails every task of its executor. So each has an executor to itself, and a
death is charged to the light curve that was in hand.
"""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from multiprocessing import resource_tracker
from typing import Any

import loky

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
#: Seconds after which an idle worker ends, as it must if its parent was killed.
_IDLE = 60


def _new_worker() -> Any:
    """An executor with one process, which leaves Ctrl-C to its parent."""
    memory = {name: os.environ.get(name, value) for name, value in _KEEP_MEMORY.items()}
    worker = loky.ProcessPoolExecutor(
        1,
        timeout=_IDLE,
        initializer=signal.signal,
        initargs=(signal.SIGINT, signal.SIG_IGN),
        env=memory | _ONE_THREAD,
    )
    if os.name == "posix":
        # The process inherits this thread's mask, which covers it while it starts.
        # Starting the tracker later would lift the mask.
        resource_tracker.ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    return worker


class LocalPool(Executor):
    """Runs tasks on up to ``size`` processes."""

    def __init__(self, size: int) -> None:
        # Each thread only waits for its own worker.
        self._threads = ThreadPoolExecutor(size, "astropy_nufft_pool")
        self._workers: dict[int, Any] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._threads.submit(self._run, fn, *args, **kwargs)

    def _run(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        thread = threading.get_ident()
        # A second try tells a worker that was killed from a task that kills workers.
        for _ in range(2):
            try:
                with self._lock:
                    if self._is_closed:
                        raise CancelledError
                    if thread not in self._workers:
                        self._workers[thread] = _new_worker()
                    future = self._workers[thread].submit(fn, *args, **kwargs)
                return future.result()
            except loky.BrokenProcessPool:
                with self._lock:
                    self._workers.pop(thread).shutdown(kill_workers=True)
        raise ChildProcessError(
            "the worker process died twice on this light curve; it may have run out "
            "of memory"
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, abandoning any unfinished task."""
        with self._lock:
            self._is_closed = True
            for worker in self._workers.values():
                worker.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)
