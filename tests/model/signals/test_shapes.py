"""The columns for classification, and the labels of a pulsator's peaks."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_nufft import (
    ToeplitzPeriodogram,
    ToeplitzPeriodogramMultiband,
    batch_periods,
    batch_search,
)
from astropy_nufft._model.results.combinations import combinations, splittings
from astropy_nufft._survey import results
from tests import periodic
from tests.survey.stars import read_parts

TRUTH = {"r21": 0.45, "phi21": 4.0, "r31": 0.3, "phi31": 2.0}


def magnitudes(turns):
    angle = 2 * np.pi * turns + 0.7
    series = np.cos(angle) + 0.45 * np.cos(2 * angle + 4) + 0.3 * np.cos(3 * angle + 2)
    return 15 + 0.3 * series


@pytest.mark.parametrize("form", ["mag", "flux", "bare magnitudes"])
def test_fourier_parameters(rng, form):
    t = periodic.survey_times(rng, 300)
    y = rng.normal(magnitudes(t / 0.57), 0.01)
    given = {"mag": y * u.mag, "flux": 10 ** (-0.4 * y) * u.Jy}.get(form, y)
    (row,) = ToeplitzPeriodogram(t * u.day, given).periods()
    for name, true in TRUTH.items():
        value, error = (u.Quantity(row[n]).value for n in (name, f"{name}_error"))
        assert abs(value - true) < 4 * error < 0.1
    cycle = magnitudes(np.arange(1000) / 1000)
    rise = (cycle.argmin() - cycle.argmax()) / 1000 % 1
    assert_allclose(row["rise_fraction"], rise, atol=0.03)
    mean = np.mean(10 ** (-0.4 * cycle) if form == "flux" else cycle)
    assert abs(row["mean"].value - mean) < 4 * row["mean_error"].value < 0.005 * mean


def test_the_mean_of_a_binary_counts_its_eclipses(rng):
    t = periodic.survey_times(rng, 400)
    y = rng.normal(14 + periodic.binary(t / 1.37, 0.15, 0.3), 0.01)
    (row,) = ToeplitzPeriodogram(t * u.day, y * u.mag).periods()
    mean = 14 + periodic.binary(np.arange(1000) / 1000, 0.15, 0.3).mean()
    assert abs(row["mean"].value - mean) < 4 * row["mean_error"].value < 0.005


def test_velocities_have_no_fourier_parameters(rng):
    t = rng.uniform(0, 100, 80)
    y = rng.normal(10 * np.sin(t), 1) * u.m / u.s
    (row,) = ToeplitzPeriodogram(t * u.day, y).periods()
    assert np.isnan([row["r21"], row["phi31"].value, row["rise_fraction"]]).all()


def test_a_star_with_no_period_is_still_described(rng):
    """A damped random walk of 0.1 mag and 20 days."""
    t, y = np.sort(rng.uniform(0, 4000, 1500)), [0.0]
    for kept in np.exp(-np.diff(t) / 20):
        y.append(rng.normal(kept * y[-1], 0.1 * np.sqrt(1 - kept**2)))
    curve = t * u.day, rng.normal(np.add(y, 18), 0.05) * u.mag, 0.05 * u.mag
    (row,) = batch_periods([curve], jobs=1, maximum_frequency=1)
    assert np.isnan(row["period"])
    assert_allclose(row["mean_error"].value, 0.1 * np.sqrt(2 * 20 / 4000), rtol=0.3)
    assert abs(row["mean"].value - 18) < 4 * row["mean_error"].value
    assert_allclose(row["variability"].value, 0.1, rtol=0.15)
    assert_allclose(row["timescale"].value, 20, rtol=0.4)


def in_bands(rng, names):
    t, band = periodic.survey_times(rng, 90), np.resize(list(names), 90)
    y = rng.normal(magnitudes(t / 0.57), 0.01) + (band == "g")
    return Table({"mjd": 58000 + t, "mag": y, "band": band})


def test_a_batch_has_the_columns_of_each_band(rng):
    curve = in_bands(rng, "gr")
    own = ToeplitzPeriodogramMultiband(
        curve["mjd"] * u.day, curve["mag"] * u.mag, curve["band"]
    ).periods()
    table = batch_periods([curve, in_bands(rng, "ri")], jobs=1)
    assert set(own.colnames) < set(table.colnames)
    assert_allclose(table["mean_g"].value, [16, np.nan], atol=0.01)
    assert_allclose(table["peak_to_peak_r"][0], own["peak_to_peak_r"][0], rtol=1e-3)


@pytest.mark.parametrize("format", ["ecsv", "parquet"])
def test_earlier_parts_gain_a_new_bands_columns(rng, tmp_path, monkeypatch, format):
    monkeypatch.setattr(results, "PART_CURVES", 1)
    curves = [in_bands(rng, names) for names in ("ri", "gr", "ri")]
    options = {"output_dir": tmp_path / "out", "output_format": format, "jobs": 1}
    parts = batch_periods(curves, **options)
    assert len({tuple(read_parts([part]).colnames) for part in parts}) == 1
    means = np.ma.filled(read_parts(parts)["mean_g"], np.nan)
    assert_allclose(means, [np.nan, 16, np.nan], atol=0.01)
    assert batch_periods(curves, **options) == parts


def test_any_table_over_a_survey(rng):
    t = np.arange(0, 20, 0.02)
    curves = [(t, rng.normal(np.cos(2 * np.pi * t / 2), 0.02))]
    options = {"value_unit": "mag", "jobs": 1}
    due = batch_search(curves, "predict_minima", start=21, stop=25 * u.day, **options)
    assert_allclose(due["time"].value, [22, 24], atol=0.01)
    assert len(batch_search(curves, "track", segment=10, **options)) == 3
    with pytest.raises(ValueError, match="oscillations"):
        batch_search(curves, "eclipse")
    with pytest.raises(TypeError, match="needs start and stop"):
        batch_search(curves, "predict_maxima")


def test_modes_are_numbered_first_and_combinations_are_tied(rng):
    t = np.sort(rng.uniform(0, 30, 1200))
    waves = (5.1, 1.0), (10.2, 0.4), (6.6, 0.25), (11.7, 0.1)
    y = sum(size * np.cos(2 * np.pi * f * t + f) for f, size in waves)
    table = ToeplitzPeriodogram(t, rng.normal(y, 0.05)).peaks()
    assert list(table["name"]) == ["f1", "f3", "f2", "f4"]
    assert list(table["combination"]) == ["", "2f1", "", "f1+f2"]
    assert_allclose(table["period_ratio"], [np.nan, np.nan, 5.1 / 6.6, np.nan], 1e-4)
    frequency = table["frequency"]
    assert_allclose(frequency[3], frequency[0] + frequency[2], rtol=1e-14)
    angle = 2 * np.pi * np.outer(t - t[0], frequency) + table["phase"]
    assert np.std(np.cos(angle) @ table["amplitude"] - y) < 0.01


def test_a_triplet_is_marked_with_its_spacing(rng):
    t = np.sort(rng.uniform(0, 100, 2000))
    waves = (8.0, 1.0), (11.3, 0.6), (7.7, 0.2), (8.3, 0.15)
    y = sum(size * np.cos(2 * np.pi * f * t + f) for f, size in waves)
    star = ToeplitzPeriodogram(t, rng.normal(y, 0.05))
    table = star.peaks()
    assert list(table["combination"]) == ["", "", "f1-s", "f1+s"]
    assert_allclose(table["splitting"], [0.3, np.nan, 0.3, 0.3], rtol=1e-3)
    assert len(star.periods()) == 2


def test_unrelated_frequencies_are_seldom_labelled(rng):
    frequency, error = rng.uniform(200, 600, (300, 20)), np.full(20, 0.05)
    summed = [combinations(row, error).is_combined for row in frequency]
    split = [splittings(row, error)[1] != 0 for row in frequency]
    assert np.mean(summed) < 0.02 and np.mean(split) < 0.01
