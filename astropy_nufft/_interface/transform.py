"""The inverse non-uniform Fourier transform."""

import numpy as np
from astropy.time import Time

from .._base.exceptions import pass_on
from .._model.fitting import fit_series
from .._model.light_curve import adaptive_series
from .._records.spectrum import SpectrumRecord
from .data import prepare, split_axes
from .options import prepare_options
from .spectrum import Spectrum, spectrum_of
from .types import Number, PerAxis, Positions, Prior, Solver, Taper, Values


def fourier_spectrum(
    x: Positions,
    y: Values,
    dy: Values | None = None,
    *,
    n_modes: PerAxis[int | None] = None,
    bandwidth: PerAxis[Number | None] = None,
    width: PerAxis[Number | None] = None,
    period: PerAxis[Number | None] = None,
    origin: PerAxis[Number | Time | None] = None,
    taper: PerAxis[Taper | None] = None,
    prior: Prior = "none",
    solver: Solver = "auto",
) -> Spectrum:
    r"""Find the Fourier series that passes through unevenly spaced samples.

    Parameters
    ----------
    x : array-like, `~astropy.units.Quantity`, `~astropy.time.Time` or tuple
        Positions, of shape (N,) or (N, d), or a tuple of d arrays that may have
        different units. Any order will do.
    y : array-like or `~astropy.units.Quantity`
        Real or complex values, of shape (N,), or (B, N) for B signals that share
        the positions.
    dy : float, array-like or `~astropy.units.Quantity`, optional
        Standard errors, one in all or one for each position.
    n_modes : int, optional
        The number of modes M. The default is the number of distinct positions.
    bandwidth : float or `~astropy.units.Quantity`, optional
        The highest frequency in the signal, in place of ``n_modes``.
    width : float or `~astropy.units.Quantity`, optional
        The width W of the window on which the series is periodic. The default is
        the span of ``x`` plus one mean spacing.
    period : float or `~astropy.units.Quantity`, optional
        The signal's period, in place of ``width``, which becomes the multiple of it
        that is nearest to the default.
    origin : float, `~astropy.units.Quantity` or `~astropy.time.Time`, optional
        The start of the window and the zero of phase. The default is ``min(x)``.
    taper : str, tuple or callable, optional
        Multiplies ``y``, so that a signal which is not periodic fits the window: a
        window of `scipy.signal.get_window`, or a function on [0, 1].
    prior : {"none", "flat", "adaptive", "auto"} or callable, optional
        What is assumed of the spectrum. ``"none"`` is exact, and needs samples
        without long gaps. A callable takes frequencies of both signs (in d > 1, a
        tuple of arrays) and returns each coefficient's prior variance. Without
        ``dy``, it is weighed against errors of 1.
    solver : {"auto", "levinson", "cg", "barycentric"}, optional
        ``"auto"`` picks the fastest that applies, and falls back if it fails.

    Returns
    -------
    Spectrum

    Raises
    ------
    SingularSamplingError
        If the samples do not determine the modes.

    Warns
    -----
    AccuracyWarning
        If rounding or noise has ruined the result.
    DroppedSamplesWarning
        If NaN or masked samples were left out.

    Notes
    -----
    The model is

    .. math:: y(x) = \sum_k c_k \exp(2 \pi i k (x - x_0) / W),

    with M values of k from ``-(M // 2)`` upwards. Its normal equations are Toeplitz
    (G. Perrin, "An exact solution to the Fourier Transform of band-limited periodic
    functions with nonequispaced data and application to non-periodic functions").

    In d dimensions ``n_modes``, ``bandwidth``, ``width``, ``period``, ``origin`` and
    ``taper`` are each one value, or one for each axis.

    Examples
    --------
    >>> import astropy.units as u
    >>> import numpy as np
    >>> from astropy_nufft import fourier_spectrum
    >>> t = (np.arange(200) + np.random.default_rng(1).uniform(-1, 1, 200)) / 20
    >>> y = 3 * np.cos(2 * np.pi * 2.5 * t)
    >>> spectrum = fourier_spectrum(t * u.day, y * u.mag, width=10 * u.day)
    >>> strongest = spectrum.amplitude.argmax()
    >>> spectrum.frequency[strongest], spectrum.amplitude[strongest]
    (<Quantity 2.5 1 / d>, <Quantity 3. mag>)
    """
    count = np.shape(y)[-1] if hasattr(y, "shape") and np.ndim(y) else None
    if isinstance(y, list | tuple) and y:
        count = len(y[0]) if np.ndim(y[0]) else len(y)
    data = prepare(split_axes(x, count, "x"), y, dy)
    options = prepare_options(
        data,
        n_modes=n_modes,
        bandwidth=bandwidth,
        width=width,
        period=period,
        origin=origin,
        taper=taper,
        prior=prior,
        solver=solver,
    )
    series = fit_series(data.samples, options, adaptive_series)
    pass_on(series.diagnostics.warning)
    return spectrum_of(
        SpectrumRecord(series, data.coordinates, data.unit, data.is_batch)
    )
