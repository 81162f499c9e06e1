"""The adaptive prior on the grid, for complex data and for d > 1.

Modes that stand above the residual's noise get a prior variance equal to their
power, and the rest are held at zero. Solving and choosing alternate, strongest
modes first, like the major cycles of CLEAN.
"""

from functools import partial

import numpy as np
import scipy

from .._solvers import preconditioner
from .._solvers.base import EPSILON
from .._solvers.cg import iterate
from .._solvers.system import System
from .prior import FALSE_ALARM
from .series.grid import Grid
from .series.options import Options
from .series.samples import Samples
from .series.series import Diagnostics, Series, even_values
from .series.taper import taper_on_grid

#: Each round admits the modes within this factor, in power, of the strongest left.
_DEPTH = 0.4
#: More free modes than this share of the samples would fit anything.
_MOST_MODES = 0.5
_MAX_ROUNDS = 150
#: Residuals this far below the data, in variance, are rounding.
_ROUNDING = 1e-26


def fit_sparse(samples: Samples, options: Options, grid: Grid, why: str) -> Series:
    """Fit one signal."""
    scale = float(np.abs(samples.y).max()) or 1.0
    y, weights = samples.y / scale, samples.weights / samples.weights.sum()
    transform = grid.transform(samples.x)
    system = System(transform, weights)
    threshold = np.log(grid.size / FALSE_ALARM)
    total = misfit = float(samples.mean_square(y)[0])
    coefficients = np.zeros((1, *grid.shape), complex)
    residual, active = y, np.zeros(grid.shape, bool)
    condition, stalls, stop = 1.0, 0, "the search reached its limit of rounds"
    for rounds in range(1, _MAX_ROUNDS + 1):
        dirty = transform.adjoint(residual * weights)
        noise = misfit / max(samples.size - int(active.sum()), 1)
        power = np.abs(dirty[0]) ** 2 * ~active
        new = power > max(threshold * noise, _DEPTH * power.max())
        room = int(_MOST_MODES * samples.size) - int(active.sum())
        if misfit <= _ROUNDING * total or stalls > 1:
            stop = "no further mode is significant"
            break
        if room <= 0:
            stop = "the samples are too few for more modes"
            break
        if not new.any() and rounds < 4 and not stalls:
            # Many modes of like strength hide each other; admit some on trial.
            new = power >= _DEPTH * power.max()
        if new.sum() > room:
            new = power > np.partition(power.ravel(), -room - 1)[-room - 1]
        estimate = np.abs(coefficients[0] + dirty[0]) ** 2
        # Kept modes need less evidence than new ones, so that none goes in and out.
        active = new | (active & (estimate > 0.5 * threshold * noise))
        coefficients *= active
        penalty = np.full(grid.shape, np.inf)
        penalty[active] = noise / np.maximum(estimate[active], noise) / 4
        system.set_penalty(penalty)
        side = system.right_side(y - transform.forward(coefficients), coefficients)
        step = iterate(system, preconditioner.diagonal(system), side, 1e-3, 60)
        coefficients += step.solution
        condition = step.condition_number
        residual = y - transform.forward(coefficients)
        previous, misfit = misfit, float(samples.mean_square(residual)[0])
        stalls = stalls + 1 if previous - misfit < threshold * noise / 2 else 0

    coefficients *= scale
    taper = taper_on_grid(options.taper, grid.shape) if options.is_tapered else None
    if taper:
        window = np.prod(np.meshgrid(*taper, indexing="ij"), axis=0)
        values = even_values(coefficients)[0] * window
        coefficients = scipy.fft.fftshift(scipy.fft.fftn(values, norm="forward"))[None]
    diagnostics = Diagnostics(
        solver="cg",
        prior="adaptive",
        condition_number=condition,
        iterations=rounds,
        converged=rounds < _MAX_ROUNDS,
        residual=float(np.sqrt(misfit / total)) if total else 0.0,
        error_estimate=EPSILON * float(condition) ** 0.5,
        reason=f"{why}; {stop}",
        n_samples=samples.size,
        n_dropped=samples.n_dropped,
        n_lines=int(active.sum()),
    )
    errors = partial(np.full, coefficients.shape, np.sqrt(noise) * scale)
    return Series(grid, coefficients, samples.is_real, diagnostics, taper, None, errors)
