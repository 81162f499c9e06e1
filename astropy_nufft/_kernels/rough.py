"""The power of real samples at whole frequencies, good enough to propose peaks."""

from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.typing import Array
from . import direct, long_fft
from .jit import kernel
from .nudft import Nudft
from .phase import TwoDouble
from .simd import LANES, add_scaled

#: A gridding this coarse is good to 1e-4.
_OVERSAMPLING = 1.3
#: Up to this many samples, each one's window is kept, and the band is cut in blocks.
_FEW_SAMPLES = 8000
#: A block has this many cells for each sample, so that spreading costs little.
_CELLS = 4
#: The blocks' Kaiser-Bessel window: its cells, their grid's oversampling, its shape.
_WIDTH, _FINER = LANES // 2, 1.5
_BETA = 0.99 * np.pi * _WIDTH * (1 - 0.5 / _FINER)
#: About this many cells are transformed at a time, so that they stay in the cache.
_BATCH = 2**15
#: Peaks are sought in runs of this many values.
_RUN = 128


def rough_power(turns: TwoDouble, count: int) -> Callable[[Array], Array]:
    """A function that gives ``|sum(values exp(2 pi i k turns))|**2``, k <= count."""
    if turns.high.size > _FEW_SAMPLES:
        return partial(_by_gridding, Nudft(turns, (2 * count,), _OVERSAMPLING))
    return _Blocks(turns, count)


def _by_gridding(transform: Nudft, values: Array) -> Array:
    sums = np.ascontiguousarray(transform.half_adjoint(values[None])[0])
    parts = sums.view(float)
    parts *= parts
    return parts[::2] + parts[1::2]


@kernel
def _spread(
    values: Array, phasors: Array, first: Array, windows: Array, grid: Array
) -> None:
    """Real and imaginary parts alternate in ``grid``, whose rows end in spare cells."""
    length = grid.shape[1]
    for block in range(len(grid)):
        for j in range(values.size):
            at = block * length + 2 * first[j]
            for part in range(2):
                scale = values[j] * phasors[block, part, j]
                add_scaled(grid, at, windows, (2 * j + part) * LANES, scale)
        for i in range(LANES):
            grid[block, i] += grid[block, length - LANES + i]


@kernel
def _square(parts: Array, factor: Array, out: Array) -> None:
    """The power of each row's modes, from the most negative that ``factor`` has."""
    half = factor.size // 2
    for block in range(len(out)):
        for side in range(2):
            row = parts[block, (1 - side) * (parts.shape[1] - 2 * half) :]
            power, scale = out[block, side * half :], factor[side * half :]
            for k in range(half):
                power[k] = (row[2 * k] ** 2 + row[2 * k + 1] ** 2) * scale[k]


class _Blocks:
    """Each block of the band is moved to zero, and gridded in single precision.

    Many short FFTs stay in the cache, and share vector instructions.
    """

    def __init__(self, turns: TwoDouble, count: int) -> None:
        self._count, x = count, turns.high[0]
        cells = min(_CELLS * x.size, _FINER * (count + 3))
        self._size = size = max(2 ** int(np.ceil(np.log2(cells))), 512)
        half = int(size / _FINER / 2)
        centres = np.arange(half, count + half + 1, 2 * half)
        phasors = direct.tabulate(-centres, turns).swapaxes(0, 1)
        self._phasors = phasors.astype(np.float32, order="C")
        first = np.ceil(x * size - _WIDTH / 2)
        distance = ((first - x * size)[:, None] + range(_WIDTH)) / (_WIDTH / 2)
        window = np.i0(_BETA * np.sqrt(np.maximum(1 - distance**2, 0)))
        self._first = first.astype(np.int64) % size
        self._windows = np.zeros((x.size, 2, _WIDTH, 2), np.float32)
        self._windows[:, 0, :, 0] = self._windows[:, 1, :, 1] = window * np.exp(-_BETA)
        root = np.sqrt(_BETA**2 - (np.pi * _WIDTH / size * np.arange(-half, half)) ** 2)
        self._factor = (2 * size / _WIDTH * root * np.exp(_BETA - root)) ** 2

    def __call__(self, values: Array) -> Array:
        scale, size = float(np.abs(values).max()) or 1.0, self._size
        scaled, factor = (values / scale).astype(np.float32), self._factor * scale**2
        power = np.empty((len(self._phasors), factor.size))
        step = max(_BATCH // size, 4)
        for start in range(0, len(power), step):
            phasors = self._phasors[start : start + step]
            grid = np.zeros((len(phasors), 2 * size + LANES), np.float32)
            _spread(scaled, phasors, self._first, self._windows, grid)
            modes = long_fft.short_ffts(grid.view(np.complex64)[:, :size])
            _square(modes.view(np.float32), factor, power[start : start + step])
        return power.ravel()[: self._count + 1]


@kernel
def scale_runs(power: Array, factors: Array, lengths: Array) -> None:
    """Multiply each run of ``power``, of one of these lengths, by its factor."""
    start = 0
    for i in range(factors.size):
        run, start = power[start : start + lengths[i]], start + lengths[i]
        for k in range(run.size):
            run[k] *= factors[i]


@kernel
def highest_maxima(power: Array, least: float, places: Array) -> None:
    """Fill ``places`` with the highest local maxima above ``least``, or with zeros."""
    # A heap with the lowest at its root, which starts full of mere ``least``.
    heights = np.empty(places.size)
    for i in range(places.size):
        heights[i], places[i] = least, 0
    for start in range(1, power.size - 1, _RUN):
        # Most runs hold nothing so high, which vector instructions tell quickly.
        run, above = power[start : min(start + _RUN, power.size - 1)], 0
        for k in range(run.size):
            above += run[k] > least
        for k in range(start, start + run.size * (above > 0)):
            value = power[k]
            if value > least and value > power[k - 1] and value >= power[k + 1]:
                i, child = 0, 1
                while child < places.size:
                    child += (
                        child + 1 < places.size and heights[child + 1] < heights[child]
                    )
                    if heights[child] >= value:
                        break
                    heights[i], places[i] = heights[child], places[child]
                    i, child = child, 2 * child + 1
                heights[i], places[i] = value, k
                least = heights[0]
