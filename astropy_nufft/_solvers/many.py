"""Refinement of many signals in one dimension, by a solver that keeps no state."""

import numpy as np

from .._base.typing import Array
from .._kernels import direct
from .._kernels.threads import in_pieces
from .base import Solver
from .refinement import Solution, largest, refine
from .system import System, norms

#: The samples in a group of signals that stays in the cache, and rough nanoseconds to
#: refine each.
_GROUP, _SAMPLE_COST = 2**14, 150.0
#: Two signals in one share their rounding errors, which is harmless up to this
#: condition number.
_PAIRED_CONDITION = 1e4


def refine_many(system: System, solver: Solver, y: Array) -> Solution:
    """The result of `refine`, sooner."""
    is_interpolation = system.size == y.shape[1] and not system.penalty.any()
    is_tame = is_interpolation and solver.condition_number < _PAIRED_CONDITION
    if is_tame and len(y) > 4 and not np.iscomplexobj(y):
        return _in_pairs(system, solver, y)
    return _in_groups(system, solver, y)


def _in_groups(system: System, solver: Solver, y: Array) -> Solution:
    rows = _GROUP // max(y.shape[1], system.size)
    if not 0 < rows < len(y):
        return refine(system, solver, y)
    starts, done = range(0, len(y), rows), {}

    def task(a: int, b: int) -> None:
        for start in starts[a:b]:
            done[start] = refine(system, solver, y[start : start + rows])

    in_pieces(task, len(starts), _SAMPLE_COST * _GROUP * len(starts))
    series, residual, steps, converged, errors = zip(*(done[i] for i in starts))
    join = np.concatenate
    return Solution(
        join(series), join(residual), max(steps), all(converged), join(errors)
    )


def _in_pairs(system: System, solver: Solver, y: Array) -> Solution:
    """Interpolate two real signals at a time, as the parts of one complex signal.

    The real part of a series has the mirror image of each mode. For an even count,
    one of those is missing, and is replaced by its own interpolant.
    """
    (count, size), pairs = y.shape, (len(y) + 1) // 2
    scale = norms(y)[:, None] / np.sqrt(size)
    unit = y / np.where(scale, scale, 1)
    packed = np.zeros((pairs + 1, size), complex)
    packed.real[:pairs], packed.imag[: count - pairs] = unit[:pairs], unit[pairs:]
    missing = direct.tabulate(np.array([size // 2]), system.transform.turns)
    packed.real[-1], packed.imag[-1] = missing[:, 0]
    joint = _in_groups(system, solver, packed)

    def both(rows: Array) -> Array:
        """Rows whose real parts belong to the signals, in their order."""
        return np.concatenate([rows[:pairs], -1j * rows[: count - pairs]])

    series, residual = both(joint.coefficients), both(joint.residual).real
    start = 1 - size % 2
    series *= scale / 2
    series[:, start:] += series[:, start:][:, ::-1].conj()
    residual *= scale
    if start:
        lost = series[:, :1].conj()
        series += lost * joint.coefficients[-1]
        residual = residual + lost * joint.residual[-1]
    shared = (joint.errors * largest(joint.coefficients))[np.arange(count) % pairs]
    errors = shared * scale[:, 0] / largest(series)
    return Solution(series, residual, joint.steps, joint.converged, errors)
