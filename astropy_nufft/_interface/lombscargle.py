"""The part of the periodogram that is LombScargle's own: grids, fits, statistics."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from astropy.timeseries import LombScargle

from .._base.config import check_size
from .._records.arrays import with_unit
from .._records.coordinate import Coordinate, as_time


class LombScargleMethods(ABC):
    """Methods that Astropy's `~astropy.timeseries.LombScargle` answers."""

    _coordinate: Coordinate
    _span: float
    #: Above this frequency, a true grid of times repeats itself.
    _nyquist: float
    t: Any

    @abstractmethod
    def _lomb_scargle(self, fits: bool = True, **changes: Any) -> LombScargle:
        """Astropy's periodogram of the same data.

        Without ``fits``, it is only good for what depends on the sampling alone.
        """

    def _limits(self, minimum: Any, maximum: Any) -> tuple[float | None, float | None]:
        """A frequency range as plain numbers."""
        low = high = None
        if minimum is not None:
            values = self._coordinate.frequencies(minimum, "minimum_frequency")
            if values.ndim or values < 0:
                raise ValueError("minimum_frequency must be one number, zero or more.")
            low = float(values)
        if maximum is not None:
            high = self._coordinate.frequency(maximum, "maximum_frequency")
        if low is not None and high is not None and low > high:
            raise ValueError("minimum_frequency exceeds maximum_frequency. Swap them.")
        return low, high

    def _grid(
        self, per_peak: float, factor: float, minimum: Any, maximum: Any
    ) -> dict[str, Any]:
        """Checked arguments for LombScargle's frequency grid."""
        for name, value in ("samples_per_peak", per_peak), ("nyquist_factor", factor):
            if not 0 < value < np.inf:
                raise ValueError(f"{name} must be a positive number, not {value!r}.")
        low, high = self._limits(minimum, maximum)
        if high is None and (low or 0) > factor * len(self.t) / 2 / self._span:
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
        nyquist = with_unit(self._nyquist, self._coordinate.frequency_unit)
        if low < nyquist < high:
            grid["maximum_frequency"] = nyquist
        return grid

    def autofrequency(
        self,
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        return_freq_limits: bool = False,
    ) -> Any:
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
        check_size(width * self._span * samples_per_peak, "frequencies", remedy)
        return periodogram.autofrequency(**grid)

    def offset(self) -> Any:
        """The weighted mean that ``center_data`` removes, or zero."""
        return self._lomb_scargle().offset()

    def model_parameters(self, frequency: Any, units: bool = True) -> Any:
        """The best offset, sine and cosine terms at one frequency, fitted alone.

        See `astropy.timeseries.LombScargle.model_parameters`.
        """
        return self._lomb_scargle().model_parameters(frequency, units)

    def design_matrix(self, frequency: Any, t: Any = None) -> Any:
        """The design matrix at one frequency.

        See `astropy.timeseries.LombScargle.design_matrix`.
        """
        return self._lomb_scargle().design_matrix(frequency, as_time(t))

    def distribution(self, power: Any, cumulative: bool = False) -> Any:
        """The density of ``power`` at one frequency, for Gaussian white noise.

        See `astropy.timeseries.LombScargle.distribution`.
        """
        return self._lomb_scargle().distribution(power, cumulative)

    def false_alarm_probability(
        self,
        power: Any,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: dict[str, Any] | None = None,
    ) -> Any:
        """The chance that white noise alone gives a highest peak of ``power``.

        Noise gives LombScargle's periodogram, so the arguments and the result are
        those of `astropy.timeseries.LombScargle.false_alarm_probability`. If the
        times lie on a true grid, only frequencies below its Nyquist frequency count
        as trials.
        """
        grid = self._independent_grid(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        compute = self._lomb_scargle().false_alarm_probability
        return compute(power, method, method_kwds=method_kwds, **grid)

    def false_alarm_level(
        self,
        false_alarm_probability: Any,
        method: str = "baluev",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Any = None,
        maximum_frequency: Any = None,
        method_kwds: dict[str, Any] | None = None,
    ) -> Any:
        """The inverse of `false_alarm_probability`: the power that has this chance."""
        grid = self._independent_grid(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        compute = self._lomb_scargle().false_alarm_level
        return compute(false_alarm_probability, method, method_kwds=method_kwds, **grid)
