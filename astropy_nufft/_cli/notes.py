"""What was read and fitted, in words."""

import math
from typing import Any

from astropy.time import Time

from .._reading.fields import counted, listing
from .._survey.columns import COLUMNS
from .._survey.curve import Outcome

_NONE = {
    "peaks": "no significant peak",
    "periods": "no significant period",
    "orbits": "no significant orbit",
    "eclipses": "no significant eclipses",
    "minima": "no minimum that can be timed",
    "maxima": "no maximum that can be timed",
    "predict_minima": "no minimum in that range",
    "predict_maxima": "no maximum in that range",
    "track": "no segment that can be measured",
    "oscillations": "no significant solar-like oscillations",
}
_UNLISTED = (
    "the others are too weak, lie outside the range, or are harmonics, combinations, "
    "side peaks, single events or red noise"
)
_PROBABILITIES = (
    "false alarm says whether a signal is there, and probability compares its rivals"
)


def unit_text(unit: Any) -> str:
    return "" if unit is None else str(unit).replace(" / ", "/")


def name_of(outcome: Outcome) -> str | None:
    return outcome.file if outcome.id is None else f"object {outcome.id}"


def _amount(number: float, unit: Any, digits: int = 4) -> str:
    return f"{number:.{digits}g} {unit_text(unit)}".strip()


def reading_notes(outcome: Outcome) -> list[str]:
    """The columns, band and rows used, and what the reader assumed."""
    reading = outcome.reading
    if not reading:
        return []
    columns = ", ".join(f"{role}={name}" for role, name in reading["columns"].items())
    band = f", band {reading['band']}" if reading["band"] else ""
    used = f"Used {reading['rows_used']} of {counted(reading['rows_read'], 'row')}"
    return [f"{used}{band} ({columns}).", *reading["notes"]]


def regressor_notes(outcome: Outcome) -> list[str]:
    return [
        f"Regressor {name}: {found['coefficient'].value:.6g} +- "
        f"{_amount(found['error'].value, found['error'].unit, 2)}."
        for name, found in outcome.fit.get("regressors", {}).items()
    ]


def _date(time: Any, decimals: int = 3) -> str:
    if isinstance(time, Time):
        return f"JD {time.jd:.{decimals}f}"
    return f"{time.value:.{decimals}f} {unit_text(time.unit)}"


def instrument_notes(outcome: Outcome) -> list[str]:
    """What the fit took off as the instrument's."""
    fit, notes = outcome.fit, []
    for key, words in (
        ("jumps", "The level jumps at"),
        ("ramps", "Ramps were fitted at"),
    ):
        if times := [_date(one["time"]) for one in fit.get(key, ())]:
            notes.append(f"{words} {listing(times, 6)}.")
    if "nightly_rms" in fit:
        notes.append("A pattern that repeats each night was taken off.")
    return notes


def summary(outcome: Outcome, search: str) -> str:
    """One line on what was fitted, over what range, and how far to trust it."""
    fit = outcome.fit
    low, high = fit["minimum_frequency"], fit["maximum_frequency"]
    samples = counted(fit["n_samples"], "sample")
    span = f"from {low.value:.4g} to {_amount(high.value, high.unit)}"
    listed = f"listed {len(outcome.rows)}" if outcome.rows else _NONE[search]
    if search == "oscillations":
        return f"Sought numax {span} in {samples}; {listed}."
    if fit["n_outliers"]:
        samples += f" ({counted(fit['n_outliers'], 'outlier')} left out)"
    is_periods, rms = "n_signals" in fit, fit["residual_rms"]
    count = fit["n_signals" if is_periods else "n_lines"]
    number = counted(count, "signal" if is_periods else "line")
    if fit["n_jumps"]:
        number += f" and {counted(fit['n_jumps'], 'jump')}"
    parts = [
        f"Fitted {number} to {samples}, {listed} {span} "
        f"(periods down to {_amount(1 / high.value, outcome.time_unit, 3)})",
        f"residual rms {_amount(rms.value, rms.unit, 3)}",
        fit["stop_reason"]
        .replace("max_peaks=", "--max-peaks ")
        .replace("max_periods=", "--max-periods ")
        .replace("maximum_frequency", "--max-frequency"),
    ]
    if search in ("peaks", "periods") and count > len(outcome.rows):
        parts.insert(1, _UNLISTED)
    rows = [dict(zip(COLUMNS[search], row)) for row in outcome.rows]
    if rows and "cycle" in COLUMNS[search]:
        epoch, period = _date(fit["epoch"], 6), _date(fit["period"], 9)
        what = "O-C is against" if "o_minus_c" in COLUMNS[search] else "cycles count as"
        parts.append(f"{what} {epoch} + {period} x cycle")
    elif rows and search == "track":
        length = _amount(fit["segment"].value, outcome.time_unit, 3)
        parts.append(f"each segment lasts {length}, and shares half with the next")
    elif rows:
        parts.append((_rivals if is_periods else _aliases)(rows))
    parts += [
        f"the period of {row['name']} is {row['period_ratio']:.4f} of the longest "
        "mode's"
        for row in rows
        if row.get("period_ratio", 0) > 0
    ]
    if rows and search in ("peaks", "periods"):
        parts.append(_PROBABILITIES)
    if is_periods and outcome.rows and outcome.time_scale:
        parts.append(f"epochs are Julian dates ({outcome.time_scale.upper()})")
    return "; ".join(parts) + "."


def _aliases(peaks: list[dict[str, Any]]) -> str:
    if doubtful := [peak["name"] for peak in peaks if not math.isnan(peak["alias"])]:
        return f"an alias fits nearly as well for {listing(doubtful, 6)}"
    return "no alias fits nearly as well"


def _rivals(rows: list[dict[str, Any]]) -> str:
    if doubtful := [
        f"{row['period']:.6g}" for row in rows if row["probability"] < 0.99
    ]:
        return f"another period fits nearly as well for {listing(doubtful, 6)}"
    return "no other period fits nearly as well"
