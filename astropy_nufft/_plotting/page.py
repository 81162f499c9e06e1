"""One page on a light curve: its data, spectrum, window and folded curve."""

import math
import textwrap
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np

from .._base.typing import Array
from .._records.figures import Fold, OscillationPlot, Page, Peaks, TimingPlot, TrackPlot
from . import axes
from .changes import plot_extrema, plot_track
from .curves import draw_curve
from .oscillations import draw_density, plot_echelle
from .periodogram import draw_curves

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Inches: the width of two columns in most journals.
_WIDTH, _HEIGHT = 7.2, 8.0
_FONT = 8
#: How many letters fit across the page: in a panel's title, and capitals in the page's.
_LETTERS, _WIDE_LETTERS = 135, 48
#: From Okabe and Ito's palette, which colour-blind readers can tell apart.
_BLUE, _RED = "#0072B2", "#D55E00"
_BAND_COLOURS = (_BLUE, "#009E73", _RED, "#CC79A7", "#E69F00", "#56B4E9", "0.15")
#: More cycles than this across the page run together, so a detail is drawn instead.
_MOST_CYCLES = 40
#: Peaks below this share of the strongest only thicken the reconstruction's line.
_VISIBLE = 0.1
_DETAIL_CYCLES = 5
_CURVE_POINTS = 3000
#: A peak or a period is significant up to this false-alarm probability.
_SIGNIFICANT = 0.01
#: White noise's highest amplitude is well below this many times its median.
_RED_RANGE = 10
#: Error bars hide one another above this many samples.
_MOST_BARS = 1000
#: More marks and names than these would hide the spectrum.
_MOST_MARKS, _MOST_NAMES = 30, 8
_INTERVALS = (u.yr, u.day, u.hour, u.min)


def _significant(peaks: Peaks) -> Peaks:
    """Mere candidates are marked, but do not set the page's scales."""
    is_sure = peaks.false_alarm_probability <= _SIGNIFICANT
    return Peaks(*(column[is_sure] for column in peaks))


def _fundamental(peaks: Peaks) -> float:
    """The strongest peak's frequency, or that of a peak whose harmonic it is."""
    for name, candidate in zip(peaks.name, peaks.frequency):
        if peaks.combination[0].lstrip("0123456789") == name:
            return float(candidate)
    return float(peaks.frequency[0])


def _draw_samples(
    ax: Any, x: Array, y: Array, dy: Array | None, colour: str = "0.15"
) -> None:
    if dy is not None and x.size <= _MOST_BARS:
        ax.errorbar(x, y, dy, fmt="none", ecolor="0.7", elinewidth=0.5, zorder=1)
    ax.plot(
        x,
        y,
        "o",
        color=colour,
        markersize=float(np.clip(60 / math.sqrt(x.size), 0.8, 2.6)),
        markeredgewidth=0,
        alpha=float(np.clip(4000 / x.size, 0.25, 1)),
        # Keeps a PDF small.
        rasterized=x.size > _MOST_BARS,
    )


def _set_value_range(ax: Any, page: Page, x: Array, y: Array, *curves: Array) -> None:
    """Keep a few wild samples from flattening the rest: they become edge markers."""
    low, high = np.quantile(y, [0.005, 0.995], method="nearest")
    for curve in curves:
        low, high = min(low, curve.min()), max(high, curve.max())
    reach = high - low
    inside = y[(y >= low - reach) & (y <= high + reach)]
    if reach and inside.size < y.size:
        low, high = inside.min() - 0.1 * reach, inside.max() + 0.1 * reach
        ax.set_ylim(low, high)
        markers = "^v" if axes.is_magnitude(page.unit) else "v^"
        for edge, rows, marker in zip((low, high), (y < low, y > high), markers):
            if rows.any():
                edges = np.full(rows.sum(), edge)
                ax.plot(x[rows], edges, marker, color="0.15", ms=3, clip_on=False)
    axes.set_value_axis(ax, page.unit)


def _fullest_stretch(t: Array, length: float) -> tuple[float, float]:
    """The interval of this length whose samples are spread over most of it."""
    # A sample counts for the time to the next, so that one burst does not win.
    covered = np.r_[0, np.cumsum(np.minimum(np.diff(t), length / 30))]
    last = np.searchsorted(t, t + length, side="right") - 1
    first = int(np.argmax(covered[last] - covered))
    middle = (t[first] + t[last[first]]) / 2
    return middle - 0.52 * length, middle + 0.52 * length


