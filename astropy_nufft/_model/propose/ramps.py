"""Proposers of ramps beside gaps, as an instrument makes when it warms or settles."""

from collections.abc import Iterable, Iterator

import numpy as np

from ..._base.typing import TINY, Array
from ..components.model import Model
from ..inputs.sampling import Ramp
from ..prior import RAMP_SCALES
from ..solve.fitting import relevelled
from ..solve.score import HELD, Fit
from .ladder import Rung
from .moves import Move
from .progress import Progress

#: A ramp with a lower ``z**2`` under the present noise is not worth a fit.
_PROMISING = 20.0
#: Every ramp has faded after this many samples.
_REACH = int(5 * RAMP_SCALES[-1])


def _likeliest(fit: Fit, signal: Array | float = 0.0) -> list[Ramp]:
    """The ramps that stand out, each after the larger ones have been taken off.

    They are sought in what the fit would leave without its own, and any ``signal``.
    """
    sampling, found = fit.setting.sampling, list[Ramp]()
    own, factor = sampling.ramp_rows, Rung.fitted(fit, has_peaks=True).factor
    values = fit.model.offsets[own] @ fit.setting.nuisance.rows[own]
    weighed = factor.weigh(factor.whiten((values + fit.residual + signal)[None]))[0]
    scales, weights = sampling.step * RAMP_SCALES, {}

    def best(side: int, edge: int) -> tuple[float, Ramp]:
        ramps = [Ramp(edge, side * scale) for scale in scales]
        if side not in weights:
            # The noise is alike at every edge, so one of them gives the weights.
            rows = factor.whiten(sampling.ramp_values(ramps, sampling.times))
            weights[side] = np.einsum("ij,ij->i", rows, rows) + TINY
        times, pull = (a[edge::side][:_REACH] for a in (sampling.times, weighed))
        gains = (sampling.ramp_values(ramps, times) @ pull) ** 2 / weights[side]
        return gains.max(), ramps[gains.argmax()]

    edges = [(side, at) for side, row in zip((1, -1), sampling.edges) for at in row]
    ranks = sorted(((best(*edge)[0], edge) for edge in edges), reverse=True)
    for edge in [edge for gain, edge in ranks if gain > _PROMISING][
        : HELD // values.size
    ]:
        gain, ramp = best(*edge)
        if gain > _PROMISING:
            row = sampling.ramp_values([ramp], sampling.times)
            pull, row = row[0] @ weighed, factor.whiten(row)
            weighed -= pull / (row[0] @ row[0]) * factor.weigh(row)[0]
            found.append(ramp)
    return found


def _with_ramps(fit: Fit, model: Model, ramps: Iterable[Ramp]) -> Model:
    setting = fit.setting.with_ramps(tuple(sorted(ramps)))
    return relevelled(model._replace(setting=setting), fit)


def change_ramps(fit: Fit, progress: Progress) -> Iterator[Move]:
    """The ramps that a fit needs, in place of its own."""
    sampling = fit.setting.sampling
    key = sampling.ramps, sampling.jumps, len(fit.signals)
    if fit.setting.may_ramp and progress.is_due(fit, "ramps", *key):
        ramps = _likeliest(fit)
        if set(ramps) != set(sampling.ramps):
            yield Move(_with_ramps(fit, fit.model, ramps))


def ramps_for_signal(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Ramps in place of a signal that shows mostly beside the gaps."""
    sampling = fit.setting.sampling
    for signal in fit.signals if fit.setting.may_ramp else ():
        if (signal.anchor and signal.is_periodic) or signal.frequency > sum(
            map(len, sampling.edges)
        ):
            continue
        if ramps := _likeliest(fit, fit.values(signal)):
            model = _with_ramps(fit, fit.model.without(signal), ramps)
            yield Move(model, removed=signal.frequency, has_events=signal.has_dips)
