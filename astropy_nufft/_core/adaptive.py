"""The adaptive prior's spectrum of a real series: lines, and a continuum."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from .._config import check_size
from .._kernels.nudft import Nudft
from .._kernels.phase import TwoDouble, shift
from .._solvers import preconditioner
from .._solvers.base import EPSILON
from .._solvers.cg import iterate
from .._solvers.system import System
from .._typing import Array
from .grid import Grid, choose_grid, modes_for
from .lines.fit import Lines
from .options import Options
from .samples import Samples
from .series import Diagnostics, Series, even_values
from .taper import taper_on_grid

#: Even samples added past the data, in which the series turns smoothly back to its
#: start. Without them it would ring at both ends.
_PADDING = 40
#: Modes extend this far beyond the highest line, to hold that turn.
_GUARD = 1.25
#: Modes averaged for the continuum and for the noise level.
_SMOOTHING = 65


def line_grid(samples: Samples, options: Options, lines: Lines) -> Grid:
    """The caller's grid, with defaults that hold the lines and the searched band."""
    band = lines.highest
    grid = choose_grid(samples, options)
    lattice = samples.axes[0].lattice
    is_free = not (options.width[0] or options.period[0])
    is_sized = bool(options.n_modes[0] or options.bandwidth[0])
    if lattice and is_free and not is_sized and band >= 0.999 * samples.nyquist:
        width = np.array([lattice.points * lattice.step])
        return replace(grid, shape=(lattice.points,), width=width)
    if not is_sized:
        band = max(band, _GUARD * lines.frequency.max(initial=0))
    width = grid.width
    if is_free and not options.n_modes[0]:
        padding = min(_PADDING / (2 * band), lines.span)
        width = np.maximum(width, lines.span + padding)
    modes = options.n_modes[0] or modes_for(options.bandwidth[0] or band, width[0])
    check_size(modes, "modes", "Lower bandwidth or width")
    return replace(grid, shape=(modes,), width=width)


def _on_grid(lines: Lines, grid: Grid) -> Array:
    """The lines at the even samples, blended from the data's end to their start."""
    width, count, half = grid.width[0], grid.size, lines.span / 2
    start = shift(grid.origin, lines.centre).high[0, 0]
    offset = (start + half + np.arange(count) * (width / count)) % width - half
    values = lines.at(TwoDouble.of(offset))
    beyond = offset > half
    if beyond.any():
        progress = (offset[beyond] - half) / (width - lines.span)
        share = scipy.special.ndtr(9 * (progress - 0.5))
        earlier = lines.at(TwoDouble.of(offset[beyond] - width))
        values[beyond] += share * (earlier - values[beyond])
    return values


def _smooth(power: Array) -> Array:
    reach = min(_SMOOTHING, power.size) // 2
    padded = np.pad(power, reach, mode="reflect")
    return np.convolve(padded, np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")


def _excess(lines: Lines, frequency: Array, level: Array) -> Array:
    """How far the smoothed periodogram stands above the white floor, less aliases."""
    excess = np.maximum(level - 1.5 * np.quantile(level, 0.25), 0)
    excess[np.abs(frequency) * lines.span > lines.search.band.cadence] = 0
    if lines.search.is_confused:
        # Bumps cannot be told from copies of the red end, so the prior only falls.
        order = np.argsort(np.abs(frequency), kind="stable")
        excess[order] = np.minimum.accumulate(excess[order])
    return excess


def _continuum(
    transform: Nudft, residual: Array, weights: Array, excess: Array
) -> Array | None:
    """A Wiener fit, with a prior shaped like ``excess``, to a correlated residual."""
    total = float((weights * residual**2).sum())
    pairs = np.sqrt(weights[1:] * weights[:-1])
    shared = float((pairs * residual[1:] * residual[:-1]).sum())
    if not (shared > 5 * total * np.sqrt((pairs**2).sum()) and excess.any()):
        return None
    white = max(total - shared, 1e-3 * total)
    with np.errstate(divide="ignore"):
        penalty = white / residual.size * excess.sum() / (shared * excess)
    system = System(transform, weights, penalty)
    side = system.right_side(residual[None], None)
    # Stopping early only regularises further.
    return iterate(system, preconditioner.diagonal(system), side, 1e-3, 100).solution


def line_diagnostics(samples: Samples, lines: Lines, why: str) -> Diagnostics:
    model = lines.model
    condition = float(np.linalg.cond(model.normal)) if len(model) else 1.0
    size = np.sqrt(samples.mean_square(samples.y[0] / lines.scale))
    cycles = float(model.frequency.max(initial=0))
    return Diagnostics(
        solver="gauss-newton",
        prior="adaptive",
        condition_number=condition,
        iterations=lines.search.rounds,
        converged=lines.search.finished,
        residual=float(np.sqrt(model.misfit) / size) if size else 0.0,
        error_estimate=EPSILON * condition**0.5 * (1 + cycles),
        reason=f"{why}; {lines.stop_reason}",
        n_samples=samples.size,
        n_dropped=samples.n_dropped,
        n_lines=len(model),
        n_outliers=int((lines.weights == 0).sum()),
    )


def fit_continuum(lines: Lines, x: TwoDouble, grid: Grid) -> tuple[Array, Array, Array]:
    """Coefficients of the continuum, what it leaves of each, and the noise level."""
    transform, weights = grid.transform(x), lines.weights / lines.weights.sum()
    residual = lines.model.residual
    dirty = transform.adjoint((weights * residual)[None])
    level = _smooth(np.abs(dirty[0]) ** 2)
    excess = _excess(lines, grid.frequencies[0], level)
    continuum = _continuum(transform, residual, weights, excess)
    if continuum is None:
        continuum = np.zeros_like(dirty)
    else:
        residual = residual - transform.forward(continuum, real=True)[0]
        dirty = transform.adjoint((weights * residual)[None])
    return continuum * lines.scale, dirty * lines.scale, np.sqrt(level) * lines.scale


def line_series(samples: Samples, options: Options, lines: Lines, why: str) -> Series:
    grid = line_grid(samples, options, lines)
    continuum, dirty, noise = fit_continuum(lines, samples.x, grid)
    values = _on_grid(lines, grid) + even_values(continuum)[0].real
    taper = taper_on_grid(options.taper, grid.shape) if options.is_tapered else None
    coefficients = np.fft.fftshift(
        np.fft.fft(values * (taper[0] if taper else 1), norm="forward")
    )
    # The residual's periodogram repeats its power above the mean Nyquist frequency.
    # Count it from zero frequency up, until the variance is all there.
    unfitted = np.abs(continuum[0] + dirty[0]) ** 2 - np.abs(continuum[0]) ** 2
    missing = np.average(lines.residual**2, weights=lines.weights)
    missing -= (np.abs(continuum) ** 2).sum()
    order = np.argsort(np.abs(grid.frequencies[0]), kind="stable")
    unfitted[order[np.maximum.accumulate(np.cumsum(unfitted[order])) > missing]] = 0
    return Series(
        grid,
        coefficients[None],
        True,
        line_diagnostics(samples, lines, why),
        taper,
        unfitted[None],
        partial(np.copy, noise[None]),
    )
