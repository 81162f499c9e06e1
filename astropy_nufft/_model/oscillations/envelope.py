"""The hump of power that the modes make, above granulation and white noise."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from ..._base.typing import TINY, Array
from ..prior import ENVELOPE_WIDTH, ENVELOPE_WIDTH_SPREAD
from .power import Periodogram, Window

#: Bins are this share of their frequency wide, and at least one cycle. They start here.
_BIN, _LOWEST = 0.02, 5.0
#: The background's terms bend at frequencies that differ by this factor.
_BENDS = 1.7
#: No real background is quite as modelled: a bin's mean may be out by this share.
_MISFIT = 0.1
#: The step between trials of the logarithm of numax.
_STEP = 0.06
#: A fit starts from the mean logarithm over this many bins, and is weighted anew this
#: often.
_SMOOTHING, _REWEIGHTINGS = 9, 4
#: An envelope's wings reach this many of its standard deviations.
_WINGS = 2.5
#: An envelope at about this many cycles holds so few values that the hump of a
#: rotator's harmonic looks the same. Its evidence counts half.
_FEW_CYCLES = 100.0
#: The modes sample their envelope coarsely, which widens numax's error by this factor;
#: measured on simulated stars.
_COMB = 1.25
#: The step of a finite difference.
_DELTA = 1e-5
#: The number of independent trials in each factor of e in numax.
_TRIALS = 2.0


class Envelope(NamedTuple):
    """A Gaussian in the star's two-sided density."""

    numax: float
    numax_error: float
    #: Its standard deviation, and its height.
    width: float
    height: float
    false_alarm: float
    #: At the bins' middles: the power that is expected without it, and with it.
    frequency: Array
    background: Array
    total: Array

    @property
    def variance(self) -> float:
        return 2 * self.height * self.width * math.sqrt(math.tau)


def bell(edges: Array, centre: float, width: float) -> Array:
    """A Gaussian of unit height, at the middles of some bins."""
    return np.exp(-0.5 * ((edges[1:] + edges[:-1] - 2 * centre) / (2 * width)) ** 2)


def _edges(low: float, high: float) -> Array:
    scale = np.arcsinh(np.array([low, high]) * _BIN)
    return (
        np.sinh(np.linspace(scale[0], scale[1], int(np.ptp(scale) / _BIN) + 2)) / _BIN
    )


class Bins:
    """The bins of a sampling's periodograms, and how each background would fill them.

    The noise ``may_rise`` towards the top of the band, as some instruments' does.
    """

    def __init__(self, window: Window, may_rise: bool) -> None:
        self.edges, self._true = _edges(_LOWEST, window.top), _edges(0, window.reach)
        self.frequency = (self.edges[1:] + self.edges[:-1]) / 2
        self._mixing = window.mixing(self.edges, self._true)
        self._counts = np.diff(self.edges) / window.beam(2 * self.frequency)
        self._trust = 1 / (1 / self._counts + _MISFIT**2)
        bends = window.top / _BENDS ** np.arange(math.log(window.top, _BENDS))
        terms = 1 / (1 + (self._true[1:, None] / bends) ** 4)
        white = (self.frequency[:, None] / window.top) ** np.array([0, 2 * may_rise])
        self._backgrounds = np.c_[white, self._mixing @ terms]

    def _columns(self, x: Array) -> Array:
        """The backgrounds, and last the hump of a log numax and a log width."""
        numax = math.exp(x[0])
        hump = bell(self._true, numax, numax * ENVELOPE_WIDTH * math.exp(x[1]))
        return np.c_[self._backgrounds, self._mixing @ hump]

    def _fitted(
        self, columns: Array, power: Array, scale: Array
    ) -> tuple[Array, float]:
        """The factors on some columns, none negative; and the chi-square."""
        root = np.sqrt(self._trust) / scale
        rows = columns * root[:, None]
        sizes = np.linalg.norm(rows, axis=0) + TINY
        factors, norm = scipy.optimize.nnls(rows / sizes, power * root, maxiter=999)
        return factors / sizes, norm**2

    def _likeliest(self, columns: Array, power: Array) -> tuple[float, Array, Array]:
        """Minus Whittle's log-likelihood at its peak; the model; and its last part."""
        model = np.exp(scipy.ndimage.uniform_filter1d(np.log(power), _SMOOTHING))
        for _ in range(_REWEIGHTINGS):
            factors = self._fitted(columns, power, model)[0]
            model = columns @ factors + TINY
        cost = self._trust @ (np.log(model) + power / model)
        return cost, model, factors[-1] * columns[:, -1]

    def envelope(self, periodogram: Periodogram, low: float, high: float) -> Envelope:
        """The likeliest envelope whose centre lies in a range."""
        (power, variance), ends = periodogram.binned(self.edges), np.log([low, high])
        trials = np.linspace(ends[0], ends[1], int(np.ptp(ends) / _STEP) + 2)[
            :, None
        ] * [1, 0]
        fits = [self._likeliest(self._columns(x), power) for x in trials]
        cost, model, hump = fits[best := np.argmin([one[0] for one in fits])]
        gain = max(self._likeliest(self._backgrounds, power)[0] - cost, 0)
        # Modes, or a pulsator's lines, scatter the power more than a smooth spectrum.
        gain /= max(np.average(variance / model**2, None, hump / model + TINY), 1)
        # No envelope is quite a Gaussian, so its top must outweigh its wings.
        top = self.frequency[hump.argmax()]
        gain /= 1 + (_FEW_CYCLES / top) ** 2
        scale = model + hump.max() * bell(
            self.edges, top, _WINGS * ENVELOPE_WIDTH * top
        )

        def misfit(x: Array) -> float:
            chi_square = self._fitted(self._columns(x), power, scale)[1]
            return chi_square + (x[1] / ENVELOPE_WIDTH_SPREAD) ** 2

        simplex = trials[best] + np.array([[0, 0], [-_STEP / 2, 0], [0, 0.2]])
        x = scipy.optimize.minimize(
            misfit,
            trials[best],
            method="Nelder-Mead",
            bounds=[ends, 3 * ENVELOPE_WIDTH_SPREAD * np.array([-1, 1])],
            options={"initial_simplex": simplex, "xatol": 1e-3, "fatol": 0.01},
        ).x
        factors = self._fitted(columns := self._columns(x), power, scale)[0]
        return Envelope(
            numax=(numax := math.exp(x[0])),
            numax_error=numax * _COMB * self._error(x, factors, scale, variance),
            width=numax * ENVELOPE_WIDTH * math.exp(x[1]),
            height=factors[-1],
            false_alarm=-math.expm1(-(_TRIALS * np.ptp(ends) + 1) * math.exp(-gain)),
            frequency=self.frequency,
            background=columns[:, :-1] @ factors[:-1],
            total=columns @ factors + TINY,
        )

    def _error(self, x: Array, factors: Array, scale: Array, variance: Array) -> float:
        """The standard error of the logarithm of numax, from each bin's own scatter."""
        columns = self._columns(x) * factors
        slopes = [
            (self._columns(x + _DELTA * step) * factors - columns)[:, -1] / _DELTA
            for step in np.eye(2)
        ]
        rows = np.c_[np.transpose(slopes), columns] / scale[:, None]
        # No factor can be out by much more than itself, since none is negative.
        prior = np.diag(np.r_[1, ENVELOPE_WIDTH_SPREAD**-2, np.ones(factors.size)])
        row = np.linalg.inv(rows.T * self._trust @ rows + prior)[0]
        pulls = rows @ row * self._trust / scale
        return math.sqrt(pulls**2 @ (variance / self._counts) + row @ prior @ row)
