"""Simulated gains, ramps beside gaps and nightly patterns."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from tests.periodic import in_mag

CLOCK = np.arange(0, 48, 1 / 36)
ORBITS = CLOCK[CLOCK % 12 < 11]
STRETCH = (ORBITS // 12).astype(int)


def flux(rng, y, noise, **options):
    y = rng.normal(y, noise) * u.ct
    return ToeplitzPeriodogram(ORBITS * u.day, y, noise * u.ct, **options)


def listed(table, key, name):
    return u.Quantity([one[name] for one in table.meta[key]]).value


def leaves_its_residuals(star):
    assert_allclose(star.y - star.model(star.t), star.residuals(), atol=1e-6)


@pytest.mark.parametrize("sky", [0, 900])
def test_each_level_of_a_flux_has_its_gain(rng, sky):
    gains, skies = np.array([1, 1.3, 0.8, 1.1]), sky * np.array([0, 1, 0, -1])
    light = 1e4 + 800 * np.sin(2 * np.pi * 1.27 * ORBITS)
    star = flux(rng, gains[STRETCH] * light + skies[STRETCH], 8.0)
    table = star.peaks()
    assert_allclose(table["frequency"].value, [1.27], atol=1e-4)
    assert_allclose(table["amplitude"].value, 800 * gains.prod() ** 0.25, rtol=3e-3)
    assert_allclose(listed(table, "jumps", "gain"), gains[1:] / gains[:-1], rtol=4e-3)
    assert_allclose(star.residuals().std().value, 8, rtol=0.1)
    leaves_its_residuals(star)


def test_groups_have_their_gains(rng):
    light = 1e4 + 800 * np.sin(2 * np.pi * 1.27 * ORBITS)
    star = flux(rng, light * (1 + 0.2 * STRETCH), 8.0, groups=STRETCH)
    assert_allclose(star.peaks()["frequency"].value, [1.27], atol=1e-4)
    assert_allclose(star.residuals().std().value, 8, rtol=0.1)


def test_thirty_jumps(rng):
    places = 40 + 50 * np.arange(30) + rng.integers(0, 25, 30)
    sizes = 12 * 1.08 ** rng.permutation(30) * rng.choice([-1, 1], 30)
    steps = (np.arange(ORBITS.size) >= places[:, None]).T @ sizes
    table = flux(rng, 1e5 + steps + np.sin(9 * ORBITS), 1.0).periods()
    assert_allclose(table["frequency"].value, [9 / 2 / np.pi], rtol=2e-3)
    assert_allclose(listed(table, "jumps", "size"), sizes, atol=1)


@pytest.mark.parametrize("period", [0.7, 5.3])
def test_a_steep_rise_is_no_jump(rng, period):
    light = np.interp(ORBITS / period % 1, [0, 0.04, 1], [0, 300, 0])
    table = flux(rng, 1e3 + light * (1 + 0.1 * np.sin(ORBITS / 9)), 2.0).periods()
    assert_allclose(table["period"].value, [period], rtol=2e-3)
    assert not table.meta["n_jumps"] and "ramps" not in table.meta


@pytest.mark.parametrize("side", [1, -1])
def test_ramps_beside_gaps_are_no_period(rng, side):
    sizes, age = np.array([-40, -25, -60, -35]), (ORBITS % 12 - 5.5) * side + 5.5
    star = flux(rng, 1e4 + sizes[STRETCH] * np.exp(-age / 0.3), 3.0)
    table = star.periods()
    assert not len(table) and not len(star.peaks())
    assert_allclose(listed(table, "ramps", "size"), sizes, rtol=0.25)
    assert_allclose(listed(table, "ramps", "time_scale"), 0.3 * side, rtol=0.35)
    leaves_its_residuals(star)


def test_a_transit_among_ramps(rng):
    is_inside = (ORBITS + 1) % 4.3 < 0.17
    ramps = -60 * np.exp(-(ORBITS % 12) / 0.4)
    table = flux(rng, 1e4 + ramps - 8 * is_inside, 3.0).periods()
    assert_allclose(table["period"].value, [4.3], rtol=2e-3)


@pytest.mark.parametrize("amplitude", [0, 0.008])
def test_extinction_is_no_period(rng, amplitude):
    hours = rng.uniform(-0.15, 0.15, (25, 30))
    t = np.sort((rng.choice(60, 25, replace=False)[:, None] + hours).ravel())
    extinction = 0.03 / (0.45 + 0.55 * np.cos(2 * np.pi * (t / 0.99727 - 0.08)))
    y = extinction + amplitude * np.sin(2 * np.pi * 5.43 * t)
    star = ToeplitzPeriodogram(*in_mag(t, rng.normal(y, 0.004), 0.004))
    for table in star.periods(), star.peaks():
        assert_allclose(table["frequency"].value, [5.43] * bool(amplitude), atol=3e-3)
        assert_allclose(table.meta["nightly_rms"].value, extinction.std(), rtol=0.1)
    leaves_its_residuals(star)


def test_two_unlike_transits_are_no_period(rng):
    dips = 40 * (abs(ORBITS - 8.2) < 0.15) + 18 * (abs(ORBITS - 29.9) < 0.3)
    assert not len(flux(rng, 1e4 - dips, 3.0).periods())
