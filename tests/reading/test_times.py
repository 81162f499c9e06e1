"""Epochs, scales, units and precision."""

import pytest
from astropy import units as u
from astropy.table import QTable
from astropy.time import Time
from astropy.timeseries import TimeSeries


@pytest.mark.parametrize(
    ("name", "cell", "jd", "scale"),
    [
        ("JD", "2458000.25", 2458000.25, "utc"),
        ("time", "2458000.25", 2458000.25, "utc"),
        ("BJD", "2458000.25", 2458000.25, "tdb"),
        ("BJD_UTC", "2458000.25", 2458000.25, "utc"),
        ("MJD", "58000.25", 2458000.75, "utc"),
        ("MJD", "2458000.25", 2458000.25, "utc"),
        ("rjd", "58000.25", 2458000.25, "utc"),
        ("BJDUTC", "2458000.25", 2458000.25, "utc"),
        ("HJDTT", "2458000.25", 2458000.25, "tt"),
        ("midpointMjdTai", "58000.25", 2458000.75, "tai"),
        ("tdbTime", "2458000.25", 2458000.25, "tdb"),
        ("date (TT)", "2000-01-01", 2451544.5, "tt"),
        ("TJD", "16122.25", 2456122.75, "utc"),
        ("unixTime", "946728000", 2451545.0, "utc"),
        ("gps_time", "630763181", 2451545.0, "tai"),
        ("BKJD", "120.5", 2454953.5, "tdb"),
        ("time (BTJD)", "1325.5", 2458325.5, "tdb"),
        ("HJD-2450000", "2166.5", 2452166.5, "utc"),
        ("Time [BJD - 2457000]", "1325.5", 2458325.5, "tdb"),
        ("MJD-50000", "8000.25", 2458000.75, "utc"),
        ("date", "2000-01-01", 2451544.5, "utc"),
        ("date", "2000-01-01 12:00", 2451545.0, "utc"),
        ("date", "2000-01-01T12:00:00Z", 2451545.0, "utc"),
        ("date", "2000-01-01T06:30:00-05:30", 2451545.0, "utc"),
        ("date", "2000-01-01.75", 2451545.25, "utc"),
        ("date", "1900-01-01T12:00:00", 2415021.0, "utc"),
        ("date,time", "2000/01/01,18:00:00", 2451545.25, "utc"),
    ],
)
def test_known_epoch(read, name, cell, jd, scale):
    curve = read(f"{name},mag\n{cell},12.5\n{cell},12.6\n")
    assert isinstance(curve, TimeSeries)
    assert curve.time.scale == scale
    assert curve.time.jd[0] == pytest.approx(jd, abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("name", "cell", "options", "unit"),
    [
        ("t", 58000.5, {}, u.day),
        ("HJD", 2166.5, {}, u.day),
        ("MJD", 2166.5, {}, u.day),
        ("TJD", 1325.5, {}, u.day),
        ("gps_time", 5.0, {}, u.day),
        ("time_sec", 5.0, {}, u.s),
        ("time (hours)", 5.0, {}, u.hour),
        ("t", 5.0, {"time_unit": "min"}, u.min),
        ("t", 2458000.5, {"time_unit": u.s}, u.s),
    ],
)
def test_unknown_epoch(read, name, cell, options, unit):
    curve = read(f"{name},mag\n{cell},12.5\n{cell + 1},12.6\n", **options)
    assert type(curve) is QTable
    assert (curve["time"].value[0], curve["time"].unit) == (cell, unit)


def test_digits_beyond_float64_are_kept_and_sorted_by(read):
    curve = read("bjd,y\n2458000.100000000002,2\n2458000.100000000001,1\n")
    assert curve["value"].tolist() == [1, 2]
    offsets = curve.time - Time(2458000, 0.1, format="jd", scale="tdb")
    assert u.allclose(offsets.to(u.day), [1e-12, 2e-12] * u.day, rtol=1e-3)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("date,y\n01/02/2024,1\n", {}, "'01/02/2024' in date is ambiguous"),
        ("date,y\n2024-13-01,1\n", {}, "not in the calendar"),
        ("mjd,y\n58000,1\n", {"time_unit": "s"}, "gives mjd in d, not s"),
        ("t,y\n1,1\n", {"time_unit": "m"}, "not a unit of time"),
    ],
)
def test_refused_times(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("comment", "name", "jd"),
    [
        ("Times are HJD-2450000", "HJD", 2452166.5),
        ("time: BJD_TDB - 2457000", "time", 2459166.5),
        ("T0 = BJD 2457000.5", "time", None),
        ("TESS counts BJD-2457000", "HJD", None),
        ("BJD-2457000 or BJD-2454833", "time", None),
    ],
)
def test_epoch_in_a_comment(read, comment, name, jd):
    curve = read(f"# {comment}\n{name},mag\n2166.5,12.5\n2167.5,12.6\n")
    assert (curve.time.jd[0] if isinstance(curve, TimeSeries) else None) == jd


def test_missing_zero_and_a_date_of_zero_are_noted(read):
    notes = read("HJD,y\n2166.5,1\n2167.5,2\n").meta["notes"]
    assert "The file gives no zero for HJD, so times are bare days." in notes
    notes = read("JD,y\n2458000.5,1\n0,2\n2458001.5,2\n").meta["notes"]
    assert "Dropped 1 row with a date of 0 in JD." in notes


@pytest.mark.parametrize(
    "date",
    [
        "25 Sep 2017 12:00",
        "25-SEP-2017 12:00:00",
        '"September 25, 2017 12:00"',
        "2017 Sep 25.5",
        "2017-Sep-25 12:00",
    ],
)
def test_a_month_may_be_a_word(read, date):
    curve = read(f"date,mag\n{date},12.5\n26 Sept. 2017,12.6\n")
    assert curve["time"].mjd.tolist() == [58021.5, 58022]
