"""A series segment by segment: one line's amplitude and phase, or its whole spectrum.

Both start from the fit to the whole series, which has told lines from their aliases
better than any one segment could.
"""

from typing import NamedTuple

import numpy as np

from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels.phase import TwoDouble
from ..._kernels.sums import fourier_sums
from ..components.steady import Steady
from ..noise.covariance import learned
from .periods import mean_part
from .solution import Solution

#: A segment needs this many samples that count.
_FEWEST = 4
#: Sidebands lie on both sides of their line, and differ by at most this factor.
_UNEQUAL = 3.0
#: Lines this close to the tracked one, in cycles over the span, may be that very line.
_OWN = 0.5


class Track(NamedTuple):
    """One entry a segment, in the data's scale. Phases refer to the first sample."""

    amplitude: Array
    amplitude_error: Array
    phase: Array
    phase_error: Array
    n_samples: Array


def _segments(solution: Solution, centres: Array, length: float) -> list[slice]:
    times = solution.setting.sampling.times
    edges = np.searchsorted(
        times, centres[:, None] + np.array([-0.5, 0.5]) * length + 1e-13
    )
    edges[centres + length / 2 > times[-1] - 1e-12, 1] = times.size
    edges[centres - length / 2 < times[0] + 1e-12, 0] = 0
    return [slice(*pair) for pair in edges]


def _own_values(solution: Solution, frequency: float, length: float) -> Array:
    """The line at this frequency, with its drift and its sidebands, at the samples."""
    fit, sampling, cycles = (
        solution.fit,
        solution.setting.sampling,
        solution.sinusoids[0],
    )
    amplitude = (
        solution.sinusoids[1][:, -1] * sampling.response(cycles) / solution.gains[-1]
    )
    distance, size = np.abs(cycles - frequency), np.abs(amplitude)
    own = (distance < _OWN) & (distance == distance.min(initial=np.inf))
    if not own.any():
        return np.zeros(sampling.times.size)
    is_known = np.isin(cycles, fit.model.lines.frequency[fit.model.lines.is_known])
    near = np.flatnonzero(~own & (distance < 1 / length) & ~is_known)
    mirror = np.abs(2 * cycles[own][0] - cycles[near])
    # The partner may be a fitted line, or lie just below the threshold.
    sums = sampling.analyse(mirror, fit.covariance.weighed)[0]
    partner = 2 * np.abs(sums) / fit.covariance.line_response(mirror)
    is_there = (np.abs(mirror[:, None] - cycles) < _OWN) & ~own
    partner = np.maximum(partner, (is_there * size).max(axis=1, initial=0))
    own[near] = (partner > size[near] / _UNEQUAL) & (partner < size[near] * _UNEQUAL)
    values = sampling.synthesise(cycles[own], amplitude[own])
    for steady in fit.model.steady_parts:
        order = max(round(frequency / steady.frequency), 1)
        if (
            abs(order * steady.frequency - frequency) < _OWN
            and order < steady.cycle.size / 2
        ):
            for sign, part in (1, steady), (-1, mean_part(steady)):
                phase, gain = part.modulation(sampling.times, 0)
                wave = steady.series[order - 1] * np.exp(2j * np.pi * order * phase)
                values += sign * gain * wave.real
    return values


