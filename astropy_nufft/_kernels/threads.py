"""A thread pool for kernels that release the GIL.

Numba's own ``parallel=True`` aborts after ``fork`` and under concurrent calls
unless TBB is installed. Work is cut into pieces by its size alone, so results do
not depend on the thread count, and Ctrl-C is seen between pieces.

The pool uses no lock that is taken in Python, as those of `concurrent.futures` are:
Ctrl-C can leave such a lock held, and the next call would wait for ever.
"""

import os
from collections import deque
from collections.abc import Callable
from functools import cache
from queue import SimpleQueue
from threading import Thread

from .._base.cores import cores_to_use

#: Rough nanoseconds of work below which waking a thread costs more than it saves.
_SMALLEST_PIECE = 400_000
#: Rough nanoseconds after which a piece returns to the interpreter.
_LARGEST_PIECE = 50_000_000
_USUAL_PIECES = 8


def thread_count(cost: float) -> int:
    """Threads worth using on about ``cost`` nanoseconds of work."""
    return 1 if cost < 2 * _SMALLEST_PIECE else cores_to_use()


def fft_workers(size: int) -> int:
    """The ``workers`` for `scipy.fft` on ``size`` elements in all."""
    return thread_count(8.0 * size)


@cache
def _pool() -> tuple[SimpleQueue, list[Thread]]:
    return SimpleQueue(), []


def _serve(jobs: SimpleQueue) -> None:
    while True:
        jobs.get()()


def _offer(job: Callable[[], None], helpers: int) -> None:
    jobs, threads = _pool()
    while len(threads) < helpers:
        thread = Thread(target=_serve, args=(jobs,), name="astropy_nufft", daemon=True)
        thread.start()
        threads.append(thread)
    for _ in range(helpers):
        jobs.put(job)


if hasattr(os, "register_at_fork"):
    # A child inherits the pool but none of its threads.
    os.register_at_fork(after_in_child=_pool.cache_clear)


def in_pieces(task: Callable[[int, int], object], count: int, cost: float) -> None:
    """Call ``task(start, stop)`` on pieces of ``range(count)``, in parallel.

    ``cost`` is the rough time of the whole in nanoseconds.
    """
    if cost < 2 * _SMALLEST_PIECE:
        task(0, count)
        return
    pieces = max(min(cost / _SMALLEST_PIECE, _USUAL_PIECES), cost / _LARGEST_PIECE)
    pieces = max(1, min(int(pieces), count))
    helpers = min(thread_count(cost), pieces) - 1
    # A helper that comes too late for a ticket is not waited for.
    waiting, tickets = deque(range(pieces)), deque(range(helpers))
    errors: SimpleQueue[BaseException | None] = SimpleQueue()

    def work() -> None:
        while (piece := _next(waiting)) is not None:
            task(count * piece // pieces, count * (piece + 1) // pieces)

    def assist() -> None:
        if _next(tickets) is not None:
            try:
                work()
                errors.put(None)
            except BaseException as error:
                waiting.clear()
                errors.put(error)

    try:
        _offer(assist, helpers)
        work()
    finally:
        # After an error or Ctrl-C, the helpers stop with the piece in hand.
        waiting.clear()
        while _next(tickets) is not None:
            helpers -= 1
        outcomes = [errors.get() for _ in range(helpers)]
    for error in filter(None, outcomes):
        raise error


def _next(items: deque[int]) -> int | None:
    try:
        return items.popleft()
    except IndexError:
        return None
