"""The score, against the integral of the likelihood times the prior."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp
from scipy.stats import t as student

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._model import prior
from astropy_nufft._model.components.model import Signal
from astropy_nufft._model.components.steady import Steady
from astropy_nufft._model.inputs.request import Request, setting_of
from astropy_nufft._model.solve.fitting import fitted
from astropy_nufft._model.solve.start import first_fit
from tests.periodic import orbit

#: The samples, the signal's cycles over the span, and the top of the range.
COUNT, CYCLES, TOP = 120, 17.3, 60.0


def white_model(t, y):
    """Velocities with no signal, in Gaussian white noise of unknown level."""
    curve = ToeplitzPeriodogram(t * u.day, y * u.m / u.s)._curve
    request = Request(0.0, TOP / np.ptp(t), None, prior.FALSE_ALARM)
    setting = setting_of(curve.samples, curve.meaning, request)
    model = first_fit(setting).model
    return model._replace(noise=model.noise.white(setting.y).gaussian())


def log_bayes_factor(with_signal, without):
    """From the scores, without the price that the threshold puts on a signal."""
    fit, base = (fitted(one, tolerance=1e-3) for one in (with_signal, without))
    return fit, fit.score - base.score + without.setting.prior.least


def log_likelihoods(y, curves):
    """Over that of no signal, with the offset and the noise's level integrated out."""
    return -(y.size - 1) / 2 * np.log((y - curves).var(axis=-1) / y.var())


def log_amplitude_density(amplitude, error):
    """Even in the logarithm, but rarer below a few standard errors."""
    square = amplitude**2 + (prior.FAINTEST * error) ** 2
    return np.log(amplitude / square / prior.AMPLITUDE_RANGE)


@pytest.mark.parametrize("noise", [0.05, 0.3, 1.0])
def test_the_score_of_a_line_is_its_integral(rng, noise):
    t = np.sort(np.r_[-0.5, rng.uniform(-0.5, 0.5, COUNT - 2), 0.5])
    model = white_model(t, np.cos(2 * np.pi * CYCLES * t) + rng.normal(0, noise, COUNT))
    start = model.with_lines(np.array([CYCLES]), np.array([1 + 0j]))
    fit, found = log_bayes_factor(start, model)

    (best,), (size,) = fit.model.lines.frequency, fit.model.lines.amplitude
    error = fit.residual.std() * np.sqrt(2 / COUNT)
    steps = error * np.linspace(-6, 6, 25)
    axes = (
        best + steps / abs(size),
        abs(size) + steps,
        np.angle(size) + steps / abs(size),
    )
    frequency, amplitude, phase = (one[..., None] for one in np.meshgrid(*axes))
    curves = amplitude * np.cos(2 * np.pi * frequency * t + phase)
    # Half of the prior is even in frequency, and half in its logarithm.
    density = (1 / TOP + 1 / (frequency * np.log(TOP))) / 2 / (2 * np.pi)
    logs = np.log(prior.SINUSOID.population.velocity * density)
    logs += log_amplitude_density(amplitude, error)
    logs -= amplitude**2 / (2 * prior.LINE_VARIANCE)
    total = logsumexp(logs[..., 0] + log_likelihoods(model.setting.y, curves))
    volume = np.prod([axis[1] - axis[0] for axis in axes])
    assert_allclose(found, total + np.log(volume), atol=0.3)


def test_the_score_of_an_orbit_is_its_integral(rng):
    t = np.sort(np.r_[-0.5, rng.uniform(-0.5, 0.5, COUNT - 2), 0.5])
    model = white_model(t, orbit(CYCLES * t, 0.4, 0.0) + rng.normal(0, 0.1, COUNT))
    starts = ([CYCLES, zero, 1.3, 0.4, 0] for zero in np.arange(4) / 4)
    signals = (Signal(Steady.start(model.setting, prior.ORBIT, s)) for s in starts)
    tries = [log_bayes_factor(model.adding(signal), model) for signal in signals]
    fit, found = max(tries, key=lambda pair: pair[1])

    # Importance sampling, from a Gaussian half as wide again as the posterior.
    (steady,) = fit.model.steady_parts
    own = fit.places[steady]
    root = 1.5 * np.linalg.cholesky(fit.posterior[own, own])
    normal = rng.normal(size=(4000, 5))
    draws = steady.core + normal @ root.T
    curves = [
        a * prior.ORBIT(f * t - zero, form)[0]
        for f, zero, a, form in ((*draw[:3], draw[3:]) for draw in draws)
    ]
    frequency, _, amplitude, *form = draws.T
    logs = np.log(prior.ORBIT.population.velocity / (frequency * np.log(TOP)))
    logs += log_amplitude_density(abs(amplitude), root[2, 2] / 1.5)
    for value, spread in zip(form, prior.ORBIT.form.spread):
        logs += student.logpdf(value, 3, scale=spread)
    logs += log_likelihoods(model.setting.y, np.array(curves))
    logs += (normal**2 + np.log(2 * np.pi)).sum(axis=1) / 2 + np.log(
        root.diagonal()
    ).sum()
    # Laplace's method is out by 0.23 for each of the two priors with heavy tails.
    assert_allclose(found - 2 * 0.23, logsumexp(logs) - np.log(len(draws)), atol=0.3)
