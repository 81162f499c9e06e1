"""The table of a multiband light curve's sinusoids."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._model.lines.measures import relations
from .._model.signals.harmonics import Harmonics, harmonics
from .._model.signals.measures import doubt
from .._records.arrays import difference_unit, with_unit
from .periods import Limits, fit_meta, search, searched_range, stop_reason
from .star import Star


def band_peak_table(
    star: Star, limits: Limits, most: int | None, threshold: float
) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    whole = search(star, limits, most, threshold)
    found = whole.candidate if whole.candidate and threshold == 1 else whole
    units, lines = found.fit.setting.units, harmonics(found, star.curve.scales)
    low, high = searched_range(star, limits)
    frequency = lines.frequency / units.span
    is_inside = (frequency >= low) & (frequency <= high)
    rows = np.flatnonzero(is_inside & (lines.false_alarm <= threshold))
    rows = rows[np.argsort(-np.abs(lines.amplitude[rows, -1]), kind="stable")]
    reason = stop_reason(star, whole, limits)
    is_enough = most is not None and rows.size >= most
    if is_enough and rows.size > (most or 0):
        rows, reason = rows[:most], f"max_peaks={most} was reached"
    lines = Harmonics(*(column[rows] for column in lines))

    coordinate, unit = star.coordinate, difference_unit(star.unit)
    per_time = coordinate.frequency_unit
    angle = None if unit is None and per_time is None else u.rad
    frequency, error = lines.frequency / units.span, lines.frequency_error / units.span

    def sinusoid(band: int, suffix: str) -> dict[str, tuple[object, object]]:
        amplitude = lines.amplitude[:, band]
        return {
            f"amplitude{suffix}": (np.abs(amplitude) * units.scale, unit),
            f"amplitude{suffix}_error": (
                lines.amplitude_error[:, band] * units.scale,
                unit,
            ),
            f"phase{suffix}": (np.angle(amplitude), angle),
            f"phase{suffix}_error": (lines.phase_error[:, band], angle),
        }

    columns = {
        "name": (np.array([f"f{i + 1}" for i in range(rows.size)], dtype=str), None),
        "frequency": (frequency, per_time),
        "frequency_error": (error, per_time),
        "period": (1 / frequency, coordinate.unit),
        "period_error": (error / frequency**2, coordinate.unit),
        **sinusoid(-1, ""),
        "snr": (lines.snr, None),
        "false_alarm_probability": (lines.false_alarm, None),
        "combination": (np.array(relations(frequency, error, units.span), str), None),
        "alias": (lines.alias / units.span, per_time),
        "probability": (lines.probability, None),
    }
    for band, label in enumerate(star.bands):
        columns |= sinusoid(band, f"_{label}")
    first = star.samples.axes[0].first
    meta = fit_meta(star, found, limits, reason)
    meta["origin"] = coordinate.restore(first.high[0, 0], first.low[0, 0])
    data = {name: with_unit(*pair) for name, pair in columns.items()}
    return QTable(data, meta=meta), doubt(whole, is_enough)
