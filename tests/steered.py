"""Simulated series for known lines, regressors, exposures and close pairs."""

import numpy as np

#: Kepler's long cadence, in days.
CADENCE = 29.4244 / 1440


def wave(t, frequency, amplitude=1.0, phase=0.0):
    return amplitude * np.cos(2 * np.pi * frequency * (t - t.min()) + phase)


def with_systematic(rng, count=300):
    """A line of 1 at 1.3, and a regressor that resembles it and adds ten times more."""
    t = np.sort(rng.uniform(0, 40, count))
    regressor = wave(t, 1.3, 1, 0.4) + 0.5 * rng.normal(size=count)
    y = wave(t, 1.3) + 10 * regressor + rng.normal(0, 0.3, count)
    return t, y, regressor


def averaged(curve, t, exposure):
    """The mean of a curve over each exposure, by Gaussian quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    return (
        curve(t[:, None] + np.multiply.outer(exposure + 0 * t, nodes / 2)) @ weights / 2
    )


def kepler_times(days):
    """With the yearly light-travel time that tells a mode from its mirror image."""
    t = np.arange(0, days, CADENCE)
    return t + 190 / 86400 * np.sin(2 * np.pi * t / 372.5)


def close_pair(rng, apart, count=600, error=0.01):
    """Lines ``apart`` cycles over the span: times, values, frequencies, amplitudes."""
    t = np.sort(rng.uniform(0, 30, count))
    frequency = rng.uniform(2, 8) + np.array([0, apart / np.ptp(t)])
    amplitude = np.array([1, rng.uniform(0.3, 0.9)])
    y = sum(wave(t, f, a, rng.uniform(0, 7)) for f, a in zip(frequency, amplitude))
    return t, y + rng.normal(0, error, count), frequency, amplitude


def tides(folder, rng):
    """Vlissingen's hours, levels and constituents, and a quarter of the rows."""
    folder = folder / "10_frequency_lists"
    hours, level, _ = np.loadtxt(
        folder / "vlissingen_2009-2012.csv.gz", delimiter=",", skiprows=1
    ).T
    rows = [
        line.split() for line in (folder / "VLISSGN_ana.txt").read_text().splitlines()
    ]
    known = np.array([float(row[2]) for row in rows if row[:1] == ["COMP"]]) / 360
    blocks = np.repeat(rng.random(hours.size // 240 + 1) < 0.5, 240)[: hours.size]
    return hours, level, known, blocks & (rng.random(hours.size) < 0.5)
