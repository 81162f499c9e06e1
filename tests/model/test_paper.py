"""The examples, remarks and theorem of Perrin's paper."""

import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram, fourier_spectrum
from tests.simulate import (
    COSINES,
    WIDTH,
    cosine_coefficients,
    cosines,
    design,
    error,
    exact_cosines,
    fringes,
    jittered,
    ricker,
)

N = 1024


def even_spectrum(values):
    return np.fft.fftshift(np.fft.fft(values)) / len(values)


def hann(fraction):
    return np.sin(np.pi * fraction) ** 2


@pytest.mark.parametrize(("jitter", "limit"), [(2, 1e-10), (0.1, 1e-14)])
def test_four_cosines(jitter, limit):
    errors = []
    for seed in range(15):
        t = jittered(np.random.default_rng(seed), N, jitter, WIDTH)
        y = exact_cosines(t, COSINES, WIDTH)
        spectrum = fourier_spectrum(t, y, width=WIDTH, origin=0)
        errors.append(error(spectrum.coefficients, cosine_coefficients(COSINES, N)))
    assert np.median(errors) < limit


@pytest.mark.parametrize(
    ("signal", "width", "taper", "limit"),
    [(fringes, WIDTH, "hann", 1e-7), (ricker, 10.0, None, 1e-9)],
)
def test_signals_that_are_not_periodic(signal, width, taper, limit):
    even = np.arange(N) / N
    true = even_spectrum(signal((even - 0.5) * width) * (hann(even) if taper else 1))
    errors = []
    for seed in range(15):
        t = jittered(np.random.default_rng(seed), N, 2, width) - width / 2
        spectrum = fourier_spectrum(
            t, signal(t), width=width, origin=-width / 2, taper=taper
        )
        errors.append(error(spectrum.coefficients, true))
    assert np.median(errors) < limit


def test_theorem_1_accounts_for_the_untapered_packet():
    """The error is the leakage of modes beyond the band, less their even aliases."""
    x, fine = jittered(np.random.default_rng(0), N, 0.45) % 1, 8 * N
    series = even_spectrum(fringes((np.arange(fine) / fine - 0.5) * WIDTH))
    beyond = series.copy()
    beyond[(fine - N) // 2 : (fine + N) // 2] = 0
    leaked = np.linalg.solve(design(x, (N,)), design(x, (fine,)) @ beyond)
    aliased = np.fft.fftshift(np.fft.ifftshift(beyond).reshape(-1, N).sum(axis=0))
    regular = even_spectrum(fringes((np.arange(N) / N - 0.5) * WIDTH))
    found = fourier_spectrum(
        x, fringes((x - 0.5) * WIDTH), width=1, origin=0
    ).coefficients
    assert error(found, regular) > 1e-4
    assert error(found - leaked + aliased, regular) < 0.05 * error(found, regular)


@pytest.mark.parametrize("as_time", [False, True])
def test_a_line_ten_orders_weaker_than_its_neighbour(as_time):
    x = jittered(np.random.default_rng(0), N, 0.5)
    y, t, options = cosines(x, {200: 1, 201: 1e-10}), x, {"width": 1.0}
    if as_time:
        t = Time(2460000.0, x, format="jd")
        y = cosines((t.jd1 - 2460000) + t.jd2, {200: 1, 201: 1e-10})
        options = {
            "width": (Time(2460001.0, format="jd") - Time(2460000.0, format="jd"))
        }
    for spectrum in (
        fourier_spectrum(t, y, **options),
        ToeplitzPeriodogram(t, y, **options).spectrum(),
    ):
        assert_allclose(np.asarray(spectrum.amplitude)[N // 2 + 201], 1e-10, rtol=0.01)


@pytest.mark.parametrize("span", [0.7, 0.708, 0.72, 0.73, 0.736])
def test_remark_1_a_known_period(span):
    t = jittered(np.random.default_rng(1), N, 1, span)
    y = cosines(t / WIDTH, COSINES)
    spectrum = fourier_spectrum(t, y, period=0.03, origin=0)
    assert_allclose(spectrum.width, 0.03 * round(span / 0.03))
    true = np.zeros(spectrum.frequency.size)
    for k, amplitude in COSINES.items():
        true[np.isclose(np.abs(spectrum.frequency), k / WIDTH)] = amplitude / 2
    assert true.sum() == 5
    assert error(spectrum.coefficients, true) < 1e-8


def test_remark_2_a_grid_with_samples_missing():
    kept = np.r_[
        0, 1 + np.flatnonzero(np.random.default_rng(2).random(N - 2) < 0.9), N - 1
    ]
    t, y = kept * (WIDTH / N), cosines(kept / N, COSINES)
    spectrum = fourier_spectrum(t, y, bandwidth=450)
    assert_allclose(spectrum.width, WIDTH)
    true = cosine_coefficients(COSINES, spectrum.frequency.size)
    assert error(spectrum.coefficients, true) < 1e-10
    assert fourier_spectrum(t, y, prior="flat").frequency.size == N


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("options", [{"period": 0.03}, {"width": WIDTH}])
def test_the_default_periodogram_is_exact_on_the_cosines(seed, options):
    t = jittered(np.random.default_rng(seed), N, 2, WIDTH)
    spectrum = ToeplitzPeriodogram(t, cosines(t / WIDTH, COSINES), **options).spectrum()
    assert spectrum.diagnostics.prior == "none"
    assert error(np.abs(spectrum.coefficients), cosine_coefficients(COSINES, N)) < 1e-7


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("signal", "width", "taper"), [(fringes, WIDTH, "hann"), (ricker, 10.0, None)]
)
def test_the_default_periodogram_is_exact_on_the_pulses(seed, signal, width, taper):
    t = jittered(np.random.default_rng(seed), N, 2, width) - width / 2
    spectrum = ToeplitzPeriodogram(t, signal(t), width=width, taper=taper).spectrum()
    even = np.arange(N) / N
    true = even_spectrum(signal(t.min() + even * width) * (hann(even) if taper else 1))
    assert spectrum.diagnostics.prior == "none"
    assert error(spectrum.coefficients, true) < (1e-4 if taper else 1e-8)
