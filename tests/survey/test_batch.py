"""Surveys: the table, the workers, and what happens when either goes wrong."""

import os
import signal
import subprocess
import sys
import warnings
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor

import astropy.units as u
import numpy as np
import psutil
import pytest
from astropy.table import QTable, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_nufft import ToeplitzPeriodogram, batch_peaks, conf, read_light_curve

from .cluster import local_client

COUNT = 24


def frequency_of(index):
    return 1.3 + 0.37 * index


def star(index, size=60):
    """Sparse data, whose line lies far above the mean Nyquist frequency of 0.15."""
    rng = np.random.default_rng(index)
    t = np.sort(rng.uniform(0, 200, size))
    y = 0.5 * np.cos(2 * np.pi * frequency_of(index) * t) + rng.normal(0, 0.02, size)
    return t, y, np.full(size, 0.02)


def survey():
    # One curve is long enough for BLAS to use threads if it may.
    return (star(index, 12_000 if index == 5 else 60) for index in range(COUNT))


def assert_identical(table, expected):
    assert table.dtype == expected.dtype
    assert table.as_array().tobytes() == expected.as_array().tobytes()


def assert_finds(table, indices):
    strongest = table[table["name"] == "f1"]
    expected = [frequency_of(index) for index in indices]
    assert_allclose(strongest["frequency"].to_value(1 / u.day), expected, atol=3e-4)


@pytest.fixture(scope="module")
def serial():
    return batch_peaks(survey(), jobs=1)


def test_finds_each_star_in_order(serial):
    assert_finds(serial, range(COUNT))
    assert serial["index"][serial["name"] == "f1"].tolist() == list(range(COUNT))
    t, y, dy = star(0)
    top = ToeplitzPeriodogram(t, y, dy).peaks().meta["maximum_frequency"]
    assert serial["maximum_frequency"][0] == top / u.day
    assert set(serial["error"]) == {""}


def test_rows_are_those_of_peaks():
    t, y, dy = star(0)
    curve = t * u.day, y * u.mag, dy * u.mag
    peaks = ToeplitzPeriodogram(*curve).peaks(0.1 / u.day, 5 / u.day)
    table = batch_peaks([curve], minimum_frequency=0.1, maximum_frequency=5)
    extra = "n_samples", "maximum_frequency", "error"
    assert table.colnames == ["index", *peaks.colnames, *extra]
    assert_identical(table[peaks.colnames], peaks)
    assert all(table[name].unit == peaks[name].unit for name in peaks.colnames)


def test_every_kind_of_item(tmp_path):
    t, y, dy = star(0)
    plain = Table({"mjd": t + 58000, "mag": y, "magerr": dy})
    plain.write(path := tmp_path / "star.csv")
    dates = Time(t + 58000, format="mjd")
    items = [(t, y), [dates, y, 0.02], plain, plain.as_array(), path, str(path)]
    series = read_light_curve(path)
    items += [series, (series.time, series["value"])]
    table = batch_peaks(items, jobs=1, max_peaks=1)
    assert_finds(table, [0] * 8)
    assert table["file"].tolist() == [""] * 4 + [str(path)] * 2 + [""] * 2


@pytest.mark.filterwarnings("ignore:.*tpfmodel")
def test_lightkurve():
    lightkurve = pytest.importorskip("lightkurve")
    t, y, dy = star(0)
    curve = lightkurve.LightCurve(time=t + 2458000, flux=100 + y, flux_err=dy)
    table = batch_peaks([curve.normalize("ppm")])
    assert_finds(table, [0])
    assert str(table["amplitude"].unit) == "ppm"
    assert table["amplitude"][0].value == pytest.approx(5000, rel=0.04)


def test_tables_keep_bands_apart():
    columns = np.hstack([star(0, 70), star(1)])
    curve = Table(list(columns), names=["time", "flux", "flux_err"])
    curve["band"] = ["g"] * 70 + ["r"] * 60
    for options, index, band in ({}, 0, "g"), ({"band": "r"}, 1, "r"):
        table = batch_peaks([curve], **options)
        assert_finds(table, [index])
        assert table["band"][0] == band


def test_group_column_gives_offsets():
    t, y, dy = star(0)
    group = np.where(t < 90, "a", "b")
    curve = QTable({"time": t * u.day, "value": y + 40 * (t < 90), "group": group})
    curve["error"] = dy
    assert_finds(batch_peaks([curve]), [0])


