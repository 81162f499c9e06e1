"""The command on long tables and folders, and its options for reading."""

import csv
import io
import json
import os
from pathlib import Path

import numpy as np
import pytest
from astropy.table import QTable

from astropy_nufft import batch_peaks
from astropy_nufft._cli import main
from astropy_nufft._cli.formats import as_csv
from tests.survey.stars import QUICK, assert_found, long_table, read_parts

IDS = [2**62 + 1, 2**62]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    os.mkdir("survey")
    long_table(IDS).write("survey/a.csv")

    def run(text):
        quick = "--max-frequency 2 --max-peaks 1 --jobs 1"
        return main(f"{text} {quick}".split()), *capsys.readouterr()

    return run


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_every_format_carries_the_id(run):
    ids = list(map(str, IDS))
    status, out, err = run("survey/a.csv --format csv")
    assert status == 0
    assert [row["id"] for row in rows(out)] == ids
    assert "Found 2 objects (id=object_id)." in err
    assert "A spreadsheet will round these ids" in err
    document = json.loads(run("survey --format json")[1])
    assert [row["id"] for row in document["peaks"]] == ids
    assert [row["id"] for row in document["files"]] == ids
    lines = run("survey --periods")[1].splitlines()
    assert [line.split()[0] for line in lines[3:5]] == ids
    assert lines[-1].startswith(f"object {ids[1]}: Fitted 1 signal to 25 samples")


def test_a_bad_object_costs_no_other(run):
    long_table(["007", "=1+1"], "star")[22:].write("b.csv")
    status, out, err = run("b.csv --id-column star --format csv")
    assert status == 1
    assert [row["id"] for row in rows(out)] == ["'=1+1"]
    assert "error: object 007: t has too few" in err
    assert "An apostrophe before an id" in err


def test_text_stays_text_in_a_spreadsheet():
    changed = ["007", "12", "1E5", "1,5", "5%", "3-4", "1/2", "12:30", "2024-01-02"]
    changed += ["MARCH1", "2-Dec", "true", "#N/A", "=A1", "+1", "-x", "@x", " =1", "'a"]
    kept = ["f1", "2f1", "f1+f2", "HD 1", "18aagibwi", "J0030.3-4224", "Maia", "1.csv"]
    cells = [row["id"] for row in rows(as_csv(QTable({"id": changed + kept})))]
    assert cells == [f"'{text}" for text in changed] + kept


def test_the_command_and_the_function_resume_each_other(run):
    table = long_table([*IDS, 5, 6])
    status, out, err = run("survey --output-dir survey/out --format ecsv")
    assert (status, out) == (0, "")
    assert err.count("Used ") == 1
    assert err.endswith("holds 2 light curves in 1 part; 0 failed.\n")
    table[table["object_id"] == 5].write("survey/b.csv")
    parts = batch_peaks("survey", output_dir="survey/out", jobs=1, **QUICK)
    assert_found(read_parts(parts), [*IDS, 5])
    table[-2:].write("survey/c.csv")
    for _ in range(2):
        status, _, err = run("survey --output-dir survey/out")
        assert status == 1
        assert err.endswith("from earlier runs) in 3 parts; 1 failed.\n")
    status, _, err = run("survey --output-dir survey/out --band g")
    assert status == 1
    assert "band was not given, and is now g" in err


@pytest.mark.parametrize(
    ("options", "samples"),
    [("", 19), ("--quality none", 24), ("--quality 0b10", 22), ("--quality cloud", 23)],
)
def test_quality_and_value_unit(run, options, samples):
    table = long_table([1])
    table.rename_columns(["mag", "magerr"], ["y", "dy"])
    table["flags"] = np.repeat([1, 2, 0], [3, 2, 19])
    table["cloud"] = (np.arange(24) == 9).astype(int)
    table.write("b.csv")
    status, _, err = run(f"b.csv {options} --value-unit km/s --format csv")
    assert status == 0
    assert f"Used {samples} of 24 rows" in err
    assert "amplitude in km/s" in err


@pytest.mark.parametrize(
    ("options", "status", "text"),
    [
        ("survey --value-unit bananas", 2, "not a known unit"),
        ("survey --quality=-1", 2, "no bit mask"),
        ("survey --format parquet", 2, "give --output-dir"),
        ("survey --output-dir out --format csv", 2, "--format parquet or"),
        ("survey --output-dir out --overwrite", 2, "does not go with --overwrite"),
        ("survey --output survey/peaks.csv", 2, "would pass for a light curve"),
        ("survey --residuals left.csv", 2, "one star"),
        ("--example --id-column id", 2, "takes no FILE"),
        ("survey/a.csv --residuals left.csv", 1, "holds 2 objects (object_id)"),
        ("survey --id-column star", 1, "no id column 'star'"),
        ("survey --output-dir survey", 1, "holds other files"),
    ],
)
def test_bad_options_give_one_line(run, options, status, text):
    found, out, err = run(options)
    assert (found, out, err.count("\n")) == (status, "", 1)
    assert text in err
    assert [str(path.name) for path in sorted(Path().rglob("*"))] == ["survey", "a.csv"]
