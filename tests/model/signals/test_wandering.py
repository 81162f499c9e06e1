import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import AccuracyWarning, ToeplitzPeriodogram
from tests import periodic
from tests.periodic import binary, in_mag, pulsator, spots, survey_times

DAYS = np.arange(2400) / 30


def spotted(rng, other=0.0):
    flux = 100 + spots(rng, DAYS / 2.7, 3) + other + rng.normal(0, 0.1, DAYS.size)
    return ToeplitzPeriodogram(DAYS * u.day, flux * u.ct)


def test_spots_make_one_row_that_loses_its_phase(rng):
    (row,) = spotted(rng).periods()
    assert abs(row["period"].value - 2.7) < 3.5 * row["period_error"].value < 0.3
    assert 2.7 < row["coherence_time"].value < DAYS[-1] / 2


def test_a_steady_signal_never_loses_its_phase(rng):
    t = survey_times(rng, 150)
    y = pulsator(t / 0.57) + rng.normal(0, 0.02, t.size)
    table = ToeplitzPeriodogram(*in_mag(t, y, 0.02)).periods(None, 5 / u.day)
    assert table["coherence_time"].value.tolist() == [np.inf]


def test_transits_beside_spots(rng):
    table = spotted(rng, -0.6 * ((DAYS - 1) % 4.31 < 0.13)).periods()
    assert_allclose(table["period"][0].value, 2.7, rtol=0.08)
    assert_allclose(table["period"][1].value, 4.31, rtol=1e-3)
    assert table["coherence_time"][1].value == np.inf


def test_a_planet_beside_activity(rng):
    t = np.sort(rng.uniform(0, 300, 400))
    y = 5 * spots(rng, t / 11, 3) + 2 * np.sin(2 * np.pi * t / 1.73)
    y = (y + rng.normal(0, 0.7, t.size)) * u.m / u.s
    table = ToeplitzPeriodogram(t * u.day, y, 0.7 * y.unit).periods(None, 2 / u.day)
    assert_allclose(table["period"][:2].value, [11, 1.73], rtol=0.08)
    assert np.isfinite(table["coherence_time"][:2].value).tolist() == [True, False]


def test_close_lines_are_not_one_wandering_signal(rng):
    frequency = np.array([2.3, 2.35, 2.43])
    y = np.sin(2 * np.pi * (np.outer(DAYS, frequency) + rng.random(3))) @ [1, 0.8, 0.6]
    table = ToeplitzPeriodogram(DAYS, y + rng.normal(0, 0.2, DAYS.size)).periods()
    assert_allclose(table["frequency"], frequency, atol=1e-3)


def test_a_fold_keeps_the_differences_between_cycles(rng):
    table = spotted(rng).fold()
    turns = (table["time"] - table.meta["epoch"]) / table.meta["period"]
    assert_allclose(table["cycle"] + table["phase"], turns.value, atol=1e-9)
    # The noise is 0.1, and the spots' scatter 1.
    assert np.std(table["isolated"] - table["model"]).value > 0.4


def test_a_random_walk_does_not_fold_cleanly(rng):
    y = np.cumsum(rng.normal(size=1500)) + rng.normal(0, 0.3, 1500)
    table = ToeplitzPeriodogram(np.arange(1500) / 48, y).fold(1.3)
    # Over one period of 37 steps it strays by about the root of 37 / 6.
    assert np.std(table["isolated"] - table["model"]) > 2


def test_a_period_of_one_day_is_doubted(rng):
    t = survey_times(rng, 300)
    y = 0.2 * np.cos(2 * np.pi * t / 0.9972696) + rng.normal(0, 0.01, t.size)
    with pytest.warns(AccuracyWarning, match="The sampling could explain"):
        row = ToeplitzPeriodogram(*in_mag(t, y, 0.01)).periods(None, 3 / u.day)[0]
    assert row["probability"] <= 0.5


def test_a_mira_that_fades_from_sight_is_not_halved(rng):
    t = survey_times(rng, 900, 2800)
    y = 2.5 * np.cos(2 * np.pi * t / 231) * (1 + 0.1 * np.sin(t / 190))
    t, y = t[y < -0.3], y[y < -0.3] + rng.normal(0, 0.05, (y < -0.3).sum())
    row = ToeplitzPeriodogram(*in_mag(t, y, 0.05)).periods(None, 2 / u.day)[0]
    assert_allclose(row["period"].value, 231, rtol=0.03)


def test_bad_nights_do_not_outrank_an_eclipse(rng):
    t = np.sort((survey_times(rng, 150)[:, None] + [0, 0.01]).ravel())
    y = binary(t / 1.83, 0.12, 0.3) + rng.normal(0, 0.02, t.size)
    y += 1.5 * np.isin(np.arange(t.size) // 2, rng.choice(150, 3))
    row = ToeplitzPeriodogram(*in_mag(t, y, 0.02)).periods(None, 5 / u.day)[0]
    assert_allclose(row["period"].value, 1.83, rtol=1e-3)


def test_no_dip_is_deeper_than_its_samples(rng):
    t = survey_times(rng, 500)
    t = t[np.abs((t / 1.37 + 0.5) % 1 - 0.5) > 0.012]
    y = binary(t / 1.37, 0.08, 0.1, 0.2) + rng.normal(0, 0.01, t.size)
    row = ToeplitzPeriodogram(*in_mag(t, y, 0.01)).periods(None, 5 / u.day)[0]
    assert 0.8 * np.ptp(y) < row["peak_to_peak"].value < np.ptp(y)


@pytest.mark.slow
def test_many_spotted_stars(rng):
    found = np.array([periodic.rotator(rng) for _ in range(150)])
    period, error, coherence, lifetime, _ = found.T
    assert_allclose(np.median(coherence / lifetime), 1, atol=0.25)
    assert np.mean(np.abs(period - 1) < 0.1) >= 0.93
    assert 0.55 <= np.mean(np.abs(period - 1) < error) <= 0.8


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::astropy_nufft.AccuracyWarning")
@pytest.mark.parametrize("kind", ["normal", "exponential", "walk"])
def test_noise_seldom_has_a_row(rng, kind):
    def has_row():
        t = survey_times(rng, 150, 1400)
        y = rng.exponential(size=150) if kind == "exponential" else rng.normal(size=150)
        y += (kind == "walk") * np.cumsum(
            rng.normal(0, np.diff(t, prepend=t[0]) ** 0.5)
        )
        return len(ToeplitzPeriodogram(*in_mag(t, y, 1)).periods(None, 5 / u.day)) > 0

    assert np.mean([has_row() for _ in range(300)]) <= 0.025
