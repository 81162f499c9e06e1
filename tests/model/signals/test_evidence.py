import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import logsumexp

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._interface.periodogram import star_of
from astropy_nufft._model.signals.fit import Fit
from astropy_nufft._model.signals.found import Found
from astropy_nufft._model.signals.moves import empty_fit
from astropy_nufft._model.signals.screen import Screen
from astropy_nufft._model.signals.seeds import has_news
from astropy_nufft._model.signals.shapes import SINUSOID
from astropy_nufft._model.signals.signal import Signal
from astropy_nufft._model.signals.tails import Tails


def target_of(t, y, top):
    setting = star_of(ToeplitzPeriodogram(t, y)).curve.setting(0, top)
    target = empty_fit(setting).target
    return target.under(target.noise.white)


def test_the_evidence_for_a_sinusoid_is_the_integral_over_its_prior(rng):
    t = np.sort(rng.uniform(0, 100, 300))
    target = target_of(t, np.cos(2 * np.pi * 0.8 * t) + rng.normal(size=300), 5)
    setting, tails = target.setting, Tails(0.7, 0.0)
    fit = Fit(
        target,
        (Screen(target, np.array([0.8 * np.ptp(t)])).start(0, False),),
        None,
        tails,
    )
    first = tuple(fit.converged().signals[0].parameters[:3])
    signal = Signal.start(setting, SINUSOID, first, SINUSOID.mean)
    signal = Fit(target, (signal,), None, tails).converged(30, 1e-6).signals[0]
    lead = (
        Fit(target, (signal,), None, tails).evidence
        - Fit(target, (), None, tails).evidence
    )

    steps = np.linspace(-1, 1, 31)
    f, zero, size = signal.parameters[:3, None] + np.outer([0.25, 0.07, 0.35], steps)
    waves = np.cos(2 * np.pi * (f[:, None, None] * setting.times - zero[:, None]))
    waves *= target.noise.covariance.root
    waves -= waves @ target.basis.T @ target.basis
    gain = size * (waves @ target.values)[..., None]
    gain = (gain - size**2 * (waves**2).sum(axis=-1)[..., None] / 2) / 0.7
    # Even in the phase, and in the logarithms of the frequency and the amplitude.
    prior = 0.4 / (f[:, None, None] * np.log(setting.top) * 5 * size)
    prior *= np.exp(-0.5 * (size / setting.extent) ** 2)
    cell = 0.25 * 0.07 * 0.35 * (steps[1] - steps[0]) ** 3
    assert_allclose(lead, logsumexp(gain, b=prior * cell), atol=0.1)


def test_the_screen_agrees_with_least_squares(rng):
    t = np.sort(rng.integers(0, 100, 60) + rng.uniform(0, 0.3, 60))
    y = np.cos(2 * np.pi * 0.37 * t + 1) + rng.normal(0, 0.3, 60)
    target = target_of(t, y, 5)
    setting, frequency = target.setting, np.array([0.37, 1.37]) * np.ptp(t)
    screen = Screen(target, frequency)
    for trial, f in enumerate(frequency):
        angle = 2 * np.pi * f * setting.times
        design = np.c_[np.cos(angle), np.sin(angle), np.ones(60)]
        share = np.linalg.lstsq(design, setting.data.y)[1][0] / 60
        score = screen.scores[0, trial] - setting.log_density(f) - np.log(f) / 2
        assert_allclose(np.exp(-2 * score / 59), share, atol=0.04)


@pytest.mark.parametrize(
    "frequency, lines, is_new",
    [
        (80.0, [80.1, 160.0, 399.9], False),
        (80.0, [80.0, 131.7], True),
        (0.4, [80.0], True),
        (80.0, [], False),
    ],
)
def test_only_a_line_that_no_signal_holds_is_news(rng, frequency, lines, is_new):
    """Every frequency lies near some multiple of a trend's."""
    target = target_of(np.sort(rng.uniform(0, 100, 50)), rng.normal(size=50), 5)
    signal = Signal.start(target.setting, SINUSOID, (frequency, 0, 1), SINUSOID.mean)
    found = Found(Fit(target, (signal,), None, Tails(1.0, 0.0)), (None,))
    assert has_news(np.array(lines), found) == is_new
