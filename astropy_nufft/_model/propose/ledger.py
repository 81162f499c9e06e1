"""What the search has learned of the models that rival each signal."""

import math
from collections.abc import Hashable, Iterable
from itertools import compress
from typing import NamedTuple

import numpy as np

from ..._base.typing import TINY, Array
from ..components.model import SAME
from ..prior import FALSE_ALARM
from ..solve.score import Fit
from .moves import Move

#: Two new signals are rivals if they share this much of their variance. Otherwise each
#: explains something else, and both may be real.
_SHARED = 0.2


class Offer(NamedTuple):
    move: Move
    fit: Fit
    #: The key under which `Progress` remembers it.
    trial: Hashable

    @property
    def frequency(self) -> float:
        """Where the signal that the move adds has ended up."""
        every = self.fit.model.frequencies
        return float(every[np.abs(every - self.move.added).argmin()])


class Rival(NamedTuple):
    """A model in which one signal has another frequency, or is absent."""

    #: The signal's frequency, and the other one or NaN.
    of: float
    frequency: float
    #: How far that model's score is behind.
    behind: float


def _reach(fit: Fit, frequency: float) -> float:
    """How near to a frequency another must be to count as the same signal's."""
    near = (s for s in fit.signals if abs(s.frequency - frequency) < SAME + 3 * s.width)
    return min((signal.resolution for signal in near), default=SAME)


def _nearest(frequencies: Array, others: Array) -> Array:
    """The place among some frequencies of the one nearest to each of some others."""
    return np.abs(others[:, None] - frequencies).argmin(axis=1)


def _count_near(fit: Fit, frequency: float) -> int:
    """How many of a fit's signals are at a frequency."""
    return int(np.sum(np.abs(fit.model.frequencies - frequency) <= SAME / 2))


def _change(base: Fit, fit: Fit) -> Array:
    """What a move adds to the signals at the samples, weighted and of unit norm."""
    values, white = base.without_signals - fit.without_signals, base.covariance.white
    weights = 1 / (white + np.median(white))
    values = (values - np.average(values, weights=weights)) * np.sqrt(weights)
    return values / (np.linalg.norm(values) + TINY)


def _spared(fit: Fit) -> float:
    """What each signal is spared in the score by a threshold that is lenient."""
    prior = fit.setting.prior
    return prior.log_bayes_factor(FALSE_ALARM) - prior.least


def _worth(fit: Fit) -> float:
    """The score under the usual threshold."""
    return fit.score - fit.model.frequencies.size * _spared(fit)


