"""The periodogram class."""

from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable, Table
from numpy.typing import ArrayLike

from .._base.exceptions import pass_on
from .._model.light_curve import LightCurve
from .._model.results.doubts import doubt as doubt_about
from .._model.results.precision import detection_limit
from .._records.arrays import difference_unit, with_unit
from .._records.choices import choose, count, probability
from .._records.coordinate import as_time, stack
from .._records.measure import meaning_of
from .._records.spectrum import SpectrumRecord
from .changes import ChangeMethods
from .data import dropping_quietly
from .elements import orbit_table
from .options import prepare_options
from .oscillations import echelle_plot, oscillation_table
from .peaks import peak_table
from .power import NORMALIZATIONS
from .signals import SignalMethods
from .spectrum import Spectrum, spectrum_of
from .star import Star
from .state import Loaded, units_of
from .timeseries import steering_columns, table_columns, table_meta
from .types import Normalization, Number, Numbers, Prior, Solver, Taper, Times, Values

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ToeplitzPeriodogram(ChangeMethods):
    """A periodogram without the aliases of the sampling.

    It is called like `~astropy.timeseries.LombScargle`. Its power is what that class
    would have given had the signal been sampled evenly over the same span, as far as
    the data determine it: the periodogram of a fitted model on an even grid, plus the
    plain periodogram of the residual.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        Times, in any order.
    y : array-like or `~astropy.units.Quantity`
        Real values. NaN and masked samples are dropped, and copies of a sample count
        once, each with a warning.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        Standard errors.
    fit_mean, center_data : bool, optional
        Whether each frequency's fit has an offset, and whether the mean is removed.
    nterms : int, optional
        Harmonics in each frequency's fit.
    normalization : {"standard", "model", "log", "psd"}, optional
        As for `~astropy.timeseries.LombScargle`.
    bandwidth : float or `~astropy.units.Quantity`, optional
        The highest frequency in the signal. By default the fit covers the default
        `autopower` range and any frequency asked for. If nothing higher is asked for,
        it still goes higher when the data clearly hold a line there.
    width, period, taper, solver : optional
        As for `fourier_spectrum`.
    prior : {"auto", "adaptive", "none", "flat"} or callable, optional
        ``"auto"`` takes the exact solution where the data bear it out, and otherwise
        ``"adaptive"``, which fits the significant signals together with a drift, a
        continuum and white noise with heavy tails.
    groups : array-like, optional
        A label for each sample, such as its instrument. Each gets its own offset.
    known : array-like, `~astropy.units.Quantity` or table, optional
        Frequencies that are always fitted and listed. Plain values are held fixed. In
        a table, such as one from `peaks` or `periods`, ``frequency`` is where each
        starts and ``frequency_error`` is the width of its prior.
    regressors : array-like, list, dict or table, optional
        One or more columns, such as the airmass, that are fitted linearly together with
        everything else. ``meta["regressors"]`` of `peaks` gives their coefficients, by
        name or as x1, x2 and so on. A sample with NaN in any is dropped.
    exposure : float, array-like, `~astropy.units.Quantity` or `~astropy.time.TimeDelta`, optional
        The time over which each sample was averaged, with ``t`` at its middle. The
        lines' amplitudes and phases are then the star's own.

    Examples
    --------
    Two simulated modes, seen for four hours on each of 30 nights:

    >>> import numpy as np
    >>> from astropy_nufft import ToeplitzPeriodogram
    >>> rng = np.random.default_rng(1)
    >>> t = (np.arange(30)[:, None] + rng.uniform(0, 4 / 24, (30, 10))).ravel()
    >>> y = np.sin(2 * np.pi * 7.3 * t) + 0.4 * np.sin(2 * np.pi * 9.1 * t)
    >>> y += rng.normal(0, 0.05, t.size)
    >>> periodogram = ToeplitzPeriodogram(t, y, 0.05)
    >>> frequency, power = periodogram.autopower()
    >>> periodogram.peaks()["frequency"].value.round(2)
    array([7.3, 9.1])
    """  # noqa: E501

    def __init__(
        self,
        t: Times,
        y: Values,
        dy: Values | None = None,
        fit_mean: bool = True,
        center_data: bool = True,
        nterms: int = 1,
        normalization: Normalization = "standard",
        *,
        bandwidth: Number | None = None,
        width: Number | None = None,
        period: Number | None = None,
        taper: Taper | None = None,
        prior: Prior = "auto",
        solver: Solver = "auto",
        groups: ArrayLike | None = None,
        known: Values | Table | None = None,
        regressors: Any = None,
        exposure: Times | None = None,
    ) -> None:
        self.fit_mean, self.center_data, self.nterms = fit_mean, center_data, nterms
        self.normalization = choose(normalization, "normalization", NORMALIZATIONS)
        self._columns = {
            "groups": groups,
            "regressors": regressors,
            "exposure": exposure,
        }
        self._options: dict[str, Any] = {
            "bandwidth": bandwidth,
            "width": width,
            "period": period,
            "taper": taper,
            "prior": prior,
            "solver": solver,
        }
        self._known, self._meta = known, table_meta(y, t)
        self._take(t, y, dy)

    def _load(self, t: Any, y: Any, dy: Any, *_: Any) -> Loaded:
        data, regressors = self._steered(t, y, dy, self._columns["groups"])
        if data.samples.steering and self._options["prior"] not in ("auto", "adaptive"):
            raise ValueError(
                "known, regressors and exposure belong to the fit of lines. Leave "
                "prior at 'auto', or give 'adaptive'."
            )
        self.nterms = count(self.nterms, "nterms", least=0)
        centre, (coordinate, unit) = self.center_data or self.fit_mean, units_of(data)
        options = prepare_options(data, **self._options, centre=centre)
        meaning = meaning_of(data.unit, coordinate.unit)
        curve = LightCurve(data.samples, options, self.nterms, meaning)
        return Loaded(curve, coordinate, unit, data.places, regressors)

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        signal_column_name: str | None = None,
        uncertainty: str | Values | None = None,
        **kwargs: Any,
    ) -> "ToeplitzPeriodogram":
        """Make a periodogram from a time series.

        As in Astropy, NaN and masked rows are dropped without a warning. They are
        counted in the diagnostics.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or other table
            Also a `~astropy.timeseries.BinnedTimeSeries`, a lightkurve
            ``LightCurve``, or any table with a ``time`` column.
        signal_column_name : str, optional
            The column of values. Without it, the columns of `read_light_curve`
            (``value``, ``error``, ``group``) or of lightkurve (``flux``,
            ``flux_err``) are used.
        uncertainty : str, float or `~astropy.units.Quantity`, optional
            The column of errors, or one error for all.
        **kwargs
            Passed to the class. ``groups`` and ``exposure`` may name a column, and
            ``regressors`` one or several.
        """
        t, y, dy, kwargs["groups"] = table_columns(
            timeseries, signal_column_name, uncertainty, kwargs.get("groups")
        )
        kwargs |= steering_columns(timeseries, kwargs)
        with dropping_quietly():
            return cls(t, y, dy, **kwargs)

    def __repr__(self) -> str:
        prior = self._curve.options.prior
        span = f"{self._star.span:.6g} {self._coordinate.unit or ''}".strip()
        return (
            f"<ToeplitzPeriodogram: {len(self.y)} samples over {span}, "
            f"prior={'callable' if callable(prior) else prior!r}, "
            f"nterms={self.nterms}, normalization={self.normalization!r}>"
        )

    def spectrum(self) -> Spectrum:
        """The fitted Fourier series, with its amplitudes, PSD and diagnostics."""
        series = self._curve.series()
        pass_on(series.diagnostics.warning)
        return spectrum_of(
            SpectrumRecord(series, (self._coordinate,), self._data_unit, False)
        )

    def model(self, t: Times, frequency: Number | None = None) -> Numbers:
        """The fitted signal at times ``t``.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Times of the same kind as the data's. They may lie in gaps.
        frequency : float or `~astropy.units.Quantity`, optional
            With it, this is LombScargle's fit at that one frequency. Without it,
            this is the whole reconstruction, free of any taper, group offsets,
            regressors and exposure. It has any ramps and nightly pattern, and the
            data's jumps and gains unless there are groups.
        """
        if frequency is not None:
            values = self._lomb_scargle().model(as_time(t), frequency)
            return with_unit(getattr(values, "value", values), self._data_unit)
        parts = self._coordinate.known_positions(t, "t")
        values, doubt = self._curve.reconstruct(stack([parts]), 0.0)
        pass_on(doubt)
        return with_unit(values.reshape(np.shape(parts[0])), self._data_unit)

    def model_error(self, t: Times) -> Numbers:
        """The standard error of ``model(t)``, as an estimate of the noise-free signal.

        It covers the lines' parameters, the drift and the continuum, and grows in gaps
        and beyond the data. It does not cover a wrong alias, or the white noise that a
        new sample would have.
        """
        parts = self._coordinate.known_positions(t, "t")
        error, doubt = self._curve.reconstruction_error(stack([parts]))
        pass_on(doubt)
        unit = difference_unit(self._data_unit)
        return with_unit(error.reshape(np.shape(parts[0])), unit)

    def detection_limit(
        self, frequency: Values, false_alarm_probability: float = 0.01
    ) -> Numbers:
        """The amplitude that a line needs to be significant in this star's noise.

        Noise helps a line as often as it hinders it, so `peaks` lists about half of
        the lines of this amplitude, and nearly all of those 1.5 times as large.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape. If it goes above the default range, the band searched is
            taken to end at its highest value, as for `power`.
        false_alarm_probability : float, optional
            The chance that noise gives so strong a line anywhere in that band.
        """
        if not 0 < false_alarm_probability < 1:
            raise ValueError(
                "false_alarm_probability must lie between 0 and 1, not "
                f"{false_alarm_probability}."
            )
        values = np.abs(self._coordinate.frequencies(frequency, "frequency"))
        solution = self._curve.solution(values.max(initial=0))
        cycles = values.ravel() * solution.span
        limit = detection_limit(solution, cycles, false_alarm_probability)
        pass_on(doubt_about(solution))
        return with_unit(limit.reshape(values.shape), difference_unit(self._data_unit))

    def peaks(
        self,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        *,
        max_peaks: int | None = None,
        threshold: float = 0.01,
    ) -> QTable:
        """The significant sinusoids, strongest first, from one joint fit off the grid.

        A signal of `periods`, whatever its shape, has a row for each harmonic.

        Parameters
        ----------
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The range to list. By default it runs from one cycle over the span to the
            top of the default `autopower` range, or further if the data clearly hold
            a line above that.
        max_peaks : int, optional
            The most rows. Weaker lines are still fitted.
        threshold : float, optional
            The highest false-alarm probability to list. With 1, every line of the
            usual fit is listed, however doubtful. If there is none, but a continuum
            gives the plain periodogram a high peak, that is listed.

        Returns
        -------
        `~astropy.table.QTable`
            Each row is ``amplitude * cos(2 pi frequency (t - origin) + phase)``.

            - ``name``: f1, f2 and so on. Independent modes are numbered first.
            - ``frequency``, ``period``, ``amplitude``, ``phase``, and for each a
              column such as ``frequency_error``, its standard error.
            - ``snr``: the amplitude over the mean amplitude of the noise near it.
            - ``false_alarm_probability``: the chance that this star's noise
              gives so strong a line anywhere in the band searched.
            - ``combination``: such as ``2f1``, ``f1+f2`` or ``f1-s``, or empty. A
              harmonic or a sum has the frequency that its parents give it.
            - ``alias``: a frequency that fits nearly as well (the odds are under
              100 to 1), or NaN.
            - ``probability``: the chance that this frequency is the line's, and not
              one of its aliases in the range.
            - ``steady``: False if the amplitude or phase changes or wanders. The row
              then gives usual values, and its errors allow for that. See `track`.
            - ``known``: whether it was given. Such a line is listed however weak it is,
              and its false-alarm probability is that at its own frequency.
            - ``splitting``: the spacing ``s`` of an even multiplet, or NaN.
            - ``period_ratio``: if there are two or three independent modes, the period
              of each but the slowest over that one's. Otherwise NaN.

            ``meta`` holds ``origin`` (the first time), ``stop_reason``, the range,
            counts of samples, copies, outliers, jumps and fitted lines, and
            ``residual_rms``. Any ``jumps``, ``ramps`` and ``nightly_rms`` tell
            what was put down to the :doc:`instrument </instrument>`.
            With regressors, ``regressors`` holds each one's ``coefficient`` and
            ``error``.

        Notes
        -----
        The errors are those in the noise that `continuum` describes.
        They do not cover a wrong alias. ``prior`` and ``taper`` do not affect this
        table.
        """  # noqa: E501
        limits = self._star.limits(minimum_frequency, maximum_frequency)
        max_peaks = None if max_peaks is None else count(max_peaks, "max_peaks")
        table, doubt = peak_table(self._star, limits, max_peaks, probability(threshold))
        pass_on(doubt)
        return table

    def orbits(
        self,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        *,
        threshold: float = 0.01,
    ) -> QTable:
        """The Keplerian elements of the steady `periods`, in radial velocities.

        All orbits are fitted together, with the offsets, any activity and the noise.
        Values with no unit are taken as velocities. Each row is
        ``semi_amplitude * (cos(nu + omega) + eccentricity * cos(omega))``, where ``nu``
        is the true anomaly, and positive velocities recede.

        Parameters
        ----------
        minimum_frequency, maximum_frequency, threshold : optional
            As for `periods`.

        Returns
        -------
        `~astropy.table.QTable`
            ``period``, ``semi_amplitude``, ``eccentricity``, ``omega`` and
            ``periastron_time``, each with its ``_error``; and then
            ``false_alarm_probability`` and ``probability``, as in `periods`. ``omega``
            is the star's argument of periastron, from 0 to 2 pi. The companion's is pi
            more.

        Notes
        -----
        Noise makes any orbit look eccentric, so that bias is taken off, and a circular
        orbit often gets exactly 0. The errors of ``omega`` and ``periastron_time`` then
        reach a third of a turn, but the two together still give the right curve.
        """
        limits = self._star.limits(minimum_frequency, maximum_frequency)
        table, doubt = orbit_table(self._star, limits, probability(threshold))
        pass_on(doubt)
        return table

    def oscillations(
        self,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        *,
        threshold: float = 0.01,
    ) -> QTable:
        """The frequency of maximum power and the large separation of solar-like modes.

        Models of the spectrum are seen through the sampling's window, so the daily
        alias of one site cannot pass for the separation. Do not filter the data first.

        Parameters
        ----------
        minimum_frequency, maximum_frequency : float or `~astropy.units.Quantity`, optional
            The range of numax. By default it runs from 40 cycles over the span to the
            Nyquist frequency, or a little beyond if the modes' pattern says so.
        threshold : float, optional
            The highest false-alarm probability to list.

        Returns
        -------
        `~astropy.table.QTable`
            One row, or none. Frequencies are in microhertz if the times have a unit.

            - ``numax`` and its error: the centre of a Gaussian envelope of power.
            - ``delta_nu`` and its error: the spacing of radial modes near numax. They
              are NaN if the envelope is significant and the spacing is not.
            - ``false_alarm_probability``: the chance that granulation and noise alone
              give so clear an envelope anywhere in the range.
        """  # noqa: E501
        limits = self._star.limits(minimum_frequency, maximum_frequency)
        table, doubt = oscillation_table(self._star, limits, probability(threshold))
        pass_on(doubt)
        return table

    def plot_echelle(
        self, delta_nu: Number | None = None, ax: "Axes | None" = None
    ) -> "Axes":
        """Draw the solar-like modes in stacked slices of one large separation.

        Modes of one degree then form a ridge. The shade is the plain periodogram over
        its background, so the aliases of one site form fainter ridges.

        Parameters
        ----------
        delta_nu : float or `~astropy.units.Quantity`, optional
            The length of a slice. By default that of `oscillations`.
        ax : `~matplotlib.axes.Axes`, optional
            By default pyplot's current axes.
        """
        from .._plotting.oscillations import plot_echelle

        return plot_echelle(echelle_plot(self._star, delta_nu), ax)


def star_of(periodogram: SignalMethods) -> Star:
    """A periodogram's data and fits, for the layers that need more than its methods."""
    return periodogram._star  # noqa: SLF001
