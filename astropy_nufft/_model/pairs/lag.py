"""The probability of each lag between two series, and what to warn of."""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
import scipy

from ..._base.typing import Array
from .apart import Apart, fit_apart
from .echo import Kind
from .pair import Pair
from .profile import FINEST, Profile, refine, total_odds
from .scan import peaks, scan

#: Peaks of the scan that get a fit, and the most fits that follow.
_SEEDS, _BUDGET = 8, 250
#: A peak of the probability ends where it falls to the first share of its height. Two
#: are distinct if the valley between them is below the second share of the lower.
_FOOT, _VALLEY = 0.01, 0.4
#: A lag is in doubt if this much of the probability lies outside its peak.
_DOUBT = 0.05
#: The share of the samples that may be outliers without a warning.
_OUTLIERS = 0.05
#: The fewest and the most cells of the probability that is handed out.
_FEWEST, _MOST = 1000, 200_000
#: The share of a normal distribution within one standard deviation.
_ONE_SIGMA = 0.6827


class Delay(NamedTuple):
    """In the data's units."""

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


def _profiles(apart: Apart, low: float, high: float, positive: float) -> list[Profile]:
    """One for each kind of relation, with the most promising lags fitted."""
    profiles, seeds = [], []
    readings = apart.family.readings(apart.summit.parameters)
    for sign, prior in (1, positive), (-1, 1 - positive):
        found = scan(apart, low, high, sign)
        both = [
            Profile(apart, found, Kind(sign, one), prior / 2) for one in (False, True)
        ]
        profiles += both
        gains = found.gains + np.log(prior)
        seeds += [(gains[place], found.lags[place], both) for place in found.peaks]
    for _, lag, both in sorted(seeds, key=lambda seed: -seed[0])[:_SEEDS]:
        for profile, reading in product(both, readings):
            profile.fit(lag, total_odds(profiles), profile.family(lag).start(reading))
    return profiles


def _summit(lags: Array, below: Array) -> float:
    """The most probable lag of a peak, with its fine wrinkles smoothed out."""
    shares = (below - below[0]) / (below[-1] - below[0])
    first, middle, last = np.interp([0.16, 0.5, 0.84], shares, lags)
    grid = middle + (last - first) * np.linspace(-2, 2, 801)
    cells = np.gradient(np.interp(grid, lags, shares))
    # The kernel is a third as wide as the peak.
    smooth = scipy.ndimage.gaussian_filter1d(cells, 200 / 6, mode="constant")
    top = int(smooth[1:-1].argmax()) + 1
    left, centre, right = smooth[top - 1 : top + 2]
    offset = (right - left) / (2 * (2 * centre - left - right) + 1e-300)
    return float(grid[top] + np.clip(offset, -1, 1) * (grid[1] - grid[0]))


def _cumulative(lags: Array, density: Array) -> Array:
    return np.r_[0, np.cumsum(np.diff(lags) * (density[1:] + density[:-1]) / 2)]


def _modes(density: Array, below: Array) -> list[tuple[float, int, int]]:
    """The probability of each peak, with its first and last place; greatest first."""
    tops: list[int] = []
    for top in peaks(density):
        valleys = (density[min(top, one) : max(top, one)].min() for one in tops)
        if all(valley < _VALLEY * density[top] for valley in valleys):
            tops.append(top)
    tops.sort()
    cuts = [a + int(density[a:b].argmin()) for a, b in pairwise(tops)]
    modes = []
    for top, first, last in zip(tops, [0, *cuts], [*cuts, density.size - 1]):
        feet = np.flatnonzero(density < _FOOT * density[top])
        first, last = (
            feet[feet < top].max(initial=first),
            feet[feet > top].min(initial=last),
        )
        modes.append((float(below[last] - below[first]), first, last))
    return sorted(modes, reverse=True)


