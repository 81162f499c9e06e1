"""A solution as a list of sinusoids: its lines, and the harmonics of its signals."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels.periodic import harmonic_rows
from ..components.model import SAME, Signal
from ..components.steady import FREQUENCY
from ..series.steering import LEAST_RESPONSE
from ..solve.lines import line_cost
from .coherence import changes, half_width, wandering_series
from .combinations import Combinations
from .listing import Listing
from .periods import mean_rows
from .relations import is_daily_alias, is_noise, parents
from .solution import Solution, harmonic_count

#: The most harmonics of one signal that are listed.
_MOST = 256
#: A harmonic is listed if half the chi-square that it removes is above this.
_SEEN = 4.0
#: The standard deviation of a phase about which nothing is known.
_UNKNOWN = np.pi / np.sqrt(3)
#: A rival is named while the odds against it are under this.
_UNDECIDED = 100.0
#: A wandering signal's peak reaches this many half widths. A line that is further than
#: the second figure from any other, in cycles over the span, is a mode of its own.
_WIDTHS, _RESOLVED = 5.0, 6.0


class Sinusoids(NamedTuple):
    """One entry for each. Frequencies count cycles over the span."""

    frequency: Array
    frequency_error: Array
    #: Complex and in the samples' units, with a column for each band and their mean.
    amplitude: Array
    amplitude_error: Array
    #: The error of the phase at the first sample.
    phase_error: Array
    #: Over the mean amplitude of the noise's periodogram (Breger et al. 1993).
    snr: Array
    false_alarm: Array
    #: The competing frequency, or NaN.
    alias: Array
    probability: Array
    is_known: Array
    is_steady: Array

    def take(self, rows: Array | slice) -> "Sinusoids":
        return Sinusoids(*(column[rows] for column in self))


def _aliases(listing: Listing, index: int, order: Array) -> tuple[Array, Array]:
    """The competing frequency and the probability, for some harmonics of a signal.

    A harmonic is right under each rival that has a multiple at its frequency.
    """
    solution, rivals = listing.solution, listing.odds.rivals[index]
    signals, frequency = solution.fit.signals, order * solution.frequencies[index]
    reach = SAME + 2 * (signals[index].width if index < len(signals) else 0)
    ratio = frequency[:, None] / rivals.frequency
    miss = np.abs(ratio - np.rint(ratio)) * rivals.frequency
    against = rivals.probability * (
        miss > reach * np.maximum(order[:, None], ratio.clip(1, 2))
    )
    probability = 1 - against.sum(axis=1)
    likeliest = np.c_[against, probability / _UNDECIDED].argmax(axis=1)
    alias = order * np.append(rivals.frequency, np.nan)[likeliest]
    return alias, probability * listing.credence[index]


def _of_lines(listing: Listing) -> Sinusoids:
    solution, fit = listing.solution, listing.solution.fit
    lines, own, gains = fit.model.lines, slice(len(fit.signals), None), solution.gains
    size, angle = np.abs(lines.amplitude) + TINY, np.angle(lines.amplitude)
    cos, sin, zero = np.cos(angle), np.sin(angle), np.zeros(len(lines))

    def error(*gradient: Array) -> Array:
        """A standard error, from derivatives by the cosine, sine and slope
        coefficients.
        """
        g = np.array(gradient).T
        return np.sqrt(np.abs(np.einsum("ki,kij,kj->k", g, solution.line_blocks, g)))

    floor = solution.continuum.level(lines.frequency)[0] / fit.covariance.line_response(
        lines.frequency
    )
    doubts = [_aliases(listing, own.start + i, np.ones(1)) for i in range(len(lines))]
    alias, probability = np.hstack([np.zeros((2, 0)), *doubts])
    return Sinusoids(
        frequency=lines.frequency,
        frequency_error=listing.errors[own],
        amplitude=np.outer(lines.amplitude, gains),
        amplitude_error=np.outer(error(cos, -sin, zero), np.abs(gains)),
        phase_error=np.outer(
            error(-sin, -cos, zero - np.pi) / size, np.ones(gains.size)
        ),
        snr=size / np.sqrt(np.pi * floor),
        false_alarm=listing.odds.false_alarm[own],
        alias=alias,
        probability=probability,
        is_known=lines.is_known,
        is_steady=np.ones(len(lines), bool),
    )


def _with_pairs_joined(lines: Sinusoids) -> Sinusoids:
    """Two lines so close that neither's amplitude is known are one that changes."""
    size, keep = np.abs(lines.amplitude[:, -1]), np.ones(lines.frequency.size, bool)
    vague = np.flatnonzero((lines.amplitude_error[:, -1] > size) & ~lines.is_known)
    for pair in map(list, pairwise(vague[np.argsort(lines.frequency[vague])])):
        if keep[one := pair[0]] and np.ptp(lines.frequency[pair]) < SAME:
            noise = size[one] / lines.snr[one]
            total = lines.amplitude[pair].sum(axis=0)
            lines.frequency_error[one] = np.ptp(lines.frequency[pair])
            # The rate at which the phase of their sum turns.
            shares = (lines.amplitude[pair, -1] / total[-1]).real
            lines.frequency[one] = shares @ lines.frequency[pair]
            lines.amplitude[one] = total
            lines.amplitude_error[one], lines.phase_error[one] = (
                noise,
                noise / abs(total),
            )
            lines.snr[one], lines.is_steady[one] = abs(total[-1]) / noise, False
            keep[pair[1]] = False
    return lines.take(keep)


