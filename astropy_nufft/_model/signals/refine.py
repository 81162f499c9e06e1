"""Choices within a signal's prior: its kind of shape, and its free harmonics."""

from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from .fit import Fit
from .shapes import Measure, kinds_of
from .signal import Signal, harmonic_rows

#: Prior: the free harmonics' variances fall by a factor of e over one of these numbers
#: of orders, and end at `_REACH` times that.
_KNEES, _REACH = (1, 2, 4, 8, 16, 32), 4
#: Prior: together they have one of these shares of the shape's own rms, and
#: seldom much more than the usual one.
_SIZES, _USUAL_SIZE = 10 ** np.arange(-3.5, 0.1, 0.25), 0.3
#: Prior: the odds that a signal has them. An orbit's shape is exact.
_ODDS, _ORBIT_ODDS = 1.0, 0.01
#: Prior: where two halves look alike, odd harmonics may be this weak in variance.
_ODD = 1e-3
#: The most values in the free harmonics' rows.
_HELD = 2**24
#: Over fewer cycles than this, free harmonics would only mimic the continuum.
_FEWEST_CYCLES = 3.0


def best_kind(fit: Fit, index: int) -> Fit:
    """The fit with the kind that suits a signal's shape best."""
    signal, first = fit.signals[index], fit.starts[index]
    measure, own = signal.setting.measure, signal.kind
    kinds = kinds_of(own.family, measure)
    places = slice(first + signal.shape_places.start, first + signal.shape_places.stop)
    # The likelihood of the shape is its posterior less its prior.
    posterior = np.linalg.inv(fit.covariance[places, places])
    curvature = posterior - np.diag(fit.precision[places])
    gradient = posterior @ fit.step[0][places] - (fit.precision * fit.pull)[places]
    pull = np.array([kind.mean for kind in kinds]) - signal.shape
    precision = np.array([kind.spread for kind in kinds]) ** -2
    matrix = curvature + precision[:, None] * np.eye(gradient.size)
    gradient = gradient + precision * pull
    step = np.linalg.solve(matrix, gradient[..., None])[..., 0]
    odds = (step * gradient - precision * pull**2 + np.log(precision)).sum(axis=1)
    odds = (odds - np.linalg.slogdet(matrix)[1]) / 2
    best = int(np.argmax(odds + np.log([kind.share(measure) for kind in kinds])))
    if kinds[best] is own:
        return fit
    change = np.zeros(signal.parameters.size)
    change[signal.shape_places] = step[best]
    trial = fit.replaced(index, replace(signal, kind=kinds[best]).moved(change))
    return max(fit, trial.converged(), key=lambda one: one.evidence)


def _profiles(signal: Signal, knee: int, most: int) -> list[Array]:
    """Shares of the variance for each cosine and sine."""
    order = np.repeat(np.arange(1, min(_REACH * knee, most) + 1), 2)
    profiles = [np.exp(-order / knee)]
    if signal.kind.is_double and knee > 1:
        profiles.append(profiles[0] * np.where(order % 2, _ODD, 1))
    return [2 * profile / profile.sum() for profile in profiles]


def best_harmonics(fit: Fit, index: int) -> Fit:
    """The fit with the free harmonics that the evidence favours for a signal."""
    signal, bare = fit.signals[index], fit
    if signal.free.size:
        bare = fit.replaced(index, signal.with_free(np.zeros(0), np.zeros(0), 0.0))
    setting, root = signal.setting, np.sqrt(fit.weights / fit.tails.scale)
    band = setting.bands.index if setting.bands else 0
    phase, gain = signal.phase(setting.times, band), signal.ties[0][band]
    size = np.std(signal.curve(np.arange(256) / 256))
    top = setting.nyquist if setting.is_small else setting.data.sampling.cadence
    most = min(top / signal.frequency, _HELD / 2 / phase.size, phase.size)
    if signal.frequency < _FEWEST_CYCLES:
        most = 0
    odds = _ORBIT_ODDS if setting.measure is Measure.VELOCITY else _ODDS

    # The weights are those of the whole fit, which knows best what is far out.
    others = bare.rows * root
    gram = others @ others.T
    matrix = gram[:-1, :-1] + np.diag(bare.precision + 1e-12 * gram.diagonal()[:-1])
    gradient = gram[-1, :-1] + bare.precision * bare.pull
    step = np.linalg.solve(matrix, gradient)
    misfit = gram[-1, -1] + bare.precision @ bare.pull**2 - gradient @ step
    freedom, least = fit.target.freedom, fit.target.least_scale / fit.tails.scale
    misfit = max(misfit, least * freedom)

    best, choice, trend = 0.0, None, -np.inf
    for knee in _KNEES if most >= 2 else ():
        profiles = _profiles(signal, knee, int(most))
        rows = harmonic_rows(phase, profiles[0].size // 2) * gain
        rows = fit.target.noise.covariance.whiten(rows) * root
        cross = rows @ others.T
        along = np.linalg.solve(matrix, cross[:, :-1].T)
        normal = rows @ rows.T - cross[:, :-1] @ along
        right, gained = cross[:, -1] - cross[:, :-1] @ step, -np.inf
        for profile in profiles:
            spread = size * np.sqrt(profile)
            values, vectors = np.linalg.eigh(normal * spread * spread[:, None])
            values, seen = np.maximum(values, 0), (right * spread) @ vectors
            scale = np.full((_SIZES.size, 1), misfit / freedom)
            for _ in range(4):
                ratio = _SIZES[:, None] ** 2 / scale
                shrunk = seen * ratio / (1 + ratio * values)
                left = np.maximum(
                    misfit - shrunk @ seen, max(1e-9 * misfit, least * freedom)
                )
                scale = left[:, None] / freedom
            gains = freedom * np.log(misfit / left) - np.log1p(ratio * values).sum(
                axis=1
            )
            gains = gains / 2 - (_SIZES / _USUAL_SIZE) ** 2 / 2
            i = int(gains.argmax())
            # Neighbouring knees are much alike, so each stands for a third of them.
            share = np.log(np.exp(gains - gains[i]).mean() * odds / 3)
            rarity = (_SIZES[i] / _USUAL_SIZE) ** 2 / 2
            gained = max(gained, gains[i])
            if gains[i] + share > best:
                best, sizes = gains[i] + share, spread * (vectors @ shrunk[i])
                choice = _SIZES[i] * spread, sizes, share - rarity, step - along @ sizes
        if profiles[0].size // 2 == int(most) or (
            knee > 1 and gained < max(trend, 0) + 1
        ):
            break
        trend = max(trend, gained)
    if choice is not None:
        moved = bare.signals[index].moved(choice[3][bare.places(index)])
        bare = bare.replaced(index, moved.with_free(*choice[:3]))
    return fit if bare is fit else max(fit, bare.converged(), key=lambda f: f.evidence)


def refined(fit: Fit, index: int) -> Fit:
    return best_harmonics(best_kind(fit, index), index)
