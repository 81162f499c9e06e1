"""Regressors, close pairs and unsteady lines, over many simulated draws."""

import numpy as np

from astropy_nufft import ToeplitzPeriodogram
from tests.steered import close_pair, wave, with_systematic

from .populations import each, generators


def _regressed(rng):
    """The amplitude's miss, and its and the coefficient's over their errors."""
    t, y, regressor = with_systematic(rng)
    table = ToeplitzPeriodogram(t, y, 0.3, regressors=regressor).peaks(None, 5)
    found, miss = table.meta["regressors"]["x1"], table["amplitude"][0] - 1
    return (
        miss,
        miss / table["amplitude_error"][0],
        (found["coefficient"] - 10) / found["error"],
    )


def _pair(rng):
    apart = rng.uniform(0.2, 0.5)
    t, y, frequency, _ = close_pair(rng, apart, 1000)
    found = np.sort(ToeplitzPeriodogram(t, y, 0.01).peaks(None, 10)["frequency"])
    return found.size == 2 and np.abs(found - frequency).max() * 30 < apart / 3


def _single(rng, is_steady):
    """Whether one line is split, and whether it is marked as not steady."""
    t, frequency = np.sort(rng.uniform(0, 30, 400)), rng.uniform(2, 8)
    x, size, drift = t / 30 - 0.5, 1.0, 0.0
    if not is_steady:
        size, drift = (
            np.exp(rng.uniform(-3, 3) * x),
            rng.choice([0, rng.uniform(-3, 3)]),
        )
    y = wave(t, frequency, size, rng.uniform(0, 7) + 2 * np.pi * drift * x**2)
    y += rng.normal(0, 10 ** rng.uniform(-2.5, 0 if is_steady else -1), t.size)
    table = ToeplitzPeriodogram(t, y).peaks(None, 10)
    near = table[np.abs(table["frequency"] - frequency) * 30 < 6]
    return len(near) > 1, not near["steady"].all()


def steering(report):
    """A systematic ten times its line; pairs 0.2 to 0.5 cycles apart; single lines."""
    miss, *ratios = np.array(each(_regressed, zip(generators(200, 0)))).T
    print(f"amplitude's bias {miss.mean():.4f} +- {miss.std() / 200**0.5:.4f}")
    print(f"errors cover it, and the coefficient: {(np.abs(ratios) < 1).mean(axis=1)}")
    print(
        f"of 100 pairs, right: {np.mean(each(_pair, zip(generators(100, 1))))}",
        flush=True,
    )
    for is_steady, count in (True, 300), (False, 60):
        rows = each(_single, [(rng, is_steady) for rng in generators(count, 2)])
        kind = "steady" if is_steady else "changing"
        print(
            f"of {count} {kind} lines, split, marked: {np.mean(rows, axis=0).round(3)}"
        )
