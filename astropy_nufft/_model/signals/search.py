"""The search for a series' signals: one more in each round, while it is significant."""

import math

import numpy as np

from ..._base.progress import report, watching
from ..lines.scan import Scanner
from .contest import SURE, Contest, may_wander, with_wandering
from .covariance import RED
from .fit import Fit, Signal, empty_fit, fitted, joined, without
from .found import Found, Odds, false_alarm, least_lead
from .meaning import Measure
from .proposals import Scan, scanner_for
from .resolving import resolved
from .screen import Screen
from .setting import Setting
from .verdict import verdict

#: The most independent signals, unless more are asked for.
MAX_SIGNALS = 10
#: The search ends after this many rounds in a row that add no independent signal.
_IDLE = 6
#: Steady parts are held while a new signal is sought, if their rows have more values.
_JOINT = 200_000
#: Over fewer cycles than this, combinations would fall on other peaks by chance.
_MANY_CYCLES = 30
#: A signal within this share of another's frequency may be a side peak.
_NEAR = 0.1
#: Among few samples, signals hide each other. Up to three that fall short by
#: no more than this are then kept for a while, and each is judged again in the end.
_SHORT = 2.5
#: A wandering signal with a larger lead than this is no part of the continuum.
_PEAKED = 200.0


def contested(base: Fit, scanner: Scanner, least: float) -> Contest:
    """The contest for one more signal. The first is fitted however weak it is."""
    contest = Contest(base, least if base.signals else -np.inf)
    is_red = base.covariance.redness > RED
    if is_red or not base.signals:
        contest.dominant(scanner)
    if contest.lead < least + (
        SURE if is_red and base.setting.is_small else 2 * _SHORT
    ):
        contest.faint(Scan(scanner, Screen(base, False)))
    contest.slow_alias()
    return contest


def _unrivalled(lead: float, base: Fit, frequency: float) -> Odds:
    return Odds(
        lead, false_alarm(lead, base.freedom), np.array([frequency]), np.ones(1)
    )


def _with_known(fit: Fit) -> Found:
    odds: list[Odds] = []
    for frequency, error in zip(*fit.setting.known):
        base, fit = fit, Contest(fit, -np.inf).at(frequency, error)
        lead = fit.score - max(base.score, without(fit, len(odds)).score)
        # With no search over frequency, the false-alarm probability has no slack.
        odds.append(Odds(lead, false_alarm(lead, 0), np.array([frequency]), np.ones(1)))
    return Found(fit, tuple(odds))


def _with_combinations(found: Found, scanner: Scanner) -> Found | None:
    """With all that stand out for the two strongest signals, if there are any."""
    fit = found.fit
    parents = [
        fit.signals[i].frequency for i in found.independent if fit.signals[i].steady
    ]
    if len(parents) < 2 or min(parents[:2]) < _MANY_CYCLES:
        return None
    if fit.setting.measure is Measure.VELOCITY:
        return None
    screen = Screen(fit, False)
    frequency = Scan(scanner, screen).combinations(*parents[:2])
    if not 0 < frequency.size < fit.freedom / 6:
        return None
    new = joined(fit, tuple(Signal(screen.sinusoid(f)) for f in frequency))
    return (
        Found(new, found.odds + (None,) * frequency.size)
        if new.score > fit.score
        else None
    )


def _as_noise(base: Fit, new: Fit, is_enriched: bool) -> Fit:
    """Without the new signal, from its noise: the base's may be a local optimum."""
    signal, noise = new.signals[-1], new.model.noise
    if is_enriched:
        noise = noise.enriched(signal.frequency, new.sizes[-1] + 1e-30) or noise
    return fitted(new.model._replace(signals=new.signals[:-1], noise=noise), base.score)


def _instead(base: Fit, new: Fit) -> Fit:
    """The best fit with no new signal: that may be a side peak, or only red noise."""
    signal, fits = new.signals[-1], [base]
    for index, parent in enumerate(base.signals):
        apart = abs(signal.frequency / parent.frequency - np.arange(1, 4)).min()
        is_near = apart < _NEAR + 2 / parent.frequency
        if is_near and not (parent.width or parent.is_known) and may_wander(base):
            fits.append(with_wandering(base, index, new.score - 3) or base)
    is_slow = base.covariance.redness > RED and signal.frequency < _MANY_CYCLES
    most = _PEAKED if is_slow or signal.width else SURE
    if -_SHORT < new.score - base.score < most:
        is_enriched = signal.width or (is_slow and not base.setting.is_small)
        fits.append(_as_noise(base, new, bool(is_enriched)))
    return max(fits, key=lambda one: one.score)


