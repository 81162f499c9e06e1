"""Proposers of signals whose phase and amplitude wander, as those of spots do."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY
from ..components.expansion import NO_EXPANSION
from ..components.model import APART, SAME, SIDE_PEAKS, Model, Signal, rough_place
from ..components.steady import Steady
from ..inputs.scan import OVERSAMPLING, highest_peaks
from ..meaning import Measure
from ..noise.parameters import wandering_part
from ..solve.score import Fit
from .curves import strongest, with_trial
from .frequencies import refined
from .ladder import Rung
from .ledger import Ledger, Rival
from .matching import matched
from .moves import Move
from .progress import OUTDONE, Progress
from .trials import breadth

#: The most signals with a wandering part. Each slows the noise's filter.
_MOST_WANDERING = 2
#: A continuum may be a signal if it has this share of the variance that is left. A peak
#: in it is tried if it has this share of the highest one's power.
_SHARE = 0.12
#: A signal starts with a coherence time of this share of the span, or of four cycles.
_COHERENCE = 0.2
#: Spots do not keep their phase for this many cycles.
_STEADY = 200
#: Bumps are sought with these many cycles in their coherence time, and are tried if
#: Whittle's likelihood gains this much.
_BUMP_CYCLES, _BUMP_GAIN = (3, 10, 32), 9.0
#: A continuum may hold a steady signal's changes if it has this share of its variance.
_CHANGES = 0.003
#: The strongest aliases of the sampling that are tried for a wandering signal.
_ALIASES = 2


class _Start(NamedTuple):
    frequency: float
    variance: float
    #: The cycles in a coherence time.
    cycles: float = 0.0


def _may_wander(fit: Fit) -> bool:
    return len(fit.covariance.parts) < _MOST_WANDERING and not fit.model.has_structure


def _may_be_both(fit: Fit) -> bool:
    """Whether one signal may have both parts. An orbit has no wandering one."""
    return fit.setting.measure is not Measure.VELOCITY


def _with_wandering(model: Model, start: _Start, steady: Steady | None = None) -> Model:
    """A model with a signal that wanders, in place of the lines within its peaks."""
    lines, cycles = model.lines, start.cycles or max(4, _COHERENCE * start.frequency)
    ratio, reach = lines.frequency / start.frequency, np.clip(2 / cycles, 0, APART)
    reach = min(max(reach, 2 * SIDE_PEAKS / start.frequency), 0.25)
    is_inside = (np.abs(ratio - np.rint(ratio).clip(1, 3)) < reach) & ~lines.is_known
    variance = start.variance + np.sum(np.abs(lines.amplitude[is_inside]) ** 2) / 2
    signal = Signal(steady, wandering_part(start.frequency, cycles, variance + TINY))
    return model.adding(signal)._replace(lines=lines.take(~is_inside))


def _bumps(fit: Fit, least: float) -> list[_Start]:
    """The broad peak that gains most by Whittle's likelihood, if over ``least``."""
    prior, found = fit.setting.prior, []
    top = min(prior.top, prior.cadence, prior.band)
    sums = np.cumsum(fit.scan[: int(top * OVERSAMPLING)])
    for cycles in _BUMP_CYCLES:
        ends = math.log(max(prior.lowest, 2 * cycles)), math.log(top)
        edges = np.exp(np.arange(*ends, 0.25 / cycles))
        at = np.minimum(edges * OVERSAMPLING, sums.size - 1).astype(int)
        width = np.maximum(at[2:] - at[:-2], 1)
        mean = np.maximum((sums[at[2:]] - sums[at[:-2]]) / width, 1)
        gains = width / OVERSAMPLING * (mean - 1 - np.log(mean))
        if gains.max(initial=0) > least:
            least, frequency = gains.max(), edges[[1 + gains.argmax()]]
            variance = 2 * frequency / cycles / fit.covariance.response(frequency)
            found = [_Start(frequency[0], variance[0], cycles)]
    return found


def _continuum_peaks(fit: Fit) -> list[_Start]:
    """The highest peaks of a continuum that is large enough to hold a signal."""
    covariance, prior = fit.covariance, fit.setting.prior
    if not covariance.is_red or covariance.continuum < _SHARE * fit.residual.var():
        return []
    first = max(int(max(prior.lowest, prior.slowest) * OVERSAMPLING) - 1, 0)
    power = Rung.white(fit).scan(min(prior.top, prior.cadence))
    frequency, height = highest_peaks(power[first:], 4 * breadth(fit), 0.0)
    is_high = height > _SHARE * height.max(initial=0)
    frequency, height = frequency[is_high] + first / OVERSAMPLING, height[is_high]
    # A trend makes the slowest peaks the highest, so one is chosen for its speed too.
    fastest = frequency[np.argsort(-frequency * height)[:1]]
    chosen = np.r_[frequency[:1], fastest, frequency[1 : breadth(fit) - 2]]
    return [_Start(one, covariance.continuum / 2) for one in chosen]


