"""One periodic signal: its parameters, their prior, and its curve."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..._base.typing import Array
from ..._kernels import periodic
from .setting import SLOWEST, Setting
from .shapes import ECLIPSES, RATIO, Kind, depth_odds
from .tails import student

#: The places of the first parameters. Then come the shape's, the bands' and the free
#: harmonics'.
FREQUENCY, ZERO, AMPLITUDE = range(3)
#: Prior: the scatter of a band's log amplitude about the trend with wavelength, or
#: where wavelengths are unknown; and of its phase, in turns.
_GAIN, _BLIND_GAIN, _LAG = 0.035, 0.25, 0.004
#: Prior: amplitudes are even in their logarithm, over this many factors of e.
_AMPLITUDE_RANGE = 5.0
_ROOT_TURN = np.sqrt(2 * np.pi)
#: This many points resolve the narrowest eclipse.
_CYCLE = 2048
_NO_HARMONICS = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Signal:
    setting: Setting
    kind: Kind
    parameters: Array
    #: The prior's standard deviation for each free cosine and sine.
    free: Array
    #: The logarithm of the prior probability of that choice.
    log_share: float = 0.0

    @classmethod
    def start(
        cls, setting: Setting, kind: Kind, first: tuple[float, ...], shape: Array
    ) -> "Signal":
        """``first`` holds the frequency, the phase of the origin and the amplitude."""
        parts = [np.array(first), shape]
        if setting.bands:
            parts += [
                np.array(kind.family.colour[:1]),
                np.zeros(2 * len(setting.bands)),
            ]
        return cls(setting, kind, np.concatenate(parts), _NO_HARMONICS)

    @property
    def frequency(self) -> float:
        return float(self.parameters[FREQUENCY])

    @property
    def amplitude(self) -> float:
        return float(self.parameters[AMPLITUDE])

    @property
    def shape_places(self) -> slice:
        return slice(3, 3 + self.kind.mean.size)

    @property
    def shape(self) -> Array:
        return self.parameters[self.shape_places]

    @property
    def n_fixed(self) -> int:
        """The parameters other than the free harmonics."""
        return self.parameters.size - self.free.size

    def with_free(self, free: Array, values: Array, log_share: float) -> "Signal":
        parameters = np.concatenate([self.parameters[: self.n_fixed], values])
        return replace(self, parameters=parameters, free=free, log_share=log_share)

    @property
    def is_known(self) -> bool:
        return self.setting.anchor is not None

    def moved(self, step: Array) -> "Signal":
        new, family = self.parameters + step, self.kind.family
        new[FREQUENCY] = min(max(new[FREQUENCY], SLOWEST), self.setting.nyquist)
        if (anchor := self.setting.anchor) and not anchor[1]:
            new[FREQUENCY] = anchor[0]
        shape = new[self.shape_places]
        np.minimum(np.maximum(shape, family.lower), family.upper, out=shape)
        moved = Signal(self.setting, self.kind, new, self.free, self.log_share)
        vars(moved)["_gaussian"] = self._gaussian
        return moved

    @cached_property
    def _gaussian(self) -> tuple[Array, Array]:
        """The prior's mean and precision, which no step changes."""
        mean, spread = np.zeros((2, self.parameters.size))
        places = self.shape_places
        spread[:3] = 1.0, 1 / _ROOT_TURN, self.setting.extent
        if anchor := self.setting.anchor:
            mean[FREQUENCY], spread[FREQUENCY] = anchor[0], max(anchor[1], 1e-12)
        mean[places], spread[places] = self.kind.mean, self.kind.spread
        if bands := self.setting.bands:
            first, count = places.stop + 1, len(bands)
            mean[first - 1], spread[first - 1] = self.kind.family.colour
            spread[first : first + count] = _GAIN if bands.colour.any() else _BLIND_GAIN
            spread[first + count : first + 2 * count] = _LAG
        spread[self.n_fixed :] = self.free
        return mean, spread**-2

    @property
    def prior(self) -> tuple[Array, Array, float]:
        """The way from the parameters to the prior's mean, its precision, its penalty.

        Where the prior is even, the mean is the parameter itself.
        """
        mean, precision = self._gaussian
        pull = mean - self.parameters
        pull[ZERO] = 0
        if not self.setting.anchor:
            pull[FREQUENCY] = 0
        if not self.setting.bands:
            return pull, precision, float(precision * pull @ pull) / 2
        paid, tied = (
            precision * pull**2 / 2,
            slice(self.shape_places.stop, self.n_fixed),
        )
        precision = precision.copy()
        precision[tied], penalty = student(pull[tied], 1 / precision[tied])
        return pull, precision, float(paid.sum() - paid[tied].sum() + penalty)

    def log_odds(self, amplitude_error: float) -> float:
        """The logarithm of the true prior over the Gaussian one."""
        setting, size = self.setting, np.hypot(self.amplitude, 2 * amplitude_error)
        odds = _ROOT_TURN**2 * setting.extent / (_AMPLITUDE_RANGE * size)
        total = np.log(odds * self.kind.share(setting.measure)) + self.log_share
        # A known frequency has its own prior, which is the Gaussian one.
        total += (
            -np.log(_ROOT_TURN)
            if setting.anchor
            else setting.log_density(self.frequency)
        )
        if self.kind.family is ECLIPSES:
            # Until they recur, dips are mere events.
            total -= 5 * np.clip(3 - self.frequency, 0, 2)
            if self.kind.is_double:
                # Either eclipse may be called the first, and this is one of the two.
                ratio = max(self.shape[RATIO], 0.1)
                off = np.array([ratio, 1 / ratio]) - self.kind.mean[RATIO]
                off = (off / self.kind.spread[RATIO]) ** 2 / 2
                total += np.logaddexp(0, off[0] - off[1])
            if self.amplitude < 0:
                # Light seldom has narrow, symmetric peaks.
                total -= 8.0 if setting.measure.is_light else 1.0
            elif depth := setting.hidden(self.amplitude):
                total += depth_odds(depth, self.shape)
        return float(total)

    @cached_property
    def ties(self) -> tuple[Array, Array]:
        """Each band's factor on the amplitude, and its lag in turns."""
        if not (bands := self.setting.bands):
            return np.ones(1), np.zeros(1)
        values = self.parameters[self.shape_places.stop : self.n_fixed]
        gain = np.exp(
            np.clip(values[1 : 1 + len(bands)] - values[0] * bands.colour, -20, 20)
        )
        return gain, values[1 + len(bands) :]

    def phase(self, times: Array, band: Array | int = 0) -> Array:
        zero = self.parameters[ZERO]
        if self.setting.bands:
            zero = zero + self.ties[1][band]
        return self.frequency * times - zero

    def curve(self, phase: Array) -> Array:
        """The signal at these phases, before any band's factor."""
        values = self.amplitude * self.kind.family(phase, self.shape)[0]
        if self.free.size:
            for part in np.array_split(np.arange(phase.size), 1 + phase.size // 2**14):
                rows = harmonic_rows(phase[part], self.free.size // 2)
                values[part] += self.parameters[self.n_fixed :] @ rows
        return values

    @cached_property
    def cycle(self) -> Array:
        """The curve at even steps through one cycle."""
        return self.curve(np.arange(_CYCLE) / _CYCLE)

    @property
    def size(self) -> float:
        """The curve's standard deviation."""
        return float(self.cycle.std())

    def fill(self, rows: Array) -> Array:
        """The values at the samples. ``rows`` gets each parameter's derivative."""
        bands = self.setting.bands
        return self.fill_at(self.setting.times, bands.index if bands else 0, rows)

    def fill_at(self, times: Array, band: Array | int, rows: Array) -> Array:
        bands = self.setting.bands
        phase, places = self.phase(times, band), self.shape_places
        curve = self.kind.family(phase, self.shape)
        periodic.finish_signal(
            curve, phase, times, self.parameters, self.free.size, rows
        )
        values, slope = curve[0], curve[1]
        if bands:
            member = band == np.arange(len(bands))[:, None]
            first, middle = places.stop + 1, places.stop + 1 + len(bands)
            rows[first - 1] = -values * bands.colour[band]
            rows[first:middle] = values * member
            rows[middle : self.n_fixed] = -slope * member
            gain = self.ties[0][band]
            rows *= gain
            values *= gain
        return values


def harmonic_rows(phase: Array, count: int) -> Array:
    rows = np.empty((2 * count, phase.size))
    periodic.harmonics(phase, rows)
    return rows
