"""The measured properties of a periodic signal, in the samples' own units."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..components.model import Signal
from ..components.steady import ZERO, Steady
from ..curves import CYCLE, DELAY, RATIO
from ..meaning import Measure
from ..noise.parameters import VARIANCES
from ..solve.score import Fit
from .coherence import coherence_time, mean_wandering, wandering_series
from .listing import Listing
from .solution import Solution, harmonic_count

#: A harmonic is restored if the exposure left this share of it.
_RESTORED = 0.3
#: An epoch's error comes from this many points of the curve, and draws of it.
_NEAR, _DRAWS = 129, 100
#: The error of a phase about which nothing is known, in turns.
UNKNOWN_PHASE = 0.34
#: A dip is at half its depth for less than this share of the cycle. For a sinusoid,
#: measured from its median, that is a third. It is this many times as deep as the
#: curve is high.
_NARROW, _DEEP = 0.15, 1.5


class Dip(NamedTuple):
    """A signal's deepest eclipse, in turns of its phase."""

    centre: float
    #: The half width at half the depth.
    width: float


class Period(NamedTuple):
    frequency: float
    frequency_error: float
    #: From the centre of the samples' span.
    epoch: float
    #: In each band.
    peak_to_peak: Array
    n_harmonics: int
    false_alarm: float
    probability: float
    rival_frequency: float
    rival_probability: float
    coherence_time: float
    epoch_error: float
    shape: str


def lowest(curve: Array) -> float:
    """The phase at which a cycle, given at even steps, is lowest."""
    i = int(curve.argmin())
    left, middle, right = curve[[i - 1, i, (i + 1) % curve.size]]
    return (i + 0.5 * (left - right) / (left - 2 * middle + right + TINY)) / curve.size


def main_dip(signal: Signal) -> Dip | None:
    """A signal's deepest eclipse, if it has any, whatever curve was fitted."""
    steady = signal.steady
    if not steady or not steady.setting.prior.has_eclipses:
        return None
    # In values of unknown meaning, a negative amplitude says that they are magnitudes.
    sign = (
        math.copysign(1, steady.amplitude) if not steady.setting.measure.is_light else 1
    )
    if steady.curve.has_dips and sign * steady.amplitude > np.ptp(steady.cycle) / 20:
        is_second = steady.form[RATIO] > 1
        return Dip(is_second * (0.5 + steady.form[DELAY]), 0.7 * steady.half_duration)
    cycle = sign * steady.cycle
    below = np.roll(np.median(cycle) - cycle, -cycle.argmin())
    is_out = below < below[0] / 2
    width = (is_out.argmax() + is_out[::-1].argmax()) / cycle.size
    is_dip = 0 < width < _NARROW and below[0] > -_DEEP * below.min()
    return Dip(lowest(cycle), width / 2) if is_dip else None


def seen_cycle(steady: Steady) -> Array:
    """The mean cycle, but with no dip deeper than the samples show."""
    if not steady.curve.has_dips:
        return steady.cycle
    seen = steady.at_phase(
        steady.modulation(steady.setting.times, steady.setting.band)[0]
    )
    return np.clip(steady.cycle, seen.min(), seen.max())


def _local_weights(fit: Fit, signal: Signal) -> tuple[float, Array]:
    """Only the cycles near a time tell where a wandering signal's minimum is."""
    times = fit.setting.times
    middle = times[np.abs(times).argmin()]
    return middle, np.exp(
        -np.minimum(((times - middle) * signal.frequency) ** 2 / 2, 50)
    )


def epoch(fit: Fit, signal: Signal) -> float:
    """The time of the deepest minimum that lies nearest to the middle of the span."""
    if steady := signal.steady:
        middle, dip = 0.0, main_dip(signal)
        turns = (dip.centre if dip else lowest(steady.cycle)) + steady.core[ZERO]
        turns += steady.ties[1].mean()
    else:
        middle, weights = _local_weights(fit, signal)
        turns = lowest(
            np.fft.irfft(np.r_[0, wandering_series(fit, signal, weights)], CYCLE.size)
        )
        turns -= middle * signal.frequency
    return float(middle + (turns - round(turns)) / signal.frequency)


def mean_part(steady: Steady) -> Steady:
    """A steady part whose drift is zero."""
    return replace(steady, drift=steady.drift._replace(sizes=0 * steady.drift.sizes))


def mean_rows(steady: Steady, times: Array, band: int = 0) -> tuple[Array, Array]:
    """The mean cycle at some times, and its derivative by each parameter."""
    rows = np.empty((steady.parameters.size, times.size))
    values = mean_part(steady).fill(times, np.full(times.size, band), rows)
    rows[steady.places.drift] = 0
    return values, rows


