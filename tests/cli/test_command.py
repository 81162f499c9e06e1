"""The command, on simulated files and on real stars with published periods."""

import csv
import io
import json
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from astropy.table import Table

from astropy_nufft import ToeplitzPeriodogram, __version__, read_light_curve
from astropy_nufft._cli import main
from astropy_nufft._cli.formats import concise
from astropy_nufft._model import light_curve

COMMAND = [sys.executable, "-m", "astropy_nufft"]


@pytest.fixture
def run(capsys):
    def run(*arguments):
        return main([str(argument) for argument in arguments]), *capsys.readouterr()

    return run


@pytest.fixture
def star(tmp_path, monkeypatch):
    """Sparse data with lines of 0.3 and 0.1 mag, at 9.3 and 2.7 cycles a day."""
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(1)
    t = np.sort(rng.uniform(58000, 58300, 90))
    phase = 2 * np.pi * (t - t[0])
    y = 15 + 0.3 * np.cos(9.3 * phase + 1) + 0.1 * np.cos(2.7 * phase)
    y += rng.normal(0, 0.01, t.size)
    Table({"mjd": t, "mag": y, "magerr": np.full(t.size, 0.01)}).write("star.csv")
    return Path("star.csv")


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def column(text, name):
    return [float(row[name]) for row in rows(text)]


def test_table(run, star):
    status, out, err = run(star)
    *table, summary = out.splitlines()
    assert status == 0
    assert table[0].split()[:5] == ["name", "frequency", "period", "amplitude", "phase"]
    assert table[1].split() == ["1/d", "d", "mag", "rad"]
    assert float(table[3].split()[1].partition("(")[0]) == pytest.approx(9.3, abs=1e-4)
    assert max(map(len, table)) <= 100
    assert "Fitted 2 lines to 90 samples" in summary
    assert f"the period of f1 is {2.7 / 9.3:.4f} of the longest" in summary
    assert "no alias fits nearly as well" in summary
    assert "90 of 90 rows (time=mjd, value=mag, error=magerr)" in err


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (9.3018284, 4.2e-4, "9.30183(42)"),
        (197.21, 2.43, "197.2(2.4)"),
        (1207.4, 31.2, "1207(31)"),
        (1.23456, 0.0996, "1.23(10)"),
        (-0.0001, 0.2, "0.00(20)"),
        (3.2514e-14, 2.1e-16, "3.251(21)e-14"),
        (2.0, 1e-17, "2.000000000000(1)"),
        (2.5, np.nan, "2.5"),
    ],
)
def test_digits_follow_the_error(value, error, text):
    assert concise(value, error) == text


def test_csv(run, star):
    status, out, err = run(star, "--format", "csv")
    peaks = ToeplitzPeriodogram.from_timeseries(read_light_curve(star)).peaks()
    assert status == 0
    assert list(rows(out)[0]) == peaks.colnames
    assert column(out, "frequency") == pytest.approx([9.3, 2.7], abs=1e-4)
    assert column(out, "amplitude") == pytest.approx([0.3, 0.1], abs=0.005)
    assert f"to {peaks.meta['maximum_frequency'].value:.4g} 1/d" in err
    assert "amplitude in mag" in err


def test_json_is_strict_and_gives_the_model(run, star):
    document = json.loads(run(star, "--format=json")[1], parse_constant=pytest.fail)
    peak = document["peaks"][0]
    assert peak["alias"] is None
    assert peak["phase"] == pytest.approx(1, abs=0.03)
    assert document["units"]["frequency"] == "1/d"
    origin = document["files"][0]["origin"]["value"] - 2400000.5
    assert origin == pytest.approx(Table.read(star)["mjd"][0], abs=1e-8)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (["--max-frequency", "12", "--min-frequency", "5"], [9.3]),
        (["--max-frequency", "120 uHz", "--min-frequency", "50uHz"], [9.3]),
        (["--max-frequency", "10 / d", "--jobs", "1"], [9.3, 2.7]),
        (["--max-peaks", "1"], [9.3]),
        (["--min-frequency", "20"], []),
    ],
)
def test_search_options(run, star, options, expected):
    status, out, _ = run(star, "--format", "csv", *options)
    assert status == 0
    assert column(out, "frequency") == pytest.approx(expected, abs=1e-4)


