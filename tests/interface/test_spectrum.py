import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose, assert_array_equal

from astropy_nufft import ToeplitzPeriodogram, fourier_spectrum
from tests.simulate import complex_normal, design, error, jittered, nightly

UNIT = {"width": 1.0, "origin": 0.0}


@pytest.mark.parametrize("size", [64, 65, 2000])
@pytest.mark.parametrize("is_real", [True, False])
def test_even_sampling_gives_the_fft(rng, size, is_real):
    y = rng.normal(size=size) if is_real else complex_normal(rng, size)
    spectrum = fourier_spectrum(3 + 0.25 * np.arange(size), y)
    assert error(spectrum.coefficients, np.fft.fftshift(np.fft.fft(y)) / size) < 1e-13
    assert_allclose(spectrum.frequency, np.fft.fftshift(np.fft.fftfreq(size, 0.25)))
    assert_allclose(spectrum.psd.sum() / spectrum.width, y.var())


@pytest.mark.parametrize(
    "taper",
    [None, "hann", ("general_hamming", 0.6), lambda u: 2 - np.cos(2 * np.pi * u)],
)
def test_amplitude_and_psd_are_read_through_a_taper(rng, taper):
    t = jittered(rng, 300, 0.8, 10)
    y = 15 + 3 * np.cos(2 * np.pi * 4 * t + 0.7)
    spectrum = fourier_spectrum(
        t * u.d, y * u.mag, width=240 * u.h, origin=0 * u.d, taper=taper
    )
    at = 150 + 40
    assert u.allclose(spectrum.frequency[at], 4 / u.d)
    assert u.allclose(spectrum.amplitude[[150, at]], [15, 3] * u.mag, rtol=1e-8)
    assert spectrum.amplitude[150 - 40] == 0
    assert u.allclose(spectrum.phase[at], 0.7 * u.rad, rtol=1e-8)
    assert u.allclose(spectrum.psd.sum() / spectrum.width, 4.5 * u.mag**2, rtol=1e-8)


def test_evaluate_and_resample_give_the_signal(rng):
    def signal(days):
        return (2 + np.sin(2 * np.pi * 3 * days)) * u.Jy

    start, days = Time("2024-03-01"), jittered(rng, 50, 0.5)
    spectrum = fourier_spectrum(
        start + days * u.d, signal(days), width=1 * u.d, origin=start
    )
    assert abs(spectrum.origin - start) < 1 * u.ns
    later = rng.uniform(-2, 2, (4, 3))
    assert u.allclose(spectrum.evaluate(start + later * u.d), signal(later), rtol=1e-10)
    assert spectrum.evaluate(start).shape == ()
    for shape in (None, 7, 333):
        t, values = spectrum.resample(shape)
        assert len(t) == (shape or 50)
        assert u.allclose(values, signal((t - start).jd), rtol=1e-10)
    with pytest.raises(TypeError, match="relative time"):
        spectrum.evaluate(0.5 * u.d)


def test_a_spectrum_cannot_be_changed(rng):
    spectrum = fourier_spectrum(jittered(rng, 20, 0.3) * u.s, rng.normal(size=20) * u.V)
    for copy in (spectrum, pickle.loads(pickle.dumps(spectrum))):
        with pytest.raises(AttributeError):
            copy.width = 2
        for name in ("frequency", "coefficients", "amplitude", "phase", "psd"):
            with pytest.raises(ValueError, match="read-only"):
                getattr(copy, name)[0] *= 2


def test_to_table(rng):
    spectrum = fourier_spectrum(jittered(rng, 21, 0.3) * u.cm, rng.normal(size=(2, 21)))
    table = spectrum.to_table()
    assert table["frequency"].unit == 1 / u.cm
    assert_array_equal(table["coefficient"].T, spectrum.coefficients)
    assert u.allclose(table["psd"][:, 1], spectrum.psd[1])


@pytest.mark.parametrize("prior", ["none", "flat", "adaptive"])
def test_a_batch_equals_its_signals_one_by_one(rng, prior):
    x = jittered(rng, 120, 0.4)
    y = np.cos(2 * np.pi * np.outer([7, 11, 0], x)) * [[1], [1e-9], [0]]
    options = {"prior": prior, "bandwidth": 40, **UNIT}
    batch = fourier_spectrum(x, y, 1e-12, **options)
    for row, found in zip(y, batch.coefficients):
        alone = fourier_spectrum(x, row, 1e-12, **options).coefficients
        assert_allclose(found, alone, rtol=0, atol=1e-12 * np.abs(row).max())


