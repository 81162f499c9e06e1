"""The covariance of white noise, nightly errors, a continuum and wandering signals."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels import direct, kalman, scoring
from ..._kernels.simd import LANES, vectors
from ..inputs.scan import OVERSAMPLING, Scanner
from ..inputs.setting import PRECISION, Setting
from ..prior import ERROR_FACTOR
from .parameters import ANGULAR, DECAY, NEXT, WANDERING, Layout, Noise, peak_width

#: The fewest cycles in a coherence time: beside a steady part, and alone.
FEWEST_CYCLES = 2.0, 0.8
#: Noise is red if its slowest level is this many times that at its mean Nyquist
#: frequency.
_RED = 3.0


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
        if len(self.step):
            kalman.weigh(self.step, self.gain, self.root, rows)
        else:
            rows *= self.root
        return rows

    @classmethod
    def white(cls, variance: Array) -> "Factor":
        count = variance.size
        return cls(np.empty((0, count)), np.empty((count, 0)), variance**-0.5)


@dataclass(frozen=True, eq=False)
class Covariance:
    """The random parts, as fitted to some values."""

    setting: Setting
    layout: Layout
    x: Array
    #: Its transpose times itself is the posterior covariance of ``x``.
    spread: Array
    #: ``x`` after one more step.
    next: Array
    tails: Array
    #: The Cholesky factor and the whitened residual. Both weigh far-out samples down.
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
    def weight(self) -> float:
        """The sum of the white noise's weights."""
        return float((1 / self.white).sum())

    @cached_property
    def variances(self) -> Array:
        """The variance of each term."""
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
        most = math.log(2 * math.pi * frequency)
        return [
            i for i in self.continuum_terms if self.x[self.layout.terms[i, 1]] < most
        ]

    def times(
        self, terms: Iterable[int], row: Array, step: Array | None = None
    ) -> Array:
        """Some terms' covariance times a row, and its quadrature.

        With ``step``, the row belongs to other times than the samples'.
        """
        out, step = np.zeros((2, row.size)), self.factor.step if step is None else step
        for i in terms:
            (_, decay, angle, order), size = self.layout.terms[i], self.variances[i]
            sine = math.exp(self.x[decay] - self.x[angle]) / order if order else 0.0
            kalman.multiply(step[2 * i : 2 * i + 2], size, size * sine, row, out)
        return out

    @cached_property
    def weighed(self) -> Array:
        """``K^-1`` times the values."""
        return self.factor.weigh(self.residual[None].copy())[0]

    def mean(self, terms: Iterable[int]) -> Array:
        """The conditional mean of some terms, at the samples."""
        return self.times(terms, self.weighed)[0]

    def analytic(self, term: int) -> Array:
        """The conditional mean of a narrow peak's term, as an analytic signal."""
        real, imag = self.times([term], self.weighed)
        return real + 1j * imag

    def crowding(self) -> Array:
        """How many samples share each one's nightly error and continuum."""
        terms = range(self.layout.continuum.stop)
        total = self.times(terms, np.ones(self.residual.size))[0]
        return np.maximum(total / (self.nightly + self.continuum + TINY), 1)

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        sampling = self.setting.sampling
        top = max(min(sampling.cadence, 0.5 / sampling.step), 2.0)
        frequency = np.geomspace(0.5, top, LANES)
        cos, sin = direct.tabulate(frequency, sampling.t)
        # Halfway between the two, so that no cadence samples only its zeros.
        rows = np.subtract(cos, sin, out=cos)
        rows = self.factor.whiten(rows)
        # The continuum never rises, so a dip is an alias or a wandering signal.
        levels = np.log(np.einsum("ij,ij->i", rows, rows))
        return np.log(frequency), np.maximum.accumulate(levels)

    def response(self, frequency: Array) -> Array:
        """``e^H K^-1 e`` for ``e = exp(2 pi i f t)``, without its narrow dips."""
        if not self.variances.size:
            return np.full(frequency.shape, self.weight)
        return np.exp(np.interp(np.log(frequency + ROUNDING), *self._probes))

    def density(
        self, frequency: Array, terms: Iterable[int], x: Array | None = None
    ) -> Array:
        """The two-sided power density of some terms, or a row for each row of ``x``."""
        values = np.exp(self.x if x is None else x.T[..., None])
        square = (2 * np.pi * frequency) ** 2
        total = np.zeros(frequency.shape if x is None else (len(x), frequency.size))
        for *places, order in self.layout.terms[list(terms)]:
            size, rate, angular = values[places]
            own = (order * angular) ** 2 + rate**2
            if places[1] < 0:
                daily = self.setting.daily or 1.0
                total += size / daily * np.sinc(frequency / daily) ** 2
            elif order:
                total += (
                    4 * size * rate * own / ((square - own) ** 2 + 4 * rate**2 * square)
                )
            else:
                total += 2 * size * rate / (own + square)
        return total

    @property
    def continuum_terms(self) -> range:
        return range(self.variances.size)[self.layout.continuum]

    @property
    def wandering_terms(self) -> range:
        return range(self.layout.continuum.stop, self.variances.size)

    def peaks(self, frequency: Array) -> Array:
        """What the wandering parts add to one over `response`, if there are no gaps."""
        return self.density(frequency, self.wandering_terms)

    def line_response(self, frequency: Array) -> Array:
        """`response` to a line, with the dips at wandering signals."""
        folded = self.setting.sampling.fold(frequency)
        response = self.response(folded)
        return 1 / (1 / response + self.peaks(folded)) if self.parts.size else response

    def scan(self, scanner: Scanner, weighed: Array) -> Array:
        """``|e^H K^-1 r|**2 / e^H K^-1 e`` on a scan's grid, given ``K^-1 r``.

        It is too low at the mirror images of red noise. No cadence is steady enough to
        say just where those lie, so their signals are found below it and then swapped.
        """
        power = scanner.divide(scanner.power(weighed), self.response)
        if self.parts.size:
            reach = 4 * np.exp(self.parts[:, ANGULAR].max()) / (2 * np.pi)
            near = np.arange(min(power.size, reach * OVERSAMPLING)) / OVERSAMPLING
            power[: near.size] *= 1 + self.peaks(near) * self.response(near)
        return power

    @cached_property
    def redness(self) -> float:
        """The noise's slowest level over that at the mean Nyquist frequency."""
        slow, fast = self.response(np.array([1.0, self.residual.size / 2]))
        return float(fast / slow)

    @cached_property
    def is_correlated(self) -> bool:
        """Whether samples share a good part of their noise, on any time scale."""
        return bool(self.nightly + self.continuum > np.median(self.white) / 2)

    @property
    def is_fading(self) -> bool:
        """Whether the next step would take much of the correlated noise away."""
        places = self.layout.terms[: self.layout.continuum.stop, 0]
        now, then = (np.exp(x[places]).sum() for x in (self.x, self.next))
        return bool(then < now / math.sqrt(2))

    @property
    def is_red(self) -> bool:
        return self.redness > _RED


