"""The best pair of eclipses at trial frequencies, from the samples binned in phase."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels import screening
from ..components.steady import AMPLITUDE, ZERO, Steady
from ..curves import DELAY, RADIUS, RATIO, WIDTH, Curve, Population
from ..prior import ECLIPSES, HARMONICS, TRANSIT, Prior, student
from .ladder import Rung
from .matching import Trial, log_evidence

#: A dip in bins of phase, and its square.
_TAPS = (-np.exp(-0.5 * (np.arange(-3, 4) / 1.15) ** 2)) ** np.array([[1], [2]])
#: The bins in a cycle, for the narrowest dip and the widest.
_FINEST, _COARSEST = 512, 8
#: The half width of that dip at half its depth, in bins.
_HALF_WIDTH = 1.35
#: Half an eclipse's duration over that half width, for the trials of each kind.
_PARTIAL, _TOTAL = (1.5, 2.1), (1.0, 1.45)
#: One over this times the half duration is about the order of an eclipse's harmonics.
_SHARPNESS = 4.0
#: The parameters that tell the kinds of eclipses apart, and their errors in a trial.
_TELLING = {WIDTH: 0.2, RATIO: 0.06, DELAY: 0.002}
_ERRORS = np.array(list(_TELLING.values()))
#: Minus the log Occam factor of a dip's width and profile.
OCCAM = 2.0
#: A second dip within this many bins of phase 1/2 is taken to lie there.
_CENTRED = 1.5
#: Where dips are expected, a peak counts as one of this share of its height.
_PEAKS = 0.6
#: The odds against a second dip: half a cycle from the first, and elsewhere.
_SECOND = 2.0, 7.0


def _binned(rung: Rung, frequency: Array) -> tuple[Array, Array, Array]:
    """Each frequency's score, its bins in a cycle, and `dip_evidence`'s dips."""
    setting = rung.setting
    # A dip must be wide enough to hold a sample or two.
    finest = int(np.clip(2 ** (setting.y.size.bit_length() + 1), _COARSEST, _FINEST))
    bins = finest >> np.arange((finest // _COARSEST).bit_length())
    dips, peaks = (
        np.empty((frequency.size, bins.size, 2, 3)),
        1.0 if rung.has_peaks else _PEAKS,
    )
    response = rung.response(frequency[:, None] * bins / 12)
    screening.dip_evidence(
        frequency, setting.times, rung.rows, response, _TAPS, finest, peaks, dips
    )
    one, two = dips[..., 0, 0], dips[..., 1, 0]
    apart = np.abs((dips[..., 1, 1] - dips[..., 0, 1]) % 1 - 0.5)
    # Two that nearly touch are one wider dip.
    shares = np.minimum([one, one + two * (apart < 0.4)], screening.MOST)
    # More than all is explained only where red noise defeats the response.
    shares *= one < 2
    scores = log_evidence(
        shares, rung.freedom, (bins / (_SHARPNESS * _PARTIAL[1])) ** 2
    )
    scores[1] -= np.where(apart * bins < _CENTRED, *_SECOND)
    dips[..., 1, 2] *= scores[1] > scores[0]
    scores = scores.max(axis=0)
    rows, best = np.arange(frequency.size), scores.argmax(axis=1)
    log_prior = setting.prior.log_frequency(HARMONICS.population, frequency)
    return scores[rows, best] + log_prior, bins[best], dips[rows, best]


def dip_scores(rung: Rung, frequency: Array) -> Array:
    """About the log-evidence for eclipses at each frequency."""
    return _binned(rung, frequency)[0]


@lru_cache(maxsize=8)
def _kinds(curves: tuple[Curve, ...]) -> tuple[list[Curve], Population, Array, Array]:
    """The curves with eclipses, their populations, and their priors on `_TELLING`."""
    kinds = [curve for curve in curves if curve.has_dips]
    forms = np.array([curve.form[:2] for curve in kinds])[..., list(_TELLING)]
    population = Population(*np.transpose([curve.population for curve in kinds]))
    return kinds, population, forms[:, 0], np.hypot(forms[:, 1], _ERRORS)


def likeliest_curve(prior: Prior, first: list[float]) -> tuple[Curve, float]:
    """The kind of eclipses that best suits some parameters, and its log prior."""
    (frequency, _, depth), form = (
        first[: AMPLITUDE + 1],
        np.array(first[AMPLITUDE + 1 :]),
    )
    curves, population, mean, spread = _kinds(tuple(prior.curves))
    precision, logs = student(mean - form[list(_TELLING)], spread**-2)
    totals = (logs + np.log(precision * _ERRORS**2) / 2).sum(axis=1)
    totals += prior.log_frequency(population, frequency)
    totals += prior.log_amplitude(population, depth)
    return curves[totals.argmax()], float(totals.max())


def profiles(half_width: float) -> Array:
    """Forms of partial and of total eclipses, about this wide at half their depth.

    A fit seldom finds its way from the one kind to the other.
    """
    forms = np.repeat([ECLIPSES.form.mean, TRANSIT.form.mean], len(_PARTIAL), axis=0)
    forms[:, WIDTH], forms[:, RATIO:] = np.log(half_width * np.r_[_PARTIAL, _TOTAL]), 0
    return forms


def other_profile(steady: Steady, start: Array) -> Steady:
    """Fitted eclipses as total ones if their ``start`` was partial, and the reverse."""
    is_partial = bool(
        start[RADIUS] > (ECLIPSES.form.mean + TRANSIT.form.mean)[RADIUS] / 2
    )
    form = (ECLIPSES, TRANSIT)[is_partial].form.mean.copy()
    form[WIDTH] = start[WIDTH] + math.log(_TOTAL[0] / _PARTIAL[0]) * (
        2 * is_partial - 1
    )
    form[[RATIO, DELAY]] = steady.form[[RATIO, DELAY]]
    first = [
        *steady.core[: AMPLITUDE + 1],
        *form.clip(steady.curve.form.lower, steady.curve.form.upper),
    ]
    return replace(
        Steady.start(steady.setting, steady.curve, first, steady.anchor),
        drift=steady.drift,
    )


def _best_fit(
    rung: Rung, frequency: float, choices: list[tuple[float, Array]]
) -> tuple[int, float, float]:
    """The place of the best of some zeros and forms, its share, and its depth."""
    turns = frequency * rung.setting.times
    rows = rung.freed(
        np.vstack(
            [ECLIPSES(turns - zero, form, slopes=False) for zero, form in choices]
        )
    )
    along, norm = rows @ rung.values, np.einsum("ij,ij->i", rows, rows) + TINY
    best = int((along**2 / norm).argmax())
    depth = along[best] / norm[best]
    return best, min(depth * along[best] / rung.misfit, screening.MOST), depth + TINY


def best_profile(rung: Rung, frequency: float, zero: float, forms: Array) -> Trial:
    """The eclipses of one of these forms that best fit at one frequency and phase."""
    forms = np.clip(forms, ECLIPSES.form.lower, ECLIPSES.form.upper)
    form = forms[_best_fit(rung, frequency, [(zero, form) for form in forms])[0]]
    zeros = zero + math.exp(form[WIDTH]) / 4 * np.arange(-1, 2)
    best, share, depth = _best_fit(rung, frequency, [(one, form) for one in zeros])
    first = [frequency, zeros[best], depth, *form]
    curve, log_prior = likeliest_curve(rung.setting.prior, first)
    score = log_prior + rung.setting.prior.log_rank(
        curve.population, first[AMPLITUDE], rung.is_first
    )
    sharpness = (_SHARPNESS * math.exp(form[WIDTH])) ** -2
    score += log_evidence(share, rung.freedom, sharpness)
    return Trial(float(score), share, curve, first)


def _nearest_eclipse(steady: Steady, time: float) -> float:
    """The middle of a signal's eclipse if a time lies near one, and else that time."""
    late = (
        steady.frequency * time
        - steady.core[ZERO]
        - np.array([0, 0.5 + steady.form[DELAY]])
    )
    late = min(late - np.rint(late), key=abs)
    return time - late / steady.frequency * (abs(late) < steady.half_duration)


