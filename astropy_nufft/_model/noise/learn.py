"""The noise's variances and the drift's degree, by restricted maximum likelihood.

The unknowns are the logarithms of `Covariance.variances`. Steps use the average
information (Gilmour, Thompson & Cullis 1995), which needs only solves with ``K``.
"""

import math
from functools import cached_property, lru_cache

import numpy as np

from ..._base.typing import Array
from ..._kernels import dense
from ..._kernels.semiseparable import TERMS
from .covariance import EXCESS, RED, SCALE, Covariance, orthonormal
from .data import DRIFT_DEGREE, Data
from .noise import Noise

#: Prior on the continuum, in logarithms of density and frequency. Its slope is -2 give
#: or take `_SLOPE`, and wanders by `_CURVATURE` over each factor of e. Its level may
#: lie within `_LEVEL` of anything.
_SLOPE, _CURVATURE, _LEVEL = 1.5, 1.2, 4.0
_LEVELS = np.eye(EXCESS + 1) / _LEVEL**2
_LEVELS[RED, RED] = 1 / (TERMS * _LEVEL) ** 2
#: Prior on the logarithm of the factor on ``dy**2``: Cauchy, with this half width.
_TRUST = 0.3
#: The odds against each term of a drift, as a logarithm.
_DRIFT_PRICE = 3.0
#: Residuals this far below the data, in variance, are rounding.
ROUNDING = 1e-25
#: The factorisation holds a continuum up to this many times the white variance.
_RANGE = 1e10
#: The most that one step changes a logarithm, and the most steps.
_STRIDE, _STEPS = 4.0, 40
#: Steps end when they promise less log-likelihood than this.
_TOLERANCE = 0.03
#: A rough fit's end at this much for each sample, which leaves levels good to 2%.
_ROUGH = 1e-4
#: Red noise that is behind white, or the reverse, ends at this share of the distance.
_BEHIND = 0.05


@lru_cache(maxsize=4)
def _shape_prior(bends: tuple[float, ...]) -> tuple[Array, Array]:
    """The precision matrix and the mean of the oscillators' log variances."""
    place = np.log(bends)
    step, centred = place[1] - place[0], place - place.mean()
    bend = np.diff(np.eye(TERMS), 2, axis=0) / (_CURVATURE * step**1.5)
    slope = centred / (centred @ centred) / _SLOPE
    return bend.T @ bend + np.outer(slope, slope), -centred


def _drift(along: Array) -> tuple[int, float]:
    """The degree and its cost. A term stays if it repays its price and precision."""
    best, gain, cost = (0.0, 0, 0.0), 0.0, 0.0
    for degree, square in enumerate((along**2).tolist(), start=1):
        gain += square / 2
        cost += _DRIFT_PRICE + math.log(max(square, 1)) / 2
        best = max(best, (gain - cost, degree, cost))
    return best[1:]


