"""Simulated downloads in each archive's layout, and files that cannot be read."""

import gzip
import io

import numpy as np
import pytest
from astropy import units as u
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

from astropy_nufft._reading import files
from astropy_nufft._reading.reader import read_light_curve

AAVSO_HEADER = (
    "JD,Magnitude,Uncertainty,HQuncertainty,Band,Observer Code,Comment Code(s),"
    "Comp Star 1,Comp Star 2,Charts,Comments,Transfomed,Airmass,Validation Flag,"
    "Cmag,Kmag,HJD,Star Name,Observer Affiliation\n"
)
AAVSO_ROWS = """\
2459000.5,<13.1,,,V,ABC,,110,,X1,,0,,Z,,,,SS CYG,
2459001.5,11.9,0.02,,V,ABC,,110,,X1,,0,1.2,V,11.0,11.4,2459001.502,SS CYG,
2459002.5,12.1,,,V,ABC,,110,,X1,haze, moon,0,,Z,,,,SS CYG,
2459003.5,8.4,0.04,,V,DEF,,110,,X1,,0,,V,,,,SS CYG,
2459004.5,3.0,0.04,,V,DEF,,110,,X1,,0,,T,,,,SS CYG,
2459005.5,8.6,,,Vis.,GHI,,86,,X1,,0,,V,,,,SS CYG,
"""
ASAS_SN = """\
HJD,UT Date,Camera,FWHM,Limit,mag,mag_err,flux(mJy),flux_err,Filter
2458000.5,2017-09-04.0000,ba,1.7,16.5,14.8,0.1,4.4,0.4,V
2458001.5,2017-09-05.0000,ba,1.7,14.2,>14.2,99.990,4.0,0.9,V
2458002.5,2017-09-06.0000,bb,1.7,14.3,14.3,99.990,4.1,0.9,V
2458003.5,2017-09-07.0000,bb,1.7,16.5,14.6,0.2,5.3,0.4,V
2458004.5,2017-09-08.0000,bm,1.7,17.5,15.0,0.1,3.6,0.3,g
"""
GAIA_DR1 = """\
solution_id,source_id,observation_time,g_flux,g_flux_error,g_magnitude,\
rejected_by_variability_processing
16,4658898497969725952,1666.25,900.5,5.5,18.14,false
16,4658898497969725952,1667.25,100.5,5.5,20.52,true
16,4658898497969725952,1668.25,950.5,6.5,18.08,false
"""
GAIA_DR3 = """\
source_id,transit_id,g_transit_time,g_transit_flux,g_transit_flux_error,\
g_transit_flux_over_error,g_transit_mag,bp_obs_time,bp_flux,bp_flux_error,bp_mag,\
photometry_flag_af1_reject,variability_flag_g_reject,variability_flag_bp_reject,\
rejected_by_photometry
42,1,1700.25,900.5,5.5,163,18.3,1700.5,400.5,8.5,18.8,true,false,false,false
42,2,1701.25,910.5,5.5,165,18.2,,,,,false,false,true,false
42,3,1702.25,920.5,5.5,167,18.1,1702.5,420.5,9.5,18.7,false,true,false,false
42,4,1703.25,930.5,5.5,169,18.0,1703.5,430.5,8.5,18.6,false,false,true,false
"""


def saved(table, style):
    stream = io.StringIO() if style.startswith("ascii") else io.BytesIO()
    # Astropy 6.1.0 writes the repr of each number into a VOTable.
    with np.printoptions(legacy="1.25"):
        table.write(stream, format=style)
    content = stream.getvalue()
    return content.encode() if isinstance(content, str) else content


def survey_table():
    return Table(
        {
            "mjd": [58003.5, 58001.5, 58002.5] * u.day,
            "flux": MaskedColumn([3.0, 1.0, 2.0], mask=[0, 0, 1], unit=u.Jy),
            "flux_err": [300.0, 100.0, 200.0] * u.mJy,
        }
    )


