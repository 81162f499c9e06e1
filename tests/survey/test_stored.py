"""Long tables of many objects, in memory, in files and in folders."""

import gzip
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn, Table
from astropy.time import Time
from astropy.utils.exceptions import AstropyUserWarning
from numpy.testing import assert_allclose

from astropy_nufft import batch_peaks, batch_periods
from astropy_nufft._survey import curve, index, schedule
from astropy_nufft._survey.stored import blocks, rows

from .stars import QUICK, assert_found, frequency_of, long_table, size_of, star

pa = pytest.importorskip("pyarrow")
pq = pytest.importorskip("pyarrow.parquet")
pytestmark = pytest.mark.usefixtures("small_blocks")

peaks = partial(batch_peaks, jobs=1, **QUICK)
#: As doubles, these would be one number.
LONG = [2**62 + 1, 2**62, 2**62 + 2]


def save(table, name, **options):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if name.endswith(".parq"):
        columns = {key: column.tolist() for key, column in table.columns.items()}
        pq.write_table(pa.table(columns), name, **options)
    elif name.endswith(".csv.gz"):
        Path(name).write_bytes(gzip.compress(Path(save(table, "a.csv")).read_bytes()))
    elif name.endswith(".dat"):
        table.write(name, format="ascii.basic")
    else:
        table.write(name, **options)
    return name


@pytest.mark.parametrize(
    ("name", "ids"),
    [
        ("a.csv", LONG),
        ("a.csv", ["007", "7", "#7, or é"]),
        ("a.csv.gz", [2**70, 1]),
        ("a.fits", np.array([2**64 - 1, 2**64 - 2], np.uint64)),
        ("a.fits.gz", ["007", "7"]),
        ("a.parq", [-(2**63), 1 - 2**63]),
        ("a.parq", ["12", "13"]),
        ("a.parquet", LONG),
        ("a.ecsv", ["007", "7"]),
        ("a.dat", LONG[:2]),
    ],
)
def test_scattered_rows_and_exact_ids(name, ids):
    table = long_table(ids)
    table = table[np.random.default_rng(0).permutation(len(table))]
    found = peaks(save(table, name))
    # No integer type holds 2**70.
    exact = [str(i) if ids[0] == 2**70 else i for i in np.array(ids).tolist()]
    assert_found(found, exact)
    assert list(map(str, found["id"])) == list(
        dict.fromkeys(map(str, table.columns[0]))
    )
    assert set(found["file"]) == {name}


@pytest.mark.parametrize("kind", ["table", "records", "pandas", "index", "arrow"])
def test_a_table_in_memory_gives_the_rows_of_its_stars_alone(kind):
    table = long_table(LONG[:2])
    alone = peaks([table[table["object_id"] == one] for one in LONG[:2]])
    if kind not in ("table", "records"):
        pytest.importorskip("pandas")
        table = table.to_pandas(index="object_id" if kind == "index" else False)
    if kind == "arrow":
        table = table.convert_dtypes(dtype_backend="pyarrow")
    found = peaks(table.as_array() if kind == "records" else table)
    assert_found(found, LONG[:2])
    assert found[alone.colnames].as_array().tobytes() == alone.as_array().tobytes()


@pytest.mark.parametrize("name", ["a.fits", "a.parquet"])
def test_blocks_keep_units_dates_and_masks(name):
    table = long_table([1, 2])
    table["time"] = Time(table.columns.pop("mjd"), format="mjd", scale="tdb")
    table.rename_columns(["mag", "magerr"], ["flux", "flux_err"])
    table["flux"] = MaskedColumn(table["flux"], mask=np.arange(49) == 40, unit=u.Jy)
    found = batch_periods(save(table, name), maximum_frequency=0.6, jobs=1)
    assert found["n_samples"].tolist() == [24, 24]
    assert found["peak_to_peak"].unit == u.Jy
    assert found["epoch"].scale == "tdb"
    assert_allclose(found["frequency"].value, [0.4, 0.53], atol=3e-3)


