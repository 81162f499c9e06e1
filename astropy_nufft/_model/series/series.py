"""A fitted Fourier series, and how far it can be trusted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._base.typing import Array, Shape
from .grid import Grid


@dataclass(frozen=True)
class Diagnostics:
    """How a spectrum was fitted, and how far to trust it.

    For several signals, each figure is that of the worst one.

    Attributes
    ----------
    solver : str
        ``"barycentric"``, ``"levinson"``, ``"cg"``, ``"relaxation"`` or, for the
        search for lines, ``"gauss-newton"``.
    prior : str
        ``"none"``, ``"flat"``, ``"adaptive"`` or ``"callable"``.
    condition_number : float
        An estimate for the normal equations, as a rule low by a factor of 1 to 10.
    iterations : int
        Refinement steps, conjugate-gradient iterations, or rounds of the search.
    converged : bool
        Whether the iterations met their goal.
    residual : float
        Weighted root mean square of data minus fit, over that of the data.
    error_estimate : float
        The 2-norm of the coefficients' rounding error, over the largest coefficient.
        It does not include noise.
    reason : str
        Why this prior was used, and why its search stopped.
    n_samples, n_dropped : int
        Samples used, and NaN or masked samples left out.
    n_lines, n_outliers : int
        Lines that the adaptive prior fitted, and samples that it set aside.
    warning : str
        The text of the `AccuracyWarning` that came with the result, if any.
    """

    solver: str
    prior: str
    condition_number: float
    iterations: int
    converged: bool
    residual: float
    error_estimate: float
    reason: str = "as requested"
    n_samples: int = 0
    n_dropped: int = 0
    n_lines: int = 0
    n_outliers: int = 0
    warning: str = ""


@dataclass(frozen=True, eq=False)
class Series:
    """Coefficients on a grid. The first axis of each array counts signals."""

    grid: Grid
    coefficients: Array
    is_real: bool
    diagnostics: Diagnostics
    #: Each axis's taper at the even samples, or None.
    taper: list[Array] | None = None
    #: Power per mode that the data hold but the series leaves to its residual.
    unfitted: Array | None = None
    #: Computes the standard errors of the coefficients.
    errors: Callable[[], Array] | None = None


def even_values(coefficients: Array, shape: Shape | None = None) -> Array:
    """The series at ``origin + j * width / shape``, folding modes if need be."""
    axes = tuple(range(1, coefficients.ndim))
    for axis, count in zip(axes, shape or coefficients.shape[1:]):
        modes = coefficients.shape[axis]
        rows = np.moveaxis(coefficients, axis, -1)
        padded = np.zeros((*rows.shape[:-1], -(-modes // count) * count), complex)
        padded[..., :modes] = rows
        folded = padded.reshape(*rows.shape[:-1], -1, count).sum(axis=-2)
        coefficients = np.moveaxis(np.roll(folded, -(modes // 2), axis=-1), -1, axis)
    return np.fft.ifftn(coefficients, axes=axes, norm="forward")


def worst(reports: list[Diagnostics]) -> Diagnostics:
    """One report for several signals that were fitted apart."""
    lead = max(reports, key=lambda report: (bool(report.warning), report.residual))
    largest = ("condition_number", "iterations", "error_estimate", "n_lines")
    merged = {name: max(getattr(one, name) for one in reports) for name in largest}
    merged["converged"] = all(report.converged for report in reports)
    return Diagnostics(**{**vars(lead), **merged})
