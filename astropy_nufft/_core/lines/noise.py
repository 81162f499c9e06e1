"""Better weights, when a residual shows outliers or noise that ``dy`` leaves out."""

import numpy as np

from ..._kernels.kalman import red_likelihood
from ..._typing import Array

#: An outlier lies this many robust standard deviations out: once in 1e8 by chance.
_OUTLIER = 5.7
#: More than this share of far-out samples is taken for signal, such as eclipses.
_MOST_OUTLIERS = 0.03
#: New weights are worth a new search when they lower the noise by this factor.
_WORTHWHILE = 1.25
#: Correlation changes the weights only where runs are uneven enough to waste this
#: factor, since the new weights cost precision at high frequencies.
_UNEVEN_RUNS = 2.0
#: The log-likelihood by which excess noise must beat the stated errors.
_EVIDENCE = 6.0
_MAD_TO_SIGMA = 1.4826


def outliers(residual: Array, weights: Array) -> Array:
    """Isolated far-out samples, if they are few and yet dominate the misfit."""
    centred = residual - np.median(residual)
    scaled = centred * np.sqrt(weights)
    far = np.ones(residual.size, bool)
    for values in (np.abs(centred), np.abs(scaled)):
        far &= values > _OUTLIER * _MAD_TO_SIGMA * np.median(values)
    # Neighbours that stray the same way are a transit or a flare.
    run = far[1:] & far[:-1] & (centred[1:] * centred[:-1] > 0)
    is_few = far.sum() <= max(2, _MOST_OUTLIERS * far.size)
    far[1:] &= ~run
    far[:-1] &= ~run
    square = scaled**2
    return far & (is_few and square.sum() > _WORTHWHILE * square[~far].sum() > 0)


def red_evidence(t: Array, residual: Array, weights: Array) -> float:
    """The log-likelihood of the best mix of white and red noise."""
    ratios, weights = np.r_[0, np.geomspace(0.05, 1e6, 19)], weights / weights.mean()
    shortest = max(np.median(np.diff(t)), 1e-7)
    scales = np.geomspace(shortest, 1, 2 - int(np.log(shortest)))
    return max(red_likelihood(t, residual, weights, s, ratios).max() for s in scales)


def cautious_weights(values: Array, stated: Array) -> Array:
    """Weights for a first fit: no outliers, and no few samples that rule the rest."""
    kept = ~outliers(values, stated)
    if np.mean(stated**2) > 2 * np.mean(stated) ** 2:
        return kept / (1 / stated + 1 / np.median(stated))
    return kept * stated


def declustering(t: Array, residual: Array, weights: Array) -> Array:
    """Factors that keep long runs of correlated samples from outvoting short ones.

    The noise is modelled as white, plus an offset shared within bins of time, whose
    width and variance are fitted. ``t`` runs from -1/2 to 1/2.
    """
    weights = weights / weights.mean()
    total = (weights * residual**2).sum()
    best, factors = (
        -t.size / 2 * np.log(total + 1e-300) + 5 * _EVIDENCE,
        np.ones(t.size),
    )
    ratios = np.geomspace(0.03, 100, 8)[:, None]
    width = 4 * np.median(np.diff(t))
    chosen = None
    while 0 < width < 0.02:
        starts = np.flatnonzero(np.diff(np.floor(t / width), prepend=-np.inf))
        size, sums = (np.add.reduceat(v, starts) for v in (weights, weights * residual))
        left = total - (ratios * sums**2 / (1 + ratios * size)).sum(axis=1)
        likelihood = -t.size / 2 * np.log(np.abs(left) + 1e-300)
        likelihood -= np.log1p(ratios * size).sum(axis=1) / 2
        if likelihood.max() > best:
            best, chosen = likelihood.max(), (width, ratios[likelihood.argmax(), 0])
        width *= 4
    if chosen is None:
        return factors
    # Correlation seldom ends where the likeliest bin does.
    reach, ratio = 2 * chosen[0], chosen[1]
    running = np.r_[0, np.cumsum(weights)]
    size = (
        running[np.searchsorted(t, t + reach)] - running[np.searchsorted(t, t - reach)]
    )
    inflation = 1 + ratio * size
    waste = (weights * inflation).mean() * (weights / inflation).mean()
    return 1 / inflation if waste > _UNEVEN_RUNS else factors


def better_weights(residual: Array, stated: Array) -> Array:
    """Weights without the outliers, and with a constant added to each variance."""
    kept = ~outliers(residual, stated)
    if np.ptp(stated) == 0:
        return stated * kept
    thin = slice(None, None, 1 + residual.size // 20_000)
    square, variance = residual[kept][thin] ** 2 + 1e-300, 1 / stated[kept][thin]
    excess = np.median(variance) * np.r_[0, np.geomspace(0.03, 100, 12)]
    trials = variance + excess[:, None]
    likelihood = -square.size / 2 * np.log((square / trials).mean(axis=1))
    likelihood -= np.log(trials).sum(axis=1) / 2
    best = int(np.argmax(likelihood))
    # The variance of a mean under the stated weights, over the least possible.
    true = trials[best]
    waste = (true / variance**2).sum() * (1 / true).sum() / (1 / variance).sum() ** 2
    if likelihood[best] - likelihood[0] < _EVIDENCE or waste < _WORTHWHILE:
        return stated * kept
    return kept / (1 / stated + excess[best])
