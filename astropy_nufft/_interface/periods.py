"""The tables of a light curve's signals, and of its data folded on one."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._model.prior import FALSE_ALARM
from .._model.results.doubts import doubt, sampling_doubt, stop_reason
from .._model.results.ephemeris import period_change
from .._model.results.folding import Folding, fold
from .._model.results.listing import Listing
from .._model.results.periods import Period, period_of
from .._model.results.shapes import Shape, level_of, shape_of
from .._model.results.solution import Solution
from .._records.arrays import difference_unit, with_unit
from .instrument import instrument_meta
from .star import Star
from .steering import coefficients

Limits = tuple[float | None, float | None]


def _range(star: Star, solution: Solution, limits: Limits) -> tuple[float, float]:
    """Less than one cycle is a trend, which is fitted but has no period to report."""
    usual = max(
        star.curve.usual_top, solution.frequencies.max(initial=0) / solution.span
    )
    return max(limits[0] or 0, 1 / star.span), min(
        limits[1] or usual, star.samples.nyquist
    )


def listed(
    star: Star, limits: Limits, threshold: float, most: int | None = None
) -> tuple[Listing, list[int]]:
    """The fit behind the table of periods, and the places of its rows."""
    if limits[1] is None and (limits[0] or 0) >= star.curve.usual_top:
        raise ValueError(
            "minimum_frequency lies above the default range. Give "
            "maximum_frequency too."
        )

    def rows(listing: Listing) -> list[int]:
        low, high = _range(star, listing.solution, limits)
        frequency = listing.solution.frequencies / listing.solution.span
        is_listed = (frequency >= low) & (frequency <= high * (1 + 1e-9))
        is_listed &= (listing.odds.false_alarm <= threshold) | listing.solution.is_known
        return [i for i in listing.independent if is_listed[i]]

    listing = star.curve.listing(*limits, threshold, most)
    if threshold == 1 and not rows(listing):
        listing = listing.with_candidate(rows)
    return listing, rows(listing)


def fit_meta(
    star: Star, solution: Solution, reason: str, low: float, high: float
) -> dict[str, Any]:
    """What every table says of the fit behind it, and of the range that it lists."""
    per_time, sampling = star.coordinate.frequency_unit, solution.setting.sampling
    meta = {
        "stop_reason": reason,
        "minimum_frequency": with_unit(float(low), per_time),
        "maximum_frequency": with_unit(float(high), per_time),
        "n_samples": star.samples.size,
        "n_dropped": star.samples.n_dropped,
        "n_outliers": int(solution.is_outlier.sum()),
        "residual_rms": with_unit(solution.residual_rms, difference_unit(star.unit)),
    }
    if star.regressors:
        values = solution.coefficients(sampling.regressor_rows)
        meta["regressors"] = coefficients(
            star.regressors, values / solution.units.regressors, star.unit
        )
    return meta | {"n_copies": star.samples.n_copies} | instrument_meta(star, solution)


def period_meta(
    star: Star, listing: Listing, limits: Limits, reason: str = ""
) -> dict[str, Any]:
    """The ``meta`` of the table of periods, and of those that follow from it."""
    solution = listing.solution
    low, high = _range(star, solution, limits)
    ending = stop_reason(solution, "signal")
    for top in solution.frequencies[listing.independent[:1]] / solution.span:
        ending += f"; the strongest lies outside the range, at {top:.4g}" * (
            not low <= top <= high
        )
    meta = fit_meta(star, solution, reason or ending, low, high)
    return meta | {"n_signals": solution.fit.model.frequencies.size}


def period_doubt(listing: Listing, places: list[int], is_enough: bool = False) -> str:
    doubts = doubt(listing.solution, is_enough), sampling_doubt(listing, places)
    return " ".join(doubts).strip()


def _level(star: Star, solution: Solution) -> dict[str, Any]:
    """What is said of the star as a whole, whether or not it has a period."""
    level, unit = level_of(solution), difference_unit(star.unit)
    return {
        "mean": with_unit(level.mean[-1], star.unit),
        "mean_error": with_unit(level.mean_error, unit),
        **{
            f"mean_{b}": with_unit(one, star.unit)
            for b, one in zip(star.bands, level.mean)
        },
        "variability": with_unit(level.variability, unit),
        "timescale": with_unit(level.timescale, star.coordinate.unit),
    }


def period_table(
    star: Star, limits: Limits, most: int | None, threshold: float
) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    listing, places = listed(star, limits, threshold, most)
    reason = f"max_periods={most} was reached" if most and len(places) > most else ""
    places = places[:most]
    periods = [period_of(listing, i) for i in places]
    rows = {
        name: np.array([getattr(period, name) for period in periods], float)
        for name in Period._fields[:-1]
    }
    frequency, error = rows["frequency"], rows["frequency_error"]
    ranges = rows["peak_to_peak"].reshape(-1, star.curve.scales.size)
    time, per_time = star.coordinate.unit, star.coordinate.frequency_unit
    unit = difference_unit(star.unit)
    columns = {
        "period": with_unit(1 / frequency, time),
        "period_error": with_unit(error / frequency**2, time),
        "frequency": with_unit(frequency, per_time),
        "frequency_error": with_unit(error, per_time),
        "epoch": star.time(rows["epoch"]),
        "epoch_error": with_unit(rows["epoch_error"], time),
        "peak_to_peak": with_unit(ranges.mean(axis=1), unit),
        "n_harmonics": rows["n_harmonics"].astype(int),
        "false_alarm_probability": rows["false_alarm"],
        "probability": rows["probability"],
        "rival": with_unit(1 / rows["rival_frequency"], time),
        "rival_probability": rows["rival_probability"],
    }
    for label, column in zip(star.bands, ranges.T):
        columns[f"peak_to_peak_{label}"] = with_unit(column, unit)
    columns["coherence_time"] = with_unit(rows["coherence_time"], time)
    columns["shape"] = np.array([period.shape for period in periods], "U8")
    changes = np.reshape([period_change(listing.solution, i) for i in places], (-1, 2))
    columns["period_change"], columns["period_change_error"] = changes.T
    level = _level(star, listing.solution)
    columns |= {name: np.repeat(one, len(places)) for name, one in level.items()}
    shapes = [shape_of(listing.solution, i) for i in places]
    for name, row in zip(Shape._fields, np.reshape(shapes, (-1, len(Shape._fields))).T):
        columns[name] = with_unit(
            row, u.rad if "phi" in name and time is not None else None
        )
    table = QTable(columns, meta=period_meta(star, listing, limits, reason) | level)
    return table, period_doubt(listing, places, len(places) == most)


def _default_folding(star: Star) -> tuple[Folding, str]:
    """Fold on the first row that the period table could have, however doubtful."""
    listing, places = listed(star, (None, None), 1)
    if not places:
        raise ValueError("No period was found to fold on. Give a frequency.")
    folding, chance = (
        fold(listing.solution, places[0]),
        listing.odds.false_alarm[places[0]],
    )
    if chance <= FALSE_ALARM:
        return folding, period_doubt(listing, places[:1], is_enough=True)
    return folding, (
        f"The best period, {1 / folding.frequency:.6g}, is not significant: its "
        f"false-alarm probability is {chance:.2g}. {doubt(listing.solution, True)}"
    ).strip()


def fold_table(star: Star, frequency: float | None) -> tuple[QTable, str]:
    """The table, and any doubt about it."""
    samples, curve, warning = star.samples, star.curve, ""
    if frequency is None:
        folding, warning = _default_folding(star)
    else:
        folding = fold(curve.listing_at(frequency).solution, 0)
    order, coordinate = np.argsort(folding.phase, kind="stable"), star.coordinate
    columns = {
        "time": coordinate.restore(samples.x.high[0, order], samples.x.low[0, order]),
        "phase": folding.phase[order],
        "value": with_unit(folding.value[order], star.unit),
    }
    if samples.has_errors:
        errors = samples.weights[order] ** -0.5
        columns["error"] = with_unit(errors, difference_unit(star.unit))
    columns["model"] = with_unit(folding.model[order], star.unit)
    columns["isolated"] = with_unit(folding.isolated[order], star.unit)
    if star.bands:
        columns["band"] = np.array(star.bands)[curve.band[order]]
    columns["cycle"] = folding.cycle[order]
    meta = {
        "period": with_unit(1 / folding.frequency, coordinate.unit),
        "frequency": with_unit(folding.frequency, coordinate.frequency_unit),
        "epoch": star.time(folding.epoch),
    }
    return QTable(columns, meta=meta), warning
