"""Quick runs into a folder of results."""

from functools import partial
from pathlib import Path

from astropy_nufft import batch_peaks

from .stars import QUICK

stream = partial(batch_peaks, jobs=1, output_dir="out", **QUICK)


def contents(folder="out"):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir()}


def failing(count):
    """Light curves that are too short, and so take no time."""
    return [([1.0, 2.0 + place], [1.0, 2.0]) for place in range(count)]
