"""The table of a star's solar-like oscillations, and the numbers behind its figures."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._model.inputs.sampling import sampling_of
from .._model.inputs.scan import OVERSAMPLING
from .._model.oscillations.measure import FEWEST_CYCLES, Oscillations, band_of
from .._model.oscillations.power import levelled
from .._model.prior import FALSE_ALARM
from .._records.arrays import with_unit
from .._records.figures import Curve, OscillationPlot
from .periods import Limits
from .star import Star


def _frequency_unit(star: Star) -> tuple[float, Any]:
    """The size of one cycle over the span, and its unit: microhertz if that can be."""
    unit = star.coordinate.frequency_unit
    if star.curve.meaning.day:
        return unit.to(u.uHz) / star.span, u.uHz
    return 1 / star.span, unit


def oscillations_of(star: Star, limits: Limits) -> Oscillations:
    """The measurement, which is made when it is first needed."""
    sampling, samples = sampling_of(star.samples)[0], star.samples
    (size, unit), top = _frequency_unit(star), band_of(sampling)
    low, high = (limit and limit * star.span for limit in limits)
    if top < 2 * FEWEST_CYCLES or (high or top) <= max(low or 0, FEWEST_CYCLES):
        raise ValueError(
            f"No oscillations can be sought: they need {FEWEST_CYCLES:.0f} cycles over "
            f"the span, or {FEWEST_CYCLES * size:.4g} {unit or 'per unit of t'}, and "
            f"the usual step between samples resolves up to {top * size:.4g}. Give a "
            "longer series, or both ends of a range above the first figure."
        )
    y, meaning = samples.y[0], star.curve.meaning
    scale = float(np.abs(y).max()) or 1.0
    return Oscillations(
        sampling,
        y / scale,
        samples.weights,
        light=scale * meaning.share_of_light(float(y.mean()), float(y.std())),
        microhertz=(1 / u.day).to_value(u.uHz) * (meaning.day or 1.0) / star.span,
        has_unit=bool(meaning.day),
        lowest=max(low or 0.0, FEWEST_CYCLES),
        highest=high,
    )


def oscillation_table(
    star: Star, limits: Limits, threshold: float
) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    found, (size, unit) = oscillations_of(star, limits), _frequency_unit(star)
    rows, doubt = np.zeros((0, 5)), ""
    if (chance := found.false_alarm) <= threshold:
        row = found.numax, found.envelope.numax_error, *found.delta_nu, chance
        rows = np.array([row])
        if found.mirror:
            doubt = (
                f"numax may as well be {found.mirror * size:.4g}, its mirror image "
                "across "
                "the Nyquist frequency. To choose, give a range on one side of that."
            )
    names = "numax", "numax_error", "delta_nu", "delta_nu_error"
    columns = {name: with_unit(row * size, unit) for name, row in zip(names, rows.T)}
    meta = {
        "minimum_frequency": with_unit(found.lowest * size, unit),
        "maximum_frequency": with_unit(
            (found.highest or found.window.top) * size, unit
        ),
        "n_samples": star.samples.size,
    }
    return QTable(columns | {"false_alarm_probability": rows[:, -1]}, meta=meta), doubt


def oscillation_plot(star: Star, limits: Limits) -> OscillationPlot:
    """The periodogram as a density, with the fitted background and any envelope."""
    found, (size, unit) = oscillations_of(star, limits), _frequency_unit(star)
    envelope, window, y = found.envelope, found.window, star.samples.y[0]
    periodogram = window.periodogram(levelled(window, found.y))
    # The window spreads each frequency's variance over the whole band.
    scale = 2 * np.abs(y).max() ** 2 / size / window.beam(window.top)
    is_found = found.false_alarm <= FALSE_ALARM
    own = slice(OVERSAMPLING, int(window.top * OVERSAMPLING))
    numax, seen, delta_nu = (
        size * np.array([found.numax, found.seen, found.delta_nu[0]])
        if is_found
        else np.full(3, np.nan)
    )
    return OscillationPlot(
        coordinate=star.coordinate,
        unit=star.unit,
        frequency_unit=unit,
        t=star.samples.x.high[0],
        y=y,
        density=Curve(
            size * periodogram.frequency[own], scale * periodogram.power[own]
        ),
        background=Curve(size * envelope.frequency, scale * envelope.background),
        total=Curve(size * envelope.frequency, scale * envelope.total),
        numax=numax,
        seen=seen,
        delta_nu=delta_nu,
        width=size * envelope.width,
    )


def oscillator_plot(star: Star, limits: Limits) -> OscillationPlot | None:
    """The `oscillation_plot` of a star in one band, if it has solar-like
    oscillations.
    """
    with suppress(ValueError):
        if not star.bands and np.isfinite(
            (plot := oscillation_plot(star, limits)).numax
        ):
            return plot
    return None


def echelle_plot(star: Star, delta_nu: Any) -> OscillationPlot:
    """The `oscillation_plot` with the separation that is given, or else its own."""
    plot = oscillation_plot(star, (None, None))
    if np.isnan(plot.numax):
        raise ValueError(
            "No significant solar-like oscillations were found to draw. See the "
            "spectrum with plot(), or with the command's --oscillations --plot."
        )
    if delta_nu is not None:
        cycles = star.coordinate.frequency(delta_nu, "delta_nu") * star.span
        plot = replace(plot, delta_nu=cycles * _frequency_unit(star)[0])
    if not plot.delta_nu < plot.seen:
        raise ValueError(
            "The large separation is not significant, or exceeds numax, "
            f"{plot.numax:.4g}. Give a delta_nu below that."
        )
    return plot
