"""The continuum between the samples, against dense algebra."""

import numpy as np
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._model.noise.prediction import predict, uncertainty
from tests.periodic import spots


def test_the_mean_and_the_variance_are_those_of_a_gaussian_process(rng):
    t = np.sort(rng.uniform(0, 30, 300))
    y = spots(rng, t, 3) + 0.1 * np.cumsum(rng.normal(size=t.size))
    fit = ToeplitzPeriodogram(t, rng.normal(y, 0.1), 0.1)._curve.solution().fit
    covariance, times = fit.covariance, fit.setting.times
    assert covariance.parts.size and not covariance.nightly

    def kernel(first, second):
        lag, total = np.abs(first[:, None] - second), 0
        for size, decay, angle, order in covariance.layout.terms:
            a, c, d = np.exp(covariance.x[[size, decay, angle]]) * [1, 1, order]
            wave = np.cos(d * lag) + c / d * np.sin(d * lag) if order else 1
            total = total + a * np.exp(-c * lag) * wave
        return total

    new, values = rng.uniform(-0.6, 0.6, 50), fit.residual
    between = kernel(new, times)
    inverse = np.linalg.inv(kernel(times, times) + np.diag(covariance.white))
    terms = range(len(covariance.layout.terms))
    mean = predict(covariance, (inverse @ values)[None], new, terms)[0]
    assert_allclose(mean, between @ inverse @ values, atol=1e-8)
    variance = kernel(new, new).diagonal() - (between @ inverse * between).sum(axis=1)
    assert_allclose(uncertainty(covariance, new), variance, rtol=1e-4)