def _steady_series(solution: Solution, index: int, count: int) -> tuple[Array, Array]:
    """A signal's complex amplitudes, and their variances along and across them."""
    amplitude = np.zeros((count, solution.gains.size), complex)
    if not (steady := solution.fit.signals[index].steady):
        return amplitude, np.zeros((2, *amplitude.shape))
    times = (
        np.arange(points := min(steady.cycle.size, 16 * _MOST))
        / points
        / steady.frequency
    )
    rows = [
        np.vstack(mean_rows(steady, times, band)) for band in range(steady.ties[0].size)
    ]
    series = solution.in_bands(np.fft.rfft(rows)[..., 1 : count + 1] * (2 / points))
    series[:, 1 + FREQUENCY] = -1j * np.pi * np.arange(1, count + 1) * series[:, 0]
    amplitude = series[:, 0].T
    slopes = (
        series[:, 1:].transpose(2, 0, 1) * np.exp(-1j * np.angle(amplitude))[..., None]
    )
    parts = np.array([slopes.real, slopes.imag])
    return amplitude, np.abs((parts @ solution.posterior(index) * parts).sum(axis=-1))


def _add_wandering(
    solution: Solution, signal: Signal, amplitude: Array, variances: Array
) -> Array:
    """Make the first three harmonics those of a usual cycle, and give their ``z``."""
    fit, covariance, gains, z = (
        solution.fit,
        solution.fit.covariance,
        solution.gains,
        np.zeros(3),
    )
    rows = harmonic_rows(signal.frequency * fit.setting.times, 3)
    # About this share of the span is independent of the rest.
    share = min(1, 1 / (2 * np.pi * max(4 * signal.width, half_width(fit, signal))))
    offsets = (signal.width + 0.3) * np.sinh(np.linspace(-3, 3, 41))
    for h, (term, mean) in enumerate(
        zip(fit.terms_of(signal), wandering_series(fit, signal))
    ):
        rest = (
            covariance.mean([term]) - [mean.real, -mean.imag] @ rows[2 * h : 2 * h + 2]
        )
        coherent, square = amplitude[h] + mean * gains, 2 * rest.var() * gains**2
        size = np.sqrt(np.abs(coherent) ** 2 + square)
        amplitude[h] = size * np.exp(1j * np.angle(coherent))
        variances[0, h] += share * square / 2
        variances[1, h] += square * size**2 / (2 * np.abs(coherent) ** 2 + TINY)
        # Whittle's likelihood expects this gain from the harmonic's peak.
        frequency = np.maximum((h + 1) * signal.frequency + offsets, 0)
        own = covariance.density(frequency, [term])
        ratio = own / (
            covariance.peaks(frequency) - own + 1 / covariance.response(frequency)
        )
        # No peak, however narrow, gains more than a line of its variance would.
        most = covariance.variances[term] * covariance.weight / 2
        z[h] = min((ratio - np.log1p(ratio)) @ np.gradient(frequency), most)
    return z


