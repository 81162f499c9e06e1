"""From a fit to the parts of its restored periodogram."""

import math
from dataclasses import dataclass

import numpy as np

from ..._base.typing import Array
from ..._kernels import direct
from ..._kernels.phase import TwoDouble, shift
from ..exact.linear import LinearFit
from ..lines.fit import Lines
from ..series.options import Options
from ..series.samples import Samples
from ..series.series import even_values
from ..series.taper import taper_function
from .periodogram import EvenModel, Restoration, Wander, sidelobe_envelope


def centred_times(samples: Samples, offset: float) -> TwoDouble:
    """Times from ``offset`` after the first sample."""
    first = samples.axes[0].first
    return shift(shift(samples.x, first), TwoDouble.of(np.array([offset])))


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
        top += 32 / duration
        count = max(samples.n_distinct, math.ceil(1.25 * (terms + 1) * top * duration))
        cutoff = min(count / duration / 2, (count / duration - top) / terms)
        lattice = samples.axes[0].lattice
        if lattice and lattice.points <= count:
            count, cutoff = lattice.points, samples.nyquist * (1 + 1e-9)
        step = duration / count
        return (np.arange(count) - (count - 1) / 2) * step, step, cutoff

    def of_sinusoids(
        self,
        frequency: Array,
        amplitude: Array,
        rest: Array,
        weights: Array,
        top: float,
    ) -> Restoration:
        """Phases refer to the first sample. The result holds up to ``top``."""
        half = self.samples.axes[0].span / 2
        t, is_near = centred_times(self.samples, half), frequency <= top * self.nterms
        # Sinusoids above the range count towards the variance alone.
        above = Wander(None, np.zeros_like, np.sum(abs(amplitude[~is_near]) ** 2) / 2)
        frequency, amplitude, model = frequency[is_near], amplitude[is_near], None
        if frequency.size:
            even, step, cutoff = self._even_grid(frequency.max())
            centred = (amplitude * np.exp(2j * np.pi * frequency * half))[None]
            values, at_samples = (
                direct.synthesise(frequency, x, centred)[0]
                for x in (TwoDouble.of(even), t)
            )
            envelope = sidelobe_envelope(frequency, abs(amplitude), self._duration)
            model = EvenModel(values, step, cutoff, at_samples, envelope=envelope)
        cutoff = self.samples.nyquist * (1 + 1e-9)
        return Restoration(t, weights, rest, model, cutoff, wander=above)

    def of_lines(self, lines: Lines, level: float) -> Restoration:
        samples, duration = self.samples, self._duration
        continuum, scale = lines.continuum, lines.units.scale
        top = max(lines.frequency.max(initial=0), continuum.resolved_to / lines.span)
        even, step, cutoff = self._even_grid(top)
        t = shift(samples.x, lines.units.centre)
        taper = self._taper(t.high[0], duration)
        values, at_samples = lines.at(TwoDouble.of(even)) - level, lines.at(t) - level
        residual, envelope = scale * continuum.residual, None
        mean = scale * lines.model.noisy - residual
        if continuum.is_resolved:
            values += scale * continuum.at(even / lines.span)
            at_samples, mean = at_samples + mean, 0 * mean
        elif len(lines.model) and not self.options.is_tapered:
            frequency, amplitude = lines.frequency, np.abs(lines.amplitude)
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
        lines.model.problem.covariance.release()
        return Restoration(
            t, lines.weights, residual * taper, model, window=window, wander=wander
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
        model = EvenModel(values, step, 0.5 / step * (1 + 1e-9), at_samples, gain)
        t = centred_times(samples, (values.size - 1) / 2 * step)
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
