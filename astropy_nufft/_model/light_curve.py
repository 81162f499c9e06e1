"""One real series and its fits, each made once and only when it is needed."""

from collections.abc import Callable, Hashable
from contextlib import nullcontext
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base import blas
from .._base.typing import ROUNDING, Array
from .._kernels.phase import TwoDouble, shift
from .._kernels.sums import fourier_sums
from .exact.linear import LinearFit, fit_linear
from .fitting import line_band, try_exact
from .inputs.bands import Bands
from .inputs.request import Request, default_top, setting_of, widest_band
from .inputs.setting import Setting
from .meaning import Meaning, Measure
from .prior import FALSE_ALARM
from .restoration.building import Restorer, centred_times
from .restoration.periodogram import Restoration
from .restoration.spectrum import line_series
from .results.doubts import doubt, is_bounded
from .results.listing import Listing
from .results.precision import Levels, curve_error, levels
from .results.solution import Solution
from .search import search, search_at
from .series.copies import copies_note, without_copies
from .series.grid import choose_grid
from .series.options import Options
from .series.samples import Samples, group_means
from .series.series import Series

#: Fits kept for reuse. They are keyed by their arguments, so history has no effect.
_KEPT = 20
#: With no more samples than this, BLAS seldom uses its threads.
_FEW = 300
#: Bands whose scatters differ by more than this are taken to be on different scales.
_UNLIKE = 4.0


