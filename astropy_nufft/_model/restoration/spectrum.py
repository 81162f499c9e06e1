"""The adaptive prior's spectrum of a real series: lines, and a continuum."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from ..._base.config import check_size
from ..._base.typing import Array
from ..._kernels.phase import TwoDouble, shift
from ..._solvers.base import EPSILON
from ..results.doubts import doubt, stop_reason
from ..results.solution import Solution
from ..series.grid import Grid, choose_grid, modes_for
from ..series.options import Options
from ..series.samples import Samples
from ..series.series import Diagnostics, Series, even_values
from ..series.taper import taper_on_grid

#: Even samples added past the data, in which the series turns smoothly back to its
#: start. Without them it would ring at both ends.
_PADDING = 40
#: Modes extend this far beyond the highest line, to hold that turn.
_GUARD = 1.25
#: The continuum is taken on a grid up to this many times finer, so as not to fold.
_FINEST = 8


def line_grid(samples: Samples, options: Options, solution: Solution) -> Grid:
    """The caller's grid, with defaults that hold the lines and the searched band."""
    band = solution.setting.prior.band / solution.span
    grid = choose_grid(samples, options)
    lattice = samples.axes[0].lattice
    is_free = not (options.width[0] or options.period[0])
    is_sized = bool(options.n_modes[0] or options.bandwidth[0])
    if lattice and is_free and not is_sized and band >= 0.999 * samples.nyquist:
        width = np.array([lattice.points * lattice.step])
        return replace(grid, shape=(lattice.points,), width=width)
    if not is_sized:
        band = max(band, _GUARD * solution.highest / solution.span)
    width = grid.width
    if is_free and not options.n_modes[0]:
        padding = min(_PADDING / (2 * band), solution.span)
        width = np.maximum(width, solution.span + padding)
    modes = options.n_modes[0] or modes_for(options.bandwidth[0] or band, width[0])
    check_size(modes, "modes", "Lower bandwidth or width")
    return replace(grid, shape=(modes,), width=width)


def _on_grid(
    solution: Solution, grid: Grid, count: int, at: Callable[[Array], Array]
) -> Array:
    """A curve at even samples, blended from the data's end to their start."""
    width, half = grid.width[0], solution.span / 2
    start = shift(grid.origin, solution.units.centre).high[0, 0]
    offset = (start + half + np.arange(count) * (width / count)) % width - half
    beyond = offset > half
    both = at(np.r_[offset, offset[beyond] - width])
    values, earlier = both[:count], both[count:]
    if beyond.any():
        progress = (offset[beyond] - half) / (width - solution.span)
        share = scipy.special.ndtr(9 * (progress - 0.5))
        values[beyond] += share * (earlier - values[beyond])
    return values


def _transform(values: Array, modes: int) -> Array:
    return np.fft.fft(values, norm="forward")[np.arange(modes) - modes // 2]


def _continuum(solution: Solution, samples: Samples, grid: Grid) -> tuple[Array, bool]:
    """The continuum's mean at the even samples, and whether a cadence folded it."""
    continuum, modes = solution.continuum, grid.size
    if not continuum.is_random:
        return np.zeros(modes), False
    band = modes / grid.width[0] / 2
    is_folded = abs(band / samples.nyquist - 1) < 1e-6
    reach = 4 / solution.setting.sampling.step / solution.span
    finer = 1 if is_folded else int(np.clip(reach / band, 1, _FINEST))
    values = _on_grid(
        solution, grid, finer * modes, lambda t: continuum.at(t / solution.span)
    )
    return solution.gains[-1] * even_values(_transform(values, modes)[None])[
        0
    ].real, is_folded


def line_diagnostics(samples: Samples, solution: Solution, why: str) -> Diagnostics:
    # Each coefficient's variance over what it would be alone.
    inflation = (
        part.inverse.diagonal() * part.normal.diagonal()
        for part in solution.fit.lines.parts
    )
    condition = float(max((one.max() for one in inflation), default=1.0))
    size = np.sqrt(samples.mean_square(samples.y[0] / solution.units.scale))
    cycles = float(solution.frequencies.max(initial=0))
    return Diagnostics(
        solver="gauss-newton",
        prior="adaptive",
        condition_number=condition,
        iterations=solution.frequencies.size,
        converged=True,
        residual=float(solution.residual_rms / solution.units.scale / size)
        if size
        else 0.0,
        error_estimate=EPSILON * condition**0.5 * (1 + cycles),
        reason=f"{why}; {stop_reason(solution, 'line')}",
        n_samples=samples.size,
        n_dropped=samples.n_dropped,
        n_lines=solution.sinusoids[0].size,
        n_outliers=int(solution.is_outlier.sum()),
        warning=doubt(solution),
    )


def line_series(
    samples: Samples, options: Options, solution: Solution, why: str
) -> Series:
    """The mean of the signal's coefficients, and the power that even samples would add.

    That is the white noise, as far as the samples show it, and what the gaps hide.
    """
    grid, continuum, scale = (
        line_grid(samples, options, solution),
        solution.continuum,
        solution.scale,
    )
    covariance, modes = solution.fit.covariance, grid.size
    frequency, width = (
        np.abs(grid.frequencies[0]) * solution.span,
        grid.width[0] / solution.span,
    )
    wander, is_folded = _continuum(solution, samples, grid)
    values = wander + _on_grid(
        solution,
        grid,
        modes,
        lambda t: solution.at(
            TwoDouble.of(t), top=max(frequency.max(), solution.highest)
        ),
    )
    taper = taper_on_grid(options.taper, grid.shape) if options.is_tapered else None
    bell = taper[0] if taper else 1.0

    white = np.full(modes, continuum.fill)
    if continuum.exists and not (is_folded or continuum.is_resolved):
        folded = continuum.smooth_density(frequency) - continuum.smooth_density(
            frequency, False
        )
        white += covariance.weight * folded
    dirty = grid.transform(samples.x).adjoint(
        (solution.weights * continuum.residual)[None]
    )
    noise = even_values(dirty * white * (solution.gains[-1] / width))[0].real
    wander -= np.mean(wander * bell) / np.mean(bell)
    power = [np.abs(_transform(v * bell, modes)) ** 2 for v in (wander + noise, wander)]
    unfitted = (power[0] - power[1]) / np.mean(np.square(bell))
    if not samples.is_even:
        unfitted += continuum.unknown(frequency, 1.0) * scale**2 / width
    variance = continuum.level(frequency)[0]
    variance /= covariance.line_response(frequency)
    return Series(
        grid,
        _transform(values * bell, modes)[None],
        True,
        line_diagnostics(samples, solution, why),
        taper,
        unfitted[None],
        partial(np.copy, scale * np.sqrt(variance)[None]),
    )
