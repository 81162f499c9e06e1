"""A look above the default band, which is set by the mean sampling rate alone.

A line above the band has aliases inside it, and a search confined there would fit
those in its place, with every sign of success.
"""

import numpy as np

from .fitter import Fitter
from .joint import Model, Problem
from .moves import Candidates
from .scan import OVERSAMPLING, Scanner, highest_peaks

#: The look ends at this multiple of the band, or at this many cycles over the span.
FURTHEST, MOST_CYCLES = 1000, 2e5
#: The wider band reaches this many times the best frequency that the look found.
_ROOM = 4.0
_PEAKS = 12


def _alias_above(fitter: Fitter, model: Model, scanner: Scanner) -> float:
    """An alias above the band that may do the work of two fitted lines, or 0.

    Two of its aliases can mimic a line so well that the residual shows nothing.
    """
    if len(model) < 2:
        return 0.0
    strongest = model.frequency[np.argsort(-np.abs(model.amplitude))[:_PEAKS]]
    trial = fitter.aliases.of(strongest, 6)
    trial = trial[(trial > fitter.scanner.top) & (trial < scanner.top)]
    if not trial.size:
        return 0.0
    scores = fitter.swaps(Candidates(model, trial))[0].scores.max(axis=0)
    return float(trial[scores.argmax()]) * (scores.max() > -fitter.prices.threshold)


def wider_top(fitter: Fitter, model: Model, limit: float) -> float:
    """The band's new top, if a line up to ``limit`` might raise the evidence, or 0."""
    prices, top, noise = fitter.prices, fitter.scanner.top, model.problem.noise
    if model.frequency.max(initial=0) > top:
        # A harmonic may have led the search out of the band, and then stayed alone.
        is_dear = prices(model.frequency, model) > prices.threshold
        is_dear[: model.n_known] = False
        if (is_dear & (model.frequency > top)).any():
            return limit
    if model.is_exact:
        return 0.0
    scanner, reach = Scanner(fitter.data.sampling, limit), max(limit, fitter.reach) + 1
    problem = Problem(noise, reach, None, fitter.known)
    views = [problem.model(model.frequency, model.amplitude)]
    if len(model) or noise.covariance.is_red:
        # Lines or a continuum that mimic the true line leave little of it.
        views.append(Problem(noise.white, reach, None).model(np.zeros(0), np.zeros(0)))
    if rival := _alias_above(fitter, views[0], scanner):
        return min(_ROOM * rival, limit)
    # A continuum falls once the line is fitted, so the line then gains more.
    slack = 6 if noise.covariance.is_red else 2
    for view in views:
        scores, edge = scanner.scores(view), int(top * OVERSAMPLING)
        inside = scores[:edge].max()
        scores[:edge] = 0
        trial, z = highest_peaks(scores, _PEAKS, 0.5 * prices.threshold)
        if not trial.size:
            continue
        if view is views[0]:
            candidates = Candidates(view, trial)
            share = np.minimum(candidates.additions() / view.misfit, 1 - 1e-12)
            gain = -view.freedom / 2 * np.log1p(-share) - prices(trial, view)
            is_swapped = any(s.scores.max() > 0 for s in fitter.swaps(candidates))
            is_promising = gain.max() > -slack or is_swapped
        else:
            margin = (z - prices.surcharge(trial)).max() - max(inside, prices.threshold)
            is_promising = margin > -2 and z[0] > inside
        if is_promising:
            return min(max(_ROOM * trial[0], trial[z > 0.7 * z[0]].max() + 2), limit)
    return 0.0
