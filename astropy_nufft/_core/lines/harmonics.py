"""A start for the search on sparse data: the best fundamental with its harmonics.

With a few dozen samples of a sawtooth, an alias often fits one sinusoid better
than the true frequency does. Its harmonics do not fit.
"""

import numpy as np

from .joint import Model, refit
from .prices import TREND
from .scan import highest_peaks
from .search import Search

_TERMS, _PEAKS = 4, 40
#: In cycles over the span; the fourth harmonic needs steps this fine.
_OFFSETS = np.array([-0.12, 0.0, 0.12])
#: The ``z`` that the harmonics must add to the best single sinusoid.
_EVIDENCE = 8.0


def harmonic_start(search: Search, empty: Model) -> Model:
    """A harmonic series if one fits far better than any sinusoid, else ``empty``."""
    problem = search.problem
    if not problem.is_small or search.max_lines < _TERMS:
        return empty
    power = search.scanner.power(empty.residual)
    peaks = highest_peaks(power, _PEAKS, 0.4 * power.max())[0]
    trial = (peaks[:, None] + _OFFSETS).ravel()
    trial = trial[(trial > TREND) & (trial < search.band.top)]
    trial = trial[_TERMS * trial < problem.reach]
    if not trial.size:
        return empty
    orders = np.arange(1, _TERMS + 1)
    columns = problem.columns(np.outer(orders, trial).ravel())
    sums = problem.columns.project(columns, empty.residual).reshape(2 * _TERMS, -1).T
    design = columns.reshape(2 * _TERMS, trial.size, -1).transpose(1, 0, 2)
    normal = design @ design.transpose(0, 2, 1) + 1e-3 * np.eye(2 * _TERMS)
    surcharge = search.prices(trial, empty) - search.prices.threshold
    results = []
    for used in (np.array([0, _TERMS]), np.arange(2 * _TERMS)):
        fit = np.linalg.solve(normal[:, used][:, :, used], sums[:, used, None])[..., 0]
        left = np.maximum(1 - (fit * sums[:, used]).sum(axis=1) / empty.misfit, 1e-30)
        results.append(-(problem.freedom - used.size) / 2 * np.log(left) - surcharge)
    best = int(np.argmax(results[1]))
    if results[1][best] < max(results[0].max(), search.prices.threshold) + _EVIDENCE:
        return empty
    amplitude = fit[best, :_TERMS] - 1j * fit[best, _TERMS:]
    return refit(problem, orders * trial[best], amplitude)
