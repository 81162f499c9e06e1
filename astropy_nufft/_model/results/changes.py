"""A series segment by segment: one signal's changes, or its whole spectrum.

Both start from the fit to the whole series, which has told lines from their aliases
better than any one segment could.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels.phase import TwoDouble
from ..._kernels.sums import fourier_sums
from ..components.steady import Steady
from .carrier import Carrier
from .ephemeris import ephemeris_of
from .periods import mean_part
from .solution import Solution

#: A segment needs this many samples that count.
_FEWEST = 4
#: Their phases are all one if the determinant of their fit is below this share.
_ONE_PHASE = 1e-6
#: By default a segment has at least these cycles, samples and chi-square of the signal,
#: and the span holds between these many.
_EACH, _SEGMENTS = np.array([4, 25, 100]), (3, 200)


class Track(NamedTuple):
    """One entry a segment, in the data's scale. Phases refer to the first sample."""

    amplitude: Array
    amplitude_error: Array
    phase: Array
    phase_error: Array
    period: Array
    period_error: Array
    n_samples: Array


def _segments(solution: Solution, centres: Array, length: float) -> list[slice]:
    times = solution.setting.sampling.times
    edges = np.searchsorted(
        times, centres[:, None] + np.array([-0.5, 0.5]) * length + 1e-13
    )
    edges[centres + length / 2 > times[-1] - 1e-12, 1] = times.size
    edges[centres - length / 2 < times[0] + 1e-12, 0] = 0
    return [slice(*pair) for pair in edges]


def track(carrier: Carrier, frequency: float, centres: Array, length: float) -> Track:
    """A carrier in each segment, with phases against a frequency near its own.

    Times and frequencies are in the model's units.
    """
    solution, cycle, order = carrier.solution, carrier.cycle, carrier.order
    setting, turns = solution.setting, carrier.turns
    # This is 2 pi for a sinusoid, and the fit is then that of its cosine and sine.
    pace = np.std(np.diff(cycle)) * cycle.size / np.std(cycle)
    rows = np.array([carrier.curve(turns), carrier.slope(turns) / pace])
    rows = np.vstack([rows * carrier.ties[0][setting.band], carrier.values])
    rows = carrier.factor.whiten(rows)
    places = np.array([carrier.common_turns, setting.times])
    out = np.full((7, centres.size), np.nan)
    for i, part in enumerate(_segments(solution, centres, length)):
        out[0, i] = (~solution.is_outlier[part]).sum()
        gram = rows[:, part] @ rows[:, part].T
        # Samples that all share one phase give no amplitude.
        least = _ONE_PHASE * gram[:2, :2].trace() ** 2
        if out[0, i] < _FEWEST or np.linalg.det(gram[:2, :2]) <= least:
            continue
        inverse = np.linalg.inv(gram[:2, :2])
        found = complex(*inverse @ gram[:2, 2])
        cos, sin = np.cos(angle := np.angle(found)), np.sin(angle)
        turn = np.array([[cos, sin], [-sin, cos]])
        errors = np.sqrt(np.diag(turn @ inverse @ turn.T))
        middle = np.average(places[:, part], 1, (rows[:2, part] ** 2).sum(axis=0))
        out[1:5, i] = abs(found), errors[0], angle, errors[1] / (abs(found) + TINY)
        out[5:, i] = middle
    count, size, size_error, angle, angle_error, middle, time = out
    is_seen = np.isfinite(angle)
    angle[is_seen] = np.unwrap(angle[is_seen])
    response = setting.sampling.response(np.array([order * frequency]))[0]
    leading = 2 * np.fft.rfft(cycle)[order] / cycle.size / response
    leading *= np.mean(carrier.ties[0] * solution.gains[:-1])
    # The first sample lies half a span before time zero.
    ahead = middle + angle / pace - frequency * (time + 0.5 / (1 + ROUNDING))
    phase = math.tau * order * ahead + np.angle(leading)
    phase -= math.tau * np.rint(
        np.median(phase[is_seen]) / math.tau if is_seen.any() else 0
    )
    periods = np.full((2, centres.size), np.nan)
    if ephemeris := ephemeris_of(carrier):
        cycles = middle + (centres - time) * carrier.frequency
        periods[:, is_seen] = ephemeris.periods(cycles[is_seen], length * frequency)
    period, period_error = periods * solution.span
    return Track(
        size * abs(leading),
        size_error * abs(leading),
        phase,
        angle_error * math.tau * order / pace,
        period,
        period_error,
        count.astype(int),
    )


def usual_segment(carrier: Carrier) -> float:
    """The shortest segment, in spans, that measures a carrier well."""
    solution, fitted = carrier.solution, carrier.fitted - carrier.fitted.mean()
    chi_square = np.sum(carrier.factor.whiten(fitted[None]) ** 2)
    totals = np.array([carrier.frequency, solution.setting.n_counted, chi_square])
    return 1 / float(np.clip((totals / _EACH).min(), *_SEGMENTS))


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
