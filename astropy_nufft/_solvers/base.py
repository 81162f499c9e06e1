"""What every solver offers."""

from typing import Protocol

import numpy as np

from .._base.typing import Array

EPSILON = float(np.finfo(float).eps)


class BreakdownError(ArithmeticError):
    """The matrix is singular, as far as this solver can tell."""


class Solver(Protocol):
    """Built from a `System`, which is all its set-up, and reused for any signal."""

    name: str
    #: Estimates for the matrix that the solver inverts.
    condition_number: float
    #: Past this condition number, small corrections no longer mean a small error.
    worst_condition: float
    #: The share of an error that one `correct` may leave. Zero: none but rounding.
    contraction: float
    #: Inner iterations so far, and whether every inner loop met its tolerance.
    iterations: int
    converged: bool

    def correct(self, residual: Array, coefficients: Array | None) -> Array:
        """The change to ``coefficients`` (None: zero) that fits their residual."""
        ...