def fits_file(columns, **keywords):
    table = fits.BinTableHDU.from_columns(columns)
    table.header.update(keywords)
    primary = fits.PrimaryHDU()
    primary.header["OBJECT"] = "TIC 1"
    stream = io.BytesIO()
    fits.HDUList([primary, table]).writeto(stream)
    return stream.getvalue()


@pytest.mark.parametrize("header", [AAVSO_HEADER, ""], ids=["header", "none"])
def test_aavso(read, header):
    curve = read(header + AAVSO_ROWS)
    assert curve.time.jd.tolist() == [2459001.5, 2459002.5, 2459003.5]
    assert curve["value"].to_value(u.mag).tolist() == [11.9, 12.1, 8.4]
    assert u.allclose(curve["error"], [0.02, 0.03, 0.04] * u.mag)
    assert (curve.meta["band"], curve.meta["object"]) == ("V", "SS CYG")
    assert "Dropped 1 row holding only a limit." in curve.meta["notes"]


def test_asas_sn(read):
    curve = read(ASAS_SN, groups="camera")
    assert curve["value"].to_value(u.mag).tolist() == [14.8, 14.6]
    assert curve["group"].tolist() == ["ba", "bb"]
    assert "Dropped 2 rows holding only a limit." in curve.meta["notes"]
    flux = read(ASAS_SN, value="flux")
    assert flux["error"].to_value(u.mJy).tolist() == [0.4, 0.9, 0.9, 0.4]


def test_gaia_dr1(read):
    curve = read(GAIA_DR1)
    assert curve.time.scale == "tcb"
    assert curve.time.jd.tolist() == [2456863.75, 2456865.75]
    assert curve["error"].tolist() == [5.5, 6.5]
    assert curve.meta["object"] == "4658898497969725952"


def test_gaia_dr3_bands_have_their_own_times_and_flags(read):
    assert read(GAIA_DR3)["value"].tolist() == [900.5, 910.5, 930.5]
    blue = read(GAIA_DR3, band="BP")
    assert blue.time.jd.tolist() == [2456898.0, 2456900.0]
    assert blue["error"].tolist() == [8.5, 9.5]
    assert read(GAIA_DR3, value="bp_mag")["value"].value.tolist() == [18.8, 18.7]
    assert read(GAIA_DR3, band="all")["group"].tolist() == ["g", "bp", "g", "bp", "g"]


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
@pytest.mark.parametrize("style", ["ascii.ecsv", "ascii.ipac", "votable", "fits"])
def test_formats_with_units_and_masks(read, style, pack):
    curve = read(pack(saved(survey_table(), style)))
    assert curve.time.mjd.tolist() == [58001.5, 58003.5]
    assert u.allclose(curve["value"], [1, 3] * u.Jy)
    assert u.allclose(curve["error"], [0.1, 0.3] * u.Jy)
    assert type(curve["value"]) is u.Quantity
    assert curve["value"].dtype == np.dtype("=f8")


def test_machine_readable_table(read):
    curve = read(saved(survey_table()[:2], "ascii.mrt"))
    assert u.allclose(curve["value"], [1, 3] * u.Jy)


@pytest.mark.parametrize("style", ["ascii.ecsv", "fits"])
def test_time_column_saved_by_astropy(read, style):
    time = Time(["2020-01-01T00:00:00.125", "2020-01-02T00:00:00.250"], scale="tt")
    unit = u.mag if style == "fits" else u.ABmag
    curve = read(saved(QTable({"time": time, "y": [1, 2] * unit}), style))
    assert curve.time.scale == "tt"
    assert np.all(abs(curve.time - time) < 1 * u.ns)
    assert curve["value"].unit == u.mag


