"""The way from samples and options to a series, for each prior."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .._base.exceptions import SingularSamplingError
from .._base.typing import Array
from .exact import trust
from .exact.linear import LinearFit, fit_linear
from .inputs.request import widest_band
from .series.grid import choose_grid
from .series.options import Options
from .series.samples import Samples
from .series.series import Series, worst
from .series.taper import taper_at
from .sparse import fit_sparse

#: Past this gap, in even spacings, "auto" does not try the exact solution.
_LONGEST_GAP = 12.0
#: An exact solution is borne out when its floor is this far below the plain
#: periodogram's, in power. Then no noise, and no signal outside the band, shows.
_CLEAN_FLOOR = 1e-6
#: A least-squares fit with at most this condition number amplifies nothing much.
_SOUND_CONDITION = 30.0


def try_exact(samples: Samples, options: Options) -> tuple[LinearFit | None, str]:
    """The fit without a prior if the data bear it out, and the reason either way."""
    options = replace(options, prior="none")
    if samples.groups is not None:
        return None, "each group has its own offset"
    if samples.steering:
        return None, "known lines, regressors and exposures need the adaptive prior"
    grid = choose_grid(samples, options)
    transform = grid.folded(options.period).transform(samples.x)
    if trust.longest_gap(transform) > _LONGEST_GAP:
        return None, "the gaps are too long for the exact solution"
    try:
        fit = fit_linear(samples, options, grid, quick=True)
    except SingularSamplingError:
        return None, "the samples do not determine the exact solution"
    report = fit.series.diagnostics
    if report.warning:
        return None, "the exact solution amplifies noise"
    if report.condition_number < 1 + 1e-3 or (samples.is_even and len(grid.shape) == 1):
        why = "the sampling is even"
    elif grid.size < samples.n_distinct and report.residual < np.sqrt(_CLEAN_FLOOR):
        why = "the modes fit the data with next to no residual"
    elif grid.size < samples.n_distinct:
        is_asked = any(options.bandwidth) or any(options.n_modes)
        if not is_asked or report.condition_number > _SOUND_CONDITION:
            return None, "the data hold noise, or signal beyond the exact solution"
        why = "the samples determine the modes that were asked for"
    else:
        y = samples.y - samples.mean
        if options.is_tapered:
            y = y * taper_at(options.taper, transform.turns)
        plain = np.quantile(np.abs(transform.adjoint(y / samples.size)), 0.2)
        if (
            np.quantile(np.abs(fit.series.coefficients), 0.2)
            > _CLEAN_FLOOR**0.5 * plain
        ):
            return None, "the data hold noise, or signal beyond the exact solution"
        why = "the exact solution has a far lower floor than the plain periodogram"
    series = replace(fit.series, diagnostics=replace(report, reason=why))
    return fit._replace(series=series), why


def line_band(samples: Samples, options: Options) -> float:
    """The band in which lines are sought, when no frequency is asked for."""
    if options.bandwidth[0]:
        return options.bandwidth[0]
    if options.n_modes[0]:
        return float(np.abs(choose_grid(samples, options).frequencies[0]).max())
    return min(samples.default_band, widest_band(samples))


def fit_series(
    samples: Samples,
    options: Options,
    adaptive: Callable[[Samples, Options, str], Series],
) -> Series:
    """``adaptive`` fits one real series, given the reason for that prior."""
    why = "as requested"
    if options.prior == "auto":
        exact, why = try_exact(samples, options)
        if exact:
            return exact.series
        options = replace(options, prior="adaptive")
    is_shared = options.prior != "adaptive" and not (
        options.prior == "flat" and samples.has_errors
    )
    if is_shared:
        return fit_linear(samples, options, choose_grid(samples, options)).series
    signals = [replace(samples, y=row[None]) for row in samples.y]
    if options.prior == "adaptive" and samples.is_real and len(samples.axes) == 1:
        band = line_band(samples, options)
        if len(signals) > 1 and not options.n_modes[0]:
            # One grid must serve every signal.
            options = replace(options, bandwidth=(min(band, samples.nyquist),))
        parts = [adaptive(signal, options, why) for signal in signals]
    elif options.prior == "adaptive":
        grid = choose_grid(samples, options)
        parts = [fit_sparse(signal, options, grid, why) for signal in signals]
    else:
        grid = choose_grid(samples, options)
        parts = [fit_linear(signal, options, grid).series for signal in signals]
    if len(parts) == 1:
        return parts[0]
    unfitted = [part.unfitted for part in parts if part.unfitted is not None]
    return replace(
        parts[0],
        coefficients=np.concatenate([part.coefficients for part in parts]),
        diagnostics=worst([part.diagnostics for part in parts]),
        unfitted=np.concatenate(unfitted) if unfitted else None,
        errors=partial(_joined, [part.errors for part in parts if part.errors]),
    )


def _joined(errors: list[Callable[[], Array]]) -> Array:
    return np.concatenate([compute() for compute in errors])
