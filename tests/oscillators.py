"""Simulated stars with solar-like oscillations, and others that might pass for them."""

import astropy.units as u
import numpy as np
from astropy.table import Table

from astropy_nufft import ToeplitzPeriodogram
from tests import periodic

MICROHERTZ = (1 * u.uHz).to_value(1 / u.day)
LONG_CADENCE, SHORT_CADENCE = 0.0204336, 1 / 1440


def one_site(t):
    """Which samples one site would take: 40% of each day, for 200 days."""
    return (t % 1 < 0.4) & (t < t[0] + 200)


def granulation(f, numax):
    """In ppm squared over microhertz, by the scalings of Kallinger et al. (2014)."""
    bends = 0.317 * numax**0.97, 0.948 * numax**0.992
    return sum(
        0.9 * (3382 * numax**-0.609) ** 2 / b / (1 + (f / b) ** 4) for b in bends
    )


def modes(rng, f, numax, delta_nu):
    """Lorentzians of degrees 0 to 2. A giant's dipole modes are split into several."""
    is_giant = numax < 400
    phase = rng.normal(0.634 + 0.63 * np.log10(delta_nu), 0.08)
    phase, small = (phase, 0.125) if is_giant else (rng.uniform(1, 1.5), 0.08)
    width = max(rng.uniform(0.05, 0.15) if is_giant else rng.uniform(0.5, 3), f[1])
    sigma, density = numax * rng.uniform(0.1, 0.17), np.zeros(f.size)
    height = rng.uniform(1.5, 4) * granulation(numax, numax)
    for order in np.arange(-8, 9) + round(numax / delta_nu - phase):
        mixed = rng.normal(0.5, 0.12, 4) if is_giant else np.full(4, 0.48)
        for place, share in (0, 1), (-small, 0.55), *zip(mixed, np.full(4, 1.4 / 4)):
            centre = delta_nu * (order + phase + place)
            power = height * delta_nu * share / 2.95
            power *= np.exp(-0.5 * ((centre - numax) / sigma) ** 2)
            density += power * width / np.pi / (width**2 + (f - centre) ** 2)
    return density


def drawn(rng, density, days, step):
    """Even times in days, and values whose density is a function of microhertz."""
    # Drawn twice as fast and as long, so that it neither repeats nor ends at Nyquist.
    count = 4 * int(days / step)
    f = np.fft.rfftfreq(count, step / 2) / MICROHERTZ
    size = np.sqrt(density(f) * f[1]) / 2
    y = np.fft.irfft(size * (rng.normal(size=(f.size, 2)) @ [1, 1j]), norm="forward")
    return step * np.arange(count // 4), y[: count // 2 : 2]


def star(rng, t, y, noise):
    return ToeplitzPeriodogram(t * u.day, (1 + 1e-6 * rng.normal(y, noise)) * u.one)


def oscillator(rng, numax, days=200, step=LONG_CADENCE, keep=None, noise=30):
    """The star, and its large separation in microhertz."""
    delta_nu = 0.263 * numax**0.772 * rng.normal(0.97, 0.04)
    t, y = drawn(
        rng,
        lambda f: granulation(f, numax) + modes(rng, f, numax, delta_nu),
        days,
        step,
    )
    kept = slice(None) if keep is None else keep(t)
    return star(rng, t[kept], y[kept], noise), delta_nu


def impostor(rng, kind):
    """Granulation alone, a rotator or a delta Scuti star; from space or from one
    site.
    """
    days, numax = rng.choice([27, 80, 300]), 10 ** rng.uniform(1, 2.7)
    t, y = drawn(rng, lambda f: granulation(f, numax), days, LONG_CADENCE)
    if kind == "rotator":
        spots = periodic.spots(
            rng, t / 10 ** rng.uniform(-0.5, 1.2), rng.uniform(1, 10)
        )
        y = y / 10 + 10 ** rng.uniform(2.5, 4.3) * spots
    elif kind == "delta Scuti":
        count, centre = int(rng.uniform(3, 60)), rng.uniform(7, 18)
        angle = 2 * np.pi * np.outer(t, rng.normal(centre, centre / 6, count))
        sizes = 10 ** rng.uniform(1.5, 3.5) * 10 ** rng.uniform(-1.5, 0, count)
        y = y / 30 + np.cos(angle + rng.uniform(0, 7, count)) @ sizes
    kept = one_site(t) | (rng.random() < 0.7)
    return star(rng, t[kept], y[kept], 10 ** rng.uniform(1.3, 2.5))


def kepler_stars(folder, kind):
    """For the "giants" or the "dwarfs": each one's catalogue row, times and values."""
    catalogue, data = (
        Table.read(folder / f"15_oscillators/{kind}_kepler_{part}", format="ascii.csv")
        for part in ("catalogue.csv", "lc.csv.gz")
    )
    own = (data[data["id"] == row["id"]] for row in catalogue)
    return [
        (row, one["time"].value, one["flux"].value) for row, one in zip(catalogue, own)
    ]
