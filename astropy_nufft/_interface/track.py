"""The table of a signal's period, amplitude and phase through time."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.config import check_size
from .._base.typing import Array
from .._model.results.carrier import Carrier, line_carrier, signal_carrier
from .._model.results.changes import Track, track, usual_segment
from .._model.results.doubts import doubt
from .._records.arrays import difference_unit, with_unit
from .._records.figures import TrackPlot
from .periods import Limits
from .star import Star
from .timing import chosen_signal

#: A segment takes about as much memory as this many values.
_VALUES_EACH = 400
#: A signal needs this many cycles over the span to be cut into default segments.
_FEWEST_CYCLES = 4


def segments(star: Star, segment: Any, step: Any) -> tuple[Array, float]:
    """The segments' centres, from the first sample, and their length."""
    coordinate, span = star.coordinate, star.span
    length = coordinate.length(segment, "segment")
    stride = length / 2 if step is None else coordinate.length(step, "step")
    if length > span * (1 + 1e-9):
        raise ValueError(
            f"segment is longer than the data, which span {span:.6g} "
            f"{coordinate.unit or 'units of t'}. Give a shorter one."
        )
    count = np.ceil((span - length) / stride - 1e-9) + 1
    check_size(count * _VALUES_EACH, "values", "Give a longer step")
    return length / 2 + stride * np.arange(count), length


def _check_cycles(star: Star, frequency: float, length: float | None) -> None:
    if length is None and frequency * star.span < _FEWEST_CYCLES:
        raise ValueError(
            f"The data span {frequency * star.span:.2g} cycles, and following a signal "
            f"takes {_FEWEST_CYCLES}. Give a longer series, or use fold()."
        )
    if length and frequency * length < 1:
        raise ValueError(
            "segment is shorter than one cycle of frequency, so amplitude and phase "
            "cannot be told apart. Give a longer one."
        )


def _followed(
    star: Star, limits: Limits, frequency: float | None, length: float | None
) -> tuple[Carrier, dict[str, Any], str]:
    """What is tracked, the ``meta`` of its fit, and any doubt about that."""
    if frequency:
        _check_cycles(star, frequency, length)
        solution = star.curve.solution(1.1 * frequency)
        reach = solution.span / length if length else frequency * solution.span / 4
        carrier = line_carrier(solution, frequency * solution.span, reach)
        return carrier, {}, doubt(solution)
    listing, index, meta, warning = chosen_signal(star, limits, None)
    if index is None:
        raise ValueError("No significant period was found to follow. Give a frequency.")
    carrier = signal_carrier(listing.solution, index)
    _check_cycles(star, carrier.frequency / listing.solution.span, length)
    return carrier, meta, warning


def _columns(star: Star, found: Track, angular: float) -> dict[str, Any]:
    """``angular`` is the angular frequency of the line whose phase was ``found``."""
    mean, time, unit = np.nan, star.coordinate.unit, difference_unit(star.unit)
    if (is_seen := np.isfinite(found.phase + found.phase_error)).any():
        errors = found.phase_error[is_seen] + 1e-100
        mean = np.average(found.phase[is_seen], weights=(errors.min() / errors) ** 2)
    angle = None if time is None else u.rad
    return {
        "amplitude": with_unit(found.amplitude, unit),
        "amplitude_error": with_unit(found.amplitude_error, unit),
        "phase": with_unit(found.phase, angle),
        "phase_error": with_unit(found.phase_error, angle),
        "delay": with_unit((mean - found.phase) / angular, time),
        "delay_error": with_unit(found.phase_error / angular, time),
        "n_samples": found.n_samples,
        "period": with_unit(found.period, time),
        "period_error": with_unit(found.period_error, time),
    }


def track_plot(
    star: Star, limits: Limits, frequency: Any, segment: Any, step: Any
) -> tuple[TrackPlot, str]:
    """The table with what its figure needs, and any doubt about it."""
    coordinate, is_free = star.coordinate, segment is None
    if frequency is not None:
        frequency = coordinate.frequency(frequency, "frequency")
    length = None if is_free else segments(star, segment, step)[1]
    carrier, meta, warning = _followed(star, limits, frequency, length)
    span = carrier.solution.span
    if is_free:
        segment = with_unit(usual_segment(carrier) * star.span, coordinate.unit)
    centres, length = segments(star, segment, step)
    frequency, offsets = frequency or carrier.frequency / span, centres - star.span / 2
    found = track(carrier, frequency * span, offsets / span, length / span)
    columns = _columns(star, found, 2 * np.pi * frequency * carrier.order)
    own = {
        "origin": star.time(-star.span / 2),
        "frequency": with_unit(frequency * carrier.order, coordinate.frequency_unit),
        "segment": with_unit(length, coordinate.unit),
    }
    table = QTable({"time": star.time(offsets)} | columns, meta=own | meta)
    rows = np.isfinite(found.amplitude) | (not is_free)
    first = star.samples.axes[0].first.high[0, 0]
    return TrackPlot(table[rows], coordinate, first, centres[rows]), warning
