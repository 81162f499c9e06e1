"""The steps that a search for signals is made of: add one, and judge it."""

from dataclasses import replace

import numpy as np

from ..noise.learn import learn
from .contest import SAME, Contest
from .doubts import most_lead
from .fit import Fit, Target, robust_fit
from .found import Found, Odds
from .refine import refined
from .setting import Setting
from .signal import Signal
from .trials import Trials

#: A rough candidate this far behind no signal, in log-evidence, is not pursued.
HOPELESS = 4.0
#: A signal is judged again beside the later ones, unless its lead is this large.
_SURE = 20.0
#: A continuum with less than this many times the white variance hides no signals.
REDDISH = 1.0


def empty_fit(setting: Setting) -> Fit:
    data = setting.data
    values = np.clip(data.y, *np.quantile(data.y, [0.01, 0.99]))
    noise = learn(data, values, np.zeros((0, values.size)))
    return robust_fit(Target.of(setting, noise), ()).relearned()


def with_white(fit: Fit) -> list[Fit]:
    """The fit, and any with white noise alone: a continuum may be the signal itself."""
    target = fit.target
    if fit.redness < REDDISH:
        return [fit]
    return [fit, robust_fit(target.under(target.noise.white), fit.signals)]


def joined(fit: Fit, signal: Signal) -> Fit:
    """The fit with one more signal, and the noise that is then left."""
    trial = robust_fit(fit.target, (*fit.signals, signal)).relearned()
    trial = refined(trial, len(fit.signals))
    # The first signals had their shapes chosen in more noise than there now is.
    for index in range(min(len(fit.signals), 2) if fit.target.setting.is_small else 0):
        trial = refined(trial, index)
    return trial


def odds_of(ranked: list[Fit]) -> Odds:
    """For candidates in one contest. The lead is only what the rivals add."""
    weights = np.exp([one.evidence - ranked[0].evidence for one in ranked])
    signals = tuple(one.signals[0] for one in ranked)
    return Odds(float(np.log(weights.sum())), signals, weights / weights.sum())


def judged(fit: Fit, index: int, rivals: list[Signal]) -> tuple[Fit, Odds]:
    """A signal against its rivals, and the fit with the best of them."""
    own = fit.signals[index]
    others = [s for s in rivals if abs(s.frequency - own.frequency) > SAME]
    if not others:
        return fit, Odds(0.0, (own,), np.ones(1))
    odds = odds_of(Contest(fit, index).again([own, *others]))
    if abs(odds.rivals[0].frequency - own.frequency) > SAME:
        signals = fit.replaced(index, odds.rivals[0]).signals
        fit = robust_fit(fit.target, signals).relearned()
    return fit, odds


def grown(found: Found, trials: Trials, is_wanted: bool = False) -> Found | None:
    """The best fit with one more signal; none if that is hopeless and not wanted."""
    fit, options, candidates = found.fit, list[Fit](), list[Signal]()
    # With many samples, the search for lines has weighed them against the continuum.
    for start in with_white(fit) if fit.target.setting.is_small or is_wanted else [fit]:
        contest = Contest(start)
        entrants = contest.entrants(trials)
        if entrants and (is_wanted or contest.lead(entrants[0]) > -HOPELESS):
            finalists = [one.signals[0] for one in contest.finalists(entrants)]
            options.append(joined(start, finalists[0]))
            candidates += finalists
    best = max(options, key=lambda one: one.evidence, default=None)
    if best is None or not (is_wanted or best.evidence > fit.evidence - 2 * HOPELESS):
        return None
    best, odds = judged(best, len(fit.signals), candidates)
    lead = odds.lead + best.evidence - fit.evidence
    lead = min(lead, most_lead(best, len(fit.signals), trials))
    return Found(best, (*found.odds, odds._replace(lead=lead)))


def periodic(found: Found, new: Found) -> Found:
    """``new``, with its best rival in place of a last signal that is only a trend."""
    odds = new.odds[-1]
    assert odds
    places = [i for i, rival in enumerate(odds.rivals) if rival.frequency >= 1]
    if new.fit.signals[-1].frequency >= 1 or not places:
        return new
    share = odds.probability[places].sum() + 1e-300
    rivals = tuple(odds.rivals[i] for i in places)
    odds = Odds(odds.lead + np.log(share), rivals, odds.probability[places] / share)
    return Found(joined(found.fit, rivals[0]), (*found.odds, odds))


def without(fit: Fit, index: int) -> Fit:
    others = fit.signals[:index] + fit.signals[index + 1 :]
    return robust_fit(fit.target, others).relearned()


def reviewed(found: Found, trials: Trials) -> Found:
    """Each doubtful signal, judged again now that the later ones are known."""
    fit, all_odds = found.fit, list(found.odds)
    for index, odds in enumerate(all_odds[:-1]):
        if odds is None or fit.signals[index].is_known:
            continue
        if odds.probability[0] < 1 - 1e-6 and fit.target.setting.is_small:
            fit, new = judged(fit, index, list(odds.rivals))
            odds = new._replace(lead=odds.lead)
        if odds.lead < _SURE:
            lead = fit.evidence - without(fit, index).evidence
            lead -= np.log(odds.probability[0])
            odds = odds._replace(lead=min(lead, most_lead(fit, index, trials)))
        all_odds[index] = odds
    return replace(found, fit=fit, odds=tuple(all_odds))
