"""A thread pool for kernels that release the GIL.

Numba's own ``parallel=True`` aborts after ``fork`` and under concurrent calls
unless TBB is installed. Work is cut into pieces by its size alone, so results do
not depend on the thread count, and Ctrl-C is seen between pieces.
"""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

from .._config import conf

#: Rough nanoseconds of work below which waking a thread costs more than it saves.
_SMALLEST_PIECE = 400_000
#: Rough nanoseconds after which a piece returns to the interpreter.
_LARGEST_PIECE = 50_000_000
_USUAL_PIECES = 8


def thread_count(cost: float) -> int:
    """Threads worth using on about ``cost`` nanoseconds of work."""
    if cost < 2 * _SMALLEST_PIECE:
        return 1
    if conf.threads > 0:
        return int(conf.threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def fft_workers(size: int) -> int:
    """The ``workers`` for `scipy.fft` on ``size`` elements in all."""
    return thread_count(8.0 * size)


@lru_cache(maxsize=2)
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads, thread_name_prefix="astropy_nufft")


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_pieces(task: Callable[[int, int], object], count: int, cost: float) -> None:
    """Call ``task(start, stop)`` on pieces of ``range(count)``, in parallel.

    ``cost`` is the rough time of the whole in nanoseconds.
    """
    pieces = max(min(cost / _SMALLEST_PIECE, _USUAL_PIECES), cost / _LARGEST_PIECE)
    pieces = max(1, min(int(pieces), count))
    threads = thread_count(cost) if pieces > 1 else 1
    waiting = deque(range(pieces))

    def work() -> None:
        while True:
            try:
                piece = waiting.popleft()
            except IndexError:
                return
            task(count * piece // pieces, count * (piece + 1) // pieces)

    helpers = []
    try:
        for _ in range(threads - 1):
            helpers.append(_pool(threads - 1).submit(work))
        work()
    finally:
        # After an error or Ctrl-C, the helpers stop with the piece in hand.
        waiting.clear()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