def eclipse_trial(rung: Rung, frequency: float, like: Steady | None = None) -> Trial:
    """The best eclipses near a frequency.

    Those of a fitted signal, ``like``, lend their profile, and hold the frequency.
    """
    near = np.array([frequency])
    for step in () if like else (0.04, 0.008):
        near = near[0] + step * np.arange(-3, 4)
        near = near[[dip_scores(rung, near).argmax()]]
    _, (bins,), (((_, zero, depth), (_, later, second)),) = _binned(rung, near)
    forms, delay = profiles(_HALF_WIDTH / bins), (later - zero) % 1 - 0.5
    zero += len(_TAPS.T) // 2 / bins
    if like and like.curve.has_dips:
        zero = near[0] * _nearest_eclipse(like, zero / near[0])
        forms = np.vstack([forms, like.form])
        forms[-1, WIDTH] += math.log(near[0] / like.frequency)
    forms[:, RATIO:] = 0
    forms[:, DELAY] = delay * bool(second and abs(delay) * bins > _CENTRED)
    forms[:, RATIO] = second / (depth + TINY)
    return best_profile(rung, near[0], zero, forms)


def trial_at_minimum(rung: Rung, frequency: float, wave: Steady) -> Trial:
    """One eclipse, where the samples show a wave's minimum and as wide as that.

    Binned dips need samples beside them, which an observer of minima does not take.
    """
    seen, phase = wave.values, wave.modulation(rung.setting.times, 0)[0]
    away = np.abs((phase - phase[seen.argmin()] + 0.5) % 1 - 0.5)
    width = away[seen >= (seen.min() + seen.max()) / 2].min() + ROUNDING
    ratio = frequency / wave.frequency
    zero = (phase[seen.argmin()] + wave.core[ZERO]) * ratio
    return best_profile(rung, frequency, zero % 1, profiles(width * ratio))


def twin_trial(rung: Rung, steady: Steady) -> Trial:
    """Two like eclipses at twice the period, in place of a signal's one."""
    dip = np.sign(steady.amplitude) * (np.median(steady.cycle) - steady.cycle)
    forms = profiles(max(np.mean(dip > dip.max() / 2), 1 / dip.size) / 4)
    if steady.curve.has_dips:
        forms = np.vstack([forms, steady.form])
        forms[-1, WIDTH] -= math.log(2)
    forms[:, RATIO:], forms[:, RATIO] = 0, 1
    zero = steady.core[ZERO] + dip.argmax() / dip.size * (not steady.curve.has_dips)
    return best_profile(rung, steady.frequency / 2, zero / 2, forms)
