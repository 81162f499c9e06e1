"""The fit that a search ends with, in the samples' own units."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels import direct, periodic
from ..._kernels.kalman import IGNORED
from ..._kernels.phase import TwoDouble, shift, to_turns
from ..._kernels.sums import LineTransform
from ..components.model import Model, Signal
from ..components.steady import Steady
from ..inputs.sampling import Units
from ..inputs.setting import Errors, Setting, trend_rows
from ..meaning import Measure
from ..noise.continuum import Continuum
from ..noise.outliers import outliers
from ..noise.parameters import VARIANCES, Noise
from ..prior import NARROWEST
from ..search import Found
from ..series.samples import group_means
from ..solve.fitting import fitted
from ..solve.score import Fit

#: Fewer lines than this are always quicker one by one.
_MANY_LINES = 100
#: The last fit ends when a step would gain less than this, or more in a long series.
TOLERANCE = 0.002
#: Harmonics count until those that remain have less chi-square than this, in all.
_NEGLIGIBLE = 4.0


def harmonic_count(chi_squares: Array) -> int:
    """How many harmonics stand above the noise."""
    # A shape is known to a few digits at most, however small the noise.
    least = max(_NEGLIGIBLE, 1e-10 * chi_squares.sum())
    return max(int((np.cumsum(chi_squares[::-1]) > least).sum()), 1)


@dataclass(frozen=True, eq=False)
class Solution:
    """Its signals are counted from those of the fit to its lines."""

    #: Under Gaussian noise, in which the outliers have no weight.
    fit: Fit
    is_outlier: Array
    #: What the search ended with, whose noise has heavy tails.
    found: Found

    @classmethod
    def of(cls, found: Found) -> "Solution":
        """Set aside the samples in the noise's tails, and fit the others closely."""
        fit, setting, covariance = found.fit, found.fit.setting, found.fit.covariance
        is_outlier = outliers(covariance, fit.without_signals)
        for steady in (one for one in fit.model.steady_parts if one.curve.has_dips):
            # A sample that is mostly in eclipse only shows a flaw in the shape.
            dips = np.abs(steady.values - np.median(steady.cycle))
            is_outlier &= np.abs(fit.without_signals) > dips / 2
        ignored = (
            is_outlier * IGNORED * (1 + covariance.white / np.exp(covariance.x[0]))
        )
        errors = Errors(setting.stated + ignored, setting.errors.claimed)
        setting = replace(setting, errors=errors, n_ignored=int(is_outlier.sum()))
        model = fit.model.with_harmonics_joined()._replace(
            setting=setting, noise=Noise(fit.model.noise.x, np.zeros(2))
        )
        is_tied = setting.bands and len(model.lines) < _MANY_LINES
        tolerance = (
            TOLERANCE * max(setting.y.size / 1000, 1) * (1 + len(model.lines) / 10)
        )
        return cls(
            fitted(
                model.with_lines_as_signals() if is_tied else model, tolerance=tolerance
            ),
            is_outlier,
            found,
        )

    def refitted(self, model: Model) -> "Solution":
        """This solution's samples and rivals, fitted by a model with other curves."""
        return replace(self, fit=fitted(fitted(model).model, tolerance=TOLERANCE))

    @property
    def setting(self) -> Setting:
        return self.fit.setting

    @property
    def units(self) -> Units:
        return self.setting.units

    @property
    def span(self) -> float:
        return self.units.span

    @cached_property
    def frequencies(self) -> Array:
        """Each signal's, in cycles over the span."""
        return np.r_[
            [s.frequency for s in self.fit.signals], self.fit.model.lines.frequency
        ]

    @cached_property
    def leading(self) -> Array:
        """The order of each signal's strongest harmonic, of the first two.

        A nightly error can pass for a binary, whose second is the stronger.
        """
        sizes = (
            np.abs(s.steady.series[:2]) if s.steady else s.wandering[VARIANCES][:2]  # type: ignore[index]
            for s in self.fit.signals
        )
        return (
            1
            + np.r_[
                [one.argmax() for one in sizes], np.zeros(len(self.fit.model.lines))
            ]
        )

    @cached_property
    def is_known(self) -> Array:
        """Which signals' frequencies were given."""
        own = [bool(one.anchor) and one.is_periodic for one in self.fit.signals]
        return np.r_[own, self.fit.model.lines.is_known] > 0

    @property
    def has_sums(self) -> bool:
        """Whether signals may combine. The pulls of planets only add up."""
        return self.setting.measure is not Measure.VELOCITY

    @cached_property
    def variances(self) -> Array:
        """Each signal's, as the samples show it."""
        fit = self.fit
        own = [
            fit.wandering_values(s).var() + (s.steady.cycle.var() if s.steady else 0)
            for s in fit.signals
        ]
        return np.r_[own, np.abs(fit.model.lines.amplitude) ** 2 / 2]

    def signal(self, index: int) -> Signal:
        if (line := index - len(self.fit.signals)) < 0:
            return self.fit.signals[index]
        return Signal(self.fit.model.lines.steady(self.setting, line))

    def posterior(self, index: int) -> Array:
        """The covariance of the parameters of a signal's steady part."""
        fit = self.fit
        if (line := index - len(fit.signals)) < 0:
            own = fit.places[fit.signals[index].steady]  # type: ignore[index]
            return fit.posterior[own, own]
        amplitude = fit.model.lines.amplitude[line]
        size, unit = abs(amplitude) + 1e-60, np.exp(1j * np.angle(amplitude))
        turn = np.array([unit.imag, unit.real, 0]) / (math.tau * size)
        count = self.setting.gains.size
        change = np.zeros((3 + (1 + 2 * count) * (count > 1), 3))
        change[:3] = [0, 0, 1 / size], turn, [unit.real, -unit.imag, 0]
        return change @ self.line_blocks[line] @ change.T

    @cached_property
    def line_blocks(self) -> Array:
        """Each line's covariance of its cosine, its sine and its slope."""
        level, variance = self.continuum.level(self.fit.model.lines.frequency)
        return (
            self.fit.exact_lines.blocks * (level * np.exp(variance / 2))[:, None, None]
        )

    @cached_property
    def gains(self) -> Array:
        """What turns the model's values into each band's, and then the mean band's."""
        setting = self.setting
        gains = setting.sign * self.units.scale * setting.gains * setting.scales
        return np.append(gains, gains.mean())

    @property
    def scale(self) -> float:
        return abs(float(self.gains[-1]))

    def in_bands(self, values: Array) -> Array:
        """Each band's row of values in the samples' units, and then their mean."""
        values = (values.T * self.gains[:-1]).T
        return np.concatenate([values, values.mean(axis=0, keepdims=True)])

    def chi_squares(self, steady: Steady) -> Array:
        """What each harmonic of a steady part removes from the chi-square."""
        series = steady.series
        frequency = steady.frequency * np.arange(1, series.size + 1)
        return np.abs(series) ** 2 * self.fit.covariance.response(frequency) / 2

    @cached_property
    def sinusoids(self) -> tuple[Array, Array]:
        """The lines, and then the harmonics of the steady parts' mean cycles.

        Frequencies are in cycles over the span. Amplitudes are the star's own, before
        any exposure averaged them, with a column for each of `gains`.
        """
        lines = self.fit.model.lines
        frequency, amplitude = (
            [lines.frequency],
            [np.outer(lines.amplitude, self.gains)],
        )
        for steady in self.fit.model.steady_parts:
            order = np.arange(1, harmonic_count(self.chi_squares(steady)) + 1)
            gain, lag = steady.ties
            turns = np.exp(-2j * np.pi * np.outer(steady.core[1] + lag, order))
            frequency.append(steady.frequency * order)
            amplitude.append(
                self.in_bands(gain[:, None] * turns * steady.series[: order.size]).T
            )
        every = np.concatenate(frequency)
        return every, np.concatenate(amplitude) / self.setting.responses(every)

    @cached_property
    def highest(self) -> float:
        """The highest signal's frequency, or that of a harmonic not far above it."""
        top, cycles = self.frequencies.max(initial=0), self.sinusoids[0]
        return float(
            cycles[cycles <= max(self.setting.prior.band, 4 * top)].max(initial=top)
        )

    @cached_property
    def weights(self) -> Array:
        """The white noise's weights, of sum one. They are zero for outliers."""
        weights = ~self.is_outlier / self.fit.covariance.white
        return weights / weights.sum()

    def _nuisance(self, count: int) -> Array:
        values = self.fit.model.offsets[:count] @ self.setting.nuisance.rows[:count]
        return values * self.setting.sample_gains

    @cached_property
    def offsets(self) -> Array:
        """The mean of the groups' offsets in each band, in the model's units."""
        values = self._nuisance(self.setting.sampling.n_groups)
        return group_means(values, self.weights + TINY, self.setting.band)

    @cached_property
    def levels(self) -> Array:
        """The level about which each band varies, and then their mean."""
        levels = self.units.level * self.setting.scales + self.gains[:-1] * self.offsets
        return np.append(levels, levels[self.setting.band] @ self.weights)

    @cached_property
    def systematics(self) -> Array:
        """What groups, jumps, ramps, gains and regressors add to each sample."""
        setting, band = self.setting, self.setting.band
        star = (
            setting.y - self._nuisance(setting.sampling.n_fixed) / setting.sample_gains
        )
        added = setting.y * setting.sample_gains - star - self.offsets[band]
        return added * self.gains[band]

    @property
    def trend(self) -> Array:
        """The trend's Legendre coefficients, in the model's units."""
        return self.fit.model.offsets[self.setting.sampling.n_fixed :]

    @property
    def is_plain(self) -> bool:
        """Whether the fit is no more than systematics and white noise."""
        is_full = self.frequencies.size or self.trend.size or self.continuum.is_random
        return not (is_full or self.is_outlier.any() or self.setting.bands)

    @cached_property
    def continuum(self) -> Continuum:
        fit, structure, is_gapped = self.fit, None, False
        if fit.model.has_structure:
            # A sidelobe that is narrower than any structure cannot show in it.
            structure, offsets = fit.structure.level(), self.setting.scans.aliases[0]
            cadence = self.setting.sampling.cadence
            is_gapped = bool(((offsets > NARROWEST / 2) & (offsets < cadence)).any())
        arguments = fit.residual, fit.covariance.weighed, ~self.is_outlier, structure
        humps = (s for s in fit.signals if s.is_envelope and fit.model.has_structure)
        envelope = [term for hump in humps for term in fit.terms_of(hump)]
        return Continuum(fit.covariance, *arguments, is_gapped, envelope)

    @cached_property
    def noise(self) -> Array:
        """What the signals and the nuisance leave, in the model's units."""
        return self.fit.residual - self.continuum.wandering

    @cached_property
    def residuals(self) -> Array:
        """What the whole fit leaves, with its continuum, in the samples' units."""
        rest = self.fit.residual - self.continuum.at(self.setting.times)
        return rest * self.setting.sample_gains * self.gains[self.setting.band]

    @property
    def residual_rms(self) -> float:
        return (
            float(np.sqrt(self.weights @ (self.residuals / self.scale) ** 2))
            * self.scale
        )

    def _steady_at(self, steady: Steady, times: Array, band: int, top: float) -> Array:
        """A steady part in one band, before any exposure, and below ``top``."""
        phase, gain = steady.modulation(times, band)
        series, out = steady.series, np.empty((2, times.size))
        frequency = steady.frequency * np.arange(1, series.size + 1)
        count = min(
            harmonic_count(self.chi_squares(steady)),
            int(np.searchsorted(frequency, top, "right")),
        )
        # The curve has all its harmonics, so only the exposure's change is summed.
        is_whole = math.isinf(top)
        response = self.setting.responses(frequency[:count])[
            :, band % max(len(self.setting.exposures), 1)
        ]
        series = series[:count] * (1 / response - is_whole)
        periodic.template(
            phase, phase[:0], series[: count * series.any()].conj().view(float), out
        )
        return (
            out[0] + (steady.at_phase(phase) if is_whole else steady.cycle.mean())
        ) * gain

    def at(self, offset: TwoDouble, band: int = -1, top: float = math.inf) -> Array:
        """The level, trend and steady signals up to ``top``, around the centre."""
        count, times = len(self.fit.model.lines), offset.high[0] / self.span
        cycles, amplitude = (column[:count] for column in self.sinusoids)
        amplitude, cycles = amplitude[cycles <= top, band], cycles[cycles <= top]
        if cycles.size > _MANY_LINES and np.abs(times).max(initial=0) <= 1:
            # A grid twice as fine, so that times may reach past the samples.
            zero, width = TwoDouble.of(np.zeros(1)), np.array([2 * self.span])
            values = LineTransform(to_turns(offset, zero, width)).synthesise(
                2 * cycles, amplitude
            )
        else:
            values = direct.synthesise(cycles / self.span, offset, amplitude[None])[0]
        bands = range(self.gains.size - 1) if band < 0 else [band]
        for steady in self.fit.model.steady_parts:
            # An event does not come again.
            own = times if steady.is_periodic else times.clip(-0.75, 0.75)
            values += np.mean(
                [self.gains[b] * self._steady_at(steady, own, b, top) for b in bands], 0
            )
        values += self.gains[band] * self.trend @ trend_rows(times)[: self.trend.size]
        return values + self.levels[band]

    def _is_own_jump(self, band: int) -> Array:
        """Which jumps are a band's. None is if it has several groups, since its level
        is then no function of time.
        """
        setting, sampling = self.setting, self.setting.sampling
        is_own = setting.band[list(sampling.jumps)] == band % setting.gains.size
        return is_own & (sampling.jump_rows.start == setting.gains.size)

    def instrument_rows(self, times: Array, band: int) -> Array:
        """The nuisance's rows at any times, for the jumps, the ramps and the pattern.

        Those of the jumps have their means taken off. The other rows are zero.
        """
        setting, sampling = self.setting, self.setting.sampling
        rows = np.zeros((len(setting.nuisance.rows), times.size))
        means = sampling.steps(sampling.jumps) @ self.weights
        bands = setting.band[list(sampling.jumps)]
        means /= np.bincount(setting.band, self.weights + TINY)[bands]
        steps = (times >= sampling.jump_times[:, None]) - means[:, None]
        rows[sampling.jump_rows] = steps * self._is_own_jump(band)[:, None]
        rows[sampling.ramp_rows] = sampling.ramp_values(sampling.ramps, times)
        rows[sampling.pattern_rows] = sampling.pattern.values(times)
        return rows / setting.gains[band]

    def _gain_at(self, times: Array, band: int) -> Array | float:
        setting, sampling = self.setting, self.setting.sampling
        if not (is_own := self._is_own_jump(band)).any():
            return 1.0
        first = np.r_[
            np.argmax(setting.band == band % setting.gains.size),
            np.array(sampling.jumps)[is_own],
        ]
        gains = (setting.sample_gains * np.ones(setting.y.size))[first]
        return gains[np.searchsorted(sampling.jump_times[is_own], times, "right")]

    def evaluate(self, x: TwoDouble, band: int = -1, has_jumps: bool = True) -> Array:
        """The whole fit, with the wandering signals and the continuum.

        If it ``has_jumps``, it has the instrument's gains, ramps and pattern too.
        """
        times, level, gain = self.units.times(x), self.levels[band], self.gains[band]
        values = self.at(shift(x, self.units.centre), band)
        values += gain * self.continuum.at(times)
        if not has_jumps:
            return values
        values += (values - level) * (self._gain_at(times, band) - 1)
        return values + gain * self.fit.model.offsets @ self.instrument_rows(
            times, band
        )

    def coefficients(self, places: slice) -> Array:
        """Rows for some of the nuisance's factors, and for their errors."""
        errors = np.sqrt(self.fit.posterior.diagonal()[places])
        return (
            np.array([self.setting.sign * self.fit.model.offsets[places], errors])
            * self.units.scale
        )
