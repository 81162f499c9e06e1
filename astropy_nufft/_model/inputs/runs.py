"""An observer's runs of samples, and whether they were timed to catch eclipses."""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..prior import CAUGHT, WATCHED

#: A run has at least this many samples, lasts under a day, and ends at a gap of this
#: many days.
_FEWEST, _GAP = 5, 0.2
#: A run that was not timed might as well have been made on any of these other days. The
#: hour is kept, since the night sets that.
_OTHER_DAYS = np.arange(-15, 16)


class Runs(NamedTuple):
    """Times are in spans."""

    #: Rows for the first and the last time of each run.
    ends: Array
    day: float

    @classmethod
    def of(cls, times: Array, day: float) -> "Runs":
        edges = np.flatnonzero(
            np.diff(times, prepend=-np.inf, append=np.inf) > _GAP * day
        )
        ends = times[np.array([edges[:-1], edges[1:] - 1])]
        return cls(
            ends[:, (np.diff(edges) >= _FEWEST) & (ends[1] - ends[0] < day)], day
        )

    def log_watched(self, frequency: float, zero: float) -> float:
        """The log odds that the runs' times lend to eclipses with this ephemeris.

        An observer may have watched the first eclipses, or both kinds, or neither. At a
        fraction of the period, it would be luck that every run caught the same one.
        """
        if not self.ends.size:
            return 0.0
        turns = frequency * (self.ends[..., None] + self.day * _OTHER_DAYS) - zero
        holds = np.diff(np.floor([turns, 2 * turns]), axis=1)[:, 0] > 0
        luck = holds[..., _OTHER_DAYS.size // 2] / holds.mean(axis=2).clip(1e-9)
        odds = np.log(CAUGHT * luck + 1 - CAUGHT).sum(axis=1) + math.log(WATCHED / 2)
        return float(np.logaddexp.reduce(odds, initial=math.log1p(-WATCHED)))
