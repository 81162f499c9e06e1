"""A signal, its minima or maxima, or a whole spectrum, against time."""

import math
from typing import Any

import astropy.units as u
import numpy as np

from .._base.typing import Array
from .._records.figures import Spectrogram, TimingPlot, TrackPlot
from . import axes

_O_MINUS_C = "O \N{MINUS SIGN} C"
_DELAYS = u.day, u.hour, u.min
#: The columns of a track in the order of its axes, and their labels.
_PANELS = {"amplitude": "Amplitude", "delay": _O_MINUS_C, "period": "Period"}
#: Error bars hide one another if more than this many fall in a twentieth of the axes.
_CROWDED = 12
#: A gap is cut out of an O-C diagram if it has over this share of the cycles. This
#: share of the rest is then left for it.
_LONG_GAP, _GAP_WIDTH = 0.6, 0.08
_CURVE = "C1"


def _times(ax: Any, plot: TrackPlot | Spectrogram) -> Any:
    span = plot.centres.max(initial=0)
    zero, text = axes.position_axis(plot.coordinate, plot.first, span)
    ax.set_xlabel(text, **axes.PLAIN)
    return plot.first - zero + plot.centres


def _in_short_unit(rows: Array, unit: Any) -> tuple[float, Any]:
    """The factor that gives delays the unit that people would use, and that unit."""
    if unit is None or not unit.is_equivalent(u.s):
        return 1.0, unit
    extent = np.nanmax(np.abs(rows), initial=0) * unit
    short = next((one for one in _DELAYS if extent > 2 * one), u.s)
    return unit.to(short), short


def _draw_points(ax: Any, x: Array, rows: Array, crowd: int) -> None:
    """Points with error bars, which grow fainter as more of them share a place."""
    thinning = math.sqrt(_CROWDED / max(crowd, _CROWDED))
    bars = {"ecolor": ("0.5", thinning**2), "elinewidth": 0.6}
    ax.errorbar(x, *rows, fmt="o", ms=max(3 * thinning, 1), mew=0, **bars)


def _crowd(x: Array) -> int:
    return int(np.histogram(x, 20)[0].max())


def plot_track(plot: TrackPlot, panels: Any, count: int) -> Any:
    """Draw a track on two or three axes, or on ``count`` new ones."""
    if panels is None:
        new = axes.load("pyplot").subplots(count, sharex=True, layout="constrained")
        panels = new[1]
    if np.shape(panels) not in ((2,), (3,)):
        raise ValueError(
            "axes must be two Axes or three: for the amplitude, delay and period."
        )
    times = _times(panels[-1], plot)
    for ax, (name, label) in zip(panels, _PANELS.items()):
        rows = np.array([plot.table[name], plot.table[f"{name}_error"]])
        _draw_points(ax, times, rows, _crowd(times))
        ax.set_ylabel(axes.label(label, plot.table[name].unit), **axes.PLAIN)
    return tuple(panels)


def _cut_gap(ax: Any, cycle: Array) -> Array:
    """Shorten the axis across a gap that would crowd all the cycles into its ends.

    Gives the cycles' places along it.
    """
    gaps = np.diff(cycle, append=cycle[-1:])
    if cycle.size < _CROWDED or gaps.max() < _LONG_GAP * np.ptp(cycle):
        return cycle
    start, length = cycle[gaps.argmax()], gaps.max()
    rest, far = np.ptp(cycle) - length, 1e12
    knots = np.array([-far, start, start + length, far])
    places = knots - (length - _GAP_WIDTH * rest) * np.array([0, 0, 1, 1])
    ax.set_xscale(
        "function",
        functions=(
            lambda x: np.interp(x, knots, places),
            lambda x: np.interp(x, places, knots),
        ),
    )
    ax.axvspan(start, start + length, color="0.93", zorder=0)
    ax.set_xlim(cycle[0] - _GAP_WIDTH * rest / 2, cycle[-1] + _GAP_WIDTH * rest / 2)
    step = float(f"{rest / 6:.1g}") or 1
    ticks = np.arange(np.ceil(cycle[0] / step) * step, cycle[-1], step)
    ax.set_xticks(ticks[(ticks <= start) | (ticks >= start + length)])
    ax.set_xticks([], minor=True)
    return np.interp(cycle, knots, places)


def plot_extrema(plot: TimingPlot, ax: Any) -> Any:
    ax, (table, curve, is_maximum) = axes.or_current(ax), plot
    rows, unit = (
        np.array([table["o_minus_c"], table["time_error"]]),
        table["time_error"].unit,
    )
    period = np.asarray(table.meta.get("period", np.nan))
    label = f"Cycle of {period:.8g} {axes.unit_text(unit)}".strip()
    factor, unit = _in_short_unit(rows, unit)
    ax.axhline(0, color="0.7", linewidth=0.8)
    cycle = np.asarray(table["cycle"])
    _draw_points(ax, cycle, factor * rows, _crowd(_cut_gap(ax, cycle)))
    middle, error = factor * np.array([curve["o_minus_c"], curve["time_error"]])
    band = middle - error, middle + error
    ax.plot(curve["cycle"], middle, color=_CURVE, linewidth=1, zorder=3)
    ax.fill_between(curve["cycle"], *band, color=_CURVE, alpha=0.3, linewidth=0)
    kind = "maxima" if is_maximum else "minima"
    ax.set_xlabel(label if len(table) else f"No {kind}", **axes.PLAIN)
    ax.set_ylabel(axes.label(_O_MINUS_C, unit), **axes.PLAIN)
    return ax


def plot_spectrogram(
    plot: Spectrogram, ax: Any, is_period: bool, style: dict[str, Any]
) -> Any:
    ax, coordinate = axes.or_current(ax), plot.coordinate
    style = {"shading": "nearest", "rasterized": True} | style
    y, values = plot.frequency, plot.amplitude.T
    label = axes.label("Frequency", coordinate.frequency_unit)
    if is_period:
        y, values, label = (
            1 / y[y > 0],
            values[y > 0],
            axes.label("Period", coordinate.unit),
        )
        ax.set_yscale(
            "log" if y.max(initial=0) > 10 * y.min(initial=np.inf) else "linear"
        )
    mesh = ax.pcolormesh(_times(ax, plot), y, values, **style)
    ax.set_ylabel(label, **axes.PLAIN)
    bar = ax.figure.colorbar(mesh, ax=ax)
    bar.set_label(axes.label("Amplitude", plot.unit), **axes.PLAIN)
    return ax
