"""The optimiser: Gauss-Newton steps of the signals, with scoring steps of the noise."""

import math
from dataclasses import replace

import numpy as np

from ..._base.typing import TINY, Array
from ..components.model import Model
from ..noise.parameters import FIRST_TAILS, Noise
from .score import Fit, Shares, scored

#: Steps end when they promise less log-evidence than this, or more in a long series.
_TOLERANCE = 0.3
#: Lines that are solved in parts leave a score uncertain, by the square of their number
#: over this.
_LINES = 55
#: The most steps of a fit.
_STEPS = 20
#: The shortest step, as a share of a whole one.
_SHORTEST = 0.05
#: At least this share of the samples is taken to be left to the noise.
_FREE = 0.15
#: The noise takes two steps for each of the signals' while they promise this much.
_FAR = 20.0
#: What a move leaves alone is held, if its derivatives would have this many values.
JOINT = 200_000
#: The noise is guessed anew if a move changes the residual's variance by this factor.
_CHANGED = 1.6
#: A start takes the noise to have this variance, to hold a pattern to its prior.
_RIDGE = 0.1
#: A fit that only seeks a start ends when a step promises this much for each sample.
_ROUGH = 0.005


def _shortened(fit: Fit, share: float) -> Model:
    """The next model, but only part of the way there."""
    now, then = fit.model, fit.next
    signals = tuple(
        b._replace(steady=a.steady.towards(b.steady, share))
        if a.steady and b.steady and a.steady is not b.steady
        else b
        for a, b in zip(now.signals, then.signals)
    )
    return then._replace(
        offsets=now.offsets + share * (then.offsets - now.offsets),
        signals=signals,
        lines=now.lines.towards(then.lines, share),
        noise=then.noise._replace(x=now.noise.x + share * (then.noise.x - now.noise.x)),
    )


def held_parts(base: Fit) -> Shares:
    """The steady parts and lines that are too costly to fit again in every trial."""
    count = sum(share.parameters for share in base.shares.values())
    return base.shares if count * base.residual.size > JOINT else {}


def roughness(model: Model) -> float:
    """How far a model's many lines may put its score out."""
    return (len(model.lines) / _LINES) ** 2


def fitted(
    model: Model,
    goal: float = -math.inf,
    held: Shares | None = None,
    tolerance: float = 0.0,
) -> Fit:
    """The best fit near a model. It is left rough if ``goal`` is out of its reach."""
    count, held = model.setting.n_counted, held or {}
    used = model.offsets.size + 3 * len(model.lines) + 6 * len(model.steady_parts)
    is_rough = any(one not in held for one in model.steady_parts) or len(model.lines)
    # A rough start must not make far-out samples of a signal, so the noise lags.
    fit = scored(
        model, max(count - used, count * _FREE), 0 if is_rough else _STEPS, held
    )
    usual = _TOLERANCE * math.sqrt(max(count / 1000, 1))
    tolerance = tolerance or max(usual, roughness(model) / 2)
    share, gain = 1.0, math.inf
    for _ in range(_STEPS):
        hope = fit.evidence + 3 * fit.promise + max(gain, 0)
        if fit.promise * share < tolerance or hope < goal or share < _SHORTEST:
            break
        trial = fit.next if share == 1 else _shortened(fit, share)
        steps = int(fit.promise > _FAR)
        new = scored(trial, max(fit.freedom, count * _FREE), steps, held)
        gain = new.evidence - fit.evidence
        is_kept = gain > min(fit.promise * share / 8, 4 * tolerance)
        share = min(2 * share, 1.0) if is_kept else share / 4
        fit = new if gain > -tolerance / 2 else fit
    return fit


def polished(fit: Fit, was_held: bool) -> Fit:
    """The fit with nothing held, once its noise has settled.

    A term that vanishes does so slowly, and a move must not gain by that alone.
    """
    fit = fitted(fit.model) if was_held else fit
    if not fit.covariance.is_fading:
        return fit
    faded = fit.next._replace(noise=fit.next.noise.less(math.inf))
    new = scored(faded, fit.freedom, 2, {})
    return polished(new, False) if new.score > fit.score + _TOLERANCE else fit


def levelled(model: Model) -> tuple[Model, Array]:
    """A model whose offsets suit its signals, by least squares; and its residual."""
    rows, rest = model.setting.nuisance.rows, model.residual()
    weighed = rows / (model.setting.stated + 1)
    sampling, normal = model.setting.sampling, weighed @ rows.T
    # Within a few hours of each night, a pattern's harmonics are nearly alike. Small
    # groups add up to their common level.
    own = np.r_[sampling.small_rows, sampling.pattern_rows]
    normal[own, own] += model.setting.nuisance.precision[own] * _RIDGE
    change = np.linalg.lstsq(normal, weighed @ rest)[0]
    return model._replace(offsets=model.offsets + change), rest - change @ rows


def relevelled(model: Model, base: Fit) -> Model:
    """A model whose setting has other nuisance rows, with offsets for those."""
    setting = model.setting
    model, _ = levelled(model._replace(offsets=np.zeros(len(setting.nuisance.rows))))
    # The filter would follow what a poor start leaves of a jump, and so hide it.
    fit = scored(
        model._replace(noise=model.noise.gaussian()), base.freedom, 0, base.shares
    )
    model = model._replace(offsets=fit.next.offsets)
    return model._replace(noise=model.noise.within(setting, model.residual()))


def adapted(model: Model, base: Fit) -> Model:
    """A changed model, with offsets and a noise that suit what it leaves.

    Noise that is far too high would keep the signal, and noise that is far too low
    would make outliers of it. A model with another setting comes with both.
    """
    if model.setting is not base.setting:
        return model
    rest, before = model.residual(), base.residual.var()
    if 1 / _CHANGED < np.mean(rest**2) / (np.mean(base.residual**2) + TINY) < _CHANGED:
        return model
    model, rest = levelled(model)
    if rest.var() < before:
        return model._replace(noise=model.noise.within(model.setting, rest))
    return model._replace(
        noise=model.noise.raised(model.setting, rest, rest.var() - before)
    )


def gaussian_fit(model: Model, base: Fit, spikes: Array) -> Fit:
    """A changed model, fitted with no heavy tails to the data less their ``spikes``.

    A rough start would otherwise make outliers of an eclipse. A continuum could follow
    it too, so the noise is white, unless the continuum is the larger.
    """
    setting = replace(base.setting, y=base.setting.y - spikes)
    model, rest = levelled(model._replace(setting=setting))
    is_red = base.covariance.is_red or model.wandering_parts
    is_larger = is_red and _CHANGED * rest.var() > base.residual.var()
    noise = (
        model.noise.covering(setting, rest) if is_larger else model.noise.white(rest)
    )
    model, tolerance = model._replace(noise=noise.gaussian()), 2 + _ROUGH * rest.size
    return fitted(model, held=held_parts(base), tolerance=tolerance)


def restored(rough: Fit, base: Fit) -> Model:
    """The model of a `gaussian_fit`, with the data and the noise terms of ``base``."""
    model, noise = rough.next, base.model.noise
    x = (
        model.noise.x
        if model.noise.n_terms
        else noise.within(rough.setting, rough.residual).x
    )
    return model._replace(
        setting=base.setting, noise=Noise(x, np.minimum(noise.tails, FIRST_TAILS))
    )


def settled(model: Model, base: Fit, spikes: Array) -> Model:
    """A changed model, brought near its optimum by a `gaussian_fit`."""
    return restored(gaussian_fit(model, base, spikes), base)
