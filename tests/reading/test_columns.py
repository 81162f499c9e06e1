"""The choice of columns, bands and groups."""

import pytest
from astropy import units as u

BANDS = """\
t,mag,band,tel
1,10.1,R,a
2,11.2,r,a
3,11.3,r,b
4,-99,R,b
5,-99,R,b
6,9.6,V,b
"""


def table(header):
    """Rows in which the whole part of each number is that of its column."""
    numbers = range(1, header.count(",") + 2)
    rows = [",".join(f"{column}.{row}" for column in numbers) for row in (1, 2, 3)]
    return "\n".join([header, *rows, ""])


@pytest.mark.parametrize(
    ("header", "expected"),
    [
        ("x,y,dy", "x y dy"),
        ("exptime,MJD,m,dm", "MJD m dm"),
        (
            "JD,BJD_TDB,rel_flux_T1,rel_flux_err_T1",
            "BJD_TDB rel_flux_T1 rel_flux_err_T1",
        ),
        ("J.D.-2400000,B.J.D.,rel_flux_T1", "B.J.D. rel_flux_T1"),
        ("J.D.-2400000,JD_UTC,BJDOBS,rel_flux_T1", "BJDOBS rel_flux_T1"),
        ("J.D.-2400000,Barycentric_JD,rel_flux_T1", "Barycentric_JD rel_flux_T1"),
        ("time,sap_flux,sap_flux_err,pdcsap_flux", "time pdcsap_flux"),
        ("rjd,fwhm,sig_fwhm,vrad,svrad", "rjd vrad svrad"),
        ("time,errvel,mnvel", "time mnvel errvel"),
        ("HJD,e_Vmag,Vmag", "HJD Vmag e_Vmag"),
        ("jd,diffmaglim,magpsf,sigmapsf", "jd magpsf sigmapsf"),
        ("time,mag,flux,err", "time flux err"),
        ("time,time_err,mag,airmass", "time mag"),
        ("time,polarisation,error", "time polarisation error"),
        ("midpointMjdTai,psfFlux,psfFluxErr", "midpointMjdTai psfFlux psfFluxErr"),
    ],
)
def test_columns_are_recognised(read, header, expected):
    curve = read(table(header))
    assert list(curve.meta["columns"].values()) == expected.split()
    number = header.split(",").index(expected.split()[1]) + 1
    assert u.Quantity(curve["value"]).value[0] == number + 0.1


@pytest.mark.parametrize("column", ["FWHM", "fwhm", "col4", "COL4", 4, "4"])
def test_column_by_name_or_number(read, column):
    curve = read(table("t,rv,err,FWHM,sig_fwhm"), value=column)
    assert curve["value"].tolist() == [4.1, 4.2, 4.3]
    assert curve["error"].tolist() == [5.1, 5.2, 5.3]


def test_another_columns_error_is_not_borrowed(read):
    assert "error" not in read(table("t,rv,err,fwhm"), value="fwhm").colnames


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("t,ap_flux,psf_flux", {}, "any of ap_flux, psf_flux; give the value"),
        ("t,mag,t,mag", {}, "names repeat"),
        ("t,mag,t,mag", {"value": "mag"}, "several columns are called 'mag'"),
        ("one,two,three", {}, "cannot tell which column is the time and which the"),
        ("t,mag", {"value": "flux"}, "no value column 'flux'.* one of mag, t"),
        ("t,mag", {"time": 0}, "from 1 to 2"),
        ("t,mag", {"time": 1, "value": "t"}, "two roles"),
        ("t,mag", {"band": "V"}, "names no bands"),
        ("t,mag,flux_err (Jy)", {"error": 3}, "in mag but .* is in Jy"),
    ],
)
def test_ambiguity_is_refused(read, header, options, message):
    with pytest.raises(ValueError, match=message):
        read(table(header), **options)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("{t} {y} 0.1 0.2", "4 of them hold numbers"),
        ("{y} {t}", "col2 could be the time"),
        ("{i} {t} {y}", "col2 could be the time"),
        ("{t} {y} -{y}", "col3 is too often negative"),
    ],
)
def test_position_is_not_trusted_against_the_evidence(read, line, message):
    rows = [line.format(i=i, t=1.5 * i + 7, y=i * 7 % 10 + 0.5) for i in range(10)]
    with pytest.raises(ValueError, match=message):
        read("\n".join(rows) + "\n")


def test_default_band_has_the_most_good_rows(read):
    curve = read(BANDS)
    assert curve.meta["band"] == "r"
    assert curve["value"].value.tolist() == [11.2, 11.3]
    assert curve["group"].tolist() == ["a", "b"]
    assert "r (2), R (1), V (1)" in curve.meta["notes"][0]


