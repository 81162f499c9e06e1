"""A periodogram's power, over that of LombScargle."""

from typing import Any

import numpy as np

from .._records.figures import PowerPlot
from . import axes

#: Light, and beneath the main curve, so that it shows where aliases were removed.
_LOMB_SCARGLE: dict[str, Any] = {
    "color": "0.72",
    "label": "Lomb-Scargle",
    "zorder": 1.9,
}


def draw_curves(
    ax: Any, plot: PowerPlot, is_period: bool, style: dict[str, Any]
) -> None:
    style = {"label": "Toeplitz"} | style
    for curve, look in (plot.ours, style), (plot.lomb_scargle, _LOMB_SCARGLE):
        if curve:
            axes.draw_spectrum(ax, plot.coordinate, *curve, is_period, **look)
    if not (levels := plot.levels):
        return
    x = 1 / levels.frequency if is_period else levels.frequency
    guides = (levels.continuum, "Continuum", "-"), (levels.limit, "1% limit", "--")
    for values, name, dashes in guides:
        if values is not None:
            # As collections, they leave the axes' lines and range to the data.
            look = {"color": "0.1", "linewidth": 0.7, "linestyle": dashes, "zorder": 3}
            guide = axes.load("collections").LineCollection([np.c_[x, values]], **look)
            ax.add_collection(guide, autolim=False).set_label(name)


def plot_power(plot: PowerPlot, ax: Any, is_period: bool, style: dict[str, Any]) -> Any:
    ax = axes.or_current(ax)
    draw_curves(ax, plot, is_period, style)
    if plot.levels:
        ax.update_datalim([(1, np.median(plot.levels.limit))], updatex=False)
    if plot.lomb_scargle or plot.levels:
        for text in ax.legend(loc="upper right", frameon=False).get_texts():
            text.set(**axes.PLAIN)
    ax.set_ylabel(axes.label("Power", plot.unit), **axes.PLAIN)
    return ax