def test_mission_fits(read):
    columns = [
        fits.Column("TIME", "D", "d", array=[1.5, np.nan, 3.5, 4.5, 5.5, 6.5]),
        fits.Column("SAP_FLUX", "E", "e-/s", array=[1, 2, 3, 4, 5, 6]),
        fits.Column("PDCSAP_FLUX", "E", "e-/s", array=[11, 12, np.nan, 0, 15, 16]),
        fits.Column("PDCSAP_FLUX_ERR", "E", "e-/s", array=[1, 1, np.nan, 0, 1, 2]),
        fits.Column("QUALITY", "J", array=[0, 0, 0, 0, 32, 0]),
    ]
    curve = read(fits_file(columns, BJDREFI=2457000, BJDREFF=0.0, TIMESYS="TDB"))
    assert curve.time.jd.tolist() == [2457001.5, 2457006.5]
    assert curve["value"].to_value(u.electron / u.s).tolist() == [11, 16]
    assert curve.meta["object"] == "TIC 1"
    assert curve.meta["notes"][:2] == [
        "Dropped 3 rows with a missing time or value.",
        "Dropped 1 row flagged in QUALITY.",
    ]


def test_fits_in_seconds_and_in_one_row(read):
    columns = [
        fits.Column("TIME", "2D", "s", array=[[0, 43200]]),
        fits.Column("RATE", "2E", "count/s", array=[[3, 4]]),
    ]
    keywords = {"MJDREFI": 51910, "MJDREFF": 0.25, "TIMEZERO": 21600, "TIMESYS": "TT"}
    curve = read(fits_file(columns, **keywords))
    assert curve.time.scale == "tt"
    assert curve.time.mjd.tolist() == [51910.5, 51911.0]


FITS = saved(survey_table(), "fits")
UNREADABLE = {
    "empty": (b"", "empty"),
    "blank": (b" \n\n", "empty"),
    "header only": (b"t,mag\n", "no rows of data"),
    "prose": (b"Nothing was found\n", "no rows of data"),
    "binary": (bytes(range(256)), "binary"),
    "zip": (b"PK\x03\x04\x00", "unpack it"),
    "web page": (b"<!DOCTYPE html><html>404</html>", "web page"),
    "JSON": (b'{"t": [1, 2]}', "JSON"),
    "no rows": (saved(survey_table()[:0], "fits"), "no rows"),
    "FITS without table": (FITS[:2880], "no table"),
    "cut FITS header": (FITS[:4000], "truncated"),
    "cut FITS data": (FITS[:5790], "truncated"),
    "cut gzip": (gzip.compress(FITS)[:-20], "truncated"),
    "cut VOTable": (saved(survey_table(), "votable")[:-60], "truncated"),
    "cut ECSV": (saved(survey_table(), "ascii.ecsv")[:-8], "truncated"),
    "cut IPAC": (saved(survey_table(), "ascii.ipac")[:-14], "truncated"),
    "cut text": (b"t,mag,err\n1,12.1,0.1\n2,12.2,0.1\n3,12", "truncated"),
    "cut UTF-16": ("t,y\n1,2\n".encode("utf-16")[:-1], "truncated"),
}


@pytest.mark.parametrize("case", UNREADABLE)
def test_unreadable_file_gives_one_line(read, case):
    content, cause = UNREADABLE[case]
    with pytest.raises(ValueError, match=f"download: .*{cause}") as caught:
        read(content)
    assert "\n" not in str(caught.value)
    assert ";" in str(caught.value), "a remedy follows the cause"


def test_path_that_is_no_file(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"absent\.csv: no such file"):
        read_light_curve(tmp_path / "absent.csv")
    with pytest.raises(OSError, match="this is a folder"):
        read_light_curve(tmp_path)


def test_links_are_not_followed(read, tmp_path):
    target = tmp_path / "curve.fits"
    target.write_bytes(FITS)
    with pytest.raises(ValueError, match="URLs are not fetched"):
        read_light_curve(target.as_uri())
    with pytest.raises(ValueError, match="links are not fetched"):
        read(
            '<VOTABLE><RESOURCE><TABLE><FIELD name="t" datatype="double"/><DATA><FITS>'
            f'<STREAM href="{target.as_uri()}"/></FITS></DATA></TABLE></RESOURCE>'
            "</VOTABLE>"
        )


def test_size_limit_applies_after_decompression(read, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="holds over"):
        read(gzip.compress(b"1 2\n" * 1000))
