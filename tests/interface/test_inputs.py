import astropy.units as u
import numpy as np
import pandas as pd
import pytest
from astropy.table import Column, MaskedColumn
from astropy.time import Time, TimeDelta
from astropy.timeseries import BinnedTimeSeries, TimeSeries
from astropy.utils.masked import Masked
from numpy.testing import assert_allclose, assert_array_equal

from astropy_nufft import (
    AccuracyWarning,
    DroppedSamplesWarning,
    SingularSamplingError,
    SizeLimitError,
    ToeplitzPeriodogram,
    conf,
    fourier_spectrum,
)
from tests.simulate import jittered, nightly

RNG = np.random.default_rng(0)
# Multiples of 1/1024, which every type below holds exactly.
T = np.sort(RNG.choice(30 * 1024, 80, replace=False)) / 1024
Y = np.rint(1024 * (np.sin(5 * T) + RNG.normal(0, 0.1, 80))) / 1024
FREQUENCY = np.linspace(0.1, 3, 60)
START = Time("2022-05-01")
DATES = np.datetime64("2022-05-01") + (T * 86400e9).astype("timedelta64[ns]")


def power(t, y, dy=None):
    periodogram = ToeplitzPeriodogram(t, y, dy)
    unit = getattr(periodogram.autofrequency(), "unit", 1)
    return np.asarray(periodogram.power(FREQUENCY * unit))


@pytest.mark.parametrize(
    "t",
    [
        list(T),
        T.astype(">f8"),
        T.astype("f4"),
        T.astype(np.longdouble),
        T * u.d,
        list(T * u.d),
        Column(T, unit="d"),
        pd.Series(T),
        TimeDelta(T * u.d),
        START + T * u.d,
        list(START + T * u.d),
        DATES,
        pd.Series(DATES),
        pd.DatetimeIndex(DATES, tz="UTC"),
        DATES - DATES[0],
    ],
    ids=lambda t: type(t).__name__,
)
def test_every_form_of_time(t):
    assert_allclose(power(t, Y), power(T, Y), atol=1e-8)


@pytest.mark.parametrize(
    "y",
    [
        list(Y),
        Y.astype(">f4"),
        (Y * 1024).astype("i2"),
        Y * u.mag,
        Y * u.ABmag,
        Column(Y, unit="Jy"),
        MaskedColumn(Y),
        np.ma.array(Y),
        pd.Series(Y, dtype="Float64"),
        Y * 1e-150,
        Y + 2.0**30,
    ],
    ids=lambda y: type(y).__name__,
)
def test_every_form_of_value(y):
    assert_allclose(power(T, y), power(T, Y), atol=1e-6)


def test_integer_times_beyond_the_reach_of_a_double():
    ticks = (T * 1024).astype(np.int64)
    true = fourier_spectrum(ticks, Y, n_modes=9).coefficients
    assert_allclose(
        fourier_spectrum(ticks + 2**60 + 1, Y, n_modes=9).coefficients, true
    )


MASK = np.isin(np.arange(80), [0, 17, 40])
NAN = np.where(MASK, np.nan, 1)


def masked_time():
    time = START + T * u.d
    time[MASK] = np.ma.masked
    return time


@pytest.mark.parametrize(
    "arguments",
    [
        (T * NAN, Y),
        (T, Y * NAN),
        (T, Y, NAN),
        (T, np.ma.array(np.where(MASK, np.inf, Y), mask=MASK)),
        (T, MaskedColumn(Y, mask=MASK, unit="mag")),
        (T, Masked(Y * u.Jy, mask=MASK)),
        (T, pd.Series(Y * NAN).convert_dtypes()),
        (masked_time(), Y),
        (np.where(MASK, np.datetime64("NaT", "ns"), DATES), Y),
    ],
)
def test_missing_samples_are_dropped_with_one_warning(arguments):
    with pytest.warns(DroppedSamplesWarning, match="3 of 80") as caught:
        periodogram = ToeplitzPeriodogram(*arguments)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert periodogram.spectrum().diagnostics.n_dropped == 3
    dy = [error[~MASK] for error in arguments[2:]]
    true = ToeplitzPeriodogram(T[~MASK], Y[~MASK], *dy).autopower()[1]
    assert_allclose(np.asarray(periodogram.autopower()[1]), true, atol=1e-8)


def test_from_timeseries():
    columns = {"flux": Y * NAN * u.Jy, "sigma": np.full(80, 100) * u.mJy}
    series = TimeSeries(time=START + T * u.d, data=columns)
    binned = BinnedTimeSeries(
        time_bin_start=series.time, time_bin_size=1 * u.s, data=columns
    )
    true = ToeplitzPeriodogram(T[~MASK], Y[~MASK], 0.1).power(FREQUENCY, "psd")
    for table in (series, binned):
        periodogram = ToeplitzPeriodogram.from_timeseries(table, "flux", "sigma")
        assert_allclose(
            periodogram.power(FREQUENCY / u.d, "psd").value, true, rtol=1e-6
        )
        assert periodogram.spectrum().diagnostics.n_dropped == 3
    with pytest.raises(ValueError, match="signal_column_name"):
        ToeplitzPeriodogram.from_timeseries(series, "magnitude")


