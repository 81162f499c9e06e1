"""Every belief about stars and their noise that the score of a model rests on.

Numbers that were fitted to catalogued stars are in ``catalogue.json``, which
``scripts/fit_prior.py`` writes. Frequencies are in cycles over the span, and odds are
natural logarithms.
"""

import json
import math
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from .._base.typing import TINY, Array
from .._kernels import periodic
from .curves import CYCLE, DELAY, RADIUS, RATIO, WIDTH, Curve, Form, Kind, Population
from .meaning import Meaning, Measure

# Significance

#: The chance that noise alone yields a signal.
FALSE_ALARM = 0.01
#: Noise gives a Bayes factor above B with a chance below 1 / B. Most of the prior lies
#: on signals too strong for noise to mimic, so the chance is lower by this factor;
#: measured in white noise. Among a handful of samples, only such signals can be seen.
_SLACK, _HANDFUL = 300.0, 4.0

# Frequencies and amplitudes

#: The odds against a frequency outside the range that was asked for, and again against
#: one above the Nyquist frequency of a steady cadence.
OUT_OF_RANGE = 4.0
#: Side peaks lie within this many cycles of their line, and these are the odds against
#: their mirror images.
MULTIPLET, ECHO = 30.0, 16.0
#: The chance that a further wave is one sum or difference of a star's two strongest,
#: the factor on that for each further order, and the cycles by which it may miss.
COMBINED, NEXT_ORDER, COMBINED_SPREAD = 0.03, 1 / 3, 0.15
_COMBINATIONS = np.array([(m, n) for m in (1, 2, 3) for n in range(m - 4, 5 - m) if n])
#: The odds against a smooth curve with fewer cycles than the second figure. Red noise
#: is seldom quite as modelled, and what it leaves passes for those. Velocities have
#: little of it, so there the figure is one.
_SLOW, _FEW_CYCLES = 6.0, 3.5
#: Periods are even in their logarithm over this many factors of e, until a range
#: narrows them. Amplitudes are so over this many.
_PERIOD_RANGE, AMPLITUDE_RANGE = 10.0, 3.0
#: Amplitudes grow rarer below this many of their standard errors.
FAINTEST = 3.0
#: Each of a line's two coefficients has at most this multiple of the data's variance,
#: since huge lines that cancel at the samples are unlikely.
LINE_VARIANCE = 3.0
#: The degrees of freedom of the catalogued kinds' distributions, and their peak.
FREEDOM = 8
_PEAK = (
    math.gamma((FREEDOM + 1) / 2)
    / math.gamma(FREEDOM / 2)
    / math.sqrt(math.pi * FREEDOM)
)
#: Light that varies by more than this many magnitudes nearly always has a catalogued
#: curve. Other curves keep this share of their prior there.
_LARGE, _UNCATALOGUED = 0.018, 0.01
#: Each star can hide only the other, but tides and errors add about this share.
_TIDES = 0.08
_MAGNITUDES = 2.5 / math.log(10)
#: The odds against a catalogued curve for any signal but the strongest.
SECOND_STAR = 3.0
#: At a period of a day or a year, or a fraction of one, systematic errors are as likely
#: a cause as the star.
SYSTEMATIC = 0.5
#: The share of series whose runs were timed to catch eclipses; the share of those runs
#: that do; and the standard errors of depth that eclipses need for anyone to plan so.
WATCHED, CAUGHT, PLAIN_TO_SEE = 0.03, 0.8, 20.0

# Changes