def track(solution: Solution, frequency: float, centres: Array, length: float) -> Track:
    """Times and frequencies are in the model's units."""
    setting, covariance = solution.setting, solution.fit.covariance
    sampling = setting.sampling
    values = solution.fit.residual + _own_values(solution, frequency, length)
    if terms := covariance.wandering_terms:
        # A harmonic that wanders is what is tracked, and no part of the noise.
        nearest = max(
            terms, key=lambda i: covariance.density(np.array([frequency]), [i])[0]
        )
        values = values - covariance.mean(set(terms) - {nearest})
        covariance = learned(setting, solution.noise, covariance.noise, [], 0)
    values = setting.sign * values
    rows = np.vstack([sampling.design(np.array([frequency]), None), values])
    rows = covariance.factor.whiten(rows)
    out = np.full((5, centres.size), np.nan)
    for i, part in enumerate(_segments(solution, centres, length)):
        out[4, i] = (~solution.is_outlier[part]).sum()
        gram = rows[:, part] @ rows[:, part].T
        # Samples that all share one phase give no amplitude.
        if (
            out[4, i] < _FEWEST
            or np.linalg.det(gram[:2, :2]) < 1e-6 * gram[:2, :2].trace() ** 2
        ):
            continue
        inverse = np.linalg.inv(gram[:2, :2])
        cos, sin = inverse @ gram[:2, 2]
        size, angle = np.hypot(cos, sin), np.arctan2(-sin, cos)
        turn = np.array(
            [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        )
        errors = np.sqrt(np.diag(turn @ inverse @ turn.T))
        out[:4, i] = size, errors[0], angle, errors[1] / (size + TINY)
    response = sampling.response(np.array([frequency]))[0]
    out[:2] *= solution.scale / abs(response)
    out[2] += np.pi * (response < 0) - np.pi * frequency / (1 + ROUNDING)
    if (is_seen := np.isfinite(out[2])).any():
        phase = np.unwrap(out[2, is_seen])
        out[2, is_seen] = phase - 2 * np.pi * np.rint(np.median(phase) / (2 * np.pi))
    return Track(out[0], out[1], out[2], out[3], out[4].astype(int))


def _hann(offset: Array) -> Array:
    """The transform of a Hann window, at offsets in cycles over its length."""
    return np.sinc(offset) + (np.sinc(offset - 1) + np.sinc(offset + 1)) / 2


def _drift_sums(
    steady: Steady, frequency: Array, centre: float, length: float
) -> Array:
    """What a drift adds to one segment's amplitudes, as even samples would show it."""
    highest = frequency.max() + steady.frequency * (steady.harmonics.order + 2)
    offset = np.linspace(-0.5, 0.5, int(highest * length) + _FEWEST**2) * length
    change = steady.at(centre + offset, 0) - mean_part(steady).at(centre + offset, 0)
    weights = np.cos(np.pi * offset / length) ** 2
    change *= 2 * weights / weights.sum()
    return fourier_sums(TwoDouble.of(offset), change, frequency.max(), frequency.size)(
        frequency
    )


def spectrogram(
    solution: Solution, frequency: Array, centres: Array, length: float
) -> Array:
    """Amplitudes through a Hann window: the lines' as even samples would show them,
    plus those of the residual."""
    noisy, sampling = solution.fit.residual, solution.setting.sampling
    drifting = [one for one in solution.fit.model.steady_parts if one.drift.order]
    out = np.full((centres.size, frequency.size), np.nan)
    both = np.r_[solution.sinusoids[0], -solution.sinusoids[0]]
    amplitude = np.r_[solution.sinusoids[1][:, -1], solution.sinusoids[1][:, -1].conj()]
    beam = _hann((both[:, None] - frequency) * length)
    # Near the exposure's nulls, the residual would be all noise.
    response = sampling.response(frequency)
    response = np.copysign(np.maximum(np.abs(response), 0.1), response)
    for row, centre, part in zip(out, centres, _segments(solution, centres, length)):
        weights = solution.weights[part]
        if (weights > 0).sum() < _FEWEST:
            continue
        weights = weights * (
            1.001 + np.cos(2 * np.pi * (sampling.times[part] - centre) / length)
        )
        weights /= weights.sum()
        residual = solution.gains[-1] * (noisy[part] - weights @ noisy[part])
        t = TwoDouble.of(sampling.times[part] - centre)
        sums = fourier_sums(t, weights * residual, frequency.max(), frequency.size)
        turned = amplitude * np.exp(2j * np.pi * both * centre)
        drifts = sum(_drift_sums(one, frequency, centre, length) for one in drifting)
        rest = (2 * sums(frequency) + solution.gains[-1] * drifts) / response
        row[:] = np.abs(turned @ beam + rest)
    return out
