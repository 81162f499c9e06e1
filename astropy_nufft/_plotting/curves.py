"""Curves of millions of points, drawn quickly with every peak."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._base.typing import Array

#: Columns across the axes: about the pixels of a full-page figure at 300 dpi.
_COLUMNS = 2000


def _extremes(x: Array, y: Array, edges: Array) -> Array:
    """The indices of both ends, and of the extremes between each pair of edges."""
    bounds = np.unique(np.r_[0, np.searchsorted(x, edges), x.size])
    kept = [0, x.size - 1]
    for start, stop in pairwise(bounds):
        part = y[start:stop]
        kept += [start + part.argmin(), start + part.argmax()]
    return np.unique(kept)


def _edges(ax: Any, low: float, high: float) -> Array:
    is_log = ax.get_xscale() == "log" and min(low, high) > 0
    return (np.geomspace if is_log else np.linspace)(low, high, _COLUMNS + 1)


def draw_curve(ax: Any, x: Array, y: Array, **style: Any) -> Any:
    """``ax.plot`` for ascending ``x``. A long curve regains its detail on zooming."""
    if not {"lw", "linewidth"} & style.keys():
        style["linewidth"] = 0.8
    if x.size <= 4 * _COLUMNS:
        return ax.plot(x, y, **style)[0]
    kept = _extremes(x, y, _edges(ax, x[0], x[-1]))
    (line,) = ax.plot(x[kept], y[kept], **style)

    def refine(ax: Any) -> None:
        # The whole range stays in the line, so that autoscaling can find it again.
        edges = np.r_[_edges(ax, x[0], x[-1]), _edges(ax, *ax.get_xlim())]
        kept = _extremes(x, y, edges)
        line.set_data(x[kept], y[kept])

    if not ax.get_autoscalex_on():
        refine(ax)
    ax.callbacks.connect("xlim_changed", refine)
    return line
