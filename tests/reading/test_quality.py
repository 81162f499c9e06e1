"""Which rows are dropped, and what becomes of missing errors."""

import pytest


def curve_of(read, header, *columns, **options):
    rows = [",".join(map(str, row)) for row in zip(range(1, 99), *columns)]
    return read("\n".join([f"t,{header}", *rows, ""]), **options)


@pytest.mark.parametrize(
    "cell", ["", "nan", "inf", "N/A", "--", -99.99, 99.999, -999, 9999, "<13", ">13"]
)
def test_missing_value(read, cell):
    curve = curve_of(read, "y", [12.1, cell, 12.3, 12.4])
    assert curve["value"].tolist() == [12.1, 12.3, 12.4]
    assert (curve.meta["rows_read"], curve.meta["rows_used"]) == (4, 3)
    assert curve.meta["notes"][0].startswith("Dropped 1 row ")


@pytest.mark.parametrize("values", [[100.02, 99.99, 99.97], [-250.5, -99.99, 180.1]])
def test_nines_among_their_like_are_measurements(read, values):
    assert curve_of(read, "y", values)["value"].tolist() == values


def test_recurring_nines_are_placeholders(read):
    curve = curve_of(read, "y", [-250.5, -99.99, -99.99, 180.1, -99.99])
    assert curve["value"].tolist() == [-250.5, 180.1]


def test_zero_flux_is_missing_only_with_zero_error(read):
    curve = curve_of(read, "flux,flux_err", [5, 0, 0, 6], [1, 0, 1, 1])
    assert curve["time"].value.tolist() == [1, 3, 4]


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("quality", 0, 128),
        ("catflags", 0, 32768),
        ("Quality", "G", "B"),
        ("rejected", "false", "true"),
        ("upper_limit", 0, 1),
        ("l_y", "", "<"),
        ("qual_frame", 10, 0),
        ("Accepted", 1, 0),
        ("grade", "B", "D"),
        ("Thrusters On", 0, 1),
    ],
)
def test_flagged_rows(read, name, good, bad):
    curve = curve_of(read, f"y,{name}", [4, 5, 6], [good, bad, good])
    assert curve["value"].tolist() == [4, 6]


def test_flag_on_every_row(read):
    notes = curve_of(read, "y,flag", [4, 5], [1, 1]).meta["notes"]
    assert "Ignored flag, which flags every row." in notes
    with pytest.raises(ValueError, match=r"no good rows .* 2 rows flagged in catflags"):
        curve_of(read, "y,catflags", [4, 5], [1, 1])


@pytest.mark.parametrize("cell", ["", 0, -1, -99.99, "nan"])
def test_a_few_missing_errors_get_the_median(read, cell):
    curve = curve_of(read, "y,dy", [4, 5, 6, 7], [0.1, cell, 0.2, 0.6])
    assert curve["error"].tolist() == [0.1, 0.2, 0.2, 0.6]
    assert "in 1 row; used the median" in curve.meta["notes"][0]


def test_median_error_is_the_groups_own(read):
    curve = curve_of(read, "y,dy,tel", [4, 5, 6, 7, 8], [1, 1, 1, 3, ""], "aaabb")
    assert curve["error"].tolist() == [1, 1, 1, 3, 3]


def test_mostly_missing_errors_are_not_used(read):
    curve = curve_of(read, "y,dy", [4, 5, 0], ["", 0.1, ""])
    assert curve.colnames == ["time", "value"]
    assert len(curve) == 3
    assert "error" not in curve.meta["columns"]
    assert "in 2 rows of 3, so no errors are used" in curve.meta["notes"][0]


@pytest.mark.parametrize("code", [0, 29.999, -777])
def test_repeated_far_value_is_noted(read, code):
    values = [12.1, code, 12.3, 12.2, code, 12.4, 12.5, code]
    curve = curve_of(read, "y", values)
    assert curve["value"].tolist() == values
    assert curve.meta["notes"][0].startswith(
        f"y is {code} in 3 rows, far from the rest"
    )


def test_rounded_eclipse_is_no_placeholder(read):
    level = [12 + n / 100 for n in range(-10, 11)] * 3
    curve = curve_of(read, "y", [*level, 13.48, 13.5, 13.5, 13.49, 13.51])
    assert not any("placeholder" in note for note in curve.meta["notes"])


@pytest.mark.parametrize(("error", "is_noted"), [(0.001, True), (0.05, False)])
def test_tiny_error_that_takes_all_the_weight_is_noted(read, error, is_noted):
    notes = curve_of(read, "y,dy", [4, 5, 6], [0.1, error, 0.1]).meta["notes"]
    assert any("outweigh all the others" in note for note in notes) == is_noted


def test_copies_of_rows_are_dropped(read):
    rows = "1,5.5,0.1,g\n2,6.5,0.2,g\n2,6.6,0.2,g\n"
    curve = read("t,y,dy,band\n" + 2 * rows + "1,5.5,0.1,r\n", band="all")
    assert curve["value"].tolist() == [5.5, 5.5, 6.5, 6.6]
    note = "Dropped 3 rows repeating an earlier time, value and error."
    assert note in curve.meta["notes"]
    # Two observers may well agree on a rounded estimate.
    assert len(read("t,y,dy\n1,5.5,0.1\n1,5.5,0.1\n2,5.6,0.1\n")) == 3
    one_in_many = "".join(f"{n},5.5,0.{n}\n" for n in (*range(1, 30), 1))
    assert len(read("t,y,dy\n" + one_in_many)) == 30