def _of_signal(listing: Listing, index: int) -> Sinusoids:
    solution = listing.solution
    fit, signal, prior = solution.fit, solution.signal(index), solution.setting.prior
    squares = solution.chi_squares(signal.steady) if signal.steady else np.zeros(3)
    wanders = bool(signal.width and changes(fit, signal))
    count = max(min(harmonic_count(squares), _MOST), 3 * wanders)
    amplitude, variances = _steady_series(solution, index, count)
    order = np.arange(1, count + 1)
    frequency, z = (
        order * signal.frequency,
        fit.freedom / 2 * np.log1p(squares[:count] / fit.freedom),
    )
    if wanders:
        z[:3] += _add_wandering(solution, signal, amplitude, variances)
    size = np.abs(amplitude[:, -1]) / solution.scale
    false_alarm = prior.false_alarm(
        z - line_cost(prior, np.minimum(frequency, signal.frequency * 2), z, 0 * size)
    )
    # The strongest harmonic stands for the signal.
    main = 0 if signal.anchor else size.argmax()
    false_alarm = np.maximum(false_alarm, listing.odds.false_alarm[index])
    false_alarm[main] = listing.odds.false_alarm[index]
    alias, probability = _aliases(listing, index, order)
    errors = np.sqrt(variances)
    return Sinusoids(
        frequency=frequency,
        frequency_error=order * listing.errors[index],
        amplitude=amplitude,
        amplitude_error=errors[0],
        phase_error=np.minimum(errors[1] / (np.abs(amplitude) + TINY), _UNKNOWN),
        snr=size * np.sqrt(fit.covariance.response(frequency) / np.pi),
        false_alarm=false_alarm,
        alias=alias,
        probability=probability,
        is_known=(order == 1) & bool(signal.anchor),
        is_steady=((order > 3) & bool(signal.width)) | (not changes(fit, signal)),
    ).take((z > _SEEN) | (order == main + 1))


def _wandering_widths(solution: Solution) -> dict[int, float]:
    """The half width of each signal that wanders, or has a part that does."""
    fit, widths = solution.fit, dict[int, float]()
    for signal, parent in zip(fit.signals, parents(solution)):
        if signal.width and changes(fit, signal):
            base = solution.frequencies[parent]
            miss = abs(signal.frequency - base * round(signal.frequency / base))
            own = half_width(fit, signal) + miss / _WIDTHS
            widths[parent] = max(widths.get(parent, 0), own)
    return widths


def _one_for_each_harmonic(listing: Listing, found: Sinusoids) -> Sinusoids:
    """A wandering signal's harmonics take in the weaker entries within their peaks.

    Those are its wings, and the harmonics above the three that it has in the fit.
    """
    solution, keep = listing.solution, np.ones(found.frequency.size, bool)
    size, is_free = np.abs(found.amplitude[:, -1]), ~found.is_known
    ranks = np.argsort(found.frequency)
    gaps = np.diff(found.frequency[ranks], prepend=-np.inf, append=np.inf)
    apart = np.minimum(gaps[1:], gaps[:-1])[ranks.argsort()]
    for index, width in _wandering_widths(solution).items():
        base = solution.frequencies[index]
        order = np.maximum(np.rint(found.frequency / base), 1)
        miss = np.abs(found.frequency - order * base)
        is_inside = miss < np.minimum(
            _WIDTHS * np.maximum(order / 2, 1) * width + 1, base / 3
        )
        is_weak = size < np.sqrt(2 * solution.variances[index]) * solution.scale / order
        # A steady mode stands alone, where a wandering signal makes a cluster.
        is_inside &= is_free & (
            is_weak & (np.minimum(apart, miss) < _RESOLVED) | ~found.is_steady
        )
        for k in np.unique(order[is_inside & (order <= 2 * _RESOLVED)]):
            members = np.flatnonzero(is_inside & (order == k))
            row, total = members[size[members].argmax()], np.linalg.norm(size[members])
            keep[members], keep[row], is_free[members] = False, True, False
            found.amplitude[row] *= total / size[row]
            found.frequency[row], found.is_steady[row] = k * base, False
            doubts = _aliases(listing, index, np.array([k]))
            found.alias[[row]], found.probability[[row]] = doubts
            found.frequency_error[row] = k * listing.errors[index]
            found.false_alarm[row] = max(
                found.false_alarm[members].min(), listing.odds.false_alarm[index]
            )
    return found.take(keep)


