"""A progress bar, on standard error or in a notebook."""

import sys
import threading
import warnings
from typing import Any

from tqdm import TqdmWarning

with warnings.catch_warnings():
    # A notebook without ipywidgets gets a bar of text, which is no cause for alarm.
    warnings.simplefilter("ignore", TqdmWarning)
    from tqdm.auto import tqdm


class _Bar(tqdm):
    #: No thread of its own is left running.
    monitor_interval = 0


# tqdm's own lock would fix multiprocessing's start method for the caller's program.
_Bar.set_lock(threading.RLock())


def progress_bar(
    total: int,
    show: bool | None,
    title: str = "Searching",
    unit: str = "curves",
    done: int = 0,
) -> Any:
    """``total`` is 0 if unknown. ``show=None`` draws on a terminal or in a notebook."""
    if show is None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        show = is_terminal or "ipykernel" in sys.modules
    options = {"desc": title, "unit": f" {unit}", "leave": False, "miniters": 1}
    return _Bar(total=total or None, initial=done, disable=not show, **options)


def bars_hidden() -> Any:
    """A context in which to print to standard error."""
    return _Bar.external_write_mode(sys.stderr)