def _doubts(
    unrelated: float, modes: list[tuple[float, float]], is_cut: bool
) -> list[str]:
    """``modes`` are each peak's probability if the series are related, and its lag."""
    if unrelated > _DOUBT:
        return [
            f"The series may be unrelated (probability {unrelated:.2f}): at no lag do "
            "they agree much better than two independent ones might. Do not use the "
            "lag. A longer overlap would help, as would a maximum_lag that is just "
            "wide enough."
        ]
    doubts = []
    if (1 - unrelated) * modes[0][0] < 1 - _DOUBT and len(modes) > 1:
        listed = ", ".join(f"{lag:.4g} ({share:.0%})" for share, lag in modes)
        doubts.append(
            f"Several lags compete: {listed}. Look at plot(), and give maximum_lag if "
            "some are impossible."
        )
    if is_cut:
        doubts.append(
            "The probability is still high at the end of the range of lags, so the "
            "true lag may lie beyond it. Raise maximum_lag."
        )
    return doubts


def find_delay(pair: Pair, low: float, high: float, positive: float) -> Delay:
    """Lags from ``low`` to ``high`` spans are equally likely beforehand.

    So are related and unrelated series. ``positive`` is the chance that related ones
    rise together.
    """
    apart = fit_apart(pair)
    profiles = _profiles(apart, low, high, positive)
    refine(profiles, _BUDGET)

    nodes = np.unique(np.concatenate([profile.lags for profile in profiles]))
    lags = np.interp(np.arange(8 * nodes.size - 7) / 8, np.arange(nodes.size), nodes)
    curve = np.logaddexp.reduce([profile.curve(lags) for profile in profiles])
    density = np.exp(curve - curve.max())
    below = _cumulative(lags, density)
    unrelated = float(np.exp(-np.logaddexp(0, curve.max() + np.log(below[-1]))))
    below /= below[-1]

    modes = _modes(density, below)
    middles = [
        (share, _summit(lags[first : last + 1], below[first : last + 1]))
        for share, first, last in modes[:3]
        if share > _DOUBT / 10
    ]
    lag, peak = middles[0][1], density[modes[0][1] : modes[0][2] + 1]
    is_cut = max(peak[0], peak[-1]) > 0.2 * peak.max() and (
        modes[0][1] == 0 or modes[0][2] == lags.size - 1
    )

    # If the series are unrelated, the data say nothing of the lag.
    below = (1 - unrelated) * below + unrelated * (lags - low) / (high - low)
    reach = np.sort(np.r_[0, np.abs(lags - lag)])
    within = np.interp(lag + reach, lags, below) - np.interp(lag - reach, lags, below)
    error = float(np.interp(_ONE_SIGMA, within, reach))
    error = max(error, 3 * FINEST * pair.cadences.min())
    count = int(np.clip(5 * (high - low) / error, _FEWEST, _MOST)) | 1
    edges = np.linspace(low, high, count + 1)

    best = max(profiles, key=lambda profile: profile.odds)
    summit = best.summits[min(best.summits, key=lambda one: abs(one - lag))]
    gains = best.family(lag).gains(summit.parameters)[:, 0] * pair.scales
    doubts = _doubts(unrelated, [(p, at * pair.span) for p, at in middles], is_cut)
    if not doubts and (repeats := best.scan.repeats(lag)).size:
        listed = ", ".join(f"{one * pair.span:.4g}" for one in repeats[:2])
        doubts.append(
            f"Several lags compete, because the series repeat: {listed} would do too. "
            "The probability and the error leave that out. Give a maximum_lag below "
            "half the period, if you know the lag to be so short."
        )
    if (share := np.mean(apart.pair.widening > 0)) > _OUTLIERS:
        doubts.append(
            f"{share:.0%} of the samples were set aside as outliers. If they are real "
            "flares, the lag makes no use of them. Look at plot()."
        )
    if not (summit.converged and apart.summit.converged):
        doubts.append("The fit of the noise did not converge. Take the error as rough.")
    return Delay(
        lag * pair.span,
        error * pair.span,
        (edges[1:] + edges[:-1]) / 2 * pair.span,
        np.diff(np.interp(edges, lags, below)),
        unrelated,
        float(gains[1] / gains[0]),
        " ".join(doubts),
    )
