"""Fourier sums of real samples at arbitrary frequencies."""

import numpy as np

from .._base.config import conf
from .._base.typing import Array
from . import direct, gridding
from .nudft import Nudft
from .phase import TwoDouble, to_turns
from .simd import LANES

#: Measured nanoseconds to build one node of a table, and to look up one frequency.
_NODE_COST, _LOOKUP_COST = 50.0, 15.0


class FrequencyGrid:
    """An even grid that stands for all frequencies up to ``highest``, at times ``t``.

    Each sample is divided by the gridding window's transform, so that interpolating or
    spreading with that window is good to about 1e-14. Times should be centred on zero.
    """

    def __init__(self, t: TwoDouble, highest: float, per_node: float = 0.0) -> None:
        self.per_node = per_node or _nodes_per_frequency(t)
        self.count = int(highest * self.per_node) + 2 * LANES
        turns = to_turns(t, TwoDouble.of(np.zeros(1)), np.array([self.per_node]))
        self.correction = gridding.correction(turns.high[0])
        self.transform = Nudft(turns, (2 * self.count,))
        # A power of two, of which only the start is touched, so that a frequency
        # turns into a grid position without rounding.
        self.size = 1 << (2 * self.count).bit_length()

    def synthesise(self, frequency: Array, amplitude: Array) -> Array:
        """``Re sum_k amplitude_k exp(2 pi i f_k t)``, for frequencies above zero."""
        turns = TwoDouble.of(frequency * (self.per_node / self.size))
        parts = np.array([amplitude.real, amplitude.imag])
        real, imag = gridding.spread(turns, parts, (self.size,))
        twice = real[: self.count + 1] + 1j * imag[: self.count + 1]
        twice[1:LANES] += real[:-LANES:-1] - 1j * imag[:-LANES:-1]
        twice[0] = 2 * real[0]
        return self.transform.half_forward(twice[None])[0] * self.correction


class SumTable:
    """``S(f) = sum_j values_j exp(-2 pi i f t_j)``, anywhere within a grid's range."""

    def __init__(self, grid: FrequencyGrid, values: Array) -> None:
        self.per_node, self._size, count = grid.per_node, grid.size, grid.count
        half = grid.transform.half_adjoint((values * grid.correction)[None])[0]
        self.grid = np.zeros((2, self._size + LANES))
        for row, part, sign in zip(self.grid, (half.real, half.imag), (1, -1)):
            row[: count + 1] = part
            row[-2 * LANES : -LANES] = sign * part[LANES:0:-1]
            row[-LANES:] = part[:LANES]
        self._top = (count - LANES) / self.per_node

    def check(self, highest: float) -> None:
        if not highest <= self._top:
            raise ValueError("frequency lies outside the table")

    def __call__(self, frequency: Array, derivative: int = 0) -> Array:
        """``S``, or one of its derivatives, in the shape of ``frequency``."""
        flat = frequency.reshape(1, -1)
        position = np.abs(flat)
        self.check(position.max(initial=0))
        position *= self.per_node / self._size
        turns = TwoDouble(position, np.zeros(position.shape))
        rows = gridding.interpolate(turns, self.grid, derivative)
        rows[1 - derivative % 2] *= np.copysign(1, flat[0])
        out = np.empty(flat.size, complex)
        out.real, out.imag = rows
        if derivative:
            out *= self.per_node**derivative
        return out.reshape(frequency.shape)


class DirectSums:
    """The sums of `SumTable`, term by term."""

    def __init__(self, t: TwoDouble, values: Array) -> None:
        self._t, self._values = t, values[None]

    def __call__(self, frequency: Array) -> Array:
        return direct.analyse(frequency, self._t, self._values).reshape(frequency.shape)


def _nodes_per_frequency(t: TwoDouble) -> float:
    return 4 * float(np.abs(t.high).max())


def fourier_sums(
    t: TwoDouble, values: Array, highest: float, lookups: int, how: str = "auto"
) -> SumTable | DirectSums:
    """The quicker way to ``lookups`` sums at frequencies up to ``highest``.

    ``how`` may insist on ``"direct"``, or on ``"table"`` where one fits in memory.
    """
    nodes = highest * _nodes_per_frequency(t)
    table = _NODE_COST * (nodes + values.size) + _LOOKUP_COST * lookups + 2e5
    if how == "auto" and direct.PAIR_COST * lookups * values.size < table:
        how = "direct"
    if how == "direct" or 4 * nodes > conf.max_size:
        return DirectSums(t, values)
    return SumTable(FrequencyGrid(t, highest), values)


class LineTransform:
    """Sums between times within [-1/2, 1/2] and any lines, each by the quicker way."""

    def __init__(self, t: TwoDouble) -> None:
        self._t = t
        self._grids: dict[float, FrequencyGrid] = {}

    def _split(self, frequency: Array) -> tuple[FrequencyGrid, Array] | None:
        """A grid, and which lines it takes. A few high ones are better summed alone."""
        size = self._t.high.size
        each, fixed = direct.PAIR_COST * size, _NODE_COST * size + 3e5
        if frequency.size * each < fixed or frequency.min() < 0:
            return None
        ordered = np.sort(frequency)
        saved = each * np.arange(1, ordered.size + 1) - 2.5 * _NODE_COST * ordered
        # Rounded up, so that one grid serves a whole fit.
        highest = 1.25 ** np.ceil(np.log(ordered[saved.argmax()] + 9) / np.log(1.25))
        if saved.max() < fixed or 8 * highest > conf.max_size:
            return None
        grid = self._grids.get(highest) or FrequencyGrid(self._t, highest, 2.0)
        self._grids = {**dict(list(self._grids.items())[-1:]), highest: grid}
        return grid, frequency <= highest

    def synthesise(self, frequency: Array, amplitude: Array) -> Array:
        if not (split := self._split(frequency)):
            return direct.synthesise(frequency, self._t, amplitude[None])[0]
        grid, low = split
        values = grid.synthesise(frequency[low], amplitude[low])
        rest = direct.synthesise(frequency[~low], self._t, amplitude[None, ~low])
        return values + rest[0]

    def analyse(self, frequency: Array, values: Array, with_slope: bool) -> Array:
        """A row of sums of ``values``, and perhaps one of ``2 pi t values``."""
        sums = np.empty((1 + with_slope, frequency.size), complex)
        high = np.ones(frequency.size, bool)
        if split := self._split(frequency):
            table, high = SumTable(split[0], values), ~split[1]
            for order, row in enumerate(sums):
                row[~high] = table(frequency[~high], order) * 1j**order
        rows = [values, 2 * np.pi * self._t.high[0] * values][: len(sums)]
        sums[:, high] = direct.analyse(frequency[high], self._t, np.array(rows))
        return sums
