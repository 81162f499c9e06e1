"""A model of a series: offsets and regressors, signals, and noise."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from ..curves import Population
from ..inputs.sampling import Sampling
from ..inputs.setting import Setting
from ..noise.parameters import ANGULAR, Noise, line_width
from ..prior import ECHO, MULTIPLET, NARROWEST, SINUSOID, WITHIN_PEAK
from .steady import Anchor, Steady

#: Frequencies closer than this, in cycles over the span, are the same.
SAME = 0.5
#: A slow change in a signal makes side peaks within this many cycles of its harmonics.
SIDE_PEAKS = 2.5
#: A wandering part with fewer cycles in its coherence time is a hump, and has no peaks.
HUMP = 4.0
#: Changes too fast for a drift make side peaks this far out, for each of its terms.
_TAIL = 1.5
#: Eclipses count if they have this share of the size of the harmonics beside them.
_SHALLOW = 0.2
#: A wave with more harmonics than this can follow a dip.
_DETAILED = 12
#: Wandering signals that differ by less than this share in frequency are the same.
APART = 0.15


def rough_place(frequency: float) -> int:
    """A number that is mostly the same for frequencies that are not `APART`."""
    return round(math.log(frequency) / APART)


class Signal(NamedTuple):
    """One frequency, with a steady part, a wandering part, or both."""

    steady: Steady | None
    #: The parameters of damped oscillators at its first three harmonics.
    wandering: Array | None = None

    @property
    def frequency(self) -> float:
        if self.steady:
            return self.steady.frequency
        assert self.wandering is not None
        return math.exp(self.wandering[ANGULAR]) / math.tau

    @property
    def width(self) -> float:
        """The half width of the wandering part's peaks, or zero."""
        return 0.0 if self.wandering is None else line_width(self.wandering)

    @property
    def cycles(self) -> float:
        """The cycles in the wandering part's coherence time."""
        return self.frequency / (math.tau * self.width) if self.width else math.inf

    @property
    def is_envelope(self) -> bool:
        """Whether it is a hump so broad that it may be made of many modes."""
        return not self.steady and self.cycles < HUMP and self.width > NARROWEST

    @property
    def is_changing(self) -> bool:
        return bool(self.width or (self.steady and self.steady.drift.order))

    @property
    def reach(self) -> float:
        """How far a wandering part's peaks spread, or zero.

        The fitted width is too small where spots grow and fade smoothly.
        """
        return min(2 * SIDE_PEAKS + 4 * self.width, self.frequency / 4) * bool(
            self.width
        )

    @property
    def claim(self) -> float:
        """How far from its harmonics a weak wave is likely a part of its changes."""
        order = self.steady.drift.order if self.steady else 0
        drift = min(_TAIL * order, self.frequency / 4)
        return max(drift, self.reach * (self.cycles > HUMP))

    @property
    def resolution(self) -> float:
        """How far apart two frequencies must be to give different signals."""
        own = min(SAME, 8 * self.steady.half_duration) if self.steady else SAME
        return max(own, self.reach / 2)

    @property
    def anchor(self) -> Anchor | None:
        return self.steady.anchor if self.steady else None

    @property
    def has_dips(self) -> bool:
        """Whether its curve is one of eclipses, and its harmonics do not dwarf them."""
        steady = self.steady
        return bool(
            steady
            and steady.curve.has_dips
            and abs(steady.amplitude)
            > _SHALLOW * np.linalg.norm(steady.harmonics.sizes)
        )

    @property
    def is_detailed(self) -> bool:
        """Whether it is a wave with harmonics enough to follow a dip."""
        order = self.steady.harmonics.order if self.steady else 0
        return order > _DETAILED and not self.has_dips

    @property
    def is_periodic(self) -> bool:
        return not self.steady or self.steady.is_periodic


