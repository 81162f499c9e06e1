"""What `time_lag` and `cross_spectrum` take, give and refuse."""

import astropy.units as u
import matplotlib.pyplot as plt
import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import TimeSeries
from numpy.testing import assert_allclose

from astropy_nufft import DroppedSamplesWarning, cross_spectrum, time_lag
from tests.echoes import walk_pair

FIRST, SECOND = walk_pair(np.random.default_rng(0), 2, 100)
T, Y, DY = SECOND


@pytest.fixture(scope="module")
def plain():
    return time_lag(FIRST, SECOND), cross_spectrum(FIRST, SECOND)


def test_the_probability_is_that_of_the_lag_and_its_error(plain):
    found = plain[0]
    assert abs(found.lag - 2) < 3 * found.lag_error
    assert_allclose(found.probability.sum(), 1)
    assert_allclose(np.diff(found.lags), np.diff(found.lags)[0])
    assert found.lags[-1] == pytest.approx(150, rel=0.05)
    is_near = np.abs(found.lags - found.lag) < found.lag_error
    assert found.probability[is_near].sum() == pytest.approx(0.68, abs=0.1)


def test_swapping_changes_the_sign(plain):
    found, table = time_lag(SECOND, FIRST), cross_spectrum(SECOND, FIRST)
    assert_allclose(
        [-found.lag, found.lag_error], [plain[0].lag, plain[0].lag_error], 1e-5
    )
    assert_allclose(found.probability[::-1], plain[0].probability, atol=1e-5)
    assert_allclose(-table["lag"], plain[1]["lag"], rtol=1e-4)
    assert_allclose(table["psd_first"], plain[1]["psd_second"], rtol=1e-4)


@pytest.mark.parametrize(
    "times",
    [
        (FIRST[0] * 86400 * u.s + 2e11 * u.s, T * 24 * u.h + 2e11 * u.s),
        (Time(58000, FIRST[0], format="mjd"), Time(58000, T, format="mjd").tt),
    ],
)
def test_units_and_origins_change_nothing(plain, times):
    first = times[0], (FIRST[1] * 1e-9 + 1e-6) * u.Jy, 500 * u.pJy
    second = times[1][::-1], Y[::-1] * u.ct, DY * u.ct
    found, table = time_lag(first, second), cross_spectrum(first, second)
    assert_allclose(found.lag.to_value(u.d), plain[0].lag, rtol=1e-5)
    assert_allclose(found.lag_error.to_value(u.d), plain[0].lag_error, rtol=1e-5)
    units = {
        "frequency": u.d**-1,
        "psd_first": u.nJy**2 * u.d,
        "psd_second_error": u.ct**2 * u.d,
        "csd": u.nJy * u.ct * u.d,
        "phase": u.rad,
        "lag_error": u.d,
    }
    for name, unit in units.items():
        assert_allclose(table[name].to_value(unit), plain[1][name], rtol=1e-4)


def test_tables_with_groups_gaps_and_magnitudes(plain):
    times = [Time(58000 + t, format="mjd") for t in (FIRST[0], T)]
    columns = {"flux": FIRST[1] * u.Jy, "flux_err": np.full(100, DY) * u.Jy}
    group = np.arange(100) % 2
    values = (50 * group - np.where(np.arange(100) == 7, np.nan, Y)) * u.mag
    second = QTable({"time": times[1], "value": values, "group": group})
    with pytest.warns(DroppedSamplesWarning, match="1 of 100") as caught:
        found = time_lag(
            TimeSeries(time=times[0], data=columns), second, maximum_lag=1 * u.yr / 12
        )
    assert caught[0].filename == __file__
    assert abs(found.lag.value - plain[0].lag) < plain[0].lag_error
    assert found.lags.max().value == pytest.approx(30.4, abs=0.1)


def test_the_plot_lays_the_series_over_each_other():
    plt.switch_backend("agg")
    found = time_lag((FIRST[0] * u.d, *FIRST[1:]), ((T + 30) * u.d, 7 - 5 * Y, 5 * DY))
    top, bottom = found.plot()
    assert top.get_xlabel() == "Lag (d)"
    assert np.trapezoid(*top.lines[0].get_data()[::-1]) == pytest.approx(1, abs=0.01)
    first, (t, y) = (line.get_data() for line in bottom.lines)
    assert_allclose(t, T - 2, atol=1)
    assert np.sqrt(np.mean((np.interp(t, *first) - y) ** 2)) < 0.5 * Y.std()
    with pytest.raises(ValueError, match="two Axes"):
        found.plot(top)
    plt.close("all")


@pytest.mark.parametrize("function", [time_lag, cross_spectrum])
@pytest.mark.parametrize(
    ("second", "error", "text"),
    [
        (Y, TypeError, "second must be a tuple"),
        (QTable({"time": T, "mag": Y}), ValueError, "second needs a 'time' column"),
        ((T, Y[1:]), ValueError, "In second: The lengths"),
        ((T, Y, -1), ValueError, "In second: dy must be positive"),
        ((T, Y + 1j), ValueError, "one real series"),
        ((T, [Y, Y]), ValueError, "one real series"),
        ((T, 0 * Y + 0.1), ValueError, "constant"),
        ((T[:7], Y[:7]), ValueError, "at least 8 distinct times"),
        ((T * u.d, Y), ValueError, "Units of the second series' t"),
        ((Time(T + 58000, format="mjd"), Y), TypeError, "absolute times"),
        ((T + 2400000.5, Y), ValueError, "do not overlap.*one origin"),
    ],
)
def test_bad_series(function, second, error, text):
    with pytest.raises(error, match=text):
        function(FIRST, second)


def test_the_limit_must_let_the_series_overlap():
    for limit, text in (0, "positive"), (3 * u.d, "Units"), (90, "do not overlap"):
        with pytest.raises(ValueError, match=text):
            time_lag(FIRST, (T + 400, Y), maximum_lag=limit)
    found = time_lag(FIRST, (T + 400, Y, DY), maximum_lag=500)
    assert found.lag == pytest.approx(402, abs=1)


@pytest.mark.parametrize(
    ("edges", "text"),
    [
        (5, "two or more"),
        ([0.2, 0.1], "ascend"),
        ([-0.1, 0.1], "from zero"),
        ([0.1, np.nan], "NaN"),
        ([0.1, 0.2] * u.Hz, "Units"),
        ([0.1, 0.101], "cannot resolve"),
        ([0.1, 0.6], "above 0.5,"),
        (np.linspace(0, 0.5, 80), "at most 64"),
    ],
)
def test_bad_edges(edges, text):
    with pytest.raises(ValueError, match=text):
        cross_spectrum((np.arange(100), FIRST[1]), (np.arange(100), Y), edges=edges)
