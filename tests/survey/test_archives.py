"""Long tables with awkward ids and layouts."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from astropy.utils.exceptions import AstropyUserWarning

from astropy_nufft import batch_peaks

from .stars import QUICK, assert_found, long_table, read_parts

pytestmark = pytest.mark.usefixtures("small_blocks")

peaks = partial(batch_peaks, jobs=1, **QUICK)


def lines_of(ids):
    table = long_table(ids)
    return [",".join(map(str, row)) for row in [table.colnames, *table.iterrows()]]


def save(lines):
    Path("a.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return "a.csv"


def test_ids_with_other_spaces_and_comment_marks():
    ids = ["# x", "HD\xa01", "HD 1", "a\u200bb"]
    assert_found(peaks(save(lines_of(ids))), ids)
    parts = peaks("a.csv", output_dir="results", output_format="ecsv")
    assert_found(read_parts(parts), ids)
    assert peaks("a.csv", output_dir="results") == parts


def test_rows_commented_out_are_counted_and_quoted_ones_kept():
    header, first, *lines = lines_of(["7", '"# 8"'])
    comments = [f"# {first}", "# clear, cold, calm, dry"]
    with pytest.warns(AstropyUserWarning, match="Skipped 1 row marked as a comment"):
        found = peaks(save([header, first, *comments, *lines]))
    assert_found(found, ["7", "# 8"])


@pytest.mark.parametrize("style", ["ascii.ecsv", "ascii.basic"])
def test_ids_lost_as_comments_are_counted(style):
    long_table(["a", "b", "#c"]).write("a.dat", format=style)
    with pytest.warns(AstropyUserWarning, match="Skipped 26 rows marked as a comment"):
        assert_found(peaks("a.dat"), ["a", "b"])


def test_last_column_that_is_often_blank():
    header, first, *lines = lines_of([1, 2])
    lines = [f"{header},sky", f"{first},dew", *lines]
    assert_found(peaks(save(lines)), [1, 2])
    Path("a.csv").write_text("\n".join(lines))
    assert_found(peaks("a.csv"), [1, 2])
    Path("a.csv").write_text("\n".join(lines)[:-30])
    with pytest.raises(ValueError, match="truncated"):
        peaks("a.csv")


def test_arrays_beside_each_time():
    table = long_table([1, 2])
    table["mag"] = np.outer(table["mag"], [1, 0])
    table.write("a.fits")
    assert_found(peaks("a.fits"), [1, 2])
    assert_found(peaks(table), [1, 2])


def test_every_file_of_a_folder_is_searched_or_named():
    Path("stars").mkdir()
    Path("stars/a_list.xlsx").write_bytes(b"\0")
    Path("stars/plot.png").write_bytes(b"\x89PNG")
    Path("stars/run.log").write_text("Began at dusk.\n")
    for name in "b.csv", "c.lc", "d":
        long_table([1]).write(f"stars/{name}", format="csv")
    with pytest.warns(AstropyUserWarning, match="a_list.xlsx, plot.png, run.log"):
        table = peaks("stars")
    assert [Path(file).name for file in table["file"]] == ["b.csv", "c.lc", "d"]


def test_a_bad_line_is_named_by_its_number_in_the_file():
    lines = lines_of([1, 2])
    lines[40] += ",1.5,2.5"
    with pytest.warns(AstropyUserWarning, match="first: line 41"):
        assert peaks(save(lines))["n_samples"].tolist() == [24, 24]


def test_workbooks_in_a_folder_and_with_a_sheet_for_each_star():
    openpyxl = pytest.importorskip("openpyxl")
    book, table = openpyxl.Workbook(), long_table([1, 2])
    for number in 1, 2:
        sheet = book.create_sheet(f"star {number}")
        for row in [table.colnames, *table[table["object_id"] == number].iterrows()]:
            sheet.append(row)
    Path("books").mkdir()
    Path("books/~$a.xlsx").write_bytes(b"\0")
    book.save("books/a.xlsx")
    assert_found(peaks("books"), [1, 2])
    assert_found(peaks("books", id_column="sheet"), ["star 1", "star 2"])
