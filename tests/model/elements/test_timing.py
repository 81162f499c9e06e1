"""Periods that change: dP/dt, the track, the O-C, and predicted times."""

import astropy.units as u
import numpy as np
import pytest
from astropy.time import Time
from numpy.testing import assert_allclose

from astropy_nufft import (
    AccuracyWarning,
    SizeLimitError,
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    read_light_curve,
)
from astropy_nufft._model.inputs.runs import Runs
from astropy_nufft._model.prior import CAUGHT, WATCHED
from tests import timing

START, PERIOD, CHANGE = 50_000, 8.0, 4e-5


def maximum(cycle):
    """The day of a maximum of the star whose period grows."""
    return PERIOD * cycle * (1 + CHANGE * cycle / 2)


def magnitudes(days):
    cycle = np.arange(-2, 300)
    return timing.cepheid_curve(np.interp(days, maximum(cycle), cycle))


@pytest.fixture(scope="module")
def samples():
    rng = np.random.default_rng(31)
    days = np.sort(rng.uniform(0, 1200, 3000))
    return days, magnitudes(days) + rng.normal(0, 0.02, days.size)


@pytest.fixture(scope="module")
def star(samples):
    t = Time(START + samples[0], format="mjd")
    return ToeplitzPeriodogram(t, samples[1] * u.mag, 0.02 * u.mag)


def mjd(days):
    return Time(START + days, format="mjd")


def test_the_rate_of_change(star):
    (row,) = star.periods()
    assert abs(row["period_change"] - CHANGE) < 4 * row["period_change_error"] < 2e-6


def test_a_steady_period_gets_a_limit(rng):
    star, _, least_error = timing.cepheid(rng, is_steady=True)
    row = star.periods()[0]
    assert abs(row["period_change"]) < 4 * row["period_change_error"]
    assert_allclose(row["period_change_error"], least_error, rtol=0.25)


def test_the_track_needs_no_arguments(star):
    table = star.track()
    true = np.sqrt(PERIOD**2 + 2 * PERIOD * CHANGE * (table["time"].mjd - START))
    assert len(table) > 10
    assert np.all(
        np.abs(table["period"].value - true) < 5 * table["period_error"].value
    )
    assert table["period_error"].max().value < np.ptp(true) / 20
    assert_allclose(table["amplitude"].value, 0.4, atol=0.02)


def test_maxima_against_the_users_ephemeris(star):
    table = star.maxima(1 / (PERIOD * u.day), epoch=mjd(0))
    cycle = table["cycle"]
    assert len(table) > 130 and table.meta["period"] == PERIOD * u.day
    miss = table["o_minus_c"].value - (maximum(cycle) - PERIOD * cycle)
    assert 0.7 < np.sqrt(np.mean((miss / table["time_error"].value) ** 2)) < 1.4


def test_predictions_follow_the_parabola(star):
    table = star.predict_maxima(mjd(1200), mjd(1600), epoch=mjd(0))
    assert list(table["cycle"]) == list(range(150, 200))
    miss = table["time"].mjd - START - maximum(table["cycle"])
    assert np.all(np.abs(miss) < 4 * table["time_error"].value)
    assert table["time_error"][0] < table["time_error"][-1] < 0.05 * u.day
    minima = star.predict_minima(mjd(1200), mjd(1600))
    assert_allclose(
        magnitudes(minima["time"].mjd - START),
        timing.cepheid_curve(np.linspace(0, 1, 999)).max(),
        atol=1e-3,
    )


def test_bands_share_one_ephemeris(samples):
    days, y = samples
    is_g = np.arange(days.size) % 2 == 0
    y = np.where(is_g, 15 + 1.3 * y, 14 + y) * u.mag
    star = ToeplitzPeriodogramMultiband(days * u.day, y, np.where(is_g, "g", "r"))
    assert_allclose(star.periods()["period_change"][0], CHANGE, rtol=0.05)
    assert_allclose(np.ptp(star.track()["period"].value), CHANGE * 1200, rtol=0.15)
    for table in (
        star.maxima(epoch=0 * u.day),
        star.predict_maxima(1200 * u.day, 1300 * u.day, epoch=0 * u.day),
    ):
        assert len(table) > 10
        assert np.median(np.abs(table["time"].value - maximum(table["cycle"]))) < 0.04


@pytest.mark.parametrize("seed", range(3))
def test_an_algol_watched_only_around_minimum(seed):
    """A fraction of its period fits too, but does not explain the choice of nights."""
    star, period, times = timing.watched_algol(np.random.default_rng(seed))
    table = star.minima()
    assert_allclose(table.meta["period"].value, period, rtol=1e-4)
    assert len(table) == 24
    assert np.all(np.abs(table["time"].value - times) < 4 * table["time_error"].value)


def test_runs_at_one_hour_of_the_night_say_nothing_for_eclipses_of_a_day(rng):
    nights = np.sort(rng.choice(1000, 30, replace=False))
    times = (nights[:, None] + np.linspace(-0.1, 0.1, 20)).ravel()
    runs = Runs.of(times, 1.0)
    assert_allclose(runs.log_watched(1.0, 0.0), 0, atol=0.02)
    # On every fifth day the luck is one in 31 / 7.
    fifth = Runs.of(times + 4 * nights.repeat(20), 1.0)
    odds = 30 * np.log(CAUGHT * 31 / 7 + 1 - CAUGHT) + np.log(WATCHED)
    assert_allclose(fifth.log_watched(0.2, 0.0), odds, atol=np.log(2))


