"""The random parts of a series: white noise, nights, a continuum, wandering signals.

Their parameters are one vector of logarithms, in the order that `kalman` describes.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..._kernels import kalman, scoring
from ..._kernels.semiseparable import vectors
from ..._kernels.simd import LANES
from .setting import Setting

#: The places of a wandering part's parameters: its angular frequency, one over its
#: coherence time, and the variances of its three harmonics.
ANGULAR, DECAY, VARIANCES, WANDERING = 0, 1, slice(2, 5), 5
#: Prior, as a mean and a spread of logarithms: the cycles in a coherence time, and each
#: harmonic's variance over that of the one before.
_CYCLES, _FALL = (math.log(5), 1.5), (-2.2, 1.2)
#: The fewest cycles in a coherence time: beside a steady part, and alone.
FEWEST_CYCLES = 2.0, 0.8
#: Prior on the logarithm of the factor on ``dy**2``: its spread.
_TRUST = 0.8
#: Prior: the spread of the first oscillator's log variance about the random walk's.
#: Variability with no period is seldom much smoother than a random walk.
_SMOOTH = 2.0
#: Flat priors on logarithms are as wide as Gaussians of these spreads.
_LEVELS, _RATES = 4.0, 2.0
#: Noise is red if its slowest level is this many times that of its mean rate.
RED = 3.0
#: With fewer samples than this, the continuum starts with no oscillator. It may gain
#: them, up to this many.
_FEW, _MOST = 50, 3


class _Layout(NamedTuple):
    terms: Array
    bounds: Array
    prior: Array
    #: The first term of the continuum and its end; the first wandering parameter.
    continuum: slice
    start: int


@lru_cache(maxsize=64)
def _layout(has_nights: bool, oscillators: int, parts: int) -> _Layout:
    terms, size = [(2, -1, 0, 0)] * has_nights, 2 + has_nights
    start = size + 2 * (1 + oscillators)
    # The first term falls as a random walk does, and the others twice as steeply.
    terms += [(i, i + 1, i + 1, int(i > size)) for i in range(size, start, 2)]
    continuum = slice(int(has_nights), len(terms))
    bounds = np.zeros((7, start + WANDERING * parts))
    bounds[:5] = np.array([[-35.0, 12, 1, 0, _LEVELS**-2]]).T
    bounds[:5, size + 1 : start : 2] = np.array([[-1.5, 12, 0.4, 0, _RATES**-2]]).T
    prior = np.zeros((bounds.shape[1],) * 2)
    if oscillators:
        pair = np.ix_(*[[size, size + 2]] * 2)
        prior[pair], bounds[4, size + 2] = np.array([[1, -1], [-1, 1]]) / _SMOOTH**2, 0
    for at in range(start, bounds.shape[1], WANDERING):
        terms += [(at + 1 + h, at + DECAY, at + ANGULAR, h) for h in (1, 2, 3)]
        ties = np.zeros((3, WANDERING))
        ties[0, :2] = np.array([1, -1]) / _CYCLES[1]
        ties[1, 2:4] = ties[2, 3:5] = np.array([1, -1]) / _FALL[1]
        own = slice(at, at + WANDERING)
        prior[own, own] = ties.T @ ties
        turn = _CYCLES[0] + math.log(2 * math.pi)
        bounds[3, own] = turn, 0, 0, _FALL[0], 2 * _FALL[0]
        bounds[4, own] = 0, 0, _LEVELS**-2, 0, 0
        bounds[0, at + DECAY], bounds[2, at + DECAY] = -1.5, 0.5
    return _Layout(np.array(terms), bounds, prior, continuum, start)


def _layout_of(setting: Setting, noise: "Noise", parts: int) -> _Layout:
    return _layout(setting.has_nights, (noise.x.size - 4) // 2, parts)


def wandering_part(frequency: float, cycles: float, variance: float) -> Array:
    """The parameters of a signal that keeps its phase for this many cycles."""
    rates = np.log([2 * math.pi * frequency, frequency / cycles])
    return np.concatenate([rates, math.log(variance) + _FALL[0] * np.arange(3)])


def line_width(part: Array) -> float:
    """The half width of a wandering part's peaks at half their height."""
    return math.exp(part[DECAY]) / (2 * math.pi)