def test_reading_options(run, star):
    t, y, dy = Table.read(star).columns.values()
    site = np.arange(90) % 2
    np.savetxt("hours.dat", np.c_[site, y + 3 * site, dy, (t - t[0]) * 24])
    columns = "--time", 4, "--value", 2, "--error", 3, "--groups", 1
    _, out, err = run("hours.dat", *columns, "--time-unit", "h", "--format", "csv")
    assert column(out, "frequency") == pytest.approx([9.3 / 24, 2.7 / 24], abs=1e-5)
    assert "frequency in 1/h" in err


def test_example(run):
    status, out, err = run("--example", "--format", "csv")
    assert status == 0
    assert "simulated" in err
    assert column(out, "frequency") == pytest.approx([7.31, 9.47, 11.86, 5.68], 2e-4)
    assert column(out, "amplitude") == pytest.approx([30, 14, 8, 5], abs=0.7)


def test_one_bad_file_costs_no_other(run, star):
    Path("=1+1.csv").write_text(star.read_text().replace("mag", "flux"))
    files = star, "absent.csv", "=1+1.csv"
    status, out, err = run(*files, "--format", "csv", "--jobs", 2)
    assert status == 1
    assert [row["file"] for row in rows(out)] == ["star.csv"] * 2 + ["'=1+1.csv"] * 2
    assert [row["amplitude_unit"] for row in rows(out)] == ["mag", "mag", "", ""]
    assert err.count("error: absent.csv: no such file") == 1
    assert run(*files, "--format", "csv", "--jobs", 1) == (status, out, err)


