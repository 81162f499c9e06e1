"""The non-uniform discrete Fourier transform and its adjoint, in any dimension."""

import math
from functools import cached_property

import numpy as np
import scipy

from .._base.typing import Array, Shape
from . import direct, gridding, long_fft
from .phase import TwoDouble
from .simd import LANES
from .threads import fft_workers

#: Rough nanoseconds that gridding spends in Python, and on each cell's FFT.
_CALL_COST, _CELL_COST = 20_000, 5.0
#: Up to this many modes a finer grid is cheap, and lowers the error at the band's
#: edge from 1e-14 to 1e-15.
_FINE_GRID_MODES = 2048


class Nudft:
    """The matrix ``A[j, k] = exp(2 pi i k . u_j)``, never stored.

    ``turns`` holds the ``u_j``, each coordinate within [-1/2, 1/2]. On an axis of
    ``M`` modes, ``k`` runs from ``-(M // 2)`` upwards. The first axis of every
    argument counts signals.

    All the work is done on real rows and on the half of their spectrum with
    ``k >= 0`` on the last axis. A complex signal is two rows.
    """

    def __init__(
        self, turns: TwoDouble, shape: Shape, oversampling: float | None = None
    ) -> None:
        self.turns, self.shape = turns, shape
        self._reach = tuple(m // 2 for m in shape)
        if oversampling is None:
            oversampling = 2.5 if math.prod(shape) <= _FINE_GRID_MODES else 2.0
        self._sizes = tuple(
            long_fft.fast_size(max(2 * LANES, math.ceil(oversampling * 2 * h)))
            for h in self._reach
        )
        count = turns.high.shape[1]
        self._is_direct = direct.PAIR_COST * count * math.prod(shape) / 2 < (
            _CALL_COST
            + gridding.point_cost(len(shape)) * count
            + _CELL_COST * math.prod(self._sizes)
        )

    def adjoint(self, values: Array) -> Array:
        """``A^H values``, from (B, N) to (B, *shape)."""
        is_complex = np.iscomplexobj(values)
        rows = np.concatenate([values.real, values.imag]) if is_complex else values
        half = self.half_adjoint(rows)
        if is_complex:
            real, imag = half[: len(values)], 1j * half[len(values) :]
            upper, lower = real + imag, np.subtract(real, imag, out=imag)
        else:
            upper = lower = half
        both = np.concatenate([_mirror(lower[..., 1:]), upper], axis=-1)
        return both[(slice(None), *map(slice, self.shape))]

    def forward(self, coefficients: Array, real: bool = False) -> Array:
        """``A coefficients``, or its real part, from (B, *shape) to (B, N)."""
        odd = np.zeros((len(coefficients), *(2 * h + 1 for h in self._reach)), complex)
        odd[(slice(None), *map(slice, self.shape))] = coefficients
        middle = self._reach[-1]
        upper, lower = odd[..., middle:], _mirror(odd[..., : middle + 1])
        if real:
            return self.half_forward(upper + lower)
        count = len(odd)
        twice = np.empty((2 * count, *upper.shape[1:]), complex)
        np.add(upper, lower, out=twice[:count])
        np.multiply(np.subtract(lower, upper, out=lower), 1j, out=twice[count:])
        del odd, upper, lower
        rows = self.half_forward(twice)
        out = np.empty((count, rows.shape[1]), complex)
        out.real, out.imag = rows[:count], rows[count:]
        return out

    def half_adjoint(self, rows: Array) -> Array:
        """``A^H rows`` for real rows: ``|k| <= M // 2``, and ``k >= 0`` last."""
        if self._is_direct:
            half = direct.analyse(self._modes, self.turns, rows)
            return half.reshape(len(rows), *self._modes.shape[:-1])
        order, turns = self._sorted
        rows = rows if order is None else rows[:, order]
        grid = gridding.spread(turns, rows, self._sizes)
        half = long_fft.real_fft(grid, self._reach[-1] + 1)
        del grid
        for axis, h in enumerate(self._reach[:-1], start=1):
            half = scipy.fft.fft(half, axis=axis, workers=fft_workers(half.size))
            half = half.take(np.arange(-h, h + 1), axis=axis)
        half = np.ascontiguousarray(half)
        half *= self._correction
        return half

    def half_forward(self, twice: Array) -> Array:
        """The real series whose half spectrum is ``twice / 2``."""
        if self._is_direct:
            twice[..., 0] /= 2
            amplitude = twice.reshape(len(twice), -1)
            return direct.synthesise(self._modes, self.turns, amplitude)
        half = twice
        half *= self._correction / 2
        for axis, h in enumerate(self._reach[:-1], start=1):
            size = self._sizes[axis - 1]
            wide = np.zeros(
                (*half.shape[:axis], size, *half.shape[axis + 1 :]), complex
            )
            wide[(slice(None),) * axis + (np.arange(-h, h + 1),)] = half
            half = scipy.fft.ifft(
                wide, None, axis, "forward", True, fft_workers(wide.size)
            )
        grid = long_fft.real_values(half, self._sizes[-1], LANES)
        order, turns = self._sorted
        rows = gridding.interpolate(turns, grid)
        if order is not None:
            rows[:, order] = rows.copy()
        return rows

    @property
    def _half_axes(self) -> list[Array]:
        *leading, last = self._reach
        return [*(np.arange(-h, h + 1.0) for h in leading), np.arange(last + 1.0)]

    @cached_property
    def _modes(self) -> Array:
        if len(self.shape) == 1:
            return self._half_axes[0][:, None]
        return np.stack(np.meshgrid(*self._half_axes, indexing="ij"), axis=-1)

    @cached_property
    def _correction(self) -> Array:
        first, *others = (
            gridding.correction(k / n) for k, n in zip(self._half_axes, self._sizes)
        )
        for factor in others:
            first = np.multiply.outer(first, factor)
        return first

    @cached_property
    def _sorted(self) -> tuple[Array | None, TwoDouble]:
        """The points in an order that keeps their windows in the cache."""
        if len(self.shape) == 1:
            return None, self.turns
        tiles = [(u * n // 8).astype(int) for u, n in zip(self.turns.high, self._sizes)]
        order = np.lexsort(tiles[::-1])
        return order, self.turns.take(order)


def _mirror(part: Array) -> Array:
    """The conjugate, reversed along every axis of modes."""
    return part[(slice(None), *[slice(None, None, -1)] * (part.ndim - 1))].conj()
