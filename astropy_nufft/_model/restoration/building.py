"""From a fit to the parts of its restored periodogram."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.typing import ROUNDING, Array
from ..._kernels.phase import TwoDouble, shift
from ..exact.linear import LinearFit
from ..results.solution import Solution
from ..series.options import Options
from ..series.samples import Samples
from ..series.series import even_values
from ..series.taper import taper_function
from .periodogram import Background, EvenModel, Restoration, sidelobe_envelope

#: A line's sidelobes matter within this many cycles over the span.
_WINGS = 32


def centred_times(samples: Samples, offset: float) -> TwoDouble:
    """Times from ``offset`` after the first sample."""
    return shift(
        shift(samples.x, samples.axes[0].first), TwoDouble.of(np.array([offset]))
    )


@dataclass(frozen=True, eq=False)
class Restorer:
    """``level`` is taken off all the data, and ``systematics`` off each sample."""

    samples: Samples
    options: Options
    nterms: int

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

    def plain(
        self, level: float, cutoff: float, systematics: Array | float
    ) -> Restoration:
        samples = self.samples
        t = centred_times(samples, samples.axes[0].span / 2)
        y = samples.y[0] - level - systematics
        y = y * self._taper(t.high[0], self._duration)
        return Restoration(t, samples.weights, y, cutoff=cutoff)

    def _even_grid(self, top: float) -> tuple[Array, float, float]:
        """Centred times that hold a model up to ``top``, their step, and its cutoff."""
        samples, duration, terms = self.samples, self._duration, max(self.nterms, 1)
        top += _WINGS / duration
        count = max(samples.n_distinct, math.ceil(1.25 * (terms + 1) * top * duration))
        cutoff = min(count / duration / 2, (count / duration - top) / terms)
        lattice = samples.axes[0].lattice
        if lattice and lattice.points <= count:
            count, cutoff = lattice.points, samples.nyquist * (1 + ROUNDING)
        step = duration / count
        return (np.arange(count) - (count - 1) / 2) * step, step, cutoff

    def of_solution(
        self, solution: Solution, level: float, highest: float
    ) -> Restoration:
        """The result holds up to ``highest``."""
        samples, duration, continuum = self.samples, self._duration, solution.continuum
        gain, fit, (cycles, sizes) = (
            solution.gains[-1],
            solution.fit,
            solution.sinusoids,
        )
        signals, band = fit.signals, solution.setting.prior.band
        # Harmonics far above the range count towards the variance alone.
        reach = max(highest * solution.span * max(self.nterms, 1), band) + _WINGS
        reach = max(reach, solution.frequencies.max(initial=0))
        is_near = cycles <= reach
        above = float(np.sum(np.abs(sizes[~is_near, -1]) ** 2) / 2)
        frequency, amplitude = (
            cycles[is_near] / solution.span,
            np.abs(sizes[is_near, -1]),
        )
        wandering = max((4 * one.frequency for one in signals if one.width), default=0)
        top = max(continuum.resolved_to, wandering) / solution.span
        even, step, cutoff = self._even_grid(max(frequency.max(initial=0), top))
        t = shift(samples.x, solution.units.centre)
        taper, bell = self._taper(t.high[0], duration), self._taper(even, duration)
        values, at_samples = (
            solution.at(x, -1, reach) - level for x in (TwoDouble.of(even), t)
        )
        residual, envelope = gain * continuum.residual, None
        mean = gain * solution.noise - residual
        if continuum.is_resolved:
            values += gain * continuum.at(even / solution.span)
            at_samples, mean = (
                at_samples + gain * fit.residual - residual,
                0 * mean,
            )
        elif wandering:
            values += gain * continuum.wandering_at(even / solution.span)
            at_samples += gain * continuum.wandering
        elif frequency.size and not self.options.is_tapered:
            if solution.trend.size:
                trend = np.abs(gain * solution.trend).max()
                frequency, amplitude = np.r_[0, frequency], np.r_[trend, amplitude]
            envelope = sidelobe_envelope(frequency, amplitude, duration)
        model = EvenModel(
            values * bell, step, cutoff, at_samples * taper, envelope=envelope
        )
        window, scans = None, solution.setting.scans
        if "sums" in vars(scans) and np.allclose(
            scans.weights, solution.weights, ROUNDING, 1e-18
        ):
            window = (
                (lambda f: scans.sums(f * solution.span)),
                2 * scans.reach / solution.span,
            )
        background = Background(None, np.zeros_like, above)
        if continuum.is_random:
            squares = mean * (mean + 2 * residual) * taper**2
            background = _background(
                solution, above + float(solution.weights @ squares)
            )
        return Restoration(
            t,
            solution.weights,
            residual * taper,
            model,
            window=window,
            background=background,
            lines=cycles[np.argsort(np.abs(sizes[:, -1]))] / solution.span,
        )

    def of_series(self, fit: LinearFit, level: float) -> Restoration:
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
            true = taper(centred_times(samples, 0).high[0] / width % 1)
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
        model = EvenModel(values, step, 0.5 / step * (1 + ROUNDING), at_samples, gain)
        t = centred_times(samples, (values.size - 1) / 2 * step)
        return Restoration(t, samples.weights, residual, model)


def _background(solution: Solution, total: float) -> Background:
    continuum, covariance = solution.continuum, solution.fit.covariance

    def gain(frequency: Array) -> Array:
        return covariance.weight * continuum.smooth_density(frequency * solution.span)

    def hidden(frequency: Array) -> Array:
        # The residual's periodogram holds the white noise of the samples there are.
        density = continuum.unknown(frequency * solution.span, 1 / continuum.fill)
        return 2 * solution.scale**2 * density

    is_separate = continuum.exists and not continuum.is_resolved
    return Background(gain if is_separate else None, hidden, total)