class Noise(NamedTuple):
    """The parameters that come before the wandering parts, and the tails' shares."""

    x: Array
    tails: Array

    @classmethod
    def guess(cls, setting: Setting, values: Array, reach: float = 20.0) -> "Noise":
        """Squares count up to ``reach`` times their upper quartile."""
        count = values.size
        layout = _layout(setting.has_nights, int(count > _FEW), 0)
        squares = np.zeros((3, count))
        squares[0], squares[1, 1:] = values, values[1:] - values[:-1]
        squares[2, 2:] = squares[1, 2:] - squares[1, 1:-1]
        squares *= squares
        most = np.partition(squares, 3 * count // 4)[:, 3 * count // 4, None]
        means = np.minimum(squares, reach * most).mean(1) + setting.least_variance
        # Second differences show the white noise, and first ones how fast the rest is.
        total, white = means[0], min(means[0], means[1] / 2, means[2] / 6)
        speed = (
            math.sqrt(max(means[1] - 2.5 * white, 0) / (2 * total))
            / setting.sampling.step
        )
        x = np.full(layout.start, math.log(max(total - white, 0.05 * total) / 3))
        x[:2] = np.log([min(setting.claimed or np.inf, 0.7 * white), 0.3 * white])
        rates = layout.terms[layout.continuum, 1]
        x[rates] = np.log([10, max(speed, 30)] if rates.size > 1 else 30)
        return cls(x, np.full(2, 0.005))

    def quietened(self, setting: Setting, factor: float) -> "Noise":
        """With all variances but the white ones divided by a factor."""
        x = self.x.copy()
        x[_layout_of(setting, self, 0).terms[:, 0]] -= math.log(factor)
        return Noise(x, self.tails)

    def within(self, setting: Setting, values: Array) -> "Noise":
        """Lowered to suit what a new signal leaves."""
        guess, terms = Noise.guess(setting, values), _layout_of(setting, self, 0).terms
        level, x = guess.x[2], self.x.copy()
        red = x[terms[:, 0]]
        x[terms[:, 0]] = np.maximum(
            red + min(level + 1 - red.max(), 0), min(level, *x[:2]) - 2
        )
        # White noise that held the signal is guessed anew.
        if np.logaddexp(*x[:2]) > np.logaddexp(*guess.x[:2]):
            x[:2] = guess.x[:2]
        return Noise(x, np.minimum(self.tails, 0.05))

    def enriched(self, frequency: float, variance: float) -> "Noise | None":
        """With one more oscillator in the continuum, if it may have one."""
        if (self.x.size - 4) // 2 >= _MOST:
            return None
        return Noise(
            np.append(self.x, np.log([variance, 2 * math.pi * frequency])), self.tails
        )


@dataclass(frozen=True, eq=False)
class Factor:
    """The Cholesky factor of a covariance."""

    step: Array
    gain: Array
    root: Array

    def whiten(self, rows: Array) -> Array:
        """Overwrite rows so that noise in them becomes white, of unit variance."""
        if len(self.step):
            kalman.whiten(
                self.step, self.gain, self.root, rows, vectors(len(self.step))
            )
        else:
            rows *= self.root
        return rows

    def weigh(self, rows: Array) -> Array:
        """Overwrite whitened rows with ``K^-1`` of what was whitened."""
        kalman.weigh(self.step, self.gain, self.root, rows)
        return rows

    def diagonal(self) -> Array:
        """That of ``K^-1``, as far as each sample's next one tells."""
        precision, sign = self.root**2, np.resize([1, -1], len(self.step))
        lower = np.einsum("ji,ij,j->i", self.step[:, 1:], self.gain[:-1], sign)
        precision[:-1] += (lower * precision[:-1]) ** 2 * precision[1:]
        return precision

    @classmethod
    def white(cls, variance: Array) -> "Factor":
        count = variance.size
        return cls(np.empty((0, count)), np.empty((count, 0)), variance**-0.5)


@dataclass(frozen=True, eq=False)
class Covariance:
    """The random parts, as fitted to some values."""

    setting: Setting
    layout: _Layout
    x: Array
    #: The posterior variance of ``x``.
    spread: Array
    #: ``x`` after one more step.
    next: Array
    tails: Array
    #: With far-out samples weighed down, as is the whitened residual.
    factor: Factor
    residual: Array
    #: Each sample's chance to be in a tail.
    chance: Array
    #: The values' log-evidence, and the gain that another step promises.
    evidence: float
    promise: float

    @property
    def noise(self) -> Noise:
        return Noise(self.x[: self.layout.start], self.tails)

    @property
    def parts(self) -> Array:
        """A row of parameters for each wandering part."""
        return self.x[self.layout.start :].reshape(-1, WANDERING)

    @cached_property
    def white(self) -> Array:
        """Each sample's white variance."""
        scale, excess = np.exp(self.x[:2])
        return scale * self.setting.stated + (excess + self.setting.least_variance)

    @cached_property
    def variances(self) -> Array:
        """Those of the terms."""
        return np.exp(self.x[self.layout.terms[:, 0]])

    @property
    def nightly(self) -> float:
        """The variance of the error that a night's samples share."""
        return float(self.variances[: self.layout.continuum.start].sum())

    @property
    def continuum(self) -> float:
        """Its variance."""
        return float(self.variances[self.layout.continuum].sum())

    def terms_of(self, part: int) -> range:
        first = self.layout.continuum.stop + 3 * part
        return range(first, first + 3)

    def slow_terms(self, frequency: float) -> list[int]:
        """The continuum's terms that bend below a frequency."""
        terms = range(len(self.variances))[self.layout.continuum]
        most = math.log(2 * math.pi * frequency)
        return [i for i in terms if self.x[self.layout.terms[i, 1]] < most]

    def _times(self, terms: Iterable[int], row: Array) -> Array:
        """Some terms' covariance times a row, and its quadrature."""
        out, step = np.zeros((2, row.size)), self.factor.step
        for i in terms:
            (_, decay, angle, order), size = self.layout.terms[i], self.variances[i]
            sine = math.exp(self.x[decay] - self.x[angle]) / order if order else 0.0
            kalman.multiply(step[2 * i : 2 * i + 2], size, size * sine, row, out)
        return out

    @cached_property
    def _weighed(self) -> Array:
        return self.factor.weigh(self.residual[None].copy())[0]

    def mean(self, terms: Iterable[int]) -> Array:
        """The conditional mean of some terms, at the samples."""
        return self._times(terms, self._weighed)[0]

    def analytic(self, term: int) -> Array:
        """That of a narrow peak, as an analytic signal."""
        real, imag = self._times([term], self._weighed)
        return real + 1j * imag

    def crowding(self) -> Array:
        """For each sample, how many share its night's error and its continuum."""
        terms = range(self.layout.continuum.stop)
        total = self._times(terms, np.ones(self.residual.size))[0]
        return np.maximum(total / (self.nightly + self.continuum), 1)

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        sampling = self.setting.sampling
        top = max(min(sampling.cadence, 0.5 / sampling.step), 2.0)
        frequency = np.geomspace(0.5, top, LANES)
        turns = (np.outer(frequency, sampling.times) + 0.125) % 1
        rows = np.cos((2 * np.pi * turns).astype(np.float32)).astype(float)
        rows = self.factor.whiten(rows)
        # The continuum never rises, so a dip is an alias or a wandering signal.
        levels = np.log(2 * np.einsum("ij,ij->i", rows, rows))
        return np.log(frequency), np.maximum.accumulate(levels)

    def response(self, frequency: Array) -> Array:
        """``e^H K^-1 e`` for ``e = exp(2 pi i f t)``, without its narrow dips."""
        return np.exp(np.interp(np.log(frequency + 1e-9), *self._probes))

    def peaks(self, frequency: Array) -> Array:
        """What the wandering parts add to one over `response`, if there are no gaps."""
        total = np.zeros(frequency.shape)
        for part in self.parts:
            (angular, rate), square = np.exp(part[:2]), (2 * np.pi * frequency) ** 2
            for order, variance in enumerate(np.exp(part[VARIANCES]), start=1):
                own = (order * angular) ** 2 + rate**2
                total += (
                    4
                    * variance
                    * rate
                    * own
                    / ((square - own) ** 2 + 4 * rate**2 * square)
                )
        return total

    @cached_property
    def redness(self) -> float:
        """The noise's slowest level over that at the mean Nyquist frequency."""
        slow, fast = self.response(np.array([1.0, self.residual.size / 2]))
        return float(fast / slow)


def learned(
    setting: Setting,
    values: Array,
    noise: Noise,
    parts: list[tuple[Array, bool]],
    steps: int,
    goal: float = -np.inf,
    series: Array | None = None,
) -> Covariance:
    """The covariance after this many steps, or fewer if ``goal`` is out of reach.

    Each wandering part comes with whether its frequency is free.
    """
    layout, count = _layout_of(setting, noise, len(parts)), values.size
    x, tails = np.concatenate([noise.x, *(p for p, _ in parts)]), noise.tails.copy()
    bounds, prior, free = layout.bounds.copy(), layout.prior, list(range(x.size))
    rates = layout.terms[layout.continuum, 1]
    bounds[1, rates] = math.log(3 / setting.sampling.step)
    if setting.claimed:
        prior = prior.copy()
        prior[0, 0], bounds[3, 0] = _TRUST**-2, math.log(setting.claimed)
    for at, (part, is_free) in zip(range(layout.start, x.size, WANDERING), parts):
        angular, width = part[ANGULAR], line_width(part) + 0.3
        width *= 2 * math.pi * math.exp(-angular)
        bounds[:3, at] = angular - 0.4, angular + 0.4, min(width / 2, 0.05)
        bounds[4, at] = width**-2
        bounds[1, at + DECAY] = angular - math.log(2 * math.pi * FEWEST_CYCLES[is_free])
        if not is_free:
            free.remove(at)
    bounds[6] = x = np.minimum(np.maximum(x, bounds[0]), bounds[1])
    size, sets = 2 * len(layout.terms), -(-len(free) // (LANES - 1))
    step, gain, out = (
        np.empty((size, count)),
        np.empty((count, size)),
        np.empty((3, count)),
    )
    work = vectors(kalman.work_rows(size // 2))
    slopes = vectors(2 * sets * count).reshape(sets, 2 * count, LANES)
    evidence, promise = scoring.climb(
        setting.series if series is None else series,
        *(values, layout.terms, x, np.array(free), bounds, prior, tails),
        *(setting.least_variance, steps, float(goal), (step, work, gain, out, slopes)),
    )
    factor = Factor(step, gain, out[0])
    return Covariance(
        setting,
        layout,
        x,
        bounds[5],
        bounds[6],
        tails,
        factor,
        out[1],
        out[2],
        evidence,
        promise,
    )