def test_inputs_are_neither_changed_nor_watched():
    t, y, dy = T[::-1].copy(), Y[::-1].copy(), np.full(80, 0.1)
    periodogram = ToeplitzPeriodogram(t, y, dy)
    assert_array_equal([t, y], [T[::-1], Y[::-1]])
    assert_array_equal([periodogram.t, periodogram.y], [t, y])
    t[:], y[:], dy[:] = 0, 0, 0
    assert_allclose(periodogram.power(FREQUENCY), power(T, Y, 0.1))


@pytest.mark.parametrize("call", [fourier_spectrum, ToeplitzPeriodogram])
@pytest.mark.parametrize(
    ("arguments", "options", "error", "match"),
    [
        ((T, np.where(MASK, np.inf, Y)), {}, ValueError, "y holds infinite"),
        ((T, Y, np.where(MASK, 0, 1)), {}, ValueError, "dy must be positive"),
        ((T, Y, -1), {}, ValueError, "dy must be positive"),
        ((T, Y, np.ones(3)), {}, ValueError, "dy must be one number"),
        ((T, Y[1:]), {}, ValueError, "lengths"),
        ((0 * T, Y), {}, ValueError, "too few distinct"),
        (([], []), {}, ValueError, "too few distinct"),
        ((T, Y * np.nan), {}, ValueError, "80 were NaN"),
        ((T, ["a"] * 80), {}, TypeError, "y must be"),
        ((T, Y * u.m, 1 * u.s), {}, ValueError, "Units of dy"),
        ((T, Y * u.m, 1), {}, ValueError, "Units of dy"),
        ((T * u.d, Y), {"width": 30}, ValueError, "Units of width"),
        ((T * u.d, Y), {"bandwidth": 3 * u.d}, ValueError, "Units of bandwidth"),
        ((T, Y), {"width": -1}, ValueError, "width must be"),
        ((T, Y), {"width": 30, "period": 3}, ValueError, "width and period"),
        ((T, Y), {"prior": "sparse"}, ValueError, "Unknown prior"),
        ((T, Y), {"solver": "qr"}, ValueError, "Unknown solver"),
        ((T, Y), {"taper": "nonesuch"}, ValueError, "taper="),
        ((T, Y), {"prior": "adaptive", "solver": "levinson"}, ValueError, "conflicts"),
    ],
)
def test_bad_input_is_named(call, arguments, options, error, match):
    with pytest.raises(error, match=match):
        call(*arguments, **options)


def test_bad_arguments_of_methods_are_named():
    periodogram = ToeplitzPeriodogram(T * u.d, Y)
    for call, match in [
        (lambda: periodogram.autopower(maximum_frequency=5), "maximum_frequency"),
        (lambda: periodogram.peaks(minimum_frequency=1), "minimum_frequency"),
        (lambda: periodogram.peaks(2 / u.d, 1 / u.d), "exceeds"),
        (lambda: periodogram.peaks(threshold=4), "threshold"),
        (lambda: periodogram.autopower(method="best"), "Unknown method"),
        (lambda: periodogram.autopower(normalization="peak"), "Unknown normalization"),
        (lambda: periodogram.autopower(method_kwds={"tol": 1}), "method_kwds"),
        (lambda: periodogram.power([np.nan] / u.d), "frequency holds NaN"),
        (lambda: ToeplitzPeriodogram(T, Y, nterms=1.5), "nterms"),
        (lambda: ToeplitzPeriodogram(T, Y + 1j), "real"),
        (lambda: ToeplitzPeriodogram(T, Y, groups=[1, 2]), "groups"),
        (
            lambda: fourier_spectrum(T, Y, n_modes=9, bandwidth=1),
            "n_modes and bandwidth",
        ),
        (lambda: fourier_spectrum(T, Y, prior=lambda f: f), "prior must return"),
        (
            lambda: fourier_spectrum(T, Y, n_modes=9, solver="barycentric"),
            "as many modes",
        ),
    ]:
        with pytest.raises(ValueError, match=match):
            call()


def test_the_size_limit_refuses_at_once():
    huge = np.broadcast_to(1.0, 10**11)
    for call in (
        lambda: fourier_spectrum(huge, huge),
        lambda: fourier_spectrum(T, Y, bandwidth=1e12, prior="flat"),
        lambda: ToeplitzPeriodogram(T, Y).autopower(maximum_frequency=1e12),
        lambda: ToeplitzPeriodogram(T, Y).peaks(maximum_frequency=1e12),
    ):
        with pytest.raises(SizeLimitError, match="max_size"):
            call()
    with conf.set_temp("max_size", 50), pytest.raises(SizeLimitError):
        fourier_spectrum(T, Y)


def test_a_ruined_exact_solve_is_never_silent():
    rng = np.random.default_rng(1)
    t = nightly(rng, 10, 40, 6)
    with pytest.raises(SingularSamplingError, match=r"longest gap.*prior='adaptive'"):
        fourier_spectrum(t, np.sin(t))
    with pytest.raises(SingularSamplingError, match="81 modes"):
        fourier_spectrum(T, Y, n_modes=81)
    x = jittered(rng, 500, 2)
    y = np.sin(2 * np.pi * 9 * x) + rng.normal(0, 0.01, 500)
    for dy in (None, 0.01):
        with pytest.warns(AccuracyWarning, match="Noise.*longest gap"):
            assert fourier_spectrum(x, y, dy, width=1).diagnostics.warning
    with pytest.warns(AccuracyWarning, match="Noise"):
        ToeplitzPeriodogram(x, y, prior="none").autopower()
