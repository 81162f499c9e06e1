"""The linear-time algebra of the noise, against dense algebra and celerite2."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from astropy_nufft._kernels.phase import TwoDouble
from astropy_nufft._model.noise.covariance import Covariance
from astropy_nufft._model.noise.data import Data, Sampling


@pytest.fixture(params=[30, 301])
def covariance(request):
    rng = np.random.default_rng(request.param)
    t = np.sort(rng.uniform(-0.5, 0.5, request.param))
    t[7] = t[6]
    sampling = Sampling(TwoDouble.of(t), np.zeros(t.size, int))
    data = Data(sampling, rng.normal(size=t.size), rng.uniform(0.5, 2, t.size), None)
    return Covariance(data, 10 ** rng.uniform(-2, 1, 10))


def parts(covariance, times, others):
    """Each oscillator's covariance, from its formula."""
    lag = (
        np.abs(times[:, None] - others) * covariance.data.sampling.rates[:, None, None]
    )
    shape = np.exp(-lag) * (np.cos(lag) + np.sin(lag))
    return covariance.variances[:8, None, None] * shape


def dense(covariance):
    t = covariance.data.sampling.times
    return parts(covariance, t, t).sum(axis=0) + np.diag(covariance.white)


@pytest.mark.parametrize("count", [1, 21])
def test_solves_and_the_determinant(covariance, count):
    matrix = dense(covariance)
    rows = np.random.default_rng(0).normal(size=(count, len(matrix)))
    whitened = covariance.whiten(rows.copy())
    assert_allclose(whitened @ np.linalg.cholesky(matrix).T, rows, atol=1e-9)
    assert_allclose(covariance.weigh(whitened) @ matrix, rows, atol=1e-9)
    assert_allclose(covariance.log_determinant, np.linalg.slogdet(matrix)[1])


def test_the_terms_of_the_gradient(covariance):
    t, y = covariance.data.sampling.times, covariance.data.y
    inverse, each = np.linalg.inv(dense(covariance)), parts(covariance, t, t)
    diagonal, traces = covariance.inverse_diagonal()
    assert_allclose(diagonal, np.diag(inverse))
    assert_allclose(traces[:8], (each * inverse).sum(axis=(1, 2)))
    shares = covariance.shares(covariance.whiten(y[None].copy()))[1][0]
    assert_allclose(shares[:8], each @ (inverse @ y) @ (inverse @ y))
    assert_allclose(covariance.parts_times(y)[:8], each @ y, atol=1e-10)


def test_predictions_and_their_variance(covariance):
    t, y = covariance.data.sampling.times, covariance.data.y
    new = np.r_[np.random.default_rng(0).uniform(-0.7, 0.7, 40), t[3]]
    inverse, cross = np.linalg.inv(dense(covariance)), parts(covariance, new, t).sum(0)
    mean = covariance.predict((inverse @ y)[None], new)[0]
    assert_allclose(mean, cross @ inverse @ y, atol=1e-9)
    variance = covariance.variances[:8].sum() - (cross @ inverse * cross).sum(axis=1)
    assert_allclose(covariance.uncertainty(new), variance, atol=1e-9)


def test_the_density_integrates_to_the_variance(covariance):
    total = quad(lambda x: covariance.density(np.exp(np.array(x))) * np.exp(x), -20, 20)
    assert_allclose(2 * total[0], covariance.variances[:8].sum(), rtol=1e-6)


def test_the_likelihood_is_that_of_celerite2(covariance):
    celerite2 = pytest.importorskip("celerite2")
    sampling, y = covariance.data.sampling, covariance.data.y
    terms = [
        celerite2.terms.SHOTerm(sigma=variance**0.5, w0=2 * np.pi * bend, Q=0.5**0.5)
        for variance, bend in zip(covariance.variances, sampling.bends)
    ]
    process = celerite2.GaussianProcess(celerite2.terms.TermSum(*terms))
    process.compute(sampling.times, diag=covariance.white)
    misfit = (covariance.whiten(y[None].copy()) ** 2).sum()
    ours = -(misfit + covariance.log_determinant + y.size * np.log(2 * np.pi)) / 2
    assert_allclose(ours, process.log_likelihood(y), rtol=1e-9)