class Ledger:
    """The comparisons of each signal with its rivals. Offers come best first."""

    def __init__(self) -> None:
        self._others: tuple[Rival, ...] = ()
        #: These hold only for the latest signals, since each may make another needless.
        self._absences: tuple[Rival, ...] = ()
        #: Each move's new signals with the `_worth` of the fit before it, and that of
        #: the latest fit. Signals that only gain together are no surer than that.
        self._arrivals: tuple[tuple[Array, float], ...] = ()
        self._worth = -math.inf

    def note_estimates(self, rivals: Iterable[Rival]) -> None:
        """Take note of rivals that are too far behind to be worth a fit."""
        self._others += tuple(rivals)

    def note_absence(self, offer: Offer, without: Fit) -> None:
        """Compare a model that adds a signal with the one that lacks it."""
        behind = offer.fit.score - without.score
        self._absences += (Rival(offer.frequency, math.nan, behind),)

    def note_refusals(self, base: Fit, offers: list[Offer]) -> None:
        """Take note of the moves that failed to replace or remove a signal."""
        for offer in (offer for offer in offers if offer.move.removed > 0):
            removed, behind = offer.move.removed, base.score - offer.fit.score
            if offer.move.added > 0:
                self._others += (Rival(removed, offer.frequency, abs(behind)),)
            elif _count_near(offer.fit, removed) < max(_count_near(base, removed), 1):
                # Single events are as strong as the signal, so they get no slack.
                behind -= base.setting.prior.log_slack * offer.move.has_events
                self._absences += (Rival(removed, math.nan, behind),)

    def _note_arrivals(self, base: Fit, offer: Offer) -> None:
        """Take note of a move's new signals. An alias keeps its signal's record."""
        count, removed = len(base.model.lines), offer.move.removed
        if removed > 0 and offer.move.added > 0:
            self._arrivals += tuple(
                (np.array([offer.frequency]), worth)
                for added, worth in self._arrivals
                if np.abs(added - removed).min() < SAME
            )
        elif offer.move.added > 0:
            self._arrivals += ((np.array([offer.frequency]), _worth(base)),)
        elif len(offer.fit.model.lines) > count and len(offer.fit.signals) == len(
            base.signals
        ):
            self._arrivals += ((offer.fit.model.lines.frequency[count:], _worth(base)),)

    def _forget_merged(self, base: Fit, offer: Offer) -> None:
        """Forget the rivals of each signal that a move merges into its neighbour."""
        before, after = base.model.frequencies, offer.fit.model.frequencies
        if 0 < after.size < before.size:
            of = np.array([rival.of for rival in self._others])
            heir = after[_nearest(after, of)]
            own = _nearest(before, of)
            is_kept = _nearest(before, heir) == own
            is_kept |= before[own] == offer.move.removed
            self._others = tuple(compress(self._others, is_kept))

    def note_choice(self, base: Fit, offers: list[Offer]) -> None:
        """Take note of a round that the first offer has won."""
        best, removed = offers[0], offers[0].move.removed
        self._absences, self._worth = (), _worth(best.fit)
        self._note_arrivals(base, best)
        resolved, reach = best.move.resolved, _reach(base, best.move.resolved)
        self._others = tuple(
            r for r in self._others if not abs(r.of - resolved) < reach
        )
        apart = [o for o in offers if not abs(o.move.removed - removed) < SAME]
        self.note_refusals(base, [o for o in apart if o.fit.score < base.score])
        self._forget_merged(base, best)
        if not best.move.added > 0:
            return
        own, gain = best.frequency, best.fit.score - base.score
        others = [offer for offer in offers[1:] if offer.move.added > 0]
        if removed > 0:
            others = [o for o in others if abs(o.move.removed - removed) < SAME]
            # At the same period, a better curve might have served the rivals too.
            shift = gain * (abs(own - removed) > _reach(best.fit, own))
            old = self.others(base, removed)
            self._others += tuple(
                Rival(own, r.frequency, r.behind + shift) for r in old
            )
            self._others += (Rival(own, removed, gain),)
        else:
            change = _change(base, best.fit)
            others = [
                o for o in others if (change @ _change(base, o.fit)) ** 2 > _SHARED
            ]
        self._others += tuple(
            Rival(own, o.frequency, best.fit.score - o.fit.score) for o in others
        )

    def absence(self, fit: Fit, frequency: float) -> float:
        """How far behind the best model without a signal is, or inf if untried."""
        reach = _reach(fit, frequency)
        own = (r.behind for r in self._absences if abs(r.of - frequency) < reach)
        together = (
            self._worth - worth + _spared(fit)
            for added, worth in self._arrivals
            if np.abs(added - frequency).min() < reach
        )
        return min((*own, *together), default=math.inf)

    def others(self, fit: Fit, frequency: float) -> list[Rival]:
        """The other frequencies that a signal may have, closest rival first."""
        reach, taken, kept = _reach(fit, frequency), [frequency], []
        every = np.append(frequency, fit.model.frequencies)
        near = [rival for rival in self._others if abs(rival.of - frequency) < reach]
        own = compress(near, _nearest(every, np.array([one.of for one in near])) == 0)
        for rival in sorted(own, key=lambda rival: rival.behind):
            if np.abs(np.subtract(taken, rival.frequency)).min() > reach:
                taken.append(rival.frequency)
                kept.append(rival)
        return kept