def test_the_dialects_of_csv():
    lines = [";".join(map(str, row)).replace(".", ",") for row in long_table([1, 2])]
    lines = [f'{line};"seeing\npoor"' for line in lines]
    header = "star;mjd;mag;magerr;remark"
    lines = ["\ufeff# Two nights", header, *lines[:30], "", header, *lines[30:]]
    Path("a.csv").write_bytes("\r\n".join(lines).encode())
    assert_found(peaks("a.csv", id_column=1), [1, 2])


@pytest.mark.parametrize("layout", ["lists", "struct of lists", "list of structs"])
def test_nested_light_curves(layout):
    names = "mjd", "mag", "magerr"
    curves = [dict(zip(names, map(list, star(place)))) for place in range(2)]
    curves.append({name: [] for name in names})
    nested = {
        "lists": {name: [one[name] for one in curves] for name in names},
        "struct of lists": {"lc": curves},
        "list of structs": {"lc": [pa.table(one).to_pylist() for one in curves]},
    }
    colours = [[1.0, 2.0]] * 3
    pq.write_table(pa.table({"objectId": LONG, "c": colours, **nested[layout]}), "a.pq")
    found = peaks("a.pq")
    assert_found(found[:2], LONG[:2])
    assert found["id"][2] == LONG[2]
    assert found["error"][2]


def test_a_folder_is_read_a_block_at_a_time(monkeypatch):
    table = long_table(range(4))
    for place, name in enumerate(["a.csv", "b/c.fits", "b/d.parq"]):
        save(table[np.maximum(table["object_id"] - 1, 0) == place], f"survey/{name}")
    for name in "README.txt", "_metadata.csv", ".old/a.csv":
        save(table, f"survey/{name}", format="csv")
    held, real = [], curve.analyse

    def analyse(*task):
        held.append({block.path for block, _ in rows._kept.blocks})
        return real(*task)

    monkeypatch.setattr(curve, "analyse", analyse)
    with pytest.warns(AstropyUserWarning, match="README.txt, _metadata.csv"):
        found = peaks("survey")
    assert_found(found, range(4))
    names = ["a.csv", "a.csv", "c.fits", "d.parq"]
    assert [Path(file).name for file in found["file"]] == names
    assert [[Path(path).name for path in paths] for paths in held] == [
        [n] for n in names
    ]
    assert not rows._kept.blocks


def test_a_folder_without_ids_has_a_star_in_each_file():
    for place in range(2):
        save(long_table([1], "id")[place:], f"survey/{place}.csv")
    found = peaks("survey")
    assert "id" not in found.colnames
    assert found["n_samples"].tolist() == [24, 23]


def test_a_star_split_across_files_is_one_star():
    table = long_table(LONG)
    files = [
        save(table[::2], "a.csv"),
        save(table[1::2][table.colnames[::-1]], "b.fits"),
    ]
    with pytest.warns(AstropyUserWarning, match="Joined the rows of 3 ") as caught:
        assert_found(peaks(files, id_column="OBJECT_ID"), LONG)
    assert caught[0].filename == __file__


def test_a_partition_by_band_keeps_its_bands_apart():
    table = long_table([1, 2])
    save(table, "survey/band=g/0.parq")
    table["mag"] += 3
    save(table[::2], "survey/band=r/0.parq")
    with pytest.warns(AstropyUserWarning, match="Joined"):
        found = peaks("survey")
    assert_found(found, [1, 2])
    assert found["band"].tolist() == ["g", "g"]


def test_a_partition_by_id_names_its_objects():
    table = long_table(LONG[:2])
    rows = table["mjd", "mag", "magerr"]
    save(rows[:24], f"survey/star_id={LONG[0]}/0.parq")
    for half in 0, 1:
        save(rows[24 + half :: 2], f"survey/star_id={LONG[1]}/{half}.parq")
    with pytest.warns(AstropyUserWarning, match="Joined the rows of 1 object "):
        assert_found(peaks("survey"), LONG[:2])


