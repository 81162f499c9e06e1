"""Where tasks run, and how they are fed there a few at a time."""

import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager
from itertools import islice
from multiprocessing import current_process
from queue import SimpleQueue
from typing import Any, TypeVar

from .._base.cores import available_cores, cores_to_use
from .pool import local_pool

#: Tasks in flight for each worker: enough to hide a scheduler's latency.
_QUEUED = 4

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


def check_executor(executor: Any) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor or a Dask Client, "
            f"not {executor!r}."
        )


class Workers:
    """The caller's executor, local processes, or just this thread.

    No processes are started for work that ``is_small``.
    """

    def __init__(self, executor: Any, jobs: int | None, is_small: bool) -> None:
        self._options: dict[str, Any] = {}
        self._is_own = False
        self._spare: Any = None
        #: How many workers there are, and how many threads each task may use.
        self.size, self.threads = jobs or available_cores(), 1
        if executor is None:
            cores = jobs or cores_to_use()
            # A worker of multiprocessing or of Dask may have no children.
            self.size = 1 if is_small or current_process().daemon else cores
            if self.size > 1:
                executor, self._is_own = local_pool(self.size), True
            else:
                self.threads = cores
        elif hasattr(executor, "get_executor"):
            self.size = jobs or max(sum(executor.nthreads().values()), self.size)
            # Dask's own futures, since its executor can drop the result of a worker
            # that dies just as that is being fetched.
            self._options["pure"] = False
        self._executor = executor

    def close(self) -> None:
        """End any processes of its own at once, abandoning their tasks."""
        for pool in filter(None, [self._executor, self._spare] * self._is_own):
            pool.shutdown(kill_workers=True)

    def was_killed(self, error: BaseException) -> bool:
        """Whether a task failed because a worker died, which may be another's fault."""
        is_broken = self._is_own and isinstance(error, BrokenExecutor)
        return is_broken or type(error).__name__ == "KilledWorker"

    def alone(self, function: Callable[..., Any], *arguments: Any) -> Future:
        """Submit a task so that no other can bring it down."""
        if not self._is_own:
            return self.submit(function, *arguments)
        with _uninterrupted():
            self._spare = self._spare or local_pool(1)
            future = self._spare.submit(function, *arguments)
        if isinstance(future.exception(), BrokenExecutor):
            self._spare = None
        return future

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future:
        if self._executor is None:
            try:
                return settled(function(*arguments))
            except Exception as error:
                return settled(error)
        try:
            with _uninterrupted():
                return self._executor.submit(function, *arguments, **self._options)
        except BrokenExecutor as error:
            if self._is_own:
                self._executor = local_pool(self.size)
            return settled(error)

    def map(
        self, function: Callable[..., _Result], tasks: Iterable[Any], *more: Any
    ) -> Generator[_Result, None, None]:
        """``function(task, *more)`` for each task. An exception ends them all."""
        return self.in_order(
            tasks,
            lambda task: self.submit(function, task, *more),
            lambda _, future: future.result(),
        )

    def in_order(
        self,
        tasks: Iterable[_Task],
        start: Callable[[_Task], Future],
        finish: Callable[[_Task, Future], _Result],
    ) -> Generator[_Result, None, None]:
        """What ``finish`` makes of each task as it ends, in the order of the tasks."""
        limit = 1 if self._executor is None else _QUEUED * self.size
        numbered = enumerate(tasks)
        running: dict[Future, tuple[int, _Task]] = {}
        # Early results wait here, so that one slow task leaves no worker idle.
        finished: dict[int, _Result] = {}
        done: SimpleQueue[Future] = SimpleQueue()
        due = 0
        try:
            while True:
                for index, task in islice(numbered, limit - len(running)):
                    future = start(task)
                    with _uninterrupted():
                        running[future] = index, task
                        future.add_done_callback(done.put)
                if not running:
                    return
                future = done.get()
                index, task = running.pop(future)
                finished[index] = finish(task, future)
                while due in finished:
                    yield finished.pop(due)
                    due += 1
        finally:
            with _uninterrupted():
                # Its own workers are killed instead.
                for future in () if self._is_own else running:
                    future.cancel()


def settled(result: Any) -> Future:
    """A future that has ended already, with this result or exception."""
    future: Future = Future()
    if isinstance(result, Exception):
        future.set_exception(result)
    else:
        future.set_result(result)
    return future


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
