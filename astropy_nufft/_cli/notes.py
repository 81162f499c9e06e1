"""What was read and fitted, in words."""

import math
from typing import Any

from .._reading.fields import counted, listing
from .._survey.curve import Outcome
from .._survey.table import PEAK_COLUMNS


def unit_text(unit: Any) -> str:
    return "" if unit is None else str(unit).replace(" / ", "/")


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


def summary(outcome: Outcome) -> str:
    """One line on what was fitted, over what range, and how far to trust it."""
    fit = outcome.fit
    low, high, rms = (
        fit[key] for key in ("minimum_frequency", "maximum_frequency", "residual_rms")
    )
    samples = counted(fit["n_samples"], "sample")
    if fit["n_outliers"]:
        samples += f" ({counted(fit['n_outliers'], 'outlier')} left out)"
    fitted = f"Fitted {counted(fit['n_lines'], 'line')} to {samples}"
    listed = f"listed {len(outcome.rows)}" if outcome.rows else "no significant peak"
    parts = [
        f"{fitted}, {listed} from {low.value:.4g} to {_amount(high.value, high.unit)} "
        f"(periods down to {_amount(1 / high.value, outcome.time_unit, 3)})",
        f"residual rms {_amount(rms.value, rms.unit, 3)}",
        fit["stop_reason"]
        .replace("max_peaks=", "--max-peaks ")
        .replace("maximum_frequency", "--max-frequency"),
    ]
    peaks = [dict(zip(PEAK_COLUMNS, row)) for row in outcome.rows]
    if doubtful := [peak["name"] for peak in peaks if not math.isnan(peak["alias"])]:
        parts.append(f"an alias fits nearly as well for {listing(doubtful, 6)}")
    elif peaks:
        parts.append("no alias fits nearly as well")
    return "; ".join(parts) + "."
