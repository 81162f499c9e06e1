"""Every table is a view of one fit."""

import astropy.units as u
import numpy as np
import pytest
from numpy.testing import assert_allclose

from astropy_nufft import (
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    read_light_curve,
)
from tests.periodic import binary, survey_times


def with_flares(rng):
    """A binary with a pulsation and five bright outliers."""
    t = survey_times(rng, 400)
    y = 14 + binary(t / 1.37, 0.08, 0.6) + 0.02 * np.sin(2 * np.pi * t / 0.1423)
    y += rng.normal(0, 0.01, t.size)
    y[rng.choice(t.size, 5, replace=False)] -= 0.5
    return t * u.day, y * u.mag, 0.01 * u.mag


@pytest.mark.filterwarnings("ignore:.*are copies of others")
@pytest.mark.parametrize("unit", [None, u.m / u.s])
def test_hd_164922_has_four_planets_in_each_table(data_dir, unit):
    curve = read_light_curve(data_dir / "4_rv/164922_fixed.txt")
    curve["value"].unit = curve["error"].unit = unit
    star = ToeplitzPeriodogram.from_timeseries(curve)
    tables = star.peaks(), star.periods(), star.orbits()
    for table in tables:
        table.sort("period")
        assert_allclose(table["period"].value, [12.46, 41.76, 75.74, 1207], rtol=0.02)
        assert table.meta["n_outliers"] == tables[0].meta["n_outliers"]
        name = "false_alarm_probability"
        assert_allclose(table[name], tables[0][name], rtol=1e-9)


def test_outliers_and_false_alarms_are_the_same_in_each_table(rng):
    star = ToeplitzPeriodogram(*with_flares(rng))
    peaks, periods, eclipses = star.peaks(), star.periods(), star.eclipses()
    assert [table.meta["n_outliers"] for table in (peaks, periods, eclipses)] == [5] * 3
    assert_allclose(periods["period"].value, [1.37, 0.1423], rtol=1e-4)
    name, line = "false_alarm_probability", abs(peaks["period"].value - 0.1423) < 1e-4
    assert 0 < peaks[name][line].item() == periods[name][1]
    assert eclipses[name].item() == periods[name][0] == peaks[name][0]


def test_the_residuals_are_the_data_less_the_model(rng):
    t, y, dy = with_flares(rng)
    y += np.cumsum(rng.normal(0, 0.01, t.size)) * u.mag
    star = ToeplitzPeriodogram(t, y, dy)
    assert star.continuum()["psd"].value.all()
    assert_allclose(star.residuals(), y - star.model(t), atol=1e-9)


@pytest.mark.slow
def test_the_residuals_of_hat_p_7_are_its_data_less_the_model(data_dir):
    curve = read_light_curve(next(data_dir.glob("1_mission/kplr010666592*")))
    star = ToeplitzPeriodogram.from_timeseries(curve)
    assert_allclose(star.residuals(), star.y - star.model(star.t), atol=1e-3)


def test_a_sixth_known_frequency_changes_nothing_else(rng):
    data, known = with_flares(rng), [2.31, 3.53, 4.11, 5.27, 6.43, 8.19] / u.day
    five, six = (ToeplitzPeriodogram(*data, known=known[:n]).peaks() for n in (5, 6))
    assert [table["known"].sum() for table in (five, six)] == [5, 6]
    five, six = (table[~table["known"] & (table["snr"] > 5)] for table in (five, six))
    assert_allclose(five["period"][0].value, 1.37 / 2, rtol=1e-4)
    for table in five, six:
        table.sort("frequency")
    for name in "frequency", "amplitude":
        assert (abs(five[name] - six[name]) < five[f"{name}_error"]).all()


def test_several_bands_may_have_more_than_ten_signals(rng):
    t, bands = np.sort(rng.uniform(0, 60, 900)), rng.choice(list("gri"), 900)
    frequency = np.sort(5 + 0.61 * np.arange(14) + rng.uniform(0, 0.3, 14))
    phase = np.outer(t, frequency) + rng.random(14)
    gain = np.select([bands == "g", bands == "r"], [1.3, 1.0], 0.8)
    y = 15 + 0.02 * gain * np.sin(2 * np.pi * phase).sum(axis=1)
    star = ToeplitzPeriodogramMultiband(t * u.day, rng.normal(y, 0.005) * u.mag, bands)
    assert_allclose(np.sort(star.peaks()["frequency"].value), frequency, atol=1e-3)
