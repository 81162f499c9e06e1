"""The periodogram's methods for what changes with time."""

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from .._base.config import check_size
from .._base.exceptions import pass_on
from .._model.results import changes
from .._model.results.doubts import doubt
from .._model.results.solution import Solution
from .._records.arrays import difference_unit, with_unit
from .._records.figures import Spectrogram
from .extrema import TimingMethods
from .track import segments, track_plot
from .types import Number, Numbers, Times

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: A spectrogram has this many frequencies for each cycle over a segment.
_OVERSAMPLING = 4


class ChangeMethods(TimingMethods):
    def track(
        self,
        frequency: Number | None = None,
        segment: Number | None = None,
        *,
        step: Number | None = None,
    ) -> QTable:
        """A signal's period, amplitude and phase through time, free of other signals.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`, optional
            That of one line, from `peaks`. Phases are measured against exactly this. By
            default the signal that `minima` times is followed, with all its harmonics.
        segment : float, `~astropy.units.Quantity` or `~astropy.time.TimeDelta`, optional
            The length of time for each measurement. By default it is as short as the
            signal allows, and segments with too few samples are left out.
        step : optional
            The time from one segment to the next. By default half a segment, and then
            neighbours share half their samples.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each segment. One with fewer than four samples has NaN.

            - ``time``: the segment's centre.
            - ``amplitude``, ``phase`` and their errors, as in `peaks`: those of the
              line, or of the signal's strongest harmonic. Phases are unwrapped.
            - ``delay`` and its error: the O-C, or how late the cycles come compared
              with their mean.
            - ``n_samples``.
            - ``period`` and its error: the mean over the segment, from a curve through
              the whole O-C. It changes only as far as the data show that it does.

        Notes
        -----
        A modulated line has sidebands, which count as part of it: they are lines
        nearer than one cycle a segment that have a partner on its other side. Make a
        neighbour ``known`` to keep it out in any case.
        """  # noqa: E501
        record, doubt = track_plot(self._star, (None, None), frequency, segment, step)
        pass_on(doubt)
        return record.table

    def plot_track(
        self,
        frequency: Number | None = None,
        segment: Number | None = None,
        axes: "tuple[Axes, ...] | None" = None,
        *,
        step: Number | None = None,
    ) -> "tuple[Axes, ...]":
        """Draw `track`'s amplitudes and delays, and its periods on any third axes.

        A new figure has all three, unless ``frequency`` is given.
        """
        from .._plotting.changes import plot_track

        record, doubt = track_plot(self._star, (None, None), frequency, segment, step)
        pass_on(doubt)
        return plot_track(record, axes, 3 if frequency is None else 2)

    def _spectrogram(
        self, segment: Any, step: Any, minimum: Any, maximum: Any
    ) -> tuple[Spectrogram, Solution]:
        centres, length = segments(self._star, segment, step)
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
            self._star.time(record.centres - self._star.span / 2),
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
        by: str = "frequency",
        **style: Any,
    ) -> "Axes":
        """Draw `spectrogram`, ``by`` ``"frequency"`` or ``"period"``.

        ``style`` is passed to Matplotlib's ``pcolormesh``.
        """
        from .._plotting.axes import by_period
        from .._plotting.changes import plot_spectrogram

        is_period = by_period(by)
        record, solution = self._spectrogram(
            segment, step, minimum_frequency, maximum_frequency
        )
        pass_on(doubt(solution))
        return plot_spectrogram(record, ax, is_period, style)