def _grown(found: Found, scanner: Scanner, least: float) -> tuple[Found, float] | None:
    """With one more signal or a better noise, and its lead."""
    if grown := _with_combinations(found, scanner):
        return grown, math.inf
    base = found.fit
    wanted = least - _SHORT * base.setting.is_small
    contest = contested(base, scanner, wanted)
    if (hump := contest.hump) and hump.score - base.score > max(SURE, contest.lead / 2):
        other = _as_noise(base, hump, True)
        if other.score > (base.score + hump.score) / 2:
            return Found(other, found.odds), math.inf
    if not contest.ranked() or (found.odds and contest.lead < wanted):
        return None
    best = contest.ranked()[0]
    other = _instead(base, best.fit)
    gain = other.score - base.score
    if gain > _SHORT and best.lead - gain < least:
        return Found(other, found.odds), math.inf
    new, odds = verdict(contest, gain)
    return Found(new, (*found.odds, odds)), odds.lead


def _resolved(found: Found, before: Fit, scanner: Scanner) -> Found:
    """With lines in place of a wandering part that is new, if they do better."""
    fit, old = found.fit, [signal.width for signal in before.signals]
    for index, signal in enumerate(fit.signals):
        is_new = signal.width and not (index < len(old) and old[index])
        if is_new and (new := resolved(fit, index, scanner)):
            odds = [*found.odds[:index], *found.odds[index + 1 :]]
            for i in range(len(odds), len(new.signals)):
                lead = new.score - without(new, i).score
                odds.append(_unrivalled(lead, before, new.signals[i].frequency))
            return Found(new, tuple(odds))
    return found


def _held(fit: Fit, is_held: bool) -> Fit:
    signals = tuple(one._replace(is_held=is_held) for one in fit.signals)
    return fitted(fit.model._replace(signals=signals))


def _reviewed(found: Found, scanner: Scanner, least: float) -> Found:
    """Each doubtful signal, judged again among all the others. The last comes first."""
    for index in reversed(range(len(found.odds))):
        fit, odds, signal = found.fit, found.odds[index], found.fit.signals[index]
        if (
            odds is None
            or signal.is_known
            or (odds.lead > SURE and odds.probability[0] > 0.9)
        ):
            continue
        is_last = index == len(found.odds) - 1
        if is_last and odds.lead >= least:
            continue
        rest = Found(without(fit, index), found.odds[:index] + found.odds[index + 1 :])
        if not is_last:
            contest = contested(rest.fit, scanner, least)
            contest.add(fitted(fit.model._replace(signals=(*rest.fit.signals, signal))))
            fit, odds = verdict(contest, 0.0)
        found = Found(fit, (*rest.odds, odds)) if odds.lead >= least else rest
    return found


def _limit(found: Found, most: int, idle: int) -> str:
    if len(found.independent) >= most:
        return f"the search reached its limit of {most} signals"
    if idle >= _IDLE:
        return "the strongest that remain are combinations and side peaks"
    return "the samples are too few for more signals" if found.fit.freedom < 5 else ""


@watching()
def find_signals(setting: Setting, chance: float, most: int) -> Found:
    found, scanner = _with_known(empty_fit(setting)), scanner_for(setting)
    least, is_few = least_lead(chance, found.fit.freedom), setting.is_small
    limit, candidate, idle, short = "", None, 0, 0
    while not limit and found.fit.residual.var() > 0.1 * setting.least_variance:
        fit = found.fit
        report(len(found.odds), "signals")
        if not is_few and fit.rows.size > _JOINT and fit.starts[-1] > fit.starts[0]:
            found = Found(_held(fit, True), found.odds)
        if not (grown := _grown(found, scanner, least)):
            break
        new, lead = grown
        candidate = new if new.odds and not found.odds else candidate
        short = short + 1 if lead < least else 0
        if short > 3 * is_few or lead < least - _SHORT:
            break
        new = _resolved(new, found.fit, scanner)
        idle = idle + 1 if len(new.independent) <= len(found.independent) else 0
        found, limit = new, _limit(new, most, idle)
    if is_few:
        found = _reviewed(found, scanner, least)
    elif any(one.is_held for one in found.fit.signals):
        found = Found(_held(found.fit, False), found.odds)
    return Found(found.fit, found.odds, limit, None if found.odds else candidate)


def fit_at(setting: Setting, frequency: float) -> Fit:
    """One signal at a given frequency."""
    return Contest(empty_fit(setting), -np.inf).at(frequency, 0.0)
