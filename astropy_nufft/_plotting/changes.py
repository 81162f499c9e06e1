"""A line, or a whole spectrum, against time."""

from typing import Any

import numpy as np

from .._records.figures import Spectrogram, TrackPlot
from . import axes


def _times(ax: Any, plot: TrackPlot | Spectrogram) -> Any:
    zero, text = axes.position_axis(plot.coordinate, plot.first, plot.centres[-1])
    ax.set_xlabel(text, **axes.PLAIN)
    return plot.first - zero + plot.centres


def plot_track(plot: TrackPlot, pair: Any) -> Any:
    if pair is None:
        pair = axes.load("pyplot").subplots(2, sharex=True, layout="constrained")[1]
    if np.shape(pair) != (2,):
        raise ValueError("axes must be two Axes: for the amplitude and for the delay.")
    top, bottom = pair
    times, found = _times(bottom, plot), plot.found
    top.errorbar(times, found.amplitude, found.amplitude_error, fmt=".")
    top.set_ylabel(axes.label("Amplitude", plot.unit), **axes.PLAIN)
    bottom.errorbar(times, plot.delay, plot.delay_error, fmt=".")
    name = "O \N{MINUS SIGN} C"
    bottom.set_ylabel(axes.label(name, plot.coordinate.unit), **axes.PLAIN)
    return top, bottom


def plot_spectrogram(plot: Spectrogram, ax: Any, style: dict[str, Any]) -> Any:
    ax = axes.or_current(ax)
    style = {"shading": "nearest", "rasterized": True} | style
    mesh = ax.pcolormesh(_times(ax, plot), plot.frequency, plot.amplitude.T, **style)
    ax.set_ylabel(axes.label("Frequency", plot.coordinate.frequency_unit), **axes.PLAIN)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(axes.label("Amplitude", plot.unit), **axes.PLAIN)
    return ax