def _draw_stretch(
    ax: Any, page: Page, start: float, stop: float, with_model: bool, title: str
) -> float:
    """Returns what was subtracted from the times."""
    zero, text = axes.position_axis(page.coordinate, page.t[0], page.span)
    rows = (page.t >= start) & (page.t <= stop)
    dy = None if page.dy is None else page.dy[rows]
    _draw_samples(ax, page.t[rows] - zero, page.y[rows], dy)
    if with_model:
        t = np.linspace(start, stop, _CURVE_POINTS)
        ax.plot(t - zero, page.model(t), color=_RED, linewidth=0.8)
    if (jumps := page.jumps[(page.jumps >= start) & (page.jumps <= stop)]).size:
        style = {"colors": _BLUE, "linestyles": ":", "linewidths": 0.8}
        place = ax.get_xaxis_transform()
        ax.vlines(jumps - zero, 0, 1, transform=place, label="Jump, taken off", **style)
        ax.legend(loc="upper right", fontsize=_FONT - 1, borderpad=0.2)
    ax.margins(x=0.02)
    ax.set_xlabel(text, **axes.PLAIN)
    ax.set_title(title, loc="left")
    return zero


def _draw_data(figure: Any, cell: Any, page: Page) -> None:
    first, last = page.t[0], page.t[-1]
    peaks = _significant(page.peaks)
    amplitude = peaks.amplitude
    visible = peaks.frequency[amplitude >= _VISIBLE * amplitude.max(initial=0)]
    if visible.max(initial=0) * page.span <= _MOST_CYCLES:
        ax = figure.add_subplot(cell)
        # With no peak listed, the fit may still hold fast lines outside the range.
        title = "Data and the fitted model" if visible.size else "Data over time"
        zero = _draw_stretch(ax, page, first, last, bool(visible.size), title)
    else:
        left, right = cell.subgridspec(1, 2)
        ax = figure.add_subplot(left)
        zero = _draw_stretch(ax, page, first, last, False, "Data over time")
        length = min(_DETAIL_CYCLES / _fundamental(peaks), _MOST_CYCLES / visible.max())
        start, stop = _fullest_stretch(page.t, length)
        ax.axvspan(start - zero, stop - zero, color=_RED, alpha=0.3, zorder=0)
        detail = figure.add_subplot(right, sharey=ax)
        _draw_stretch(
            detail,
            page,
            start,
            stop,
            True,
            "Detail of the shaded part, with the fitted model",
        )
        detail.tick_params(labelleft=False)
        detail.locator_params(axis="x", nbins=4)
    _set_value_range(ax, page, page.t - zero, page.y)


def _name_point(ax: Any, text: str, x: float, y: float) -> None:
    ax.annotate(
        text,
        (x, y),
        xytext=(0, 4),
        textcoords="offset points",
        horizontalalignment="center",
        fontsize=_FONT - 1,
        **axes.PLAIN,
    )


def _mark_peaks(ax: Any, page: Page) -> None:
    frequency, heights = page.peaks.frequency, page.peaks.amplitude
    style = {"color": _RED, "markersize": 3.5, "markeredgewidth": 0}
    is_all = frequency.size <= _MOST_MARKS
    label = "Listed peaks" if is_all else f"Strongest {_MOST_MARKS} peaks"
    frequency, heights = frequency[:_MOST_MARKS], heights[:_MOST_MARKS]
    ax.plot(frequency, heights, "o", label=label, **style)
    to_axes = ax.transScale + ax.transLimits
    places = to_axes.transform(np.c_[frequency, heights])
    named: list[int] = []
    for i in range(min(frequency.size, _MOST_NAMES)):
        if (np.abs(places[named] - places[i]) < (0.03, 0.08)).all(axis=1).any():
            continue
        named.append(i)
        _name_point(ax, str(page.peaks.name[i]), frequency[i], heights[i])


def _draw_spectrum(ax: Any, page: Page) -> None:
    spectrum, listed = page.spectrum, page.peaks.frequency
    low, high = spectrum.ours.frequency[[0, -1]]
    frequency, values = spectrum.ours
    main = _significant(page.peaks).frequency
    if not main.size and values.max() > _RED_RANGE * np.median(values):
        main = frequency[[values.argmax()]]
    if main.size and main[0] < 0.04 * high and high > 100 * low:
        ax.set_xscale("log")
    draw_curves(ax, spectrum, False, {"color": _BLUE})
    tops = [c.values.max() for c in (spectrum.ours, spectrum.lomb_scargle) if c]
    tops.append(page.peaks.amplitude.max(initial=0))
    if spectrum.levels:
        tops.append(np.median(spectrum.levels.limit))
    ax.margins(x=0.015)
    ax.set_xlim(ax.get_xlim())
    ax.set_ylim(0, 1.3 * max(tops) or 1)
    if listed.size:
        _mark_peaks(ax, page)
    ax.legend(loc="upper right", ncols=5, frameon=False, fontsize=_FONT, borderpad=0.1)
    ax.set_ylabel(axes.label("Amplitude", spectrum.unit), **axes.PLAIN)
    ax.set_title("Spectrum: how strongly the data vary at each frequency", loc="left")


