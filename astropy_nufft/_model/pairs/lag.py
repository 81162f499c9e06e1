"""The lag between two series."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..._base.typing import Array
from . import lag_doubts
from .apart import Apart, fit_apart
from .climb import climb
from .echo import Kind, Related
from .likelihood import Merged
from .pair import Pair
from .posterior import Posterior
from .profile import FINEST, Profile, refine, total_odds
from .scan import scan

#: Peaks of the scan that get a fit, and the most fits that follow.
_SEEDS, _BUDGET = 8, 400


class Delay(NamedTuple):
    """The fitted lag between two series, in the data's units."""

    lag: float
    error: float
    #: Evenly spaced, and the probability of the cell around each.
    lags: Array
    probability: Array
    #: The probability that the series are unrelated.
    unrelated: float
    #: The second series' response to slow changes in the first.
    gain: float
    doubt: str


def _with_mirror(apart: Apart, lag: float, sign: int) -> Apart:
    """Give unrelated series any evidence that this lag has with one upside down.

    That comes from their being quiet together, and not from their moving together.
    """
    family, summit = Related(apart.family, Kind(-sign, False), lag), apart.summit
    merged = Merged(apart.pair, apart.family.poles, lag)
    mirror = climb(merged, family, family.start(summit.parameters), summit.evidence)
    evidence = max(summit.evidence, mirror.evidence)
    return apart._replace(summit=summit._replace(evidence=evidence))


def _profiles(apart: Apart, low: float, high: float, positive: float) -> list[Profile]:
    """One for each kind of relation, with the most promising lags fitted."""
    priors = {1: positive, -1: 1 - positive}
    scans = {sign: scan(apart, low, high, sign) for sign in priors}
    seeds = [
        (found.gains[place] + np.log(priors[sign]), found.lags[place], sign)
        for sign, found in scans.items()
        for place in found.peaks
    ]
    seeds = sorted(seeds, reverse=True)[:_SEEDS]
    _, lag, sign = seeds[0]
    apart, bunching = _with_mirror(apart, lag, sign), apart.bunching(lag)
    profiles = [
        Profile(apart, scans[sign], Kind(sign, is_echo), priors[sign] / 2, bunching)
        for sign, is_echo in product(priors, (False, True))
    ]
    readings = apart.family.readings(apart.summit.parameters)
    for (_, lag, sign), profile, reading in product(seeds, profiles, readings):
        if profile.kind.sign == sign:
            profile.fit(lag, total_odds(profiles), profile.family(lag).start(reading))
    return profiles


def find_delay(pair: Pair, low: float, high: float, positive: float) -> Delay:
    """Lags from ``low`` to ``high`` spans are equally likely beforehand.

    So are related and unrelated series. ``positive`` is the chance that related ones
    rise together.
    """
    apart = fit_apart(pair)
    profiles = _profiles(apart, low, high, positive)
    is_resolved = refine(profiles, _BUDGET)

    nodes = np.unique(np.concatenate([profile.lags for profile in profiles]))
    lags = np.interp(np.arange(8 * nodes.size - 7) / 8, np.arange(nodes.size), nodes)
    curve = np.logaddexp.reduce([profile.curve(lags) for profile in profiles])
    posterior = Posterior(lags * pair.span, curve - np.log(pair.span))
    lag = posterior.modes[0].lag
    error = max(posterior.error(), 3 * FINEST * pair.cadences.min() * pair.span)

    best, place = max(profiles, key=lambda profile: profile.odds), lag / pair.span
    summit = best.summits[min(best.summits, key=lambda one: abs(one - place))]
    gains = best.family(place).gains(summit.parameters)[:, 0] * pair.scales
    doubts = (
        lag_doubts.of_probability(posterior, best.scan.repeats(place) * pair.span),
        lag_doubts.of_fit(apart, is_resolved and summit.converged),
    )
    return Delay(
        lag,
        error,
        *posterior.cells(error),
        posterior.unrelated,
        float(gains[1] / gains[0]),
        " ".join(filter(None, doubts)),
    )
