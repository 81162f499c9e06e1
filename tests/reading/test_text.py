"""One table, saved in the many ways that people and programs save it."""

import bz2
import gzip
import lzma
import re

import pytest
from astropy import units as u

ROWS = "1001.25,12.5,0.02\n1002.5,12.125,0.03\n1004.75,12.75,0.04\n1007.5,12.25,0.05\n"
CLEAN = "t,mag,magerr\n" + ROWS
SPACED = ROWS.replace(",", " ")
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without mark": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Latin-1": ("# Étoile\n" + CLEAN).encode("latin-1"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "bzip2 at level 1": bz2.compress(CLEAN.encode(), 1),
    "xz": lzma.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t"),
    "aligning tabs": CLEAN.replace(",", "\t").replace("1002.5", "1002.5\t"),
    "tabs and spaces": re.sub(r",(.*),", r" \1\t", CLEAN),
    "decimal commas": EUROPEAN,
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "thousands points": EUROPEAN.replace("100", "1.00"),
    "thousands spaces": EUROPEAN.replace("100", "1\xa000"),
    "thousands commas": re.sub(r"1(00[\d.]+)", r'"1,\1"', CLEAN),
    "Fortran exponents": CLEAN.replace("0.02", "2.0D-02"),
    "quoted": re.sub(r"[^,\n]+", r'"\g<0>"', CLEAN),
    "numbers in quoted text": "setup," + CLEAN.replace("\n1", '\n"3 x 60 s, 2 x 2",1'),
    "numbers in plain text": "setup," + CLEAN.replace("\n1", "\n3 x 60 s,1"),
    "quoted text without header": re.sub(r"(?m)^1", '"3 x 60 s, 2; 4; 6",1', ROWS),
    "semicolons in text": CLEAN.replace("\n", ",a;1;2;3\n").replace(
        "a;1;2;3", "note", 1
    ),
    "line break in every row": "note," + CLEAN.replace("\n1", '\n"dew,\n\n# 2",1'),
    "line break in the first row": CLEAN.replace("\n", ",ok\n").replace(
        "0.02,ok", '0.02,"thin\ncloud"'
    ),
    "line break in the header": CLEAN.replace("mag,", '"mag\n(mag)",'),
    "stray quotes": CLEAN.replace("\n", ",ok\n")
    .replace("0.02,ok", '0.02,"dew')
    .replace("0.04,ok", '0.04,seeing 2"'),
    "names in numbered comments": "# 1 magerr\n# 2 mag\n# 3 t\n"
    + re.sub(r"(.*),(.*),(.*)", r"\3 \2 \1", ROWS),
    "row numbers without a name": "t mag magerr\n"
    + "".join(f"{n} {row}\n" for n, row in enumerate(SPACED.splitlines(), 1)),
    "capitals": CLEAN.upper(),
    "title": "Light curve of star 12\n\n" + CLEAN,
    "title with numbers": "Sector,14,2019\n" + CLEAN,
    "title without header": "Star 12 in 2019\n" + SPACED,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "trailing delimiter": "t,mag,magerr\n" + ROWS.replace("\n", ",\n"),
    "no last line end": CLEAN.rstrip(),
    "units row": "time,mag,magerr\nd,mag,mag\n" + ROWS,
    "RDB": ("t,mag,magerr\nN,N,N\n" + ROWS).replace(",", "\t"),
    "Markdown": re.sub(
        r"(?m)^(.+)$", r"|\1|", CLEAN.replace("err\n", "err\n-,-,-\n")
    ).replace(",", " | "),
    "commented header": "# t mag magerr\n# from the archive\n" + SPACED,
    "prose comment": "# time in days\n" + SPACED,
    "no header": SPACED,
    "data frame without names": "0,1,2\n" + ROWS,
    "reversed columns": re.sub(r"(.*),(.*),(.*)", r"\3,\2,\1", CLEAN),
    "reversed rows": "t,mag,magerr\n" + "\n".join(ROWS.split()[::-1]) + "\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_clean_result(read, form):
    curve = read(FORMS[form])
    assert curve["time"].to_value(u.day).tolist() == [1001.25, 1002.5, 1004.75, 1007.5]
    assert u.Quantity(curve["value"]).value.tolist() == [12.5, 12.125, 12.75, 12.25]
    assert u.Quantity(curve["error"]).value.tolist() == [0.02, 0.03, 0.04, 0.05]
    assert curve.meta["rows_read"] == curve.meta["rows_used"] == 4


def test_units_in_a_spaced_header(read):
    curve = read("Time (s) rv (km/s) err (m/s)\n---- ---- ----\n1\t3.5\t2\n4\t3.6\t4\n")
    assert curve["time"].unit == u.s
    assert curve["error"].unit == curve["value"].unit == u.km / u.s
    assert u.allclose(curve["error"], [2, 4] * u.m / u.s)


def test_other_columns_settle_a_comma_before_three_digits(read):
    assert read("t;y\n1,5;15,969\n2,5;16,036\n")["value"].tolist() == [15.969, 16.036]
    with pytest.raises(ValueError, match="'15,969' could mark decimals or thousands"):
        read("t;y\n1;15,969\n2;16,036\n")


@pytest.mark.parametrize("cell", ["#VALUE!", "about 12", '"12,125"'])
def test_unreadable_cell_is_quoted(read, cell):
    curve = read(CLEAN.replace("12.125", cell))
    assert curve["value"].value.tolist() == [12.5, 12.75, 12.25]
    example = cell.strip('"')
    note = f"Dropped 1 row with unreadable mag, such as {example!r}."
    assert note in curve.meta["notes"]


def test_line_that_lost_a_cell_is_not_shifted(read):
    curve = read(CLEAN.replace("12.125,", ""))
    assert curve["value"].value.tolist() == [12.5, 12.75, 12.25]
    assert "Skipped 1 line without 3 columns (first: line 3)." in curve.meta["notes"]


def test_first_row_of_a_cosine_is_data(read):
    assert read("0 1\n0.5 0.88\n1 0.54\n")["value"].tolist() == [1, 0.88, 0.54]


def test_cut_in_the_last_cell_is_noted(read):
    notes = read(CLEAN[:-2]).meta["notes"]
    assert "The file may be truncated: line 5 ends early." in notes


def test_header_of_the_wrong_length_needs_column_numbers(read):
    text = "jd mag mag error\n" + SPACED
    with pytest.raises(ValueError, match="header does not name the 3 columns"):
        read(text)
    assert read(text, time=1, value=2)["value"][0] == 12.5


@pytest.mark.parametrize(
    "comment", ["# time flux\n", "# 1. Time\n# 2. Flux\n# 3. Standard deviation\n"]
)
def test_loose_comments_leave_the_columns_in_place(read, comment):
    curve = read(comment + "1 5.5 0.1\n2 4.5 0.2\n3 6.5 0.3\n")
    assert curve["value"].tolist() == [5.5, 4.5, 6.5]
    assert curve["error"].tolist() == [0.1, 0.2, 0.3]
