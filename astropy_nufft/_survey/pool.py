"""Local worker processes.

Each takes one task at a time, so a death is charged to the light curve in hand.
"""

import os
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from multiprocessing import current_process
from typing import Any

from astropy.utils.exceptions import AstropyUserWarning

from .process import DESCRIPTORS, WorkerDiedError, WorkerProcess

#: Descriptors left for starting a worker, which takes nine for a moment, and for the
#: files that the caller and the run open meanwhile.
_SPARE_DESCRIPTORS = 24


def pool_size(wanted: int) -> int:
    """As many of the workers as the system allows. 1 stands for this process."""
    # Such as a worker of multiprocessing or of Dask, which may have no children.
    if current_process().daemon:
        return 1
    if sys.platform == "win32":
        return wanted
    import resource

    limit = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    taken = _SPARE_DESCRIPTORS
    with suppress(OSError):
        taken += len(os.listdir("/dev/fd"))
    needed = taken + DESCRIPTORS * wanted
    if limit == resource.RLIM_INFINITY or needed <= limit:
        return wanted
    size = max((limit - taken) // DESCRIPTORS, 1)
    warnings.warn(
        f"The limit of {limit} open files allows only {size} of {wanted} workers. To "
        f"use them all, raise it with 'ulimit -n {needed + _SPARE_DESCRIPTORS}'.",
        AstropyUserWarning,
        stacklevel=2,
    )
    return size


class LocalPool(Executor):
    """Runs tasks on up to ``size`` processes."""

    def __init__(self, size: int) -> None:
        # Each thread only waits for its own worker.
        self._threads = ThreadPoolExecutor(size, "astropy_nufft_pool")
        self._workers: dict[int, WorkerProcess] = {}
        self._lock = threading.Lock()
        self._is_closed = False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._threads.submit(self._run, partial(fn, *args, **kwargs))

    def _run(self, function: Callable[[], Any]) -> Any:
        thread = threading.get_ident()
        # A second try tells a worker that was killed from a task that kills workers.
        for _ in range(2):
            with self._lock:
                if self._is_closed:
                    raise CancelledError
                if thread not in self._workers:
                    self._workers[thread] = WorkerProcess()
            try:
                return self._workers[thread].call(function)
            except WorkerDiedError:
                with self._lock:
                    self._workers.pop(thread).close()
        raise ChildProcessError(
            "the worker process died twice on this light curve; it may have run out "
            "of memory"
        )

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stop at once, abandoning any unfinished task."""
        with self._lock:
            self._is_closed = True
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        while self._workers:
            self._workers.popitem()[1].close()
