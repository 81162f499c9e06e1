import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import SingularSamplingError, SizeLimitError, fourier_spectrum
from tests.simulate import complex_normal, design, error, jittered, jittered_lattice

UNIT = {"width": 1.0, "origin": 0.0}


@pytest.mark.parametrize("shape", [(40, 27), (9, 12, 10), (5, 4, 5, 4), (60, 50)])
def test_random_coefficients_are_recovered(rng, shape):
    x, true = jittered_lattice(rng, shape, 0.2), complex_normal(rng, shape)
    spectrum = fourier_spectrum(
        x, design(x, shape) @ true.ravel(), n_modes=shape, **UNIT
    )
    assert error(spectrum.coefficients, true) < 1e-11
    assert (
        0.01
        < spectrum.diagnostics.error_estimate / error(spectrum.coefficients, true)
        < 100
    )


@pytest.mark.parametrize("shape", [(12, 12), (40, 27), (5, 6, 7)])
def test_even_sampling_gives_fftn(rng, shape):
    image = rng.normal(size=shape)
    x = np.indices(shape).reshape(len(shape), -1).T * 0.5
    order = rng.permutation(len(x))
    spectrum = fourier_spectrum(x[order], image.ravel()[order])
    assert (
        error(spectrum.coefficients, np.fft.fftshift(np.fft.fftn(image)) / image.size)
        < 1e-13
    )
    assert_allclose(spectrum.resample()[1], image, atol=1e-12)
    assert_allclose(spectrum.psd.sum() / np.prod(spectrum.width), image.var())


def test_a_large_image_keeps_double_precision(rng):
    def image(x):
        return np.cos(2 * np.pi * (x @ [31, -50])) + 1e-6 * np.sin(
            2 * np.pi * (x @ [3, 60])
        )

    x = jittered_lattice(rng, (144, 144), 0.25)
    found = fourier_spectrum(x, image(x), **UNIT).resample()[1]
    assert_allclose(
        found.ravel(), image(jittered_lattice(rng, (144, 144), 0)), atol=1e-11
    )


def test_scattered_points_of_uneven_density(rng):
    x = rng.random((60_000, 2)) ** [2, 1.5]
    found = fourier_spectrum(
        x, np.cos(2 * np.pi * (x @ [5, 7])), n_modes=(55, 55), **UNIT
    )
    true = np.zeros((55, 55))
    true[27 + 5, 27 + 7] = true[27 - 5, 27 - 7] = 0.5
    assert error(found.coefficients, true) < 1e-10


def test_axes_with_their_own_units_and_options(rng):
    def wave(angle, time):
        return (
            3
            * np.cos(2 * np.pi * (angle / u.arcsec * 0.2 - time / u.s * 2).value)
            * u.K
        )

    x = jittered_lattice(rng, (24, 20), 0.3)
    angle, time = x[:, 0] * 10 * u.arcsec, x[:, 1] * 2 * u.s
    spectrum = fourier_spectrum(
        (angle, time),
        wave(angle, time),
        width=(10 * u.arcsec, None),
        period=(None, 500 * u.ms),
        bandwidth=(0.6 / u.arcsec, 3 * u.Hz),
    )
    assert spectrum.coefficients.shape == (13, 13)
    i, j = np.unravel_index(spectrum.amplitude.argmax(), (13, 13))
    assert u.allclose(spectrum.amplitude[i, j], 3 * u.K)
    assert u.allclose(spectrum.frequency[0][i], 0.2 / u.arcsec)
    assert u.allclose(spectrum.frequency[1][j], -2 * u.Hz)
    assert spectrum.psd.unit == u.K**2 * u.arcsec * u.s
    grid = [[1.0], [2.0]] * u.arcsec, [0.1, 0.2, 0.3] * u.s
    assert u.allclose(spectrum.evaluate(grid), wave(*grid), atol=1e-10 * u.K)


def test_an_interferogram_with_mirror_errors(rng):
    x = jittered(rng, 4096, 0.5, 0.5) * u.cm
    y = np.cos(2 * np.pi * 2000 * x.value) + 1e-6 * np.cos(2 * np.pi * 2350 * x.value)
    spectrum = fourier_spectrum(x, y, width=0.5 * u.cm)
    second = np.argsort(spectrum.amplitude)[-2]
    assert u.allclose(spectrum.frequency[second], 2350 / u.cm)
    assert_allclose(spectrum.amplitude[second], 1e-6, rtol=0.01)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("on_grid", [True, False])
def test_point_sources_from_a_quarter_of_the_uv_plane(seed, on_grid):
    rng = np.random.default_rng(seed)
    sky = np.zeros((64, 64))
    sky.flat[rng.choice(sky.size, 20, replace=False)] = 10 ** rng.uniform(-2, 0, 20)
    uv = jittered_lattice(rng, sky.shape, 0 if on_grid else 0.5) - 0.5
    uv = uv[rng.choice(sky.size, sky.size // 4, replace=False)]
    matrix = design(uv, sky.shape)
    visibility = matrix.conj() @ sky.ravel() + 1e-4 * complex_normal(rng, len(uv))
    dirty = (visibility @ matrix).real.reshape(sky.shape) / len(uv)
    image = fourier_spectrum(-uv, visibility, n_modes=64, prior="adaptive", **UNIT)
    assert_allclose(image.coefficients, sky, atol=3e-5)
    assert np.std(image.coefficients - sky) < np.std(dirty[sky == 0]) / 100


@pytest.mark.parametrize("prior", ["flat", lambda f: 1 / (1 + f[0] ** 2 + f[1] ** 2)])
def test_priors_bridge_a_hole(rng, prior):
    x = rng.random((4000, 2))
    x = x[np.hypot(*(x - 0.5).T) > 0.15]
    y = np.cos(2 * np.pi * x[:, 0])
    spectrum = fourier_spectrum(x, y, 0.01, n_modes=56, prior=prior, **UNIT)
    assert spectrum.diagnostics.converged
    assert np.std(spectrum.evaluate(x) - y) < 0.01


@pytest.mark.parametrize("count", [100, 4096])
@pytest.mark.parametrize(
    "curve",
    [
        lambda s: (s, 2 * s + 1),
        lambda s: (s, 0 * s),
        lambda s: (np.cos(7 * s), np.sin(7 * s)),
    ],
)
def test_points_on_one_curve_are_singular(rng, curve, count):
    x = curve(jittered(rng, count, 0.2))
    with pytest.raises(SingularSamplingError, match="singular"):
        fourier_spectrum(x, rng.normal(size=count))


def test_bad_requests(rng):
    x, y = jittered_lattice(rng, (6, 6), 0.2), rng.normal(size=36)
    with pytest.raises(ValueError, match=r"x\.T"):
        fourier_spectrum(x.T, y)
    for solver in ("levinson", "barycentric"):
        with pytest.raises(ValueError, match="one dimension"):
            fourier_spectrum(x, y, solver=solver)
    with pytest.raises(ValueError, match=r"n_modes.*2 axes"):
        fourier_spectrum(x, y, n_modes=(3, 3, 3))
    with pytest.raises(SizeLimitError, match="max_size"):
        fourier_spectrum(x, y, n_modes=10**6, prior="flat")
