"""The options for orbits, eclipses, times of minima and tracks."""

import csv
import io
import json

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_nufft._cli import main
from tests.elements import velocities
from tests.transits import trapezoid


@pytest.fixture
def host(rng, tmp_path):
    """Transits of 2.7 d, the first at BJD 2459001, and a jump in the gap."""
    t = np.arange(0, 16, 1 / 144)
    t = t[np.abs(t - 7.7) > 0.5]
    y = 1 - 0.01 * trapezoid(t, 2.7, 1, 0.1) + rng.normal(0, 5e-4, t.size)
    columns = {"bjd": 2459000 + t, "flux": y + 0.02 * (t > 7.7)}
    Table(columns).write(tmp_path / "host.csv")
    return str(tmp_path / "host.csv")


def test_orbits_of_several_files(rng, tmp_path, capsys):
    t = np.sort(rng.uniform(0, 400, 80))
    for name, size in ("planet", 30), ("quiet", 1e-9):
        y = velocities(t, 17.3, size, 0.4, 2.0, 200) + rng.normal(size=t.size)
        Table({"bjd": 2459000 + t, "rv": y}).write(tmp_path / f"{name}.csv")
    arguments = [str(tmp_path), "--orbits", "--jobs", "1", "--max-frequency", "1"]
    assert main([*arguments, "--format", "json"]) == 0
    document = json.loads(capsys.readouterr().out)
    (row,) = document["orbits"]
    found = [row[name] for name in ("semi_amplitude", "eccentricity", "omega")]
    assert_allclose(found, [30, 0.4, 2], rtol=0.05)
    assert abs((row["periastron_time"] - 2459199) % 17.3 - 1) < 0.15
    assert "no significant orbit" in document["files"][1]["summary"]


def test_eclipses_with_a_zoom(host, tmp_path, capsys):
    assert main([host, "--eclipses", "--plot", str(tmp_path / "page.svg")]) == 0
    out, notes = capsys.readouterr()
    assert out.split()[:4] == ["period", "epoch", "depth", "duration"]
    cells = [float(cell.split("(")[0]) for cell in out.splitlines()[3].split()[:4]]
    assert_allclose(np.delete(cells, 1), [2.7, 0.01, 0.1], rtol=0.05)
    assert "The level jumps at JD 2459007." in notes
    assert "and 1 jump to" in out
    assert "The eclipse, folded on 2." in (tmp_path / "page.svg").read_text()


def test_minima_with_their_plot(host, tmp_path, capsys):
    picture = tmp_path / "o-c.svg"
    assert main([host, "--minima", "--format", "csv", "--plot", str(picture)]) == 0
    times = [
        float(row["time"])
        for row in csv.DictReader(io.StringIO(capsys.readouterr().out))
    ]
    assert_allclose(np.subtract(times, 2459001), 2.7 * np.arange(6), atol=1e-3)
    assert "Cycle of 2." in picture.read_text()


def rows_of(capsys, *arguments):
    assert main([*arguments, "--format", "csv"]) == 0
    return Table.read(capsys.readouterr().out, format="ascii.csv")


def test_minima_against_the_users_ephemeris(host, capsys):
    table = rows_of(capsys, host, "--minima", "--period", "2.701", "--epoch", "2458974")
    assert list(table["cycle"]) == list(range(10, 16))
    assert_allclose(table["o_minus_c"], -0.001 * table["cycle"], atol=1e-3)


@pytest.mark.parametrize(
    "ends", [("2459030.5", "2459037.5"), ("2020-06-30", "2020-07-07")]
)
def test_the_minima_of_next_week(host, capsys, ends):
    table = rows_of(capsys, host, "--minima", "--predict", *ends)
    assert_allclose(table["time"], [2459030.7, 2459033.4, 2459036.1], atol=3e-3)


def test_maxima_and_a_track_with_their_plots(rng, tmp_path, capsys):
    t = np.sort(rng.uniform(0, 100, 1500))
    y = -np.cos(2 * np.pi * t / 2.5) + rng.normal(0, 0.05, t.size)
    Table({"jd": 2459000 + t, "mag": y}).write(path := tmp_path / "star.csv")
    table = rows_of(capsys, str(path), "--maxima")
    assert len(table) > 35
    assert_allclose(np.cos(2 * np.pi * (table["time"] - 2459000) / 2.5), 1, atol=0.01)
    table = rows_of(capsys, str(path), "--track", "--plot", str(tmp_path / "track.svg"))
    assert_allclose(table["period"], 2.5, rtol=1e-3)
    assert_allclose(table["amplitude"], 1, atol=0.05)
    picture = (tmp_path / "track.svg").read_text()
    assert "Period" in picture and "Amplitude" in picture


def test_a_folder_of_eclipses(host, tmp_path):
    folder = tmp_path / "results"
    arguments = [host, "--output-dir", str(folder), "--format", "ecsv", "--jobs", "1"]
    assert main([*arguments, "--eclipses"]) == 0
    (row,) = Table.read(next(folder.glob("*.ecsv")))
    assert_allclose(row["depth"], 0.01, rtol=0.05)
    assert main([*arguments, "--minima"]) == 1


def test_wrong_requests_are_named(host, capsys):
    assert main([host, "--orbits", "--eclipses"]) == 2
    assert "not allowed with" in capsys.readouterr().err
    assert main([host, "--predict", "1", "2"]) == 2
    assert "needs --minima or --maxima" in capsys.readouterr().err
    assert main([host, "--minima", "--predict", "today", "2"]) == 2
    assert "'today' is not" in capsys.readouterr().err
    assert main([host, "--orbits", "--value-unit", "mag"]) == 1
    assert "Orbits are fitted to radial velocities" in capsys.readouterr().err
