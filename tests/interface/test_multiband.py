import inspect
import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from astropy.timeseries import LombScargleMultiband, TimeSeries
from numpy.testing import assert_allclose

from astropy_nufft import DroppedSamplesWarning, ToeplitzPeriodogram, read_light_curve
from astropy_nufft import ToeplitzPeriodogramMultiband as Multiband
from tests.periodic import BANDS, binary, sparse_bands, survey_times
from tests.swapped import share_that_passes

RANGE = 0.83 / u.day, 5 / u.day
SIZES, PHASES = np.array([0.5, 0.2, 0.35]), np.array([0.3, 0.5, -0.2])


def sinusoids(rng, labels="abc", count=240, error=0.05):
    t, band = survey_times(rng, count, 300), rng.integers(3, size=count)
    y = SIZES[band] * np.cos(2 * np.pi * 1.7 * (t - t[0]) + PHASES[band]) + 3 * band
    return t, y + rng.normal(0, error, count), np.array(list(labels))[band], error


@pytest.mark.parametrize("seed", range(2))
def test_a_few_samples_in_each_band_are_enough(seed):
    periodogram = Multiband(*sparse_bands(np.random.default_rng(seed), 1.83, 28))
    (row,) = periodogram.periods(*RANGE, threshold=1e-3)
    assert_allclose(row["frequency"].value, 1.83, atol=2e-4)
    ranges = np.array([row[f"peak_to_peak_{band}"].value for band in BANDS])
    assert_allclose(ranges / ranges[0], [size for size, _ in BANDS.values()], atol=0.08)
    frequency, power = periodogram.autopower("fast", "auto", None, 5, 5, *RANGE)
    assert_allclose(frequency[power.argmax()].value, 1.83, atol=3e-4)


@pytest.mark.parametrize(("labels", "unit"), [("abc", u.one), ("gri", u.mag)])
def test_the_prior_gives_way_to_each_bands_amplitude_and_phase(rng, labels, unit):
    t, y, bands, error = sinusoids(rng, labels)
    (row,) = Multiband(t, y * unit, bands, error * unit).peaks(None, 5)
    for label, size, phase in zip(labels, SIZES, PHASES):
        # Montgomery & O'Donoghue (1999), with the frequency's error for the phase.
        expected = error * np.sqrt(2 / (bands == label).sum())
        assert_allclose(row[f"amplitude_{label}_error"].value, expected, rtol=0.25)
        assert abs(row[f"amplitude_{label}"].value - size) < 4 * expected
        spread = row[f"phase_{label}_error"].value
        assert 0.8 < spread * size / expected < 2
        assert abs(row[f"phase_{label}"].value - phase) < 4 * spread
    assert row["false_alarm_probability"] < 1e-50


def test_power_has_no_aliases(rng):
    data, frequency = sinusoids(rng), np.array([1.7, 0.7, 2.7])
    ours, theirs = (
        kind(*data).power(frequency) for kind in (Multiband, LombScargleMultiband)
    )
    assert ours[0] > 0.9
    assert ours[1:].max() < 0.01 < 0.3 < theirs[1:].min()


def test_false_alarms_allow_for_each_bands_offset(rng):
    t, bands = survey_times(rng, 30), np.resize(list("ugrizy"), 30)
    periodogram = Multiband(t, rng.normal(size=30), bands)
    # Of 30 samples, six go to offsets and two to a sinusoid.
    assert_allclose(periodogram.distribution(0.5, cumulative=True), 1 - 0.5**11)
    level = periodogram.false_alarm_level(0.01, maximum_frequency=5)
    assert_allclose(
        periodogram.false_alarm_probability(level, maximum_frequency=5), 0.01
    )


def test_fluxes_of_very_different_levels_fold_on_their_own(rng):
    t, band = survey_times(rng, 200, 600), np.arange(200) % 2
    level = np.array([3e4, 20.0])[band]
    truth = level * 10 ** (-0.4 * binary(t / 1.37, 0.15, 0.3))
    y = truth + level * rng.normal(0, 0.01, 200)
    bands = np.array(["V", "K"])[band]
    table = Multiband(t, y * u.Jy, bands, 0.01 * level * u.Jy).fold()
    assert_allclose(table.meta["period"], 1.37, rtol=1e-5)
    table.sort("time")
    assert list(table["band"]) == list(bands)
    assert_allclose(table["value"].value, y)
    assert_allclose(table["model"].value, truth, rtol=0.03)


def test_groups_get_offsets_within_bands(rng):
    t, y, bands, error = sinusoids(rng)
    groups = np.arange(t.size) % 2
    (row,) = Multiband(t, y + 5 * groups, bands, error, groups=groups).peaks(None, 5)
    assert_allclose([row[f"amplitude_{label}"] for label in "abc"], SIZES, atol=0.03)


def test_fits_at_one_frequency_are_astropys(rng):
    t, y, bands, error = sinusoids(rng)
    arguments = Time(59000 + t, format="mjd"), y * u.mag, bands, error * u.mag
    ours, theirs = (
        Multiband(*arguments, nterms_base=2),
        LombScargleMultiband(*arguments, nterms_base=2),
    )
    times, f = arguments[0][:5], 1.7 / u.day
    assert_allclose(ours.model(times, f), theirs.model(times, f))
    assert_allclose(ours.model(times, f, "b")[0], theirs.model(times, f)[1], atol=1e-9)
    assert_allclose(ours.model_parameters(f), theirs.model_parameters(f))
    assert_allclose(ours.offset(), theirs.offset())


def test_it_has_the_signatures_of_astropys_class():
    for name, member in vars(LombScargleMultiband).items():
        if callable(member) and (name == "__init__" or not name.startswith("_")):
            expected = list(inspect.signature(member).parameters)
            ours = list(inspect.signature(getattr(Multiband, name)).parameters)
            assert ours[: len(expected)] == expected