def add_wandering(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A wandering signal: at the highest peaks of a continuum, or at a bump."""
    # A steady signal that explains most of the continuum comes first.
    if not _may_wander(fit) or progress.lead > OUTDONE + _SHARE * fit.residual.size:
        return
    taken = [one.frequency for one in fit.signals if one.width]
    # Among gaps, lines are added a few at a time, and the scan repeats any bump. So one
    # that is made of strong lines would win, and hide them.
    repeats = max(1 / (fit.setting.sampling.step * fit.residual.size) - 1, 0)
    least = max(_BUMP_GAIN, repeats * (progress.lead - OUTDONE))
    for start in _continuum_peaks(fit) + _bumps(fit, least):
        is_new = all(abs(start.frequency / one - 1) > APART for one in taken)
        is_new &= not fit.model.is_echo(np.array([start.frequency]))[0]
        if is_new and progress.is_due(fit, "wander", rough_place(start.frequency)):
            taken.append(start.frequency)
            model = fit.model._replace(noise=fit.model.noise.less(2 * start.variance))
            yield Move(_with_wandering(model, start), added=start.frequency)


def _excess_near(fit: Fit, frequency: float) -> float:
    """The mean of the scan among a signal's side peaks, which is one for noise."""
    reach = int(2 * SIDE_PEAKS * OVERSAMPLING)
    places = int(frequency * OVERSAMPLING) + np.arange(-reach, reach + 1)
    return float(fit.scan.take(places, mode="clip").mean())


def let_wander(fit: Fit, progress: Progress) -> Iterator[Move]:
    """A wandering part for a steady signal, and one in place of it."""
    covariance = fit.covariance
    for model, signal in strongest(fit, 2) if _may_wander(fit) else ():
        frequency, steady = signal.frequency, signal.steady
        if signal.width or signal.anchor or not steady:
            continue
        is_beside = np.abs(model.lines.frequency - frequency) < 4 * SIDE_PEAKS
        beside = min(int(is_beside.sum()), 3)
        own = steady.cycle.var()
        is_red = covariance.is_red and covariance.continuum > _CHANGES * own
        is_likely = bool(is_red or beside or _excess_near(fit, frequency) > 3)
        # Spots keep step with deep eclipses, but not with a planet's transits.
        is_likely &= not signal.has_dips or steady.amplitude**2 > covariance.continuum
        if is_likely and progress.is_due(fit, "unsteady", round(frequency), beside):
            rest = covariance.continuum / 2 + _SHARE * np.median(covariance.white)
            model = model._replace(noise=model.noise.less(rest))
            models = []
            if _may_be_both(fit):
                parts = [replace(steady, drift=NO_EXPANSION), steady]
                for part in parts[: 1 + signal.is_changing]:
                    models.append(_with_wandering(model, _Start(frequency, rest), part))
            if not signal.has_dips and (beside or rest > _SHARE**2 * own):
                models.append(_with_wandering(model, _Start(frequency, rest + own)))
            yield from (Move(one, frequency, frequency) for one in models)


def _steadied(fit: Fit, signal: Signal, ledger: Ledger) -> Iterator[Move]:
    """A curve in place of a signal that only wanders, and beside its wandering."""
    model, values, prior = (
        fit.model.without(signal),
        fit.values(signal),
        fit.setting.prior,
    )
    rung, reach = Rung.white(fit, values), min(1 + 2 * signal.width, 2 * SIDE_PEAKS)
    near = refined(rung, signal.frequency + np.arange(-reach, reach, SAME))
    near = np.r_[near, near / 2]
    trials = matched(rung, near[near > prior.slowest], 1)
    for trial in trials[:1] if signal.cycles > _STEADY else ():
        # It keeps its phase for so long that its mean curve may show a binary.
        if trial.curve.is_binary and trial.frequency < signal.frequency - signal.reach:
            ledger.note_estimates([Rival(signal.frequency, trial.frequency, 0.0)])
    for trial in (trial for trial in trials[:1] if trial.share > 1 / 3):
        rest = values.var() * (1 - trial.share)
        part = wandering_part(trial.frequency, max(signal.cycles / 2, 3), rest)
        for wandering in (None, part) if _may_be_both(fit) else (None,):
            new = with_trial(model, rung, trial, Signal(None, wandering))
            yield Move(new, trial.frequency, signal.frequency)


def change_wandering(fit: Fit, progress: Progress) -> Iterator[Move]:
    """Another period or a steady part, for a signal that only wanders."""
    for signal in (one for one in fit.signals if not one.steady):
        frequency = signal.frequency
        key = rough_place(frequency), signal.cycles > _STEADY
        if not progress.is_due(fit, "period", *key):
            continue
        scans, prior = fit.setting.scans, fit.setting.prior
        aliases = scans.aliases_of(np.array([frequency]), _ALIASES)
        is_apart = (np.abs(aliases - frequency) > signal.reach) & (
            aliases < prior.cadence
        )
        for other in (
            frequency / 2,
            2 * frequency,
            *aliases[is_apart & scans.has_strong_aliases],
        ):
            if prior.slowest < other < scans.top:
                cycles = max(signal.cycles * other / frequency, 2)
                start = _Start(other, fit.values(signal).var() / 2, cycles)
                new = _with_wandering(fit.model.without(signal), start)
                yield Move(new, start.frequency, frequency)
        yield from _steadied(fit, signal, progress.ledger)


def join_wandering(fit: Fit, progress: Progress) -> Iterator[Move]:
    """One wandering signal, in place of two waves that change and are not `APART`."""
    waves = [s for s in fit.signals if s.is_changing and not (s.has_dips or s.anchor)]
    for pair in combinations(waves, 2):
        frequency, cycles = np.array([(s.frequency, s.cycles) for s in pair]).T
        is_near = np.ptp(np.log(frequency)) < APART and cycles.min() < math.inf
        if is_near and progress.is_due(fit, "join", *np.rint(frequency)):
            sizes = np.array([fit.values(s).var() for s in pair])
            start = _Start(
                np.average(frequency, weights=sizes), sizes.sum(), cycles.min() / 2
            )
            new = _with_wandering(fit.model.without(*pair), start)
            yield Move(new, start.frequency, frequency[sizes.argmax()])
