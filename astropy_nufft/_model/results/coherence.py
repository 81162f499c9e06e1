"""How long a signal keeps its phase, and so how well its frequency is known.

A damped oscillator's line has broad wings. Spots that grow and fade smoothly make a
line without them, which the oscillator fits by growing too narrow. So its decay is only
an upper limit, and the autocorrelation of the fitted signal is measured too.
"""

import math

import numpy as np

from ..._base.typing import TINY, Array
from ..._kernels.periodic import harmonic_rows
from ..components.model import Signal
from ..components.steady import FREQUENCY, ZERO, drift_rows
from ..noise.parameters import ANGULAR, VARIANCES
from ..solve.score import Fit
from .solution import Solution

#: The autocorrelation is measured in this many bins over the span, at most.
_BINS = 1024
#: A lag counts if it has this share of the pairs of bins that lag zero has.
_PAIRS = 0.15
#: The error of a mean frequency, times the root of the span and the coherence time.
#: For one damped oscillator with no noise it is 1 / (2 pi). Harmonics lower it.
_SCATTER = 0.14
#: A peak is narrow if it keeps its phase for this many cycles.
_NARROW = 20.0
#: A signal counts as steady if it drifts by less than this share of its amplitude.
_STEADY = 0.01


def _measured(fit: Fit, signal: Signal) -> float:
    """The first lag at which the fundamental's autocorrelation has fallen by e."""
    times = fit.setting.times
    own = fit.covariance.analytic(fit.terms_of(signal)[0])
    own *= np.exp(-2j * np.pi * signal.frequency * times)
    if steady := signal.steady:
        own += steady.series[0] * np.exp(-2j * np.pi * steady.core[ZERO])
    count = int(min(4 * signal.frequency + 16, _BINS))
    place = np.minimum(((times + 0.5) * count).astype(int), count - 1)
    crowd, real, imag = (
        np.bincount(place, a, count) for a in (None, own.real, own.imag)
    )
    means = (real + 1j * imag) / np.maximum(crowd, 1)
    spectra = np.abs(np.fft.fft([means, crowd > 0], 2 * count)) ** 2
    products, pairs = np.fft.ifft(spectra)[:, :count].real
    lags = np.flatnonzero(pairs > _PAIRS * pairs[0])
    levels = products[lags] / pairs[lags]
    below = np.flatnonzero(levels < levels[0] / math.e)
    if not below.size:
        return math.inf
    pair = [below[0], below[0] - 1]
    return float(np.interp(levels[0] / math.e, levels[pair], lags[pair])) / count


def _steady_share(signal: Signal) -> float:
    """The steady part's share of a wandering signal's variance."""
    assert signal.wandering is not None
    steady = signal.steady.cycle.var() if signal.steady else 0.0
    return float(steady / (steady + np.exp(signal.wandering[VARIANCES]).sum()))


def coherence_time(fit: Fit, signal: Signal) -> float:
    """The time in which a signal's autocorrelation falls by e, if it ever does."""
    if not signal.width:
        return math.inf
    share = _steady_share(signal)
    fitted = math.log((1 - share) / max(1 / math.e - share, TINY) + TINY) / (
        math.tau * signal.width
    )
    # No decay shows over a span that is shorter than it.
    return min(
        fitted if 0 < fitted < 1 and share < 1 / math.e else math.inf,
        _measured(fit, signal),
    )


def drift_size(signal: Signal) -> float:
    """The root mean square of a signal's drift, over its amplitude."""
    if not signal.steady:
        return 0.0
    drift = signal.steady.drift
    rows = drift_rows(np.linspace(-0.5, 0.5, 99), drift.order)
    return math.hypot(*((drift.columns[i] @ rows[i]).std() for i in (0, 1)))


def changes(fit: Fit, signal: Signal) -> bool:
    """Whether a signal wanders or drifts. A broad peak beneath it is only noise."""
    if not signal.width:
        return drift_size(signal) > _STEADY
    is_narrow = signal.cycles > _NARROW and 1 - _steady_share(signal) > _STEADY**2
    return not signal.steady or is_narrow or coherence_time(fit, signal) < math.inf


def half_width(fit: Fit, signal: Signal) -> float:
    """The half width of a signal's peaks in cycles over the span, or zero if steady."""
    return max(signal.width, 1 / (math.tau * coherence_time(fit, signal)))


def frequency_errors(solution: Solution) -> Array:
    """Each signal's, with any wandering or drift included."""
    fit, lines, errors = solution.fit, solution.fit.model.lines, []
    for index, signal in enumerate(fit.signals):
        if signal.steady:
            error = math.sqrt(solution.posterior(index)[FREQUENCY, FREQUENCY])
        else:
            place = fit.covariance.layout.terms[fit.terms_of(signal)[0], 2 + ANGULAR]
            error = signal.frequency * float(
                np.linalg.norm(fit.covariance.spread[:, place])
            )
        if signal.width:
            least = (1 - _steady_share(signal)) * math.sqrt(
                min(math.tau * signal.width, 1)
            )
            error = max(
                error, _SCATTER * max(least, coherence_time(fit, signal) ** -0.5)
            )
        # The mean over the span is not quite the frequency that a signal drifts about.
        error = math.hypot(error, _SCATTER * min(drift_size(signal), 1))
        errors.append(error * (not signal.anchor or signal.anchor.error > 0))
    own = np.sqrt(solution.line_blocks[:, 2, 2]) / (np.abs(lines.amplitude) + TINY)
    return np.r_[errors, own * (lines.anchors[1] > 0)]


def wandering_series(fit: Fit, signal: Signal, weights: Array | float = 1.0) -> Array:
    """The three harmonics of the mean cycle of a signal's wandering part."""
    rows = harmonic_rows(signal.frequency * fit.setting.times, 3)
    weighed = rows * weights
    normal = weighed @ rows.T
    normal += 0.02 * normal.trace() / 6 * np.eye(6)
    sizes = np.linalg.solve(normal, weighed @ fit.wandering_values(signal))
    return sizes[::2] - 1j * sizes[1::2]


def mean_wandering(fit: Fit, signal: Signal, times: Array) -> Array:
    """The mean cycle of a signal's wandering part, at any times."""
    if not signal.width:
        return np.zeros(times.size)
    turns = signal.frequency * np.outer(times, [1, 2, 3])
    return (np.exp(2j * np.pi * turns) @ wandering_series(fit, signal)).real
