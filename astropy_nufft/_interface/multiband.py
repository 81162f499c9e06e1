"""The periodogram class for several bands."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import TimeDelta
from astropy.timeseries import LombScargle, LombScargleMultiband
from numpy.typing import ArrayLike

from .._base.exceptions import pass_on
from .._base.typing import Array
from .._model.inputs.bands import Bands
from .._model.light_curve import LightCurve
from .._model.results.doubts import doubt as doubt_about
from .._model.series.samples import group_means
from .._records.arrays import difference_unit, with_unit
from .._records.choices import choose, count, probability
from .._records.coordinate import as_time, stack
from .._records.measure import meaning_of
from .bands import colours
from .changes import ChangeMethods
from .data import dropping_quietly, read_labels
from .options import prepare_options
from .peaks import peak_table
from .power import NORMALIZATIONS
from .state import Loaded, units_of
from .timeseries import band_columns, steering_columns, table_meta
from .types import Normalization, Number, Numbers, Times, Values


def _codes(labels: Any, size: int, name: str) -> tuple[Array, Array]:
    """The distinct labels, and each sample's place among them, or else NaN."""
    labels = np.broadcast_to(labels, size) if np.ndim(labels) == 0 else labels
    values, missing = read_labels(labels, size, name)
    distinct, codes = np.unique(values, return_inverse=True)
    return distinct, np.where(missing, np.nan, codes)