def _interval(period: float, unit: Any) -> str:
    """A period of the sampling, in the unit in which people would say it."""
    if unit is not None and unit.is_equivalent(u.s):
        length = period * unit
        unit = next((one for one in _INTERVALS if length > 0.9 * one), u.s)
        period = length.to_value(unit)
    return f"{float(f'{period:.2g}'):g} {axes.unit_text(unit)}".strip()


def _draw_window(ax: Any, page: Page) -> None:
    coordinate = page.coordinate
    # Aliases a year and a day apart both show only on a logarithmic axis.
    ax.set_xscale("log")
    draw_curve(ax, *page.window, color="0.45", linewidth=0.5)
    ax.plot(*page.aliases, "o", color=_RED, markersize=3)
    for frequency, height in zip(*page.aliases):
        text = _interval(1 / frequency, coordinate.unit)
        _name_point(ax, text, frequency, height)
    if not page.aliases.frequency.size:
        ax.text(
            0.6,
            0.6,
            "No strong aliases",
            ha="center",
            size=_FONT,
            transform=ax.transAxes,
        )
    ax.margins(x=0.04)
    ax.set_ylim(0, 1.15)
    label = axes.label("Distance from a true frequency", coordinate.frequency_unit)
    ax.set_xlabel(label, **axes.PLAIN)
    ax.set_ylabel("Alias / true amplitude")
    ax.set_title("Sampling window: where false peaks fall", loc="left")


def _draw_cycles(ax: Any, phase: Array, y: Array, cycle: Array) -> None:
    """A wandering signal's samples, coloured by their cycle."""
    size = float(np.clip(60 / math.sqrt(y.size), 0.8, 2.6)) ** 2
    style = {"linewidths": 0, "cmap": "viridis", "rasterized": y.size > _MOST_BARS}
    points = ax.scatter(phase, y, size, cycle, **style)
    bar = ax.figure.colorbar(points, cax=ax.inset_axes((1.02, 0, 0.03, 1)))
    bar.set_label("Cycle", size=_FONT)
    bar.ax.tick_params(labelsize=_FONT)


def _draw_fold(ax: Any, page: Page, fold: Fold, start: float, stop: float) -> None:
    """Between two phases."""
    phase = (fold.phase - start) % 1 + start
    is_shown, is_one = phase <= stop, len(fold.curves) == 1
    grid = np.linspace(-fold.reach, fold.reach, fold.curves.shape[1])
    for band, curve in enumerate(fold.curves):
        rows = is_shown & (fold.band == band)
        colour = _BAND_COLOURS[-1 if is_one else band % len(_BAND_COLOURS)]
        dy = None if page.dy is None else page.dy[rows]
        if is_one and fold.cycle is not None:
            cycle = fold.cycle + (phase < 0)
            _draw_cycles(ax, phase[rows], fold.y[rows], cycle[rows])
        elif rows.any():
            _draw_samples(ax, phase[rows], fold.y[rows], dy, colour)
        style = {"color": _RED if is_one else colour, "linewidth": 1}
        label = "_model" if is_one else fold.names[band].lstrip("_")
        ax.plot(np.r_[grid, grid + 1], np.r_[curve, curve], label=label, **style)
    ax.set_xlim(start, stop)
    _set_value_range(ax, page, phase[is_shown], fold.y[is_shown], fold.curves)


def _draw_zoom(ax: Any, page: Page, fold: Fold) -> None:
    _draw_fold(ax, page, replace(fold, cycle=None), -fold.reach, fold.reach)
    period = f"{fold.period:.6g} {axes.unit_text(page.coordinate.unit)}".strip()
    doubt = ": not significant" * bool(fold.false_alarm > _SIGNIFICANT)
    ax.set_title(
        f"The eclipse, folded on {period}{doubt}{_taken_out(fold)}",
        loc="left",
        **axes.PLAIN,
    )
    ax.set_xlabel("Phase from the middle of the eclipse")


def _taken_out(fold: Fold) -> str:
    """A second line for a fold's title, if its samples are not as they were
    measured.
    """
    parts = [f"{fold.n_others} other signal{'s' * (fold.n_others > 1)}"] * bool(
        fold.n_others
    )
    parts += ["slow changes"] * fold.is_levelled
    return f"\nless {' and '.join(parts)}" * bool(parts)