class LightCurve:
    #: Whether a change of level may be the instrument's, and so no part of the signal.
    may_jump = True

    def __init__(
        self,
        samples: Samples,
        options: Options,
        nterms: int,
        meaning: Meaning,
        bands: Bands | None = None,
    ) -> None:
        self.samples, self.options, self.nterms = samples, options, nterms
        self.meaning, self.bands = meaning, bands
        self._kept: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return LightCurve, (
            self.samples,
            self.options,
            self.nterms,
            self.meaning,
            self.bands,
        )

    @property
    def band(self) -> Array:
        """Each sample's band."""
        return self.bands.index if self.bands else np.zeros(self.samples.size, int)

    @cached_property
    def scales(self) -> Array:
        """What each band's values are divided by, to bring them to one unit."""
        y, even, measure = (
            self.samples.y[0],
            np.ones(self.samples.size),
            self.meaning.measure,
        )
        if not self.bands:
            return np.ones(1)
        levels = group_means(y, even, self.band)
        spreads = np.sqrt(group_means((y - levels[self.band]) ** 2, even, self.band))
        scales = np.ones(levels.size)
        if measure is Measure.FLUX and (levels > 2 * spreads).all():
            scales = levels
        elif measure is not Measure.MAGNITUDE:
            is_known = (np.bincount(self.band) >= 5) & (spreads > 0)
            if is_known.any() and np.ptp(np.log(spreads[is_known])) > np.log(_UNLIKE):
                scales = np.where(is_known, spreads, np.median(spreads[is_known]))
        return scales / scales.mean()

    def _once(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        kept = self._kept
        if key not in kept:
            # Replaced whole, never changed, so that threads may share the object.
            with blas.one_thread() if self.samples.size > _FEW else nullcontext():
                value = compute()
            kept = self._kept = dict([*self._kept.items(), (key, value)][-_KEPT:])
        return kept[key]

    @cached_property
    def _exact(self) -> tuple[LinearFit | None, str]:
        if self.options.prior == "auto":
            return try_exact(self.samples.whole, self.options)
        return None, "as requested"

    @cached_property
    def untapered(self) -> "LightCurve":
        if not self.options.is_tapered:
            return self
        options = replace(self.options, taper=(None,))
        return LightCurve(self.samples, options, self.nterms, self.meaning)

    @cached_property
    def as_velocities(self) -> "LightCurve":
        meaning = self.meaning._replace(measure=Measure.VELOCITY)
        return LightCurve(self.samples, self.options, self.nterms, meaning)

    def showing(self, listing: Listing) -> "LightCurve":
        """A copy of this curve that uses one given fit for every range and purpose."""
        other = copy(self)
        vars(other).update(listing=lambda *_, **__: listing)
        return other

    def _top(self, highest: float) -> float:
        """The top of the band that is fitted to serve frequencies up to this one."""
        usual = line_band(self.samples, self.options)
        # The last frequency of a default grid may pass its limit by half a step.
        is_covered = highest <= usual + 0.5 / self.samples.axes[0].span
        return min(
            usual if self.options.bandwidth[0] or is_covered else highest,
            self.samples.nyquist,
        )

    def linear(self, highest: float) -> LinearFit | None:
        """The fit with a fixed prior, or None where the adaptive prior applies."""
        options, samples = self.options, self.samples.whole
        if options.prior in ("auto", "adaptive"):
            return self._exact[0]
        if options.prior != "none" and not options.bandwidth[0]:
            options = replace(options, bandwidth=(self._top(highest),))
        return self._once(
            options.bandwidth,
            lambda: fit_linear(samples, options, choose_grid(samples, options)),
        )

    @cached_property
    def usual_top(self) -> float:
        """Where the range of the signals' frequencies ends by default."""
        return self.options.bandwidth[0] or default_top(self.samples)

    def _setting(self, request: Request) -> Setting:
        return setting_of(self.samples, self.meaning, request, self.bands, self.scales)

    def listing(
        self,
        lowest: float | None = None,
        highest: float | None = None,
        threshold: float = FALSE_ALARM,
        most: int | None = None,
    ) -> Listing:
        """The fit behind every table that has these arguments.

        The search never stops short of its usual depth, since a signal that is left
        out biases the others. ``most`` rows lift the usual bound on lines.
        """
        depth = FALSE_ALARM if threshold == 1 else max(threshold, FALSE_ALARM)
        request = Request(
            lowest or 0.0, highest, self.options.bandwidth[0], depth, 0, self.may_jump
        )

        def searched(request: Request) -> Listing:
            return self._once(
                request, lambda: Listing(Solution.of(search(self._setting(request))))
            )

        listing = searched(request)
        is_short = (most or 0) > len(listing.solution.fit.model.lines)
        return (
            searched(request._replace(most=most or 0))
            if is_short and is_bounded(listing.solution)
            else listing
        )

    def listing_at(self, frequency: float) -> Listing:
        """The fit of one signal, at a frequency that is given."""
        setting = self._setting(
            Request(0.0, None, self.options.bandwidth[0], FALSE_ALARM)
        )
        return Listing(Solution.of(search_at(setting, frequency * setting.units.span)))

    def solution(self, highest: float = 0.0) -> Solution:
        """The fit behind the periodogram and the model, up to a frequency."""
        top = self._top(highest)
        return self.listing(None, None if top == self._top(0) else top).solution

    def systematics(self) -> Array | float:
        """What groups and regressors add to each sample."""
        return self.solution().systematics if self.samples.has_nuisance else 0.0

    def levelled(self, highest: float = 0.0) -> Array:
        """The values less their offsets, jumps and regressors, with every band brought
        to the mean level and amplitude.
        """
        solution = self.solution(highest)
        if not self.bands:
            return self.samples.y[0] - solution.systematics
        offset = shift(self.samples.x, solution.units.centre)
        return solution.at(offset) + solution.gains[-1] * solution.fit.residual

    def series(self) -> Series:
        if fit := self.linear(0.0):
            return fit.series
        options = replace(self.options, prior="adaptive")
        return line_series(self.samples, options, self.solution(), self._exact[1])

    def reconstruct(
        self, x: TwoDouble, highest: float, has_jumps: bool = True
    ) -> tuple[Array, str]:
        """The whole fit at ``x``, and any warning that goes with it."""
        if fit := self.untapered.linear(highest):
            series = fit.series
            values = series.grid.transform(x).forward(series.coefficients, real=True)
            return values[0], series.diagnostics.warning
        solution = self.solution(highest)
        return solution.evaluate(x, -1, has_jumps), doubt(solution)

    def residuals(self) -> tuple[Array, str]:
        """What `reconstruct` and the systematics leave, and any warning."""
        if self.untapered.linear(0.0):
            values, warning = self.reconstruct(self.samples.x, 0.0)
            return self.samples.y[0] - values - self.systematics(), warning
        return self.solution().residuals, doubt(self.solution())

    def reconstruction_error(self, x: TwoDouble) -> tuple[Array, str]:
        """The root mean square error of `reconstruct`, and any warning."""
        solution = self.solution()
        error = curve_error(solution, solution.units.times(x))
        if self.untapered.linear(0.0):
            # Another prior's curve is off by its distance from the mean, too.
            error = np.hypot(error, self.reconstruct(x, 0)[0] - solution.evaluate(x))
        return error, doubt(solution)

    def levels(self, lowest: float, highest: float) -> Levels | None:
        """The continuum and the detection limit, where they bear on the periodogram."""
        is_fitted = self.options.prior in ("auto", "adaptive") and self.nterms == 1
        is_affordable = self._top(highest) <= widest_band(self.samples)
        top = min(highest, self.samples.nyquist)
        if not (is_fitted and is_affordable and lowest < top):
            return None
        return levels(self.solution(highest), lowest, top)

    def window(self, frequency: Array) -> Array:
        t = centred_times(self.samples, self.samples.axes[0].span / 2)
        weights = self.samples.weights / self.samples.weights.sum()
        sums = fourier_sums(t, weights, frequency.max(initial=0), frequency.size)
        return np.minimum(np.abs(sums(frequency)) ** 2, 1.0)

    def restoration(self, highest: float, centre: bool) -> tuple[Restoration, str]:
        """What the periodogram up to a frequency is made of, and any warning."""
        samples, whole = self.samples, self.samples.whole
        level, given = (float(s.mean[0, 0]) * centre for s in (samples, whole))
        restorer, exact = (
            Restorer(s, self.options, self.nterms) for s in (samples, whole)
        )
        if not (centre or np.ptp(samples.y)):
            # This is how LombScargle is asked for the spectral window.
            return exact.plain(given, np.inf, 0.0), ""
        if whole.is_even and whole.steering.exposure is None and not self.bands:
            systematics = samples.with_copies(self.systematics())
            return exact.plain(given, whole.nyquist * (1 + ROUNDING), systematics), ""
        if self._top(highest) > widest_band(samples) and not self._exact[0]:
            return restorer.plain(level, np.inf, self.systematics()), (
                "Aliases were not removed, and this is the plain Lomb-Scargle "
                "periodogram: the band from zero to the highest frequency is beyond "
                "the size limit. Ask for lower frequencies, give bandwidth, or raise "
                "astropy_nufft.conf.max_size."
            )
        if fit := self.linear(highest):
            return exact.of_series(fit, given), fit.series.diagnostics.warning
        solution = self.solution(highest)
        if solution.is_plain:
            has_any = solution.setting.sampling.n_fixed > 1
            systematics = solution.systematics if has_any else 0.0
            return restorer.plain(level, np.inf, systematics), doubt(solution)
        return restorer.of_solution(solution, level, highest), doubt(solution)


def adaptive_series(samples: Samples, options: Options, why: str) -> Series:
    """The spectrum of one real series whose values have no known meaning."""
    if options.n_modes[0] and not options.bandwidth[0]:
        band = replace(options, bandwidth=(line_band(samples, options),))
    else:
        band = options
    samples = without_copies(samples)
    curve = LightCurve(samples, band, 1, Meaning(Measure.UNKNOWN))
    curve.may_jump = False
    series = line_series(samples, options, curve.solution(), why)
    warning = f"{copies_note(samples)} {series.diagnostics.warning}".strip()
    return replace(series, diagnostics=replace(series.diagnostics, warning=warning))