@dataclass(frozen=True, eq=False)
class Lines:
    """Signals that are steady sinusoids, ``Re(amplitude exp(2 pi i frequency t))``.

    They are held as arrays, since a star may have thousands.
    """

    sampling: Sampling
    frequency: Array
    amplitude: Array
    #: Rows for each line's `Anchor`. A free line has an infinite error.
    anchors: Array

    def __len__(self) -> int:
        return self.frequency.size

    @property
    def is_known(self) -> Array:
        return np.isfinite(self.anchors[1])

    @cached_property
    def values(self) -> Array:
        """The sum of the lines at the samples."""
        return self.sampling.synthesise(self.frequency, self.amplitude)

    def take(self, rows: Array) -> "Lines":
        """Some of the lines. If that is all of them, it is this very record."""
        if (frequency := self.frequency[rows]).size == len(self):
            return self
        return Lines(
            self.sampling, frequency, self.amplitude[rows], self.anchors[:, rows]
        )

    def joined(self, frequency: Array, amplitude: Array) -> "Lines":
        """These lines, and then some free ones."""
        return Lines(
            self.sampling,
            np.append(self.frequency, frequency),
            np.append(self.amplitude, amplitude),
            np.hstack([self.anchors, np.outer([1, np.inf], np.ones(frequency.size))]),
        )

    def towards(self, other: "Lines", share: float) -> "Lines":
        """Part of the way to the same lines with other parameters."""
        if other is self:
            return self
        return replace(
            self,
            frequency=self.frequency + share * (other.frequency - self.frequency),
            amplitude=self.amplitude + share * (other.amplitude - self.amplitude),
        )

    def steady(self, setting: Setting, index: int) -> Steady:
        """One line as a record of its own."""
        amplitude = self.amplitude[index]
        first = [self.frequency[index], -np.angle(amplitude) / math.tau, abs(amplitude)]
        anchor = Anchor(*self.anchors[:, index]) if self.is_known[index] else None
        return Steady.start(setting, SINUSOID, first, anchor)


class Strength(NamedTuple):
    """How strong a signal is, and which kind it is of. The variance is rough."""

    variance: float
    amplitude: float
    frequency: float
    population: Population