def test_bad_and_quiet_curves_have_rows(tmp_path):
    t, y, dy = star(0)
    noise = np.random.default_rng(0).normal(size=t.size)
    bad = [(t, y[:-1]), tmp_path / "absent.csv", 5, (t * u.m, y), (t, lambda: 0)]
    table = batch_peaks([(t, noise), *bad, (t, y, dy)], jobs=1, max_peaks=1)
    assert table["index"].tolist() == list(range(7))
    assert [bool(text) for text in table["error"]] == [False, *[True] * 5, False]
    assert "no such file" in table["error"][2]
    assert np.isnan(table["frequency"][:6]).all()
    assert_finds(table, [0])


def test_no_curves(serial):
    table = batch_peaks([])
    assert len(table) == 0
    assert table.colnames == serial.colnames


def test_units_are_converted_or_named():
    t, y, _ = star(0)
    curves = [(t * u.day, y * u.mag), (t * 24 * u.hour, y * 1000 * u.mmag)]
    table = batch_peaks(curves, jobs=1, max_peaks=1)
    assert_finds(table, [0, 0])
    assert_allclose(table["amplitude"].to_value(u.mag), 0.5, atol=0.02)
    assert_allclose(table["period"].to_value(u.day), 1 / 1.3, rtol=1e-3)
    assert_allclose(*table["maximum_frequency"].value, rtol=1e-6)

    table = batch_peaks([*curves, (t, y * u.Jy), (t, y)], jobs=1, max_peaks=1)
    assert table["amplitude"].unit is None
    assert table["amplitude_unit"].tolist() == ["mag", "mmag", "Jy", ""]
    assert_allclose(table["amplitude"], [0.5, 500, 0.5, 0.5], rtol=0.04)


def test_default_range_keeps_within_limits():
    with conf.set_temp("max_size", 32_000):
        table = batch_peaks([star(0)])
    assert_finds(table, [0])
    assert table["maximum_frequency"][0].value < 11
    high = batch_peaks([star(0)], minimum_frequency=1.2)
    assert_finds(high, [0])
    assert high["maximum_frequency"][0].value == 50
    t = np.arange(100.0)
    assert batch_peaks([(t, np.cos(t))])["maximum_frequency"][0].value == 0.5


@pytest.mark.parametrize(
    ("options", "kind", "text"),
    [
        ({"max_freq": 3}, TypeError, "'max_freq' is not an option"),
        ({"maximum_frequency": 3 * u.m}, ValueError, "maximum frequency"),
        ({"minimum_frequency": 3, "maximum_frequency": 2}, ValueError, "Swap"),
        ({"threshold": 2}, ValueError, "threshold"),
        ({"jobs": 0}, ValueError, "jobs"),
        ({"executor": "dask"}, TypeError, "executor"),
    ],
)
def test_bad_options_raise_before_any_input_is_read(options, kind, text):
    curves = iter([star(0)])
    with pytest.raises(kind, match=text):
        batch_peaks(curves, **options)
    assert next(curves)


@pytest.mark.parametrize("one", ["star.csv", Table({"time": [1]}), {"a": star(0)}])
def test_one_curve_is_not_a_survey(one):
    Table(star(0), names=["time", "mag", "magerr"]).write("star.csv")
    with pytest.raises(TypeError, match="Put one in a list"):
        batch_peaks(one)


def test_warnings_come_once_from_the_caller():
    t, y, _ = star(0)
    y[3] = np.nan
    with (
        ThreadPoolExecutor(2) as executor,
        pytest.warns(AstropyUserWarning, match="Light curve 1 and 1 more") as caught,
    ):
        table = batch_peaks([star(0), (t, y), (t, y)], executor=executor, max_peaks=1)
    assert len(caught) == 1
    assert table["n_samples"].tolist() == [60, 59, 59]


def test_progress(capsys):
    batch_peaks([star(0)])
    assert capsys.readouterr() == ("", "")
    batch_peaks([star(0), star(1)], jobs=1, progress=True)
    out, err = capsys.readouterr()
    assert out == ""
    assert "Searching" in err and "/2 [" in err