@pytest.mark.parametrize("modes", [80, 301, 3001])
def test_a_callable_prior_gives_the_wiener_solution(rng, modes):
    x = np.r_[rng.uniform(0, 0.3, 100), rng.uniform(0.6, 1, 100)]
    y, dy = rng.normal(size=200), rng.uniform(0.2, 0.4, 200)

    def prior(frequency):
        f = frequency.to_value(u.Hz)
        return (np.abs(f) != 5) * 1e6 / (1 + f**2) * u.mV**2

    spectrum = fourier_spectrum(
        x * u.s,
        y * u.V,
        dy * u.V,
        n_modes=modes,
        width=1 * u.s,
        origin=0 * u.s,
        prior=prior,
    )
    matrix, p = design(x, (modes,)), prior(spectrum.frequency).to_value(u.V**2)
    gain = (p * matrix).conj().T @ np.linalg.inv(
        (matrix * p) @ matrix.conj().T + np.diag(dy**2)
    )
    assert error(spectrum.coefficients.value, gain @ y) < 1e-9
    true = np.sqrt(p - np.einsum("kj,jk->k", gain, matrix * p).real)
    assert_allclose(
        spectrum.uncertainty.value, true, rtol=1e-6 if modes < 2500 else 0.5
    )


def test_the_flat_prior_is_tikhonov_about_the_mean(rng):
    x, dy = nightly(rng, 20, 5, 6) / 90, rng.uniform(0.1, 0.2, 100)
    y = 12 + np.sin(2 * np.pi * 9 * x)
    mean = np.average(y, weights=dy**-2)
    variance = np.average((y - mean) ** 2, weights=dy**-2)
    matrix = design(x, (100,)) / dy[:, None]
    normal = matrix.conj().T @ matrix + 100 / variance * np.eye(100)
    true = np.linalg.solve(normal, matrix.conj().T @ ((y - mean) / dy))
    true[50] += mean
    assert (
        error(fourier_spectrum(x, y, dy, prior="flat", **UNIT).coefficients, true)
        < 1e-12
    )


def test_uncertainty_needs_a_noise_level(rng):
    x, y = jittered(rng, 4000, 0.2), rng.normal(0, 2, 4000)
    assert_allclose(
        fourier_spectrum(x, y, n_modes=21).uncertainty, 2 / 4000**0.5, rtol=0.05
    )
    with pytest.raises(ValueError, match="Give dy"):
        _ = fourier_spectrum(x, y).uncertainty


def test_the_adaptive_spectrum_fills_gaps_and_conserves_variance(rng):
    def signal(t):
        return 10 + 3 * np.cos(2 * np.pi * 6.31 * t) + np.sin(2 * np.pi * 9.07 * t)

    t = nightly(rng, 40, 10, 6)
    spectrum = ToeplitzPeriodogram(t, signal(t) + rng.normal(0, 0.1, t.size)).spectrum()
    between = np.linspace(t[0], t[-1], 3000)
    assert np.abs(spectrum.evaluate(between) - signal(between)).max() < 0.1
    assert_allclose(spectrum.psd.sum() / spectrum.width, 5.01, rtol=0.03)
    assert_allclose(np.median(spectrum.uncertainty), 0.1 / 20, rtol=0.25)
    assert spectrum.diagnostics.n_lines == 2


def test_the_adaptive_psd_of_noise_has_its_level_and_variance(rng):
    t, y = np.sort(rng.uniform(0, 100, 4000)), rng.normal(size=4000)
    spectrum = ToeplitzPeriodogram(t, y).spectrum()
    frequency, psd = spectrum.frequency, spectrum.psd
    for low in 0, 20, 60:
        band = (frequency > low) & (frequency < low + 20)
        assert_allclose(psd[band].mean(), 2 * 100 / 4000, rtol=0.1)
    assert_allclose(psd[frequency < 20].sum() / spectrum.width, y.var(), rtol=0.05)
