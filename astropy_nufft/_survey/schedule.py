"""Feeding light curves to an executor, a few at a time."""

import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import ExitStack, contextmanager, nullcontext
from itertools import chain, islice
from queue import SimpleQueue
from typing import Any

from .._base.config import conf
from .curve import Outcome, describe, file_of, pack, search
from .pool import LocalPool
from .request import Request
from .scope import Settings

#: Light curves in flight for each worker: enough to hide a scheduler's latency.
_QUEUED = 4

#: A light curve's file, if it has one, and its data or what is wrong with it.
_Packed = tuple[str | None, bytes | Exception]


def outcomes(
    items: Iterable[Any],
    request: Request,
    executor: Any,
    jobs: int | None,
    on_done: Callable[[], None],
) -> Generator[Outcome, None, None]:
    """Each item's outcome, in order. Close the generator to end its workers."""
    packed: Iterator[_Packed] = map(_pack, items)
    settings, options = Settings(conf.max_size, 1), {}
    with ExitStack() as stack:
        if executor is None:
            jobs = jobs or conf.threads or _cores()
            first = list(islice(packed, 2))
            packed = chain(first, packed)
            if jobs > 1 and len(first) > 1:
                executor = stack.enter_context(LocalPool(jobs))
            else:
                executor, settings = _Inline(), Settings(conf.max_size, jobs)
        elif hasattr(executor, "get_executor"):
            jobs = jobs or max(sum(executor.nthreads().values()), _cores())
            # Dask's own futures, since its executor can drop the result of a worker
            # that dies just as that is being fetched.
            options["pure"] = False
        elif not hasattr(executor, "submit"):
            raise TypeError(
                "executor must be a concurrent.futures.Executor or a Dask Client, "
                f"not {executor!r}."
            )
        is_inline = isinstance(executor, _Inline)
        limit = 1 if is_inline else _QUEUED * (jobs or _cores())

        def submit(data: bytes | Exception) -> Future:
            if isinstance(data, Exception):
                return _failed(data)
            try:
                with nullcontext() if is_inline else _uninterrupted():
                    return executor.submit(search, data, request, settings, **options)
            except BrokenExecutor as error:
                return _failed(error)

        yield from _in_order(packed, submit, limit, on_done)


def _in_order(
    packed: Iterator[_Packed],
    submit: Callable[[bytes | Exception], Future],
    limit: int,
    on_done: Callable[[], None],
) -> Iterator[Outcome]:
    numbered = enumerate(packed)
    running: dict[Future, tuple[int, str | None]] = {}
    # Early results wait here, so that one slow light curve leaves no worker idle.
    finished: dict[int, Outcome] = {}
    done: SimpleQueue[Future] = SimpleQueue()
    due = 0
    try:
        while True:
            for index, (file, data) in islice(numbered, limit - len(running)):
                future = submit(data)
                with _uninterrupted():
                    running[future] = index, file
                    future.add_done_callback(done.put)
            if not running:
                return
            future = done.get()
            index, file = running.pop(future)
            try:
                finished[index] = future.result()
            except Exception as error:
                finished[index] = Outcome(error=describe(error))
            finished[index].file = file
            on_done()
            while due in finished:
                yield finished.pop(due)
                due += 1
    finally:
        with _uninterrupted():
            for future in running:
                future.cancel()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C, which could leave a future's lock held and its executor stuck."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    received = []
    signal.signal(signal.SIGINT, lambda *details: received.append(details))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if received:
            usual(*received[0])


def _cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _pack(item: Any) -> _Packed:
    try:
        return file_of(item), pack(item)
    except Exception as error:
        return None, error


def _failed(error: Exception) -> Future:
    future: Future = Future()
    future.set_exception(error)
    return future


class _Inline(Executor):
    """Runs each task in the calling thread."""

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        future: Future = Future()
        future.set_result(fn(*args, **kwargs))
        return future
