"""Fits with a fixed prior: none, flat or callable."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..._base.exceptions import SingularSamplingError
from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels.phase import TwoDouble
from ..._solvers import choice
from ..._solvers.base import BreakdownError
from ..._solvers.refinement import Solution
from ..._solvers.system import System
from ..series.grid import Grid
from ..series.options import Options
from ..series.samples import Samples, group_means
from ..series.series import Diagnostics, Series
from ..series.taper import taper_at, taper_on_grid
from . import trust
from .variances import inverse_diagonal

#: Without ``dy``, the flat prior takes the noise for this share of the variance.
_ASSUMED_NOISE = 0.01
#: The flat prior's penalty is at least this share of the total weight, which keeps
#: the system solvable however small ``dy`` is.
_LEAST_PENALTY = 1e-10
#: Up to this many modes, a second solver takes about a tenth of a second.
_QUICK_MODES = 5000
#: No sound series has a coefficient this many times the largest sample.
_RUINED = 30.0


class LinearFit(NamedTuple):
    series: Series
    #: The tapered data minus the series, at the samples.
    residual: Array


def fit_linear(
    samples: Samples, options: Options, grid: Grid, quick: bool = False
) -> LinearFit:
    """Solve the normal equations. A flat prior with ``dy`` takes one signal.

    With ``quick``, a large problem or a ruined series gets no second solver.
    """
    fitted = grid.folded(options.period)
    transform = fitted.transform(samples.x)
    y = samples.y
    if options.is_tapered:
        if fitted.shape != grid.shape:
            # A taper does not share the signal's period, so all modes are needed.
            grid = replace(grid, stride=fitted.stride)
            return fit_linear(samples, options, grid, quick)
        y = y * taper_at(options.taper, transform.turns)
    # Scaled so that no square overflows or underflows.
    weight = samples.weights.max()
    scale = np.exp2(np.frexp(np.abs(y).max(axis=1, keepdims=True))[1])
    penalty = _penalty(samples, options, grid, y) / weight
    system = System(transform, samples.weights / weight, penalty)
    solvers = choice.candidates(system, options.solver)
    if quick and grid.size > _QUICK_MODES:
        solvers = solvers[:1]
    if options.prior == "none":
        trust.check_sampling(samples, transform)
    # A prior of mean zero suits the variations, not the level they vary about.
    centre = options.prior == "flat" or (callable(options.prior) and options.centre)
    mean = replace(samples, y=y).mean if centre else 0 * scale
    ruined = _RUINED if quick else math.inf
    try:
        if samples.groups is None:
            solver, solution = choice.solve(system, (y - mean) / scale, solvers, ruined)
        else:
            solver, solution = _with_offsets(
                system, (y - mean) / scale, solvers, samples
            )
    except BreakdownError:
        raise SingularSamplingError(trust.singular(samples, transform)) from None

    column = (-1, *[1] * len(grid.shape))
    coefficients = np.zeros((len(y), *grid.shape), complex)
    coefficients[:, *grid.fitted] = solution.coefficients * scale.reshape(column)
    coefficients.T[grid.centre[::-1]] += mean[:, 0]
    misfit = samples.mean_square(solution.residual)
    total = np.maximum(samples.mean_square(y / scale), TINY)
    diagnostics = Diagnostics(
        solver=solver.name,
        prior=options.prior if isinstance(options.prior, str) else "callable",
        condition_number=solver.condition_number,
        iterations=solver.iterations or solution.steps,
        converged=solution.converged,
        residual=float(np.sqrt(misfit / total).max()),
        error_estimate=solution.error,
        n_samples=samples.size,
        n_dropped=samples.n_dropped,
        warning=trust.doubts(samples, system, solver, solution, y / scale, scale),
    )
    noise = np.full(len(y), 1 / np.sqrt(weight))
    if not samples.has_errors and not callable(options.prior):
        spare = samples.size - fitted.size
        noise = scale[:, 0] * np.sqrt(misfit * samples.size / max(spare, 1))
        if options.prior == "flat":
            noise = np.sqrt(_ASSUMED_NOISE * samples.mean_square(y - mean))
        elif spare < 1:
            noise = noise * np.nan
    errors = partial(
        _errors, samples.x, system.weights, penalty, grid, fitted, noise.reshape(column)
    )
    taper = taper_on_grid(options.taper, grid.shape) if options.is_tapered else None
    series = Series(
        grid, coefficients, samples.is_real, diagnostics, taper, None, errors
    )
    return LinearFit(series, solution.residual * scale)


def _penalty(samples: Samples, options: Options, grid: Grid, y: Array) -> float | Array:
    """``1 / p``, for weights ``1 / dy**2``."""
    if callable(options.prior):
        with np.errstate(divide="ignore", over="ignore"):
            penalty = 1 / options.prior(grid.frequencies)
        is_constant = np.isfinite(penalty).all() and np.ptp(penalty) == 0
        return float(penalty.flat[0]) if is_constant else penalty
    if options.prior == "none":
        return 0.0
    if not samples.has_errors:
        return _ASSUMED_NOISE * grid.size
    variance = samples.mean_square(y - replace(samples, y=y).mean).max()
    least = _LEAST_PENALTY * samples.weights.sum()
    return max(grid.size / variance, least) if variance else least


def _with_offsets(
    system: System, y: Array, solvers: list[choice.Factory], samples: Samples
) -> tuple[choice.Solver, Solution]:
    """Fit one signal with a free offset for each group, through linearity."""
    groups, weights = samples.groups, system.weights
    assert groups is not None
    y = (
        y
        - group_means(y[0], weights, groups)[groups]
        + group_means(y[0], weights, None)
    )
    members = (groups == np.arange(groups.max() + 1)[:, None]).astype(float)
    # Each contrast has zero mean, since the series holds the common level.
    contrasts = (members - (members @ weights / weights.sum())[:, None])[1:]
    solver, solution = choice.solve(system, np.vstack([y, contrasts]), solvers)
    products = (contrasts * weights) @ solution.residual.real.T
    # Offsets that the series can mimic stay at the groups' means.
    ridge = ROUNDING * weights.sum() * np.eye(len(contrasts))
    mix = np.r_[1, -np.linalg.solve(products[:, 1:] + ridge, products[:, 0])][None]
    return solver, solution._replace(
        coefficients=mix @ solution.coefficients, residual=mix @ solution.residual
    )


def _errors(
    x: TwoDouble,
    weights: Array,
    penalty: float | Array,
    grid: Grid,
    fitted: Grid,
    noise: Array,
) -> Array:
    if np.isnan(noise).any():
        raise ValueError(
            "The noise is unknown: with as many modes as samples, no residual is left "
            "to measure it. Give dy, or fit fewer modes."
        )
    variance = np.zeros(grid.shape)
    try:
        system = System(fitted.transform(x), weights, penalty)
        variance[grid.fitted] = inverse_diagonal(system)
    except BreakdownError:
        variance += math.inf
    return noise * np.sqrt(np.abs(variance))
