"""The residual's periodogram across the band: its peaks, and its local floor."""

from typing import NamedTuple

import numpy as np

from ..._kernels.phase import TwoDouble
from ..._kernels.rough import rough_power
from ..._typing import Array
from .joint import LOWEST, Model, Problem

#: Frequencies per resolution element. A parabola then finds a peak's height to 1%.
OVERSAMPLING = 3
#: The floor is the median in blocks: at least this wide, in resolution elements, and
#: at least this share of their frequency.
BLOCK_WIDTH, _BLOCK_SHARE = 16.0, 0.3
_BLOCK_SAMPLES = 257
#: Noise is coloured when a block departs from white by this many standard errors.
_COLOURED = 4.0
_FLOOR_ALIASES = 10
#: Runs that fill at most 40% of their cycle have an alias at least this high.
_TIGHT = 0.57


class Floor(NamedTuple):
    """The noise level across the band, relative to white noise of equal variance."""

    frequency: Array
    log_level: Array

    def __call__(self, frequency: Array) -> Array:
        return np.exp(np.interp(frequency, self.frequency, self.log_level))


WHITE = Floor(np.zeros(1), np.zeros(1))


def highest_peaks(power: Array, count: int, least: float) -> tuple[Array, Array]:
    """Frequencies and heights of local maxima above ``least``, highest first."""
    index = np.flatnonzero(power[1:-1] > least) + 1
    index = index[
        (power[index] > power[index - 1]) & (power[index] >= power[index + 1])
    ]
    if index.size > 2 * count:
        index = index[np.argpartition(-power[index], 2 * count)[: 2 * count]]
    left, middle, right = np.sqrt(power[index + np.array([[-1], [0], [1]])])
    offset = 0.5 * (left - right) / np.minimum(left - 2 * middle + right, -1e-300)
    height = (middle - 0.25 * (left - right) * offset) ** 2
    order = np.argsort(-height, kind="stable")[:count]
    return ((index + offset) / OVERSAMPLING)[order], height[order]


class Scanner:
    """Scans signals on one sampling, from zero to ``band`` cycles over the span."""

    def __init__(self, problem: Problem, band: float) -> None:
        self._problem = problem
        turns = TwoDouble.of(problem.t.high / OVERSAMPLING)
        count = int(band * OVERSAMPLING) + 3
        self._power = rough_power(turns, count)
        window = rough_power(turns, 2 * count)(problem.weights)
        #: Offsets at which the sampling repeats a line, and the power it repeats.
        self.aliases, self.heights = highest_peaks(window, 24, 0.05)
        self._band = band
        edges = [0.0]
        while edges[-1] < band:
            edges.append(edges[-1] + max(BLOCK_WIDTH, _BLOCK_SHARE * edges[-1]))
        starts = np.array(edges[:-1])
        widths = np.minimum(np.diff(edges), band)
        starts = np.minimum(starts, band - widths)
        # Golden-ratio steps, so that no comb of aliases lines up with the samples.
        within = np.arange(1, _BLOCK_SAMPLES + 1) * 0.6180339887498949 % 1
        places = starts[:, None] + widths[:, None] * within
        self._blocks = (places * OVERSAMPLING).astype(int) + 1
        self._centres = np.log(starts + widths / 2)
        # Values in a block are correlated through the window.
        reach = (widths * OVERSAMPLING / 2).astype(int)
        beam = 2 * np.cumsum(window[: reach.max() + 1])[reach] / OVERSAMPLING
        self._errors = np.sqrt(beam / widths + 1 / _BLOCK_SAMPLES) / np.log(2)

    @property
    def clumps(self) -> int:
        """How many tight runs the samples come in, such as nights."""
        t = self._problem.t.high[0]
        rate = self.aliases[self.heights > _TIGHT].min(initial=np.inf)
        return 1 + int((np.diff(t) >= 0.5 / rate).sum())

    def power(self, values: Array) -> Array:
        """Roughly, the misfit that a sinusoid at each frequency would remove."""
        return self._power(np.sqrt(2) * values * self._problem.weights)

    def floor(self, model: Model, power: Array) -> Floor:
        """The noise floor around ``model``, whose residual has this ``power``."""
        white = 2 * np.log(2) * model.noise
        values = power[self._blocks]
        is_high = _log_median(values / white) > _COLOURED * self._errors
        # Fitted lines absorb noise, so among few samples a low block proves nothing.
        is_low = not self._problem.is_small and np.median(values[-1]) < white / 2
        if not (is_high.any() or is_low):
            return WHITE
        # Lines fitted to red noise carve holes in it. Put them back.
        near = np.rint(model.frequency * OVERSAMPLING).astype(int)
        holes = np.zeros(power.size + 1)
        for step in (-1, 0, 1):
            holes[np.minimum(near + step, power.size)] += model.losses
        level = _log_median((values + holes[self._blocks]) / white) + self._errors / 2
        centres = self._centres
        if centres.size > 2:
            slope = (level[0] - level[2]) / (centres[0] - centres[2])
            start = level[0] + np.clip(slope, -2.5, 0) * (np.log(LOWEST) - centres[0])
            centres, level = np.r_[np.log(LOWEST), centres], np.r_[start, level]
        return self._aliased(centres, level)

    def _aliased(self, log_frequency: Array, log_level: Array) -> Floor:
        """Add the copies of a red floor, which are too narrow for a block to see."""
        offsets = np.r_[0, self.aliases[:_FLOOR_ALIASES]][:, None]
        heights = np.r_[1, self.heights[:_FLOOR_ALIASES]][:, None]
        steps = np.geomspace(LOWEST, max(self._band, 1), 32)
        knots = np.unique(np.abs(offsets + np.r_[-steps, steps]))
        distance = np.log(np.maximum(np.abs(knots - offsets), LOWEST))
        copies = np.interp(distance, log_frequency, log_level) + np.log(heights)
        return Floor(knots, copies.max(axis=0))

    def flatten(self, power: Array, floor: Floor) -> Array:
        """``power`` over the floor, taken as constant around each of its knots."""
        if floor is WHITE:
            return power
        edges = (floor.frequency[1:] + floor.frequency[:-1]) * (OVERSAMPLING / 2)
        edges = np.r_[0, np.minimum(edges, power.size).astype(int), power.size]
        return power * np.repeat(np.exp(-floor.log_level), np.diff(edges))


def _log_median(values: Array) -> Array:
    middle = values.shape[1] // 2
    return np.log(np.partition(values, middle, axis=1)[:, middle] + 1e-300)
