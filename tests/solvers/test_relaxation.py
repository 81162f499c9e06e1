import numpy as np
import pytest

from astropy_nufft import AccuracyWarning, SingularSamplingError, fourier_spectrum
from astropy_nufft._solvers import choice
from tests.simulate import complex_normal, design, error, jittered_lattice

UNIT = {"width": 1.0, "origin": 0.0}


@pytest.fixture(autouse=True)
def relax_small_images(monkeypatch):
    """So that dense algebra can check the results."""
    monkeypatch.setattr(choice, "_LARGE_IMAGE", 0)


@pytest.mark.parametrize("shape", [(8, 8), (24, 17), (15, 32), (9, 8, 11)])
@pytest.mark.parametrize("offset", [0, 0.37, 0.5])
@pytest.mark.parametrize("is_real", [True, False])
def test_matches_dense_algebra(shape, offset, is_real):
    rng = np.random.default_rng(shape)
    x = rng.permutation(jittered_lattice(rng, shape, 0.2) + offset / np.array(shape))
    y, dy = complex_normal(rng, (2, len(x))), rng.uniform(1, 2, len(x))
    y = y.real if is_real else y
    spectrum = fourier_spectrum(x, y, dy, n_modes=shape, **UNIT)
    matrix, report = design(x, shape), spectrum.diagnostics
    found = error(spectrum.coefficients.reshape(2, -1), np.linalg.solve(matrix, y.T).T)
    assert report.solver == "relaxation" and report.converged
    assert found < 1e-12
    assert 0.01 < report.error_estimate / found < 100
    assert 0.2 < report.condition_number / np.linalg.cond(matrix / dy[:, None]) ** 2 < 5


@pytest.mark.parametrize("jitter", [0.3, 0.4, 0.49, 0.6])
@pytest.mark.parametrize("seed", range(3))
def test_wider_jitter_keeps_its_digits_whichever_solver_takes_it(jitter, seed):
    rng, shape = np.random.default_rng(seed), (20, 21)
    x, true = jittered_lattice(rng, shape, jitter), complex_normal(rng, shape)
    y = design(x, shape) @ true.ravel()
    spectrum = fourier_spectrum(x, y, n_modes=shape, **UNIT)
    assert error(spectrum.coefficients, true) < 1e-9
    assert jitter < 0.5 or spectrum.diagnostics.solver == "cg"


def test_a_blank_image_has_no_spectrum():
    x = jittered_lattice(np.random.default_rng(0), (16, 16), 0.2)
    assert not fourier_spectrum(x, np.zeros(256), **UNIT).coefficients.any()


@pytest.mark.filterwarnings("error")
def test_neighbours_that_nearly_coincide_are_not_passed_over():
    rng = np.random.default_rng(0)
    x = jittered_lattice(rng, (16, 16), 0.1)
    x[[85, 86]] = np.array([[5, 5.5 - 1e-13], [5, 5.5 + 1e-13]]) / 16
    with pytest.raises((AccuracyWarning, SingularSamplingError)):
        fourier_spectrum(x, rng.normal(size=256), **UNIT)
