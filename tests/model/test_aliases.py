"""The columns ``alias`` and ``probability``, on simulated stars."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram
from astropy_nufft._model import prior
from astropy_nufft._model.inputs import request
from tests.simulate import nightly
from tests.stochastic import ambiguous


def test_the_probability_is_that_of_a_dense_posterior(monkeypatch):
    """With one line in white noise, Bayes' theorem can be summed on a fine grid."""
    untempered = prior.catalogue()._replace(temperature=1e9)
    monkeypatch.setattr(request, "catalogue", lambda: untempered)
    for seed in range(6):
        t, y, _, top = ambiguous(np.random.default_rng(seed), "one a night")
        peak = ToeplitzPeriodogram(t, y, 1.0).peaks(None, top)[0]
        grid = np.arange(1, top * np.ptp(t), 0.03) / np.ptp(t)
        phase = 2 * np.pi * np.outer(grid, t)
        design = np.stack([phase**0, np.cos(phase), np.sin(phase)], axis=-1)
        explained = ((y @ np.linalg.qr(design)[0]) ** 2).sum(axis=1)
        density = (y @ y - explained) ** (-(t.size - 3) / 2)
        # Half of the prior is even in frequency, and half in its logarithm.
        density *= 1 / top + 1 / (grid * np.log(top * np.ptp(t)))
        is_near = abs(grid - peak["frequency"]) < 0.5 / np.ptp(t)
        expected = density[is_near].sum() / density.sum()
        assert_allclose(peak["probability"], expected, atol=0.12)
        assert np.isnan(peak["alias"]) or expected < 0.995
        assert np.isfinite(peak["alias"]) or expected > 0.97


@pytest.mark.parametrize("seed", range(8))
def test_three_short_nights_give_the_right_line_or_name_a_rival(seed):
    t, y, true, top = ambiguous(np.random.default_rng(seed), "three nights")
    peak = ToeplitzPeriodogram(t, y, 1.0).peaks(None, top)[0]
    is_right = abs(peak["frequency"] - true).min() < 0.5 / np.ptp(t)
    assert is_right or (peak["probability"] < 0.99 and np.isfinite(peak["alias"]))


def test_another_signal_is_never_named_as_an_alias():
    rng = np.random.default_rng(0)
    t = nightly(rng, 40, 12, 7)
    y = np.sin(2 * np.pi * np.outer(t, [6.3, 7.3])) @ [1, 0.9]
    peaks = ToeplitzPeriodogram(t, rng.normal(y, 0.1)).peaks()
    assert_allclose(peaks["frequency"], [6.3, 7.3], atol=1e-3)
    assert np.isnan(peaks["alias"]).all() and (peaks["probability"] > 0.99).all()


def test_a_steady_cadence_within_nights_hides_no_daily_alias(rng):
    t = (np.array([[0.02], [4.05], [6.01]]) + np.linspace(0, 0.08, 50)).ravel()
    y = 4 * np.sin(2 * np.pi * 6.58 * t) + rng.normal(size=t.size)
    (peak,) = ToeplitzPeriodogram(t, y, 1.0).peaks(None, 40)
    steps = abs(peak["alias"] - peak["frequency"]) / 0.5
    assert peak["probability"] < 0.95 and abs(steps - round(steps)) < 0.2
