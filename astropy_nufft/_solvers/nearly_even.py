"""Conjugate gradients for a long line that has many samples everywhere.

The matrix is then close to the identity, so forming it costs no digits, and a dozen
steps solve it. They run in single precision, on a residual that is kept in double.
"""

import numpy as np
import scipy

from .._base.typing import Array
from .._kernels.long_fft import Convolution
from .base import EPSILON
from .system import System, inner, norms

#: With fewer modes, Levinson's recursion is as quick; measured.
_FEWEST_MODES = 2**15
#: The density of samples varies by no more than this factor.
_EVEN = 1.5
#: Passes in single precision reduce the residual by these factors, in so many steps.
_PASSES, _STEPS = (3e-6, 3e-6, 5e-5), 40


def applies(system: System) -> bool:
    """Whether a system suits this solver: one dimension, and one prior for all
    modes.
    """
    if not _FEWEST_MODES <= system.size <= system.weights.size / 2:
        return False
    density = system.density + system.penalty
    return bool(density.max() < _EVEN * density.min())


class NearlyEven:
    name = "cg"
    worst_condition = 1 / EPSILON
    #: The transforms themselves are no better, at the edge of the band.
    contraction = EPSILON

    def __init__(self, system: System) -> None:
        density = system.density + system.penalty
        # The density averages over a spacing, and so has half the eigenvalues' range.
        self.condition_number = float(density.max() / density.min()) ** 2
        self._system, self.iterations, self.converged = system, 0, True
        self._scale = float(density.mean())
        column = np.zeros(scipy.fft.next_fast_len(2 * system.size - 1, True), complex)
        column[: system.size] = system.lags / self._scale
        column[: -system.size : -1] = column[1 : system.size].conj()
        column[0] = 0
        #: By the matrix less its diagonal, which is one.
        self._multiply = Convolution(column)

    def _pass(self, side: Array, tolerance: float) -> Array:
        size = float(norms(side[None])[0]) or 1.0
        residual = (side / size).astype(np.complex64)
        solution, direction, energy = 0 * residual, residual.copy(), float(side.any())
        for _ in range(_STEPS):
            if energy < tolerance**2:
                return solution * np.float64(size)
            product = self._multiply(direction) + direction
            step = energy / float(inner(direction[None], product[None])[0])
            solution += step * direction
            residual -= step * product
            previous, energy = energy, float(norms(residual[None])[0]) ** 2
            direction = residual + energy / previous * direction
            self.iterations += 1
        self.converged = False
        return solution * np.float64(size)

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        sides = self._system.right_side(residual, coefficients) / self._scale
        solutions = np.array([self._pass(side, _PASSES[0]) for side in sides])
        for side, solution in zip(sides, solutions):
            for tolerance in _PASSES[1:]:
                rest = side - solution - self._multiply(solution)
                solution += self._pass(rest, tolerance)
        return solutions
