"""Preconditioned conjugate gradients, with products by FFT."""

from typing import NamedTuple

import numpy as np
import scipy

from .._base.typing import Array
from . import preconditioner
from .base import EPSILON, BreakdownError
from .preconditioner import Preconditioner
from .system import System, inner, norms

_MAX_ITERATIONS = 3000
#: If iterating is slow, a dense factorisation of this many modes takes a few seconds.
_LAST_RESORT_MODES = 5000
#: Single precision halves the time of an iteration, and refinement restores the
#: digits. It is used from this many modes, and up to this condition number.
_SINGLE_MODES, _SINGLE_CONDITION = 2**14, 3e3
#: A circulant preconditioner repays its FFTs once the density of samples varies
#: by this factor; measured in two dimensions.
_UNEVEN_DENSITY = 10.0


class Iteration(NamedTuple):
    solution: Array
    steps: int
    converged: bool
    #: Of the preconditioned matrix, from the first signal's Lanczos coefficients.
    condition_number: float


def iterate(
    system: System,
    precondition: Preconditioner,
    side: Array,
    tolerance: float,
    limit: int = _MAX_ITERATIONS,
    dtype: type = complex,
) -> Iteration:
    """Reduce each signal's preconditioned residual by ``tolerance``."""
    column = (-1, *[1] * len(system.shape))
    scale = np.maximum(norms(side), 1e-300).reshape(column)
    residual: Array = (side / scale).astype(dtype)
    real = residual.real.dtype
    solution = np.zeros_like(residual)
    direction = precondition(residual).copy()
    energy = inner(residual, direction)
    goal = tolerance**2 * energy
    steps: list[float] = []
    ratios: list[float] = []
    while (active := energy > goal).any() and len(steps) < limit:
        product = system.multiply(direction)
        curvature = inner(direction, product)
        if not (curvature[active] > 0).all():
            break
        step = active * energy / np.where(active, curvature, 1)
        product *= step.reshape(column).astype(real)
        residual -= product
        solution += np.multiply(direction, step.reshape(column).astype(real), product)
        smoothed = precondition(residual)
        previous, energy = energy, inner(residual, smoothed)
        ratio = active * energy / np.where(active, previous, 1)
        direction *= ratio.reshape(column).astype(real)
        direction += smoothed
        steps.append(step[0])
        ratios.append(ratio[0])
    condition = _lanczos_condition(np.array(steps), np.array(ratios))
    return Iteration(solution * scale, len(steps), not active.any(), condition)


def _lanczos_condition(steps: Array, ratios: Array) -> float:
    steps, ratios = steps[steps > 0], np.abs(ratios[steps > 0])
    if steps.size < 2:
        return 1.0
    main = 1 / steps + np.r_[0, (ratios / steps)[:-1]]
    values = scipy.linalg.eigvalsh_tridiagonal(main, (np.sqrt(ratios) / steps)[:-1])
    return float(values[-1] / max(values[0], EPSILON**2 * values[-1]))


class ConjugateGradients:
    """An iterative solver for any dimension and any prior."""

    name = "cg"
    worst_condition = 1 / EPSILON

    def __init__(self, system: System) -> None:
        self._system = system
        self._dtype: type = complex
        self.iterations, self.converged = 0, True
        self.contraction = 1e-7
        rng = np.random.default_rng(0)
        probe = rng.standard_normal((1, *system.shape)) * system.free + 0j
        is_line = len(system.shape) == 1 and system.is_toeplitz
        if is_line and system.size > 512:
            self._use_inverse(preconditioner.schwarz(system), probe)
        elif system.size <= preconditioner.DENSE_MODES:
            self._use_inverse(preconditioner.cholesky(system), probe)
        else:
            self._use_scaling(probe)
        if not self.condition_number < self.worst_condition:
            raise BreakdownError

    def _use_inverse(self, inverse: Preconditioner, probe: Array) -> None:
        """Adopt a near inverse, and find the smallest eigenvalue with it."""
        self._precondition = inverse
        # A prior scales each mode by itself, which costs no digits.
        total = self._system.weights.sum()
        scale = np.sqrt(1 + self._system.penalty / total)
        if self._system.is_toeplitz:
            scale = np.ones(())
        growth = 1.0
        for _ in range(4):
            probe = scale * inverse(scale * probe) / growth
            growth = max(float(norms(probe)[0]), 1e-300)
        self.condition_number = max(1.0, self._system.largest_eigenvalue * growth)

    def _use_scaling(self, probe: Array) -> None:
        """Adopt a cheap preconditioner, and try it on a random right side.

        Data never reveal a singular matrix, since their right side lies in its
        range. A random one does not, and then fails to converge.
        """
        system, spread = self._system, 1.0
        self._precondition = preconditioner.diagonal(system)
        if system.is_toeplitz:
            density = system.density + system.penalty
            low, high = np.quantile(density, [0.01, 0.99])
            if high > _UNEVEN_DENSITY * low:
                self._precondition = preconditioner.circulant(system)
                spread = high / max(low, 1e-6 * high)
        arguments = system, self._precondition, probe, 0.3 / np.sqrt(system.size)
        trial = None
        if system.size >= _SINGLE_MODES and system.is_toeplitz:
            trial = iterate(*arguments, limit=200, dtype=np.complex64)
        if trial and trial.converged and trial.condition_number < _SINGLE_CONDITION:
            self._dtype, self.contraction = np.complex64, 1e-6
        else:
            is_last = system.size > _LAST_RESORT_MODES
            trial = iterate(*arguments, limit=_MAX_ITERATIONS if is_last else 300)
        if not trial.converged and system.size <= _LAST_RESORT_MODES:
            return self._use_inverse(preconditioner.cholesky(system), probe)
        if not trial.converged and not system.penalty.any():
            raise BreakdownError
        self.condition_number = trial.condition_number * spread

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        side = self._system.right_side(residual, coefficients)
        tolerance = self.contraction
        if coefficients is not None:
            # The last correction need only bring the error down to rounding.
            rounding = EPSILON * self._system.weights.sum() * norms(coefficients)
            needed = (
                rounding / np.maximum(norms(side), 1e-300) / self.condition_number**0.5
            )
            tolerance = float(np.clip(needed.min(), tolerance, 0.03))
        return self.solve(side, tolerance)

    def solve(self, side: Array, tolerance: float) -> Array:
        result = iterate(
            self._system, self._precondition, side, tolerance, dtype=self._dtype
        )
        self.iterations += result.steps
        self.converged &= result.converged
        return result.solution
