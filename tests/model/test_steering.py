import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose

from astropy_nufft import AccuracyWarning, DroppedSamplesWarning, ToeplitzPeriodogram
from tests import steered
from tests.periodic import binary
from tests.simulate import nightly
from tests.steered import CADENCE, averaged, wave, with_systematic
from tests.stochastic import PowerLaw


def least_squares(t, y, frequency, *others):
    """Amplitudes, the other coefficients, and the errors of both, by dense algebra."""
    angle, count = 2 * np.pi * np.outer(t, frequency), len(frequency)
    design = np.column_stack([np.cos(angle), np.sin(angle), *others, np.ones(t.size)])
    fit, misfit = np.linalg.lstsq(design, y)[:2]
    covariance = np.linalg.inv(design.T @ design) * misfit / (t.size - fit.size)
    sizes, turn = np.hypot(fit[:count], fit[count : 2 * count]), np.eye(fit.size)
    radial = (
        turn[:count] * fit[:count, None]
        + turn[count : 2 * count] * fit[count : 2 * count, None]
    )
    rows = np.vstack([radial / sizes[:, None], turn[2 * count : -1]])
    return np.r_[sizes, fit[2 * count : -1]], np.sqrt(
        np.diag(rows @ covariance @ rows.T)
    )


@pytest.mark.parametrize("count", [300, 3000])
def test_a_regressor_is_fitted_with_the_line(rng, count):
    t, y, regressor = with_systematic(rng, count)
    periodogram = ToeplitzPeriodogram(t, y, 0.3, regressors=regressor, bandwidth=5)
    (row,) = table = periodogram.peaks()
    found = table.meta["regressors"]["x1"]
    values, errors = least_squares(t, y, [row["frequency"]], regressor)
    assert_allclose(
        [row["amplitude"], found["coefficient"]], values, atol=0.1 * errors.min()
    )
    assert_allclose([row["amplitude_error"], found["error"]], errors, rtol=0.03)
    assert_allclose(
        periodogram.model(t), wave(t, 1.3) + 10 * regressor.mean(), atol=0.2
    )
    frequency, power = periodogram.autopower(maximum_frequency=5)
    assert_allclose([frequency[power.argmax()], power.max()], [1.3, 0.85], atol=0.05)
    periods = periodogram.periods()
    assert_allclose(periods["peak_to_peak"], [2], atol=0.3)
    assert_allclose(
        list(periods.meta["regressors"]["x1"].values()), [values[1], errors[1]], 0.05
    )


def test_columns_with_units_groups_and_missing_values(rng):
    t = rng.uniform(0, 40, 200)
    x, width, group = rng.normal(size=200), rng.uniform(1, 2, 200), np.arange(200) % 2
    noise = rng.normal(0, 0.01, 200)
    y = 12 + wave(t, 1.3, 0.1) + 0.5 * x - 0.2 * width + group + noise
    x[7] = np.nan
    columns = {"mag": y * u.mag, "x": x * u.pix, "width": width, "site": group}
    series = TimeSeries(
        columns | {"exptime": np.ones(200) * u.s}, time=Time(59000 + t, format="mjd")
    )
    periodogram = ToeplitzPeriodogram.from_timeseries(
        series, "mag", groups="site", regressors=["x", "width"], exposure="exptime"
    )
    table = periodogram.peaks()
    found = table.meta["regressors"]
    assert table.meta["n_dropped"] == 1
    assert_allclose(found["x"]["coefficient"].to_value("mag / pix"), 0.5, atol=0.004)
    assert_allclose(found["width"]["coefficient"].to_value("mag"), -0.2, atol=0.01)
    noise[7] = np.nan
    assert_allclose(periodogram.residuals().to_value(u.mag), noise, atol=0.007)
    with pytest.warns(DroppedSamplesWarning, match="1 of 200"):
        ToeplitzPeriodogram(t, y, regressors=np.c_[x, width])


