"""Standard errors of the coefficients of a linear fit."""

import numpy as np
import scipy

from ..._base.typing import Array
from ..._solvers.base import BreakdownError
from ..._solvers.cg import ConjugateGradients
from ..._solvers.levinson import Levinson
from ..._solvers.preconditioner import DENSE_MODES
from ..._solvers.system import System

#: Random probes for a large system; each standard error is then good to about 10%.
_PROBES = 32


def inverse_diagonal(system: System) -> Array:
    """The diagonal of the inverse of the normal matrix."""
    if len(system.shape) == 1 and system.is_toeplitz:
        return Levinson(system).inverse_diagonal()
    if system.size <= DENSE_MODES:
        try:
            factor = scipy.linalg.cholesky(system.dense(), lower=True)
        except scipy.linalg.LinAlgError:
            raise BreakdownError from None
        inverse = scipy.linalg.solve_triangular(factor, np.eye(system.size), lower=True)
        return (np.abs(inverse) ** 2).sum(axis=0).reshape(system.shape) * system.free
    # Solve for right sides that have the matrix itself as their covariance.
    solver, rng = ConjugateGradients(system), np.random.default_rng(0)

    def noise(*shape: int) -> Array:
        return np.exp(2j * np.pi * rng.random((1, *shape)))

    total = np.zeros(system.shape)
    for _ in range(_PROBES):
        side = system.right_side(noise(system.weights.size) / system.weights**0.5, None)
        side += np.sqrt(system.penalty) * noise(*system.shape)
        total += np.abs(solver.solve(side, 1e-4)[0]) ** 2
    return total / _PROBES
