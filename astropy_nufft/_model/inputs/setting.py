"""What a search is given, in the model's units.

Values are turned so that light rises upwards, and scaled to unit variance. Those of
several bands are also divided by each band's gain.
"""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.config import check_size
from ..._base.typing import ROUNDING, TINY, Array
from ..meaning import Meaning, Measure
from ..prior import PATTERN_SIZE, Prior
from ..series.samples import group_means
from ..series.steering import Exposure, Known
from .bands import Bands
from .runs import Runs
from .sampling import Jumps, Pattern, Ramp, Sampling, Units
from .scan import Scans
from .scatter import changing_scatter

#: Fewer cycles than this show no period.
FEWEST_CYCLES = 1.5
#: Residuals below this share of the data's scatter are rounding.
PRECISION = 3e-13
#: The highest degree of a trend.
TREND_DEGREE = 2
#: The search's largest array, in doubles for each resolution element of the range.
CELLS = 16
#: Samples are taken by night if their window at one cycle a day is this high.
_NIGHTLY = 0.2
#: The sidereal day, in days.
_SIDEREAL = 0.9972696
#: Differences show the scatter if this share of the samples closely follow another.
_DENSE = 0.85


class Nuisance(NamedTuple):
    """Rows for the groups' offsets, the regressors and any trend, and their prior."""

    rows: Array
    mean: Array
    #: Zero where the prior is flat.
    precision: Array


class Errors(NamedTuple):
    #: Each sample's variance, up to a factor.
    stated: Array
    #: That factor, if ``dy`` gives it.
    claimed: float | None


