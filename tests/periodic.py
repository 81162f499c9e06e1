"""Simulated periodic stars, from geometry and mechanics, not the package's shapes."""

import astropy.units as u
import numpy as np
from scipy.optimize import newton

from astropy_nufft import ToeplitzPeriodogram

#: Each band's amplitude and mean magnitude, roughly as in an RR Lyrae star.
BANDS = {"g": (1.0, 0.3), "r": (0.7, 0.1), "i": (0.55, 0.05), "z": (0.5, 0.03)}


def orbit(turns, e, omega):
    """The radial velocity, of unit semi-amplitude, with periastron at whole turns."""
    mean = 2 * np.pi * (turns % 1)
    eccentric = newton(
        lambda x: x - e * np.sin(x) - mean,
        np.full(mean.shape, np.pi),
        lambda x: 1 - e * np.cos(x),
        tol=1e-13,
    )
    true = 2 * np.arctan(np.sqrt((1 + e) / (1 - e)) * np.tan(eccentric / 2))
    return np.cos(true + omega) + e * np.cos(omega)


def _overlap(distance):
    """The share of one unit disc that another hides."""
    x = np.minimum(distance / 2, 1)
    return 2 / np.pi * (np.arccos(x) - x * np.sqrt(1 - x**2))


def binary(turns, duration, ratio, impact=0.5, tide=0.0, second=0.5):
    """The magnitudes of two equal discs, one of them ``ratio`` times as bright.

    Each eclipse lasts ``duration`` of the period, and the deeper is at whole turns.
    """
    flux = 1 + ratio
    for centre, brightness in (0, 1), (second, ratio):
        along = ((turns - centre + 0.5) % 1 - 0.5) / (duration / 2)
        distance = np.hypot(along * np.sqrt(4 - impact**2), impact)
        flux = flux - brightness * _overlap(distance)
    return -2.5 * np.log10(flux / (1 + ratio)) + tide * np.cos(4 * np.pi * turns)


def pulsator(turns, decay=0.55, terms=6):
    """Magnitudes with a fast rise, and a range of about one."""
    order = np.arange(1, terms + 1)
    waves = np.sin(2 * np.pi * np.multiply.outer(turns, order) + 0.35)
    return -0.36 * waves @ decay ** (order - 1)


def survey_times(rng, count, days=1000):
    """Single visits, within four hours of midnight, in seasons."""
    nights = np.flatnonzero(np.arange(days) % 365 < 240)
    return np.sort(rng.choice(nights, count) + rng.uniform(-1 / 6, 1 / 6, count))


def in_mag(t, y, dy):
    return t * u.day, (15 + y) * u.mag, dy * u.mag


def sparse_bands(rng, frequency, count=36, error=0.02):
    """A pulsator's times, magnitudes, bands and errors."""
    t = survey_times(rng, count)
    bands = rng.permutation(np.resize(list(BANDS), count))
    size, level = np.array([BANDS[band] for band in bands]).T
    y = level + size * pulsator(frequency * t + rng.random())
    t, y, dy = in_mag(t, y + rng.normal(0, error, count), error)
    return t, y, bands, dy


def two_planets(rng):
    """An eccentric orbit and a small planet: times, velocities, frequencies."""
    day = np.arange(3000)
    day = rng.choice(day[(day % 365.25 < 200) & (day % 29.53 < 14)], 120, replace=False)
    t = np.sort(day + rng.normal(0.3, 0.05, day.size))
    frequency = 1 / np.array([40 * 7.5 ** rng.random(), 4 * 3.75 ** rng.random()])
    turns = np.outer(frequency, t) + rng.random((2, 1))
    y = 30 * orbit(turns[0], 0.8, rng.uniform(0, 7)) + 2 * np.sin(2 * np.pi * turns[1])
    return t, y + rng.normal(size=t.size), frequency


def any_star(rng, t):
    """A pulsator, a spotted star or a binary: magnitudes of unit scatter, frequency."""
    frequency = 0.2 * 15 ** rng.random()
    turns, kind = frequency * t + rng.random(), rng.integers(4)
    if kind == 0:
        y = pulsator(turns, rng.uniform(0.1, 0.55))
    elif kind == 1:
        y = np.sin(2 * np.pi * turns) + 0.1 * np.sin(
            4 * np.pi * turns + rng.uniform(0, 7)
        )
    elif kind == 2:
        y = binary(turns, 0.3, rng.uniform(0.7, 1), 1.0, rng.uniform(0.08, 0.2))
    else:
        y = binary(turns, rng.uniform(0.1, 0.2), rng.uniform(0.1, 1))
    return y / y.std(), frequency


def spots(rng, t, lifetime):
    """Unit scatter from spots that grow and fade, on a star of unit period.

    Their autocorrelation falls by e in ``lifetime``, and about four are seen at a time.
    """
    first, last = t.min() - 2 * lifetime, t.max() + 2 * lifetime
    flux = np.zeros(t.size)
    for peak in rng.uniform(first, last, int(4 * (last - first) / lifetime)):
        size = rng.uniform(0.5, 1.5) * np.exp(-2 * ((t - peak) / lifetime) ** 2)
        flux -= size * np.maximum(np.cos(2 * np.pi * (t + rng.random())), 0)
    return (flux - flux.mean()) / flux.std()


def rotator(rng):
    """Thirty turns of a star whose spots live 1 to 10: its first row, and the truth."""
    lifetime, period = 10 ** rng.random(), rng.uniform(2, 20)
    t = np.sort(rng.uniform(0, 30, 900)) if rng.random() < 0.5 else np.arange(900) / 30
    flux = spots(rng, t, lifetime) + rng.normal(
        0, 10 ** rng.uniform(-1.7, -0.3), t.size
    )
    unit = u.ct if rng.random() < 0.5 else u.one
    star = ToeplitzPeriodogram(t * period * u.day, (100 + flux) * unit)
    table = star.periods(threshold=1)
    columns = "period", "period_error", "coherence_time"
    return *(table[name][0].value / period for name in columns), lifetime, len(table)
