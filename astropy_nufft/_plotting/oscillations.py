"""A solar-like oscillator's power density, and its echelle diagram."""

import math
from typing import Any

import numpy as np

from .._records.arrays import difference_unit
from .._records.figures import OscillationPlot
from . import axes
from .curves import draw_curve

#: The echelle diagram reaches this many of the envelope's widths, and has this many
#: cells in each slice.
_REACH, _CELLS = 3.0, 120
#: The smoothed density is the mean in this many bins.
_BINS = 600


def draw_density(ax: Any, plot: OscillationPlot, colour: str) -> None:
    frequency, density = plot.density
    ax.set(xscale="log", yscale="log")
    draw_curve(ax, frequency, density, color="0.8", linewidth=0.4, label="Periodogram")
    edges = np.unique(np.geomspace(3, frequency.size, _BINS).astype(int) // 3 * 3 - 3)
    counts = np.diff(edges, append=frequency.size)
    means = [np.add.reduceat(row, edges) / counts for row in plot.density]
    ax.plot(*means, color="0.2", linewidth=0.6, label="Smoothed")
    if is_found := math.isfinite(plot.numax):
        ax.plot(*plot.background, "--", color=colour, linewidth=1, label="Background")
    ax.plot(
        *plot.total,
        color=colour,
        linewidth=1,
        label="With the modes" if is_found else "Fit",
    )
    ax.set_xlim(frequency[0], frequency[-1])
    ax.set_ylim(plot.total.values.min() / 4 or None, 3 * density.max() or None)
    unit = plot.unit and difference_unit(plot.unit) ** 2 / plot.frequency_unit
    ax.set_xlabel(axes.label("Frequency", plot.frequency_unit), **axes.PLAIN)
    ax.set_ylabel(axes.label("Power density", unit), **axes.PLAIN)


def plot_echelle(plot: OscillationPlot, ax: Any) -> Any:
    ax, (frequency, density), step = axes.or_current(ax), plot.density, plot.delta_nu
    ends = (plot.numax + _REACH * plot.width * np.array([-1, 1])) / step
    orders = np.arange(max(math.floor(ends[0]), 0), math.ceil(ends[1]) + 1)
    # A cell is no narrower than the span resolves.
    count = int(np.clip(step / frequency[0], 2, _CELLS))
    places = np.linspace(0, step, count + 1)
    edges = step * orders[:-1, None] + places
    # Modes above the Nyquist frequency are drawn where they truly are.
    edges = (
        edges if math.isclose(plot.numax, plot.seen) else plot.numax + plot.seen - edges
    )
    ratio = density / np.interp(frequency, *plot.background)
    sums = np.interp(edges, frequency, np.cumsum(ratio) * (frequency[1] - frequency[0]))
    shade = np.sqrt(np.diff(sums) / np.diff(edges))
    ax.pcolormesh(places, step * orders, shade, cmap="Greys", rasterized=True)
    label = f"Frequency modulo {step:.5g} {axes.unit_text(plot.frequency_unit)}"
    ax.set_xlabel(label.strip(), **axes.PLAIN)
    ax.set_ylabel(axes.label("Frequency", plot.frequency_unit), **axes.PLAIN)
    return ax
