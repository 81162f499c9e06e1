"""Seeded property tests."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram, fourier_spectrum
from tests.simulate import campaign, complex_normal, error, jittered

pytestmark = pytest.mark.parametrize("seed", range(5))


def test_the_exact_solve_is_linear(seed):
    rng = np.random.default_rng(seed)
    size = rng.integers(10, 1500)
    x, y, mix = (
        jittered(rng, size, 0.3),
        complex_normal(rng, (2, size)),
        complex_normal(rng, 2),
    )
    parts = np.array([fourier_spectrum(x, row).coefficients for row in y])
    assert error(fourier_spectrum(x, mix @ y).coefficients, mix @ parts) < 1e-13


def test_the_spectrum_follows_shifts_order_and_units(seed):
    rng = np.random.default_rng(seed)
    x, y = np.rint(jittered(rng, 300, 0.3) * 2**20), rng.normal(size=300)
    true, order = fourier_spectrum(x * u.s, y * u.V), rng.permutation(300)
    shifted = fourier_spectrum((x[order] + 2**40) * u.s, y[order] * u.V)
    assert error(shifted.coefficients.value, true.coefficients.value) < 1e-13
    scaled = fourier_spectrum((x * u.s).to(u.h), (y * u.V).to(u.nV))
    assert u.allclose(scaled.frequency, true.frequency)
    assert u.allclose(scaled.psd, true.psd, rtol=1e-8)


@pytest.mark.parametrize("per_night", [8, 50])
def test_the_periodogram_ignores_shifts_order_units_and_scale(seed, per_night):
    rng = np.random.default_rng(seed)
    t, y, _, _ = campaign(rng, 30, per_night, 6, 3, 0.1)
    dy, order = rng.uniform(0.08, 0.12, t.size), rng.permutation(t.size)
    frequency = np.linspace(0.1, 15, 4000)

    def power(*arguments, unit=1):
        return np.asarray(ToeplitzPeriodogram(*arguments).power(frequency * unit))

    true = power(t, y, dy)
    assert_allclose(power(t + 2_450_000, y, dy), true, atol=1e-6)
    assert_allclose(power(t[order], y[order], dy[order]), true, atol=1e-6)
    assert_allclose(power(t, 7 - 1e12 * y, 1e12 * dy), true, atol=1e-6)
    # A unit says what the values are, and so changes the prior, but its size does not.
    true = power(t * u.d, y * u.mag, dy * u.mag, unit=1 / u.d)
    other = (t * u.d).to(u.s), (y * u.mag).to(u.mmag), dy * u.mag
    assert_allclose(power(*other, unit=1 / u.d), true, atol=1e-6)
