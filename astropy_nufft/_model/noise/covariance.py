"""The covariance ``K`` of the continuum and the white noise, and algebra with it."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..._kernels import dense, semiseparable
from ..._kernels.semiseparable import TERMS, TOGETHER
from ..._kernels.simd import LANES
from ..._kernels.threads import in_pieces
from .data import Data

#: The places in `Covariance.variances`: the oscillators', the factor on ``stated``,
#: and an excess that every sample shares.
RED, SCALE, EXCESS = slice(TERMS), TERMS, TERMS + 1
#: Measured nanoseconds to whiten one sample of one row.
_ROW_COST = 5.0
#: Beyond this many samples, memory matters more than the time to factorise.
_LONG = 300_000


class Covariance:
    def __init__(self, data: Data, variances: Array) -> None:
        self.data, self.variances = data, variances
        self.is_red = bool(variances[RED].any())
        #: Each sample's white variance.
        self.white = variances[SCALE] * data.stated + variances[EXCESS]
        if self.is_red:
            self._steps = data.sampling.steps
            self._gain, precision = self._factor(self._steps, self.white)
        else:
            precision = 1 / self.white
        #: One over the standard deviation of each sample, given the earlier ones.
        self.root = np.sqrt(precision)

    @cached_property
    def _gain(self) -> Array:
        return self._factor(self._steps, self.white)[0]

    def release(self) -> None:
        """Give up a long series' factor, until it is needed again."""
        if self.white.size > _LONG:
            vars(self).pop("_gain", None)

    def _factor(self, steps: Array, white: Array) -> tuple[Array, Array]:
        gain, precision = semiseparable.vectors(white.size), np.empty(white.size)
        padded = np.zeros(LANES)
        padded[RED] = self.variances[RED]
        semiseparable.factor(steps, padded, white, gain, precision)
        return gain, precision

    @cached_property
    def log_determinant(self) -> float:
        return -2 * float(np.log(self.root[self.data.kept]).sum())

    @cached_property
    def weight(self) -> float:
        """The sum of the white noise's weights."""
        return float((1 / self.white).sum())

    def whiten(self, rows: Array) -> Array:
        """Overwrite rows so that noise in them becomes white, of unit variance."""
        if not self.is_red:
            rows *= self.root
            return rows
        self._sweep(semiseparable.whiten, rows)
        return rows

    def _sweep(self, kernel: Callable[..., None], *arrays: Array) -> None:
        """Run a kernel on the factor and on like rows of each array."""
        factor, rows = (self._steps, self._gain, self.root), arrays[0]

        def piece(first: int, last: int) -> None:
            kernel(*factor, *(a[first * TOGETHER : last * TOGETHER] for a in arrays))

        in_pieces(piece, -(-len(rows) // TOGETHER), _ROW_COST * rows.size)

    def weigh(self, whitened: Array) -> Array:
        """``K^-1 v``, for rows that are ``v`` whitened."""
        return self._weigh(whitened)[0]

    def _weigh(self, whitened: Array) -> tuple[Array, Array]:
        forms = np.zeros((len(whitened), LANES))
        if not self.is_red:
            return whitened * self.root, forms
        rows = np.empty(whitened.shape)
        self._sweep(semiseparable.weigh, np.ascontiguousarray(whitened), rows, forms)
        return rows, forms

    def shares(self, whitened: Array) -> tuple[Array, Array]:
        """`weigh`, and each row's squared norm split among the parts of ``K``."""
        rows, forms = self._weigh(whitened)
        dense.squares(rows, self.data.finite, forms[:, SCALE : EXCESS + 1])
        return rows, forms[:, : EXCESS + 1] * self.variances

    def inverse_diagonal(self) -> tuple[Array, Array]:
        """The diagonal of ``K^-1``, and ``trace(K^-1 part)`` for each part of ``K``."""
        diagonal, traces = self.root**2, np.zeros(LANES)
        if self.is_red:
            explained = np.empty(diagonal.size)
            semiseparable.invert(self._steps, self._gain, diagonal, explained, traces)
            diagonal *= 1 + diagonal * explained
        traces[SCALE], traces[EXCESS] = diagonal @ self.data.finite, diagonal.sum()
        return diagonal, traces[: EXCESS + 1] * self.variances

    def parts_times(self, row: Array) -> Array:
        """Each part of ``K`` that is present, times ``row``."""
        out = np.empty((EXCESS + 1, row.size))
        if self.is_red:
            semiseparable.multiply(self._steps, row, out)
        out[SCALE], out[EXCESS] = row * self.data.finite, row
        present = self.variances > 0
        count = int(present.sum())
        for place, part in enumerate(np.flatnonzero(present)):
            np.multiply(out[part], self.variances[part], out=out[place])
        return out[:count]

    def density(self, frequency: Array, terms: slice = RED) -> Array:
        """The continuum's two-sided density."""
        bends, fourth = self.data.sampling.bends[terms], (frequency**2) ** 2
        total = np.zeros(fourth.shape)
        for height, knee in zip(self._heights[terms], bends**4):
            total += height / (fourth + knee)
        return total

    @property
    def _heights(self) -> Array:
        return self.variances[RED] * np.sqrt(2) / np.pi * self.data.sampling.bends**3

    def densities(self, frequency: Array) -> Array:
        """Each oscillator's two-sided density, along a new last axis."""
        out = (frequency[..., None] ** 2) ** 2 + self.data.sampling.bends**4
        return np.divide(self._heights, out, out=out)

    def folded_density(self, frequency: Array, terms: slice = RED) -> Array:
        """`density`, with all above a cadence's Nyquist frequency folded below it."""
        cadence, total = self.data.sampling.cadence, self.density(frequency, terms)
        if np.isinf(cadence):
            return total
        # The copies vary slowly across the band.
        knots = np.linspace(0, cadence, 33)
        rates = 2 * cadence * np.arange(1, 20)[:, None]
        copies = self.density(np.array([rates - knots, rates + knots]), terms)
        return total + np.interp(frequency, knots, copies.sum(axis=(0, 1)), right=0)

    @property
    def white_density(self) -> float:
        """The two-sided density that the white noise adds, up to its Nyquist limit."""
        return self.data.kept.sum() / self.weight / (2 * self.data.sampling.nyquist)

    def _merged(self, times: Array) -> tuple[Array, Array, Array]:
        """Steps through the samples and ``times``, and where each of them lies."""
        sampling = self.data.sampling
        both = np.concatenate([sampling.times, times])
        order = np.argsort(both, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(order.size)
        steps = semiseparable.steps(both[order], sampling.rates)
        return steps, place[: self.white.size], place[self.white.size :]

    def predict(self, weighed: Array, times: Array, terms: slice = RED) -> Array:
        """The continuum's mean at ``times``, for rows that are ``K^-1`` of data."""
        out = np.zeros((len(weighed), times.size))
        if not self.is_red:
            return out
        for part in _batches(times.size, self.white.size):
            steps, old, new = self._merged(times[part])
            spread, parts = np.zeros(len(steps)), np.empty((TERMS, len(steps)))
            for row, values in zip(out, weighed):
                spread[old] = values
                semiseparable.multiply(steps, spread, parts)
                row[part] = (self.variances[terms] @ parts[terms])[new]
        return out

    def uncertainty(self, times: Array) -> Array:
        """The variance of the continuum at ``times``, given the samples."""
        out = np.zeros(times.size)
        if not self.is_red:
            return out
        for part in _batches(times.size, self.white.size):
            steps, old, new = self._merged(times[part])
            white, explained = np.full(len(steps), np.inf), np.empty(len(steps))
            white[old] = self.white
            gain, precision = self._factor(steps, white)
            semiseparable.invert(steps, gain, precision, explained, np.empty(LANES))
            out[part] = gain[new].sum(axis=1) - explained[new]
        return np.maximum(out, 0)


def _batches(count: int, samples: int) -> list[slice]:
    """Pieces of ``range(count)`` that keep the memory near that of the samples."""
    size = max(samples, 2**18)
    return [slice(start, start + size) for start in range(0, count, size)]


def orthonormal(rows: Array) -> tuple[Array, Array]:
    """Gram-Schmidt: the new rows, and the lower-triangular matrix that makes them.

    A row that the earlier ones span comes out with next to no norm.
    """
    mix = dense.inverse_root(rows @ rows.T)[0]
    return mix @ rows, mix
