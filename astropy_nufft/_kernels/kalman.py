"""The likelihood of red plus white noise, by a Kalman filter."""

import numpy as np

from .._typing import Array
from .jit import kernel


@kernel
def red_likelihood(
    t: Array, values: Array, weights: Array, scale: float, ratios: Array
) -> Array:
    """Log-likelihoods, up to a constant and with the overall variance fitted.

    The red part has correlation ``exp(-|dt| / scale)``, and each of ``ratios`` times
    the white variance of a sample of unit weight. Times must ascend.
    """
    state, spread = np.zeros(ratios.size), ratios.copy()
    squares, logs = np.zeros(ratios.size), np.zeros(ratios.size)
    last, count = t[0], 0
    for j in range(t.size):
        if weights[j] == 0:
            continue
        decay, white = np.exp((last - t[j]) / scale), 1 / weights[j]
        last, count = t[j], count + 1
        for k in range(ratios.size):
            prior = ratios[k] + decay**2 * (spread[k] - ratios[k])
            surprise, variance = values[j] - decay * state[k], prior + white
            state[k] = values[j] - surprise * white / variance
            spread[k] = prior * white / variance
            squares[k] += surprise**2 / variance
            logs[k] += np.log(variance)
    for k in range(ratios.size):
        logs[k] = -0.5 * (logs[k] + count * np.log(squares[k] + 1e-300))
    return logs