class _Trial:
    """The likelihood at one set of variances."""

    def __init__(self, task: "_Task", variances: Array) -> None:
        data, self.task = task.data, task
        self.covariance = Covariance(data, _bounded(data, variances))
        rows = self.covariance.whiten(task.rows.copy())
        # The last row only makes room for the residual.
        basis, mix = orthonormal(rows)
        along = basis[:-1] @ rows[-1]
        fixed = len(along) - DRIFT_DEGREE
        self.degree, cost = _drift(along[fixed:][: max(task.freedom - 3, 0)])
        #: The basis, and then the residual.
        self.rows = basis[: fixed + self.degree + 1]
        self.basis, self.residual = self.rows[:-1], self.rows[-1]
        np.subtract(rows[-1], along[: len(self.basis)] @ self.basis, out=self.residual)
        self.misfit = task.inflation * float(self.residual @ self.residual)
        volumes = np.log(mix.diagonal()[:fixed])
        groups = data.sampling.n_fixed
        #: The log-likelihood and log-prior, but for the misfit and the lines.
        self.log_weight = (
            volumes[:groups].sum()
            - self.covariance.log_determinant / 2
            - cost
            + self._prior[0]
        )
        self.value = self.log_weight + volumes[groups:].sum() - self.misfit / 2

    @cached_property
    def present(self) -> Array:
        return self.covariance.variances > 0

    @cached_property
    def _prior(self) -> tuple[float, Array, Array]:
        """The log-prior, its gradient and its curvature."""
        variances, claimed = self.covariance.variances, self.task.data.claimed
        value, gradient = 0.0, np.zeros(variances.size)
        curvature = np.zeros((variances.size,) * 2)
        if self.covariance.is_red:
            curvature[RED, RED], mean = self.task.shape_prior
            offset = np.log(variances[RED]) - mean
            gradient[RED] = -curvature[RED, RED] @ offset
            value += gradient[RED] @ offset / 2
        if claimed:
            offset = np.log(variances[SCALE] / claimed)
            curvature[SCALE, SCALE] = 2 / (_TRUST**2 + offset**2)
            gradient[SCALE] = -curvature[SCALE, SCALE] * offset
            value -= np.log1p((offset / _TRUST) ** 2)
        return value, gradient[self.present], curvature[self.present][:, self.present]

    @cached_property
    def _slopes(self) -> tuple[Array, Array]:
        """The gradient of `value`, and its curvature."""
        covariance, inflation = self.covariance, self.task.inflation
        rows, shares = covariance.shares(self.rows)
        rows = rows[-1:].copy()
        expected = covariance.inverse_diagonal()[1] - shares[:-1].sum(axis=0)
        expected = np.maximum(expected[self.present], 1e-12)
        found = np.maximum(inflation * shares[-1, self.present], 1e-6 * expected)
        parts = covariance.whiten(covariance.parts_times(rows[-1]))
        for rows in [parts] if parts.size < 2**20 else parts:
            rows -= (rows @ self.basis.T) @ self.basis
        # With this scaling, a part that stands alone gets its variance in one step.
        excess = np.log(found / expected) + 1e-12
        scale = np.sqrt(-np.expm1(-excess) / excess * inflation / 2)
        information = parts @ parts.T * scale * scale[:, None]
        gradient = (found - expected) / 2
        return gradient + self._prior[1], information + self._prior[2]

    @cached_property
    def curvature(self) -> Array:
        """The posterior's precision matrix."""
        return self._slopes[1] + _LEVELS[self.present][:, self.present]

    @cached_property
    def spread(self) -> Array:
        factor = dense.inverse_root(self.curvature)[0]
        return factor.T @ factor

    @cached_property
    def occam(self) -> float:
        """The logarithm of the share of the continuum's prior that the data allow."""
        if not self.covariance.is_red:
            return 0.0
        prior = self.task.shape_prior[0] + _LEVELS[RED, RED]
        # The continuum may stand in for the white noise, and is not charged for that.
        posterior = self.spread[RED, RED]
        return dense.inverse_root(prior)[1] + dense.inverse_root(posterior)[1]

    @property
    def evidence(self) -> float:
        return self.value + self.occam

    def step(self) -> tuple[Array, float]:
        """A Newton step that stays within bounds, and the gain that it promises."""
        gradient, matrix = self._slopes[0], self.curvature
        variances, data = self.covariance.variances, self.task.data
        lowered = _bounded(data, variances, 0.99)
        is_held = (lowered >= variances)[self.present] & (gradient < 0)
        damping, gradient = 1e12 * is_held, gradient * ~is_held
        step = np.empty(gradient.size)
        dense.short_step(np.ascontiguousarray(matrix), damping, gradient, _STRIDE, step)
        change = np.zeros(variances.size)
        change[self.present] = step
        return change, float(step @ gradient) / 2


def _bounded(data: Data, variances: Array, share: float = 1.0) -> Array:
    """``variances``, or a share of each, raised to the least that each may be."""
    least = np.zeros(variances.size)
    white = variances[SCALE] + variances[EXCESS]
    floor = max(ROUNDING, variances[RED].sum() / _RANGE)
    # A part far below the rest changes nothing, and could never climb back.
    least[RED], least[SCALE] = 1e-9 * white, max(floor, 1e-4 * white)
    least[EXCESS] = max(floor, 1e-3 * white)
    return np.maximum(share * variances, least) * (variances > 0)


