"""Proposers of a new signal that follows a curve, or of another curve for one."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from ..components.model import SAME, Lines, Model, Signal
from ..components.steady import ZERO, Steady
from ..curves import Kind
from ..solve.fitting import gaussian_fit, restored, roughness
from ..solve.score import Fit
from .dips import eclipse_trial, likeliest_curve, other_profile, trial_at_minimum
from .drifting import drifting, may_drift, seems_to_drift
from .ladder import Rung, ladder
from .ledger import Rival
from .matching import Trial
from .moves import Move
from .progress import Progress
from .trials import NEARLY, best_trials, breadth, contenders, rival_trials

#: The strongest few lines are tried as other curves.
_REVISED = 3
#: The best new curve is fitted, however low its trial's score, when more than this
#: share of the samples are outliers.
_MANY_OUTLIERS = 0.05
#: Beyond this many lines, one more is no reason to seek curves again.
_FEW_LINES = 6
#: Lines are gathered up to this harmonic.
_GATHERED = 32
#: Eclipses fit poorly if they leave this many times the variance of the present noise.
_POOR = 1.4
#: A smooth wave has this many harmonics.
_SMOOTH = 3
#: A wave with more harmonics than the first figure has details that no trial matches.
#: It is tried at half its period if the odd ones are below this share of the even ones.
_DETAILED, _SLIGHT = 8, 0.1
#: These multiples of a period are tried, if one gains the second figure's odds from the
#: times of the runs.
_LONGER, _LUCKY = np.arange(1, 16, 0.5), 2.0


def with_trial(
    model: Model,
    rung: Rung,
    trial: Trial,
    like: Signal = Signal(None),  # noqa: B008
) -> Model:
    """A model with one more signal, started from a trial.

    It keeps the anchor, the drift and the wandering of a signal that it is ``like``.
    """
    setting, (frequency, zero, amplitude, *_) = model.setting, trial.first
    is_plain = not (setting.bands or like.anchor or like.is_changing)
    if trial.curve.kind is Kind.SINUSOID and is_plain:
        size = amplitude * np.exp(-2j * np.pi * zero)
        return model.with_lines(np.array([frequency]), size)
    steady = Steady.start(setting, trial.curve, trial.first, like.anchor)
    if like.steady:
        drift = like.steady.drift
        # The trial had no change of shape, and may start its cycle elsewhere.
        sizes = drift.columns.T * [1, frequency / like.frequency, 0, 0][: drift.width]
        steady = replace(steady, drift=drift._replace(sizes=sizes.ravel()))
    if (
        like.steady
        and like.has_dips
        and trial.curve.has_dips
        and frequency > like.frequency
    ):
        # The harmonics that the eclipses needed would be slow to grow again.
        order = max(
            round(like.steady.harmonics.order * like.frequency / frequency),
            steady.harmonics.order,
        )
        steady = replace(
            steady, harmonics=like.steady.harmonics._replace(sizes=np.zeros(2 * order))
        )
    model = model.adding(like._replace(steady=steady))
    return _with_eclipses_settled(model, rung) if trial.curve.has_dips else model


def _with_eclipses_settled(model: Model, rung: Rung) -> Model:
    """A model whose last signal's eclipses have their kind, and any drift.

    Under heavy tails, the samples of a poor fit would be lost as outliers.
    """
    fit, first = rung.fit, model.steady_parts[-1]
    # White noise would take the errors that samples share for harmonics.
    model = model.with_last(replace(first, most=first.harmonics.order))
    rough, covariance = gaussian_fit(model, fit, rung.spikes), fit.covariance
    noise = np.median(covariance.white) + covariance.nightly + covariance.continuum

    def refitted(steady: Steady) -> Fit:
        return gaussian_fit(
            rough.model.with_last(replace(steady, most=first.harmonics.order)),
            fit,
            rung.spikes,
        )

    def excess(one: Fit) -> float:
        return float(np.median(one.covariance.white) / noise)

    if excess(rough) > _POOR:
        other = refitted(other_profile(rough.model.steady_parts[-1], first.form))
        rough = max(rough, other, key=lambda one: one.score)
    steady = rough.model.steady_parts[-1]
    if excess(rough) > _POOR and may_drift(steady) and seems_to_drift(rough, steady):
        other = refitted(drifting(steady, rough.residual))
        # Without heavy tails, a drift would gain a little from any outlier.
        rough = other if excess(rough) > _POOR * excess(other) else rough
    model = restored(rough, rung.fit)
    steady = model.steady_parts[-1]
    curve = likeliest_curve(model.setting.prior, steady.first)[0]
    return model.with_last(replace(steady, curve=curve, most=first.most))


def add_curve(fit: Fit, progress: Progress) -> Iterator[Move]:
    """One more signal, on each rung of the ladder."""
    curves = sum(one.harmonics.order > 0 for one in fit.model.steady_parts)
    if not progress.is_due(fit, "add", curves, min(len(fit.model.lines), _FEW_LINES)):
        return
    offered: list[Trial] = []
    # The fewer the samples, the more a fit may add to a trial's score.
    least = fit.setting.prior.least + min(progress.lead, 0) - breadth(fit) / 2
    least += roughness(fit.model)
    # Trials cannot tell what a fit gains by bringing many outliers back.
    least = -math.inf if fit.covariance.chance.mean() > _MANY_OUTLIERS else least
    for rung in ladder(fit):
        for trial in best_trials(rung, least):
            if not any(trial.is_like(other) for other in offered):
                offered.append(trial)
                yield Move(with_trial(fit.model, rung, trial), added=trial.frequency)


def family_of(frequency: float, lines: Lines, reach: float = SAME / 2) -> Array:
    """Which lines are free, and near multiples of a frequency."""
    miss = (
        lines.frequency
        - np.maximum(np.rint(lines.frequency / frequency), 1) * frequency
    )
    return (np.abs(miss) < min(reach, frequency / 8)) & ~lines.is_known


def strongest(fit: Fit, count: int = _REVISED) -> Iterator[tuple[Model, Signal]]:
    """Each periodic signal and the strongest few lines, with the model that lacks it.

    A known line is as strong as any of its harmonics.
    """
    model, lines = fit.model, fit.model.lines
    for signal in (one for one in model.signals if one.is_periodic):
        yield model.without(signal), signal
    size = np.abs(lines.amplitude)
    for index in np.flatnonzero(lines.is_known):
        size[index] += size[family_of(lines.frequency[index], lines)].max(initial=0)
    # The signals that are stronger than a line take its place among the few.
    order, others = (
        np.argsort(-size, kind="stable"),
        [one.variance for one in model.ranking()],
    )
    rank = np.arange(size.size) + np.sum(size[order, None] ** 2 / 2 < others, axis=1)
    order = order[rank <= count]
    for index in order[lines.frequency[order] > fit.setting.prior.slowest / 2][:count]:
        yield model.without_lines(index), Signal(lines.steady(fit.setting, index))


def _revisions(
    rung: Rung, steady: Steady, model: Model, progress: Progress
) -> list[Trial]:
    """The trials that contend for a signal. The others go straight to the ledger."""
    waves, eclipses = rival_trials(rung, steady, model)
    chosen, every = contenders(waves, eclipses, 3), waves + eclipses
    if steady.curve.may_be_twins or any(one.curve.has_dips for one in chosen):
        # Only a fit tells whether alternate eclipses differ.
        least = NEARLY**2 * max(one.share for one in every)
        chosen += [one for one in eclipses if one.share > least and one not in chosen]
    best = max(one.score for one in every)
    progress.ledger.note_estimates(
        Rival(steady.frequency, one.frequency, best - one.score)
        for one in every
        if all(abs(one.frequency - other.frequency) > SAME for other in chosen)
    )
    return chosen


def change_curve(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Another curve for a signal: at its period, a multiple of that, or an alias.

    Lines at the new curve's harmonics become part of it.
    """
    for model, signal in strongest(fit):
        steady, frequency = signal.steady, signal.frequency
        if not steady:
            continue
        # Eclipses have no harmonic as large as their depth.
        is_small = np.abs(model.lines.amplitude) < (
            abs(steady.amplitude) / 2 if signal.has_dips else np.inf
        )
        kin = model.lines.take(family_of(frequency / 2, model.lines) & is_small)
        key = round(frequency), len(kin), steady.is_uneven
        if not progress.is_due(fit, "curve", *key):
            continue
        rung = Rung.fitted(fit, steady.values + kin.values)
        for trial in _revisions(rung, steady, model, progress):
            is_kin = family_of(min(trial.frequency, frequency), model.lines) & is_small
            is_same = trial.frequency == frequency and trial.curve is steady.curve
            if is_kin.any() or not is_same:
                start = model.without_lines(is_kin)
                new = with_trial(start, rung, trial, signal)
                yield Move(new, added=trial.frequency, removed=frequency)


