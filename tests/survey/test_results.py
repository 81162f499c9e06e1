"""The folder of results, and resuming from it."""

import json
import os
import shutil
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import QTable, Table
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_nufft import batch_periods, conf
from astropy_nufft._survey import results

from .folders import contents, failing, stream
from .stars import QUICK, assert_found, frequency_of, long_table, read_parts, star

pq = pytest.importorskip("pyarrow.parquet")
pytest.importorskip("pandas")
pytestmark = pytest.mark.usefixtures("small_parts")

SAMPLES = Path(__file__).parent / "data" / "layout1"
either_format = pytest.mark.parametrize("format", ["parquet", "ecsv"])


@either_format
def test_parts_are_alike_whatever_they_hold(format):
    t, y, _ = star(0)
    gap = np.where(t == t[3], np.nan, y)
    curves = [*failing(2), (t * 24 * u.hour, y * u.mmag), (t, gap * u.Jy)]
    with pytest.warns(AstropyUserWarning, match="Light curve 3"):
        parts = stream(curves, output_format=format, maximum_frequency=2 / u.day)
    assert [part.name for part in parts] == [f"part-{n:012}.{format}" for n in (0, 2)]
    table = read_parts(parts)
    assert table["index"].tolist() == [0, 1, 2, 3]
    assert_allclose(table["frequency"][2:], [0.4, 0.4] / u.day, rtol=0.01)
    assert_allclose(table["amplitude"][2:], 0.5, rtol=0.05)
    assert table["amplitude_unit"][2:].tolist() == ["mmag", "Jy"]
    assert "NaN" in table["warnings"][3]
    if format == "parquet":
        assert pq.read_table("out").column("n_samples").to_pylist() == [0, 0, 24, 23]


def test_epochs_keep_their_scale():
    table = long_table(["007", "7"])
    options = {"maximum_frequency": 0.6, "jobs": 1}
    (whole,) = batch_periods([table[:24]], **options)
    found = read_parts(batch_periods(table, output_dir="out", **options))
    assert_found(found, ["007", "7"])
    assert found["epoch_scale"].tolist() == ["utc", "utc"]
    assert found["epoch"][0].value == whole["epoch"].jd


@either_format
def test_failed_and_quiet_stars_count_as_done(format, searched):
    noise = np.random.default_rng(0).normal(size=24)
    curves = [*failing(1), (star(0)[0], noise), 5, star(1), star(2)]

    def interrupted():
        yield from curves[:3]
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stream(interrupted(), output_format=format)
    assert "_finished" not in contents()
    searched.clear()
    table = read_parts(stream(curves))
    assert len(searched) == 2
    assert table["index"].tolist() == [0, 1, 2, 3, 4]
    assert np.isnan(table["frequency"][:3]).all()
    assert_allclose(table["frequency"][3:].value, frequency_of(np.r_[1, 2]), atol=3e-3)
    before = contents()
    assert len(stream(curves)) == 3
    assert (len(searched), contents()) == (2, before)
    assert "_finished" in before


