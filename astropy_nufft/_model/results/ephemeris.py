"""When a signal's cycles come: its O-C as a curve with errors, and its rate of change.

The O-C is a parabola, plus random parts that the timings call for: a jitter of each
timing, and random walks of the phase, of the period (Eddington & Plakidis 1929; Koen
2006) and of dP/dt. Kriging then gives it between the timings and beyond them.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
import scipy

from ..._base.typing import TINY, Array
from ..prior import PERIOD_CHANGE, UNEVEN_TIMING
from .carrier import Carrier, signal_carrier
from .coherence import changes
from .solution import Solution

#: Whole cycles are pooled into at most this many timings.
_MOST = 128
#: An eclipse is timed within this many of its half widths.
REACH = 3.0
#: The least and the greatest error of a timing that counts, in turns.
_FINEST, _COARSEST = 1e-9, 1.0
#: Bounds on the logarithm of a random part's variance over that of the errors.
_BOUNDS = -10.0, 28.0
#: A parabola is the star's own if it has this many standard errors.
_SIGNIFICANT = 2.5
#: The period at each end is the mean over this share of the cycles.
_END = 0.02
#: The most cycles whose times are estimated in one step.
_PIECE = 4096


def _kernels(a: Array, b: Array) -> Array:
    """The generalised covariances of the random walks between sets of places."""
    apart = np.abs(a[..., :, None] - b[..., None, :])
    return np.array([-apart / 2, apart**3 / 12, -(apart**5) / 240])


@dataclass(frozen=True, eq=False)
class Ephemeris:
    """Times and their errors are in spans. Cycles are the `Carrier`'s turns."""

    frequency: float
    cycle: Array
    time: Array
    error: Array
    #: The variances of the jitter, and of the three walks over the whole span.
    variances: Array
    #: The prior's variance for the parabola's last coefficient.
    bend: float = math.inf

    def _places(self, cycle: Array) -> Array:
        return (cycle - self.cycle.mean()) / self.frequency

    def _walks(self, a: Array, b: Array, is_smooth: bool = False) -> Array:
        return np.tensordot(
            self.variances[1:] * [not is_smooth, 1, 1], _kernels(a, b), 1
        )

    @cached_property
    def _system(self) -> tuple[Array, Array, Array]:
        """The inverse of the kriging matrix, its scales, and the data's weights."""
        x, spread = self._places(self.cycle), self.error**2 + self.variances[0]
        basis = np.vander(x, 3, increasing=True)
        corner = np.diag([0, 0, -1 / self.bend])
        matrix = np.block(
            [[self._walks(x, x) + np.diag(spread), basis], [basis.T, corner]]
        )
        scale = np.r_[spread**-0.5, np.full(3, math.sqrt(np.median(spread)))]
        inverse = np.linalg.inv(matrix * scale * scale[:, None])
        return inverse, scale, inverse @ (np.r_[self.time - x, 0, 0, 0] * scale)

    def estimate(
        self, cycles: Array, weights: Array, is_smooth: bool = False
    ) -> tuple[Array, Array]:
        """A weighted sum of the times of each row of cycles, and its error.

        If it ``is_smooth``, the times lack the random walk of the phase.
        """
        (inverse, scale, solved), found = self._system, []
        for x in np.split(self._places(cycles), range(_PIECE, len(cycles), _PIECE)):
            walks = self._walks(x, self._places(self.cycle), is_smooth)
            rows = weights @ np.dstack([walks, x[..., None] ** np.arange(3)]) * scale
            variance = weights @ self._walks(x, x, is_smooth) @ weights
            variance -= np.einsum("ij,ij->i", rows @ inverse, rows)
            found.append([x @ weights + rows @ solved, np.sqrt(np.abs(variance))])
        value, error = np.hstack(found)
        return value, error

    def times(self, cycle: Array) -> tuple[Array, Array]:
        """When these cycles come, apart from their jitter; and the errors."""
        return self.estimate(cycle[:, None], np.ones(1))

    def periods(self, cycle: Array, count: float) -> tuple[Array, Array]:
        """The mean period over ``count`` cycles around each of these, and its error."""
        sides = np.array([-1.0, 1.0])
        return self.estimate(cycle[:, None] + sides * count / 2, sides / count)

    @property
    def period_change(self) -> tuple[float, float]:
        """The mean dP/dt from the first cycle to the last, and its error.

        Cycles that differ in length at random are no change of the period.
        """
        first, last = self.cycle[[0, -1]]
        step = (last - first) * _END
        cycles = np.array([[first, first + step, last - step, last]])
        weights = (
            np.array([1, -1, -1, 1]) * self.frequency / step / (last - first - step)
        )
        (change,), (error,) = self.estimate(cycles, weights, is_smooth=True)
        return change, error


