"""Flares, counts, eclipses and noise that changes, all simulated."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import AccuracyWarning, ToeplitzPeriodogram
from tests.simulate import nightly
from tests.stochastic import sector

TIMES = {"space": sector, "nights": lambda rng: nightly(rng, 30, 40, 6)}


@pytest.mark.parametrize("sampling", TIMES)
@pytest.mark.parametrize(("height", "length", "count"), [(400, 6, 1), (-30, 2, 8)])
def test_flares_are_set_aside_and_hide_no_line(sampling, height, length, count):
    rng = np.random.default_rng(0)
    t = TIMES[sampling](rng)
    y = 0.5 * np.sin(2 * np.pi * 2.33 * t) + rng.normal(size=t.size)
    for start in rng.integers(0, t.size - 60, count):
        y[start : start + 60] += height * np.exp(-np.arange(60) / length)
    peaks = ToeplitzPeriodogram(t, y).peaks()
    assert_allclose(peaks["frequency"], [2.33], atol=0.01)
    assert_allclose(peaks["amplitude"], 0.5, atol=0.13)
    assert count * length <= peaks.meta["n_outliers"] < count * length * 9


@pytest.mark.parametrize("rate", [0.025, 0.2, 2])
def test_counts_are_no_outliers(rate):
    rng = np.random.default_rng(0)
    t = np.arange(0, 300 / rate, 0.2)
    t = t[t % (140 / rate) < 30 / rate]
    y = rng.poisson(rate * (1 + 0.8 * np.cos(2 * np.pi * 0.31 * t)))
    peaks = ToeplitzPeriodogram(t, y).peaks()
    # Three visits may leave the count of cycles between them open.
    miss = np.fmin(abs(peaks["frequency"][0] - 0.31), abs(peaks["alias"][0] - 0.31))
    assert miss < 0.5 / np.ptp(t)
    assert_allclose(peaks["amplitude"][0], 0.8 * rate, rtol=0.25)
    assert peaks.meta["n_outliers"] < 0.02 * (y > 0).sum()


@pytest.mark.filterwarnings("ignore:Not every line")
@pytest.mark.parametrize(("period", "width"), [(7.1, 0.03), (3.1, 0.02), (0.83, 0.03)])
def test_eclipses_are_neither_bursts_nor_a_continuum(period, width):
    rng = np.random.default_rng(0)
    t = sector(rng)
    dips = -30 * np.exp(-(((t / period % 1 - 0.4) / width) ** 4))
    periodogram = ToeplitzPeriodogram(t, rng.normal(dips, 1))
    peaks = periodogram.peaks()
    orders = np.sort(peaks["frequency"][:8] * period)
    assert_allclose(orders, np.rint(orders), atol=0.03)
    assert orders[0] < 1.5 and peaks.meta["n_outliers"] < 5
    assert np.std(periodogram.model(t) - dips) < 0.6


def test_noisy_stretches_count_for_less():
    rng = np.random.default_rng(0)
    t = nightly(rng, 40, 100, 6)
    dy = np.where(rng.random(90) < 0.3, 20.0, 1.0)[t.astype(int)]
    y = 0.3 * np.sin(2 * np.pi * 6.2 * t) + rng.normal(0, dy)
    peaks = ToeplitzPeriodogram(t, y).peaks()
    assert_allclose(peaks["frequency"], [6.2], atol=0.003)
    best = np.sqrt(2 / (dy**-2).sum())
    assert best * 0.9 < peaks["amplitude_error"][0] < best * 1.3


def test_a_residual_that_rejects_the_model_is_reported():
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 100, 1000))
    y = rng.normal(size=t.size) + rng.normal(0, 300, t.size) * (
        rng.random(t.size) < 0.2
    )
    with pytest.warns(AccuracyWarning, match="not steady noise"):
        ToeplitzPeriodogram(t, y).peaks()


@pytest.mark.slow
@pytest.mark.parametrize("secondary", [0.5, 0.37])
@pytest.mark.parametrize("per_night", [1, 4])
def test_eclipses_in_a_sparse_survey_are_kept_or_reported(secondary, per_night):
    found = 0
    for seed in range(4):
        rng = np.random.default_rng(seed)
        nights = rng.choice(2000, 200, replace=False) + rng.uniform(0, 0.3, 200)
        t = np.sort((nights[:, None] + np.arange(per_night) / 144).ravel())
        period = rng.uniform(1, 4)
        phase = t / period % 1
        dips = np.maximum(1 - abs(phase[:, None] - [0.1, 0.1 + secondary]) / 0.03, 0)
        y = rng.normal(dips @ [40, 20], 1)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            peaks = ToeplitzPeriodogram(t, y, 1, bandwidth=3).peaks()
        if not len(peaks):
            assert "set aside as bursts" in str(caught[0].message)
            continue
        found += 1
        order = peaks["frequency"][0] * period
        assert abs(order - round(order)) < period / np.ptp(t)
        assert peaks.meta["n_outliers"] < 0.5 * (y > 5).sum()
    assert found >= 3


def test_a_few_samples_at_a_stars_far_extreme_are_no_bursts(rng):
    """Alerts, simulated: they come only near the minima, and seldom near the maxima."""
    t = np.sort(rng.uniform(0, 400, 600))
    wave = np.cos(2 * np.pi * 4.85 * t)
    is_seen = (wave > 0.6) & (rng.random(600) < 0.35)
    is_seen[rng.choice(np.flatnonzero(wave < -0.8), 7, replace=False)] = True
    y = rng.normal(wave[is_seen], 0.1)
    peaks = ToeplitzPeriodogram(t[is_seen], y).peaks(maximum_frequency=30)
    assert abs(peaks["frequency"][0] - 4.85) < 1e-3
    assert_allclose(peaks["amplitude"][0], 1, atol=0.06)
    assert peaks.meta["n_outliers"] < 2


def test_transits_are_kept_among_more_numerous_glitches(rng):
    t = np.sort(rng.uniform(0, 10, 6000))
    y = rng.normal(size=t.size) - 30 * (t % 2.2 < 0.15)
    y[rng.choice(t.size, 25)] -= rng.uniform(6, 9, 25)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        peaks = ToeplitzPeriodogram(t, y).peaks(maximum_frequency=10)
    assert peaks.meta["n_outliers"] < 0.5 * (y < -20).sum()
    assert np.allclose(np.sort(peaks["frequency"])[:3] * 2.2, [1, 2, 3], atol=0.05)
