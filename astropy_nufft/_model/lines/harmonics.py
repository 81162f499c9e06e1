"""A start for the search on sparse data: the best fundamental with its harmonics.

With a few dozen samples of a sawtooth, an alias often fits one sinusoid better
than the true frequency does. Its harmonics do not fit.
"""

import numpy as np

from .fitter import Fitter
from .joint import Model
from .prices import FEWEST_CYCLES, HARMONIC_PRICE
from .scan import highest_peaks

_TERMS, _PEAKS = 4, 60
#: In cycles over the span; the fourth harmonic needs steps this fine.
_OFFSETS = np.array([-0.12, 0.0, 0.12])


def harmonic_start(
    fitter: Fitter, empty: Model, found: Model, max_lines: int
) -> Model | None:
    """A harmonic series that ``found`` lacks, if one fits better than any sinusoid."""
    if not fitter.is_small or max_lines < _TERMS or empty.is_exact or len(empty):
        return None
    # A continuum would be made of the very signal that is sought.
    empty = fitter.empty(empty.problem.noise.white)
    problem, prices = empty.problem, fitter.prices
    power = fitter.scanner.scores(empty)
    peaks = highest_peaks(power, _PEAKS, 0.3 * power.max())[0]
    trial = (peaks[:, None] + _OFFSETS).ravel()
    trial = trial[(trial > FEWEST_CYCLES) & (trial < fitter.scanner.top)]
    trial = trial[_TERMS * trial < problem.reach]
    if not trial.size:
        return None
    orders = np.arange(1, _TERMS + 1)
    columns = problem.columns(np.outer(orders, trial).ravel())
    sums = problem.columns.project(columns, empty).reshape(2 * _TERMS, -1).T
    design = columns.reshape(2 * _TERMS, trial.size, -1).transpose(1, 0, 2)
    normal = design @ design.transpose(
        0, 2, 1
    ) + 1e-3 * problem.covariance.weight * np.eye(2 * _TERMS)
    price = prices.threshold + prices.surcharge(trial)
    scores, fits = np.empty((_TERMS, trial.size)), []
    for terms in orders:
        used = np.r_[:terms, _TERMS : _TERMS + terms]
        fit = np.linalg.solve(normal[:, used][:, :, used], sums[:, used, None])[..., 0]
        left = np.maximum(1 - (fit * sums[:, used]).sum(axis=1) / empty.misfit, 1e-30)
        scores[terms - 1] = -(problem.freedom - used.size) / 2 * np.log(left) - price
        scores[terms - 1] -= (terms - 1) * HARMONIC_PRICE
        fits.append(fit[:, :terms] - 1j * fit[:, terms:])
    extra, best = np.unravel_index(scores.argmax(), scores.shape)
    if not extra or scores[extra, best] < 0:
        return None
    frequency = orders[: extra + 1] * trial[best]
    if (np.abs(found.frequency - frequency[:, None]) < 0.5).any(axis=1)[:2].all():
        return None
    return fitter.refit(problem, frequency, fits[extra][best], False)
