"""A spectrum as curves or as an image."""

from typing import Any

import numpy as np

from .._base.typing import Array
from .._records.choices import choose
from .._records.spectrum import SpectrumRecord
from . import axes
from .curves import draw_curve

_NAMES = {"amplitude": "Amplitude", "psd": "Power spectral density", "phase": "Phase"}


def _positions(spectrum: SpectrumRecord, i: int) -> tuple[Array, str]:
    """Where the resampled values lie on one axis, and its label."""
    grid = spectrum.series.grid
    first = grid.origin.high[i, 0] + grid.origin.low[i, 0]
    width, count = grid.width[i], grid.shape[i]
    zero, text = axes.position_axis(spectrum.coordinates[i], first, width)
    return first - zero + np.arange(count) * (width / count), text


def _draw_signal(ax: Any, spectrum: SpectrumRecord, style: dict[str, Any]) -> None:
    x, text = _positions(spectrum, 0)
    for row in np.atleast_2d(np.asarray(spectrum.image())):
        draw_curve(ax, x, row.real, **style)
    ax.set_xlabel(text, **axes.PLAIN)
    axes.set_value_axis(ax, spectrum.data_unit)


def _draw_curves(
    ax: Any, spectrum: SpectrumRecord, kind: str, is_period: bool, style: dict[str, Any]
) -> None:
    values = getattr(spectrum, kind)
    frequency = spectrum.series.grid.frequencies[0]
    rows = np.atleast_2d(np.asarray(values))
    if spectrum.series.is_real:
        # The mean is left out, since it would dwarf the rest.
        shown = np.flatnonzero(frequency > 0)
        if frequency.size % 2 == 0:
            # The lowest mode has no partner, so it is shown where one would be.
            shown = np.r_[shown, 0]
        sign = np.sign(frequency[shown]) if kind == "phase" else 1
        frequency, rows = np.abs(frequency[shown]), rows[:, shown] * sign
    coordinate = spectrum.coordinates[0]
    for row in rows:
        axes.draw_spectrum(ax, coordinate, frequency, row, is_period, **style)
    ax.set_ylabel(axes.label(_NAMES[kind], getattr(values, "unit", None)), **axes.PLAIN)


def _both_half_planes(one_sided: Array) -> Array:
    """Each frequency's value at its negative too, and a blank for the mean."""
    values = one_sided.copy()
    paired = values[tuple(slice(1 - modes % 2, None) for modes in values.shape)]
    paired += paired[::-1, ::-1].copy()
    values[tuple(modes // 2 for modes in values.shape)] = np.nan
    return values


def _draw_image(
    ax: Any, spectrum: SpectrumRecord, kind: str, style: dict[str, Any]
) -> None:
    grid, coordinates = spectrum.series.grid, spectrum.coordinates
    if kind == "image":
        data = np.asarray(spectrum.image()).real
        name = axes.value_label(spectrum.data_unit)
        centres, labels = map(list, zip(*(_positions(spectrum, i) for i in (0, 1))))
        steps = grid.width / grid.shape
    else:
        values = getattr(spectrum, kind)
        data = np.asarray(values)
        name = axes.label(_NAMES[kind], getattr(values, "unit", None))
        if spectrum.series.is_real and kind != "phase":
            data = _both_half_planes(data)
        centres, steps = grid.frequencies, 1 / grid.width
        labels = [
            axes.label(f"Frequency {i}", coordinate.frequency_unit)
            for i, coordinate in enumerate(coordinates)
        ]
    extent = [e for c, s in zip(centres, steps) for e in (c[0] - s / 2, c[-1] + s / 2)]
    aspect = "equal" if coordinates[0].unit == coordinates[1].unit else "auto"
    style = {"origin": "lower", "extent": extent, "aspect": aspect} | style
    bar = ax.figure.colorbar(ax.imshow(data.T, **style), ax=ax)
    bar.set_label(name, **axes.PLAIN)
    if kind == "image" and axes.is_magnitude(spectrum.data_unit):
        bar.ax.yaxis.set_inverted(True)
    ax.set_xlabel(labels[0], **axes.PLAIN)
    ax.set_ylabel(labels[1], **axes.PLAIN)


def plot_spectrum(
    spectrum: SpectrumRecord, ax: Any, kind: str, by: str, style: dict[str, Any]
) -> Any:
    choose(kind, "kind", (*_NAMES, "image"))
    ndim, is_period = len(spectrum.coordinates), axes.by_period(by)
    if ndim > 2 or (ndim == 2 and spectrum.is_batch):
        raise ValueError(
            "plot draws curves or one image. Draw a slice of amplitude or of "
            "resample(), or open to_hdu() in a FITS viewer."
        )
    if is_period and (ndim > 1 or kind == "image" or not spectrum.series.is_real):
        raise ValueError(
            "by='period' applies to the spectrum of real data in one dimension. "
            "Leave it out."
        )
    ax = axes.or_current(ax)
    if ndim == 2:
        _draw_image(ax, spectrum, kind, style)
    elif kind == "image":
        _draw_signal(ax, spectrum, style)
    else:
        _draw_curves(ax, spectrum, kind, is_period, style)
    return ax