def gather_harmonics(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A wave of any shape, in place of a signal and the lines at its harmonics.

    It has no harmonics above those, and so is the simpler model.
    """
    for model, signal in strongest(fit):
        steady, frequency = signal.steady, signal.frequency
        if not steady or signal.has_dips:
            continue
        order = np.rint(model.lines.frequency / frequency).astype(int)
        is_kin = family_of(frequency, model.lines) & (order <= _GATHERED)
        if is_kin.any() and progress.is_due(
            fit, "gather", round(frequency), is_kin.sum()
        ):
            order, zero = order[is_kin].clip(1), steady.core[ZERO]
            series = steady.series[: max(order.max(), steady.harmonics.order)].copy()
            series[order - 1] += model.lines.amplitude[is_kin] * np.exp(
                2j * np.pi * order * zero
            )
            wave = Steady.of_series(steady, series)
            wave = replace(wave, drift=steady.drift, most=series.size)
            new = model.without_lines(is_kin).adding(signal._replace(steady=wave))
            yield Move(new, frequency, frequency)


def halve_period(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A wave at twice the frequency, in place of one whose odd harmonics are slight."""
    for signal in (s for s in fit.signals if not (s.has_dips or s.anchor or s.width)):
        steady, frequency = signal.steady, signal.frequency
        if (
            steady
            and _is_even(steady)
            and progress.is_due(fit, "half", round(frequency))
        ):
            twice = replace(steady, core=np.r_[2 * steady.core[:2], steady.core[2:]])
            wave = Steady.of_series(
                twice, steady.series[1 : steady.harmonics.order : 2]
            )
            model = fit.model.without(signal).adding(Signal(wave))
            yield Move(model, 2 * frequency, frequency)


def _is_even(steady: Steady) -> bool:
    odd, even = (np.linalg.norm(steady.series[first::2]) for first in (0, 1))
    return steady.harmonics.order > _DETAILED and bool(odd < _SLIGHT * even)


def split_curve(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A smooth wave and eclipses in step with it, in place of a wave with a dip."""
    for signal in fit.signals if fit.setting.prior.has_eclipses else ():
        steady, frequency = signal.steady, signal.frequency
        if (
            steady
            and signal.is_detailed
            and progress.is_due(fit, "split", round(frequency))
        ):
            sizes = steady.harmonics.sizes[: 2 * _SMOOTH]
            smooth = replace(steady, harmonics=steady.harmonics._replace(sizes=sizes))
            rung = Rung.fitted(fit, narrow := steady.values - smooth.values)
            trial = eclipse_trial(rung, frequency, steady)
            whitened = rung.freed(narrow[None])[0]
            if trial.share * rung.misfit > NEARLY * whitened @ whitened:
                model = fit.model.without(signal).adding(signal._replace(steady=smooth))
                yield Move(with_trial(model, rung, trial))


def lengthen_period(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Eclipses at a multiple of a signal's period, if the runs were timed for those."""
    runs, is_light = fit.setting.runs, fit.setting.prior.has_eclipses
    for model, signal in strongest(fit, 1) if is_light and runs.ends.size else ():
        steady, frequency = signal.steady, signal.frequency
        if not steady or steady.anchor:
            continue
        lowest, trials = fit.setting.times[steady.values.argmin()], frequency / _LONGER
        odds = np.array([runs.log_watched(one, one * lowest) for one in trials])
        key = round(frequency), steady.drift.order > 0
        if odds.max() > odds[0] + _LUCKY and progress.is_due(fit, "watch", *key):
            rung = Rung.fitted(fit, steady.values)
            trial = trial_at_minimum(rung, trials[odds.argmax()], steady)
            yield Move(
                with_trial(model, rung, trial, signal), trial.frequency, frequency
            )


def tie_bands(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Amplitudes and phases of their own in each band, for the lines."""
    if fit.setting.bands and len(fit.model.lines):
        yield Move(fit.model.with_lines_as_signals())
