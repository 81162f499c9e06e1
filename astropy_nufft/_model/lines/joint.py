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
from .parts import Part, solve

#: In cycles over the span: the lowest line, and the least distance between two.
LOWEST, SEPARATION = 0.25, 0.5
#: Prior: each of a line's two coefficients has at most this multiple of the data's
#: variance. A line that held all the variance would have 1.
_AMPLITUDE_VARIANCE = 3.0
#: More lines than this are solved in parts, if the window allows it.
_WHOLE = 60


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
        self.known, self.window = known, window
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

    def split(self, frequency: Array, lines: int) -> list[Array]:
        """The places of frequencies in sets that do not interact, beside ``lines``."""
        if self.window and _WHOLE < lines < self.window.couplings.most:
            return self.window.couplings.parts(frequency)
        return [np.arange(frequency.size)]

    def model(
        self, frequency: Array, amplitude: Array, rest: Array | None = None
    ) -> "Model":
        """``rest`` is the data less these lines, if that is at hand."""
        if rest is None:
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
    def sums(self) -> Array:
        """Each column's product with the residual."""
        return self.problem.columns.project(self.columns, self)

    def part(self, lines: Array) -> Part:
        """These lines, which are in rising order, as if there were no others."""
        algebra, a, count = self.problem.columns, self.amplitude[lines], lines.size
        is_whole = count == len(self)
        columns = self.columns if is_whole else algebra(self.frequency[lines], a)
        matrix = algebra.products(columns, columns)
        diagonal = np.abs(matrix.diagonal()) * (1 + 1e-12) + self.ridge
        if self.n_known:
            stiffness = self.anchors[1][lines] / np.maximum(np.abs(a) ** 2, 1e-100)
            last = diagonal[2 * count :]
            last += np.minimum(self.noise * stiffness, 1e10 * last)
        matrix.flat[:: len(matrix) + 1] = diagonal
        return Part(lines, len(self), columns, matrix, a)

    @cached_property
    def parts(self) -> list[Part]:
        sets = self.problem.split(self.frequency, len(self)) if len(self) else []
        return [self.part(lines) for lines in sets]

    def _gathered(self, values: list[Array], *shape: int) -> Array:
        """From an array for each part to one with an entry for each line."""
        out = np.empty((len(self), *shape))
        for part, own in zip(self.parts, values):
            out[part.lines] = own
        return out

    def design(self, t: TwoDouble) -> Array:
        """The columns at any times, as they are before whitening."""
        size, direction = t.high.size, direction_of(self.amplitude)
        return direct.design(
            self.frequency, t, direction, np.ones(size), np.empty((0, size))
        )

    def variance(self, rows: Array) -> Array:
        """The variance of the lines, over `noise`, where their columns are ``rows``."""
        total = np.zeros(rows.shape[1])
        for part in self.parts:
            own = rows[part.places]
            total += (own * (part.inverse @ own)).sum(axis=0)
        return total

    @cached_property
    def blocks(self) -> Array:
        """Each line's covariance of its three coefficients, over `noise`."""
        return self._gathered([part.blocks for part in self.parts], 3, 3)

    @cached_property
    def losses(self) -> Array:
        """The rise in misfit if a line were removed and the others refitted."""
        return self._gathered([part.losses for part in self.parts])

    @cached_property
    def sizes(self) -> Array:
        """Each line's own chi-square, as if there were no others."""
        return self._gathered([part.sizes for part in self.parts])

    @property
    def condition(self) -> float:
        extremes = np.array([[1, 1], *(part.extremes for part in self.parts)])
        return float(extremes.max() / (extremes.min() + 1e-300))


def _step(model: Model, gradient: Array, move: bool) -> tuple[Array, Array]:
    """The Gauss-Newton step, with lines that would stray or collide held still."""
    count, old = len(model), model.frequency
    size = np.maximum(np.abs(model.amplitude), 1e-100)
    held = np.full(count, not move)
    held[: model.n_known] |= model.problem.known.error == 0
    order = np.argsort(old)
    step, changed = np.empty(3 * count), np.ones(count, bool)
    while True:
        for part in model.parts:
            if changed[part.lines].any():
                matrix = part.normal
                if (own := held[part.lines]).any():
                    stiff = np.concatenate([np.zeros(2 * own.size), 1e12 * own])
                    matrix = matrix + np.diag(matrix.diagonal() * stiff)
                step[part.places] = solve(matrix, gradient[part.places])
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
        if not (changed := bad & ~held).any():
            return shift, step[:count] - 1j * step[count : 2 * count]
        held |= bad


def refit(
    problem: Problem,
    frequency: Array,
    amplitude: Array,
    tolerance: float = 0.3,
    steps: int = 8,
    settle: bool = False,
    rest: Array | None = None,
) -> Model:
    """Improve a guess until a step would gain under ``tolerance`` in chi-square.

    With ``settle``, the amplitudes are solved for before any frequency moves.
    """
    model = problem.model(frequency, amplitude, rest)
    for move in [not settle] + [True] * (steps - 1) if len(model) else []:
        a = model.amplitude
        gradient = model.sums.copy()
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
