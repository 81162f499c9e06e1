"""One real series and its fits, each made once and only when it is needed."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.typing import Array
from .._kernels.phase import TwoDouble, shift
from .._kernels.sums import fourier_sums
from .exact.linear import LinearFit, fit_linear
from .lines.doubts import doubt
from .lines.fit import FALSE_ALARM, MAX_LINES, Lines, fit_lines
from .lines.precision import Levels, curve_error, levels
from .priors import line_band, try_exact, widest_band
from .restoration.periodogram import EvenModel, Restoration, Wander, sidelobe_envelope
from .restoration.spectrum import line_series
from .series.grid import choose_grid
from .series.options import Options
from .series.samples import Samples
from .series.series import Series, even_values
from .series.taper import taper_function

#: Fits kept for reuse. They are keyed by their arguments, so history has no effect.
_KEPT = 4


class LightCurve:
    def __init__(self, samples: Samples, options: Options, nterms: int) -> None:
        self.samples, self.options, self.nterms = samples, options, nterms
        self._kept: dict[Hashable, Any] = {}

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return LightCurve, (self.samples, self.options, self.nterms)

    def _once(self, key: Hashable, compute: Callable[[], Any]) -> Any:
        kept = self._kept
        if key not in kept:
            # Replaced whole, never changed, so that threads may share the object.
            kept = self._kept = {
                **dict(list(kept.items())[1 - _KEPT :]),
                key: compute(),
            }
        return kept[key]

    @cached_property
    def _exact(self) -> tuple[LinearFit | None, str]:
        if self.options.prior == "auto":
            return try_exact(self.samples, self.options)
        return None, "as requested"

    @cached_property
    def untapered(self) -> "LightCurve":
        if not self.options.is_tapered:
            return self
        return LightCurve(
            self.samples, replace(self.options, taper=(None,)), self.nterms
        )

    def _band(self, lowest: float, highest: float) -> tuple[float, float]:
        """The range to fit when these frequencies are asked for."""
        usual = line_band(self.samples, self.options)
        # The last frequency of a default grid may pass its limit by half a step.
        is_covered = highest <= usual + 0.5 / self.samples.axes[0].span
        if self.options.bandwidth[0] or is_covered or usual >= self.samples.nyquist:
            return 0.0, min(usual, self.samples.nyquist)
        return lowest if lowest > usual else 0.0, min(highest, self.samples.nyquist)

    def _linear(self, highest: float) -> LinearFit | None:
        """The fit with a fixed prior, or None where the adaptive prior applies."""
        options, samples = self.options, self.samples
        if options.prior in ("auto", "adaptive"):
            return self._exact[0]
        if options.prior != "none" and not options.bandwidth[0]:
            options = replace(options, bandwidth=(self._band(0, highest)[1],))
        return self._once(
            options.bandwidth,
            lambda: fit_linear(samples, options, choose_grid(samples, options)),
        )

    def lines(
        self,
        lowest: float = 0.0,
        highest: float = 0.0,
        false_alarm: float = FALSE_ALARM,
        max_lines: int = MAX_LINES,
    ) -> Lines:
        low, high = self._band(lowest, highest)
        rest = max(self.nterms, 1), false_alarm, max_lines
        if self.options.bandwidth[0] or (low, high) != self._band(0, 0):
            key = low, high, *rest
            return self._once(key, lambda: fit_lines(self.samples, *key))
        return self._once(rest, lambda: fit_lines(self.samples, 0, high, *rest, True))

    def series(self) -> Series:
        if fit := self._linear(0.0):
            return fit.series
        options = self._adaptive_options
        return line_series(self.samples, options, self.lines(), self._exact[1])

    @property
    def _adaptive_options(self) -> Options:
        return replace(self.options, prior="adaptive")

    def reconstruct(
        self, x: TwoDouble, lowest: float, highest: float
    ) -> tuple[Array, str]:
        """The whole fit at ``x``, and any warning that goes with it."""
        if fit := self.untapered._linear(highest):
            series = fit.series
            values = series.grid.transform(x).forward(series.coefficients, real=True)
            return values[0], series.diagnostics.warning
        lines = self.lines(lowest, highest)
        return lines.evaluate(x), doubt(lines)

    def reconstruction_error(self, x: TwoDouble) -> tuple[Array, str]:
        """The root mean square error of `reconstruct`, and any warning."""
        lines = self.lines()
        error = curve_error(lines, lines.units.times(x)) * lines.units.scale
        if self.untapered._linear(0.0):
            # Another prior's curve is off by its distance from the mean, too.
            error = np.hypot(error, self.reconstruct(x, 0, 0)[0] - lines.evaluate(x))
        return error, doubt(lines)

    def levels(self, lowest: float, highest: float) -> Levels | None:
        """The continuum and the detection limit, where they bear on the periodogram."""
        is_fitted = self.options.prior in ("auto", "adaptive") and self.nterms == 1
        is_affordable = self._band(lowest, highest)[1] <= widest_band(self.samples)
        top = min(highest, self.samples.nyquist)
        if not (is_fitted and is_affordable and lowest < top):
            return None
        return levels(self.lines(lowest, highest), lowest, top)

    def _centred_times(self, offset: float) -> TwoDouble:
        """Times from ``offset`` after the first sample."""
        first = self.samples.axes[0].first
        return shift(shift(self.samples.x, first), TwoDouble.of(np.array([offset])))

    def window(self, frequency: Array) -> Array:
        t = self._centred_times(self.samples.axes[0].span / 2)
        weights = self.samples.weights / self.samples.weights.sum()
        sums = fourier_sums(t, weights, frequency.max(initial=0), frequency.size)
        return np.minimum(np.abs(sums(frequency)) ** 2, 1.0)

    def restoration(
        self, lowest: float, highest: float, centre: bool
    ) -> tuple[Restoration, str]:
        """What the periodogram over this range is made of, and any warning."""
        samples = self.samples
        level = float(samples.mean[0, 0]) if centre else 0.0
        if samples.is_even:
            return self._plain(level, samples.nyquist * (1 + 1e-9)), ""
        if self._band(lowest, highest)[1] > widest_band(samples) and not self._exact[0]:
            return self._plain(level, np.inf), (
                "Aliases were not removed, and this is the plain Lomb-Scargle "
                "periodogram: the band from zero to the highest frequency is beyond "
                "the size limit. Ask for lower frequencies, give bandwidth, or raise "
                "astropy_nufft.conf.max_size."
            )
        if fit := self._linear(highest):
            return self._restore_series(fit, level), fit.series.diagnostics.warning
        lines = self.lines(lowest, highest)
        if lines.is_plain:
            return self._plain(level, np.inf, lines), doubt(lines)
        return self._restore_lines(lines, level), doubt(lines)

    def _taper(self, t: Array, width: float) -> Array | float:
        """The taper, of unit mean square, on a window that is centred on zero."""
        if not self.options.is_tapered:
            return 1.0
        taper = taper_function(self.options.taper[0])
        norm = np.sqrt(np.mean(taper((np.arange(4096) + 0.5) / 4096) ** 2))
        return taper(np.clip(t / width + 0.5, 0, 1)) / norm

    @property
    def _duration(self) -> float:
        """The span, and half an even spacing at each end."""
        axis = self.samples.axes[0]
        count = axis.lattice.points if axis.lattice else axis.offsets.size
        return axis.span * count / (count - 1)

    def _plain(
        self, level: float, cutoff: float, lines: Lines | None = None
    ) -> Restoration:
        samples = self.samples
        t = self._centred_times(samples.axes[0].span / 2)
        y = samples.y[0] - level
        if samples.groups is not None:
            y = y - (lines or self.lines()).offsets[samples.groups]
        y = y * self._taper(t.high[0], self._duration)
        return Restoration(t, samples.weights, y, cutoff=cutoff)

    def _restore_lines(self, lines: Lines, level: float) -> Restoration:
        samples, duration, terms = self.samples, self._duration, max(self.nterms, 1)
        continuum, scale = lines.continuum, lines.units.scale
        top = max(lines.frequency.max(initial=0), continuum.resolved_to / lines.span)
        top += 32 / duration
        count = max(samples.n_distinct, math.ceil(1.25 * (terms + 1) * top * duration))
        cutoff = min(count / duration / 2, (count / duration - top) / terms)
        lattice = samples.axes[0].lattice
        if lattice and lattice.points <= count:
            count, cutoff = lattice.points, samples.nyquist * (1 + 1e-9)
        step = duration / count
        even = (np.arange(count) - (count - 1) / 2) * step
        t = shift(samples.x, lines.units.centre)
        taper = self._taper(t.high[0], duration)
        values, at_samples = lines.at(TwoDouble.of(even)) - level, lines.at(t) - level
        residual, envelope = scale * continuum.residual, None
        mean = scale * lines.model.noisy - residual
        if continuum.is_resolved:
            values += scale * continuum.at(even / lines.span)
            at_samples, mean = at_samples + mean, 0 * mean
        elif len(lines.model) and not self.options.is_tapered:
            frequency, amplitude = lines.frequency, np.abs(lines.model.amplitude)
            if degree := lines.model.problem.noise.degree:
                drift = np.abs(lines.model.nuisance[-degree:]).max()
                frequency, amplitude = np.r_[0, frequency], np.r_[drift, amplitude]
            envelope = sidelobe_envelope(frequency, amplitude, duration)
        values *= self._taper(even, duration)
        model = EvenModel(values, step, cutoff, at_samples * taper, envelope=envelope)
        window, table = None, lines.search.fitter.window
        if table and np.allclose(table.weights, lines.weights, 1e-9, 0):
            window = (
                (lambda f: table.sums(f * lines.span)),
                2 * table.highest / lines.span,
            )
        wander = None
        if continuum.exists:
            wander = _wander(lines, mean * (mean + 2 * residual) * taper**2)
        return Restoration(
            t, lines.weights, residual * taper, model, window=window, wander=wander
        )

    def _restore_series(self, fit: LinearFit, level: float) -> Restoration:
        samples, series = self.samples, fit.series
        width, span = series.grid.width[0], samples.axes[0].span
        count = max(
            series.grid.size, round(width * samples.n_distinct / self._duration)
        )
        if series.grid.size < samples.n_distinct <= count + 2:
            count = max(count, samples.n_distinct)
        step = width / count
        values = even_values(series.coefficients, (count,))[0].real
        at_samples = series.grid.transform(samples.x).forward(
            series.coefficients, True
        )[0]
        residual = fit.residual[0].real
        if series.taper:
            taper = taper_function(self.options.taper[0])
            even = taper(np.arange(count) / count)
            true = taper(self._centred_times(0).high[0] / width % 1)
            norm = np.sqrt(np.mean(even**2))
            values, residual = (values - level * even) / norm, residual / norm
            at_samples = (at_samples - level * true) / norm
        else:
            values, at_samples = values - level, at_samples - level
        if abs(width - span) > 8 * step and series.diagnostics.prior != "none":
            values = np.resize(values, int(span / step) + 1)
        gain = 1.0
        if series.diagnostics.prior == "flat" and values.var():
            spread = at_samples - np.average(at_samples, weights=samples.weights)
            gain = float(samples.mean_square(spread) / values.var())
        model = EvenModel(values, step, 0.5 / step * (1 + 1e-9), at_samples, gain)
        t = self._centred_times((values.size - 1) / 2 * step)
        return Restoration(t, samples.weights, residual, model)


def _wander(lines: Lines, squares: Array) -> Wander:
    """``squares`` is what the continuum's mean adds to each sample's square."""
    continuum, covariance = lines.continuum, lines.model.problem.covariance
    total = float(lines.weights @ squares)

    def gain(frequency: Array) -> Array:
        return covariance.weight * covariance.folded_density(frequency * lines.span)

    def hidden(frequency: Array) -> Array:
        # The residual's periodogram holds the white noise of the samples there are.
        density = continuum.unknown(frequency * lines.span, 1 / continuum.fill)
        return 2 * lines.units.scale**2 * density

    is_separate = covariance.is_red and not continuum.is_resolved
    return Wander(gain if is_separate else None, hidden, total)
