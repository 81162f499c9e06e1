"""A 2 x 2 density that is free in each band of frequency.

With ``x`` running from -1 to 1 across a band, the band adds

    C[a, b] (1 + conj(tilt[a]) x) (1 + tilt[b] x) / (1 + x**(2 _ORDER))

to the one-sided density of ``conj(Y[a]) Y[b]``. That is rational, so its covariance is
a sum of damped oscillations, by residues. The tilts let each density and the phase
slope across the band, so that a steep spectrum is not taken for a staircase.
"""

from itertools import pairwise

import numpy as np

from ..._base.typing import TINY, Array
from .climb import climb
from .echo import Unrelated
from .likelihood import Merged, Parts
from .pair import Pair
from .rhythm import Rhythm

_ORDER = 3
#: The poles of a band's shape that lie above the real axis.
_ROOTS = np.exp(1j * np.pi * (np.arange(_ORDER) + 0.5) / _ORDER)
#: The greatest ratio of a band's edges: where results are wanted, and elsewhere.
_WIDEST, _WIDEST_GUARD = 2.05, 2.6
#: An octave reads a density of slope -3 low by 4%, and a band of this ratio by under
#: 1%. It is used where so many modes would make that matter.
_NARROW, _MANY_MODES = 1.51, 1030
#: The band that starts at zero ends below this many cycles over the span.
_LOWEST = 2.9
#: The most bands below those wanted, and above them.
_GUARDS = 6
#: A band is not split unasked into parts with fewer modes than this.
_FEWEST_MODES = 15.3
#: Priors about a smooth fit of each series alone: the logarithm of a density, and its
#: slope against log frequency. Then those about zero: the inverse tanh of the complex
#: correlation, and the change of phase over half a band.
_LEVEL, _SLOPE, _CORRELATION, _TURN = 3.0, 1.5, 2.5, 0.6
#: Prior on the logarithm of the white noise that ``dy`` leaves out: so far below what
#: each series shows alone, and its spread. Low, so that the bands take what they can.
_EXCESS = 3.0
#: The greatest correlation, which keeps identical series in bounds.
_CLOSEST = 1 - 1e-6
#: A band's parameters: two log densities, the correlation's parts, and three tilts.
_COUNT, _LEVELS = 7, 4


def _divided(low: float, high: float, ratio: float, most: float = np.inf) -> Array:
    """Edges after ``low``, up to ``high``."""
    count = np.clip(np.ceil(np.log(high / low) / np.log(ratio)), 1, most)
    return np.geomspace(low, high, int(count) + 1)[1:]


def covering(wanted: Array, rhythm: Rhythm) -> Array:
    """Edges from zero to beyond the samples' reach, which include those ``wanted``.

    Power outside the wanted bands would otherwise leak into them through the gaps.
    """
    # The further a band lies below them, the less its shape matters.
    below = wanted[0] / np.cumprod(_WIDEST_GUARD * 1.35 ** np.arange(_GUARDS))
    below = below[np.r_[wanted[0], below[:-1]] > _LOWEST]
    edges = [np.zeros(1), below[::-1], wanted[:1]]
    octaves = [_divided(low, high, _WIDEST) for low, high in pairwise(wanted)]
    for low, high in pairwise(np.concatenate([wanted[:1], *octaves])):
        is_precise = high - low > _MANY_MODES
        edges.append(_divided(low, high, _NARROW if is_precise else np.inf))
    reach = np.where(rhythm.has_grid, 0.5, 0.5 * 1.9) / rhythm.steps
    top = max(reach.max(), 0 if rhythm.has_grid.all() else 1.5 * wanted[-1])
    if top > 1.02 * wanted[-1]:
        above = _divided(wanted[-1], top, _WIDEST_GUARD, _GUARDS)
        return np.concatenate([*edges, above])
    return _graded(np.concatenate(edges), rhythm)


def _graded(edges: Array, rhythm: Rhythm) -> Array:
    """Narrow the bands towards a grid's Nyquist frequency, where that is wanted.

    A band's soft edge folds back there, and would force the phase to zero or pi.
    """
    for _ in range(2 if rhythm.has_grid.all() else 0):
        if (width := 0.3 * (edges[-1] - edges[-2])) > _FEWEST_MODES:
            edges = np.insert(edges, -1, edges[-1] - width)
    return edges