class Model(NamedTuple):
    #: The data, with any jumps among the nuisance and any change in the scatter.
    setting: Setting
    #: The factors on the nuisance rows.
    offsets: Array
    signals: tuple[Signal, ...]
    lines: Lines
    noise: Noise
    #: Whether the continuum has fine structure, such as solar-like modes.
    has_structure: bool = False

    @property
    def steady_parts(self) -> list[Steady]:
        return [signal.steady for signal in self.signals if signal.steady]

    @property
    def wandering_parts(self) -> list[tuple[Array, bool]]:
        """Each wandering part's parameters, and whether its frequency is its own."""
        return [
            (np.r_[math.log(math.tau * s.frequency), s.wandering[1:]], not s.steady)
            for s in self.signals
            if s.wandering is not None
        ]

    @property
    def frequencies(self) -> Array:
        """The frequencies of the periodic signals, and then of the lines."""
        own = [signal.frequency for signal in self.signals if signal.is_periodic]
        return np.append(own, self.lines.frequency)

    def ranking(self) -> list[Strength]:
        """Each curve and the strongest line, strongest first."""
        found = [
            Strength(
                s.amplitude**2 * s.half_duration,
                s.amplitude,
                s.frequency,
                s.curve.population,
            )
            for s in self.steady_parts
        ]
        if size := np.abs(self.lines.amplitude).max(initial=0):
            frequency = self.lines.frequency[np.abs(self.lines.amplitude).argmax()]
            found.append(Strength(size**2 / 2, size, frequency, SINUSOID.population))
        return sorted(found, reverse=True)

    def is_unclaimed(self, frequency: Array) -> Array:
        """Which frequencies lie outside the peaks of other signals that change."""
        is_outside = np.ones(frequency.size, bool)
        for signal in (s for s in self.signals if s.claim):
            order = np.rint(frequency / signal.frequency).clip(1, 3)
            miss = np.abs(frequency - order * signal.frequency)
            is_outside &= (miss > signal.claim) | (frequency == signal.frequency)
        return is_outside

    def is_echo(self, frequency: Array) -> Array:
        """Which frequencies are mirror images of the strongest signal's side peaks."""
        sampling = self.setting.sampling
        for main in self.ranking()[: math.isfinite(sampling.cadence)]:
            folded = sampling.fold(np.append(frequency, main.frequency))
            is_near = np.abs(folded[:-1] - folded[-1]) < MULTIPLET
            return is_near & (np.abs(frequency - main.frequency) > 2 * MULTIPLET)
        return np.zeros(frequency.size, bool)

    def log_company(self, frequency: Array) -> Array:
        """What the other signals do to the prior of steady waves at these frequencies.

        Waves in a changing signal's peaks are unlikely, and so are mirror images of
        the side peaks of the strongest signal. Combinations of the two strongest are
        likely.
        """
        logs = -WITHIN_PEAK * ~self.is_unclaimed(frequency) - ECHO * self.is_echo(
            frequency
        )
        if (parents := self.parents()).size == 2:
            logs += self.setting.prior.log_combinations(frequency, parents)
        return logs

    def parents(self) -> Array:
        """The frequencies of the two strongest waves, other than harmonics."""
        waves = [one for one in self.steady_parts if not one.curve.has_dips]
        frequency = np.append([one.frequency for one in waves], self.lines.frequency)
        size = np.append([one.amplitude for one in waves], self.lines.amplitude)
        frequency = frequency[np.argsort(-np.abs(size), kind="stable")]
        turns = frequency / frequency[:1]
        is_apart = np.abs(turns - np.rint(turns)) * frequency[:1] > SIDE_PEAKS
        return np.append(frequency[:1], frequency[is_apart][:1])

    def is_free(self, frequency: Array, slowest: float | None = None) -> Array:
        """Which frequencies a new curve may have."""
        slowest, reach = slowest or self.setting.prior.slowest, self.setting.scans.reach
        is_apart = (np.abs(frequency[:, None] - self.frequencies) > SAME).all(axis=1)
        is_inside = (frequency >= slowest) & (frequency <= reach)
        return is_inside & is_apart & self.is_unclaimed(frequency)

    def signal_values(self) -> Array:
        """The sum of the steady parts and the lines, at the samples."""
        return sum((steady.values for steady in self.steady_parts), self.lines.values)

    def residual(self) -> Array:
        """The data less the nuisance, the steady parts and the lines."""
        setting = self.setting
        return setting.y - self.offsets @ setting.nuisance.rows - self.signal_values()

    def pattern_size(self) -> float:
        """The standard deviation of the nightly pattern at the samples."""
        own = self.setting.sampling.pattern_rows
        return float(np.std(self.offsets[own] @ self.setting.nuisance.rows[own]))

    def gain_misses(self) -> Array:
        """How far each group's log gain falls short of that which its level suggests.

        The level of a flux from which a reference was taken suggests nothing.
        """
        setting, count = self.setting, self.setting.sampling.n_groups
        levels = self.offsets[:count] @ setting.nuisance.rows[:count]
        levels *= setting.sample_gains * setting.gains[setting.band]
        levels += setting.units.level / setting.units.scale
        expected = levels if levels.min() > 1 / 2 else 1.0
        return setting.group_logs(expected / setting.sample_gains)

    def adding(self, *signals: Signal) -> "Model":
        return self._replace(signals=self.signals + signals)

    def without(self, *signals: Signal) -> "Model":
        kept = (s for s in self.signals if not any(s is one for one in signals))
        return self._replace(signals=tuple(kept))

    def with_lines(self, frequency: Array, amplitude: Array) -> "Model":
        return self._replace(lines=self.lines.joined(frequency, amplitude))

    def with_last(self, steady: Steady) -> "Model":
        """The model whose last signal has another steady part."""
        last = self.signals[-1]
        return self.without(last).adding(last._replace(steady=steady))

    def without_lines(self, places: Array | int | slice) -> "Model":
        kept = np.delete(np.arange(len(self.lines)), places)
        return self._replace(lines=self.lines.take(kept))

    def with_harmonics_joined(self) -> "Model":
        """The model without any signal that wanders at twice the frequency of another.

        A search may use one to follow the shapes of the other's peaks. But it is the
        other's harmonic, and as such it tells the period.
        """
        own = np.array([signal.frequency for signal in self.signals if signal.width])
        wandering = (signal for signal in self.signals if not signal.steady)
        return self.without(
            *(s for s in wandering if (np.abs(s.frequency / own / 2 - 1) < APART).any())
        )

    def with_lines_as_signals(self) -> "Model":
        """The model in which each line has its own amplitude and phase in each band."""
        signals = (
            Signal(self.lines.steady(self.setting, i)) for i in range(len(self.lines))
        )
        return self.adding(*signals).without_lines(slice(None))
