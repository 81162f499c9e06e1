"""The frequencies worth a closer look, from sums of a scan's harmonics."""

import math

import numpy as np

from ..._base.config import conf
from ..._base.typing import TINY, Array
from ..._kernels import periodic, screening
from ..components.model import SAME
from ..inputs.scan import OVERSAMPLING, highest_peaks
from ..inputs.setting import CELLS
from ..prior import HARMONICS
from .ladder import Rung

#: Up to this many harmonics are summed: in any series, and in one so skewed that it may
#: hold eclipses. That takes this many standard errors of the skewness.
_ORDERS, _SKEWED_ORDERS, _SKEWED = 4, 32, 4.0
#: This over the square of the number of samples is how many single peaks are sifted,
#: up to the second figure. With few samples, many frequencies fit about as well.
_SIFTED, _MOST_SIFTED = 1.5e6, 2000
#: This over the number of samples is how many more peaks of the longer sums are taken.
#: A few samples in eclipse line up by chance at many frequencies.
_FOLDED = 15_000
#: The harmonics' variances in the screening: those of a smooth and of a sharp curve.
_ORDER = np.arange(1.0, 9)
_PROFILES = np.array([(_ORDER < 4) * _ORDER**-4, _ORDER**-2])
_PROFILES /= _PROFILES.sum(axis=1, keepdims=True)


def first_of_each(frequency: Array, apart: float) -> Array:
    """Which frequencies lie this far from all those before them."""
    is_first = np.empty(frequency.size, bool)
    screening.mark_first(np.array(frequency, float), float(apart), is_first)
    return is_first


def distinct(frequency: Array, scores: Array, count: int, apart: float = SAME) -> Array:
    """The places of the best frequencies that differ from each other, best first."""
    order = np.argsort(-scores, kind="stable")[: 12 * count]
    return order[first_of_each(frequency[order], apart)][:count]


def is_skewed(rung: Rung) -> bool:
    values = rung.values
    skewness = np.mean(values**3) / (np.mean(values**2) + TINY) ** 1.5
    skewness = abs(skewness) if rung.has_peaks else -skewness
    return bool(skewness > _SKEWED * math.sqrt(6 / values.size))


def trial_frequencies(rung: Rung, count: int, is_sparse: bool) -> Array:
    """The highest peaks in the sums of 1, 2, 4 ... harmonics, ``count`` for each.

    A series that ``is_sparse`` needs the harmonics above the range too.
    """
    setting, prior = rung.setting, rung.setting.prior
    # Above a cadence's Nyquist frequency every peak has a mirror image below it.
    top = min(prior.top, prior.cadence)
    reach = max(setting.scans.top, min(2 * top * is_sparse, conf.max_size / CELLS))
    power = rung.scan(min(reach, max(prior.cadence, 2)))
    for steady in rung.fit.model.steady_parts:
        step = steady.frequency * OVERSAMPLING
        if steady.harmonics.order and step > 15:
            near = np.arange(step + 0.5, power.size - 2, step).astype(int)
            power[near[:, None] + range(-2, 3)] = 1.0
    # A strong signal outside the range is fitted too, or its aliases would be.
    found = [highest_peaks(power[: int(setting.scans.top * OVERSAMPLING)], 3, 1)[0]]
    sums, sifted = power.copy(), min(int(_SIFTED / rung.fit.freedom**2), _MOST_SIFTED)
    for octave in range((_SKEWED_ORDERS if is_skewed(rung) else _ORDERS).bit_length()):
        order = 2**octave
        end = int(min(top * order * OVERSAMPLING + 3, sums.size))
        start = max(min(int(prior.lowest * order * OVERSAMPLING), end) - 1, 0)
        if octave:
            periodic.add_harmonics(power, octave, sums, end)
        most = (
            count + sifted // order**2 + (order > _ORDERS) * _FOLDED // setting.y.size
        )
        peaks = highest_peaks(sums[start:end], most, order)[0]
        found.append((peaks + start / OVERSAMPLING) / order)
    return np.concatenate(found)


def wave_scores(rung: Rung, frequency: Array) -> Array:
    """About the log-evidence for a wave of any shape at each frequency."""
    flat, out = frequency.ravel(), np.empty((frequency.size, len(_PROFILES), 2))
    response = rung.response(flat[:, None] * _ORDER)
    screening.harmonic_evidence(
        flat, rung.setting.times, rung.rows, response, _PROFILES, rung.freedom, out
    )
    # Occam's factor for the frequency.
    scores = (out[..., 0] - np.log1p(out[..., 1] * rung.freedom) / 2).max(axis=1)
    scores += rung.setting.prior.log_frequency(HARMONICS.population, flat)
    return scores.reshape(frequency.shape)


def refined(rung: Rung, frequency: Array) -> Array:
    """Each frequency at the top of its own peak."""
    for step in 0.12, 0.03:
        near = frequency[:, None] + step * np.arange(-2, 3)
        frequency = near[range(len(near)), wave_scores(rung, near).argmax(axis=1)]
    return frequency
