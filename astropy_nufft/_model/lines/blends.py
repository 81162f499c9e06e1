"""Lines that are closer than the search resolves, and lines that are not steady."""

from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from .envelope import Changing, Envelope, Steady
from .fitter import Fitter, survivors
from .joint import Model, refit

#: Lines this close, in cycles over the span, are looked at together, up to this width.
_CHAIN, _WIDEST = 2.0, 14.0
#: A lone line is looked at if the residual shows a change in it with this ``z``.
_SUSPECT = 7.0
#: The most clusters that are looked at, and the most lines that one is resolved into.
_MOST, _RESOLVED = 16, 3
#: The fewest cycles that a line needs to have an envelope.
_FEWEST_CYCLES = 4.0
#: Prior, in chi-square: the price of a second line, beyond that of its parameters; of
#: each further one; and of a line's changing.
_SECOND, _FURTHER, _CHANGING = 6.0, 20.0, 8.0
#: A changing line's cluster is replaced if that removes this much chi-square.
_WORTH = 15.0
#: A blend is gross if it leaves this share of the whole misfit.
_GROSS = 0.05
#: A line counts as steady if it changes by less than this share of its amplitude.
_STEADY = 0.01


class Unsteady(NamedTuple):
    #: The frequencies of the model's lines that together describe it.
    members: Array
    line: Changing


def _clusters(model: Model) -> list[Array]:
    """The places of the lines that deserve a look, strongest first."""
    problem, order = model.problem, np.argsort(model.frequency)
    sampling, frequency = problem.data.sampling, model.frequency
    shapes = np.polynomial.legendre.legvander(2 * sampling.times, 2).T[1:]
    rows = shapes * model.weighed * np.sqrt([[3], [5]])
    sums = np.vstack([sampling.analyse(frequency, row) for row in rows])
    z = (np.abs(sums) ** 2).sum(axis=0) / (
        model.noise * problem.noise.response(frequency)
    )
    clusters = [
        members
        for members in np.split(
            order, np.flatnonzero(np.diff(frequency[order]) > _CHAIN) + 1
        )
        if (members.size > 1 or z[members[0]] > _SUSPECT)
        and members.min() >= model.n_known
        and frequency[members].min() > _FEWEST_CYCLES
        and np.ptp(frequency[members]) < _WIDEST
    ]
    clusters.sort(key=lambda members: -np.abs(model.amplitude[members]).max())
    return clusters[:_MOST]


def _cost(fit: Steady) -> float:
    count = fit.frequency.size
    extra = _SECOND * (count > 1) + _FURTHER * max(count - 2, 0)
    return fit.misfit + fit.occam + extra


def _judged(envelope: Envelope) -> tuple[Steady | None, Array, Changing | None]:
    """Better lines for a cluster, the ``z`` of each, and any changing line."""
    own = envelope.as_fitted
    fits = [envelope.steady(own.frequency[[np.abs(own.amplitude).argmax()]])]
    for _ in range(min(own.frequency.size, _RESOLVED - 1)):
        fits.append(envelope.split(fits[-1]))
    steady, changing = min(fits, key=_cost), envelope.best_changing()
    if changing.misfit + changing.occam + _CHANGING < min(_cost(own), _cost(steady)):
        comb = (
            envelope.comb(changing) if changing.misfit < own.misfit - _WORTH else None
        )
        count = (comb or own).frequency.size
        return comb, np.full(count, envelope.total / 2), changing
    # Lines that the search could resolve have been judged by it already.
    is_close = np.diff(steady.frequency).min(initial=1) < 0.55
    is_simpler = steady.frequency.size < own.frequency.size
    is_simpler = is_simpler and np.diff(own.frequency).min() < 1
    if _cost(steady) > _cost(own) - 2 or not (is_close or is_simpler):
        return None, np.zeros(0), None
    misfits = np.minimum.accumulate([envelope.total, *(fit.misfit for fit in fits)])
    gains = -np.diff(misfits)[: steady.frequency.size] / 2
    return steady, gains[np.argsort(np.argsort(-np.abs(steady.amplitude)))], None


def resolve_blends(
    fitter: Fitter, model: Model, z: Array, levels: Array, least: float = 0.0
) -> tuple[Model, Array, tuple[Unsteady, ...]]:
    """The model with close pairs separated, its lines' ``z``, and the unsteady lines.

    ``levels`` is the noise at each line, over what the model assumes. A line that
    changes stays in the model as a cluster that describes it. Clusters whose misfit is
    below ``least`` are passed over.
    """
    for is_last in False, False, True:
        if not len(model) or model.is_exact or (is_last and least):
            break
        unsteady, keep, new = [], np.ones(len(model), bool), []
        is_member = np.zeros(len(model), bool)
        for members in _clusters(model):
            level = float(levels[members].mean())
            if (envelope := Envelope(model, members, level)).misfit < least:
                continue
            better, gains, changing = _judged(envelope)
            if changing and (members.size > 1 or changing.change > _STEADY):
                unsteady.append(Unsteady(model.frequency[members], changing))
                # No one member is needed, but the line is.
                is_member[members] = True
                z = np.where(np.isin(np.arange(z.size), members), gains[0], z)
            elif changing:
                continue
            if better and not is_last:
                keep[members] = False
                # The weaker lines were sought within one cycle, and not the whole band.
                gains = gains + (gains < gains.max()) * (fitter.prices.threshold - 5)
                new.append(
                    (better.frequency, better.amplitude, gains, level + 0 * gains)
                )
        if not new:
            return model, z, tuple(unsteady)
        old = model.frequency[keep], model.amplitude[keep], z[keep], levels[keep]
        frequency, amplitude, z, levels = map(np.concatenate, zip(old, *new))
        model = fitter.relearn(refit(model.problem, frequency, amplitude))
        # Lines that only patched up a blend are now idle.
        margin, others = np.full(len(model), np.inf), np.flatnonzero(~is_member[keep])
        margin[others] = fitter.prices.margins(model)[others] + 3
        keep = survivors(model, margin)
        if not keep.all():
            model, z, levels = fitter.subset(model, keep), z[keep], levels[keep]
    return model, z, ()


def without_gross_blends(fitter: Fitter, model: Model) -> Model:
    """What a blend leaves would otherwise pass for bursts, or a changing scatter."""
    ones = np.ones(len(model))
    return resolve_blends(fitter, model, ones, ones, _GROSS * model.freedom)[0]
