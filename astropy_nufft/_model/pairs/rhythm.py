"""Whether a pair's samples keep to an even grid, on which high frequencies fold."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .pair import BREAK, Pair

#: Steps keep to a grid if their phases on it average to this length. That allows each
#: time a jitter of 7% of a step.
_STEADY = 0.8


class Rhythm(NamedTuple):
    #: For each series, the step of its grid, or else its cadence.
    steps: Array
    #: For series ``a`` and ``b``, the factor with which their cross density at
    #: ``f - 1 / steps[a]`` shows at ``f``. It is zero without a grid in common.
    folding: Array
    #: For each series, the one-sided density of white noise of unit variance.
    white: Array

    @property
    def has_grid(self) -> Array:
        return np.diag(self.folding) != 0


def _grid_step(gaps: Array, cadence: float) -> float | None:
    gaps = gaps[gaps < BREAK * cadence]
    step = float(gaps[gaps < 1.45 * np.quantile(gaps, 0.1)].mean())
    is_steady = np.cos(2 * np.pi * gaps / step).mean() > _STEADY
    return float(gaps.sum() / np.rint(gaps / step).sum()) if is_steady else None


def rhythm_of(pair: Pair) -> Rhythm:
    grids = [_grid_step(*one) for one in zip(pair.gaps, pair.cadences)]
    steps = np.array([step or cadence for step, cadence in zip(grids, pair.cadences)])
    folding = np.diag([complex(step is not None) for step in grids])
    if all(grids) and abs(steps[1] / steps[0] - 1) < 0.02:
        steps[:] = steps.mean()
        # Only neighbours are compared, since a grid may slip over a long span.
        order = np.argsort(pair.t, kind="stable")
        gaps, change = np.diff(pair.t[order]) / steps[0], np.diff(pair.series[order])
        offsets = (gaps * change)[(change != 0) & (gaps < 1.5)]
        if offsets.size:
            folding[0, 1] = np.exp(-2j * np.pi * offsets).mean()
            folding[1, 0] = folding[0, 1].conjugate()
    visits = np.array([gaps.size + 1 for gaps in pair.gaps])
    return Rhythm(steps, folding, 2 * steps * visits / np.bincount(pair.series))