#: The odds against a signal that wanders, and against one that drifts.
WANDERING, DRIFT = 4.5, 4.0
#: The odds against two lines that the span does not resolve. One that changes is far
#: commoner, and looks the same.
UNRESOLVED = 2.0
#: The odds against a steady wave within the peaks of a signal that changes.
WITHIN_PEAK = 12.0
#: The mean and the spread of the logarithm of the cycles in a coherence time, and of
#: each wandering harmonic's variance over that of the one before.
COHERENT_CYCLES, HARMONIC_FALL = (math.log(5), 1.5), (-2.2, 1.2)
#: A wandering signal's harmonic seldom has more variance than its fundamental: the
#: odds against that grow by this times the square of the logarithm of their ratio.
_OVERTONE = 10.0
#: A signal that keeps its phase for more than this share of the span is a steady one,
#: and so is one in velocities that keeps it for more cycles than spots do. The odds
#: grow by the last figure for each factor of e.
_COHERENT_SPAN, _SPOT_CYCLES, _STEADIER = 0.4, 10.0, 4.0
#: The odds against each random part of an O-C: a jitter, or a random walk.
UNEVEN_TIMING = 2.0
#: Stars' dP/dt is usually this times the square of their period in days: about 2 s in
#: a century for an RR Lyrae star, and 10 s a year for a Cepheid (Turner et al. 2006).
PERIOD_CHANGE = 3e-9
#: The law of a drift's Legendre coefficients, as for `Curve.law`. The last column is
#: for the change of shape.
DRIFT_LAW = np.array([[-4, 2, 0.4, 0, 0, -2], [4, 2, 0.7, 0.5, 3, 3]])

# Noise and levels

#: The spread of the logarithm of the factor on ``dy**2``.
ERROR_FACTOR = 0.8
#: Flat priors on the logarithms of the noise's variances and rates are as wide as
#: Gaussians of these spreads.
NOISE_LEVELS, NOISE_RATES = 4.0, 2.0
#: The spread of the first oscillator's log variance about the random walk's.
#: Variability with no period is seldom much smoother than a random walk.
SMOOTHNESS = 2.0
#: Where the continuum is measured freely: the logarithm of its density falls with that
#: of frequency by 2 give or take the first figure, and that slope wanders by the second
#: over each factor of e. The third takes the place of `ERROR_FACTOR`.
SLOPE, CURVATURE, TRUST = 1.5, 1.2, 0.3
#: The odds against a continuum, and again against errors that a night shares.
CORRELATED = 3.0
#: The odds against fine structure in the continuum, and against a changing scatter.
STRUCTURE = SCATTER = 12.0
#: A bump of fine structure is at least this many cycles wide. Anything narrower is a
#: line, if an unsteady one.
NARROWEST = 16
#: The odds against any jump at a gap, and against each one elsewhere. Sizes are even in
#: their logarithm, over the last figure's factors of e above the noise.
_JUMPS_AT_GAPS, _JUMP_ELSEWHERE, _JUMP_SIZES = 3.0, 4.0, 6.0
#: Up to the first figure's groups with fewer samples than the second have free offsets.
#: More are such as a camera's detectors, which were probably calibrated alike. These
#: are the odds against their having offsets, whose spread the data then decide.
FREE_GROUPS, SMALL_GROUP, SMALL_OFFSETS = 8, 20, 3.0
#: The odds against a gain for each level of a flux. A gain is in proportion to its
#: level, give or take the second figure, since the light of other stars changes too.
GAINS, GAIN_SPREAD = 2.0, 0.05
#: The odds against a pattern that repeats each night; its usual size in magnitudes; and
#: the numbers of harmonics that it may have.
PATTERN, PATTERN_SIZE, PATTERN_ORDERS = 4.0, 0.025, (1, 2, 4)
#: The time scales that a ramp beside a gap may have, in steps of the cadence. Ramps
#: have the sizes of jumps, and are as common as jumps at gaps.
RAMP_SCALES = np.geomspace(2, 500, 24)

# Solar-like oscillations

