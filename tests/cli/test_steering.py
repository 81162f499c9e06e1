"""The options that steer a fit, and the residuals."""

import csv
import io
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_allclose

from astropy_nufft import batch_peaks, read_light_curve
from astropy_nufft._cli import main
from tests.steered import averaged


@pytest.fixture
def noise(rng, tmp_path, monkeypatch):
    """Of star.csv: 0.1 mag at 20 /d in 30-minute exposures, and an airmass."""
    monkeypatch.chdir(tmp_path)
    t, airmass = np.sort(rng.uniform(0, 20, 200)), rng.uniform(1, 2, 200)
    noise = rng.normal(0, 0.003, 200)
    y = averaged(lambda x: 0.1 * np.cos(2 * np.pi * 20 * x), t, 1 / 48) + 0.3 * airmass
    columns = {"mjd": 59000 + t, "mag": 12 + y + noise, "airmass": airmass}
    Table(columns | {"exptime": np.full(200, 1800)}).write("star.csv")
    return noise


def run(capsys, text):
    status = main(["star.csv", "--regressors", "airmass", *text.split()])
    out, notes = capsys.readouterr()
    return status, list(csv.DictReader(io.StringIO(out))), notes


@pytest.mark.parametrize("exposure", ["30min", "exptime", str(1 / 48)])
def test_all_four(noise, capsys, exposure):
    options = f"--known 7.5 --exposure {exposure} --residuals left.ecsv --format csv"
    status, rows, notes = run(capsys, options)
    assert status == 0
    assert [row["known"] for row in rows] == ["False", "True"]
    assert_allclose(float(rows[0]["amplitude"]), 0.1, atol=0.003)
    assert_allclose(
        float(notes.split("Regressor airmass: ")[1].split()[0]), 0.3, atol=0.004
    )
    left = read_light_curve("left.ecsv")
    assert_allclose(left["value"].to_value(u.mag), noise, atol=0.002)
    assert abs(left["time"] - read_light_curve("star.csv")["time"]).max() < 1 * u.ms


@pytest.mark.parametrize("name", ["peaks.csv", "peaks.json"])
def test_known_lines_from_an_earlier_run(noise, capsys, name):
    run(capsys, f"--output {name}")
    (row,) = run(capsys, f"--known {name} --format csv")[1]
    assert row["known"] == "True"
    assert float(row["frequency_error"]) > 0
    Path("list.txt").write_text("# modes\n20\n3.3\n")
    rows = run(capsys, "--known list.txt --format csv")[1]
    assert_allclose([float(row["frequency"]) for row in rows], [20, 3.3], rtol=1e-14)


@pytest.mark.parametrize(
    ("options", "status", "text"),
    [
        ("--known absent.csv", 2, "is neither"),
        ("--known star.csv", 2, "no column 'frequency'"),
        ("--known 2,2", 1, "repeats the frequency"),
        ("--exposure 3kg", 2, "needs a duration"),
        ("--exposure texp", 1, "no extra column 'texp'"),
        ("--residuals star.csv --overwrite", 2, "is an input too"),
        ("--residuals a.csv --output a.csv", 2, "name the same file"),
        ("--residuals a.png", 2, "ends in .csv"),
    ],
)
def test_bad_options(noise, capsys, options, status, text):
    found = run(capsys, options)
    assert found[0] == status
    assert text in found[2]


def test_a_batch_is_steered_too(noise):
    items = ["star.csv", Table.read("star.csv")]
    table = batch_peaks(
        items, regressors="airmass", exposure=30 * u.min, known=[20], jobs=1
    )
    assert_allclose(table["amplitude"].value, [0.1, 0.1], atol=0.003)
    assert table["known"].all()
