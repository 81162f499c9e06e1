"""A look above the default band, which is set by the mean sampling rate alone.

A line above the band has aliases inside it, and a search confined there would fit
those in its place, with every sign of success.
"""

from dataclasses import replace

import numpy as np

from ..._config import conf
from ..._kernels.phase import TwoDouble
from ..._kernels.rough import rough_power
from ..._typing import Array
from ..samples import Samples
from .fit import CELLS_PER_ELEMENT, FALSE_ALARM, MAX_LINES, Lines, fit_lines
from .joint import ROUNDING, Problem, refit
from .moves import Candidates
from .prices import Prices, harmonic_order
from .scan import OVERSAMPLING, highest_peaks

#: The look ends at this multiple of the band, or at this many cycles over the span.
_FURTHEST, _MOST_CYCLES = 200, 1e5
#: The ``z`` by which a line out there must beat its price, or a line inside.
_MARGIN = 8.0
_PEAKS, _LONGEST_COMB = 12, 30


def fit_widening(
    samples: Samples,
    highest: float,
    harmonics: int = 1,
    false_alarm: float = FALSE_ALARM,
    max_lines: int = MAX_LINES,
) -> Lines:
    """`fit_lines` up to ``highest``, and further if the data clearly call for it."""
    options = harmonics, false_alarm, max_lines
    lines = fit_lines(samples, 0.0, highest, *options)
    band, span = lines.search.band, lines.span
    limit = min(
        _FURTHEST * band.top, _MOST_CYCLES, conf.max_size / CELLS_PER_ELEMENT / 2
    )
    limit = min(limit, band.cadence, samples.nyquist * span)
    model = lines.model
    if limit < band.top + 2 or not lines.search.max_lines:
        return lines
    # A harmonic may have led the search out of the band, and then stayed alone.
    strays = (model.frequency > band.top) & (
        harmonic_order(model.frequency, model) <= 1
    )
    if strays.any() or _lacks_a_line(lines, limit):
        top = limit
    elif not (top := min(_past_the_comb(lines), limit)):
        return lines
    wider = fit_lines(samples, top / span, top / span, *options)
    # The two fits may have come to different weights.
    model = refit(wider.model.problem, model.frequency, model.amplitude, settle=True)
    is_better = wider.search.prices.advantage(wider.model, model) > _MARGIN / 2
    if strays.any() or (is_better and (wider.model.frequency > band.top).any()):
        return replace(wider, highest=lines.highest)
    return lines


def _past_the_comb(lines: Lines) -> float:
    """If some lines are aliases of each other, a band that holds their source; else 0.

    Together, such lines can mimic the source so well that nothing is left to see.
    """
    scanner, f = lines.search.scanner, lines.model.frequency
    offsets = scanner.aliases[scanner.heights > 0.2]
    if not 1 < f.size <= _LONGEST_COMB:
        return 0.0
    i, j = np.triu_indices(f.size, 1)
    steps = np.r_[np.abs(f[i] - f[j]), f[i] + f[j]]
    if not (np.abs(steps[:, None] - offsets) < 0.5).any():
        return 0.0
    return 4 * max(lines.search.band.top, offsets.max())


def _lacks_a_line(lines: Lines, limit: float) -> bool:
    """Whether a line above the band would add to the fit, or beat one inside."""
    model, search = lines.model, lines.search
    problem, top = model.problem, search.band.top
    if model.misfit < 10 * ROUNDING:
        return False
    turns = TwoDouble.of(problem.t.high / OVERSAMPLING)
    scan, parts = rough_power(turns, int(limit * OVERSAMPLING)), []
    # Lines that mimic the true one leave little of it in the residual.
    for values in (model.residual, problem.y)[: 1 + bool(len(model))]:
        power = scan(values * problem.weights)
        if power[int(top * OVERSAMPLING) :].max() > 0.5 * power.max():
            parts.append(highest_peaks(power, _PEAKS, 0.5 * power.max())[0])
    trial = np.concatenate([[], *parts])
    if not (trial := trial[trial > top]).size:
        return False
    reach = max(trial.max(), model.frequency.max(initial=0)) + 1
    wide = Problem(problem.t, problem.y, problem.weights, problem.groups, reach)
    candidates = Candidates(wide.model(model.frequency, model.amplitude), trial)

    def z(gain: Array, level: Array) -> Array:
        share = np.clip(gain / model.misfit, 0, 1 - 1e-12)
        return -model.freedom / 2 * np.log1p(-share) / np.maximum(level, 1)

    price = Prices(wide, search.band._replace(top=limit), FALSE_ALARM).threshold
    score = z(candidates.additions(), search.floor(trial)) - price
    if len(model):
        swaps = z(candidates.swaps()[0], search.floor(model.frequency)[:, None])
        score = np.maximum(score, swaps.max(axis=0) - (price - search.prices.threshold))
    return bool(score.max() > _MARGIN)