@dataclass(frozen=True, eq=False)
class Setting:
    sampling: Sampling
    y: Array
    #: The errors as they were given, and as any change in the scatter has scaled them.
    given: Errors
    errors: Errors
    nuisance: Nuisance
    units: Units
    prior: Prior
    scans: Scans
    bands: Bands | None
    #: What each band's values were divided by: before their level was taken off, to
    #: bring them to one unit, and afterwards, to bring them to one amplitude.
    scales: Array
    gains: Array
    known: Known
    #: The frequency above which aliases are exact.
    nyquist: float
    #: The usual step between values, if they are often equal.
    rounding: float
    #: Whether a change of level may be the instrument's, and so no part of the signal.
    may_jump: bool
    #: This many lines are allowed, whatever the usual bound.
    most_lines: int
    #: How many samples have been set aside, by errors that leave them no weight.
    n_ignored: int = 0
    #: The gain of each sample's group, which its value and error were divided by.
    sample_gains: Array | float = 1.0

    @property
    def n_counted(self) -> int:
        return self.y.size - self.n_ignored

    @property
    def stated(self) -> Array:
        return self.errors.stated

    @property
    def trend(self) -> int:
        """The degree of the trend, whose rows are the last of the nuisance."""
        return len(self.nuisance.rows) - self.sampling.n_fixed

    def with_scatter_of(self, values: Array) -> "Setting":
        """This setting, with errors that follow the scatter of these values."""
        errors = with_scatter(self.sampling, values, self.given)
        return self if errors is self.errors else replace(self, errors=errors)

    def _with_rows(
        self, sampling: Sampling, old: slice, rows: Array, precision: float = 0.0
    ) -> "Setting":
        """This setting on a new ``sampling``, whose nuisance has ``rows`` in place of
        the slice ``old``. The prior on their factors has this ``precision``.
        """
        rows, flat = (
            rows / self.gains[self.band] / self.sample_gains,
            np.zeros(len(rows)),
        )
        parts = (
            np.concatenate([part[: old.start], own, part[old.stop :]])
            for part, own in zip(self.nuisance, (rows, flat, flat + precision))
        )
        return replace(self, sampling=sampling, nuisance=Nuisance(*parts))

    def with_jumps(self, jumps: Jumps) -> "Setting":
        """This setting with other jumps, in the same units so that scores compare."""
        sampling = self.sampling.with_jumps(jumps)
        new = self._with_rows(sampling, self.sampling.jump_rows, sampling.steps(jumps))
        return new.with_gains(self.sample_gains) if self.has_gains else new

    def with_ramps(self, ramps: tuple[Ramp, ...]) -> "Setting":
        sampling = copy(self.sampling)
        sampling.ramps, rows = ramps, sampling.ramp_values(ramps, self.times)
        return self._with_rows(sampling, self.sampling.ramp_rows, rows)

    def with_small_offsets(self, spread: float) -> "Setting":
        """This setting with offsets of this spread for the small groups, or none."""
        sampling = copy(self.sampling)
        sampling.has_small_offsets = spread > 0
        count = sampling.small_rows.stop - sampling.small_rows.start
        check_size(count * self.y.size, "offset terms", "Use fewer groups")
        rows = sampling.small_groups == np.arange(count)[:, None]
        old = self.sampling.small_rows
        return self._with_rows(sampling, old, rows, 1 / (spread**2 + TINY))

    def with_pattern(self, pattern: Pattern) -> "Setting":
        sampling = copy(self.sampling)
        sampling.pattern, rows = pattern, pattern.values(self.times)
        old, precision = self.sampling.pattern_rows, self.pattern_spread**-2
        return self._with_rows(sampling, old, rows, precision)

    @cached_property
    def pattern_spread(self) -> float:
        """The prior's spread for each harmonic of a nightly pattern."""
        return 1 / float(np.hypot(1, self.prior.usual_magnitudes / PATTERN_SIZE))

    def group_logs(self, factors: Array | float) -> Array:
        """Each group's mean logarithm of the samples' factors, less its band's mean."""
        even, groups = np.ones(self.y.size), self.sampling.groups
        logs = np.log(factors * even)
        logs -= group_means(logs, even, self.band)[self.band]
        return group_means(logs, even, groups)

    def with_gains(self, gains: Array | float) -> "Setting":
        """This setting, with its values and errors divided by other gains.

        ``gains`` has one for each sample, and is averaged within each group. Their
        product is kept at one, so that scores under the two settings compare.
        """
        gains = np.exp(self.group_logs(gains))[self.sampling.groups]
        ratio, rows = self.sample_gains / gains, self.nuisance.rows.copy()
        rows[: self.sampling.n_fixed] *= ratio
        given, errors = (
            one._replace(stated=one.stated * ratio**2)
            for one in (self.given, self.errors)
        )
        return replace(
            self,
            y=self.y * ratio,
            given=given,
            errors=given if self.errors is self.given else errors,
            nuisance=self.nuisance._replace(rows=rows),
            sample_gains=gains,
        )

    @property
    def has_gains(self) -> bool:
        return bool(np.ptp(self.sample_gains) > ROUNDING)

    @property
    def may_have_gains(self) -> bool:
        """Whether the values may be a flux, and have more than one level in a band."""
        is_flux = self.measure in (Measure.FLUX, Measure.UNKNOWN)
        return is_flux and self.may_jump and self.sampling.n_groups > self.gains.size

    @property
    def may_ramp(self) -> bool:
        """Whether an instrument ran at a steady cadence, for long stretches."""
        is_steady = self.may_jump and np.isfinite(self.sampling.cadence)
        return bool(is_steady and self.sampling.edges[0])

    @property
    def meaning(self) -> Meaning:
        return self.prior.meaning

    @property
    def measure(self) -> Measure:
        return self.meaning.measure

    @property
    def sign(self) -> float:
        """The factor that turned the values."""
        return -1.0 if self.measure is Measure.MAGNITUDE else 1.0

    @property
    def times(self) -> Array:
        return self.sampling.times

    @cached_property
    def band(self) -> Array:
        return self.bands.index if self.bands else np.zeros(self.y.size, int)

    @cached_property
    def extent(self) -> float:
        """The range of the values about their groups' means, and any trend."""
        rows = self.nuisance.rows if self.trend else None
        return float(np.ptp(centred(self.sampling, self.y, rows))) or 1.0

    @property
    def least_variance(self) -> float:
        """The noise is no less than that of rounding."""
        return max(self.rounding**2 / 12, PRECISION**2)

    @cached_property
    def daily(self) -> float | None:
        """The frequency of one cycle a day, if the samples were taken by night.

        Times with no unit are tried as days.
        """
        frequency = self.units.span / (self.meaning.day or 1.0)
        is_nightly = (
            frequency > FEWEST_CYCLES and abs(self.window(frequency)) > _NIGHTLY
        )
        return frequency if is_nightly else None

    @property
    def days(self) -> tuple[float, ...]:
        """Any `daily` frequency, and then that of the sidereal day."""
        return (self.daily, self.daily / _SIDEREAL) if self.daily else ()

    def window(self, frequency: float) -> complex:
        return complex(np.exp(2j * np.pi * frequency * self.times).mean())

    def _nights(self, times: Array) -> Array:
        if not (daily := self.daily):
            return np.arange(times.size)
        midnight = np.angle(self.window(daily)) / (2 * np.pi)
        dates = np.rint(daily * times - midnight)
        return np.r_[0, np.cumsum(dates[1:] > dates[:-1])]

    @cached_property
    def night(self) -> Array:
        """Each sample's night, counted from zero; or its own number."""
        return self._nights(self.times)

    @cached_property
    def has_nights(self) -> bool:
        """Whether enough samples share a night to show an error that they share."""
        return bool(self.night[-1] + 1 < 0.9 * self.y.size)

    @cached_property
    def runs(self) -> Runs:
        return Runs.of(self.times, (self.meaning.day or 1.0) / self.units.span)

    def series_at(self, times: Array) -> Array:
        """The rows that `kalman` needs, but for the stated variances."""
        series, night = np.zeros((4, times.size)), self._nights(times)
        series[0, 1:], series[1, 1:] = times[1:] - times[:-1], night[1:] == night[:-1]
        series[3] = series[1] if self.daily else series[0] < 3 * self.sampling.step
        return series

    @cached_property
    def series(self) -> Array:
        series = self.series_at(self.times)
        series[2] = self.stated
        return series

    @cached_property
    def exposures(self) -> list[Exposure]:
        """Any that each band has, and then that of all the samples."""
        if not (whole := self.sampling.exposure):
            return []
        members = self.band == np.arange(self.gains.size)[:, None]
        own = [Exposure(whole.durations[m], whole.weights[m]) for m in members]
        return [*own, whole]

    def responses(self, frequency: Array) -> Array:
        """Apparent amplitudes over the star's, a column for each of `exposures`."""
        columns = [one.response(frequency) for one in self.exposures]
        return np.array(columns or [np.ones(frequency.size)]).T


def trend_rows(times: Array) -> Array:
    """Legendre polynomials from the first degree up."""
    return np.polynomial.legendre.legvander(2 * times, TREND_DEGREE).T[1:]


def centred(sampling: Sampling, y: Array, rows: Array | None) -> Array:
    """The values less their groups' means, and their best fit by any ``rows``."""
    y = y - group_means(y, np.ones(y.size), sampling.groups)[sampling.groups]
    for _ in range(0 if rows is None else 2):
        assert rows is not None
        y = y - np.linalg.lstsq(rows @ rows.T, rows @ y)[0] @ rows
    return y


def with_scatter(sampling: Sampling, y: Array, errors: Errors) -> Errors:
    """Second differences show the scatter, if most samples closely follow another."""
    is_close = np.diff(sampling.times) < max(3 * sampling.step, 0.3 / y.size)
    if sampling.given_groups.any() or is_close.mean() < _DENSE:
        return errors
    deviation = np.diff(y, 2, prepend=y[0], append=y[-1]) / np.sqrt(errors.stated)
    least = 0.1 * np.median(np.abs(deviation))
    factor = changing_scatter(deviation, np.full(y.size, least)) if least else None
    return errors if factor is None else Errors(errors.stated * factor, None)
