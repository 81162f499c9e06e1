"""Proposers that change the noise, and those that leave a signal to it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._base.typing import TINY
from ..components.expansion import NO_EXPANSION
from ..components.model import Model, Signal
from ..noise.parameters import Noise
from ..solve.fitting import fitted, held_parts
from ..solve.lines import WHOLE
from ..solve.score import Fit
from .lines import log_bayes_factors, needed_lines
from .moves import Move
from .progress import Progress

#: A signal is tried without if its log Bayes factor seems below this, or if it has so
#: few cycles that a continuum could follow it.
_DOUBTFUL, _SLOW = 25.0, 32
#: The most lines that are tried without, one by one, unless there are very many.
_MOST_DOUBTED = 5
#: The noise is fitted from a second start when this share of the samples are outliers.
_FAR_OUT = 0.1
#: Fine structure needs this many samples to show. Lines are then shed round by round,
#: until less than the second figure's share is insignificant.
_ENOUGH, _SETTLED = 400, 0.05


def _leaving(
    fit: Fit, model: Model, frequency: float, variance: float
) -> Iterator[Move]:
    """A model that lacks a signal, with a continuum that may grow to hold it."""
    noises = [model.noise.raised(fit.setting, model.residual(), variance + TINY)]
    if fit.covariance.is_red and frequency < fit.residual.size / 8:
        noises += model.noise.enriched(frequency, variance + TINY)
    return (Move(model._replace(noise=noise), removed=frequency) for noise in noises)


def drop_signal(fit: Fit, progress: Progress) -> Iterator[Move]:
    """The model without each signal that the noise might explain as well."""
    model, lines = fit.model, fit.model.lines
    for signal in (s for s in model.signals if not (s.anchor and s.is_periodic)):
        frequency = signal.frequency
        if (
            frequency < _SLOW
            or signal.width
            or fit.log_bayes_factor(signal) < _DOUBTFUL
        ):
            yield from _leaving(
                fit, model.without(signal), frequency, fit.values(signal).var()
            )
    if 0 < len(lines) < WHOLE:
        factors = np.where(lines.frequency < _SLOW, 0, log_bayes_factors(fit))
        doubtful = np.flatnonzero((factors < _DOUBTFUL / 2) & ~lines.is_known)
        for i in doubtful[np.argsort(factors[doubtful])][:_MOST_DOUBTED]:
            variance = abs(lines.amplitude[i]) ** 2 / 2
            yield from _leaving(
                fit, model.without_lines(i), lines.frequency[i], variance
            )


def drop_changes(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Each part alone, in place of a steady signal that also drifts or wanders."""
    for signal in fit.signals:
        key = round(signal.frequency), len(fit.signals), len(fit.model.lines)
        if signal.steady and signal.is_changing and progress.is_due(fit, "parts", *key):
            parts = [Signal(replace(signal.steady, drift=NO_EXPANSION))]
            if signal.width and signal.steady.drift.order:
                parts.append(Signal(signal.steady))
            if signal.width and not (signal.has_dips or signal.anchor):
                parts.append(Signal(None, signal.wandering))
            for part in parts:
                model = fit.model.without(signal).adding(part)
                yield Move(model, signal.frequency, signal.frequency)


def change_noise(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A scatter that changes with time, and a second start among many outliers."""
    model, setting = fit.model, fit.setting
    if fit.covariance.chance.mean() > _FAR_OUT and progress.is_due(fit, "core"):
        noise = Noise.guess(setting, fit.residual - np.median(fit.residual), 0.3)
        yield Move(model._replace(noise=noise._replace(tails=model.noise.tails)))
    if (
        model.frequencies.size
        and progress.is_due(fit, "scatter")
        and (new := setting.with_scatter_of(fit.residual)) is not setting
    ):
        yield Move(model._replace(setting=new, noise=Noise.guess(new, fit.residual)))


def add_structure(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Fine structure in the continuum, in place of the signals that it explains."""
    if fit.model.has_structure or fit.freedom < _ENOUGH or fit.structure.log_odds < 0:
        return
    # A wandering signal that is no stronger than the rest is one mode among many.
    rest = fit.residual.var() - fit.covariance.white.mean()
    modes = [
        s
        for s in fit.signals
        if not (s.steady or s.is_envelope) and 2 * fit.values(s).var() < rest
    ]
    fit = fitted(
        fit.model.without(*modes)._replace(has_structure=True), held=held_parts(fit)
    )
    while len(fit.model.lines) and (keep := needed_lines(fit)).mean() < 1 - _SETTLED:
        fit = fitted(
            fit.model._replace(lines=fit.model.lines.take(keep)), held=held_parts(fit)
        )
    yield Move(fit.model)


def gather_modes(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Fine structure as soon as there are very many lines, or a hump that may be made
    of them, and not only at the end.
    """
    has_many = len(fit.model.lines) > 2 * WHOLE
    if (has_many or any(s.is_envelope for s in fit.signals)) and progress.is_due(
        fit, "structure", has_many
    ):
        yield from add_structure(fit, progress)


def white_noise(fit: Fit, progress: Progress) -> Iterator[Move]:
    """The model with no continuum, and no errors that a night shares."""
    yield Move(
        fit.model._replace(
            noise=fit.model.noise.white(
                fit.without_signals[fit.covariance.chance < 0.5]
            )
        )
    )