def test_a_run_killed_while_it_writes_resumes(searched):
    ids = [2**62 + place for place in range(5)]
    long_table(ids).write("survey.csv")
    script = f"""
import os, signal
from astropy_nufft import batch_peaks
from astropy_nufft._survey import results
results.PART_CURVES, link = 2, os.link
def publish(temporary, target):
    if target.name.startswith("part-000000000002"):
        os.kill(os.getpid(), getattr(signal, "SIGKILL", signal.SIGTERM))
    link(temporary, target)
os.link = publish
batch_peaks("survey.csv", jobs=1, output_dir="out", **{QUICK})
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode not in (0, 1)
    names = [name[:6] for name in sorted(contents())]
    assert names == [".lock", ".parti", "_run.j", "part-0"]
    assert_found(read_parts(stream("survey.csv")), ids)
    assert len(searched) == 3
    assert not [name for name in contents() if name.startswith(".")]


def test_a_slow_run_writes_by_the_clock(monkeypatch):
    monkeypatch.setattr(results, "PART_SECONDS", 0)
    assert len(stream(failing(3))) == 3


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"maximum_frequency": 3}, "maximum_frequency was 2, and is now 3"),
        ({"max_peaks": None}, "max_peaks was 1, and is now not given"),
        ({"threshold": 0.1}, "threshold"),
        ({"quality": "hard"}, "quality"),
        ({"value_unit": "mag"}, "value_unit"),
        ({"exposure": 30 * u.s}, "exposure"),
        ({"known": Table({"frequency": [1.0]})}, "known"),
        ({"output_format": "ecsv"}, "the format was parquet"),
    ],
)
def test_other_options_are_refused(options, text):
    stream(failing(2))
    before = contents()
    with pytest.raises(ValueError, match=f"other options: {text}"):
        stream(failing(3), **options)
    assert contents() == before


def test_another_search_or_setting_is_refused():
    stream(failing(1))
    with pytest.raises(ValueError, match="the search was peaks, and is now periods"):
        batch_periods(failing(1), output_dir="out", maximum_frequency=2)
    with conf.set_temp("max_size", 1000), pytest.raises(ValueError, match="max_size"):
        stream(failing(1))
    with pytest.raises(ValueError, match="id_column was not given"):
        stream(long_table([1, 2]))


def test_options_may_be_spelled_differently():
    stream(failing(2), known=[1, 1.5], band=1, quality=5)
    other = {"known": np.array([1, 1.5]), "band": "1", "quality": "0b101"}
    assert len(stream(failing(3), **other, maximum_frequency="2.0")) == 2


def test_other_input_is_refused():
    curves = failing(3)
    stream(curves)
    before = contents()
    with pytest.raises(ValueError, match="light curve 1 has changed"):
        stream([curves[0], curves[2], curves[1]])
    with pytest.raises(ValueError, match="now ends after 2 light curves"):
        stream(curves[:2])
    assert contents() == before


def test_a_survey_may_move_and_grow_but_not_change(searched):
    table = long_table([1, 2, 3])
    os.mkdir("old")
    table[:49].write("old/a.fits")
    stream("old")
    os.rename("old", "new")
    table[49:].write("new/b.fits")
    assert_found(read_parts(stream("new")), [1, 2, 3])
    assert len(searched) == 3
    table["mag"][0] += 1
    table[:49].write("new/a.fits", overwrite=True)
    with pytest.raises(ValueError, match=r"0 \(1 in new.a.fits\) has changed"):
        stream("new")


def test_a_file_that_failed_may_be_fetched_again():
    table = long_table([1])
    table.write("a.csv")
    stream(["a.csv", "b.csv"])
    table.write("b.csv")
    assert len(stream(["a.csv", "b.csv", "c.csv"])) == 2
    with pytest.raises(ValueError, match=r"1 \(c.csv\) has changed"):
        stream(["a.csv", "c.csv", "b.csv"])
    table[1:].write("a.csv", overwrite=True)
    with pytest.raises(ValueError, match=r"0 \(a.csv\) has changed"):
        stream(["a.csv", "b.csv", "c.csv"])


def test_what_a_broken_executor_dropped_is_not_done():
    class Breaking(ThreadPoolExecutor):
        left = 3

        def submit(self, *args):
            self.left -= 1
            if self.left < 0:
                raise BrokenExecutor("gone")
            return super().submit(*args)

    with Breaking(1) as executor, pytest.raises(OSError, match=r"curve 3 \(Broken"):
        stream(failing(5), executor=executor)
    errors = read_parts(stream(failing(5)))["error"]
    assert ["too few" in text for text in errors] == [True] * 5


@either_format
@pytest.mark.parametrize("harm", ["missing", "cut", "short"])
def test_a_harmed_part_is_noticed(format, harm):
    _, part, _ = stream(failing(6), output_format=format)
    if harm == "missing":
        part.unlink()
    elif harm == "cut":
        part.write_bytes(part.read_bytes()[:-4])
    else:
        QTable.read(part)[:1].write(part, overwrite=True)
    with pytest.raises(ValueError, match=r"is damaged|where \d is due"):
        stream(failing(6))


def test_no_other_folder_is_written_to():
    os.mkdir("out")
    Path("out/notes.txt").write_text("mine")
    for options, kind, text in [
        ({}, FileExistsError, "holds other files"),
        ({"output_dir": "out/notes.txt"}, NotADirectoryError, "is a file"),
        ({"output_dir": "a/b"}, FileNotFoundError, "no folder a"),
        ({"output_format": "csv"}, ValueError, "choose from 'parquet', 'ecsv'"),
        ({"output_dir": None, "output_format": "ecsv"}, ValueError, "output_dir"),
    ]:
        with pytest.raises(kind, match=text):
            stream(failing(1), **options)
    assert contents() == {"notes.txt": b"mine"}


def test_without_pyarrow(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(ValueError, match="pip install pyarrow"):
        stream(failing(1), output_format="parquet")
    assert stream(failing(1))[0].suffix == ".ecsv"


def test_the_manifest_is_checked():
    stream(failing(1))
    path = Path("out/_run.json")
    manifest = json.loads(path.read_text())
    for change, text in ({"layout": 2}, "upgrade"), ({"options": 3}, "damaged"):
        path.write_text(json.dumps(manifest | change))
        with pytest.raises(ValueError, match=text):
            stream(failing(1))
    for older in {"version": "0.0.1"}, {"columns": ["index", "error"]}:
        path.write_text(json.dumps(manifest | older))
        before = contents()
        with pytest.raises(ValueError, match="Finish it with that release, or write"):
            stream(failing(2))
        assert contents() == before


def test_layout_1_of_a_long_table():
    """Every release must open these samples whole. Never write them again."""
    shutil.copytree(SAMPLES / "peaks", "out")
    with pytest.raises(ValueError, match=r"begun by astropy-nufft 0\.1\.0"):
        stream(SAMPLES / "simulated.csv")
    table = read_parts(sorted(Path("out").glob("part-*")))
    assert table.colnames == json.loads(Path("out/_run.json").read_text())["columns"]
    assert table["id"].tolist() == ["007", "short"]
    assert "too few" in table["error"][1]
    assert_allclose(table["frequency"][0], 0.4 / u.day, rtol=0.01)


def test_layout_1_of_arrays_tables_and_files():
    table = read_parts(sorted((SAMPLES / "periods").glob("part-*.ecsv")))
    assert_allclose(table["period"].to_value(u.day), [2.5, 2.5, np.nan], rtol=0.01)
