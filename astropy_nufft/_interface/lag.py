"""The delay between two series."""

import math
from typing import Any

from .._base.exceptions import pass_on
from .._model.meaning import Measure
from .._model.pairs.lag import find_delay
from .._records.arrays import frozen, with_unit
from .._records.lags import LagPlot
from .._records.measure import measure_of
from .pairs import Inputs, read_pair
from .types import Number, Numbers

#: Prior: the chance that an echo brightens when its source does.
_ALIKE = 0.98


class Lag:
    """The delay of one series behind another, as `time_lag` returns it."""

    def __init__(self, record: LagPlot) -> None:
        self._record, self._delay = record, record.delay
        self._unit = record.coordinate.unit

    @property
    def lag(self) -> Number:
        """The top of the most probable peak. Positive if ``second`` follows."""
        return with_unit(self._delay.lag, self._unit)

    @property
    def lag_error(self) -> Number:
        """The distance from `lag` within which 68% of all the probability lies."""
        return with_unit(self._delay.error, self._unit)

    @property
    def lags(self) -> Numbers:
        """Evenly spaced lags that cover the range searched."""
        return frozen(self._delay.lags, self._unit)

    @property
    def probability(self) -> Numbers:
        """The probability of each of `lags`. It adds up to one.

        The chance that the series are unrelated is spread evenly over it.
        """
        return frozen(self._delay.probability, None)

    @property
    def false_alarm_probability(self) -> float:
        """The chance that the series are unrelated, from even odds beforehand."""
        return self._delay.unrelated

    @property
    def warning(self) -> str:
        """Why the lag is in doubt, or an empty string if it is not."""
        return self._delay.doubt

    def plot(self, axes: Any = None) -> Any:
        """Draw the probability of each lag, and the series with the lag taken out.

        Parameters
        ----------
        axes : pair of `~matplotlib.axes.Axes`, optional
            Where to draw each. By default, in a new figure.

        Returns
        -------
        pair of `~matplotlib.axes.Axes`
        """
        from .._plotting.lags import plot_lag

        return plot_lag(self._record, axes)

    def __repr__(self) -> str:
        lag, error = self._delay.lag, self._delay.error
        digits = max(1 - math.floor(math.log10(error)), 0)
        unit = "" if self._unit is None else f" {self._unit}"
        doubt = ", in doubt" if self.warning else ""
        return f"<Lag {lag:.{digits}f} +/- {error:.{digits}f}{unit}{doubt}>"


def _range(inputs: Inputs, maximum_lag: Any) -> tuple[float, float]:
    """The lags that are allowed, and at which the series overlap, in spans."""
    pair, limit = inputs.pair, 0.5
    if maximum_lag is not None:
        limit = inputs.coordinate.length(maximum_lag, "maximum_lag") / pair.span
    least, most = pair.overlap
    if max(least, -most) >= limit:
        ends = (
            with_unit(x * pair.span, inputs.coordinate.unit)
            for x in (limit, least, most)
        )
        raise ValueError(
            "The series do not overlap at any lag up to {:.6g}: they do from {:.6g} to "
            "{:.6g}. Check that their times have one origin, or raise "
            "maximum_lag.".format(*ends)
        )
    return max(least, -limit), min(most, limit)


def _positive(units: tuple[Any, Any]) -> float:
    """The chance that the values rise together. A magnitude falls as a flux rises."""
    measures = [measure_of(unit) for unit in units]
    if measures.count(Measure.MAGNITUDE) != 1:
        return _ALIKE
    return 1 - _ALIKE if Measure.FLUX in measures else 0.5


def time_lag(first: Any, second: Any, *, maximum_lag: Number | None = None) -> Lag:
    """Find the delay between two unevenly sampled series, without interpolating.

    The series share a red continuum. Either may see it smoothed, and each has its own
    scale, offset, drift and white noise. All these are fitted again at each lag.

    Parameters
    ----------
    first, second : tuple or `~astropy.table.Table`
        Each is ``(t, y)``, ``(t, y, dy)``, or a table with the columns ``time`` and
        ``value`` or ``flux``, as from `read_light_curve` or lightkurve. Their times
        need one origin, but may differ in number and unit. ``dy`` may be understated.
    maximum_lag : float or `~astropy.units.Quantity`, optional
        The greatest lag to consider, of either sign. By default, half the span of the
        longer series.

    Returns
    -------
    Lag
        In the unit of the first series' times, or in days for `~astropy.time.Time`.
        It is positive when ``second`` follows ``first``.

    Warns
    -----
    AccuracyWarning
        If the series may be unrelated, several lags compete, or the lag may lie beyond
        ``maximum_lag``.

    Raises
    ------
    ValueError
        If the series overlap at no allowed lag.

    See Also
    --------
    cross_spectrum : A lag for each band of frequency.

    Notes
    -----
    :doc:`/lags` gives the model and its limits.

    Examples
    --------
    A simulated random walk, seen again 12 days later on other nights:

    >>> import numpy as np
    >>> from astropy_nufft import time_lag
    >>> rng = np.random.default_rng(0)
    >>> walk = rng.normal(size=400).cumsum()
    >>> t1, t2 = rng.choice(np.arange(50, 400), (2, 120), replace=False)
    >>> y1, y2 = [walk[t1], 3 * walk[t2 - 12]] + rng.normal(0, 0.3, (2, 120))
    >>> round(time_lag((t1, y1, 0.3), (t2, y2, 0.3)).lag)
    12
    """
    inputs = read_pair(first, second)
    delay = find_delay(
        inputs.pair, *_range(inputs, maximum_lag), _positive(inputs.units)
    )
    pass_on(delay.doubt)
    return Lag(LagPlot(delay, inputs.samples, inputs.coordinate, inputs.units[0]))
