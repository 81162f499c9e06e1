"""Files of several objects, and of one object under several names."""

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import Table

from astropy_nufft._reading.files import load

from .test_formats import AAVSO_HEADER, AAVSO_ROWS, fits_file, saved

TWO = "{},t,mag\n7,1,10.1\n7,2,10.2\n8,3,12.1\n8,4,12.2\n"


@pytest.mark.parametrize("name", ["source_id", "oid", "id", "Name", "TIC", "objID"])
def test_several_objects_are_refused_with_the_remedy(read, name):
    with pytest.raises(ValueError, match=f"2 objects.*--id-column {name},.*id_column="):
        read(TWO.format(name))
    assert read(TWO.format(name), groups=name)["group"].tolist() == list("7788")


def test_objects_show_behind_a_constant_name(read):
    with pytest.raises(ValueError, match="2 objects, by its column id"):
        read("target,id,t,y\nM4,1,1,5\nM4,1,2,6\nM4,2,1,7\nM4,2,2,8\n")


@pytest.mark.parametrize(("arcseconds", "is_one"), [(0.5, True), (5, False)])
def test_identifiers_at_one_place_are_one_star(read, arcseconds, is_one):
    east = arcseconds / 3600 / np.cos(np.radians(60))
    text = f"oid,t,mag,ra,dec\n7,1,10.1,359.99999,60\n8,2,10.2,{east},60\n"
    if is_one:
        assert "Combined rows with 2 values of oid." in read(text).meta["notes"]
    else:
        with pytest.raises(ValueError, match="2 objects"):
            read(text)


def test_identifier_for_each_filter_is_one_star(read):
    text = "oid,t,mag,band\n7,1,10.1,g\n7,2,10.2,g\n8,3,12.1,r\n8,4,12.2,r\n"
    assert len(read(text, band="all")) == 4


def test_labels_of_rows_and_spellings_are_no_objects(read):
    assert len(read("id,t,y\n1,1,5\n2,2,6\n3,3,7\n")) == 3
    curve = read("star,t,y\nRR Lyr,1,5\nRRLYR,2,6\n")
    assert curve.meta["object"] == "RR Lyr"
    assert len(read(AAVSO_HEADER + AAVSO_ROWS.replace("SS CYG", "HD 206697", 2))) == 3


@pytest.mark.parametrize("line", ["{} {} 0.1 HD{}0", "S{2} {0} {1} 0.1"])
def test_names_without_a_header_are_not_joined(read, line):
    rows = [line.format(n, 10.5 + n, 1 + n // 3) for n in range(5)]
    assert read("\n".join(rows) + "\n")["value"].tolist() == [10.5, 11.5, 12.5]


def snana(mjd):
    flux = np.where(np.less(mjd, 0), -777, np.arange(len(mjd)) - 1.5)
    columns = {"MJD": mjd, "FLUXCAL": flux, "FLUXCALERR": abs(flux), "MAG": 25 + flux}
    band = fits.Column("FLT", "2A", array=np.where(np.less(mjd, 0), "-", "i"))
    return fits_file(
        [band, *(fits.Column(k, "D", array=v) for k, v in columns.items())]
    )


def test_snana_separators(read, tmp_path):
    curve = read(snana([53001, 53002, -777]))
    assert curve["value"].tolist() == [-1.5, -0.5]
    assert curve["error"].tolist() == [1.5, 0.5]
    with pytest.raises(ValueError, match=r"2 objects.*--id-column object"):
        read(snana([53001, 53002, -777, 53001, -777]))
    objects = load(str(tmp_path / "download")).find("object")
    assert objects.labels.tolist() == ["1", "1", "2"]


def test_rows_of_arrays_are_objects(read):
    table = Table({"time": [[1.0, 2, 3], [4, 5, 6]], "flux": [[7.0, 8, 9], [1, 2, 3]]})
    with pytest.raises(ValueError, match="2 objects"):
        read(saved(table, "fits"))
    table["band"] = ["g", "r"]
    assert read(saved(table, "fits"), band="r")["value"].tolist() == [1, 2, 3]


def test_files_joined_end_to_end(read):
    part = "# OBJECT = {}\n# t mag\n1 10.5\n2 10.6\n"
    with pytest.raises(ValueError, match="2 objects"):
        read(part.format("RR Lyr") + part.format("XZ Cyg"))
    joined = read(part.format("A") + part.format("B"), groups="object")
    assert joined["group"].tolist() == list("ABAB")
    assert len(read(2 * part.format("RR Lyr"))) == 4
