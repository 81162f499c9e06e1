"""Imports without pauses for garbage collection."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collections() -> Iterator[None]:
    """Astropy and Numba make many objects that all stay, and searching them for
    garbage again and again is a tenth of a small script's time.
    """
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            # This moves them to the oldest generation, and leaves nothing frozen.
            gc.freeze()
            gc.unfreeze()
        gc.enable()