class Bands:
    def __init__(self, pair: Pair, edges: Array, rhythm: Rhythm) -> None:
        self.rhythm = rhythm
        self.centres, self._halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        places = self.centres[:, None] + self._halves[:, None] * _ROOTS
        self.poles = -2j * np.pi * places.ravel()

        smooth = Unrelated(pair)
        fitted = climb(Merged(pair, smooth.poles), smooth, smooth.mean).parameters
        scale, excess = smooth.parts(fitted).white.T
        stated = np.array([np.median(one) for one in pair.split(pair.stated)])
        white = scale * stated + excess
        unstated = np.maximum(white - stated, 0.1 * white)
        low, middle, high = (
            np.log(
                smooth.densities(fitted, self.centres + side * self._halves).T
                + unstated * rhythm.white
            )
            for side in (-0.5, 0, 0.5)
        )
        mean, spread = np.zeros((2, self.centres.size, _COUNT))
        mean[:, :2], mean[:, 4:6] = middle, np.clip((high - low) / 2, -0.6, 0.6)
        spread[:] = _LEVEL, _LEVEL, _CORRELATION, _CORRELATION, 0, 0, _TURN
        spread[:, 4:6] = (
            _SLOPE / 2 * np.clip(self._halves / self.centres, 0.1, 0.4)[:, None]
        )
        # A band of a mode or two could be fitted perfectly, and learn nothing by it.
        spread[self._halves < 1, :_LEVELS] /= 2
        # The band at zero is the strongest, and a tilt would swell its wing.
        mean[0, _LEVELS:], spread[0, _LEVELS:] = 0, 0.01
        self.mean = np.r_[mean.ravel(), np.log(unstated) - _EXCESS]
        self.precision = np.diag(np.r_[spread.ravel(), _EXCESS, _EXCESS] ** -2)

    def levels(self, is_chosen: Array) -> Array:
        """The places of the parameters that set these bands' densities."""
        return np.add.outer(_COUNT * np.flatnonzero(is_chosen), range(_LEVELS)).ravel()

    def _polynomials(self, parameters: Array) -> Array:
        """Coefficients of 1, ``x`` and ``x**2``; shape (..., 2, 2, bands, 3)."""
        rows = parameters[..., :-2].reshape(*parameters.shape[:-1], -1, _COUNT)
        first, second, real, imag, *slopes, turn = np.moveaxis(rows, -1, 0)
        size = np.hypot(real, imag) + TINY
        correlation = (real + 1j * imag) * _CLOSEST * np.tanh(size) / size
        cross = np.exp((first + second) / 2) * correlation
        level = [[np.exp(first), cross], [cross.conj(), np.exp(second)]]
        right = np.array([[slopes[0] - 0.5j * turn, slopes[1] + 0.5j * turn]])
        left = right.conj().swapaxes(0, 1)
        powers = np.stack([np.ones_like(left + right), left + right, left * right], -1)
        return np.moveaxis(np.array(level)[..., None] * powers, (0, 1), (-4, -3))

    def parts(self, parameters: Array) -> Parts:
        residues = np.vander(_ROOTS, 3, True).T * _ROOTS * (-1j * np.pi / _ORDER)
        terms = self._polynomials(parameters) @ residues * self._halves[:, None]
        excess = np.exp(parameters[..., -2:])
        white = np.stack([np.ones_like(excess), excess], axis=-1)
        return Parts(terms.reshape(*terms.shape[:-2], -1), white)

    def _shapes(self, frequency: Array) -> Array:
        """Each power of ``x`` in each band, averaged along the last axis."""
        x = (frequency[..., None] - self.centres) / self._halves
        shape = 1 / (1 + x ** (2 * _ORDER))
        return np.stack([shape, shape * x, shape * x**2], axis=-1).mean(axis=-3)

    def shares(self, parameters: Array, frequency: Array) -> Array:
        """What each band adds to the mean density over each row of frequencies.

        The shape is (..., 2, 2, rows, bands). Power that a grid folds down is included.
        """
        polynomials, total = self._polynomials(parameters), 0j
        rates = 1 / self.rhythm.steps[:, None, None, None]
        factor = self.rhythm.folding[:, :, None, None]
        copies = (0, 1), (-rates, factor), (rates, factor.conj())
        for shift, weight in copies:
            shifted = frequency + shift + np.zeros((2, 2, 1, 1))
            for side, values in (1, polynomials), (-1, polynomials.conj()):
                shapes = self._shapes(side * shifted)
                total = total + weight * np.einsum(
                    "...abjp,abrjp->...abrj", values, shapes
                )
        return np.asarray(total)

    def densities(self, parameters: Array, frequency: Array) -> Array:
        """The sum of `shares`, and of the white noise that ``dy`` leaves out."""
        white = np.exp(parameters[..., -2:]) * self.rhythm.white
        total = self.shares(parameters, frequency).sum(axis=-1)
        return total + (white[..., None] * np.eye(2))[..., None]