class _Task:
    """Values whose noise is wanted, with the rows that are marginalised."""

    def __init__(
        self, data: Data, values: Array, lines: Array, others: int, is_rough: bool
    ) -> None:
        self.tolerance = max(_TOLERANCE, _ROUGH * is_rough * values.size)
        self.data, self.shape_prior = data, _shape_prior(tuple(data.sampling.bends))
        nuisance, groups = data.sampling.nuisance, data.sampling.n_fixed
        rows = nuisance[:groups], lines, nuisance[groups:], values[None]
        self.rows = np.concatenate(rows)
        self.freedom = max(data.freedom - len(lines) - others, 1)
        self.inflation = 1 + others / self.freedom

    def start(self, variances: Array) -> _Trial:
        """A trial at these variances, or at a multiple of them that fits better."""
        trial = _Trial(self, variances)
        if abs(np.log(trial.misfit / self.freedom + 1e-300)) > 0.5:
            factor = max(trial.misfit / self.freedom, 1e-100)
            trial.covariance.release()
            rescaled = _Trial(self, trial.covariance.variances * factor)
            trial = max(trial, rescaled, key=lambda one: one.value)
        return trial

    def climb(self, trial: _Trial, rival: float = -np.inf) -> tuple[_Trial, bool]:
        """The best trial from this one, and whether the steps converged.

        ``rival`` is the evidence that it must beat to be more than a rough guide.
        """
        for _ in range(_STEPS):
            change, promise = trial.step()
            if promise < self.tolerance or promise < _BEHIND * (rival - trial.evidence):
                return trial, True
            trial.covariance.release()
            for share in (1, 0.3, 0.08):
                new = _Trial(self, trial.covariance.variances * np.exp(share * change))
                if new.value > trial.value:
                    break
                new.covariance.release()
            else:
                return trial, True
            trial, gain = new, new.value - trial.value
            if gain < self.tolerance / 4:
                return trial, True
        return trial, False

    def white_start(self) -> Array:
        data, variances = self.data, np.zeros(EXCESS + 1)
        variances[SCALE] = data.variance
        if not data.is_uniform:
            variances[EXCESS] = data.variance / 2
            variances[SCALE] = min(data.claimed or np.inf, data.variance / 2)
        return variances

    def red_start(self, white: _Trial) -> Array | None:
        """Variances from the white fit's residual, unless it has no red power."""
        if self.freedom <= TERMS or not white.misfit > 0.1 * self.freedom:
            return None
        data, variances = self.data, white.covariance.variances.copy()
        count, weight = data.freedom, white.covariance.weight
        faint = variances.copy()
        faint[RED] = 1e-6 * count / weight
        probe = Covariance(data, faint)
        shares = probe.shares(white.rows)[1][:, RED]
        expected = np.maximum(faint[RED] * weight - shares[:-1].sum(axis=0), 1e-12)
        # The periodogram over white noise's, averaged over each oscillator's band.
        ratio = self.inflation * shares[-1] / expected
        modes = np.minimum(1.5 * data.sampling.bends, count / 2)
        if not (ratio > 1 + 1.2 / np.sqrt(modes)).any():
            return None
        residual = white.residual[data.kept]
        rough = np.mean(np.diff(residual) ** 2) / 2 * count / white.misfit
        variances *= np.clip(rough, 1e-6, 1)
        excess = np.maximum(ratio - np.r_[ratio[1:], rough], 0.05 * ratio / modes**0.5)
        variances[RED] = np.maximum(excess, 1e-6) * 2 * modes / weight
        return variances


def _noise(trial: _Trial, converged: bool, white: Noise | None) -> Noise:
    spread = np.zeros((EXCESS + 1,) * 2)
    spread[trial.present & trial.present[:, None]] = trial.spread.ravel()
    weight = trial.log_weight + trial.occam
    return Noise(trial.covariance, trial.degree, weight, spread, converged, white)


def learn(
    data: Data,
    values: Array,
    lines: Array,
    others: int = 0,
    start: Noise | None = None,
    is_rough: bool = False,
) -> Noise:
    """The noise in ``values``, from which fitted lines have been taken.

    The rows of ``lines`` are marginalised, and ``others`` more parameters are only
    counted. There is a continuum if the evidence favours one.
    """
    if start:
        start.covariance.release()
    task = _Task(data, values, lines, others, is_rough)
    white = task.start(
        start.white.covariance.variances if start else task.white_start()
    )
    red, is_settled = None, False
    if start and start.covariance.is_red:
        red, is_settled = task.climb(
            task.start(start.covariance.variances), white.value
        )
    white, converged = task.climb(white, red.evidence if red else -np.inf)
    noise = _noise(white, converged, None)
    if not red and (variances := task.red_start(white)) is not None:
        red, is_settled = task.climb(task.start(variances), white.value)
    if red and red.evidence > white.value:
        return _noise(red, is_settled, noise)
    return noise
