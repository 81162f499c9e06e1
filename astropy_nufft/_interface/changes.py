"""The periodogram's methods for what changes with time."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.config import check_size
from .._base.exceptions import pass_on
from .._base.typing import Array
from .._model.results import changes
from .._model.results.doubts import doubt
from .._model.results.solution import Solution
from .._records.arrays import difference_unit, with_unit
from .._records.figures import Spectrogram, TrackPlot
from .fits import FitMethods
from .types import Number, Numbers, Times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A spectrogram has this many frequencies for each cycle over a segment.
_OVERSAMPLING = 4


class ChangeMethods(FitMethods):
    def _segments(self, segment: Any, step: Any) -> tuple[Array, float]:
        """The segments' centres, from the first sample, and their length."""
        length, span = self._coordinate.length(segment, "segment"), self._star.span
        stride = length / 2 if step is None else self._coordinate.length(step, "step")
        if length > span * (1 + 1e-9):
            raise ValueError(
                f"segment is longer than the data, which span {span:.6g} "
                f"{self._coordinate.unit or 'units of t'}. Give a shorter one."
            )
        count = np.ceil((span - length) / stride - 1e-9) + 1
        check_size(count * _OVERSAMPLING * 100, "values", "Give a longer step")
        return length / 2 + stride * np.arange(count), length

    def _times(self, offsets: Array) -> Any:
        first = self._curve.samples.axes[0].first
        return self._coordinate.restore(first.high[0, 0] + offsets, first.low[0, 0])

    def _track(
        self, frequency: Any, segment: Any, step: Any
    ) -> tuple[TrackPlot, Solution]:
        value = self._coordinate.frequency(frequency, "frequency")
        centres, length = self._segments(segment, step)
        if value * length < 1:
            raise ValueError(
                "segment is shorter than one cycle of frequency, so amplitude and "
                "phase cannot be told apart. Give a longer one."
            )
        solution = self._curve.solution(1.1 * value)
        span, first = solution.span, self._curve.samples.axes[0].first.high[0, 0]
        places = (centres - self._star.span / 2) / span
        found = changes.track(solution, value * span, places, length / span)
        mean = np.nan
        if (is_seen := np.isfinite(found.phase + found.phase_error)).any():
            errors = found.phase_error[is_seen] + 1e-100
            weights = (errors.min() / errors) ** 2
            mean = np.average(found.phase[is_seen], weights=weights)
        delay = np.array([mean - found.phase, found.phase_error]) / (2 * np.pi * value)
        unit = difference_unit(self._data_unit)
        return TrackPlot(
            self._coordinate, unit, first, centres, found, *delay
        ), solution

    def track(
        self, frequency: Number, segment: Number, *, step: Number | None = None
    ) -> QTable:
        """One line's amplitude and phase through time, free of all the other lines.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`
            Phases are measured against exactly this frequency. Take it from `peaks`.
        segment : float, `~astropy.units.Quantity` or `~astropy.time.TimeDelta`
            The length of time for each measurement.
        step : optional
            The time from one segment to the next. By default half a segment, and then
            neighbours share half their samples.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each segment. One with fewer than four samples has NaN.

            - ``time``: the segment's centre.
            - ``amplitude``, ``phase`` and their errors, as in `peaks`. Phases are
              unwrapped.
            - ``delay`` and its error: the O-C, or how late the line's maxima come
              compared with their mean.
            - ``n_samples``.

        Notes
        -----
        A modulated line has sidebands, which count as part of it: they are lines
        nearer than one cycle a segment that have a partner on its other side. Make a
        neighbour ``known`` to keep it out in any case.
        """
        record, solution = self._track(frequency, segment, step)
        found, coordinate = record.found, self._coordinate
        angle = None if coordinate.unit is None else u.rad
        columns = {
            "time": self._times(record.centres),
            "amplitude": with_unit(found.amplitude, record.unit),
            "amplitude_error": with_unit(found.amplitude_error, record.unit),
            "phase": with_unit(found.phase, angle),
            "phase_error": with_unit(found.phase_error, angle),
            "delay": with_unit(record.delay, coordinate.unit),
            "delay_error": with_unit(record.delay_error, coordinate.unit),
            "n_samples": found.n_samples,
        }
        pass_on(doubt(solution))
        return QTable(columns, meta={"origin": self._times(np.zeros(()))})

    def plot_track(
        self,
        frequency: Number,
        segment: Number,
        axes: "tuple[Axes, Axes] | None" = None,
        *,
        step: Number | None = None,
    ) -> "tuple[Axes, Axes]":
        """Draw `track`'s amplitudes and delays, on two axes or in a new figure."""
        from .._plotting.changes import plot_track

        record, solution = self._track(frequency, segment, step)
        pass_on(doubt(solution))
        return plot_track(record, axes)

    def _spectrogram(
        self, segment: Any, step: Any, minimum: Any, maximum: Any
    ) -> tuple[Spectrogram, Solution]:
        centres, length = self._segments(segment, step)
        low, high = self._star.limits(minimum, maximum)
        solution = self._curve.solution(high or 0.0)
        span, first = solution.span, self._curve.samples.axes[0].first.high[0, 0]
        if high is None:
            usual = solution.setting.sampling.nyquist / span
            high = max(
                usual,
                solution.highest / span + 4 / length,
                2 * (low or 0),
            )
        spacing = 1 / (_OVERSAMPLING * length)
        low = min(1 / length, high) if low is None else low
        size = (centres.size + 4 * solution.sinusoids[0].size) * (high - low) / spacing
        check_size(size, "values", "Narrow the range, or give a longer step")
        frequency = low + spacing * np.arange(int((high - low) / spacing + 1e-9) + 1)
        places = (centres - self._star.span / 2) / span
        values = changes.spectrogram(solution, frequency * span, places, length / span)
        unit = difference_unit(self._data_unit)
        record = Spectrogram(self._coordinate, unit, first, centres, frequency, values)
        return record, solution

    def spectrogram(
        self,
        segment: Number,
        *,
        step: Number | None = None,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
    ) -> tuple[Times, Numbers, Numbers]:
        """The amplitude spectrum of each segment, without the aliases of the lines.

        Each segment is seen through a Hann window, so a line is about two cycles over
        the segment wide, and has its true height.

        Parameters
        ----------
        segment, step
            As for `track`.
        minimum_frequency, maximum_frequency : optional
            By default, from one cycle over a segment to the Nyquist frequency, or to
            just past the highest line.

        Returns
        -------
        time : array, `~astropy.units.Quantity` or `~astropy.time.Time`
            The segments' centres.
        frequency : array or `~astropy.units.Quantity`
        amplitude : array or `~astropy.units.Quantity`
            With a row for each time. A segment with fewer than four samples is NaN.
        """
        record, solution = self._spectrogram(
            segment, step, minimum_frequency, maximum_frequency
        )
        pass_on(doubt(solution))
        return (
            self._times(record.centres),
            with_unit(record.frequency, self._coordinate.frequency_unit),
            with_unit(record.amplitude, record.unit),
        )

    def plot_spectrogram(
        self,
        segment: Number,
        ax: "Axes | None" = None,
        *,
        step: Number | None = None,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        **style: Any,
    ) -> "Axes":
        """Draw `spectrogram`. ``style`` is passed to Matplotlib's ``pcolormesh``."""
        from .._plotting.changes import plot_spectrogram

        record, solution = self._spectrogram(
            segment, step, minimum_frequency, maximum_frequency
        )
        pass_on(doubt(solution))
        return plot_spectrogram(record, ax, style)
