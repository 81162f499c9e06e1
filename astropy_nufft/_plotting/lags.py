"""The probability of each lag, and the two series laid over each other."""

from typing import Any

import numpy as np

from .._model.pairs.pair import centred
from .._records.lags import LagPlot
from . import axes

#: The close-up reaches this many errors to each side, if that is under a fifth of all.
_REACH = 5
#: More samples than this are drawn without error bars, and as an image.
_MANY = 5000


def _probability(ax: Any, plot: LagPlot) -> None:
    delay, unit = plot.delay, plot.coordinate.unit
    density = delay.probability / (delay.lags[1] - delay.lags[0])
    panels, reach = [ax], _REACH * delay.error
    if 10 * reach < np.ptp(delay.lags):
        is_left = delay.lag > delay.lags.mean()
        panels.append(ax.inset_axes([0.05 if is_left else 0.65, 0.3, 0.3, 0.62]))
        panels[1].set(xlim=(delay.lag - reach, delay.lag + reach), yticks=[])
        panels[1].tick_params(labelsize="small")
        panels[1].locator_params(axis="x", nbins=3)
    for panel in panels:
        panel.plot(delay.lags, density)
        ends = delay.lag - delay.error, delay.lag + delay.error
        panel.axvspan(*ends, color="0.5", alpha=0.25, linewidth=0)
        panel.set_ylim(bottom=0)
    ax.set_xlim(delay.lags[0], delay.lags[-1])
    ax.set_xlabel(axes.label("Lag", unit), **axes.PLAIN)
    name = axes.label("Probability density", plot.coordinate.frequency_unit)
    ax.set_ylabel(name, **axes.PLAIN)


def _series(ax: Any, plot: LagPlot) -> None:
    delay, (first, second) = plot.delay, plot.samples
    times = first.x.high[0], second.x.high[0] - delay.lag
    values = [centred(first) + first.y.mean(), centred(second) / delay.gain]
    # The levels are matched at the second's samples that lie nearest to the first's.
    after = np.clip(np.searchsorted(times[0], times[1]), 1, first.size - 1)
    apart = np.abs(times[0][[after - 1, after],] - times[1]).min(axis=0)
    misses = np.interp(times[1], times[0], values[0]) - values[1]
    values[1] += np.median(misses[apart <= np.median(apart)])
    zero, text = axes.position_axis(plot.coordinate, times[0][0], first.axes[0].span)
    names = "First", "Second, shifted and scaled"
    for t, y, one, gain, name in zip(
        times, values, plot.samples, (1, delay.gain), names
    ):
        is_many = one.size > _MANY
        dy = one.weights**-0.5 / abs(gain) if one.has_errors and not is_many else None
        style = {"markersize": 1 if is_many else 4, "elinewidth": 0.5}
        ax.errorbar(t - zero, y, dy, fmt=".", label=name, rasterized=is_many, **style)
    ax.set_xlabel(text, **axes.PLAIN)
    axes.set_value_axis(ax, plot.unit)
    ax.legend(
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=2,
        frameon=False,
        borderaxespad=0,
    )


def plot_lag(plot: LagPlot, pair: Any) -> Any:
    if pair is None:
        pair = axes.load("pyplot").subplots(2, layout="constrained")[1]
    if np.shape(pair) != (2,):
        raise ValueError("axes must be two Axes: for the probability and the series.")
    _probability(pair[0], plot)
    _series(pair[1], plot)
    return pair[0], pair[1]
