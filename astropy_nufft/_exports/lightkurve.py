"""A periodogram in lightkurve's form and conventions."""

from typing import Any

import astropy.units as u
import numpy as np

from .._base.config import check_size
from .._interface.options import choose
from .._interface.periodogram import ToeplitzPeriodogram
from .._records.arrays import difference_unit

#: lightkurve's frequency unit and samples per peak for each normalisation.
_DEFAULTS = {"amplitude": (u.day**-1, 5.0), "psd": (u.uHz, 1.0)}


def to_lightkurve(
    periodogram: ToeplitzPeriodogram,
    normalization: str,
    minimum: Any,
    maximum: Any,
    samples_per_peak: float | None,
) -> tuple[Any, str]:
    """lightkurve's ``Periodogram``, and any doubt about it."""
    unit, per_peak = _DEFAULTS[choose(normalization, "normalization", _DEFAULTS)]
    per_peak = per_peak if samples_per_peak is None else samples_per_peak
    if not 0 < per_peak < np.inf:
        raise ValueError(f"samples_per_peak must be a positive number, not {per_peak}.")
    own = periodogram._coordinate.frequency_unit
    if own is None or not own.is_equivalent(unit):
        raise ValueError("lightkurve needs times. Give t a unit, such as u.day.")
    try:
        from lightkurve.periodogram import Periodogram
    except ImportError as failure:
        raise ImportError(
            "to_lightkurve needs lightkurve. Install it with: pip install lightkurve"
        ) from failure

    samples, span = periodogram._curve.samples, periodogram._span
    nyquist = 0.5 / np.median(np.diff(samples.axes[0].offsets))
    step = 1 / span / per_peak
    low, high = periodogram._limits(minimum, maximum)
    low, high = step if low is None else low, nyquist if high is None else high
    remedy = "Lower maximum_frequency or samples_per_peak"
    check_size((high - low) / step, "frequencies", remedy)
    frequency = np.arange(low, high, step) << own
    if frequency.size < 2:
        raise ValueError(
            f"The range from {low * own:.6g} to {high * own:.6g} holds fewer than two "
            "frequencies. Widen it with minimum_frequency and maximum_frequency."
        )

    power, doubt = periodogram._power(frequency, "psd", "auto", None)
    # The variance that each frequency explains, whether or not there are weights.
    variance = 2 * power.value / samples.weights.sum()
    variance <<= difference_unit(periodogram._data_unit) ** 2
    if normalization == "amplitude":
        power = np.sqrt(2 * variance)
    else:
        power = variance / (own / span).to(unit)
    result = Periodogram(
        frequency.to(unit), power, nyquist=(nyquist * own).to(unit), meta={}
    )
    return result, doubt
