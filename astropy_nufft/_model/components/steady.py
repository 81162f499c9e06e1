"""The part of a signal that follows a curve: its parameters, prior and values."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from ..._base.typing import TINY, Array
from ..._kernels import periodic
from .. import prior
from ..curves import RATIO, WIDTH, Curve, Kind
from ..inputs.setting import Setting
from ..meaning import Measure
from .expansion import NO_EXPANSION, Expansion

#: The places of the first parameters. `ZERO` is the phase at which the curve starts.
FREQUENCY, ZERO, AMPLITUDE = range(3)
#: Slower signals than this, in cycles over the span, are left to the continuum.
SLOWEST = 0.5
#: The harmonics beside a curve: at first, at most, and the most values in their rows.
_FIRST_HARMONICS, _MOST_HARMONICS, _HELD = 4, 128, 2**24
#: The most Legendre polynomials in a drift.
MOST_DRIFT = 20
#: The most that one step changes a frequency or a phase; and a parameter of the form,
#: as a share of its range.
_STRIDE, _FORM_STRIDE = 0.3, 0.1
_ROOT_TURN = math.sqrt(math.tau)


class Anchor(NamedTuple):
    """A frequency that was given, and its error. With none, it is held fixed."""

    frequency: float
    error: float


class Places(NamedTuple):
    """Where the parameters after the first three lie."""

    form: slice
    #: The power of the wavelength, each band's log gain, and each band's lag.
    ties: slice
    drift: slice
    harmonics: slice


def drift_rows(times: Array, order: int) -> tuple[Array, Array]:
    """The shapes of a drift in amplitude, and in phase. It stops outside the span.

    They leave the amplitude and the frequency at their means over the span.
    """
    rows = legvander(np.clip(2 * times, -1, 1), order + 1).T
    return rows[1:-1], rows[2:]


@dataclass(frozen=True, eq=False)
class Steady:
    """``gain(t) (amplitude curve(phase) + harmonics(phase))``.

    The phase is ``frequency t - zero``, less a band's lag and any drift.
    """

    setting: Setting
    curve: Curve
    #: The frequency, zero and amplitude, then the curve's form and the bands' ties.
    core: Array
    harmonics: Expansion = NO_EXPANSION
    #: Each set has a relative change in the amplitude, and one of the phase in radians.
    #: For a curve with harmonics, two more delay the phase by its own cosine and sine,
    #: which steepens one part of the cycle and flattens another.
    drift: Expansion = NO_EXPANSION
    anchor: Anchor | None = None
    #: A bound on the number of harmonics.
    most: int = _MOST_HARMONICS

    @classmethod
    def start(
        cls,
        setting: Setting,
        curve: Curve,
        first: list[float],
        anchor: Anchor | None = None,
    ) -> "Steady":
        """From the frequency, zero, amplitude and form. The rest is as expected."""
        parts, harmonics = [np.array(first, float)], NO_EXPANSION
        if bands := setting.bands:
            logs, colour = np.log(setting.gains), bands.colour
            power = -logs @ colour / (colour @ colour + TINY)
            parts += [np.array([power]), logs + power * colour, np.zeros(len(bands))]
        if curve.law is not None:
            law = curve.law[0].copy()
            law[0] += math.log(first[AMPLITUDE] ** 2 + TINY)
            order = max(_FIRST_HARMONICS, curve.series.size // 4)
            harmonics = Expansion(np.zeros(2 * order), law)
        return cls(setting, curve, np.concatenate(parts), harmonics, anchor=anchor)

    @classmethod
    def of_series(cls, like: "Steady", series: Array) -> "Steady":
        """A wave with these complex harmonics, in the phase of another signal."""
        turns = np.angle(series[0]) / math.tau
        series = series * np.exp(-2j * np.pi * turns * np.arange(1, series.size + 1))
        first = [like.frequency, like.core[ZERO] - turns, series[0].real]
        wave = cls.start(like.setting, prior.HARMONICS, first, like.anchor)
        sizes = np.r_[0, series[1:]].conj().view(float)
        return replace(wave, harmonics=wave.harmonics._replace(sizes=sizes))

    @property
    def frequency(self) -> float:
        return float(self.core[FREQUENCY])

    @property
    def amplitude(self) -> float:
        return float(self.core[AMPLITUDE])

    @property
    def form(self) -> Array:
        return self.core[self.places.form]

    @property
    def first(self) -> list[float]:
        """The parameters that `start` takes."""
        return list(self.core[: self.places.form.stop])

    @cached_property
    def parameters(self) -> Array:
        return np.concatenate([self.core, self.drift.sizes, self.harmonics.sizes])

    @cached_property
    def places(self) -> Places:
        ties, drift = 3 + self.curve.form.mean.size, self.core.size
        last = drift + self.drift.sizes.size
        return Places(
            slice(3, ties), slice(ties, drift), slice(drift, last), slice(last, None)
        )

    def gaussian(self) -> tuple[Array, Array, float]:
        """The Gaussian that stands for the prior near the present parameters.

        Gives the way to its mean, its precision, and the log of the prior's density
        over its peak. `moved` gives what the amplitude and the laws add to that.
        """
        curve, setting, places = self.curve, self.setting, self.places
        pull, precision = -self.parameters, np.empty(self.parameters.size)
        # The frequency may move by a cycle, and the phase anywhere.
        pull[:2], precision[:3] = 0, (1, math.tau, setting.extent**-2)
        if self.anchor:
            pull[FREQUENCY] = self.anchor.frequency - self.frequency
            precision[FREQUENCY], density = max(self.anchor.error, 1e-12) ** -2, 0.0
        else:
            density = setting.prior.log_frequency(curve.population, self.frequency)
            density += math.log(_ROOT_TURN)
        pull[places.form] += curve.form.mean
        precision[places.form] = curve.form.spread**-2
        if bands := setting.bands:
            pull[places.ties.start] += curve.colour[0]
            lag = prior.BAND_LAG * 2 * self.half_duration
            spreads = curve.colour[1], bands.spread, lag
            precision[places.ties] = (
                np.repeat(spreads, (1, len(bands), len(bands))) ** -2
            )
        precision[places.drift] = self.drift.precision
        precision[places.harmonics] = self.harmonics.precision
        logs, heavy = -precision * pull**2 / 2, slice(3, self.core.size)
        precision[heavy], logs[heavy] = prior.student(pull[heavy], precision[heavy])
        return pull, precision, float(density + logs.sum())

    def room(self) -> Array:
        """Rows for the least and the most by which one step may change the core."""
        form, own = self.curve.form, self.places.form
        room, stride = np.empty((2, self.core.size)), np.full(self.core.size, np.inf)
        room[0], room[1] = -np.inf, np.inf
        room[0, own], room[1, own] = form.lower, form.upper
        if not self.anchor:
            room[:, FREQUENCY] = SLOWEST, self.setting.nyquist
        stride[:AMPLITUDE] = min(_STRIDE, self.half_duration)
        stride[own] = np.minimum(_FORM_STRIDE * (form.upper - form.lower), 0.5)
        return np.minimum(np.maximum(room - self.core, -stride), stride)

    def moved(self, step: Array, variance: Array) -> tuple["Steady", float, float]:
        """Take a step, given the posterior's variance.

        Gives the new record; the log prior that `gaussian` leaves out, which is that of
        the present one; and the gain that the steps of the laws promise.
        """
        setting, curve, places = self.setting, self.curve, self.places
        core = self.core + step[: self.core.size]
        if self.anchor and not self.anchor.error:
            core[FREQUENCY] = self.anchor.frequency
        size = math.sqrt(self.amplitude**2 + prior.FAINTEST**2 * variance[AMPLITUDE])
        signed = math.copysign(size, self.amplitude)
        log_prior = float(setting.prior.log_amplitude(curve.population, signed))
        log_prior += math.log(_ROOT_TURN * setting.extent / size)
        if curve.has_dips:
            log_prior += setting.prior.log_depths(self.amplitude, self.form[RATIO])
            is_plain = self.amplitude**2 > prior.PLAIN_TO_SEE**2 * variance[AMPLITUDE]
            log_prior += is_plain * setting.runs.log_watched(*self.core[:AMPLITUDE])
        harmonics, drift, promise = self.harmonics, self.drift, 0.0
        if curve.law is not None:
            law, own = curve.law.copy(), places.harmonics
            law[0, 0] += 2 * math.log(size)
            # Over few cycles, many harmonics would mimic red noise.
            most = int(min(self.most, _HELD / 2 / setting.y.size, self.frequency**2))
            harmonics, occam, promise = harmonics.moved(
                step[own], variance[own], law, most
            )
            log_prior += occam
        if drift.order:
            own, law = places.drift, prior.DRIFT_LAW
            # A drift is slow, so it cannot make alternate cycles differ.
            most = min(MOST_DRIFT, int(self.frequency / 2))
            drift, occam, gain = drift.moved(step[own], variance[own], law, most)
            log_prior, promise = log_prior + occam - prior.DRIFT, promise + gain
        new = Steady(setting, curve, core, harmonics, drift, self.anchor, self.most)
        return new, log_prior, promise

    def towards(self, other: "Steady", share: float) -> "Steady":
        """Part of the way to what `moved` gave."""
        return replace(
            self,
            core=self.core + share * (other.core - self.core),
            harmonics=self.harmonics.towards(other.harmonics, share),
            drift=self.drift.towards(other.drift, share),
        )

    @cached_property
    def ties(self) -> tuple[Array, Array]:
        """Each band's factor on the amplitude beyond its gain, and its lag in turns."""
        if not (bands := self.setting.bands):
            return np.ones(1), np.zeros(1)
        values, count = self.core[self.places.ties], len(bands)
        logs = np.clip(values[1 : 1 + count] - values[0] * bands.colour, -20, 20)
        return np.exp(logs) / self.setting.gains, values[1 + count :]

    def modulation(self, times: Array, band: Array | int) -> tuple[Array, Array]:
        """The phase and the gain at these times."""
        return self._modulation(times, band)[:2]

    def _modulation(
        self, times: Array, band: Array | int
    ) -> tuple[Array, Array, Array]:
        """The phase and the gain; and the phase's derivatives by what it was before any
        change of shape, and by the two coefficients of that change.
        """
        gain, lag = (each[band] for each in self.ties)
        phase, slopes = (
            self.frequency * times - (self.core[ZERO] + lag),
            np.ones((1, 1)),
        )
        if order := self.drift.order:
            (larger, later), sizes = drift_rows(times, order), self.drift.columns
            gain = gain * (1 + sizes[0] @ larger)
            phase -= sizes[1] @ later / math.tau
            if len(sizes) > 2:
                (a, b), (cos, sin) = (
                    sizes[2:] @ larger,
                    periodic.harmonic_rows(phase, 1),
                )
                phase -= (a * cos + b * sin) / math.tau
                slopes = np.array([1 + a * sin - b * cos, cos, sin])
        return phase, gain, slopes

    def _shape(self, phase: Array, slopes: bool = True) -> Array:
        is_logarithmic = self.setting.measure is Measure.MAGNITUDE
        depth = (
            abs(self.amplitude) * self.setting.units.scale * self.setting.meaning.step
        )
        return self.curve(phase, self.form, depth * is_logarithmic, slopes)

    def at_phase(self, phase: Array) -> Array:
        """The mean cycle at these phases, before any gain."""
        values, extra = (
            self.amplitude * self._shape(phase, slopes=False)[0],
            np.empty((2, phase.size)),
        )
        periodic.template(phase, phase[:0], self.harmonics.sizes, extra)
        return values + extra[0]

    def at(self, times: Array, band: Array | int) -> Array:
        phase, gain = self.modulation(times, band)
        return self.at_phase(phase) * gain

    @cached_property
    def values(self) -> Array:
        """The values at the samples."""
        return self.at(self.setting.times, self.setting.band)

    @property
    def half_duration(self) -> float:
        """Half the duration of its first eclipse in turns, or 0.5 if it has none."""
        return math.exp(self.form[WIDTH]) if self.curve.has_dips else 0.5

    @cached_property
    def cycle(self) -> Array:
        """The mean cycle at even steps, which resolve its eclipses and harmonics."""
        count = 2 ** math.ceil(math.log2(np.clip(32 / self.half_duration, 1024, 2**16)))
        return self.at_phase(np.arange(count) / count)

    @cached_property
    def series(self) -> Array:
        """The complex amplitudes of the mean cycle's harmonics, from the first up."""
        return np.fft.rfft(self.cycle)[1:] * (2 / self.cycle.size)

    @property
    def is_uneven(self) -> bool:
        """Whether its drift is fast enough to make each cycle differ from the next."""
        return self.drift.order > self.frequency

    @property
    def is_periodic(self) -> bool:
        return self.curve.kind is not Kind.EVENT

    def fill(self, times: Array, band: Array, rows: Array) -> Array:
        """The values at these times. ``rows`` gets each parameter's derivative."""
        (phase, gain, slopes), places = self._modulation(times, band), self.places
        shape = self._shape(phase)
        periodic.finish_signal(
            shape, phase, times, self.parameters, self.harmonics.sizes.size, rows
        )
        values, slope = shape[0], shape[1]
        if order := self.drift.order:
            larger, later = drift_rows(times, order)
            own = rows[places.drift].reshape(order, -1, times.size)
            own[:, 0] = values * larger * (self.ties[0][band] / gain)
            own[:, 2:] = larger[:, None] * (slopes[1:] * slope / -math.tau)
            slope *= slopes[0]
            rows[:AMPLITUDE] *= slopes[0]
            own[:, 1] = later * (slope / -math.tau)
        if bands := self.setting.bands:
            member = band == np.arange(len(bands))[:, None]
            rows[places.ties] = np.vstack(
                [-values * bands.colour[band], values * member, -slope * member]
            )
        if bands or order:
            rows *= gain
        return values * gain
