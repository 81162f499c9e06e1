"""The result of a fit: a Fourier series with units."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from astropy.table import QTable

from .._base.config import check_size
from .._model.series.series import Diagnostics
from .._records.arrays import frozen, with_unit
from .._records.coordinate import as_time, stack
from .._records.spectrum import SpectrumRecord
from .types import FilePath, Number, Numbers, PerAxis, Positions, Times

if TYPE_CHECKING:
    from astropy.io.fits import PrimaryHDU
    from matplotlib.axes import Axes


class Spectrum:
    """A Fourier series on a window, with units. It cannot be changed.

    Get one from `fourier_spectrum`, `ToeplitzPeriodogram.spectrum` or `read`.

    `coefficients`, `amplitude`, `phase` and `psd` all have one entry for each of
    `frequency`, which runs from negative to positive; for several signals they gain
    a leading axis. For real data `amplitude` and `psd` are **one-sided**: each
    positive frequency holds the whole of a cosine, and its negative holds zero. The
    exception is the lowest frequency of an even number of modes, which has no
    partner and keeps its own share. In d > 1, "positive" refers to the first
    component that is not zero.
    """

    _record: SpectrumRecord

    def __init__(self) -> None:
        raise TypeError("Get a Spectrum from fourier_spectrum or Spectrum.read.")

    def __reduce__(self) -> tuple[Any, ...]:
        return spectrum_of, (self._record,)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A Spectrum cannot be changed.")

    def __delattr__(self, name: str) -> None:
        raise AttributeError("A Spectrum cannot be changed.")

    def __repr__(self) -> str:
        series, report = self._record.series, self.diagnostics
        modes = " x ".join(map(str, series.grid.shape))
        signals = (
            f"{len(series.coefficients)} signals, " if self._record.is_batch else ""
        )
        widths = zip(series.grid.width, self._record.coordinates)
        width = " x ".join(f"{w:.6g} {c.unit or ''}".strip() for w, c in widths)
        return (
            f"<Spectrum: {signals}{modes} modes, width {width}, "
            f"prior={report.prior!r}, solver={report.solver!r}, "
            f"residual {report.residual:.2g}>"
        )

    def _axes(self, values: list[Any]) -> Any:
        return values[0] if len(values) == 1 else tuple(values)

    @cached_property
    def frequency(self) -> PerAxis[Numbers]:
        """Ascending frequencies of both signs; in d > 1, a tuple of d axes."""
        axes = zip(self._record.series.grid.frequencies, self._record.coordinates)
        return self._axes([frozen(f, c.frequency_unit) for f, c in axes])

    @property
    def coefficients(self) -> Numbers:
        """The two-sided complex coefficients; with a taper, of the tapered signal."""
        return self._record.coefficients

    @property
    def amplitude(self) -> Numbers:
        """Each frequency's amplitude, corrected for any taper. One-sided if real.

        A cosine of amplitude 3 on one of the frequencies reads 3. At zero frequency
        it is the size of the mean.
        """
        return self._record.amplitude

    @property
    def phase(self) -> Numbers:
        """The phase in ``cos(2 pi frequency (x - origin) + phase)``, in radians."""
        return self._record.phase

    @property
    def psd(self) -> Numbers:
        """Power per unit frequency, corrected for any taper. One-sided if real.

        Its sum over `frequency`, divided by `width`, is the variance; the mean is
        left out. With the adaptive prior on a real series, it is the periodogram that
        even sampling is expected to give, noise and all. The sum then holds up to the
        Nyquist frequency of the cadence or, if there is none, of the mean rate.
        """
        return self._record.psd

    @property
    def uncertainty(self) -> Numbers:
        """The standard error of each complex coefficient, computed on first use.

        It assumes independent Gaussian noise of size ``dy`` (without ``dy``, of the
        residual's size), and a signal that the modes and the prior describe. The real
        and imaginary parts each have 1/sqrt(2) of it. With the adaptive prior it is
        the residual's local noise level, and does not cover the choice of a wrong
        alias. Above 2500 modes with a callable prior or d > 1, it is good to 10%.
        """
        return self._record.uncertainty

    @property
    def origin(self) -> PerAxis[Times]:
        """The start of the window, and the zero of `phase`; in d > 1, a tuple."""
        parts = zip(self._record.coordinates, *self._record.series.grid.origin)
        return self._axes([c.restore(high[0], low[0]) for c, high, low in parts])

    @property
    def width(self) -> PerAxis[Number]:
        """The window's width, which is the series' period; in d > 1, a tuple."""
        widths = zip(self._record.series.grid.width, self._record.coordinates)
        return self._axes([with_unit(float(w), c.unit) for w, c in widths])

    @property
    def diagnostics(self) -> Diagnostics:
        """How the spectrum was fitted, and how far to trust it."""
        return self._record.series.diagnostics

    def evaluate(self, x: Positions) -> Numbers:
        """The series at positions ``x``. It repeats with period `width`.

        Parameters
        ----------
        x : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or tuple
            Of any shape. In d > 1, of shape (..., d), or a tuple of d arrays that
            broadcast together.

        Returns
        -------
        array or `~astropy.units.Quantity`
            Real for real data. With a taper, this is the tapered signal.
        """
        ndim, series = len(self._record.coordinates), self._record.series
        axes: list[Any] = [x]
        if ndim > 1:
            points: Any = np.asarray(x) if isinstance(x, list) else as_time(x)
            is_tuple = isinstance(points, tuple)
            if ((len(points),) if is_tuple else np.shape(points)[-1:]) != (ndim,):
                raise ValueError(
                    f"x must have shape (..., {ndim}), or be a tuple of {ndim} arrays."
                )
            axes = [points[i] if is_tuple else points[..., i] for i in range(ndim)]
        parts = [
            c.known_positions(a, "x") for c, a in zip(self._record.coordinates, axes)
        ]
        shape = np.broadcast_shapes(*(np.shape(high) for high, _ in parts))
        check_size(math.prod(shape), "positions", "Evaluate fewer at a time")
        parts = [
            (np.broadcast_to(a, shape), np.broadcast_to(b, shape)) for a, b in parts
        ]
        transform = series.grid.transform(stack(parts))
        values = transform.forward(series.coefficients, series.is_real)
        values = values.reshape(len(values), *shape)
        return with_unit(self._record.signals(values), self._record.data_unit)

    def resample(
        self, shape: PerAxis[int] | None = None
    ) -> tuple[PerAxis[Times], Numbers]:
        """The series on an even grid across the window: a curve, image or cube.

        Parameters
        ----------
        shape : int or tuple of int, optional
            Samples on each axis. The default is one for each mode.

        Returns
        -------
        x : array, `~astropy.units.Quantity`, `~astropy.time.Time` or tuple
            The positions, from `origin` on; in d > 1, a tuple of d axes.
        values : array or `~astropy.units.Quantity`
            Real for real data.
        """
        grid, sizes = self._record.series.grid, self._record.image_shape(shape)
        parts = zip(self._record.coordinates, *grid.origin, grid.width, sizes)
        x = [c.restore(a[0], b[0] + np.arange(n) / n * w) for c, a, b, w, n in parts]
        return self._axes(x), self._record.image(sizes)

    def to_table(self) -> QTable:
        """One row for each mode.

        The columns are ``frequency`` (in d > 1, ``frequency_0`` and so on),
        ``coefficient``, ``amplitude``, ``phase`` and ``psd``. For several signals,
        each cell but the frequency holds one value for each signal.
        """
        meta = {"one_sided": self._record.series.is_real}
        table = QTable(self._record.frequency_columns(), meta=meta)
        for name in ("coefficients", "amplitude", "phase", "psd"):
            rows = getattr(self, name).reshape(-1, len(table))
            table[name.removesuffix("s")] = (
                rows.T if self._record.is_batch else rows[0]
            ).copy()
        return table

    def to_hdu(
        self, kind: str = "image", *, shape: PerAxis[int] | None = None
    ) -> "PrimaryHDU":
        """The image or the spectrum as a FITS array, with a linear WCS and ``BUNIT``.

        Parameters
        ----------
        kind : {"image", "amplitude", "phase", "psd", "real", "imag"}, optional
            The values of `resample`, one of the attributes, or a part of
            `coefficients`.
        shape : int or tuple of int, optional
            As for `resample`, for an image.

        Returns
        -------
        `~astropy.io.fits.PrimaryHDU`
            ``data`` has the axes of the array, so FITS axis 1 is the *last* axis of
            ``x``. Several signals add a leading ``SIGNAL`` axis. A complex image adds
            a ``COMPLEX`` axis before all others, for its real and imaginary parts.
        """
        from .._exports.wcs import to_hdu

        return to_hdu(self._record, kind, shape)

    def write(
        self,
        path: FilePath,
        format: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Save the spectrum, so that `read` gives it back exactly.

        The file is a table with one row for each mode, which
        `astropy.table.Table.read` opens too. `uncertainty` is saved if it has been
        used. A write that fails leaves ``path`` as it was.

        Parameters
        ----------
        path : str or path-like
            A local file.
        format : {"fits", "ecsv"}, optional
            By default the suffix of ``path`` tells.
        overwrite : bool, optional
            Whether to replace a file that exists, or raise `FileExistsError`.
        """
        from .._saving.files import write_spectrum

        write_spectrum(self._record, path, format, overwrite)

    @classmethod
    def read(cls, path: FilePath, format: str | None = None) -> "Spectrum":
        """Load a spectrum that `write` saved.

        Parameters
        ----------
        path : str or path-like
            A local file.
        format : {"fits", "ecsv"}, optional
            By default the content tells.

        Raises
        ------
        ValueError
            If the file is not a saved spectrum, is truncated or edited, or has a
            newer format version.
        """
        from .._saving.files import read_spectrum

        return spectrum_of(read_spectrum(path, format))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: str = "amplitude",
        by: str = "frequency",
        **style: Any,
    ) -> "Axes":
        """Draw a curve for each signal, or in two dimensions an image.

        For real data the mean is left out. A curve then has positive frequencies
        only, and an image has each one-sided value in both half planes. An image has
        the first axis of ``x`` horizontal.

        Parameters
        ----------
        ax : `~matplotlib.axes.Axes`, optional
            By default, pyplot's current axes.
        kind : {"amplitude", "psd", "phase", "image"}, optional
            One of the attributes, or the real part of `resample`.
        by : {"frequency", "period"}, optional
            The horizontal axis. Periods are for real data in one dimension.
        **style
            Passed to Matplotlib's ``plot`` or ``imshow``.

        Returns
        -------
        `~matplotlib.axes.Axes`
        """
        from .._plotting.spectrum import plot_spectrum

        return plot_spectrum(self._record, ax, kind, by, style)


def spectrum_of(record: SpectrumRecord) -> Spectrum:
    spectrum = object.__new__(Spectrum)
    vars(spectrum).update(_record=record)
    return spectrum
