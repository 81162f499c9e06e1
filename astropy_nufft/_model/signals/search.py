"""The search for a series' signals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._base.progress import watching
from ..lines.fit import Lines
from .contest import Contest
from .fit import Fit
from .found import SLACK, Found
from .moves import (
    HOPELESS,
    REDDISH,
    empty_fit,
    grown,
    joined,
    periodic,
    reviewed,
    with_white,
)
from .seeds import has_news, seeded
from .setting import Setting
from .trials import Trials

#: The most signals that get a contest, unless more are asked for.
MAX_SIGNALS = 10
#: Signals are added one by one up to this many. More call for the search for lines.
_FEW = 3


def _limit(found: Found, most: int) -> str:
    if found.searches >= most:
        return f"the search reached its limit of {most} signals"
    return "the samples are too few for more signals" if found.fit.freedom < 5 else ""


def _continued(found: Found, least: float, most: int) -> Found:
    """Add signals while they have a lead of ``least``."""
    trials, known = Trials(found.fit.target.setting), len(found.odds)
    while not (limit := _limit(found, most)):
        fit = found.fit
        if np.mean(fit.residual**2) < 0.1 * fit.target.least_scale:
            break
        if not (new := grown(found, trials, found.is_empty)):
            break
        if not new.leads(1, least):
            # Among few samples, two signals of like strength hide each other.
            is_near = new.fit.evidence > fit.evidence - HOPELESS / 2
            is_tried = is_near and fit.target.setting.is_small and not _limit(new, most)
            pair = grown(new, trials) if is_tried else None
            if pair and pair.fit.evidence > fit.evidence + HOPELESS:
                pair = reviewed(pair, trials)
            if not (pair and pair.leads(2, least)):
                candidate = periodic(found, new) if found.is_empty else None
                found = replace(found, candidate=candidate)
                break
            new = pair
        found = new
    found = reviewed(found, trials) if len(found.odds) > known else found
    return replace(found, limit=limit)


@watching()
def find_signals(
    setting: Setting,
    lines: Callable[[], Lines],
    false_alarm: float,
    most: int,
    has_known: bool,
) -> Found:
    least = float(np.log((1 / false_alarm - 1) / SLACK))

    def from_lines() -> Found:
        found = seeded(setting, lines(), least, most)
        return found if found.limit else _continued(found, least, most)

    if not setting.is_small or has_known:
        return from_lines()
    found = _continued(Found(empty_fit(setting), ()), least, min(most, _FEW))
    is_red = found.fit.redness > 2 * REDDISH
    if found.searches < _FEW and not is_red:
        return found
    frequency = lines().model.frequency
    if has_news(frequency, found) and (is_red or frequency.size > 1):
        other = from_lines()
        # A significant signal is not given up for a little evidence.
        margin = HOPELESS * np.sign(len(other.independent) - len(found.independent))
        if other.fit.evidence + max(margin, 0) > found.fit.evidence:
            return other
    return _continued(found, least, most) if found.searches >= _FEW else found


def fit_at(setting: Setting, frequency: float) -> Fit:
    """One signal at a given frequency."""
    setting = replace(setting, nyquist=np.inf, anchor=(frequency, 0.0))
    fits = (
        joined(start, Contest(start).at(frequency).signals[0])
        for start in with_white(empty_fit(setting))
    )
    return max(fits, key=lambda one: one.evidence)
