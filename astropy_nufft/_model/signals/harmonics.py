"""Signals as lists of sinusoids, with an amplitude and a phase in each band."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .coherence import frequency_error
from .covariance import DECAY, VARIANCES
from .fit import Fit
from .found import Found
from .measures import chi_squares, harmonic_count, wandering_series
from .steady import FREQUENCY, Steady

#: A cycle is sampled at this many points.
_POINTS = 1024


class Harmonics(NamedTuple):
    """One entry a sinusoid, in the model's units. Phases refer to the first sample."""

    frequency: Array
    frequency_error: Array
    #: Complex, with a column for each band and then one for their mean.
    amplitude: Array
    amplitude_error: Array
    phase_error: Array
    snr: Array
    false_alarm: Array
    #: The same harmonic of the signal's rival, or NaN.
    alias: Array
    probability: Array


def _with_mean(series: Array) -> Array:
    return np.concatenate([series, series.mean(axis=0, keepdims=True)])


def _steady(steady: Steady, count: int, scales: Array) -> tuple[Array, Array]:
    """Each harmonic in each band and their mean; and those by each parameter."""
    times = np.arange(_POINTS) / _POINTS / steady.frequency
    rows = np.empty((scales.size, 1 + steady.parameters.size, _POINTS))
    for band, block in enumerate(rows):
        block[0] = steady.fill(times, np.full(_POINTS, band), block[1:])
    series = np.fft.rfft(rows)[..., 1 : count + 1] * (2 / _POINTS)
    series = _with_mean(series * scales[:, None, None])
    series[:, 1 + FREQUENCY] = -1j * np.pi * np.arange(1, count + 1) * series[:, 0]
    return series[:, 0].T, series[:, 1:].transpose(2, 0, 1)


def _amplitudes(fit: Fit, index: int, count: int, scales: Array) -> tuple[Array, ...]:
    """The mean cycle's complex amplitudes, and relative errors along and across."""
    signal, scales = fit.signals[index], scales * fit.setting.gains
    amplitude = np.zeros((count, scales.size + 1), complex)
    variances = np.zeros((2, *amplitude.shape))
    if signal.wandering is not None:
        sizes, own = _with_mean(scales), slice(min(count, 3))
        amplitude[own] = np.outer(wandering_series(fit, index)[own], sizes)
        # The mean is that of about as many independent cycles as coherence times.
        share = min(2 * np.exp(-signal.wandering[DECAY]), 1)
        spread = share * np.exp(signal.wandering[VARIANCES][own])
        variances[:, own] = np.outer(spread, sizes**2)
    if signal.steady:
        steady, slopes = _steady(signal.steady, count, scales)
        amplitude, own = amplitude + steady, fit.places(index)
        slopes = slopes * np.exp(-1j * np.angle(amplitude))[..., None]
        variances = np.array(
            [
                np.abs((part @ fit.posterior[own, own] * part).sum(axis=-1))
                for part in (slopes.real, slopes.imag)
            ]
        )
    return amplitude, *np.sqrt(variances) / (np.abs(amplitude) + 1e-300)


def _of_signal(found: Found, index: int, scales: Array) -> Harmonics:
    fit, odds = found.fit, found.odds[index]
    signal = fit.signals[index]
    count = min(harmonic_count(fit, signal), _POINTS // 4)
    amplitude, size_error, phase_error = _amplitudes(fit, index, count, scales)
    order, z = np.arange(1, count + 1), chi_squares(fit, signal)[:count] / 2
    # The first sample is half a span before time zero.
    turn = np.exp(-1j * np.pi * order * signal.frequency / (1 + 1e-9))
    # The strongest harmonic stands for the signal. The others lie at known frequencies.
    false_alarm = np.maximum(odds.false_alarm if odds else 0.0, np.exp(-z))
    frequency, chance = order * signal.frequency, np.ones(count)
    alias = np.full(count, np.nan)
    if odds:
        false_alarm[z.argmax()] = odds.false_alarm
        # A harmonic is right under each rival that has a multiple at its frequency.
        others = odds.frequency
        miss = frequency[:, None] - np.rint(frequency[:, None] / others) * others
        is_shared = np.abs(miss) < 0.5 * order[:, None]
        is_shared[:, 0] = True
        chance = is_shared @ odds.probability
        if others.size > 1 and odds.probability[1] > 0.01 * odds.probability[0]:
            alias = np.where(is_shared[:, 1], np.nan, order * others[1])
    return Harmonics(
        frequency,
        order * frequency_error(fit, index),
        amplitude * (fit.setting.sign * turn[:, None]),
        size_error * np.abs(amplitude),
        phase_error,
        np.sqrt(4 * z / np.pi),
        false_alarm,
        alias,
        np.minimum(chance, 1),
    )


def harmonics(found: Found, scales: Array) -> Harmonics:
    """Those of every signal, for bands whose values were divided by ``scales``."""
    flat, wide = np.zeros(0), np.zeros((0, scales.size + 1))
    parts = [Harmonics(flat, flat, wide, wide, wide, flat, flat, flat, flat)]
    parts += [_of_signal(found, i, scales) for i in range(len(found.odds))]
    return Harmonics(*(np.concatenate(column) for column in zip(*parts)))