def _epoch_error(solution: Solution, index: int, time: float) -> float:
    """The error of an epoch at ``time``, in turns."""
    fit, signal, order = solution.fit, solution.signal(index), np.arange(1, 4)
    if not (steady := signal.steady):
        weights = _local_weights(fit, signal)[1]
        # The other parts of the noise add this variance to each local harmonic.
        noise = 2 / fit.covariance.response(signal.frequency * order)
        noise *= weights.size * (weights @ weights) / weights.sum() ** 2
        bend = order**2 @ np.abs(wandering_series(fit, signal, weights))
        return math.sqrt(order**2 @ noise) / float(math.tau * bend + TINY)
    dip, posterior = main_dip(signal), solution.posterior(index)
    turns = (np.arange(_NEAR) / _NEAR - 0.5) * (4 * dip.width if dip else 1)
    curve, rows = mean_rows(steady, time + turns / signal.frequency)
    if dip or not steady.harmonics.order:
        # An eclipse is timed by its flanks, and so is a sinusoid.
        along = rows @ (slope := np.gradient(curve, turns))
        return math.sqrt(abs(along @ posterior @ along)) / (slope @ slope + TINY)
    normal = np.random.default_rng(0).normal(size=(_DRAWS, len(rows)))
    drawn = [lowest(one) for one in curve + normal @ matrix_root(posterior) @ rows]
    return float(np.quantile(np.abs(np.subtract(drawn, lowest(curve))), 0.6827))


def matrix_root(covariance: Array) -> Array:
    """The matrix that gives rows of unit normal draws this covariance."""
    scale = np.sqrt(np.abs(covariance.diagonal())) + TINY
    values, vectors = np.linalg.eigh(covariance / scale / scale[:, None])
    return (vectors * np.sqrt(np.maximum(values, 0))).T * scale


def _ranges(fit: Fit, signal: Signal) -> Array:
    """The range of a usual cycle in each band, before any exposure averaged it."""
    steady, setting, response = (
        signal.steady,
        fit.setting,
        fit.setting.sampling.response,
    )
    cycle = seen_cycle(steady) if steady else np.zeros(CYCLE.size)
    cycles = np.outer(steady.ties[0] if steady else np.ones(setting.gains.size), cycle)
    square = 0.0
    if signal.width:
        turns = np.arange(cycle.size) / cycle.size + (
            steady.core[ZERO] if steady else 0
        )
        cycles += mean_wandering(fit, signal, turns / signal.frequency)
        rest = fit.wandering_values(signal) - mean_wandering(fit, signal, setting.times)
        square = 8 * rest.var() / response(np.array([signal.frequency]))[0] ** 2
    if setting.sampling.exposure:
        series = np.fft.rfft(cycles)
        shares = response(signal.frequency * np.arange(series.shape[1]))
        # Beyond the first null, only the fundamental can be restored.
        is_restored = np.minimum.accumulate(shares) > _RESTORED
        is_restored[:2] = True
        cycles = np.fft.irfft(series / np.where(is_restored, shares, 1))
    return np.sqrt(square + np.ptp(cycles, axis=1) ** 2)


def period_of(listing: Listing, index: int) -> Period:
    solution, rivals = listing.solution, listing.odds.rivals[index]
    fit, signal, span = solution.fit, solution.signal(index), solution.span
    squares = solution.chi_squares(signal.steady) if signal.steady else np.zeros(3)
    if signal.wandering is not None:
        squares[:3] += np.exp(signal.wandering[VARIANCES]) * fit.covariance.weight
    is_orbit = signal.steady and solution.setting.measure is Measure.VELOCITY
    time = epoch(fit, signal)
    return Period(
        frequency=signal.frequency / span,
        frequency_error=listing.errors[index] / span,
        epoch=time * span,
        peak_to_peak=_ranges(fit, signal) * np.abs(solution.gains[:-1]),
        n_harmonics=harmonic_count(squares),
        false_alarm=listing.odds.false_alarm[index],
        probability=listing.probability[index],
        rival_frequency=np.r_[rivals.frequency, np.nan][0] / span,
        rival_probability=np.r_[rivals.probability, 0][0],
        coherence_time=coherence_time(fit, signal) * span,
        epoch_error=min(_epoch_error(solution, index, time), UNKNOWN_PHASE)
        / signal.frequency
        * span,
        shape="orbit" if is_orbit else "eclipses" if main_dip(signal) else "wave",
    )
