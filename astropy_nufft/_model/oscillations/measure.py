"""From a series to its numax and large separation."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._base.config import check_size
from ..._base.typing import TINY, Array
from .. import prior
from ..inputs.sampling import Sampling
from ..inputs.setting import CELLS
from .envelope import Bins, Envelope
from .power import Lines, Periodogram, Window, levelled, without_lines
from .separation import Separation, separation

#: An envelope at fewer cycles over the span is too narrow to tell from one peak.
FEWEST_CYCLES = 40.0
#: The band ends at this many cycles for each sample, however close some samples are.
_SPARSEST = 20
#: The star's spectrum is modelled up to this multiple of the band, and numax up to the
#: second.
_BEYOND, _HIGHEST = 1.7, 1.4
#: A line within the envelope is one of its modes if it has under this share of its
#: variance.
_MODE = 0.5
#: Up to this many microhertz, a rise towards the Nyquist frequency is a giant's
#: envelope.
_GIANTS = 1000.0
#: The least log odds for a pattern, and the least probability of its separation.
_PATTERN, _SURE = 3.0, 0.9
#: No pattern is sought in an envelope with a higher false-alarm probability.
_HOPELESS = 0.3


def band_of(sampling: Sampling) -> float:
    """The highest frequency that the usual step between samples resolves."""
    return min(0.5 / sampling.step, sampling.cadence, _SPARSEST * sampling.times.size)


class _Measured(NamedTuple):
    #: Of the values less their lines.
    periodogram: Periodogram
    envelope: Envelope
    lines: Lines


@dataclass(frozen=True, eq=False)
class Oscillations:
    """The solar-like oscillations in a series. Each result is found on first use."""

    sampling: Sampling
    y: Array
    weights: Array
    #: The unit of ``y`` as a share of the star's light, or zero if that is unknown.
    light: float
    #: The size of one cycle over the span. Times that have no unit are tried as days.
    microhertz: float
    has_unit: bool
    #: The range of numax.
    lowest: float
    highest: float | None

    @cached_property
    def window(self) -> Window:
        asked, cadence = self.highest or 0.0, self.sampling.cadence
        top = max(band_of(self.sampling), min(_HIGHEST * asked, cadence))
        reach = _BEYOND * max(top, asked)
        check_size(CELLS * reach, "grid points", "Lower the highest frequency")
        # Some of the noise is usually alike for all samples, whatever their errors.
        weights = 1 / (1 / self.weights + 1 / np.median(self.weights))
        return Window(self.sampling, weights, top, reach)

    @cached_property
    def _measured(self) -> _Measured:
        """An envelope must be significant without the sharpest peaks. Those that may be
        its modes are then put back, to measure it.
        """
        window, low, high = self.window, self.lowest, self.highest or self.window.top
        bins = Bins(window, may_rise=window.top * self.microhertz > _GIANTS)
        values, lines = without_lines(window, levelled(window, self.y))
        first = bins.envelope(window.periodogram(values), low, high)
        apart = np.abs(lines.frequency - self.sampling.fold(np.array(first.numax)))
        is_mode = (apart < 3 * first.width) & (lines.variance < _MODE * first.variance)
        periodogram = window.periodogram(values + lines.values(is_mode))
        ends = np.clip(first.numax + first.width * np.array([-1, 1]), low, high)
        envelope = bins.envelope(periodogram, *ends)
        return _Measured(
            periodogram, envelope._replace(false_alarm=first.false_alarm), lines
        )

    @property
    def periodogram(self) -> Periodogram:
        return self._measured.periodogram

    @property
    def envelope(self) -> Envelope:
        return self._measured.envelope

    def _separation(self, numax: float) -> Separation:
        """The large separation if the envelope is at this numax, with the odds against
        that.
        """
        arguments = self.window, self.periodogram, self.envelope, numax
        found = separation(*arguments, self.microhertz)
        if not self.has_unit:
            other = separation(*arguments, None).less(prior.NOT_DAYS)
            found = max(found, other, key=lambda one: one.log_odds)
        above = max(numax / self.sampling.cadence - 1, 0) * (not self.highest)
        return found.less(prior.ABOVE_NYQUIST * above)

    @cached_property
    def _separations(self) -> dict[float, Separation]:
        """The large separation by numax: the envelope's, and any mirror image's in
        range.
        """
        own, most = self.envelope.numax, self.highest or _HIGHEST * self.window.top
        image = 2 * self.sampling.cadence - own
        centres = [own, image][: 1 + (self.lowest <= image <= most)]
        return {one: self._separation(one) for one in centres}

    @cached_property
    def numax(self) -> float:
        """The envelope's centre, or its mirror image if the pattern plainly suits
        that.
        """
        own, *others = found = self._separations
        bar = max(found[own].log_odds, 0) + _PATTERN
        return next((one for one in others if found[one].log_odds > bar), own)

    @property
    def seen(self) -> float:
        """Where the envelope lies in the periodogram, below any Nyquist frequency."""
        return float(self.sampling.fold(np.array(self.envelope.numax)))

    @property
    def mirror(self) -> float | None:
        """Another numax that fits about as well, across the Nyquist frequency."""
        least = self._separations[self.numax].log_odds - _PATTERN
        close = (f for f, one in self._separations.items() if one.log_odds > least)
        return next(
            (one for one in close if abs(one - self.numax) > self.envelope.numax_error),
            None,
        )

    @property
    def delta_nu(self) -> tuple[float, float]:
        """The large separation and its error, or NaN if it is not significant."""
        found = self._separations[self.numax]
        is_sure = found.log_odds > _PATTERN and found.probability > _SURE
        return found[:2] if is_sure and not self.mirror else (math.nan, math.nan)

    def _log_odds_against(self) -> float:
        """The log odds against solar-like modes as the cause of the envelope."""
        (periodogram, envelope, lines), seen = self._measured, self.seen
        total, background = (
            np.interp(seen, envelope.frequency, one)
            for one in (envelope.total, envelope.background)
        )
        granulation = periodogram.binned(seen * prior.GRANULATION)[0, 0]
        return prior.against_oscillations(
            height=(total - background) / granulation,
            background=background / granulation,
            width=envelope.width / envelope.numax,
            size=math.sqrt(envelope.variance) * self.light * self.has_unit,
            microhertz=envelope.numax * self.microhertz,
            lines=(lines.frequency / seen, lines.variance / (envelope.variance + TINY)),
        )

    @property
    def false_alarm(self) -> float:
        """The chance that noise, spots or a pulsator give this envelope and pattern."""
        if (chance := self.envelope.false_alarm) > _HOPELESS:
            return chance
        odds = max(self._separations[self.numax].firm_odds, 0)
        # Noise gives odds above B with a chance below 1 / B, and Fisher's method joins
        # the two. But a few weak lines would make a comb of their aliases.
        both = chance * math.exp(-odds / float(self.window.beam(self.numax)) ** 2)
        noise = 2 * min(chance, both * (1 - math.log(both + TINY)))
        against = self._log_odds_against()
        return max(noise, math.exp(min(against - odds, 0)) * bool(against))
