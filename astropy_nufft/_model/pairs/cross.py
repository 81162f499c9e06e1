"""The densities, coherence and phase of a pair in bands, by maximum likelihood."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from . import cross_doubts
from .bands import Bands, covering
from .climb import Summit, climb, derivative
from .likelihood import Likelihood, Merged
from .pair import Pair
from .rhythm import Rhythm

#: The lowest default edge, in cycles over the time that the samples cover.
_LOWEST = 4.0
#: Frequencies in each band at which the fitted density is averaged.
_POINTS = 48
#: The standard deviation of a phase about which nothing is known.
_UNKNOWN = np.pi / np.sqrt(3)
#: From this many samples, the fit starts from one to this share of them.
_LONG, _STRETCH = 30_000, 0.1
#: That start ends this far below its peak in log-likelihood, and the fit this far for
#: each parameter, which leaves them within a seventh of their errors.
_ROUGH, _EACH = 5.0, 0.01


class Measured(NamedTuple):
    value: Array
    error: Array


class Cross(NamedTuple):
    """A pair's spectra in each band, in the data's units."""

    frequency: Array
    first: Measured
    second: Measured
    #: The modulus of the cross density.
    cross: Measured
    coherence: Measured
    #: In radians, and positive when the second follows.
    phase: Measured
    doubt: str


def default_edges(pair: Pair) -> Array:
    """Octaves or less, up to the Nyquist frequency of the slower cadence."""
    counts = np.array([gaps.size + 1 for gaps in pair.gaps])
    high = 0.5 / pair.cadences.max()
    low = min(_LOWEST / (counts * pair.cadences).min(), high / 2)
    return np.geomspace(low, high, int(np.ceil(np.log2(high / low) - 0.01)) + 1)


def _errors(bands: Bands, summit: Summit, is_wanted: Array, slopes: Array) -> Array:
    """The errors of quantities whose derivatives lie along the first axis.

    The wanted bands' own priors are left out. They would shrink the error of a density
    near zero, or a coherence near one, where the parameters run to infinity.
    """
    prior = np.diag(bands.precision).copy()
    prior[bands.levels(is_wanted)] *= 1e-10
    curvature = summit.information + np.diag(prior)
    scale = np.abs(np.diag(curvature)) ** -0.5
    values, vectors = np.linalg.eigh(curvature * scale * scale[:, None])
    along = np.tensordot(vectors.T * scale, slopes, 1)
    return np.sqrt(np.tensordot(1 / np.maximum(values, 1e-13), along**2, 1))


def _start(pair: Pair, bands: Bands) -> Array:
    """Starting parameters. A long series gets those of a stretch, which is cheap to
    fit.
    """
    if pair.t.size < _LONG:
        return bands.mean
    low, high = np.quantile(pair.t, [0.5 - _STRETCH / 2, 0.5 + _STRETCH / 2])
    is_inside = (pair.t >= low) & (pair.t <= high)
    if np.bincount(pair.series[is_inside], minlength=2).min() < 100:
        return bands.mean
    part = pair.take(is_inside)
    start = _start(part, bands)
    return climb(Merged(part, bands.poles), bands, start, tolerance=_ROUGH).parameters


def fit_cross(pair: Pair, edges: Array, rhythm: Rhythm) -> Cross:
    """``edges`` are in cycles over the pair's span."""
    bands = Bands(pair, covering(edges, rhythm), rhythm)
    merged = Merged(pair, bands.poles)
    limit = {"tolerance": _EACH * bands.mean.size} if pair.t.size >= _LONG else {}
    summit = climb(merged, bands, _start(pair, bands), **limit)
    places = (np.arange(_POINTS) + 0.5) / _POINTS
    frequency = edges[:-1, None] + np.diff(edges)[:, None] * places
    density = bands.densities(summit.parameters, frequency)
    first, second, cross = density[0, 0].real, density[1, 1].real, density[0, 1]

    slopes = derivative(
        lambda rows: bands.densities(rows, frequency), summit.parameters
    )
    # Logarithmic derivatives give every quantity's by sums.
    one, two, both = (
        slopes[:, a, b] / density[a, b] for a, b in ((0, 0), (1, 1), (0, 1))
    )
    relative = np.stack([one, two, both, 2 * both - one - two, 1j * both], axis=1).real
    is_wanted = (bands.centres > edges[0]) & (bands.centres < edges[-1])
    errors = _errors(bands, summit, is_wanted, relative)

    # A steady lag turns the band's phase by as much as it does at this frequency.
    local = bands.densities(summit.parameters, frequency.reshape(-1, 1))
    weights = np.sqrt(local[0, 0].real * local[1, 1].real).reshape(frequency.shape)
    units = pair.span * np.outer(pair.scales, pair.scales)
    sizes = first * units[0, 0], second * units[1, 1], np.abs(cross) * units[0, 1]
    coherence = np.minimum(np.abs(cross) ** 2 / (first * second), 1)
    one, two, both = (
        Measured(size, size * error) for size, error in zip(sizes, errors)
    )
    centres = np.average(frequency, axis=1, weights=weights) / pair.span
    phase = Measured(-np.angle(cross), np.minimum(errors[4], _UNKNOWN))
    residual = Likelihood(merged, bands.parts(summit.parameters)).residual
    shares = bands.shares(summit.parameters, frequency)[[0, 1], [0, 1]].real
    is_outside = (bands.centres < edges[:-1, None]) | (bands.centres > edges[1:, None])
    leaked = (shares * is_outside).sum(axis=-1) / [first, second]
    doubts = (
        cross_doubts.of_fit(pair, summit),
        cross_doubts.of_lines(pair, merged.unsorted(residual), edges[-1]),
        cross_doubts.of_leaks(centres, leaked, errors[:2]),
        cross_doubts.of_wraps(centres, *phase),
    )
    return Cross(
        centres,
        one,
        two,
        both,
        Measured(coherence, np.minimum(coherence * errors[3], 1)),
        phase,
        " ".join(filter(None, doubts)),
    )