def _timings(carrier: Carrier) -> tuple[Array, Array, Array]:
    """The mean phase of each run of whole cycles, the time of that, and its error."""
    turns, dip = carrier.turns, carrier.dip
    centre = dip.centre if dip else 0.0
    cycle = np.rint(carrier.common_turns - centre)
    slope = carrier.gain * carrier.slope(turns)
    if dip:
        # A second eclipse may move the other way.
        slope *= np.abs(carrier.common_turns - centre - cycle) < REACH * dip.width
    rest = carrier.values - carrier.gain * carrier.curve(turns)
    slope, rest = carrier.factor.whiten(np.array([slope, rest]))
    seen, pooled = np.unique(cycle), 1
    while np.unique(seen // pooled).size > _MOST:
        pooled += 1 + pooled // 3
    run = np.unique(cycle // pooled, return_inverse=True)[1]
    weight = np.bincount(run, slope**2) + TINY
    shift, mean, time = (
        np.bincount(run, slope * one) / weight
        for one in (
            rest,
            slope * carrier.common_turns,
            slope * carrier.solution.setting.times,
        )
    )
    error = np.hypot(weight**-0.5, _FINEST)
    columns = mean, time - shift / carrier.frequency, error / carrier.frequency
    cycle, time, error = np.array(columns)[:, error < _COARSEST]
    return cycle, time, error


def _random_parts(x: Array, delay: Array, error: Array) -> Array:
    """The variances that the timings call for, by restricted maximum likelihood."""
    basis = np.vander(x, 3) / error[:, None]
    contrasts = np.linalg.qr(basis, "complete")[0][:, 3:].T / error
    values, variances = contrasts @ delay, np.zeros(4)
    if values.size < 2:
        return variances
    parts = contrasts @ np.r_[[np.eye(x.size)], _kernels(x, x)] @ contrasts.T
    sizes = np.einsum("kii->k", parts) / values.size
    parts /= sizes[:, None, None]

    def cost(logs: Array, own: Array) -> tuple[float, Array]:
        own = own * np.exp(logs)[:, None, None]
        covariance = own.sum(axis=0) + np.eye(values.size)
        weighed = (inverse := np.linalg.inv(covariance)) @ values
        gradient = np.tensordot(own, inverse - np.outer(weighed, weighed))
        return (values @ weighed + np.linalg.slogdet(covariance)[1]) / 2, gradient / 2

    least, start = values @ values / 2, math.log(values.var() + 1)
    for count in 1, 2, 3:
        for chosen in map(list, combinations(range(4), count)):
            found = scipy.optimize.minimize(
                cost,
                np.full(count, start - count),
                (parts[chosen],),
                jac=True,
                bounds=[_BOUNDS] * count,
                tol=1e-4,
            )
            if (total := found.fun + UNEVEN_TIMING * count) < least:
                least, variances = total, np.zeros(4)
                variances[chosen] = np.exp(found.x) / sizes[chosen]
    return variances


def fitted_ephemeris(carrier: Carrier) -> Ephemeris | None:
    """The ephemeris with a free parabola, or None if under three runs were timed."""
    cycle, time, error = _timings(carrier)
    if cycle.size < 3:
        return None
    x = (cycle - cycle.mean()) / carrier.frequency
    variances = _random_parts(x, time - x, error)
    return Ephemeris(carrier.frequency, cycle, time, error, variances)


def ephemeris_of(carrier: Carrier) -> Ephemeris | None:
    """The ephemeris whose parabola is no more than stars usually have, unless it is
    significant. A free one would swamp the errors of a prediction.
    """
    if not (free := fitted_ephemeris(carrier)):
        return None
    (change, error), setting = free.period_change, carrier.solution.setting
    days = setting.units.span / (setting.meaning.day or 1.0) / carrier.frequency
    size = PERIOD_CHANGE * days**2 + abs(change) * (abs(change) > _SIGNIFICANT * error)
    # A walk of dP/dt says nothing of the parabola.
    bend = math.inf if free.variances[-1] else (size * carrier.frequency / 2) ** 2
    return replace(free, bend=bend)


def period_change(solution: Solution, index: int) -> tuple[float, float]:
    """A signal's mean dP/dt, and its error."""
    fit, signal, times = solution.fit, solution.signal(index), solution.setting.times
    steady = signal.steady
    if not steady or steady.drift.order or changes(fit, signal):
        found = fitted_ephemeris(signal_carrier(solution, index))
        return found.period_change if found else (math.nan, math.nan)
    # A steady signal has no random parts, so one more term of its fit is enough.
    rows = np.empty((steady.parameters.size, times.size))
    steady.fill(times, solution.setting.band, rows)
    rows = fit.covariance.factor.whiten(np.vstack([rows[:3], -rows[1] * times**2]))
    rows[3] -= fit.basis @ rows[3] @ fit.basis
    rows[3] -= np.linalg.lstsq(rows[:3].T, rows[3])[0] @ rows[:3]
    weight, factor = rows[3] @ rows[3] + TINY, -2 / steady.frequency**2
    change = factor * (rows[3] @ fit.covariance.residual) / weight
    return change, abs(factor) / math.sqrt(weight)
