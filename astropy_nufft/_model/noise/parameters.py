"""The parameters of the noise and of wandering signals.

They are one vector of logarithms, in the order that `kalman` describes.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..inputs.setting import Setting
from ..prior import (
    COHERENT_CYCLES,
    HARMONIC_FALL,
    NOISE_LEVELS,
    NOISE_RATES,
    SMOOTHNESS,
)

#: The places of a wandering part's parameters: its angular frequency, one over its
#: coherence time, and the variances of its three harmonics.
ANGULAR, DECAY, VARIANCES, WANDERING = 0, 1, slice(2, None), 5
#: The row of a layout's bounds in which `scoring.climb` gives the next step's end.
NEXT = 5
#: The most oscillators in the continuum.
_MOST = 3
#: The share of the samples that each tail starts with.
FIRST_TAILS = 0.005
#: Values are sparse counts if their steps are this share of their scatter. Those are
#: all far out, so none is an outlier.
_COUNTS = 0.3
#: A continuum that gives its variance to a signal keeps this share, so it can regrow.
_KEPT = 0.15


class Layout(NamedTuple):
    terms: Array
    bounds: Array
    prior: Array
    #: The first term of the continuum and its end; the first wandering parameter.
    continuum: slice
    start: int


@lru_cache(maxsize=64)
def _layout(has_nights: bool, count: int, parts: int) -> Layout:
    """The parameters' layout for ``count`` terms of continuum and some wandering
    parts.
    """
    terms, size = [(2, -1, 0, 0)] * has_nights, 2 + has_nights
    start = size + 2 * count
    # The first term falls as a random walk does, and the others twice as steeply.
    terms += [(i, i + 1, i + 1, int(i > size)) for i in range(size, start, 2)]
    continuum = slice(int(has_nights), len(terms))
    bounds = np.zeros((NEXT + 1, start + WANDERING * parts))
    bounds[:NEXT] = np.array([[-35.0, 12, 1, 0, NOISE_LEVELS**-2]]).T
    bounds[:NEXT, size + 1 : start : 2] = np.array(
        [[-1.5, 12, 0.4, 0, NOISE_RATES**-2]]
    ).T
    prior = np.zeros((bounds.shape[1],) * 2)
    if count > 1:
        pair = np.ix_(*[[size, size + 2]] * 2)
        prior[pair], bounds[4, size + 2] = (
            np.array([[1, -1], [-1, 1]]) / SMOOTHNESS**2,
            0,
        )
    for at in range(start, bounds.shape[1], WANDERING):
        terms += [(at + 1 + h, at + DECAY, at + ANGULAR, h) for h in (1, 2, 3)]
        ties = np.zeros((3, WANDERING))
        ties[0, :2] = np.array([1, -1]) / COHERENT_CYCLES[1]
        ties[1, 2:4] = ties[2, 3:] = np.array([1, -1]) / HARMONIC_FALL[1]
        own = slice(at, at + WANDERING)
        prior[own, own] = ties.T @ ties
        turn = COHERENT_CYCLES[0] + math.log(2 * math.pi)
        bounds[3, own] = turn, 0, 0, HARMONIC_FALL[0], 2 * HARMONIC_FALL[0]
        bounds[4, own] = 0, 0, NOISE_LEVELS**-2, 0, 0
        bounds[0, at + DECAY], bounds[2, at + DECAY] = -1.5, 0.5
    return Layout(np.array(terms, int).reshape(-1, 4), bounds, prior, continuum, start)


def wandering_part(frequency: float, cycles: float, variance: float) -> Array:
    """The parameters of a signal that keeps its phase for this many cycles."""
    rates = np.log([2 * math.pi * frequency, frequency / cycles])
    return np.concatenate([rates, math.log(variance) + HARMONIC_FALL[0] * np.arange(3)])


def line_width(part: Array) -> float:
    """The half width of a wandering part's peaks at half their height."""
    return math.exp(part[DECAY]) / (2 * math.pi)


def peak_width(part: Array) -> float:
    """`line_width`, with what the span's own length adds."""
    return line_width(part) + 0.3


