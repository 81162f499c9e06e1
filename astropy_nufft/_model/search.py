"""The one loop: take the best move that any proposer offers, until none gains."""

import math
from collections.abc import Callable, Iterable, Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base.progress import report, watching
from .inputs.setting import Setting
from .propose import (
    boxes,
    curves,
    drift,
    events,
    gains,
    jumps,
    lines,
    noise,
    offsets,
    orbits,
    paths,
    pattern,
    ramps,
    uneven,
    wandering,
)
from .propose.ledger import Ledger, Offer
from .propose.moves import Move
from .propose.progress import Progress
from .series.steering import Known
from .solve.fitting import adapted, fitted, held_parts, polished, roughness
from .solve.score import Fit
from .solve.start import first_fit

Proposer = Callable[[Fit, Progress], Iterable[Move]]
Stage = tuple[Proposer, ...]

MENDING: Stage = (
    lines.drop_lines,
    lines.swap_aliases,
    curves.tie_bands,
    gains.change_gains,
)
GROWING: Stage = (
    curves.change_curve,
    curves.gather_harmonics,
    curves.halve_period,
    curves.lengthen_period,
    curves.split_curve,
    orbits.let_precess,
    wandering.change_wandering,
    wandering.join_wandering,
    drift.follow_wandering,
    drift.let_drift,
    drift.split_drift,
    uneven.let_eclipses_differ,
    wandering.let_wander,
    noise.drop_changes,
    curves.add_curve,
    lines.add_lines,
    lines.add_line,
    wandering.add_wandering,
    offsets.change_small_offsets,
    jumps.change_jumps,
    ramps.change_ramps,
    pattern.change_pattern,
    noise.change_noise,
    boxes.add_transit,
)
DOUBTING: Stage = (
    noise.drop_signal,
    events.single_events,
    ramps.ramps_for_signal,
    noise.add_structure,
    lines.swap_mirrors,
)
LOOKING_AHEAD: Stage = (
    paths.resolve_changes,
    paths.add_hidden_lines,
    paths.regrow_aliases,
    uneven.add_uneven_eclipses,
)
#: Proposers in one stage compete. A stage is asked only when those before it have
#: nothing to gain, so the cheap come first and the costly last.
STAGES = (
    MENDING,
    (lines.add_strong_lines, noise.gather_modes),
    GROWING,
    DOUBTING,
    LOOKING_AHEAD,
)

#: A move must gain this much more than the score may be out.
_LEAST_GAIN = 0.2
#: A fit is left rough once it is sure to trail the best by this much.
_BEHIND = 12.0


class Found(NamedTuple):
    fit: Fit
    ledger: Ledger
    #: What the score gained at the end, if the noise could do without a continuum.
    relief: float = 0.0


def _offers(fit: Fit, stage: Stage, progress: Progress) -> list[Offer]:
    """The moves of a stage's proposers, each fitted and scored."""
    held, offers, progress.added = held_parts(fit), [], []
    least = roughness(fit.model) - _BEHIND
    for proposer in stage:
        progress.trial = None
        for move in (m for m in proposer(fit, progress) if m.hope > least):
            goal = fit.evidence + progress.lead + least
            new = fitted(adapted(move.model, fit), goal, held)
            offers.append(Offer(move, new, progress.trial))
            progress.added += [move.added] * bool(
                new.score > fit.score and move.added > 0
            )
            progress.lead = max(progress.lead, new.score - fit.score)
    return sorted(offers, key=lambda offer: -offer.fit.score)


def _precision(fit: Fit) -> float:
    """How far a score may be out. That of fine structure is only approximate."""
    rough = math.sqrt(abs(fit.score - fit.evidence)) / 2
    return _LEAST_GAIN + roughness(fit.model) + rough


def _best_move(fit: Fit, stage: Stage, progress: Progress) -> Fit:
    """The best fit that a stage leads to, which may be the one that it starts from."""
    progress.lead = 0.0
    offers, least = _offers(fit, stage, progress), fit.score + _precision(fit)
    gainers = [offer for offer in offers if offer.fit.score > least]
    best = polished(gainers[0].fit, bool(held_parts(fit))) if gainers else fit
    if best.score <= least:
        progress.ledger.note_refusals(fit, offers)
        return fit
    progress.forget(*(offer.trial for offer in gainers[1:]))
    progress.ledger.note_choice(fit, offers)
    return best


def _climb(fit: Fit, stages: tuple[Stage, ...], ledger: Ledger) -> Fit:
    progress, turn = Progress(ledger), 0
    while turn < len(stages) and not fit.is_exact:
        report(fit.model.frequencies.size, "signals")
        before, fit = fit, _best_move(fit, stages[turn], progress)
        turn = turn + 1 if fit is before else 0
    return fit


@watching()
def search(setting: Setting, stages: tuple[Stage, ...] = STAGES) -> Found:
    """The best model of a series, with what was learned of its rivals.

    A continuum stays in the noise until the end, since it could not grow back.
    """
    ledger = Ledger()
    fit = _climb(polished(first_fit(setting), False), stages, ledger)
    fit = jumps.with_followed(fit)
    last = _best_move(fit, (noise.white_noise,), Progress())
    return Found(last, ledger, last.score - fit.score)


def search_at(setting: Setting, frequency: float) -> Found:
    """The best model with one signal, at a frequency that is given."""
    setting = replace(setting, known=Known(np.array([frequency]), np.zeros(1)))
    stages = (curves.change_curve,), (jumps.change_jumps, noise.change_noise)
    return search(setting, stages)


def one_more(found: Found) -> Iterator[Found]:
    """The models with one more signal, however short of significance, best first."""
    fit, progress, prior = found.fit, Progress(), found.fit.setting.prior
    progress.lead = -math.inf
    stage = curves.add_curve, lines.add_line, wandering.add_wandering, boxes.add_transit
    offers = [
        offer
        for offer in _offers(fit, () if fit.is_exact else stage, progress)
        if max(prior.slowest, prior.lowest) <= offer.move.added <= prior.top
    ]
    for place, offer in enumerate(offers):
        (ledger := copy(found.ledger)).note_choice(fit, offers[place:])
        new = _climb(offer.fit, ((curves.change_curve,),), ledger)
        ledger.note_absence(Offer(offer.move, new, None), fit)
        yield Found(new, ledger)