def _before_exposure(solution: Solution, found: Sinusoids) -> Sinusoids:
    """Amplitudes and phases as they were before the exposure averaged them."""
    if not (exposure := solution.setting.sampling.exposure):
        return found
    frequency, exact = found.frequency, exposure.exact_response
    response = solution.setting.responses(frequency)
    change = np.abs(exact(frequency + found.frequency_error) - exact(frequency))
    # At a null, nothing bounds the amplitude from above.
    change = np.where(
        np.abs(response) <= LEAST_RESPONSE, 1, change[:, None] / np.abs(response)
    )
    amplitude = found.amplitude / response
    error = np.hypot(
        found.amplitude_error / np.abs(response), change * np.abs(amplitude)
    )
    return found._replace(amplitude=amplitude, amplitude_error=error)


def tied(solution: Solution, found: Sinusoids, related: Combinations) -> Sinusoids:
    """The sinusoids, with each combination at the frequency that its parents give it.

    Each keeps its phase in the middle of the samples, where that is best known.
    """
    parents, factors = related
    frequency = factors @ found.frequency[parents]
    error = np.sqrt(factors**2 @ found.frequency_error[parents] ** 2)
    # A curve's harmonics are tied already.
    is_moved = ~np.isclose(frequency, found.frequency, ROUNDING, 0)
    is_moved &= related.is_combined & ~found.is_known
    arm = math.tau * solution.span * (solution.weights @ solution.setting.times + 0.5)
    turn = np.exp(1j * arm * (found.frequency - frequency) * is_moved)
    own = found.amplitude_error / (np.abs(found.amplitude) + TINY)
    return found._replace(
        frequency=np.where(is_moved, frequency, found.frequency),
        frequency_error=np.where(is_moved, error, found.frequency_error),
        amplitude=found.amplitude * turn[:, None],
        phase_error=np.where(
            is_moved[:, None], np.hypot(own, arm * error[:, None]), found.phase_error
        ),
    )


def sinusoids_of(listing: Listing) -> Sinusoids:
    """Every sinusoid in the samples' units, with phases at the first sample.

    Events, mere humps of the continuum and daily aliases of a signal have none.
    """
    solution, span = listing.solution, listing.solution.span
    is_hump, is_listed = is_noise(solution), ~is_daily_alias(solution)
    parts = [
        _of_signal(listing, i)
        for i, signal in enumerate(solution.fit.signals)
        if is_listed[i] and signal.is_periodic and (signal.steady or not is_hump[i])
    ]
    lines = _of_lines(listing).take(is_listed[len(solution.fit.signals) :])
    lines = _with_pairs_joined(lines)
    found = Sinusoids(*map(np.concatenate, zip(lines, *parts)))
    found = _before_exposure(solution, _one_for_each_harmonic(listing, found))
    # The first sample is half a span, or pi radians a cycle, before time zero.
    turn = np.exp(-1j * np.pi * found.frequency / (1 + ROUNDING))
    return found._replace(
        frequency=found.frequency / span,
        frequency_error=found.frequency_error / span,
        amplitude=found.amplitude * turn[:, None],
        alias=found.alias / span,
    )
