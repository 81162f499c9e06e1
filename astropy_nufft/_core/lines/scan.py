"""The residual's periodogram across the band: its peaks, and its local floor."""

from typing import NamedTuple

import numpy as np

from ..._kernels.nudft import Nudft
from ..._kernels.phase import TwoDouble
from ..._typing import Array
from .joint import LOWEST, Model, Problem

#: Frequencies per resolution element. A parabola then finds a peak's height to 1%.
_OVERSAMPLING = 3
#: A coarse gridding, good to 1e-4, is enough to propose peaks.
_COARSE = 1.3
#: The floor is the median in blocks: at least this wide, in resolution elements, and
#: at least this share of their frequency.
_BLOCK_WIDTH, _BLOCK_SHARE = 16.0, 0.3
_BLOCK_SAMPLES = 257
#: Noise is coloured when a block departs from white by this many standard errors.
_COLOURED = 4.0


class Floor(NamedTuple):
    """The noise level across the band, relative to white noise of equal variance."""

    log_frequency: Array
    log_level: Array

    def __call__(self, frequency: Array) -> Array:
        return np.exp(np.interp(np.log(frequency), *self))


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
    return ((index + offset) / _OVERSAMPLING)[order], height[order]


class Scanner:
    """Scans signals on one sampling, from zero to ``band`` cycles over the span."""

    def __init__(self, problem: Problem, band: float) -> None:
        self._problem = problem
        turns = TwoDouble.of(problem.t.high / _OVERSAMPLING)
        self._count = int(band * _OVERSAMPLING) + 3
        self._transform = Nudft(turns, (2 * self._count,), _COARSE)
        wide = Nudft(turns, (4 * self._count,), _COARSE)
        window = _power(wide, problem.weights)
        #: Offsets at which the sampling repeats a line, strongest first.
        self.aliases = highest_peaks(window, 24, 0.05)[0]
        edges = [0.0]
        while edges[-1] < band:
            edges.append(edges[-1] + max(_BLOCK_WIDTH, _BLOCK_SHARE * edges[-1]))
        starts = np.array(edges[:-1])
        widths = np.minimum(np.diff(edges), band)
        starts = np.minimum(starts, band - widths)
        # Golden-ratio steps, so that no comb of aliases lines up with the samples.
        within = np.arange(1, _BLOCK_SAMPLES + 1) * 0.6180339887498949 % 1
        places = starts[:, None] + widths[:, None] * within
        self._blocks = (places * _OVERSAMPLING).astype(int) + 1
        self._centres = np.log(starts + widths / 2)
        # Values in a block are correlated through the window.
        reach = (widths * _OVERSAMPLING / 2).astype(int)
        beam = 2 * np.cumsum(window[: reach.max() + 1])[reach] / _OVERSAMPLING
        self._errors = np.sqrt(beam / widths + 1 / _BLOCK_SAMPLES) / np.log(2)

    def power(self, values: Array) -> Array:
        """Roughly, the misfit that a sinusoid at each frequency would remove."""
        return _power(self._transform, np.sqrt(2) * values * self._problem.weights)

    def floor(self, model: Model, power: Array) -> Floor:
        """The noise floor around ``model``, whose residual has this ``power``."""
        white = 2 * np.log(2) * model.noise
        values = power[self._blocks]
        if not (_log_median(values / white) > _COLOURED * self._errors).any():
            # Fitted lines absorb noise, so a low block alone proves nothing.
            if np.median(values[-1]) > white / 2 or self._problem.is_small:
                return WHITE
        # Lines fitted to red noise carve holes in it. Put them back.
        restored = power.copy()
        near = np.rint(model.frequency * _OVERSAMPLING).astype(int)
        for step in (-1, 0, 1):
            inside = near + step < power.size
            restored[near[inside] + step] += model.losses[inside]
        level = _log_median(restored[self._blocks] / white) + self._errors / 2
        centres = self._centres
        if centres.size < 3:
            return Floor(centres, level)
        slope = np.clip((level[0] - level[2]) / (centres[0] - centres[2]), -2.5, 0)
        lowest = np.log(LOWEST)
        start = level[0] + slope * (lowest - centres[0])
        return Floor(np.r_[lowest, centres], np.r_[start, level])

    def flatten(self, power: Array, floor: Floor) -> Array:
        """``power`` over the floor, taken as constant over short runs."""
        if floor is WHITE:
            return power
        edges = np.unique(np.geomspace(1, power.size, 200).round().astype(int))
        edges = np.r_[0, edges[:-1], power.size]
        level = floor((edges[1:] + edges[:-1]) / (2 * _OVERSAMPLING))
        return power * np.repeat(1 / level, np.diff(edges))


def _power(transform: Nudft, values: Array) -> Array:
    sums = transform.half_adjoint(values[None])[0]
    return sums.real**2 + sums.imag**2


def _log_median(values: Array) -> Array:
    middle = values.shape[1] // 2
    return np.log(np.partition(values, middle, axis=1)[:, middle] + 1e-300)
