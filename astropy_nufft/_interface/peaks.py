"""The table of a light curve's significant lines."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.typing import Array
from .._model.results.doubts import doubt, stop_reason
from .._model.results.listing import Listing
from .._model.results.peaks import Sinusoids, sinusoids_of
from .._records.arrays import difference_unit, with_unit
from .labels import Labels, labelled
from .periods import Limits, fit_meta
from .star import Star

#: If a signal lies above the default range, that is widened to this many times it.
_ROOM = 4.0


def _range(star: Star, listing: Listing, limits: Limits) -> tuple[float, float]:
    """Less than one cycle is a trend, which is fitted but has no period to report."""
    solution, setting = listing.solution, listing.solution.setting
    band = min(setting.prior.band, setting.nyquist)
    highest = solution.frequencies[~solution.is_known].max(initial=0)
    if (3 * highest > band and solution.fit.model.steady_parts) or highest > band:
        band = max(band, min(_ROOM * highest, setting.scans.reach))
    lowest = 1 / star.span if limits[0] is None else limits[0]
    return lowest, limits[1] or band / solution.span


def _rows(
    star: Star, listing: Listing, limits: Limits, threshold: float
) -> tuple[Sinusoids, Array]:
    """Every sinusoid of a fit, and the places of those to list, strongest first."""
    found, (lowest, highest) = sinusoids_of(listing), _range(star, listing, limits)
    frequency = found.frequency
    is_inside = (frequency >= lowest) & (frequency <= highest * (1 + 1e-12))
    # Only a range that the caller gave leaves out a known line.
    is_asked = (frequency >= (limits[0] or 0)) & (frequency <= (limits[1] or np.inf))
    is_listed = is_inside & (found.false_alarm <= threshold)
    rows = np.flatnonzero(np.where(found.is_known, is_asked, is_listed))
    return found, rows[np.argsort(-np.abs(found.amplitude[rows, -1]), kind="stable")]


def _why_empty(
    listing: Listing, found: Sinusoids, highest: float, is_default: bool
) -> str:
    reason = "; there is a continuum" * listing.solution.continuum.exists
    if listing.solution.setting.scans.reach < listing.solution.setting.prior.cadence:
        reason += "; for still higher frequencies, give maximum_frequency" * is_default
    if found.frequency.size:
        strongest = found.frequency[np.abs(found.amplitude[:, -1]).argmax()]
        if strongest > highest:
            reason += f"; the strongest lies above the range, at {strongest:.4g}"
    return reason


def _columns(
    star: Star, found: Sinusoids, labels: Labels, alias: Array
) -> dict[str, Any]:
    unit, coordinate = difference_unit(star.unit), star.coordinate
    per_time, frequency, error = (
        coordinate.frequency_unit,
        found.frequency,
        found.frequency_error,
    )
    angle = None if unit is None and per_time is None else u.rad

    def sinusoid(band: int, suffix: str) -> dict[str, Any]:
        amplitude = found.amplitude[:, band]
        return {
            f"amplitude{suffix}": with_unit(np.abs(amplitude), unit),
            f"amplitude{suffix}_error": with_unit(found.amplitude_error[:, band], unit),
            f"phase{suffix}": with_unit(np.angle(amplitude), angle),
            f"phase{suffix}_error": with_unit(found.phase_error[:, band], angle),
        }

    columns = {
        "name": labels.name,
        "frequency": with_unit(frequency, per_time),
        "frequency_error": with_unit(error, per_time),
        "period": with_unit(1 / frequency, coordinate.unit),
        "period_error": with_unit(error / frequency**2, coordinate.unit),
        **sinusoid(-1, ""),
        "snr": found.snr,
        "false_alarm_probability": found.false_alarm,
        "combination": labels.combination,
        "alias": with_unit(alias, per_time),
        "probability": found.probability,
    }
    for band, label in enumerate(star.bands):
        columns |= sinusoid(band, f"_{label}")
    return columns | {
        "steady": found.is_steady,
        "known": found.is_known,
        "splitting": with_unit(labels.splitting, per_time),
        "period_ratio": labels.period_ratio,
    }


def peak_table(
    star: Star, limits: Limits, most: int | None, threshold: float
) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    listing, samples = star.curve.listing(*limits, threshold, most), star.samples
    found, rows = _rows(star, listing, limits, threshold)
    if threshold == 1 and not rows.size and listing.solution.continuum.exists:
        listing = listing.with_candidate(
            lambda other: _rows(star, other, limits, threshold)[1].size
        )
        found, rows = _rows(star, listing, limits, threshold)
    solution, (lowest, highest) = listing.solution, _range(star, listing, limits)
    reason, count = stop_reason(solution, "line"), found.frequency.size
    if not rows.size:
        reason += _why_empty(listing, found, highest, limits[1] is None)
    if is_cut := most is not None and rows.size > most:
        reason = f"max_peaks={most} was reached"
    found, labels = labelled(solution, found.take(rows))
    found, first = found.take(slice(most)), samples.axes[0].first
    labels = Labels(*(column[:most] for column in labels))
    mirror = 2 * samples.nyquist - found.frequency
    meta = fit_meta(star, solution, reason, lowest, min(highest, samples.nyquist))
    meta["origin"] = star.coordinate.restore(first.high[0, 0], first.low[0, 0])
    meta["n_lines"] = count
    if star.bands:
        meta["n_signals"] = solution.fit.model.frequencies.size
    alias = np.where(mirror <= highest, mirror, found.alias)
    return QTable(_columns(star, found, labels, alias), meta=meta), doubt(
        solution, is_cut
    )
