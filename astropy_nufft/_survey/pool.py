"""Local worker processes, which end when their parent does.

loky starts each as a fresh interpreter that does not run the caller's script again.
"""

import math
import os
import signal
import threading
import time
from contextlib import ExitStack, suppress

import loky
import psutil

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
#: Settings that make glibc keep freed memory. Otherwise the workers would queue in the
#: kernel for fresh pages at each search.
_KEEP_MEMORY = {
    "MALLOC_TRIM_THRESHOLD_": "134217728",
    "MALLOC_MMAP_THRESHOLD_": "33554432",
}


def local_pool(size: int) -> loky.ProcessPoolExecutor:
    """An executor with this many processes. If one of them dies, it is broken."""
    memory = {name: os.environ.get(name, v) for name, v in _KEEP_MEMORY.items()}
    pool = loky.ProcessPoolExecutor(
        size, initializer=_prepare, initargs=(os.getpid(),), env=memory | _ONE_THREAD
    )
    with ExitStack() as stack:
        # Processes that start now inherit this, so Ctrl-C cannot break their imports.
        # Only the main thread may set it.
        with suppress(ValueError):
            usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, usual)
        pool.submit(int)
    return pool


def _prepare(parent: int) -> None:
    """Make a worker leave Ctrl-C to its parent, and end if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # loky would take the blocks that a worker keeps for a leak, and replace it.
    loky.process_executor._MAX_MEMORY_LEAK_SIZE = math.inf  # noqa: SLF001
    threading.Thread(target=_follow, args=(parent,), daemon=True).start()


def _follow(pid: int) -> None:
    try:
        parent = psutil.Process(pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    finally:
        os._exit(0)
