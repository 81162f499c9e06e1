"""The methods that both periodogram classes have for the fit and what it leaves."""

from dataclasses import replace
from typing import Any

import numpy as np
from astropy.table import QTable

from .._base.exceptions import pass_on
from .._model.results.doubts import doubt
from .._model.series.steering import Steering
from .._records.arrays import difference_unit, with_unit
from .._records.coordinate import Coordinate
from . import steering
from .continuum import continuum_table
from .data import Data, counted_once, prepare_series
from .signals import SignalMethods
from .steering import Regressor
from .types import Numbers, Values


def _check(data: Data) -> None:
    if data.is_batch or not data.samples.is_real:
        raise ValueError(
            "y must be one real, 1-dimensional signal. Use fourier_spectrum for "
            "complex data or several signals."
        )
    if data.samples.n_distinct < 3:
        raise ValueError("t has too few distinct times: a periodogram needs 3.")
    if (spread := np.ptp(data.samples.y)) and not 1e-152 < spread < 1e152:
        raise ValueError(
            f"y varies by {spread:.0e}, whose square cannot be held to full "
            "precision. Express it in another unit."
        )


class FitMethods(SignalMethods):
    #: The argument of that name.
    _known: Any

    def _steered(
        self, t: Any, y: Any, dy: Any, groups: Any
    ) -> tuple[Data, tuple[Regressor, ...]]:
        """The checked data, with what the caller knows beyond the samples."""
        size = len(t) if isinstance(t, list | tuple) else int(np.size(t))
        regressors, columns = steering.read_regressors(
            self._columns["regressors"], size
        )
        is_absent, durations = np.isnan(columns).sum(axis=0) > 0, None
        if (exposure := self._columns["exposure"]) is not None:
            durations = steering.read_exposure(exposure, Coordinate.of(t), size)
            is_absent |= np.isnan(durations)
        if np.isscalar(y) or getattr(y, "shape", None) == ():
            y = np.broadcast_to(y, size, subok=True)
        data = prepare_series(t, y, dy, groups, is_absent if is_absent.any() else False)
        _check(data)
        samples, columns = data.samples, columns[:, data.places]
        if len(columns):
            steering.check_regressors(regressors, columns, samples)
        if durations is not None:
            steering.check_exposure(durations := durations[data.places], samples)
        given = Steering(
            steering.read_known(self._known, data.coordinates[0], samples),
            columns if len(columns) else None,
            durations,
        )
        samples = counted_once(replace(samples, steering=given))
        return data._replace(samples=samples), regressors

    def residuals(self) -> Numbers:
        """The data less the whole fit: ``y - model(t)``.

        Any groups' offsets and regressors, which `model` leaves out, are taken off too,
        and the signals are averaged over any exposure. Outliers stay in.

        Returns
        -------
        array or `~astropy.units.Quantity`
            In the order and unit of the ``y`` that was given, and as long. Samples that
            were dropped are NaN, and a copy has its original's residual.
        """
        (own, warning), samples = self._curve.residuals(), self._curve.samples
        values = np.full(samples.whole.size + samples.n_dropped, np.nan)
        values[self._loaded.places] = samples.with_copies(own)
        pass_on(warning)
        return with_unit(values, difference_unit(self._data_unit))

    def continuum(self, frequency: Values | None = None) -> QTable:
        """The source's power density, without `peaks`, trend and white noise.

        With several bands, it is that of their mean.

        Parameters
        ----------
        frequency : array-like or `~astropy.units.Quantity`, optional
            By default, log-spaced frequencies from one cycle over the span to half the
            usual sampling rate, or even ones if the continuum has fine structure.

        Returns
        -------
        `~astropy.table.QTable`
            ``frequency``, the one-sided density ``psd``, and its 68% interval from
            ``psd_low`` to ``psd_high``. If the data show no continuum, ``psd`` is zero
            and ``psd_high`` is a limit. ``meta`` holds ``white_noise``, a sample's
            standard deviation, and ``white_psd``, the density that it adds.
        """
        if frequency is not None:
            frequency = self._coordinate.frequencies(frequency, "frequency")
        solution = self._curve.solution()
        table = continuum_table(solution, frequency, self._coordinate, self._data_unit)
        pass_on(doubt(solution))
        return table
