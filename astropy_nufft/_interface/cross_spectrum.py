"""The table of two series' densities, coherence, phase and lag."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from .._base.exceptions import pass_on
from .._base.typing import Array
from .._model.pairs.cross import Cross, Measured, default_edges, fit_cross
from .._model.pairs.rhythm import Rhythm, rhythm_of
from .._records.arrays import difference_unit, with_unit
from .pairs import Inputs, read_pair
from .types import Values

#: The most bands. The time for each sample grows as the square of their number.
_MOST = 64
#: Where a band that starts at zero is cut off, in cycles over the span: half way to
#: the first frequency of a periodogram.
_LOWEST = 0.5


def _edges(given: Any, inputs: Inputs, rhythm: Rhythm) -> Array:
    """The bands' edges, in cycles over the span."""
    span, unit = inputs.pair.span, inputs.coordinate.frequency_unit
    edges = inputs.coordinate.frequencies(given, "edges") * span
    if edges.ndim != 1 or edges.size < 2 or edges[0] < 0 or (np.diff(edges) <= 0).any():
        raise ValueError(
            "edges must be two or more frequencies that ascend from zero or above, "
            "such as np.geomspace(low, high, 9)."
        )
    if edges.size > _MOST + 1:
        raise ValueError(
            f"edges gives {edges.size - 1} bands, but at most {_MOST} can be fitted "
            "together. Give wider bands, or a part of them in each call."
        )
    if np.diff(edges).min() < 0.9:
        least = with_unit(1 / span, unit)
        raise ValueError(
            f"A band is narrower than one over the span, {least:.4g}, "
            "so the data cannot resolve it. Give wider bands."
        )
    # Uneven times reach beyond their cadence's limit, but not without end.
    reach = (np.where(rhythm.has_grid, 0.5, 5) / rhythm.steps).min()
    if edges[-1] > 1.01 * reach:
        raise ValueError(
            f"edges go above {with_unit(reach / span, unit):.4g}, beyond which the "
            "sampling cannot tell a frequency from its aliases. Lower the last edge."
        )
    return np.maximum(edges, _LOWEST)


def _table(cross: Cross, edges: Array, inputs: Inputs) -> QTable:
    time, per_time = inputs.coordinate.unit, inputs.coordinate.frequency_unit
    has_units = any(unit is not None for unit in (time, *inputs.units))
    first, second = (
        u.one if one is None else difference_unit(one) for one in inputs.units
    )
    width = u.one if time is None else time
    turn = 2 * np.pi * cross.frequency
    columns = {
        "frequency": with_unit(cross.frequency, per_time),
        "frequency_low": with_unit(edges[:-1], per_time),
        "frequency_high": with_unit(edges[1:], per_time),
    }
    for name, measured, unit in (
        ("psd_first", cross.first, first**2 * width),
        ("psd_second", cross.second, second**2 * width),
        ("csd", cross.cross, first * second * width),
        ("coherence", cross.coherence, None),
        ("phase", cross.phase, u.rad),
        ("lag", Measured(cross.phase.value / turn, cross.phase.error / turn), time),
    ):
        for suffix, values in zip(("", "_error"), measured):
            columns[name + suffix] = with_unit(values, unit if has_units else None)
    return QTable(columns, meta={"warning": cross.doubt})


def cross_spectrum(first: Any, second: Any, *, edges: Values | None = None) -> QTable:
    """Measure the coherence and the lag of two series in bands of frequency.

    The 2 x 2 spectral density is fitted to the samples by maximum likelihood, so that
    gaps need no filling, and the series need no times in common.

    Parameters
    ----------
    first, second : tuple or `~astropy.table.Table`
        As for `time_lag`. The white noise that ``dy`` states is left out of the
        densities and the coherence. Any other counts as part of its series.
    edges : array-like or `~astropy.units.Quantity`, optional
        Ascending frequencies that bound the bands. By default, about an octave apart,
        from four cycles in the time covered to half the slower rate of sampling.

    Returns
    -------
    `~astropy.table.QTable`
        One row for each band. Each column from ``psd_first`` on is followed by its
        standard error, as in ``lag_error``.

        ``frequency``, ``frequency_low``, ``frequency_high``
            The band's mean frequency, weighted by the densities, and its edges.
        ``psd_first``, ``psd_second``, ``csd``
            The one-sided densities, and the modulus of the cross density, each
            averaged over the band.
        ``coherence``
            ``csd**2 / (psd_first * psd_second)``.
        ``phase``, ``lag``
            From -pi to pi radians, and that over ``2 pi frequency``. Both are positive
            when ``second`` follows ``first``.

    Warns
    -----
    AccuracyWarning
        If the fit cannot be trusted. ``meta["warning"]`` keeps the text.

    Raises
    ------
    ValueError
        If the series do not overlap, or the sampling cannot resolve the bands.

    See Also
    --------
    time_lag : One lag for all frequencies.

    Notes
    -----
    `scipy.signal.csd` has the opposite sign: it gives ``csd * exp(-1j * phase)``.
    A phase means little unless ``csd`` exceeds twice its error. :doc:`/lags` gives the
    model and its limits.

    Examples
    --------
    Simulated red noise, seen again two steps later, with a long gap:

    >>> import numpy as np
    >>> from astropy_nufft import cross_spectrum
    >>> rng = np.random.default_rng(0)
    >>> walk = rng.normal(size=1002).cumsum()
    >>> t = np.r_[0:400, 600:1000]
    >>> y1, y2 = [walk[t + 2], walk[t]] + rng.normal(0, 0.5, (2, 800))
    >>> table = cross_spectrum((t, y1, 0.5), (t, y2, 0.5), edges=[0.02, 0.04, 0.08])
    >>> print(table["lag"].value.round())
    [2. 2.]
    """
    inputs = read_pair(first, second)
    pair, rhythm = inputs.pair, rhythm_of(inputs.pair)
    if not pair.overlap[0] < 0 < pair.overlap[1]:
        raise ValueError(
            "The series do not overlap in time. Check that their times have one "
            "origin. If the lag is that long, take it from the second's times first."
        )
    cycles = default_edges(pair) if edges is None else _edges(edges, inputs, rhythm)
    cross = fit_cross(pair, cycles, rhythm)
    pass_on(cross.doubt)
    return _table(cross, cycles / pair.span, inputs)