@pytest.mark.parametrize("case", ["missing", "empty", "truncated", "binary", "short"])
def test_bad_file_gives_one_line(run, star, case):
    Table.read(star).write("whole.fits")
    contents = {
        "empty": b"",
        "truncated": Path("whole.fits").read_bytes()[:6000],
        "binary": np.random.default_rng(0).bytes(4000),
        "short": b"mjd,mag\n58000,1\n58001,2\n",
    }
    if case in contents:
        Path(case).write_bytes(contents[case])
    status, out, err = run(case, "--output", "peaks.csv")
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert err.startswith(f"astropy-nufft: error: {case}: ")
    assert err.count(f"{case}: ") == 1
    assert not Path("peaks.csv").exists()


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ("", "give a FILE"),
        ("star.csv --example", "takes no FILE"),
        ("star.csv --max-frequency 3m", "maximum frequency"),
        ("star.csv --max-frequency nan", "maximum frequency"),
        ("star.csv --min-frequency 3 --max-frequency 2", "Swap"),
        ("star.csv --time-unit kg", "not a unit of time"),
        ("star.csv --jobs 0", "whole number"),
        ("star.csv --output absent/peaks.csv", "no folder"),
        ("star.csv --output peaks.fits", "--format"),
        ("star.csv --output star.csv --overwrite", "is an input"),
        ("star.csv --plot page.doc", ".png"),
        ("star.csv star.csv --plot page.png", "one FILE"),
    ],
)
def test_bad_options_give_one_line(run, star, options, text):
    status, out, err = run(*options.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert text in err


def test_output_is_not_replaced_unasked(run, star):
    (path := Path("peaks.json")).write_text("mine")
    assert run(star, "--output", path)[0] == 2
    assert path.read_text() == "mine"
    assert run(star, "--output", path, "--overwrite")[:2] == (0, "")
    assert len(json.loads(path.read_text())["peaks"]) == 2


def test_plot(run, star):
    pytest.importorskip("matplotlib")
    status, out, _ = run(star, "--plot", "page.png")
    assert (status, out) == run(star)[:2]
    assert Path("page.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize("options", ["", "--periods", "--max-frequency 0.8"])
def test_a_plot_fits_the_star_once(run, monkeypatch, tmp_path, options):
    monkeypatch.chdir(tmp_path)
    pytest.importorskip("matplotlib")
    rng, fits, find = np.random.default_rng(0), [], light_curve.search
    t = np.sort(rng.uniform(0, 300, 6000))
    Table({"time": t, "flux": rng.normal(np.sin(3 * t))}).write("long.csv")
    monkeypatch.setattr(light_curve, "search", lambda *a: fits.append(a) or find(*a))
    assert run("long.csv", "--plot", "page.png", *options.split())[0] == 0
    assert len(fits) == 1


def test_plot_without_matplotlib(run, star, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in run(star, "--plot", "page.png")[2]


def test_warnings_are_one_line_notes(run, star, monkeypatch):
    peaks = ToeplitzPeriodogram.peaks

    def doubtful(*args, **kwargs):
        warnings.warn("two\nlines", stacklevel=2)
        return peaks(*args, **kwargs)

    monkeypatch.setattr(ToeplitzPeriodogram, "peaks", doubtful)
    status, _, err = run(star)
    assert status == 0
    assert "Warning: two lines" in err.splitlines()


def test_version(run):
    assert run("--version") == (0, f"astropy-nufft {__version__}\n", "")


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX pipes")
def test_closed_pipe(star):
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe:
        done = subprocess.run([*COMMAND, star], stdout=pipe, stderr=subprocess.PIPE)
    assert done.returncode == 141
    assert b"Error" not in done.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c(star, moment):
    with subprocess.Popen(
        [*COMMAND, *[star] * 2000, "--jobs", "2"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        # A test run in the background would pass on its own deafness to SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        if moment == "working":
            process.stderr.readline()
        # The first two children track resources, and the next are the workers.
        while len(psutil.Process(process.pid).children()) < 4:
            assert process.poll() is None
            time.sleep(0.01)
        time.sleep(0.1)
        # A terminal signals the whole group.
        os.killpg(process.pid, signal.SIGINT)
        # The workers share this pipe, so it only ends when they have ended too.
        err = process.stderr.read()
    assert process.returncode == 130
    assert err.endswith(b"astropy-nufft: interrupted\n")
    assert b"Traceback" not in err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "period", "harmonics", "options"),
    [
        ("kplr010666592*", 2.204737, 10, ""),
        ("AE_UMa*", 1 / 11.62560, 1, ""),
        ("TUCas*", 2.1394136, 1, ""),
        ("LINEAR*", 2.58014 / 24, 1, ""),
        ("164922*", 1207, 1, ""),
        ("GJ_876_HARPS*", 61.087, 1, ""),
        ("GJ_876_HIRES*", 61.087, 1, ""),
        ("HD69830*", 8.667, 1, ""),
        pytest.param(
            "kic9651065*",
            1 / 19.477674383,
            1,
            "--max-frequency 40",
            marks=pytest.mark.slow,
        ),
        ("OGLE*", 3.7970428, 1, ""),
        ("ztf*", 107.2, 10, ""),
    ],
)
def test_published_period(run, data_dir, pattern, period, harmonics, options):
    """The strongest peak is the published one or, for transits, a harmonic of it."""
    (path,) = data_dir.glob(f"*/{pattern}")
    status, out, _ = run(path, "--format", "csv", *options.split())
    t = read_light_curve(path)["time"]
    resolution = 1 / (t[-1] - t[0]).to_value("day")
    assert status == 0
    assert rows(out), "no peak is listed"
    expected = np.arange(1, harmonics + 1) / period
    assert np.abs(column(out, "frequency")[0] - expected).min() < resolution


def test_the_mirrors_of_a_steady_cadence_are_no_rivals(run, data_dir):
    status, out, _ = run(*data_dir.glob("1_mission/ktwo*"), "--format", "csv")
    assert status == 0
    assert max(float(row["alias"] or 0) for row in rows(out)) < 24.4
    assert min(column(out, "probability")[:2]) > 0.99


def test_a_doubtful_line_is_listed_as_a_candidate(run, tmp_path):
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 60, 200))
    walk = np.cumsum(rng.normal(size=t.size))
    Table({"time": t, "flux": walk}).write(tmp_path / "walk.csv")
    status, out, err = run(tmp_path / "walk.csv", "--format", "csv")
    (chance,) = column(out, "false_alarm_probability")
    assert status == 0
    assert chance > 0.01
    assert "only a candidate" in err
