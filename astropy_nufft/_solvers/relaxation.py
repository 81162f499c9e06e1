"""Relaxation, for one sample near each node of the even grid.

The map from values on the grid to values at the samples is then close to the identity,
and can be inverted as it stands. Each step applies it once, where a step on the normal
equations applies it twice, and a third as many steps are needed.
"""

import math

import numpy as np
import scipy

from .._base.typing import Array
from .._kernels.jit import kernel
from .._kernels.resample import Resampler
from .._kernels.threads import fft_workers
from .base import BreakdownError
from .system import System, inner

#: Conjugate gradients are quicker once a step leaves this share of the residual.
_SLOWEST_RATE = 0.8
#: These halve the steps. More neighbours or sweeps do not repay their cost.
_NEIGHBOURS, _SWEEPS = (-2, -1, 1, 2), 2
#: Nodes in the patch whose condition number stands for the whole.
_PATCH = 200


@kernel
def _subtract_shifted(out: Array, factors: Array, values: Array, shift: int) -> None:
    """``out -= factors * np.roll(values, -shift, axis=1)``, for a shift >= 0."""
    split = out.shape[1] - shift
    for row in range(len(out)):
        for start, stop, source in (0, split, shift), (split, out.shape[1], 0):
            target, factor = out[row, start:stop], factors[row, start:stop]
            value = values[row, source:]
            for j in range(target.size):
                target[j] -= factor[j] * value[j]


class _LocalInverse:
    """Jacobi sweeps on the map's largest entries, which lie along the axes."""

    def __init__(self, shifts: Array) -> None:
        shape, shifts = shifts.shape[1:], shifts.astype(np.float32)
        self._scale = 1 / np.sinc(shifts).prod(axis=0)
        self._terms = []
        for axis, length in enumerate(shape):
            # Real and imaginary parts alternate.
            rows, stride = math.prod(shape[:axis]), 2 * math.prod(shape[axis + 1 :])
            for step in _NEIGHBOURS:
                ratio = (-1) ** step * shifts[axis] / (shifts[axis] - step)
                factors = np.repeat(ratio, 2).reshape(rows, -1)
                self._terms.append((factors, step % length * stride))

    def __call__(self, residual: Array) -> Array:
        values = start = residual * self._scale
        for _ in range(_SWEEPS):
            previous, values = values.view(np.float32), start.copy()
            for factors, shift in self._terms:
                out = values.view(np.float32).reshape(factors.shape)
                _subtract_shifted(out, factors, previous.reshape(factors.shape), shift)
        return values


class Relaxation:
    """An iterative solver for several dimensions, no prior and M = N."""

    name = "relaxation"
    contraction = 5e-6
    worst_condition = np.inf

    def __init__(self, system: System) -> None:
        self.iterations, self.converged = 0, True
        shape = self._shape = system.shape
        cells = system.transform.turns.high * np.array(shape)[:, None]
        phase = (2 * np.pi * (cells - np.rint(cells))).astype(np.float32)
        offsets = np.arctan2(np.sin(phase).mean(axis=1), np.cos(phase).mean(axis=1))
        offsets = offsets.astype(float) / (2 * np.pi)
        cells -= offsets[:, None]
        nodes = np.rint(cells)
        self._order = np.full(system.size, -1)
        places = np.ravel_multi_index(tuple(nodes.astype(int)), shape, mode="wrap")
        self._order[places] = np.arange(system.size)
        if self._order.min() < 0:
            raise BreakdownError
        shifts = (cells - nodes).take(self._order, axis=1).reshape(-1, *shape)
        self._resample, self._guess = Resampler(shifts), _LocalInverse(shifts)
        self._turns = np.ix_(
            *(
                np.exp(-2j * np.pi * offset * (np.arange(m) - m // 2) / m)
                for m, offset in zip(shape, offsets)
            )
        )
        # A random right side has a part that a nearly singular map could not reach.
        probe = np.random.default_rng(0).standard_normal(shape, np.float32)
        self._relax(probe, 0.3 / np.sqrt(system.size))
        if not self.converged:
            raise BreakdownError
        self.iterations = 0
        self.condition_number = _condition(shifts, system.weights[self._order])

    def _relax(self, target: Array, tolerance: float) -> Array:
        """The values on the grid that give ``target``, by steps of least residual."""
        scale = max(np.abs(target).max(), 1e-300)
        residual = (target / scale).astype(np.complex64)[None]
        values = np.zeros_like(residual)
        energy = inner(residual, residual)[0]
        goal = tolerance**2 * energy
        while self.converged and energy > goal:
            guess = self._guess(residual[0])
            image = self._resample(guess)[None]
            step = np.float32(inner(image, residual)[0] / inner(image, image)[0])
            guess *= step
            values += guess
            image *= step
            residual -= image
            previous, energy = energy, inner(residual, residual)[0]
            self.converged = bool(energy < _SLOWEST_RATE**2 * previous)
            self.iterations += 1
        return values[0].astype(complex) * scale

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        targets = residual[:, self._order].reshape(-1, *self._shape)
        values = np.array([self._relax(row, self.contraction) for row in targets])
        axes, workers = tuple(range(1, values.ndim)), fft_workers(values.size)
        out = scipy.fft.fftshift(
            scipy.fft.fftn(values, None, axes, "forward", True, workers), axes
        )
        for turn in self._turns:
            out *= turn
        return out


def _condition(shifts: Array, weights: Array) -> float:
    """The condition number of the patch around the closest pair; the extremes are
    local.
    """
    shape = shifts.shape[1:]
    distances = []
    for axis in range(len(shape)):
        step = np.roll(shifts, -1, axis + 1) - shifts
        step[axis] += 1
        distances.append(np.einsum("i...,i...", step, step))
    centre = np.unravel_index(np.min(distances, axis=0).argmin(), shape)
    side = int(_PATCH ** (1 / len(shape)))
    patch = np.indices([min(m, side) for m in shape]).reshape(len(shape), -1)
    nodes = patch + (np.array(centre) - (side - 1) // 2)[:, None]
    index = np.ravel_multi_index(tuple(nodes), shape, mode="wrap")
    points = patch + shifts.reshape(len(shape), -1)[:, index]
    root = np.sqrt(weights[index])
    gram = np.sinc(points[:, :, None] - points[:, None]).prod(axis=0)
    values = np.linalg.eigvalsh(gram * root * root[:, None])
    spread = weights.max() / weights.min()
    return float(max(values[-1] / max(values[0], 1e-300), spread))