#: The standard deviation of their envelope over numax, and the spread of its logarithm.
ENVELOPE_WIDTH, ENVELOPE_WIDTH_SPREAD = 0.13, 0.25
#: The modes of degrees 0, 1 and 2: their shares of the power, and then their places and
#: half widths within an order. The three sets are a giant's, whose dipole modes are
#: mixed; a Sun-like star's; and a hotter star's.
MODE_POWERS = np.array([1, 1.45, 0.6]) / 3.05
MODE_PATTERNS = np.array(
    [
        [[0, 0.52, -0.125], [0.015, 0.07, 0.025]],
        [[0, 0.48, -0.075], [0.015, 0.02, 0.02]],
        [[0, 0.48, -0.08], [0.06, 0.08, 0.06]],
    ]
)
#: The spread of the logarithm of the large separation about the usual one, and that of
#: a giant's phase. The last figure is the share of giants whose phase may be any.
_SEPARATION_SPREAD, _PHASE_SPREAD, _ANY_PHASE = 0.08, 0.09, 0.1
#: The odds against times of no unit being anything but days; and against modes above
#: the Nyquist frequency, for each time that they exceed it.
NOT_DAYS, ABOVE_NYQUIST = 10.0, 16.0
#: Granulation is measured between these shares of numax.
GRANULATION = np.array([0.25, 0.5])
#: The odds against an envelope unlike those of stars' light, which its pattern may
#: outweigh.
_UNLIKE = 15.0
#: A giant's large separation is below about this many microhertz, and its modes have
#: about this half width.
_GIANT, _HALF_WIDTH = 25.0, 0.07

# Bands

#: The scatter of a band's log amplitude about the trend with wavelength, and that where
#: wavelengths are unknown. The scatter of its phase: in turns, or for eclipses in
#: their duration.
BAND_GAIN, BLIND_GAIN, BAND_LAG = 0.035, 0.25, 0.004
#: The power of the wavelength that amplitudes fall with: for any star, for a
#: catalogued pulsator, and for eclipses, which are grey.
COLOUR, _PULSATING, _GREY = (0.8, 0.4), (0.95, 0.22), (0.15, 0.2)
#: Mean magnitudes lie on a parabola in the logarithm of the wavelength: the mean and
#: the spread of its leading term, and the scatter about it.
BEND, BEND_SPREAD, BEND_SCATTER = 1.0, 0.7, 0.025

# Curves

SINUSOID = Curve(Kind.SINUSOID, Population(0.4, 0.4, 0.8, 0.4, even=0.5), COLOUR)
#: A wave of any shape.
HARMONICS = Curve(
    Kind.WAVE,
    Population(0.1, 0.1, other=0.2),
    COLOUR,
    np.array([[-2, 2, 0.4, 0, 0], [2.5, 2, 1, 0.5, 0.1]]),
)
ORBIT = Curve(
    Kind.ORBIT,
    Population(0, velocity=0.1),
    COLOUR,
    kernel=periodic.orbit,
    form=Form(*np.outer([0, 0.3, -5, 5], np.ones(2))),
)
#: An orbit whose periastron turns. Two planets near a 2:1 resonance are far commoner.
PRECESSING = replace(
    ORBIT,
    population=Population(0, velocity=2e-5),
    form=Form(*np.c_[np.array(ORBIT.form), [0, 0.01, -0.1, 0.1]]),
)
#: Two eclipses on a circular orbit. The columns are those of `periodic.eclipses`.
ECLIPSES = Curve(
    Kind.ECLIPSES,
    Population(0.004, 1e-5, other=0.004, smooth=0),
    _GREY,
    np.array([[-6, 2, 0.4, 0, 0], [4, 2, 1, 2, 1]]),
    periodic.eclipses,
    Form(
        np.array([-0.4, -3, 0.15, 0.4, 0.4, 0, 0, 0, 0]),
        np.array([0.5, 0.9, 0.2, 0.3, 0.4, 0.002, 0.05, 0.03, 0.3]),
        np.array([-4, -12, 0, -0.2, -0.2, -0.48, -2, -1, -1]),
        np.array([0, -1.5, 0.95, 1, 3, 0.48, 2, 1, 1]),
    ),
)


def _with_form(curve: Curve, changes: dict[int, Any], **fields: Any) -> Curve:
    """A curve in which some parameters have another mean and spread."""
    rows = np.array(curve.form)
    rows[:2, list(changes)] = np.transpose(list(changes.values()))
    return replace(curve, form=Form(*rows), **fields)