def test_absurd_ranges_are_refused(star):
    with pytest.raises(ValueError, match="Swap"):
        star.predict_minima(mjd(2), mjd(1))
    with pytest.raises(ValueError, match="not as JD where those are MJD"):
        star.predict_minima(mjd(0), mjd(2.4e6))
    with pytest.raises(SizeLimitError, match="shorter range"):
        star.predict_minima(mjd(0), mjd(1e6))


def test_too_few_cycles_are_refused(rng):
    t = np.linspace(0, 2.4, 200)
    star = ToeplitzPeriodogram(t, np.cos(2 * np.pi * t) + rng.normal(0, 0.02, t.size))
    with pytest.raises(ValueError, match=r"2\.4 cycles"):
        star.track(1.0)
    with pytest.raises(ValueError, match="fewer than three cycles"):
        ToeplitzPeriodogram(t[:120], star.y[:120]).predict_minima(3, 4, frequency=1.0)


def test_noise_has_nothing_to_follow(rng):
    star = ToeplitzPeriodogram(rng.uniform(0, 100, 200), rng.normal(size=200))
    for call in star.track, lambda: star.predict_minima(100, 110):
        with pytest.raises(ValueError, match="No significant period"):
            call()


def test_a_lost_count_of_cycles_is_told(rng):
    star, times = timing.held_back(rng, "Mira")
    with pytest.warns(AccuracyWarning, match="count of cycles is lost"):
        star.predict_maxima(4 * times[-1] * u.day, 4.1 * times[-1] * u.day)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*count of cycles is lost")
@pytest.mark.parametrize("kind", ["Mira", "Cepheid", "steady"])
def test_predicted_errors_cover_the_last_fifth(kind):
    misses = np.abs(
        [
            timing.prediction_misses(*timing.held_back(np.random.default_rng(i), kind))
            for i in range(40)
        ]
    )
    assert np.mean(misses < 3) > 0.9
    assert 0.3 < np.median(misses) < 1.3


@pytest.mark.slow
def test_rates_of_change_are_within_their_errors():
    misses, ratios = np.transpose(
        [timing.rate_miss(np.random.default_rng(i), i % 2) for i in range(20)]
    )
    assert np.mean(np.abs(misses) < 3) >= 0.9
    assert np.median(ratios) < 1.2


def real_star(data_dir, pattern, **options):
    curve = read_light_curve(next(data_dir.glob(f"*/{pattern}")), **options)
    return curve, ToeplitzPeriodogram.from_timeseries(curve)


def held_back_misses(curve, star, cut):
    """The minima after a time, against those that the samples before it predict."""
    seen = star.minima()
    seen = seen[seen["time"] > cut]
    early = ToeplitzPeriodogram.from_timeseries(curve[curve["time"] < cut])
    due = early.predict_minima(cut, curve["time"].max())
    nearest = np.abs(seen["time"].jd[:, None] - due["time"].jd).argmin(axis=1)
    error = np.hypot(seen["time_error"], due["time_error"][nearest])
    return ((seen["time"] - due["time"][nearest]).to(u.day) / error).value


@pytest.mark.slow
def test_t_ursae_minoris(data_dir):
    """Its period fell from about 315 d to 223 d."""
    curve, star = real_star(data_dir, "T_UMi_aavso.tsv")
    table = star.track()
    early = table["period"][table["time"].jyear < 1975].value
    assert_allclose(
        [np.median(early), table["period"][-1].value], [315, 223], rtol=0.04
    )
    assert len(star.minima()) > 80 and len(star.maxima()) > 100

    table = star.track(1 / (315 * u.day), 1000 * u.day)
    row = table[np.abs(table["time"].jd - 2448000).argmin()]
    days = curve["time"].jd - row["time"].jd
    near, angle = np.abs(days) < 500, 2 * np.pi * days / row["period"].value
    rows = np.c_[np.cos(angle), np.sin(angle), np.ones(days.size)][near]
    plain = np.linalg.lstsq(rows, star.y.value[near])[0]
    assert_allclose(row["amplitude"].value, np.hypot(*plain[:2]), rtol=0.1)

    cut = np.interp(0.8, [0, 1], curve["time"].jd[[0, -1]])
    # Twenty years of so fast a change are more than its cycles can be counted for.
    with pytest.warns(AccuracyWarning, match="count of cycles is lost"):
        misses = held_back_misses(curve, star, Time(cut, format="jd"))
    assert misses.size > 15 and np.abs(misses).max() < 3


@pytest.mark.slow
def test_dw_ursae_majoris_is_predicted(data_dir):
    curve, star = real_star(data_dir, "DW_UMa_TESS*", value_unit="mag")
    misses = held_back_misses(curve, star, curve["time"][int(0.8 * len(curve))])
    assert misses.size > 50 and 0.6 < np.sqrt(np.mean(misses**2)) < 1.5
