"""`time_lag` on simulated pairs whose lag is known, and on published ones."""

import warnings

import numpy as np
import pytest

from astropy_nufft import AccuracyWarning, time_lag
from tests.echoes import (
    PUBLISHED,
    interpolated_lag,
    real_pair,
    seasonal_pair,
    walk_pair,
)


def quietly(*pair, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        return time_lag(*pair, **options)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] if "WFI" in name else [])
        for name in PUBLISHED
    ],
)
def test_published_lags(data_dir, name):
    found, (lag, error) = (
        quietly(*real_pair(data_dir / "9_lags", name)),
        PUBLISHED[name],
    )
    assert abs(found.lag - lag) < 3 * np.hypot(error, found.lag_error)
    assert abs(found.lag - lag) < max(3, 0.1 * lag)
    # These two have one rise and fall each, which chance could match.
    assert name in ("3C120", "Mrk6") or not found.warning


@pytest.mark.slow
def test_ngc_5548_lies_in_its_published_range(data_dir):
    assert 10 < time_lag(*real_pair(data_dir / "9_lags", "NGC5548")).lag < 20


@pytest.mark.slow
def test_errors_cover_and_beat_the_cross_correlation(rng):
    rows = []
    for _ in range(150):
        *pair, lag = seasonal_pair(rng)
        found = quietly(*pair)
        rows.append(
            [found.lag - lag, interpolated_lag(*pair, 150) - lag, found.lag_error]
        )
    miss, peer, error = np.abs(rows).T
    assert 0.55 <= np.mean(miss < error) <= 0.8
    assert np.median(miss) < np.median(peer)


@pytest.mark.slow
def test_unrelated_series_seldom_get_a_confident_lag(rng):
    pairs = (seasonal_pair(rng, is_related=False)[:2] for _ in range(120))
    assert np.mean([not quietly(*pair).warning for pair in pairs]) <= 0.025


@pytest.mark.parametrize(("lag", "season"), [(-30.0, 170), (182.0, 280)])
def test_seasonal_gaps_neither_attract_nor_hide_the_lag(rng, lag, season):
    found = quietly(*seasonal_pair(rng, lag=lag, season=season)[:2])
    assert abs(found.lag - lag) < 4 * found.lag_error < 60


def test_a_peak_far_narrower_than_the_scan_is_found(rng):
    t, white = np.arange(600), rng.normal(size=737)
    first, second = np.array([white[137:], white[:600]]) + rng.normal(0, 1, (2, 600))
    assert time_lag((t, first), (t, second)).lag == pytest.approx(137, abs=0.5)


def test_series_may_be_opposed_and_have_outliers(rng):
    first, (t, y, dy) = walk_pair(rng, 20)
    clean = time_lag(first, (t, y, dy))
    y[10::40] += [300, -40, 25, 1e4]
    found = time_lag(first, (t, -y, dy))
    assert abs(found.lag - 20) < 4 * found.lag_error < 8 * clean.lag_error


def test_a_flare_is_no_outlier(rng):
    t = np.arange(200.0)
    pair = [
        (t, np.exp(-((t - peak) ** 2) / 8) + rng.normal(0, 0.02, t.size), 0.02)
        for peak in (100, 105.3)
    ]
    assert time_lag(*pair).lag == pytest.approx(5.3, abs=0.2)


def test_an_exact_copy(rng):
    t, walk = np.arange(60), rng.normal(size=67).cumsum()
    assert quietly((t, walk[7:]), (t, walk[:60])).lag == pytest.approx(7, abs=1e-3)


@pytest.mark.parametrize("slope", [0, 3])
def test_unrelated_series_say_so_even_with_like_trends(rng, slope):
    pair = [(t, y + slope * t, dy) for t, y, dy in (walk_pair(rng, 0)[0] for _ in "ab")]
    with pytest.warns(AccuracyWarning, match="may be unrelated"):
        found = time_lag(*pair)
    assert found.false_alarm_probability > 0.05
    assert "in doubt" in repr(found)


def test_series_that_are_both_quiet_where_they_meet_are_not_related(rng):
    t = np.arange(200.0)
    walks = (rng.normal(size=(2, 200)) * np.where(t < 60, 1, 0.05)).cumsum(axis=1)
    first, second = walks + rng.normal(0, 0.01, (2, 200))
    with pytest.warns(AccuracyWarning, match="may be unrelated"):
        time_lag((t, first, 0.01), (t, second[::-1], 0.01))


def test_two_echoes_compete(rng):
    t, white = np.arange(150), rng.normal(size=190)
    # Mirrored in time, the pair is the same with its lags reversed.
    white += white[::-1]
    with pytest.warns(AccuracyWarning, match="Several lags compete: -?(19|20)"):
        found = time_lag((t, white[20:170]), (t, white[:150] + white[40:]))
    assert found.probability[found.lags > 0].sum() == pytest.approx(0.5, abs=0.2)


def test_a_periodic_pair_needs_a_limit(rng):
    pair = [
        (t, np.sin(2 * np.pi * (t - lag) / 23) + rng.normal(0, 0.1, t.size), 0.1)
        for t, lag in zip(rng.uniform(0, 300, (2, 120)), (0, 3))
    ]
    with pytest.warns(AccuracyWarning, match="Several lags compete"):
        time_lag(*pair)
    assert time_lag(*pair, maximum_lag=8).lag == pytest.approx(3, abs=0.4)


def test_a_lag_beyond_the_limit_warns(rng):
    with pytest.warns(AccuracyWarning, match="Raise maximum_lag"):
        time_lag(*walk_pair(rng, 20), maximum_lag=19)
