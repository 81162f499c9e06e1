"""The line that a plain periodogram would claim, where the fit sees a continuum."""

from dataclasses import replace

import numpy as np

from .fit import Lines
from .joint import refit
from .prices import significance
from .scan import OVERSAMPLING, highest_peaks


def with_candidate(lines: Lines, lowest: float, highest: float) -> Lines:
    """The fit, and the range's highest peak if white noise would not explain it."""
    model, fitter = lines.model, lines.search.fitter
    noise = model.problem.noise
    if not lines.continuum.exists or model.freedom < 6:
        return lines
    white = fitter.problem(noise.white).model(model.frequency, model.amplitude)
    scores = fitter.scanner.scores(white)
    scores[: int(max(lowest * lines.span, 1.5) * OVERSAMPLING)] = 0
    scores[int(highest * lines.span * OVERSAMPLING) + 1 :] = 0
    peak = highest_peaks(scores, 1, fitter.prices.threshold)[0]
    if not peak.size or (np.abs(model.frequency - peak) < 1).any():
        return lines
    guess = np.r_[model.frequency, peak], np.r_[model.amplitude, 0]
    model = refit(model.problem, *guess, steps=1, settle=True)
    ratio = model.losses[-1] / (2 * model.noise) / lines.continuum.level(peak)[0]
    z = np.r_[lines.significance, significance(ratio, noise.support(peak))]
    return replace(lines, model=model, significance=z, known_rivals=None)