@pytest.mark.parametrize("count", [150, 3000])
def test_known_lines_are_held_and_listed_while_the_search_goes_on(rng, count):
    t = np.sort(rng.uniform(0, 50, count))
    known = [0.7, 0.706, 2.0, 400.0]
    y = (
        wave(t, 0.7)
        + wave(t, 0.706, 0.5, 1)
        + wave(t, 1.234, 0.8)
        + rng.normal(0, 0.1, count)
    )
    table = ToeplitzPeriodogram(t, y, 0.1, known=known).peaks()
    table.sort("frequency")
    assert_allclose(table["frequency"], [0.7, 0.706, 1.234, 2, 400], atol=1e-3)
    assert list(table["known"]) == [True, True, False, True, True]
    given = table[table["known"]]
    assert_allclose(given["frequency"], known, rtol=1e-14)
    assert not given["frequency_error"].any()
    values, errors = least_squares(t, y, table["frequency"])
    assert np.all(abs(table["amplitude"] - values) < 0.1 * errors)
    assert_allclose(table["amplitude_error"], errors, rtol=0.05)
    assert given["false_alarm_probability"][2:].min() > 1e-3


def test_a_table_gives_priors(rng):
    t = np.sort(rng.uniform(0, 50, 200))
    y = wave(t, 1.3, 0.5) + rng.normal(0, 0.3, 200)
    (free,) = ToeplitzPeriodogram(t, y).peaks()
    error = free["frequency_error"]
    prior = QTable(
        {"frequency": [free["frequency"] + 2 * error], "frequency_error": [error]}
    )
    (row,) = ToeplitzPeriodogram(t, y, known=prior).peaks()
    # The product of two Gaussians of one width.
    assert_allclose(row["frequency"], free["frequency"] + error, atol=0.1 * error)
    assert_allclose(row["frequency_error"], error / np.sqrt(2), rtol=0.05)


def test_a_short_run_finds_a_line_too_weak_for_a_blind_search(rng):
    short, long = np.sort(rng.uniform(0, 3, 100)), np.sort(rng.uniform(0, 3000, 400))
    first = ToeplitzPeriodogram(
        short * u.day, wave(short, 5.37) + rng.normal(0, 0.1, 100)
    )
    y = wave(long, 5.37, 0.45) + rng.normal(size=400)
    for table in first.peaks(), first.periods():
        (row,) = ToeplitzPeriodogram(long * 24 * u.hour, y, known=table).peaks()
        assert_allclose(row["frequency"].to_value(1 / u.day), 5.37, atol=2e-4)


def test_known_lines_in_red_noise_and_among_periods(rng):
    t = nightly(rng, 25, 14, 6)
    y = 0.02 * PowerLaw(np.ptp(t), 4, 2).draw(rng, t) + rng.normal(0, 0.01, t.size)
    y += binary(t / 0.8, 0.2, 1.0)
    known = [1.25, 7.77] / u.day
    table = ToeplitzPeriodogram(
        t * u.day, y * u.mag, known=known, bandwidth=20 / u.day
    ).periods()
    assert_allclose(table["frequency"], known, rtol=1e-14)
    assert (
        table["false_alarm_probability"][0]
        < 1e-9
        < 1e-4
        < table["false_alarm_probability"][1]
    )