def test_threads_read_lazily_and_leave_no_trace(serial):
    futures, ahead = [], []

    class Recording(ThreadPoolExecutor):
        def submit(self, *args):
            futures.append(super().submit(*args))
            return futures[-1]

    def curves():
        for index, curve in enumerate(survey()):
            ahead.append(index - sum(future.done() for future in futures))
            yield curve

    before = conf.threads, list(warnings.filters), warnings.showwarning
    with Recording(2) as executor:
        assert_identical(batch_peaks(curves(), executor=executor, jobs=2), serial)
    assert max(ahead) < 8
    assert (conf.threads, warnings.filters, warnings.showwarning) == before


def test_source_may_reuse_its_memory():
    def curves():
        buffer = np.empty((3, 60))
        for index in range(4):
            buffer[:] = star(index)
            yield tuple(buffer)

    with ThreadPoolExecutor(1) as executor:
        assert_finds(batch_peaks(curves(), executor=executor), range(4))


def test_broken_executor_keeps_what_was_done():
    class Breaking(ThreadPoolExecutor):
        is_broken = False

        def submit(self, *args):
            if self.is_broken:
                raise BrokenExecutor("gone")
            self.is_broken = True
            return super().submit(*args)

    with Breaking(1) as executor:
        table = batch_peaks([star(0), star(1)], executor=executor, max_peaks=1)
    assert_finds(table, [0])
    assert table["error"].tolist() == ["", "BrokenExecutor: gone"]


def workers():
    children = psutil.Process().children()
    return [
        p
        for p in children
        if p.status() != "zombie" and "LokyProcess" in str(p.cmdline())
    ]


def test_local_workers_match_serial_though_one_is_killed(serial):
    seen = set()

    def curves():
        for index, curve in enumerate(survey()):
            if index == 10:
                workers()[0].kill()
            elif index in (9, COUNT - 1):
                seen.update(workers())
            yield curve

    assert_identical(batch_peaks(curves(), jobs=2), serial)
    assert len(seen) > 2
    assert not workers()


def test_curve_that_crashes_its_worker_costs_no_other():
    class Fatal:
        def __reduce__(self):
            return os._exit, (9,)

    table = batch_peaks([star(0), (Fatal(), None), star(1)], jobs=2, max_peaks=1)
    assert_finds(table, [0, 1])
    assert "died twice" in table["error"][1]


def test_script_needs_no_main_guard(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import numpy as np, astropy_nufft\n"
        "t = np.random.default_rng(0).uniform(0, 50, 50)\n"
        "curves = [(t, np.cos(2 * np.pi * f * t)) for f in (2, 3)]\n"
        "table = astropy_nufft.batch_peaks(curves, jobs=2, max_peaks=1)\n"
        "print(table['frequency'].value.round(3))\n"
        "import multiprocessing\n"
        "multiprocessing.set_start_method('spawn')\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "[2. 3.]\n", "")


@pytest.mark.slow
def test_dask_matches_serial_though_a_worker_is_killed(serial):
    pytest.importorskip("distributed")
    with local_client() as client:
        assert_identical(batch_peaks(survey(), executor=client), serial)
        victim = min(client.run(os.getpid).values())

        def curves():
            for index, curve in enumerate(survey()):
                if index == 12:
                    os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                yield curve

        table = batch_peaks(curves(), executor=client, jobs=2)
        assert_identical(table, serial)
        client.wait_for_workers(2, timeout=60)
        assert victim not in client.run(os.getpid).values()


def test_nested_pandas_recipe():
    nested = pytest.importorskip("nested_pandas")
    t, y, dy = np.hstack([star(index) for index in range(3)])
    flat = nested.NestedFrame(
        {"mjd": t, "mag": y, "magerr": dy}, index=np.repeat([10, 20, 30], 60)
    )
    frame = nested.NestedFrame.from_flat(flat, base_columns=[], name="lc")

    def strongest(t, y, dy):
        peak = batch_peaks([(t, y, dy)], max_peaks=1, progress=False)[0]
        return {"period": peak["period"].to_value("day"), "error": str(peak["error"])}

    periods = frame.map_rows(
        strongest, columns=["lc.mjd", "lc.mag", "lc.magerr"], row_container="args"
    )
    assert periods.index.tolist() == [10, 20, 30]
    assert_allclose(1 / periods["period"], frequency_of(np.arange(3)), atol=3e-4)
    assert_finds(batch_peaks(frame["lc"], jobs=1), range(3))
