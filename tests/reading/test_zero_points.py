"""Corrected columns, and rows that need offsets of their own."""

import pytest
from astropy import units as u

from .test_columns import table


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("BJD,RV,E_RV,RVC,E_RVC,AVC,E_AVC", "AVC E_AVC"),
        ("BJD,RV,E_RV,RVC,E_RVC", "RVC E_RVC"),
        ("BJD,RV,e_RV,CRV,e_CRV", "CRV e_CRV"),
        (
            "BJD,RV_drs_nzp,RV_mlc,e_RV_mlc,RV_mlc_nzp,e_RV_mlc_nzp",
            "RV_mlc_nzp e_RV_mlc_nzp",
        ),
        ("BJD,DRVmlc,e_DRVmlc,DRVmlcnzp,e_DRVmlcnzp", "DRVmlcnzp e_DRVmlcnzp"),
        ("BJD,RV,AVC", "AVC"),
        ("t,mag,mag_err,mag_cal,mag_cal_err", "mag_cal mag_cal_err"),
        ("t,rv,err,rv_drift_corrected", "rv_drift_corrected err"),
        ("t,mag,err,mag_err_corrected", "mag err"),
        ("t,mag,err,mag_uncorrected", "mag err"),
        ("t,ccf_rv,ccf_rvc", "ccf_rvc"),
        ("t,rv,err,rv_nzp", "rv_nzp err"),
        ("t,vrad,svrad,rv_corrected", "rv_corrected svrad"),
        ("t,flux,fluxErr,fluxCorr,fluxCorrErr", "fluxCorr fluxCorrErr"),
        # On another scale, these fluxes cannot have the raw ones' errors.
        ("t,flux,flux_err,corrected_flux", "corrected_flux"),
        ("t,rv,err,rv_corr", "rv err"),
        ("t,mag,err,flux_corr", "mag err"),
        ("t,flux,flux_detrended", "flux"),
    ],
)
def test_corrected_column_is_preferred(read, header, expected):
    assert list(read(table(header)).meta["columns"].values())[1:] == expected.split()


def test_corrected_column_at_the_raw_level_shares_its_errors(read):
    text = "t,flux,flux_err,flux_corr\n1,500,2,503\n2,510,3,502\n3,490,4,501\n"
    curve = read(text)
    assert curve["value"].tolist() == [503, 502, 501]
    assert curve["error"].tolist() == [2, 3, 4]
    assert "Took flux_corr as the value (flux could be given)." in curve.meta["notes"]
    assert read(text, value="flux")["value"].tolist() == [500, 510, 490]
    sparse = text.replace("503", "").replace("502", "")
    assert read(sparse)["value"].tolist() == [500, 510, 490]


def test_harps_has_an_offset_at_its_upgrade(read):
    curve = read("BJD,RV_mlc_nzp\n2457100.5,1\n2457150.5,2\n2457200.5,-140\n")
    assert curve["group"].tolist() == ["before", "before", "after"]
    assert curve["value"].unit == u.m / u.s


@pytest.mark.parametrize("band", [None, "all"])
@pytest.mark.parametrize("name", ["cam", "Camera", "SURVEY", "method"])
def test_zero_points_get_offsets_and_a_note(read, name, band):
    curve = read(f"t,mag,band,{name}\n1,4,V,a\n2,5,V,b\n3,6,V,a\n", band=band)
    assert [label[-1] for label in curve["group"]] == list("aba")
    assert any(f"2 groups of rows, by {name}" in note for note in curve.meta["notes"])


def test_only_columns_that_divide_further_are_joined(read):
    text = "t,mag,tel,survey,cam\n1,4,A,x,1\n2,5,A,x,2\n3,6,B,y,1\n"
    assert read(text)["group"].tolist() == ["A/1", "A/2", "B/1"]


def test_each_instrument_has_its_offset_in_each_band(read):
    curve = read("t,mag,band,tel\n1,4,V,a\n2,5,V,b\n3,6,R,a\n", band="all")
    assert curve["group"].tolist() == ["V/a", "V/b", "R/a"]
    assert curve["band"].tolist() == ["V", "V", "R"]


def test_aavso_differential_rows_have_an_offset_for_each_comparison(read):
    rows = [
        "A 1 DIFF",
        "A 2 DIFF",
        "B 1 DIFF",
        "A 1 STD",
        "B 2 STD",
        "C 3 ",
        "A 1 DIFF",
    ]
    text = "".join(
        "245900{}.5,1.5,,,V,{},,{},,,,No,,P,,,,WY HYA,,{},\n".format(n, *row.split(" "))
        for n, row in enumerate(rows)
    )
    expected = ["DIFF/A/1", "DIFF/A/2", "DIFF/B/1", *["standard"] * 3, "DIFF/A/1"]
    assert read(text)["group"].tolist() == expected
    commented = text.replace(",,,,No", ",,,dew, haze, moon,No", 1)
    assert read(commented)["group"].tolist() == expected
    assert "group" not in read(text.replace("DIFF", "STD")).colnames


def test_observers_have_offsets_only_in_differential_photometry(read):
    text = "t,{},observer\n1,4,A\n2,5,B\n3,6,A\n"
    assert read(text.format("dmag"))["group"].tolist() == list("ABA")
    assert "group" not in read(text.format("mag")).colnames
