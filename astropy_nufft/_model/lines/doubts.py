"""Why a search stopped, and why its result may not deserve trust."""

import numpy as np

from .fit import Lines

#: The variance is compared among this many stretches, of at least this many samples.
_STRETCHES, _STRETCH = 32, 24
#: The residual rejects the model when that variance scatters by its own size, or when
#: far-out samples make up this share of its chi-square, or bursts this share of it.
_FAR_OUT, _BURSTS = 0.25, 0.05
#: Fewer samples in bursts than this are no cause for doubt.
_MANY = 10
#: Lines cancel when they hold this many times the data's variance.
_CANCELLING = 10.0
#: An exposure that leaves less than this share of a line's amplitude raises a doubt.
_FAINT = 0.02


def is_at_limit(lines: Lines) -> bool:
    search, known = lines.search, lines.model.n_known
    found, room = len(lines.model) - known, search.max_lines - known
    return search.is_full and found >= 0.8 * room


def stop_reason(lines: Lines) -> str:
    search = lines.search
    if not search.finished:
        return "the search reached its limit of rounds"
    if not is_at_limit(lines):
        return "no further line is significant"
    if search.has_enough:
        return "further lines are too faint to show"
    if search.lacks_samples:
        return "the samples are too few for more lines"
    return f"the search reached its limit of {search.max_lines} lines"


def met_bound(lines: Lines) -> str:
    if not lines.model.problem.noise.converged:
        return "The fit of the noise did not converge, so errors and odds are rough."
    is_short = is_at_limit(lines) and len(lines.model) and not lines.search.has_enough
    if lines.search.finished and not is_short:
        return ""
    return (
        f"Not every line may have been fitted: {stop_reason(lines)}. Weaker ones count "
        "as noise and keep their aliases. peaks() goes further with a higher max_peaks."
    )


def misfit(lines: Lines) -> str:
    """What in the residual rejects the model, if anything."""
    model = lines.model
    kept = model.problem.data.kept
    if model.is_exact:
        return ""
    cause = ""
    count = min(int(kept.sum()) // _STRETCH, _STRETCHES)
    if (comb := lines.search.comb) and comb.is_certain:
        period = lines.span / comb.frequency
        cause = f"it repeats about every {period:.4g} units of time. Fold the data"
    elif lines.unexplained > _FAR_OUT * kept.size:
        cause = (
            "it has sharp events, such as eclipses, that recur or are too many to set "
            "aside. Fold the data, or mask the events"
        )
    elif (share := 1 - kept.mean()) > _BURSTS and (~kept).sum() >= _MANY:
        cause = f"{share:.0%} of the samples were set aside as bursts. Inspect them"
    elif count >= 3:
        parts = np.array_split(model.residual[kept] ** 2, count)
        variance = np.array([part.mean() for part in parts])
        if variance.std() > variance.mean():
            cause = "its scatter changes with time. Give dy, or fit the stretches apart"
    if not cause:
        return ""
    return (
        "False-alarm probabilities and errors are uncertain, since the residual is not "
        f"steady noise: {cause}."
    )


def _cancelling(lines: Lines) -> str:
    model, is_own = lines.model, np.ones(len(lines.model), bool)
    for unsteady in lines.unsteady:
        is_own &= ~lines.members(unsteady)
    power = np.sum(np.abs(model.amplitude[is_own]) ** 2) / 2
    if is_own.sum() < 2 or power < _CANCELLING * model.problem.data.variance:
        return ""
    return (
        "The lines are larger than the data and cancel each other at the samples, so "
        "their amplitudes mean little. Search to a higher frequency, or remove any "
        "trend that repeats each night."
    )


def _near_null(lines: Lines) -> str:
    response = lines.model.problem.data.sampling.response(lines.model.frequency)
    if not (is_faint := np.abs(response) < _FAINT).any():
        return ""
    return (
        f"The exposure averages the line at {lines.frequency[is_faint][0]:.6g} almost "
        "to nothing, so its amplitude means little. Check the exposure, or shorten it."
    )


def doubt(lines: Lines) -> str:
    return " ".join(
        filter(None, (f(lines) for f in (met_bound, _cancelling, _near_null, misfit)))
    )