def test_band_keeps_its_case_where_that_matters(read):
    assert read(BANDS, band="R")["value"].value.tolist() == [10.1]
    assert read(BANDS, band="v").meta["band"] == "V"
    with pytest.raises(ValueError, match=r"no band 'B'; choose all or one of r \(2\)"):
        read(BANDS, band="B")


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"band": "all"}, "R/a r/a r/b V/b"),
        ({"groups": "band"}, "R r r V"),
        ({"band": "all", "groups": "TEL"}, "R/a r/a r/b V/b"),
    ],
)
def test_all_bands_are_labelled(read, options, labels):
    curve = read(BANDS, **options)
    assert curve["group"].tolist() == labels.split()
    assert curve["band"].tolist() == list("RrrV")
    assert curve.meta["band"] == "all"


def test_bands_are_not_mixed_without_a_header(read):
    curve = read("1 10.1 0.1 V\n2 12.1 0.1 B\n3 10.2 0.1 V\n4 10.3 0.1 V\n")
    assert curve["value"].tolist() == [10.1, 10.2, 10.3]
    assert curve.meta["band"] == "V"


def test_bands_in_columns_of_their_own(read):
    text = "t,g,g_err,r,r_err\n1,,,14.1,0.1\n2,15.2,0.2,14.2,0.1\n3,15.3,0.2,14.3,0.1\n"
    assert read(text).meta["band"] == "r"
    assert read(text, band="g")["value"].tolist() == [15.2, 15.3]
    assert read(text, band="all")["error"].tolist() == [0.1, 0.1, 0.2, 0.1, 0.2]


@pytest.mark.parametrize("role", ["value", "error"])
def test_refusal_lists_the_likely_columns_first(read, role):
    header = ",".join([*(f"x{n}" for n in range(14)), "t", "psf_flux", "psf_sigma"])
    first = {"value": "psf_flux", "error": "psf_sigma"}[role]
    with pytest.raises(ValueError, match=f"one of {first}, "):
        read(table(header), **{role: "absent"})


def test_unnamed_magnitudes_lead_the_refusal(read):
    header = ",".join([*(f"x{n}" for n in range(14)), "t", "ap1 (mag)", "ap2 (mag)"])
    with pytest.raises(ValueError, match=r"the value among ap1 \(mag\), ap2"):
        read(table(header))


def test_corrected_column_is_taken_or_named(read):
    assert read(table("t,raw_flux,corr_flux")).meta["columns"]["value"] == "corr_flux"
    notes = read(table("t,mag,mag_corr")).meta["notes"]
    assert "Took mag as the value (mag_corr could be given)." in notes


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("", ["HARPS", "FEROS"]),
        ("", ["j", "k"]),
        ("t rv err band\n", ["HARPS", "FEROS"]),
        ("t rv err ins\n", ["old", "new"]),
    ],
)
def test_instruments_are_not_bands(read, header, labels):
    labels = [labels[0], *labels, *labels]
    rows = [f"{n} {3.5 - n} 0.5 {label}\n" for n, label in enumerate(labels)]
    curve = read(header + "".join(rows))
    assert curve["group"].tolist() == labels
    assert curve.meta["band"] is None


def test_one_instrument_can_be_read_as_a_band(read):
    text = "1 -3.5 1 HARPS\n2 1.5 1 PFS\n3 2.5 1 HARPS\n4 0.5 1 PFS\n"
    assert read(text, band="PFS")["value"].tolist() == [1.5, 0.5]


def test_value_unit_makes_bare_numbers_magnitudes(read):
    text = "1 12.1 0.1\n2 12.3 0.1\n3 95.5 0.1\n"
    curve = read(text, value_unit="mag")
    assert curve["value"].to_value(u.mag).tolist() == [12.1, 12.3]
    assert curve["error"].unit == u.mag
    assert read(text, value_unit=u.km / u.s)["value"][2] == 95.5 * u.km / u.s


def test_value_unit_overrules_a_name_but_not_a_stated_unit(read):
    assert read("t,mag\n1,120\n2,130\n", value_unit="Jy")["value"][1] == 130 * u.Jy
    with pytest.raises(ValueError, match=r"gives y \(Jy\) in Jy, not mag"):
        read("t,y (Jy)\n1,2\n2,3\n", value_unit="mag")
    with pytest.raises(ValueError, match="'bright' is not a known unit"):
        read("t,y\n1,2\n2,3\n", value_unit="bright")