def learned(
    setting: Setting,
    values: Array,
    noise: Noise,
    parts: list[tuple[Array, bool]],
    steps: int,
    series: Array | None = None,
) -> Covariance:
    """The covariance of ``values`` after up to this many steps from ``noise``.

    Each wandering part comes with whether its frequency is free.
    """
    layout = noise.layout(len(parts))
    x = np.concatenate([noise.x, *(part for part, _ in parts)])
    bounds, free = layout.bounds.copy(), list(range(x.size))
    bounds[1, layout.terms[layout.continuum, 1]] = math.log(3 / setting.sampling.step)
    for at, (part, is_free) in zip(range(layout.start, x.size, WANDERING), parts):
        angular, width = part[ANGULAR], peak_width(part)
        width *= 2 * math.pi * math.exp(-angular)
        bounds[:3, at] = angular - 0.4, angular + 0.4, min(width / 2, 0.05)
        bounds[4, at] = width**-2
        bounds[1, at + DECAY] = angular - math.log(2 * math.pi * FEWEST_CYCLES[is_free])
        if not is_free:
            free.remove(at)
    layout = layout._replace(bounds=bounds)
    return climbed(setting, values, layout, x, free, noise.tails, steps, series)


def climbed(
    setting: Setting,
    values: Array,
    layout: Layout,
    x: Array,
    free: list[int],
    tails: Array,
    steps: int,
    series: Array | None = None,
) -> Covariance:
    """The covariance after up to this many steps of the ``free`` parameters."""
    terms, bounds, prior = layout[:3]
    bounds[0, bounds[0] < -30] = 2 * math.log(PRECISION) - 7.4
    if claimed := setting.errors.claimed:
        prior = prior.copy()
        prior[0, 0], bounds[3, 0] = prior[0, 0] or ERROR_FACTOR**-2, math.log(claimed)
    bounds[NEXT] = x = np.minimum(np.maximum(x, bounds[0]), bounds[1])
    count, size, sets = values.size, 2 * len(terms), -(-len(free) // (LANES - 1))
    step, gain = np.empty((size, count)), np.empty((count, size))
    out, spread = np.empty((3, count)), np.zeros((len(free), x.size))
    slopes = vectors(2 * sets * count).reshape(sets, 2 * count, LANES)
    arrays = step, vectors(kalman.work_rows(len(terms))), gain, out, slopes, spread
    evidence, promise = scoring.climb(
        setting.series if series is None else series,
        *(values, terms, x, np.array(free), bounds, prior, tails := tails.copy()),
        *(setting.least_variance, steps, arrays),
    )
    state = layout, x, spread, bounds[NEXT], tails, Factor(step, gain, out[0])
    return Covariance(setting, *state, out[1], out[2], evidence, promise)