@pytest.mark.parametrize("what", ["units", "columns", "MJDREF"])
def test_unlike_files_are_not_joined(what):
    table = long_table([1, 2])
    save(table[:30], "survey/a.fits")
    if what == "units":
        table["mag"].unit = u.mmag
    elif what == "columns":
        table.rename_column("mag", "flux")
    else:
        table.meta["MJDREF"] = 10.0
    save(table[30:], "survey/b.fits")
    with pytest.raises(ValueError, match=f"object 2 has rows in .* their {what} "):
        peaks("survey")


def test_rows_too_scattered_to_keep_are_read_again(monkeypatch):
    for module in rows, index:
        monkeypatch.setattr(module, "KEPT_CELLS", 100)
    table = long_table([1, 2, 3])
    table.sort("mjd")
    with pytest.warns(AstropyUserWarning, match="sort the rows by object_id"):
        assert_found(peaks(save(table, "a.parq", row_group_size=7)), [1, 2, 3])


@pytest.mark.parametrize(
    ("ids", "text"),
    [
        ([2.0**53, 1.0], "floating-point"),
        (np.array([2**24, 1], np.float32), "floating-point"),
        ([1.5, 2.5], "floating-point"),
        ([np.nan, 1.0], "empty in 24 rows"),
        (["", "a"], "empty in 24 rows"),
        (["4.61169E+18", "1"], "rounded, as by a spreadsheet"),
        (["a\nb", "c"], "not printable"),
    ],
)
def test_doubtful_ids_are_refused(ids, text):
    with pytest.raises(ValueError, match=text):
        peaks(long_table(ids), id_column="object_id")


def test_a_null_id_is_refused():
    table = Table(long_table([1, 2]), masked=True)
    table["object_id"][40] = np.ma.masked
    with pytest.raises(ValueError, match=r"a\.parq: object_id is empty in 1 row"):
        peaks(save(table, "a.parq"))


def test_which_columns_are_taken_for_ids():
    table = long_table([1.0, 2.0], "objectId")
    table["sourceId"] = np.arange(len(table))
    assert_found(peaks(table), [1, 2])
    with pytest.raises(ValueError, match="no two rows have the same sourceId"):
        peaks(table, id_column="sourceId")
    with pytest.raises(ValueError, match=r"no id column 'star'.*objectId"):
        peaks(table, id_column="star")
    with pytest.raises(TypeError, match="name the column with id_column"):
        peaks(table, groups="objectId")
    table["star_id"] = np.arange(len(table)) % 2
    with pytest.raises(ValueError, match="any of objectId, star_id"):
        peaks(table)
    with pytest.raises(TypeError, match="name the column with id_column"):
        peaks(long_table([1, 2], "oid"))


def test_one_star_with_an_id_for_each_band_is_not_a_survey():
    table = long_table([1, 2], "objectid")
    table["band"] = np.where(table["objectid"] == 1, "g", "r")
    with pytest.raises(TypeError, match="Put one in a list"):
        peaks(table)


