"""What users of Astropy's two classes do, and expect to work."""

import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from astropy.timeseries import LombScargle
from numpy.testing import assert_allclose

from astropy_nufft import (
    DroppedSamplesWarning,
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
)


def wave(frequency, t):
    return np.sin(2 * np.pi * frequency * t)


@pytest.fixture
def nightly(rng):
    return np.sort(rng.choice(600, 60, False) + rng.uniform(0, 0.2, 60))


def test_harmonics_find_a_binarys_period_wherever_the_grid_falls(rng):
    t = np.sort(rng.uniform(0, 500, 250))
    y = np.cos(4 * np.pi * 1.37 * t) + 0.5 * np.cos(8 * np.pi * 1.37 * t)
    y = rng.normal(y + 0.25 * np.cos(2 * np.pi * 1.37 * t), 0.05)
    periodogram = ToeplitzPeriodogram(t, y, 0.05, nterms=6, bandwidth=6)
    for start in 1.2 + np.arange(5) / 25 / 500:
        f, power = periodogram.autopower(minimum_frequency=start, maximum_frequency=3)
        assert f[power.argmax()] == pytest.approx(1.37, abs=1e-3)


def test_six_terms_give_the_period_of_linear_14752041(data_dir):
    path = data_dir / "12_more_stars/binary_LINEAR_14752041.csv"
    star = ToeplitzPeriodogram(*np.loadtxt(path, delimiter=",", skiprows=1).T, nterms=6)
    f, power = star.autopower(minimum_frequency=1.2, maximum_frequency=6)
    assert 1 / f[power.argmax()] == pytest.approx(0.730, abs=1e-3)


def test_power_at_an_alias_alone_is_low(rng, nightly):
    periodogram = ToeplitzPeriodogram(nightly, rng.normal(wave(1.7, nightly), 0.1), 0.1)
    assert periodogram.power([0.7])[0] < 0.02
    assert periodogram.power([0.7, 2])[0] < 0.02
    assert periodogram.power([1.7])[0] > 0.9


def test_power_beside_a_harmonic_just_above_the_request(rng):
    t = np.sort(rng.uniform(0, 500, 150))
    y = rng.normal(0.5 * wave(1.37, t) + wave(2.74, t) + 0.4 * wave(4.11, t), 0.05)
    periodogram, near = ToeplitzPeriodogram(t, y, 0.05), 2.74 - 0.2 / 500
    alone, listed = periodogram.power(near), periodogram.power([near, 5])[0]
    assert isinstance(alone, float)
    assert alone == pytest.approx(listed, abs=0.01)
    assert alone == pytest.approx(np.sinc(0.2) ** 2 / 1.41, abs=0.05)


@pytest.mark.parametrize("is_even", [False, True])
def test_the_idiom_for_the_window(nightly, is_even):
    t, frequency = np.arange(50.0) if is_even else nightly, [0.03, 0.77, 1.03]
    powers = (
        kind(t, 1, fit_mean=False, center_data=False).power(frequency)
        for kind in (ToeplitzPeriodogram, LombScargle)
    )
    assert_allclose(*powers, rtol=1e-8)


def test_assigning_the_data(rng, nightly):
    periodogram = ToeplitzPeriodogram(nightly, rng.normal(wave(0.1, nightly), 0.1))
    frequency = np.linspace(0.01, 0.2, 40)

    def check(*data, unit=1, **options):
        expected = ToeplitzPeriodogram(*data, **options).power(frequency * unit)
        assert_allclose(periodogram.power(frequency * unit), expected, atol=1e-9)

    periodogram.peaks()
    periodogram.y = y = rng.normal(wave(0.15, nightly), 0.1)
    check(nightly, y)
    periodogram.dy = dy = rng.uniform(0.1, 0.3, 60)
    check(nightly, y, dy)
    periodogram.y[:30] *= -1
    check(nightly, y * np.repeat([-1, 1], 30), dy)
    t = Time(58000 + nightly[:40], format="mjd")
    periodogram.t, periodogram.y, periodogram.dy = t, y[:40] * u.mag, None
    periodogram.nterms = 2
    periodogram = pickle.loads(pickle.dumps(periodogram))
    check(t, y[:40] * u.mag, unit=1 / u.day, nterms=2)
    periodogram.y = y
    with pytest.raises(ValueError, match="lengths of t and y differ"):
        periodogram.peaks()


def test_assigning_values_keeps_the_bands_and_regressors_of_their_rows(rng, nightly):
    bands, airmass = rng.choice(["g", "r"], 60), rng.normal(size=60)
    y = rng.normal(wave(0.1, nightly) + 3 * airmass + 5 * (bands == "g"), 0.1)
    given = np.where(np.arange(60) == 7, np.nan, rng.normal(size=60))
    with pytest.warns(DroppedSamplesWarning):
        star = ToeplitzPeriodogramMultiband(nightly, given, bands, regressors=airmass)
    star.y = np.delete(y, 7)
    table = star.periods(None, 0.4)
    assert_allclose(table["frequency"], [0.1], atol=1e-4)
    assert table.meta["regressors"]["x1"]["coefficient"] == pytest.approx(3, abs=0.05)
