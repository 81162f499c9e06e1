"""The periodogram's methods for the times of minima and maxima."""

from typing import TYPE_CHECKING

from astropy.table import QTable

from .._base.exceptions import pass_on
from .fits import FitMethods
from .timing import Question, extrema_plot, prediction_table
from .types import Number, Times

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TimingMethods(FitMethods):
    def minima(
        self, frequency: Number | None = None, *, epoch: Times | None = None
    ) -> QTable:
        """The time of each primary minimum of light, and its O-C.

        The mean cycle is shifted to fit each, under the star's own noise. Each minimum
        may have its own level and depth, and the period may change.

        Parameters
        ----------
        frequency : float or `~astropy.units.Quantity`, optional
            That of the ephemeris. By default it is the first row of ``periods()`` that
            has eclipses, or else the first row.
        epoch : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
            The time of cycle zero, in the same form as ``t``. By default it lies near
            the middle of the data.

        Returns
        -------
        `~astropy.table.QTable`
            A row for each minimum that has five samples, on both of its flanks.

            - ``cycle``: the whole periods since the epoch. None is skipped or repeated,
              however large the O-C grows.
            - ``time`` and ``time_error``.
            - ``o_minus_c``: ``time - (epoch + cycle * period)``, positive if late.

            ``meta`` holds that ``epoch`` and ``period``, and the entries of `periods`.
        """
        question = Question(False, frequency=frequency, epoch=epoch)
        record, doubt = extrema_plot(self._star, question)
        pass_on(doubt)
        return record.table

    def maxima(
        self, frequency: Number | None = None, *, epoch: Times | None = None
    ) -> QTable:
        """The time of each cycle's maximum of light, and its O-C.

        The arguments and the table are as for `minima`.
        """
        question = Question(True, frequency=frequency, epoch=epoch)
        record, doubt = extrema_plot(self._star, question)
        pass_on(doubt)
        return record.table

    def predict_minima(
        self,
        start: Times,
        stop: Times,
        *,
        frequency: Number | None = None,
        epoch: Times | None = None,
    ) -> QTable:
        """The times of the primary minima that are due between two times.

        Parameters
        ----------
        start, stop : float, `~astropy.units.Quantity` or `~astropy.time.Time`
            In the same form as ``t``. They may lie up to 1000 spans from the data, and
            100,000 cycles apart.
        frequency, epoch : optional
            As for `minima`. They choose the signal and number its cycles. The times
            come from the data.

        Returns
        -------
        `~astropy.table.QTable`
            ``cycle``, ``time`` and ``time_error``, with the ``meta`` of `minima`. The
            error grows as far as the phase or the period has wandered in the data. It
            cannot allow for a kind of change that they do not show.
        """
        question = Question(False, frequency=frequency, epoch=epoch)
        table, doubt = prediction_table(self._star, question, start, stop)
        pass_on(doubt)
        return table

    def predict_maxima(
        self,
        start: Times,
        stop: Times,
        *,
        frequency: Number | None = None,
        epoch: Times | None = None,
    ) -> QTable:
        """The times of the maxima of light that are due between two times.

        The arguments and the table are as for `predict_minima`.
        """
        question = Question(True, frequency=frequency, epoch=epoch)
        table, doubt = prediction_table(self._star, question, start, stop)
        pass_on(doubt)
        return table

    def _plot_extrema(self, question: Question, ax: "Axes | None") -> "Axes":
        from .._plotting.changes import plot_extrema

        record, doubt = extrema_plot(self._star, question)
        pass_on(doubt)
        return plot_extrema(record, ax)

    def plot_minima(
        self,
        frequency: Number | None = None,
        ax: "Axes | None" = None,
        *,
        epoch: Times | None = None,
    ) -> "Axes":
        """Draw the O-C of `minima` and its curve, by default on pyplot's axes."""
        return self._plot_extrema(Question(False, frequency=frequency, epoch=epoch), ax)

    def plot_maxima(
        self,
        frequency: Number | None = None,
        ax: "Axes | None" = None,
        *,
        epoch: Times | None = None,
    ) -> "Axes":
        """Draw the O-C of `maxima` and its curve, by default on pyplot's axes."""
        return self._plot_extrema(Question(True, frequency=frequency, epoch=epoch), ax)
