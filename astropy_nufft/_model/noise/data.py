"""A real series in the model's own units.

Times run from -1/2 to 1/2, so frequencies count cycles over the span. Values have
unit variance.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base.config import check_size
from ..._base.typing import Array
from ..._kernels import direct, semiseparable
from ..._kernels.phase import TwoDouble, shift, to_turns
from ..._kernels.sums import LineTransform
from ..series.samples import Samples, group_means
from ..series.steering import Exposure

#: The highest degree of the drift. The continuum's slowest terms take the rest.
DRIFT_DEGREE = 2
#: The slowest oscillator. Slower changes look like a drift.
_SLOWEST = 0.5
#: Oscillators this far apart in frequency add up to a power law within 0.04 dex.
_SPACING = 3.5
#: The most values in the rows that are held at a time.
_HELD = 2**21


class Sampling:
    """The times, groups, regressors and exposures, and what follows from them alone."""

    def __init__(
        self,
        t: TwoDouble,
        groups: Array,
        regressors: Array | None = None,
        exposure: Exposure | None = None,
    ) -> None:
        self.exposure = exposure
        self.regressors = (
            np.empty((0, groups.size)) if regressors is None else regressors
        )
        self.t, self.groups, self._transform = t, groups, LineTransform(t)
        self.times, self.n_groups = t.high[0], int(groups.max()) + 1
        #: The rows of `nuisance` that every fit has.
        self.n_fixed = self.n_groups + len(self.regressors)
        gaps = np.diff(self.times)
        gaps = gaps[gaps > 0]
        #: The usual step between samples.
        self.step = float(np.median(gaps))
        is_steady = np.mean(np.abs(gaps / self.step - 1) < 0.05) > 0.5
        #: Half the sampling rate, if most steps are nearly equal.
        self.cadence = 0.5 / self.step if is_steady else np.inf
        #: Where white noise ends: the cadence's Nyquist frequency, or the mean rate's.
        self.nyquist = self.cadence if is_steady else gaps.size / 2
        # Power from above the usual step's Nyquist frequency folds into the band, so
        # the oscillators reach past it where they can be spared.
        spared = _SLOWEST * _SPACING ** (semiseparable.TERMS - 1)
        fastest = np.clip(spared, 0.35 / self.step, 1.5 / self.step)
        #: The frequencies at which the oscillators' spectra bend.
        self.bends = np.geomspace(_SLOWEST, max(fastest, 30), semiseparable.TERMS)
        self.rates = np.sqrt(2) * np.pi * self.bends

    @cached_property
    def steps(self) -> Array:
        return semiseparable.steps(self.times, self.rates)

    @cached_property
    def nuisance(self) -> Array:
        """Rows for each group's offset, each regressor, and each term of the drift."""
        check_size(self.n_groups * self.groups.size, "offset terms", "Use fewer groups")
        members = self.groups == np.arange(self.n_groups)[:, None]
        return np.vstack([members, self.regressors, drift_rows(self.times)])

    @property
    def is_mixed(self) -> bool:
        """Whether exposures differ, so each sample sees its own share of a line."""
        return self.exposure is not None and self.exposure.is_mixed

    def response(self, frequency: Array) -> Array:
        """A line's apparent amplitude over the star's."""
        return (
            self.exposure.response(frequency)
            if self.exposure
            else np.ones(frequency.shape)
        )

    def design(self, frequency: Array, direction: Array | None) -> Array:
        """`direct.design` at the samples, for apparent amplitudes."""
        size = self.times.size
        rows = direct.design(
            frequency, self.t, direction, np.ones(size), np.empty((0, size))
        )
        if self.exposure and self.is_mixed and frequency.size:
            rows.reshape(-1, frequency.size, size)[:] *= self.exposure.factors(
                frequency
            )
        return rows

    def _pieces(self, count: int) -> list[slice]:
        step = max(_HELD // self.times.size, 1)
        return [slice(start, start + step) for start in range(0, count, step)]

    def synthesise(self, frequency: Array, amplitude: Array) -> Array:
        """Lines of these apparent amplitudes, at the samples."""
        if not self.is_mixed:
            return self._transform.synthesise(frequency, amplitude)
        values = np.zeros(self.times.size)
        for part in self._pieces(frequency.size):
            sizes = np.r_[amplitude[part].real, -amplitude[part].imag]
            values += sizes @ self.design(frequency[part], None)
        return values

    def analyse(self, frequency: Array, row: Array, with_slope: bool = False) -> Array:
        """The adjoint of `synthesise`: sums of ``row``, then any of ``2 pi t row``."""
        if not self.is_mixed:
            return self._transform.analyse(frequency, row, with_slope)
        rows = np.array([row, 2 * np.pi * self.times * row][: 1 + with_slope])
        sums = np.empty((len(rows), frequency.size), complex)
        for part in self._pieces(frequency.size):
            cos, sin = np.split(rows @ self.design(frequency[part], None).T, 2, axis=1)
            sums[:, part] = cos - 1j * sin
        return sums

    def fold(self, frequency: Array) -> Array:
        """The frequency that the cadence makes each look like."""
        if np.isinf(self.cadence):
            return frequency
        return np.abs((frequency + self.cadence) % (2 * self.cadence) - self.cadence)


def drift_rows(times: Array) -> Array:
    return np.polynomial.legendre.legvander(2 * times, DRIFT_DEGREE).T[1:]


@dataclass(frozen=True, eq=False)
class Data:
    sampling: Sampling
    y: Array
    #: ``dy**2`` over its median. It is infinite in a burst.
    stated: Array
    #: The variance that ``dy`` claims for a sample whose ``stated`` is one, or None.
    claimed: float | None

    @cached_property
    def kept(self) -> Array:
        return np.isfinite(self.stated)

    @cached_property
    def finite(self) -> Array:
        """`stated`, with zero in a burst."""
        return np.where(self.kept, self.stated, 0)

    @cached_property
    def freedom(self) -> int:
        """Samples that count, less the offsets and the regressors."""
        return int(self.kept.sum()) - self.sampling.n_fixed

    @cached_property
    def is_uniform(self) -> bool:
        return bool(np.ptp(self.stated[self.kept]) < 0.1)

    @cached_property
    def variance(self) -> float:
        """The variance about the groups' means, outside bursts."""
        groups = self.sampling.groups
        centred = self.y - group_means(self.y, self.kept + 1e-300, groups)[groups]
        return float(np.mean(centred[self.kept] ** 2)) or 1.0


@dataclass(frozen=True, eq=False)
class Units:
    """What turns the model's numbers back into the samples' own."""

    centre: TwoDouble
    span: float
    level: float
    scale: float
    #: What each regressor was divided by, after its mean was taken off.
    regressors: Array

    def times(self, x: TwoDouble) -> Array:
        return shift(x, self.centre).high[0] / self.span


def normalised(samples: Samples) -> tuple[Data, Units]:
    axis = samples.axes[0]
    # Slightly long, so that no time wraps around.
    span = axis.span * (1 + 1e-9)
    centre = shift(axis.first, TwoDouble.of(np.array([-axis.span / 2])))
    groups = np.zeros(samples.size, int) if samples.groups is None else samples.groups
    regressors, durations = samples.steering.regressors, samples.steering.exposure
    spreads = np.zeros(0)
    if regressors is not None:
        regressors = regressors - np.average(regressors, 1, samples.weights)[:, None]
        spreads = np.abs(regressors).max(axis=1)
        regressors = regressors / spreads[:, None]
    exposure = (
        None if durations is None else Exposure(durations / span, samples.weights)
    )
    sampling = Sampling(
        to_turns(samples.x, centre, np.array([span])), groups, regressors, exposure
    )
    level = float(samples.mean[0, 0])
    scale = float(np.abs(samples.y[0] - level).max()) or 1.0
    y, usual = (samples.y[0] - level) / scale, np.median(samples.weights)
    stated = np.clip(usual / samples.weights, 1e-100, 1e100)
    spread = np.sqrt(Data(sampling, y, stated, None).variance)
    scale *= spread
    claimed = None
    if samples.has_errors:
        claimed = float(np.clip(usual**-0.5 / scale, 1e-50, 1e50)) ** 2
    return Data(sampling, y / spread, stated, claimed), Units(
        centre, span, level, scale, spreads
    )