def test_from_tables(rng, tmp_path):
    t, y, bands, error = sinusoids(rng, "gri")
    wide = {band: np.where(bands == band, y, np.nan) * u.mag for band in "gri"}
    series = TimeSeries(wide, time=Time(59000 + t, format="mjd"))
    Table({"mjd": 59000 + t, "mag": y, "band": bands}).write(tmp_path / "star.csv")
    first = Multiband.from_timeseries(series, list("gri"))
    second = Multiband.from_timeseries(
        read_light_curve(tmp_path / "star.csv", band="all")
    )
    for periodogram in first, pickle.loads(pickle.dumps(second)):
        assert sorted(periodogram.bands) == sorted(bands)
        row = periodogram.peaks(None, 5 / u.day)[0]
        assert_allclose(row["amplitude_r"].value, 0.2, atol=error)
    with pytest.raises(ValueError, match="'z' is not among the columns"):
        Multiband.from_timeseries(series, ["g", "z"])
    with pytest.raises(ValueError, match="signal_column should be set"):
        Multiband.from_timeseries(series)


def test_bad_bands(rng):
    t, y, bands, _ = sinusoids(rng, count=30)
    with pytest.raises(ValueError, match="bands must hold one label for each"):
        Multiband(t, y, bands[1:])
    with pytest.raises(ValueError, match="too few for 30 offsets"):
        Multiband(t, y, rng.random(30))
    with pytest.warns(DroppedSamplesWarning) as caught:
        periodogram = Multiband(t, np.where(bands == "b", np.nan, y), bands)
    assert caught[0].filename == __file__
    assert repr(periodogram).endswith("bands a, c>")


@pytest.mark.slow
def test_astropys_own_tests_pass_with_this_class_swapped_in(tmp_path):
    # Most of its thousand cases share their data, so their fits are shared too.
    setup = """
from astropy_nufft._model import light_curve
def shared(setting, search=light_curve.search, fits={}):
    key = setting.y.tobytes(), setting.stated.tobytes(), setting.meaning
    key += setting.prior.lowest, setting.prior.top, bool(setting.bands)
    if key not in fits:
        fits[key] = search(setting)
    return fits[key]
light_curve.search = shared
"""
    names = "LombScargleMultiband", "ToeplitzPeriodogramMultiband"
    files = ["test_lombscargle_multiband.py"]
    assert (
        share_that_passes(tmp_path, "lombscargle_multiband", files, *names, setup)
        >= 0.95
    )


def test_one_band_gives_the_single_band_rows(rng):
    t = survey_times(rng, 120, 300)
    y = rng.normal(np.cos(2 * np.pi * 0.37 * t) + 0.25 * np.cos(2 * np.pi * t / 9), 0.2)
    table = Multiband(t, y, "g", 0.2).peaks()
    expected = ToeplitzPeriodogram(t, y, 0.2).peaks()
    assert len(expected) == 2
    for name in "frequency", "amplitude", "phase_error", "false_alarm_probability":
        assert_allclose(table[name], expected[name], rtol=1e-9)


def test_known_regressors_and_each_bands_exposure(rng):
    t, band = survey_times(rng, 400, 300), rng.integers(3, size=400)
    exposure, airmass = np.array([0.01, 0.1, 0.25])[band], rng.uniform(1, 2, 400)
    seen = SIZES[band] * np.sinc(1.7 * exposure) * np.cos(2 * np.pi * 1.7 * t)
    y = rng.normal(seen + 0.8 * airmass + 3 * band, 0.02)
    options = {"known": [0.9], "regressors": {"airmass": airmass}, "exposure": exposure}
    table = Multiband(t, y, np.array(list("abc"))[band], 0.02, **options).peaks(None, 5)
    assert_allclose(table["frequency"], [1.7, 0.9], atol=1e-4)
    assert list(table["known"]) == [False, True]
    assert_allclose([table[f"amplitude_{b}"][0] for b in "abc"], SIZES, atol=0.012)
    coefficient = table.meta["regressors"]["airmass"]["coefficient"]
    assert_allclose(coefficient, 0.8, atol=0.012)


def test_the_model_the_residuals_and_the_continuum(rng):
    t, y, bands, error = sinusoids(rng)
    order = rng.permutation(t.size)
    star = Multiband(t[order] * u.day, y[order] * u.mag, bands[order], error * u.mag)
    new = np.linspace(t[0], t[-1], 200)
    angle = 2 * np.pi * 1.7 * (new - t[0]) + PHASES[:, None]
    true = SIZES[:, None] * np.cos(angle) + 3 * np.arange(3)[:, None]
    assert_allclose(star.model(new * u.day).to_value(u.mag), true, atol=0.05)
    assert_allclose(star.model(new * u.day, bands_fit="c").value, true[2:], atol=0.05)
    own = np.searchsorted(list("abc"), bands), np.arange(t.size)
    left = y - star.model(t * u.day).value[own]
    assert_allclose(star.residuals().to_value(u.mag), left[order], atol=0.02)
    assert_allclose(left.std(), error, rtol=0.15)
    assert not star.continuum()["psd"].value.any()


def test_a_column_for_each_band_may_share_a_regressor(rng):
    t, x = np.sort(rng.uniform(0, 50, 100)), rng.normal(size=100)
    columns = {b: rng.normal(np.sin(t) + 0.5 * x, 0.05) for b in "ab"} | {"x": x}
    series = TimeSeries(columns, time=Time(59000 + t, format="mjd"))
    table = Multiband.from_timeseries(series, ["a", "b"], regressors="x").periods()
    assert_allclose(table.meta["regressors"]["x"]["coefficient"], 0.5, atol=0.02)
