"""From light curves to their outcomes, whatever happens to the workers."""

import pickle
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing
from itertools import chain, islice
from typing import Any

from .._base.config import conf
from .curve import Outcome, describe, search, search_stored
from .items import Item, as_item
from .request import Request
from .scope import Settings
from .stored import rows
from .workers import Workers, settled

#: Objects of a long table go to a worker together, which then reads their block once.
#: This many keep a task to seconds, and a scheduler's cost to a small part of it.
_TOGETHER = 32
#: The fewest tasks for each worker, so that all end at about the same time.
_SHARES = 8
_DIED = (
    "the worker process died twice on this light curve; it may have run out of memory"
)


def outcomes(
    light_curves: Iterable[Any],
    request: Request,
    executor: Any,
    jobs: int | None,
    on_done: Callable[[], None],
    total: int = 0,
) -> Generator[Outcome, None, None]:
    """Each light curve's outcome, in order. Close the generator to end its workers."""
    items: Iterator[Item] = map(as_item, light_curves)
    first = list(islice(items, 2))
    workers = Workers(executor, jobs, is_small=len(first) < 2)
    items = chain(first, items)
    settings = Settings(conf.max_size, workers.threads)

    def start(task: list[Item], submit: Any = workers.submit) -> Future:
        data = task[0].data
        if isinstance(data, Exception):
            return settled(Outcome(error=describe(data)))
        if isinstance(data, bytes):
            return submit(search, data, request, settings)
        # As bytes, which Dask does not look through for futures.
        packed = pickle.dumps([item.data for item in task])
        return submit(search_stored, packed, request, settings)

    def finish(
        task: list[Item], future: Future, is_last: bool = False
    ) -> list[Outcome]:
        try:
            result = future.result()
            found = result if isinstance(result, list) else [result]
        except Exception as error:
            died = workers.was_killed(error)
            if died and not is_last:
                again = ((one, start([one], workers.alone)) for one in task)
                return [finish([one], future, True)[0] for one, future in again]
            text = _DIED if died else describe(error)
            found = [Outcome(error=text, was_cut_off=not died) for _ in task]
        for item, outcome in zip(task, found):
            outcome.belongs_to(item)
            on_done()
        return found

    size = min(max(total // (_SHARES * workers.size), 1), _TOGETHER)
    try:
        with (
            closing(workers),
            closing(workers.in_order(_tasks(items, size), start, finish)) as results,
        ):
            yield from chain.from_iterable(results)
    finally:
        rows.forget()


def _tasks(items: Iterator[Item], size: int) -> Iterator[list[Item]]:
    for item in items:
        more = size - 1 if isinstance(item.data, rows.Stored) else 0
        yield [item, *islice(items, more)]
