"""Tests of whether a linear fit can be trusted, and the words for when it cannot."""

import math

import numpy as np

from ..._base.exceptions import SingularSamplingError
from ..._base.typing import ROUNDING, Array
from ..._kernels.nudft import Nudft
from ..._kernels.phase import widest_gap
from ..._solvers.base import EPSILON, Solver
from ..._solvers.refinement import Solution
from ..._solvers.system import System, norms
from ..series.samples import Samples
from ..series.series import even_values

#: A gap of g even spacings amplifies errors about exp(pi g / 2) times: past this,
#: no digit of a double survives.
_HOPELESS_GAP = 30
#: The largest rounding error that passes without a warning.
_ERROR_LIMIT = 1e-4
#: Between samples, a sound series stays within this multiple of the data's range.
_OVERSHOOT = 3.0
#: Below this condition number, noise is amplified too little to ruin a fit.
_HARMLESS_CONDITION = 100.0
#: Noise in the worst-determined direction may be this share of the signal.
_NOISE_LIMIT = 0.3

_REMEDY = "Use prior='adaptive' or 'flat', or fit fewer modes (bandwidth, n_modes)."


def _gaps(transform: Nudft) -> list[tuple[float, int]]:
    """Each axis's longest gap, as a share of the window, and its distinct positions."""
    # The stable sort takes linear time on runs that are already in order.
    ordered = np.sort(transform.turns.high, kind="stable")
    return [widest_gap(turns, 4 * EPSILON)[1:] for turns in ordered]


def _longest(gaps: list[tuple[float, int]], transform: Nudft) -> float:
    return max(share * m for (share, _), m in zip(gaps, transform.shape))


def longest_gap(transform: Nudft) -> float:
    """The longest gap along any axis, in spacings of the even grid."""
    return _longest(_gaps(transform), transform)


def _cause(transform: Nudft) -> str:
    gap = longest_gap(transform)
    if len(transform.shape) > 1 and gap < 2:
        return "the samples leave holes, or lie along too few curves"
    share = max(_gaps(transform))[0]
    return (
        f"the longest gap is {share:.2%} of the window, or {gap:.1f} spacings of the "
        "even grid"
    )


def singular(samples: Samples, transform: Nudft) -> str:
    return (
        f"The system for {math.prod(transform.shape)} modes from {samples.size} "
        f"samples is singular: {_cause(transform)}. {_REMEDY}"
    )


def check_sampling(samples: Samples, transform: Nudft) -> None:
    """Refuse a fit without a prior that is certain to fail."""
    modes, ndim = math.prod(transform.shape), len(transform.shape)
    gaps = _gaps(transform)
    distinct = gaps[0][1] if ndim == 1 else samples.n_distinct
    if modes > distinct:
        folded = " within the window" if distinct < samples.n_distinct else ""
        raise SingularSamplingError(
            f"{modes} modes cannot be found from {distinct} distinct positions"
            f"{folded}. {_REMEDY}"
        )
    if ndim > 1:
        x = samples.x.high - samples.x.high.mean(axis=1, keepdims=True)
        x = x[np.array(transform.shape) > 1]
        x /= norms(x)[:, None]
        if len(x) > 1 and np.linalg.eigvalsh(x @ x.T)[0] < 1e-13:
            raise SingularSamplingError(
                f"The sampling is singular: all the points lie on one line or plane, "
                f"so they cannot fix {ndim} dimensions. Drop a coordinate, or use a "
                "prior."
            )
    if _longest(gaps, transform) > _HOPELESS_GAP:
        raise SingularSamplingError(singular(samples, transform))


def doubts(
    samples: Samples,
    system: System,
    solver: Solver,
    solution: Solution,
    y: Array,
    scale: Array,
) -> str:
    """Why the solution for ``y``, the data over ``scale``, is doubtful, if it is."""
    transform = system.transform
    is_exact = not system.penalty.any() and bool(system.free.all())
    remedy = _REMEDY if is_exact else "Use a narrower prior, or fewer modes."
    if not solution.converged:
        has_choice = len(system.shape) == 1 and system.is_toeplitz
        other = "If you named the solver, try solver='auto'. " if has_choice else ""
        return (
            f"The {solver.name} solver did not converge (relative error "
            f"{solution.error:.0e} or more): {_cause(transform)}. {other}{remedy}"
        )
    if not solution.error < _ERROR_LIMIT:
        return (
            f"Rounding has ruined the spectrum (relative error about "
            f"{solution.error:.0e}): {_cause(transform)}. {remedy}"
        )
    if not is_exact or solver.condition_number < _HARMLESS_CONDITION:
        return ""
    level = y.mean(axis=1, keepdims=True)
    reach = np.abs(y - level).max(axis=1) + ROUNDING
    series = even_values(solution.coefficients).reshape(len(y), -1)
    is_ruined = (np.abs(series - level).max(axis=1) > _OVERSHOOT * reach).any()
    if samples.has_errors:
        smallest = system.largest_eigenvalue / solver.condition_number
        noise = samples.weights.max() ** -0.5 / scale[:, 0] / np.sqrt(smallest)
        is_ruined |= (noise > _NOISE_LIMIT * y.std(axis=1)).any()
    if is_ruined:
        return (
            "Noise, or signal outside the fitted modes, has ruined the spectrum: it is "
            f"amplified up to {math.sqrt(solver.condition_number):.0e} times, because "
            f"{_cause(transform)}. {remedy}"
        )
    return ""