def _draw_folded(ax: Any, page: Page, fold: Fold | None) -> None:
    if not fold:
        ax.set_axis_off()
        ax.text(0.5, 0.5, "No period to fold on", ha="center", size=_FONT)
        return
    # The deepest minimum is drawn whole, a quarter of the way along.
    _draw_fold(ax, page, fold, -0.25, 0.75)
    if len(fold.curves) > 1:
        legend = ax.legend(ncols=6, fontsize=_FONT - 1, handlelength=1, columnspacing=1)
        for text in legend.get_texts():
            text.update(axes.PLAIN)

    title = (
        f"Folded on {fold.period:.6g} {axes.unit_text(page.coordinate.unit)}".strip()
    )
    if fold.false_alarm > _SIGNIFICANT:
        title += ": not significant"
    elif fold.rival:
        title += f" (or perhaps {fold.rival:.6g})"
    elif len(page.folds) == 1:
        title += ", the best period"
    ax.set_title(title + _taken_out(fold), loc="left", **axes.PLAIN)
    ax.set_xlabel("Phase from the deepest minimum")


def _finish(ax: Any) -> None:
    """Style one panel directly, since changing rcParams would reach other threads."""
    if ax.get_xscale() != "function":
        ax.minorticks_on()
    ax.tick_params(which="both", direction="in", top=True, right=True, labelsize=_FONT)
    if ax.get_yscale() != "log":
        ax.ticklabel_format(axis="y", useOffset=False)
    if ax.get_xscale() == "log":
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        ax.ticklabel_format(axis="x", useOffset=False)
    for axis in ax.xaxis, ax.yaxis:
        axis.label.set_fontsize(_FONT + 1)
        axis.get_offset_text().set_fontsize(_FONT)
    # A panel's title may be as wide as its share of the page.
    width = int(_LETTERS * ax.get_position().width)
    lines = (textwrap.fill(line, width) for line in ax.get_title("left").split("\n"))
    ax.set_title("\n".join(lines), loc="left", fontsize=_FONT + 1, **axes.PLAIN)


def _entitle(figure: "Figure", title: str) -> None:
    for ax in figure.axes:
        _finish(ax)
    title = "".join(char if char.isprintable() else " " for char in title)
    figure.suptitle(
        textwrap.fill(title, _WIDE_LETTERS), fontsize=_FONT + 3, **axes.PLAIN
    )


def _figure(height: float) -> "Figure":
    size = _WIDTH, height
    return axes.load("figure").Figure(figsize=size, dpi=200, layout="constrained")


def draw_extrema(plot: TimingPlot, title: str) -> "Figure":
    figure = _figure(_HEIGHT / 2)
    plot_extrema(plot, figure.add_subplot())
    _entitle(figure, title)
    return figure


def draw_track(plot: TrackPlot, title: str) -> "Figure":
    figure = _figure(_HEIGHT * 3 / 4)
    plot_track(plot, figure.subplots(3, sharex=True), 3)
    _entitle(figure, title)
    return figure


def draw_oscillator(plot: OscillationPlot, title: str) -> "Figure":
    """The data and their density, and the echelle diagram if the separation is
    known.
    """
    has_echelle, unit = (
        math.isfinite(plot.delta_nu),
        axes.unit_text(plot.frequency_unit),
    )
    heights = (0.6, 1.15, 1.4)[: 2 + has_echelle]
    figure = _figure(_HEIGHT * sum(heights) / 3)
    data, density, *echelle = figure.subplots(len(heights), height_ratios=heights)
    zero, text = axes.position_axis(plot.coordinate, plot.t[0], np.ptp(plot.t))
    _draw_samples(data, plot.t - zero, plot.y, None)
    data.set_xlabel(text, **axes.PLAIN)
    data.set_title("Data over time", loc="left")
    axes.set_value_axis(data, plot.unit)
    draw_density(density, plot, _RED)
    density.legend(loc="lower left", frameon=False, fontsize=_FONT)
    found = (
        f"numax is {plot.numax:.4g} {unit}"
        if plot.numax > 0
        else "no significant modes"
    )
    density.set_title(f"Power density: {found}", loc="left")
    for ax in echelle:
        plot_echelle(plot, ax).set_title(
            "Echelle diagram: each ridge is one degree", loc="left"
        )
    _entitle(figure, title)
    return figure


def draw_page(page: Page) -> "Figure":
    rows = len(page.folds) // 2 + 1
    heights = (1, 1.15, *[1] * (rows + bool(page.zoom)))
    figure = _figure(_HEIGHT * len(heights) / 3)
    cells = figure.add_gridspec(len(heights), 2, height_ratios=heights)
    _draw_data(figure, cells[0, :], page)
    _draw_spectrum(figure.add_subplot(cells[1, :]), page)
    _draw_window(figure.add_subplot(cells[2, 0]), page)
    for place, fold in enumerate(page.folds or [None], 1):
        _draw_folded(figure.add_subplot(cells[2 + place // 2, place % 2]), page, fold)
    if page.zoom:
        _draw_zoom(figure.add_subplot(cells[-1, :]), page, page.zoom)
    _entitle(figure, page.title)
    if page.doubt:
        figure.supxlabel(
            textwrap.fill(page.doubt, 120), fontsize=_FONT - 1, **axes.PLAIN
        )
    return figure
