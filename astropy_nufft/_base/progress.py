"""Word on a terminal of work that takes a while. Pipes and logs get nothing."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from .config import conf

#: A search says nothing for this many seconds.
_PATIENCE = 3.0


@dataclass
class _Watch:
    start: float
    #: The length of the line on the screen.
    width: int = 0


_watch: ContextVar[_Watch | None] = ContextVar("astropy_nufft_watch", default=None)


def is_watched() -> bool:
    """Whether someone is at a terminal. Workers leave it to their parent."""
    processes = sys.modules.get("multiprocessing")
    if processes and processes.parent_process():
        return False
    if threading.current_thread() is not threading.main_thread():
        return False
    isatty = getattr(sys.stderr, "isatty", bool)
    return not getattr(sys.stderr, "closed", False) and isatty() and conf.progress


def _draw(watch: _Watch, text: str) -> None:
    print(f"\r{text:{watch.width}}\r", end="", file=sys.stderr, flush=True)
    watch.width = len(text)


@contextmanager
def watching(is_quiet: bool = False) -> Iterator[None]:
    """Around one search. Within another such block, the outer one decides."""
    if _watch.get():
        yield
        return
    token = _watch.set(watch := _Watch(float("inf") if is_quiet else time.monotonic()))
    try:
        yield
    finally:
        _watch.reset(token)
        if watch.width:
            _draw(watch, "")


def report(count: int, what: str) -> None:
    """Show how far the search that is being watched has come."""
    watch = _watch.get()
    if (
        watch
        and (elapsed := time.monotonic() - watch.start) > _PATIENCE
        and is_watched()
    ):
        _draw(watch, f"Searching: {count} {what} after {elapsed:.0f} s")
