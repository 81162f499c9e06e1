"""A proposer of jumps in the level: between sectors, or with no gap at all.

Each is one more offset among the nuisance.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..._base.typing import ROUNDING, TINY, Array
from ..._kernels.kalman import JUMP
from ..components.model import Model
from ..inputs.setting import Setting
from ..prior import log_jump_places, log_jump_sizes
from ..solve.fitting import fitted, held_parts, relevelled
from ..solve.score import Fit
from .gains import in_proportion
from .moves import Move
from .progress import Progress

#: Each level holds for this many samples, and nights, at least.
_SAMPLES, _NIGHTS = 10, 3
#: The most places in a group at which a faint step is tried in one move.
_MOST_PLACES = 12
#: A step with a lower ``z**2`` under the present noise is not worth a fit.
_PROMISING = 12.0
#: The levels are compared over these shares of a group's samples: the largest over
#: which the star's own level usually changes by under `_CLEAR` of the jump.
_SHARES, _CLEAR = 0.5 ** np.arange(2, 7), 1 / 3
#: A step is sharp if this share of it comes between two samples.
_SHARP = 0.7
#: Two steps undo each other if their sum is below this share of one. A level has
#: come back if it is within the second.
_UNDONE, _RETURNED = 0.03, 0.1
#: Jumps that are fitted and those that the filter follows score alike, to this much.
_ALIKE = 12.0
#: The most values in the rows that are whitened at a time.
_HELD = 2**20


def _spaced(setting: Setting, places: list[int]) -> list[int]:
    """The places that leave each level its samples. Earlier ones have the choice."""
    sampling, kept = setting.sampling, list[int]()
    for place in dict.fromkeys(places):
        own = sampling.members[sampling.given_groups[place]]
        edges = np.r_[0, np.flatnonzero(np.isin(own, kept)), own.size]
        after = np.searchsorted(edges, at := np.searchsorted(own, place), "right")
        first, last = np.array([[edges[after - 1], at], [at - 1, edges[after] - 1]])
        nights = setting.night[own[last]] - setting.night[own[first]]
        if (last - first + 1 >= _SAMPLES).all() and (nights + 1 >= _NIGHTS).all():
            kept.append(place)
    return kept


def _steepest(fit: Fit, own: Array) -> list[int]:
    """Where in a group a step would fit best, if its error were the same throughout."""
    pull, weight = (
        np.cumsum(row[own])
        for row in (fit.covariance.weighed, 1 / fit.covariance.white)
    )
    # Near the ends, white noise alone sets the error.
    bridge, mean = weight * (1 - weight / weight[-1]), np.mean(pull**2)
    score = pull**2 / (np.minimum(bridge, mean) + ROUNDING * mean + TINY)
    score[: _SAMPLES - 1] = score[-_SAMPLES:] = 0
    places, reach = list[int](), own.size // 50 + _SAMPLES
    while len(places) < _MOST_PLACES and score[at := int(score.argmax())]:
        places.append(int(own[at + 1]))
        score[max(at - reach, 0) : at + reach] = 0
    return places


def _followed(fit: Fit) -> dict[int, float]:
    """The sizes of the steps that the filter follows, each after a few outliers."""
    edges = np.diff(fit.covariance.chance > 0.5, prepend=False, append=False)
    starts, stops = np.flatnonzero(edges).reshape(-1, 2).T
    starts = starts[(stops - starts >= JUMP - 1) & (starts >= JUMP)]
    near = fit.residual.take(starts[:, None] + np.arange(-JUMP, JUMP), mode="clip")
    sizes = np.diff(np.median(near.reshape(-1, 2, JUMP), axis=2))[:, 0]
    return dict(zip(starts.tolist(), sizes))


def _steps(fit: Fit) -> dict[int, float]:
    """The sizes of the steps that the filter hides or that stand out, best first."""
    covariance, sampling, values = fit.covariance, fit.setting.sampling, fit.residual
    steps = [(1e6 + abs(size), at, size) for at, size in _followed(fit).items()]
    places = sampling.after_gaps + [
        at for own in sampling.members for at in _steepest(fit, own)
    ]
    count = max(_HELD // values.size, 1)
    for start in range(0, len(places), count):
        rows = covariance.factor.whiten(
            sampling.steps(part := places[start : start + count])
        )
        shared, whole = rows @ fit.basis.T, np.einsum("ij,ij->i", rows, rows)
        pull = rows @ covariance.residual - shared @ fit.along
        weight = np.maximum(whole - (shared**2).sum(axis=1), 1e-6 * whole)
        steps += zip(pull**2 / weight, part, pull / weight)
    return {
        at: size
        for z, at, size in sorted(steps, reverse=True)[:64]
        if z > _PROMISING and size
    }


def _lasting(fit: Fit, steps: dict[int, float]) -> list[int]:
    """The steps after which the level stays changed, whatever other sharp ones do.

    It does not if the step before or after undoes it, as in a long eclipse; or if it
    has come back by the next one, as in a sawtooth.
    """
    values, sampling = fit.without_signals, fit.setting.sampling
    sharp = [
        at for at in sorted(steps) if (values[at] - values[at - 1]) / steps[at] > _SHARP
    ]
    rest = values.copy()
    for at in sharp:
        rest -= steps[at] * sampling.steps([at])[0]
    order = sorted(steps)
    undone = {
        at
        for row in (order, sharp)
        for pair in pairwise(row)
        for at in pair
        if abs(steps[pair[0]] + steps[pair[1]]) < _UNDONE * abs(steps[at])
    }
    for pair in pairwise(sharp):
        first, last = (np.median(values[max(at - JUMP, 0) : at]) for at in pair)
        undone |= {at for at in pair if abs(last - first) < _RETURNED * abs(steps[at])}
    return [
        at
        for at, size in steps.items()
        if at not in undone
        and _lasts(fit, rest + (at in sharp) * size * sampling.steps([at])[0], at, size)
    ]


def _lasts(fit: Fit, values: Array, place: int, size: float) -> bool:
    """Whether a step in these values lasts, as that of a flare does not."""
    sampling = fit.setting.sampling
    own = sampling.members[sampling.given_groups[place]]
    values, at = values[own], int(np.searchsorted(own, place))
    for width in np.maximum(_SHARES * own.size, _SAMPLES).astype(int):
        runs = np.median(values[: own.size // width * width].reshape(-1, width), axis=1)
        if runs.size > 1 and 1.48 * np.median(np.abs(np.diff(runs))) < _CLEAR * abs(
            size
        ):
            change = np.median(values[at : at + width]) - np.median(
                values[max(at - width, 0) : max(at, 1)]
            )
            return bool(change / size > 0.5)
    return False


def _with_jumps(fit: Fit, places: list[int]) -> Model:
    """The model with these jumps in place of its own."""
    setting = fit.setting.with_jumps(tuple(sorted(places)))
    return relevelled(fit.model._replace(setting=setting), fit)


def _needed(fit: Fit) -> list[int]:
    """A fit's jumps that are worth their prior, largest first."""
    sampling = fit.setting.sampling
    own, places = sampling.jump_rows, np.array(sampling.jumps, int)
    size, spread = fit.model.offsets[own], (fit.factor.T @ fit.factor)[own, own]
    cost = np.where(
        np.isin(places, sampling.after_gaps),
        0,
        -log_jump_places(0, 0, 1, fit.residual.size),
    )
    is_kept, noise = (
        np.ones(places.size, bool),
        np.sqrt(np.median(fit.covariance.white)),
    )
    while is_kept.any():
        variance = np.where(is_kept, spread.diagonal(), 1)
        gain = (
            (size**2 / variance + np.log(variance)) / 2
            + log_jump_sizes(size, noise)
            - cost
        )
        if gain[worst := int(np.where(is_kept, gain, np.inf).argmin())] > 0:
            break
        column, is_kept[worst] = spread[worst] / variance[worst], False
        size, spread = (
            size - column * size[worst],
            spread - np.outer(column, spread[worst]),
        )
    order = np.argsort(-np.abs(size))
    return places[order[is_kept[order]]].tolist()


