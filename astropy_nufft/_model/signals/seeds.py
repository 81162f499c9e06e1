"""Signals from a finished search for lines.

That search copes with many lines, and with lines that hide each other in a continuum.
Its lines are all subtracted. Each family in turn is then put back, and a contest finds
the signal that stands for it.
"""

from dataclasses import replace

import numpy as np

from ..._base.typing import Array
from ..lines.fit import Lines
from ..lines.measures import measure
from .contest import Contest
from .doubts import most_lead
from .fit import Fit, Target, robust_fit
from .found import SLACK, Found, Odds, unrelated
from .moves import joined, odds_of, without
from .setting import Setting
from .shapes import SINUSOID, Measure
from .signal import Signal
from .trials import Trials

#: A line this near to a multiple of a frequency, in cycles, is one of its harmonics.
_NEAR = 0.25
#: Above this many cycles, few lines fall on a signal's harmonics by chance.
_SPARSE = 20.0
#: The strongest line of a signal is at most this harmonic.
_ORDERS = 12
#: Beside a line that changes, one with less than this share of its amplitude is no
#: signal: a steady shape for the first would leave far more behind.
_RANGE = 0.002


def _with_lines_weights(setting: Setting, lines: Lines) -> Setting:
    """The search for lines may have found that the scatter changes with time."""
    data, times = lines.model.problem.data, setting.times
    if np.array_equal(data.stated[data.kept], setting.data.stated[data.kept]):
        return setting
    stated = data.stated.copy()
    stated[~data.kept] = np.interp(
        times[~data.kept], times[data.kept], stated[data.kept]
    )
    return replace(setting, data=replace(setting.data, stated=stated, claimed=None))


def _multiples(frequency: Array, base: float) -> Array:
    order = np.rint(frequency / base)
    return (order > 0) & (np.abs(frequency - order * base) < _NEAR)


def has_news(frequency: Array, found: Found) -> bool:
    """Whether any of these lines is one that none of the signals holds."""
    is_held = np.zeros(frequency.size, bool)
    for signal in found.fit.signals:
        is_held |= np.abs(frequency - signal.frequency) < _NEAR
        if (
            signal.frequency > _SPARSE
            and signal.setting.measure is not Measure.VELOCITY
        ):
            is_held |= _multiples(frequency, signal.frequency)
    return not is_held.all()


class _Lines:
    """The lines that are still subtracted."""

    def __init__(self, setting: Setting, lines: Lines) -> None:
        self._setting, found = setting, measure(lines, None, False)
        order = np.argsort(-np.abs(lines.model.amplitude), kind="stable")
        self.frequency = lines.model.frequency[order]
        self.amplitude = setting.sign * lines.model.amplitude[order]
        self.lead = -np.log(SLACK * np.maximum(found.false_alarm[order], 1e-300))
        self.is_held = np.ones(order.size, bool)
        error = found.frequency_error[order] * lines.span
        sizes = np.abs(self.amplitude)
        # A line that changes is one line, at its mean frequency.
        means, is_side = self.frequency.copy(), np.zeros(order.size, bool)
        for unsteady in lines.unsteady:
            main, *sides = np.flatnonzero(lines.members(unsteady)[order])
            means[main], is_side[sides] = unsteady.line.frequency, True
            is_side |= sizes < _RANGE * sizes[main]
        own = np.flatnonzero(~is_side)
        self.heads = list(
            own[unrelated(means[own], error[own], sizes[own], setting.measure)]
        )
        known = lines.model.problem.known
        self.anchors = [
            (known.frequency[i], known.error[i]) if found.is_known[i] else None
            for i in order
        ]
        # A known frequency is a signal's own, even if a harmonic is the stronger.
        first = np.flatnonzero(found.is_known[order])
        ranks = unrelated(
            self.frequency[first], error[first], sizes[first], setting.measure
        )
        self.heads = [*first[ranks], *(i for i in self.heads if i not in first)]
        self.alias = found.alias[order] * lines.span

    def values(self) -> Array:
        held, sampling = self.is_held, self._setting.data.sampling
        return sampling.synthesise(self.frequency[held], self.amplitude[held])

    def _has_harmonics(self, frequency: float) -> bool:
        return frequency > 4 and self._setting.measure is not Measure.VELOCITY

    def release_multiples(self, frequency: float) -> bool:
        """Put back the harmonics of a frequency, and say if there were any."""
        family = self.is_held & _multiples(self.frequency, frequency)
        family &= self._has_harmonics(frequency)
        self.is_held &= ~family
        return bool(family.any())

    def release(self, line: int) -> None:
        """Put a line back, with the others of its signal."""
        self.is_held[line], frequency = False, self.frequency
        if not self._has_harmonics(frequency[line]):
            return
        self.release_multiples(frequency[line])
        for order in range(2, _ORDERS + 1):
            family = _multiples(frequency, frequency[line] / order)
            # Among many lines, a few fall on some multiples by chance.
            first = family & (frequency < frequency[line] * (1 + 1.5 / order))
            if frequency[line] > 4 * order and first.sum() > order / 2 + 0.5:
                self.is_held &= ~family

    def as_signals(self) -> tuple[Signal, ...]:
        """Put all the rest back, as sinusoids to be fitted."""
        held, self.is_held = self.is_held, np.zeros(self.is_held.size, bool)
        return tuple(
            Signal.start(
                self._setting,
                SINUSOID,
                (f, -np.angle(a) / (2 * np.pi), abs(a)),
                SINUSOID.mean,
            )
            for f, a in zip(self.frequency[held], self.amplitude[held])
        )


