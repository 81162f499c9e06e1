"""Workbooks, as openpyxl writes them."""

import datetime
import io
import sys

import pytest
from astropy import units as u

from astropy_nufft._reading import files
from astropy_nufft._reading.reader import EVERY_BAND

openpyxl = pytest.importorskip("openpyxl")

HEADER = ["t", "mag", "err"]
ROWS = [[1.5, 12.25, 0.1], [2.5, 12.5, 0.2], [4, 1e-5, 0.3]]
DAY = datetime.date(2000, 1, 1)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    "rows",
    [
        [HEADER, *ROWS],
        ROWS,
        [["Time series of RR Lyr, 2024"], ["Observed", DAY], [], HEADER, *ROWS],
        [[], *([None, None, *row] for row in [["A star"], HEADER, *ROWS])],
        [["#", *HEADER], *(["# 7", *row] for row in ROWS)],
        [[*HEADER, "sky"], [*ROWS[0], 'seeing 2",\n\tdew'], *ROWS[1:]],
        [HEADER, ["d", "mag", "mag"], *([str(cell) for cell in row] for row in ROWS)],
    ],
    ids=["plain", "no header", "title", "indented", "marks", "remarks", "text"],
)
def test_layouts(read, rows):
    curve = read(workbook(data=rows))
    found = zip(*(u.Quantity(curve[name]).value for name in curve.colnames))
    assert list(map(list, found)) == ROWS


@pytest.mark.parametrize(
    ("header", "midnight", "evening"),
    [
        (["Time"], [DAY], [datetime.datetime(2000, 1, 1, 18)]),
        (["Date", "Time"], [DAY, datetime.time(0)], [DAY, datetime.time(18)]),
    ],
)
def test_dates(read, header, midnight, evening):
    rows = [[*header, "CO2"], [*midnight, 406], [*evening, 412]]
    curve = read(workbook(log=rows))
    assert curve.time.mjd.tolist() == [51544, 51544.75]
    assert curve["value"].tolist() == [406, 412]


def test_sheet_with_the_light_curve_is_found_and_named(read):
    stars = [["ra", "dec"], *[[10.5, 20.5]] * 5]
    curve = read(
        workbook(about=[["A star"]], stars=stars, data=[HEADER, *ROWS], spare=[])
    )
    assert len(curve) == 3
    assert curve.meta["notes"][0].startswith(
        "Read the sheet data, and not stars, about;"
    )


def test_sheets_that_are_alike_are_chosen_as_bands(read):
    content = workbook(
        A=[HEADER, [2, 9, 0.1], [3, 8, 0.1]], B=[["Second star"], HEADER, *ROWS]
    )
    assert "of B (3), A (2)." in " ".join(read(content).meta["notes"])
    assert read(content, band=EVERY_BAND).meta["band"] == "B"
    assert len(read(content, band="A")) == 2
    for options in {"band": "all"}, {"groups": "sheet"}:
        assert read(content, **options)["group"].tolist() == list("BABAB")


def test_unusable_workbooks_and_a_missing_extra_are_named(read, monkeypatch):
    content = workbook(data=[HEADER, *ROWS])
    for unusable, cause in [
        (content[:-200], "workbook file is truncated"),
        (workbook(data=[]), "workbook is empty"),
        (workbook(notes=[["A star"]]), "in the sheet notes, found no rows"),
        (b"\xd0\xcf\x11\xe0\x00", "old or encrypted workbook"),
    ]:
        with pytest.raises(ValueError, match=cause):
            read(unusable)
    monkeypatch.setattr(files, "MAX_BYTES", len(content))
    with pytest.raises(ValueError, match="workbook holds over"):
        read(content)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ValueError, match=r"astropy-nufft\[xlsx\]"):
        read(content)


def edited(change, rows=(HEADER, *ROWS)):
    book = openpyxl.load_workbook(io.BytesIO(workbook(star=rows)))
    change(book.active)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def test_a_merged_cell_holds_for_all_its_rows(read):
    def merge(sheet):
        for cells in "A1:C1", "C3:C5", "C6:C1048576":
            # Without the millions of blank cells that merge_cells would make.
            sheet.merged_cells.ranges.add(
                openpyxl.worksheet.cell_range.CellRange(cells)
            )

    bands = ["g", None, None, "r", None]
    rows = [[i, 12 + i / 10, band] for i, band in enumerate(bands)]
    content = edited(merge, [["My star"], ["t", "mag", "band"], *rows])
    assert read(content, band="all")["band"].tolist() == list("gggrr")


def test_a_hidden_sheet_is_not_read(read):
    def hide_a_longer_one(sheet):
        old = sheet.parent.copy_worksheet(sheet)
        old.append([9, 9.5, 0.1])
        old.title, old.sheet_state = "old", "hidden"

    curve = read(edited(hide_a_longer_one))
    assert len(curve) == 3
    assert any("and not old" in note for note in curve.meta["notes"])


@pytest.mark.parametrize("cells", [["B3"], ["B2", "B3", "B4"], ["A2", "A3", "A4"]])
def test_formulas_with_no_saved_value_are_named(read, cells):
    content = edited(lambda sheet: [sheet.__setitem__(c, "=C2*2") for c in cells])
    with pytest.raises(ValueError, match="formulas with no saved value; open"):
        read(content)


@pytest.mark.parametrize("place", ["XFD1048576", "XFD2", "B1048576"])
def test_a_stray_cell_costs_nothing(read, place):
    curve = read(edited(lambda sheet: sheet.__setitem__(place, "x")))
    assert curve["value"].value.tolist() == [12.25, 12.5, 1e-5]


def test_serial_dates(read):
    """Day 43003 of a spreadsheet is 2017 September 25."""
    curve = read(workbook(star=[["Date", "mag"], [43003.5, 12.0], [43004, 12.5]]))
    assert curve["time"].mjd.tolist() == [58021.5, 58022]
    notes = read("Date,mag\n43003.5,12\n43004,12.5\n").meta["notes"]
    assert any("MJDs or a spreadsheet's dates" in note for note in notes)