def change_jumps(fit: Fit, progress: Progress) -> Iterator[Move]:
    """The jumps that a fit needs, among its own, its gaps and its lasting steps."""
    setting = fit.setting
    if not (setting.may_jump and progress.is_due(fit, "jumps", len(fit.signals))):
        return
    own, gaps = list(setting.sampling.jumps), setting.sampling.after_gaps
    steps = {at: size for at, size in _steps(fit).items() if at not in own}
    lasting = _lasting(fit, steps)
    new = [at for at in steps if at in gaps or at in lasting]
    # The noise that follows one offset between sectors hides the others.
    is_hidden = fit.covariance.is_red and len(gaps) < setting.y.size / 50
    trial = _spaced(setting, [*new, *own, *gaps]) if new or is_hidden else own
    places = _needed(
        fitted(_with_jumps(fit, trial), held=held_parts(fit)) if trial != own else fit
    )
    # Offsets at every gap would also take the place of a slow continuum.
    choices = [places[: len(places) // share] for share in (1, 2, 4)]
    choices.append(_spaced(setting, [*own, *lasting]))
    for choice in {frozenset(one) for one in choices} - {frozenset(own)}:
        if choice or not places:
            yield Move(model := _with_jumps(fit, list(choice)))
            if len(choice) == len(places):
                yield from in_proportion(model, fit)


def with_followed(fit: Fit) -> Fit:
    """The fit with an offset for each lasting step that its filter follows.

    Under heavy tails the two may score alike, but Gaussian noise can follow no step.
    """
    own, steps = list(fit.setting.sampling.jumps), _followed(fit)
    steps = {at: size for at, size in steps.items() if size and at not in own}
    places = _spaced(fit.setting, [*own, *_lasting(fit, steps)])
    if not (fit.setting.may_jump and len(places) > len(own)):
        return fit
    new = fitted(_with_jumps(fit, places))
    return new if new.score > fit.score - _ALIKE else fit
