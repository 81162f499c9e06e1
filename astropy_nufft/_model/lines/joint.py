"""The joint least-squares fit of lines' frequencies, amplitudes and phases."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..._base.typing import Array
from ..._kernels import direct
from ..._kernels.phase import TwoDouble
from ..noise.learn import ROUNDING
from ..noise.noise import Noise
from ..series.steering import NOTHING_KNOWN, Known
from .columns import Columns, DenseColumns, Window, WindowColumns, direction_of

#: In cycles over the span: the lowest line, and the least distance between two.
LOWEST, SEPARATION = 0.25, 0.5
#: Prior: each of a line's two coefficients has at most this multiple of the data's
#: variance. A line that held all the variance would have 1.
_AMPLITUDE_VARIANCE = 3.0


class Problem:
    """Data under one noise model. Without a ``window``, columns are arrays."""

    def __init__(
        self,
        noise: Noise,
        reach: float,
        window: Window | None,
        known: Known = NOTHING_KNOWN,
    ) -> None:
        #: These are the first lines of every model, in this order.
        self.known = known
        self.noise, self.covariance = noise, noise.covariance
        self.data = noise.covariance.data
        self.t = self.data.sampling.t
        #: Samples that count, less the offsets and the drift.
        self.freedom = self.data.freedom - noise.degree
        #: The highest frequency that a line may have.
        self.reach = reach
        self.amplitude_variance = _AMPLITUDE_VARIANCE * self.data.variance
        self.rounding = ROUNDING * self.covariance.weight
        self.columns: Columns = (
            WindowColumns(window, noise) if window else DenseColumns(noise)
        )

    def model(self, frequency: Array, amplitude: Array) -> "Model":
        rest = self.data.y - self.data.sampling.synthesise(frequency, amplitude)
        residual, basis = (
            self.covariance.whiten(rest[None].copy())[0],
            self.noise.nuisance[0],
        )
        along = basis @ residual
        residual -= along @ basis
        misfit = float(np.einsum("i,i", residual, residual)) + self.rounding
        return Model(self, frequency, amplitude, rest, along, residual, misfit)


@dataclass(frozen=True, eq=False)
class Model:
    """The lines ``Re(amplitude exp(2 pi i frequency t))``, and what they leave."""

    problem: Problem
    frequency: Array
    amplitude: Array
    #: The data less the lines.
    rest: Array
    #: The part of ``rest`` along each row of the nuisance's whitened basis.
    along: Array
    #: ``rest`` less the nuisance, whitened.
    residual: Array
    #: Chi-square.
    misfit: float

    def __len__(self) -> int:
        return self.frequency.size

    @property
    def n_known(self) -> int:
        return self.problem.known.frequency.size

    @property
    def n_fixed(self) -> int:
        """How many lines have their frequencies held."""
        return int(np.count_nonzero(self.problem.known.error == 0))

    @property
    def freedom(self) -> int:
        return max(self.problem.freedom - 3 * len(self) + self.n_fixed, 1)

    @cached_property
    def anchors(self) -> tuple[Array, Array]:
        """For each line: the way to its known frequency, and that prior's precision."""
        known, (pull, precision) = self.problem.known, np.zeros((2, len(self)))
        pull[: self.n_known] = known.frequency - self.frequency[: self.n_known]
        precision[: self.n_known] = np.maximum(known.error, 1e-30) ** -2
        return pull, precision

    @property
    def strain(self) -> float:
        """The chi-square of the known frequencies about their priors."""
        return float(self.anchors[1] @ self.anchors[0] ** 2) if self.n_known else 0.0

    @property
    def noise(self) -> float:
        """The factor on ``K`` that fits best. It is near one once ``K`` is learned."""
        return self.misfit / self.freedom

    @property
    def is_exact(self) -> bool:
        return self.misfit < 10 * self.problem.rounding

    @property
    def power(self) -> float:
        """The lines' mean square at all times, over the variance of the samples."""
        total = np.vdot(self.amplitude, self.amplitude).real / 2
        return float(total / self.problem.data.variance)

    @property
    def ridge(self) -> float:
        return self.noise / self.problem.amplitude_variance

    @property
    def nuisance(self) -> Array:
        """The groups' offsets, then the regressors' and the drift's coefficients."""
        return self.along @ self.problem.noise.nuisance[1]

    @cached_property
    def noisy(self) -> Array:
        """What the lines and the nuisance leave."""
        rows = self.problem.data.sampling.nuisance
        return self.rest - self.nuisance @ rows[: self.along.size]

    @cached_property
    def weighed(self) -> Array:
        """``K^-1`` times `noisy`."""
        return self.problem.covariance.weigh(self.residual[None])[0]

    @cached_property
    def columns(self) -> Any:
        return self.problem.columns(self.frequency, self.amplitude)

    @cached_property
    def normal(self) -> Array:
        matrix = self.problem.columns.products(self.columns, self.columns)
        matrix.flat[:: len(matrix) + 1] = (
            np.abs(np.diag(matrix)) * (1 + 1e-12) + self.ridge
        )
        if self.n_known:
            places = np.arange(2 * len(self), len(matrix))
            matrix[places, places] += self.stiffness(matrix[places, places])
        return matrix

    def stiffness(self, diagonal: Array) -> Array:
        """What the known frequencies add to the `normal` matrix's last diagonal."""
        size = np.maximum(np.abs(self.amplitude) ** 2, 1e-100)
        return np.minimum(self.noise * self.anchors[1] / size, 1e10 * diagonal)

    @cached_property
    def inverse(self) -> Array:
        """The covariance of the columns' coefficients, over `noise`."""
        return _solve(self.normal, np.eye(len(self.normal)))

    def design(self, t: TwoDouble) -> Array:
        """The columns at any times, as they are before whitening."""
        size, direction = t.high.size, direction_of(self.amplitude)
        return direct.design(
            self.frequency, t, direction, np.ones(size), np.empty((0, size))
        )

    def variance(self, rows: Array) -> Array:
        """The variance of the lines, over `noise`, where their columns are ``rows``."""
        return (
            (rows * (self.inverse @ rows)).sum(axis=0)
            if len(self)
            else rows.sum(axis=0)
        )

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

    @cached_property
    def sizes(self) -> Array:
        """Each line's own chi-square, as if there were no others."""
        count, a = len(self), self.amplitude
        cc, ss = np.diag(self.normal)[: 2 * count].reshape(2, -1)
        cs = np.diag(self.normal, count)[:count]
        return cc * a.real**2 + ss * a.imag**2 - 2 * cs * a.real * a.imag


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
    size = np.maximum(np.abs(model.amplitude), 1e-100)
    held = np.full(count, not move)
    held[: model.n_known] |= model.problem.known.error == 0
    order = np.argsort(old)
    while True:
        matrix = model.normal
        if held.any():
            matrix = matrix + np.diag(
                np.diag(matrix) * np.r_[np.zeros(2 * count), 1e12 * held]
            )
        step = _solve(matrix, gradient)
        shift = np.where(held, 0, step[2 * count :]) / size
        new = old + shift
        # A linear model of a line holds for a fraction of a cycle over the span.
        bad = (new < LOWEST) | (new > model.problem.reach) | (np.abs(shift) > 0.7)
        # Only known lines and resolved blends start out closer than `SEPARATION`.
        gaps = np.diff(old[order])
        close = np.diff(new[order]) < np.where(
            gaps < SEPARATION, 0.7 * gaps, SEPARATION
        )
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
        gradient = problem.columns.project(model.columns, model)
        gradient[: 2 * len(a)] -= model.ridge * np.concatenate([a.real, -a.imag])
        if problem.known.error.any():
            pull, precision = model.anchors
            gradient[2 * len(a) :] += (
                model.noise * precision * pull / (np.abs(a) + 1e-50)
            )
        shift, change = _step(model, gradient, move)
        parts = np.concatenate([change.real, -change.imag, shift * np.abs(a)])
        if move and parts @ gradient < tolerance * model.noise:
            break
        before = (
            model.misfit
            + model.noise * model.strain
            + model.ridge * (np.abs(a) ** 2).sum()
        )
        for share in (1, 0.4, 0.1):
            b = a + share * change
            trial = problem.model(model.frequency + share * shift, b)
            after = trial.misfit + model.noise * trial.strain
            if after + model.ridge * (np.abs(b) ** 2).sum() <= before:
                model = trial
                break
        else:
            if move:
                break
    return model
