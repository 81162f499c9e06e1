"""The part of the periodogram that is LombScargle's own: grids, fits, statistics."""

from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta
from astropy.timeseries import LombScargle

from .._base.config import check_size
from .._base.exceptions import pass_on
from .._records.arrays import difference_unit, with_unit
from .._records.coordinate import as_time
from .false_alarms import FalseAlarms
from .state import State
from .types import Number, Numbers, Times, Values


class LombScargleMethods(State):
    """The methods that Astropy's LombScargle answers."""

    def _lomb_scargle(self, fits: bool = True) -> LombScargle:
        """Astropy's periodogram of the same data, copies included.

        Without ``fits``, it is only good for what depends on the sampling alone.
        """
        curve, _, unit, places, *_ = self._loaded
        samples, t, order = curve.samples.whole, self.t, np.argsort(places)
        y = samples.y[0] - curve.samples.with_copies(curve.systematics() if fits else 0)
        y = with_unit(y[order], difference_unit(unit))
        if not fits and isinstance(t, Time | TimeDelta):
            t = samples.x.high[0, order] << u.day
        settings = self.fit_mean, self.center_data, self.nterms, self.normalization
        return LombScargle(t, y, self.dy, *settings)

    def _grid(
        self, per_peak: float, factor: float, minimum: Any, maximum: Any
    ) -> dict[str, Any]:
        """Checked arguments for LombScargle's frequency grid."""
        for name, value in ("samples_per_peak", per_peak), ("nyquist_factor", factor):
            if not 0 < value < np.inf:
                raise ValueError(f"{name} must be a positive number, not {value!r}.")
        low, high = self._star.limits(minimum, maximum)
        if high is None and (low or 0) > factor * len(self.t) / 2 / self._star.span:
            raise ValueError(
                "minimum_frequency lies above the default range. Give "
                "maximum_frequency too."
            )
        unit = self._coordinate.frequency_unit
        return {
            "samples_per_peak": per_peak,
            "nyquist_factor": factor,
            "minimum_frequency": None if low is None else with_unit(low, unit),
            "maximum_frequency": None if high is None else with_unit(high, unit),
        }

    def _independent_grid(self, *arguments: Any) -> dict[str, Any]:
        """`_grid`, without the frequencies that repeat lower ones exactly."""
        grid = self._grid(*arguments)
        low, high = self._lomb_scargle(False).autofrequency(
            **grid, return_freq_limits=True
        )
        nyquist = with_unit(
            self._curve.samples.nyquist, self._coordinate.frequency_unit
        )
        if low < nyquist < high:
            grid["maximum_frequency"] = nyquist
        return grid

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        return_freq_limits: bool = False,
    ) -> Numbers | tuple[Number, Number]:
        """LombScargle's even grid of frequencies.

        Parameters
        ----------
        samples_per_peak : float, optional
            Frequencies across the width of one peak.
        nyquist_factor : float, optional
            The default top of the range, in units of the mean Nyquist frequency.
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`
            The range, optionally. They need units if the times have them.
        return_freq_limits : bool, optional
            Return only the first and the last frequency.
        """
        grid = self._grid(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        periodogram = self._lomb_scargle(False)
        low, high = periodogram.autofrequency(**grid, return_freq_limits=True)
        if return_freq_limits:
            return low, high
        width = float(self._coordinate.frequencies(high - low, "frequency"))
        remedy = "Narrow the frequency range, or lower samples_per_peak"
        check_size(width * self._star.span * samples_per_peak, "frequencies", remedy)
        return periodogram.autofrequency(**grid)

    def offset(self) -> Number:
        """The weighted mean that ``center_data`` removes, or zero."""
        return self._lomb_scargle().offset()

    def model_parameters(self, frequency: Number, units: bool = True) -> Numbers:
        """The best offset, sine and cosine terms at one frequency, fitted alone.

        See `astropy.timeseries.LombScargle.model_parameters`.
        """
        return self._lomb_scargle().model_parameters(frequency, units)

    def design_matrix(self, frequency: Number, t: Times | None = None) -> Numbers:
        """The design matrix at one frequency.

        See `astropy.timeseries.LombScargle.design_matrix`.
        """
        return self._lomb_scargle().design_matrix(frequency, as_time(t))

    def _noise_doubt(self, method: str | None = None) -> str:
        """Why the analytic statistics of the power mean nothing, if they do not."""
        if count := self._curve.samples.n_copies:
            return (
                f"As in LombScargle, the {count} copies count here as independent "
                "samples, so noise will seem significant. Remove them, or use peaks()."
            )
        if self.normalization != "psd" or self.dy is not None or method == "bootstrap":
            return ""
        return (
            "With normalization='psd' and no dy, the noise is taken to have a variance "
            "of 1 in the data's unit, as in LombScargle, so this result is meaningless "
            "for any other noise. Give dy, or use normalization='standard'."
        )

    def _false_alarms(self, grid: dict[str, Any]) -> FalseAlarms:
        ends = self._lomb_scargle(False).autofrequency(**grid, return_freq_limits=True)
        low, high = (float(self._coordinate.frequencies(f, "frequency")) for f in ends)
        return FalseAlarms(self._star, low, high, self.normalization)

    def distribution(self, power: Values, cumulative: bool = False) -> Numbers:
        """The density of ``power`` at one frequency, for Gaussian white noise.

        See `astropy.timeseries.LombScargle.distribution`.
        """
        pass_on(self._noise_doubt())
        return self._lomb_scargle().distribution(power, cumulative)

    def false_alarm_probability(
        self,
        power: Values,
        method: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        method_kwds: dict[str, Any] | None = None,
    ) -> Numbers:
        """The chance that noise alone gives a highest peak of ``power``.

        The arguments are those of
        `astropy.timeseries.LombScargle.false_alarm_probability`. With no ``method``,
        the noise includes any red noise that was fitted. With a ``method``, or if the
        noise is white, the result is Astropy's, by ``"baluev"`` unless you choose. If
        the times lie on a true grid, only frequencies below its Nyquist frequency
        count as trials.

        Red noise is highest at low frequencies. To judge a weaker, faster peak, raise
        ``minimum_frequency`` or read its row of `peaks`.

        With ``normalization="psd"`` and no ``dy``, every method but ``"bootstrap"``
        assumes noise of unit variance, and an `AccuracyWarning` says so.
        """
        grid = self._independent_grid(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        pass_on(self._noise_doubt(method))
        compute = partial(
            self._lomb_scargle().false_alarm_probability,
            method=method or "baluev",
            method_kwds=method_kwds,
            **grid,
        )
        white = compute(power)
        if method or not (alarms := self._false_alarms(grid)).is_red:
            return white
        unit = getattr(power, "unit", None)
        chance = alarms.probability(
            np.asarray(power, float), lambda p: np.asarray(compute(with_unit(p, unit)))
        )
        return with_unit(chance, getattr(white, "unit", None))

    def false_alarm_level(
        self,
        false_alarm_probability: Values,
        method: str | None = None,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        method_kwds: dict[str, Any] | None = None,
    ) -> Numbers:
        """The inverse of `false_alarm_probability`: the power that has this chance.

        If red noise makes up nearly all the variance, no power may be as rare. The
        result is then the highest that there can be, such as one for ``"standard"``.
        """
        grid = self._independent_grid(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        pass_on(self._noise_doubt(method))
        compute = self._lomb_scargle().false_alarm_level
        chance = false_alarm_probability
        white = compute(chance, method or "baluev", method_kwds=method_kwds, **grid)
        if method or not (alarms := self._false_alarms(grid)).is_red:
            return white
        level = alarms.level(np.asarray(chance, float), np.asarray(white))
        return with_unit(level, getattr(white, "unit", None))
