"""The table of a light curve's significant lines."""

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._model.lines.candidate import with_candidate
from .._model.lines.doubts import doubt, is_at_limit, misfit, stop_reason
from .._model.lines.fit import FALSE_ALARM
from .._model.lines.measures import Measures, measure, relations
from .._model.lines.precision import regression
from .._records.arrays import difference_unit, with_unit
from .star import Star
from .steering import coefficients


def peak_table(
    star: Star,
    limits: tuple[float | None, float | None],
    max_peaks: int | None,
    threshold: float,
) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    curve, coordinate, samples, span = (
        star.curve,
        star.coordinate,
        star.samples,
        star.span,
    )
    asked = limits[0] or 0.0, limits[1] or 0.0
    # The search never stops short of its usual depth, since a line that is left out
    # of the joint fit biases the others.
    depth = FALSE_ALARM if threshold == 1 else max(threshold, FALSE_ALARM)
    lines = curve.lines(*asked, depth)
    if is_at_limit(lines) and (max_peaks or 0) > lines.search.room:
        lines = curve.lines(*asked, depth, max_peaks or 0)
    top = lines.top
    # Less than one cycle is a trend, which is fitted but has no period to report.
    lowest = 1 / span if limits[0] is None else limits[0]
    highest = top if limits[1] is None else limits[1]
    is_inside = (lines.frequency >= lowest) & (lines.frequency <= highest)
    if threshold == 1 and not is_inside.any():
        lines = with_candidate(lines, lowest, min(highest, top))

    found = measure(lines, limits[1])
    in_range = (found.frequency >= lowest) & (found.frequency <= highest * (1 + 1e-12))
    # Only a range that the caller gave leaves out a known line.
    is_asked = (found.frequency >= (limits[0] or 0)) & (
        found.frequency <= (limits[1] or np.inf)
    )
    is_listed = np.where(
        found.is_known, is_asked, in_range & (found.false_alarm <= threshold)
    )
    rows = np.flatnonzero(is_listed)
    rows = rows[np.argsort(-found.amplitude[rows], kind="stable")]
    reason, warning = stop_reason(lines), doubt(lines)
    is_default = limits[1] is None and not curve.options.bandwidth[0]
    if not rows.size and lines.continuum.exists:
        reason += "; there is a continuum"
    if not rows.size and is_default and top * span < lines.search.prices.cadence:
        reason += (
            "; the default range follows the mean sampling rate, so for sparse data "
            "give maximum_frequency"
        )
    if found.frequency.size and not rows.size:
        strongest = found.frequency[found.amplitude.argmax()]
        if strongest > highest:
            reason += f"; the strongest lies above the range, at {strongest:.4g}"
    if max_peaks is not None and rows.size > max_peaks:
        rows, reason = rows[:max_peaks], f"max_peaks={max_peaks} was reached"
        warning = misfit(lines)
    found = Measures(*(column[rows] for column in found))
    mirror = 2 * samples.nyquist - found.frequency
    alias = np.where(mirror <= highest, mirror, found.alias)

    unit, per_time = difference_unit(star.unit), coordinate.frequency_unit
    angle = None if unit is None and per_time is None else u.rad
    names = relations(found.frequency, found.frequency_error, span)
    columns = {
        "name": (np.array([f"f{i + 1}" for i in range(rows.size)], dtype=str), None),
        "frequency": (found.frequency, per_time),
        "frequency_error": (found.frequency_error, per_time),
        "period": (1 / found.frequency, coordinate.unit),
        "period_error": (found.frequency_error / found.frequency**2, coordinate.unit),
        "amplitude": (found.amplitude, unit),
        "amplitude_error": (found.amplitude_error, unit),
        "phase": (found.phase, angle),
        "phase_error": (found.phase_error, angle),
        "snr": (found.snr, None),
        "false_alarm_probability": (found.false_alarm, None),
        "combination": (np.array(names, dtype=str), None),
        "alias": (alias, per_time),
        "probability": (found.probability, None),
        "steady": (found.is_steady, None),
        "known": (found.is_known, None),
    }
    first = samples.axes[0].first
    meta = {
        "stop_reason": reason,
        "origin": coordinate.restore(first.high[0, 0], first.low[0, 0]),
        "minimum_frequency": with_unit(float(lowest), per_time),
        "maximum_frequency": with_unit(float(min(highest, top)), per_time),
        "n_samples": samples.size,
        "n_dropped": samples.n_dropped,
        "n_outliers": int((lines.weights == 0).sum()),
        "n_lines": len(lines.model),
        "residual_rms": with_unit(lines.residual_rms, unit),
    }
    if star.regressors:
        meta["regressors"] = coefficients(star.regressors, regression(lines), star.unit)
    data = {name: with_unit(*pair) for name, pair in columns.items()}
    return QTable(data, meta=meta), warning
