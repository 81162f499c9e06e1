"""The joint least-squares fit of lines' frequencies, amplitudes and phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._kernels import direct
from ..._kernels.phase import TwoDouble
from ..._typing import Array
from ..samples import group_means
from .columns import Columns, DenseColumns, WindowColumns

#: Up to this many samples, columns are quicker as arrays; measured.
DENSE_SAMPLES = 1200
#: In cycles over the span: the lowest line, and the least distance between two.
LOWEST, SEPARATION = 0.25, 0.5
#: Prior variance of an amplitude, over the data's variance. It keeps lines that the
#: sampling confuses from growing to cancel each other.
_AMPLITUDE_VARIANCE = 10.0
#: Residuals this far below the data, in variance, are rounding.
ROUNDING = 1e-25


class Problem:
    """Data of unit variance, at times from -1/2 to 1/2, with weights of sum one."""

    def __init__(
        self, t: TwoDouble, y: Array, weights: Array, groups: Array, reach: float
    ) -> None:
        self.t, self.weights, self.groups = t, weights / weights.sum(), groups
        self.n_groups = int(groups.max()) + 1
        self.y = self.centred(y)
        #: Samples that count, less the offsets.
        self.freedom = int((weights > 1e-6 * np.median(weights)).sum()) - self.n_groups
        self.is_small = y.size <= DENSE_SAMPLES
        #: The highest frequency that a line may have.
        self.reach = reach
        self.columns: Columns = (
            DenseColumns(t, self.weights, groups)
            if self.is_small
            else WindowColumns(t, self.weights, groups, reach)
        )

    def centred(self, values: Array) -> Array:
        if self.n_groups == 1:
            return values - group_means(values, self.weights, None)
        return values - group_means(values, self.weights, self.groups)[self.groups]

    def model(self, frequency: Array, amplitude: Array) -> "Model":
        lines = direct.synthesise(frequency, self.t, amplitude[None])[0]
        residual = self.centred(self.y - lines)
        misfit = float(np.einsum("i,i,i", residual, residual, self.weights))
        return Model(self, frequency, amplitude, residual, misfit + ROUNDING)


@dataclass(frozen=True, eq=False)
class Model:
    """The lines ``Re(amplitude exp(2 pi i frequency t))``, and what they leave."""

    problem: Problem
    frequency: Array
    amplitude: Array
    residual: Array
    misfit: float

    def __len__(self) -> int:
        return self.frequency.size

    @property
    def freedom(self) -> int:
        return max(self.problem.freedom - 3 * len(self), 1)

    @property
    def noise(self) -> float:
        """The misfit that one parameter removes from white noise."""
        return self.misfit / self.freedom

    @property
    def ridge(self) -> float:
        return self.noise / _AMPLITUDE_VARIANCE

    @cached_property
    def columns(self) -> Any:
        return self.problem.columns(self.frequency, self.amplitude)

    @cached_property
    def normal(self) -> Array:
        matrix = self.problem.columns.products(self.columns, self.columns)
        matrix.flat[:: len(matrix) + 1] += self.ridge + 1e-12
        return matrix

    @cached_property
    def inverse(self) -> Array:
        """The covariance of the columns' coefficients, over `noise`."""
        return _solve(self.normal, np.eye(len(self.normal)))

    @cached_property
    def blocks(self) -> Array:
        """Each line's own 3 x 3 block of `inverse`."""
        index = np.arange(len(self))
        return self.inverse.reshape(3, len(self), 3, len(self))[:, index, :, index]

    @cached_property
    def whitening(self) -> Array:
        """Each line's matrix that gives its three coefficients unit covariance."""
        values, vectors = np.linalg.eigh(self.blocks)
        return vectors.transpose(0, 2, 1) / np.sqrt(np.abs(values))[..., None]

    @cached_property
    def whitened(self) -> Array:
        """Each line's coefficients after `whitening`; shape (K, 3)."""
        cos, sin = self.whitening[..., 0], self.whitening[..., 1]
        return cos * self.amplitude.real[:, None] - sin * self.amplitude.imag[:, None]

    @property
    def losses(self) -> Array:
        """The rise in misfit if a line were removed and the others refitted."""
        return (self.whitened**2).sum(axis=1)


def _solve(matrix: Array, side: Array) -> Array:
    if not len(matrix):
        return side
    # NumPy's LAPACK, since SciPy's has its own threads, which would fight NumPy's.
    try:
        solution = np.linalg.solve(matrix, side)
    except np.linalg.LinAlgError:
        solution = side * np.nan
    if not np.isfinite(solution).all():
        raise FloatingPointError("The fit of the lines is not finite.")
    return solution


def _step(model: Model, gradient: Array, move: bool) -> tuple[Array, Array]:
    """The Gauss-Newton step, with lines that would stray or collide held still."""
    count, old = len(model), model.frequency
    size = np.maximum(np.abs(model.amplitude), 1e-300)
    held = np.full(count, not move)
    order = np.argsort(old)
    while True:
        matrix = model.normal
        if held.any():
            matrix = matrix + np.diag(np.r_[np.zeros(2 * count), 1e12 * held])
        step = _solve(matrix, gradient)
        shift = np.where(held, 0, step[2 * count :] / size)
        new = old + shift
        # A linear model of a line holds for a fraction of a cycle over the span.
        bad = (new < LOWEST) | (new > model.problem.reach) | (np.abs(shift) > 0.7)
        close = np.diff(new[order]) < np.minimum(SEPARATION, np.diff(old[order]))
        bad[order[1:]] |= close
        bad[order[:-1]] |= close
        if not (bad & ~held).any():
            return shift, step[:count] - 1j * step[count : 2 * count]
        held |= bad


def refit(
    problem: Problem,
    frequency: Array,
    amplitude: Array,
    tolerance: float = 0.3,
    steps: int = 8,
    settle: bool = False,
) -> Model:
    """Improve a guess until a step would gain under ``tolerance`` in chi-square.

    With ``settle``, the amplitudes are solved for before any frequency moves.
    """
    model = problem.model(frequency, amplitude)
    for move in [not settle] + [True] * (steps - 1) if len(model) else []:
        a = model.amplitude
        gradient = problem.columns.project(model.columns, model.residual)
        gradient[: 2 * len(a)] -= model.ridge * np.concatenate([a.real, -a.imag])
        shift, change = _step(model, gradient, move)
        parts = np.concatenate([change.real, -change.imag, shift * np.abs(a)])
        if move and parts @ gradient < tolerance * model.noise:
            break
        before = model.misfit + model.ridge * (np.abs(a) ** 2).sum()
        for share in (1, 0.4, 0.1):
            b = a + share * change
            trial = problem.model(model.frequency + share * shift, b)
            if trial.misfit + model.ridge * (np.abs(b) ** 2).sum() <= before:
                model = trial
                break
        else:
            if move:
                break
    return model
