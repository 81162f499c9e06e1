"""A signal's minima or maxima, past and to come, against a linear ephemeris."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.exceptions import SizeLimitError
from ..._base.typing import Array
from .carrier import Carrier, signal_carrier
from .ephemeris import Ephemeris, ephemeris_of
from .extrema import Extrema, extrema_of, extreme_error, extreme_phase
from .periods import epoch
from .solution import Solution

#: The most times that are predicted at once.
MOST_PREDICTED = 100_000
#: A period is not extrapolated to more than this factor from its mean.
_ABSURD = 3.0
#: The steps of Newton's method, from a time to its cycle.
_STEPS = 8
#: This many timed extrema show how far they stray from the ephemeris.
_ENOUGH = 5
#: The fitted O-C has this many even points, and as many where the extrema lie.
_POINTS = 400


class Timed(NamedTuple):
    """A signal's timing. Times are in the samples' unit, from the middle of the
    span.
    """

    cycle: Array
    time: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Timing:
    """The extrema of one signal. Arguments and results are in the samples' unit."""

    solution: Solution
    index: int
    is_maximum: bool
    #: The linear ephemeris that cycles refer to, if it is not the signal's own.
    given_period: float | None = None
    given_epoch: float | None = None

    @cached_property
    def _carrier(self) -> Carrier:
        return signal_carrier(self.solution, self.index)

    @cached_property
    def _phase(self) -> float:
        return extreme_phase(self._carrier, self.is_maximum)

    @cached_property
    def _extrema(self) -> Extrema:
        return extrema_of(self._carrier, self.index, self.is_maximum)

    @cached_property
    def _ephemeris(self) -> Ephemeris | None:
        return ephemeris_of(self._carrier)

    @property
    def period(self) -> float:
        return self.given_period or self.solution.span / self._carrier.frequency

    @cached_property
    def epoch(self) -> float:
        """The epoch: by default that of the table of periods, or the maximum nearest to
        it.
        """
        if self.given_epoch is not None:
            return self.given_epoch
        solution, later = (
            self.solution,
            self._phase - extreme_phase(self._carrier, False),
        )
        own = epoch(solution.fit, solution.signal(self.index)) * solution.span
        return own + (later - round(later)) * self.period

    @cached_property
    def _first(self) -> int:
        """The carrier's turn that is cycle zero. The O-C is least near the epoch."""
        times = self.solution.setting.times * self.solution.span - self.epoch
        near = np.abs(times).argmin()
        turns = self._carrier.common_turns[near] - self._phase
        return round(turns - times[near] / self.period)

    def _timed(self, cycle: Array, time: Array, error: Array) -> Timed:
        span = self.solution.span
        return Timed(cycle - self._first, time * span, error * span)

    def observed(self) -> Timed:
        """Each extremum that the samples fix."""
        return self._timed(*self._extrema)

    def fitted(self) -> Timed | None:
        """The fitted curve through the observed extrema, if the samples give one."""
        if not (self._ephemeris and (cycle := self._extrema.cycle).size):
            return None
        cycle = np.union1d(
            np.linspace(cycle[0], cycle[-1], _POINTS),
            np.quantile(cycle, np.linspace(0, 1, _POINTS)),
        )
        return self._timed(cycle, *self._ephemeris.times(cycle + self._phase))

    def _cycles_at(self, ephemeris: Ephemeris, times: Array) -> Array:
        """The carrier's phase at some times, which are in spans."""
        frequency, period = ephemeris.frequency, np.ones(1) / ephemeris.frequency
        cycle = np.interp(times, ephemeris.time, ephemeris.cycle)
        for _ in range(_STEPS):
            cycle = cycle + (times - ephemeris.times(cycle)[0]) / period
            period = ephemeris.periods(cycle, max(frequency / 4, 1))[0]
            if not (
                np.abs(np.log(np.abs(period * frequency))) < math.log(_ABSURD)
            ).all():
                raise ValueError(
                    "The period changes too fast to be followed so far from the data. "
                    "Give a start and a stop nearer to them."
                )
        return cycle

    def _straying(self, ephemeris: Ephemeris) -> float:
        """The variance of single extrema about the ephemeris, beyond their errors."""
        cycle, time, error = self._extrema
        if cycle.size < _ENOUGH:
            return ephemeris.variances[0]
        miss = time - ephemeris.times(cycle + self._phase)[0]
        weights = 1 / (error**2 + np.median(miss**2))
        excess = np.average(miss**2 - error**2, weights=weights)
        return max(float(excess), ephemeris.variances[0])

    def predicted(self, start: float, stop: float) -> Timed:
        """The extrema that are due between two times."""
        if not (ephemeris := self._ephemeris):
            raise ValueError(
                "The samples time fewer than three cycles, which is too few to predict "
                "others. Give a longer series."
            )
        ends = np.array([start, stop]) / self.solution.span
        if (count := np.ptp(ends) * ephemeris.frequency) > MOST_PREDICTED:
            raise SizeLimitError(
                f"{count:.3g} cycles lie between start and stop, and at most "
                f"{MOST_PREDICTED:,} are predicted at once. Give a shorter range."
            )
        first, last = np.rint(self._cycles_at(ephemeris, ends)).astype(int)
        cycle = np.arange(first - 3, last + 3)
        time, error = ephemeris.times(cycle + self._phase)
        shape = (
            extreme_error(self._carrier, self.index, self._phase) / ephemeris.frequency
        )
        error = np.sqrt(error**2 + self._straying(ephemeris) + shape**2)
        is_due = (time >= ends[0]) & (time <= ends[1])
        return self._timed(cycle[is_due], time[is_due], error[is_due])