def _pruned(fit: Fit, odds: list[Odds | None], least: float, trials: Trials) -> Found:
    """Drop what the better shapes have made idle, and weigh the rest."""
    for index in reversed(range(len(odds))):
        if fit.signals[index].is_known:
            continue
        rest, own = without(fit, index), odds[index]
        lead = min(fit.evidence - rest.evidence, most_lead(fit, index, trials))
        if own and lead > -(SLACK**0.5):
            # The two searches price a line a little differently.
            lead = max(lead, min(own.lead, least + 0.1))
        if lead < (least if own else 0):
            fit = rest
            del odds[index]
        elif own:
            odds[index] = own._replace(lead=lead)
    return Found(fit, tuple(odds))


def seeded(setting: Setting, lines: Lines, least: float, most: int) -> Found:
    """``least`` is the lead that a signal needs."""
    setting = _with_lines_weights(setting, lines)
    held, trials, odds = _Lines(setting, lines), Trials(setting), list[Odds | None]()
    target = Target.of(setting, lines.model.problem.noise, held.values())
    fit, limit = robust_fit(target, ()), ""
    for line in held.heads:
        if not held.is_held[line]:
            continue
        if len(odds) >= most:
            limit = f"the search reached its limit of {most} signals"
            break
        before, places = (
            held.is_held.copy(),
            np.r_[held.frequency[line], held.alias[line]],
        )
        held.release(line)
        target = Target.of(setting, fit.target.noise, held.values())
        start = Fit(target, fit.signals, fit.offsets, fit.tails)
        if anchor := held.anchors[line]:
            anchored = replace(setting, nyquist=np.inf, anchor=anchor)
            pinned = replace(target, setting=anchored)
            contest = Contest(Fit(pinned, fit.signals, fit.offsets, fit.tails))
            best = contest.at(held.frequency[line])
            fit = robust_fit(target, (*fit.signals, *best.signals))
            lead = max(contest.lead(best), held.lead[line])
            odds.append(Odds(lead, best.signals, np.ones(1)))
            continue
        contest = Contest(start)
        if not (entrants := contest.around(places[np.isfinite(places)])):
            held.is_held = before
            continue
        own = odds_of(finalists := contest.finalists(entrants))
        signal = own.rivals[0]
        if signal.kind is not SINUSOID and held.release_multiples(signal.frequency):
            target = Target.of(setting, target.noise, held.values())
            start = Fit(target, fit.signals, fit.offsets, fit.tails)
        is_family = (before & ~held.is_held).sum() > 1
        if setting.is_small or signal.free.size or is_family:
            fit = joined(start, signal)
        else:
            fit = Fit(target, (*fit.signals, signal), fit.offsets, fit.tails)
        lead = held.lead[line]
        if is_family and not setting.is_small:
            lead = max(lead, contest.lead(finalists[0]))
        odds.append(own._replace(lead=min(lead, most_lead(fit, len(odds), trials))))

    if setting.is_small or setting.bands:
        signals = fit.signals + held.as_signals()
        odds += [None] * (len(signals) - len(odds))
        fit = robust_fit(Target.of(setting, fit.target.noise), signals)
    fit = fit.converged().relearned()
    found = Found(fit, tuple(odds))
    return replace(
        _pruned(fit, odds, least, trials) if setting.is_small else found, limit=limit
    )