class Noise(NamedTuple):
    """The parameters that come before the wandering parts, and the tails' shares."""

    x: Array
    tails: Array

    @property
    def has_nights(self) -> bool:
        """Whether the samples of a night share an error."""
        return bool(self.x.size % 2)

    @property
    def n_terms(self) -> int:
        """The number of terms in the continuum."""
        return self.x.size // 2 - 1

    def layout(self, parts: int = 0) -> Layout:
        return _layout(self.has_nights, self.n_terms, parts)

    @classmethod
    def guess(cls, setting: Setting, values: Array, reach: float = 20.0) -> "Noise":
        """Squares count up to ``reach`` times their upper quartile."""
        count = values.size
        layout = _layout(setting.has_nights, 2, 0)
        squares = np.zeros((3, count))
        squares[0], squares[1, 1:] = values, values[1:] - values[:-1]
        squares[2, 2:] = squares[1, 2:] - squares[1, 1:-1]
        squares *= squares
        most = np.partition(squares, 3 * count // 4)[:, 3 * count // 4, None]
        means = (
            np.minimum(squares, reach * (most + TINY)).mean(1) + setting.least_variance
        )
        # Second differences show the white noise, and first ones how fast the rest is.
        total, white = means[0], min(means[0], means[1] / 2, means[2] / 6)
        speed = (
            math.sqrt(max(means[1] - 2.5 * white, 0) / (2 * total))
            / setting.sampling.step
        )
        x = np.full(layout.start, math.log(max(total - white, 0.05 * total) / 3))
        x[:2] = np.log(
            [min(setting.errors.claimed or np.inf, 0.7 * white), 0.3 * white]
        )
        rates = layout.terms[layout.continuum, 1]
        x[rates] = np.log([10, max(speed, 30)])
        return cls(x, np.full(2, FIRST_TAILS * (setting.rounding < _COUNTS)))

    def gaussian(self) -> "Noise":
        """This noise, with no heavy tails."""
        return Noise(self.x, np.zeros(2))

    def less(self, variance: float) -> "Noise":
        """The noise whose correlated terms have given up as much of a variance as they
        can.
        """
        x, places = self.x.copy(), self.layout().terms[:, 0]
        x[places] += math.log(
            max(1 - variance / (np.exp(x[places]).sum() + TINY), _KEPT)
        )
        return Noise(x, self.tails)

    def within(self, setting: Setting, values: Array) -> "Noise":
        """Lowered to suit what a new signal leaves."""
        guess, terms = Noise.guess(setting, values), self.layout().terms
        level, x = guess.x[2], self.x.copy()
        red = x[terms[:, 0]]
        lowered = red + level + 1 - red.max(initial=level)
        x[terms[:, 0]] = np.minimum(np.maximum(lowered, min(level, *x[:2]) - 2), red)
        # White noise that held the signal is guessed anew.
        if np.logaddexp(*x[:2]) > np.logaddexp(*guess.x[:2]):
            x[:2] = guess.x[:2]
        return Noise(x, np.minimum(self.tails, 0.05))

    def raised(self, setting: Setting, values: Array, variance: float) -> "Noise":
        """Raised to hold what a signal of this variance leaves when it is removed.

        A term that has vanished could not grow by itself.
        """
        x, places = self.x.copy(), self.layout().terms[:, 0]
        x[places] = np.logaddexp(x[places], math.log(variance / 4 + TINY))
        x[1] = max(x[1], Noise.guess(setting, values).x[1] + 1)
        return Noise(x, self.tails)

    def covering(self, setting: Setting, values: Array) -> "Noise":
        """This noise, raised until these values need no heavy tails."""
        x = self.x.copy()
        x[1] = max(x[1], Noise.guess(setting, values, math.inf).x[1])
        return Noise(x, self.tails)

    def white(self, values: Array) -> "Noise":
        """White noise alone, as large as these values."""
        level = math.log(np.mean(values**2) + TINY)
        return Noise(
            np.array([min(self.x[0], level), max(self.x[1], level - 1)]), self.tails
        )

    def enriched(self, frequency: float, variance: float) -> list["Noise"]:
        """The noise with one more oscillator in its continuum, if it may have one."""
        x = np.append(self.x, np.log([variance, 2 * math.pi * frequency]))
        return [Noise(x, self.tails)] if self.n_terms <= _MOST else []