class ToeplitzPeriodogramMultiband(ChangeMethods):
    """A periodogram of one star in several bands, without the aliases of the sampling.

    It is called like `~astropy.timeseries.LombScargleMultiband`. The bands share each
    signal's frequency and shape. Their amplitudes and phases are tied by a prior, which
    gives way where the data insist, so a few samples in each band are enough.

    Parameters
    ----------
    t : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or `~astropy.time.TimeDelta`
        Times, in any order.
    y : array-like or `~astropy.units.Quantity`
        Real values. NaN and masked samples are dropped, with a warning.
    bands : array-like
        Each sample's band. Usual names, such as ``g``, ``zr``, ``V`` and ``BP``, tell
        the wavelength, and help if all are known.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        Standard errors.
    normalization : {"standard", "model", "log", "psd"}, optional
        For `plot` and the false-alarm methods, and for `power` if that is given None.
    nterms_base : int, optional
        Harmonics in each frequency's `power`, and in Astropy's fit at one frequency.
    nterms_band, reg_base, reg_band, regularize_by_trace, center_data, fit_mean : optional
        For Astropy's fit at one frequency: `model`, `model_parameters`,
        `design_matrix` and `offset`. Elsewhere the prior takes their place.
    groups : array-like, optional
        A label for each sample, such as its instrument. Each gets its own offset in
        each band.
    known, regressors, exposure : optional
        As for `ToeplitzPeriodogram`. A regressor has one coefficient for all bands: for
        one of its own in a band, give a column that is zero in the others.

    Examples
    --------
    A simulated star, with twelve samples in each of three bands:

    >>> import numpy as np
    >>> from astropy_nufft import ToeplitzPeriodogramMultiband
    >>> rng = np.random.default_rng(1)
    >>> t, bands = rng.uniform(0, 300, 36), np.repeat(["g", "r", "i"], 12)
    >>> y = np.repeat([0.4, 0.3, 0.25], 12) * np.sin(2 * np.pi * 1.7 * t)
    >>> y += np.repeat([15.2, 15.0, 14.9], 12) + rng.normal(0, 0.03, 36)
    >>> peaks = ToeplitzPeriodogramMultiband(t, y, bands, 0.03).peaks(0.5, 5)
    >>> print(peaks["frequency"][0].round(3), peaks["amplitude_g"][0].round(1))
    1.7 0.4
    """  # noqa: E501

    available_methods = ["fast", "flexible"]  # noqa: RUF012
    _DATA, _SETTINGS = ("t", "y", "dy", "bands"), ("nterms_base",)

    def __init__(
        self,
        t: Times,
        y: Values,
        bands: ArrayLike,
        dy: Values | None = None,
        normalization: Normalization = "standard",
        nterms_base: int = 1,
        nterms_band: int = 1,
        reg_base: float | None = None,
        reg_band: float | None = 1e-6,
        regularize_by_trace: bool = True,
        center_data: bool = True,
        fit_mean: bool = True,
        *,
        groups: ArrayLike | None = None,
        known: Values | Table | None = None,
        regressors: Any = None,
        exposure: Times | None = None,
    ) -> None:
        self.normalization = choose(normalization, "normalization", NORMALIZATIONS)
        self.nterms_base = nterms_base
        self.nterms_band = count(nterms_band, "nterms_band", least=0)
        self.reg_base, self.reg_band = reg_base, reg_band
        self.regularize_by_trace = regularize_by_trace
        self.center_data, self.fit_mean = center_data, fit_mean
        self._columns = {
            "groups": groups,
            "regressors": regressors,
            "exposure": exposure,
        }
        self._known, self._meta = known, table_meta(y, t)
        self._take(t, y, dy, bands)

    def _load(self, t: Any, y: Any, dy: Any, *more: Any) -> Loaded:
        size, groups = int(np.size(y if np.ndim(y) else t)), self._columns["groups"]
        names, band = _codes(more[0], size, "bands")
        within, group = _codes(0 if groups is None else groups, size, "groups")
        data, regressors = self._steered(t, y, dy, band * within.size + group)
        present, index = np.unique(band[data.places].astype(int), return_inverse=True)
        samples, labels = data.samples, names[present].astype(str).tolist()
        if samples.size < present.size + 3:
            raise ValueError(
                f"{samples.size} samples are too few for {present.size} "
                "offsets and a signal. Check that bands holds a label for each sample."
            )
        self.bands = names[present][index][np.argsort(data.places)]
        self.nterms_base = count(self.nterms_base, "nterms_base", least=0)
        self.nterms, (coordinate, unit) = max(self.nterms_base, 1), units_of(data)
        options = prepare_options(data, taper=None, prior="adaptive", solver="auto")
        arguments = (
            samples,
            options,
            self.nterms,
            meaning_of(data.unit, coordinate.unit),
        )
        curve = LightCurve(*arguments)
        if present.size > 1:
            index = index[samples.copies.kept] if samples.copies else index
            curve = LightCurve(*arguments, Bands(index, colours(labels)))
        return Loaded(curve, coordinate, unit, data.places, regressors, tuple(labels))

    @classmethod
    def from_timeseries(
        cls,
        timeseries: Table,
        signal_column: list[str] | None = None,
        uncertainty_column: list[str] | None = None,
        band_labels: list[Any] | None = None,
        **kwargs: Any,
    ) -> "ToeplitzPeriodogramMultiband":
        """Make a periodogram from a time series, dropping NaN and masked rows quietly.

        Parameters
        ----------
        timeseries : `~astropy.timeseries.TimeSeries` or other table
            With a column for each band, or from ``read_light_curve(..., band="all")``.
        signal_column, uncertainty_column : list of str, optional
            Each band's column of values, and of errors. Leave them out for a table
            from `read_light_curve`.
        band_labels : list, optional
            The bands' names. By default, those of their columns.
        **kwargs
            Passed to the class. ``exposure`` may name a column, and ``regressors`` one
            or several.
        """
        *arguments, groups = band_columns(
            timeseries, signal_column, uncertainty_column, band_labels
        )
        copies = len(arguments[0]) // max(len(timeseries), 1)
        rows = np.tile(np.arange(len(timeseries)), copies)
        kwargs |= steering_columns(timeseries, kwargs, rows)
        with dropping_quietly():
            return cls(*arguments, **{"groups": groups, **kwargs})

    def __repr__(self) -> str:
        span = f"{self._star.span:.6g} {self._coordinate.unit or ''}".strip()
        return (
            f"<ToeplitzPeriodogramMultiband: {len(self.y)} samples over {span}, "
            f"bands {', '.join(self._loaded.bands)}>"
        )

    def autopower(  # type: ignore[override]
        self,
        method: str = "flexible",
        sb_method: str = "auto",
        normalization: Normalization | None = "standard",
        samples_per_peak: float = 5,
        nyquist_factor: float = 5,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
    ) -> tuple[Numbers, Numbers]:
        """The frequencies of `autofrequency`, and the `power` at them."""
        frequency = self.autofrequency(
            samples_per_peak, nyquist_factor, minimum_frequency, maximum_frequency
        )
        power, doubt = self._band_power(
            frequency, method, sb_method, normalization, True
        )
        pass_on(doubt)
        return frequency, power

    def power(  # type: ignore[override]
        self,
        frequency: Values,
        method: str = "flexible",
        sb_method: str = "auto",
        normalization: Normalization | None = "standard",
    ) -> Numbers:
        """The power at any frequencies.

        It is that of the significant signals on an even grid, plus the plain
        periodogram of what they leave, with every band scaled to the mean amplitude.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`
            Of any shape and spacing.
        method, sb_method : str, optional
            Astropy's choices are accepted, and all give the same result.
        normalization : {"standard", "model", "log", "psd"}, optional
            As in Astropy's class, the periodogram's own applies only if this is None.
        """
        power, doubt = self._band_power(frequency, method, sb_method, normalization)
        pass_on(doubt)
        return power

    def _band_power(
        self,
        frequency: Any,
        method: str,
        sb_method: str,
        normalization: str | None,
        is_grid: bool = False,
    ) -> tuple[Any, str]:
        choose(method, "method", self.available_methods)
        choose(sb_method, "sb_method", ChangeMethods.available_methods)
        if not (self.nterms_base or self.nterms_band):
            raise ValueError("nterms_base and nterms_band are both 0. Raise one.")
        return self._power(frequency, normalization, "auto", None, is_grid)

    def peaks(
        self,
        minimum_frequency: Number | None = None,
        maximum_frequency: Number | None = None,
        *,
        max_peaks: int | None = None,
        threshold: float = 0.01,
    ) -> QTable:
        """The significant harmonics and combinations of the signals, strongest first.

        The arguments, their defaults and the fit are those of `periods`. With one band,
        the rows are those of `ToeplitzPeriodogram.peaks`.

        Returns
        -------
        `~astropy.table.QTable`
            The columns of `ToeplitzPeriodogram.peaks` up to ``probability``, for the
            mean of the bands. Then each band has four, such as ``amplitude_g``,
            ``amplitude_g_error``, ``phase_g`` and ``phase_g_error``. Last come
            ``steady``, ``known``, ``splitting`` and ``period_ratio``.
        """
        limits = self._star.limits(minimum_frequency, maximum_frequency)
        most = None if max_peaks is None else count(max_peaks, "max_peaks")
        table, doubt = peak_table(self._star, limits, most, probability(threshold))
        pass_on(doubt)
        return table

    def _lomb_scargle(self, fits: bool = True) -> LombScargle:
        """Astropy's periodogram. If it ``fits``, each further offset costs it a
        sample.
        """
        samples = self._curve.samples
        if not fits:
            return super()._lomb_scargle(fits)
        count = max(samples.size - samples.n_groups + 1, 4)
        kept = np.linspace(0, samples.size - 1, count).round().astype(int)
        y, weights, groups = samples.y[0], samples.weights, samples.groups
        y = y - self._curve.systematics() if self._loaded.regressors else y
        y = y - group_means(y, weights, groups)[0 if groups is None else groups]
        t = with_unit(samples.x.high[0, kept], self._coordinate.unit)
        unit = difference_unit(self._data_unit)
        dy = with_unit(weights[kept] ** -0.5, unit) if samples.has_errors else None
        settings = {"nterms": self.nterms, "normalization": self.normalization}
        return LombScargle(t, with_unit(y[kept], unit), dy, **settings)

    def _astropy(self) -> LombScargleMultiband:
        names = "nterms_base nterms_band reg_base reg_band regularize_by_trace"
        names += " center_data fit_mean"
        unit = difference_unit(self._data_unit)
        y = with_unit(np.asarray(self.y), unit)
        settings = {name: getattr(self, name) for name in names.split()}
        t = self.t.to(u.day) if isinstance(self.t, TimeDelta) else self.t
        return LombScargleMultiband(t, y, self.bands, self.dy, **settings)

    def model(
        self,
        t: Times,
        frequency: Number | None = None,
        bands_fit: ArrayLike | None = None,
    ) -> Numbers:
        """The fitted light curve at times ``t``, with a row for each band.

        Parameters
        ----------
        t : array-like, `~astropy.units.Quantity` or `~astropy.time.Time`
            Times of the same kind as the data's. They may lie in gaps.
        frequency : float or `~astropy.units.Quantity`, optional
            With it, this is Astropy's fit at that one frequency. Without it, this is
            the whole fit: the rows of `peaks`, the drift and the continuum.
        bands_fit : array-like, optional
            The bands to give. By default all, in sorted order.
        """
        if frequency is None:
            parts = self._coordinate.known_positions(t, "t")
            solution, x = self._curve.solution(), stack([parts])
            rows = [
                solution.evaluate(x, band) for band in range(len(self._loaded.bands))
            ]
            values = np.reshape(rows, (len(rows), *np.shape(parts[0])))
            pass_on(doubt_about(solution))
        else:
            values = np.asarray(self._astropy().model(as_time(t), frequency))
        if bands_fit is not None:
            # Astropy's class fails if only some bands are asked for.
            known, wanted = np.unique(self.bands), np.atleast_1d(bands_fit)
            if not np.isin(wanted, known).all():
                raise ValueError(
                    f"bands_fit must be among {', '.join(self._loaded.bands)}."
                )
            values = values[np.searchsorted(known, wanted)]
        return with_unit(values, self._data_unit)

    def offset(
        self, t_fit: Times | None = None, bands_fit: ArrayLike | None = None
    ) -> Numbers:
        """See `astropy.timeseries.LombScargleMultiband.offset`."""
        return self._astropy().offset(t_fit, _chosen(bands_fit))

    def model_parameters(self, frequency: Number, units: bool = True) -> Numbers:
        """See `astropy.timeseries.LombScargleMultiband.model_parameters`."""
        return self._astropy().model_parameters(frequency, units)

    def design_matrix(  # type: ignore[override]
        self,
        frequency: Number,
        t_fit: Times | None = None,
        bands_fit: ArrayLike | None = None,
    ) -> Numbers:
        """See `astropy.timeseries.LombScargleMultiband.design_matrix`."""
        return self._astropy().design_matrix(
            frequency, as_time(t_fit), _chosen(bands_fit)
        )


def _chosen(bands: ArrayLike | None) -> Array | None:
    return None if bands is None else np.atleast_1d(bands)
