"""Why a search stopped, and why its result may not deserve trust."""

import numpy as np

from ..propose.picking import most_lines
from .listing import Listing
from .solution import Solution

#: The variance is compared among this many stretches, of at least this many samples.
_STRETCHES, _STRETCH = 32, 24
#: Outliers are a cause for doubt if they are this share of the samples, and this many.
_OUTLIERS, _MANY = 0.05, 10
#: Lines cancel when they hold this many times the data's variance.
_CANCELLING = 10.0
#: An exposure that leaves less than this share of a line's amplitude raises a doubt.
_FAINT = 0.02


def is_bounded(solution: Solution) -> bool:
    """Whether the search ended because it had as many lines as it may."""
    lines = solution.fit.model.lines
    known = lines.is_known.sum()
    return bool(len(lines) - known >= max(0.95 * (most_lines(solution.fit) - known), 1))


def stop_reason(solution: Solution, noun: str) -> str:
    """Why the search ended, in terms of a "line" or a "signal"."""
    if not is_bounded(solution):
        return f"no further {noun} is significant"
    most = most_lines(solution.fit)
    if solution.fit.freedom < 1.1 * most + 5:
        return f"the samples are too few for more {noun}s"
    return f"the search reached its limit of {most} lines"


def _met_bound(solution: Solution) -> str:
    return is_bounded(solution) * (
        f"Not every line may have been fitted: {stop_reason(solution, 'line')}. Weaker "
        "ones count as noise and keep their aliases. The search goes further with a "
        "higher max_peaks or max_periods."
    )


def misfit(solution: Solution) -> str:
    """What in the residual rejects the model, if anything."""
    fit, is_outlier, cause = solution.fit, solution.is_outlier, ""
    count = min(int((~is_outlier).sum()) // _STRETCH, _STRETCHES)
    if (share := is_outlier.mean()) > _OUTLIERS and is_outlier.sum() >= _MANY:
        cause = f"{share:.0%} of the samples were set aside as bursts. Inspect them"
    elif count >= 3:
        parts = np.array_split(fit.covariance.residual[~is_outlier] ** 2, count)
        variance = np.array([part.mean() for part in parts])
        if variance.std() > variance.mean():
            cause = "its scatter changes with time. Give dy, or fit the stretches apart"
    return bool(cause and not fit.is_exact) * (
        "False-alarm probabilities and errors are uncertain, since the residual is not "
        f"steady noise: {cause}."
    )


def _cancelling(solution: Solution) -> str:
    power = np.abs(solution.fit.model.lines.amplitude) ** 2 / 2
    return bool(power.size > 1 and power.sum() > _CANCELLING) * (
        "The lines are larger than the data and cancel each other at the samples, so "
        "their amplitudes mean little. Search to a higher frequency, or remove any "
        "trends within the nights."
    )


def _near_null(solution: Solution) -> str:
    frequency = solution.frequencies
    faint = frequency[np.abs(solution.setting.sampling.response(frequency)) < _FAINT]
    return "".join(
        f"The exposure averages the line at {one / solution.span:.6g} almost to "
        "nothing, so its amplitude means little. Check the exposure, or shorten it."
        for one in faint[:1]
    )


def doubt(solution: Solution, is_enough: bool = False) -> str:
    """All doubts about a fit. ``is_enough`` says that no more rows are wanted."""
    checks = (_met_bound, _cancelling, _near_null, misfit)[is_enough:]
    return " ".join(filter(None, (check(solution) for check in checks)))


def sampling_doubt(listing: Listing, places: list[int]) -> str:
    """A warning for each of these signals whose period the sampling could explain."""
    periods = listing.solution.span / listing.solution.frequencies
    return " ".join(
        f"The sampling could explain the period {periods[i]:.6g}: it is a "
        f"{listing.rhythms[i]} or a fraction of one, as are errors that follow the "
        "air mass or the season. Check whether other stars in the field show it."
        for i in places
        if listing.rhythms[i]
    )