ECCENTRIC = _with_form(
    ECLIPSES,
    {DELAY: (0, 0.1), DELAY + 1: (0, 0.3), DELAY + 2: (0, 0.15)},
    population=Population(0.004, smooth=0),
)
TRANSIT = _with_form(
    ECLIPSES,
    {RADIUS: (-2.2, 0.5), WIDTH: (-4.4, 0.9), RATIO: (0, 0.02)},
    population=Population(0.035, 1e-5, other=0.01, smooth=0),
    law=np.array([[-8.5, 2, 0.4, 0, 0], ECLIPSES.law[1]]),  # type: ignore[index]
)
#: One dip or peak that does not repeat: a single transit, or the instrument's doing.
EVENT = _with_form(
    TRANSIT,
    {RADIUS: (-1, 1), WIDTH: (-6, 1.5), RATIO: (0, 1e-9)},
    kind=Kind.EVENT,
    population=Population(0.15, 0.05, other=0.05, smooth=0),
    law=None,
)
#: The share of stars that dip again and again, and the mean number of their events.
_DIPPERS, _DIPS = 0.05, 10.0


class Catalogue(NamedTuple):
    """What was fitted to catalogued stars."""

    curves: tuple[Curve, ...]
    #: Real stars are not quite as modelled, so a gap in score between two periods
    #: counts for less, the more it exceeds this.
    temperature: float

    @classmethod
    def of(cls, table: dict[str, Any]) -> "Catalogue":
        """From the contents of ``catalogue.json``."""

        def fields(entry: dict[str, Any]) -> dict[str, Any]:
            population = Population(
                entry["share"],
                catalogued=1,
                smooth=0,
                **entry["population"],
            )
            return {"population": population, "law": np.array(entry["law"])}

        waves = (
            Curve(
                Kind.WAVE,
                colour=_GREY if e["is_binary"] else _PULSATING,
                is_binary=e["is_binary"],
                series=np.array(e["series"]),
                **fields(e),
            )
            for e in table["templates"]
        )
        binaries = (
            _with_form(ECLIPSES, {WIDTH: e["width"], RATIO: e["ratio"]}, **fields(e))
            for e in table["binaries"]
        )
        return cls((*waves, *binaries), table["temperature"])


@cache
def catalogue() -> Catalogue:
    text = files(__package__).joinpath("catalogue.json").read_text()
    return Catalogue.of(json.loads(text))