@pytest.mark.parametrize("frequency", [33.3, 60.1])
def test_an_exposure_is_undone_above_the_nyquist_frequency(rng, frequency):
    t = steered.kepler_times(370)[rng.random(18108) < 0.2]

    def curve(times):
        return 0.01 * np.cos(2 * np.pi * frequency * (times - t[0]) + 1)

    y = averaged(curve, t, CADENCE) + rng.normal(0, 5e-5, t.size)
    exposure = TimeDelta(CADENCE, format="jd")
    periodogram = ToeplitzPeriodogram(
        t * u.day, y, exposure=exposure, bandwidth=70 / u.day
    )
    (row,) = periodogram.peaks()
    assert_allclose(
        [row[k].value for k in ("frequency", "amplitude", "phase")],
        [frequency, 0.01, 1],
        0.01,
    )
    assert_allclose(periodogram.model(t[:50] * u.day), curve(t[:50]), atol=1e-4)
    assert_allclose(np.std(periodogram.residuals()), 5e-5, rtol=0.05)
    plain = ToeplitzPeriodogram(t * u.day, y, bandwidth=70 / u.day)
    limits = [p.detection_limit(20 / u.day) for p in (plain, periodogram)]
    assert_allclose(limits[0] / limits[1], np.sinc(20 * CADENCE), rtol=1e-3)


def test_mixed_exposures_break_an_alias(rng):
    t = np.arange(300) + rng.normal(0, 1e-4, 300)
    exposure = rng.choice([0.1, 0.6], 300)
    y = averaged(lambda x: np.cos(2 * np.pi * 1.23 * x), t, exposure) + rng.normal(
        0, 0.05, 300
    )
    (row,) = ToeplitzPeriodogram(t, y, exposure=exposure).peaks(None, 2.4)
    assert_allclose([row["frequency"], row["amplitude"]], [1.23, 1], atol=0.02)
    assert row["probability"] > 0.99


def test_errors_grow_near_a_null(rng):
    t = np.sort(rng.uniform(0, 50, 300))
    periodogram = ToeplitzPeriodogram(
        t, rng.normal(size=300), exposure=0.5, known=[0.2, 1.9, 2]
    )
    with pytest.warns(
        AccuracyWarning, match="averages the line at 2 almost to nothing"
    ):
        table = periodogram.peaks()
    table.sort("frequency")
    errors = table["amplitude_error"]
    assert_allclose(errors[:2], np.sqrt(2 / 300) / np.sinc([0.1, 0.95]), rtol=0.15)
    assert table["amplitude"][2] < errors[2] < 100


T, X = np.arange(20.0) ** 1.1, np.arange(20.0) % 3


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"known": [1.0, 2.0, 1.0]}, "repeats the frequency 1"),
        ({"known": [0.0]}, "above zero"),
        ({"known": [np.nan]}, "NaN"),
        ({"known": [1.0] * u.Hz}, "Units of known"),
        ({"known": np.arange(1, 11)}, "too few for 10 known"),
        ({"known": QTable({"period": [1.0]})}, "needs a column 'frequency'"),
        ({"regressors": X[1:]}, "one value for each of the 20 samples"),
        ({"regressors": [X, T, 2 * X - T + 1]}, "x3 repeats the ones before"),
        ({"regressors": {"flat": 0 * X + 3}}, "flat is constant"),
        ({"regressors": X, "groups": X}, "constant within each group"),
        ({"exposure": [1, 2]}, "one for each of the 20 samples"),
        ({"exposure": -1}, "zero or more"),
        ({"exposure": 3 * u.s}, "Units of exposure"),
        ({"exposure": 1800}, "longer than the whole series"),
        ({"known": [1.0], "prior": "flat"}, "Leave prior at 'auto'"),
    ],
)
def test_bad_input(options, text):
    with pytest.raises(ValueError, match=text):
        ToeplitzPeriodogram(T, np.sin(T), **options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*residual is not steady noise")
def test_a_quarter_of_a_tide_gauge(data_dir, rng):
    """Storm surges may rightly draw a warning."""
    hours, level, known, kept = steered.tides(data_dir, rng)
    whole = least_squares(hours, level, known)[0]
    table = ToeplitzPeriodogram(hours[kept], level[kept], known=known).peaks()
    table = table[table["known"]]
    table.sort("frequency")
    miss = abs(table["amplitude"] - whole) / table["amplitude_error"]
    assert (whole > 2).sum() > 25
    assert miss[whole > 2].max() < 3