@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.fits", "a.parq"])
def test_a_damaged_file_stops_the_run_before_it_starts(name):
    path = Path(save(long_table(range(9)), name))
    content = path.read_bytes()
    path.write_bytes(content[: -30 if name == "a.csv" else len(content) * 2 // 3])
    with pytest.raises(ValueError, match=rf"{name}: .*download"):
        peaks(name, output_dir="results")
    assert not Path("results").exists()


def test_a_header_that_changes_its_order_is_refused():
    table = long_table([1, 2])
    first, second = save(table, "a.csv"), save(table[table.colnames[::-1]], "b.csv")
    Path("both.csv").write_text(Path(first).read_text() + Path(second).read_text())
    with pytest.raises(ValueError, match="names its columns in another order"):
        peaks("both.csv", id_column=1)


@pytest.mark.parametrize(
    ("given", "kind", "text"),
    [
        ("absent.csv", FileNotFoundError, "absent.csv: no such file"),
        ("empty", ValueError, "holds no light curves"),
        (["survey", "survey/a.csv"], ValueError, "would count twice"),
        ("header.csv", ValueError, "have no rows"),
        ([star(0)], TypeError, "holds a tuple"),
    ],
)
def test_bad_input(given, kind, text):
    os.mkdir("empty")
    save(long_table([1])[:0], "header.csv")
    save(long_table([1, 2]), "survey/a.csv")
    with pytest.raises(kind, match=text):
        peaks(given, id_column="object_id")


def test_a_file_that_changes_is_not_read(monkeypatch):
    path, real = Path(save(long_table([1, 2]), "a.csv")), curve.analyse

    def analyse(*task):
        path.write_text(path.read_text().replace("\n2,", "\n30,"))
        return real(*task)

    monkeypatch.setattr(curve, "analyse", analyse)
    found = peaks(path)
    assert_found(found[:1], [1])
    assert "changed during the run" in found["error"][1]


def test_hats_margins_and_thumbnails_are_left_out():
    table = long_table([1, 2])
    for name in "Norder=0/Dir=0/Npix=4.parquet", "data_thumbnail.parquet":
        save(table, f"all/stars/dataset/{name}")
    Path("all/stars/hats.properties").touch()
    assert_found(peaks("all/stars"), [1, 2])
    with pytest.raises(ValueError, match="is a HATS catalogue"):
        peaks("all")
    save(table, "all/margin/dataset/Norder=0/Dir=0/Npix=4.parquet")
    Path("all/collection.properties").write_text("hats_primary_table_url=stars\n")
    assert_found(peaks("all"), [1, 2])


def test_a_star_that_kills_its_worker_costs_none_of_its_task(monkeypatch):
    monkeypatch.setattr(schedule, "_SHARES", 1)
    real, sizes = curve.gather, []

    def gather(objects):
        sizes.append(len(objects))
        if "2" in [one.id for one in objects]:
            raise type("KilledWorker", (Exception,), {})
        return real(objects)

    monkeypatch.setattr(curve, "gather", gather)
    with ThreadPoolExecutor(1) as executor:
        found = peaks(save(long_table([1, 2, 3]), "a.csv"), executor=executor)
    assert sizes == [3, 1, 1, 1]
    assert [bool(text) for text in found["error"]] == [False, True, False]
    assert found["n_samples"].tolist() == [size_of(0), 0, size_of(2)]


def test_reading_options_apply_to_each_object():
    table = long_table([1, 2])
    table.rename_columns(["mag", "magerr"], ["y", "dy"])
    table["flags"] = np.where(table["object_id"] == 2, 4, np.arange(49) < 3)
    with pytest.warns(AstropyUserWarning, match="Object 2: Ignored flags"):
        assert peaks(table)["n_samples"].tolist() == [21, 25]
    found = peaks(table, quality=2, value_unit="mmag")
    assert_found(found, [1, 2])
    assert found["amplitude"].unit == u.mmag


def test_value_unit_for_arrays():
    t, y, dy = star(0)
    found = peaks([(t, y, dy), (t, y * u.Jy)], value_unit="mag")
    assert_allclose(found["amplitude"][0], 0.5 * u.mag, rtol=0.05)
    assert_allclose(found["frequency"][0].value, frequency_of(0), atol=3e-3)
    assert "y is in Jy, not mag" in found["error"][1]


def test_every_block_is_small():
    table = long_table(range(9))
    for name in "a.csv", "a.fits", "a.parq":
        sizes = [len(blocks.read(block)) for block in blocks.cut(save(table, name))]
        assert sum(sizes) == len(table)
        assert max(sizes) < 40
