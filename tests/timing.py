"""Simulated stars whose periods change, with the true times of their cycles."""

import astropy.units as u
import numpy as np

from astropy_nufft import ToeplitzPeriodogram
from tests import periodic

YEAR = 365.25
CYCLES_AND_PERIOD = {"Mira": (120, 300), "Cepheid": (1500, 10), "steady": (1500, 5)}


def _star(rng, t, y, noise):
    return ToeplitzPeriodogram(*periodic.in_mag(t, rng.normal(y, noise), noise))


def cepheid_curve(turns):
    """Magnitudes, brightest at whole turns."""
    order = np.arange(1, 5)
    angle = 2 * np.pi * np.multiply.outer(turns + 0.12668, order)
    return -np.sin(angle) @ (0.4 * 0.42 ** (order - 1))


def cepheid(rng, is_steady):
    """Forty years: the star, its dP/dt, and the least error that a parabola allows."""
    t = periodic.survey_times(rng, int(rng.uniform(300, 1500)), int(40 * YEAR))
    period, noise = np.exp(rng.uniform(1, 3.5)), rng.uniform(0.02, 0.1)
    x = t - 20 * YEAR
    turns = rng.choice([-1, 1]) * 10 ** rng.uniform(-2, 0.3) * (not is_steady)
    bend = turns / (20 * YEAR) ** 2
    phase = x / period + bend * x**2 + rng.random()
    slope = (cepheid_curve(phase + 1e-6) - cepheid_curve(phase)) / 1e-6
    rows = np.vander(x / x.max(), 3) * slope[:, None] / noise
    error = np.sqrt(np.linalg.inv(rows.T @ rows)[0, 0]) / x.max() ** 2
    star = _star(rng, t, cepheid_curve(phase), noise)
    return star, -2 * bend * period**2, 2 * error * period**2


def rate_miss(rng, is_steady):
    """A Cepheid's miss of dP/dt in its errors, and that error over the least one."""
    star, change, least_error = cepheid(rng, is_steady)
    row = star.periods()[0]
    error = row["period_change_error"]
    return (row["period_change"] - change) / error, error / least_error


def watched_algol(rng):
    """24 nights around minimum in 12 years: the star, its period, the true times."""
    period, hours = rng.uniform(0.8, 3), rng.uniform(3.5, 6)
    cycle = np.sort(rng.choice(int(12 * YEAR / period), 24, replace=False))
    x = 2 * (cycle - cycle[0]) / np.ptp(cycle) - 1
    times = 10 + cycle * period + rng.choice([-0.03, 0.03]) * x**2
    around = np.linspace(-0.11, 0.11, 70) + rng.uniform(-0.03, 0.03, (24, 1))
    y = periodic.binary(around / period, hours / 24 / period, 0.15).ravel()
    return _star(rng, (times[:, None] + around).ravel(), y, 0.01), period, times


def held_back(rng, kind):
    """A star without its last fifth, and the true times of its maxima in that."""
    count, period = CYCLES_AND_PERIOD[kind]
    cycle = np.arange(-1, count + 2)
    lengths = np.full(cycle.size, period * rng.uniform(0.8, 1.2))
    if kind == "Mira":
        lengths *= 1 + rng.normal(0, 0.015, cycle.size)
    elif kind == "Cepheid":
        lengths *= 1 + np.cumsum(rng.normal(0, 1e-5, cycle.size)) + 3e-7 * cycle
    times = np.cumsum(lengths) - lengths[0]
    end = times[-3]
    t = periodic.survey_times(rng, 1500, int(0.8 * end))
    size, noise = (5, 0.3) if kind == "Mira" else (1, 0.05)
    y = size * cepheid_curve(np.interp(t, times, cycle))
    return _star(rng, t, y, noise), times[(times > 0.8 * end) & (times < end)]


def prediction_misses(star, times):
    """The misses in errors of the maxima predicted for the first and the last time."""
    step = np.diff(times).mean()
    table = star.predict_maxima(
        (times[0] - step / 2) * u.day, (times[-1] + 9 * step) * u.day
    )
    rows = table[[0, times.size - 1]]
    return (rows["time"].value - times[[0, -1]]) / rows["time_error"].value