@cache
def _in_flux(curve: Curve) -> Curve:
    """A template of magnitudes as the flux shows it, at its usual amplitude."""
    cycle = curve(CYCLE, np.zeros(0))[0]
    series = np.fft.rfft(
        np.exp(math.exp(curve.population.amplitude) * cycle / _MAGNITUDES)
    )
    series = series[1 : curve.series.size // 2 + 1].conj().view(float)
    return replace(curve, series=series / np.linalg.norm(series))


def student(pull: Array, precision: Array) -> tuple[Array, Array]:
    """Priors with three degrees of freedom, at a distance ``pull`` from their means.

    Gives the precisions of the Gaussians that stand for them there, and the logarithm
    of each prior's density over the peak density of its Gaussian.
    """
    ratio = 1 + precision * pull**2 / 3
    return precision * (4 / 3) / ratio, -1.5 * np.log(ratio)


def _bell(x: Any, mean: Any, spread: Any) -> Any:
    """Student's density, with `FREEDOM` degrees of freedom."""
    ratio = 1 + ((x - mean) / spread) ** 2 / FREEDOM
    return _PEAK / spread * ratio ** (-(FREEDOM + 1) / 2)


class Chances(NamedTuple):
    """The probability that the values have each meaning."""

    #: Light that rises with the model's values, and light that falls with them.
    upright: float
    inverted: float
    velocity: float
    other: float


def _chances(measure: Measure, level: float, scale: float) -> Chances:
    """Values of no stated meaning are judged by their level and their scatter."""
    if measure is not Measure.UNKNOWN:
        return Chances(measure.is_light, 0, measure is Measure.VELOCITY, 0)
    # Catalogues' magnitudes lie in this range, and a flux is seldom below zero.
    is_magnitude = 2 < level < 28 and 3 * scale < level
    is_flux = level > 2 * scale
    weights = np.array([0.03 + is_flux, 0.03 + 10 * is_magnitude, 0.25, 0.25])
    return Chances(*weights / weights.sum())


@dataclass(frozen=True, eq=False)
class Prior:
    """The prior on the signals of one series."""

    meaning: Meaning
    #: The values' mean and the unit of the model's values, and the span of the times.
    level: float
    scale: float
    span: float
    #: The range that was asked for, and the top of the part where lines are even.
    lowest: float
    top: float
    band: float
    #: The Nyquist frequency of a steady cadence, or infinity.
    cadence: float
    #: The samples, less the offsets and regressors.
    freedom: int
    #: A signal is kept if its false-alarm probability is below this.
    threshold: float
    catalogue: Catalogue

    @cached_property
    def chances(self) -> Chances:
        return _chances(self.meaning.measure, self.level, self.scale)

    @cached_property
    def curves(self) -> list[Curve]:
        """The periodic curves that these values may have."""
        is_flux = self.chances.upright > self.chances.inverted
        is_flux &= self.meaning.measure is not Measure.MAGNITUDE
        fitted = (
            _in_flux(curve) if is_flux and not curve.has_dips else curve
            for curve in self.catalogue.curves
        )
        every = SINUSOID, HARMONICS, ORBIT, ECLIPSES, ECCENTRIC, TRANSIT, *fitted
        return [one for one in every if self.share(one.population, 1.0)]

    @cached_property
    def has_eclipses(self) -> bool:
        return TRANSIT in self.curves

    @cached_property
    def log_slack(self) -> float:
        return math.log(_SLACK) * self.freedom / (self.freedom + _HANDFUL)

    def false_alarm(self, log_bayes_factor: Any) -> Any:
        """The chance that noise raises the evidence this much, at any frequency."""
        return np.exp(-np.logaddexp(0, log_bayes_factor + self.log_slack))

    def log_bayes_factor(self, false_alarm: float) -> float:
        """The inverse of `false_alarm`."""
        return math.log(1 / min(false_alarm, 0.9) - 1) - self.log_slack

    @cached_property
    def least(self) -> float:
        """The least log Bayes factor of a signal. Each pays this in the score."""
        return self.log_bayes_factor(self.threshold)

    @property
    def slowest(self) -> float:
        """Light rises and falls for many reasons. It has a period once it repeats."""
        return min(2.0 if self.meaning.measure.is_light else 1.0, self.top / 2)

    def magnitudes(self, amplitude: Any) -> Any:
        """An amplitude in magnitudes, or zero if the values do not tell.

        If their meaning is unknown, a positive amplitude is taken as one of flux, and a
        negative one as one of magnitudes.
        """
        size, measure = abs(amplitude) * self.scale, self.meaning.measure
        if measure is Measure.MAGNITUDE:
            return size * self.meaning.step
        # A flux from which a reference was taken has no level to compare with.
        level = self.level if self.level > self.scale else self.meaning.whole
        flux = _MAGNITUDES * size / np.maximum(level - size / 2, size / 2 + TINY)
        return (
            np.where(amplitude < 0, size, flux) if measure is Measure.UNKNOWN else flux
        )

    @cached_property
    def usual_magnitudes(self) -> float:
        """The unit of the model's values in magnitudes, under the likelier meaning."""
        return float(
            self.magnitudes(
                np.copysign(1, self.chances.upright - self.chances.inverted)
            )
        )

    def share(self, kind: Population, amplitude: Any) -> Any:
        """A curve's share of all signals, summed over the meanings of the values."""
        upright, inverted, velocity, other = self.chances
        along = inverted + (upright - inverted) * (amplitude > 0)
        light = along * kind.light + (upright + inverted - along) * kind.inverted
        return light + velocity * kind.velocity + other * kind.other

    def log_frequency(self, kind: Population, frequency: Any) -> Any:
        """The logarithm of the density of a signal's frequency."""
        is_outside = (frequency > self.top + 0.5) | (frequency < self.lowest - 0.5)
        against = OUT_OF_RANGE * is_outside + OUT_OF_RANGE * (frequency > self.cadence)
        few = _FEW_CYCLES - (_FEW_CYCLES - 1) * self.chances.velocity
        against = against + kind.smooth * _SLOW / (1 + (frequency / few) ** 4)
        frequency = np.maximum(frequency, 1.0)
        width = max(math.log(self.top / max(self.lowest, 1)), 1 / self.top)
        # Times with no unit are as likely to be days as not.
        trust = kind.catalogued * (1 if self.meaning.day else 0.5)
        period = np.log(self.span / (self.meaning.day or 1.0) / frequency)
        fitted = _PERIOD_RANGE * _bell(period, kind.period, kind.period_spread)
        density = (trust * fitted + 1 - trust - kind.even) / (frequency * width)
        band = max(min(self.band, self.cadence) - self.lowest, 1)
        density += kind.even / band * (frequency < self.band)
        return np.log(density + TINY) - against

    def log_amplitude(self, kind: Population, amplitude: Any) -> Any:
        """The logarithm of a curve's share, times the density of its log amplitude."""
        size = self.magnitudes(amplitude)
        trust = kind.catalogued * (size > 0)
        fitted = _bell(np.log(size + TINY), kind.amplitude, kind.amplitude_spread)
        density = trust * fitted + (1 - trust) / AMPLITUDE_RANGE
        return np.log(self.share(kind, amplitude) * density + TINY)

    def log_rank(self, kind: Population, amplitude: Any, is_strongest: bool) -> Any:
        """What a curve's prior gains or loses by its rank among a star's signals.

        Catalogues describe the strongest.
        """
        if not is_strongest:
            return -SECOND_STAR * kind.catalogued
        size = self.magnitudes(amplitude)
        large = (size / np.hypot(size, _LARGE)) ** 4
        light = (self.chances.upright + self.chances.inverted) * (1 - kind.catalogued)
        return np.log1p(-light * large * (1 - _UNCATALOGUED))

    def log_depths(self, amplitude: float, ratio: float) -> float:
        """The odds against two eclipses that together hide more than all the light."""
        depth = float(self.magnitudes(amplitude))
        if self.meaning.measure is Measure.MAGNITUDE or amplitude < 0:
            hidden = 2 - np.exp(-depth / _MAGNITUDES * np.abs([1, ratio])).sum()
        else:
            hidden = depth / (_MAGNITUDES + depth / 2) * (1 + ratio)
        return -min((max(hidden - 1, 0) / _TIDES) ** 2 / 2, 2 * OUT_OF_RANGE)

    def log_line(self, frequency: Any, amplitude: Any) -> Any:
        """The log density of a line's frequency and log amplitude, with its share."""
        kind = SINUSOID.population
        return self.log_frequency(kind, frequency) + self.log_amplitude(kind, amplitude)

    def log_combinations(self, frequency: Array, parents: Array) -> Array:
        """What waves' priors gain by lying at sums and differences of two frequencies.

        The pulls of planets only add up.
        """
        miss = (frequency[:, None] - np.abs(_COMBINATIONS @ parents)) / COMBINED_SPREAD
        shares = COMBINED * NEXT_ORDER ** (np.abs(_COMBINATIONS).sum(axis=1) - 2.0)
        near = (
            np.exp(-np.minimum(miss**2 / 2, 50)) @ shares * (1 - self.chances.velocity)
        )
        near /= COMBINED_SPREAD * math.sqrt(math.tau)
        return np.log1p(
            near / np.exp(self.log_frequency(SINUSOID.population, frequency))
        )

    def log_wandering(self, frequency: float, cycles: float, variances: Array) -> float:
        """The log density of the frequency of a signal that only wanders, with the odds
        against its coherence in ``cycles`` and its harmonics' log ``variances``.
        """
        is_velocity = self.meaning.measure is Measure.VELOCITY
        most = min(
            _COHERENT_SPAN * frequency, _SPOT_CYCLES if is_velocity else math.inf
        )
        against = _STEADIER * max(math.log(cycles / most), 0)
        against += _OVERTONE * (variances.max() - variances[0]) ** 2
        return float(self.log_frequency(HARMONICS.population, frequency)) - against


def usual_separation(numax: float) -> float:
    """The large separation that goes with numax, in microhertz (Stello et al. 2009)."""
    return 0.263 * numax**0.772


def against_oscillations(
    height: float,
    background: float,
    width: float,
    size: float,
    microhertz: float,
    lines: tuple[Array, Array],
) -> float:
    """The odds that a hump of power is of spots or pulsations, and not solar-like.

    Its height and the background beneath it are in units of the `GRANULATION`, and are
    about 0.8 and 0.2 in giants. Its width is a share of numax. Its root mean square
    ``size`` is a share of the light, and about 3e-4 at 30 microhertz (Mosser et al.
    2012). ``lines`` are frequencies and variances, over those of the hump.
    """
    frequency, variance = lines
    # A spotted star's harmonics, or what is left of a pulsator's lines, are the hump.
    if (
        variance
        @ ((frequency > 1 / 12) / (1 + (frequency / 3) ** 4) + 0.1 * (frequency > 3))
        > 3
    ):
        return math.inf
    is_usual = height < 2.5 and background > 0.1 and width > 0.07
    return _UNLIKE * (not is_usual or size > 9e-4 * (microhertz / 30) ** -0.75)


def mode_patterns(numax: float, microhertz: float | None) -> Array:
    """The `MODE_PATTERNS` that a star with this numax may have."""
    if not microhertz or (spacing := usual_separation(numax * microhertz)) > _GIANT:
        return MODE_PATTERNS
    places, widths = MODE_PATTERNS[0]
    return np.array([[places, np.hypot(widths, _HALF_WIDTH / spacing)]])


def log_separation(
    numax: float, delta_nu: Array, phase: Array, microhertz: float | None
) -> Array:
    """The log density of the logarithm of a large separation, and of a phase.

    That is how far numax lies past a radial mode, in orders. In giants it follows the
    separation (Corsaro et al. 2012). ``microhertz`` is the size of the frequencies'
    unit.
    """
    if not microhertz:
        return 0 * (delta_nu + phase) - 1
    spacing = delta_nu * microhertz
    usual = math.log(usual_separation(numax * microhertz))
    miss = (numax / delta_nu - phase - 0.634 - 0.63 * np.log10(spacing) + 0.5) % 1 - 0.5
    giant = (1 - _ANY_PHASE) / (1 + (spacing / _GIANT) ** 4)
    phases = giant * _bell(miss, 0, _PHASE_SPREAD) + 1 - giant
    return np.log(_bell(np.log(spacing), usual, _SEPARATION_SPREAD) * phases)


def log_events(count: int) -> float:
    """What the prior of a number of like events gains, since some stars have many.

    Each event's own prior lets it lie anywhere in two spans, and it lies in one.
    """
    many = math.lgamma(count + 1) - math.log1p(_DIPS) + math.log(_DIPPERS)
    many += count * math.log(_DIPS / (1 + _DIPS) / EVENT.population.light)
    return (float(np.logaddexp(0, many)) + count * math.log(2)) * bool(count)


def log_jump_sizes(size: Array, noise: float) -> Array:
    """The log density of jumps' sizes, over the peak of a unit Gaussian."""
    return -np.log(2 * _JUMP_SIZES * np.hypot(size, noise) / math.sqrt(math.tau))


def log_jump_places(at_gaps: int, gaps: int, elsewhere: int, samples: int) -> float:
    """The log prior of jumps at these places. Any number of gaps is as likely."""
    ways = math.log(max(gaps, 1) * math.comb(gaps, at_gaps)) + _JUMPS_AT_GAPS
    return -ways * bool(at_gaps) - elsewhere * (_JUMP_ELSEWHERE + math.log(samples))


def log_ramp_places(ramps: int, edges: int) -> float:
    """The log prior of ramps at some edges of gaps, and of their time scales.

    The samples seldom tell one of `RAMP_SCALES` from the next.
    """
    return log_jump_places(ramps, edges, 0, 1) - ramps * math.log(RAMP_SCALES.size / 2)
